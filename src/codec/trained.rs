//! An STVF tree, retrained on its text as Uemura, Yoshida, Kida, Asai and Okamoto do.
//!
//! Each round parses the text. A phrase's acceptance count is how often it was used. The favorable
//! count of a phrase with one more byte is how often that byte came next. Phrases that are seldom
//! accepted then give their codewords to strings that are more often favoured.

use super::tree::{Grammar, GrammarEncoder, LONGEST_PHRASE, RUN_LEN, Tally, width_for};
use super::{CompressOptions, Compressor, PerRun, stvf};

/// The most times that the text is parsed.
const ROUNDS: usize = 20;
/// A string that is favoured less often does not repay its place in the stored tree.
const LEAST_FAVOURED: u32 = 4;

pub(super) fn compressor(options: &CompressOptions) -> Box<dyn Compressor> {
    let bits = options.bits;
    let train = move |text: &[u8]| {
        let codewords = 1 << bits.unwrap_or_else(|| stvf::usual_width(text));
        let encoder = |phrases: &[Vec<u8>]| {
            let width = bits.unwrap_or_else(|| width_for(phrases.len()));
            GrammarEncoder::new(phrases, &Grammar::of_tree(phrases), width)
        };
        let start = untrained(text, codewords);
        let encoder =
            encoder(&retrain(start.clone(), text, codewords)).or_else(|_| encoder(&start));
        Ok(encoder.expect("the untrained tree was grown within the limits"))
    };
    Box::new(PerRun { run_len: RUN_LEN, train })
}

/// STVF's leaves and the single bytes, which stay so that the text can be parsed whatever goes.
fn untrained(text: &[u8], codewords: usize) -> Vec<Vec<u8>> {
    let mut present = [false; 256];
    text.iter().for_each(|&byte| present[usize::from(byte)] = true);
    let bytes = (0..=u8::MAX).filter(|&byte| present[usize::from(byte)]);
    let mut phrases: Vec<Vec<u8>> = bytes.map(|byte| vec![byte]).collect();
    if codewords >= 2 * phrases.len() {
        phrases.extend(stvf::leaves(text, codewords - phrases.len()).into_iter().map(Vec::from));
    }
    phrases.sort();
    phrases.dedup();
    phrases
}

/// The phrases, less those unused, of the round that cut `text` into the fewest.
fn retrain(mut phrases: Vec<Vec<u8>>, text: &[u8], codewords: usize) -> Vec<Vec<u8>> {
    let (mut best, mut fewest) = (Vec::new(), usize::MAX);
    for _ in 0..ROUNDS {
        let tally = Tally::new(&phrases, text, 1);
        if tally.len() < fewest {
            let used = |(phrase, uses): &(&Vec<u8>, &u32)| phrase.len() == 1 || **uses > 0;
            let used = phrases.iter().zip(&tally.uses).filter(used);
            (best, fewest) = (used.map(|(phrase, _)| phrase.clone()).collect(), tally.len());
        }
        if !exchange(&mut phrases, &tally, codewords) {
            break;
        }
    }
    best
}

/// Gives spare codewords to the most favoured strings, then those of phrases that were accepted
/// less often. Returns whether anything changed.
fn exchange(phrases: &mut Vec<Vec<u8>>, tally: &Tally, codewords: usize) -> bool {
    let first_bytes: Vec<u8> = phrases.iter().map(|phrase| phrase[0]).collect();
    let mut favoured = tally.pairs(LEAST_FAVOURED, |next| first_bytes[next as usize].into());
    favoured.retain(|pair| phrases[pair.phrase as usize].len() < LONGEST_PHRASE);
    let mut accepted: Vec<usize> = (0..phrases.len()).filter(|&at| phrases[at].len() > 1).collect();
    accepted.sort_by_key(|&at| tally.uses[at]);
    let spare = (codewords - phrases.len()).min(favoured.len());
    let rivals = favoured[spare..].iter().zip(&accepted);
    let exchanged = rivals.take_while(|&(pair, &at)| pair.count > tally.uses[at]).count();
    let added: Vec<Vec<u8>> = (favoured[..spare + exchanged].iter())
        .map(|pair| [&phrases[pair.phrase as usize][..], &[pair.next as u8]].concat())
        .collect();
    accepted[..exchanged].iter().for_each(|&at| phrases[at].clear());
    phrases.retain(|phrase| !phrase.is_empty());
    phrases.extend(added);
    phrases.sort();
    spare + exchanged > 0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::tests::prose;

    #[test]
    fn the_least_accepted_phrase_gives_way_to_a_more_favoured_string() {
        let text = "abc".repeat(5) + "ccb";
        let mut phrases = ["a", "ab", "b", "c", "cb"].map(Vec::from).to_vec();
        // "abc" is favoured five times and "ca" four; "cb" is accepted once and "ab" five times.
        let tally = Tally::new(&phrases, text.as_bytes(), 1);
        assert!(exchange(&mut phrases, &tally, 5));
        assert_eq!(phrases, ["a", "ab", "abc", "b", "c"].map(Vec::from));
        let tally = Tally::new(&phrases, text.as_bytes(), 1);
        assert!(exchange(&mut phrases, &tally, 5));
        assert_eq!(phrases, ["a", "abc", "abca", "b", "c"].map(Vec::from));
    }

    #[test]
    fn training_cuts_the_text_into_fewer_phrases() {
        let text = prose(&mut fastrand::Rng::with_seed(1), 20_000);
        let before = untrained(&text, 256);
        let after = retrain(before.clone(), &text, 256);
        assert!(after.len() <= 256);
        let [before, after] = [before, after].map(|phrases| Tally::new(&phrases, &text, 1).len());
        assert!(after < before * 3 / 4, "from {before} to {after}");
    }
}
