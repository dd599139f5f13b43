//! Choosing how the text of each block is stored: as it is, deflated, or as codewords.

use std::io::Write;
use std::ops::Range;

use super::emit::Emitter;
use super::fields::dictionary_body;
use crate::archive::format::head::MAX_CODEWORDS;
use crate::codec::{CompressOptions, Method, Output, Packed, Run};
use crate::deflate;
use crate::error::Result;
use crate::fields::Layout;

/// A dictionary is written again once it has served this much text, all of which one bad byte in
/// it would cost.
const MAX_SERVED_LEN: usize = 256 << 20;
/// A run no longer than this may be deflated. It is decoded in a fraction of a millisecond.
const SHORT_RUN_LEN: usize = 256 << 10;
/// A run no longer than this is deflated without a dictionary being trained to compare with.
const TINY_RUN_LEN: usize = 8 << 10;

/// The body of one block.
pub(super) enum Coded {
    Stored,
    /// The counts are the bytes of each piece.
    Deflated(Packed),
    /// A link of a chain, with the sequence number of any dictionary's frame.
    Link {
        dictionary: Option<u32>,
        is_first: bool,
        packed: Packed,
    },
    /// With the sequence number of the dictionary's frame.
    Codewords(u32, Packed),
}

/// Whether the writer may choose how to code each block. Someone who names a method or a width gets
/// codewords.
pub(super) fn has_free_choice(options: &CompressOptions) -> bool {
    options.version() >= 2 && options.method == Method::Repair && options.bits.is_none()
}

/// Whether `run` may be deflated.
pub(super) fn may_deflate(run: Run, options: &CompressOptions) -> bool {
    has_free_choice(options) && !options.always_encode && run.text.len() <= SHORT_RUN_LEN
}

/// Whether `run` is deflated with no need to try a dictionary, given that the stream has none.
pub(super) fn needs_no_dictionary(run: Run, options: &CompressOptions) -> bool {
    may_deflate(run, options) && run.text.len() <= TINY_RUN_LEN
}

/// The `pieces` of `text`, each deflated on its own, if that is smaller than the text.
pub(super) fn deflate(text: &[u8], pieces: &[Range<usize>], level: u32) -> Option<Packed> {
    let mut packed = Packed { bytes: Vec::new(), counts: Vec::new(), column_lens: Vec::new() };
    for piece in pieces {
        let before = packed.bytes.len();
        if !piece.is_empty() {
            // There is little text, so even the quick levels can afford a thorough search.
            packed
                .bytes
                .extend(deflate::compress(&text[piece.clone()], if level <= 2 { 7 } else { 9 }));
        }
        packed.counts.push((packed.bytes.len() - before) as u32);
    }
    // Each piece also has to say how long it is when deflated.
    (packed.bytes.len() + 3 * pieces.len() < pieces.iter().map(Range::len).sum()).then_some(packed)
}

/// The ways in which one block could be stored.
pub(super) struct Candidates {
    /// The bytes of its text.
    pub len: usize,
    pub deflated: Option<Packed>,
    pub codewords: Option<Packed>,
}

impl Candidates {
    /// How many bytes the codewords save over doing without a dictionary.
    fn saving(&self) -> usize {
        let without = self.deflated.as_ref().map_or(self.len, |deflated| deflated.bytes.len());
        self.codewords.as_ref().map_or(0, |packed| without.saturating_sub(packed.bytes.len()))
    }
}

/// The dictionary that the compressor is using.
pub(super) struct Current {
    method: Method,
    width: u32,
    has_layout: bool,
    body: Vec<u8>,
    /// Its frame. It is held back until blocks turn up that save more than it costs.
    sequence: Option<u32>,
    /// The emitter's epoch after that frame.
    epoch: u64,
    /// The text coded with it since that frame.
    served: usize,
    /// Whether codewords are used even where they save nothing.
    always: bool,
}

impl Current {
    /// `None` if `output` is not a dictionary.
    pub fn new(output: Output, layout: Option<&Layout>, options: &CompressOptions) -> Option<Self> {
        let Output::Dictionary { width, body } = output else { return None };
        let always = options.always_encode;
        Some(Self {
            method: options.method,
            width,
            has_layout: layout.is_some(),
            body: dictionary_body(layout, &body),
            sequence: None,
            epoch: 0,
            served: 0,
            always,
        })
    }

    /// The sequence number of its frame, if it is the dictionary that readers hold.
    fn sequence(&self, emitter: &Emitter<impl Write>) -> Option<u32> {
        self.sequence.filter(|_| self.epoch == emitter.epoch)
    }

    fn emit(&mut self, emitter: &mut Emitter<impl Write>) -> Result<u32> {
        let sequence =
            emitter.dictionary(self.method.id(), self.width, self.has_layout, &self.body)?;
        self.sequence = Some(sequence);
        self.epoch = emitter.epoch;
        self.served = 0;
        Ok(sequence)
    }

    /// Writes the dictionary, if that has not been done and the `blocks` to come repay it.
    pub fn offer(
        &mut self,
        blocks: &[Candidates],
        emitter: &mut Emitter<impl Write>,
    ) -> Result<()> {
        let saving: usize = blocks.iter().map(Candidates::saving).sum();
        if self.sequence(emitter).is_none() && (saving > self.body.len() || self.always) {
            self.emit(emitter)?;
        }
        Ok(())
    }
}

/// Picks the smallest way to store the next block. That may write the `dictionary` again.
pub(super) fn choose(
    block: Candidates,
    dictionary: Option<&mut Current>,
    emitter: &mut Emitter<impl Write>,
) -> Result<Coded> {
    let saves = block.saving() > 0;
    if let Some(dictionary) = dictionary
        && let Some(mut sequence) = dictionary.sequence(emitter)
        && let Some(packed) = block.codewords
        && (saves || (dictionary.always && packed.bytes.len() < MAX_CODEWORDS))
    {
        if dictionary.served + block.len > MAX_SERVED_LEN {
            sequence = dictionary.emit(emitter)?;
        }
        dictionary.served += block.len;
        return Ok(Coded::Codewords(sequence, packed));
    }
    Ok(block.deflated.map_or(Coded::Stored, Coded::Deflated))
}
