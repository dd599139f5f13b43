//! How many fields of each column a phrase holds.
//!
//! The `n`th field of a column in a piece has that column's `n`th value. So to go between a
//! codeword and a value without decoding what comes before, a search adds these counts up: for one
//! column, or for a *band* of columns at once.

use std::array::from_fn;
use std::sync::OnceLock;

use super::{BYTES, Dictionary};
use crate::bits::Symbol;
use crate::fields::{Column, Layout, MAX_COLUMNS};

/// Columns are counted this many at a time.
pub(crate) const BAND: usize = 16;

/// The rows of so many phrases can be added up in sixteen bits.
pub(crate) const MAX_BATCH: usize = 128;

/// A count for each column of a band.
pub(crate) type Counts = [u32; BAND];

/// The counts of one phrase. They are kept small, since each codeword loads a row from anywhere in
/// the table.
type Row = [u8; BAND];
/// The row of a phrase that has too many fields for one. Its parts have to be counted instead.
const FULL: Row = [u8::MAX; BAND];

/// The counts of every phrase, worked out when first needed.
#[derive(Debug)]
pub(super) struct Census {
    /// For each pair of bands, the rows of a phrase side by side, so that they cost one cache miss.
    bands: [OnceLock<Vec<Row>>; MAX_COLUMNS / BAND / 2],
    columns: [OnceLock<Vec<u16>>; MAX_COLUMNS],
}

impl Default for Census {
    fn default() -> Self {
        Self { bands: Default::default(), columns: from_fn(|_| OnceLock::new()) }
    }
}

impl Dictionary {
    fn columns(&self) -> &[Column] {
        self.layout().map_or(&[], Layout::columns)
    }

    /// For every phrase, how many fields it has of `column`. None has more than it has bytes.
    pub fn fields_of(&self, column: usize) -> &[u16] {
        self.census.columns[column].get_or_init(|| {
            let mut counts = vec![0; self.len()];
            counts[usize::from(self.columns()[column].stand_in)] = 1;
            for (id, &[left, right]) in (BYTES as usize..).zip(&self.rules) {
                counts[id] = counts[left as usize] + counts[right as usize];
            }
            counts
        })
    }

    /// The counts for the columns from `band * BAND` on, of which there must be some.
    pub fn band(&self, band: usize) -> Band<'_> {
        let columns = &self.columns()[band / 2 * 2 * BAND..];
        let columns = &columns[..columns.len().min(2 * BAND)];
        let rows = self.census.bands[band / 2].get_or_init(|| self.rows(columns));
        Band { dictionary: self, rows: &rows[band % 2..], width: columns.len().div_ceil(BAND) }
    }

    /// For every phrase, its rows for these `columns`.
    fn rows(&self, columns: &[Column]) -> Vec<Row> {
        let width = columns.len().div_ceil(BAND);
        let mut rows = vec![[0; BAND]; self.len() * width];
        for (index, column) in columns.iter().enumerate() {
            rows[usize::from(column.stand_in) * width + index / BAND][index % BAND] = 1;
        }
        for (id, rule) in (BYTES as usize..).zip(&self.rules) {
            for band in 0..width {
                let [left, right]: [Row; 2] = rule.map(|part| rows[part as usize * width + band]);
                let row: Row = from_fn(|lane| left[lane].saturating_add(right[lane]));
                // No count is kept that has its top bit set, which is quick to test for.
                let fits = u128::from_ne_bytes(row) & u128::from_ne_bytes([0x80; BAND]) == 0;
                rows[id * width + band] = if fits { row } else { FULL };
            }
        }
        rows
    }
}

/// The counts of a dictionary's phrases for one band of columns.
#[derive(Clone, Copy)]
pub(crate) struct Band<'d> {
    dictionary: &'d Dictionary,
    /// The row of phrase `id` is at `id * width`.
    rows: &'d [Row],
    width: usize,
}

impl Band<'_> {
    /// Adds the fields of phrase `id` to `sum`, in wrapping arithmetic.
    #[inline(always)]
    pub fn add(self, sum: &mut Counts, id: u32) {
        match &self.rows[id as usize * self.width] {
            row if row[0] == FULL[0] => self.add_parts(sum, id),
            row => add_row(sum, row),
        }
    }

    #[cold]
    fn add_parts(self, sum: &mut Counts, id: u32) {
        let mut pending = vec![id];
        while let Some(id) = pending.pop() {
            match &self.rows[id as usize * self.width] {
                &FULL => pending.extend(self.dictionary.parts(id).into_iter().flatten()),
                row => add_row(sum, row),
            }
        }
    }

    /// Adds the fields of `symbols`, of which there are at most [`MAX_BATCH`], to `sum`.
    #[inline(always)]
    pub fn add_all<S: Symbol>(self, sum: &mut Counts, symbols: &[S]) {
        let mut quick = [0u16; BAND];
        let mut first_lanes = 0;
        for symbol in symbols {
            let row = &self.rows[symbol.index() * self.width];
            for lane in 0..BAND {
                quick[lane] += u16::from(row[lane]);
            }
            first_lanes |= row[0];
        }
        match first_lanes == FULL[0] {
            true => symbols.iter().for_each(|symbol| self.add(sum, symbol.index() as u32)),
            false => add_row(sum, &quick),
        }
    }

    /// Adds the fields of `symbols` to `sum`, and writes to `sums` what it is before each of them.
    #[inline(always)]
    pub fn add_up<S: Symbol>(self, sum: &mut Counts, symbols: &[S], sums: &mut [Counts]) {
        // This loop does not branch on what it loads, so that its cache misses overlap.
        let mut quick = *sum;
        let mut first_lanes = 0;
        for (before, symbol) in sums.iter_mut().zip(symbols) {
            *before = quick;
            let row = &self.rows[symbol.index() * self.width];
            add_row(&mut quick, row);
            first_lanes |= row[0];
        }
        if first_lanes != FULL[0] {
            *sum = quick;
            return;
        }
        for (before, symbol) in sums.iter_mut().zip(symbols) {
            *before = *sum;
            self.add(sum, symbol.index() as u32);
        }
    }
}

#[inline(always)]
fn add_row<N: Copy + Into<u32>>(sum: &mut Counts, row: &[N; BAND]) {
    for lane in 0..BAND {
        sum[lane] = sum[lane].wrapping_add(row[lane].into());
    }
}
