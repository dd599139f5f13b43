//! Finding the grams of a zone quickly. [`Gram::all`] is the plain way.

use crate::gram::{
    self, CLASSES, Gram, LONG, LONG_PAIRS, Levels, RANKS_PER_WIN, SHORT, SHORT_PAIRS,
};

/// Places are examined this many at a time, in loops that the compiler turns into vector code.
const CHUNK: usize = 1024;
/// A chunk, and the bytes that its last grams reach into.
type Chunk = [u8; CHUNK + LONG];

/// A gram in a zone: the zone's number below the high bits of the gram's hash.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Occurrence(pub u64);

impl Occurrence {
    #[inline]
    pub fn new(hash: u64, zone: u16) -> Self {
        Self(hash & !0xffff | u64::from(zone))
    }

    pub fn hash(self) -> u64 {
        self.0 & !0xffff
    }

    pub fn zone(self) -> u16 {
        self.0 as u16
    }
}

/// Weeds out most repeats, by remembering the last occurrence that fell in each slot.
pub(crate) struct Recent(Vec<Occurrence>);

impl Recent {
    /// For a text of `len` bytes.
    pub fn new(len: usize) -> Self {
        // No zone has this number.
        Self(vec![Occurrence(u64::MAX); len.next_power_of_two().min(1 << 15)])
    }

    #[inline]
    fn is_new(&mut self, occurrence: Occurrence) -> bool {
        let slot = (occurrence.0 >> 16) as usize & (self.0.len() - 1);
        std::mem::replace(&mut self.0[slot], occurrence) != occurrence
    }
}

/// Calls `visit` with each chunk of `text`, and how many places it has. Newlines pad the last.
fn for_each_chunk(text: &[u8], mut visit: impl FnMut(&Chunk, usize)) {
    for start in (0..text.len()).step_by(CHUNK) {
        let rest = &text[start..];
        if let Some(chunk) = rest.first_chunk() {
            visit(chunk, CHUNK);
        } else {
            let mut padded = [b'\n'; CHUNK + LONG];
            padded[..rest.len()].copy_from_slice(rest);
            visit(&padded, rest.len().min(CHUNK));
        }
    }
}

#[inline]
fn scatter_at(chunk: &Chunk, at: usize, len: usize) -> u64 {
    let bytes = chunk[at % CHUNK..].first_chunk().copied().unwrap_or_default();
    gram::scatter(u64::from_le_bytes(bytes), len)
}

/// Appends one in 2^`shift` of the grams of `text`. The same ones are picked in every zone.
pub(crate) fn sample(
    text: &[u8],
    zone: u16,
    shift: u32,
    recent: &mut Recent,
    out: &mut Vec<(Occurrence, Gram)>,
) {
    let limit = u64::MAX >> shift;
    for_each_chunk(text, |chunk, places| {
        for at in (0..places).filter(|&at| scatter_at(chunk, at, SHORT) <= limit) {
            for len in [LONG, SHORT] {
                let occurrence = Occurrence::new(gram::hash(scatter_at(chunk, at, len)), zone);
                if recent.is_new(occurrence) {
                    out.extend(Gram::new(&chunk[at..at + len]).map(|gram| (occurrence, gram)));
                }
            }
        }
    });
}

/// Which grams of one length are held, by their shape: their class, and 16 times their wins.
struct Sieve {
    /// The bits of the hash that count towards the rank, and how large they must be.
    tests: [(u8, u8); 256],
    /// Whether any hash passes.
    open: [bool; 256],
}

impl Sieve {
    fn new(len: usize, levels: &Levels) -> Self {
        let tests = std::array::from_fn(|shape| {
            let (class, wins) = ((shape % CLASSES) as u8, (shape / CLASSES) as u8);
            gram::family(len, class).map_or((0, 1), |family| {
                let level = levels[usize::from(family)];
                let least = level.saturating_sub(wins.saturating_mul(RANKS_PER_WIN));
                (gram::remainder_mask(len, wins), least)
            })
        });
        Self { tests, open: tests.map(|(mask, least)| mask >= least) }
    }
}

/// Finds the grams that a part holds.
pub(crate) struct Extractor {
    long: Sieve,
    short: Sieve,
    recent: Recent,
}

/// What is known of each place in a chunk.
struct Places {
    classes: Chunk,
    weights: [i16; CHUNK + LONG],
}

impl Places {
    fn new(chunk: &Chunk) -> Self {
        let mut places = Self { classes: chunk.map(gram::class), weights: [0; _] };
        for (weight, (&first, &second)) in
            places.weights.iter_mut().zip(chunk.iter().zip(&chunk[1..]))
        {
            *weight = gram::weight(first, second);
        }
        places
    }

    /// The shape of the gram at each place, for grams with these pairs.
    fn shapes(&self, pairs: &[usize]) -> [u8; CHUNK] {
        let (mut shapes, mut winning) = ([0; CHUNK], [CLASSES as u8; CHUNK]);
        for classes in self.classes.windows(CHUNK).take(pairs.len() + 1) {
            shapes.iter_mut().zip(classes).for_each(|(shape, class)| *shape |= class);
        }
        let weights = |pair: usize| &self.weights[pair..pair + CHUNK];
        for &rival in &pairs[1..] {
            let contests = weights(pairs[0]).iter().zip(weights(rival));
            for ((shape, winning), (middle, rival)) in
                shapes.iter_mut().zip(&mut winning).zip(contests)
            {
                *winning &= u8::from(middle <= rival).wrapping_neg();
                *shape += *winning;
            }
        }
        shapes
    }
}

impl Extractor {
    /// For `len` bytes of text in all.
    pub fn new(levels: &Levels, len: usize) -> Self {
        let (long, short) = (Sieve::new(LONG, levels), Sieve::new(SHORT, levels));
        Self { long, short, recent: Recent::new(len) }
    }

    /// Hands the held grams of `text` to `receive`, in batches, some of them more than once.
    pub fn extract(&mut self, text: &[u8], zone: u16, mut receive: impl FnMut(&[Occurrence])) {
        let (mut starts, mut found) = ([0; CHUNK], [Occurrence::default(); CHUNK]);
        for_each_chunk(text, |chunk, count| {
            let places = Places::new(chunk);
            let long = (LONG, &self.long, &places.shapes(&LONG_PAIRS));
            let short = (SHORT, &self.short, &places.shapes(&SHORT_PAIRS));
            // No branch could predict these choices, so each item is written and then kept or not.
            for (len, sieve, shapes) in [long, short] {
                let mut open = 0;
                for (at, &shape) in shapes[..count].iter().enumerate() {
                    starts[open % CHUNK] = at as u16;
                    open += usize::from(sieve.open[usize::from(shape)]);
                }
                let mut held = 0;
                for at in starts[..open].iter().map(|&at| usize::from(at) % CHUNK) {
                    let hash = gram::hash(scatter_at(chunk, at, len));
                    let (mask, least) = sieve.tests[usize::from(shapes[at])];
                    found[held % CHUNK] = Occurrence::new(hash, zone);
                    held += usize::from(hash as u8 & mask >= least);
                }
                let mut new = 0;
                for index in 0..held {
                    found[new % CHUNK] = found[index];
                    new += usize::from(self.recent.is_new(found[index]));
                }
                receive(&found[..new]);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_fast_ways_find_the_grams_that_the_plain_way_does() {
        let mut random = fastrand::Rng::with_seed(1);
        let alphabet = b"0123456789abcdefghijklmnop_-.:/@ =\n\xe7\x80\0";
        for len in (0..20).chain(CHUNK - 2..CHUNK + 10).chain([5000; 30]) {
            let alphabet = &alphabet[..random.choice([12, 26, alphabet.len()]).unwrap()];
            let text: Vec<u8> = (0..len).map(|_| *random.choice(alphabet).unwrap()).collect();
            let levels: Levels = [(); _].map(|()| random.u8(..) >> random.u8(0..4));
            let occurrence = |gram: Gram| Occurrence::new(gram.hash, 7);
            let held = Gram::all(&text).filter(|gram| gram.is_held(&levels));
            let mut found = BTreeSet::new();
            Extractor::new(&levels, len).extract(&text, 7, |batch| found.extend(batch));
            assert_eq!(found, held.map(occurrence).collect(), "{len} {levels:?}");

            let mut sampled = Vec::new();
            sample(&text, 7, 0, &mut Recent::new(len), &mut sampled);
            let sampled: BTreeSet<_> = sampled.into_iter().map(|(_, gram)| gram).collect();
            assert_eq!(sampled, Gram::all(&text).collect());
        }
    }
}
