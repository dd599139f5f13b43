//! Raw deflate (RFC 1951), for text that is too short to repay a dictionary.

use flate2::{Compress, Compression, Decompress, FlushCompress, FlushDecompress, Status};

use crate::error::Corruption;

/// `text` as one deflate stream, at a `level` from 1 to 9.
pub(crate) fn compress(text: &[u8], level: u32) -> Vec<u8> {
    let mut compressor = Compress::new(Compression::new(level), false);
    let mut out = Vec::new();
    loop {
        out.reserve(text.len() / 2 + 64);
        let rest = &text[compressor.total_in() as usize..];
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
