//! Reading a member of an archive as text, for those that have to be looked into.

use std::io::{self, Read};
use std::iter::Peekable;

use crate::archive::{Block, Flags};
use crate::codec::Unpacked;
use crate::error::{Corruption, Error, Result};
use crate::search::stats::Stats;

/// The text of one member, decoded as it is read.
pub(super) struct MemberReader<'a, 'b, I: Iterator> {
    blocks: &'b mut Peekable<I>,
    /// The current piece.
    pub block: Block<'a>,
    pub index: usize,
    /// Its text, once decoded, and how much of that has been read.
    text: Vec<u8>,
    read: Option<usize>,
    body: Vec<u8>,
    pub unpacked: Unpacked,
    failed: bool,
    pub stats: Stats,
}

impl<'a, 'b, I: Iterator<Item = Result<Block<'a>>>> MemberReader<'a, 'b, I> {
    pub fn new(block: Block<'a>, index: usize, blocks: &'b mut Peekable<I>) -> Self {
        let (text, body, unpacked, stats) = Default::default();
        Self { blocks, block, index, text, read: None, body, unpacked, failed: false, stats }
    }

    /// Decodes the member's next piece; `false` if it has no more.
    fn advance(&mut self) -> Result<bool> {
        if self.failed {
            return Err(Corruption::Sequence.at(self.block.frame.offset));
        }
        if self.read.is_some() {
            let piece = &self.block.pieces[self.index];
            if piece.has(Flags::NAMED) && piece.has(Flags::ENDS) {
                return Ok(false);
            }
            if let Some(Err(pause)) =
                self.blocks.next_if(|next| next.as_ref().is_err_and(Error::is_pause))
            {
                return Err(pause);
            }
            // Damage is left in place: it may cost other members, even if this one has had enough.
            if let Some(Err(error)) = self.blocks.peek() {
                return Err(error.duplicate());
            }
            let is_ours = |next: &Result<Block>| next.as_ref().is_ok_and(|next| next.continues);
            let Some(next) = self.blocks.next_if(is_ours) else { return Ok(false) };
            let end = piece.end();
            self.block = next?;
            self.index = 0;
            if self.block.pieces[0].start != end {
                return Err(Corruption::Sequence.at(self.block.frame.offset));
            }
        }
        self.text.clear();
        self.read = Some(0);
        if self.block.pieces.len() > 1 {
            // The other pieces will want it too.
            self.block.frame.keep_body()?;
        }
        let body = self.block.frame.body(&mut self.body)?;
        self.block.decode(
            body,
            &self.block.pieces[self.index],
            &mut self.unpacked,
            &mut self.text,
        )?;
        self.stats.blocks_searched += u64::from(self.index + 1 == self.block.pieces.len());
        self.stats.bytes_decoded +=
            if self.block.model.is_some() { self.text.len() as u64 } else { 0 };
        Ok(true)
    }
}

impl<'a, I: Iterator<Item = Result<Block<'a>>>> Read for MemberReader<'a, '_, I> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.read.is_none_or(|read| read == self.text.len()) {
            if !self.advance().inspect_err(|error| self.failed = !error.is_pause())? {
                return Ok(0);
            }
        }
        let read = self.read.get_or_insert(0);
        let len = (&self.text[*read..]).read(buffer)?;
        *read += len;
        Ok(len)
    }
}
