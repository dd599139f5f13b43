//! A column of numbers, as one piece stores it.
//!
//! It starts with its least and greatest value, which is all that most searches read. The values
//! follow as *ranks*: `value = least + step * rank`. Ranks are either packed at a fixed width, or
//! written as `tokens` under a `prefix` code, which suits values that rise, repeat or are skewed.

mod decode;
mod encode;
mod prefix;
mod runs;
mod tokens;

use std::ops::RangeInclusive;

use crate::bits::{Fields, wide_field};
use crate::error::Corruption;
pub(super) use decode::Table;
pub(super) use encode::Encoder;
pub(crate) use runs::Runs;

/// The coding byte of a column whose ranks are packed at a fixed width. Any other value says which
/// kinds of token the column has, and their precision.
const PACKED: u8 = 0;

/// A column of numbers whose header has been read and checked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Numbers<'a> {
    count: usize,
    least: u64,
    /// The greatest rank.
    top: u64,
    step: u64,
    coding: u8,
    data: &'a [u8],
}

/// The bits of a packed rank.
fn width_of(top: u64) -> usize {
    (u64::BITS - top.leading_zeros()) as usize
}

impl<'a> Numbers<'a> {
    /// Opens the untrusted `bytes` of a column of `count` numbers, all of which are below `limit`.
    pub(super) fn open(bytes: &'a [u8], count: usize, limit: u64) -> Result<Self, Corruption> {
        let mut fields = Fields(bytes);
        let least = fields.varint()?;
        let top = fields.varint()?;
        let (step, coding) =
            if top == 0 { (1, PACKED) } else { (fields.varint()?, fields.byte()?) };
        let greatest = top.checked_mul(step).and_then(|spread| spread.checked_add(least));
        let valid = step > 0
            && greatest.is_some_and(|greatest| greatest < limit)
            && (coding != PACKED || fields.0.len() == (count * width_of(top)).div_ceil(8));
        let numbers = Self { count, least, top, step, coding, data: fields.0 };
        if valid { Ok(numbers) } else { Err(Corruption::Column) }
    }

    /// No value is outside this range.
    pub fn range(&self) -> RangeInclusive<u64> {
        self.least..=self.least + self.top * self.step
    }

    /// Makes `runs` hold at least the first `wanted` values, which is no more than there are.
    #[inline(always)]
    pub(super) fn read(
        &self,
        wanted: usize,
        table: &mut Table,
        runs: &mut Runs,
    ) -> Result<(), Corruption> {
        if self.coding != PACKED {
            table.decode(self.coding, self.data, self.count, wanted, runs)?;
        } else if self.top == 0 {
            runs.room(0).1[0] = self.count as u32;
            runs.keep(1);
        } else {
            let width = width_of(self.top);
            let (ranks, ends) = runs.room(wanted);
            for (index, (rank, end)) in ranks[1..].iter_mut().zip(&mut ends[1..]).enumerate() {
                *rank = wide_field(self.data, index * width, width);
                *end = index as u32 + 1;
            }
            runs.keep(wanted + 1);
        }
        self.to_values(runs.values_mut())
    }

    /// Replaces each of `ordinals`, all below the count, with its value, if the ranks are packed.
    /// Returns whether they are.
    #[inline(always)]
    pub(super) fn pick_packed(&self, ordinals: &mut [u64]) -> Result<bool, Corruption> {
        if self.coding != PACKED {
            return Ok(false);
        }
        let width = width_of(self.top);
        ordinals.iter_mut().for_each(|at| *at = wide_field(self.data, *at as usize * width, width));
        self.to_values(ordinals).map(|()| true)
    }

    /// Turns untrusted `ranks` into values.
    #[inline(always)]
    fn to_values(self, ranks: &mut [u64]) -> Result<(), Corruption> {
        // `top` is below 2^63, so a rank above it has the top bit set in `rank` or in `top - rank`.
        let mut excess = 0;
        for rank in ranks {
            excess |= *rank | self.top.wrapping_sub(*rank);
            *rank = rank.wrapping_mul(self.step).wrapping_add(self.least);
        }
        if excess >> 63 == 0 { Ok(()) } else { Err(Corruption::Column) }
    }
}
