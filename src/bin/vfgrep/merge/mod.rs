//! `--merge`: printing the lines of all inputs in the order of their times.
//!
//! Each input is searched on a thread of its own, which waits while its lines are not due. The
//! calling thread always prints the earliest of the inputs' next lines, and on a tie that of the
//! earliest input. A stack trace has the time of its line, so nothing can come between the two.
//!
//! The members of an archive count as inputs too. They can be read only one after another, so their
//! lines wait in memory.

mod relay;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::thread::{self, Scope};
use std::time::SystemTime;

use crossbeam_channel::{Receiver, bounded, never, unbounded};
use vfgrep::Query;

use crate::inputs::{self, Input, Inputs};
use crate::outcome::Outcome;
use crate::output::{Channel, Output};
use crate::report::Report;
use crate::search::Search;
use crate::settings::Settings;
use crate::{limits, run};
use relay::{Batch, Call};

/// The most searches that are under way at once, each with its thread.
const MAX_SEARCHES: usize = 4096;

/// An input and the part of its results that has arrived.
struct Source<'a> {
    report: Report<'a>,
    batches: Receiver<Batch>,
    calls: VecDeque<Call>,
    has_ended: bool,
}

/// Searches all the inputs, and writes their lines to `output` as if they were of one.
pub fn run(settings: &Settings, query: &Query, search: &Search, output: &Output) {
    let args = &settings.args;
    let max_searches = limits::allow_many_files()
        .min(limits::max_threads(limits::memory()).unwrap_or(MAX_SEARCHES));
    let inputs = Inputs::new(&args.operands, &args.selection, limits::max_open_files().is_some());
    let threads = run::thread_count(args.threads);
    let new_report = || Report::new(settings, query, Channel::new(output));
    thread::scope(|scope| {
        let mut sources: Vec<Source> = Vec::new();
        let mut under_way = 0;
        let mut has_stdin = false;
        for input in inputs {
            // Only a few searches start at a time, so that short ones end before others begin.
            if let Some(earlier) = sources.len().checked_sub(threads).map(|at| &mut sources[at])
                && !earlier.has_ended
            {
                earlier.receive();
                under_way -= usize::from(earlier.has_ended);
            }
            // Two searches at once would tear the lines of standard input apart.
            if matches!(input, Input::Stdin) && std::mem::replace(&mut has_stdin, true) {
                continue;
            }
            let scope = (under_way + 1 < max_searches).then_some(scope);
            let source = Source::start(search, input, new_report(), scope);
            under_way += usize::from(!source.has_ended);
            sources.push(source);
        }
        let mut parted = Vec::new();
        for mut source in sources {
            let members = source.take_members(new_report);
            parted.push(source);
            parted.extend(members);
        }
        Channel::new(output).finish(merge(&mut parted));
    });
}

/// Prints all the lines of the `sources`.
fn merge(sources: &mut [Source]) -> Outcome {
    let mut queue = BinaryHeap::new();
    for (index, source) in sources.iter_mut().enumerate() {
        queue.extend(source.next_time().map(|time| Reverse((time, index))));
        source.report.channel.give_way();
    }
    let mut is_first = true;
    while let Some(Reverse((_, index))) = queue.pop() {
        let source = &mut sources[index];
        if !std::mem::take(&mut is_first) {
            source.report.follow_others();
        }
        while let Some(time) = source.next_time() {
            if queue.peek().is_some_and(|&Reverse(other)| other < (time, index)) {
                queue.push(Reverse((time, index)));
                break;
            }
            source.calls.pop_front().into_iter().for_each(|line| line.make(&mut source.report));
        }
        source.report.channel.give_way();
    }
    let mut outcome = Outcome::default();
    for Source { report, .. } in sources {
        outcome.absorb(report.conclude());
        report.channel.give_way();
    }
    outcome
}

impl<'a> Source<'a> {
    /// A source whose `calls` have all arrived.
    fn ended(report: Report<'a>, calls: VecDeque<Call>) -> Self {
        Self { report, batches: never(), calls, has_ended: true }
    }

    /// Starts the search of `input` on a thread of the `scope`. Where there can be no more threads
    /// or open files, all of it is searched at once, and its lines wait in memory.
    fn start<'scope>(
        search: &'scope Search,
        input: Input,
        mut report: Report<'a>,
        scope: Option<&'scope Scope<'scope, '_>>,
    ) -> Self {
        search.start(0, &input, &mut report);
        let mut source = Self::ended(report, VecDeque::new());
        let path = match input {
            Input::Stdin => None,
            Input::File { path, suffix, .. } => Some(inputs::with_suffix(path, suffix)),
            Input::Unreadable(..) | Input::Loop(_) => {
                search.input(0, input, &mut source.report);
                source.report.channel.give_way();
                return source;
            }
        };
        source.has_ended = false;
        let (sender, batches) = bounded(1);
        let own_path = path.clone();
        let work = move || relay::search(search, own_path.as_deref(), sender);
        if scope.is_some_and(|scope| thread::Builder::new().spawn_scoped(scope, work).is_ok()) {
            source.batches = batches;
            return source;
        }
        let (sender, batches) = unbounded();
        relay::search(search, path.as_deref(), sender);
        source.batches = batches;
        while !source.has_ended {
            source.receive();
        }
        source
    }

    /// If the input has named members, waits for all of them, and gives each one that has lines a
    /// source of its own.
    fn take_members(&mut self, new_report: impl Fn() -> Report<'a>) -> Vec<Self> {
        if self.calls.is_empty() && !self.has_ended {
            self.receive();
        }
        let mut members = Vec::new();
        if !self.calls.iter().any(|call| matches!(call, Call::Begin(Some(_)))) {
            return members;
        }
        while !self.has_ended {
            self.receive();
        }
        let mut member = VecDeque::new();
        for mut call in std::mem::take(&mut self.calls) {
            let Call::End(summary) = &mut call else {
                member.push_back(call);
                continue;
            };
            // Whether there are timestamps is told of the input as a whole.
            self.report.has_timestamp = self.report.has_timestamp.max(summary.has_timestamp.take());
            member.push_back(call);
            if member.iter().any(|call| matches!(call, Call::Line(_))) {
                let mut report = new_report();
                report.start_beside(&self.report);
                members.push(Self::ended(report, std::mem::take(&mut member)));
            }
            self.calls.append(&mut member);
        }
        self.calls.append(&mut member);
        members
    }

    /// Waits for the next batch.
    fn receive(&mut self) {
        let batch = self.batches.try_recv().or_else(|_| {
            // The input may be a pipe, and what has been merged so far must not wait for it.
            self.report.channel.flush();
            self.batches.recv()
        });
        self.has_ended = batch.as_ref().map_or(true, |batch| batch.is_last);
        self.calls.extend(batch.into_iter().flat_map(|batch| batch.calls));
    }

    /// Reports all that comes before the next line, and gives that line's time. `None` if there are
    /// no more lines. A line that has no time comes before any that has.
    fn next_time(&mut self) -> Option<Option<SystemTime>> {
        loop {
            if let Some(Call::Line(line)) = self.calls.front() {
                return Some(line.as_line().time);
            }
            match self.calls.pop_front() {
                Some(call) => call.make(&mut self.report),
                None if self.has_ended => return None,
                None => self.receive(),
            }
        }
    }
}
