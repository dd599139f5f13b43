//! The times of a piece's lines, from what the archive has stored of them and few lines' text.

use std::time::SystemTime;

use super::choice::Wanted;
use super::found::Found;
use crate::error::Result;
use crate::pattern::Verdict;
use crate::search::batch::{Batch, FoundLine};
use crate::search::plan::Plan;
use crate::tally::Calendar;
use crate::time::{Bounds, PieceTimes, Rank, Share, Stamp};

/// To find where a histogram's spans of time end, one line in this many is read first.
const SPACING: usize = 48;

/// What the recorded times of a piece tell.
#[derive(Clone, Copy)]
pub(in crate::search) struct Timing {
    pub share: Share,
    /// Whether, with a share of [`Share::Some`], only the selected lines need their times read.
    pub is_judged_last: bool,
    /// The piece's stored times, which are known unless the share is [`Share::Some`].
    pub times: PieceTimes,
    /// In a tally, the seconds that the times of all its lines lie within, if those are known.
    pub bounds: Option<Bounds>,
    /// The timestamp that its first line would inherit, if the `bounds` are known.
    pub before: Option<Stamp>,
    /// The mtime of its member.
    pub mtime: SystemTime,
}

/// Adds the timestamps to what a scan of codewords has found. `None` if the time of a line is
/// wanted that has no timestamp of its own, so that the text before it has to be decoded.
pub(super) fn with_stamps<'a>(
    plan: &Plan,
    mut found: Found<'a>,
    timing: Timing,
) -> Option<Found<'a>> {
    if let Some(clock) =
        plan.stamps.as_ref().filter(|_| plan.options.line_times || timing.is_judged_last)
    {
        // A timestamp of a lower rank than the piece's highest may not count.
        let least = timing.times.last().map_or(Rank::Indented, |last| last.rank);
        let own = |line: &FoundLine| clock.stamp(&found.batch.text[line.range()], least).map(Some);
        found.stamps = found.batch.lines.iter().map(own).collect::<Option<_>>()?;
    }
    found.times.stored = vec![timing.times];
    Some(found)
}

/// Parts a piece into runs of lines that lie in one span of the `calendar`, and gives for each the
/// ordinal of the line after it and a time in that span. `None` if each line has to be read.
///
/// A piece that is not all in one span is looked into only if its number of `lines` is given. Some
/// of those are decoded by `spell`. Since it is known how far their times are out of order, two of
/// them bound the times of all those between, and few stretches have to be read line by line.
pub(super) fn runs(
    plan: &Plan,
    calendar: &Calendar,
    Timing { times, bounds, before, mtime, .. }: Timing,
    lines: Option<u32>,
    spell: &mut dyn FnMut(&[Wanted]) -> Result<Option<Batch>>,
) -> Result<Option<Vec<(u32, i64)>>> {
    let mut span = 0..0;
    let mut in_one_span = |Bounds { least, greatest }| {
        if !span.contains(&least) {
            span = calendar.span_of(least);
        }
        span.contains(&greatest).then_some(least)
    };
    let Some(bounds) = bounds else { return Ok(None) };
    if let Some(time) = in_one_span(bounds) {
        return Ok(Some(vec![(u32::MAX, time)]));
    }
    let (Some(lines), Some(Stamp { rank, .. }), Some(mut clock), true) =
        (lines, times.last(), plan.clock(mtime), times.has_lag())
    else {
        return Ok(None);
    };
    let wanted = |ordinal| (ordinal, Verdict::Match);
    let Some(sample) = spell(&Vec::from_iter((0..lines).step_by(SPACING).map(wanted)))? else {
        return Ok(None);
    };
    let stamp_of = |line: &FoundLine| clock.stamp(&sample.text[line.range()], rank);
    let stamped: Vec<_> =
        sample.lines.iter().filter_map(|line| Some((line.ordinal, stamp_of(line)?))).collect();
    plan.buffers.give_back(sample.text);

    let mut runs = Vec::new();
    let mut unread = Vec::from_iter((0..stamped.first().map_or(lines, |it| it.0)).map(wanted));
    for (index, &(start, stamp)) in stamped.iter().enumerate() {
        let next = stamped.get(index + 1);
        let end = next.map_or(lines, |next| next.0);
        match clock.between(&times, stamp, next.map(|next| next.1)).and_then(&mut in_one_span) {
            Some(time) => runs.push((end, time)),
            None => unread.extend((start..end).map(wanted)),
        }
    }
    if !unread.is_empty() {
        let Some(rest) = spell(&unread)? else { return Ok(None) };
        // Every stretch but the piece's first starts with a timestamp of its own.
        clock.pass(before);
        for line in &rest.lines {
            clock.pass(clock.stamp(&rest.text[line.range()], rank));
            let Some(time) = clock.current() else { return Ok(None) };
            runs.push((line.ordinal + 1, time.seconds));
        }
        plan.buffers.give_back(rest.text);
    }
    runs.sort_by_key(|run| run.0);
    runs.dedup_by(|later, earlier| {
        let joins = in_one_span(Bounds::of(earlier.1).union(Bounds::of(later.1))).is_some();
        earlier.0 = if joins { later.0 } else { earlier.0 };
        joins
    });
    Ok(Some(runs))
}
