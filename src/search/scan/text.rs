//! Searching one piece of plain or decoded text.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memmem, memrchr};

use super::found::{Found, Fragment, Times};
use super::hits::{Hit, for_each_hit};
use crate::error::Result;
use crate::pattern::Matcher;
use crate::search::batch::FoundLine;
use crate::search::lift::{Table, Tally};
use crate::search::options::Binary;
use crate::search::plan::Plan;
use crate::search::stats::Stats;
use crate::time::{Clock, Rank, Stamp};

/// Shorter text does not repay the making of a table for its bytes.
const MIN_TABLE_TEXT_LEN: usize = 32 << 10;
/// The same for a table of its pairs of bytes.
const MIN_PAIRS_TEXT_LEN: usize = if cfg!(test) { 64 } else { 192 << 10 };

/// Lists the lines of a piece that are of use, given its text and which part of that is whole
/// lines. It returns how many lines end in the text, if numbers are wanted.
pub(super) type Lister<'l> =
    &'l mut dyn FnMut(&[u8], Range<usize>, &mut Found, &mut Stats) -> Result<u64>;

/// One piece and how to search it.
#[derive(Clone, Copy)]
pub(super) struct TextPiece<'a> {
    pub plan: &'a Plan,
    /// Whether its first line is left to be joined to what came before.
    pub open_start: bool,
    /// A table to scan the bytes with, in place of the matcher's own engines.
    pub table: Option<&'a Table>,
    /// Whether the timestamps of all its lines are listed.
    pub surveys: bool,
}

/// Notes in `found` what may explain a search of `text` that finds nothing.
pub(super) fn note_hints(plan: &Plan, text: &[u8], found: &mut Found) {
    found.crlf = memmem::find(text, b"\r\n").is_some();
    if !plan.query.ascii {
        // The piece may start or end inside a character.
        let start = text.iter().take(3).take_while(|&&byte| byte & 0xc0 == 0x80).count();
        let error = simdutf8::compat::from_utf8(&text[start..]).err();
        found.invalid_utf8 = error.is_some_and(|error| error.error_len().is_some());
    }
}

/// A way to the selected lines.
enum Route<'a> {
    /// This table reads every byte.
    Table(&'a Table),
    /// The selected lines are those that the matcher finds or, for `Missing`, those that it does
    /// not.
    Matching(&'a Matcher),
    Missing(&'a Matcher),
    /// The matcher finds candidates, which every part checks but the one with this index.
    Checked(&'a Matcher, Option<usize>),
    EachLine,
}

impl<'a> TextPiece<'a> {
    /// Searches the text in `buffer` into `found`, and may change or take that text. `is_first`
    /// says that it starts its member. A `lister` finds records; without one, lines are judged
    /// singly.
    pub fn search(
        self,
        buffer: &mut Vec<u8>,
        is_first: bool,
        lister: Option<Lister>,
        found: &mut Found,
        stats: &mut Stats,
    ) -> Result<()> {
        let (options, terminator) = (&self.plan.options, self.plan.terminator);
        found.extent.bytes = buffer.len() as u64;
        if options.binary != Binary::Text
            && let Some(nul) = memchr(0, buffer)
        {
            found.nul = Some(nul as u32);
            match options.binary {
                Binary::Skip => buffer.truncate(nul),
                _ => buffer[nul..]
                    .iter_mut()
                    .for_each(|byte| *byte = if *byte == 0 { terminator } else { *byte }),
            }
        }
        let text = buffer.as_slice();
        let mut body = 0..memrchr(terminator, text).map_or(0, |last| last + 1);
        if self.open_start {
            let first = memchr(terminator, text);
            found.head = Some(Fragment::Bytes(text[..first.unwrap_or(text.len())].to_vec()));
            found.times.all = Some(Vec::new());
            let Some(first) = first else { return Ok(()) };
            (found.head_ends, body.start) = (true, first + 1);
        }
        found.tail = (body.end < text.len()).then(|| Fragment::Bytes(text[body.end..].to_vec()));
        if let Some(keyed) = &self.plan.keyed {
            let dialect = &self.plan.selector.dialect;
            keyed.survey(dialect, &text[body.clone()]);
            found.has_open_quote = dialect.has_open_quote(&text[body.clone()], terminator);
        }
        if let Some(lister) = lister {
            found.extent.lines = lister(text, body.clone(), found, stats)?;
        } else if !options.lines && !self.plan.is_timed() {
            found.count = self.count(&text[body], stats)?;
            return Ok(());
        } else {
            let mut lines = Lines::new(self.plan, text, body.clone(), &mut found.batch.lines);
            self.select(&text[body.clone()], stats, &mut |line| {
                lines.select(body.start + line.start..body.start + line.end)
            })?;
            found.extent.lines = lines.finish();
        }
        if let Some(clock) = &self.plan.stamps {
            self.find_stamps(clock, text, body, found);
            if is_first && found.times.last.is_none() {
                found.times.sample = Times::sample_of(text);
            }
        }
        if options.lines {
            self.keep_text(buffer, found);
        }
        Ok(())
    }

    /// Notes the timestamps of the lines that were found in the `body` of `text`, and its last.
    /// Each is looked for backwards, so most of the lines between are not read.
    fn find_stamps(self, clock: &Clock, text: &[u8], body: Range<usize>, found: &mut Found) {
        let terminator = self.plan.terminator;
        let mut from = body.start;
        let mut stamp = None;
        let mut stamp_at = |end: usize| {
            stamp = Stamp::then(stamp, clock.last_stamp(&text[from.min(end)..end], terminator));
            from = end + 1;
            stamp
        };
        found.stamps = found.batch.lines.iter().map(|line| stamp_at(line.range().end)).collect();
        found.times.last = stamp_at(body.end);
        found.times.all = self.surveys.then(|| {
            let mut least = Rank::Indented;
            let mut start = body.start;
            let stamps = memchr_iter(terminator, &text[body.clone()]).filter_map(|end| {
                let line =
                    &text[std::mem::replace(&mut start, body.start + end + 1)..body.start + end];
                clock.stamp(line, least).inspect(|stamp| least = stamp.rank)
            });
            stamps.collect()
        });
    }

    /// Gives `found` the text of its lines: a copy if they are few, else the buffer itself.
    fn keep_text(self, buffer: &mut Vec<u8>, found: &mut Found) {
        if found.batch.lines.is_empty() {
            return;
        }
        let len: usize = found.batch.lines.iter().map(|line| line.len).sum();
        if len > buffer.len() / 8 {
            found.batch.text = std::mem::replace(buffer, self.plan.buffers.take());
            return;
        }
        found.batch.text.reserve(len);
        for line in &mut found.batch.lines {
            let range = line.range();
            line.start = found.batch.text.len() as u32;
            found.batch.text.extend_from_slice(&buffer[range]);
        }
    }

    /// How many of the whole lines in `text` are selected; at least `max_count` if there are more.
    fn count(self, text: &[u8], stats: &mut Stats) -> Result<u64> {
        let (plan, mut count) = (self.plan, 0);
        let mut count_line = |_| {
            count += 1;
            count < plan.max_count()
        };
        match self.route(text) {
            Route::Table(table) => {
                let sure = self.scan(table, text, Tally::UNSURE, stats, &mut count_line)?;
                Ok(count + sure)
            }
            Route::Missing(matcher) => {
                matcher.matching_lines(plan.options.kernel, text, &mut |line| {
                    count_line(line);
                    true
                })?;
                Ok(memchr_iter(plan.terminator, text).count() as u64 - count)
            }
            route => self.follow(route, text, stats, &mut count_line).map(|()| count),
        }
    }

    /// The quickest way to the selected ones of the whole lines in `text`.
    fn route(self, text: &[u8]) -> Route<'a> {
        let selector = &self.plan.selector;
        match (self.table, selector.single()) {
            (Some(table), Some(_)) => return Route::Table(table),
            (_, Some((matcher, false))) => return Route::Matching(matcher),
            (_, Some((matcher, true))) => return Route::Missing(matcher),
            _ => {}
        }
        let leader = selector.leader(self.plan.options.kernel, text);
        let suits_table = text.len() >= MIN_TABLE_TEXT_LEN
            && leader.as_ref().is_none_or(|leader| !leader.is_rare && selector.is_all_lifted());
        match (suits_table.then(|| self.plan.byte_table()).flatten(), leader) {
            (Some(table), _) => Route::Table(table),
            (_, Some(leader)) => Route::Checked(leader.matcher, leader.known),
            _ => Route::EachLine,
        }
    }

    /// Scans whole lines, and calls `select` with the selected ones of those that add to a count
    /// under `mask`, until it returns `false`. Returns how many lines are sure to be selected.
    fn scan(
        self,
        table: &Table,
        text: &[u8],
        mask: u64,
        stats: &mut Stats,
        select: &mut dyn FnMut(Range<usize>) -> bool,
    ) -> Result<u64> {
        let mut failure = Ok(());
        // Takes the `step` over the byte at `end`.
        let mut visit = |end: usize, step: Tally| {
            if !step.has(mask) {
                return true;
            }
            let before = memrchr(self.plan.terminator, &text[..end]);
            let line = before.map_or(0, |before| before + 1)..end;
            if !step.has(Tally::UNSURE) {
                return select(line);
            }
            stats.lines_checked += 1;
            let selected = self.plan.selector.selects(&text[line.clone()], None);
            selected.map_err(|error| failure = Err(error)).is_ok_and(|it| !it || select(line))
        };
        let (start, mut tallies) = (table.start(0), Vec::new());
        let pair_table = (text.len() >= MIN_PAIRS_TEXT_LEN).then(|| self.plan.pair_table());
        let Some(pair_table) = pair_table.flatten() else {
            table.scan(text, start, &mut tallies);
            for_each_hit(table, text, start, &tallies, mask, |hit| visit(hit.index, hit.step));
            return failure.map(|()| table.total(&tallies, 0).0);
        };
        // The two tables number their states alike.
        let over_byte = |from: Tally, at: usize| table.step(from.state(), text[at].into());
        let for_bytes = |state: Tally| table.start(pair_table.state_of(state));
        let (pairs, rest) = text.as_chunks::<2>();
        let last = pair_table.scan(pairs, start, &mut tallies);
        let mut goes_on = true;
        for_each_hit(pair_table, pairs, start, &tallies, mask, |Hit { index, before, .. }| {
            let (at, from) = (2 * index, for_bytes(before));
            let first = over_byte(from, at);
            goes_on = visit(at, first) && visit(at + 1, over_byte(first, at + 1));
            goes_on
        });
        let mut sure = pair_table.total(&tallies, 0).0;
        if !rest.is_empty() && goes_on {
            let step = over_byte(for_bytes(last), text.len() - 1);
            sure += u64::from(step.hits());
            visit(text.len() - 1, step);
        }
        failure.map(|()| sure)
    }

    /// Calls `select` with the selected ones of the whole lines in `text`, until it returns
    /// `false`.
    pub fn select(
        self,
        text: &[u8],
        stats: &mut Stats,
        select: &mut dyn FnMut(Range<usize>) -> bool,
    ) -> Result<()> {
        self.follow(self.route(text), text, stats, select)
    }

    /// As [`Self::select`], by this `route`.
    fn follow(
        self,
        route: Route,
        text: &[u8],
        stats: &mut Stats,
        select: &mut dyn FnMut(Range<usize>) -> bool,
    ) -> Result<()> {
        let (plan, kernel) = (self.plan, self.plan.options.kernel);
        let mut failure = Ok(());
        let mut check = |line: Range<usize>, known| {
            let selected = plan.selector.selects(&text[line.clone()], known);
            selected.map_err(|error| failure = Err(error)).is_ok_and(|it| !it || select(line))
        };
        match route {
            Route::Table(table) => {
                self.scan(table, text, Tally::HITS | Tally::UNSURE, stats, select)?;
            }
            Route::Matching(matcher) => matcher.matching_lines(kernel, text, select)?,
            Route::Missing(matcher) => self.select_missing(matcher, text, select)?,
            Route::Checked(matcher, known) => {
                matcher.matching_lines(kernel, text, &mut |line| check(line, known))?;
            }
            Route::EachLine => _ = lines_of(text, plan.terminator).all(|line| check(line, None)),
        }
        failure
    }

    /// Calls `select` with the lines that `matcher` does not match, until it returns `false`.
    fn select_missing(
        self,
        matcher: &Matcher,
        text: &[u8],
        select: &mut dyn FnMut(Range<usize>) -> bool,
    ) -> Result<()> {
        let plan = self.plan;
        let (mut next, mut more) = (0, true);
        let mut select_until = |matching: Range<usize>| {
            let (base, mut start) = (next, next);
            for end in memchr_iter(plan.terminator, &text[base..matching.start]) {
                more = more && select(start..base + end);
                start = base + end + 1;
            }
            next = (matching.end + 1).min(text.len());
            more
        };
        matcher.matching_lines(plan.options.kernel, text, &mut select_until)?;
        select_until(text.len()..text.len());
        Ok(())
    }
}

/// Where each of the whole lines in `text` is, less its `terminator`.
pub(super) fn lines_of(text: &[u8], terminator: u8) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    memchr_iter(terminator, text).map(move |end| std::mem::replace(&mut start, end + 1)..end)
}

/// Lists selected lines, the lines around them, and those that may be context of other pieces'.
pub(super) struct Lines<'a> {
    plan: &'a Plan,
    text: &'a [u8],
    out: &'a mut Vec<FoundLine>,
    /// Where the first line starts that is neither listed nor passed over.
    next: usize,
    /// Where the last whole line ends.
    end: usize,
    /// The terminators before byte `counted_to`.
    counted: u32,
    counted_to: usize,
    selected: u64,
}

impl<'a> Lines<'a> {
    pub fn new(
        plan: &'a Plan,
        text: &'a [u8],
        body: Range<usize>,
        out: &'a mut Vec<FoundLine>,
    ) -> Self {
        Self {
            plan,
            text,
            out,
            next: body.start,
            end: body.end,
            counted: 0,
            counted_to: 0,
            selected: 0,
        }
    }

    fn count_to(&mut self, offset: usize) {
        if self.plan.options.line_numbers && offset > self.counted_to {
            self.counted += memchr_iter(self.plan.terminator, &self.text[self.counted_to..offset])
                .count() as u32;
        }
    }

    fn push(&mut self, line: Range<usize>, selected: bool) {
        self.count_to(line.start);
        let (start, len) = (line.start as u32, line.len());
        let ordinal = self.counted;
        self.out.push(FoundLine {
            ordinal,
            offset: start,
            start,
            len,
            selected,
            ..FoundLine::default()
        });
        (self.next, self.counted, self.counted_to) = (line.end + 1, self.counted + 1, line.end + 1);
    }

    /// Lists the whole lines in `range` as a record, or as more of one if they `continue_one`.
    /// Returns how many they are.
    pub fn push_record(
        &mut self,
        range: Range<usize>,
        selected: bool,
        continue_one: bool,
    ) -> usize {
        let first = self.out.len();
        for line in lines_of(&self.text[range.clone()], self.plan.terminator) {
            self.push(range.start + line.start..range.start + line.end, selected);
        }
        let later = self.out[first..].iter_mut().skip(usize::from(!continue_one));
        later.for_each(|line| line.continues = true);
        self.out.len() - first
    }

    /// Returns the number of terminators in the text, if numbers are wanted.
    pub fn count_all(mut self) -> u64 {
        self.count_to(self.end);
        self.counted.into()
    }

    /// Lists up to `count` unselected lines that end before `limit`.
    fn push_context(&mut self, count: u64, limit: usize) {
        for _ in 0..count {
            let Some(len) = memchr(self.plan.terminator, &self.text[self.next..limit]) else {
                break;
            };
            self.push(self.next..self.next + len, false);
        }
    }

    /// Lists the context that lies before the line that starts at `start`.
    fn context_before(&mut self, start: usize) {
        self.push_context(self.plan.options.after, start);
        let mut first = start;
        for _ in 0..self.plan.options.before {
            if first == self.next {
                break;
            }
            let before = memrchr(self.plan.terminator, &self.text[self.next..first - 1]);
            first = self.next + before.map_or(0, |before| before + 1);
        }
        self.next = first;
        self.push_context(self.plan.options.before, start);
    }

    /// Lists a selected line, and returns whether more are wanted.
    fn select(&mut self, line: Range<usize>) -> bool {
        if self.plan.has_context() {
            self.context_before(line.start);
        }
        self.push(line, true);
        self.selected += 1;
        // The join may yet find that some of the lines are outside the range of times.
        self.selected < self.plan.max_count() || self.plan.is_timed()
    }

    /// Lists the last context, and returns what [`Self::count_all`] does.
    fn finish(mut self) -> u64 {
        self.context_before(self.end);
        self.count_all()
    }
}
