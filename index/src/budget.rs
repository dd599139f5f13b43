//! Sharing a part's room among the families of grams.

use crate::extract::{Recent, sample};
use crate::gram::{FAMILIES, Levels, NO_RANK, RANKS_PER_WIN};

/// For each family: its share where room is short, and the highest level that is of any use. A
/// family that would be thinner than that leaves its share to the others.
const CLAIMS: [(usize, u8); FAMILIES] = [
    (12, NO_RANK),
    (8, NO_RANK),
    (16, NO_RANK),
    (2, 6 * RANKS_PER_WIN + 64),
    (1, 6 * RANKS_PER_WIN + 64),
    (4, 3 * RANKS_PER_WIN),
    (2, 3 * RANKS_PER_WIN),
];

/// The sample is of about as many grams as this much text has.
const SAMPLE_LEN: usize = 256 << 10;

/// Whether a gram that is in `count` of a part's zones is better recorded as being in them all.
pub(crate) fn is_everywhere(count: usize, zones: usize) -> bool {
    count > 2 && 6 * count > zones
}

/// About how many postings the grams of each family and rank would take.
pub(crate) struct Costs([[usize; 256]; FAMILIES]);

impl Costs {
    pub fn estimate<'a>(zones: impl ExactSizeIterator<Item = &'a [u8]>, len: usize) -> Self {
        let (shift, zone_count) = ((len / SAMPLE_LEN).max(1).ilog2(), zones.len());
        let (mut recent, mut found) = (Recent::new(len), Vec::new());
        for (text, zone) in zones.zip(0..) {
            sample(text, zone, shift, &mut recent, &mut found);
        }
        found.sort_unstable_by_key(|&(occurrence, _)| occurrence);
        found.dedup();
        let mut costs = [[0; 256]; FAMILIES];
        for same in found.chunk_by(|(_, one), (_, other)| one == other) {
            let (gram, count) = (same[0].1, same.len());
            // A gram that is everywhere takes one posting, but time and memory for each zone.
            let cost = if is_everywhere(count, zone_count) { count.div_ceil(8) } else { count };
            costs[usize::from(gram.family)][usize::from(gram.rank)] += cost << shift;
        }
        Self(costs)
    }

    /// The lowest level at which a family takes at most `room` postings, and how many it takes.
    fn fit(&self, family: usize, room: usize) -> (u8, usize) {
        let mut taken = 0;
        for rank in (0..NO_RANK).rev() {
            let more = taken + self.0[family][usize::from(rank)];
            if more > room {
                return (rank + 1, taken);
            }
            taken = more;
        }
        (0, taken)
    }

    /// The levels that make the best use of about `room` postings.
    pub fn levels(&self, room: usize) -> Levels {
        let mut shares = CLAIMS.map(|(share, _)| share);
        loop {
            let fit = |unit: usize| -> [_; FAMILIES] {
                std::array::from_fn(|family| match shares[family] {
                    0 => (NO_RANK, 0),
                    share => self.fit(family, unit * share),
                })
            };
            let mut unit = 0;
            for step in (0..=room.max(1).ilog2()).rev().map(|bit| 1 << bit) {
                if fit(unit + step).iter().map(|&(_, taken)| taken).sum::<usize>() <= room {
                    unit += step;
                }
            }
            let levels = fit(unit).map(|(level, _)| level);
            let useless = |&family: &usize| shares[family] > 0 && levels[family] > CLAIMS[family].1;
            match (0..FAMILIES).filter(useless).min_by_key(|&family| shares[family]) {
                Some(family) => shares[family] = 0,
                None => return levels,
            }
        }
    }
}
