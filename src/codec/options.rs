//! How to compress.

use super::Method;
use crate::kernel::Kernel;

/// How a [`Writer`](crate::Writer) compresses. Start from `default()` and set what differs.
///
/// The same text and options give the same archive, whatever `threads` is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CompressOptions {
    /// How the dictionary is made.
    pub method: Method,
    /// The version of the format: 1, which every release reads, or 2. `None`, the default, means 2
    /// for Re-Pair, and 1 for the other methods.
    pub format: Option<u32>,
    /// From 1, the quickest, to 9, the smallest; 6 by default. Only Re-Pair has levels.
    pub level: u32,
    /// Bits per codeword, or `None` to let the method choose.
    pub bits: Option<u32>,
    /// The most text in a block, from 1 byte to 4 MiB; 512 KiB by default.
    pub block_len: usize,
    /// How many threads to use; 0, the default, means one for each core.
    pub threads: usize,
    /// The most text to train on at a time, for a writer that is short of memory.
    pub(crate) max_run_len: usize,
    /// Lets tests reach the codeword paths with text too short to shrink.
    pub(crate) always_encode: bool,
    /// Lets tests reach the columns with text too short to gain by them.
    pub(crate) always_lift: bool,
    /// Tests set this to run every kernel.
    pub(crate) kernel: Kernel,
}

impl Default for CompressOptions {
    fn default() -> Self {
        Self {
            method: Method::Repair,
            format: None,
            level: 6,
            bits: None,
            block_len: 512 << 10,
            threads: 0,
            max_run_len: usize::MAX,
            always_encode: false,
            always_lift: false,
            kernel: Kernel::default(),
        }
    }
}

impl CompressOptions {
    /// The version of the format to write.
    pub(crate) fn version(&self) -> u32 {
        self.format.unwrap_or(if self.method == Method::Repair { 2 } else { 1 })
    }
}
