//! The counts so far, and adding to them.

use std::fmt;
use std::ops::Range;

use super::calendar::{Calendar, LADDER, Span};
use super::options::TallyOptions;
use super::spread::Spread;
use super::sum::Sum;
use super::table::Table;
use crate::error::{Error, Result};
use crate::keys::Number;

/// A tally takes at most this much memory, which is enough for some 80 million short values.
const MAX_WEIGHT: u64 = 4 << 30;
/// `auto` picks a length that gives no more spans than this.
const MAX_AUTO_SPANS: usize = 50;
/// The start of a span takes this many bytes of a label.
pub(super) const START_LEN: usize = 8;

/// How many of the selected lines or records are in no row, by the first thing that each lacks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LeftOut {
    /// They have no time, in a histogram.
    pub without_time: u64,
    /// They have no value for one of the keys.
    pub without_key: u64,
    /// They have no number to add, or to find the percentiles of.
    pub without_number: u64,
}

/// The numbers that one line has for a row.
#[derive(Default)]
pub(crate) struct Measures {
    sum: Option<Sum>,
    numbers: Vec<f64>,
}

impl Measures {
    pub fn clear(&mut self) {
        self.sum = None;
        self.numbers.clear();
    }

    /// Adds `value` to the sum, if it is a number.
    pub fn add_to_sum(&mut self, value: &[u8]) {
        if let Some(number) = Sum::parse(value) {
            self.sum.get_or_insert_default().add(number);
        }
    }

    /// Keeps `value` for the percentiles, if it is a number.
    pub fn add_to_spread(&mut self, value: &[u8]) {
        let number = Number::parse(value).and_then(|_| str::from_utf8(value).ok()?.parse().ok());
        self.numbers.extend(number.filter(|number: &f64| number.is_finite()));
    }
}

/// Counts of lines, by their values and times. Its memory grows only with the number of its rows.
#[derive(Clone)]
pub struct Tally {
    pub(super) options: TallyOptions,
    /// With `auto`, its spans grow longer as more times are seen.
    pub(super) calendar: Option<Calendar>,
    /// The span that the last line was in, and the starts of the first and the last span.
    span: Range<i64>,
    pub(super) period: Option<(i64, i64)>,
    pub(super) table: Table,
    /// Each of these has an item for each row, or none if it is not asked for.
    pub(super) counts: Vec<u64>,
    pub(super) sums: Vec<Sum>,
    pub(super) spreads: Vec<Spread>,
    spreads_weight: usize,
    pub(crate) left_out: LeftOut,
    label: Vec<u8>,
}

impl Tally {
    /// A tally of nothing. It fails if spans are to follow the local zone, and that is unknown.
    pub fn new(options: &TallyOptions) -> Result<Self> {
        let calendar = |span: Span| {
            Ok::<_, Error>(Calendar {
                zone: options.zone.rules()?,
                length: span.0.unwrap_or(LADDER[0]),
            })
        };
        Ok(Self::with(options.clone(), options.histogram.map(calendar).transpose()?))
    }

    fn with(options: TallyOptions, calendar: Option<Calendar>) -> Self {
        let (span, period, table, counts, sums, spreads, spreads_weight, left_out, label) =
            Default::default();
        Self {
            options,
            calendar,
            span,
            period,
            table,
            counts,
            sums,
            spreads,
            spreads_weight,
            left_out,
            label,
        }
    }

    /// What it counts by.
    pub fn options(&self) -> &TallyOptions {
        &self.options
    }

    /// The length of its spans, which with [`Span::AUTO`] is the one that was picked.
    pub fn span(&self) -> Option<Span> {
        self.calendar.as_ref().map(|calendar| Span(Some(calendar.length)))
    }

    /// How many lines are in no row.
    pub fn left_out(&self) -> LeftOut {
        self.left_out
    }

    pub(crate) fn calendar(&self) -> Option<&Calendar> {
        self.calendar.as_ref()
    }

    /// Adds the counts of `other`, which must have been made with the same options.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        fn shape(options: &TallyOptions) -> impl PartialEq {
            (&options.keys, &options.sum, &options.percentiles, options.histogram)
        }
        let unlike =
            || Error::InvalidOption("tallies with different options cannot be merged".into());
        if shape(&self.options) != shape(&other.options) {
            return Err(unlike());
        }
        if let Some((first, last)) = other.period {
            self.reach(first);
            self.reach(last);
        }
        if let Some(calendar) = &other.calendar {
            self.catch_up(calendar);
        }
        self.absorb(other).ok_or_else(unlike)?;
        self.left_out.without_time += other.left_out.without_time;
        self.left_out.without_key += other.left_out.without_key;
        self.left_out.without_number += other.left_out.without_number;
        self.check_size()
    }

    /// Adds the rows of `other`, whose spans are no longer than these.
    fn absorb(&mut self, other: &Self) -> Option<()> {
        for number in 0..other.table.len() {
            let (start, values) = other.label(number);
            let row = self.row(start, values);
            self.counts[row] = self.counts[row].saturating_add(other.counts[number]);
            if let Some(sum) = self.sums.get_mut(row) {
                sum.add(other.sums[number]);
            }
            other.spreads.get(number).map_or(Some(()), |spread| self.merge_spread(row, spread))?;
        }
        Some(())
    }

    pub(super) fn merge_spread(&mut self, row: usize, other: &Spread) -> Option<()> {
        self.spreads_weight -= self.spreads[row].weight();
        let merged = self.spreads[row].merge(other);
        self.spreads_weight += self.spreads[row].weight();
        merged
    }

    /// The start of the span of the row with this `number`, and the rest of its label.
    pub(super) fn label(&self, number: usize) -> (i64, &[u8]) {
        let label = self.table.label(number);
        match label.split_first_chunk::<START_LEN>().filter(|_| self.calendar.is_some()) {
            Some((start, values)) => (i64::from_le_bytes(*start), values),
            None => (0, label),
        }
    }

    /// The number of the row for these `values`, and for the span that holds `time` if there are spans.
    #[inline]
    pub(super) fn row(&mut self, time: i64, values: &[u8]) -> usize {
        let row = match &self.calendar {
            None => self.table.number(values),
            Some(calendar) => {
                if !self.span.contains(&time) {
                    self.span = calendar.span_of(time);
                }
                self.label.clear();
                self.label.extend(self.span.start.to_le_bytes());
                self.label.extend_from_slice(values);
                self.table.number(&self.label)
            }
        };
        if row == self.counts.len() {
            self.counts.push(0);
            self.sums.extend(self.options.sum.is_some().then(Sum::default));
            self.spreads.extend(self.options.percentiles.is_some().then(Spread::default));
        }
        row
    }

    /// Whether a line with these `measures` has all the numbers that are asked for.
    #[inline]
    pub(crate) fn accepts(&self, measures: &Measures) -> bool {
        (self.options.sum.is_none() || measures.sum.is_some())
            && (self.options.percentiles.is_none() || !measures.numbers.is_empty())
    }

    /// Adds `count` lines that have these `values`, which [`push_value`](super::push_value) has
    /// joined. `time` matters only in a histogram, and `measures` are those of all the lines.
    #[inline]
    pub(crate) fn add(&mut self, time: i64, values: &[u8], count: u64, measures: &Measures) {
        if self.calendar.is_some() && !self.span.contains(&time) {
            self.reach(time);
        }
        let row = self.row(time, values);
        self.counts[row] += count;
        if let Some(sum) = measures.sum {
            self.sums[row].add(sum);
        }
        for &number in &measures.numbers {
            let spread = &mut self.spreads[row];
            self.spreads_weight -= spread.weight();
            spread.add(number);
            self.spreads_weight += spread.weight();
        }
    }

    /// Adds a line for each of the `values`. A row is looked up once for a run of equal ones.
    pub(crate) fn add_each<'v>(&mut self, time: i64, values: impl Iterator<Item = &'v [u8]>) {
        let mut run: (&[u8], u64) = (&[], 0);
        let none = Measures::default();
        for value in values {
            if value != run.0 && run.1 > 0 {
                self.add(time, run.0, std::mem::take(&mut run.1), &none);
            }
            run = (value, run.1 + 1);
        }
        if run.1 > 0 {
            self.add(time, run.0, run.1, &none);
        }
    }

    /// Widens the period to hold `time`. With `auto`, the spans may have to grow for that.
    pub(super) fn reach(&mut self, time: i64) {
        let (first, last) =
            self.period.map_or((time, time), |(first, last)| (first.min(time), last.max(time)));
        let is_wider = self.period.replace((first, last)) != Some((first, last));
        let is_auto = self.options.histogram == Some(Span::AUTO);
        let Some(calendar) = self.calendar.as_ref().filter(|_| is_wider && is_auto) else { return };
        let longer = LADDER.iter().skip_while(|&&length| length != calendar.length);
        let mut calendars = longer.map(|&length| Calendar { length, ..calendar.clone() });
        if let Some(fitting) =
            calendars.find(|it| it.starts(first, last).nth(MAX_AUTO_SPANS).is_none())
        {
            self.catch_up(&fitting);
        }
    }

    /// With `auto`, makes its spans as long as those of `calendar`, if they are shorter.
    pub(crate) fn catch_up(&mut self, calendar: &Calendar) {
        if self.calendar.as_ref().is_some_and(|own| own.is_finer_than(calendar)) {
            let mut coarser = Self::with(self.options.clone(), Some(calendar.clone()));
            coarser.period = self.period;
            coarser.left_out = self.left_out;
            coarser.absorb(self);
            *self = coarser;
        }
    }

    /// Fails once it takes too much memory.
    pub(crate) fn check_size(&self) -> Result<()> {
        let lists = size_of_val(&self.counts[..])
            + size_of_val(&self.sums[..])
            + size_of_val(&self.spreads[..]);
        if (self.table.weight() + lists + self.spreads_weight) as u64 > MAX_WEIGHT {
            return Err(Error::Limit {
                what: "the memory for the distinct values that are counted",
                limit: MAX_WEIGHT,
            });
        }
        Ok(())
    }
}

impl Calendar {
    /// Whether `auto` would come to its spans before those of `other`.
    pub(crate) fn is_finer_than(&self, other: &Self) -> bool {
        let rung = |calendar: &Self| LADDER.iter().position(|&length| length == calendar.length);
        rung(self) < rung(other)
    }
}

impl fmt::Debug for Tally {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Tally").field("options", &self.options).finish_non_exhaustive()
    }
}
