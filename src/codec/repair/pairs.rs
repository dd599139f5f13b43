//! Counting pairs of phrases, by sorting on the left one and tallying the right.

use rayon::prelude::*;

use super::grammar::{Parse, codewords};
use crate::dictionary::Rule;

/// Less work than this, in symbols, is not worth sharing between threads.
pub(super) const TASK_LEN: usize = 16 << 10;

/// Ordered from the most frequent down, with no ties.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pair {
    pub count: std::cmp::Reverse<u32>,
    pub parts: Rule,
}

/// The pairs of one share of a parse, grouped by their left phrase.
#[derive(Default)]
struct Share {
    /// Where each left phrase's group starts, and then where the last ends.
    starts: Vec<u32>,
    rights: Vec<u32>,
}

impl Share {
    fn sort(&mut self, stretches: &[Vec<u32>], phrases: usize) {
        self.starts.clear();
        self.starts.resize(phrases + 2, 0);
        let cursors = &mut self.starts[1..];
        for (_, lefts) in stretches.iter().filter_map(|stretch| stretch.split_last()) {
            lefts.iter().for_each(|&left| cursors[left as usize] += 1);
        }
        let mut total = 0;
        for cursor in cursors.iter_mut() {
            total += std::mem::replace(cursor, total);
        }
        self.rights.resize(total as usize, 0);
        let rights = &mut self.rights[..];
        // Places first and stores after, so that no store waits to learn its address.
        let mut places = Vec::new();
        for (stretch, following) in stretches.iter().filter_map(|s| Some((s, s.get(1..)?))) {
            places.clear();
            places.extend(stretch[..following.len()].iter().map(|&left| {
                cursors[left as usize] += 1;
                cursors[left as usize] - 1
            }));
            places
                .iter()
                .zip(following)
                .for_each(|(&place, &right)| rights[place as usize] = right);
        }
    }

    fn after(&self, left: usize) -> &[u32] {
        &self.rights[self.starts[left] as usize..self.starts[left + 1] as usize]
    }
}

/// Keeps its memory from one count to the next.
#[derive(Default)]
pub(super) struct PairCounter {
    shares: Vec<Share>,
}

impl PairCounter {
    /// The pairs that occur at least `floor` times, overlaps included, in no set order.
    pub fn count(&mut self, parse: &Parse, phrases: usize, floor: u32) -> Vec<Pair> {
        let most = codewords(parse) / TASK_LEN.max(2 * phrases);
        let tasks = rayon::current_num_threads().min(most).max(1);
        let share_len = parse.len().div_ceil(tasks).max(1);
        self.shares.resize_with(parse.len().div_ceil(share_len), Share::default);
        (self.shares.par_iter_mut().zip(parse.par_chunks(share_len)))
            .for_each(|(share, stretches)| share.sort(stretches, phrases));
        let tally = |task| self.tally((task..phrases).step_by(tasks), phrases, floor);
        (0..tasks).into_par_iter().map(tally).collect::<Vec<_>>().concat()
    }

    /// How often phrase `id` was the left of a pair in the last count.
    pub fn uses(&self, id: usize) -> usize {
        self.shares.iter().map(|share| share.after(id).len()).sum()
    }

    fn tally(&self, lefts: impl Iterator<Item = usize>, phrases: usize, floor: u32) -> Vec<Pair> {
        let (mut tallies, mut frequent) = (vec![0u32; phrases], Vec::new());
        let mut pairs = Vec::new();
        // Each group counts up from above all that came before, so that nothing needs clearing.
        let mut zero = 0;
        for left in lefts {
            let uses = self.uses(left) as u32;
            if uses < floor {
                continue;
            }
            for share in &self.shares {
                for &right in share.after(left) {
                    let tally = tallies[right as usize].max(zero) + 1;
                    tallies[right as usize] = tally;
                    if tally == zero + floor {
                        frequent.push(right);
                    }
                }
            }
            pairs.extend(frequent.drain(..).map(|right| Pair {
                count: std::cmp::Reverse(tallies[right as usize] - zero),
                parts: [left as u32, right],
            }));
            zero += uses;
        }
        pairs
    }
}
