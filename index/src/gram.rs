//! What a gram is, and which grams a part holds.
//!
//! There is no room for them all. Each gram has a family and a rank, which follow from its own
//! bytes alone; a part holds those whose rank reaches the level that it sets for their family. So a
//! pattern can tell which of its grams to ask for without knowing the text around them.

/// Bytes in a long gram, and in a short one.
pub(crate) const LONG: usize = 8;
pub(crate) const SHORT: usize = 5;

/// The bits of a byte's class. A gram's class is the union of its bytes'.
pub(crate) const DIGIT: u8 = 1;
const NOT_WORD: u8 = 2;
const NEWLINE: u8 = 4;
const NOT_DIGIT: u8 = 8;
pub(crate) const CLASSES: usize = 16;

/// Long grams of digits alone; then long grams within words, long grams across them, and short
/// grams within words: each without digits, then with. Digits are apart so that a log's ids cannot
/// crowd out its messages, and numbers are apart because they are short and have few grams to lose.
pub(crate) const FAMILIES: usize = 7;

/// A gram's rank is this for each rival that it beats, and a remainder that is drawn from its hash.
pub(crate) const RANKS_PER_WIN: u8 = 16;

/// Which of a gram's pairs of bytes is its middle one, and then that pair's rivals in order.
///
/// A gram wins for as long as its middle pair is no heavier than the next rival. One gram in n + 1
/// wins n times, and unlike grams that are drawn by lot, these are spread evenly along a string.
pub(crate) const LONG_PAIRS: [usize; LONG - 1] = [3, 4, 2, 5, 1, 6, 0];
pub(crate) const SHORT_PAIRS: [usize; SHORT - 1] = [1, 2, 0, 3];

/// For each family, the lowest rank that a part holds.
pub(crate) type Levels = [u8; FAMILIES];
/// A level that no rank reaches.
pub(crate) const NO_RANK: u8 = u8::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Gram {
    pub hash: u64,
    pub family: u8,
    pub rank: u8,
}

/// The class of a byte of folded text. Words include what holds ids, addresses and times together.
#[inline]
pub(crate) fn class(byte: u8) -> u8 {
    let word = byte.is_ascii_lowercase()
        | (byte.wrapping_sub(b'-') <= b':' - b'-')
        | (byte == b'_')
        | (byte == b'@')
        | !byte.is_ascii();
    (u8::from(byte.is_ascii_digit()) * DIGIT)
        | (u8::from(!byte.is_ascii_digit()) * NOT_DIGIT)
        | (u8::from(!word) * NOT_WORD)
        | (u8::from(byte == b'\n') * NEWLINE)
}

/// The family of the grams of this length and class, if any of them are indexed.
pub(crate) fn family(len: usize, class: u8) -> Option<u8> {
    match (len, class & !(DIGIT | NOT_DIGIT)) {
        (LONG, _) if class == DIGIT => Some(0),
        (LONG, kind @ (0 | NOT_WORD)) => Some(1 + kind + (class & DIGIT)),
        (SHORT, 0) => Some(5 + (class & DIGIT)),
        _ => None,
    }
}

#[inline]
pub(crate) fn weight(first: u8, second: u8) -> i16 {
    let pair = u16::from_le_bytes([first, second]).wrapping_add(0x3b1d).wrapping_mul(0x9e37);
    (pair ^ (pair >> 7)).wrapping_mul(0x6a5d) as i16
}

/// The first half of hashing the `len` low bytes of `bytes`. Its high bits are good to sample by.
#[inline]
pub(crate) fn scatter(bytes: u64, len: usize) -> u64 {
    (bytes << (8 * (LONG - len)) ^ len as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[inline]
pub(crate) fn hash(scattered: u64) -> u64 {
    let hash = (scattered ^ (scattered >> 32)).wrapping_mul(0xd6e8_feb8_6659_fd93);
    hash ^ (hash >> 32)
}

/// The highest remainder in the rank of a gram with this many wins. Those that beat all their rivals
/// have more, since only the hash can thin them further.
#[inline]
pub(crate) fn remainder_mask(len: usize, wins: u8) -> u8 {
    if usize::from(wins) == len - 2 { 127 } else { RANKS_PER_WIN - 1 }
}

impl Gram {
    /// The gram of these [`LONG`] or [`SHORT`] bytes of folded text, if it is of any family.
    pub fn new(bytes: &[u8]) -> Option<Self> {
        let len = bytes.len();
        let family = family(len, bytes.iter().fold(0, |all, &byte| all | class(byte)))?;
        let pairs: &[usize] = if len == LONG { &LONG_PAIRS } else { &SHORT_PAIRS };
        let weight = |pair: usize| weight(bytes[pair], bytes[pair + 1]);
        let wins = pairs[1..].iter().take_while(|&&rival| weight(pairs[0]) <= weight(rival));
        let wins = wins.count() as u8;
        let packed = bytes.iter().rfold(0, |packed, &byte| packed << 8 | u64::from(byte));
        let hash = hash(scatter(packed, len));
        let rank = wins * RANKS_PER_WIN + (hash as u8 & remainder_mask(len, wins));
        Some(Self { hash, family, rank })
    }

    /// All the grams of folded text.
    pub fn all(text: &[u8]) -> impl Iterator<Item = Self> {
        text.windows(LONG).chain(text.windows(SHORT)).filter_map(Self::new)
    }

    pub fn is_held(&self, levels: &Levels) -> bool {
        self.rank >= levels[usize::from(self.family)]
    }
}
