//! Re-Pair-VF on the skeleton of a text, with its [fields](crate::fields) in columns.

use std::ops::Range;

use rayon::prelude::*;

use super::Repair;
use crate::codec::{Compressor, Output, Run};
use crate::error::Result;
use crate::fields::{Effort, Extracted, Extractor, learn};
use crate::kernel::Kernel;
use crate::parallel::prefer_huge_pages;

/// Lifts the fields out of each run that gains by it, and passes the rest on to Re-Pair.
pub(super) struct WithFields {
    pub repair: Repair,
    pub effort: Effort,
    pub kernel: Kernel,
    /// What the current dictionary was trained under; `None` if that was the text as it is.
    pub extractor: Option<Extractor>,
    /// Each block's skeleton starts where its text does in the run.
    pub skeleton: Vec<u8>,
}

/// One block, parted.
struct Parted {
    /// Where the skeleton of each piece is.
    pieces: Vec<Range<usize>>,
    /// The columns of all the pieces, and how many bytes of them each has.
    columns: Vec<u8>,
    column_lens: Vec<u32>,
}

impl WithFields {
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
        let part_block =
            |scratch: &mut Extracted, (pieces, room): (&Vec<Range<usize>>, &mut [u8])| {
                let mut parted =
                    Parted { pieces: Vec::new(), columns: Vec::new(), column_lens: Vec::new() };
                let mut used = 0;
                for piece in pieces {
                    let before = parted.columns.len();
                    let text = &run.text[piece.clone()];
                    let len = extractor.extract(
                        self.kernel,
                        text,
                        scratch,
                        &mut room[used..],
                        &mut parted.columns,
                    );
                    let start = pieces[0].start + used;
                    parted.pieces.push(start..start + len);
                    parted.column_lens.push((parted.columns.len() - before) as u32);
                    used += len;
                }
                parted
            };
        blocks.into_par_iter().map_init(Extracted::default, part_block).collect()
    }
}

impl Compressor for WithFields {
    fn run_len(&self) -> usize {
        self.repair.run_len()
    }

    fn compress(&mut self, run: Run) -> Result<Vec<Output>> {
        let had_fields = self.extractor.is_some();
        let Some((extractor, is_same)) =
            learn(run.text, &run.blocks.concat(), self.effort, self.extractor.take())
        else {
            if had_fields {
                self.repair.start_afresh(None);
                self.skeleton = Vec::new();
            }
            return self.repair.compress(run);
        };
        if !is_same {
            self.repair.start_afresh(Some(extractor.layout().clone()));
        }
        let parted = self.part(&extractor, run);
        self.extractor = Some(extractor);
        let blocks: Vec<_> = parted.iter().map(|block| block.pieces.clone()).collect();
        let mut outputs = self.repair.compress(Run { text: &self.skeleton, blocks: &blocks })?;
        let coded = outputs.iter_mut().filter_map(|output| match output {
            Output::Block(packed) => Some(packed),
            Output::Dictionary { .. } => None,
        });
        for (packed, parted) in coded.zip(parted) {
            if let Some(packed) = packed {
                packed.bytes.extend(parted.columns);
                packed.column_lens = parted.column_lens;
            }
        }
        Ok(outputs)
    }
}
