//! A dictionary in the making, and what it costs.

use crate::bits::width_of;
use crate::codec::MIN_WIDTH;
use crate::codec::parse::{MAX_STRETCH_LEN, Trie};
use crate::dictionary::{BYTES, MAX_EXPANDED_LEN, MAX_PHRASE_LEN, MAX_PHRASES, Rule};
use crate::kernel::Kernel;

/// The longest phrase that is made. The parser could not use a longer one.
pub(super) const LONGEST_PHRASE: usize = MAX_STRETCH_LEN;
const _: () = assert!(LONGEST_PHRASE <= MAX_PHRASE_LEN);
/// The most bytes in all phrases together, which bounds the size of the trie.
const EXPANDED_LEN: usize = MAX_EXPANDED_LEN / 2;
/// From this mean length on, phrases are found sooner in a trie of paths than in one of nodes.
const LONG_LEN: usize = 16;

/// Text as phrase ids, a stretch at a time.
pub(super) type Parse = Vec<Vec<u32>>;

pub(super) fn codewords(parse: &Parse) -> usize {
    parse.iter().map(Vec::len).sum()
}

/// About how many bits a stored rule takes beside codewords of `width` bits.
pub(super) fn rule_bits(width: u32) -> usize {
    width as usize + 4
}

/// About how many bits a dictionary and its codewords take.
pub(super) fn size_in_bits(width: u32, rules: usize, codewords: usize) -> usize {
    rules * rule_bits(width) + codewords * width as usize
}

/// The narrowest width with a codeword for each of `phrases`.
pub(super) fn width_for(phrases: usize) -> u32 {
    width_of(phrases.saturating_sub(1) as u32).max(MIN_WIDTH)
}

/// Rules that are always within a dictionary's limits, each made of earlier ones.
#[derive(Clone, Debug)]
pub(super) struct Grammar {
    rules: Vec<Rule>,
    lens: Vec<u32>,
    coded: Vec<bool>,
    coded_len: usize,
    expanded_len: usize,
}

impl Grammar {
    /// The bytes alone, with a codeword for those that are `coded`. Each stands for as many bytes
    /// of text as `lens` says.
    pub fn new(coded: &[bool], lens: &[u32]) -> Self {
        let coded = coded[..BYTES as usize].to_vec();
        let coded_len = coded.iter().filter(|&&coded| coded).count();
        let lens = lens[..BYTES as usize].to_vec();
        Self {
            rules: Vec::new(),
            expanded_len: lens.iter().sum::<u32>() as usize,
            lens,
            coded,
            coded_len,
        }
    }

    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// The length of each phrase when it is decoded, by id.
    pub fn lens(&self) -> &[u32] {
        &self.lens
    }

    /// Whether each phrase has a codeword, by id.
    pub fn coded(&self) -> &[bool] {
        &self.coded
    }

    /// The number of phrases, bytes included.
    pub fn len(&self) -> usize {
        self.lens.len()
    }

    /// The number of phrases that have a codeword.
    pub fn coded_len(&self) -> usize {
        self.coded_len
    }

    /// Adds a phrase and returns its id, unless that would pass a limit.
    pub fn push(&mut self, rule: Rule, coded: bool) -> Option<u32> {
        let len = (self.lens[rule[0] as usize] + self.lens[rule[1] as usize]) as usize;
        if len > LONGEST_PHRASE
            || self.expanded_len + len > EXPANDED_LEN
            || self.len() == MAX_PHRASES
        {
            return None;
        }
        self.rules.push(rule);
        self.lens.push(len as u32);
        self.coded.push(coded);
        self.coded_len += usize::from(coded);
        self.expanded_len += len;
        Some(self.len() as u32 - 1)
    }

    /// The earliest rules, as far as they have no more than `capacity` coded phrases.
    pub fn rewound(&self, capacity: usize) -> Self {
        let mut grammar = Self::new(&self.coded, &self.lens);
        for (&rule, &coded) in self.rules.iter().zip(&self.coded[BYTES as usize..]) {
            if grammar.coded_len == capacity {
                break;
            }
            grammar.push(rule, coded);
        }
        grammar
    }

    pub fn trie(&self, kernel: Kernel) -> Trie {
        // In text that is slow to parse, the two tries cut different walks short. Format 1 must
        // keep its bytes, so only a skeleton may get the trie of paths.
        let is_skeleton = self.lens[..BYTES as usize].iter().any(|&len| len > 1);
        let long_len = if is_skeleton { LONG_LEN } else { usize::MAX };
        Trie::build(&self.rules, |id| self.coded[id as usize], long_len, kernel)
    }
}
