//! What a search by time is told.

use std::time::SystemTime;

use super::custom::TimeFormat;
use super::zone::Zone;

/// A range of times, and how to read the times of lines. Start from `default()` and set what
/// differs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TimeOptions {
    /// The first instant in the range.
    pub since: Option<SystemTime>,
    /// The first instant after the range.
    pub until: Option<SystemTime>,
    /// A form of timestamp that is looked for in each line before the known forms are.
    pub format: Option<TimeFormat>,
    /// A [key](crate::Condition) whose value is a line's only timestamp, in a known form or in
    /// `format`.
    pub key: Option<String>,
    /// The zone of timestamps that name none. The default is the local zone.
    pub zone: Zone,
    /// The year of timestamps that name none. By default it is the latest that does not put them
    /// more than 27 hours after the mtime.
    pub year: Option<i16>,
    /// Stands in for the mtime of an input that is no file, such as a reader or an
    /// [`Archive`](crate::Archive). It gives timestamps that lack a year theirs. The default is the
    /// present.
    pub mtime: Option<SystemTime>,
}
