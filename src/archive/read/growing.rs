//! Decoding an archive that has no end yet, as its bytes are handed in.
//!
//! A [`Walk`](super::walk::Walk) looks megabytes ahead after damage, to be sure where to go on. In
//! a file that grows, those bytes may be days in coming, and a writer that crashed and started again
//! is the usual damage. So this reader goes on at the first sound header instead.

use std::sync::Arc;

use memchr::memmem;

use super::block::Block;
use super::chain::Chain;
use super::directory::Bookmark;
use super::frame::{Bulk, Frame};
use super::frames::may_show_archive;
use super::model::LazyModel;
use super::source::{Source, read_exact_at};
use crate::archive::format::facts::Flags;
use crate::archive::format::head::Head;
use crate::archive::format::header::{HEADER_LEN, Header, Kind, MAGIC};
use crate::codec::Unpacked;
use crate::error::{Corruption, Error, Result};

#[derive(Default)]
pub(crate) struct Growing {
    buffer: Vec<u8>,
    /// How much of the buffer has been used up.
    used: usize,
    /// Where the first byte that is not used up lies in the archive.
    offset: u64,
    /// Whether a sound header is being looked for, after damage that has been reported.
    lost: bool,
    /// The header of the last frame, and whether its stream is whole if no more of it follows.
    last: Option<(Header, bool)>,
    model: Option<Arc<LazyModel<'static>>>,
    chain: Chain<'static>,
    scratch: Unpacked,
}

/// The first sound header in `bytes`, and where it is.
fn find_header(bytes: &[u8]) -> Option<(usize, Header)> {
    memmem::find_iter(bytes, &MAGIC).find_map(|at| Some((at, Header::parse(&bytes[at..], 0).ok()?)))
}

impl Growing {
    /// A reader whose next bytes are those of `source` from the block of `bookmark` on.
    pub fn at(source: Source, bookmark: Bookmark) -> Result<Self> {
        let read = |offset: u64, len: usize| {
            let mut bytes = vec![0; len];
            read_exact_at(source.bytes, &mut bytes, offset).map(|()| bytes)
        };
        let mut reader = Self::default();
        let mut take_in = |offset: u64, len: usize| -> Result<()> {
            reader.offset = offset;
            reader.push(&read(offset, len)?);
            while reader.next(&mut Vec::new())? {}
            reader.last = None;
            Ok(())
        };
        if let Some(offset) = bookmark.dictionary {
            take_in(offset, Header::parse(&read(offset, HEADER_LEN)?, offset)?.frame_len())?;
        }
        if let Some(offset) = bookmark.chain {
            take_in(offset, (bookmark.offset - offset) as usize)?;
        }
        Ok(Self { offset: bookmark.offset, ..reader })
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.buffer.drain(..std::mem::take(&mut self.used));
        self.buffer.extend_from_slice(bytes);
    }

    /// Appends the text of the next frame, which may have none. Returns `false` if that frame has
    /// not arrived. After an error, the next call goes on past the damage.
    pub fn next(&mut self, text: &mut Vec<u8>) -> Result<bool> {
        if self.lost {
            let rest = self.rest();
            let found = find_header(rest).map(|(at, _)| at);
            self.skip(found.unwrap_or(rest.len().saturating_sub(HEADER_LEN)));
            if found.is_none() {
                return Ok(false);
            }
            self.lost = false;
        }
        let found = self.frame().inspect_err(|_| {
            self.skip(1);
            self.lost = true;
            self.last = None;
        });
        let Some((frame, head)) = found? else { return Ok(false) };
        let header = frame.header;
        let follows = |(last, may_end): (Header, bool)| match header.sequence {
            0 => may_end,
            next => (last.stream, last.sequence) == (header.stream, next - 1),
        };
        if !self.last.take().is_none_or(follows) {
            let cause =
                if header.sequence == 0 { Corruption::Truncated } else { Corruption::Sequence };
            return Err(cause.at(self.offset));
        }
        self.skip(header.frame_len());
        self.last = Some((header, header.kind == Kind::END));
        self.take(frame, &head, text).map(|()| true)
    }

    fn rest(&self) -> &[u8] {
        &self.buffer[self.used..]
    }

    fn skip(&mut self, len: usize) {
        self.used += len;
        self.offset += len as u64;
    }

    /// The next frame and its head, both checked, if all of it has arrived.
    fn frame(&self) -> Result<Option<(Frame<'static>, Vec<u8>)>> {
        let damage = |cause: Corruption| cause.at(self.offset);
        let rest = self.rest();
        let header = match Header::parse(rest, self.offset) {
            Err(Error::Corrupt { cause: Corruption::Truncated, .. }) => return Ok(None),
            header => header?,
        };
        let Some(bytes) = rest.get(..header.frame_len()) else {
            // Its writer may have died within it, and another have begun.
            let is_cut = !may_show_archive(&header, rest) && find_header(&rest[1..]).is_some();
            return if is_cut { Err(damage(Corruption::Truncated)) } else { Ok(None) };
        };
        let head = header.head(bytes).map_err(damage)?;
        let body = &bytes[header.body_start()..];
        header.check_body(body).map_err(damage)?;
        let body = Bulk::Checked(Arc::new(body.to_vec()));
        Ok(Some((Frame { offset: self.offset, header, body }, head.to_vec())))
    }

    fn take(&mut self, frame: Frame<'static>, head: &[u8], text: &mut Vec<u8>) -> Result<()> {
        let Frame { offset, header, .. } = frame;
        let damage = |cause: Corruption| cause.at(offset);
        if header.sequence == 0 {
            self.model = None;
        }
        if header.kind == Kind::DICTIONARY {
            self.model = Some(Arc::new(LazyModel::new(frame, head).map_err(damage)?));
        } else if header.kind == Kind::BLOCK {
            let head = Head::load(header.version, head).map_err(damage)?;
            self.last = Some((header, head.flags().has(Flags::FLUSHED)));
            let block = self.block(frame, head).map_err(damage)?;
            let mut buffer = Vec::new();
            let body = block.frame.body(&mut buffer)?;
            for piece in &block.pieces {
                block.decode(body, piece, &mut self.scratch, text)?;
            }
        }
        Ok(())
    }

    /// Ties a block to its dictionary or chain. It is given no place among the members.
    fn block(&mut self, frame: Frame<'static>, head: Head) -> Result<Block<'static>, Corruption> {
        let model_at = |sequence| {
            let model = self.model.clone().filter(|model| model.serves(&frame.header, sequence));
            model.ok_or(Corruption::MissingDictionary)
        };
        let mut model = head.dictionary.map(model_at).transpose()?;
        let width = model.as_ref().map_or(8, |model| model.width as usize);
        if !head.fits(width, frame.header.body_len as usize) {
            return Err(Corruption::Counts);
        }
        let link = self.chain.add(&frame, &head, &mut model);
        let Head { first_member, pieces, .. } = head;
        let recorded = pieces[0].facts.flags;
        Ok(Block {
            frame,
            model,
            link,
            pieces,
            continues: false,
            stream: 0,
            first_member,
            recorded,
        })
    }
}
