//! Methods: from text to a dictionary and codewords, and back.
//!
//! Writing, a method is a [`Compressor`]; most are just a function that trains an [`Encoder`].
//! Reading, it is a [`Model`]. `method.rs` is the one place that lists them.

mod aifv;
mod aivf;
mod alphabet;
mod codebook;
mod lzt;
mod mdl;
mod method;
mod options;
mod packing;
pub(crate) mod parse;
mod repair;
mod run;
mod stvf;
#[cfg(test)]
mod tests;
mod trained;
mod tree;
mod tunstall;
mod vma;

pub(crate) use codebook::{Code, Codebook, Symbols, TreeCode, with_symbols};
pub use method::Method;
pub use options::CompressOptions;
pub(crate) use packing::{Codewords, Unpacked};
pub(crate) use run::{Compressor, Encoder, Output, Packed, PerRun, Run, Skeleton};

use crate::error::Corruption;

/// The narrowest codeword, in bits.
pub(crate) const MIN_WIDTH: u32 = 8;
/// The widest codeword, in bits.
pub(crate) const MAX_WIDTH: u32 = 20;

/// What a dictionary frame holds, checked and ready to read blocks with.
pub(crate) enum Model {
    /// Codewords name phrases, and can be searched as they are.
    Fixed(Codebook),
    /// The "codewords" are the bytes of a variable-length code, and must be decoded.
    Variable(Box<dyn Decoder>),
}

/// Decodes a variable-length code.
pub(crate) trait Decoder: Send + Sync {
    /// Appends the `len` bytes of text that the untrusted `bytes` stand for.
    fn decode(&self, bytes: &[u8], len: usize, out: &mut Vec<u8>) -> Result<(), Corruption>;
}
