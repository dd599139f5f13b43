//! Counting inside the search: each thread adds the lines that it finds to a tally of its own.

mod worker;

use std::sync::{Arc, Mutex, PoisonError};

use super::collect::{Collector, Lines, Origin, Part};
use super::input::SearchInput;
use super::line::Line;
use super::notice::Notice;
use super::options::{Binary, SearchOptions};
use super::plan::{Plan, Purpose, Source, Tallying};
use super::searcher::Searcher;
use super::sink::{Flow, Sink, Summary};
use crate::error::{Error, Result};
use crate::tally::{Tally, TallyOptions};
use worker::Worker;

impl Searcher {
    /// Searches the `inputs` as [`search_all`](Self::search_all) does, and counts the selected
    /// lines or records of them all together. The sink hears of members, damage and notices, but
    /// gets no lines.
    ///
    /// Context is ignored, and binary text is counted like any other unless it is skipped.
    pub fn tally(
        &self,
        inputs: impl IntoIterator<Item = SearchInput, IntoIter: Send>,
        options: &TallyOptions,
        sink: &mut (dyn Sink + Send),
    ) -> Result<Tally> {
        let empty = Tally::new(options)?;
        let tallying = Arc::new(Tallying::new(&empty));
        let own = (*self.options).clone();
        let has_spans = options.histogram.is_some();
        let search = SearchOptions {
            lines: true,
            line_numbers: false,
            offsets: false,
            spans: tallying.uses(Source::Match),
            all_spans: false,
            max_spans: usize::MAX,
            before: 0,
            after: 0,
            time: own.time.clone().or_else(|| has_spans.then(Default::default)),
            line_times: has_spans,
            binary: if own.binary == Binary::Skip { Binary::Skip } else { Binary::Text },
            ..own
        };
        let searcher = self.with_plan(Plan::with(
            &self.plan.query,
            &search,
            Purpose::Tallying(tallying.clone()),
        ));
        let counter = Arc::new(Counting {
            plan: searcher.plan.clone(),
            tallying,
            empty,
            workers: Mutex::default(),
        });
        let mut relay = Relay { sink, counter: counter.clone(), failure: None };
        searcher.search_all(inputs, &mut relay)?;
        relay.failure.map_or(Ok(()), Err)?;
        let mut workers = counter.workers.lock().unwrap_or_else(PoisonError::into_inner);
        let mut all = workers.pop().map_or_else(|| counter.empty.clone(), |worker| worker.tally);
        workers.drain(..).try_for_each(|worker| all.merge(&worker.tally))?;
        Ok(all)
    }
}

struct Counting {
    plan: Arc<Plan>,
    tallying: Arc<Tallying>,
    empty: Tally,
    /// The workers that no thread is using, each with its own tally.
    workers: Mutex<Vec<Worker>>,
}

impl Collector for Counting {
    fn collect(&self, lines: Lines) -> Option<Part> {
        let workers = || self.workers.lock().unwrap_or_else(PoisonError::into_inner);
        let idle = workers().pop();
        let mut worker = idle.unwrap_or_else(|| Worker::new(self.empty.clone()));
        self.tallying.share_calendar(&mut worker.tally);
        let added = worker.add(&self.plan, &self.tallying, lines.origin, lines.batch);
        self.tallying.share_calendar(&mut worker.tally);
        let outcome = added.and_then(|()| worker.tally.check_size());
        workers().push(worker);
        Some(Part::new(outcome, 0))
    }
}

/// Passes on all but the lines.
struct Relay<'s> {
    sink: &'s mut (dyn Sink + Send),
    counter: Arc<Counting>,
    failure: Option<Error>,
}

impl Sink for Relay<'_> {
    fn collector(&mut self) -> Option<Arc<dyn Collector>> {
        Some(self.counter.clone())
    }

    fn line(&mut self, _: &Line) -> Flow {
        Flow::Continue
    }

    fn part(&mut self, part: Part) -> Flow {
        self.failure = part.take::<Result<()>>().and_then(Result::err);
        if self.failure.is_some() { Flow::Stop } else { Flow::Continue }
    }

    fn switch(&mut self, origin: &Origin) {
        self.sink.switch(origin);
    }

    /// The threads may have counted lines of a member already, so it is too late to leave it out.
    fn begin(&mut self, member: Option<&[u8]>) -> Flow {
        if self.sink.begin(member) == Flow::Stop { Flow::Stop } else { Flow::Continue }
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        self.sink.end(summary)
    }

    fn damage(&mut self, error: Error) -> Result<()> {
        self.sink.damage(error)
    }

    fn warning(&mut self, message: &str) {
        self.sink.warning(message);
    }

    fn notice(&mut self, notice: &Notice) {
        self.sink.notice(notice);
    }

    fn idle(&mut self) -> Flow {
        self.sink.idle()
    }

    fn is_done(&mut self) -> bool {
        self.sink.is_done()
    }
}
