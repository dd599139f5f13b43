//! Counting and searching.

use std::path::{Path, PathBuf};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use vfgrep::{
    Binary, Condition, Encoding, Index, MemberFilter, Query, QueryOptions, SearchInput,
    SearchOptions, Split, Syntax,
};
use walkdir::WalkDir;

use crate::error::exception;
use crate::forward::{Forwarder, Lines};
use crate::input::Input;
use crate::job::Job;
use crate::tally::Tally;
use crate::times::Times;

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
    narrowing: Narrowing,
}

/// The fields of `vfgrep._narrowing.Narrowing`.
#[derive(FromPyObject)]
struct Narrowing {
    /// Each list of patterns comes with whether a line must not match it.
    patterns: Vec<(Vec<PyBackedBytes>, bool)>,
    /// Each comes with the list that it names, if it does.
    conditions: Vec<(PyBackedBytes, Option<PyBackedBytes>)>,
    extracts: Vec<String>,
    log_format: Option<String>,
    records: bool,
    start: Option<PyBackedBytes>,
}

impl Narrowing {
    fn apply(&self, mut query: Query) -> vfgrep::Result<Query> {
        for (patterns, is_negated) in &self.patterns {
            query = if *is_negated { query.and_not(patterns) } else { query.and(patterns) }?;
        }
        for (text, list) in &self.conditions {
            let read = |_: &[u8]| Ok(list.as_deref().unwrap_or_default().into());
            query = query.with_condition(Condition::with_lists(text, read)?)?;
        }
        query = self.extracts.iter().try_fold(query, |query, it| query.with_extract(it))?;
        if let Some(format) = &self.log_format {
            query = query.with_log_format(format.parse()?);
        }
        match &self.start {
            Some(start) => query.with_record_start(start),
            None => Ok(if self.records { query.with_records() } else { query }),
        }
    }
}

/// The name of the list that a `condition` reads, if it reads one.
#[pyfunction]
pub fn list_of(condition: &[u8]) -> PyResult<Option<Vec<u8>>> {
    let mut name = None;
    let note = |own: &[u8]| {
        name = Some(own.to_vec());
        Ok(Vec::new())
    };
    Condition::with_lists(condition, note).map_err(exception)?;
    Ok(name)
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
        let query = py
            .detach(|| settings.narrowing.apply(Query::any_of(&patterns, &query_options)?))
            .map_err(exception)?;
        Ok(Self { query, options, use_index: settings.use_index })
    }

    fn warnings(&self) -> Vec<String> {
        self.query.warnings().to_vec()
    }

    fn can_split(&self) -> bool {
        vfgrep::Searcher::new(&self.query, &self.options).can_split()
    }

    /// Starts the search of a file, or of one `split` of it. Without `lines` they are only counted.
    fn search(
        &self,
        py: Python,
        file: Labelled,
        split: Option<&[u8]>,
        lines: bool,
    ) -> PyResult<Lines> {
        let split = split.map(Split::from_bytes).transpose().map_err(exception)?;
        self.start(py, &[file], split, lines, |searcher, inputs, sink| {
            inputs.into_iter().try_for_each(|input| searcher.search(input, sink))
        })
    }

    /// Starts to count the lines of `files`, or of the `split` of the only one, into `tally`.
    fn tally(
        &self,
        py: Python,
        files: Vec<Labelled>,
        split: Option<&[u8]>,
        tally: &Tally,
    ) -> PyResult<Lines> {
        let split = split.map(Split::from_bytes).transpose().map_err(exception)?;
        let tally = tally.clone();
        self.start(py, &files, split, true, move |searcher, inputs, sink| {
            tally.add(searcher.tally(inputs, &tally.options(), sink)?)
        })
    }

    fn merge(&self, py: Python, files: Vec<Labelled>) -> PyResult<Lines> {
        self.start(py, &files, None, true, |searcher, inputs, sink| searcher.merge(inputs, sink))
    }

    /// Each of `paths` comes with its label.
    fn follow(&self, py: Python, paths: Vec<(PathBuf, PathBuf)>, new: bool) -> PyResult<Lines> {
        self.start(py, &[], None, true, move |searcher, _, sink| {
            sink.goes_on = true;
            let list =
                || Vec::from_iter(paths.iter().flat_map(|(path, label)| files_at(path, label)));
            if new { searcher.follow_new(list, sink) } else { searcher.follow(list(), sink) }
        })
    }
}

/// A file, and what its matches call it.
pub type Labelled<'py> = (PyRef<'py, Input>, PyBackedBytes);

impl Searcher {
    /// Has a job `search` the `files`, or the `split` of the only one.
    fn start(
        &self,
        py: Python,
        files: &[Labelled],
        mut split: Option<Split>,
        lines: bool,
        search: impl FnOnce(vfgrep::Searcher, Vec<SearchInput>, &mut Forwarder) -> vfgrep::Result<()>
        + Send
        + 'static,
    ) -> PyResult<Lines> {
        let mut options = self.options.clone();
        options.lines = lines;
        let searcher = vfgrep::Searcher::new(&self.query, &options);
        let is_split = split.is_some();
        let described = files.iter().map(|(file, label)| file.describe(py, label, split.take()));
        let described = described.collect::<PyResult<Vec<_>>>()?;
        let fetch = files.iter().map(|(file, _)| file.fetch.as_ref().map(|it| it.clone_ref(py)));
        let use_index = self.use_index;
        let job = Job::start(fetch.collect(), move |link| {
            let skips = options.time.is_some() || options.last.is_some();
            let inputs = described.into_iter().enumerate().map(|(number, file)| {
                let link = link.clone();
                let input = file.input(skips, move |range| link.fetch(number, range));
                if use_index { input } else { input.without_index() }
            });
            let mut sink = Forwarder::new(link.clone());
            sink.only_matching = options.spans;
            sink.is_split = is_split;
            let result = search(searcher, inputs.collect(), &mut sink);
            sink.finish(result)
        })?;
        Ok(Lines::new(job, files.iter().map(|(file, _)| file.name.clone_ref(py)).collect()))
    }
}

/// The file at `path`, or all the files in the folder there, with labels that start with `label`.
fn files_at(path: &Path, label: &Path) -> Vec<SearchInput> {
    let input = |path: &Path, label: &Path| {
        SearchInput::path(path).label(label.as_os_str().as_encoded_bytes())
    };
    if !path.is_dir() {
        return vec![input(path, label)];
    }
    let entries = WalkDir::new(path)
        .into_iter()
        .filter_entry(|entry| entry.file_name() != Index::FOLDER_NAME);
    let files = entries.filter_map(|entry| match entry {
        Ok(entry) if !entry.file_type().is_file() => None,
        Ok(entry) => Some(input(entry.path(), &label.join(entry.path().strip_prefix(path).ok()?))),
        Err(error) => {
            let name = error.path().unwrap_or(path).to_owned();
            Some(SearchInput::failed(std::io::Error::from(error)).name(name))
        }
    });
    files.collect()
}
