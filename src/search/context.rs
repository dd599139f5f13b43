//! What all the threads of a search share.

use std::ops::Range;
use std::sync::OnceLock;

use super::lift::Recipe;
use super::options::{Binary, SearchOptions};
use super::plan::Plan;
use super::query::Query;
use super::table::Table;
use crate::buffers::Buffers;
use crate::error::Result;

#[derive(Debug)]
pub(super) struct Context {
    pub query: Query,
    /// With the options that others make pointless turned off.
    pub options: SearchOptions,
    pub terminator: u8,
    pub invert: bool,
    byte_table: OnceLock<Option<Table>>,
    pub buffers: Buffers,
}

impl Context {
    pub fn new(query: &Query, options: &SearchOptions) -> Self {
        let mut options = options.clone();
        if !options.lines {
            (options.line_numbers, options.offsets, options.spans) = (false, false, false);
            (options.before, options.after) = (0, 0);
        }
        options.line_numbers |= options.before > 0 || options.after > 0;
        if query.0.options.null_data {
            options.binary = Binary::Text;
        }
        Self {
            query: query.clone(),
            options,
            terminator: query.0.options.terminator(),
            invert: query.0.options.invert,
            byte_table: OnceLock::new(),
            buffers: Buffers::default(),
        }
    }

    pub fn has_context(&self) -> bool {
        self.options.before > 0 || self.options.after > 0
    }

    /// No piece needs to give more selected lines than this.
    pub fn max_count(&self) -> u64 {
        self.options.max_count.unwrap_or(u64::MAX)
    }

    /// What to build tables from, if the plan has an automaton.
    pub fn recipe(&self) -> Option<Recipe<'_>> {
        let automaton = Plan::choose(&self.query.0).automaton()?;
        let (terminator, invert, kernel) = (self.terminator, self.invert, self.options.kernel);
        // Lines are found by their newlines, be it to hand them out or to check them.
        let newlines = self.options.lines || !automaton.is_exact();
        Some(Recipe { automaton, terminator, invert, newlines, kernel })
    }

    /// The table for scanning bytes as if they were codewords.
    pub fn byte_table(&self) -> Option<&Table> {
        self.byte_table
            .get_or_init(|| Recipe { newlines: false, ..self.recipe()? }.for_bytes())
            .as_ref()
    }

    /// Whether `line` is selected, going by its text.
    pub fn selects(&self, line: &[u8]) -> Result<bool> {
        Ok(self.query.0.matcher.is_match(line)? != self.invert)
    }

    /// Appends the matches in `line`, if they are wanted and it is a line that can have any.
    pub fn spans(&self, line: &[u8], selected: bool, spans: &mut Vec<Range<usize>>) -> Result<()> {
        if self.options.spans && selected != self.invert {
            self.query.0.matcher.spans(line, spans)?;
        }
        Ok(())
    }
}
