//! Instants, which cross to and from Python as nanoseconds since 1970.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use vfgrep::time::{TimeFormat, TimeOptions, Zone};

use crate::error::exception;

/// The fields of `vfgrep._times.Times`.
#[derive(FromPyObject)]
pub struct Times {
    since: Option<i128>,
    until: Option<i128>,
    format: Option<String>,
    key: Option<String>,
    zone: Option<String>,
    year: Option<i16>,
}

impl Times {
    pub fn options(&self) -> PyResult<TimeOptions> {
        let mut options = TimeOptions::default();
        options.since = self.since.map(instant).transpose()?;
        options.until = self.until.map(instant).transpose()?;
        options.format =
            self.format.as_deref().map(TimeFormat::new).transpose().map_err(exception)?;
        options.zone = zone_named(self.zone.as_deref())?;
        options.key.clone_from(&self.key);
        options.year = self.year;
        Ok(options)
    }
}

pub fn zone_named(name: Option<&str>) -> PyResult<Zone> {
    Ok(name.map(Zone::new).transpose().map_err(exception)?.unwrap_or_default())
}

pub fn instant(nanos: i128) -> PyResult<SystemTime> {
    let span = u64::try_from(nanos.unsigned_abs() / 1_000_000_000)
        .map(|seconds| Duration::new(seconds, (nanos.unsigned_abs() % 1_000_000_000) as u32));
    let shift = if nanos < 0 { SystemTime::checked_sub } else { SystemTime::checked_add };
    let instant = span.ok().and_then(|span| shift(&UNIX_EPOCH, span));
    instant.ok_or_else(|| PyValueError::new_err("the time is out of range"))
}

pub fn nanoseconds(instant: SystemTime) -> i128 {
    match instant.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    }
}

/// The instant that `--since` would take `value` for, in `zone` and beside these other `times`.
#[pyfunction]
pub fn parse_time(value: &str, zone: Option<&str>, times: Times) -> PyResult<i128> {
    let instant = times.options()?.parse_time(value, &zone_named(zone)?, SystemTime::now());
    instant.map(nanoseconds).map_err(exception)
}
