//! A file to read, on disk or remote.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use pyo3::prelude::*;
use pyo3::types::PyString;
use vfgrep::{Archive, Error, Index, ReadAt, Split};

use crate::error::file_exception;
use crate::job::{Link, call_fetch};
use crate::ranges::Ranges;

/// How an archive begins.
const MAGIC: &[u8] = b"\x89VF\0";
const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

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

/// How much of a file a search is likely to read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    Through,
    /// Only some blocks, so reading ahead across a gap would fetch what is not needed.
    InPlaces,
}

#[derive(Clone)]
pub enum Location {
    Local(PathBuf),
    Remote { len: u64 },
}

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
    /// A path whose suffix is the file's own, which in a chained URL comes first.
    pub fn suffixed_name(&self, py: Python) -> PathBuf {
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

/// A file as a job reads it.
pub enum Opened {
    Archive(Archive),
    /// Any other format, or a pipe.
    Stream(Box<dyn Read>),
    /// A file on disk that the library must open itself, to seek in it or to find its index. Its
    /// reads go on after the job is dropped, up to the next member or line.
    Path(PathBuf),
}

impl Location {
    /// Opens it for a job, to search `split` or all of it. Reads fail once the job is dropped.
    pub fn open<I: Send + 'static, T: Send + 'static>(
        self,
        name: &Path,
        split: Option<&Split>,
        use_index: bool,
        reading: Reading,
        link: Arc<Link<I, T>>,
    ) -> vfgrep::Result<Opened> {
        match self {
            Self::Local(path) => {
                let file = Stoppable { inner: File::open(&path)?, link };
                if !file.inner.metadata()?.is_file() {
                    return Ok(Opened::Stream(Box::new(file)));
                }
                let is_indexed = || use_index && has_index(&path);
                let by_path =
                    starts_with(&file, ZIP_MAGIC)? || starts_with(&file, MAGIC)? && is_indexed();
                match split.is_none() && by_path {
                    true => Ok(Opened::Path(path)),
                    false => Opened::by_position(file, name, split),
                }
            }
            Self::Remote { len } => {
                let expected = split.map_or(0..len, Split::range);
                let fetch = move |range| link.fetch(range);
                let ranges = match reading {
                    Reading::Through => Ranges::new(fetch, len, Some(expected)),
                    Reading::InPlaces => Ranges::sparing(fetch, len),
                };
                Opened::by_position(ranges, name, split)
            }
        }
    }
}

/// Whether there is an index in the folder of `path`, or of the file that it links to.
fn has_index(path: &Path) -> bool {
    path.canonicalize().is_ok_and(|path| path.with_file_name(Index::FOLDER_NAME).is_dir())
}

fn starts_with(source: &impl ReadAt, magic: &[u8]) -> io::Result<bool> {
    let mut start = vec![0; magic.len()];
    Ok(source.read_at(&mut start, 0)? == magic.len() && start == magic)
}

impl Opened {
    fn by_position(
        source: impl ReadAt + 'static,
        name: &Path,
        split: Option<&Split>,
    ) -> vfgrep::Result<Self> {
        // Even an archive of no text has an end frame, so an empty one is cut short.
        let is_empty_archive = source.size()? == 0 && name.extension().is_some_and(|it| it == "vf");
        if split.is_some() || is_empty_archive || starts_with(&source, MAGIC)? {
            Archive::from_source(source).map(Self::Archive)
        } else {
            Ok(Self::Stream(Box::new(InOrder { source, offset: 0 })))
        }
    }
}

struct Stoppable<I, T> {
    inner: File,
    link: Arc<Link<I, T>>,
}

impl<I: Send, T: Send> ReadAt for Stoppable<I, T> {
    fn size(&self) -> io::Result<u64> {
        self.inner.size()
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.link.check().and_then(|()| self.inner.read_at(buffer, offset))
    }
}

impl<I, T> Read for Stoppable<I, T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.link.check().and_then(|()| self.inner.read(buffer))
    }
}

struct InOrder<S> {
    source: S,
    offset: u64,
}

impl<S: ReadAt> Read for InOrder<S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.source.read_at(buffer, self.offset)?;
        self.offset += len as u64;
        Ok(len)
    }
}
