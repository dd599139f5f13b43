//! The second stage: unwrapping the input, and cutting what is inside into jobs for the scan.
//!
//! The files here each know one kind of input, and put its jobs and events into a [`Feed`]. The
//! feed holds only a few at a time, so putting one in hands the oldest results to the outlet.

pub(super) mod blocks;
pub(super) mod containers;
mod holes;
mod look_back;
mod member_reader;
pub(super) mod plain;
pub(super) mod skip;
mod timeline;

use std::sync::Arc;
use std::time::SystemTime;

use super::call::{Call, Outlet};
use super::lift::Lifted;
use super::plan::Plan;
use super::run::{Row, Run};
use super::scan::{Event, Job, Outcome, known_or};
use super::sink::Flow;
use super::stats::Stats;
use crate::archive::{Directory, Flags, Source};
use crate::error::{Error, Result};
use crate::input::{Place, Rules, Walker};
use crate::parallel::{Pipeline, thread_count, with_growing_pipeline};
use timeline::Timeline;

/// Plain text is searched in pieces of up to this length, which stay in the second-level cache.
pub(super) const CHUNK_LEN: usize = 256 << 10;

/// Why a search ends before its input does.
pub(super) enum Halt {
    /// The sink, or the options, want no more.
    Stopped,
    /// The sink gave damage back as an error.
    Failed(Error),
}

impl Halt {
    /// Halts if the sink's `answer` says so.
    pub fn unless_stopped(answer: Result<Flow>) -> Result<(), Self> {
        if answer.map_err(Self::Failed)? == Flow::Stop { Err(Self::Stopped) } else { Ok(()) }
    }

    /// What the caller of a search is told when it ends with this `result`.
    pub fn outcome(result: Result<(), Self>) -> Result<()> {
        if let Err(Self::Failed(error)) = result { Err(error) } else { Ok(()) }
    }
}

type Jobs<'a, 'w> = Pipeline<'w, (usize, Job<'a>), Vec<Call>>;

/// The way into the stages that follow.
pub(super) struct Feed<'a, 'p, 'w> {
    pub plan: &'a Plan,
    row: &'p Row<'a>,
    jobs: &'p mut Jobs<'a, 'w>,
    /// How many jobs and lists of events have been queued.
    queued: usize,
    outlet: Outlet<'p>,
    /// The work that was done on this thread, outside any job.
    stats: Stats,
    /// How many members have begun in the jobs so far.
    members: u64,
    /// What the calls that were handed out so far show. They lag behind the queued jobs.
    told: Told,
    /// An archive that is the whole input, so that its directory can tell if anything follows.
    pub whole: Option<Source<'a>>,
    /// The mtime of the whole input.
    pub mtime: SystemTime,
    /// Whether the input has no mtime, so that the present stands in for it all through the search.
    is_live: bool,
    /// The mtime of the last member that was opened to be looked into.
    member_mtime: SystemTime,
    timeline: Timeline,
    /// The dictionary of the last block that had one.
    lifted: Option<Arc<Lifted<'a>>>,
    /// The text under way, if more plain text would continue it.
    open: Option<OpenText>,
}

/// What is known of the last member for which the outlet has had a call.
#[derive(Default)]
struct Told {
    /// How many members have begun.
    members: u64,
    is_unnamed: bool,
    needs_text: bool,
    /// Whether it has ended because it is binary, with lines still wanted.
    left_as_binary: bool,
}

/// A member that has begun in the jobs, and has not ended.
#[derive(Clone, Copy, Default)]
struct OpenText {
    /// What it is turned into UTF-8 from.
    encoding: Option<&'static encoding_rs::Encoding>,
    /// Its length so far.
    len: u64,
}

/// Sets up the row of stages, with `outlet` at its end, and has `produce` feed it.
pub(super) fn with_feed<'a>(
    run: Run<'a>,
    outlet: Outlet,
    produce: impl FnOnce(&mut Feed<'a, '_, '_>) -> Result<(), Halt>,
) -> Result<()> {
    if let Some(failure) = &run.plan.failure {
        return outlet(Call::Damage(failure.duplicate())).map(drop);
    }
    let row = Row::new(run);
    let work = |_: &mut (), (number, job)| row.work(number, job);
    let own = thread_count(run.threads);
    let most = if run.leads.is_some() { thread_count(run.plan.options.threads) } else { own };
    let share = || if run.leads.is_some_and(|leads| leads()) { most } else { own };
    let (result, stats) = with_growing_pipeline(most, &share, work, |jobs| {
        let mut feed = Feed {
            plan: run.plan,
            row: &row,
            jobs,
            queued: 0,
            outlet,
            stats: Stats::default(),
            members: 0,
            told: Told::default(),
            whole: None,
            mtime: run.mtime_or_now(),
            is_live: run.mtime.is_none(),
            member_mtime: SystemTime::UNIX_EPOCH,
            timeline: Timeline::default(),
            lifted: None,
            open: None,
        };
        let result =
            produce(&mut feed).and_then(|()| feed.event(Event::Finish)).and_then(|()| feed.drain());
        (result, feed.stats)
    });
    row.close(stats);
    Halt::outcome(result)
}

impl Drop for Feed<'_, '_, '_> {
    /// The jobs that have not begun are about to be withdrawn, so none may wait for them.
    fn drop(&mut self) {
        self.row.stop();
    }
}

impl<'a, 'w> Feed<'a, '_, 'w> {
    /// The mtime of the text that is found at `place`.
    fn mtime_at(&self, place: &Place) -> SystemTime {
        if place.name.is_some() { known_or(self.member_mtime, self.mtime) } else { self.mtime }
    }

    /// The event that begins the text at `place`.
    fn begin_at(&self, place: &Place, bom: bool) -> Event<'a> {
        Event::Begin {
            name: place.name.as_deref().map(Vec::from),
            bom,
            mtime: self.mtime_at(place),
        }
    }

    /// Queues a job for the scan.
    fn job(&mut self, job: Job<'a>) -> Result<(), Halt> {
        self.jobs.push((self.queued, job));
        self.queued += 1;
        self.hand_out(Pipeline::due)
    }

    /// Queues an event that needs no scan, behind the jobs so far.
    pub fn event(&mut self, event: Event<'a>) -> Result<(), Halt> {
        self.events(vec![event])
    }

    fn events(&mut self, events: Vec<Event<'a>>) -> Result<(), Halt> {
        let begun = events.iter().filter(|event| matches!(event, Event::Begin { .. }));
        self.members += begun.count() as u64;
        self.queue(events);
        self.hand_out(Pipeline::due)
    }

    fn queue(&mut self, events: Vec<Event<'a>>) {
        let outcome = Outcome { events, stats: Stats::default() };
        self.jobs.push_result(self.row.join(self.queued, outcome));
        self.queued += 1;
    }

    /// Hands out the results of everything so far.
    pub fn drain(&mut self) -> Result<(), Halt> {
        self.queue(vec![Event::Release]);
        self.hand_out(Pipeline::wait)
    }

    /// As [`Self::drain`], because the input is about to be waited for.
    pub fn pause(&mut self) -> Result<(), Halt> {
        self.drain()?;
        self.call(Call::Idle)
    }

    /// Whether the last member to begin is known to need no more text.
    fn is_satisfied(&self) -> bool {
        self.told.members == self.members && !self.told.needs_text
    }

    /// Whether a member has begun, and needs no more text.
    #[cfg(all(feature = "files", unix))]
    pub fn has_ended(&self) -> bool {
        self.members > 0 && self.is_satisfied()
    }

    /// Passes results to the outlet for as long as `next` gives any.
    fn hand_out(&mut self, next: fn(&mut Jobs<'a, 'w>) -> Option<Vec<Call>>) -> Result<(), Halt> {
        while let Some(calls) = next(self.jobs) {
            calls.into_iter().chain([Call::Progress]).try_for_each(|call| self.call(call))?;
        }
        Ok(())
    }

    fn call(&mut self, call: Call) -> Result<(), Halt> {
        let mut ends_early = false;
        match &call {
            Call::Begin(name) => {
                self.told.members += 1;
                self.told.is_unnamed = name.is_none();
                self.told.needs_text = true;
            }
            Call::End { summary, early } => {
                self.told.needs_text = false;
                self.told.left_as_binary =
                    summary.binary.is_some() && summary.selected < self.plan.max_count();
                ends_early = *early;
            }
            _ => {}
        }
        let answer = (self.outlet)(call);
        if matches!(answer, Ok(Flow::NextMember)) {
            self.queue(vec![Event::Leave(self.told.members)]);
        }
        Halt::unless_stopped(answer)?;
        let is_over = ends_early && self.told.is_unnamed && self.is_all_unnamed();
        if is_over { Err(Halt::Stopped) } else { Ok(()) }
    }

    /// Whether the input is known to be one unnamed text. It is worked out only once.
    fn is_all_unnamed(&mut self) -> bool {
        let directory = self.whole.take().and_then(|source| Directory::read(source).ok());
        directory.is_some_and(|directory| {
            directory.blocks.iter().all(|block| !block.flags.has(Flags::NAMED))
        })
    }
}

/// A walk that feeds the search. `whole` is the input, if it can be read by position.
fn walker<'a, 'f, 'p, 'w>(
    feed: &'f mut Feed<'a, 'p, 'w>,
    whole: Option<Source<'f>>,
) -> Walker<'f, Feed<'a, 'p, 'w>> {
    let members = &feed.plan.options.members;
    let rules = Rules { members, extracts: false, shallow: false, text_may_trail: true };
    Walker::new(feed, rules, whole)
}
