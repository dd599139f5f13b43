//! How to search, as opposed to what for.

use crate::input::{Encoding, MemberFilter};
use crate::kernel::Kernel;
use crate::time::TimeOptions;

/// What to do with text that holds a NUL byte.
///
/// A NUL in the first 96 KiB makes a whole member binary; a later one, the rest of it from the
/// line that holds it. With NUL as the line terminator, nothing is binary.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Binary {
    /// Search it like any text, as `grep -a`.
    #[default]
    Text,
    /// As grep does by default: NULs end lines, and lines are counted but not handed out.
    Detect,
    /// Take it to have no selected lines, as `grep -I`.
    Skip,
}

/// How a [`Searcher`](crate::Searcher) works. Start from `default()` and set what differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SearchOptions {
    /// Hand out the lines (the default). Without this they are only counted, which decodes nothing.
    pub lines: bool,
    /// Give each line its number (the default). Context implies it.
    pub line_numbers: bool,
    /// Give each line its offset (the default). In an archive this takes a second pass.
    pub offsets: bool,
    /// Find the matches within each line.
    pub spans: bool,
    /// With `spans`, also those of the patterns of [`Query::and`](crate::Query::and). Matches that
    /// overlap are joined.
    pub all_spans: bool,
    /// The most matches that [`Line::spans`](crate::Line::spans) holds for one line; no limit by
    /// default. [`Query::find_matches`](crate::Query::find_matches) gives the rest.
    pub max_spans: usize,
    /// Lines of context before each selected line.
    pub before: u64,
    /// Lines of context after each selected line.
    pub after: u64,
    /// Leave a member after this many selected lines and their context.
    pub max_count: Option<u64>,
    /// Select only the last so many of the lines that each member would give. They are handed out
    /// when it ends. An archive or a plain file is read only as far back as is needed.
    pub last: Option<u64>,
    /// Select only lines in this range of times. Context may lie outside it.
    pub time: Option<TimeOptions>,
    /// With [`time`](Self::time), give each line its time (the default). In an archive, a line that
    /// has no timestamp of its own then has its whole piece decoded.
    pub line_times: bool,
    /// What to do with text that holds a NUL.
    pub binary: Binary,
    /// How the text is encoded.
    pub encoding: Encoding,
    /// Which members of `.vf`, tar and zip files to search; by default, all. The globs apply at
    /// every depth, and a member whose name is that of such a file is looked into unless a glob
    /// leaves it out.
    pub members: MemberFilter,
    /// Report every member (the default). Without this, a search that uses an index may leave out
    /// named members that have no selected line, which is much quicker in an archive of many.
    pub every_member: bool,
    /// How many threads to use; 0, the default, means one for each core.
    pub threads: usize,
    /// Tests set this to run every kernel.
    pub(crate) kernel: Kernel,
}

impl Default for SearchOptions {
    fn default() -> Self {
        Self {
            lines: true,
            line_numbers: true,
            offsets: true,
            spans: false,
            all_spans: false,
            max_spans: usize::MAX,
            before: 0,
            after: 0,
            max_count: None,
            last: None,
            time: None,
            line_times: true,
            binary: Binary::Text,
            encoding: Encoding::AUTO,
            members: MemberFilter::default(),
            every_member: true,
            threads: 0,
            kernel: Kernel::default(),
        }
    }
}
