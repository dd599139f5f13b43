//! The search of one input, and what its threads do with each job: scan, join and collect.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use super::batch::Batch;
use super::call::{Call, Handed};
use super::collect::{Collector, Lines, Origin};
use super::join::Join;
use super::plan::{Plan, Premise};
use super::scan::{Event, Job, Outcome, Outlook, Scratch};
use super::stats::Stats;
use crate::parallel::{PanicGuard, Spares, Turns};

/// A thread that has found this much text waits for its turn at the join, and then collects the
/// lines while they are in its cache. Less is left to whichever thread has the turn.
const WORTH_WAITING_LEN: usize = 8 << 10;

/// What all the searches of one searcher share.
#[derive(Debug, Default)]
pub(super) struct Shared {
    totals: Mutex<Stats>,
    /// Threads' buffers, kept from one job to the next.
    spares: Spares<Box<Scratch>>,
    #[cfg(feature = "index")]
    pub lookup: crate::index::Lookup,
}

impl Shared {
    /// The work done by all the searches that have ended.
    pub fn totals(&self) -> Stats {
        *self.totals.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// How one input is searched.
#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    pub plan: &'a Plan,
    pub shared: &'a Shared,
    pub threads: usize,
    /// Among other inputs, tells whether this one's turn has come. It then takes all the threads,
    /// since the others may be waiting for it.
    pub leads: Option<&'a (dyn Fn() -> bool + Sync)>,
    /// The mtime of the input, if one is known.
    pub mtime: Option<SystemTime>,
    pub collector: Option<(&'a dyn Collector, &'a Origin)>,
}

impl Run<'_> {
    pub fn mtime_or_now(&self) -> SystemTime {
        self.mtime.unwrap_or_else(SystemTime::now)
    }
}

/// The stages after the feed. Jobs are scanned in any order, and take turns at the join.
pub(super) struct Row<'a> {
    run: Run<'a>,
    join: Turns<Join<'a>, Outcome<'a>>,
    /// Whether the join still wants the timestamps of all lines.
    surveys: AtomicBool,
    /// Where the join stood after its last piece, if that matters. A scan assumes that it still
    /// holds.
    premise: Option<Mutex<Premise>>,
}

impl<'a> Row<'a> {
    pub fn new(run: Run<'a>) -> Self {
        let join = Join::new(run.plan);
        let premise = run.plan.has_premises().then(|| join.latest.clone().into());
        Self { run, surveys: join.wants_all_stamps().into(), premise, join: Turns::new(join, 0) }
    }

    /// Does job `number`.
    pub fn work(&self, number: usize, job: Job<'a>) -> Vec<Call> {
        let _guard = PanicGuard(&self.join);
        let mut scratch = self.run.shared.spares.take();
        let premise = self.premise.as_ref().and_then(|premise| Some(premise.lock().ok()?.clone()));
        let premise = premise.unwrap_or_else(Premise::usual);
        let outlook = Outlook { plan: self.run.plan, surveys: self.surveys.load(Relaxed), premise };
        let outcome = job.run(outlook, &mut scratch);
        self.run.shared.spares.keep(scratch);
        self.join(number, outcome)
    }

    /// Joins the `outcome` of job `number`, and any later ones that were left waiting for it, and
    /// returns their calls. If it is not yet its turn, it may be left waiting too, with no calls.
    pub fn join(&self, number: usize, outcome: Outcome<'a>) -> Vec<Call> {
        let Run { plan, collector, .. } = self.run;
        let text_len = |event: &Event| match event {
            Event::Piece(found) if found.batch.picked.is_some() => WORTH_WAITING_LEN,
            Event::Piece(found) => {
                found.rest.iter().chain([&**found]).map(|it| it.batch.text.len()).sum()
            }
            _ => 0,
        };
        let waits = plan.options.lines
            && (collector.is_some() || plan.options.spans)
            && outcome.events.iter().map(text_len).sum::<usize>() >= WORTH_WAITING_LEN;
        let mut joined = Vec::new();
        self.join.finish(number, outcome, waits.into(), |join, Outcome { events, stats }| {
            join.stats += stats;
            events.into_iter().for_each(|event| join.apply(event));
            joined.append(&mut join.calls);
            self.surveys.store(join.wants_all_stamps(), Relaxed);
            if let Some(Ok(mut premise)) = self.premise.as_ref().map(Mutex::lock) {
                premise.clone_from(&join.latest);
            }
            true
        });
        let mut calls = Vec::with_capacity(joined.len() + 1);
        for call in joined {
            let Call::Lines(mut batch) = call else {
                calls.push(call);
                continue;
            };
            let failure = plan.find_spans(&mut batch).err();
            calls.extend(
                (!batch.lines.is_empty() || batch.picked.is_some()).then(|| self.collect(batch)),
            );
            calls.extend(failure.map(Call::Lost));
        }
        calls
    }

    fn collect(&self, batch: Batch) -> Call {
        let all = 0..batch.lines.len();
        let collected = self.run.collector.and_then(|(collector, origin)| {
            collector.collect(Lines { origin, batch: &batch, rest: all.clone() })
        });
        let Some(part) = collected else { return Call::Lines(batch) };
        let handed = Handed::of(&batch, all);
        self.run.plan.buffers.give_back(batch.text);
        Call::Part(part, handed)
    }

    /// Stops the join, so that no job waits for its turn any longer.
    pub fn stop(&self) {
        self.join.end();
    }

    /// Adds the work of its jobs, and the `stats` of the feed, to the totals.
    pub fn close(self, mut stats: Stats) {
        stats += self.join.into_shared().stats;
        *self.run.shared.totals.lock().unwrap_or_else(PoisonError::into_inner) += stats;
    }
}
