//! The stages of a search, one at a time, for benchmarks.

use super::Query;
use super::lift::{Recipe, Table};
use super::plan::Plan;
use crate::archive::{Archive, Body};
use crate::codec::parse::{MAX_STRETCH_LEN, Trie, stretches};
use crate::codec::{Model, Symbols, Unpacked};
use crate::dictionary::Dictionary;
use crate::kernel::Kernel;

/// The first dictionary of an archive, and the codewords and text of the blocks that use it.
pub struct Stages {
    dictionary: Dictionary,
    symbols: Vec<u16>,
    /// The text.
    pub text: Vec<u8>,
}

impl Stages {
    /// `None` unless the archive starts with a dictionary of at most 16 bits that hides nothing
    /// and has no fields.
    pub fn new(archive: &Archive) -> Option<Self> {
        let blocks: Vec<_> = archive.walk().ok()?.collect::<Result<_, _>>().ok()?;
        let model = blocks.first()?.model.clone()?;
        let Model::Fixed(codebook) = model.get().ok()? else {
            return None;
        };
        let (mut symbols, mut text, mut buffer, mut scratch) =
            (Vec::new(), Vec::new(), Vec::new(), Unpacked::default());
        let same = |offset| offset == model.frame.offset;
        for block in blocks
            .iter()
            .take_while(|block| block.model.as_ref().is_some_and(|model| same(model.frame.offset)))
        {
            let body = block.frame.body(&mut buffer).ok()?;
            for piece in &block.pieces {
                block.decode(body, piece, &mut scratch, &mut text).ok()?;
                let Body::Phrases(_, codewords) = block.body(body, piece).ok()? else { continue };
                let Ok(Symbols::Narrow(ids)) =
                    codebook.symbols(codewords, piece.facts.len as usize, &mut scratch)
                else {
                    return None;
                };
                symbols.extend_from_slice(ids);
            }
        }
        Some(Self {
            dictionary: Dictionary::new(codebook.dictionary.rules().to_vec()).ok()?,
            symbols,
            text,
        })
    }

    /// The number of phrases in the dictionary.
    pub fn phrases(&self) -> usize {
        self.dictionary.len()
    }

    /// The names of the kernels that this CPU can run.
    pub fn kernels() -> impl Iterator<Item = &'static str> {
        Kernel::available().map(Kernel::name)
    }

    fn table(&self, plan: &Plan, kernel: &str) -> Option<Table> {
        let kernel = Kernel::available().find(|available| available.name() == kernel)?;
        Recipe { kernel, ..plan.recipe()? }.lift(&self.dictionary, &[])
    }

    /// A function that builds the table of `query`, and says whether it could.
    pub fn lifter(&self, query: &Query, kernel: &'static str) -> impl Fn() -> bool {
        let plan = Plan::new(&query.0, &Default::default());
        move || self.table(&plan, kernel).is_some()
    }

    /// A function that counts the lines that `query` selects, with its table built already.
    pub fn scanner(&self, query: &Query) -> Option<impl FnMut() -> u64> {
        let table =
            self.table(&Plan::new(&query.0, &Default::default()), Kernel::default().name())?;
        let mut tallies = Vec::new();
        Some(move || {
            table.scan(&self.symbols, table.start(0), &mut tallies);
            table.total(&tallies, 0).0
        })
    }

    /// Replaces `out` with the text, decoded; returns whether that worked.
    pub fn decode(&self, out: &mut Vec<u8>) -> bool {
        out.clear();
        self.dictionary.decode(Kernel::default(), &self.symbols, self.text.len(), out).is_ok()
    }

    /// A function that parses the text with a beam of some width, and returns its codewords' count.
    pub fn parser(&self) -> impl Fn(u32) -> usize {
        let trie = Trie::new(self.dictionary.rules(), |_| true);
        let stretches: Vec<_> = stretches(0..self.text.len(), MAX_STRETCH_LEN).collect();
        move |beam| trie.parse(&self.text, &stretches, beam).iter().map(Vec::len).sum()
    }
}
