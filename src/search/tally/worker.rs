//! Adding the lines of a batch to one thread's tally.

use std::ops::{ControlFlow, Range};

use crate::archive::UTF8_BOM;
use crate::error::{Error, Result};
use crate::keys::{Dialect, Key};
use crate::search::batch::{Batch, Picked, PickedValues};
use crate::search::collect::Origin;
use crate::search::plan::{Plan, Source, Tallying};
use crate::tally::{Measures, Tally, kind_of, push_value};
use crate::time::Time;

/// One line or record adds to at most this many rows.
const MAX_COMBINATIONS: usize = 1 << 24;

/// Some values, end to end.
#[derive(Clone, Default)]
struct List {
    text: Vec<u8>,
    ranges: Vec<Range<usize>>,
}

impl List {
    fn clear(&mut self) {
        self.text.clear();
        self.ranges.clear();
    }

    #[inline]
    fn push(&mut self, value: &[u8]) {
        self.ranges.push(self.text.len()..self.text.len() + value.len());
        self.text.extend_from_slice(value);
    }

    fn values(&self) -> impl Iterator<Item = &[u8]> {
        self.ranges.iter().map(|range| &self.text[range.clone()])
    }

    fn keep_distinct(&mut self) {
        let Self { text, ranges } = self;
        ranges.sort_unstable_by_key(|range| &text[range.clone()]);
        ranges.dedup_by(|a, b| text[a.clone()] == text[b.clone()]);
    }
}

/// The values that one line or record has.
#[derive(Default)]
struct Values {
    keys: Vec<List>,
    matches: List,
    file: List,
    kind: List,
}

impl Values {
    #[inline]
    fn of(&self, source: Source) -> &List {
        match source {
            Source::Key(index) => &self.keys[index],
            Source::Match => &self.matches,
            Source::File => &self.file,
            Source::Kind => &self.kind,
        }
    }
}

pub(super) struct Worker {
    pub tally: Tally,
    /// The keys, and the dialect that they are for.
    keys: Vec<Key>,
    dialect: Option<Dialect>,
    values: Values,
    measures: Measures,
    label: Vec<u8>,
}

impl Worker {
    pub fn new(tally: Tally) -> Self {
        let (keys, values, measures, label) = Default::default();
        Self { tally, keys, dialect: None, values, measures, label }
    }

    pub fn add(
        &mut self,
        plan: &Plan,
        tallying: &Tallying,
        origin: &Origin,
        batch: &Batch,
    ) -> Result<()> {
        self.values.keys.resize_with(tallying.names.len(), List::default);
        self.values.file.clear();
        let member = batch.setting.member.as_deref().map(|name| [b":", name].concat());
        self.values.file.push(&[&origin.label[..], &member.unwrap_or_default()].concat());
        if let Some(picked) = &batch.picked {
            return self.add_picked(tallying, picked);
        }
        self.use_dialect(plan, tallying, &batch.setting.dialect);
        if self.add_at_once(tallying, batch)? {
            return Ok(());
        }
        let mut changes = batch.changes.iter().peekable();
        let has_kind = tallying.uses(Source::Kind);
        let mut at = 0;
        for record in batch.lines.chunk_by(|_, later| later.continues) {
            let first = batch.line(at);
            self.values.keys.iter_mut().for_each(List::clear);
            self.values.matches.clear();
            for (at, line) in (at..at + record.len()).map(|at| (at, batch.line(at))) {
                if let Some((_, dialect)) = changes.next_if(|change| change.0 == at) {
                    self.use_dialect(plan, tallying, dialect);
                }
                let text = line.text.strip_prefix(UTF8_BOM).unwrap_or(line.text);
                for (key, list) in self.keys.iter().zip(&mut self.values.keys) {
                    key.values(text, &mut |value| {
                        list.push(value);
                        ControlFlow::Continue(())
                    });
                }
                line.spans
                    .iter()
                    .for_each(|span| self.values.matches.push(&line.text[span.clone()]));
            }
            if has_kind {
                let List { text, ranges } = &mut self.values.kind;
                kind_of(first.text.strip_prefix(UTF8_BOM).unwrap_or(first.text), text);
                ranges.resize(1, 0..0);
                ranges[0].end = text.len();
            }
            self.add_values(tallying, first.time.map(|time| Time::from(time).seconds), 1)?;
            at += record.len();
        }
        Ok(())
    }

    fn use_dialect(&mut self, plan: &Plan, tallying: &Tallying, dialect: &Dialect) {
        if let Some(keyed) = plan.keyed.as_ref().filter(|_| self.dialect.as_ref() != Some(dialect))
        {
            self.keys = tallying.names.iter().map(|name| keyed.key(name, dialect)).collect();
            self.dialect = Some(dialect.clone());
        }
    }

    /// Adds the lines of `batch` together, if all that counts of each is its time or the one value
    /// of one key. Returns whether it has.
    fn add_at_once(&mut self, tallying: &Tallying, batch: &Batch) -> Result<bool> {
        if tallying.sum.or(tallying.percentiles).is_some()
            || batch.lines.iter().any(|it| it.continues)
        {
            return Ok(false);
        }
        if tallying.keys.is_empty() && batch.times.len() == batch.lines.len() {
            let seconds = batch.times.iter().map(|time| time.map(|it| Time::from(it).seconds));
            for run in Vec::from_iter(seconds).chunk_by(PartialEq::eq) {
                self.add_values(tallying, run[0], run.len() as u64)?;
            }
            return Ok(true);
        }
        if tallying.keys != [Source::Key(0)] || self.tally.calendar().is_some() {
            return Ok(false);
        }
        let list = &mut self.values.keys[0];
        list.clear();
        for line in &batch.lines {
            let (text, most) = (&batch.text[line.range()], list.ranges.len() + 1);
            self.keys[0].values(text.strip_prefix(UTF8_BOM).unwrap_or(text), &mut |value| {
                list.push(value);
                ControlFlow::Continue(())
            });
            if list.ranges.len() > most {
                return Ok(false);
            }
        }
        self.tally.left_out.without_key += (batch.lines.len() - list.ranges.len()) as u64;
        self.tally.add_each(0, list.values());
        Ok(true)
    }

    fn add_picked(&mut self, tallying: &Tallying, picked: &Picked) -> Result<()> {
        // For each key, the index of its next value.
        let mut next = vec![0; picked.keys.len()];
        let mut rest = &picked.ordinals[..];
        let whole = picked.times.is_empty().then_some((u32::MAX, None));
        for (end, time) in picked.times.iter().map(|run| (run.0, Some(run.1))).chain(whole) {
            let ordinals;
            (ordinals, rest) = rest.split_at(rest.partition_point(|&ordinal| ordinal < end));
            if !ordinals.is_empty() {
                self.add_run(tallying, &picked.keys, &mut next, ordinals, time)?;
            }
        }
        Ok(())
    }

    /// Adds the lines with these `ordinals`, which have one `time`. Their values are among those of
    /// the `keys`, from the `next` of each on.
    fn add_run(
        &mut self,
        tallying: &Tallying,
        keys: &[PickedValues],
        next: &mut [usize],
        ordinals: &[u32],
        time: Option<i64>,
    ) -> Result<()> {
        let Some(PickedValues { text, ends }) = keys.first() else {
            return self.add_values(tallying, time, ordinals.len() as u64);
        };
        let is_plain =
            tallying.keys == [Source::Key(0)] && tallying.sum.or(tallying.percentiles).is_none();
        // In most pieces each line is selected, and has one value.
        let (passed, own) = ends.split_at(next[0]);
        let own = &own[..own.partition_point(|end| Some(&end.0) <= ordinals.last())];
        if is_plain && own.iter().map(|end| &end.0).eq(ordinals) {
            let mut start = passed.last().map_or(0, |end| end.1);
            let values = own
                .iter()
                .map(|end| &text[std::mem::replace(&mut start, end.1) as usize..end.1 as usize]);
            self.tally.add_each(time.unwrap_or(0), values);
            next[0] += own.len();
            return Ok(());
        }
        for &ordinal in ordinals {
            let mut only = None;
            for ((key, next), list) in keys.iter().zip(&mut *next).zip(&mut self.values.keys) {
                let value = |at: usize| {
                    &key.text[at.checked_sub(1).map_or(0, |it| key.ends[it].1 as usize)
                        ..key.ends[at].1 as usize]
                };
                *next += key.ends[*next..].iter().take_while(|end| end.0 < ordinal).count();
                let own = *next
                    ..*next + key.ends[*next..].iter().take_while(|end| end.0 == ordinal).count();
                *next = own.end;
                if is_plain && own.len() == 1 {
                    only = Some(value(own.start));
                } else {
                    list.clear();
                    own.for_each(|at| list.push(value(at)));
                }
            }
            match only {
                Some(value) => self.tally.add(time.unwrap_or(0), value, 1, &self.measures),
                None => self.add_values(tallying, time, 1)?,
            }
        }
        Ok(())
    }

    /// Adds `count` lines that have the values in hand and this `time`, to a row for each
    /// combination.
    #[inline]
    fn add_values(&mut self, tallying: &Tallying, time: Option<i64>, count: u64) -> Result<()> {
        let Self { tally, values, measures, label, .. } = self;
        measures.clear();
        tallying
            .sum
            .iter()
            .flat_map(|&it| values.of(it).values())
            .for_each(|it| measures.add_to_sum(it));
        tallying
            .percentiles
            .iter()
            .flat_map(|&it| values.of(it).values())
            .for_each(|it| measures.add_to_spread(it));
        values.keys.iter_mut().filter(|list| list.ranges.len() > 1).for_each(List::keep_distinct);
        let lists = || tallying.keys.iter().map(|&source| values.of(source));
        let combinations =
            lists().fold(1, |product, list| list.ranges.len().saturating_mul(product));
        if tally.calendar().is_some() && time.is_none() {
            tally.left_out.without_time += count;
        } else if combinations == 0 {
            tally.left_out.without_key += count;
        } else if !tally.accepts(measures) {
            tally.left_out.without_number += count;
        } else if combinations > MAX_COMBINATIONS {
            return Err(Error::Limit {
                what: "the combinations of values in one line",
                limit: MAX_COMBINATIONS as u64,
            });
        } else {
            for mut choice in 0..combinations {
                label.clear();
                for (index, list) in lists().enumerate() {
                    let range = if combinations == 1 {
                        &list.ranges[0]
                    } else {
                        &list.ranges[choice % list.ranges.len()]
                    };
                    choice = if combinations == 1 { 0 } else { choice / list.ranges.len() };
                    push_value(label, &list.text[range.clone()], index + 1 == tallying.keys.len());
                }
                tally.add(time.unwrap_or(0), label, count, measures);
            }
        }
        Ok(())
    }
}
