//! The times of lines, and ranges of them.
//!
//! A line's time is its first timestamp, or else the time of the line before. `docs/time.md` gives
//! the rules and the forms of timestamps.
//!
//! ```
//! use std::time::{Duration, SystemTime, UNIX_EPOCH};
//! use vfgrep::time::{self, TimeOptions, Zone};
//!
//! let mut options = TimeOptions::default();
//! options.zone = Zone::new("CET-1CEST,M3.5.0,M10.5.0/3")?;
//! options.since = Some(time::parse("2026-03-01 10:00", &options.zone, SystemTime::now())?);
//! assert_eq!(options.since, Some(UNIX_EPOCH + Duration::from_secs(1_772_355_600)));
//! # Ok::<(), vfgrep::Error>(())
//! ```

#[doc(hidden)]
pub mod check;
mod clock;
mod custom;
mod find;
mod forms;
mod piece;
mod resolve;
mod stamp;
mod template;
#[cfg(test)]
mod tests;
mod value;
mod zone;

use std::time::SystemTime;

pub(crate) use clock::{Clock, Inherited, Share};
pub use custom::TimeFormat;
pub(crate) use piece::PieceTimes;
pub(crate) use stamp::{Stamp, Time};
pub use value::parse;
pub use zone::Zone;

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
    /// The zone of timestamps that name none. The default is the local zone.
    pub zone: Zone,
    /// Stands in for the mtime of an input that is no file, such as a reader or an
    /// [`Archive`](crate::Archive). It gives timestamps that lack a year theirs. The default is the
    /// present.
    pub mtime: Option<SystemTime>,
}
