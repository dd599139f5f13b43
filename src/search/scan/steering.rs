//! Scanning codewords with each field of one column read by its own outcome.
//!
//! A table reads all the fields of a column as one specimen. Here a phrase that holds a suspect is
//! split down to that field, and the automaton is *steered* over it. So a condition on a number in
//! a column is decided with no line decoded.

use super::choice::Wanted;
use super::fields::total;
use super::hits::descend;
use crate::bits::Symbol;
use crate::dictionary::Dictionary;
use crate::error::Corruption;
use crate::search::lift::{Blurred, GROUP, Tally};

/// The suspects of one column: their ordinals in it, which ascend, and their outcomes.
#[derive(Clone, Copy)]
pub(super) struct Steering<'a> {
    pub blurred: &'a Blurred,
    pub column: usize,
    pub ordinals: &'a [u32],
    pub outcomes: &'a [u8],
}

impl Steering<'_> {
    /// Scans the `symbols` of a piece from `start`, lists the lines that add to the counts under
    /// `mask`, and returns how many lines are selected. `tallies` are from the same scan unsteered.
    pub fn scan<S: Symbol>(
        self,
        dictionary: &Dictionary,
        (symbols, text_len): (&[S], u32),
        (start, tallies): (Tally, &[Tally]),
        mask: u64,
        hits: &mut Vec<Wanted>,
    ) -> Result<u64, Corruption> {
        let table = &self.blurred.table;
        let census = dictionary.fields_of(self.column);
        let mut suspects = self.ordinals.iter().map(|&it| u64::from(it)).zip(self.outcomes);
        let mut advance = || suspects.next().unwrap_or((u64::MAX, &0));
        let mut next = advance();
        let (mut fields, mut line, mut selected) = (0, 0, 0);
        // A descent can take a step for each byte, and the piece's length has not been checked.
        let mut room = text_len;
        let (mut later, mut stack) = (Vec::new(), Vec::new());
        hits.clear();
        let mut state = start;
        let mut index = 0;
        while let Some(symbol) = symbols.get(index) {
            // A group without suspects is as the unsteered scan found it, if it is entered alike.
            if index % GROUP == 0
                && let Some(group) = symbols[index..].first_chunk()
                && let count = u64::from(total(group, |id| census[id]))
                && let tally = tallies[index / GROUP]
                && fields + count <= next.0
                && !tally.has(mask)
                && state == (index / GROUP).checked_sub(1).map_or(start, |it| tallies[it].state())
            {
                (state, fields, line) = (tally.state(), fields + count, line + tally.newlines());
                selected += u64::from(tally.hits());
                index += GROUP;
                continue;
            }
            index += 1;
            let mut id = symbol.index() as u32;
            let step = table.step(state, id as usize);
            let count = u64::from(census[id as usize]);
            if fields + count <= next.0 && !step.has(mask) {
                (state, fields, line) = (step.state(), fields + count, line + step.newlines());
                selected += u64::from(step.hits());
                continue;
            }
            let len = dictionary.extents()[id as usize].len;
            room = room.checked_sub(len.into()).ok_or(Corruption::Counts)?;
            loop {
                let count = u64::from(census[id as usize]);
                if fields + count <= next.0 {
                    let step = table.step(state, id as usize);
                    if step.has(mask) {
                        stack.push(id);
                        descend((table, dictionary), &mut stack, state, line, mask, hits);
                    }
                    (state, line) = (step.state(), line + step.newlines());
                    selected += u64::from(step.hits());
                } else if let Some([left, right]) = dictionary.parts(id) {
                    later.push(right);
                    id = left;
                    continue;
                } else {
                    state = self.blurred.after_field(state, self.column, *next.1);
                    next = advance();
                }
                fields += count;
                let Some(right) = later.pop() else { break };
                id = right;
            }
        }
        if next.0 == u64::MAX { Ok(selected) } else { Err(Corruption::Column) }
    }
}
