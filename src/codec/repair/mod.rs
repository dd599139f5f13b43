//! Re-Pair-VF: frequent pairs of phrases become phrases, and every phrase has a codeword.
//!
//! A run is compressed in these steps, each with a file of its own. Blocks of `noise` are set
//! aside. If the last dictionary still serves (`coder`), the rest is parsed with it. If not, a
//! `seed` is grown on samples, the run is divided where it `drift`s, and each span `train`s the
//! seed into a dictionary. The `plan` holds what differs between levels.

mod batch;
mod coder;
mod drift;
mod exact;
mod grammar;
mod noise;
mod pairs;
mod plan;
mod prune;
mod seed;
#[cfg(test)]
mod tests;
mod text;
mod train;

use std::ops::Range;

use rayon::prelude::*;

use super::{CompressOptions, Compressor, Output, Packed, Run, Skeleton};
use crate::error::Result;
use coder::Coder;
use grammar::{Parse, codewords};
use plan::Plan;
use seed::Seed;
use text::{Text, stretch_count};

/// A dictionary can begin at this many places in a run at most, and no closer than `CELL_LEN`.
const MAX_CELLS: usize = 64;
const CELL_LEN: usize = 512 << 10;

/// The pieces of a block.
type Block<'a> = &'a [Range<usize>];

pub(super) fn compressor(options: &CompressOptions) -> Result<Box<dyn Compressor>> {
    let plan = Plan::new(options)?;
    Ok(Box::new(Repair { plan, plan_for_text: plan, current: None }))
}

struct Repair {
    /// The plan in force, and the one for text that is not a skeleton.
    plan: Plan,
    plan_for_text: Plan,
    /// The last dictionary that was handed out.
    current: Option<Coder>,
}

/// Blocks that share a dictionary.
struct Span {
    /// The dictionary and its stored form, unless it is the current one.
    dictionary: Option<(Coder, Vec<u8>)>,
    blocks: Vec<Packed>,
}

impl Compressor for Repair {
    fn run_len(&self) -> usize {
        self.plan.run_len
    }

    fn start_afresh(&mut self, skeleton: Option<Skeleton>) {
        let for_text = self.plan_for_text;
        self.plan = skeleton.map_or(for_text, |skeleton| for_text.for_skeleton(skeleton));
        self.current = None;
    }

    fn compress(&mut self, run: Run) -> Result<Vec<Output>> {
        let worth_coding = |pieces: &Vec<Range<usize>>| {
            let range =
                pieces.first().zip(pieces.last()).map(|(first, last)| first.start..last.end);
            range.is_some_and(|range| !range.is_empty() && !noise::is_noise(&run.text[range]))
        };
        let coded: Vec<bool> = run.blocks.par_iter().map(worth_coding).collect();
        let blocks = run.blocks.iter().zip(&coded).filter(|&(_, &coded)| coded);
        let blocks: Vec<Block> = blocks.map(|(pieces, _)| &pieces[..]).collect();

        let (mut outputs, mut coded) = (Vec::new(), coded.into_iter());
        for span in self.spans(run.text, &blocks)? {
            if let Some((coder, body)) = span.dictionary {
                outputs.push(Output::Dictionary { width: coder.width, body });
                self.current = Some(coder);
            }
            for packed in span.blocks {
                while coded.next() == Some(false) {
                    outputs.push(Output::Block(None));
                }
                outputs.push(Output::Block(Some(packed)));
            }
        }
        outputs.extend(coded.map(|_| Output::Block(None)));
        Ok(outputs)
    }
}

impl Repair {
    fn spans(&self, bytes: &[u8], blocks: &[Block]) -> Result<Vec<Span>> {
        if blocks.is_empty() {
            return Ok(Vec::new());
        }
        let (plan, text) = (&self.plan, Text::new(bytes, blocks));
        if let Some(coder) = self.current.as_ref().filter(|_| !plan.size_only)
            && coder.try_on(&text, plan).is_some_and(|trial| trial.serves)
        {
            return Ok(vec![self.keep(coder, &text, blocks)]);
        }
        let seed = Seed::new(&text, plan);
        let parse = text.parse(&seed.grammar.trie(plan.kernel), 1);
        let parts = self.divide(blocks, parse, &seed, text.len);
        let span = |(index, (blocks, parse)): (usize, (&[Block], Parse))| {
            let current = self.current.as_ref().filter(|_| index == 0);
            self.renew(&Text::new(bytes, blocks), blocks, &seed, parse, current)
        };
        parts.into_par_iter().with_max_len(1).enumerate().map(span).collect()
    }

    /// Divides `blocks` and their `parse` into the parts that get a dictionary each.
    fn divide<'a>(
        &self,
        blocks: &'a [Block<'a>],
        parse: Parse,
        seed: &Seed,
        text_len: usize,
    ) -> Vec<(&'a [Block<'a>], Parse)> {
        let cell_len = blocks.len().div_ceil((text_len / CELL_LEN).clamp(1, MAX_CELLS));
        if self.plan.samples_only() || cell_len == blocks.len() {
            return vec![(blocks, parse)];
        }
        let stretches = |blocks: &[Block]| blocks.iter().copied().map(stretch_count).sum::<usize>();
        let mut rest = &parse[..];
        let cell = |blocks| rest.split_off(..stretches(blocks)).unwrap_or_default();
        let cells: Vec<_> = blocks.chunks(cell_len).map(cell).collect();
        let spans = drift::divide(&cells, seed.grammar.len(), &self.plan);
        let mut parse = parse.into_iter();
        let part = |cells: Range<usize>| {
            let blocks = &blocks[cells.start * cell_len..blocks.len().min(cells.end * cell_len)];
            (blocks, parse.by_ref().take(stretches(blocks)).collect())
        };
        spans.into_iter().map(part).collect()
    }

    /// Trains a dictionary for `blocks`, and uses it unless the `current` one comes cheaper.
    fn renew(
        &self,
        text: &Text,
        blocks: &[Block],
        seed: &Seed,
        parse: Parse,
        current: Option<&Coder>,
    ) -> Result<Span> {
        let trained = train::train(text, seed, parse, &self.plan);
        let cost = codewords(&trained.parse) * trained.width as usize
            + trained.grammar.len() * self.plan.renewal_bits(trained.width);
        if let Some(coder) = current
            && coder.try_on(text, &self.plan).is_some_and(|trial| trial.bits <= cost + cost / 64)
        {
            drop(trained);
            return Ok(self.keep(coder, text, blocks));
        }
        let (coder, body, parse) = Coder::new(trained, text.len)?;
        Ok(Span { blocks: coder.pack(blocks, &parse), dictionary: Some((coder, body)) })
    }

    fn keep(&self, coder: &Coder, text: &Text, blocks: &[Block]) -> Span {
        let parse = text.parse(coder.trie(self.plan.kernel), self.plan.beam);
        Span { dictionary: None, blocks: coder.pack(blocks, &parse) }
    }
}
