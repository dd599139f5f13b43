//! The stage of the writer that lifts [fields](crate::fields) out of the text.
//!
//! Whatever codes the text, be it Re-Pair for a run or deflate for a flush, sees only the skeleton.
//! This stage puts the layout in front of the dictionary, and the columns behind each block.

use std::ops::Range;

use rayon::prelude::*;

use crate::codec::{CompressOptions, Compressor, Method, Output, Packed, Run, Skeleton};
use crate::error::Result;
use crate::fields::{Effort, Extracted, Extractor, Layout, Reader, Scratch, learn};
use crate::kernel::Kernel;
use crate::parallel::Spares;

/// Fields are sparse if lifting them takes less than one byte in this many out of the text.
const SPARSE: usize = 20;

/// One block, parted into its skeleton and its columns.
pub(super) struct Parted {
    /// Where the skeleton of each piece is. The first starts where the block's text does.
    pub pieces: Vec<Range<usize>>,
    /// The columns of all the pieces, and how many bytes of them each piece has.
    columns: Vec<u8>,
    column_lens: Vec<u32>,
}

impl Parted {
    /// Parts the `pieces`, whose text is all of `block`, and overwrites the start of that with
    /// their skeletons.
    pub fn new(
        extractor: &Extractor,
        kernel: Kernel,
        block: &mut [u8],
        pieces: &[Range<usize>],
        scratch: &mut Extracted,
    ) -> Self {
        let mut parted = Self { pieces: Vec::new(), columns: Vec::new(), column_lens: Vec::new() };
        let mut used = 0;
        for piece in pieces {
            let before = parted.columns.len();
            let text = &block[piece.start - pieces[0].start..][..piece.len()];
            let skeleton = extractor.extract(kernel, text, scratch, &mut parted.columns);
            block[used..][..skeleton.len()].copy_from_slice(skeleton);
            let start = pieces[0].start + used;
            parted.pieces.push(start..start + skeleton.len());
            parted.column_lens.push((parted.columns.len() - before) as u32);
            used += skeleton.len();
        }
        parted
    }

    /// Completes the body of the block, given its skeleton as it was coded.
    pub fn add_columns(&self, packed: &mut Packed) {
        packed.bytes.extend_from_slice(&self.columns);
        packed.column_lens.clone_from(&self.column_lens);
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
    /// The blocks of the last run, if its fields were lifted.
    parted: Vec<Parted>,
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
            kernel: options.kernel,
        };
        let has_fields = options.version() >= 2 && options.method == Method::Repair;
        Self {
            effort: has_fields.then_some(effort),
            kernel: options.kernel,
            extractor: None,
            parted: Vec::new(),
        }
    }

    /// The layout of the dictionaries that the last run was given.
    pub fn layout(&self) -> Option<&Layout> {
        self.extractor.as_ref().map(Extractor::layout)
    }

    /// What `compressor` makes of the skeleton of a run, with the columns added to each block.
    ///
    /// The skeleton overwrites the run's `text`, since fresh memory for it would take a tenth of
    /// the time. [`restore`](Self::restore) gives the text of a block back.
    pub fn compress(
        &mut self,
        compressor: &mut dyn Compressor,
        text: &mut [u8],
        blocks: &[Vec<Range<usize>>],
    ) -> Result<Vec<Output>> {
        self.parted.clear();
        let had_fields = self.extractor.is_some();
        let learn = |effort| learn(text, &blocks.concat(), effort, self.extractor.take());
        let Some((extractor, is_same)) = self.effort.and_then(learn) else {
            if had_fields {
                compressor.start_afresh(None);
            }
            return compressor.compress(Run { text, blocks });
        };
        self.parted = self.part(&extractor, text, blocks);
        let blocks: Vec<_> = self.parted.iter().map(|block| block.pieces.clone()).collect();
        if !is_same {
            let len: usize = blocks.iter().flatten().map(Range::len).sum();
            let is_sparse = text.len() - len < text.len() / SPARSE;
            compressor
                .start_afresh(Some(Skeleton { byte_lens: extractor.layout().lens(), is_sparse }));
        }
        self.extractor = Some(extractor);
        let mut outputs = compressor.compress(Run { text, blocks: &blocks })?;
        let coded = outputs.iter_mut().filter_map(|output| match output {
            Output::Block(packed) => Some(packed),
            Output::Dictionary { .. } => None,
        });
        for (packed, parted) in coded.zip(&self.parted) {
            if let Some(packed) = packed {
                parted.add_columns(packed);
            }
        }
        Ok(outputs)
    }

    fn part(
        &self,
        extractor: &Extractor,
        mut text: &mut [u8],
        blocks: &[Vec<Range<usize>>],
    ) -> Vec<Parted> {
        let mut text_of = |pieces: &[Range<usize>]| {
            text.split_off_mut(..pieces.iter().map(Range::len).sum()).unwrap_or_default()
        };
        let blocks: Vec<_> = blocks.iter().map(|pieces| (pieces, text_of(pieces))).collect();
        // The threads' scratch memory is large, so each task takes over that of an earlier one.
        let spares = Spares::default();
        let part = |(pieces, block): (&Vec<Range<usize>>, &mut [u8])| {
            let mut scratch = spares.take();
            let parted = Parted::new(extractor, self.kernel, block, pieces, &mut scratch);
            spares.keep(scratch);
            parted
        };
        blocks.into_par_iter().map(part).collect()
    }

    /// Undoes what [`compress`](Self::compress) did to the `text` of the block with this `index`.
    pub fn restore(&self, index: usize, text: &mut [u8]) -> Result<()> {
        let (Some(layout), Some(parted)) = (self.layout(), self.parted.get(index)) else {
            return Ok(());
        };
        let mut block = Vec::new();
        let mut scratch = Scratch::default();
        let mut rest = &parted.columns[..];
        for (piece, &len) in parted.pieces.iter().zip(&parted.column_lens) {
            let start = block.len();
            text[piece.clone()].iter().for_each(|&byte| layout.spell(byte, &mut block));
            let columns = rest.split_off(..len as usize).unwrap_or_default();
            Reader::open(layout, columns, block.len() - start, self.kernel, &mut scratch)
                .and_then(|mut reader| reader.fill_all(&mut block, start))
                .map_err(|cause| cause.at(0))?;
        }
        text[parted.pieces[0].start..][..block.len()].copy_from_slice(&block);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::parse::stretches;
    use crate::fields::tests::sample_log;

    #[test]
    fn the_text_of_each_block_comes_back_after_its_skeleton_has_overwritten_it() {
        let mut rng = fastrand::Rng::with_seed(1);
        let options = CompressOptions { always_lift: true, ..CompressOptions::default() };
        let mut overwritten = 0;
        for _ in 0..10 {
            let log = sample_log(&mut rng, 100);
            let blocks: Vec<Vec<_>> = stretches(0..log.len(), 1000)
                .map(|block| stretches(block, rng.usize(100..2000)).collect())
                .collect();
            let mut compressor = options.method.compressor(&options).unwrap();
            let mut lifter = Lifter::new(&options);
            let mut text = log.clone();
            lifter.compress(&mut *compressor, &mut text, &blocks).unwrap();
            overwritten += usize::from(text != log);
            (0..blocks.len()).for_each(|index| lifter.restore(index, &mut text).unwrap());
            assert_eq!(text, log);
        }
        assert!(overwritten > 5);
    }
}
