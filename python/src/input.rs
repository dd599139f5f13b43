//! A file to read, on disk or remote.

use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use pyo3::prelude::*;
use pyo3::types::PyString;
use vfgrep::{Archive, Error, ListedMember, SearchInput, Split};

use crate::error::file_exception;
use crate::job::call_fetch;
use crate::ranges::Ranges;
use crate::times::{Times, instant, nanoseconds};

#[pyclass(frozen, module = "vfgrep._native")]
pub struct Input {
    /// What exceptions call it.
    pub name: Py<PyString>,
    pub location: Location,
    /// `fetch(start, end) -> bytes`, if it is remote.
    pub fetch: Option<Py<PyAny>>,
    /// In nanoseconds since 1970, if it is known and matters.
    pub mtime: Option<i128>,
}

#[derive(Clone)]
pub enum Location {
    Local(PathBuf),
    Remote { len: u64 },
}

type Listed = (Option<Vec<u8>>, u64, u64, Option<(i128, i128)>);

#[pymethods]
impl Input {
    #[staticmethod]
    #[pyo3(signature = (name, path, mtime = None))]
    fn local(name: Py<PyString>, path: PathBuf, mtime: Option<i128>) -> Self {
        Self { name, location: Location::Local(path), fetch: None, mtime }
    }

    #[staticmethod]
    #[pyo3(signature = (name, len, fetch, mtime = None))]
    fn remote(name: Py<PyString>, len: u64, fetch: Py<PyAny>, mtime: Option<i128>) -> Self {
        Self { name, location: Location::Remote { len }, fetch: Some(fetch), mtime }
    }

    /// For each member of the archive: its name, bytes and lines, and its first and last time.
    fn members(&self, py: Python, times: Times) -> PyResult<Vec<Listed>> {
        let mut times = times.options()?;
        times.mtime = self.mtime.map(instant).transpose()?;
        let (archive, raiser) = self.archive(py, None)?;
        let listing = py
            .detach(|| archive.list_with_times(&times))
            .map_err(|error| raiser.exception(py, error))?;
        let members = listing.members.into_iter().map(
            |ListedMember { member, len, lines, period, .. }| {
                let period =
                    period.map(|period| (nanoseconds(*period.start()), nanoseconds(*period.end())));
                (member.map(|member| member.name), len, lines, period)
            },
        );
        Ok(members.collect())
    }

    /// The archive's splits as bytes; `None` if the file has to be searched whole.
    fn splits(&self, py: Python, target_len: u64) -> PyResult<Option<Vec<Vec<u8>>>> {
        // The directory is read backwards, so reading ahead would fetch blocks.
        let (archive, raiser) = self.archive(py, Some(0..0))?;
        match py.detach(|| archive.splits(target_len)) {
            Ok(splits) => Ok(Some(splits.iter().map(Split::to_bytes).collect())),
            // What looks like damage may be a stream in another format. The search will tell.
            Err(Error::NotAnArchive | Error::Corrupt { .. }) => Ok(None),
            Err(error) => Err(raiser.exception(py, error)),
        }
    }
}

impl Input {
    /// What a job needs in order to search it, or one `split` of it, under this `label`.
    pub fn describe(&self, py: Python, label: &[u8], split: Option<Split>) -> PyResult<Described> {
        let (location, name, label) = (self.location.clone(), self.suffixed_name(py), label.into());
        Ok(Described { location, name, label, mtime: self.mtime.map(instant).transpose()?, split })
    }

    /// A path whose suffix is the file's own, which in a chained URL comes first.
    fn suffixed_name(&self, py: Python) -> PathBuf {
        match &self.location {
            Location::Local(path) => path.clone(),
            Location::Remote { .. } => {
                let url = self.name.bind(py).to_string_lossy();
                let is_chained = url.matches("://").count() > 1;
                url.split("::").find(|_| is_chained).unwrap_or(&url).into()
            }
        }
    }

    /// Opens it for use by Python's own threads. See [`Ranges::new`] for `expected`.
    pub fn archive(&self, py: Python, expected: Option<Range<u64>>) -> PyResult<(Archive, Raiser)> {
        let raiser = Raiser { name: self.name.clone_ref(py), raised: Arc::default() };
        let archive = match &self.location {
            Location::Local(path) => py.detach(|| Archive::open(path)),
            &Location::Remote { len } => {
                let fetch = self.fetch.as_ref().map_or_else(|| py.None(), |it| it.clone_ref(py));
                let raised = raiser.raised.clone();
                let fetch = move |range| {
                    Python::attach(|py| call_fetch(fetch.bind(py), range)).map_err(|error| {
                        if let Ok(mut raised) = raised.lock() {
                            *raised = Some(error);
                        }
                        io::Error::other("a request failed")
                    })
                };
                Archive::from_source(Ranges::new(fetch, len, expected))
            }
        };
        Ok((archive.map_err(|error| raiser.exception(py, error))?, raiser))
    }
}

/// Turns the errors of an open archive into exceptions.
pub struct Raiser {
    name: Py<PyString>,
    /// The exception of a failed fetch, of which the library keeps only a message.
    raised: Arc<Mutex<Option<PyErr>>>,
}

impl Raiser {
    pub fn exception(&self, py: Python, error: Error) -> PyErr {
        let raised = self.raised.lock().ok().and_then(|mut raised| raised.take());
        raised.unwrap_or_else(|| file_exception(error, self.name.bind(py)))
    }
}

/// An input, with nothing of Python's in it.
pub struct Described {
    location: Location,
    /// Some formats are told by their suffix.
    name: PathBuf,
    label: Vec<u8>,
    mtime: Option<SystemTime>,
    split: Option<Split>,
}

impl Described {
    /// A remote file is read through `fetch`. If the search `skips` blocks, nothing is fetched
    /// ahead across a gap.
    pub fn input(
        self,
        skips: bool,
        fetch: impl Fn(Range<u64>) -> io::Result<Vec<u8>> + Send + Sync + 'static,
    ) -> SearchInput {
        let expected = self.split.as_ref().map(Split::range);
        let archive = match self.location {
            Location::Local(path) if self.split.is_none() => {
                return SearchInput::path(path).label(self.label);
            }
            Location::Local(path) => Archive::open(path),
            Location::Remote { len } if skips => Archive::from_source(Ranges::sparing(fetch, len)),
            Location::Remote { len } => {
                Archive::from_source(Ranges::new(fetch, len, expected.or(Some(0..len))))
            }
        };
        let input = match (archive, self.split) {
            (Ok(archive), Some(split)) => SearchInput::split(&archive, split),
            (Ok(archive), None) => SearchInput::archive(&archive),
            (Err(error), _) => SearchInput::failed(error),
        };
        input.name(self.name).label(self.label).mtime(self.mtime.unwrap_or_else(SystemTime::now))
    }
}
