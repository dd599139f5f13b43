//! Each step of training against a plain version of it.

use std::collections::BTreeMap;
use std::ops::Range;

use super::prose;
use crate::codec::parse::stretches;
use crate::codec::repair::batch::{Growth, grow};
use crate::codec::repair::exact::{History, replace_pairs};
use crate::codec::repair::grammar::{Grammar, LONGEST_PHRASE, Parse, codewords, size_in_bits};
use crate::codec::repair::pairs::PairCounter;
use crate::codec::repair::prune::{CODEWORD, Pruning, prune};
use crate::dictionary::{Dictionary, Rule};

fn bytes() -> Grammar {
    Grammar::new(&[true; 256], &[1; 256])
}

fn as_parse(text: &[u8], pieces: &[Range<usize>]) -> Parse {
    let piece =
        |piece: &Range<usize>| text[piece.clone()].iter().map(|&byte| byte.into()).collect();
    pieces.iter().map(piece).collect()
}

fn spell(grammar: &Grammar, parse: &Parse) -> Vec<u8> {
    let (dictionary, mut text) = (Dictionary::new(grammar.rules().to_vec()).unwrap(), Vec::new());
    for &id in parse.iter().flatten() {
        assert!(grammar.coded()[id as usize]);
        dictionary.spell(id, &mut Vec::new(), &mut text);
    }
    text
}

/// `parse` with every `pair` replaced by `id`, from left to right.
fn replaced(parse: &Parse, pair: Rule, id: u32) -> Parse {
    let replace = |piece: &Vec<u32>| {
        let (mut rest, mut result) = (&piece[..], Vec::new());
        while let Some(&first) = rest.first() {
            let found = rest.starts_with(&pair);
            result.push(if found { id } else { first });
            rest = &rest[1 + usize::from(found)..];
        }
        result
    };
    parse.iter().map(replace).collect()
}

fn pair_counts(parse: &Parse) -> BTreeMap<Rule, u32> {
    let mut counts = BTreeMap::new();
    for &pair in parse.iter().flat_map(|piece| piece.array_windows()) {
        *counts.entry(pair).or_default() += 1;
    }
    counts
}

/// The most codewords that replacing any one pair would save.
fn best_saving(parse: &Parse) -> usize {
    let saving = |pair| codewords(parse) - codewords(&replaced(parse, pair, u32::MAX));
    pair_counts(parse).into_keys().map(saving).max().unwrap_or(0)
}

#[test]
fn exact_replacement_always_takes_a_most_frequent_pair() {
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..120 {
        let (letters, longest_run) = (rng.u8(1..5), [1, 3, 9][round % 3]);
        let mut text = Vec::new();
        for _ in 0..rng.usize(..50) {
            let unit: Vec<u8> = (0..rng.usize(1..3)).map(|_| rng.u8(..letters)).collect();
            text.extend(unit.repeat(rng.usize(1..=longest_run)));
        }
        let text = text.repeat(rng.usize(1..3));
        let pieces: Vec<_> = stretches(0..text.len(), rng.usize(1..400)).collect();
        let history = replace_pairs(&text, &pieces, bytes(), usize::MAX);
        let mut parse = as_parse(&text, &pieces);
        let mut lengths = vec![text.len() as u32];
        for (id, &pair) in (256..).zip(history.grammar.rules()) {
            let (saving, next) = (best_saving(&parse), replaced(&parse, pair, id));
            assert!(saving > 1);
            assert_eq!(codewords(&parse) - codewords(&next), saving, "{text:?}");
            parse = next;
            lengths.push(codewords(&parse) as u32);
        }
        assert!(best_saving(&parse) < 2, "{text:?}");
        assert_eq!(history.codewords, lengths);
    }
}

#[test]
fn exact_replacement_stops_at_the_longest_phrase() {
    let text = vec![b'x'; 8 * LONGEST_PHRASE];
    let pieces: Vec<_> = stretches(0..text.len(), text.len()).collect();
    let history = replace_pairs(&text, &pieces, bytes(), usize::MAX);
    assert_eq!(history.grammar.lens().last(), Some(&(LONGEST_PHRASE as u32)));
    assert_eq!(history.codewords.last(), Some(&8));
}

#[test]
fn the_best_width_is_not_the_first_local_minimum() {
    let text = prose(2, 60_000);
    let pieces: Vec<_> = stretches(0..text.len(), text.len()).collect();
    let history = replace_pairs(&text, &pieces, bytes(), usize::MAX);
    let History { codewords, .. } = &history;
    let width = |rules: usize| (8..).find(|width| 256 + rules <= 1 << width).unwrap();
    let size = |rules: usize| size_in_bits(width(rules), rules, codewords[rules] as usize);
    let best = (0..codewords.len()).min_by_key(|&rules| size(rules)).unwrap();
    assert!(size(1) > size(0) && size(257) > size(256) && best > 257);
    assert_eq!(history.smallest(8..=20), (best, width(best)));
    assert_eq!(history.smallest(9..=9), (256, 9));
    assert_eq!(history.smallest(20..=20).1, 20);
}

#[test]
fn pairs_are_counted_as_a_map_counts_them() {
    let text = prose(3, 100_000);
    let mut parse = as_parse(&text, &stretches(0..text.len(), 999).collect::<Vec<_>>());
    parse.extend([vec![], vec![7], vec![255; 40]]);
    let mut counter = PairCounter::default();
    for floor in [1, 2, 30] {
        let mut expected = pair_counts(&parse);
        expected.retain(|_, count| *count >= floor);
        let pairs = counter.count(&parse, 256, floor);
        assert_eq!(pairs.len(), expected.len());
        assert!(pairs.iter().all(|pair| expected.get(&pair.parts) == Some(&pair.count.0)));
    }
}

fn grown(text: &[u8], pieces: &[Range<usize>], capacity: usize) -> (Grammar, Parse) {
    let (mut grammar, mut parse) = (bytes(), as_parse(text, pieces));
    let growth = Growth { capacity, slack: 0, min_count: 2, pace: 30 };
    grow(&mut grammar, &mut parse, &mut PairCounter::default(), growth);
    (grammar, parse)
}

#[test]
fn batches_come_close_to_exact_replacement() {
    let text = prose(4, 100_000);
    let pieces: Vec<_> = stretches(0..text.len(), 5000).collect();
    let (grammar, parse) = grown(&text, &pieces, 2048);
    assert_eq!(grammar.len(), 2048);
    assert_eq!(spell(&grammar, &parse), text);
    let exact = replace_pairs(&text, &pieces, bytes(), 2048 - 256);
    assert!(codewords(&parse) * 100 < exact.codewords[2048 - 256] as usize * 110);
}

#[test]
fn pruning_keeps_the_text_and_gains_by_splitting_and_hiding() {
    let text = prose(5, 100_000);
    let pieces: Vec<_> = stretches(0..text.len(), 5000).collect();
    let (grammar, _) = grown(&text, &pieces, 3000);
    let trie = grammar.trie(Default::default());
    let parse = trie.parse(&text, &pieces, 2);
    for capacity in [256, 1024, 4096] {
        let lengths =
            [(false, None), (false, Some(&trie)), (true, Some(&trie))].map(|(hide, trie)| {
                let (mut grammar, mut parse) = (grammar.clone(), parse.clone());
                prune(&mut grammar, &mut parse, Pruning { capacity, price: CODEWORD, hide, trie });
                assert!(grammar.coded_len() <= capacity);
                assert!(hide || grammar.coded_len() == grammar.len());
                assert_eq!(spell(&grammar, &parse), text);
                codewords(&parse)
            });
        assert!(capacity != 1024 || (lengths[0] > lengths[1] && lengths[1] > lengths[2]));
    }
}

#[test]
fn a_grammar_refuses_to_outgrow_a_dictionary() {
    let (mut grammar, mut id) = (bytes(), 0);
    while let Some(doubled) = grammar.push([id, id], true) {
        id = doubled;
    }
    while grammar.push([id - 1, id - 1], true).is_some() {}
    assert!(Dictionary::new(grammar.rules().to_vec()).is_ok());
}
