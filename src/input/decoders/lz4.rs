//! lz4 frames, and the legacy form of `lz4 -l`.
//!
//! The library decodes the blocks. Its reader of frames is not used: that gives the same answer for
//! an empty block as for the frame's end, and cannot go on after a pause.

use std::hash::Hasher;
use std::io::{self, BufRead};

use lz4_flex::block::{DecompressError, decompress_into_with_dict};
use twox_hash::XxHash32;

use super::blocks::{NextBlock, blockwise, little_endian, need};
use super::{Compression, Decoder, Input, damaged, needs};
use crate::input::buffer::resize;
use crate::input::signature::{MAGIC_LEN, has_firm_signature};

const LZ4: Compression = Compression::Lz4;
const LEGACY_MAGIC: [u8; 4] = [0x02, 0x21, 0x4c, 0x18];
const LEGACY_BLOCK_LEN: usize = 8 << 20;
/// The most that a legacy block can grow to.
const LEGACY_STORED_LEN: usize = LEGACY_BLOCK_LEN + LEGACY_BLOCK_LEN / 255 + 16;
/// How far back a block may refer.
const WINDOW_LEN: usize = 64 << 10;

// The flags in a frame's header.
const VERSION: u8 = 0xc0;
const INDEPENDENT_BLOCKS: u8 = 0x20;
const BLOCK_CHECKSUMS: u8 = 0x10;
const CONTENT_LEN: u8 = 0x08;
const CONTENT_CHECKSUM: u8 = 0x04;
const DICTIONARY: u8 = 0x01;
/// In a block's length, the bit that says that its text is stored as it is.
const STORED: u64 = 1 << 31;

pub(super) fn open() -> Box<dyn Decoder> {
    blockwise(Lz4::Unopened)
}

enum Lz4 {
    Unopened,
    Frame(Frame),
    /// Blocks behind their lengths, with no checksum and no mark at the end.
    Legacy,
}

impl NextBlock for Lz4 {
    fn next_block(&mut self, input: &mut Input, text: &mut Vec<u8>) -> io::Result<bool> {
        match self {
            Self::Frame(frame) => return frame.next_block(input, text),
            Self::Legacy => return legacy_block(input, text),
            Self::Unopened if need(LZ4, input, LEGACY_MAGIC.len())? == LEGACY_MAGIC => {
                input.consume(LEGACY_MAGIC.len());
                *self = Self::Legacy;
            }
            Self::Unopened => *self = Self::Frame(Frame::open(input)?),
        }
        Ok(true)
    }
}

struct Frame {
    flags: u8,
    max_block_len: usize,
    /// The length of the text, if the header gives it.
    promised_len: Option<u64>,
    len: u64,
    hasher: XxHash32,
    /// The latest text, if blocks may refer to it.
    window: Vec<u8>,
}

impl Frame {
    fn open(input: &mut Input) -> io::Result<Self> {
        let flags = need(LZ4, input, 5)?[4];
        let field_len = |flag: u8, len: usize| if flags & flag == 0 { 0 } else { len };
        let len = 7 + field_len(CONTENT_LEN, 8) + field_len(DICTIONARY, 4);
        let header = need(LZ4, input, len)?;
        if (XxHash32::oneshot(0, &header[4..len - 1]) >> 8) as u8 != header[len - 1] {
            return Err(damaged(LZ4, "wrong checksum"));
        }
        let size_code = header[5] >> 4;
        if flags & VERSION != 0x40 || !(4..=7).contains(&size_code) {
            return Err(needs(LZ4, "a later version of the frame format"));
        }
        let promised_len = (flags & CONTENT_LEN != 0).then(|| little_endian(&header[6..14]));
        input.consume(len);
        Ok(Self {
            flags,
            max_block_len: 1 << (8 + 2 * size_code),
            // To lz4 itself, a length of 0 is one that is not known.
            promised_len: promised_len.filter(|&len| len > 0),
            len: 0,
            hasher: XxHash32::with_seed(0),
            window: Vec::new(),
        })
    }

    fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    fn next_block(&mut self, input: &mut Input, text: &mut Vec<u8>) -> io::Result<bool> {
        let word = little_endian(need(LZ4, input, 4)?);
        if word == 0 {
            return self.close(input).map(|()| false);
        }
        let len = (word & !STORED) as usize;
        if len > self.max_block_len {
            return Err(damaged(LZ4, "a block is too long"));
        }
        let whole_len = 4 + len + 4 * usize::from(self.has(BLOCK_CHECKSUMS));
        let (block, checksum) = need(LZ4, input, whole_len)?[4..].split_at(len);
        if !checksum.is_empty() && XxHash32::oneshot(0, block).to_le_bytes() != checksum {
            return Err(damaged(LZ4, "wrong checksum"));
        }
        if word & STORED != 0 {
            resize(text, len)?;
            text.copy_from_slice(block);
        } else {
            let at_start = self.len == 0;
            decode(block, self.max_block_len, &self.window, text)?.map_err(
                |error| match error {
                    _ if self.has(DICTIONARY) => needs(LZ4, "the dictionary that it was made with"),
                    // `lz4 -D` leaves no trace in the header.
                    DecompressError::OffsetOutOfBounds if at_start => {
                        needs(LZ4, "text from before its start, such as a dictionary's")
                    }
                    _ => damaged(LZ4, "it cannot be decoded"),
                },
            )?;
        }
        input.consume(whole_len);
        self.note(text);
        Ok(true)
    }

    fn note(&mut self, text: &[u8]) {
        self.len += text.len() as u64;
        if self.has(CONTENT_CHECKSUM) {
            self.hasher.write(text);
        }
        if !self.has(INDEPENDENT_BLOCKS) {
            if self.window.len() >= 2 * WINDOW_LEN {
                self.window.drain(..self.window.len() - WINDOW_LEN);
            }
            self.window.extend_from_slice(&text[text.len().saturating_sub(WINDOW_LEN)..]);
        }
    }

    fn close(&self, input: &mut Input) -> io::Result<()> {
        let len = 4 + 4 * usize::from(self.has(CONTENT_CHECKSUM));
        let checksum = &need(LZ4, input, len)?[4..];
        if !checksum.is_empty() && self.hasher.finish_32().to_le_bytes() != checksum {
            return Err(damaged(LZ4, "wrong checksum"));
        }
        if self.promised_len.is_some_and(|promised| promised != self.len) {
            return Err(damaged(LZ4, "its text is not as long as its header says"));
        }
        input.consume(len);
        Ok(())
    }
}

/// The outer error is want of memory, and the inner one is the block's.
fn decode(
    block: &[u8],
    max_len: usize,
    window: &[u8],
    text: &mut Vec<u8>,
) -> io::Result<Result<(), DecompressError>> {
    // A byte of a block stands for 255 bytes of text at most.
    resize(text, max_len.min(block.len() * 255))?;
    Ok(decompress_into_with_dict(block, text, window).map(|len| text.truncate(len)))
}

fn legacy_block(input: &mut Input, text: &mut Vec<u8>) -> io::Result<bool> {
    if input.peek(1)?.is_empty() {
        return Ok(false);
    }
    let len = little_endian(need(LZ4, input, 4)?) as usize;
    // What cannot be a length is padding, or the start of another stream. Some signatures can be.
    if !(1..=LEGACY_STORED_LEN).contains(&len)
        || has_firm_signature(input.peek(MAGIC_LEN.min(4 + len))?)
    {
        return Ok(false);
    }
    decode(&need(LZ4, input, 4 + len)?[4..], LEGACY_BLOCK_LEN, &[], text)?
        .map_err(|_| damaged(LZ4, "it cannot be decoded"))?;
    input.consume(4 + len);
    Ok(true)
}
