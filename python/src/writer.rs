//! Compression, from bytes to bytes. Python does the reading and writing.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, UNIX_EPOCH};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use vfgrep::{CompressOptions, Member};

use crate::error::exception;
use crate::job::Job;

/// Compressed bytes that Python has yet to take.
#[derive(Clone, Default)]
struct Pending(Arc<Mutex<Vec<u8>>>);

impl Pending {
    fn lock(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Write for Pending {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.lock().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Options for compressing, which have been checked.
#[pyclass(frozen, module = "vfgrep._native")]
pub struct Compression {
    pub options: CompressOptions,
}

#[pymethods]
impl Compression {
    #[new]
    fn new(
        level: u32,
        method: &str,
        bits: Option<u32>,
        threads: usize,
        format: Option<u32>,
    ) -> PyResult<Self> {
        let mut options = CompressOptions::default();
        options.method = method.parse().map_err(exception)?;
        options.level = level;
        options.bits = bits;
        options.threads = threads;
        options.format = format;
        vfgrep::Writer::new(io::sink(), &options).map_err(exception)?;
        Ok(Self { options })
    }
}

type Inner = vfgrep::Writer<Pending>;

/// Each method returns the bytes of the archive that have become ready.
#[pyclass(module = "vfgrep._native")]
pub struct Writer {
    /// `None` after the end or an error. The lock only makes the class shareable between threads.
    inner: Mutex<Option<Inner>>,
    pending: Pending,
}

#[pymethods]
impl Writer {
    #[new]
    fn new(compression: &Compression) -> PyResult<Self> {
        let pending = Pending::default();
        let inner = Inner::new(pending.clone(), &compression.options).map_err(exception)?;
        Ok(Self { inner: Mutex::new(Some(inner)), pending })
    }

    fn start_member(
        &mut self,
        py: Python,
        name: &[u8],
        mode: u32,
        mtime_ns: i64,
    ) -> PyResult<Vec<u8>> {
        let mut member = Member::file(name);
        let distance = Duration::from_nanos(mtime_ns.unsigned_abs());
        member.mtime = if mtime_ns < 0 { UNIX_EPOCH - distance } else { UNIX_EPOCH + distance };
        member.mode = mode;
        self.apply(py, |mut inner| inner.start_member(member).map(|()| Some(inner)))
    }

    fn write(&mut self, py: Python, text: &[u8]) -> PyResult<Vec<u8>> {
        let text = text.to_vec();
        self.apply(py, move |mut inner| Ok(inner.write_all(&text).map(|()| Some(inner))?))
    }

    fn finish(&mut self, py: Python) -> PyResult<Vec<u8>> {
        self.apply(py, |inner| inner.finish().map(|_| None))
    }
}

impl Writer {
    /// Any step may train a dictionary, which takes too long to keep Ctrl-C waiting.
    fn apply(
        &mut self,
        py: Python,
        step: impl FnOnce(Inner) -> vfgrep::Result<Option<Inner>> + Send + 'static,
    ) -> PyResult<Vec<u8>> {
        let slot = self.inner.get_mut().unwrap_or_else(PoisonError::into_inner);
        let inner = slot.take().ok_or_else(|| PyValueError::new_err("the archive has ended"))?;
        *slot = Job::start(Vec::new(), |_| step(inner))?.wait(py)?.map_err(exception)?;
        Ok(std::mem::take(&mut self.pending.lock()))
    }
}
