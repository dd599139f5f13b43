//! Searching: from an input and a query to lines.
//!
//! `containers` and `blocks` cut the input into jobs. Threads search each piece on its own, with
//! `codewords` or `text`. Back on the calling thread, `report` and `member` join the results.

mod blocks;
mod carry;
mod codewords;
mod compose;
mod containers;
mod context;
mod feed;
mod found;
mod job;
mod lift;
mod lifted;
mod line_ends;
mod marks;
mod member;
mod options;
mod plan;
mod query;
mod report;
mod ruler;
mod searcher;
mod sink;
#[cfg(feature = "index")]
mod skip;
mod split;
pub(crate) mod stages;
mod stats;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod window;

pub use options::{Binary, Encoding, SearchOptions};
pub use query::Query;
pub use searcher::Searcher;
pub use sink::{Flow, Line, Sink, Summary};
pub use stats::Stats;
