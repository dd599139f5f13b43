//! What the methods that cut text with a parse tree share.
//!
//! Tunstall, AIVF and VMA grow their trees from byte counts ([`Growth`]), and the reader grows
//! them again ([`Grower`]). STVF, trained and MDL choose phrases from the text, parse with a
//! [`Trie`] and store a grammar.

mod counted;
mod grammar;
mod growth;
mod ranked;
mod tally;
mod trie;

pub(super) use counted::Grower;
pub(super) use grammar::{Grammar, GrammarEncoder};
pub(super) use growth::{Growth, Likeliest};
#[cfg(test)]
pub(super) use ranked::RankedTree;
pub(super) use tally::{Pair, Tally};
pub(super) use trie::Trie;

use super::MIN_WIDTH;
use crate::bits::width_of;
use crate::dictionary::Dictionary;
use crate::error::Corruption;

/// How much text one tree serves.
pub(super) const RUN_LEN: usize = 32 << 20;
/// The longest phrase that is chosen from the text.
pub(super) const LONGEST_PHRASE: usize = 2048;

/// The narrowest width that has `codewords` codewords.
pub(super) fn width_for(codewords: usize) -> u32 {
    width_of(codewords.saturating_sub(1) as u32).max(MIN_WIDTH)
}

/// Replaces the last of `phrases` by as much of its start as makes `text_len` bytes in all.
pub(super) fn cut_last(
    dictionary: &Dictionary,
    phrases: &mut Vec<u32>,
    text_len: usize,
) -> Result<(), Corruption> {
    let len = |id: u32| u64::from(dictionary.extents()[id as usize].len);
    let Some(mut last) = phrases.pop() else {
        return if text_len == 0 { Ok(()) } else { Err(Corruption::Counts) };
    };
    let mut wanted = (text_len as u64).saturating_sub(phrases.iter().copied().map(len).sum());
    if wanted == 0 || wanted > len(last) {
        return Err(Corruption::Counts);
    }
    while let Some([left, right]) = dictionary.parts(last).filter(|_| wanted < len(last)) {
        if wanted > len(left) {
            phrases.push(left);
            wanted -= len(left);
            last = right;
        } else {
            last = left;
        }
    }
    phrases.push(last);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dictionary::tests::random_rules;

    #[test]
    fn the_last_phrase_is_cut_to_any_length_but_none_or_more() {
        let rules = random_rules(&mut fastrand::Rng::with_seed(1), 100);
        let dictionary = Dictionary::new(rules).unwrap();
        for last in 250..dictionary.len() as u32 {
            let mut whole = b"x".to_vec();
            dictionary.spell(last, &mut Vec::new(), &mut whole);
            for len in 0..=whole.len() + 1 {
                let (mut phrases, mut text) = (vec![b'x'.into(), last], Vec::new());
                let outcome = cut_last(&dictionary, &mut phrases, len);
                if (2..=whole.len()).contains(&len) {
                    dictionary.decode(Default::default(), &phrases, len, &mut text).unwrap();
                    assert_eq!((outcome, &text[..]), (Ok(()), &whole[..len]));
                } else {
                    assert_eq!(outcome, Err(Corruption::Counts));
                }
            }
        }
    }
}
