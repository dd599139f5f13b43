//! Deciding the records in one piece of plain or decoded text.

use std::ops::Range;

use memchr::{memchr, memrchr};

use super::found::{Edge, Found};
use super::records::{Marks, Starts, group};
use super::text::{Lines, TextPiece, lines_of};
use crate::error::Result;
use crate::search::plan::{self, Plan};
use crate::search::stats::Stats;
use crate::time::Rank;

/// The starts of records in a log that has shown a firm timestamp. Only the lines that are asked
/// about are read, which are those around the hits.
struct FirmStarts<'a> {
    plan: &'a Plan,
    /// The text up to the end of its last whole line, and where the first of those starts.
    text: &'a [u8],
    first: usize,
}

impl FirmStarts<'_> {
    /// Whether the line at `start` starts a record, and where the next line is.
    fn read(&self, start: usize) -> Option<(bool, usize)> {
        let end = start + memchr(self.plan.terminator, &self.text[start..])?;
        Some((self.plan.pass_stamp(&mut Some(Rank::Firm), &self.text[start..end]), end + 1))
    }
}

impl Starts for FirmStarts<'_> {
    fn at_or_before(&self, place: u32) -> Option<u32> {
        let mut end = place as usize;
        loop {
            let start =
                memrchr(self.plan.terminator, &self.text[..end]).map_or(0, |before| before + 1);
            if self.read(start)?.0 {
                return Some(start as u32);
            }
            end = start.checked_sub(1).filter(|_| start > self.first)?;
        }
    }

    fn after(&self, place: u32) -> Option<u32> {
        let mut start =
            place as usize + memchr(self.plan.terminator, &self.text[place as usize..])? + 1;
        loop {
            match self.read(start)? {
                (true, _) => return Some(start as u32),
                (false, next) => start = next,
            }
        }
    }
}

/// Lists the records in the `body` of `text`, which comes after timestamps of this `rank`. Returns
/// how many lines end in the text, if numbers are wanted.
pub(super) fn list(
    plan: &Plan,
    mut rank: Option<Rank>,
    text: &[u8],
    body: Range<usize>,
    found: &mut Found,
    stats: &mut Stats,
) -> Result<u64> {
    let whole = &text[body.clone()];
    let place = |line: Range<usize>| (body.start + line.start) as u32;
    let hits_of = |plan| {
        let mut hits = Vec::new();
        let piece = TextPiece { plan, open_start: false, table: None, surveys: false };
        piece.select(whole, stats, &mut |line| {
            hits.push(place(line));
            true
        })?;
        Ok(hits)
    };
    let hits: Vec<_> = plan.parts().iter().map(hits_of).collect::<Result<_>>()?;
    if plan.record_stamps.is_some() && rank == Some(Rank::Firm) {
        let starts = FirmStarts { plan, text: &text[..body.end], first: body.start };
        return Ok(list_by(plan, &starts, &hits, text, body, found));
    }
    let mut starts = Marks::new(body.end);
    if let Some(plan::Starts::Matching(matcher)) = &plan.query.starts {
        matcher.matching_lines(plan.options.kernel, whole, &mut |line| {
            starts.flip(place(line));
            true
        })?;
    } else {
        let lines = lines_of(whole, plan.terminator);
        lines
            .filter(|line| plan.pass_stamp(&mut rank, &whole[line.clone()]))
            .for_each(|it| starts.flip(place(it)));
        found.rank = rank;
    }
    Ok(list_by(plan, &starts, &hits, text, body, found))
}

fn list_by(
    plan: &Plan,
    starts: &impl Starts,
    hits: &[Vec<u32>],
    text: &[u8],
    body: Range<usize>,
    found: &mut Found,
) -> u64 {
    // The join needs the lines to judge their times, even if they are only counted.
    let is_listed = plan.options.lines || plan.is_timed();
    let mut records = Vec::new();
    let places = body.start as u32..body.end as u32;
    let [lead, trail] = group(plan, places, starts, hits, |record, is_selected| match is_listed {
        true => records.push((record, is_selected)),
        false => found.count += 1,
    });
    let mut lines = Lines::new(plan, text, body, &mut found.batch.lines);
    let mut push = |range: Range<u32>, is_selected, continues| match is_listed {
        true => lines.push_record(range.start as usize..range.end as usize, is_selected, continues),
        false => 0,
    };
    found.lead =
        lead.map(|(range, finders)| Edge { finders, listed: push(range, true, true), spell: None });
    records.into_iter().for_each(|(range, is_selected)| _ = push(range, is_selected, false));
    found.trail = trail.map(|(range, finders)| Edge {
        finders,
        listed: push(range, true, false),
        spell: None,
    });
    lines.count_all()
}
