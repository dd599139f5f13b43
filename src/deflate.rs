//! Raw deflate (RFC 1951), for text that is too short to repay a dictionary.

use flate2::{Compress, Compression, Decompress, FlushCompress, FlushDecompress, Status};

use crate::error::Corruption;

/// How far back a deflate stream can copy from.
pub(crate) const WINDOW_LEN: usize = 32 << 10;

fn window(before: &[u8]) -> &[u8] {
    &before[before.len().saturating_sub(WINDOW_LEN)..]
}

/// `text` as one deflate stream, at a `level` from 1 to 9.
pub(crate) fn compress(text: &[u8], level: u32) -> Vec<u8> {
    compress_after(&[], text, level)
}

/// As [`compress`], but the stream may also copy from the text `before` it.
pub(crate) fn compress_after(before: &[u8], text: &[u8], level: u32) -> Vec<u8> {
    let mut compressor = Compress::new(Compression::new(level), false);
    if !before.is_empty() {
        compressor.set_dictionary(window(before)).expect("a fresh raw stream takes a dictionary");
    }
    // Some versions of zlib count a dictionary as input.
    let skipped = compressor.total_in();
    let mut out = Vec::new();
    loop {
        out.reserve(text.len() / 2 + 64);
        let rest = &text[(compressor.total_in() - skipped) as usize..];
        let status = compressor.compress_vec(rest, &mut out, FlushCompress::Finish);
        if status.expect("deflating into a buffer with room cannot fail") == Status::StreamEnd {
            return out;
        }
    }
}

/// Appends the `len` bytes of text that the untrusted `bytes`, one whole stream, stand for.
pub(crate) fn decompress(bytes: &[u8], len: usize, out: &mut Vec<u8>) -> Result<(), Corruption> {
    let start = out.len();
    // With a byte to spare, the end of the stream is reached, and text that is too long shows.
    out.resize(start + len + 1, 0);
    let mut decompressor = Decompress::new(false);
    let status = decompressor.decompress(bytes, &mut out[start..], FlushDecompress::Finish);
    out.pop();
    let is_exact =
        decompressor.total_in() == bytes.len() as u64 && decompressor.total_out() == len as u64;
    if is_exact && matches!(status, Ok(Status::StreamEnd)) {
        Ok(())
    } else {
        Err(Corruption::Counts)
    }
}

/// What the untrusted `bytes` stand for, which is at most `max_len` bytes. They are one whole stream
/// that may copy from the text `before` it.
pub(crate) fn decompress_after(
    before: &[u8],
    bytes: &[u8],
    max_len: usize,
) -> Result<Vec<u8>, Corruption> {
    let mut decompressor = Decompress::new(false);
    if !before.is_empty() {
        decompressor.set_dictionary(window(before)).map_err(|_| Corruption::Counts)?;
    }
    let mut out = Vec::with_capacity(max_len + 1);
    let status = decompressor.decompress_vec(bytes, &mut out, FlushDecompress::Finish);
    let fits = decompressor.total_in() == bytes.len() as u64 && out.len() <= max_len;
    if fits && matches!(status, Ok(Status::StreamEnd)) { Ok(out) } else { Err(Corruption::Counts) }
}
