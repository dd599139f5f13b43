//! The stage of the writer that lifts [fields](crate::fields) out of the text.
//!
//! Whatever codes the text, be it Re-Pair for a run or deflate for a flush, sees only the skeleton.
//! This stage puts the layout in front of the dictionary, and the columns behind each block.

use std::ops::Range;

use rayon::prelude::*;

use crate::codec::{CompressOptions, Compressor, Method, Output, Packed, Run};
use crate::error::Result;
use crate::fields::{Effort, Extracted, Extractor, Layout, learn};
use crate::kernel::Kernel;
use crate::parallel::prefer_huge_pages;

/// One block, parted into its skeleton and its columns.
pub(super) struct Parted {
    /// Where the skeleton of each piece is. The first starts where the block's text does.
    pub pieces: Vec<Range<usize>>,
    /// The columns of all the pieces, and how many bytes of them each piece has.
    columns: Vec<u8>,
    column_lens: Vec<u32>,
}

impl Parted {
    /// Parts the `pieces` of `text`, and writes their skeletons end to end into `room`, which is as
    /// long as the pieces are.
    pub fn new(
        extractor: &Extractor,
        kernel: Kernel,
        text: &[u8],
        pieces: &[Range<usize>],
        scratch: &mut Extracted,
        room: &mut [u8],
    ) -> Self {
        let mut parted = Self { pieces: Vec::new(), columns: Vec::new(), column_lens: Vec::new() };
        let mut used = 0;
        for piece in pieces {
            let before = parted.columns.len();
            let text = &text[piece.clone()];
            let len =
                extractor.extract(kernel, text, scratch, &mut room[used..], &mut parted.columns);
            let start = pieces[0].start + used;
            parted.pieces.push(start..start + len);
            parted.column_lens.push((parted.columns.len() - before) as u32);
            used += len;
        }
        parted
    }

    /// Completes the body of the block, given its skeleton as it was coded.
    pub fn add_columns(self, packed: &mut Packed) {
        packed.bytes.extend(self.columns);
        packed.column_lens = self.column_lens;
    }
}

/// The body of a dictionary frame: the `layout`, if there is one, and then the stored `phrases`.
pub(super) fn dictionary_body(layout: Option<&Layout>, phrases: &[u8]) -> Vec<u8> {
    let mut body = Vec::new();
    layout.iter().for_each(|layout| layout.store(&mut body));
    body.extend_from_slice(phrases);
    body
}

/// Lifts the fields out of each run that gains by it, and has a compressor code the rest.
pub(super) struct Lifter {
    /// `None` if the format or the method has no fields.
    effort: Option<Effort>,
    kernel: Kernel,
    /// What the compressor's dictionary was trained under; `None` if that was the text as it is.
    extractor: Option<Extractor>,
    /// Each block's skeleton starts where its text does in the run.
    skeleton: Vec<u8>,
}

impl Lifter {
    pub fn new(options: &CompressOptions) -> Self {
        // The levels that go for size lift any field that saves a little.
        let (max_chunks, thinning, field_price) = match options.level {
            ..=2 => (64, 64, 2.0),
            3..=6 => (128, 32, 2.0),
            7.. => (512, 8, 0.5),
        };
        let effort = Effort {
            max_chunks,
            thinning,
            field_price,
            piece_len: options.block_len,
            lift_all: options.always_lift,
        };
        let has_fields = options.version() >= 2 && options.method == Method::Repair;
        Self {
            effort: has_fields.then_some(effort),
            kernel: options.kernel,
            extractor: None,
            skeleton: Vec::new(),
        }
    }

    /// The layout of the dictionaries that the last run was given.
    pub fn layout(&self) -> Option<&Layout> {
        self.extractor.as_ref().map(Extractor::layout)
    }

    /// What `compressor` makes of the skeleton of `run`, with the columns added to each block.
    pub fn compress(&mut self, compressor: &mut dyn Compressor, run: Run) -> Result<Vec<Output>> {
        let had_fields = self.extractor.is_some();
        let learn = |effort| learn(run.text, &run.blocks.concat(), effort, self.extractor.take());
        let Some((extractor, is_same)) = self.effort.and_then(learn) else {
            if had_fields {
                compressor.start_afresh(None);
                self.skeleton = Vec::new();
            }
            return compressor.compress(run);
        };
        if !is_same {
            compressor.start_afresh(Some(extractor.layout().lens()));
        }
        let parted = self.part(&extractor, run);
        self.extractor = Some(extractor);
        let blocks: Vec<_> = parted.iter().map(|block| block.pieces.clone()).collect();
        let mut outputs = compressor.compress(Run { text: &self.skeleton, blocks: &blocks })?;
        let coded = outputs.iter_mut().filter_map(|output| match output {
            Output::Block(packed) => Some(packed),
            Output::Dictionary { .. } => None,
        });
        for (packed, parted) in coded.zip(parted) {
            if let Some(packed) = packed {
                parted.add_columns(packed);
            }
        }
        Ok(outputs)
    }

    fn part(&mut self, extractor: &Extractor, run: Run) -> Vec<Parted> {
        if self.skeleton.len() < run.text.len() {
            // Fresh zeroed memory costs nothing until it is used, unlike `resize`.
            self.skeleton = vec![0; run.text.len()];
            prefer_huge_pages(&mut self.skeleton);
        }
        let mut rest = self.skeleton.as_mut_slice();
        let mut room_for = |pieces: &[Range<usize>]| {
            rest.split_off_mut(..pieces.iter().map(Range::len).sum()).unwrap_or_default()
        };
        let blocks: Vec<_> = run.blocks.iter().map(|pieces| (pieces, room_for(pieces))).collect();
        let part = |scratch: &mut Extracted, (pieces, room): (&Vec<Range<usize>>, &mut [u8])| {
            Parted::new(extractor, self.kernel, run.text, pieces, scratch, room)
        };
        blocks.into_par_iter().map_init(Extracted::default, part).collect()
    }
}
