//! Counting and searching.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyList, PyString};
use vfgrep::{
    Binary, Counter, Encoding, Flow, Line, MemberFilter, Query, QueryOptions, SearchOptions, Sink,
    Split, Syntax,
};

use crate::error::{exception, file_exception, warn};
use crate::input::{Input, Location, Opened, Reading};
use crate::job::{Job, Link, Output};
use crate::times::{Times, instant};
use crate::watched::Watched;

/// A search waits for its reader once it is ahead by lines that take this much memory.
const MAX_QUEUED_BYTES: usize = 256 << 10;

/// The fields of `vfgrep._search.Settings`.
#[derive(FromPyObject)]
struct Settings {
    syntax: String,
    ignore_case: bool,
    word: bool,
    whole_line: bool,
    invert: bool,
    utf8: bool,
    null_data: bool,
    crlf: bool,
    skip_binary: bool,
    encoding: String,
    max_count: Option<u64>,
    last: Option<u64>,
    times: Option<Times>,
    threads: usize,
    before: u64,
    after: u64,
    only_matching: bool,
    globs: Globs,
    use_index: bool,
}

/// Globs of members, each with whether it includes.
pub type Globs = Vec<(PyBackedBytes, bool)>;

pub fn member_filter(globs: &Globs) -> MemberFilter {
    let mut members = MemberFilter::default();
    for (glob, includes) in globs {
        match includes {
            true => members.include(glob),
            false => members.exclude(glob),
        };
    }
    members
}

impl Settings {
    fn query_options(&self) -> PyResult<QueryOptions> {
        let mut options = QueryOptions::default();
        options.syntax = match self.syntax.as_str() {
            "basic" => Syntax::Basic,
            "extended" => Syntax::Extended,
            "fixed" => Syntax::Fixed,
            "perl" => Syntax::Perl,
            other => {
                let message = format!("syntax {other:?} is not basic, extended, fixed or perl");
                return Err(PyValueError::new_err(message));
            }
        };
        options.ignore_case = self.ignore_case;
        options.word = self.word;
        options.whole_line = self.whole_line;
        options.invert = self.invert;
        options.utf8 = self.utf8;
        options.null_data = self.null_data;
        options.crlf = self.crlf;
        Ok(options)
    }

    fn search_options(&self) -> PyResult<SearchOptions> {
        let mut options = SearchOptions::default();
        options.binary = if self.skip_binary { Binary::Skip } else { Binary::Text };
        options.encoding = Encoding::for_label(&self.encoding).map_err(exception)?;
        options.max_count = self.max_count;
        options.last = self.last;
        options.time = self.times.as_ref().map(Times::options).transpose()?;
        options.line_times = false;
        options.threads = self.threads;
        options.members = member_filter(&self.globs);
        options.spans = self.only_matching;
        if !self.only_matching {
            options.before = self.before;
            options.after = self.after;
        }
        Ok(options)
    }
}

/// A compiled query with its options.
#[pyclass(frozen, module = "vfgrep._native")]
pub struct Searcher {
    query: Query,
    options: SearchOptions,
    use_index: bool,
}

#[pymethods]
impl Searcher {
    #[new]
    fn new(py: Python, patterns: Vec<PyBackedBytes>, settings: Settings) -> PyResult<Self> {
        let (query_options, options) = (settings.query_options()?, settings.search_options()?);
        let query = py.detach(|| Query::any_of(&patterns, &query_options)).map_err(exception)?;
        Ok(Self { query, options, use_index: settings.use_index })
    }

    fn warnings(&self) -> Vec<String> {
        self.query.warnings().to_vec()
    }

    fn can_split(&self) -> bool {
        vfgrep::Searcher::new(&self.query, &self.options).can_split()
    }

    fn count(&self, py: Python, input: &Input, split: Option<&[u8]>) -> PyResult<u64> {
        let task = self.task(py, input, split, false)?;
        let fetch = input.fetch.as_ref().map(|fetch| fetch.clone_ref(py));
        let job = Job::start(fetch, move |link| {
            let mut counter = Counter::default();
            task.run(link, &mut counter).map(|warnings| (counter.selected, warnings))
        })?;
        let name = input.name.bind(py);
        let (count, warnings) = job.wait(py)?.map_err(|error| file_exception(error, name))?;
        warn_about(name, &warnings).map(|()| count)
    }

    fn search(&self, py: Python, input: &Input, split: Option<&[u8]>) -> PyResult<Lines> {
        let (task, only_matching) = (self.task(py, input, split, true)?, self.options.spans);
        let fetch = input.fetch.as_ref().map(|fetch| fetch.clone_ref(py));
        let job = Job::start(fetch, move |link| {
            let mut sink = Forwarder { link: link.clone(), only_matching, member: None, queued: 0 };
            task.run(link, &mut sink)
        })?;
        Ok(Lines { job: Mutex::new(Some(job)), name: input.name.clone_ref(py) })
    }
}

impl Searcher {
    fn task(&self, py: Python, input: &Input, split: Option<&[u8]>, lines: bool) -> PyResult<Task> {
        let mut options = self.options.clone();
        options.lines = lines;
        if let Some(time) = &mut options.time {
            time.mtime = input.mtime.map(instant).transpose()?;
        }
        let reading = match options.time.is_some() || options.last.is_some() {
            true => Reading::InPlaces,
            false => Reading::Through,
        };
        Ok(Task {
            searcher: vfgrep::Searcher::new(&self.query, &options),
            location: input.location.clone(),
            name: input.suffixed_name(py),
            use_index: self.use_index,
            reading,
            split: split.map(Split::from_bytes).transpose().map_err(exception)?,
        })
    }
}

/// A search of one file, or of one split of it.
struct Task {
    searcher: vfgrep::Searcher,
    location: Location,
    /// Some formats are told by their suffix.
    name: PathBuf,
    use_index: bool,
    reading: Reading,
    split: Option<Split>,
}

impl Task {
    fn run<I: Send + 'static, T: Send + 'static>(
        self,
        link: Arc<Link<I, T>>,
        sink: &mut dyn Sink,
    ) -> Ended {
        let Self { searcher, location, name, use_index, reading, split } = self;
        let opened = location.open(&name, split.as_ref(), use_index, reading, link.clone())?;
        let mut sink = Watched { sink, link, warnings: Vec::new(), has_timestamp: None };
        match (opened, &split) {
            (Opened::Archive(archive), Some(split)) => searcher.split(&archive, split, &mut sink),
            (Opened::Archive(archive), None) => searcher.archive(&archive, &mut sink),
            (Opened::Stream(reader), _) => searcher.named_reader(reader, name, &mut sink),
            (Opened::Path(path), _) => searcher.path(path, &mut sink),
        }?;
        if sink.has_timestamp == Some(false) && split.is_none() {
            sink.warning("no timestamp found; give the form of its timestamps with time_format");
        }
        Ok(sink.warnings)
    }
}

/// How a search ends: with its warnings, or with an error.
type Ended = vfgrep::Result<Vec<String>>;

fn warn_about(name: &Bound<PyString>, warnings: &[String]) -> PyResult<()> {
    let about = |warning| warn(name.py(), &format!("{}: {warning}", name.to_string_lossy()));
    warnings.iter().try_for_each(about)
}

/// A line, or a match in one, on its way to Python.
struct Found {
    member: Option<Arc<[u8]>>,
    number: u64,
    text: Vec<u8>,
    offset: u64,
    selected: bool,
}

struct Forwarder {
    link: Arc<Link<Found, Ended>>,
    only_matching: bool,
    member: Option<Arc<[u8]>>,
    /// The memory taken by what was sent since the last pause.
    queued: usize,
}

impl Forwarder {
    fn send(&mut self, line: &Line, part: Range<usize>) -> std::io::Result<()> {
        self.queued += size_of::<Found>() + part.len();
        self.link.send(Found {
            member: self.member.clone(),
            number: line.number,
            offset: line.offset + part.start as u64,
            text: line.text[part].to_vec(),
            selected: line.selected,
        })?;
        if self.queued >= MAX_QUEUED_BYTES {
            self.queued = 0;
            self.link.pause()?;
        }
        Ok(())
    }
}

impl Sink for Forwarder {
    fn begin(&mut self, member: Option<&[u8]>) -> Flow {
        self.member = member.map(Arc::from);
        Flow::Continue
    }

    fn line(&mut self, line: &Line) -> Flow {
        let sent = match self.only_matching {
            true => line.spans.iter().try_for_each(|span| self.send(line, span.clone())),
            false => self.send(line, 0..line.text.len()),
        };
        if sent.is_ok() { Flow::Continue } else { Flow::Stop }
    }
}

/// A search under way.
#[pyclass(module = "vfgrep._native")]
pub struct Lines {
    /// `None` once it has ended. The lock only makes the class shareable between threads.
    job: Mutex<Option<Job<Found, Ended>>>,
    name: Py<PyString>,
}

#[pymethods]
impl Lines {
    /// The next lines, as tuples of the fields of `Match`; none at the end.
    fn take<'py>(
        &mut self,
        path: &Bound<'py, PyString>,
        as_str: bool,
    ) -> PyResult<Bound<'py, PyList>> {
        let py = path.py();
        let slot = self.job.get_mut().unwrap_or_else(PoisonError::into_inner);
        let (list, name) = (PyList::empty(py), self.name.bind(py));
        let Some(mut job) = slot.take() else { return Ok(list) };
        let lines = match job.next(py)? {
            Output::Items(lines) => lines,
            Output::Done(result) => {
                let warnings = result.map_err(|error| file_exception(error, name))?;
                return warn_about(name, &warnings).map(|()| list);
            }
        };
        *slot = Some(job);
        let (mut last, mut member) = (None, None);
        for line in lines {
            if line.member != last {
                member = line.member.as_deref().map(|name| decode(py, name)).transpose()?;
                last = line.member;
            }
            let text = match as_str {
                true => decode(py, &line.text)?.into_any(),
                false => PyBytes::new(py, &line.text).into_any(),
            };
            list.append((path, &member, line.number, text, line.offset, line.selected))?;
        }
        Ok(list)
    }

    fn close(&mut self) {
        self.job = Mutex::default();
    }
}

/// UTF-8, with any other byte as a lone surrogate so that none is lost.
fn decode<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyString>> {
    PyString::from_bytes(py, bytes).or_else(|_| {
        let bytes = PyBytes::new(py, bytes);
        PyString::from_encoded_object(&bytes, Some(c"utf-8"), Some(c"surrogateescape"))
    })
}
