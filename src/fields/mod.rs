//! Fields: the timestamps, counters and ids of a text, kept apart from the rest of it.
//!
//! A grammar cannot learn what is new in every line. So the writer lifts such *fields* out into
//! *columns*, and leaves a *skeleton* in which one stand-in byte marks each field's place:
//!
//! ```text
//! 2015-10-17 15:37:56,547 INFO task 4417 done    ->    <1> INFO task <2> done
//! ```
//!
//! All the fields of a column have one `shape`, which fixes their length, so lines and offsets can
//! be counted with no column read. The `layout` lists the columns, and is part of the dictionary.
//!
//! To write, `learn` chooses a layout and a `rule` for each column from a sample, and `extract`
//! applies them. Each piece has its own columns of `numbers` and `ids`. To read, the skeleton is
//! decoded with a *blank* of the right length for each field, and a `reader` of the columns has
//! the fields `spell`ed out and put into the `blanks`.

mod blanks;
mod extract;
mod ids;
mod layout;
mod learn;
mod numbers;
mod reader;
mod rule;
mod shape;
mod spell;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use extract::{Extracted, Extractor};
pub(crate) use ids::{Ids, SYMBOLS_AT_ONCE};
pub(crate) use layout::{Column, Layout, MAX_COLUMNS};
pub(crate) use learn::{Effort, learn};
pub(crate) use numbers::Numbers;
pub(crate) use reader::{Reader, Scratch, Values};
pub(crate) use shape::{Alphabet, Shape};
pub(crate) use spell::{spell_ids, spell_numbers};

/// The indexes of the bits that are set in `mask`, lowest first.
#[inline(always)]
pub(crate) fn ones(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lowest
    })
}
