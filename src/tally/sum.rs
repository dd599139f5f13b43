//! Adding decimal numbers with no rounding, so that the order of the additions does not matter.

use std::fmt;

use crate::keys::Number;

/// A number may have this many digits after its point, and this many before it.
const DECIMALS: u32 = 36;
const MAX_WHOLE_DIGITS: i64 = 24;
const ONE: u128 = 10_u128.pow(DECIMALS);

/// An exact sum. It displays as a decimal number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sum {
    /// Rounded down, so that the fraction is never negative.
    pub(super) whole: i128,
    /// In units of which [`ONE`] make one.
    pub(super) fraction: u128,
}

impl Sum {
    /// `None` unless `text` is a number whose digits all fit.
    pub(super) fn parse(text: &[u8]) -> Option<Self> {
        let number = Number::parse(text).filter(|number| number.point <= MAX_WHOLE_DIGITS)?;
        let mut digits = number.digits().map(|digit| digit - b'0');
        let mut next = |whole: i128, _| whole * 10 + i128::from(digits.next().unwrap_or(0));
        let whole = (0..number.point).fold(0, &mut next);
        let mut room = u32::try_from(i64::from(DECIMALS) + number.point.min(0)).ok()?;
        let mut fraction = 0_u128;
        for digit in digits {
            room = room.checked_sub(1)?;
            fraction = fraction * 10 + u128::from(digit);
        }
        let size =
            Self { whole, fraction: if fraction == 0 { 0 } else { fraction * 10_u128.pow(room) } };
        Some(if number.is_negative { size.negated() } else { size })
    }

    fn negated(self) -> Self {
        match self.fraction {
            0 => Self { whole: self.whole.saturating_neg(), fraction: 0 },
            fraction => Self { whole: -1 - self.whole, fraction: ONE - fraction },
        }
    }

    /// It would take a hundred million million of the greatest numbers to overflow.
    pub(super) fn add(&mut self, other: Self) {
        self.fraction += other.fraction;
        let carry = self.fraction >= ONE;
        self.fraction -= if carry { ONE } else { 0 };
        self.whole = self.whole.saturating_add(other.whole).saturating_add(carry.into());
    }

    pub(super) fn is_valid(self) -> bool {
        self.fraction < ONE
    }

    /// The nearest `f64`.
    pub fn to_f64(self) -> f64 {
        self.to_string().parse().unwrap_or(f64::NAN)
    }
}

impl fmt::Display for Sum {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (sign, size) = if self.whole < 0 { ("-", self.negated()) } else { ("", *self) };
        let text = format!("{sign}{}.{:02$}", size.whole, size.fraction, DECIMALS as usize);
        out.pad(text.trim_end_matches('0').trim_end_matches('.'))
    }
}
