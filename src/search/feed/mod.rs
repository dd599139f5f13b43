//! The second stage: unwrapping the input, and cutting what is inside into jobs for the scan.
//!
//! The files here each know one kind of input, and put its jobs and events into a [`Feed`]. The
//! feed holds only a few at a time, so putting one in hands the oldest results on to the join.

pub(super) mod blocks;
pub(super) mod containers;
mod holes;
mod member_reader;
pub(super) mod plain;
pub(super) mod skip;
mod times;

use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use super::join::{Halt, Join};
use super::lift::Lifted;
use super::plan::Plan;
use super::scan::{Event, Job, Outcome, Scratch, known_or};
use super::sink::Sink;
use super::stats::Stats;
use crate::archive::{Directory, Flags, Source};
use crate::input::Place;
use crate::parallel::{Lent, Pipeline, Spares, with_pipeline};
use times::Timeline;

/// The way into the stages that follow.
pub(super) struct Feed<'a, 'p, 'w> {
    plan: &'a Plan,
    scan: &'p mut Pipeline<'w, Job<'a>, Outcome<'a>>,
    join: Join<'a, 'p>,
    /// How many members have begun in the jobs so far; the join lags behind.
    members: u64,
    /// An archive that is the whole input, so that its directory can tell if anything follows.
    pub whole: Option<Source<'a>>,
    /// The mtime of the whole input.
    pub mtime: SystemTime,
    /// The mtime of the last member that was opened to be looked into.
    member_mtime: SystemTime,
    timeline: Timeline,
    /// The dictionary of the last block that had one.
    lifted: Option<Arc<Lifted<'a>>>,
    /// The text under way, if more plain text would continue it.
    open: Option<OpenText>,
    /// The damage that was reported last, and how many members had begun by then.
    last_damage: Option<(u64, String)>,
}

/// A member that has begun in the jobs, and has not ended.
#[derive(Clone, Copy, Default)]
struct OpenText {
    /// What it is turned into UTF-8 from.
    encoding: Option<&'static encoding_rs::Encoding>,
    /// Its length so far.
    len: u64,
}

/// Sets up the row of stages, with `sink` at its end, and has `produce` feed it. The work done is
/// added to `totals`.
pub(super) fn with_feed<'a>(
    plan: &'a Plan,
    totals: &'a Mutex<Stats>,
    spares: &'a Spares<Scratch>,
    sink: &mut dyn Sink,
    produce: impl FnOnce(&mut Feed<'a, '_, '_>) -> Result<(), Halt>,
) -> Result<(), Halt> {
    let work = |scratch: &mut Option<Lent<'a, Scratch>>, job: Job<'a>| {
        job.run(plan, &mut scratch.get_or_insert_with(|| spares.lend()).buffer)
    };
    with_pipeline(plan.options.threads, work, |scan| {
        let join = Join::new(plan, sink);
        let mut feed = Feed {
            plan,
            scan,
            join,
            members: 0,
            whole: None,
            mtime: plan.default_mtime(),
            member_mtime: SystemTime::UNIX_EPOCH,
            timeline: Timeline::default(),
            lifted: None,
            open: None,
            last_damage: None,
        };
        let result =
            produce(&mut feed).and_then(|()| feed.event(Event::End)).and_then(|()| feed.drain());
        if let Ok(mut totals) = totals.lock() {
            *totals += feed.join.into_stats();
        }
        result
    })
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
        self.scan.push(job);
        self.join_while(Pipeline::due)
    }

    /// Queues an event that needs no scan, behind the jobs so far.
    fn event(&mut self, event: Event<'a>) -> Result<(), Halt> {
        self.events(vec![event])
    }

    fn events(&mut self, events: Vec<Event<'a>>) -> Result<(), Halt> {
        let begun = events.iter().filter(|event| matches!(event, Event::Begin { .. }));
        self.members += begun.count() as u64;
        self.scan.push_result(Outcome { events, stats: Stats::default() });
        self.join_while(Pipeline::due)
    }

    /// Hands out the results of everything so far.
    fn drain(&mut self) -> Result<(), Halt> {
        self.join_while(Pipeline::wait)?;
        self.join.release()
    }

    /// Whether the last member to begin is known to need no more text.
    fn is_satisfied(&self) -> bool {
        self.join.members == self.members && self.join.is_satisfied()
    }

    /// Passes outcomes from the scan to the join for as long as `next` gives any.
    fn join_while(
        &mut self,
        next: fn(&mut Pipeline<'w, Job<'a>, Outcome<'a>>) -> Option<Outcome<'a>>,
    ) -> Result<(), Halt> {
        while let Some(outcome) = next(self.scan) {
            self.join.stats += outcome.stats;
            for event in outcome.events {
                let ends = matches!(event, Event::End);
                self.join.apply(event)?;
                if !ends && self.join.unnamed && self.join.is_satisfied() && self.is_all_unnamed() {
                    return Err(Halt::Stopped);
                }
            }
        }
        Ok(())
    }

    /// Whether the input is known to be one unnamed text. It is worked out only once.
    fn is_all_unnamed(&mut self) -> bool {
        let directory = self.whole.take().and_then(|source| Directory::read(source).ok());
        directory.is_some_and(|directory| {
            directory.blocks.iter().all(|block| !block.flags.has(Flags::NAMED))
        })
    }
}
