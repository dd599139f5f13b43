//! Deciding the records that lie wholly in one piece, from the lines that each part finds.
//!
//! A *place* is where a line starts: its ordinal on codewords, and its offset in text.

use std::ops::Range;

use super::codewords::Task;
use super::found::{Edge, Found, Spell};
use crate::archive::{Flags, Piece};
use crate::error::Result;
use crate::fields::ones;
use crate::keys::Dialect;
use crate::pattern::Verdict;
use crate::search::plan::Plan;
use crate::time::{Rank, Stamped};

/// The places at which records start.
pub(super) trait Starts {
    /// The last one that is not after `place`.
    fn at_or_before(&self, place: u32) -> Option<u32>;
    /// The first one after `place`.
    fn after(&self, place: u32) -> Option<u32>;
}

/// A set of places, as bits.
pub(super) struct Marks(Vec<u64>);

impl Marks {
    pub fn new(len: usize) -> Self {
        Self(vec![0; len / 64 + 1])
    }

    /// All the places below `len`.
    fn full(len: u32) -> Self {
        let mut words = vec![u64::MAX; len as usize / 64];
        words.push((1 << (len % 64)) - 1);
        Self(words)
    }

    pub fn flip(&mut self, place: u32) {
        self.0[place as usize / 64] ^= 1 << (place % 64);
    }
}

impl Starts for Marks {
    #[inline]
    fn at_or_before(&self, place: u32) -> Option<u32> {
        let mut at = place / 64;
        let mut word = self.0[at as usize] & u64::MAX >> (63 - place % 64);
        while word == 0 {
            at = at.checked_sub(1)?;
            word = self.0[at as usize];
        }
        Some(at * 64 + word.ilog2())
    }

    #[inline]
    fn after(&self, place: u32) -> Option<u32> {
        let mut at = place / 64;
        let mut word = self.0[at as usize] & u64::MAX << 1 << (place % 64);
        while word == 0 {
            at += 1;
            word = *self.0.get(at as usize)?;
        }
        Some(at * 64 + word.trailing_zeros())
    }
}

/// Some lines, and the set of parts that find one of them.
pub(super) type Stretch = (Range<u32>, u64);

/// Groups the lines in `body` into records. Returns the *lead*, which is the lines before the first
/// start, and the *trail*, which is the last record. Both may reach into other pieces.
///
/// `hits` has for each part the places of the lines that it finds. `each` is called with the
/// selected records and `true`, and if the plan wants context, with the others and `false`.
#[inline]
pub(super) fn group(
    plan: &Plan,
    body: Range<u32>,
    starts: &impl Starts,
    hits: &[Vec<u32>],
    mut each: impl FnMut(Range<u32>, bool),
) -> [Option<Stretch>; 2] {
    if body.is_empty() {
        return [None, None];
    }
    let required = plan.selector.required();
    let has_context = plan.has_context();
    let mut hits: Vec<&[u32]> = hits.iter().map(Vec::as_slice).collect();
    // Takes the hits before `end`, and gives the set of parts that have one from `start` on.
    let take = |hits: &mut [&[u32]], Range { start, end }| {
        hits.iter_mut().rev().fold(0, |finders, own| {
            let len = own.iter().take_while(|&&place| place < end).count();
            let is_found = own[..len].last().is_some_and(|&last| last >= start);
            *own = &own[len..];
            finders << 1 | u64::from(is_found)
        })
    };
    let Some(last) = starts.at_or_before(body.end - 1) else {
        return [Some((body.clone(), take(&mut hits, body))), None];
    };
    let mut start =
        starts.at_or_before(body.start).or_else(|| starts.after(body.start)).unwrap_or(last);
    let lead =
        (start > body.start).then(|| (body.start..start, take(&mut hits, body.start..start)));
    while start < last {
        // No record can be selected before each required part has had its next hit.
        let next_hits = ones(required).map(|part| hits[part].first().map_or(last, |&it| it));
        if let Some(place) = next_hits.max().filter(|&place| place > start && !has_context) {
            start = starts.at_or_before(place.min(last)).unwrap_or(start);
        }
        let Some(end) = starts.after(start).filter(|_| start < last) else { break };
        let is_selected = take(&mut hits, start..end) == required;
        if is_selected || has_context {
            each(start..end, is_selected);
        }
        start = end;
    }
    [lead, Some((last..body.end, take(&mut hits, last..body.end)))]
}

/// A piece of an archive, as the search for its records needs it.
pub(super) trait Codewords<'a> {
    /// Does a task by this plan; `None` if the piece had better be decoded.
    fn scan(&mut self, plan: &Plan, task: Task) -> Result<Option<Found<'a>>>;
    /// What decodes these lines, should they turn out to be wanted.
    fn later(&self, ordinals: Range<u32>) -> Spell<'a>;
}

/// Searches `piece`, which comes after timestamps of this `rank`, with a scan for each part and one
/// for the starts of records. `None` if it has to be decoded.
pub(super) fn on_codewords<'a>(
    plan: &Plan,
    piece: &Piece,
    rank: Option<Rank>,
    codewords: &mut impl Codewords<'a>,
) -> Result<Option<Found<'a>>> {
    let times = plan.usable_times(piece.facts.flags, piece.times);
    let stamped = plan.record_stamps.as_ref().map(|_| times.stamped(rank));
    let is_whole = !plan.has_open_start(piece) && piece.has(Flags::ENDS_LINE);
    if !is_whole
        || plan.has_context()
        || (plan.is_timed() && plan.options.line_times)
        || plan.selector.dialect != Dialect::Lines
        || stamped == Some(Stamped::Some)
        || plan.parts().is_empty()
    {
        return Ok(None);
    }
    let mut list = |plan: &Plan, near: Option<&[u32]>| {
        let mut ordinals = Vec::new();
        let listed = codewords.scan(plan, Task::List(&mut ordinals, near))?;
        Ok::<_, crate::Error>(listed.map(|_| ordinals))
    };
    let hits: Option<Vec<_>> =
        plan.parts().iter().map(|it| list(it, None)).collect::<Result<_>>()?;
    let Some(hits) = hits else { return Ok(None) };
    let len = piece.facts.newlines;
    let mut starts = Marks::full(len);
    if stamped != Some(Stamped::All) {
        let leads = if let Some(Stamped::Starting(leads)) = stamped { Some(leads) } else { None };
        let Some(listing) = plan.starts(leads) else { return Ok(None) };
        // Only the records at the ends of the piece matter, and those with a hit of the rarest part
        // that is required. The others may be taken for one, which is not selected either.
        let rarest = ones(plan.selector.required()).map(|it| &hits[it]).min_by_key(|it| it.len());
        let near = rarest.map(|hits| [&[0], &hits[..], &[len.saturating_sub(1)]].concat());
        let Some(ordinals) = list(&listing, near.as_deref())? else { return Ok(None) };
        starts = Marks::new(len as usize);
        ordinals.into_iter().filter(|&ordinal| ordinal < len).for_each(|it| starts.flip(it));
    }

    let mut count = 0;
    let mut wanted = Vec::new();
    let edges = group(plan, 0..len, &starts, &hits, |record, _| match plan.options.lines {
        true => wanted.extend(record.map(|ordinal| (ordinal, Verdict::Match))),
        false => count += 1,
    });
    // The lead or trail is decoded now if its own lines suffice to select its record. Otherwise it
    // is decoded only if the join finds the record selected.
    let is_listed = |finders: u64| plan.options.lines && finders == plan.selector.required();
    let lines = |(range, _): &Stretch| range.clone().map(|ordinal| (ordinal, Verdict::Match));
    let [lead, trail] =
        edges.each_ref().map(|edge| edge.iter().filter(|it| is_listed(it.1)).flat_map(lines));
    wanted.splice(..0, lead);
    wanted.extend(trail);
    let mut found = Found { extent: piece.facts.extent(), count, ..Found::default() };
    if !wanted.is_empty() {
        let Some(spelled) = codewords.scan(&plan.parts()[0], Task::Spell(&wanted))? else {
            return Ok(None);
        };
        found.batch = spelled.batch;
        for line in &mut found.batch.lines {
            line.continues = starts.at_or_before(line.ordinal) != Some(line.ordinal);
        }
    }
    [found.lead, found.trail] = edges.map(|edge| {
        edge.map(|(range, finders)| Edge {
            finders,
            listed: if is_listed(finders) { range.len() } else { 0 },
            spell: (plan.options.lines && !is_listed(finders)).then(|| codewords.later(range)),
        })
    });
    found.rank = times.last().map(|last| last.rank).filter(|_| stamped.is_some());
    Ok(Some(found))
}
