//! gzip, zstd, xz and bzip2. Their libraries' own readers drop the text that was decoded in the
//! same call as an error, so the decoders are stepped from here.

use std::io::{self, BufRead, Read};

use zstd::stream::raw::{DParameter, Operation};

use super::{Compression, Input, MAX_WINDOW_LOG, Stream, cut_short, damaged};
use crate::error::Error;

/// What one call of a decoder did.
struct Step {
    read: usize,
    written: usize,
    /// Whether the stream has ended.
    ended: io::Result<bool>,
}

struct Stepped<'a, F> {
    compression: Compression,
    input: Input<'a>,
    step: F,
    /// From the latest step; an error waits here until the text before it has been read.
    ended: io::Result<bool>,
    /// The latest step ran out of room, so the decoder may hold more text.
    full: bool,
}

fn stepped<'a>(
    compression: Compression,
    input: Input<'a>,
    step: impl FnMut(&[u8], &mut [u8]) -> Step + 'a,
) -> Box<dyn Stream<'a> + 'a> {
    Box::new(Stepped { compression, input, step, ended: Ok(false), full: false })
}

impl<F: FnMut(&[u8], &mut [u8]) -> Step> Read for Stepped<'_, F> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while !std::mem::replace(&mut self.ended, Ok(true))? {
            // Text that the decoder holds is taken first, without waiting for more input.
            let draining = self.full;
            let input = if draining { self.input.buffered() } else { self.input.fill_buf()? };
            let exhausted = input.is_empty();
            let Step { read, written, ended } = (self.step)(input, out);
            self.input.consume(read);
            (self.ended, self.full) = (ended, written == out.len());
            if written > 0 {
                return Ok(written);
            }
            if read == 0 && !draining && matches!(self.ended, Ok(false)) {
                return Err(match exhausted {
                    true => cut_short(self.compression),
                    false => damaged(self.compression, "it cannot be decoded"),
                });
            }
        }
        Ok(0)
    }
}

impl<'a, F: FnMut(&[u8], &mut [u8]) -> Step> Stream<'a> for Stepped<'a, F> {
    fn into_input(self: Box<Self>) -> Input<'a> {
        self.input
    }
}

fn window_limit(what: &'static str) -> io::Error {
    Error::Limit { what, limit: 1 << MAX_WINDOW_LOG }.into()
}

pub(super) fn gzip<'a>(input: Input<'a>) -> Box<dyn Stream<'a> + 'a> {
    let mut decoder = flate2::Decompress::new_gzip(15);
    stepped(Compression::Gzip, input, move |input, out| {
        let before = (decoder.total_in(), decoder.total_out());
        let ended = match decoder.decompress(input, out, flate2::FlushDecompress::None) {
            Ok(status) => Ok(status == flate2::Status::StreamEnd),
            Err(error) => {
                Err(damaged(Compression::Gzip, error.message().unwrap_or("it cannot be decoded")))
            }
        };
        let (read, written) = (decoder.total_in() - before.0, decoder.total_out() - before.1);
        Step { read: read as usize, written: written as usize, ended }
    })
}

pub(super) fn bzip2<'a>(input: Input<'a>) -> Box<dyn Stream<'a> + 'a> {
    let mut decoder = bzip2::Decompress::new(false);
    stepped(Compression::Bzip2, input, move |input, out| {
        let before = (decoder.total_in(), decoder.total_out());
        let ended = match decoder.decompress(input, out) {
            Ok(status) => Ok(status == bzip2::Status::StreamEnd),
            Err(_) => Err(damaged(Compression::Bzip2, "invalid data or wrong checksum")),
        };
        let (read, written) = (decoder.total_in() - before.0, decoder.total_out() - before.1);
        Step { read: read as usize, written: written as usize, ended }
    })
}

pub(super) fn xz<'a>(input: Input<'a>) -> io::Result<Box<dyn Stream<'a> + 'a>> {
    use liblzma::stream::{self, Action, Status};

    let mut decoder = stream::Stream::new_stream_decoder(1 << MAX_WINDOW_LOG, 0)?;
    Ok(stepped(Compression::Xz, input, move |input, out| {
        let before = (decoder.total_in(), decoder.total_out());
        let ended = match decoder.process(input, out, Action::Run) {
            Ok(status) => Ok(status == Status::StreamEnd),
            Err(stream::Error::MemLimit) => Err(window_limit("the xz dictionary's size")),
            Err(stream::Error::Mem) => Err(io::ErrorKind::OutOfMemory.into()),
            Err(_) => Err(damaged(Compression::Xz, "invalid data or wrong checksum")),
        };
        let (read, written) = (decoder.total_in() - before.0, decoder.total_out() - before.1);
        Step { read: read as usize, written: written as usize, ended }
    }))
}

pub(super) fn zstd<'a>(input: Input<'a>) -> io::Result<Box<dyn Stream<'a> + 'a>> {
    const BLOCK_HEADER_LEN: usize = 3;

    let mut decoder = zstd::stream::raw::Decoder::new()?;
    let window_log = if usize::BITS < 64 { MAX_WINDOW_LOG - 1 } else { MAX_WINDOW_LOG };
    decoder.set_parameter(DParameter::WindowLogMax(window_log))?;
    // A call that fails does not say what it wrote. So no call gets more than the rest of one
    // block, and none gets anything while text from the block before may be waiting.
    let (mut wanted, mut full) = (1, false);
    Ok(stepped(Compression::Zstd, input, move |input, out| {
        let len = if full { 0 } else { input.len().min(wanted) };
        match decoder.run_on_buffers(&input[..len], out) {
            Ok(status) => {
                wanted = status.remaining.saturating_sub(BLOCK_HEADER_LEN).max(1);
                full = status.bytes_written == out.len();
                let ended = Ok(status.remaining == 0);
                Step { read: status.bytes_read, written: status.bytes_written, ended }
            }
            Err(error) => {
                let error = match error.to_string().to_lowercase() {
                    cause if cause.contains("too much memory") => {
                        window_limit("the zstd window's size")
                    }
                    cause => damaged(Compression::Zstd, cause),
                };
                Step { read: 0, written: 0, ended: Err(error) }
            }
        }
    }))
}
