//! Finding the fields of a piece for which a table may be wrong.
//!
//! A table takes every field of a column to have one outcome. The fields that have another are
//! *suspects*, and their lines are decoded and checked. Most columns have none by their shape
//! alone, and most of the others by their least and greatest value, so few are ever decoded.

use crate::error::Corruption;
use crate::fields::{Ids, MAX_COLUMNS, Numbers, Reader, Shape, Values, ones, spell_numbers};
use crate::search::lift::{Assumed, Outcomes, Sorter};

/// Values are spelled out and sorted this many at a time.
const BATCH: usize = 128;

/// The outcomes of the fields of one piece.
pub(in crate::search) struct Suspects {
    /// The set of columns that the piece has and that have several outcomes.
    sorted: u64,
    /// The columns in `sorted` whose values have yet to be read.
    unread: u64,
    /// For each column in `sorted`, the outcome of most of its fields; 0 for any other column.
    pub(super) usual: Assumed,
    /// For each column in `sorted`, the ordinals of its suspects, in order.
    ordinals: Vec<Vec<u32>>,
    /// The outcome of each suspect in `ordinals`.
    unusual: Vec<Vec<u8>>,
    /// The column whose suspects the scan is steered over, so that their lines need no check.
    pub(super) steered: Option<usize>,
    /// The outcome of each run, or entry, of one column.
    outcomes: Vec<u8>,
    /// A batch of numbers, spelled out.
    text: Vec<u8>,
}

impl Default for Suspects {
    fn default() -> Self {
        let (ordinals, unusual, steered, outcomes, text) = Default::default();
        Self {
            sorted: 0,
            unread: 0,
            usual: [0; MAX_COLUMNS],
            ordinals,
            unusual,
            steered,
            outcomes,
            text,
        }
    }
}

impl Suspects {
    /// The column to steer over, with the ordinals and the outcomes of its suspects, if it has any.
    pub fn steered(&self) -> Option<(usize, &[u32], &[u8])> {
        let index = self.steered.filter(|&index| !self.ordinals[index].is_empty())?;
        Some((index, &self.ordinals[index], &self.unusual[index]))
    }

    /// The other columns that have suspects, each with their ordinals.
    pub fn columns(&self) -> impl Iterator<Item = (usize, &[u32])> {
        ones(self.sorted)
            .map(|index| (index, &self.ordinals[index][..]))
            .filter(|column| !column.1.is_empty() && Some(column.0) != self.steered)
    }

    /// Starts on a piece. A column whose least and greatest value show that all its fields have one
    /// outcome is settled unread. Returns how many fields the unsettled columns have.
    pub(super) fn survey(
        &mut self,
        outcomes: &Outcomes,
        reader: &Reader,
    ) -> Result<usize, Corruption> {
        self.sorted = reader.present & !outcomes.alike;
        self.unread = 0;
        self.usual = [0; MAX_COLUMNS];
        self.ordinals.resize_with(MAX_COLUMNS, Vec::new);
        self.unusual.resize_with(MAX_COLUMNS, Vec::new);
        self.steered = None;
        for index in ones(self.sorted) {
            self.ordinals[index].clear();
            self.unusual[index].clear();
            let shape = &reader.layout().columns()[index].shape;
            let only = match (outcomes.sorter(index), reader.column(index)?) {
                (Some(sorter), Values::Numbers(numbers)) => {
                    only_outcome(outcomes, sorter, shape, numbers)
                }
                _ => None,
            };
            self.usual[index] = only.unwrap_or(0);
            self.unread |= u64::from(only.is_none()) << index;
        }
        Ok(self.unread_fields(reader))
    }

    pub(super) fn unread_columns(&self) -> u32 {
        self.unread.count_ones()
    }

    /// How many fields have yet to be sorted.
    pub(super) fn unread_fields(&self, reader: &Reader) -> usize {
        ones(self.unread).map(|index| reader.count(index)).sum()
    }

    /// Sorts the fields that the survey left in a set of `columns`, and takes those without their
    /// column's usual outcome as suspects. Returns `false` if a column cannot be sorted.
    pub(super) fn find(
        &mut self,
        columns: u64,
        outcomes: &Outcomes,
        reader: &mut Reader,
    ) -> Result<bool, Corruption> {
        for index in ones(self.unread & columns) {
            let Some(sorter) = outcomes.sorter(index) else { return Ok(false) };
            self.unread &= !(1 << index);
            self.outcomes.clear();
            self.usual[index] = match reader.column(index)? {
                Values::Numbers(numbers) => {
                    self.among_numbers(outcomes, sorter, reader, index, numbers)?
                }
                Values::Ids(ids) => self.among_ids(outcomes, sorter, reader, index, ids)?,
            };
        }
        Ok(true)
    }

    /// Leaves no suspects, for a table that is right whatever the values are.
    pub fn clear(&mut self) {
        (self.sorted, self.steered) = (0, None);
    }

    /// How many suspects there are in a set of `columns`, under a table that has `assumed` these
    /// outcomes.
    pub(super) fn count_under(&self, columns: u64, assumed: &Assumed, reader: &Reader) -> usize {
        let count = |index: usize| match assumed[index] == self.usual[index] {
            true => self.ordinals[index].len(),
            false => reader.count(index),
        };
        ones(self.sorted & columns).map(count).sum()
    }

    /// Adjusts the suspects to a table that has `assumed` these outcomes, and drops those outside
    /// the set of `columns`. If a column's usual outcome is not the assumed one, all its fields
    /// become suspects.
    pub(super) fn settle_for(&mut self, columns: u64, assumed: &Assumed, reader: &Reader) {
        self.sorted &= columns;
        for index in ones(self.sorted).filter(|&index| assumed[index] != self.usual[index]) {
            let mut all = vec![self.usual[index]; reader.count(index)];
            for (ordinal, &outcome) in self.ordinals[index].drain(..).zip(&self.unusual[index]) {
                if let Some(own) = all.get_mut(ordinal as usize) {
                    *own = outcome;
                }
            }
            self.unusual[index] = all;
            self.ordinals[index].extend(0..reader.count(index) as u32);
        }
    }

    /// Lists the suspects among the `numbers` of column `index`, and returns the usual outcome.
    fn among_numbers(
        &mut self,
        outcomes: &Outcomes,
        sorter: &Sorter,
        reader: &mut Reader,
        index: usize,
        numbers: Numbers,
    ) -> Result<u8, Corruption> {
        let shape = &reader.layout().columns()[index].shape;
        let (first_unusual, last_unusual) = sorter.unusual.clone().into_inner();
        let shared = shared_len(shape, numbers);
        let runs = reader.runs(index, numbers, reader.count(index))?;
        for values in runs.values().chunks(BATCH) {
            let may_be_unusual =
                |value: &u64| value.wrapping_sub(first_unusual) <= last_unusual - first_unusual;
            if !values.iter().fold(false, |any, value| any | may_be_unusual(value)) {
                self.outcomes.resize(self.outcomes.len() + values.len(), 0);
                continue;
            }
            self.text.clear();
            spell_numbers(shape, numbers.range(), values, &mut self.text);
            outcomes.of_fields(sorter, &self.text, shared, &mut self.outcomes);
        }
        let usual = most_common(&self.outcomes);
        let ends = runs.ends();
        for run in unusual(&self.outcomes, usual) {
            self.ordinals[index]
                .extend(run.checked_sub(1).map_or(0, |before| ends[before])..ends[run]);
            self.unusual[index].resize(self.ordinals[index].len(), self.outcomes[run]);
        }
        Ok(usual)
    }

    /// Lists the suspects among the `ids` of column `index`, and returns the usual outcome.
    fn among_ids(
        &mut self,
        outcomes: &Outcomes,
        sorter: &Sorter,
        reader: &mut Reader,
        index: usize,
        ids: Ids,
    ) -> Result<u8, Corruption> {
        reader.touched |= 1 << index;
        outcomes.of_ids(sorter, &ids, &mut self.outcomes);
        let usual = most_common(&self.outcomes);
        if unusual(&self.outcomes, usual).next().is_some() {
            let fields = (0..).zip(reader.entries(index, ids, reader.count(index))?);
            let suspects = fields.filter(|(_, entry)| self.outcomes[**entry as usize] != usual);
            for (ordinal, &entry) in suspects {
                self.ordinals[index].push(ordinal);
                self.unusual[index].push(self.outcomes[entry as usize]);
            }
        }
        Ok(usual)
    }
}

/// How many bytes all the fields of `numbers` start with, going by the least and the greatest.
fn shared_len(shape: &Shape, numbers: Numbers) -> usize {
    let (least, greatest) = numbers.range().into_inner();
    let [least, greatest] = [least, greatest].map(|number| shape.spell(number));
    (0..shape.len()).take_while(|&at| least[at] == greatest[at]).count()
}

/// The outcome of all the `numbers`, if the least and the greatest show that they have only one.
fn only_outcome(
    outcomes: &Outcomes,
    sorter: &Sorter,
    shape: &Shape,
    numbers: Numbers,
) -> Option<u8> {
    let (least, greatest) = numbers.range().into_inner();
    if greatest < *sorter.unusual.start() || least > *sorter.unusual.end() {
        return Some(0);
    }
    outcomes.of_prefix(sorter, &shape.spell(least)[..shared_len(shape, numbers)])
}

/// The indexes of the `outcomes` that are not `usual`, which are few.
fn unusual(outcomes: &[u8], usual: u8) -> impl Iterator<Item = usize> {
    const AT_ONCE: usize = 32;
    let chunks = (0..).step_by(AT_ONCE).zip(outcomes.chunks(AT_ONCE));
    let mixed = chunks
        .filter(move |(_, chunk)| chunk.iter().fold(0, |any, outcome| any | outcome ^ usual) != 0);
    mixed
        .flat_map(|(first, chunk)| (first..).zip(chunk))
        .filter(move |item| *item.1 != usual)
        .map(|item| item.0)
}

/// The most common of `outcomes`, which is nearly always 0.
fn most_common(outcomes: &[u8]) -> u8 {
    if 2 * memchr::memchr_iter(0, outcomes).count() >= outcomes.len() {
        return 0;
    }
    let mut counts = [0u32; 256];
    outcomes.iter().for_each(|&outcome| counts[usize::from(outcome)] += 1);
    (0..=u8::MAX).max_by_key(|&outcome| counts[usize::from(outcome)]).unwrap_or(0)
}
