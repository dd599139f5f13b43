//! Searching: from an input and a query to lines.
//!
//! A search is a row of stages, each in its own folder, and data passes through them once:
//!
//! 1. `plan` decides how the query meets each kind of text, and has the automaton `lift`ed from
//!    bytes to the phrases of each dictionary.
//! 2. `feed` unwraps the input and cuts it into jobs, on the calling thread.
//! 3. `scan` does the jobs on any thread. Each piece of text is searched on its own.
//! 4. `join` takes the results in order, completes the lines that span pieces, and calls the sink.
//!
//! Before the row is set up, `select` rules out the blocks that a range of times has no use for,
//! and `last` finds how little of the end of a text will do. The other files beside this one are
//! the public interface.

pub(crate) mod batch;
mod feed;
mod join;
mod last;
mod lift;
mod options;
mod plan;
mod query;
mod scan;
mod searcher;
mod select;
mod shortcuts;
mod sink;
mod sinks;
mod split;
pub(crate) mod stages;
mod stats;
#[cfg(test)]
mod tests;
pub(crate) mod zones;

pub use options::{Binary, Encoding, SearchOptions};
pub use query::Query;
pub use searcher::Searcher;
pub use sink::{Flow, Line, OwnedLine, Sink, Summary};
pub use sinks::{Counter, EachLine};
pub use stats::Stats;
