//! The tokens that ranks are written as: a kind and an amount.
//!
//! The prefix code has a symbol for each kind and *bucket* of amounts. The bits that tell the
//! amounts of a bucket apart follow the symbol as they are.

/// What a token with the amount `n` adds to the ranks so far, which are a list of *runs* of equal
/// ranks. The list starts with a run of no fields, whose rank is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A run of one field with the rank `n`.
    Value,
    /// One with the last rank plus `n + 1`.
    Up,
    /// One with the last rank minus `n + 1`.
    Down,
    /// `n + 1` more fields in the last run.
    Same,
    /// `n + 1` runs of one field, each as far from the one before as the last run is from the one
    /// before it.
    Stride,
    /// A run of one field with the rank of the run that is `n + 1` before the last.
    Back,
}

pub(super) const KINDS: [Kind; 6] =
    [Kind::Value, Kind::Up, Kind::Down, Kind::Same, Kind::Stride, Kind::Back];

/// How many bits of an amount, after its highest, its bucket tells: from 0 to 3.
#[derive(Clone, Copy, Debug)]
pub(super) struct Precision(pub u32);

impl Precision {
    pub const MAX: Self = Self(3);

    /// How many buckets the amounts below 2^63 fall in.
    pub fn buckets(self) -> usize {
        (64 - self.0 as usize) << self.0
    }

    /// The bucket of `amount`, and how many of its low bits that leaves out.
    #[inline(always)]
    pub fn bucket(self, amount: u64) -> (usize, u32) {
        let extra = (amount | 1 << self.0).ilog2() - self.0;
        (((extra as usize) << self.0) + (amount >> extra) as usize, extra)
    }

    /// The least amount in `bucket`, and how many bits follow its symbol.
    pub fn start(self, bucket: usize) -> (u64, u32) {
        let extra = (bucket >> self.0).saturating_sub(1);
        (((bucket - (extra << self.0)) as u64) << extra, extra as u32)
    }
}
