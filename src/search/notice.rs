//! Why the results of a search may not be what its user meant.

use std::fmt;
use std::time::SystemTime;

use crate::time::Zone;

/// Something about an input that is no error, but that its user should hear of.
///
/// It displays as a sentence that names options as the `vfgrep` command does.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notice {
    /// The search goes by time, and the input has text but no timestamp.
    #[non_exhaustive]
    NoTimestamp {
        /// The values of [`TimeFormat`](crate::time::TimeFormat) that would fit its first lines.
        forms: Vec<String>,
    },
    /// No line has a timestamp in the form that was given.
    FormNotFound,
    /// No line is in the range of times.
    OutsideRange {
        /// The earliest time of a line, in whole seconds.
        first: SystemTime,
        /// The latest.
        last: SystemTime,
    },
    /// Timestamps name their zone by an abbreviation that has several meanings, none of them the
    /// zone of the log. They are taken to be in that zone.
    #[non_exhaustive]
    AmbiguousZone {
        /// Such as `CST`.
        abbreviation: &'static str,
    },
    /// A timestamp with no year is on 29 February, and the year that it should be in has no such day.
    #[non_exhaustive]
    LeapDay {
        /// That year.
        year: i16,
    },
    /// The input has members, so it is searched once and not followed.
    NotFollowed,
    /// No file has the name that is followed, yet.
    Missing,
}

impl fmt::Display for Notice {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NoTimestamp { forms } => {
                out.write_str(
                    "no timestamp found; give the form of its timestamps with --time-format",
                )?;
                let words = std::iter::once(":").chain(std::iter::repeat(" or"));
                words.zip(forms).try_for_each(|(word, form)| write!(out, "{word} '{form}'"))
            }
            Self::FormNotFound => {
                out.write_str("no timestamp has the form given with --time-format")
            }
            Self::OutsideRange { first, last } => {
                let [first, last] = [first, last].map(|&time| Zone::default().show(time));
                write!(
                    out,
                    "no line is in the range of times; the text runs from {first} to {last}"
                )
            }
            Self::AmbiguousZone { abbreviation } => write!(
                out,
                "{abbreviation} can mean several zones, so it is ignored; name the log's zone with --log-zone"
            ),
            Self::LeapDay { year } => write!(
                out,
                "a line is from 29 February, which {year} does not have; give the log's year with --year"
            ),
            Self::NotFollowed => {
                out.write_str("a file of members cannot be followed, so it is read once")
            }
            Self::Missing => out.write_str("no such file yet; waiting for it"),
        }
    }
}
