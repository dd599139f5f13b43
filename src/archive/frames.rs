//! Reading frames in order, and finding the next good one after damage.

use std::sync::Arc;

use memchr::memmem;
use rustc_hash::FxHashSet;

use super::block::{Body, Frame};
use super::frame::{HEADER_LEN, Header, Kind, MAGIC, MAX_HEAD_LEN};
use super::head::MAX_BLOCK_LEN;
use super::source::Window;
use crate::error::{Corruption, Error, Result};

/// A stored block can hold another archive, whose frames look sound. Within this distance the
/// block has ended, and the next frame of the damaged stream has begun.
const LOOKAHEAD: u64 = (2 * HEADER_LEN + MAX_HEAD_LEN + MAX_BLOCK_LEN) as u64;

/// The stream that the last frame belonged to.
#[derive(Clone, Copy)]
struct Stream {
    id: u32,
    next_sequence: u64,
    open: bool,
}

/// A frame in its place, with its head.
pub(super) struct Found<'a> {
    pub frame: Frame<'a>,
    pub head: Vec<u8>,
}

pub(super) struct Frames<'a> {
    pub window: Window<'a>,
    /// Where the next frame should start.
    offset: u64,
    /// Where to stop, if not at the end of the input.
    end: Option<u64>,
    stream: Option<Stream>,
    /// Counts the streams begun, so that a change of stream shows.
    pub streams: u64,
    /// The next frame is taken to be in its place, whatever it is.
    trust_next: bool,
    /// No frame starts at `offset`; one must be looked for from here.
    lost_from: Option<u64>,
    /// The start of the last frame's body, if that is not known to be whole.
    unchecked_from: Option<u64>,
    /// Up to here, looking ahead has been tried in vain.
    searched_to: u64,
    /// Where the last block that is stored as it is should end.
    stored_until: u64,
    done: bool,
}

impl<'a> Frames<'a> {
    pub fn new(window: Window<'a>) -> Self {
        Self {
            window,
            offset: 0,
            end: None,
            stream: None,
            streams: 0,
            trust_next: false,
            lost_from: None,
            unchecked_from: None,
            searched_to: 0,
            stored_until: 0,
            done: false,
        }
    }

    /// Goes on from the frame at `offset`, up to the frame at `end`.
    pub fn seek(&mut self, offset: u64, end: Option<u64>) {
        (self.offset, self.end, self.trust_next, self.done) = (offset, end, true, false);
        (self.lost_from, self.unchecked_from) = (None, None);
    }

    /// The next frame, or damage. Reading goes on after damage, but not after other errors.
    pub fn next(&mut self) -> Option<Result<Found<'a>>> {
        if self.done {
            return None;
        }
        let next = self.read();
        self.done |= !matches!(next, Ok(Some(_)) | Err(Error::Corrupt { .. }));
        next.transpose()
    }

    fn read(&mut self) -> Result<Option<Found<'a>>> {
        if let Some(from) = self.lost_from.take() {
            let Some(offset) = self.find_frame(from)? else { return Ok(None) };
            (self.offset, self.trust_next, self.unchecked_from) = (offset, true, None);
        }
        let offset = self.offset;
        if self.end.is_some_and(|end| offset >= end) {
            return Ok(None);
        }
        self.window.release(self.unchecked_from.unwrap_or(offset));
        let bytes = self.window.peek(offset, HEADER_LEN)?;
        if bytes.is_empty() {
            self.done = true;
            let closed = self.stream.is_some_and(|stream| !stream.open);
            return if closed { Ok(None) } else { Err(Corruption::Truncated.at(offset)) };
        }
        // If bytes are missing from the last body, the next frame starts before `offset`.
        let header = Header::parse(bytes, offset)
            .inspect_err(|_| self.lost_from = Some(self.unchecked_from.unwrap_or(offset + 1)))?;
        self.check_place(&header).map_err(|cause| cause.at(offset))?;
        self.offset += header.frame_len() as u64;
        self.unchecked_from = Some(offset + HEADER_LEN as u64);
        let head_start = self.window.peek(offset + HEADER_LEN as u64, 1)?;
        if header.kind == Kind::BLOCK && head_start == [0] {
            self.stored_until = self.offset;
        }
        let found = self.contents(offset, header);
        if let Err(Error::Corrupt { cause: Corruption::Truncated, .. }) = found {
            self.lost_from = self.unchecked_from;
        }
        found.map(Some)
    }

    /// Follows the sequence of frames. After an error, `offset` is at the frame to try next.
    fn check_place(&mut self, header: &Header) -> Result<(), Corruption> {
        let sequence = u64::from(header.sequence);
        let same = self.stream.filter(|stream| stream.id == header.stream);
        let open = self.stream.is_some_and(|stream| stream.open);
        let follows = open && same.is_some_and(|stream| sequence >= stream.next_sequence);
        let expected = self.stream.filter(|_| open).map_or(0, |stream| stream.next_sequence);
        if std::mem::take(&mut self.trust_next) || (sequence == expected && (follows || !open)) {
            self.streams += u64::from(!follows);
            let open = header.kind != Kind::END;
            self.stream = Some(Stream { id: header.stream, next_sequence: sequence + 1, open });
            return Ok(());
        }
        let other_stream = same.is_none() && (sequence == 0 || !open);
        if follows || other_stream {
            self.trust_next = true;
        } else {
            self.offset += header.frame_len() as u64;
            self.unchecked_from = None;
        }
        Err(if other_stream && open { Corruption::Truncated } else { Corruption::Sequence })
    }

    fn contents(&mut self, offset: u64, header: Header) -> Result<Found<'a>> {
        let damage = |cause: Corruption| cause.at(offset);
        let source = self.window.source();
        if source.is_some_and(|source| self.offset > source.len) {
            return Err(damage(Corruption::Truncated));
        }
        let len = if source.is_some() { header.body_start() } else { header.frame_len() };
        let bytes = self.window.peek(offset, len)?;
        if bytes.len() < len {
            return Err(damage(Corruption::Truncated));
        }
        let head = header.head(bytes).map_err(damage)?.to_vec();
        let body = match source {
            Some(source) => Body::Deferred(source),
            None => {
                let body = &bytes[header.body_start()..];
                header.check_body(body).map_err(damage)?;
                self.unchecked_from = None;
                Body::Checked(Arc::new(body.to_vec()))
            }
        };
        Ok(Found { frame: Frame { offset, header, body }, head })
    }

    /// The frame to go on with after damage: the next of the damaged stream if that is near, else
    /// the first one found.
    fn find_frame(&mut self, mut from: u64) -> Result<Option<u64>> {
        let open = self.stream.filter(|stream| stream.open);
        let mut begun = FxHashSet::default();
        let mut fallback = None;
        loop {
            let limit = fallback.map(|first| first + LOOKAHEAD);
            let Some((offset, header)) = self.find_header(from, limit)? else {
                self.searched_to = limit.unwrap_or(0);
                return Ok(fallback);
            };
            let sequence = u64::from(header.sequence);
            let resumes = match open {
                Some(stream) => {
                    header.stream == stream.id
                        && (sequence >= stream.next_sequence || sequence == 0)
                }
                // The damaged frame began a stream, so look for one that has no beginning.
                None => begun.insert(header.stream) && sequence > 0,
            };
            if resumes || offset < self.searched_to {
                return Ok(Some(offset));
            }
            // Inside a stored block that is cut short, it may be that block's text, not joined to it.
            if offset >= self.stored_until {
                fallback.get_or_insert(offset);
            }
            from = offset + 1;
        }
    }

    /// The first sound header from `from` on. With a `limit`, all that is passed is kept.
    fn find_header(&mut self, mut from: u64, limit: Option<u64>) -> Result<Option<(u64, Header)>> {
        let mut step = 256;
        while limit.is_none_or(|limit| from < limit) {
            if limit.is_none() {
                self.window.release(from);
            }
            let bytes = self.window.peek(from, step + HEADER_LEN)?;
            for at in memmem::find_iter(bytes, &MAGIC) {
                if let Ok(header) = Header::parse(&bytes[at..], 0) {
                    return Ok(Some((from + at as u64, header)));
                }
            }
            if bytes.len() < step + HEADER_LEN {
                break;
            }
            from += step as u64;
            step = (2 * step).min(1 << 16);
        }
        Ok(None)
    }
}
