//! Standard output and standard error, written in the order of the inputs and in bounded memory.
//!
//! Inputs are numbered, and it is the turn of the first that has not finished. That one writes as
//! it goes. Later ones hold their output, and wait for their turn when they hold too much.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::mem::{self, ManuallyDrop};
use std::os::fd::FromRawFd;
use std::process;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::message;
use crate::outcome::Outcome;

/// How much output is gathered for one write.
const BUFFER_LEN: usize = 64 << 10;
/// How much an input that is being searched may hold before it waits for its turn.
pub const MAX_HELD: usize = 4 << 20;
/// How much memory all the finished inputs may take while they wait for theirs.
const MAX_PARKED: usize = 8 << 20;

/// Standard output, without the standard library's lock and line buffer.
pub fn stdout() -> ManuallyDrop<File> {
    // SAFETY: nothing closes descriptor 1, this `File` included. If the process was started
    // without it, it is unused or a file opened for reading, and writes to it fail.
    ManuallyDrop::new(unsafe { File::from_raw_fd(libc::STDOUT_FILENO) })
}

/// Writes to standard output, or ends the process.
pub fn write(text: &[u8]) {
    if let Err(error) = stdout().write_all(text) {
        // A closed pipe is seen here only if SIGPIPE is ignored. The reader has had enough.
        if error.kind() != ErrorKind::BrokenPipe {
            message::print(&message::line(&[b"write error", message::cause(&error).as_bytes()]));
        }
        process::exit(2);
    }
}

/// Output of one input that has yet to be passed on.
#[derive(Default)]
struct Part {
    text: Vec<u8>,
    /// For standard error, after `text`.
    messages: Vec<u8>,
    /// Whether `text` starts a group, and needs a separator if an earlier input selected a line.
    starts_group: bool,
}

impl Part {
    fn weight(&self) -> usize {
        size_of::<(Self, Outcome)>() + self.text.len() + self.messages.len()
    }
}

#[derive(Default)]
struct State {
    turn: usize,
    /// How many threads wait for `turn` to move.
    waiting: usize,
    parked: BTreeMap<usize, (Part, Outcome)>,
    parked_weight: usize,
    /// Gathers the output of inputs that have little.
    buffer: Vec<u8>,
    outcome: Outcome,
}

impl State {
    fn flush(&mut self) {
        write(&self.buffer);
        self.buffer.clear();
    }

    /// Takes what `part` holds; with `flush`, all of it leaves the process.
    fn emit(&mut self, part: &mut Part, separator: &[u8], flush: bool) {
        if mem::take(&mut part.starts_group) && self.outcome.selected() {
            self.buffer.extend_from_slice(separator);
        }
        if flush || !part.messages.is_empty() || self.buffer.len() + part.text.len() > BUFFER_LEN {
            self.flush();
            write(&part.text);
            message::print(&mem::take(&mut part.messages));
        } else if self.buffer.is_empty() {
            mem::swap(&mut self.buffer, &mut part.text);
        } else {
            self.buffer.extend_from_slice(&part.text);
        }
        part.text.clear();
    }
}

/// Where the output of all inputs meets.
pub struct Output {
    state: Mutex<State>,
    turn_moved: Condvar,
    separator: Vec<u8>,
    line_buffered: bool,
    /// Whether the first selected line ends the run.
    quiet: bool,
}

impl Output {
    pub fn new(separator: Vec<u8>, line_buffered: bool, quiet: bool) -> Self {
        Self {
            state: Mutex::default(),
            turn_moved: Condvar::new(),
            separator,
            line_buffered,
            quiet,
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_until(&self, ready: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        let mut state = self.lock();
        state.waiting += 1;
        let waited = self.turn_moved.wait_while(state, |state| !ready(state));
        let mut state = waited.unwrap_or_else(PoisonError::into_inner);
        state.waiting -= 1;
        state
    }

    /// Writes what is left, and gives the outcome of all inputs that have had their turn.
    pub fn close(&self) -> Outcome {
        let mut state = self.lock();
        state.flush();
        mem::take(&mut state.outcome)
    }
}

/// One thread's way to the output, used for one input after another.
pub struct Channel<'a> {
    output: &'a Output,
    number: usize,
    part: Part,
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
        Self { output, number: 0, part: Part::default(), has_group: false, step, due: step }
    }

    /// What follows belongs to input `number`. Every number must be started and finished once.
    pub fn start(&mut self, number: usize) {
        (self.number, self.has_group, self.due) = (number, false, self.step);
    }

    /// The buffer to append to. Call [`end_record`](Self::end_record) after each line.
    #[inline]
    pub fn text(&mut self) -> &mut Vec<u8> {
        &mut self.part.text
    }

    /// Appends `text`, without copying it if it is very long.
    #[inline]
    pub fn put(&mut self, text: &[u8]) {
        if text.len() < MAX_HELD {
            self.part.text.extend_from_slice(text);
        } else {
            self.flush();
            write(text);
        }
    }

    #[inline]
    pub fn end_record(&mut self) {
        if self.part.text.len() >= self.due {
            self.spill();
        }
    }

    #[cold]
    fn spill(&mut self) {
        if self.part.text.len() >= MAX_HELD || self.output.lock().turn == self.number {
            self.flush();
        } else {
            self.due = self.part.text.len() + self.step;
        }
    }

    /// Waits for this input's turn, and writes all that it holds.
    pub fn flush(&mut self) {
        let mut state = self.output.wait_until(|state| state.turn == self.number);
        state.emit(&mut self.part, &self.output.separator, true);
        self.due = self.step;
    }

    /// Starts a group of lines, with a separator if any line was selected before it.
    pub fn start_group(&mut self) {
        if mem::replace(&mut self.has_group, true) {
            self.part.text.extend_from_slice(&self.output.separator);
        } else {
            self.part.starts_group = true;
        }
    }

    /// Notes that lines were selected, though they may not have been printed.
    pub fn note_group(&mut self) {
        self.has_group = true;
    }

    /// Queues a line for standard error. Call [`pass_messages`](Self::pass_messages) before more
    /// text is appended.
    pub fn message(&mut self, parts: &[&[u8]]) {
        self.part.messages.extend(message::line(parts));
    }

    pub fn pass_messages(&mut self) {
        if !self.part.messages.is_empty() {
            self.flush();
        }
    }

    /// Ends the input. Returns `true` if that settles the run, so that no later input gets a turn.
    pub fn finish(&mut self, mut outcome: Outcome) -> bool {
        let output = self.output;
        let weight = self.part.weight();
        let mut state = output.wait_until(|state| {
            state.turn == self.number || state.parked_weight + weight <= MAX_PARKED
        });
        if state.turn != self.number {
            // An exact copy is parked, so that the buffer, which may be large, is used again.
            let text = self.part.text.clone();
            let messages = mem::take(&mut self.part.messages);
            let part =
                Part { text, messages, starts_group: mem::take(&mut self.part.starts_group) };
            self.part.text.clear();
            state.parked_weight += part.weight();
            state.parked.insert(self.number, (part, outcome));
            return false;
        }
        state.emit(&mut self.part, &output.separator, output.line_buffered);
        loop {
            state.outcome.absorb(outcome);
            if output.quiet && state.outcome.selected() {
                return true;
            }
            state.turn += 1;
            let turn = state.turn;
            let Some((mut part, next)) = state.parked.remove(&turn) else { break };
            state.parked_weight -= part.weight();
            state.emit(&mut part, &output.separator, output.line_buffered);
            outcome = next;
        }
        if state.waiting > 0 {
            output.turn_moved.notify_all();
        }
        false
    }
}
