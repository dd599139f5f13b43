//! Joining the results of a member's pieces into its lines.

use std::sync::Arc;

use super::carry::{Carry, MAX_DICTIONARIES, make_plain};
use super::context::ContextWindow;
use super::last::LastLines;
use super::times::LineTimes;
use crate::archive::Position;
use crate::error::Result;
use crate::search::batch::Batch;
use crate::search::call::Call;
use crate::search::options::Binary;
use crate::search::plan::Plan;
use crate::search::scan::{Found, Times};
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
        self.is_left || (self.window.is_full(self.plan) && !may_go_on)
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
        let early_nul =
            found.nul.map(|nul| start + u64::from(nul)).filter(|&nul| nul < BINARY_PROBE_LEN);
        self.summary.searched = start + found.extent.bytes;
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
    pub fn resume(&mut self) {
        if std::mem::take(&mut self.interrupted) {
            self.carry = Some(Carry::new(self.next.bytes, false));
            self.forget();
        }
    }

    /// Notes that the next line does not follow the last.
    fn forget(&mut self) {
        self.window.interrupt();
        self.times.iter_mut().for_each(LineTimes::interrupt);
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
        last.map_or(Ok(()), |carry| self.end_line(carry, false))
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
        self.move_to(found.start);
        if self.is_satisfied() {
            return Ok(());
        }
        let summary = &mut self.summary;
        summary.searched += found.extent.bytes;
        summary.crlf |= found.crlf;
        summary.invalid_utf8 |= found.invalid_utf8;
        summary.unmarked_utf16 |= found.unmarked_utf16;
        if let Some(nul) = found.nul {
            let nul = *summary.binary.get_or_insert(self.next.bytes + u64::from(nul));
            self.binary_from = self.binary_from.min(nul);
        }
        match (found.head, &mut self.carry) {
            (Some(head), Some(carry)) => carry.push(self.plan, head)?,
            (Some(_), None) => {}
            (None, _) => {
                self.carry = None;
                found.head_ends = true;
            }
        }
        if let Some(carry) = self.carry.take_if(|_| found.head_ends) {
            self.end_line(carry, true)?;
        }
        self.window.count(self.plan, found.count);
        found.batch.setting.start = self.next;
        self.offer(found.batch, &found.stamps);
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
    fn move_to(&mut self, start: Option<Position>) {
        let interrupted = std::mem::take(&mut self.interrupted);
        // Only archives record places, and only by newlines.
        let Some(start) = start else {
            self.is_left |= interrupted;
            return;
        };
        let counts_lines = self.plan.terminator == b'\n';
        // A stream that is cut short leaves no gap before the one that is joined to it.
        self.carry.take_if(|carry| interrupted && carry.len > 0);
        if start.bytes != self.next.bytes && !self.is_satisfied() {
            self.summary.damaged = true;
            self.carry = None;
            self.forget();
            self.is_left = self.plan.options.line_numbers && !counts_lines;
        }
        self.next = if counts_lines { start } else { Position { bytes: start.bytes, ..self.next } };
    }

    /// Judges a line that spanned pieces, and hands it out if it is wanted.
    fn end_line(&mut self, carry: Carry<'a>, terminated: bool) -> Result<()> {
        let start = Position { bytes: carry.offset, lines: self.next.lines };
        let mut batch = carry.finish(self.plan, &mut self.stats)?;
        batch.setting.start = start;
        batch.setting.is_unterminated = !terminated;
        let stamp = self
            .times
            .as_ref()
            .and_then(|times| times.clock.stamp(&batch.text, times.clock.rank()));
        let is_sample = self.times.is_some() && stamp.is_none() && start.bytes == 0;
        let sample = if is_sample { Times::sample_of(&batch.text) } else { Vec::new() };
        self.offer(batch, &[stamp]);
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
    /// range of times, binary text, context and limits. They have these `stamps`, if those matter.
    fn offer(&mut self, mut batch: Batch, stamps: &[Option<Stamp>]) {
        let (plan, options) = (self.plan, &self.plan.options);
        if let Some(times) = &mut self.times {
            times.judge(plan, &mut batch, stamps);
        }
        if !options.lines || batch.lines.is_empty() || self.is_satisfied() {
            self.window.count(plan, if self.is_left { 0 } else { batch.selected() });
            return plan.buffers.give_back(batch.text);
        }
        batch.setting.member.clone_from(&self.name);
        batch.setting.has_numbers = options.line_numbers;
        batch.setting.has_offsets = options.offsets;
        let len = batch.lines.len();
        let unended = u64::from(batch.setting.is_unterminated);
        let is_binary = |at: &usize| batch.end(*at) + unended > self.binary_from;
        let text_len = len - (0..len).rev().take_while(is_binary).count();
        let binary = (text_len..len).filter(|&at| batch.lines[at].selected);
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
