//! The seam between the archive writer and the methods.

use std::ops::Range;

use rayon::prelude::*;

use crate::bits::BitWriter;
use crate::error::Result;

/// A stretch of text that the writer has cut into blocks, and those into pieces.
///
/// A piece is the part of one member that lies in one block. Each is parsed on its own.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Run<'a> {
    pub text: &'a [u8],
    /// The pieces of each block, as ranges of `text`: in order, some maybe empty. There are no
    /// gaps in a block, and none between blocks unless the text is a skeleton.
    pub blocks: &'a [Vec<Range<usize>>],
}

/// What a compressor is told of the skeletons that it is about to get.
#[derive(Clone, Copy)]
pub(crate) struct Skeleton {
    /// How many bytes of text each byte stands for.
    pub byte_lens: [u32; 256],
    /// Whether fields are only a small part of the text, as in a log of stack traces.
    pub is_sparse: bool,
}

/// A trained dictionary, ready to parse text with.
pub(crate) trait Encoder: Send + Sync {
    /// Bits per codeword; 8 for the bytes of a variable-length code.
    fn width(&self) -> u32;

    /// The body of the dictionary frame.
    fn store(&self) -> Vec<u8>;

    /// Appends the codewords of one piece, which is not empty; `false` if it cannot be coded.
    fn encode(&self, text: &[u8], codewords: &mut Vec<u32>) -> bool;
}

/// The body of one block: its codewords, and then any columns.
#[derive(Debug)]
pub(crate) struct Packed {
    pub bytes: Vec<u8>,
    /// How many codewords belong to each piece.
    pub counts: Vec<u32>,
    /// How many bytes of columns belong to each piece. Empty if the dictionary has no layout.
    pub column_lens: Vec<u32>,
}

impl Packed {
    /// Parses and packs the `pieces` of `text`.
    pub fn encode(encoder: &dyn Encoder, text: &[u8], pieces: &[Range<usize>]) -> Option<Self> {
        let (mut writer, mut codewords, mut counts) =
            (BitWriter::default(), Vec::new(), Vec::new());
        let width = encoder.width();
        for piece in pieces {
            codewords.clear();
            if !piece.is_empty() && !encoder.encode(&text[piece.clone()], &mut codewords) {
                return None;
            }
            codewords.iter().for_each(|&codeword| writer.put(codeword, width));
            counts.push(codewords.len() as u32);
        }
        Some(Self { bytes: writer.finish(), counts, column_lens: Vec::new() })
    }
}

/// What a compressor hands back, in the order it goes into the archive.
#[derive(Debug)]
pub(crate) enum Output {
    /// Serves every block up to the next dictionary, in this run and in later ones.
    Dictionary { width: u32, body: Vec<u8> },
    /// The run's next block; `None` to store its text as it is.
    Block(Option<Packed>),
}

/// A method's writing half. It runs inside a rayon pool, whose size must not change its output.
pub(crate) trait Compressor: Send {
    /// How much text it wants at a time. Every run but the last is about this long.
    fn run_len(&self) -> usize;

    /// Drops the dictionary of earlier runs, because the runs to come are of another kind: either
    /// plain text, or a skeleton.
    fn start_afresh(&mut self, _skeleton: Option<Skeleton>) {}

    /// Returns one [`Output::Block`] for each block of `run`, and dictionaries where it likes.
    fn compress(&mut self, run: Run) -> Result<Vec<Output>>;
}

/// The plain way to compress: train a dictionary on each run, then parse its blocks in parallel.
pub(crate) struct PerRun<F> {
    pub run_len: usize,
    /// Trains on a run's text, which is not empty.
    pub train: F,
}

impl<E: Encoder, F: FnMut(&[u8]) -> Result<E> + Send> Compressor for PerRun<F> {
    fn run_len(&self) -> usize {
        self.run_len
    }

    fn compress(&mut self, run: Run) -> Result<Vec<Output>> {
        if run.text.is_empty() {
            return Ok(run.blocks.iter().map(|_| Output::Block(None)).collect());
        }
        let encoder = (self.train)(run.text)?;
        let mut outputs =
            vec![Output::Dictionary { width: encoder.width(), body: encoder.store() }];
        let encode = |pieces: &Vec<_>| Output::Block(Packed::encode(&encoder, run.text, pieces));
        outputs.par_extend(run.blocks.par_iter().map(encode));
        Ok(outputs)
    }
}
