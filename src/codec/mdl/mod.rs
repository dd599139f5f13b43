//! Yoshida and Kida's training by minimum description length.
//!
//! Two neighbouring phrases are joined if that shortens the dictionary and the codewords together.
//! The published algorithm parses the whole text again to judge each join. Here one parse gives an
//! estimate for every join at once, since each place where a pair stands saves a codeword. The
//! best are made, and the next parse corrects the estimates and undoes the joins that did not pay.

#[cfg(test)]
mod reference;

use rustc_hash::FxHashMap;

use super::tree::{Grammar, GrammarEncoder, LONGEST_PHRASE, Pair, RUN_LEN, Tally, width_for};
use super::{CompressOptions, Compressor, MAX_WIDTH, MIN_WIDTH, PerRun};
use crate::dictionary::{BYTES, MAX_EXPANDED_LEN, MAX_PHRASES, Rule};

/// A rule costs more than one codeword and less than two, so it pays from this many uses on.
const PAYING_USES: u32 = 2;
/// Estimates come from a sample with this many bytes for each codeword, and at least 1 MiB.
const SAMPLE_PER_CODEWORD: usize = 256;
/// The most parses at one width.
const MAX_PASSES: usize = 40;
/// A width is done when a pass takes off less than one part in this many.
const LEAST_PROGRESS: u64 = 256;
/// Up to this width the search goes on although one more bit did not pay: there a bit costs most.
const ALWAYS_TRIED_WIDTH: u32 = 12;

pub(super) fn compressor(options: &CompressOptions) -> Box<dyn Compressor> {
    let bits = options.bits;
    let train = move |text: &[u8]| {
        let mut trainer = Trainer::new(text, bits);
        let (_, phrases) = trainer.train();
        let width = trainer.width(&phrases);
        let encoder = GrammarEncoder::new(&phrases, &trainer.grammar(&phrases), width);
        Ok(encoder.expect("joins stop at the limits"))
    };
    Box::new(PerRun { run_len: RUN_LEN, train })
}

/// The bits that `codewords` and `rules` take when stored.
///
/// The paper's equation (1) prices a tree with its labels written out. Ours are stored as rules,
/// each about six bits longer than a codeword.
fn description_len(width: u32, codewords: usize, rules: usize) -> u64 {
    u64::from(width) * codewords as u64 + u64::from(width + 6) * rules as u64
}

/// The pairs that are worth joining, each with the codewords that it saves after those before it.
///
/// Joining A to B takes some of the places where B could join what follows it, and some where A
/// could join what precedes it. Later pairs are taken to lose their share of those places. One that
/// loses half is left for the next parse to count.
fn savings<'a>(pairs: &'a [Pair], uses: &'a [u32]) -> impl Iterator<Item = (u32, Pair)> {
    let (mut free_as_left, mut free_as_right) = (uses.to_vec(), uses.to_vec());
    pairs.iter().filter_map(move |&pair| {
        let (left, right) = (pair.phrase as usize, pair.next as usize);
        let share = |count: u32, free: u32, uses: u32| {
            ((u64::from(count) * u64::from(free) + u64::from(uses / 2)) / u64::from(uses)) as u32
        };
        let saving = share(pair.count, free_as_left[left], uses[left]);
        let saving = share(saving, free_as_right[right], uses[right]);
        if saving < PAYING_USES || 2 * saving <= pair.count {
            return None;
        }
        free_as_left[right] = free_as_left[right].saturating_sub(saving);
        free_as_right[left] = free_as_right[left].saturating_sub(saving);
        Some((saving, pair))
    })
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Phrase {
    text: Vec<u8>,
    id: u32,
}

impl AsRef<[u8]> for Phrase {
    fn as_ref(&self) -> &[u8] {
        &self.text
    }
}

/// A description length, and the phrases that have it.
type Measured = (u64, Vec<Phrase>);

struct Trainer<'a> {
    text: &'a [u8],
    bits: Option<u32>,
    /// Every join that was ever made.
    rules: Vec<Rule>,
    ids: FxHashMap<Rule, u32>,
    expanded_len: usize,
}

impl<'a> Trainer<'a> {
    fn new(text: &'a [u8], bits: Option<u32>) -> Self {
        Self { text, bits, rules: Vec::new(), ids: FxHashMap::default(), expanded_len: 256 }
    }

    fn width(&self, phrases: &[Phrase]) -> u32 {
        self.bits.unwrap_or_else(|| width_for(phrases.len()))
    }

    /// Fills one width after another, and returns the best.
    ///
    /// No single join pays for a wider codeword, so only a full width can be judged.
    fn train(&mut self) -> Measured {
        let mut present = [false; 256];
        self.text.iter().for_each(|&byte| present[usize::from(byte)] = true);
        let bytes = (0..BYTES).filter(|&id| present[id as usize]);
        let mut phrases: Vec<_> = bytes.map(|id| Phrase { text: vec![id as u8], id }).collect();
        let mut best = (description_len(self.width(&phrases), self.text.len(), 0), phrases.clone());
        for width in MIN_WIDTH..=self.bits.unwrap_or(MAX_WIDTH) {
            let stride = (self.text.len() / (SAMPLE_PER_CODEWORD << width).max(1 << 20)).max(1);
            let (mut measured, was_full) = self.fill(phrases, 1 << width, stride);
            if stride > 1 {
                measured = self.measure(&measured.1, &Tally::new(&measured.1, self.text, 1), 1);
            }
            phrases = measured.1.clone();
            if measured.0 < best.0 {
                best = measured;
            } else if width >= ALWAYS_TRIED_WIDTH {
                break;
            }
            if !was_full {
                break;
            }
        }
        best
    }

    /// Joins phrases, keeping at most `room`, while the description length falls.
    ///
    /// Also returns whether a join was ever left out for lack of room.
    fn fill(&mut self, mut phrases: Vec<Phrase>, room: usize, stride: usize) -> (Measured, bool) {
        let (mut best, mut was_full) = ((u64::MAX, Vec::new()), false);
        let mut tally = Tally::new(&phrases, self.text, stride);
        for _ in 0..MAX_PASSES {
            let joins = tally.pairs(PAYING_USES, |next| next);
            was_full |= phrases.len() + joins.len() > room;
            phrases = self.revise(&phrases, &tally, &joins, room);
            tally = Tally::new(&phrases, self.text, stride);
            let measured = self.measure(&phrases, &tally, stride);
            let before = best.0;
            if measured.0 < before {
                best = measured;
            }
            if best.0 >= before - before / LEAST_PROGRESS {
                break;
            }
        }
        (best, was_full)
    }

    /// The description length, once the phrases that `tally` never used are gone.
    fn measure(&self, phrases: &[Phrase], tally: &Tally, stride: usize) -> Measured {
        let used = phrases.iter().zip(&tally.uses);
        let used = used.filter(|&(phrase, &uses)| uses > 0 || phrase.id < BYTES);
        let used: Vec<Phrase> = used.map(|(phrase, _)| phrase.clone()).collect();
        let rules = self.grammar(&used).rules.len();
        (description_len(self.width(&used), tally.len() * stride, rules), used)
    }

    /// Keeps the `room` phrases, old or newly joined, that save the most codewords.
    fn revise(
        &mut self,
        phrases: &[Phrase],
        tally: &Tally,
        joins: &[Pair],
        room: usize,
    ) -> Vec<Phrase> {
        let is_part = self.parts(phrases);
        let mut ranked = Vec::new();
        for (phrase, &uses) in phrases.iter().zip(&tally.uses) {
            if phrase.id < BYTES {
                ranked.push((u32::MAX, phrase.clone()));
            } else if uses >= PAYING_USES || uses > 0 && is_part[phrase.id as usize] {
                ranked.push((uses, phrase.clone()));
            }
        }
        let joined = savings(joins, &tally.uses).filter_map(|(saving, pair)| {
            let joined = self.join(&phrases[pair.phrase as usize], &phrases[pair.next as usize])?;
            Some((saving, joined))
        });
        // The best joins make better ones possible, so the rest wait for the next parse.
        ranked.extend(joined.take(phrases.len().div_ceil(2)));
        ranked.sort_by_key(|&(saving, _)| std::cmp::Reverse(saving));
        let mut kept: Vec<_> = ranked.into_iter().take(room).map(|(_, phrase)| phrase).collect();
        kept.sort();
        kept
    }

    /// `None` if the phrase would be over a limit.
    fn join(&mut self, left: &Phrase, right: &Phrase) -> Option<Phrase> {
        let (rule, len) = ([left.id, right.id], left.text.len() + right.text.len());
        if !self.ids.contains_key(&rule) {
            let id = BYTES as usize + self.rules.len();
            if len > LONGEST_PHRASE
                || id == MAX_PHRASES
                || self.expanded_len + len > MAX_EXPANDED_LEN
            {
                return None;
            }
            self.rules.push(rule);
            self.ids.insert(rule, id as u32);
            self.expanded_len += len;
        }
        Some(Phrase { text: [&left.text[..], &right.text].concat(), id: self.ids[&rule] })
    }

    /// For every id, whether it is a part, at any depth, of one of `phrases`.
    fn parts(&self, phrases: &[Phrase]) -> Vec<bool> {
        let mut is_part = vec![false; BYTES as usize + self.rules.len()];
        let mut stack: Vec<u32> = phrases.iter().map(|phrase| phrase.id).collect();
        while let Some(id) = stack.pop() {
            for &part in self.rules.get(id.wrapping_sub(BYTES) as usize).into_iter().flatten() {
                if !std::mem::replace(&mut is_part[part as usize], true) {
                    stack.push(part);
                }
            }
        }
        is_part
    }

    /// The rules that `phrases` need, and no others.
    fn grammar(&self, phrases: &[Phrase]) -> Grammar {
        let mut needed = self.parts(phrases);
        phrases.iter().for_each(|phrase| needed[phrase.id as usize] = true);
        let (mut new_ids, mut rules): (Vec<u32>, Vec<Rule>) = ((0..BYTES).collect(), Vec::new());
        for (rule, &needed) in self.rules.iter().zip(&needed[BYTES as usize..]) {
            new_ids.push(BYTES + rules.len() as u32);
            if needed {
                rules.push(rule.map(|part| new_ids[part as usize]));
            }
        }
        Grammar { rules, ids: phrases.iter().map(|phrase| new_ids[phrase.id as usize]).collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::alphabet::Alphabet;
    use crate::codec::tests::prose;

    fn trained(text: &[u8], bits: Option<u32>) -> (u64, u32) {
        let mut trainer = Trainer::new(text, bits);
        let (len, phrases) = trainer.train();
        (len, trainer.width(&phrases))
    }

    #[test]
    fn estimates_do_as_well_as_parsing_again_for_every_join() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut texts = vec![b"abracadabra ".repeat(40), vec![b'a'; 500], b"no repeats".to_vec()];
        for len in [100, 300, 600, 1000] {
            texts.push(prose(&mut rng, len));
            texts.push(Alphabet::letters(&[6, 3, 1]).sample(&mut rng, len));
        }
        for text in texts {
            let (ours, literal) = (trained(&text, None).0, reference::train(&text));
            assert!(ours <= literal, "{ours} bits against {literal} for {} bytes", text.len());
        }
    }

    #[test]
    fn the_width_it_finds_beats_its_neighbours() {
        let text = prose(&mut fastrand::Rng::with_seed(2), 60_000);
        let (len, width) = trained(&text, None);
        assert!(width > MIN_WIDTH);
        for other in [width - 1, width + 1] {
            assert!(len < trained(&text, Some(other)).0, "{other} bits beat {width}");
        }
        assert_eq!(trained(&text[..200], None).1, MIN_WIDTH);
    }
}
