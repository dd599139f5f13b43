//! The algorithm as it is published, which parses the whole text to judge each join.

use std::collections::BTreeSet;
use std::ops::Bound;

use super::description_len;
use crate::codec::tree::width_for;

type Phrases<'a> = BTreeSet<&'a [u8]>;

/// The length of the longest phrase that `text` starts with.
fn longest(phrases: &Phrases, text: &[u8]) -> usize {
    let mut earlier = phrases.range::<[u8], _>((Bound::Unbounded, Bound::Included(text)));
    earlier.rfind(|phrase| text.starts_with(phrase)).map_or(0, |phrase| phrase.len())
}

fn cost(phrases: &Phrases, mut text: &[u8]) -> u64 {
    let mut codewords = 0;
    while !text.is_empty() {
        text = &text[longest(phrases, text)..];
        codewords += 1;
    }
    let rules = phrases.iter().filter(|phrase| phrase.len() > 1).count();
    description_len(width_for(phrases.len()), codewords, rules)
}

/// Figure 2 of the paper; returns the description length that it reaches.
pub(super) fn train(text: &[u8]) -> u64 {
    let mut phrases: Phrases = text.chunks(1).collect();
    let mut least = cost(&phrases, text);
    loop {
        let (mut rest, before) = (text, least);
        while !rest.is_empty() {
            let first = longest(&phrases, rest);
            let joined = &rest[..first + longest(&phrases, &rest[first..])];
            if !phrases.insert(joined) {
                break;
            }
            let with_join = cost(&phrases, text);
            if with_join < least {
                least = with_join;
            } else {
                phrases.remove(joined);
                rest = &rest[first..];
            }
        }
        if least == before {
            return least;
        }
    }
}
