//! Joining the results of a member's pieces into its lines.

use std::sync::Arc;

use super::carry::{Carry, MAX_DICTIONARIES, make_plain};
use super::context::ContextWindow;
use super::last::LastLines;
use super::records::Records;
use super::times::LineTimes;
use crate::archive::{Position, UTF8_BOM};
use crate::error::Result;
use crate::search::batch::Batch;
use crate::search::call::Call;
use crate::search::notice::Notice;
use crate::search::options::Binary;
use crate::search::plan::{Plan, Premise};
use crate::search::scan::{Edge, Found, Times};
use crate::search::sink::Summary;
use crate::search::stats::Stats;
use crate::time::Stamp;

/// A NUL this early makes all of a member binary. It is the size of GNU grep's first read.
const BINARY_PROBE_LEN: u64 = 96 << 10;

/// The search of one member, as far as it has got.
pub(super) struct MemberSearch<'a> {
    plan: &'a Plan,
    name: Option<Arc<[u8]>>,
    pub summary: Summary,
    pub stats: Stats,
    /// What is ready for the sink.
    pub calls: Vec<Call>,
    /// Only in a search by time.
    pub times: Option<LineTimes>,
    /// Only under the option `last`, until the text ends or a follower has caught up.
    pub last: Option<LastLines>,
    /// What the lines so far have settled.
    pub premise: Premise,
    /// Only if records are selected.
    records: Option<Records<'a>>,
    has_open_quote: bool,
    /// Where the next piece should start.
    next: Position,
    /// The line under way; `None` if its start was lost.
    carry: Option<Carry<'a>>,
    /// Whether there was damage since the last piece.
    interrupted: bool,
    window: ContextWindow,
    /// Pieces that wait until it is known whether the member is binary from its start.
    held: Option<Vec<Found<'a>>>,
    /// Lines that reach this offset are binary.
    binary_from: u64,
    /// Whether the rest of the text is of no use, though more lines could be selected.
    is_left: bool,
}

impl<'a> MemberSearch<'a> {
    /// `bom` says that its first line starts with a byte-order mark to be looked past.
    pub fn new(plan: &'a Plan, name: Option<Arc<[u8]>>, bom: bool) -> Self {
        Self {
            plan,
            name,
            summary: Summary::default(),
            stats: Stats::default(),
            calls: Vec::new(),
            times: None,
            last: None,
            premise: plan.first_premise(),
            records: plan.has_records().then(|| Records::new(plan)),
            has_open_quote: false,
            next: Position::default(),
            carry: Some(Carry::new(0, bom)),
            interrupted: false,
            window: ContextWindow::default(),
            held: (plan.options.binary != Binary::Text).then(Vec::new),
            binary_from: u64::MAX,
            is_left: false,
        }
    }

    /// Whether it needs no more text. A follower counts only the last lines towards `max_count`.
    pub fn is_satisfied(&self) -> bool {
        let may_go_on = self.last.is_some() && self.plan.follows() && self.plan.max_count() > 0;
        let is_in_record =
            self.records.as_ref().is_some_and(|it| it.is_in(self.window.last_handed));
        self.is_left || (self.window.is_full(self.plan) && !may_go_on && !is_in_record)
    }

    /// Whether its pieces are held until it is known whether it is binary.
    pub fn is_probing(&self) -> bool {
        self.held.is_some()
    }

    /// Leaves out the text before `start`, which is the start of a line.
    pub fn start_at(&mut self, start: Position) {
        self.next = start;
        self.times.iter_mut().for_each(LineTimes::interrupt);
        self.carry = Some(Carry::new(start.bytes, false));
    }

    /// Takes the next piece.
    pub fn push(&mut self, mut found: Found<'a>) -> Result<()> {
        let Some(held) = &mut self.held else { return self.deliver(found) };
        let start = found.start.map_or(self.summary.searched, |start| start.bytes);
        let (len, nul) = found.len_and_nul();
        let early_nul = nul.map(|nul| start + nul).filter(|&nul| nul < BINARY_PROBE_LEN);
        self.summary.searched = start + len;
        self.summary.unmarked_utf16 |= found.unmarked_utf16;
        if held.len() >= MAX_DICTIONARIES && self.summary.searched < BINARY_PROBE_LEN {
            // Each of these short pieces may have a dictionary of its own.
            for fragment in found.head.iter_mut().chain(&mut found.tail) {
                self.stats.bytes_decoded += make_plain(self.plan, fragment)?;
            }
        }
        held.push(found);
        match early_nul {
            Some(nul) => self.turn_binary(nul),
            None if self.summary.searched < BINARY_PROBE_LEN => return Ok(()),
            None => {}
        }
        self.release()
    }

    /// Makes all of the member binary, because of the NUL at offset `nul`.
    pub fn turn_binary(&mut self, nul: u64) {
        self.summary.binary = Some(nul);
        self.binary_from = 0;
        self.is_left = self.plan.options.binary == Binary::Skip;
    }

    /// Delivers the pieces that are held, since no more are coming for now.
    pub fn release(&mut self) -> Result<()> {
        let Some(held) = self.held.take().filter(|_| !self.is_left) else { return Ok(()) };
        self.summary.searched = 0;
        held.into_iter().try_for_each(|found| self.deliver(found))
    }

    /// Hands out the last lines, if they were held back. Later lines are handed out as they come.
    pub fn release_last(&mut self) {
        if let Some(last) = self.last.take() {
            let out = &mut |batch| self.calls.push(Call::Lines(batch));
            last.release(self.plan, &mut self.window, out);
        }
    }

    /// Notes that text may be missing here: a line that it cuts through cannot be judged.
    pub fn interrupt(&mut self) {
        self.summary.damaged = true;
        self.interrupted = true;
    }

    /// After damage, drops the line that it cut through, and takes the next piece to start a line.
    pub fn resume(&mut self) -> Result<()> {
        if std::mem::take(&mut self.interrupted) {
            self.carry = Some(Carry::new(self.next.bytes, false));
            self.forget()?;
        }
        Ok(())
    }

    /// Notes that the next line does not follow the last.
    fn forget(&mut self) -> Result<()> {
        self.end_record()?;
        self.window.interrupt();
        self.times.iter_mut().for_each(LineTimes::interrupt);
        Ok(())
    }

    /// Decides the record under way, if there is one.
    fn end_record(&mut self) -> Result<()> {
        let ended = self.records.as_mut().map_or(Ok(()), Records::end_open);
        self.hand_on_records();
        ended
    }

    fn hand_on_records(&mut self) {
        let Some(records) = &mut self.records else { return };
        self.calls.extend(records.notice.take().map(Call::Notice));
        std::mem::take(&mut records.ready).into_iter().for_each(|batch| self.hand_on(batch));
    }

    /// Gives a notice if records are selected and no line so far has started one.
    pub fn doubt_records(&mut self) {
        let has_none = self.records.as_mut().is_some_and(Records::take_doubt);
        self.calls.extend(has_none.then_some(Call::Notice(Notice::NoRecordStart)));
    }

    /// Decides the last line, if it has no terminator.
    pub fn finish(&mut self) -> Result<()> {
        self.release()?;
        if self.is_satisfied() {
            return Ok(());
        }
        if let Some(times) = &mut self.times {
            times.has_ended = self.summary.searched > 0 && !self.summary.damaged;
        }
        let last = self.carry.take().filter(|carry| carry.len > 0 && !self.interrupted);
        last.map_or(Ok(()), |carry| self.end_line(carry, false))?;
        self.doubt_records();
        self.end_record()
    }

    /// Completes the summary and the calls.
    pub fn conclude(&mut self) {
        self.release_last();
        self.summary.selected = self.window.selected;
        self.summary.selected_end = self.window.selected_end;
        self.summary.has_timestamp = self.times.as_ref().and_then(LineTimes::has_timestamp);
    }

    /// Hands out the lines of a piece, and starts the line that its tail begins.
    fn deliver(&mut self, mut found: Found<'a>) -> Result<()> {
        self.move_to(found.start)?;
        if self.is_satisfied() {
            return Ok(());
        }
        let summary = &mut self.summary;
        summary.crlf |= found.crlf;
        summary.invalid_utf8 |= found.invalid_utf8;
        summary.unmarked_utf16 |= found.unmarked_utf16;
        self.note_nul(found.nul);
        match (found.head.take(), &mut self.carry) {
            (Some(head), Some(carry)) => carry.push(self.plan, head)?,
            (Some(_), None) => {}
            (None, _) => {
                self.carry = None;
                found.head_ends = true;
            }
        }
        let head_ends = found.head_ends;
        if let Some(carry) = self.carry.take_if(|_| head_ends) {
            self.end_line(carry, true)?;
        }
        // Only now is it known what the search of the piece should have taken for granted.
        if let Some((_, again)) =
            found.premise.take().filter(|it| head_ends && it.0 != self.premise)
        {
            found = Found { head_ends, ..again(self.premise.clone())? };
            self.note_nul(found.nul);
        }
        let rest = std::mem::take(&mut found.rest);
        self.deliver_body(found)?;
        rest.into_iter().try_for_each(|part| self.deliver(part))
    }

    /// Notes the first NUL of the next piece.
    fn note_nul(&mut self, nul: Option<u32>) {
        if let Some(nul) = nul {
            let nul = *self.summary.binary.get_or_insert(self.next.bytes + u64::from(nul));
            self.binary_from = self.binary_from.min(nul);
        }
    }

    fn note_open_quote(&mut self, is_open: bool) {
        if is_open && !std::mem::replace(&mut self.has_open_quote, true) {
            self.calls.push(Call::Notice(Notice::NewlineInCell));
        }
    }

    /// As [`Self::deliver`], for what comes after the piece's head.
    fn deliver_body(&mut self, mut found: Found<'a>) -> Result<()> {
        self.summary.searched += found.extent.bytes;
        self.note_open_quote(found.has_open_quote);
        if self.plan.record_stamps.is_some() {
            let last = found.times.stored.iter().filter_map(|it| it.last()).chain(found.times.last);
            self.premise.rank = self.premise.rank.max(found.rank).max(last.map(|it| it.rank).max());
        }
        if found.is_skipped {
            self.records.iter_mut().for_each(Records::trust);
            self.end_record()?;
        }
        found.batch.setting.start = self.next;
        self.offer(found.batch, &found.stamps, [found.lead, found.trail])?;
        self.window.count(self.plan, found.count);
        if let Some(times) = &mut self.times {
            times.leave(found.times);
        }
        if self.is_satisfied() {
            return Ok(());
        }
        if found.nul.is_some() && self.plan.options.binary == Binary::Skip {
            self.last.iter_mut().for_each(|last| last.count = 0);
            self.window.selected = 0;
            self.is_left = true;
            return Ok(());
        }
        self.next = self.next + found.extent;
        if self.carry.is_none() && found.head_ends {
            let tail_len = found.tail.as_ref().map_or(0, |tail| tail.len() as u64);
            self.carry = Some(Carry::new(self.next.bytes - tail_len, false));
        }
        match (&mut self.carry, found.tail) {
            (Some(carry), Some(tail)) => carry.push(self.plan, tail),
            _ => Ok(()),
        }
    }

    /// Finds the place of the next piece, which damage may have parted from the last.
    fn move_to(&mut self, start: Option<Position>) -> Result<()> {
        let interrupted = std::mem::take(&mut self.interrupted);
        // Only archives record places, and only by newlines.
        let Some(start) = start else {
            self.is_left |= interrupted;
            return Ok(());
        };
        let counts_lines = self.plan.terminator == b'\n';
        // A stream that is cut short leaves no gap before the one that is joined to it.
        self.carry.take_if(|carry| interrupted && carry.len > 0);
        if start.bytes != self.next.bytes && !self.is_satisfied() {
            self.summary.damaged = true;
            self.carry = None;
            self.forget()?;
            self.is_left = self.plan.options.line_numbers && !counts_lines;
        }
        self.next = if counts_lines { start } else { Position { bytes: start.bytes, ..self.next } };
        Ok(())
    }

    /// Judges a line that spanned pieces, and hands it out if it is wanted.
    fn end_line(&mut self, carry: Carry<'a>, terminated: bool) -> Result<()> {
        let start = Position { bytes: carry.offset, lines: self.next.lines };
        let bom = carry.bom;
        let (mut batch, verdict) = carry.finish(self.plan, &mut self.stats)?;
        batch.setting.start = start;
        batch.setting.is_unterminated = !terminated;
        let line = &batch.text[..];
        let unmarked = line.strip_prefix(UTF8_BOM).filter(|_| bom);
        if let Some(keyed) = &self.plan.keyed {
            keyed.survey_line(&self.premise.dialect, unmarked.unwrap_or(line));
        }
        let has_stamp = self.plan.pass_line(&mut self.premise, unmarked.unwrap_or(line));
        let view = self.plan.in_dialect(&self.premise.dialect);
        let selector = &view.selector;
        let mut edges = [None, None];
        let mut selected = verdict != Some(false);
        if verdict.is_none() {
            let finders = selector.finders_of(line, unmarked)?;
            if self.plan.has_records() {
                let starts = has_stamp || self.plan.matches_start(unmarked.unwrap_or(line))?;
                edges[usize::from(starts)] = Some(Edge { finders, listed: 1, spell: None });
            } else {
                selected = finders == selector.required() && !selector.dialect.is_header(line);
            }
            self.note_open_quote(selector.dialect.has_open_quote(line, self.plan.terminator));
        }
        batch.lines.iter_mut().for_each(|line| line.selected = selected);
        let clock = view.stamps.as_ref().zip(self.times.as_ref());
        let stamp = clock.and_then(|(reader, times)| reader.stamp(&batch.text, times.clock.rank()));
        let is_sample = self.times.is_some() && stamp.is_none() && start.bytes == 0;
        let sample = if is_sample { Times::sample_of(&batch.text) } else { Vec::new() };
        self.offer(batch, &[stamp], edges)?;
        if let Some(times) = &mut self.times {
            times.leave(Times {
                last: stamp,
                all: Some(stamp.into_iter().collect()),
                sample,
                ..Times::default()
            });
        }
        Ok(())
    }

    /// Takes lines that the query has judged through all else that decides what is handed out: the
    /// range of times, records, binary text, context and limits. They have these `stamps` and
    /// `edges`, if those matter.
    fn offer(
        &mut self,
        mut batch: Batch,
        stamps: &[Option<Stamp>],
        edges: [Option<Edge<'a>>; 2],
    ) -> Result<()> {
        if let Some(times) = &mut self.times {
            times.judge(self.plan, &mut batch, stamps);
        }
        batch.setting.dialect.clone_from(&self.premise.dialect);
        let Some(records) = &mut self.records else {
            self.hand_on(batch);
            return Ok(());
        };
        let taken = records.take(batch, edges);
        self.hand_on_records();
        taken
    }

    /// Passes lines whose selection is settled through the rules for binary text, context and
    /// limits.
    fn hand_on(&mut self, mut batch: Batch) {
        let (plan, options) = (self.plan, &self.plan.options);
        batch.setting.member.clone_from(&self.name);
        if let Some(picked) = batch.picked.take().filter(|_| !self.is_left) {
            self.window.count(plan, picked.ordinals.len() as u64);
            let setting = batch.setting.clone();
            self.calls.push(Call::Lines(Batch {
                setting,
                picked: Some(picked),
                ..Batch::default()
            }));
        }
        // The rest of a record may come after the record that has filled the window.
        let is_done = if plan.has_records() { self.is_left } else { self.is_satisfied() };
        if !options.lines || batch.lines.is_empty() || is_done {
            self.window.count(plan, if self.is_left { 0 } else { batch.selected() });
            return plan.buffers.give_back(batch.text);
        }
        batch.setting.has_numbers = options.line_numbers;
        batch.setting.has_offsets = options.offsets;
        let len = batch.lines.len();
        let unended = u64::from(batch.setting.is_unterminated);
        let is_binary = |at: &usize| batch.end(*at) + unended > self.binary_from;
        let text_len = len - (0..len).rev().take_while(is_binary).count();
        let first_binary = batch.lines.get(text_len);
        self.summary.binary_match |=
            first_binary.is_some_and(|line| line.selected && line.continues);
        let binary = (text_len..len).filter(|&at| batch.lines[at].is_counted());
        let binary_ends: Vec<u64> = binary.map(|at| batch.end(at)).collect();
        batch.remove(text_len..len);
        self.window.offer(plan, batch, &mut |batch| match &mut self.last {
            Some(last) => last.hold(plan, batch),
            None => self.calls.push(Call::Lines(batch)),
        });
        if text_len < len {
            self.select_binary(&binary_ends);
        }
    }

    /// Counts the selected lines that are binary and have these `ends`. None is handed out, so the
    /// first ends the member. Under the option `last`, each takes the place of an earlier line.
    fn select_binary(&mut self, ends: &[u64]) {
        self.window.interrupt();
        for &end in ends {
            if self.is_satisfied() {
                break;
            }
            self.window.count(self.plan, 1);
            self.window.selected_end = if self.plan.options.offsets { end } else { 0 };
            self.summary.binary_match = true;
            self.last.iter_mut().for_each(|last| last.count = last.count.saturating_sub(1));
            self.is_left = self.last.as_ref().is_none_or(|last| last.count == 0);
        }
    }
}
