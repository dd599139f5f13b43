//! The way in for searches that need more than [`Query::search`] gives.

use std::fs::File;
use std::io::Read;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::sync::Arc;

use super::call::{Call, Caller, Outlet};
use super::collect::{Collector, Origin};
use super::feed::{containers, with_feed};
use super::input::{Kind, SearchInput};
use super::open::{self, bytes_of};
use super::options::SearchOptions;
use super::plan::Plan;
use super::query::Query;
use super::run::{Run, Shared};
use super::sink::{Flow, Sink};
use super::stats::Stats;
use crate::archive::Archive;
use crate::error::{Corruption, Error, Result};

/// Searches inputs of any format for one query. It may be used from many threads at once.
///
/// ```
/// use vfgrep::{Flow, Line, Query, QueryOptions, SearchInput, SearchOptions, Searcher, Sink};
///
/// struct Numbers(Vec<u64>);
///
/// impl Sink for Numbers {
///     fn line(&mut self, line: &Line) -> Flow {
///         self.0.push(line.number);
///         Flow::Continue
///     }
/// }
///
/// let query = Query::new("three", &QueryOptions::default())?;
/// let mut options = SearchOptions::default();
/// options.before = 1;
/// let mut numbers = Numbers(Vec::new());
/// let input = SearchInput::reader(&b"one\ntwo\nthree\nfour\n"[..]);
/// Searcher::new(&query, &options).search(input, &mut numbers)?;
/// assert_eq!(numbers.0, [2, 3]);
/// # Ok::<(), vfgrep::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Searcher {
    pub(super) plan: Arc<Plan>,
    /// The options as they were given, from which merging and following make plans of their own.
    pub(super) options: Arc<SearchOptions>,
    shared: Arc<Shared>,
}

// Searches share only caches and counters, which a panic in a sink leaves whole. The compiler
// cannot see that through the trait objects in a plan.
impl UnwindSafe for Searcher {}
impl RefUnwindSafe for Searcher {}

impl Searcher {
    /// A searcher that has done no work yet. Its clones share its [`stats`](Self::stats).
    pub fn new(query: &Query, options: &SearchOptions) -> Self {
        let plan = Arc::new(Plan::new(&query.0, options));
        Self { plan, options: Arc::new(options.clone()), shared: Arc::default() }
    }

    /// Searches one input, whatever its content shows it to be: an archive, plain text, or with the
    /// feature `formats` other compressed data, tar or zip. A failure to open it is damage.
    pub fn search(&self, input: SearchInput, sink: &mut dyn Sink) -> Result<()> {
        let origin = input.origin(0);
        let collector = sink.collector();
        let mut caller = Caller::default();
        sink.switch(&origin);
        // A key is reported as missing only if the whole input was searched. Of an archive's
        // splits the first alone reports it, so that a typo is told of once.
        let mut is_whole = !matches!(&input.kind, Kind::Split(_, split) if split.range().start > 0);
        input.search(self.run(collector.as_deref(), &origin), &mut |call| {
            let flow = caller.call(call, sink, &self.plan.buffers)?;
            is_whole &= flow != Flow::Stop;
            Ok(flow)
        })?;
        if is_whole {
            self.tell_of_keys(sink);
        }
        Ok(())
    }

    /// Tells `sink`, once, of each key that none of the lines so far has had.
    pub(super) fn tell_of_keys(&self, sink: &mut dyn Sink) {
        self.plan.keyed.iter().flat_map(|keyed| keyed.notices()).for_each(|it| sink.notice(&it));
    }

    /// Searches the file at `path`, as [`SearchInput::path`]. A failure to open it is returned.
    pub fn path(&self, path: impl AsRef<Path>, sink: &mut dyn Sink) -> Result<()> {
        let file = File::open(&path)?;
        self.directly(sink, |run, outlet| open::path(run, &file, path.as_ref(), true, outlet))
    }

    /// Searches an archive. Any other format is an error.
    pub fn archive(&self, archive: &Archive, sink: &mut dyn Sink) -> Result<()> {
        self.directly(sink, |run, outlet| open::archive(run, archive.source(), outlet))
    }

    /// Searches a file from its current position, as [`SearchInput::file`].
    pub fn file(&self, file: &File, sink: &mut dyn Sink) -> Result<()> {
        self.named_file(file, "", sink)
    }

    /// As [`file`](Self::file), for a file called `name`. Only the name can tell brotli.
    pub fn named_file(
        &self,
        file: &File,
        name: impl AsRef<Path>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        self.directly(sink, |run, outlet| open::file(run, file, name.as_ref(), false, outlet))
    }

    /// Searches `file`, which was opened from `path`, with the same results as
    /// [`named_file`](Self::named_file). If it is an archive that an [`Index`](crate::Index)
    /// covers, only the blocks that can match are read.
    ///
    /// An index that is damaged is not used, and [`Sink::warning`] says so. Whether a folder has an
    /// index is remembered until a file in another folder is searched.
    #[cfg(feature = "index")]
    pub fn indexed(&self, file: &File, path: impl AsRef<Path>, sink: &mut dyn Sink) -> Result<()> {
        self.directly(sink, |run, outlet| open::file(run, file, path.as_ref(), true, outlet))
    }

    /// Searches a stream, as [`SearchInput::reader`].
    pub fn reader(&self, reader: impl Read, sink: &mut dyn Sink) -> Result<()> {
        self.named_reader(reader, "", sink)
    }

    /// As [`reader`](Self::reader), for a stream called `name`. Only the name can tell brotli.
    pub fn named_reader(
        &self,
        mut reader: impl Read,
        name: impl AsRef<Path>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let name = bytes_of(name.as_ref());
        self.directly(sink, |run, outlet| {
            with_feed(run, outlet, |feed| containers::stream(feed, &mut reader, name))
        })
    }

    /// Whether a file, from its current position, would be searched as the bytes that it holds,
    /// with nothing to unpack or convert, so that offsets in the text are offsets in the file.
    /// The file must be able to seek, and is left where it was.
    pub fn reads_as_is(&self, file: &File) -> Result<bool> {
        Ok(open::reads_as_is(&self.plan, file)?)
    }

    /// The work done by all the searches that have ended.
    pub fn stats(&self) -> Stats {
        self.shared.totals()
    }

    /// This searcher with another plan.
    pub(super) fn with_plan(&self, plan: Plan) -> Self {
        Self { plan: Arc::new(plan), ..self.clone() }
    }

    /// How to search the input of `origin`, with all the threads.
    pub(super) fn run<'a>(
        &'a self,
        collector: Option<&'a dyn Collector>,
        origin: &'a Origin,
    ) -> Run<'a> {
        Run {
            plan: &self.plan,
            shared: &self.shared,
            threads: self.plan.options.threads,
            leads: None,
            mtime: self.options.time.as_ref().and_then(|time| time.mtime),
            collector: collector.map(|collector| (collector, origin)),
        }
    }

    /// Runs `search`, for the methods that borrow their input and take no `SearchInput`. The input
    /// has no label, and the sink gets no notices.
    pub(super) fn directly(
        &self,
        sink: &mut dyn Sink,
        search: impl FnOnce(Run, Outlet) -> Result<()>,
    ) -> Result<()> {
        let collector = sink.collector();
        let mut caller = Caller::default();
        search(self.run(collector.as_deref(), &Origin::default()), &mut |call| match call {
            Call::Notice(_) => Ok(Flow::Continue),
            // These methods report an empty archive as a truncated one, which their callers expect.
            Call::Damage(Error::EmptyArchive) => {
                sink.damage(Corruption::Truncated.at(0)).map(|()| Flow::Stop)
            }
            call => caller.call(call, sink, &self.plan.buffers),
        })
    }
}
