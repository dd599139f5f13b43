//! The block index of a folder.

use std::panic::resume_unwind;
use std::path::PathBuf;

use pyo3::prelude::*;
use vfgrep::{Coverage, Error, IndexUpdate};

use crate::error::{file_exception, name_of};
use crate::job::{Job, Link};

/// The index files added and removed, and an exception for each archive that was left out.
type Update = (u64, u64, Vec<PyErr>);
/// Each archive's path, length and coverage; the index's size; and the failures.
type Status = (Vec<(PathBuf, u64, &'static str)>, u64, Vec<PyErr>);

#[pyclass(frozen, module = "vfgrep._native")]
pub struct Index {
    folder: PathBuf,
}

#[pymethods]
impl Index {
    #[new]
    fn new(folder: PathBuf) -> Self {
        Self { folder }
    }

    fn update(&self, py: Python, threads: usize) -> PyResult<Update> {
        let update = self.run(py, move |index, link| {
            index.update(threads, |_, _| {
                // Progress cannot fail, so a job that was dropped stops by unwinding, in silence.
                link.check().unwrap_or_else(|stopped| resume_unwind(Box::new(stopped)));
            })
        });
        update.map(|update| describe(py, update))
    }

    fn remove(&self, py: Python) -> PyResult<Update> {
        self.run(py, |index, _| index.remove()).map(|update| describe(py, update))
    }

    fn status(&self, py: Python) -> PyResult<Status> {
        let status = self.run(py, |index, _| index.status())?;
        let archives = status.archives.into_iter().map(|archive| {
            let coverage = match archive.coverage {
                Coverage::Indexed => "indexed",
                Coverage::Touched => "touched",
                Coverage::Damaged => "damaged",
                Coverage::Outdated => "outdated",
                _ => "missing",
            };
            (archive.path, archive.len, coverage)
        });
        Ok((archives.collect(), status.size, exceptions(py, status.failures)))
    }
}

impl Index {
    fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(vfgrep::Index, &Link<(), vfgrep::Result<T>>) -> vfgrep::Result<T>
        + Send
        + 'static,
    ) -> PyResult<T> {
        let index = vfgrep::Index::new(&self.folder);
        let outcome = Job::start(Vec::new(), move |link| work(index, &link))?.wait(py)?;
        outcome.map_err(|error| file_exception(error, &name_of(py, &self.folder)))
    }
}

fn describe(py: Python, update: IndexUpdate) -> Update {
    (update.added, update.removed, exceptions(py, update.failures))
}

fn exceptions(py: Python, failures: Vec<(PathBuf, Error)>) -> Vec<PyErr> {
    failures.into_iter().map(|(path, error)| file_exception(error, &name_of(py, &path))).collect()
}
