//! Reading the columns of one piece, each only when and as far as it is needed.

use super::blanks::Blanks;
use super::ids::Ids;
use super::layout::{Column, Layout, MAX_COLUMNS};
use super::numbers::{Numbers, Runs, Table};
use super::ones;
use super::shape::Shape;
use super::spell::{repeat, spell_ids, spell_numbers};
use crate::bits::Fields;
use crate::error::Corruption;
use crate::kernel::Kernel;

/// A reader's memory, kept from one piece to the next.
#[derive(Default)]
pub(crate) struct Scratch {
    table: Table,
    /// For each column, its first numbers, or the references of its first ids.
    runs: Vec<Runs>,
    /// The value of each field of one column, and the entry of each of its ids.
    expanded: Vec<u64>,
    entries: Vec<u64>,
    blanks: Blanks,
    /// For each column, the ordinals of the fields that are wanted, and then their values.
    picked: Vec<Vec<u64>>,
}

/// One column of a piece, opened but not decoded.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Values<'a> {
    Numbers(Numbers<'a>),
    Ids(Ids<'a>),
}

impl Values<'_> {
    /// Appends the fields that have these `values`, which are numbers or entries.
    #[inline(never)]
    fn spell(self, kernel: Kernel, shape: &Shape, values: &[u64], out: &mut Vec<u8>) {
        kernel.run(
            #[inline(always)]
            || match self {
                Self::Numbers(numbers) => spell_numbers(shape, numbers.range(), values, out),
                Self::Ids(ids) => spell_ids(&ids, values, out),
            },
        );
    }
}

/// The columns of one piece.
pub(crate) struct Reader<'a> {
    layout: &'a Layout,
    kernel: Kernel,
    /// For each column, how many fields the piece has, and their bytes.
    stored: [(usize, &'a [u8]); MAX_COLUMNS],
    /// The set of columns that have fields in the piece.
    pub present: u64,
    /// The set of columns of which values have been looked at.
    pub touched: u64,
    /// The set of columns whose runs in `scratch` are of this piece.
    decoded: u64,
    scratch: &'a mut Scratch,
}

impl<'a> Reader<'a> {
    /// Opens the untrusted `bytes` of the columns of a piece that has `text_len` bytes of text.
    pub fn open(
        layout: &'a Layout,
        bytes: &'a [u8],
        text_len: usize,
        kernel: Kernel,
        scratch: &'a mut Scratch,
    ) -> Result<Self, Corruption> {
        let mut fields = Fields(bytes);
        let present = if bytes.is_empty() { 0 } else { fields.varint()? };
        let mut stored = [(0, &bytes[..0]); MAX_COLUMNS];
        let mut lens = [0; MAX_COLUMNS];
        let mut room = text_len;
        for index in ones(present) {
            let field_len = layout.columns().get(index).ok_or(Corruption::Column)?.shape.len();
            let count = fields.bounded(room)?;
            room = room
                .checked_sub(count * field_len)
                .filter(|_| count > 0)
                .ok_or(Corruption::Column)?;
            stored[index].0 = count;
            lens[index] = fields.bounded(bytes.len())?;
        }
        for index in ones(present) {
            stored[index].1 = fields.bytes(lens[index])?;
        }
        fields.finish()?;
        scratch.runs.resize_with(MAX_COLUMNS, Runs::default);
        scratch.picked.resize_with(MAX_COLUMNS, Vec::new);
        Ok(Self { layout, kernel, stored, present, touched: 0, decoded: 0, scratch })
    }

    pub fn layout(&self) -> &'a Layout {
        self.layout
    }

    /// How many fields of column `index` the piece has.
    pub fn count(&self, index: usize) -> usize {
        self.stored[index].0
    }

    /// Column `index`, which is an error unless the piece has fields of it.
    pub fn column(&self, index: usize) -> Result<Values<'a>, Corruption> {
        let (count, bytes) = self.stored[index];
        let shape = &self.layout.columns()[index].shape;
        match shape.is_number() {
            true => Numbers::open(bytes, count, shape.values()).map(Values::Numbers),
            false => Ids::open(shape, bytes, count).map(Values::Ids),
        }
    }

    /// At least the first `wanted` of the `numbers` of column `index`, as runs.
    pub fn runs(
        &mut self,
        index: usize,
        numbers: Numbers,
        wanted: usize,
    ) -> Result<&Runs, Corruption> {
        if wanted > self.count(index) {
            return Err(Corruption::Column);
        }
        let Scratch { table, runs, .. } = &mut *self.scratch;
        let runs = &mut runs[index];
        if self.decoded >> index & 1 == 0 || runs.fields() < wanted {
            self.decoded &= !(1 << index);
            self.touched |= 1 << index;
            self.kernel.run(
                #[inline(always)]
                || numbers.read(wanted, table, runs),
            )?;
            self.decoded |= 1 << index;
        }
        Ok(runs)
    }

    /// The entries of the first `wanted` of the `ids` of column `index`, which has that many.
    pub fn entries(&mut self, index: usize, ids: Ids, wanted: usize) -> Result<&[u64], Corruption> {
        self.touched |= 1 << index;
        if let Some(references) = ids.references() {
            self.runs(index, references, wanted)?;
            let Scratch { runs, expanded, entries, .. } = &mut *self.scratch;
            ids.resolve(runs[index].expand(wanted, expanded), entries)?;
        } else {
            self.scratch.entries.clear();
            self.scratch.entries.extend(0..wanted as u64);
        }
        Ok(&self.scratch.entries)
    }

    /// Replaces each of the ordinals that are picked for column `index`, which ascend, with the
    /// number or entry of that field.
    fn pick(&mut self, index: usize) -> Result<Values<'a>, Corruption> {
        let column = self.column(index)?;
        let mut ordinals = std::mem::take(&mut self.scratch.picked[index]);
        self.touched |= 1 << index;
        let picked = self.kernel.run(
            #[inline(always)]
            || {
                let wanted = ordinals.iter().fold(0, |most, &it| most.max(it as u32)) as usize + 1;
                match column {
                    _ if wanted > self.count(index) => return Err(Corruption::Column),
                    Values::Numbers(numbers) if numbers.pick_packed(&mut ordinals)? => {}
                    Values::Numbers(numbers) => {
                        self.runs(index, numbers, wanted)?;
                        let Scratch { runs, expanded, .. } = &mut *self.scratch;
                        runs[index].pick(&mut ordinals, wanted, expanded);
                    }
                    Values::Ids(ids) if ids.references().is_none() => {}
                    Values::Ids(ids) => {
                        let entries = self.entries(index, ids, wanted)?;
                        ordinals.iter_mut().for_each(|it| *it = entries[*it as usize]);
                    }
                }
                Ok(column)
            },
        );
        self.scratch.picked[index] = ordinals;
        picked
    }

    /// Replaces `out` with the fields of column `index` that have these `ordinals`, which ascend.
    pub fn spell_some(
        &mut self,
        index: usize,
        ordinals: impl Iterator<Item = u32>,
        out: &mut Vec<u8>,
    ) -> Result<(), Corruption> {
        self.scratch.picked[index].clear();
        self.scratch.picked[index].extend(ordinals.map(u64::from));
        out.clear();
        let shape = &self.layout.columns()[index].shape;
        self.pick(index)?.spell(self.kernel, shape, &self.scratch.picked[index], out);
        Ok(())
    }

    /// Fills the blanks of the whole piece, which is `buffer` from `start` on, and checks that no
    /// field is left over.
    pub fn fill_all(&mut self, buffer: &mut Vec<u8>, start: usize) -> Result<(), Corruption> {
        let Self { kernel, layout, .. } = *self;
        self.scratch.blanks.find(kernel, layout, &buffer[start..]);
        for index in ones(self.present) {
            let (column, count) = (self.column(index)?, self.count(index));
            match column {
                Values::Numbers(numbers) => _ = self.runs(index, numbers, count)?,
                Values::Ids(ids) => _ = self.entries(index, ids, count)?,
            }
            let Scratch { runs, expanded, entries, blanks, .. } = &mut *self.scratch;
            let values = match column {
                Values::Numbers(_) => kernel.run(
                    #[inline(always)]
                    || runs[index].expand(count, expanded),
                ),
                Values::Ids(_) => entries,
            };
            let shape = &layout.columns()[index].shape;
            blanks.supply(layout, index, |out| column.spell(kernel, shape, values, out));
        }
        self.fill(buffer, start)
    }

    #[inline(never)]
    fn fill(&mut self, buffer: &mut Vec<u8>, start: usize) -> Result<(), Corruption> {
        self.kernel.run(
            #[inline(always)]
            || self.scratch.blanks.fill(buffer, start),
        )
    }

    /// Finds the blanks in `text`, which is whole phrases, and returns the set of their columns.
    pub fn find_blanks(&mut self, text: &[u8]) -> u64 {
        self.scratch.blanks.find(self.kernel, self.layout, text);
        let columns = self.scratch.blanks.places().iter().map(|&place| text[place as usize]);
        columns.fold(0, |set, stand_in| set | 1 << self.layout.index_of(stand_in))
    }

    /// Fills the blanks that [`Self::find_blanks`] found in `text`.
    ///
    /// The text is stretches of the piece, end to end and in order. `stretches` gives for each
    /// where it ends in `text`, and how many fields the piece has before it of each column, up to
    /// the last that has a blank. The columns in the set `unread` are not read: their blanks get
    /// the first field of their shape.
    pub fn fill_some<'s>(
        &mut self,
        stretches: impl Iterator<Item = (u32, &'s mut [u32])>,
        unread: u64,
        text: &mut Vec<u8>,
    ) -> Result<(), Corruption> {
        let Self { kernel, layout, .. } = *self;
        let Scratch { blanks, picked, .. } = &mut *self.scratch;
        picked[..layout.columns().len()].iter_mut().for_each(Vec::clear);
        let mut places = blanks.places();
        for (end, ordinals) in stretches {
            while let Some((&place, rest)) = places.split_first().filter(|it| *it.0 < end) {
                let index = layout.index_of(text[place as usize]);
                picked[index].push(ordinals[index].into());
                ordinals[index] = ordinals[index].wrapping_add(1);
                places = rest;
            }
        }
        for (index, Column { shape, .. }) in layout.columns().iter().enumerate() {
            if self.scratch.picked[index].is_empty() {
                continue;
            }
            let column = (unread >> index & 1 == 0).then(|| self.pick(index)).transpose()?;
            let Scratch { blanks, picked, .. } = &mut *self.scratch;
            blanks.supply(layout, index, |out| match column {
                Some(column) => column.spell(kernel, shape, &picked[index], out),
                None => _ = repeat(&shape.first().collect::<Vec<_>>(), picked[index].len(), out),
            });
        }
        self.fill(text, 0)
    }

    /// As [`Self::fill_some`], for `text` that is the start of the piece, or its end if `at_end`.
    pub fn fill_edge(
        &mut self,
        at_end: bool,
        unread: u64,
        text: &mut Vec<u8>,
    ) -> Result<(), Corruption> {
        self.find_blanks(text);
        let mut before = [0; MAX_COLUMNS];
        if at_end {
            before = self.stored.map(|(count, _)| count as u32);
            for &place in self.scratch.blanks.places() {
                let count = &mut before[self.layout.index_of(text[place as usize])];
                *count = count.saturating_sub(1);
            }
        }
        self.fill_some(std::iter::once((u32::MAX, &mut before[..])), unread, text)
    }
}
