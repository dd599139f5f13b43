//! Writing the frames of one stream: numbering them, listing them, closing the stream.

use std::io::Write;

use twox_hash::XxHash3_128;

use crate::archive::format::facts::Position;
use crate::archive::format::head::Head;
use crate::archive::format::header::{Header, Kind, MAX_BODY_LEN};
use crate::archive::format::page::{End, Entry, MAX_ENTRIES, store_page};
use crate::error::{Error, Result};

pub(super) struct Emitter<W> {
    pub out: W,
    version: u8,
    /// Set before the first frame.
    pub stream: Option<u32>,
    sequence: u32,
    entries: Vec<Entry>,
    extent: Position,
    identity: XxHash3_128,
    /// Changes whenever readers lose the dictionary that they held.
    pub epoch: u64,
    /// If set, frames gather here until [`Self::flush`], to be written all at once.
    gathered: Option<Vec<u8>>,
}

impl<W: Write> Emitter<W> {
    pub fn new(out: W, version: u8) -> Self {
        let (extent, identity) = Default::default();
        Self {
            out,
            version,
            stream: None,
            sequence: 0,
            entries: Vec::new(),
            extent,
            identity,
            epoch: 0,
            gathered: None,
        }
    }

    /// Makes the next frame the first of a new stream.
    pub fn restart(&mut self) {
        self.stream = None;
        self.sequence = 0;
        self.entries.clear();
        self.extent = Position::default();
        self.identity = XxHash3_128::new();
        self.epoch += 1;
    }

    /// Holds frames back until the next flush, so that a reader does not come upon half of them.
    pub fn gather(&mut self) {
        self.gathered.get_or_insert_default();
    }

    pub fn flush(&mut self) -> Result<()> {
        self.out.write_all(&self.gathered.take().unwrap_or_default())?;
        Ok(self.out.flush()?)
    }

    fn frame(&mut self, kind: Kind, head: &[u8], body: &[u8]) -> Result<Header> {
        if body.len() > MAX_BODY_LEN {
            return Err(Error::Limit { what: "a frame's length", limit: MAX_BODY_LEN as u64 });
        }
        let header =
            Header::new(self.version, kind, self.stream.unwrap_or(0), self.sequence, head, body);
        let too_many =
            Error::Limit { what: "the number of frames in a stream", limit: u32::MAX.into() };
        self.sequence = self.sequence.checked_add(1).ok_or(too_many)?;
        for bytes in [&[&header.to_bytes(), head].concat(), body] {
            self.identity.write(bytes);
            match &mut self.gathered {
                Some(gathered) => gathered.extend_from_slice(bytes),
                None => self.out.write_all(bytes)?,
            }
        }
        Ok(header)
    }

    fn page(&mut self, kind: Kind, head: &[u8]) -> Result<()> {
        let body = store_page(&std::mem::take(&mut self.entries), head.len());
        self.frame(kind, head, &body).map(drop)
    }

    fn listed(
        &mut self,
        kind: Kind,
        head: &[u8],
        body: &[u8],
        block: Option<&Head>,
    ) -> Result<u32> {
        if self.entries.len() == MAX_ENTRIES {
            self.page(Kind::PAGE, &[])?;
        }
        let header = self.frame(kind, head, body)?;
        self.entries.push(Entry::new(&header, block));
        Ok(header.sequence)
    }

    /// Returns the frame's sequence number, by which blocks refer to it.
    pub fn dictionary(
        &mut self,
        method: u8,
        width: u32,
        has_layout: bool,
        body: &[u8],
    ) -> Result<u32> {
        self.epoch += 1;
        let head = [method, width as u8, 1];
        self.listed(Kind::DICTIONARY, &head[..2 + usize::from(has_layout)], body, None)
    }

    pub fn block(&mut self, head: &Head, body: &[u8]) -> Result<()> {
        self.extent = self.extent + head.extent();
        self.listed(Kind::BLOCK, &head.store(), body, Some(head)).map(drop)
    }

    /// `members` counts the named ones.
    pub fn close(&mut self, members: u64) -> Result<()> {
        let end = End { identity: self.identity.finish_128(), members, extent: self.extent };
        self.page(Kind::END, &end.store())?;
        self.flush()
    }
}
