//! Searching one piece on its codewords, and decoding only the lines that are wanted.

use std::sync::Arc;

use memchr::memchr_iter;

use super::context::Context;
use super::found::{Found, FoundLine, Fragment};
use super::lifted::{Lifted, decode};
use super::ruler::{Mark, Ruler};
use super::stats::Stats;
use super::table::{HITS, STATE, Table, UNSURE};
use crate::archive::{Flags, Piece};
use crate::dictionary::{Dictionary, Symbol};
use crate::error::{Corruption, Result};
use crate::pattern::Verdict;

/// Unwanted text between two lines is decoded if it is about this short: finding its ends costs more.
const NEAR_BYTES: u32 = 200;

/// A line to decode, by its place among those that end in the piece. `Match` means selected.
type Wanted = (u32, Verdict);

#[derive(Default)]
pub(super) struct Scratch {
    marked: Vec<(u32, u32)>,
    checkpoints: Vec<(u32, u32)>,
    hits: Vec<Wanted>,
    wanted: Vec<Wanted>,
}

/// One piece and all that is needed to search it.
pub(super) struct CodedPiece<'a, 's, S> {
    pub context: &'a Context,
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
        let (options, facts) = (&self.context.options, self.piece.facts);
        let damage = |cause: Corruption| cause.at(self.frame);
        let mut found = Found::default();
        let has_lines = self.find_fragments(&mut found).map_err(damage)?;
        stats.codewords_scanned += self.symbols.len() as u64;

        let mask = if options.lines { HITS | UNSURE } else { UNSURE };
        scratch.marked.clear();
        if has_lines {
            let state = if self.open_start { self.table.skip } else { 0 };
            let hits = self.table.count(self.symbols, state, mask, &mut scratch.marked);
            found.count = if options.lines { 0 } else { hits };
        }
        if scratch.marked.is_empty() && !options.positions {
            return Ok(found);
        }
        let counts = (facts.len, facts.newlines);
        let ruler =
            Ruler::new(self.symbols, self.dictionary.extents(), counts, &mut scratch.checkpoints);
        let ruler = ruler.ok_or(damage(Corruption::Counts))?;
        self.find_hits(&ruler, &scratch.marked, mask, &mut scratch.hits);
        let mut wanted = &scratch.hits;
        if self.context.has_context() {
            self.add_context(&scratch.hits, &mut scratch.wanted);
            wanted = &scratch.wanted;
        }
        if wanted.is_empty() {
            return Ok(found);
        }
        self.recover(&ruler, wanted, &mut found).map_err(damage)?;
        stats.bytes_decoded += found.text.len() as u64;
        for (line, _) in
            found.lines.iter_mut().zip(wanted).filter(|(_, wanted)| wanted.1 == Verdict::Unsure)
        {
            line.selected = self.context.selects(&found.text[line.range()])?;
            stats.lines_checked += 1;
        }
        if !options.lines {
            found.count += found.lines.drain(..).filter(|line| line.selected).count() as u64;
        }
        found.find_spans(self.context)?;
        Ok(found)
    }

    fn newlines(&self, id: u32) -> u32 {
        self.dictionary.extents()[id as usize].newlines.into()
    }

    /// Sets the head and the tail, and returns whether the piece has a newline.
    fn find_fragments(&self, found: &mut Found<'s>) -> Result<bool, Corruption> {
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
        Ok(last.is_some())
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

    /// Works out which lines the `marked` symbols were marked for.
    fn find_hits(
        &self,
        ruler: &Ruler<S>,
        marked: &[(u32, u32)],
        mask: u32,
        hits: &mut Vec<Wanted>,
    ) {
        hits.clear();
        let (mut mark, mut stack, mut sure) = (Mark::default(), Vec::new(), 0);
        for &(index, mut state) in marked {
            if sure >= self.context.max_count() {
                break;
            }
            ruler.seek_symbol(&mut mark, index as usize);
            let (mut ordinal, mut next) =
                (mark.newlines, Some(self.symbols[mark.index].index() as u32));
            while let Some(id) = next {
                let (entry, newlines) = (self.table.entry(state, id as usize), self.newlines(id));
                if entry & mask & HITS == newlines << 16 {
                    hits.extend(
                        (ordinal..ordinal + newlines).map(|ordinal| (ordinal, Verdict::Match)),
                    );
                    sure += u64::from(newlines);
                } else if entry & mask != 0 {
                    if let Some([left, right]) = self.dictionary.parts(id).filter(|_| newlines > 1)
                    {
                        stack.push(right);
                        next = Some(left);
                        continue;
                    }
                    hits.push((ordinal, Verdict::Unsure));
                }
                (state, ordinal, next) = (entry & STATE, ordinal + newlines, stack.pop());
            }
        }
    }

    /// The `hits`, the lines around them, and those that may be context of other pieces' lines.
    fn add_context(&self, hits: &[Wanted], wanted: &mut Vec<Wanted>) {
        let end = self.piece.facts.newlines;
        let [before, after] = [self.context.options.before, self.context.options.after]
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
    fn recover(
        &self,
        ruler: &Ruler<S>,
        wanted: &[Wanted],
        found: &mut Found,
    ) -> Result<(), Corruption> {
        let line_len = (self.piece.facts.len / self.piece.facts.newlines.max(1)).max(1);
        let expand = self.lifted.should_expand(self.dictionary, wanted.len() * line_len as usize);
        let near = if expand { 1 + NEAR_BYTES / line_len } else { 1 };
        let mut text = self.context.take_buffer();
        text.clear();
        found.lines.reserve(wanted.len());
        // All before `end` is decoded or passed over, and `text[at..]` starts in line `ordinal`.
        let (mut end, mut at, mut ordinal) = (Mark::default(), 0, 0);
        for group in wanted.chunk_by(|a, b| b.0 - a.0 <= near) {
            let (first, last) = (group[0].0, group[group.len() - 1].0);
            if first > end.newlines {
                ruler.seek_newline(&mut end, first - 1);
                (at, ordinal) = (text.len(), end.newlines);
            }
            if last >= end.newlines {
                let from = end;
                ruler.seek_newline(&mut end, last);
                ruler.step(&mut end);
                let symbols = &self.symbols[from.index..end.index];
                decode(
                    self.dictionary,
                    expand,
                    symbols,
                    (end.bytes - from.bytes) as usize,
                    &mut text,
                )?;
            }
            let (base, passed_over) = (at, end.bytes - text.len() as u32);
            let mut line_ends = memchr_iter(b'\n', &text[base..]).map(|newline| base + newline);
            for &(wanted, verdict) in group {
                while ordinal <= wanted {
                    let line_end = line_ends.next().ok_or(Corruption::Counts)?;
                    if ordinal == wanted {
                        let (start, len, selected) =
                            (at as u32, (line_end - at) as u32, verdict == Verdict::Match);
                        found.lines.push(FoundLine {
                            ordinal,
                            offset: start + passed_over,
                            start,
                            len,
                            spans_end: 0,
                            selected,
                        });
                    }
                    (at, ordinal) = (line_end + 1, ordinal + 1);
                }
            }
        }
        found.text = text;
        Ok(())
    }
}
