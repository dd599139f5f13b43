//! A Bloom filter that answers with one load.

/// An odd number whose multiples are well spread in their top bits.
pub(super) const ODD: u64 = 0x9e37_79b9_7f4a_7c15;

/// A set of numbers that may also seem to hold others, about one in a hundred at most.
#[derive(Debug)]
pub(super) struct Filter {
    /// Each number has set two bits of one word.
    words: Vec<u64>,
    /// Leaves as many bits of a hash as index the words.
    shift: u32,
}

impl Filter {
    /// An empty filter with room for `count` numbers.
    pub fn new(count: usize) -> Self {
        let len = (count / 3).next_power_of_two().max(1 << 9);
        Self { words: vec![0; len], shift: 64 - len.ilog2() }
    }

    #[inline(always)]
    fn locate(&self, number: u64) -> (usize, u64) {
        let hash = number.wrapping_mul(ODD);
        ((hash >> self.shift) as usize, 1 << (hash >> 32 & 63) | 1 << (hash >> 26 & 63))
    }

    pub fn insert(&mut self, number: u64) {
        let (word, bits) = self.locate(number);
        self.words[word] |= bits;
    }

    #[inline(always)]
    pub fn may_hold(&self, number: u64) -> bool {
        let (word, bits) = self.locate(number);
        !self.words[word] & bits == 0
    }
}
