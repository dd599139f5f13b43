//! The iteration of Yamamoto, Tsuchihashi and Honda, which optimises the trees one at a time.
//!
//! Given a penalty for moving to each tree, the best of every tree can be found on its own. Those
//! trees imply new penalties, and when the penalties stay as they were the code is optimal.
//!
//! Only the writer uses floating point, and only operations that every machine rounds alike.

use super::search;
use super::tree::Place;
use crate::codec::alphabet::Alphabet;

/// Penalties that move by less than this, in bits, have stayed as they were.
const SETTLED: f64 = 1e-10;
/// Three or four rounds are usual. Rounding could make two equally good codes alternate for ever.
const MAX_ROUNDS: usize = 32;
/// The penalty of tree `k` if the code were ideal: -log2(1 - 2^-(k+1)), what its spine wastes.
const FIRST_PENALTIES: [f64; 4] = [0.0, 0.415, 0.193, 0.093];

pub(super) fn probabilities(alphabet: &Alphabet) -> Vec<f64> {
    let total = alphabet.total() as f64;
    alphabet.counts.iter().map(|&count| f64::from(count) / total).collect()
}

/// A lower bound, in bits, on the entropy of the whole text as independent bytes.
pub(super) fn entropy_floor(alphabet: &Alphabet) -> usize {
    let total = alphabet.total();
    let scaled = |&count: &u32| {
        // Squaring a number doubles its logarithm, which brings out one more binary digit.
        let (mut ratio, mut log) = (total as f64 / f64::from(count), 0);
        for digit in (0..=16).rev() {
            while ratio >= 2.0 {
                (ratio, log) = (ratio / 2.0, log + (1 << digit));
            }
            ratio *= ratio;
        }
        u64::from(count) * log
    };
    (alphabet.counts.iter().map(scaled).sum::<u64>() >> 16) as usize
}

/// The best code with `count` trees, and its mean codeword length.
pub(super) fn trees(weights: &[f64], count: usize) -> (Vec<Vec<Place>>, f64) {
    let mut penalties = FIRST_PENALTIES[..count].to_vec();
    let mut best = (Vec::new(), f64::INFINITY);
    for _ in 0..MAX_ROUNDS {
        let trees = match penalties[..] {
            [_, penalty] => search::two_trees(weights, penalty),
            _ => search::any_trees(weights, &penalties),
        };
        let (mean_len, implied) = evaluate(weights, &trees);
        if mean_len < best.1 {
            best = (trees, mean_len);
        }
        if penalties.iter().zip(&implied).all(|(old, new)| (old - new).abs() < SETTLED) {
            break;
        }
        penalties = implied;
    }
    best
}

/// The mean codeword length of a code, and the penalty of each tree.
///
/// They solve, for every tree: mean + its penalty = its own mean length + the next tree's expected
/// penalty. Tree 0 has no penalty, so the mean takes its place among the unknowns.
pub(super) fn evaluate(weights: &[f64], trees: &[Vec<Place>]) -> (f64, Vec<f64>) {
    let count = trees.len();
    let mut rows = vec![vec![0.0; count + 1]; count];
    for (index, (row, places)) in rows.iter_mut().zip(trees).enumerate() {
        row[index] = 1.0;
        for (place, weight) in places.iter().zip(weights) {
            row[place.degree] -= weight;
            row[count] += weight * place.depth as f64;
        }
        row[0] = 1.0;
    }
    // Every tree has a leaf, so every tree leads to tree 0, and there is exactly one solution.
    for column in 0..count {
        rows[column..].sort_by(|a, b| b[column].abs().total_cmp(&a[column].abs()));
        let pivot: Vec<f64> = rows[column].iter().map(|cell| cell / rows[column][column]).collect();
        for row in &mut rows {
            let factor = row[column];
            row.iter_mut().zip(&pivot).for_each(|(cell, pivot)| *cell -= factor * pivot);
        }
        rows[column] = pivot;
    }
    let mut penalties: Vec<f64> = rows.iter().map(|row| row[count]).collect();
    (std::mem::take(&mut penalties[0]), penalties)
}
