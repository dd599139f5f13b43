//! A remote file, read in few requests and with few bytes to spare.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::{Condvar, Mutex, PoisonError};

use vfgrep::ReadAt;

/// How far the first request of a run of forward reads goes ahead. Each later one goes further.
const MIN_AHEAD: u64 = 256 << 10;
const MAX_AHEAD: u64 = 16 << 20;
/// Few blocks are as long as this, so a longer step forward has skipped some.
const LONGEST_BLOCK: u64 = 1 << 20;
/// Threads read the bodies of blocks some way behind the one that finds them.
const KEPT_BYTES: usize = 64 << 20;
const KEPT_RANGES: usize = 64;

/// Reads through `fetch`, which gives all of a range or fails.
///
/// Reads that move forward are served by ever longer requests that follow each other without gap
/// or overlap. Any other read asks for just what it needs.
pub struct Ranges<F> {
    fetch: F,
    len: u64,
    /// It is not locked during a request, so that other threads can read what is kept.
    state: Mutex<State>,
    fetched: Condvar,
}

#[derive(Default)]
struct State {
    /// What was fetched and where it starts, the last used first.
    kept: VecDeque<(u64, Vec<u8>)>,
    /// The requests under way.
    pending: Vec<Range<u64>>,
    /// Where the current run of forward reads has got to.
    frontier: u64,
    ahead: u64,
    /// The only range worth reading ahead in, if that is known.
    expected: Option<Range<u64>>,
    /// For a search that skips blocks, the current run of reads.
    run: Option<Run>,
}

/// Reads that lie close together.
#[derive(Clone, Copy)]
struct Run {
    start: u64,
    fetched: u64,
}

impl<F> Ranges<F> {
    /// `expected` is a range that will be read from its start to its end.
    pub fn new(fetch: F, len: u64, expected: Option<Range<u64>>) -> Self {
        let (frontier, ahead) = match &expected {
            // A split is read to its end, whereas a search of a whole file is often left early.
            Some(range) if *range != (0..len) => (range.start, MAX_AHEAD),
            _ => (0, MIN_AHEAD),
        };
        let state = State { frontier, ahead, expected, ..State::default() };
        Self { fetch, len, state: Mutex::new(state), fetched: Condvar::new() }
    }

    /// For a search that skips blocks. A request goes ahead by only a quarter of what has been
    /// fetched since the last jump, so that little is fetched past the end of the wanted blocks.
    pub fn sparing(fetch: F, len: u64) -> Self {
        let run = Some(Run { start: 0, fetched: 0 });
        Self {
            fetch,
            len,
            state: Mutex::new(State { run, ..State::default() }),
            fetched: Condvar::new(),
        }
    }
}

impl State {
    /// What to fetch for a read of `wanted`, whose first byte is not kept.
    fn plan(&mut self, wanted: Range<u64>, len: u64) -> Range<u64> {
        if let Some(run) = self.run {
            return self.plan_sparingly(run, wanted, len);
        }
        // A search steps over the body of each block to the head of the next, and comes back for it.
        let (limit, longest_step) = match &self.expected {
            Some(range) => (range.end.min(len), MAX_AHEAD),
            None => (len, self.ahead),
        };
        let reach = |distance| self.frontier.saturating_add(distance).min(limit);
        if (self.frontier..reach(longest_step)).contains(&wanted.start) {
            let range = self.frontier..reach(self.ahead).max(wanted.end);
            (self.frontier, self.ahead) = (range.end, MAX_AHEAD.min(4 * self.ahead));
            return range;
        }
        if self.expected.is_none() {
            (self.frontier, self.ahead) = (wanted.end, MIN_AHEAD);
        }
        wanted
    }

    fn plan_sparingly(&mut self, mut run: Run, wanted: Range<u64>, len: u64) -> Range<u64> {
        let mut range = wanted.clone();
        let reach = (self.frontier + MAX_AHEAD.min(run.fetched / 4)).min(len);
        if (self.frontier..reach).contains(&wanted.start) {
            range = self.frontier..reach.max(wanted.end);
        } else if !(run.start..self.frontier + LONGEST_BLOCK).contains(&wanted.start) {
            run = Run { start: wanted.start, fetched: 0 };
            self.frontier = wanted.end;
        }
        run.fetched += range.end - range.start;
        self.frontier = self.frontier.max(range.end);
        self.run = Some(run);
        range
    }

    fn trim(&mut self) {
        let mut total = 0;
        let fits = |(_, bytes): &&(u64, Vec<u8>)| {
            total += bytes.len();
            total <= KEPT_BYTES
        };
        let count = self.kept.iter().take_while(fits).count();
        self.kept.truncate(count.clamp(1, KEPT_RANGES));
    }
}

impl<F: Fn(Range<u64>) -> io::Result<Vec<u8>> + Send + Sync> ReadAt for Ranges<F> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let end = self.len.min(offset.saturating_add(buffer.len() as u64));
        if offset >= end {
            return Ok(0);
        }
        let lock = || self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let is_coming =
            |state: &mut State| state.pending.iter().any(|range| range.contains(&offset));
        let mut state =
            self.fetched.wait_while(lock(), is_coming).unwrap_or_else(PoisonError::into_inner);
        let holds = |(start, bytes): &(u64, Vec<u8>)| {
            (*start..start + bytes.len() as u64).contains(&offset)
        };
        let found = state.kept.iter().position(holds).and_then(|index| state.kept.remove(index));
        let (start, bytes) = match found {
            Some(found) => found,
            None => {
                let range = state.plan(offset..end, self.len);
                state.pending.push(range.clone());
                drop(state);
                let bytes = (self.fetch)(range.clone());
                state = lock();
                state.pending.retain(|other| *other != range);
                self.fetched.notify_all();
                (range.start, bytes?)
            }
        };
        let read = bytes.get((offset - start) as usize..).unwrap_or_default().read(buffer);
        state.kept.push_front((start, bytes));
        state.trim();
        read
    }
}
