//! Driving a library's decoder one call at a time, and the decoders for gzip, zlib and deflate.
//!
//! The libraries' own readers drop the text that was decoded in the same call as an error, and
//! read ahead into the next stream.

use std::io::{self, BufRead};

use super::{Compression, Decoder, Input};
use crate::error::Error;

/// What one call of a decoder did.
pub(super) struct Step {
    pub read: usize,
    pub written: usize,
    /// Whether the stream has ended.
    pub ended: io::Result<bool>,
}

impl Step {
    /// The step of a library that counts its input and output in all.
    pub fn between(before: [u64; 2], after: [u64; 2], ended: io::Result<bool>) -> Self {
        let [read, written] = [0, 1].map(|side| (after[side] - before[side]) as usize);
        Self { read, written, ended }
    }
}

struct Stepped<F> {
    format: &'static str,
    step: F,
    /// From the latest step; an error waits here until the text before it has been read.
    ended: io::Result<bool>,
    /// The latest step ran out of room, so the decoder may hold more text.
    full: bool,
}

/// A decoder that calls `step` with the input at hand and the room for text.
pub(super) fn stepped(
    format: &'static str,
    step: impl FnMut(&[u8], &mut [u8]) -> Step + 'static,
) -> Box<dyn Decoder> {
    Box::new(Stepped { format, step, ended: Ok(false), full: false })
}

impl<F: FnMut(&[u8], &mut [u8]) -> Step> Decoder for Stepped<F> {
    fn read(&mut self, input: &mut Input, out: &mut [u8]) -> io::Result<usize> {
        while matches!(self.ended, Ok(false)) {
            // Text that the decoder holds is taken first, without waiting for more input.
            let draining = self.full;
            let bytes = if draining { input.buffered() } else { input.fill_buf()? };
            let exhausted = bytes.is_empty();
            let Step { read, written, ended } = (self.step)(bytes, out);
            input.consume(read);
            self.ended = ended;
            self.full = written == out.len();
            if written > 0 {
                return Ok(written);
            }
            if read == 0 && !draining && matches!(self.ended, Ok(false)) {
                return Err(match exhausted {
                    true => Error::cut_short(self.format).into(),
                    false => Error::foreign(self.format, "it cannot be decoded").into(),
                });
            }
        }
        std::mem::replace(&mut self.ended, Ok(true)).map(|_| 0)
    }
}

pub(super) fn gzip() -> Box<dyn Decoder> {
    const WINDOW_BITS: u8 = 15;

    inflate(Compression::Gzip.name(), flate2::Decompress::new_gzip(WINDOW_BITS))
}

pub(super) fn zlib() -> Box<dyn Decoder> {
    inflate(Compression::Zlib.name(), flate2::Decompress::new(true))
}

/// Deflate without a header or a checksum, as zip has it.
#[cfg(feature = "formats")]
pub(in crate::input) fn deflate() -> Box<dyn Decoder> {
    inflate("zip", flate2::Decompress::new(false))
}

fn inflate(format: &'static str, mut decoder: flate2::Decompress) -> Box<dyn Decoder> {
    stepped(format, move |input, out| {
        let before = [decoder.total_in(), decoder.total_out()];
        let ended = match decoder.decompress(input, out, flate2::FlushDecompress::None) {
            Ok(status) => Ok(status == flate2::Status::StreamEnd),
            Err(error) => {
                Err(Error::foreign(format, error.message().unwrap_or("it cannot be decoded"))
                    .into())
            }
        };
        Step::between(before, [decoder.total_in(), decoder.total_out()], ended)
    })
}
