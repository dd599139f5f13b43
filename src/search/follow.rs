//! Searching files as they grow.
//!
//! Each name has one search, which pauses whenever it has read all that has arrived. So its
//! context, counts, line numbers and time go on as in a text that is all there. One thread resumes
//! the searches whose files have changed.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::rc::Rc;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use super::call::{Call, Caller, Outlet, stop_if};
use super::collect::{Collector, Origin};
use super::feed::plain::LateStart;
use super::feed::skip::{Selection, wanted_blocks};
use super::feed::{Feed, Halt, plain, with_feed};
use super::input::{Kind, SearchInput};
use super::notice::Notice;
use super::open::bytes_of;
use super::plan::{Plan, Purpose};
use super::run::Run;
use super::scan::Event;
use super::searcher::Searcher;
use super::seek;
use super::sink::Sink;
use crate::archive::{Directory, Flags, Growing, ReadAt, Source};
use crate::error::Result;
use crate::follow::{Name, Reader, Seen, Watch, can_follow};
use crate::input::{Place, Wrapped, wrapped_blocks};
use crate::paused::Paused;

/// A search that has caught up once gives way to the others after this many batches of lines.
const BATCHES_PER_TURN: usize = 16;
/// Looking for new files is to take no more than one part in this many of the time.
const LISTING_SHARE: u32 = 20;

impl Searcher {
    /// Searches the `inputs`, and goes on to hand out lines as they are added, as `tail -F` does.
    /// It returns when the sink stops it, or when `max_count` has ended the search of every name.
    ///
    /// A [path](SearchInput::path) is followed by its name, which need not exist yet; the text of
    /// all the files that come to have it is one member. Other inputs, and files of members, are
    /// searched once, first. The option `last` applies to the text that is there at the start, and
    /// lines that it leaves out do not count towards `max_count`.
    pub fn follow(
        &self,
        inputs: impl IntoIterator<Item = SearchInput>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        Halt::outcome(Following::new(self, sink).run(inputs.into_iter().collect(), None))
    }

    /// As [`follow`](Self::follow), for the inputs that `list` gives now and whenever it is called
    /// again, which is about once a second. They are told apart by their labels. Text that comes
    /// back under a new name, as a rotated log does, is not searched again.
    pub fn follow_new(
        &self,
        mut list: impl FnMut() -> Vec<SearchInput>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        Halt::outcome(Following::new(self, sink).run(list(), Some(&mut list)))
    }
}

/// The search of one name.
struct Followed {
    origin: Origin,
    search: Paused<Call>,
    caller: Caller,
    state: Rc<Cell<State>>,
}

/// Why the search of a name has paused or ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// More may have arrived already.
    Behind,
    CaughtUp,
    /// The name was found later, and its file has been removed again.
    Gone,
}

struct Following<'s> {
    /// The searcher for inputs that are searched once, and the one for names.
    once: &'s Searcher,
    searcher: Searcher,
    sink: &'s mut dyn Sink,
    collector: Option<Arc<dyn Collector>>,
    watch: Arc<Watch>,
    seen: Seen,
    names: BTreeMap<usize, Followed>,
    /// The names to look at without waiting.
    due: BTreeSet<usize>,
    /// How many inputs there have been, and the labels of those that are not to be taken again.
    inputs: usize,
    labels: HashSet<Vec<u8>>,
}

impl<'s> Following<'s> {
    fn new(once: &'s Searcher, sink: &'s mut dyn Sink) -> Self {
        let searcher =
            once.with_plan(Plan::with(&once.plan.query, &once.options, Purpose::Following));
        let (seen, names, due, inputs, labels) = Default::default();
        let (collector, watch) = (sink.collector(), Arc::new(Watch::new()));
        Self { once, searcher, sink, collector, watch, seen, names, due, inputs, labels }
    }

    fn run(
        mut self,
        inputs: Vec<SearchInput>,
        mut list: Option<&mut dyn FnMut() -> Vec<SearchInput>>,
    ) -> Result<(), Halt> {
        inputs.into_iter().try_for_each(|input| self.add(input, false))?;
        let mut next_round = Instant::now() + self.watch.interval();
        let mut next_listing = Instant::now();
        let mut wants_listing = false;
        loop {
            std::mem::take(&mut self.due).into_iter().try_for_each(|number| self.resume(number))?;
            self.searcher.tell_of_keys(self.sink);
            if let Some(list) =
                list.as_mut().filter(|_| wants_listing && Instant::now() >= next_listing)
            {
                let started = Instant::now();
                let inputs = list();
                next_listing = started + started.elapsed() * LISTING_SHARE;
                wants_listing = false;
                inputs.into_iter().try_for_each(|input| self.add(input, true))?;
            }
            if self.names.is_empty() && list.is_none() {
                return Ok(());
            }
            Halt::unless_stopped(Ok(self.sink.idle()))?;
            Halt::unless_stopped(Ok(stop_if(self.sink.is_done())))?;
            let wake = if wants_listing && list.is_some() {
                next_round.min(next_listing)
            } else {
                next_round
            };
            let sleep = wake.saturating_duration_since(Instant::now());
            self.watch.wait(if self.due.is_empty() { sleep } else { Duration::ZERO });
            let changes = self.watch.take();
            self.due.extend(changes.names);
            wants_listing |= changes.has_arrivals;
            if Instant::now() >= next_round {
                next_round = Instant::now() + self.watch.interval();
                self.due.extend(self.names.keys());
                wants_listing = true;
            }
        }
    }

    /// Takes in an input, which `is_late` if it was not there at the start.
    fn add(&mut self, input: SearchInput, is_late: bool) -> Result<(), Halt> {
        let origin = input.origin(self.inputs);
        if !self.labels.insert(origin.label.clone()) && is_late {
            return Ok(());
        }
        self.inputs += 1;
        let (is_followed, notice) = judge(&input);
        self.sink.switch(&origin);
        // A file that was listed a moment ago, and has gone again, is nobody's mistake.
        let notice = notice.filter(|notice| !is_late || *notice != Notice::NoSuchFile);
        notice.iter().for_each(|notice| self.sink.notice(notice));
        if !is_followed {
            let mut caller = Caller::default();
            let mut answers = Ok(());
            let run = self.once.run(self.collector.as_deref(), &origin);
            let searched = input.search(run, &mut |call| {
                let flow = caller.call(call, self.sink, &self.once.plan.buffers)?;
                answers = Halt::unless_stopped(Ok(flow));
                Ok(flow)
            });
            self.once.tell_of_keys(self.sink);
            return searched.map_err(Halt::Failed).and(answers);
        }
        let Plan { terminator, ref options, .. } = *self.searcher.plan;
        let reader = Reader { path: input.name.clone(), terminator, encoding: options.encoding };
        let mut name = Name::new(origin.input, reader, self.watch.clone(), self.seen.clone());
        let first = (!is_late).then(|| name.open()).flatten().as_ref().map(Arc::downgrade);
        let state = Rc::new(Cell::new(State::Behind));
        let task = Task { name, is_late, state: state.clone() };
        let (searcher, collector, own) =
            (self.searcher.clone(), self.collector.clone(), origin.clone());
        let search = Paused::new(move |give| {
            let run = searcher.run(collector.as_deref(), &own);
            let first = FirstFile(first.unwrap_or_default());
            // Its outlet gives no error, so neither does it.
            let _ = task.search(run, &first, &input.name, &mut |call| Ok(stop_if(!give(call))));
        });
        match search {
            Ok(search) => {
                self.due.insert(origin.input);
                self.names.insert(
                    origin.input,
                    Followed { origin, search, caller: Caller::default(), state },
                );
                Ok(())
            }
            Err(error) => self.sink.damage(error.into()).map_err(Halt::Failed),
        }
    }

    /// Runs the search of a name until it pauses.
    fn resume(&mut self, number: usize) -> Result<(), Halt> {
        let Some(name) = self.names.get_mut(&number) else { return Ok(()) };
        self.sink.switch(&name.origin);
        for call in &mut name.search {
            if matches!(call, Call::Idle) {
                self.due.extend((name.state.get() == State::Behind).then_some(number));
                return Ok(());
            }
            Halt::unless_stopped(name.caller.call(call, self.sink, &self.searcher.plan.buffers))?;
            if name.caller.has_left() {
                let end = Call::End { summary: Default::default(), early: true };
                Halt::unless_stopped(name.caller.call(
                    end,
                    self.sink,
                    &self.searcher.plan.buffers,
                ))?;
                break;
            }
        }
        if name.state.get() == State::Gone {
            self.labels.remove(&name.origin.label);
        }
        self.names.remove(&number);
        Ok(())
    }
}

/// Whether `input` is followed, and what its user should hear of that.
fn judge(input: &SearchInput) -> (bool, Option<Notice>) {
    if !matches!(input.kind, Kind::Path) {
        return (false, None);
    }
    match input.name.metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound => (true, Some(Notice::NoSuchFile)),
        Ok(metadata) if metadata.is_file() => {
            let is_fit = File::open(&input.name).map(|file| can_follow(&file, &input.name));
            match is_fit {
                Ok(Ok(true)) if input.member.is_none() => (true, None),
                Ok(Ok(_)) => (false, Some(Notice::NotFollowed)),
                _ => (false, None),
            }
        }
        _ => (false, None),
    }
}

/// The file that had a name at the start. It is not kept open, since it may be deleted to make
/// room.
struct FirstFile(Weak<File>);

impl ReadAt for FirstFile {
    fn size(&self) -> io::Result<u64> {
        self.0.upgrade().map_or(Ok(0), |file| file.size())
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.0.upgrade().map_or(Ok(0), |file| file.read_at(buffer, offset))
    }
}

/// What the paused search of a name works with.
struct Task {
    name: Name,
    is_late: bool,
    state: Rc<Cell<State>>,
}

impl Task {
    fn search(mut self, run: Run, first: &FirstFile, path: &Path, outlet: Outlet) -> Result<()> {
        let metadata = first.0.upgrade().and_then(|file| file.metadata().ok());
        let source = Source { bytes: first, len: metadata.as_ref().map_or(0, |found| found.len()) };
        let run =
            Run { mtime: metadata.and_then(|found| found.modified().ok()).or(run.mtime), ..run };
        with_feed(run, outlet, |feed| {
            let mut start = None;
            if source.len > 0 && !self.search_blocks(run, feed, source, bytes_of(path))? {
                start = seek::late_start(run, source, bytes_of(path));
                start = start.filter(|LateStart { position, .. }| {
                    self.name.skip_to(position.bytes, position.bytes, None).is_ok()
                });
            }
            // A writer that is faster than the search must not keep it from the other names.
            while source.len > 0
                && !self.name.is_well_past(source.len)
                && self.search_lines(feed, start.take())?
            {}
            feed.event(Event::CaughtUp)?;
            while !feed.has_ended() && self.state.get() != State::Gone {
                let mut batches = 0;
                while batches < BATCHES_PER_TURN && self.search_lines(feed, None)? {
                    batches += 1;
                }
                self.state.set(match batches {
                    BATCHES_PER_TURN => State::Behind,
                    _ if self.is_late && self.name.is_gone() => State::Gone,
                    _ => State::CaughtUp,
                });
                feed.drain()?;
                if !feed.has_ended() {
                    feed.pause()?;
                }
            }
            Ok(())
        })
    }

    /// Searches the next lines, which follow `start` if text has been left out. Returns `false` if
    /// none have arrived, or none are needed.
    fn search_lines(&mut self, feed: &mut Feed, start: Option<LateStart>) -> Result<bool, Halt> {
        match self.name.next_lines() {
            Ok(Some(lines)) => plain::lines(feed, &lines, start)?,
            Ok(None) => return Ok(false),
            Err(error) => feed.event(Event::Damage(error))?,
        }
        Ok(!feed.has_ended())
    }

    /// If `source` is a sound archive of plain text, searches all but its last blocks as any search
    /// would, on codewords and with skipping. Returns whether it did.
    fn search_blocks<'a>(
        &mut self,
        run: Run<'a>,
        feed: &mut Feed<'a, '_, '_>,
        source: Source<'a>,
        name: &[u8],
    ) -> Result<bool, Halt> {
        let Ok(directory) = &Directory::read(source) else { return Ok(false) };
        let blocks = &directory.blocks;
        let is_plain = run.plan.reads_stored_lines()
            && blocks.iter().all(|block| !block.flags.has(Flags::NAMED | Flags::WRAPPED))
            && !wrapped_blocks(source, directory, &Place::root(name, source.len))
                .contains(&Wrapped::Starts);
        let end = blocks.iter().rposition(|block| block.flags.has(Flags::STARTS_LINE));
        let Some(end) = end.filter(|&end| end > 0 && is_plain) else { return Ok(false) };
        let Ok(rest) = Growing::at(source, blocks[end].bookmark) else { return Ok(false) };
        if self
            .name
            .skip_to(blocks[end].bookmark.offset, blocks[end].start.bytes, Some(rest))
            .is_err()
        {
            return Ok(false);
        }
        let wanted = &vec![true; blocks.len()];
        let all = Selection {
            source,
            directory,
            name,
            mtime: run.mtime_or_now(),
            blocks: 0..end,
            wanted,
        };
        wanted_blocks(feed, &Selection { wanted: &seek::narrowed(run, &all), ..all })?;
        feed.drain().map(|()| true)
    }
}
