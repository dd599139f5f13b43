//! zstd, bzip2, deflate64 and the LZMA family, each stepped through its library.

use std::io;

use liblzma::stream::{Action, Status, Stream};
use zstd::zstd_safe::{self, DCtx, DParameter, InBuffer, OutBuffer};

use super::stepped::{Step, stepped};
use super::{Compression, Decoder, damaged, needs};
use crate::error::Error;
use crate::input::can_allocate;

/// The largest zstd window or xz dictionary that is decoded: that of `zstd --long=31`. Memory is
/// used only as text fills it.
const MAX_WINDOW_LOG: u32 = 31;

fn window_limit(what: &'static str) -> io::Error {
    Error::Limit { what, limit: 1 << MAX_WINDOW_LOG }.into()
}

fn no_memory(compression: Compression) -> io::Error {
    Error::out_of_memory(&format!("the {} decoder's window", compression.name())).into()
}

pub(super) fn bzip2() -> io::Result<Box<dyn Decoder>> {
    const STATE_LEN: usize = 128 << 10;

    // The library panics if it cannot have its state, so the memory is asked for here first.
    if !can_allocate(STATE_LEN) {
        return Err(no_memory(Compression::Bzip2));
    }
    let mut decoder = bzip2::Decompress::new(false);
    Ok(stepped(Compression::Bzip2.name(), move |input, out| {
        let before = [decoder.total_in(), decoder.total_out()];
        let ended = match decoder.decompress(input, out) {
            Ok(bzip2::Status::MemNeeded) => Err(no_memory(Compression::Bzip2)),
            Ok(status) => Ok(status == bzip2::Status::StreamEnd),
            Err(_) => Err(damaged(Compression::Bzip2, "invalid data or wrong checksum")),
        };
        Step::between(before, [decoder.total_in(), decoder.total_out()], ended)
    }))
}

/// xz, lzip or `.lzma`.
pub(super) fn lzma(compression: Compression) -> io::Result<Box<dyn Decoder>> {
    let limit = 1 << MAX_WINDOW_LOG;
    let stream = match compression {
        Compression::Xz => Stream::new_stream_decoder(limit, 0),
        Compression::Lzip => Stream::new_lzip_decoder(limit, 0),
        _ => Stream::new_lzma_decoder(limit),
    };
    let mut stream = stream.map_err(|_| no_memory(compression))?;
    Ok(stepped(compression.name(), move |input, out| {
        step_lzma(compression, &mut stream, input, out)
    }))
}

/// LZMA as zip has it. `len` is the length of the text, unless the stream has a mark at its end.
pub(in crate::input) fn zip_lzma(len: Option<u64>) -> io::Result<Box<dyn Decoder>> {
    /// A version and a length, and then the first five bytes of a `.lzma` header.
    const HEADER_LEN: usize = 9;

    let compression = Compression::Lzma;
    let stream = Stream::new_lzma_decoder(1 << MAX_WINDOW_LOG);
    let mut stream = stream.map_err(|_| no_memory(compression))?;
    let mut header = Vec::new();
    Ok(stepped("zip", move |input, out| {
        if header.len() >= HEADER_LEN {
            return step_lzma(compression, &mut stream, input, out);
        }
        let read = input.len().min(HEADER_LEN - header.len());
        header.extend_from_slice(&input[..read]);
        let mut ended = Ok(false);
        if header.len() == HEADER_LEN {
            header.extend(len.unwrap_or(u64::MAX).to_le_bytes());
            ended = step_lzma(compression, &mut stream, &header[4..], out).ended;
        }
        Step { read, written: 0, ended }
    }))
}

fn step_lzma(compression: Compression, stream: &mut Stream, input: &[u8], out: &mut [u8]) -> Step {
    use liblzma::stream::Error::{Format, Mem, MemLimit, Options};

    let before = [stream.total_in(), stream.total_out()];
    let ended = match (stream.process(input, out, Action::Run), compression) {
        (Ok(status), _) => Ok(status == Status::StreamEnd),
        (Err(MemLimit), _) => Err(window_limit("the xz dictionary's size")),
        (Err(Mem), _) => Err(no_memory(compression)),
        (Err(Options), Compression::Xz) => Err(needs(compression, "a filter that is not known")),
        (Err(Options), Compression::Lzip) => Err(needs(compression, "a later version of lzip")),
        (Err(Format | Options), Compression::Lzma) => {
            Err(needs(compression, "more than 4 bits of context for a literal"))
        }
        (Err(_), _) => Err(damaged(compression, "invalid data or wrong checksum")),
    };
    Step::between(before, [stream.total_in(), stream.total_out()], ended)
}

pub(super) fn zstd() -> io::Result<Box<dyn Decoder>> {
    const BLOCK_HEADER_LEN: usize = 3;

    let mut decoder = DCtx::try_create().ok_or_else(|| no_memory(Compression::Zstd))?;
    let window_log = if usize::BITS < 64 { MAX_WINDOW_LOG - 1 } else { MAX_WINDOW_LOG };
    decoder.set_parameter(DParameter::WindowLogMax(window_log)).map_err(zstd_error)?;
    // A call that fails does not say what it wrote. So no call gets more than the rest of one
    // block, and none gets anything while text from the block before may be waiting.
    let mut wanted = 1;
    let mut full = false;
    Ok(stepped(Compression::Zstd.name(), move |input, out| {
        let room = out.len();
        let len = if full { 0 } else { input.len().min(wanted) };
        let mut input = InBuffer::around(&input[..len]);
        let mut out = OutBuffer::around(out);
        match decoder.decompress_stream(&mut out, &mut input) {
            Ok(remaining) => {
                wanted = remaining.saturating_sub(BLOCK_HEADER_LEN).max(1);
                full = out.pos() == room;
                Step { read: input.pos(), written: out.pos(), ended: Ok(remaining == 0) }
            }
            Err(code) => Step { read: 0, written: 0, ended: Err(zstd_error(code)) },
        }
    }))
}

fn zstd_error(code: usize) -> io::Error {
    match zstd_safe::get_error_name(code).to_lowercase() {
        cause if cause.contains("too much memory") => window_limit("the zstd window's size"),
        cause if cause.contains("not enough memory") => no_memory(Compression::Zstd),
        cause if cause.contains("dictionary mismatch") => {
            needs(Compression::Zstd, "the dictionary that it was made with")
        }
        cause => damaged(Compression::Zstd, cause),
    }
}

/// Deflate with a window of 64 KiB, which Windows uses for large files in zip. Its library reads
/// ahead, so the input must end where the stream does.
pub(in crate::input) fn deflate64() -> Box<dyn Decoder> {
    let mut decoder = Box::new(deflate64::InflaterManaged::new());
    stepped("zip", move |input, out| {
        let result = decoder.inflate(input, out);
        let ended = match result.data_error {
            true => Err(Error::foreign("zip", "it cannot be decoded").into()),
            false => Ok(decoder.finished() && !decoder.errored()),
        };
        Step { read: result.bytes_consumed, written: result.bytes_written, ended }
    })
}
