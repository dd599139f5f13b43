//! A decoder for one stream of each of the other tools' compressions.

#[cfg(feature = "formats")]
mod blocks;
#[cfg(feature = "formats")]
mod brotli;
#[cfg(feature = "formats")]
mod libraries;
#[cfg(feature = "formats")]
mod lz4;
pub(super) mod lzw;
#[cfg(feature = "formats")]
mod snappy;
mod stepped;

use std::io;

use super::buffer::Input;
use super::signature::Compression;
use crate::error::Error;
#[cfg(feature = "formats")]
pub(super) use {
    libraries::{deflate64, zip_lzma},
    stepped::deflate,
};

/// Decodes one stream, and reads nothing past its end.
pub(super) trait Decoder {
    /// Gives more text, waiting for input only if it has none to give. It gives 0 at the stream's
    /// end, and an error if the stream has none. All text that can be decoded comes before an error.
    ///
    /// It may be called again after a pause, but not after any other error. `out` is not empty.
    fn read(&mut self, input: &mut Input, out: &mut [u8]) -> io::Result<usize>;
}

/// A decoder for a stream that begins with the next byte of the input.
pub(super) fn open(compression: Compression) -> io::Result<Box<dyn Decoder>> {
    match compression {
        Compression::Gzip => Ok(stepped::gzip()),
        Compression::Zlib => Ok(stepped::zlib()),
        Compression::Compress => Ok(lzw::open(None)),
        #[cfg(feature = "formats")]
        Compression::Zstd => libraries::zstd(),
        #[cfg(feature = "formats")]
        Compression::Xz | Compression::Lzma | Compression::Lzip => libraries::lzma(compression),
        #[cfg(feature = "formats")]
        Compression::Bzip2 => libraries::bzip2(),
        #[cfg(feature = "formats")]
        Compression::Lz4 => Ok(lz4::open()),
        #[cfg(feature = "formats")]
        Compression::Snappy => Ok(snappy::open()),
        #[cfg(feature = "formats")]
        Compression::Brotli => Ok(brotli::open()),
        #[cfg(not(feature = "formats"))]
        _ => Err(super::needs_feature(compression.name()).into()),
    }
}

/// What came of decoding the start of what may be a stream.
pub(super) struct Trial {
    /// The start of its text.
    pub text: Vec<u8>,
    /// Its length if it ended; `None` if it was sound as far as it was decoded.
    pub ended: io::Result<Option<usize>>,
}

/// A trial stops when it has this much text.
pub(super) const TRIAL_TEXT_LEN: usize = 256 << 10;

/// Decodes `bytes`, which may be any part of a stream from its start, to see if they are one.
pub(super) fn try_out(compression: Compression, bytes: &[u8]) -> Trial {
    const STEP_LEN: usize = 4 << 10;

    let mut reader = bytes;
    let mut input = Input::new(&mut reader);
    let mut text = Vec::new();
    let ended = open(compression).and_then(|mut decoder| {
        let mut out = [0; STEP_LEN];
        while text.len() < TRIAL_TEXT_LEN {
            match decoder.read(&mut input, &mut out) {
                Ok(0) => return Ok(Some(input.position() as usize)),
                Ok(len) => text.extend_from_slice(&out[..len]),
                Err(_) if input.has_ended() => break,
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    });
    Trial { text, ended }
}

fn damaged(compression: Compression, cause: impl ToString) -> io::Error {
    Error::foreign(compression.name(), cause).into()
}

pub(super) fn cut_short(compression: Compression) -> io::Error {
    Error::cut_short(compression.name()).into()
}

/// The stream may be valid, but it takes `what` to decode it.
fn needs(compression: Compression, what: impl ToString) -> io::Error {
    Error::needs(compression.name(), what).into()
}
