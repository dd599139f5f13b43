//! Carrying what a search finds from its thread to Python.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyString};
use vfgrep::{Error, Flow, Line, Notice, Origin, Sink, Summary};

use crate::error::{file_exception, warn};
use crate::job::{Job, Link, Output};

/// A search waits for its reader once it is ahead by lines that take this much memory.
const MAX_QUEUED_BYTES: usize = 256 << 10;

/// Something that was found in the input of this origin.
pub struct Item(Arc<Origin>, Found);

enum Found {
    /// A line, or a match in one.
    Text {
        member: Option<Arc<[u8]>>,
        number: u64,
        text: Vec<u8>,
        offset: u64,
        selected: bool,
    },
    Warning(String),
}

/// How a search ends: with its count, or with an error in the input of this origin.
pub type Ended = Result<u64, (Arc<Origin>, Error)>;

/// The sink of every search.
pub struct Forwarder {
    link: Arc<Link<Item, Ended>>,
    /// Whether matches are sent in place of their lines.
    pub only_matching: bool,
    /// Whether damage is only a warning.
    pub goes_on: bool,
    /// Whether one split of an archive is searched, so that a notice may not hold for the others.
    pub is_split: bool,
    origin: Arc<Origin>,
    member: Option<Arc<[u8]>>,
    selected: u64,
    /// The memory taken by what was sent since the last pause.
    queued: usize,
}

impl Forwarder {
    pub fn new(link: Arc<Link<Item, Ended>>) -> Self {
        let (only_matching, goes_on, is_split, origin, member, selected, queued) =
            Default::default();
        Self { link, only_matching, goes_on, is_split, origin, member, selected, queued }
    }

    /// How the search ends that has had this `result`.
    pub fn finish(self, result: vfgrep::Result<()>) -> Ended {
        result.map(|()| self.selected).map_err(|error| (self.origin, error))
    }

    fn send(&mut self, line: &Line, part: Range<usize>) -> std::io::Result<()> {
        if self.member.as_deref() != line.member {
            self.member = line.member.map(Arc::from);
        }
        self.queued += size_of::<Item>() + part.len();
        let found = Found::Text {
            member: self.member.clone(),
            number: line.number,
            offset: line.offset + part.start as u64,
            text: line.text[part].to_vec(),
            selected: line.selected,
        };
        self.link.send(Item(self.origin.clone(), found))?;
        if self.queued >= MAX_QUEUED_BYTES {
            self.queued = 0;
            self.link.pause()?;
        }
        Ok(())
    }
}

impl Sink for Forwarder {
    fn switch(&mut self, origin: &Origin) {
        self.origin = Arc::new(origin.clone());
    }

    fn line(&mut self, line: &Line) -> Flow {
        let sent = match self.only_matching {
            true => line.spans.iter().try_for_each(|span| self.send(line, span.clone())),
            false => self.send(line, 0..line.text.len()),
        };
        if sent.is_ok() { Flow::Continue } else { Flow::Stop }
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        self.selected += summary.selected;
        Flow::Continue
    }

    fn damage(&mut self, error: Error) -> vfgrep::Result<()> {
        if !self.goes_on {
            return Err(error);
        }
        self.warning(&error.to_string());
        Ok(())
    }

    fn warning(&mut self, message: &str) {
        let _ = self.link.send(Item(self.origin.clone(), Found::Warning(message.into())));
    }

    fn notice(&mut self, notice: &Notice) {
        let scope = if self.is_split { "in one of its splits, " } else { "" };
        self.warning(&format!("{scope}{}", with_keywords(&notice.to_string())));
    }

    fn is_done(&mut self) -> bool {
        self.link.check().is_err()
    }
}

/// `message` with `time_format` for `--time-format`, and so on.
pub fn with_keywords(message: &str) -> String {
    let keyword =
        |word: &str| word.strip_prefix("--").map_or(word.into(), |it| it.replace('-', "_"));
    message.split(' ').map(keyword).collect::<Vec<String>>().join(" ")
}

/// A search under way.
#[pyclass(module = "vfgrep._native")]
pub struct Lines {
    /// `None` once it has ended. The lock only makes the class shareable between threads.
    job: Mutex<Option<Job<Item, Ended>>>,
    /// What exceptions call each input. Any other goes by its label.
    names: Vec<Py<PyString>>,
    /// How many lines were selected, once it has ended.
    #[pyo3(get)]
    selected: u64,
}

impl Lines {
    pub fn new(job: Job<Item, Ended>, names: Vec<Py<PyString>>) -> Self {
        Self { job: Mutex::new(Some(job)), names, selected: 0 }
    }

    fn name<'py>(&self, py: Python<'py>, origin: &Origin) -> PyResult<Bound<'py, PyString>> {
        self.names
            .get(origin.input)
            .map_or_else(|| decode(py, &origin.label), |name| Ok(name.bind(py).clone()))
    }
}

#[pymethods]
impl Lines {
    /// The next lines, as tuples of the fields of `Match`; none at the end.
    fn take<'py>(&mut self, py: Python<'py>, as_str: bool) -> PyResult<Bound<'py, PyList>> {
        let list = PyList::empty(py);
        let slot = self.job.get_mut().unwrap_or_else(PoisonError::into_inner);
        let Some(mut job) = slot.take() else { return Ok(list) };
        let (mut last_origin, mut path) = (None, None);
        let (mut last_member, mut member_name) = (None, None);
        while list.is_empty() {
            let items = match job.next(py)? {
                Output::Items(items) => items,
                Output::Done(Err((origin, error))) => {
                    return Err(file_exception(error, &self.name(py, &origin)?));
                }
                Output::Done(Ok(selected)) => {
                    self.selected = selected;
                    return Ok(list);
                }
            };
            for Item(origin, found) in items {
                let Found::Text { member, number, text, offset, selected } = found else {
                    if let Found::Warning(message) = found {
                        warn(
                            py,
                            &format!("{}: {message}", self.name(py, &origin)?.to_string_lossy()),
                        )?;
                    }
                    continue;
                };
                if last_origin.replace(origin.input) != Some(origin.input) {
                    path = Some(decode(py, &origin.label)?);
                }
                if member != last_member {
                    member_name = member.as_deref().map(|name| decode(py, name)).transpose()?;
                    last_member = member;
                }
                let text = match as_str {
                    true => decode(py, &text)?.into_any(),
                    false => PyBytes::new(py, &text).into_any(),
                };
                list.append((&path, &member_name, number, text, offset, selected))?;
            }
        }
        self.job = Mutex::new(Some(job));
        Ok(list)
    }

    fn close(&mut self) {
        self.job = Mutex::default();
    }
}

/// UTF-8, with any other byte as a lone surrogate so that none is lost.
pub fn decode<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyString>> {
    PyString::from_bytes(py, bytes).or_else(|_| {
        let bytes = PyBytes::new(py, bytes);
        PyString::from_encoded_object(&bytes, Some(c"utf-8"), Some(c"surrogateescape"))
    })
}
