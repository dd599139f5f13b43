//! Reading frames in order, and finding the next good one after damage.

use std::collections::HashSet;
use std::sync::Arc;

use memchr::memmem;
use twox_hash::XxHash3_128;

use super::frame::{Bulk, Frame};
use super::source::{Source, Window};
use crate::archive::format::head::{Head, MAX_BLOCK_LEN};
use crate::archive::format::header::{HEADER_LEN, Header, Kind, MAGIC, MAX_HEAD_LEN};
use crate::archive::format::page::End;
use crate::error::{Corruption, Error, Result};

/// A stored block can hold another archive, whose frames look sound. Within this distance the
/// block has ended, and the next frame of the damaged stream has begun.
const LOOKAHEAD: u64 = (2 * HEADER_LEN + MAX_HEAD_LEN + MAX_BLOCK_LEN) as u64;

/// How to tell the streams of other formats, which may be joined to those of an archive.
pub(crate) struct OtherStreams {
    /// Whether one begins with these bytes, which follow the end of a stream.
    pub begins: fn(&[u8]) -> bool,
    /// Where one may begin among damaged bytes.
    pub find: fn(&[u8]) -> Option<usize>,
    /// Whether one does begin with these bytes, which are at most [`Self::TRIAL_LEN`].
    pub passes_trial: fn(&[u8]) -> bool,
}

impl OtherStreams {
    /// How many bytes tell a compressed stream, and how many tell a tar file.
    const SIGNATURE_LENS: [usize; 2] = [14, 512];
    const TRIAL_LEN: usize = 1 << 20;
    /// After this many trials have failed, no more are made.
    const MAX_FAILED_TRIALS: u32 = 64;
}

/// How far the search for a frame to go on with has got, so that it can pause.
#[derive(Default)]
struct Search {
    /// The streams of the headers that were passed.
    begun: HashSet<u32>,
    /// Where to go on if the damaged stream does not.
    fallback: Option<u64>,
}

/// The stream that the last frame belonged to.
#[derive(Clone, Copy)]
struct Stream {
    id: u32,
    next_sequence: u64,
    open: bool,
    /// Whether it is whole if no more of it follows: it is closed, or has just been flushed.
    may_end: bool,
    /// Whether its first frame was not there when the stream was met.
    lacks_start: bool,
}

/// Where a frame belongs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Place {
    /// Its stream's number in the archive, from 1.
    pub stream: u64,
    pub stream_id: u32,
    pub sequence: u32,
}

/// A frame in its place, with its head.
pub(crate) struct Headed<'a> {
    pub frame: Frame<'a>,
    pub head: Vec<u8>,
}

pub(crate) struct Frames<'a> {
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
    /// Where the last block that may hold another archive should end.
    stored_until: u64,
    /// How many bytes have been gone back over.
    rewound: u64,
    /// If set, hashes each stream of a pipe up to its closing frame.
    pub identity: Option<XxHash3_128>,
    /// If set, reading ends where a stream of another format begins.
    pub others: Option<&'static OtherStreams>,
    /// Where such a stream has been found, which may yet prove to lie inside a frame.
    other_at: Option<u64>,
    failed_trials: u32,
    search: Search,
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
            rewound: 0,
            identity: None,
            others: None,
            other_at: None,
            failed_trials: 0,
            search: Search::default(),
            done: false,
        }
    }

    /// Goes on from the frame at `offset`, which must be at `place` if that is given, up to the
    /// frame at `end`.
    pub fn seek(&mut self, offset: u64, place: Option<Place>, end: Option<u64>) {
        (self.offset, self.end, self.trust_next, self.done) = (offset, end, place.is_none(), false);
        (self.lost_from, self.unchecked_from) = (None, None);
        if let Some(Place { stream, stream_id, sequence }) = place {
            self.streams = stream;
            self.stream = Some(Stream {
                id: stream_id,
                next_sequence: sequence.into(),
                open: true,
                may_end: false,
                lacks_start: false,
            });
        }
    }

    /// The next frame, or damage. Reading goes on after damage, but not after other errors.
    /// A pause changes nothing.
    pub fn next(&mut self) -> Option<Result<Headed<'a>>> {
        if self.done {
            return None;
        }
        let next = self.read();
        let goes_on = match &next {
            Ok(frame) => frame.is_some(),
            Err(error) => matches!(error, Error::Corrupt { .. }) || error.is_pause(),
        };
        self.done |= !goes_on;
        next.transpose()
    }

    /// Notes that the last frame was a flushed block, after which its stream need not go on.
    pub fn allow_end(&mut self) {
        self.stream.iter_mut().for_each(|stream| stream.may_end = true);
    }

    fn may_end(&self) -> bool {
        self.stream.is_some_and(|stream| stream.may_end)
    }

    /// Where the stream of another format begins at which reading has ended, if it has.
    pub fn other_stream(&self) -> Option<u64> {
        self.other_at.filter(|&at| self.done && at == self.offset)
    }

    /// Finds the frame to go on with, if that was lost; `false` if there is none.
    pub fn recover(&mut self) -> Result<bool> {
        if let Some(from) = self.lost_from {
            let found = self.find_frame(from)?;
            self.lost_from = None;
            self.search = Search::default();
            let Some(offset) = found else { return Ok(false) };
            (self.offset, self.trust_next, self.unchecked_from) = (offset, true, None);
        }
        Ok(!self.done)
    }

    fn read(&mut self) -> Result<Option<Headed<'a>>> {
        if !self.recover()? {
            return Ok(None);
        }
        let offset = self.offset;
        if self.end.is_some_and(|end| offset >= end) {
            return Ok(None);
        }
        self.window.release(self.unchecked_from.map_or(offset, |from| from - HEADER_LEN as u64));
        if self.is_at_other_stream()? {
            self.other_at = Some(offset);
            return Ok(None);
        }
        if self.may_have_passed_stream()? {
            self.lose_track();
            if !self.may_end() {
                return Err(Corruption::Truncated.at(offset));
            }
            if !self.recover()? {
                return Ok(None);
            }
        }
        let offset = self.offset;
        let bytes = self.window.peek(offset, HEADER_LEN)?;
        if bytes.is_empty() {
            self.done = true;
            return if self.may_end() { Ok(None) } else { Err(Corruption::Truncated.at(offset)) };
        }
        let header = Header::parse(bytes, offset).inspect_err(|_| self.lose_track())?;
        if self.window.source().is_none() {
            // Any pause comes now, before anything is changed.
            self.window.peek(offset, header.frame_len())?;
        }
        self.check_place(&header)?;
        self.offset += header.frame_len() as u64;
        self.unchecked_from = Some(offset + HEADER_LEN as u64);
        if may_show_archive(&header, self.window.peek(offset, header.body_start())?) {
            self.stored_until = self.offset;
        }
        let found = self.contents(offset, header);
        if let Err(Error::Corrupt { cause: Corruption::Truncated, .. }) = found {
            self.lost_from = self.unchecked_from;
        }
        found.map(Some)
    }

    /// Whether the last frame seems to end where a stream may, but is damaged. It may then have been
    /// cut short, and what was appended have filled it exactly.
    fn may_have_passed_stream(&mut self) -> Result<bool> {
        let Some(start) = self.unchecked_from.map(|from| from - HEADER_LEN as u64) else {
            return Ok(false);
        };
        let may_end = self.may_end();
        let next = self.window.peek(self.offset, HEADER_LEN)?;
        if !(next.is_empty() || may_end && begins_stream(next) == Some(true)) {
            return Ok(false);
        }
        let frame = self.window.peek(start, (self.offset - start) as usize)?;
        let is_sound = |header: Header| {
            frame.get(header.body_start()..).is_some_and(|body| header.check_body(body).is_ok())
        };
        Ok(!Header::parse(frame, start).is_ok_and(is_sound))
    }

    /// Notes that the body of the last frame has been read and found sound.
    pub fn trust_body(&mut self) {
        self.unchecked_from = None;
    }

    fn is_at_other_stream(&mut self) -> Result<bool> {
        let Some(others) = self.others.filter(|_| self.may_end()) else {
            return Ok(self.other_at == Some(self.offset));
        };
        for len in OtherStreams::SIGNATURE_LENS {
            let bytes = self.window.peek(self.offset, len)?;
            if bytes.starts_with(&MAGIC) {
                break;
            }
            if (others.begins)(bytes) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// If bytes are missing from the last body, the next frame starts before `offset`.
    fn lose_track(&mut self) {
        let from = self.unchecked_from.unwrap_or(self.offset);
        self.rewound += self.offset - from;
        // Frames crafted to overlap would otherwise have the same bytes read over and over.
        let affordable = self.rewound <= 4 * self.offset;
        self.lost_from = Some(if affordable { from } else { self.offset });
    }

    /// Follows the sequence of frames. After an error, `offset` is at the frame to try next.
    fn check_place(&mut self, header: &Header) -> Result<()> {
        let sequence = u64::from(header.sequence);
        let same = self.stream.filter(|stream| stream.id == header.stream);
        let begins_next = sequence == 0 && self.may_end();
        let open = self.stream.is_some_and(|stream| stream.open) && !begins_next;
        let follows = open && same.is_some_and(|stream| sequence >= stream.next_sequence);
        let expected = self.stream.filter(|_| open).map_or(0, |stream| stream.next_sequence);
        if std::mem::take(&mut self.trust_next) || (sequence == expected && (follows || !open)) {
            self.streams += u64::from(!follows);
            let open = header.kind != Kind::END;
            self.stream = Some(Stream {
                id: header.stream,
                next_sequence: sequence + 1,
                open,
                may_end: !open,
                lacks_start: same.filter(|_| follows).map_or(sequence > 0, |it| it.lacks_start),
            });
            return Ok(());
        }
        let (offset, end) = (self.offset, self.offset + header.frame_len() as u64);
        // The same text makes the same stream id. So a first frame belongs to the open stream only
        // if that lacks one, or goes on after it where it had left off.
        let resumes =
            |next: Header| next.stream == header.stream && u64::from(next.sequence) == expected;
        let is_another = same.is_none()
            || sequence == 0
                && same.is_some_and(|stream| !stream.lacks_start)
                && !Header::parse(self.window.peek(end, HEADER_LEN)?, end).is_ok_and(resumes);
        if open && is_another {
            self.lose_track();
            let cause = if sequence == 0 { Corruption::Truncated } else { Corruption::Sequence };
            return Err(cause.at(offset));
        }
        // Either frames are missing before this one, or it is early and they come next.
        let is_early = |next: Header| {
            next.stream == header.stream && (expected..sequence).contains(&next.sequence.into())
        };
        let ahead = follows || same.is_none();
        if !ahead || Header::parse(self.window.peek(end, HEADER_LEN)?, end).is_ok_and(is_early) {
            (self.offset, self.unchecked_from) = (end, None);
        } else if follows {
            self.trust_next = true;
        } else {
            self.lose_track();
        }
        Err(Corruption::Sequence.at(offset))
    }

    fn contents(&mut self, offset: u64, header: Header) -> Result<Headed<'a>> {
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
            Some(source) => Bulk::Deferred(source),
            None => {
                let body = &bytes[header.body_start()..];
                header.check_body(body).map_err(damage)?;
                self.unchecked_from = None;
                if let Some(identity) = &mut self.identity {
                    if header.sequence == 0 {
                        *identity = XxHash3_128::new();
                    }
                    if header.kind != Kind::END {
                        identity.write(bytes);
                    }
                }
                Bulk::Checked(Arc::new(body.to_vec()))
            }
        };
        Ok(Headed { frame: Frame { offset, header, body }, head })
    }

    /// Where to go on after damage: at the next frame of the damaged stream if that is near, else
    /// at the first frame or other stream that is found.
    fn find_frame(&mut self, mut from: u64) -> Result<Option<u64>> {
        let open = self.stream.filter(|stream| stream.open);
        loop {
            let Some((offset, header)) = self.find_header(from)? else {
                self.searched_to = self.search.fallback.map_or(0, |first| first + LOOKAHEAD);
                return Ok(self.search.fallback);
            };
            let Search { begun, fallback } = &mut self.search;
            let sequence = u64::from(header.sequence);
            let resumes = match open {
                // The same text again: all that was passed came after the damaged stream.
                Some(stream) if header.stream == stream.id && sequence == 0 => {
                    self.searched_to = self.searched_to.max(offset);
                    return Ok(fallback.or(Some(offset)));
                }
                Some(stream) => header.stream == stream.id && sequence >= stream.next_sequence,
                // The damaged frame began a stream, so look for one that has no beginning.
                None => begun.insert(header.stream) && sequence > 0,
            };
            if resumes {
                return Ok(Some(offset));
            }
            // Inside a stored block that is cut short, it may be part of that block's text.
            if offset >= self.stored_until {
                fallback.get_or_insert(offset);
                if offset < self.searched_to {
                    return Ok(*fallback);
                }
            }
            from = offset + 1;
        }
    }

    /// The first sound header from `from` on, but not far beyond the search's fallback. Once there
    /// is a fallback, all that is passed is kept.
    fn find_header(&mut self, mut from: u64) -> Result<Option<(u64, Header)>> {
        let mut step = 256;
        while self.search.fallback.is_none_or(|first| from < first + LOOKAHEAD) {
            self.lost_from = Some(from);
            if self.search.fallback.is_none() {
                self.window.release(from);
            }
            let bytes = self.window.peek(from, step + HEADER_LEN)?;
            let is_last = bytes.len() < step + HEADER_LEN;
            let found = memmem::find_iter(bytes, &MAGIC)
                .find_map(|at| Some((at, Header::parse(&bytes[at..], 0).ok()?)));
            let passed_len = found.map_or(bytes.len(), |(at, _)| at);
            self.find_other_stream(from, passed_len)?;
            if let Some((at, header)) = found {
                return Ok(Some((from + at as u64, header)));
            }
            if is_last {
                break;
            }
            from += step as u64;
            step = (2 * step).min(1 << 16);
        }
        Ok(None)
    }

    /// Makes a stream of another format the search's fallback, if one begins in these bytes.
    fn find_other_stream(&mut self, from: u64, len: usize) -> Result<()> {
        let end = from + len as u64;
        let mut from = from.max(self.stored_until);
        while let Some(others) = self.others
            && from < end
            && self.search.fallback.is_none()
            && self.failed_trials < OtherStreams::MAX_FAILED_TRIALS
            && let Some(at) = (others.find)(self.window.peek(from, (end - from) as usize)?)
        {
            let offset = from + at as u64;
            if (others.passes_trial)(self.window.peek(offset, OtherStreams::TRIAL_LEN)?) {
                self.search.fallback = Some(offset);
                self.other_at = Some(offset);
            } else {
                self.failed_trials += 1;
            }
            from = offset + 1;
        }
        Ok(())
    }
}

/// Whether the frame that `bytes` begin with is a block for which [`Head::may_show_archive`] holds.
pub(super) fn may_show_archive(header: &Header, bytes: &[u8]) -> bool {
    // A head starts with 0 if its block has no dictionary.
    header.kind == Kind::BLOCK
        && bytes.get(HEADER_LEN) == Some(&0)
        && header
            .head(bytes)
            .and_then(|head| Head::load(header.version, head))
            .is_ok_and(|head| head.may_show_archive())
}

/// Whether `bytes` begin with the first header of a stream; `None` if they are too few to tell.
pub(crate) fn begins_stream(bytes: &[u8]) -> Option<bool> {
    match Header::parse(bytes, 0) {
        Ok(header) => Some(header.sequence == 0),
        Err(Error::Corrupt { cause: Corruption::Truncated, .. }) => None,
        Err(error) => Some(matches!(error, Error::Unsupported { .. })),
    }
}

impl Source<'_> {
    /// Whether the last thing in it is a stream of an archive, whatever comes before that.
    pub fn ends_with_stream(self) -> bool {
        last_end(self).is_some()
    }
}

/// Whether the last thing in `source` is a stream of named members.
pub(crate) fn ends_with_members(source: Source) -> bool {
    last_end(source).is_some_and(|end| end.is_named())
}

fn last_end(source: Source) -> Option<End> {
    let mut window = Window::positional(source);
    let len = *window.peek(source.len.checked_sub(4)?, 4).ok()?.first_chunk()?;
    let mut frames = Frames::new(window);
    frames.seek(source.len.checked_sub(u32::from_le_bytes(len).into())?, None, None);
    let last = frames.next()?.ok().filter(|last| last.frame.header.kind == Kind::END)?;
    End::load(&last.head).ok()
}
