//! Why the results of a search may not be what its user meant.

use std::fmt;

/// Something about an input that is no error, but that its user should hear of.
///
/// It displays as a sentence that names options as the `vfgrep` command does.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notice {
    /// The search goes by time, and the input has text but no timestamp.
    #[non_exhaustive]
    NoTimestamp {},
    /// The input has members, so it is searched once and not followed.
    NotFollowed,
    /// No file has the name that is followed, yet.
    Missing,
}

impl fmt::Display for Notice {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NoTimestamp {} => out.write_str(
                "no timestamp found; give the form of its timestamps with --time-format",
            ),
            Self::NotFollowed => {
                out.write_str("a file of members cannot be followed, so it is read once")
            }
            Self::Missing => out.write_str("no such file yet; waiting for it"),
        }
    }
}
