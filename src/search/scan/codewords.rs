//! Searching one piece on its codewords, and decoding only the lines that are wanted.

use std::sync::Arc;

use super::choice::Wanted;
use super::fields;
use super::found::{Found, Fragment};
use super::hits::{Hit, descend, for_each_hit, keep_near};
use super::recover::{self, Recovery};
use super::ruler::{Checkpoints, Ruler};
use super::steering::Steering;
use crate::archive::{Flags, Piece};
use crate::bits::Symbol;
use crate::dictionary::{Dictionary, Memo};
use crate::error::{Corruption, Result};
use crate::fields::Reader;
use crate::pattern::{Keywords, Verdict};
use crate::search::lift::{GROUP, Lifted, Table, Tally, ids_with_keywords};
use crate::search::plan::{Plan, Suspects};
use crate::search::stats::Stats;

/// A thread's buffers.
#[derive(Default)]
pub(super) struct Scratch {
    scanning: Scanning,
    recovery: recover::Scratch,
}

impl Scratch {
    /// About how many of the lines in `symbols` the `table` is unsure of.
    pub fn unsure_lines<S: Symbol>(&mut self, table: &Table, symbols: &[S]) -> usize {
        let tallies = &mut self.scanning.tallies;
        table.scan(symbols, table.start(0), tallies);
        tallies.iter().map(|tally| tally.unsure_lines() as usize).sum()
    }
}

#[derive(Default)]
struct Scanning {
    tallies: Vec<Tally>,
    checkpoints: Checkpoints,
    hits: Vec<Wanted>,
    wanted: Vec<Wanted>,
    /// The lines that hold a suspect, or may hold a keyword.
    suspect_lines: Vec<u32>,
}

/// The columns of a piece that is a skeleton, and the fields in them for which the table is wrong.
pub(super) struct Columns<'c, 'r> {
    pub reader: &'c mut Reader<'r>,
    pub suspects: &'c Suspects,
}

/// What a scan of codewords is for.
pub(super) enum Task<'t> {
    /// Finding what the plan selects.
    Search,
    /// Listing the ordinals of the selected lines here, in order. The plan is one that wants lines.
    /// If some lines are given, it need list only the nearest on both sides of each of those.
    List(&'t mut Vec<u32>, Option<&'t [u32]>),
    /// Decoding these lines, whatever the table says of them.
    Spell(&'t [Wanted]),
}

/// The lines that have to be decoded, and the ruler that finds them.
type ToDecode<'t, S> = (Ruler<'t, S>, &'t [Wanted]);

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
    /// Whether the scratch holds a scan of it with this table, from [`Scratch::unsure_lines`].
    pub is_scanned: bool,
    /// The offset of its block, for errors.
    pub frame: u64,
}

impl<'s, S: Symbol> CodedPiece<'_, 's, S> {
    /// Does the `task`. `columns` are the piece's own, if it is a skeleton. Returns `None` if the
    /// piece had better be decoded: too many lines have to be checked, or one is a new header.
    pub fn search(
        &self,
        mut task: Task,
        mut columns: Option<Columns>,
        scratch: &mut Scratch,
        stats: &mut Stats,
    ) -> Result<Option<Found<'s>>> {
        let Scratch { scanning: scratch, recovery: buffers } = scratch;
        let damage = |cause: Corruption| cause.at(self.frame);
        let mut found = Found { extent: self.piece.facts.extent(), ..Found::default() };
        self.find_fragments(&mut found).map_err(damage)?;
        scratch.suspect_lines.clear();
        let keywords = self.plan.keywords().filter(|_| !matches!(task, Task::Spell(_)));
        if let Some(keywords) = keywords {
            let lines = &mut scratch.suspect_lines;
            self.find_keyword_lines(keywords, columns.as_mut(), lines).map_err(damage)?;
            if self.gives_up(lines.len()) {
                return Ok(None);
            }
        }
        let mut steering = None;
        if let Some(Columns { reader, suspects }) = &mut columns {
            steering = suspects.steered().zip(self.lifted.made_blurred()).map(
                |((column, ordinals, outcomes), blurred)| Steering {
                    blurred,
                    column,
                    ordinals,
                    outcomes,
                },
            );
            stats.bytes_decoded +=
                self.fragments_to_text(&mut found, &mut buffers.memo, reader).map_err(damage)?;
            self.find_suspect_lines(suspects, &mut scratch.suspect_lines).map_err(damage)?;
        }
        self.keep_whole_lines(&mut scratch.suspect_lines);
        stats.codewords_scanned += self.symbols.len() as u64;
        let to_decode =
            self.scan(&mut task, steering, scratch, &mut found.count).map_err(damage)?;
        if keywords.is_some() {
            let wanted = to_decode.iter().flat_map(|(_, wanted)| *wanted);
            if self.gives_up(wanted.filter(|line| line.1 == Verdict::Unsure).count()) {
                return Ok(None);
            }
            self.lifted.words.tries.note(true);
        }
        let Some((ruler, wanted)) = to_decode else { return Ok(Some(found)) };
        let recovery = Recovery {
            kernel: self.table.kernel,
            dictionary: self.dictionary,
            ruler: &ruler,
            piece: self.piece,
            offsets: self.plan.options.offsets,
        };
        found.batch.text = self.plan.buffers.take();
        found.batch.text.clear();
        let columns =
            columns.map(|columns| (columns.reader, self.plan.unread_in_checks(self.lifted)));
        recovery.decode(wanted, columns, buffers, &mut found.batch).map_err(damage)?;
        stats.bytes_decoded += found.batch.text.len() as u64;
        for (line, _) in found
            .batch
            .lines
            .iter_mut()
            .zip(wanted)
            .filter(|(_, wanted)| wanted.1 == Verdict::Unsure)
        {
            let (text, selector) = (&found.batch.text[line.range()], &self.plan.selector);
            if !selector.dialect.is_final() && selector.dialect.is_header(text) {
                return Ok(None);
            }
            found.has_open_quote |= selector.dialect.has_open_quote(text, self.plan.terminator);
            line.selected = selector.selects(text, None)?;
            stats.lines_checked += 1;
        }
        if let Task::List(ordinals, _) = task {
            ordinals.extend(found.batch.lines.iter().filter(|it| it.selected).map(|it| it.ordinal));
            ordinals.sort();
        }
        if !self.plan.options.lines {
            found.count += found.batch.lines.drain(..).filter(|line| line.selected).count() as u64;
        }
        Ok(Some(found))
    }

    /// Scans the codewords, and returns the lines that have to be decoded, if there are any. If
    /// lines are only counted, `count` is set to the selected ones among all the others.
    fn scan<'t>(
        &'t self,
        task: &mut Task,
        steering: Option<Steering>,
        scratch: &'t mut Scanning,
        count: &mut u64,
    ) -> Result<Option<ToDecode<'t, S>>, Corruption> {
        let Scanning { tallies, checkpoints, hits, wanted, suspect_lines } = scratch;
        let options = &self.plan.options;
        let facts = self.piece.facts;
        let start = if self.open_start { self.table.skip() } else { self.table.start(0) };
        if !self.is_scanned || self.open_start {
            self.table.scan(self.symbols, start, tallies);
        }
        // The table's verdict on a suspect line has to be taken back, so it has to be known.
        let lists_hits = options.lines || !suspect_lines.is_empty();
        let mask = if lists_hits { Tally::HITS | Tally::UNSURE } else { Tally::UNSURE };
        let (selected, newlines, any_hit) = self.table.total(tallies, mask);
        let any_wanted = any_hit
            || steering.is_some()
            || !suspect_lines.is_empty()
            || matches!(task, Task::Spell(_));
        if selected > u64::from(facts.newlines) {
            return Err(Corruption::Counts);
        }
        *count = if options.lines { 0 } else { selected };
        if !options.lines && !any_wanted {
            return Ok(None);
        }
        let mut ruler =
            Ruler { symbols: self.symbols, extents: self.dictionary.extents(), checkpoints };
        if newlines != u64::from(facts.newlines)
            || (options.offsets && ruler.measure_bytes() != u64::from(facts.len))
        {
            return Err(Corruption::Counts);
        }
        if !any_wanted && !self.plan.has_context() {
            return Ok(None);
        }
        ruler.measure_newlines(tallies);
        if let Task::Spell(given) = task {
            given.clone_into(hits);
            return Ok(Some((ruler, hits)));
        }
        let is_exact = steering.is_none() && suspect_lines.is_empty();
        if let Task::List(_, Some(near)) = task
            && is_exact
            && !tallies.iter().any(|tally| tally.has(Tally::UNSURE))
        {
            keep_near(&ruler, near, tallies);
        }
        let enough = self.plan.max_count().saturating_add(suspect_lines.len() as u64);
        match steering
            .map(|it| {
                it.scan(self.dictionary, (self.symbols, facts.len), (start, tallies), mask, hits)
            })
            .transpose()?
        {
            Some(selected) => *count = if options.lines { 0 } else { selected },
            None => self.find_hits(&ruler, start, tallies, mask, enough, hits)?,
        }
        if !suspect_lines.is_empty() {
            let taken_back = doubt(hits, suspect_lines, options.lines, wanted);
            *count = count.saturating_sub(taken_back);
            std::mem::swap(hits, wanted);
        }
        if self.plan.has_context() {
            self.add_context(hits, wanted);
            std::mem::swap(hits, wanted);
        }
        if let Task::List(ordinals, _) = task {
            ordinals.extend(hits.iter().filter(|hit| hit.1 == Verdict::Match).map(|hit| hit.0));
            hits.retain(|hit| hit.1 == Verdict::Unsure);
        }
        Ok((!hits.is_empty()).then_some((ruler, hits)))
    }

    /// Decodes the head and the tail with their fields, and returns how many bytes that was.
    fn fragments_to_text(
        &self,
        found: &mut Found,
        memo: &mut Memo,
        reader: &mut Reader,
    ) -> Result<u64, Corruption> {
        let mut len = 0;
        for (fragment, at_end) in [(&mut found.head, false), (&mut found.tail, true)] {
            if let Some(fragment) = fragment {
                let unread = self.plan.unread_in_fragments(self.lifted);
                len += fields::make_text(
                    (self.table.kernel, self.dictionary),
                    memo,
                    fragment,
                    at_end,
                    unread,
                    reader,
                )?;
            }
        }
        Ok(len as u64)
    }

    /// Appends the lines that hold one of the `suspects`.
    fn find_suspect_lines(
        &self,
        suspects: &Suspects,
        lines: &mut Vec<u32>,
    ) -> Result<(), Corruption> {
        let facts = self.piece.facts;
        for (column, ordinals) in suspects.columns() {
            fields::lines_of(self.dictionary, self.symbols, facts.len, column, ordinals, lines)?;
        }
        Ok(())
    }

    /// Appends the lines that may hold one of the `keywords`, or else too many to check.
    fn find_keyword_lines(
        &self,
        keywords: &Keywords,
        columns: Option<&mut Columns>,
        lines: &mut Vec<u32>,
    ) -> Result<(), Corruption> {
        let Self { dictionary, symbols, piece, .. } = *self;
        let most = self.plan.most_candidates(piece);
        let words = &self.lifted.words;
        words.find_lines((dictionary, keywords), self.table.kernel, symbols, most, lines);
        if let Some(Columns { reader, .. }) = columns.filter(|_| lines.len() <= most) {
            for (column, ordinals) in ids_with_keywords(keywords, reader)? {
                fields::lines_of(dictionary, symbols, piece.facts.len, column, &ordinals, lines)?;
            }
        }
        Ok(())
    }

    /// Whether a search for keywords has too many `candidates` in this piece.
    fn gives_up(&self, candidates: usize) -> bool {
        let gives_up = candidates > self.plan.most_candidates(self.piece);
        if gives_up {
            self.lifted.words.tries.note(false);
        }
        gives_up
    }

    /// Puts `lines` in order, each once, and drops those that reach into another piece.
    fn keep_whole_lines(&self, lines: &mut Vec<u32>) {
        lines.retain(|line| (u32::from(self.open_start)..self.piece.facts.newlines).contains(line));
        lines.sort();
        lines.dedup();
    }

    fn newlines(&self, id: u32) -> u32 {
        self.dictionary.extents()[id as usize].newlines.into()
    }

    /// Sets the head and the tail of `found`: the parts of lines that reach into other pieces.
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

    /// Works out which lines added to the counts under `mask`, until `enough` are sure to be
    /// selected.
    fn find_hits(
        &self,
        ruler: &Ruler<S>,
        start: Tally,
        tallies: &[Tally],
        mask: u64,
        enough: u64,
        hits: &mut Vec<Wanted>,
    ) -> Result<(), Corruption> {
        hits.clear();
        let (mut stack, mut sure) = (Vec::new(), 0);
        // A descent can take a step for each byte, and the piece's length may not have been
        // checked.
        let mut room = i64::from(self.piece.facts.len);
        self.table.kernel.run(
            #[inline(always)]
            || {
                for_each_hit(
                    self.table,
                    self.symbols,
                    start,
                    tallies,
                    mask,
                    #[inline(always)]
                    |Hit { index, before, step }| {
                        let ordinal = ruler.newlines_before(index / GROUP) + before.newlines();
                        if step.newlines() == 1 {
                            hits.push((
                                ordinal,
                                if step.has(Tally::UNSURE) {
                                    Verdict::Unsure
                                } else {
                                    Verdict::Match
                                },
                            ));
                        } else if step.is_all_hits() {
                            hits.extend(
                                (ordinal..ordinal + step.hits())
                                    .map(|ordinal| (ordinal, Verdict::Match)),
                            );
                        } else {
                            let id = self.symbols[index].index();
                            room -= i64::from(ruler.extents[id].len);
                            if room < 0 {
                                return false;
                            }
                            stack.push(id as u32);
                            descend(
                                (self.table, self.dictionary),
                                &mut stack,
                                before,
                                ordinal,
                                mask,
                                hits,
                            );
                        }
                        sure += u64::from(step.hits());
                        sure < enough
                    },
                )
            },
        );
        if room < 0 { Err(Corruption::Counts) } else { Ok(()) }
    }

    /// Replaces `wanted` with the `hits`, their context, and the lines at both ends of the piece,
    /// which may be context of lines in other pieces.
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
}

/// Writes to `out` the `hits`, with every line in `suspects` among them as unsure. Lines that are
/// sure to be selected are left out unless `keeps_matches`. Returns how many hits became unsure.
fn doubt(hits: &[Wanted], suspects: &[u32], keeps_matches: bool, out: &mut Vec<Wanted>) -> u64 {
    out.clear();
    let mut hits = hits.iter().copied().peekable();
    let is_kept = |hit: &Wanted| keeps_matches || hit.1 == Verdict::Unsure;
    let mut taken_back = 0;
    for &line in suspects {
        out.extend(std::iter::from_fn(|| hits.next_if(|hit| hit.0 < line)).filter(is_kept));
        taken_back += u64::from(hits.next_if(|hit| hit.0 == line) == Some((line, Verdict::Match)));
        out.push((line, Verdict::Unsure));
    }
    out.extend(hits.filter(is_kept));
    taken_back
}
