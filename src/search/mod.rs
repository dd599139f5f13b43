//! Searching: from an input and a query to lines.
//!
//! A search is a row of stages, each in its own folder, and data passes through them once:
//!
//! 1. `plan` decides how the query meets each kind of text, and has the automaton `lift`ed from
//!    bytes to the phrases of each dictionary.
//! 2. `feed` unwraps the input and cuts it into jobs, on the calling thread.
//! 3. `scan` does the jobs on any thread. Each piece of text is searched on its own.
//! 4. `join` takes the results in order, completes the lines that span pieces, and settles which
//!    are handed out. The thread that scanned them does so in its turn, and may `collect` them.
//!
//! What comes out is a list of each `call` of the sink. A single search makes them at once. With
//! `many` inputs they wait for their turn, `merge` orders them by time, and `follow` takes them
//! from searches that pause. Before the row is set up, `seek` rules out text that is of no use.

mod batch;
mod call;
mod collect;
mod feed;
#[cfg(all(feature = "files", unix))]
mod follow;
mod input;
mod join;
mod lift;
mod line;
mod many;
#[cfg(all(feature = "files", unix))]
mod merge;
mod notice;
mod open;
mod options;
mod plan;
mod query;
mod run;
mod scan;
mod searcher;
mod seek;
mod shortcuts;
mod sink;
mod sinks;
mod split;
pub(crate) mod stages;
mod stats;
mod tally;
#[cfg(test)]
mod tests;

pub use collect::{Collector, Lines, Origin, Part};
pub use input::SearchInput;
pub use line::{Line, OwnedLine};
pub use notice::Notice;
pub use options::{Binary, SearchOptions};
pub use query::Query;
pub use searcher::Searcher;
pub use sink::{Flow, Sink, Summary};
pub use sinks::{Counter, EachLine};
pub use stats::Stats;
