//! Coding the short blocks of a stream that is flushed.
//!
//! Each is deflated with those before it in view, as a link of a chain. A dictionary of phrases
//! that is trained on past text does worse on most logs, whose words keep changing. Their fields
//! change little, though. So now and then a layout is learned from the latest text and put on
//! trial: each block is coded with it too, and it takes over once it would have repaid the change.

use std::io::Write;

use super::coding::Coded;
use super::emit::Emitter;
use super::fields::{Parted, dictionary_body};
use crate::archive::format::head::{MAX_CHAIN_BLOCKS, MAX_CHAIN_LEN};
use crate::codec::{Codebook, Method, Packed};
use crate::deflate::{self, WINDOW_LEN};
use crate::error::Result;
use crate::fields::{Effort, Extracted, Extractor, learn};
use crate::kernel::Kernel;

/// A layout is learned from this much text, each time that so much has been written.
const HISTORY_LEN: usize = 128 << 10;
/// The level of deflate. There is little text, so a thorough search is affordable.
const LEVEL: u32 = 9;

/// One way to code blocks.
#[derive(Default)]
struct Coder {
    /// What lifts the fields out, if they are not left in the text.
    extractor: Option<Extractor>,
    /// The end of what it has deflated in this chain.
    window: Vec<u8>,
}

impl Coder {
    /// The skeleton of `text`, and its columns if it has fields lifted.
    fn part(&self, kernel: Kernel, text: &[u8]) -> (Vec<u8>, Option<Parted>) {
        let mut skeleton = text.to_vec();
        let whole = 0..text.len();
        let pieces = std::slice::from_ref(&whole);
        let parted = self.extractor.as_ref().map(|extractor| {
            Parted::new(extractor, kernel, &mut skeleton, pieces, &mut Extracted::default())
        });
        skeleton.truncate(parted.as_ref().map_or(text.len(), |parted| parted.pieces[0].end));
        (skeleton, parted)
    }

    /// The body of the next block, whose one piece is `text`.
    fn code(&mut self, kernel: Kernel, text: &[u8]) -> Packed {
        let (skeleton, parted) = self.part(kernel, text);
        let bytes = deflate::compress_after(&self.window, &skeleton, LEVEL);
        self.window.extend(skeleton);
        self.window.drain(..self.window.len().saturating_sub(WINDOW_LEN));
        let mut packed = Packed { counts: vec![bytes.len() as u32], bytes, column_lens: vec![] };
        if let Some(parted) = parted {
            parted.add_columns(&mut packed);
        }
        packed
    }

    /// The body of its dictionary frame, if it needs one: the layout, and a grammar of no rules.
    fn dictionary(&self) -> Result<Option<Vec<u8>>> {
        let Some(extractor) = &self.extractor else { return Ok(None) };
        let (bytes_alone, _) =
            Codebook::from_grammar(&[], |_| true).map_err(|cause| cause.at(0))?;
        Ok(Some(dictionary_body(Some(extractor.layout()), &bytes_alone.store_grammar())))
    }
}

/// The chain that the next block can join. It has no blocks if there is none.
#[derive(Default)]
struct Chain {
    blocks: usize,
    len: usize,
    /// The sequence number of its dictionary's frame.
    dictionary: Option<u32>,
}

/// A coder that may take over.
struct Trial {
    coder: Coder,
    /// The bytes that its dictionary takes.
    cost: usize,
    /// The bytes that it would have saved.
    saved: usize,
}

#[derive(Default)]
pub(super) struct Live {
    in_use: Coder,
    chain: Chain,
    trial: Option<Trial>,
    /// The text since a layout was last learned, and how many blocks it was in.
    history: Vec<u8>,
    history_blocks: usize,
}

impl Live {
    /// Keeps the next block from copying from those before it.
    pub fn break_chain(&mut self) {
        self.chain = Chain::default();
        self.in_use.window.clear();
        self.trial.iter_mut().for_each(|trial| trial.coder.window.clear());
    }

    /// Codes the next block, whose one piece is `text`. Writes a dictionary if it needs one.
    pub fn code(
        &mut self,
        kernel: Kernel,
        text: &[u8],
        emitter: &mut Emitter<impl Write>,
    ) -> Result<Coded> {
        self.history.extend_from_slice(text);
        self.history_blocks += 1;
        let packed = self.in_use.code(kernel, text);
        let len = packed.bytes.len();
        if let Some(trial) = &mut self.trial {
            trial.saved =
                (trial.saved + len).saturating_sub(trial.coder.code(kernel, text).bytes.len());
        }
        let coded = if len < text.len() { self.link(packed, emitter)? } else { self.store(text) };
        self.chain.blocks += usize::from(self.in_use.extractor.is_none() || len < text.len());
        self.chain.len += text.len();
        // A change of coder also starts a new chain, whose first block is about twice as long.
        let winner = self.trial.take_if(|trial| trial.saved > trial.cost + len);
        if winner.is_some()
            || self.chain.len > MAX_CHAIN_LEN
            || self.chain.blocks == MAX_CHAIN_BLOCKS
        {
            self.break_chain();
        }
        if let Some(Trial { coder, .. }) = winner {
            self.in_use = Coder { window: Vec::new(), ..coder };
        }
        Ok(coded)
    }

    /// Makes `packed` the next link of the chain. Each chain has a dictionary of its own.
    fn link(&mut self, packed: Packed, emitter: &mut Emitter<impl Write>) -> Result<Coded> {
        let is_first = self.chain.blocks == 0;
        if is_first && let Some(body) = self.in_use.dictionary()? {
            self.chain.dictionary =
                Some(emitter.dictionary(Method::Repair.id(), 8, true, &body)?);
        }
        Ok(Coded::Link { dictionary: self.chain.dictionary, is_first, packed })
    }

    /// A block that is stored as it is starts a chain, which only text with its fields in can join.
    fn store(&mut self, text: &[u8]) -> Coded {
        self.break_chain();
        if self.in_use.extractor.is_none() {
            self.in_use.window.extend_from_slice(&text[text.len().saturating_sub(WINDOW_LEN)..]);
        }
        Coded::Stored
    }

    pub fn is_due_to_learn(&self) -> bool {
        self.history.len() >= HISTORY_LEN
    }

    /// Learns the next layout to put on trial.
    pub fn learn(&mut self, kernel: Kernel) -> Result<()> {
        let history = std::mem::take(&mut self.history);
        let piece_len = history.len() / std::mem::take(&mut self.history_blocks);
        // The trial weeds out a layout that does not pay, so columns are priced low.
        let effort = Effort {
            max_chunks: 16,
            thinning: 1,
            field_price: 0.0,
            piece_len: 10 * piece_len,
            lift_all: false,
            kernel,
        };
        let whole = 0..history.len();
        let extractor = learn(&history, std::slice::from_ref(&whole), effort, None)
            .map(|(extractor, _)| extractor);
        let mut coder = Coder { extractor, window: Vec::new() };
        if coder.extractor.is_none() && self.in_use.extractor.is_none() {
            return Ok(());
        }
        let in_view = self.chain.len.min(history.len());
        coder.window = coder.part(kernel, &history[history.len() - in_view..]).0;
        let cost = coder.dictionary()?.map_or(0, |body| body.len());
        self.trial = Some(Trial { coder, cost, saved: 0 });
        Ok(())
    }
}
