//! Files on disk, which the library writes: one output, a live archive, a packed tree, an extracted archive.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyString;
use vfgrep::files::{self, Batch, Destination, Error, ExtractOptions, Input, Observer, Options};

use crate::error::{files_exception, path_exception, warn};
use crate::job::Job;
use crate::search::{Globs, member_filter};
use crate::writer::Compression;

/// What a batch has reported. Python hears of it afterwards, on its own thread.
#[derive(Clone, Default)]
struct Report(Arc<Mutex<Reported>>);

#[derive(Default)]
struct Reported {
    written: Vec<PathBuf>,
    warnings: Vec<Error>,
    failures: Vec<Error>,
}

impl Observer for Report {
    fn written(&self, path: &Path, _len: u64) {
        self.lock().written.push(path.into());
    }

    fn warning(&self, error: Error) {
        self.lock().warnings.push(error);
    }

    fn failure(&self, error: Error) -> Result<(), Error> {
        self.lock().failures.push(error);
        Ok(())
    }
}

impl Report {
    fn lock(&self) -> MutexGuard<'_, Reported> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn batch(&self, overwrite: bool) -> Batch {
        let mut options = Options::default();
        options.overwrite = overwrite;
        Batch::with_observer(options, self.clone())
    }

    /// Issues the warnings, and gives the rest.
    fn deliver(&self, py: Python) -> PyResult<Reported> {
        let reported = std::mem::take(&mut *self.lock());
        reported.warnings.iter().try_for_each(|error| warn(py, &error.to_string()))?;
        Ok(reported)
    }
}

/// Runs `work` on a batch of its own. After Ctrl-C, no unfinished file is left when this returns.
fn run(
    py: Python,
    overwrite: bool,
    work: impl FnOnce(&Batch) -> Result<(), Error> + Send + 'static,
) -> PyResult<Reported> {
    let report = Report::default();
    let batch = report.batch(overwrite);
    let worker = batch.clone();
    let outcome = Job::start(Vec::new(), move |_| work(&worker))?.wait(py);
    outcome.inspect_err(|_| batch.cancel())?.map_err(|error| path_exception(py, error))?;
    report.deliver(py)
}

/// Stores trees in one archive. What an archive cannot hold is left out with a warning.
#[pyfunction]
pub fn pack(
    py: Python,
    paths: Vec<PathBuf>,
    destination: PathBuf,
    compression: &Compression,
    overwrite: bool,
) -> PyResult<()> {
    let options = compression.options.clone();
    let pack = move |batch: &Batch| batch.pack(&paths, Destination::Path(&destination), &options);
    run(py, overwrite, pack)?.failures.iter().try_for_each(|error| warn(py, &error.to_string()))
}

/// Gives the paths that were written, and an exception for each member that was refused.
#[pyfunction]
pub fn extract(
    py: Python,
    source: PathBuf,
    folder: Option<PathBuf>,
    globs: Globs,
    overwrite: bool,
    threads: usize,
) -> PyResult<(Vec<PathBuf>, Vec<PyErr>)> {
    let mut options = ExtractOptions::default();
    options.decoder.threads = threads;
    options.decoder.members = member_filter(&globs);
    let Reported { written, failures, .. } = run(py, overwrite, move |batch| {
        let destination = folder.as_deref().map_or(Destination::Default, Destination::Folder);
        batch.extract(&Input::new(source)?, destination, &options)
    })?;
    Ok((written, failures.into_iter().map(|error| path_exception(py, error)).collect()))
}

/// A file that gets its name only once it is committed.
#[pyclass(module = "vfgrep._native")]
pub struct Output {
    /// `None` once it has ended.
    inner: Option<files::Output>,
    /// What exceptions call it.
    name: Py<PyString>,
    report: Report,
}

#[pymethods]
impl Output {
    /// It is no more open than `sources`; with `inherit` it has the attributes of the first.
    #[new]
    fn new(
        name: Bound<PyString>,
        path: PathBuf,
        sources: Vec<PathBuf>,
        inherit: bool,
        overwrite: bool,
    ) -> PyResult<Self> {
        let py = name.py();
        let sources = py.detach(|| sources.iter().map(Input::new).collect::<Result<Vec<_>, _>>());
        let sources = sources.map_err(|error| path_exception(py, error))?;
        let report = Report::default();
        let inner =
            py.detach(|| report.batch(overwrite).create(Destination::Path(&path), &sources));
        let mut inner = inner.map_err(|error| files_exception(error, &name))?;
        if let Some(source) = sources.first().filter(|_| inherit) {
            inner.inherit(source);
        }
        Ok(Self { inner: Some(inner), name: name.unbind(), report })
    }

    fn write(&mut self, py: Python, bytes: &[u8]) -> PyResult<()> {
        let inner = self.inner.as_mut().ok_or_else(ended)?;
        let written = py.detach(|| inner.write_all(bytes));
        written.map_err(|error| files_exception(error.into(), self.name.bind(py)))
    }

    fn commit(&mut self, py: Python) -> PyResult<()> {
        let inner = self.inner.take().ok_or_else(ended)?;
        py.detach(|| inner.commit()).map_err(|error| files_exception(error, self.name.bind(py)))?;
        self.report.deliver(py).map(drop)
    }

    /// Removes the file, unless it was committed.
    fn discard(&mut self) {
        self.inner = None;
    }
}

/// A live archive. Any thread may use it, and Ctrl-C waits for the step under way, so that no text
/// is lost with that step.
#[pyclass(frozen, module = "vfgrep._native")]
pub struct LiveWriter(Mutex<Option<files::LiveWriter>>);

#[pymethods]
impl LiveWriter {
    #[new]
    fn new(
        py: Python,
        path: PathBuf,
        compression: &Compression,
        append: bool,
        follow_name: bool,
    ) -> PyResult<Self> {
        let mut options = Options::default();
        options.append = append;
        options.follow_name = follow_name;
        let open =
            || Batch::new(options).live_writer(Destination::Path(&path), &compression.options);
        let writer = py.detach(open).map_err(|error| path_exception(py, error))?;
        Ok(Self(Mutex::new(Some(writer))))
    }

    fn write(&self, py: Python, text: &[u8]) -> PyResult<()> {
        self.apply(py, |slot| Some(slot.as_mut()?.write_all(text).map_err(Error::from)))
    }

    fn flush(&self, py: Python) -> PyResult<()> {
        self.apply(py, |slot| Some(slot.as_mut()?.flush().map_err(Error::from)))
    }

    /// Does nothing the second time.
    fn finish(&self, py: Python) -> PyResult<()> {
        self.apply(py, |slot| Some(slot.take().map_or(Ok(()), files::LiveWriter::finish)))
    }
}

impl LiveWriter {
    /// `step` gives `None` if the writer has finished.
    fn apply(
        &self,
        py: Python,
        step: impl FnOnce(&mut Option<files::LiveWriter>) -> Option<Result<(), Error>> + Send,
    ) -> PyResult<()> {
        let outcome =
            py.detach(|| step(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner)));
        let closed = || PyValueError::new_err("I/O operation on closed file");
        outcome.ok_or_else(closed)?.map_err(|error| path_exception(py, error))
    }
}

fn ended() -> PyErr {
    PyValueError::new_err("the output has ended")
}
