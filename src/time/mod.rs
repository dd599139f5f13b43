//! The times of lines, and ranges of them.
//!
//! A line's time is that of its own timestamp, or else that of the line before. `docs/time.md` gives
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
mod forms;
mod keys;
mod options;
mod own;
mod parts;
mod piece;
mod resolve;
mod stamp;
#[cfg(test)]
mod tests;
mod value;
mod zone;

pub(crate) use clock::{Clock, Inherited, Share, TimeSource};
pub use custom::TimeFormat;
pub(crate) use custom::guess_formats;
pub(crate) use forms::find_stamp;
pub use options::TimeOptions;
pub(crate) use piece::{PieceTimes, Stamped};
pub(crate) use resolve::Doubts;
pub(crate) use stamp::{Bounds, Rank, Stamp, Time};
pub use value::parse;
pub use zone::Zone;
