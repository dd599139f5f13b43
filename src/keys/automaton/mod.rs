//! Conditions as line automata.
//!
//! The automaton of a `test` reads one value. A machine for `words` or for a `table` follows the
//! structure of a line as its reader does, and runs that automaton on each `value` of the key. Where
//! following would take many states, as for escapes and arrays, it is unsure, and the reader decides.

mod picker;
mod table;
mod test;
mod value;
mod words;

use super::condition::{Condition, Test};
use super::dialect::Dialect;
use super::key::Key;
use crate::pattern::LineAutomaton;
pub(crate) use picker::{Pick, Picker};
use value::{Machine, Values};

/// The automaton of `condition` for lines in which `key` finds its values, or why there is none.
/// It may be wrong about the lines of which [`watch`] is unsure.
pub(crate) fn of_condition(
    condition: &Condition,
    key: &Key,
) -> Result<LineAutomaton, &'static str> {
    let by_line = matches!(*condition.test, Test::Matches(_));
    let test = test::automaton(&condition.test).ok_or("its values have no small automaton")?;
    let values = Values::new(test, by_line, condition.is_negated);
    let automaton = match key {
        Key::Extracted(_) => return Err("an extracted key is found by its expression"),
        Key::Cells(header, indexes) => {
            table::Cells { header, indexes, values: &values }.automaton()
        }
        Key::Named(name, format) => {
            words::Words::new(name, *format, &values).and_then(|it| it.automaton())
        }
    };
    automaton.ok_or("its automaton would be too large")
}

/// An automaton that is unsure of the lines of a table that may be no ordinary rows, and matches
/// the others. `None` if `dialect` has no such lines.
pub(crate) fn watch(dialect: &Dialect) -> Option<LineAutomaton> {
    let Dialect::Table(header) = dialect else { return None };
    table::watch(header)
}
