//! The `.Z` files of `compress`: LZW with codes that widen from 9 bits.
//!
//! Codes come in groups of eight, and a change of width discards the rest of its group. There is
//! no checksum and no mark at the end, so a cut shows only if it falls well inside a code, and a
//! stream that follows shows only by its own signature.

use std::io::{self, BufRead, Read};

use super::{Compression, Decoder, Input, cut_short, damaged, needs};
use crate::error::is_pause;

const MIN_WIDTH: usize = 9;
const MAX_WIDTH: usize = 16;
const BYTES: usize = 256;
/// In files that have it, the code that empties the table.
const CLEAR: usize = 256;

/// Says how many of the next so many bytes of an input come before another stream begins.
pub(in crate::input) type NextStream = Box<dyn FnMut(&mut Input, usize) -> io::Result<usize>>;

/// The stream has no mark at its end. Without `next_stream` it ends only with the input.
pub(in crate::input) fn open(next_stream: Option<NextStream>) -> Box<dyn Decoder> {
    Box::new(Lzw { next_stream, ..Lzw::default() })
}

#[derive(Default)]
struct Lzw {
    next_stream: Option<NextStream>,
    /// 0 until the header has been read.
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

impl Lzw {
    fn read_header(&mut self, input: &mut Input) -> io::Result<()> {
        let &[_, _, flags] = input.peek(3)? else { return Err(cut_short(Compression::Compress)) };
        input.consume(3);
        self.max_width = usize::from(flags & 0x1f);
        let codes = format!("codes of {} bits", self.max_width);
        match self.max_width {
            ..MIN_WIDTH => return Err(damaged(Compression::Compress, format!("it has {codes}"))),
            MIN_WIDTH..=MAX_WIDTH => {}
            _ => return Err(needs(Compression::Compress, codes)),
        }
        self.clears = flags & 0x80 != 0;
        self.width = MIN_WIDTH;
        self.table = vec![(0, 0); BYTES + usize::from(self.clears)];
        Ok(())
    }

    /// Appends the text of one group of codes. False at the end of the stream.
    fn decode_group(&mut self, input: &mut Input) -> io::Result<bool> {
        let width = self.width;
        let len = self.next_stream.as_mut().map_or(Ok(width), |next| next(input, width))?;
        let group = input.peek(len)?;
        let len = group.len();
        let mut bytes = [0; MAX_WIDTH];
        bytes[..len].copy_from_slice(group);
        input.consume(len);
        let mut bits = u128::from_le_bytes(bytes);
        for _ in 0..len * 8 / width {
            let code = bits as usize & ((1 << width) - 1);
            bits >>= width;
            if code == CLEAR && self.clears {
                self.table.truncate(CLEAR + 1);
                self.width = MIN_WIDTH;
                self.previous = None;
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

impl Decoder for Lzw {
    fn read(&mut self, input: &mut Input, out: &mut [u8]) -> io::Result<usize> {
        if self.max_width == 0 {
            self.read_header(input)?;
        }
        if self.delivered == self.text.len() {
            self.text.clear();
            self.delivered = 0;
            while self.failure.is_none()
                && self.text.len() < out.len()
                && (self.text.is_empty() || input.buffered().len() >= self.width)
            {
                match self.decode_group(input) {
                    Ok(true) => {}
                    Ok(false) => break,
                    Err(error) if is_pause(&error) && !self.text.is_empty() => break,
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
