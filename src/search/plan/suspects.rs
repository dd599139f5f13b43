//! Finding the fields of a piece for which a table may be wrong.
//!
//! A table takes every field of a column to have one outcome. The fields that have another are
//! *suspects*, and their lines are decoded and checked. Most columns have none by their shape alone,
//! and most of the others by their least and greatest value, so few are ever decoded.

use crate::error::Corruption;
use crate::fields::{MAX_COLUMNS, Reader, Shape, Values, ones};
use crate::search::lift::{Assumed, Outcomes, Sorter};

/// Values are spelled out and sorted this many at a time.
const BATCH: usize = 256;

/// The outcomes of the fields of one piece.
pub(in crate::search) struct Suspects {
    /// The set of columns that the piece has and that have several outcomes.
    sorted: u64,
    /// For each of those, the outcome of most of its fields; 0 for any other column.
    pub(super) usual: Assumed,
    /// For each of those, the ordinals of its suspects, in order.
    ordinals: Vec<Vec<u32>>,
    /// The values that had to be spelled, and their outcomes.
    spelled: Vec<u64>,
    outcomes: Vec<u8>,
    /// The outcome of each field of a column.
    of_fields: Vec<u8>,
    text: Vec<u8>,
}

impl Default for Suspects {
    fn default() -> Self {
        let (ordinals, spelled, outcomes, of_fields, text) = Default::default();
        Self { sorted: 0, usual: [0; MAX_COLUMNS], ordinals, spelled, outcomes, of_fields, text }
    }
}

impl Suspects {
    /// The columns that have suspects, each with their ordinals.
    pub fn columns(&self) -> impl Iterator<Item = (usize, &[u32])> {
        ones(self.sorted)
            .map(|index| (index, &self.ordinals[index][..]))
            .filter(|column| !column.1.is_empty())
    }

    /// Sorts the piece's fields, and takes those without their column's usual outcome as suspects.
    /// Returns `false` if a column cannot be sorted.
    pub(super) fn find(
        &mut self,
        outcomes: &Outcomes,
        reader: &mut Reader,
    ) -> Result<bool, Corruption> {
        self.sorted = reader.present & !outcomes.alike;
        self.usual = [0; MAX_COLUMNS];
        self.ordinals.resize_with(MAX_COLUMNS, Vec::new);
        for index in ones(self.sorted) {
            let Some(sorter) = outcomes.sorter(index) else { return Ok(false) };
            self.ordinals[index].clear();
            self.usual[index] = match self.sort(outcomes, sorter, reader, index)? {
                Some(only) => only,
                None => {
                    let usual = most_common(&self.of_fields);
                    let unusual = (0..).zip(&self.of_fields).filter(|field| *field.1 != usual);
                    self.ordinals[index].extend(unusual.map(|field| field.0));
                    usual
                }
            };
        }
        Ok(true)
    }

    /// How many suspects there are under a table that has `assumed` these outcomes.
    pub(super) fn count_under(&self, assumed: &Assumed, reader: &Reader) -> usize {
        let count = |index: usize| match assumed[index] == self.usual[index] {
            true => self.ordinals[index].len(),
            false => reader.count(index),
        };
        ones(self.sorted).map(count).sum()
    }

    /// Makes a suspect of every field of a column whose usual outcome is not the one `assumed`.
    pub(super) fn settle_for(&mut self, assumed: &Assumed, reader: &Reader) {
        for index in ones(self.sorted).filter(|&index| assumed[index] != self.usual[index]) {
            self.ordinals[index].clear();
            self.ordinals[index].extend(0..reader.count(index) as u32);
        }
    }

    /// The outcome of all the fields of column `index`, if it is plain that they have one.
    /// Otherwise `of_fields` is given the outcome of each.
    fn sort(
        &mut self,
        outcomes: &Outcomes,
        sorter: &Sorter,
        reader: &mut Reader,
        index: usize,
    ) -> Result<Option<u8>, Corruption> {
        let shape = &reader.layout().columns()[index].shape;
        let count = reader.count(index);
        self.spelled.clear();
        self.of_fields.clear();
        match reader.column(index)? {
            Values::Numbers(numbers) => {
                let (least, greatest) = numbers.range().into_inner();
                let unusual = sorter.unusual.clone();
                if greatest < *unusual.start() || least > *unusual.end() {
                    return Ok(Some(0));
                }
                let [least, greatest] = [least, greatest].map(|number| shape.spell(number));
                let shared = (0..shape.len()).take_while(|&at| least[at] == greatest[at]).count();
                if let Some(only) = outcomes.of_prefix(sorter, &least[..shared]) {
                    return Ok(Some(only));
                }
                let values = reader.values(index, count)?;
                self.spelled.extend(values.iter().filter(|value| unusual.contains(value)));
                self.spelled.dedup();
                if self.sort_spelled(outcomes, sorter, reader, index, shape, shared)? {
                    return Ok(Some(0));
                }
                let mut at = 0;
                let outcome = |value: &u64| {
                    if !unusual.contains(value) {
                        return 0;
                    }
                    at += usize::from(self.spelled[at] != *value);
                    self.outcomes[at]
                };
                self.of_fields.extend(reader.values(index, count)?.iter().map(outcome));
            }
            Values::Ids(ids) => {
                reader.touched |= 1 << index;
                self.spelled.extend(0..ids.entries as u64);
                if self.sort_spelled(outcomes, sorter, reader, index, shape, 0)? {
                    return Ok(Some(0));
                }
                let entries = reader.values(index, count)?;
                self.of_fields.extend(entries.iter().map(|&entry| self.outcomes[entry as usize]));
            }
        }
        Ok(None)
    }

    /// Gives each of the `spelled` values, whose first `shared` bytes are the same, its outcome.
    /// Returns whether all are 0.
    fn sort_spelled(
        &mut self,
        outcomes: &Outcomes,
        sorter: &Sorter,
        reader: &Reader,
        index: usize,
        shape: &Shape,
        shared: usize,
    ) -> Result<bool, Corruption> {
        let places: [u32; BATCH] = std::array::from_fn(|at| (at * shape.len()) as u32);
        self.text.clear();
        self.text.extend(shape.first());
        while self.text.len() < self.spelled.len().min(BATCH) * shape.len() {
            self.text.extend_from_within(..);
        }
        self.outcomes.clear();
        for values in self.spelled.chunks(BATCH) {
            let fields = &mut self.text[..values.len() * shape.len()];
            reader.spell(index, values, &places[..values.len()], fields)?;
            outcomes.of_fields(sorter, fields, shared, &mut self.outcomes);
        }
        Ok(self.outcomes.iter().fold(0, |any, outcome| any | outcome) == 0)
    }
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
