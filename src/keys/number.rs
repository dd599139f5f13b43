//! Decimal numbers as text, compared exactly however many digits they have.

use std::cmp::Ordering;

/// A number such as `-12`, `0.50` or `1e-05`. Its value is `0.DIGITS` times ten to the `point`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Number<'a> {
    /// Never set for zero.
    pub is_negative: bool,
    /// The digits before the text's point and after it, less the zeros at both ends of them all.
    digits: [&'a [u8]; 2],
    pub point: i64,
}

fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [sign @ (b'-' | b'+'), rest @ ..] => (*sign == b'-', rest),
        _ => (false, text),
    }
}

fn without_first_zeros(digits: &[u8]) -> &[u8] {
    &digits[digits.iter().take_while(|&&digit| digit == b'0').count()..]
}

fn without_last_zeros(digits: &[u8]) -> &[u8] {
    &digits[..digits.iter().rposition(|&digit| digit != b'0').map_or(0, |last| last + 1)]
}

impl<'a> Number<'a> {
    /// `None` unless all of `text` is one number.
    pub fn parse(text: &'a [u8]) -> Option<Self> {
        let (is_negative, rest) = split_sign(text);
        let (whole, rest) = split_digits(rest);
        let (fraction, rest) = rest.strip_prefix(b".").map_or((&[][..], rest), split_digits);
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        let exponent = match rest {
            [] => 0,
            [b'e' | b'E', rest @ ..] => {
                let (is_negative, rest) = split_sign(rest);
                let (digits @ [_, ..], []) = split_digits(rest) else { return None };
                let add = |sum: i64, digit: &u8| (sum * 10 + i64::from(digit - b'0')).min(1 << 48);
                digits.iter().fold(0, add) * if is_negative { -1 } else { 1 }
            }
            _ => return None,
        };
        let whole = without_first_zeros(whole);
        let significant = if whole.is_empty() { without_first_zeros(fraction) } else { fraction };
        let point = exponent + whole.len() as i64 - (fraction.len() - significant.len()) as i64;
        Some(match [whole, without_last_zeros(significant)] {
            [[], []] => Self { is_negative: false, digits: [&[], &[]], point: 0 },
            [whole, []] => Self { is_negative, digits: [without_last_zeros(whole), &[]], point },
            digits => Self { is_negative, digits, point },
        })
    }

    /// Zero has none.
    pub fn digits(&self) -> impl Iterator<Item = u8> + use<'a> {
        self.digits[0].iter().chain(self.digits[1]).copied()
    }

    pub fn is_zero(&self) -> bool {
        self.digits.iter().all(|digits| digits.is_empty())
    }

    pub fn compare(&self, other: &Number) -> Ordering {
        let size = |number: &Number| (!number.is_zero(), number.point);
        let order = size(self).cmp(&size(other)).then_with(|| self.digits().cmp(other.digits()));
        other.is_negative.cmp(&self.is_negative).then(match self.is_negative {
            true => order.reverse(),
            false => order,
        })
    }
}
