//! The text of an archive, read at any position.

use std::io::{Read, Seek, SeekFrom};
use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;

use crate::input::{Input, Raiser};

#[pyclass(frozen, module = "vfgrep._native")]
pub struct Text {
    /// Locked only without the GIL, which a remote read takes while it holds this.
    text: Mutex<vfgrep::Text>,
    #[pyo3(get)]
    size: u64,
    raiser: Raiser,
}

#[pymethods]
impl Text {
    #[new]
    fn new(py: Python, input: &Input, member: Option<&[u8]>) -> PyResult<Self> {
        let (archive, raiser) = input.archive(py, None)?;
        let text = py.detach(|| member.map_or_else(|| archive.text(), |name| archive.member(name)));
        let text = text.map_err(|error| raiser.exception(py, error))?;
        Ok(Self { size: text.len(), text: Mutex::new(text), raiser })
    }

    /// Up to `len` bytes from `offset`, all of one block; none only at the end.
    fn read(&self, py: Python, offset: u64, len: usize) -> PyResult<Vec<u8>> {
        /// No more is decoded in one call, so that a signal does not wait long.
        const MAX_LEN: usize = 1 << 20;
        let read = py.detach(|| {
            let mut text = self.text.lock().unwrap_or_else(PoisonError::into_inner);
            let mut bytes = vec![0; len.min(MAX_LEN)];
            text.seek(SeekFrom::Start(offset))?;
            let len = text.read(&mut bytes)?;
            bytes.truncate(len);
            Ok(bytes)
        });
        read.map_err(|error| self.raiser.exception(py, error))
    }
}
