//! What the formats have in common that are decoded one whole block at a time.

use std::io::{self, Read};

use super::{Compression, Decoder, Input, cut_short};

/// Replaces the text with that of the next block, which may have none, or returns `false` at the
/// stream's end. It reads no input until it has all that it needs, so a pause loses nothing.
pub(super) trait NextBlock {
    fn next_block(&mut self, input: &mut Input, text: &mut Vec<u8>) -> io::Result<bool>;
}

struct Blockwise<B> {
    blocks: B,
    text: Vec<u8>,
    /// How much of the text has been read; `None` once the stream has ended.
    delivered: Option<usize>,
}

pub(super) fn blockwise(blocks: impl NextBlock + 'static) -> Box<dyn Decoder> {
    Box::new(Blockwise { blocks, text: Vec::new(), delivered: Some(0) })
}

impl<B: NextBlock> Decoder for Blockwise<B> {
    fn read(&mut self, input: &mut Input, out: &mut [u8]) -> io::Result<usize> {
        while self.delivered == Some(self.text.len()) {
            self.delivered = self.blocks.next_block(input, &mut self.text)?.then_some(0);
        }
        let Some(delivered) = &mut self.delivered else { return Ok(0) };
        let len = (&self.text[*delivered..]).read(out)?;
        *delivered += len;
        Ok(len)
    }
}

/// The next `len` bytes, which a stream in `compression` must have.
pub(super) fn need<'i>(
    compression: Compression,
    input: &'i mut Input,
    len: usize,
) -> io::Result<&'i [u8]> {
    Some(input.peek(len)?).filter(|bytes| bytes.len() == len).ok_or_else(|| cut_short(compression))
}

/// The number in `bytes`, lowest byte first.
pub(super) fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
