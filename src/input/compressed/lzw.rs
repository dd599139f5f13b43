//! The `.Z` files of `compress`: LZW with codes that widen from 9 bits.
//!
//! Codes come in groups of eight, and a change of width discards the rest of its group. There is
//! no checksum and no mark at the end, so a cut shows only if it falls well inside a code.

use std::io::{self, BufRead, Read};

use super::{Compression, Input, Stream, cut_short, damaged};

const MIN_WIDTH: usize = 9;
const MAX_WIDTH: usize = 16;
const BYTES: usize = 256;
/// In files that have it, the code that empties the table.
const CLEAR: usize = 256;

pub(super) fn open<'a>(mut input: Input<'a>) -> io::Result<Box<dyn Stream<'a> + 'a>> {
    let &[_, _, flags] = input.peek(3)? else { return Err(cut_short(Compression::Compress)) };
    input.consume(3);
    let max_width = usize::from(flags & 0x1f);
    if !(MIN_WIDTH..=MAX_WIDTH).contains(&max_width) {
        return Err(damaged(Compression::Compress, format!("its codes have {max_width} bits")));
    }
    let clears = flags & 0x80 != 0;
    Ok(Box::new(Lzw {
        input,
        max_width,
        clears,
        width: MIN_WIDTH,
        table: vec![(0, 0); BYTES + usize::from(clears)],
        previous: None,
        text: Vec::new(),
        delivered: 0,
        failure: None,
    }))
}

struct Lzw<'a> {
    input: Input<'a>,
    max_width: usize,
    clears: bool,
    width: usize,
    /// For each code above the bytes, an earlier code and the byte that extends it.
    table: Vec<(u16, u8)>,
    /// The latest code and the first byte of its text.
    previous: Option<(u16, u8)>,
    text: Vec<u8>,
    delivered: usize,
    /// Waits until the text before it has been read.
    failure: Option<io::Error>,
}

impl Lzw<'_> {
    /// Appends the text of one group of codes. False at the end of the input.
    fn decode_group(&mut self) -> io::Result<bool> {
        let width = self.width;
        let group = self.input.peek(width)?;
        let (len, mut bytes) = (group.len(), [0; MAX_WIDTH]);
        bytes[..len].copy_from_slice(group);
        self.input.consume(len);
        let mut bits = u128::from_le_bytes(bytes);
        for _ in 0..len * 8 / width {
            let code = bits as usize & ((1 << width) - 1);
            bits >>= width;
            if code == CLEAR && self.clears {
                self.table.truncate(CLEAR + 1);
                (self.width, self.previous) = (MIN_WIDTH, None);
                return Ok(true);
            }
            self.expand(code)?;
            // A full table of 9-bit codes widens once all the same, as in the original program.
            if self.table.len() == 1 << width && (width < self.max_width || width == MIN_WIDTH) {
                self.width += 1;
                return Ok(true);
            }
        }
        if len * 8 % width >= 8 && bits != 0 {
            return Err(cut_short(Compression::Compress));
        }
        Ok(len > 0)
    }

    fn expand(&mut self, code: usize) -> io::Result<()> {
        let start = self.text.len();
        let has_room = self.table.len() < 1 << self.max_width;
        let mut at = match self.previous {
            _ if code < self.table.len() => code,
            // The code that is about to be defined: the one before, and its first byte again.
            Some((previous, first)) if code == self.table.len() && has_room => {
                self.text.push(first);
                previous.into()
            }
            _ => return Err(damaged(Compression::Compress, "a code names no string")),
        };
        while at >= BYTES {
            let (earlier, byte) = self.table[at];
            self.text.push(byte);
            at = earlier.into();
        }
        let first = at as u8;
        self.text.push(first);
        self.text[start..].reverse();
        if let Some((previous, _)) = self.previous.replace((code as u16, first))
            && has_room
        {
            self.table.push((previous, first));
        }
        Ok(())
    }
}

impl Read for Lzw<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.delivered == self.text.len() {
            self.text.clear();
            self.delivered = 0;
            while self.failure.is_none()
                && self.text.len() < out.len()
                && (self.text.is_empty() || self.input.buffered().len() >= self.width)
            {
                match self.decode_group() {
                    Ok(true) => {}
                    Ok(false) => break,
                    Err(error) => self.failure = Some(error),
                }
            }
            if self.text.is_empty() {
                return self.failure.take().map_or(Ok(0), Err);
            }
        }
        let len = (&self.text[self.delivered..]).read(out)?;
        self.delivered += len;
        Ok(len)
    }
}

impl<'a> Stream<'a> for Lzw<'a> {
    fn into_input(self: Box<Self>) -> Input<'a> {
        self.input
    }
}
