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
        formats: Vec<String>,
    },
    /// No line has a timestamp in the form that was given.
    TimeFormatNotFound,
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
    /// A timestamp with no year is on 29 February, and the year that it should be in has no such
    /// day.
    #[non_exhaustive]
    LeapDay {
        /// That year.
        year: i16,
    },
    /// No line that was searched has a value for a key that was asked for.
    #[non_exhaustive]
    NoKey {
        /// That key.
        key: String,
        /// Some of the keys that the lines do have.
        seen: Vec<String>,
    },
    /// A condition compares a key with a number, and none of its values is one.
    #[non_exhaustive]
    NoNumber {
        /// That key.
        key: String,
        /// One of its values.
        value: String,
    },
    /// A table has spaces after its separators, and they count as part of its values.
    SpacedCells,
    /// Rows or objects end with a carriage return alone, so they are all in one line.
    LoneCarriageReturn,
    /// A quoted cell of a table holds a newline. Each line is taken for a row all the same.
    NewlineInCell,
    /// Records are selected, and no line of a member starts one.
    NoRecordStart,
    /// A record is too long to be held, so it is judged and handed out in parts.
    RecordTooLong,
    /// The input has members, so it is searched once and not followed.
    NotFollowed,
    /// No file has the name that is followed, yet.
    NoSuchFile,
}

impl fmt::Display for Notice {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NoTimestamp { formats } => {
                out.write_str(
                    "no timestamp found; give the form of its timestamps with --time-format",
                )?;
                let words = std::iter::once(":").chain(std::iter::repeat(" or"));
                words.zip(formats).try_for_each(|(word, form)| write!(out, "{word} '{form}'"))
            }
            Self::TimeFormatNotFound => {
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
            Self::NoKey { key, seen } if seen.is_empty() => write!(
                out,
                "no line has the key '{key}', or any other; see --log-format and --extract"
            ),
            Self::NoKey { key, seen } => {
                write!(out, "no line has a value for the key '{key}'; keys seen: {}", seen.join(", "))
            }
            Self::NoNumber { key, value } => {
                write!(out, "no line has a number for the key '{key}'; one value is {value:?}")
            }
            Self::SpacedCells => {
                out.write_str("the table has spaces after its separators, which count as part of its values")
            }
            Self::LoneCarriageReturn => {
                out.write_str("rows end with a carriage return and no newline, so they are taken for one line")
            }
            Self::NewlineInCell => out.write_str(
                "a quoted cell holds a newline, but each line is taken for a row, so some may be missed",
            ),
            Self::NoRecordStart => out.write_str(
                "no line starts a record, so all the text is one; say where they start with --records=START",
            ),
            Self::RecordTooLong => {
                out.write_str("a record is longer than 64 MiB, so it is taken for several")
            }
            Self::NotFollowed => {
                out.write_str("a file of members cannot be followed, so it is read once")
            }
            Self::NoSuchFile => out.write_str("no such file yet; waiting for it"),
        }
    }
}
