//! The rules by which a writer tells, at one place in a text, whether a field starts there.

use super::layout::Layout;
use super::shape::{MAX_SHAPE_LEN, Shape};
use crate::kernel::{ByteSet, Kernel};

/// A run of letters and digits that is shorter than this is never taken for an id.
pub(super) const MIN_WORD_LEN: usize = 8;
/// The longest field that is read as a number.
pub(super) const MAX_NUMBER_LEN: usize = 32;

/// What tells apart the fields of one shape that follow the same byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Context {
    Nothing,
    /// The eight bytes before, with all digits alike, such as the end of a key.
    Text,
    /// How often the byte just before the field has occurred in its line, such as the third comma.
    Position,
}

impl Context {
    /// A position is counted over at most this many bytes, so that a long line takes linear time.
    const REACH: usize = 256;

    /// The context of the field that starts at byte `at` of `text`.
    pub fn of(self, text: &[u8], at: usize) -> u64 {
        match self {
            Self::Nothing => 0,
            Self::Text => {
                let alike = |&byte: &u8| if byte.is_ascii_digit() { b'0' } else { byte };
                u64::from_le_bytes(
                    text[..at].last_chunk().map_or([0; 8], |bytes| bytes.each_ref().map(alike)),
                )
            }
            Self::Position => {
                let near = &text[at.saturating_sub(Self::REACH)..at];
                let line = &near[memchr::memrchr(b'\n', near).map_or(0, |newline| newline + 1)..];
                line.last().map_or(0, |&before| memchr::memchr_iter(before, line).count() as u64)
            }
        }
    }

    /// The same as [`of`](Self::of), found many bytes at a time.
    #[inline(always)]
    pub fn quickly(self, kernel: Kernel, text: &[u8], at: usize) -> u64 {
        match (self, text[..at].last_chunk::<{ Self::REACH }>()) {
            (Self::Nothing, _) => 0,
            (_, None) => self.of(text, at),
            (Self::Text, Some(near)) => {
                const ONES: u64 = u64::MAX / 255;
                let word = u64::from_le_bytes(near.as_chunks().0[Self::REACH / 8 - 1]);
                // A digit becomes its value, and only such a byte stays below 128 when 118 is
                // added.
                let values = word ^ (ONES * u64::from(b'0'));
                let digits = !(((values & (ONES * 127)) + ONES * 118) | values) >> 7 & ONES;
                word & !(digits * 15)
            }
            (Self::Position, Some(near)) => {
                let mut count = 0;
                for bytes in near.as_chunks().0.iter().rev() {
                    let newlines = kernel.newline_bits(bytes);
                    let in_line = !u64::MAX.unbounded_shr(newlines.leading_zeros());
                    let same = equal_bits(kernel, bytes, &[near[Self::REACH - 1]; 64]);
                    count += u64::from((same & in_line).count_ones());
                    if newlines != 0 {
                        break;
                    }
                }
                count
            }
        }
    }
}

/// A bit for each place in which `a` and `b` have the same byte, the first place's lowest.
#[inline(always)]
fn equal_bits(kernel: Kernel, a: &[u8; 64], b: &[u8; 64]) -> u64 {
    let mut newline_if_equal = [b'\n'; 64];
    for at in 0..64 {
        newline_if_equal[at] ^= a[at] ^ b[at];
    }
    kernel.newline_bits(&newline_if_equal)
}

/// How a field starts: the byte before it, and the length of its first run of digits or letters.
/// The extractor looks rules up by this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Trigger {
    /// Whether the field starts with a run of letters and digits, as opposed to digits alone.
    pub word: bool,
    pub before: u8,
    pub run_len: u8,
}

impl Trigger {
    pub const COUNT: usize = 2 * 256 * (MAX_SHAPE_LEN + 1);

    #[inline(always)]
    pub fn index(self) -> usize {
        (2 * usize::from(self.run_len) + usize::from(self.word)) * 256 + usize::from(self.before)
    }
}

/// Which column, if any, the fields of one shape go to.
#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub trigger: Trigger,
    pub shape: Shape,
    pub context: Context,
    /// The column for each known context; `otherwise` serves the rest. `None` leaves the field in
    /// the text.
    pub choices: Vec<(u64, Option<u8>)>,
    pub otherwise: Option<u8>,
}

/// The tables with which a field is tested against a shape.
#[allow(clippy::large_enum_variant, reason = "most rules are for numbers, the larger variant")]
enum Test {
    Number {
        /// For each byte, the least that it may be, and how far above that it may go.
        least: [u8; MAX_NUMBER_LEN],
        spread: [u8; MAX_NUMBER_LEN],
        /// What each byte adds to the number as it goes up by one.
        weights: [u64; MAX_NUMBER_LEN],
        /// What the weights make of the field for 0.
        zero: u64,
    },
    Id {
        alphabet: ByteSet,
        /// A field of this shape, and a bit for each of its slots and for each of its fixed bytes.
        specimen: [u8; MAX_SHAPE_LEN],
        slots: u64,
        fixed: u64,
    },
}

/// The sum of the first `len` of `bytes`, each times its weight. Later weights must be 0.
#[inline(always)]
fn weigh(bytes: &[u8; MAX_NUMBER_LEN], weights: &[u64; MAX_NUMBER_LEN], len: usize) -> u64 {
    // Whole groups of eight spare most fields a branch on their length.
    let groups = bytes.as_chunks::<8>().0.iter().zip(weights.as_chunks::<8>().0);
    let mut sum = 0u64;
    for (bytes, weights) in groups.take(len.div_ceil(8)) {
        for at in 0..8 {
            sum = sum.wrapping_add(weights[at].wrapping_mul(bytes[at].into()));
        }
    }
    sum
}

impl Test {
    fn new(shape: &Shape) -> Self {
        let mut specimen = [0; MAX_SHAPE_LEN];
        specimen.iter_mut().zip(shape.first()).for_each(|(byte, first)| *byte = first);
        if !shape.is_number() {
            let slots = shape.slots.iter().fold(0, |slots, &at| slots | 1 << at);
            let alphabet = shape.alphabet.bytes().iter().copied().collect();
            let fixed = u64::MAX >> (MAX_SHAPE_LEN - shape.len()) & !slots;
            return Self::Id { alphabet, specimen, slots, fixed };
        }
        let least = std::array::from_fn(|at| specimen[at]);
        let mut spread = [u8::MAX; MAX_NUMBER_LEN];
        let mut weights = [0; MAX_NUMBER_LEN];
        let mut weight = 1;
        for at in (0..shape.len()).rev() {
            let radix = shape.choices(at).len();
            spread[at] = radix as u8 - 1;
            weights[at] = weight;
            weight *= radix as u64;
        }
        Self::Number { least, spread, weights, zero: weigh(&least, &weights, shape.len()) }
    }
}

/// A rule, with what it takes to apply it quickly.
pub(super) struct Matcher {
    pub rule: Rule,
    test: Test,
    /// By the hash of a context, how many of the rule's choices come before the first with that
    /// hash.
    skips: [u8; 256],
}

#[inline(always)]
fn hash(context: u64) -> usize {
    (context.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as usize
}

impl Matcher {
    /// The `rule` has fewer than 256 choices.
    pub fn new(rule: Rule) -> Self {
        let mut skips = [rule.choices.len() as u8; 256];
        for (index, choice) in rule.choices.iter().enumerate().rev() {
            skips[hash(choice.0)] = index as u8;
        }
        Self { test: Test::new(&rule.shape), skips, rule }
    }

    /// Whether `bytes` start with a field of the rule's shape.
    #[inline(always)]
    pub fn fits(&self, kernel: Kernel, bytes: &[u8; MAX_SHAPE_LEN]) -> bool {
        match &self.test {
            Test::Number { least, spread, .. } => {
                kernel.all_within(&bytes.as_chunks().0[0], least, spread)
            }
            Test::Id { alphabet, specimen, slots, fixed } => {
                let [symbols, ..] = kernel.members_of_three(&[*alphabet; 3], bytes);
                slots & !symbols | fixed & !equal_bits(kernel, bytes, specimen) == 0
            }
        }
    }

    /// If this rule lifts the field that [`fits`](Self::fits) it at byte `at` of `text`: the index
    /// of its column, and its value. The value of an id is its place in the text. `bytes` are those
    /// from `at` on.
    #[inline(always)]
    pub fn apply(
        &self,
        kernel: Kernel,
        layout: &Layout,
        text: &[u8],
        at: usize,
        bytes: &[u8; MAX_SHAPE_LEN],
    ) -> Option<(usize, u64)> {
        let Rule { shape, context, choices, otherwise, .. } = &self.rule;
        let after = *text.get(at + shape.len())?;
        let key = context.quickly(kernel, text, at);
        let choice = choices[self.skips[hash(key)].into()..].iter().find(|choice| choice.0 == key);
        let index = usize::from(choice.map_or(*otherwise, |choice| choice.1)?);
        if !layout.columns()[index].after.contains(after) {
            return None;
        }
        let Test::Number { weights, zero, .. } = &self.test else {
            return Some((index, at as u64));
        };
        Some((index, weigh(&bytes.as_chunks().0[0], weights, shape.len()).wrapping_sub(*zero)))
    }
}
