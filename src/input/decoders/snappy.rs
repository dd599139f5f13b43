//! Framed snappy: chunks that each have a checksum, with no mark at the end.
//!
//! The library decodes the chunks. Its reader of frames is not used, because that cannot go on
//! after a pause, nor stop where a stream of another format begins.

use std::io::{self, BufRead};

use super::blocks::{NextBlock, blockwise, little_endian, need};
use super::{Compression, Decoder, Input, damaged};
use crate::input::signature::{MAGIC_LEN, SNAPPY_MAGIC, has_firm_signature};

const SNAPPY: Compression = Compression::Snappy;
const MAX_TEXT_LEN: usize = 64 << 10;

// The kinds of chunk. The others below `SKIPPABLE` are reserved, and no writer makes them.
const COMPRESSED: u8 = 0;
const STORED: u8 = 1;
const SKIPPABLE: u8 = 0x80;
const IDENTIFIER: u8 = 0xff;

pub(super) fn open() -> Box<dyn Decoder> {
    blockwise(Snappy)
}

struct Snappy;

impl NextBlock for Snappy {
    fn next_block(&mut self, input: &mut Input, text: &mut Vec<u8>) -> io::Result<bool> {
        let kind = match input.peek(4)? {
            // The end, padding, or whatever follows the stream.
            [] | [0, 0, 0, 0] => return Ok(false),
            [kind, ..] if (STORED + 1..SKIPPABLE).contains(kind) => return Ok(false),
            [kind, ..] => *kind,
        };
        let len = 4 + little_endian(&need(SNAPPY, input, 4)?[1..]) as usize;
        // The signatures of xz and of an archive read as skippable chunks.
        if (SKIPPABLE..IDENTIFIER).contains(&kind)
            && has_firm_signature(input.peek(MAGIC_LEN.min(len))?)
        {
            return Ok(false);
        }
        let chunk = need(SNAPPY, input, len)?;
        text.clear();
        match kind {
            COMPRESSED | STORED => decode(kind, &chunk[4..], text)?,
            IDENTIFIER if chunk != SNAPPY_MAGIC => return Err(damaged(SNAPPY, "wrong signature")),
            _ => {}
        }
        input.consume(len);
        Ok(true)
    }
}

fn decode(kind: u8, body: &[u8], text: &mut Vec<u8>) -> io::Result<()> {
    let invalid = || damaged(SNAPPY, "it cannot be decoded");
    let (checksum, data) = body.split_first_chunk().ok_or_else(invalid)?;
    let len = if kind == STORED { Some(data.len()) } else { snap::raw::decompress_len(data).ok() };
    text.resize(len.filter(|&len| len <= MAX_TEXT_LEN).ok_or_else(invalid)?, 0);
    if kind == STORED {
        text.copy_from_slice(data);
    } else {
        snap::raw::Decoder::new().decompress(data, text).map_err(|_| invalid())?;
    }
    // The format masks its checksums so.
    let masked = crc_fast::crc32_iscsi(text).rotate_right(15).wrapping_add(0xa282_ead8);
    if masked.to_le_bytes() == *checksum { Ok(()) } else { Err(damaged(SNAPPY, "wrong checksum")) }
}
