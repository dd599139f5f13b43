//! Counts of lines by their values.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};
use vfgrep::tally::{self, Percentiles, TallyOptions};

use crate::error::exception;
use crate::forward::decode;
use crate::times::zone_named;

/// Some of the fields of `vfgrep._tally.Counting`.
#[derive(FromPyObject)]
struct Counting {
    by: Vec<String>,
    sum: Option<String>,
    percentiles: Option<String>,
    histogram: Option<String>,
    zone: Option<String>,
}

/// Its clones share its counts.
#[pyclass(frozen, module = "vfgrep._native")]
#[derive(Clone)]
pub struct Tally(Arc<Mutex<tally::Tally>>);

impl Tally {
    fn lock(&self) -> MutexGuard<'_, tally::Tally> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn options(&self) -> TallyOptions {
        self.lock().options().clone()
    }

    pub fn add(&self, mut other: tally::Tally) -> vfgrep::Result<()> {
        let mut own = self.lock();
        // This one is most often empty.
        std::mem::swap(&mut *own, &mut other);
        own.merge(&other)
    }
}

#[pymethods]
impl Tally {
    #[new]
    fn new(counting: Counting) -> PyResult<Self> {
        let mut options = TallyOptions::default();
        options.keys = counting.by;
        options.sum = counting.sum;
        options.percentiles = counting.percentiles;
        options.histogram =
            counting.histogram.map(|span| span.parse()).transpose().map_err(exception)?;
        options.zone = zone_named(counting.zone.as_deref())?;
        Ok(Self(Arc::new(tally::Tally::new(&options).map_err(exception)?.into())))
    }

    fn to_bytes(&self) -> Vec<u8> {
        self.lock().to_bytes()
    }

    fn merge(&self, py: Python, other: &[u8]) -> PyResult<()> {
        let other = || tally::Tally::from_bytes(other, &self.options());
        py.detach(|| other().and_then(|other| self.lock().merge(&other))).map_err(exception)
    }

    fn left_out(&self) -> (u64, u64, u64) {
        let left_out = self.lock().left_out();
        (left_out.without_time, left_out.without_key, left_out.without_number)
    }

    /// The count, the sum, the percentiles, the span's start and the values of each row.
    fn rows<'py>(
        &self,
        py: Python<'py>,
        top: Option<usize>,
        as_str: bool,
    ) -> PyResult<Bound<'py, PyList>> {
        let (tally, list) = (self.lock(), PyList::empty(py));
        for row in tally.rows(top).map_err(exception)? {
            let value = |bytes: &&[u8]| match as_str {
                true => decode(py, bytes).map(Bound::into_any),
                false => Ok(PyBytes::new(py, bytes).into_any()),
            };
            list.append((
                row.count,
                row.sum.map(|sum| sum.to_string()),
                row.percentiles.map(|Percentiles { p50, p90, p99, max, .. }| [p50, p90, p99, max]),
                row.start.map(|start| tally.options().zone.show(start)),
                row.values.iter().map(value).collect::<PyResult<Vec<_>>>()?,
            ))?;
        }
        Ok(list)
    }
}
