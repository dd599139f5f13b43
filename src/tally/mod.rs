//! Counting selected lines by the values of their keys, and by spans of time.
//!
//! [`Searcher::tally`](crate::Searcher::tally) makes a [`Tally`]. `docs/counting.md` gives the rules.
//!
//! ```
//! use vfgrep::tally::TallyOptions;
//! use vfgrep::{Counter, Query, SearchInput, Searcher};
//!
//! let log = &b"path=/a ms=5\npath=/b ms=1\npath=/a ms=2.5\n"[..];
//! let mut options = TallyOptions::default();
//! options.keys = vec!["path".into()];
//! options.sum = Some("ms".into());
//! let searcher = Searcher::new(&Query::new("", &Default::default())?, &Default::default());
//! let tally = searcher.tally([SearchInput::reader(log)], &options, &mut Counter::default())?;
//! let first = tally.rows(None)?.next().unwrap();
//! assert_eq!((first.values[0], first.count), (&b"/a"[..], 2));
//! assert_eq!(first.sum.unwrap().to_string(), "7.5");
//! # Ok::<(), vfgrep::Error>(())
//! ```

mod calendar;
mod counts;
mod kind;
mod options;
mod rows;
mod spread;
mod stored;
mod sum;
mod table;
#[cfg(test)]
mod tests;

pub(crate) use calendar::Calendar;
pub use calendar::Span;
pub(crate) use counts::Measures;
pub use counts::{LeftOut, Tally};
pub(crate) use kind::kind_of;
pub use options::TallyOptions;
pub use rows::Row;
pub use spread::Percentiles;
pub use sum::Sum;
pub(crate) use table::push_value;
