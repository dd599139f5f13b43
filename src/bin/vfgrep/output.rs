//! Standard output and standard error, written in the order of the inputs and in bounded memory.
//!
//! The inputs [take turns](crate::turns). The one whose turn it is writes as it goes. Later ones hold
//! their output, and wait for their turn when they hold too much.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::mem::ManuallyDrop;
use std::ops::ControlFlow;
use std::os::fd::FromRawFd;
use std::{mem, process};

use crate::message;
use crate::outcome::Outcome;
use crate::shared::streams;
use crate::turns::{Receiver, Turns};

/// How much output is gathered for one write.
const BUFFER_LEN: usize = 256 << 10;
/// How much an input that is being searched may hold before it waits for its turn.
pub const MAX_HELD: usize = 4 << 20;
/// How much memory all the finished inputs may take while they wait for theirs.
const MAX_PARKED: usize = 8 << 20;

/// What standard output is, unless it is closed.
pub fn metadata() -> Option<Metadata> {
    // SAFETY: the `File` never closes descriptor 1. If that is not open, the call on it fails.
    ManuallyDrop::new(unsafe { File::from_raw_fd(libc::STDOUT_FILENO) }).metadata().ok()
}

/// Writes to standard output, or ends the process.
pub fn write(text: &[u8]) {
    streams::stdout().write_all(text).unwrap_or_else(|error| fail(&error));
}

/// Closes standard output, or ends the process. Some file systems report a failed write only here.
pub fn close() {
    streams::close_stdout().unwrap_or_else(|error| fail(&error));
}

fn fail(error: &io::Error) -> ! {
    // A closed pipe is seen here only if SIGPIPE is ignored. The reader has had enough.
    if error.kind() != ErrorKind::BrokenPipe {
        message::print(&message::line(&[b"write error", message::cause(error).as_bytes()]));
    }
    process::exit(2);
}

/// What one input has produced, and has yet to pass on.
#[derive(Default)]
struct Pending {
    text: Vec<u8>,
    /// For standard error, after `text`.
    messages: Vec<u8>,
    /// Whether `text` starts a group, and needs a separator if an earlier input selected a line.
    starts_group: bool,
    /// Set once the input has finished.
    outcome: Outcome,
}

/// Writes the output of the inputs as they get their turns, and sums up their outcomes.
struct Writer {
    /// Gathers the output of inputs that have little.
    buffer: Vec<u8>,
    separator: Vec<u8>,
    line_buffered: bool,
    /// Whether the first selected line ends the run.
    quiet: bool,
    outcome: Outcome,
}

impl Writer {
    fn flush(&mut self) {
        write(&self.buffer);
        self.buffer.clear();
    }

    /// Takes the text and messages of `pending`; with `flush`, all of them leave the process.
    fn emit(&mut self, pending: &mut Pending, flush: bool) {
        if mem::take(&mut pending.starts_group) && self.outcome.selected() {
            self.buffer.extend_from_slice(&self.separator);
        }
        let overflows = self.buffer.len() + pending.text.len() > BUFFER_LEN;
        if flush || overflows || !pending.messages.is_empty() {
            self.flush();
            write(&pending.text);
            message::print(&mem::take(&mut pending.messages));
        } else if self.buffer.is_empty() {
            mem::swap(&mut self.buffer, &mut pending.text);
        } else {
            self.buffer.extend_from_slice(&pending.text);
        }
        pending.text.clear();
    }
}

impl Receiver for Writer {
    type Result = Pending;

    fn receive(&mut self, pending: &mut Pending) -> ControlFlow<()> {
        self.emit(pending, self.line_buffered);
        self.outcome.absorb(mem::take(&mut pending.outcome));
        let settled = self.quiet && self.outcome.selected();
        if settled { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn weight(pending: &Pending) -> usize {
        size_of::<Pending>() + pending.text.len() + pending.messages.len()
    }

    fn detach(pending: &mut Pending) -> Pending {
        // The text is copied, so that its buffer, which may be large, is used again.
        let mut text = mem::take(&mut pending.text);
        let copy = text.clone();
        text.clear();
        Pending { text: copy, ..mem::replace(pending, Pending { text, ..Pending::default() }) }
    }
}

/// Where the output of all inputs meets.
pub struct Output {
    turns: Turns<Writer>,
    separator: Vec<u8>,
    line_buffered: bool,
}

impl Output {
    pub fn new(separator: Vec<u8>, line_buffered: bool, quiet: bool) -> Self {
        let writer = Writer {
            buffer: Vec::new(),
            separator: separator.clone(),
            line_buffered,
            quiet,
            outcome: Outcome::default(),
        };
        Self { turns: Turns::new(writer, MAX_PARKED), separator, line_buffered }
    }

    /// Writes what is left, and gives the outcome of all inputs that have had their turn.
    pub fn finish(&self) -> Outcome {
        self.turns.with_receiver(|writer| {
            writer.flush();
            mem::take(&mut writer.outcome)
        })
    }
}

/// One thread's way to the output, used for one input after another.
pub struct Channel<'a> {
    output: &'a Output,
    number: usize,
    pending: Pending,
    /// Whether this input has selected a line, so that its next group needs a separator.
    has_group: bool,
    /// How much text is gathered between tries at writing it.
    step: usize,
    /// The length of the text at which the next try is due.
    due: usize,
}

impl<'a> Channel<'a> {
    pub fn new(output: &'a Output) -> Self {
        let step = if output.line_buffered { 1 } else { BUFFER_LEN };
        Self { output, number: 0, pending: Pending::default(), has_group: false, step, due: step }
    }

    /// What follows belongs to input `number`. Every number must be started and finished once.
    pub fn start(&mut self, number: usize) {
        self.number = number;
        self.has_group = false;
        self.due = self.step;
    }

    /// The buffer to append to. Call [`end_record`](Self::end_record) after each line.
    #[inline]
    pub fn text(&mut self) -> &mut Vec<u8> {
        &mut self.pending.text
    }

    /// The length of the text at which [`end_record`](Self::end_record) tries to write it.
    pub fn due(&self) -> usize {
        self.due
    }

    /// Appends `text`, without copying it if it is very long.
    #[inline]
    pub fn put(&mut self, text: &[u8]) {
        if text.len() < MAX_HELD {
            self.pending.text.extend_from_slice(text);
        } else {
            self.flush();
            write(text);
        }
    }

    /// Call between the parts of a record that may be of any length, so that it is not held whole.
    #[inline]
    pub fn continue_record(&mut self) {
        if self.pending.text.len() >= self.due.max(BUFFER_LEN) {
            self.spill();
        }
    }

    /// Writes the text if enough has gathered and it is this input's turn.
    #[inline]
    pub fn end_record(&mut self) {
        if self.pending.text.len() >= self.due {
            self.spill();
        }
    }

    #[cold]
    fn spill(&mut self) {
        if self.pending.text.len() >= MAX_HELD || self.output.turns.is_turn_of(self.number) {
            self.flush();
        } else {
            self.due = self.pending.text.len() + self.step;
        }
    }

    /// Waits for this input's turn, and writes all that it holds.
    pub fn flush(&mut self) {
        self.output.turns.in_turn(self.number, |writer| writer.emit(&mut self.pending, true));
        self.due = self.step;
    }

    /// Passes on all that it holds, so that another channel with the same number can write next.
    pub fn give_way(&mut self) {
        let flush = self.output.line_buffered;
        self.output.turns.in_turn(self.number, |writer| writer.emit(&mut self.pending, flush));
        // Many channels may take turns, and each would otherwise keep a whole buffer.
        self.pending.text.shrink_to(BUFFER_LEN / 16);
    }

    /// Starts a group of lines, with a separator if any line was selected before it.
    pub fn start_group(&mut self) {
        if mem::replace(&mut self.has_group, true) {
            self.pending.text.extend_from_slice(&self.output.separator);
        } else {
            self.pending.starts_group = true;
        }
    }

    /// Notes that lines were selected, though they may not have been printed.
    pub fn note_group(&mut self) {
        self.has_group = true;
    }

    /// Queues a line for standard error. Call [`pass_messages`](Self::pass_messages) before more
    /// text is appended.
    pub fn message(&mut self, parts: &[&[u8]]) {
        self.pending.messages.extend(message::line(parts));
    }

    pub fn pass_messages(&mut self) {
        if !self.pending.messages.is_empty() {
            self.flush();
        }
    }

    /// Ends the input. Returns `true` if that settles the run, so that no later input gets a turn.
    pub fn finish(&mut self, outcome: Outcome) -> bool {
        self.pending.outcome = outcome;
        self.output.turns.finish(self.number, &mut self.pending).is_break()
    }
}
