//! The rows of a tally, in order.

use std::cmp::Reverse;
use std::time::SystemTime;

use super::counts::Tally;
use super::spread::Percentiles;
use super::sum::Sum;
use super::table::values_of;
use crate::error::{Error, Result};
use crate::time::Time;

/// A histogram has at most this many spans.
const MAX_SPANS: usize = 1_000_000;

/// One row of a [`Tally`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row<'a> {
    /// How many lines or records have its values; with the key `@match`, how many matches.
    pub count: u64,
    /// The sum of their numbers, if that was asked for.
    pub sum: Option<Sum>,
    /// The percentiles of their numbers, if those were asked for and the count is not 0.
    pub percentiles: Option<Percentiles>,
    /// In a histogram, the start of its span.
    pub start: Option<SystemTime>,
    /// A value for each key. They are empty in the row of a span that has no lines.
    pub values: Vec<&'a [u8]>,
}

impl Tally {
    /// The rows: by span, then the greatest sum or count first, and then in the order of their bytes.
    ///
    /// `top` is how many to give. In a histogram with keys, it is how many of each span. It fails if
    /// there would be more than a million spans.
    pub fn rows(&self, top: Option<usize>) -> Result<impl Iterator<Item = Row<'_>>> {
        let keys = self.options.keys.len();
        let top = top.unwrap_or(usize::MAX);
        let by_rank = |&a: &usize, &b: &usize| {
            let rank =
                |row: usize| (self.label(row).0, Reverse((self.sums.get(row), self.counts[row])));
            let values = |row: usize| values_of(self.label(row).1, keys);
            rank(a).cmp(&rank(b)).then_with(|| values(a).cmp(values(b)))
        };
        let mut rows: Vec<usize> = (0..self.table.len()).collect();
        if self.calendar.is_none() && top < rows.len() {
            rows.select_nth_unstable_by(top, by_rank);
            rows.truncate(top);
        }
        rows.sort_unstable_by(by_rank);
        let mut starts = self.all_starts()?;
        let mut order = Vec::with_capacity(rows.len());
        for same in rows.chunk_by(|&a, &b| self.label(a).0 == self.label(b).0) {
            let start = self.label(same[0]).0;
            let empty = std::iter::from_fn(|| starts.pop_if(|next| *next <= start));
            order
                .extend(empty.filter(|&empty| empty < start && top > 0).map(|empty| (empty, None)));
            order.extend(same.iter().take(top).map(|&row| (start, Some(row))));
        }
        if self.calendar.is_none() && keys == 0 && order.is_empty() {
            order.push((0, None));
        }
        order.truncate(if keys == 0 { top } else { usize::MAX });
        Ok(order.into_iter().map(move |(start, row)| Row {
            count: row.map_or(0, |row| self.counts[row]),
            sum: self
                .options
                .sum
                .as_ref()
                .map(|_| row.map(|row| self.sums[row]).unwrap_or_default()),
            percentiles: row.and_then(|row| self.spreads.get(row)?.percentiles()),
            start: self
                .calendar
                .as_ref()
                .and_then(|_| Time { seconds: start, nanos: 0 }.to_system()),
            values: values_of(row.map_or(&[], |row| self.label(row).1), keys).collect(),
        }))
    }

    /// The count of all the rows together, and their sum if that was asked for.
    pub fn total(&self) -> (u64, Option<Sum>) {
        let mut sum = Sum::default();
        self.sums.iter().for_each(|&own| sum.add(own));
        (self.counts.iter().sum(), self.options.sum.as_ref().map(|_| sum))
    }

    /// The starts of the spans from the first that has a line to the last, in reverse.
    fn all_starts(&self) -> Result<Vec<i64>> {
        let Some((calendar, (first, last))) = self.calendar.as_ref().zip(self.period) else {
            return Ok(Vec::new());
        };
        let mut starts: Vec<_> = calendar.starts(first, last).take(MAX_SPANS + 1).collect();
        if starts.len() > MAX_SPANS {
            let what = "the number of spans from the first line's time to the last";
            return Err(Error::Limit { what, limit: MAX_SPANS as u64 });
        }
        starts.reverse();
        Ok(starts)
    }
}
