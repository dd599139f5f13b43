//! Feeding jobs to the threads, and their outcomes to the report.

use std::sync::{Arc, Mutex};

use super::context::Context;
use super::job::{Job, Outcome, Scratch};
use super::lifted::Lifted;
use super::report::{Halt, Report, Step};
use super::sink::Sink;
use super::stats::Stats;
use crate::archive::{Directory, Flags, Source};
use crate::error::Error;
use crate::pipeline::{Pipeline, with_pipeline};

/// What a search needs in order to take in more input. `containers.rs` and `blocks.rs` use it.
pub(super) struct Feed<'a, 'p, 'w> {
    pub context: &'a Context,
    pub totals: &'a Mutex<Stats>,
    pipeline: &'p mut Pipeline<'w, Job<'a>, Outcome<'a>>,
    pub report: Report<'a, 'p>,
    /// How many members have begun in the jobs so far; the report lags behind.
    pub members: u64,
    /// An archive that is the whole input, so that its directory can tell if anything follows.
    pub whole: Option<Source<'a>>,
    /// The dictionary of the last block that had one.
    pub lifted: Option<Arc<Lifted<'a>>>,
}

/// Runs `produce` with a feed whose results go to `sink`, and adds its work to `totals`.
pub(super) fn with_feed<'a>(
    context: &'a Context,
    totals: &'a Mutex<Stats>,
    sink: &mut dyn Sink,
    produce: impl FnOnce(&mut Feed<'a, '_, '_>) -> Result<(), Halt>,
) -> Result<(), Halt> {
    let work = |scratch: &mut Scratch, job: Job<'a>| job.run(context, scratch);
    with_pipeline(context.options.threads, work, |pipeline| {
        let report = Report::new(context, sink);
        let mut feed =
            Feed { context, totals, pipeline, report, members: 0, whole: None, lifted: None };
        let result =
            produce(&mut feed).and_then(|()| feed.step(Step::End)).and_then(|()| feed.drain());
        if let Ok(mut totals) = totals.lock() {
            *totals += feed.report.into_stats();
        }
        result
    })
}

impl<'a> Feed<'a, '_, '_> {
    pub fn job(&mut self, job: Job<'a>) -> Result<(), Halt> {
        self.pipeline.push(job);
        self.report_while(Pipeline::due)
    }

    pub fn step(&mut self, step: Step<'a>) -> Result<(), Halt> {
        self.steps(vec![step])
    }

    pub fn steps(&mut self, steps: Vec<Step<'a>>) -> Result<(), Halt> {
        self.members +=
            steps.iter().filter(|step| matches!(step, Step::Begin { .. })).count() as u64;
        self.pipeline.push_result(Outcome { steps, stats: Stats::default() });
        self.report_while(Pipeline::due)
    }

    /// Reports a member of which nothing can be read.
    pub fn unreadable(&mut self, name: Option<&[u8]>, error: Error) -> Result<(), Halt> {
        self.step(Step::Begin { name: name.map(<[u8]>::to_vec), marked: false })?;
        self.step(Step::Damage(error))?;
        self.step(Step::End)
    }

    /// Reports everything so far.
    pub fn drain(&mut self) -> Result<(), Halt> {
        self.report_while(Pipeline::wait)?;
        self.report.release()
    }

    /// Whether the last member to begin is known to need no more text.
    pub fn is_satisfied(&self) -> bool {
        self.report.members == self.members && self.report.is_satisfied()
    }
}

impl<'a, 'w> Feed<'a, '_, 'w> {
    fn report_while(
        &mut self,
        next: fn(&mut Pipeline<'w, Job<'a>, Outcome<'a>>) -> Option<Outcome<'a>>,
    ) -> Result<(), Halt> {
        while let Some(outcome) = next(self.pipeline) {
            self.report.stats += outcome.stats;
            for step in outcome.steps {
                let ends = matches!(step, Step::End);
                self.report.apply(step)?;
                if !ends
                    && self.report.unnamed
                    && self.report.is_satisfied()
                    && self.is_all_unnamed()
                {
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
