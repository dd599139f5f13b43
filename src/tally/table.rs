//! Numbering the distinct labels of a tally's rows.
//!
//! A *label* is the start of a row's span, if there is one, and then its values.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::bits::{Fields, put_varint};

/// Appends a `value` to a label. Each has its length before it, but for the last.
#[inline]
pub(crate) fn push_value(label: &mut Vec<u8>, value: &[u8], is_last: bool) {
    if !is_last {
        put_varint(label, value.len() as u64);
    }
    label.extend_from_slice(value);
}

/// The `count` values that [`push_value`] has put in `label`.
pub(super) fn values_of(label: &[u8], count: usize) -> impl Iterator<Item = &[u8]> {
    let mut rest = Fields(label);
    (1..=count).map(move |number| {
        let len = if number == count { Ok(rest.0.len()) } else { rest.bounded(label.len()) };
        len.and_then(|len| rest.bytes(len)).unwrap_or_default()
    })
}

/// The labels lie end to end, so that millions of short ones take little more than their bytes.
#[derive(Clone, Default)]
pub(super) struct Table {
    text: Vec<u8>,
    ends: Vec<usize>,
    /// The number of each label, with its hash.
    numbers: HashTable<(u32, u32)>,
    /// It is seeded at random, since strangers write what logs hold.
    hasher: DefaultHashBuilder,
}

/// Spreads a stored hash over the bits that the table looks at.
fn widened(hash: u32) -> u64 {
    u64::from(hash) * (1 << 32 | 1)
}

impl Table {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn label(&self, number: usize) -> &[u8] {
        &self.text[number.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[number]]
    }

    /// The number of `label`, which is the next one if it is new.
    #[inline]
    pub fn number(&mut self, label: &[u8]) -> usize {
        let hash = self.hasher.hash_one(label) as u32;
        let is_it =
            |&(number, own): &(u32, u32)| own == hash && self.label(number as usize) == label;
        if let Some(&(number, _)) = self.numbers.find(widened(hash), is_it) {
            return number as usize;
        }
        self.numbers
            .insert_unique(widened(hash), (self.ends.len() as u32, hash), |it| widened(it.1));
        self.text.extend_from_slice(label);
        self.ends.push(self.text.len());
        self.len() - 1
    }

    /// About how many bytes of memory it takes.
    pub fn weight(&self) -> usize {
        self.text.len() + size_of_val(&self.ends[..]) + self.numbers.allocation_size()
    }
}
