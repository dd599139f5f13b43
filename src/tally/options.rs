//! What to count by.

use super::calendar::Span;
use crate::time::Zone;

/// What the rows of a tally are, and what they hold. Start from `default()` and set what differs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TallyOptions {
    /// There is a row for each combination of values of these [keys](crate::Condition). Three are
    /// built in: `@match` is each match of the main patterns, `@file` the input and any member, and
    /// `@kind` the line without its timestamp and with its numbers, ids and addresses masked.
    pub keys: Vec<String>,
    /// Also add up the numbers of this key, and order the rows by that.
    pub sum: Option<String>,
    /// Also find the percentiles of the numbers of this key.
    pub percentiles: Option<String>,
    /// Have rows for each span of time, empty ones included.
    pub histogram: Option<Span>,
    /// The zone whose calendar the spans follow. The default is the local zone.
    pub zone: Zone,
}
