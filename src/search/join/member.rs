//! Joining the results of a member's pieces into its lines.

use super::carry::{Carry, MAX_DICTIONARIES, make_plain};
use super::context::ContextWindow;
use super::times::LineTimes;
use crate::archive::Position;
use crate::error::Result;
use crate::search::batch::Batch;
use crate::search::options::Binary;
use crate::search::plan::Plan;
use crate::search::scan::Found;
use crate::search::sink::{Flow, Line, Sink, Summary};
use crate::search::stats::Stats;

/// A NUL this early makes all of a member binary. It is the size of GNU grep's first read.
const BINARY_PROBE_LEN: u64 = 96 << 10;

/// The search of one member, as far as it has got.
pub(super) struct MemberSearch<'a> {
    plan: &'a Plan,
    pub name: Option<Vec<u8>>,
    pub summary: Summary,
    pub stats: Stats,
    /// Only in a search by time.
    pub times: Option<LineTimes>,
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
}

/// Returns from the function unless the flow is to continue.
macro_rules! proceed {
    ($flow:expr) => {
        match $flow {
            Flow::Continue => {}
            flow => return Ok(flow),
        }
    };
}

impl<'a> MemberSearch<'a> {
    /// `bom` says that its first line starts with a byte-order mark to be looked past.
    pub fn new(plan: &'a Plan, name: Option<Vec<u8>>, bom: bool) -> Self {
        Self {
            plan,
            name,
            summary: Summary::default(),
            stats: Stats::default(),
            times: None,
            next: Position::default(),
            carry: Some(Carry::new(0, bom)),
            interrupted: false,
            window: ContextWindow::default(),
            held: (plan.options.binary != Binary::Text).then(Vec::new),
            binary_from: u64::MAX,
        }
    }

    /// Leaves out the text before `start`, which is the start of a line.
    pub fn start_at(&mut self, start: Position) {
        self.next = start;
        self.times.iter_mut().for_each(LineTimes::interrupt);
        self.carry = Some(Carry::new(start.bytes, false));
    }

    /// Takes the next piece.
    pub fn push(&mut self, mut found: Found<'a>, sink: &mut dyn Sink) -> Result<Flow> {
        let Some(held) = &mut self.held else { return self.deliver(found, sink) };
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
        if let Some(nul) = early_nul {
            proceed!(self.turn_binary(nul));
        } else if self.summary.searched < BINARY_PROBE_LEN {
            return Ok(Flow::Continue);
        }
        self.release(sink)
    }

    /// Makes all of the member binary, because of the NUL at offset `nul`.
    pub fn turn_binary(&mut self, nul: u64) -> Flow {
        self.summary.binary = Some(nul);
        self.binary_from = 0;
        if self.plan.options.binary == Binary::Skip { Flow::NextMember } else { Flow::Continue }
    }

    /// Delivers the pieces that are held, since no more are coming for now.
    pub fn release(&mut self, sink: &mut dyn Sink) -> Result<Flow> {
        if let Some(held) = self.held.take() {
            self.summary.searched = 0;
            for found in held {
                proceed!(self.deliver(found, sink)?);
            }
        }
        Ok(Flow::Continue)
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
            self.window.interrupt();
            self.times.iter_mut().for_each(LineTimes::interrupt);
        }
    }

    /// Decides the last line, if it has no terminator.
    pub fn finish(&mut self, sink: &mut dyn Sink) -> Result<Flow> {
        proceed!(self.release(sink)?);
        if let Some(times) = &mut self.times {
            times.has_ended = self.summary.searched > 0 && !self.summary.damaged;
        }
        match self.carry.take() {
            Some(carry) if carry.len > 0 && !self.interrupted => self.end_line(carry, false, sink),
            _ => Ok(Flow::Continue),
        }
    }

    /// Hands out the lines of a piece, and starts the line that its tail begins.
    fn deliver(&mut self, mut found: Found<'a>, sink: &mut dyn Sink) -> Result<Flow> {
        proceed!(self.move_to(found.start));
        let summary = &mut self.summary;
        summary.searched += found.extent.bytes;
        summary.crlf |= found.crlf;
        summary.invalid_utf8 |= found.invalid_utf8;
        summary.unmarked_utf16 |= found.unmarked_utf16;
        if let Some(nul) = found.nul {
            let nul = *summary.binary.get_or_insert(self.next.bytes + u64::from(nul));
            self.binary_from = self.binary_from.min(nul);
        }
        let flow = self.deliver_lines(&mut found, sink);
        self.plan.buffers.give_back(found.text);
        proceed!(flow?);
        if found.nul.is_some() && self.plan.options.binary == Binary::Skip {
            self.summary.selected = 0;
            return Ok(Flow::NextMember);
        }
        self.next = self.next + found.extent;
        if self.carry.is_none() && found.head_ends {
            let tail_len = found.tail.as_ref().map_or(0, |tail| tail.len() as u64);
            self.carry = Some(Carry::new(self.next.bytes - tail_len, false));
        }
        if let (Some(carry), Some(tail)) = (&mut self.carry, found.tail) {
            carry.push(self.plan, tail)?;
        }
        Ok(Flow::Continue)
    }

    /// Finds the place of the next piece, which damage may have parted from the last.
    fn move_to(&mut self, start: Option<Position>) -> Flow {
        let interrupted = std::mem::take(&mut self.interrupted);
        // Only archives record places, and only by newlines.
        let Some(start) = start else {
            return if interrupted { Flow::NextMember } else { Flow::Continue };
        };
        let counts_lines = self.plan.terminator == b'\n';
        // A stream that is cut short leaves no gap before the one that is joined to it.
        self.carry.take_if(|carry| interrupted && carry.len > 0);
        if start.bytes != self.next.bytes {
            self.summary.damaged = true;
            self.carry = None;
            self.window.interrupt();
            self.times.iter_mut().for_each(LineTimes::interrupt);
            if self.plan.options.line_numbers && !counts_lines {
                return Flow::NextMember;
            }
        }
        self.next = if counts_lines { start } else { Position { bytes: start.bytes, ..self.next } };
        Flow::Continue
    }

    /// Ends the line under way with the head of a piece, and hands out the lines after that.
    fn deliver_lines(&mut self, found: &mut Found<'a>, sink: &mut dyn Sink) -> Result<Flow> {
        match (found.head.take(), &mut self.carry) {
            (Some(head), Some(carry)) => carry.push(self.plan, head)?,
            (Some(_), None) => {}
            (None, _) => {
                self.carry = None;
                found.head_ends = true;
            }
        }
        if let Some(carry) = self.carry.take_if(|_| found.head_ends) {
            proceed!(self.end_line(carry, true, sink)?);
        }
        if self.times.is_some() {
            return Ok(self.deliver_timed_lines(found, sink));
        }
        proceed!(self.count(found.count));
        let (options, mut spans_start) = (&self.plan.options, 0);
        // With nothing to hold back or cut short, lines need not pass through the window.
        let direct =
            !self.plan.has_context() && options.max_count.is_none() && self.binary_from == u64::MAX;
        if direct && !options.spans {
            return Ok(self.deliver_batch(found, sink));
        }
        let [numbered, placed] =
            [options.line_numbers, options.offsets].map(|wanted| u64::from(wanted || !direct));
        for line in &found.lines {
            let spans = &found.spans[spans_start..line.spans_end as usize];
            spans_start = line.spans_end as usize;
            let (text, selected) = (&found.text[line.range()], line.selected);
            let number = (self.next.lines + u64::from(line.ordinal) + 1) * numbered;
            let offset = (self.next.bytes + u64::from(line.offset)) * placed;
            let line = Line {
                member: None,
                number,
                offset,
                text,
                terminated: true,
                selected,
                spans,
                time: None,
            };
            if !direct {
                proceed!(self.offer(line, sink));
            } else if selected {
                let line = Line { member: self.name.as_deref(), ..line };
                self.summary.selected += 1;
                self.summary.note_end(self.plan, &line);
                proceed!(sink.line(&line));
            }
        }
        Ok(Flow::Continue)
    }

    /// Hands out the selected ones among a piece's whole lines in one call.
    fn deliver_batch(&mut self, found: &mut Found<'a>, sink: &mut dyn Sink) -> Flow {
        found.lines.retain(|line| line.selected);
        let options = &self.plan.options;
        let all = Batch {
            member: self.name.as_deref(),
            text: &found.text,
            lines: &found.lines,
            first_number: options.line_numbers.then_some(self.next.lines + 1),
            first_offset: options.offsets.then_some(self.next.bytes),
        };
        let mut rest = all.clone();
        let flow = if found.lines.is_empty() { Flow::Continue } else { sink.__batch(&mut rest) };
        let taken = all.lines.len() - rest.lines.len();
        self.summary.selected += taken as u64;
        if let Some(last) =
            (Batch { lines: &all.lines[taken.saturating_sub(1)..taken], ..all }).next()
        {
            self.summary.note_end(self.plan, &last);
        }
        flow
    }

    /// Hands out or counts those of a piece's whole lines that are in the range of times.
    fn deliver_timed_lines(&mut self, found: &Found<'a>, sink: &mut dyn Sink) -> Flow {
        let mut flow = self.count(found.count);
        let mut spans_start = 0;
        for (index, listed) in found.lines.iter().enumerate() {
            let Some(times) = self.times.as_mut().filter(|_| flow == Flow::Continue) else { break };
            let stamp = found.stamps.get(index);
            times.pass(stamp.copied().flatten());
            if !self.plan.options.lines {
                let is_in_range = times.is_in_range();
                flow = self.count(is_in_range.into());
                continue;
            }
            let mut line = Line {
                member: None,
                number: self.next.lines + u64::from(listed.ordinal) + 1,
                offset: self.next.bytes + u64::from(listed.offset),
                text: &found.text[listed.range()],
                terminated: true,
                selected: listed.selected,
                spans: &found.spans[spans_start..listed.spans_end as usize],
                time: None,
            };
            spans_start = listed.spans_end as usize;
            if stamp.is_some() {
                times.judge(self.plan, &mut line);
            }
            flow = self.offer(line, sink);
        }
        if let Some(times) = &mut self.times {
            times.pass(found.last_stamp);
            times.has_unread |= found.unread;
        }
        flow
    }

    /// Adds lines that are counted but not handed out.
    fn count(&mut self, selected: u64) -> Flow {
        self.summary.selected = (self.summary.selected + selected).min(self.plan.max_count());
        let enough = !self.plan.options.lines && self.summary.selected == self.plan.max_count();
        if enough { Flow::NextMember } else { Flow::Continue }
    }

    /// Judges a line that spanned pieces, and hands it out if it is wanted.
    fn end_line(
        &mut self,
        carry: Carry<'a>,
        terminated: bool,
        sink: &mut dyn Sink,
    ) -> Result<Flow> {
        let (offset, len) = (carry.offset, carry.len);
        let joined = carry.finish(self.plan, &mut self.stats)?;
        let (text, spans, selected) = (&joined.text[..], &joined.spans[..], joined.selected);
        let number = self.next.lines + 1;
        let mut line =
            Line { member: None, number, offset, text, terminated, selected, spans, time: None };
        if let Some(times) = &mut self.times {
            times.pass(times.clock.stamp(text));
            times.judge(self.plan, &mut line);
        }
        if !self.plan.options.lines {
            return Ok(self.count(line.selected.into()));
        }
        Ok(if text.len() as u64 == len { self.offer(line, sink) } else { Flow::Continue })
    }

    /// Passes a line to the context window, unless the text has turned binary by its end.
    #[inline]
    fn offer(&mut self, line: Line, sink: &mut dyn Sink) -> Flow {
        if line.offset + (line.text.len() as u64) < self.binary_from {
            let line = Line { member: self.name.as_deref(), ..line };
            return self.window.offer(self.plan, line, &mut self.summary, sink);
        }
        if self.summary.selected >= self.plan.max_count() {
            return Flow::NextMember;
        }
        if !line.selected {
            return Flow::Continue;
        }
        self.summary.selected += 1;
        self.summary.note_end(self.plan, &line);
        self.summary.binary_match = true;
        Flow::NextMember
    }
}
