//! Searching one piece on its codewords, and decoding only the lines that are wanted.

use std::sync::Arc;

use super::found::{Found, FoundLine, Fragment};
use super::hits::{Hit, for_each_hit};
use super::line_ends::LineEnds;
use super::ruler::{Checkpoints, Place, Ruler};
use crate::archive::{Flags, Piece};
use crate::bits::Symbol;
use crate::dictionary::Dictionary;
use crate::error::{Corruption, Result};
use crate::pattern::Verdict;
use crate::search::lift::{GROUP, Lifted, Table, Tally};
use crate::search::plan::Plan;
use crate::search::stats::Stats;

/// Unwanted text between two lines is decoded if it is about this short: finding its ends costs more.
const NEAR_BYTES: u32 = 128;

/// A line to decode, by its place among those that end in the piece. `Match` means selected.
type Wanted = (u32, Verdict);

#[derive(Default)]
pub(super) struct Scratch {
    tallies: Vec<Tally>,
    checkpoints: Checkpoints,
    hits: Vec<Wanted>,
    wanted: Vec<Wanted>,
}

/// One piece and all that is needed to search it.
pub(super) struct CodedPiece<'a, 's, S> {
    pub plan: &'a Plan,
    pub lifted: &'a Arc<Lifted<'s>>,
    pub dictionary: &'a Dictionary,
    pub table: &'a Table,
    pub piece: &'a Piece,
    pub symbols: &'a [S],
    /// Whether its first line is left to be joined to what came before.
    pub open_start: bool,
    /// The offset of its block, for errors.
    pub frame: u64,
}

impl<'s, S: Symbol> CodedPiece<'_, 's, S> {
    pub fn search(&self, scratch: &mut Scratch, stats: &mut Stats) -> Result<Found<'s>> {
        let (options, facts) = (&self.plan.options, self.piece.facts);
        let damage = |cause: Corruption| cause.at(self.frame);
        let mut found = Found { extent: facts.extent(), ..Found::default() };
        self.find_fragments(&mut found).map_err(damage)?;
        stats.codewords_scanned += self.symbols.len() as u64;

        let start = if self.open_start { self.table.skip() } else { self.table.start(0) };
        self.table.scan(self.symbols, start, &mut scratch.tallies);
        let mask = if options.lines { Tally::HITS | Tally::UNSURE } else { Tally::UNSURE };
        let (hits, newlines, any_hit) = self.table.total(&scratch.tallies, mask);
        if hits > u64::from(facts.newlines) {
            return Err(damage(Corruption::Counts));
        }
        found.count = if options.lines { 0 } else { hits };
        if !options.lines && !any_hit {
            return Ok(found);
        }
        let (symbols, extents) = (self.symbols, self.dictionary.extents());
        let mut ruler = Ruler { symbols, extents, checkpoints: &mut scratch.checkpoints };
        if newlines != u64::from(facts.newlines)
            || (options.offsets && ruler.measure_bytes() != u64::from(facts.len))
        {
            return Err(damage(Corruption::Counts));
        }
        if !any_hit && !self.plan.has_context() {
            return Ok(found);
        }
        ruler.measure_newlines(&scratch.tallies);
        self.find_hits(&ruler, start, &scratch.tallies, mask, &mut scratch.hits).map_err(damage)?;
        let mut wanted = &scratch.hits;
        if self.plan.has_context() {
            self.add_context(&scratch.hits, &mut scratch.wanted);
            wanted = &scratch.wanted;
        }
        if wanted.is_empty() {
            return Ok(found);
        }
        self.table
            .kernel
            .run(
                #[inline(always)]
                || self.recover(&ruler, wanted, &mut found),
            )
            .map_err(damage)?;
        stats.bytes_decoded += found.text.len() as u64;
        for (line, _) in
            found.lines.iter_mut().zip(wanted).filter(|(_, wanted)| wanted.1 == Verdict::Unsure)
        {
            line.selected = self.plan.selects(&found.text[line.range()])?;
            stats.lines_checked += 1;
        }
        if !options.lines {
            found.count += found.lines.drain(..).filter(|line| line.selected).count() as u64;
        }
        found.find_spans(self.plan)?;
        Ok(found)
    }

    fn newlines(&self, id: u32) -> u32 {
        self.dictionary.extents()[id as usize].newlines.into()
    }

    /// Sets the head and the tail.
    fn find_fragments(&self, found: &mut Found<'s>) -> Result<(), Corruption> {
        let id = |symbol: &S| symbol.index() as u32;
        let has_newline = |symbol: &S| self.newlines(id(symbol)) > 0;
        let fragment = |ids: Vec<u32>| {
            let len =
                ids.iter().map(|&id| usize::from(self.dictionary.extents()[id as usize].len)).sum();
            let fits = len <= self.piece.facts.len as usize;
            fits.then(|| Fragment::Phrases { lifted: self.lifted.clone(), ids, len })
                .ok_or(Corruption::Counts)
        };
        let last = self.symbols.iter().rposition(has_newline);
        let mut rest = Vec::new();
        if let Some(last) = last {
            self.beside_newline(id(&self.symbols[last]), 1, &mut rest);
            rest.reverse();
        }
        rest.extend(self.symbols[last.map_or(0, |last| last + 1)..].iter().map(id));
        if rest.is_empty() != self.piece.has(Flags::ENDS_LINE) {
            return Err(Corruption::Counts);
        }
        let rest = (!rest.is_empty()).then(|| fragment(rest)).transpose()?;
        if !self.open_start {
            found.tail = rest;
        } else if let Some(first) = self.symbols.iter().position(has_newline) {
            let mut head: Vec<u32> = self.symbols[..first].iter().map(id).collect();
            self.beside_newline(id(&self.symbols[first]), 0, &mut head);
            (found.head, found.head_ends, found.tail) = (Some(fragment(head)?), true, rest);
        } else {
            found.head = rest;
        }
        Ok(())
    }

    /// Appends, outermost first, the parts of phrase `id` that lie before its first newline
    /// (`side` 0) or after its last (`side` 1).
    fn beside_newline(&self, mut id: u32, side: usize, out: &mut Vec<u32>) {
        while let Some(parts) = self.dictionary.parts(id) {
            id = parts[side];
            if self.newlines(id) == 0 {
                out.push(id);
                id = parts[1 - side];
            }
        }
    }

    /// Works out which lines added to the counts under `mask`.
    fn find_hits(
        &self,
        ruler: &Ruler<S>,
        start: Tally,
        tallies: &[Tally],
        mask: u64,
        hits: &mut Vec<Wanted>,
    ) -> Result<(), Corruption> {
        hits.clear();
        let (mut stack, mut sure) = (Vec::new(), 0);
        // A descent can take a step for each byte, and the piece's length may not have been checked.
        let mut room = i64::from(self.piece.facts.len);
        let visit = |Hit { index, before, step }| {
            let ordinal = ruler.newlines_before(index / GROUP) + before.newlines();
            if step.newlines() == 1 {
                hits.push((
                    ordinal,
                    if step.has(Tally::UNSURE) { Verdict::Unsure } else { Verdict::Match },
                ));
            } else if step.is_all_hits() {
                hits.extend(
                    (ordinal..ordinal + step.hits()).map(|ordinal| (ordinal, Verdict::Match)),
                );
            } else {
                let id = self.symbols[index].index();
                room -= i64::from(ruler.extents[id].len);
                if room < 0 {
                    return false;
                }
                stack.push(id as u32);
                self.descend(&mut stack, before, ordinal, mask, hits);
            }
            sure += u64::from(step.hits());
            sure < self.plan.max_count()
        };
        self.table.kernel.run(
            #[inline(always)]
            || for_each_hit(self.table, self.symbols, start, tallies, mask, visit),
        );
        if room < 0 { Err(Corruption::Counts) } else { Ok(()) }
    }

    /// As [`Self::find_hits`], within the phrase on the `stack`, which has several lines.
    fn descend(
        &self,
        stack: &mut Vec<u32>,
        mut state: Tally,
        mut ordinal: u32,
        mask: u64,
        hits: &mut Vec<Wanted>,
    ) {
        while let Some(id) = stack.pop() {
            let step = self.table.step(state.state(), id as usize);
            let lines = ordinal..ordinal + step.newlines();
            if step.has(mask) && step.is_all_hits() {
                hits.extend(lines.clone().map(|ordinal| (ordinal, Verdict::Match)));
            } else if step.has(mask) {
                if let Some([left, right]) = self.dictionary.parts(id).filter(|_| lines.len() > 1) {
                    stack.extend([right, left]);
                    continue;
                }
                hits.push((ordinal, Verdict::Unsure));
            }
            (state, ordinal) = (step, lines.end);
        }
    }

    /// The `hits`, the lines around them, and those that may be context of other pieces' lines.
    fn add_context(&self, hits: &[Wanted], wanted: &mut Vec<Wanted>) {
        let end = self.piece.facts.newlines;
        let [before, after] = [self.plan.options.before, self.plan.options.after]
            .map(|lines| lines.min(end.into()) as u32);
        wanted.clear();
        let mut next = u32::from(self.open_start);
        let mut after_end = next + after;
        for &(ordinal, verdict) in hits.iter().chain(&[(end, Verdict::Miss)]) {
            let following = next..after_end.min(ordinal);
            let leading = next.max(following.end).max(ordinal.saturating_sub(before))..ordinal;
            wanted.extend(following.chain(leading).map(|ordinal| (ordinal, Verdict::Miss)));
            wanted.extend((ordinal < end).then_some((ordinal, verdict)));
            (next, after_end) = (ordinal + 1, ordinal + 1 + after);
        }
    }

    /// Decodes the `wanted` lines into `found`.
    #[inline(always)]
    fn recover(
        &self,
        ruler: &Ruler<S>,
        wanted: &[Wanted],
        found: &mut Found,
    ) -> Result<(), Corruption> {
        let line_len = (self.piece.facts.len / self.piece.facts.newlines.max(1)).max(1);
        let expanded = self.dictionary.expect(wanted.len() * line_len as usize);
        let near = if expanded { 1 + NEAR_BYTES / line_len } else { 1 };
        let mut text = self.plan.buffers.take();
        text.clear();
        found.lines.reserve(wanted.len());
        // All before `end` is decoded or passed over, and `text[at..]` starts in line `ordinal`.
        let (mut end, mut at, mut ordinal, mut passed_over) = (Place::default(), 0, 0, 0);
        for group in wanted.chunk_by(|a, b| b.0 - a.0 <= near) {
            let (first, last) = (group[0].0, group[group.len() - 1].0);
            if first > end.newlines {
                end = ruler.find_newline(end, first - 1);
                (at, ordinal) = (text.len(), end.newlines);
                if self.plan.options.offsets {
                    passed_over = ruler.offset(end.index) - at as u32;
                }
            }
            if last >= end.newlines {
                let from = end.index;
                end = ruler.after(ruler.find_newline(end, last));
                let room = self.piece.facts.len as usize - text.len();
                self.dictionary.decode_within(
                    self.table.kernel,
                    &self.symbols[from..end.index],
                    room,
                    &mut text,
                )?;
            }
            let mut line_ends = LineEnds::new(self.table.kernel, &text, at);
            for &(wanted, verdict) in group {
                if wanted > ordinal {
                    at = line_ends.after(wanted - ordinal - 1).ok_or(Corruption::Counts)? + 1;
                }
                let line_end = line_ends.after(0).ok_or(Corruption::Counts)?;
                found.lines.push(FoundLine {
                    ordinal: wanted,
                    offset: at as u32 + passed_over,
                    start: at as u32,
                    len: (line_end - at) as u32,
                    spans_end: 0,
                    selected: verdict == Verdict::Match,
                });
                (at, ordinal) = (line_end + 1, wanted + 1);
            }
        }
        found.text = text;
        Ok(())
    }
}
