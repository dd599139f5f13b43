use std::collections::{BTreeMap, BTreeSet};

use super::*;
use crate::dictionary::tests::random_rules;
use crate::dictionary::{Dictionary, Rule};
use crate::kernel::Kernel;

/// A trie, and the same phrases held in the plainest way.
struct Case {
    dictionary: Dictionary,
    trie: Trie,
    phrases: BTreeSet<Vec<u8>>,
}

impl Case {
    /// With a trie of nodes, and with one of paths under each kernel.
    fn all(rules: Vec<Rule>, coded: impl Fn(u32) -> bool) -> Vec<Self> {
        let paths = Kernel::available().map(|kernel| (0, kernel));
        let tries = paths.chain([(usize::MAX, Kernel::default())]);
        tries.map(|(long_len, kernel)| Self::new(rules.clone(), &coded, long_len, kernel)).collect()
    }

    fn new(rules: Vec<Rule>, coded: impl Fn(u32) -> bool, long_len: usize, kernel: Kernel) -> Self {
        let trie = Trie::build(&rules, &coded, long_len, kernel);
        let mut case =
            Self { dictionary: Dictionary::new(rules).unwrap(), trie, phrases: BTreeSet::new() };
        let ids = (0..case.dictionary.len() as u32).filter(|&id| id < 256 || coded(id));
        case.phrases = ids.map(|id| case.spell(&[id])).collect();
        case
    }

    fn random(rng: &mut fastrand::Rng) -> Vec<Self> {
        let count = rng.usize(..400);
        Self::all(random_rules(rng, count), |id| id % 5 != 0)
    }

    fn spell(&self, ids: &[u32]) -> Vec<u8> {
        let mut text = Vec::new();
        ids.iter().for_each(|&id| self.dictionary.spell(id, &mut Vec::new(), &mut text));
        text
    }

    /// Phrases, hidden ones too, with their tails cut at random.
    fn text(&self, rng: &mut fastrand::Rng, len: usize) -> Vec<u8> {
        let mut text = Vec::new();
        while text.len() < len {
            let phrase = self.spell(&[rng.u32(250..self.dictionary.len() as u32)]);
            text.extend(&phrase[..phrase.len().min(rng.usize(1..60))]);
        }
        text.truncate(len);
        text
    }

    /// Where the phrases that start at `start` end.
    fn ends(&self, text: &[u8], start: usize) -> Vec<usize> {
        let ends = start + 1..=text.len().min(start + 200);
        ends.filter(|&end| self.phrases.contains(&text[start..end])).collect()
    }

    /// The number of phrases that a breadth-first search over the `beam` farthest places needs.
    fn search(&self, text: &[u8], beam: usize) -> usize {
        let (mut layers, mut layer, mut count) = (BTreeMap::from([(0, 0)]), vec![0], 0);
        while layer[0] < text.len() {
            count += 1;
            let ends: BTreeSet<_> =
                layer.iter().flat_map(|&start| self.ends(text, start)).collect();
            let farthest = *ends.last().unwrap();
            let fresh =
                |&end: &usize| end + 64 > farthest && *layers.entry(end).or_insert(count) == count;
            layer = ends.into_iter().rev().filter(fresh).collect();
            layer.truncate(beam);
        }
        count
    }

    fn parse(&self, text: &[u8], beam: u32) -> Vec<u32> {
        let stretches: Vec<_> = stretches(0..text.len(), MAX_STRETCH_LEN).collect();
        let ids = self.trie.parse(text, &stretches, beam).concat();
        assert_eq!(self.spell(&ids), text);
        assert!(ids.iter().all(|&id| self.phrases.contains(&self.spell(&[id]))));
        ids
    }
}

#[test]
fn every_lane_parses_its_stretch_as_a_plain_search_does() {
    let mut rng = fastrand::Rng::with_seed(1);
    let cases: Vec<_> = (0..6).flat_map(|_| Case::random(&mut rng)).collect();
    for case in cases {
        let text = case.text(&mut rng, 4000);
        let mut cuts: Vec<usize> = (0..80).map(|_| rng.usize(..4000)).chain([0, 0, 4000]).collect();
        cuts.sort_unstable();
        let stretches: Vec<_> = cuts.array_windows().map(|&[start, end]| start..end).collect();
        for beam in [1, 2, 4] {
            for (ids, stretch) in case.trie.parse(&text, &stretches, beam).iter().zip(&stretches) {
                let text = &text[stretch.clone()];
                assert_eq!(case.spell(ids), text);
                assert_eq!(ids.len(), case.search(text, beam as usize));
            }
        }
    }
}

#[test]
fn a_full_beam_finds_the_shortest_parse() {
    let mut rng = fastrand::Rng::with_seed(2);
    let mut beaten = 0;
    let cases: Vec<_> = (0..10).flat_map(|_| Case::random(&mut rng)).collect();
    for case in cases {
        for _ in 0..20 {
            let text = case.text(&mut rng, 63);
            let mut fewest = vec![0; 64];
            for start in (0..63).rev() {
                fewest[start] =
                    1 + case.ends(&text, start).iter().map(|&end| fewest[end]).min().unwrap();
            }
            assert_eq!(case.parse(&text, 64).len(), fewest[0]);
            beaten += usize::from(case.parse(&text, 1).len() > fewest[0]);
        }
    }
    assert!(beaten > 10 * (1 + Kernel::available().count()));
}

#[test]
fn nodes_with_any_children_find_room() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut rules: Vec<Rule> = (0..256).map(|byte| [0, byte]).collect();
    rules.extend((0..6000).map(|made| [rng.u32(..300 + made / 8), rng.u32(..256)]));
    for case in Case::all(rules, |_| true) {
        for phrase in &case.phrases {
            assert_eq!(&case.spell(&[case.trie.longest(phrase)]), phrase);
        }
        let noise: Vec<u8> = (0..5000).map(|_| rng.u8(..)).chain([0; 9]).collect();
        assert_eq!(case.parse(&noise, 1).len(), case.search(&noise, 1));
    }
}

#[test]
fn every_split_is_found() {
    for case in Case::random(&mut fastrand::Rng::with_seed(4)) {
        for id in 0..case.dictionary.len() as u32 {
            let text = case.spell(&[id]);
            let is_split = |&at: &usize| {
                [&text[..at], &text[at..]].iter().all(|&part| case.phrases.contains(part))
            };
            let expected: Vec<usize> = (1..text.len()).rev().filter(is_split).collect();
            let splits: Vec<Rule> = case.trie.splits(id).collect();
            assert!(splits.iter().all(|parts| case.spell(parts) == text));
            let found: Vec<_> = splits.iter().map(|parts| case.spell(&parts[..1]).len()).collect();
            assert_eq!(found, expected);
        }
    }
}

#[test]
fn walks_are_cut_short_once_near_matches_have_taken_too_long() {
    // The only phrase is 4096 a's and a b, which every a of the text nearly starts.
    let mut rules: Vec<Rule> = vec![[97, 97]];
    rules.extend((256..267).map(|id| [id, id]));
    rules.push([267, 98]);
    for case in Case::all(rules, |id| id == 268) {
        for (len, expected) in [(4200, 4200 - 4095), (20_000, 20_001)] {
            let text = [vec![b'a'; len], vec![b'b']].concat();
            assert_eq!(case.parse(&text, 1).len(), expected);
            assert_eq!(case.parse(&text, 3).len(), expected);
        }
    }
}
