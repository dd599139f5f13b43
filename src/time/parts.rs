//! Reading the parts that timestamps are made of: dates, clocks and zones.

use super::stamp::{NANOS, Name};
use super::zone;

/// What follows a clock and tells its zone.
#[derive(Clone, Copy)]
pub(super) enum Suffix<'a> {
    None,
    /// So many seconds east of UTC.
    Offset(i64),
    /// An abbreviation that has several meanings.
    Ambiguous(Name),
    /// A name from the database of zones, such as `Europe/Paris`.
    Place(&'a [u8]),
}

/// Reads from the front of the bytes that it holds.
#[derive(Clone, Copy)]
pub(super) struct Parts<'a>(pub &'a [u8]);

impl<'a> Parts<'a> {
    /// The next byte, or a newline at the end.
    #[inline(always)]
    pub fn peek(&self) -> u8 {
        self.0.first().copied().unwrap_or(b'\n')
    }

    #[inline(always)]
    pub fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (taken, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*taken)
    }

    /// Moves past `bytes` if they come next, and says whether they did.
    #[inline(always)]
    pub fn skip<const N: usize>(&mut self, bytes: &[u8; N]) -> bool {
        self.expect(bytes).is_some()
    }

    #[inline(always)]
    pub fn expect<const N: usize>(&mut self, bytes: &[u8; N]) -> Option<()> {
        self.attempt(|parts| (parts.take()? == *bytes).then_some(()))
    }

    /// Reads an optional part: nothing is taken if `read` fails.
    #[inline(always)]
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let value = read(&mut ahead)?;
        *self = ahead;
        Some(value)
    }

    /// The next `N` bytes as a number, if they are digits.
    #[inline(always)]
    pub fn digits<const N: usize>(&mut self) -> Option<i64> {
        let digits = self.take::<N>().filter(|digits| digits.iter().all(u8::is_ascii_digit))?;
        Some(digits.iter().fold(0, |value, digit| value * 10 + i64::from(digit & 15)))
    }

    /// One or two digits.
    #[inline(always)]
    pub fn short_number(&mut self) -> Option<i64> {
        self.attempt(Self::digits::<2>).or_else(|| self.digits::<1>())
    }

    /// `value`, unless a digit comes next.
    #[inline(always)]
    pub fn whole<T>(&self, value: T) -> Option<T> {
        (!self.peek().is_ascii_digit()).then_some(value)
    }

    /// `Mar`, `MAR` or `mar`, as a number from 1.
    #[inline(always)]
    pub fn month(&mut self) -> Option<i64> {
        Some(match &self.take::<3>()?.map(|byte| byte | 0x20) {
            b"jan" => 1,
            b"feb" => 2,
            b"mar" => 3,
            b"apr" => 4,
            b"may" => 5,
            b"jun" => 6,
            b"jul" => 7,
            b"aug" => 8,
            b"sep" => 9,
            b"oct" => 10,
            b"nov" => 11,
            b"dec" => 12,
            _ => return None,
        })
    }

    /// `Sun ` or `Sun, `.
    #[inline(always)]
    pub fn weekday(&mut self) -> Option<()> {
        let (b"Mon" | b"Tue" | b"Wed" | b"Thu" | b"Fri" | b"Sat" | b"Sun") = &self.take()? else {
            return None;
        };
        self.skip(b",");
        self.expect(b" ")
    }

    /// `Mar 01`, `Mar  1` or `Mar 1`.
    #[inline(always)]
    pub fn month_and_day(&mut self) -> Option<(i64, i64)> {
        let month = self.month()?;
        self.expect(b" ")?;
        let day = if self.skip(b" ") { self.digits::<1>() } else { self.short_number() };
        self.whole((month, day?))
    }

    /// `10:00:00.5`, `9:00:00 PM` or `10:00`, as seconds since midnight and nanoseconds. With
    /// `needs_seconds`, the last is not taken.
    #[inline(always)]
    pub fn clock(&mut self, needs_seconds: bool) -> Option<(i64, u32)> {
        let mut hour = self.short_number().filter(|&hour| hour < 24)?;
        self.expect(b":")?;
        let minute = self.digits::<2>().filter(|&minute| minute < 60)?;
        let (second, nanos) = match self.0 {
            [b':', b'0'..=b'9', ..] => self.expect(b":").and_then(|()| self.second())?,
            _ if needs_seconds => return None,
            _ => self.whole((0, 0))?,
        };
        if let Some(is_afternoon) = (hour <= 12).then(|| self.attempt(Self::half_of_day)).flatten()
        {
            hour = hour % 12 + 12 * i64::from(is_afternoon);
        }
        Some((hour * 3600 + minute * 60 + second, nanos))
    }

    /// `100000.5`, as [`Self::clock`].
    #[inline(always)]
    pub fn compact_clock(&mut self) -> Option<(i64, u32)> {
        let hour = self.digits::<2>().filter(|&hour| hour < 24)?;
        let minute = self.digits::<2>().filter(|&minute| minute < 60)?;
        self.second().map(|(second, nanos)| (hour * 3600 + minute * 60 + second, nanos))
    }

    /// Two digits and any fraction.
    #[inline(always)]
    fn second(&mut self) -> Option<(i64, u32)> {
        let second = self.digits::<2>().filter(|&second| second <= 60)?;
        // Unix time has no leap seconds, so one is read as the second before it.
        Some((self.whole(second.min(59))?, self.attempt(Self::fraction).unwrap_or(0)))
    }

    /// ` AM` or `pm`, as whether it is the afternoon. Java puts a narrow space before it.
    #[inline(always)]
    fn half_of_day(&mut self) -> Option<bool> {
        let _ = self.skip(b" ") || self.skip(b"\xe2\x80\xaf");
        let half @ (b"AM" | b"PM" | b"am" | b"pm") = &self.take()? else { return None };
        let is_word_end =
            !self.peek().is_ascii_alphanumeric() && !matches!(self.peek(), b':' | b'_');
        is_word_end.then_some(half[0] | 0x20 == b'p')
    }

    /// `.5` or `,547`, as nanoseconds.
    #[inline(always)]
    fn fraction(&mut self) -> Option<u32> {
        let [mark @ (b'.' | b',')] = self.take()? else { return None };
        let (len, nanos) = self.decimals();
        // In comma-separated records, the digits after a comma may be the next value.
        let next_value = mark == b','
            && match self.0 {
                [b'.', b'0'..=b'9', ..] => true,
                [b'-' | b'/', b'0'..=b'9', b'0'..=b'9', b'-' | b'/', ..] => true,
                [b':', b'0'..=b'9', ..] if len <= 2 => true,
                [b',', ..] => !matches!(len, 3 | 6 | 9),
                _ => false,
            };
        (len > 0 && !next_value).then_some(nanos)
    }

    /// Any number of digits: how many, and their worth in nanoseconds after a decimal point.
    #[inline(always)]
    pub fn decimals(&mut self) -> (usize, u32) {
        const UNITS: [u32; 10] =
            [NANOS, 100_000_000, 10_000_000, 1_000_000, 100_000, 10_000, 1000, 100, 10, 1];
        let mut len = 0;
        let mut value = 0;
        while let [digit @ b'0'..=b'9', rest @ ..] = self.0 {
            if len < 9 {
                value = value * 10 + u32::from(digit - b'0');
            }
            len += 1;
            self.0 = rest;
        }
        (len, value * UNITS[len.min(9)])
    }

    /// The zone, if one comes next.
    #[inline(always)]
    pub fn suffix(&mut self) -> Suffix<'a> {
        let suffix = self.attempt(|parts| {
            let is_spaced = parts.skip(b" ");
            match parts.peek() {
                b'+' | b'-' if is_spaced => parts.spaced_offset().map(Suffix::Offset),
                b'+' | b'-' => parts.offset(2).map(Suffix::Offset),
                b'z' if !is_spaced => parts.zone_name(),
                b'A'..=b'Z' => parts.zone_name(),
                _ => None,
            }
        });
        suffix.unwrap_or(Suffix::None)
    }

    /// `Z`, `UTC`, `GMT+02:00`, `CET` or `Europe/Paris`.
    fn zone_name(&mut self) -> Option<Suffix<'a>> {
        let len = self.0.iter().take(12).take_while(|byte| byte.is_ascii_alphanumeric()).count();
        let (word, rest) = self.0.split_at(len);
        if rest.first() == Some(&b'/') && zone::is_area(word) {
            let is_in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || b"/_-+".contains(byte);
            let name = self.0.split_off(..self.0.iter().take(48).take_while(is_in_name).count());
            return name.map(Suffix::Place);
        }
        self.0 = rest;
        match word {
            // It is the name of a key, as in `CAT=7`.
            _ if matches!(self.peek(), b'=' | b'_') && len > 1 => None,
            b"UTC" | b"GMT" => Some(Suffix::Offset(self.attempt(|it| it.offset(1)).unwrap_or(0))),
            b"Z" | b"z" => Some(Suffix::Offset(0)),
            _ => Name::of(word)
                .map(Suffix::Ambiguous)
                .or_else(|| zone::offset_of(word).map(Suffix::Offset)),
        }
    }

    /// `+01:00`, `+0100` or `+01`, as seconds. Its hours have at least `least_digits`.
    #[inline(always)]
    fn offset(&mut self, least_digits: usize) -> Option<i64> {
        let [sign @ (b'+' | b'-')] = self.take()? else { return None };
        let hours = if least_digits < 2 { self.short_number() } else { self.digits::<2>() };
        let hours = hours.filter(|&hours| hours < 24)?;
        let minutes = match self.0 {
            [b':', b'0'..=b'9', ..] | [b'0'..=b'9', ..] => {
                self.skip(b":");
                self.digits::<2>()
                    .filter(|&minutes| minutes < 60 && !self.peek().is_ascii_digit())?
            }
            _ if self.peek().is_ascii_alphabetic() => return None,
            _ => 0,
        };
        let seconds = hours * 3600 + minutes * 60;
        Some(if sign == b'-' { -seconds } else { seconds })
    }

    /// An offset after a space, where a signed number may as well begin the message. So it must be
    /// one that a real zone could have, and must not read as a quantity, like `-12 degrees`.
    fn spaced_offset(&mut self) -> Option<i64> {
        let len = self.0.len();
        let offset = self.offset(2)?;
        let is_quantity = len - self.0.len() == 3
            && match self.0 {
                [b'.', b'0'..=b'9', ..] | [b'%', ..] => true,
                [b' ', b'a'..=b'z', ..] => offset.abs() >= 10 * 3600,
                _ => false,
            };
        (!is_quantity && offset.abs() <= 14 * 3600 && offset % 900 == 0).then_some(offset)
    }
}
