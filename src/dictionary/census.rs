//! How many fields of each column a phrase holds.
//!
//! The `n`th field of a column in a piece has that column's `n`th value. So to go between a
//! codeword and a value without decoding what comes before, a search adds these counts up.

use std::sync::OnceLock;

use super::{BYTES, Rule};
use crate::fields::{Column, MAX_COLUMNS};

/// Columns are counted this many at a time, which is one vector addition.
pub(crate) const BAND: usize = 8;

/// The counts of one phrase for one band of columns. None exceeds the phrase's length.
pub(crate) type Counts = [u16; BAND];

/// For each band, the counts of every phrase, worked out when first needed.
#[derive(Debug, Default)]
pub(super) struct Census([OnceLock<Vec<Counts>>; MAX_COLUMNS / BAND]);

impl Census {
    pub fn band(&self, band: usize, columns: &[Column], rules: &[Rule]) -> &[Counts] {
        self.0[band].get_or_init(|| {
            let mut counts = vec![[0; BAND]; BYTES as usize + rules.len()];
            for (lane, column) in columns.iter().skip(band * BAND).take(BAND).enumerate() {
                counts[usize::from(column.stand_in)][lane] = 1;
            }
            for (id, rule) in (BYTES as usize..).zip(rules) {
                let [left, right] = rule.map(|part| counts[part as usize]);
                counts[id] = std::array::from_fn(|lane| left[lane] + right[lane]);
            }
            counts
        })
    }
}
