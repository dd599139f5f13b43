//! Decoding the wanted lines of a piece, and little else: their phrases are chosen and written out,
//! the lines are found among the newlines of that text, and any fields are filled in.

use super::choice::{Choice, Passed, Wanted};
use super::fields;
use super::ruler::Ruler;
use crate::archive::Piece;
use crate::bits::{Symbol, list_ones};
use crate::dictionary::{Counts, Dictionary, Memo};
use crate::error::Corruption;
use crate::fields::Reader;
use crate::kernel::Kernel;
use crate::search::batch::Batch;
use crate::search::lift::GROUP;

/// If a piece's groups average more bytes than this, they are decoded whole only for many lines.
const SHORT_GROUP_LEN: usize = 384;
/// Finding where a run of lines starts costs about as much as decoding this many lines.
const RUN_COST: usize = 2;

/// A thread's buffers.
#[derive(Default)]
pub(super) struct Scratch {
    pub memo: Memo,
    choice: Choice,
    /// How many fields of each column come before each stretch of the choice.
    fields_before: Vec<Counts>,
    /// The newlines in the decoded text: `bits` has one for each byte, and `line_ends` their
    /// offsets.
    bits: Vec<u64>,
    line_ends: Vec<u32>,
}

/// How closely the decoded text fits the wanted lines.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Grain {
    Piece,
    Groups,
    Phrases,
}

/// What is needed to decode lines of one piece.
pub(super) struct Recovery<'a, S> {
    pub kernel: Kernel,
    pub dictionary: &'a Dictionary,
    pub ruler: &'a Ruler<'a, S>,
    pub piece: &'a Piece,
    /// Whether the lines need their true offsets.
    pub offsets: bool,
}

impl<S: Symbol> Recovery<'_, S> {
    /// Decodes the `wanted` lines into `batch`, which is empty. A skeleton comes with the reader of
    /// its columns, and the set of those whose values do not matter.
    pub fn decode(
        &self,
        wanted: &[Wanted],
        columns: Option<(&mut Reader, u64)>,
        scratch: &mut Scratch,
        batch: &mut Batch,
    ) -> Result<(), Corruption> {
        let grain = self.grain(wanted);
        let Scratch { memo, choice, fields_before, .. } = scratch;
        self.choose(grain, wanted, choice, batch)?;
        if grain == Grain::Piece {
            self.write_out(self.ruler.symbols, memo, &mut batch.text)?;
            if batch.text.len() != self.piece.facts.len as usize {
                return Err(Corruption::Counts);
            }
        } else {
            self.write_out(&choice.ids, memo, &mut batch.text)?;
        }
        match columns {
            None => {}
            Some((reader, _)) if grain == Grain::Piece => reader.fill_all(&mut batch.text, 0)?,
            Some((reader, unread)) => {
                let (columns, symbols) = (reader.find_blanks(&batch.text), self.ruler.symbols);
                let tools = (self.kernel, self.dictionary);
                let bands = fields::count_before(tools, symbols, choice, columns, fields_before);
                let ends = choice.stretches.iter().skip(1).map(|next| next.start).chain([u32::MAX]);
                let before = fields_before.chunks_exact_mut(bands).map(<[_]>::as_flattened_mut);
                reader.fill_some(ends.zip(before), unread, &mut batch.text)?;
            }
        }
        self.place_lines(scratch, batch)
    }

    /// The grain at which the `wanted` lines are quickest to decode.
    fn grain(&self, wanted: &[Wanted]) -> Grain {
        let (len, lines) = (self.piece.facts.len as usize, self.piece.facts.newlines as usize);
        if self.dictionary.suits_memo() {
            let runs = wanted.array_windows().filter(|[a, b]| b.0 - a.0 > 1).count();
            let is_most = wanted.len() + RUN_COST * runs > lines - lines / 4;
            return if is_most { Grain::Piece } else { Grain::Phrases };
        }
        let groups = self.ruler.symbols.len().div_ceil(GROUP);
        // Unwanted text is cheap to decode only once the dictionary has every phrase written out.
        if !self.dictionary.expect(wanted.len() * (len / lines.max(1)).max(1)) {
            Grain::Phrases
        } else if wanted.len() >= groups {
            Grain::Piece
        } else if len <= groups * SHORT_GROUP_LEN || 2 * wanted.len() >= groups {
            Grain::Groups
        } else {
            Grain::Phrases
        }
    }

    /// Chooses the phrases, and lists the lines in `batch` as [unplaced](Passed::unplaced).
    #[inline(never)]
    fn choose(
        &self,
        grain: Grain,
        wanted: &[Wanted],
        choice: &mut Choice,
        Batch { lines, .. }: &mut Batch,
    ) -> Result<(), Corruption> {
        let Self { kernel, dictionary, ruler, piece, offsets } = *self;
        lines.reserve(wanted.len());
        kernel.run(
            #[inline(always)]
            || {
                match grain {
                    Grain::Piece => {
                        lines.extend(wanted.iter().map(|&line| Passed::default().unplaced(line)));
                    }
                    Grain::Groups => choice.of_groups(ruler, offsets, wanted, lines),
                    Grain::Phrases => {
                        let piece = (dictionary, piece.facts.len);
                        choice.of_phrases(piece, ruler, offsets, wanted, lines)?;
                    }
                }
                Ok(())
            },
        )
    }

    /// Appends the text of the phrases with these `ids`, with a blank for each field.
    fn write_out<I: Symbol>(
        &self,
        ids: &[I],
        memo: &mut Memo,
        text: &mut Vec<u8>,
    ) -> Result<(), Corruption> {
        let Self { kernel, dictionary, .. } = *self;
        let len = self.piece.facts.len as usize;
        match dictionary.suits_memo() {
            true => memo.decode(kernel, dictionary, ids, len, text),
            false => dictionary.decode_within(kernel, ids, len, text),
        }
    }

    /// Finds where the unplaced lines of `batch` are in its text.
    #[inline(never)]
    fn place_lines(&self, scratch: &mut Scratch, batch: &mut Batch) -> Result<(), Corruption> {
        let Scratch { bits, line_ends, .. } = scratch;
        let (chunks, rest) = batch.text.as_chunks::<64>();
        let mut last = [0; 64];
        last[..rest.len()].copy_from_slice(rest);
        bits.resize(chunks.len() + 1, 0);
        self.kernel.run(
            #[inline(always)]
            || {
                for (word, bytes) in bits.iter_mut().zip(chunks) {
                    *word = self.kernel.newline_bits(bytes);
                }
                bits[chunks.len()] = self.kernel.newline_bits(&last);
                let ends = list_ones(bits, line_ends);
                for line in &mut batch.lines {
                    let index = line.start as usize;
                    let end = *ends.get(index).ok_or(Corruption::Counts)?;
                    line.start = index.checked_sub(1).map_or(0, |before| ends[before] + 1);
                    line.len = (end - line.start) as usize;
                    line.offset += line.start;
                }
                Ok(())
            },
        )
    }
}
