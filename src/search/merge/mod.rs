//! Handing out the lines of many inputs in the order of their times.
//!
//! Each input has a search that pauses while its lines are not due. The next line is always the
//! earliest of the inputs' next lines, and on a tie that of the earliest input. A stack trace has
//! the time of its line, so nothing can come between the two.
//!
//! Each member counts as an input, and has a *lane* of its own. Members can be read only one after
//! another, so their searches are run to the end, and what does not fit in memory is `spill`ed.

mod spill;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::fs::File;
use std::time::SystemTime;

use super::batch::Batch;
use super::call::{Call, Caller, stop_if};
use super::collect::Origin;
use super::feed::Halt;
use super::input::{Kind, SearchInput};
use super::many::max_open_inputs;
use super::options::SearchOptions;
use super::plan::{Plan, Purpose};
use super::searcher::Searcher;
use super::sink::Sink;
use crate::archive::{Source, ends_with_members};
use crate::error::{Error, Result};
use crate::paused::Paused;
use spill::{Spill, Spilled};

/// A new search runs until it has found this much, so that a short one ends and frees all it has.
const HEAD_START: usize = 256 << 10;
/// Searches that are run to their end may leave this much in memory, between them.
const MAX_KEPT: usize = 32 << 20;
/// The most searches that are paused at once. Each has a stack, and may have a dictionary.
const MAX_PAUSED: usize = 4096;
/// Only this many searches may use all the threads, since lines found ahead of time take memory.
const MAX_WIDE: usize = 8;

enum Item {
    Call(Call),
    Spilled(Spilled),
}

/// One input or member, and the part of its results that has yet to be handed out.
#[derive(Default)]
struct Lane {
    origin: Origin,
    /// What gives more items, unless they are all here.
    search: Option<Paused<Call>>,
    items: VecDeque<Item>,
    /// The lines in hand, and the index of the next.
    batch: Batch,
    next: usize,
    caller: Caller,
}

struct Merge<'s> {
    searcher: Searcher,
    sink: &'s mut dyn Sink,
    lanes: Vec<Lane>,
    /// The lane that the sink was last switched to.
    current: Option<usize>,
    /// How much memory is taken by the results of searches that were run to their end.
    kept: usize,
    spill: Spill,
}

impl Searcher {
    /// Searches the `inputs`, and hands out the lines of them all in the order of their times.
    ///
    /// Each member keeps its own order, and a line that has no time is handed out as soon as it is
    /// next. Members begin and end while others are under way; [`Sink::switch`] says which is
    /// meant. The lines of an input's named members wait in a temporary file if they are many.
    pub fn merge(
        &self,
        inputs: impl IntoIterator<Item = SearchInput>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let time = Some(self.options.time.clone().unwrap_or_default());
        let options = SearchOptions { time, line_times: true, ..(*self.options).clone() };
        let searcher = self.with_plan(Plan::with(&self.plan.query, &options, Purpose::Merging));
        let mut merge = Merge {
            searcher,
            sink,
            lanes: Vec::new(),
            current: None,
            kept: 0,
            spill: Spill::default(),
        };
        let mut room = max_open_inputs().min(MAX_PAUSED);
        for (number, input) in inputs.into_iter().enumerate() {
            room -= usize::from(merge.start(number, input, room > 1));
        }
        let merged = merge.hand_out();
        Halt::outcome(merged.map(|()| merge.searcher.tell_of_keys(merge.sink)))
    }
}

/// Whether `input` can be seen to have named members, though it may begin with unnamed text.
fn has_members(input: &SearchInput) -> bool {
    let in_file = |file: &File| {
        file.metadata()
            .is_ok_and(|found| ends_with_members(Source { bytes: file, len: found.len() }))
    };
    match &input.kind {
        Kind::Path => {
            input.name.is_file() && File::open(&input.name).is_ok_and(|file| in_file(&file))
        }
        Kind::File(file) => in_file(file),
        Kind::Source(archive) => ends_with_members(archive.source()),
        _ => false,
    }
}

impl Merge<'_> {
    /// Starts the search of an input, and returns whether it is left paused. Unless it `may_pause`,
    /// it is run to its end.
    fn start(&mut self, number: usize, input: SearchInput, may_pause: bool) -> bool {
        let at = self.lanes.len();
        let origin = Origin { lane: at, ..input.origin(number) };
        let mut pauses = may_pause && !has_members(&input);
        let searcher = self.searcher.clone();
        let search = Paused::new(move |give| {
            let origin = Origin::default();
            let mut run = searcher.run(None, &origin);
            run.threads = if number < MAX_WIDE { run.threads } else { 1 };
            let searched = input.search(run, &mut |call| Ok(stop_if(!give(call))));
            searched.unwrap_or_else(|error| _ = give(Call::Damage(error)));
        });
        let mut lane = Lane { origin, ..Lane::default() };
        let mut search = search
            .map_err(|error| lane.items.push_back(Item::Call(Call::Damage(error.into()))))
            .ok();
        let mut weight = 0;
        let mut has_lines = false;
        while pauses && weight < HEAD_START {
            let Some(mut call) = search.as_mut().and_then(Iterator::next) else { break };
            has_lines |= matches!(call, Call::Lines(_));
            pauses = !matches!(call, Call::Begin(Some(_)));
            // A pipe is waited for only until it has given a line.
            weight += if has_lines && matches!(call, Call::Idle) { HEAD_START } else { 0 };
            if !matches!(call, Call::Idle | Call::Progress) || weight >= HEAD_START {
                weight += call.shrink();
                lane.items.push_back(Item::Call(call));
            }
        }
        lane.search = search.filter(|_| !pauses || weight >= HEAD_START);
        self.lanes.push(lane);
        if !pauses {
            self.finish_search(at);
        }
        self.lanes[at].search.is_some()
    }

    /// Runs the search of lane `at` to its end. Each further member that has lines gets a new lane.
    fn finish_search(&mut self, mut at: usize) {
        let mut has_lines = !self.lanes[at].items.is_empty();
        for mut call in self.lanes[at].search.take().into_iter().flatten() {
            if matches!(call, Call::Begin(_)) && std::mem::take(&mut has_lines) {
                let origin = Origin { lane: self.lanes.len(), ..self.lanes[at].origin.clone() };
                at = self.lanes.len();
                self.lanes.push(Lane { origin, ..Lane::default() });
            }
            let weight = call.shrink();
            let spilled = match &call {
                Call::Idle | Call::Progress => continue,
                // Where the file cannot be written, memory has to do.
                Call::Lines(batch) if self.kept + weight > MAX_KEPT => self.spill.put(batch).ok(),
                _ => None,
            };
            has_lines |= matches!(call, Call::Lines(_));
            self.kept += if spilled.is_none() { weight } else { 0 };
            self.lanes[at].items.push_back(spilled.map_or(Item::Call(call), Item::Spilled));
        }
    }

    fn hand_out(&mut self) -> Result<(), Halt> {
        let mut queue = BinaryHeap::new();
        let mut queued = 0;
        loop {
            while queued < self.lanes.len() {
                let input = self.lanes[queued].origin.input;
                queue.extend(self.next_time(queued)?.map(|time| Reverse((time, input, queued))));
                queued += 1;
            }
            let Some(Reverse((_, input, at))) = queue.pop() else { return Ok(()) };
            self.hand_out_line(at)?;
            while let Some(time) = self.next_time(at)? {
                let place = Reverse((time, input, at));
                if queue.peek().is_some_and(|other| *other > place) || queued < self.lanes.len() {
                    queue.push(place);
                    break;
                }
                self.hand_out_line(at)?;
            }
        }
    }

    fn switch_to(&mut self, at: usize) {
        if self.current.replace(at) != Some(at) {
            self.sink.switch(&self.lanes[at].origin);
        }
    }

    /// Hands out the next line of lane `at`.
    fn hand_out_line(&mut self, at: usize) -> Result<(), Halt> {
        self.switch_to(at);
        let lane = &mut self.lanes[at];
        if lane.next == lane.batch.lines.len()
            && let Some(Item::Spilled(spilled)) = lane.items.pop_front()
        {
            lane.next = 0;
            lane.batch = self.spill.get(spilled).map_err(|error| Halt::Failed(Error::Io(error)))?;
        }
        lane.next += 1;
        Halt::unless_stopped(Ok(lane.caller.lines(
            &lane.batch,
            lane.next - 1..lane.next,
            self.sink,
        )))
    }

    /// Makes the calls that come before the next line of lane `at`, and gives that line's time.
    /// `None` if there are no more lines. A line that has no time comes before any that has.
    fn next_time(&mut self, at: usize) -> Result<Option<Option<SystemTime>>, Halt> {
        loop {
            let lane = &mut self.lanes[at];
            if lane.next < lane.batch.lines.len() {
                return Ok(Some(lane.batch.times.get(lane.next).copied().flatten()));
            }
            self.searcher.plan.buffers.give_back(std::mem::take(&mut lane.batch).text);
            lane.next = 0;
            if let Some(Item::Spilled(spilled)) = lane.items.front() {
                return Ok(Some(spilled.time));
            }
            let call = match lane.items.pop_front() {
                Some(Item::Call(call)) => Some(call),
                _ => lane.search.as_mut().and_then(Iterator::next),
            };
            match call {
                None => {
                    lane.search = None;
                    return Ok(None);
                }
                Some(Call::Lines(batch)) => lane.batch = batch,
                // Members have followed unnamed text in a pipe.
                Some(call @ Call::Begin(Some(_))) if lane.search.is_some() => {
                    lane.items.push_front(Item::Call(call));
                    self.finish_search(at);
                }
                Some(call) => {
                    self.switch_to(at);
                    let buffers = &self.searcher.plan.buffers;
                    Halt::unless_stopped(self.lanes[at].caller.call(call, self.sink, buffers))?;
                }
            }
        }
    }
}
