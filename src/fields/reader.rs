//! Reading the columns of one piece, each only when and as far as it is needed.

use super::ids::Ids;
use super::layout::{Layout, MAX_COLUMNS};
use super::numbers::{Numbers, Runs, Table};
use super::ones;
use super::spell::spell_numbers;
use crate::bits::{Fields, list_ones};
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
    /// For each column, where its blanks are in the text being filled.
    places: Vec<Vec<u32>>,
    stand_ins: Vec<u64>,
    blanks: Vec<u32>,
    picked: Vec<u64>,
}

/// One column of a piece, opened but not decoded.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Values<'a> {
    Numbers(Numbers<'a>),
    Ids(Ids<'a>),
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
        scratch.places.resize_with(MAX_COLUMNS, Vec::new);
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

    /// Replaces each of `ordinals`, which ascend, with the number or entry of that field of column
    /// `index`.
    #[inline(always)]
    fn pick(&mut self, index: usize, ordinals: &mut [u64]) -> Result<(), Corruption> {
        let wanted = ordinals.iter().max().map_or(0, |&last| last as usize + 1);
        if wanted > self.count(index) {
            return Err(Corruption::Column);
        }
        self.touched |= 1 << index;
        match self.column(index)? {
            Values::Numbers(numbers) if numbers.pick_packed(ordinals)? => {}
            Values::Numbers(numbers) => {
                self.runs(index, numbers, wanted)?;
                let Scratch { runs, expanded, .. } = &mut *self.scratch;
                runs[index].pick(ordinals, wanted, expanded);
            }
            Values::Ids(ids) => {
                let entries = self.entries(index, ids, wanted)?;
                ordinals.iter_mut().for_each(|ordinal| *ordinal = entries[*ordinal as usize]);
            }
        }
        Ok(())
    }

    /// Writes each of `values`, which are of column `index`, into the blank at its place in `text`.
    fn spell(
        &self,
        index: usize,
        values: &[u64],
        places: &[u32],
        text: &mut [u8],
    ) -> Result<(), Corruption> {
        let shape = &self.layout.columns()[index].shape;
        let column = self.column(index)?;
        self.kernel.run(
            #[inline(always)]
            || match column {
                Values::Numbers(numbers) => {
                    spell_numbers(shape, numbers.range(), values, places, text)
                }
                Values::Ids(ids) => {
                    let first = shape.choices(0)[0];
                    for (&entry, &place) in values.iter().zip(places) {
                        let field = &mut text[place as usize..][..shape.len()];
                        field[0] = first;
                        ids.spell(entry as usize, field);
                    }
                }
            },
        );
        Ok(())
    }

    /// Finds the blanks in `text`, which is whole phrases, and returns the set of their columns.
    pub fn find_blanks(&mut self, text: &[u8]) -> u64 {
        let Scratch { places, stand_ins, blanks, .. } = &mut *self.scratch;
        self.kernel.find_members(self.layout.stand_ins(), text, stand_ins);
        let blanks = self.kernel.run(
            #[inline(always)]
            || list_ones(stand_ins, blanks),
        );
        let places = &mut places[..self.layout.columns().len()];
        places.iter_mut().for_each(Vec::clear);
        for &place in blanks {
            places[self.layout.index_of(text[place as usize])].push(place);
        }
        places.iter().rev().fold(0, |set, places| set << 1 | u64::from(!places.is_empty()))
    }

    /// Fills the blanks of `text`, which is the whole piece, and checks that no field is left over.
    pub fn fill_all(&mut self, text: &mut [u8]) -> Result<(), Corruption> {
        for index in ones(self.find_blanks(text) | self.present) {
            if self.scratch.places[index].len() != self.count(index) {
                return Err(Corruption::Column);
            }
            let count = self.count(index);
            let mut room = Vec::new();
            let values = match self.column(index)? {
                Values::Numbers(numbers) => {
                    self.runs(index, numbers, count)?;
                    room = std::mem::take(&mut self.scratch.expanded);
                    self.scratch.runs[index].expand(count, &mut room)
                }
                Values::Ids(ids) => {
                    self.entries(index, ids, count)?;
                    &self.scratch.entries
                }
            };
            self.spell(index, values, &self.scratch.places[index], text)?;
            if room.capacity() > 0 {
                self.scratch.expanded = room;
            }
        }
        Ok(())
    }

    /// Fills the blanks of column `index` that [`Self::find_blanks`] found in `text`.
    ///
    /// The text is stretches of the piece, end to end and in order. `stretches` gives for each
    /// where it ends in `text`, and how many fields of the column the piece has before it.
    pub fn fill_some(
        &mut self,
        index: usize,
        stretches: impl Iterator<Item = (u32, u32)>,
        text: &mut [u8],
    ) -> Result<(), Corruption> {
        let mut picked = std::mem::take(&mut self.scratch.picked);
        let places = &self.scratch.places[index];
        picked.resize(places.len(), 0);
        let mut done = 0;
        for (end, first) in stretches {
            // The stretch's first blank is field `first` of the column, and the others follow it.
            let shift = u64::from(first).wrapping_sub(done as u64);
            while places.get(done).is_some_and(|&place| place < end) {
                picked[done] = shift.wrapping_add(done as u64);
                done += 1;
            }
        }
        self.kernel.run(
            #[inline(always)]
            || self.pick(index, &mut picked),
        )?;
        self.spell(index, &picked, &self.scratch.places[index], text)?;
        self.scratch.picked = picked;
        Ok(())
    }

    /// Replaces `out` with the fields of column `index` that have these `ordinals`, which ascend.
    pub fn spell_some(
        &mut self,
        index: usize,
        ordinals: impl Iterator<Item = u32>,
        out: &mut Vec<u8>,
    ) -> Result<(), Corruption> {
        let mut picked = std::mem::take(&mut self.scratch.picked);
        picked.clear();
        picked.extend(ordinals.map(u64::from));
        self.kernel.run(
            #[inline(always)]
            || self.pick(index, &mut picked),
        )?;
        let blank: Vec<u8> = self.layout.columns()[index].shape.first().collect();
        *out = blank.repeat(picked.len());
        let places: Vec<u32> = (0..out.len() as u32).step_by(blank.len()).collect();
        self.spell(index, &picked, &places, out)?;
        self.scratch.picked = picked;
        Ok(())
    }

    /// Fills the blanks of `text`, which is the start of the piece, or its end if `at_end`.
    ///
    /// The columns in the set `unread` are not read: their blanks get the first field of their
    /// shape.
    pub fn fill_edge(
        &mut self,
        at_end: bool,
        unread: u64,
        text: &mut [u8],
    ) -> Result<(), Corruption> {
        for index in ones(self.find_blanks(text)) {
            let places = &self.scratch.places[index];
            if unread >> index & 1 == 1 {
                let first = self.layout.columns()[index].shape.choices(0)[0];
                places.iter().for_each(|&place| text[place as usize] = first);
                continue;
            }
            let first = if at_end { self.count(index).saturating_sub(places.len()) } else { 0 };
            self.fill_some(index, std::iter::once((u32::MAX, first as u32)), text)?;
        }
        Ok(())
    }
}
