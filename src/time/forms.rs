//! The known forms of timestamps, each read from the byte where it starts.
//!
//! Archives record the times that these forms give, so any change to what they accept, however
//! small, needs a new [`VERSION`]. `docs/time.md` defines them. No form holds a newline or looks
//! past one, so the text may be one line or many.

use super::stamp::{Kind, NANOS, Stamp, midnight, yearless_midnight};

/// The version of the forms, which [`PieceTimes`](super::PieceTimes) stores.
pub(super) const VERSION: u8 = 1;

/// The keys whose value may be a Unix time, in any case and after any underscores.
const KEYS: [&str; 10] = [
    "ts",
    "time",
    "timestamp",
    "ts_ms",
    "time_ms",
    "timestamp_ms",
    "timemillis",
    "epoch",
    "unixtime",
    "realtime_timestamp",
];

/// A timestamp, and the bytes of the text that it takes up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Found {
    pub stamp: Stamp,
    pub start: usize,
    pub end: usize,
}

/// `2026-03-01T10:00:00.5+01:00`
#[inline(always)]
pub(super) fn iso(text: &[u8], start: usize) -> Option<Found> {
    let mut reader = Reader::after(text, start, u8::is_ascii_digit)?;
    let stamp = reader.iso()?;
    Some(Found { stamp, start, end: text.len() - reader.0.len() })
}

/// `01/Mar/2026:10:00:00 +0100`
#[inline(always)]
pub(super) fn web(text: &[u8], start: usize) -> Option<Found> {
    let mut reader = Reader::after(text, start, u8::is_ascii_digit)?;
    let [d0, d1, b'/', m0, m1, m2, b'/', y0, y1, y2, y3, b':' | b' '] = reader.take()? else {
        return None;
    };
    let day = midnight(year([y0, y1, y2, y3])?, month([m0, m1, m2])?, pair(d0, d1)?)?;
    let (seconds, nanos) = reader.time_of_day()?;
    let stamp = dated(day + seconds, nanos, reader.zone());
    Some(Found { stamp, start, end: text.len() - reader.0.len() })
}

/// `Sun Mar  1 10:00:00 2026`
#[inline(always)]
pub(super) fn ctime(text: &[u8], start: usize) -> Option<Found> {
    let mut reader = Reader::after(text, start, u8::is_ascii_alphabetic)?;
    let (b"Mon " | b"Tue " | b"Wed " | b"Thu " | b"Fri " | b"Sat " | b"Sun ") = &reader.take()?
    else {
        return None;
    };
    let (month, day) = reader.month_and_day()?;
    let (seconds, nanos) = reader.time_of_day()?;
    let (offset, year) = match reader.attempt(Reader::spaced_year) {
        Some(year) => (None, year),
        None => {
            let offset = reader.zone();
            reader.attempt(Reader::zone_name);
            (offset, reader.spaced_year()?)
        }
    };
    let stamp = dated(midnight(year, month, day)? + seconds, nanos, offset);
    Some(Found { stamp, start, end: text.len() - reader.0.len() })
}

/// `Mar  1 10:00:00` at the start of a line.
#[inline(always)]
pub(super) fn syslog(text: &[u8], start: usize) -> Option<Found> {
    let (before, rest) = text.split_at_checked(start)?;
    let mut reader = Reader(rest);
    let (month, day) = reader.month_and_day().filter(|_| opens_line(before))?;
    let (seconds, nanos) = reader.time_of_day()?;
    let seconds = yearless_midnight(month, day)? + seconds;
    let stamp = Stamp { kind: Kind::Yearless, seconds, nanos };
    Some(Found { stamp, start, end: text.len() - reader.0.len() })
}

/// `1772359200.5` or `1772359200500`, at the start of a line or as the value of a key.
#[inline(always)]
pub(super) fn unix(text: &[u8], start: usize) -> Option<Found> {
    let (before, rest) = text.split_at_checked(start)?;
    let at_line_start = opens_line(before);
    if !matches!(rest, [b'1'..=b'3', ..]) || !(at_line_start || key_start(before).is_some()) {
        return None;
    }
    let mut reader = Reader(rest);
    let seconds = reader.take::<10>().filter(|digits| digits.iter().all(u8::is_ascii_digit))?;
    let seconds = seconds.iter().fold(0, |value, digit| value * 10 + i64::from(digit - b'0'));
    let (len, mut nanos) = reader.decimals();
    let known_unit = matches!(len, 0 | 3) || (matches!(len, 6 | 9) && !at_line_start);
    if !known_unit || reader.peek().is_ascii_alphabetic() {
        return None;
    }
    if let [b'.', b'0'..=b'9', ..] = reader.0 {
        reader.skip(b".");
        nanos += reader.decimals().1 / 10_u32.pow(len as u32);
    }
    let stamp = Stamp { kind: Kind::Instant, seconds, nanos };
    Some(Found { stamp, start, end: text.len() - reader.0.len() })
}

/// Whether a timestamp that has its seconds keeps its kind and its whole seconds when `rest`
/// follows it, whatever its form. False may also mean that this is not certain.
#[inline(always)]
pub(super) fn is_harmless_sequel(rest: &[u8]) -> bool {
    let mut reader = Reader(rest);
    match rest {
        [b' ', b'+' | b'-' | b'Z' | b'U' | b'G', ..] => reader.zone().is_none(),
        [b' ' | b']' | b'"', ..] | [] => true,
        [b',', ..] => reader.attempt(Reader::fraction).is_none() || reader.zone().is_none(),
        [b'+' | b'-' | b'.' | b':', b'0'..=b'9', ..] => false,
        [next, ..] => !next.is_ascii_alphanumeric(),
    }
}

/// Whether what follows `before` counts as being at the start of a line.
#[inline(always)]
fn opens_line(before: &[u8]) -> bool {
    let before = match before {
        [] | [.., b'\n'] => return true,
        [before @ .., b'[' | b'"']
        | [before @ .., b'<', b'0'..=b'9', b'>']
        | [before @ .., b'<', b'0'..=b'9', b'0'..=b'9', b'>']
        | [before @ .., b'<', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', b'>'] => before,
        _ => before,
    };
    // Files that were joined have byte-order marks on lines other than the first.
    matches!(before.strip_suffix(b"\xef\xbb\xbf").unwrap_or(before), [] | [.., b'\n'])
}

/// Where the key starts, if `before` ends with one of the [`KEYS`] and what parts it from a value.
#[inline]
pub(super) fn key_start(before: &[u8]) -> Option<usize> {
    fn unquoted(text: &[u8]) -> &[u8] {
        if let [rest @ .., b'"' | b'\''] = text { rest } else { text }
    }
    fn unspaced(mut text: &[u8]) -> &[u8] {
        while let [rest @ .., b' ' | b'\t'] = text {
            text = rest;
        }
        text
    }
    let [before @ .., b':' | b'='] = unspaced(unquoted(before)) else { return None };
    let before = unquoted(unspaced(before));
    let in_key = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.');
    let start = before.iter().rposition(|byte| !in_key(byte)).map_or(0, |at| at + 1);
    let mut key = &before[start..];
    while let [b'_', rest @ ..] = key {
        key = rest;
    }
    KEYS.iter().any(|known| key.eq_ignore_ascii_case(known.as_bytes())).then_some(start)
}

/// A timestamp with a year, from the seconds that it shows and its offset from UTC, if it has one.
#[inline(always)]
fn dated(seconds: i64, nanos: u32, offset: Option<i64>) -> Stamp {
    match offset {
        Some(offset) => Stamp { kind: Kind::Instant, seconds: seconds - offset, nanos },
        None => Stamp { kind: Kind::Local, seconds, nanos },
    }
}

#[inline(always)]
fn pair(tens: u8, ones: u8) -> Option<i8> {
    (tens.is_ascii_digit() && ones.is_ascii_digit()).then(|| ((tens & 15) * 10 + (ones & 15)) as i8)
}

#[inline(always)]
fn year([y0, y1, y2, y3]: [u8; 4]) -> Option<i16> {
    Some(i16::from(pair(y0, y1)?) * 100 + i16::from(pair(y2, y3)?))
}

#[inline(always)]
fn month(name: [u8; 3]) -> Option<i8> {
    Some(match &name {
        b"Jan" => 1,
        b"Feb" => 2,
        b"Mar" => 3,
        b"Apr" => 4,
        b"May" => 5,
        b"Jun" => 6,
        b"Jul" => 7,
        b"Aug" => 8,
        b"Sep" => 9,
        b"Oct" => 10,
        b"Nov" => 11,
        b"Dec" => 12,
        _ => return None,
    })
}

/// Reads the parts of a timestamp from the front of the bytes that it holds.
#[derive(Clone, Copy)]
pub(super) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    /// A reader of `text` from `start`, unless the byte before is `forbidden`.
    #[inline(always)]
    fn after(text: &'a [u8], start: usize, forbidden: impl Fn(&u8) -> bool) -> Option<Self> {
        let (before, rest) = text.split_at_checked(start)?;
        (!before.last().is_some_and(forbidden)).then_some(Self(rest))
    }

    /// The next byte, or a newline at the end.
    #[inline(always)]
    fn peek(&self) -> u8 {
        self.0.first().copied().unwrap_or(b'\n')
    }

    #[inline(always)]
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (taken, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*taken)
    }

    /// Moves past `bytes` if they come next, and says whether they did.
    #[inline(always)]
    fn skip<const N: usize>(&mut self, bytes: &[u8; N]) -> bool {
        self.attempt(|reader| reader.take().filter(|taken| taken == bytes)).is_some()
    }

    /// Reads an optional part: the reader stays where it was if `read` fails.
    #[inline(always)]
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let value = read(&mut ahead)?;
        *self = ahead;
        Some(value)
    }

    /// A date and time in the ISO form.
    #[inline(always)]
    pub fn iso(&mut self) -> Option<Stamp> {
        let day = self.iso_date()?;
        let [b'T' | b't' | b' '] = self.take()? else { return None };
        let (seconds, nanos) = match self.0 {
            [_, _, _, _, _, b':', b'0'..=b'9', ..] => self.time_of_day()?,
            _ => (self.hour_and_minute().filter(|_| !self.peek().is_ascii_digit())?, 0),
        };
        Some(dated(day + seconds, nanos, self.zone()))
    }

    /// `2026-03-01` or `2026/03/01`, as the seconds from the start of 1970 to the start of the day.
    #[inline(always)]
    pub fn iso_date(&mut self) -> Option<i64> {
        let [y0, y1, y2, y3, first @ (b'-' | b'/'), m0, m1, second, d0, d1] = self.take()? else {
            return None;
        };
        midnight(year([y0, y1, y2, y3])?, pair(m0, m1)?, pair(d0, d1)?).filter(|_| first == second)
    }

    /// `Mar 01 `, `Mar  1 ` or `Mar 1 `.
    #[inline(always)]
    fn month_and_day(&mut self) -> Option<(i8, i8)> {
        let [m0, m1, m2, b' '] = self.take()? else { return None };
        let (day, rest) = match *self.0 {
            [b' ', ones, b' ', ref rest @ ..] | [ones, b' ', ref rest @ ..] => {
                (pair(b'0', ones)?, rest)
            }
            [tens, ones, b' ', ref rest @ ..] => (pair(tens, ones)?, rest),
            _ => return None,
        };
        self.0 = rest;
        Some((month([m0, m1, m2])?, day))
    }

    /// ` 2026`
    #[inline(always)]
    fn spaced_year(&mut self) -> Option<i16> {
        let [b' ', digits @ ..] = self.take::<5>()? else { return None };
        year(digits).filter(|_| !self.peek().is_ascii_digit())
    }

    /// `10:00`, as seconds since midnight.
    #[inline(always)]
    fn hour_and_minute(&mut self) -> Option<i64> {
        let [h0, h1, b':', m0, m1] = self.take()? else { return None };
        let hour = pair(h0, h1).filter(|&hour| hour < 24)?;
        let minute = pair(m0, m1).filter(|&minute| minute < 60)?;
        Some(i64::from(hour) * 3600 + i64::from(minute) * 60)
    }

    /// `10:00:00` and any fraction, as seconds since midnight and nanoseconds.
    #[inline(always)]
    fn time_of_day(&mut self) -> Option<(i64, u32)> {
        let minutes = self.hour_and_minute()?;
        let [b':', s0, s1] = self.take()? else { return None };
        let second =
            pair(s0, s1).filter(|&second| second <= 60 && !self.peek().is_ascii_digit())?;
        // Unix time has no leap seconds, so one is read as the second before it.
        Some((minutes + i64::from(second.min(59)), self.attempt(Self::fraction).unwrap_or(0)))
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

    /// The zone, if one comes next, as seconds east of UTC.
    #[inline(always)]
    fn zone(&mut self) -> Option<i64> {
        self.attempt(|reader| {
            let spaced = reader.skip(b" ");
            match reader.peek() {
                b'+' | b'-' if spaced => reader.spaced_offset(),
                b'+' | b'-' => reader.offset(),
                b'Z' | b'z' | b'U' | b'G' => {
                    let named = reader.skip(b"UTC") || reader.skip(b"GMT");
                    if named && let Some(offset) = reader.attempt(Self::offset) {
                        return Some(offset);
                    }
                    let utc = named || reader.skip(b"Z") || (!spaced && reader.skip(b"z"));
                    (utc && !reader.peek().is_ascii_alphanumeric()).then_some(0)
                }
                _ => None,
            }
        })
    }

    /// `+01:00`, `+0100` or `+01`, as seconds.
    #[inline(always)]
    fn offset(&mut self) -> Option<i64> {
        let [sign @ (b'+' | b'-'), h0, h1] = self.take()? else { return None };
        let hours = pair(h0, h1).filter(|&hours| hours < 24)?;
        let minutes = match self.0 {
            [b':', b'0'..=b'9', ..] | [b'0'..=b'9', ..] => {
                self.skip(b":");
                let [m0, m1] = self.take()?;
                pair(m0, m1).filter(|&minutes| minutes < 60 && !self.peek().is_ascii_digit())?
            }
            _ if self.peek().is_ascii_alphabetic() => return None,
            _ => 0,
        };
        let seconds = i64::from(hours) * 3600 + i64::from(minutes) * 60;
        Some(if sign == b'-' { -seconds } else { seconds })
    }

    /// An offset after a space, where a signed number may as well begin the message. So it must
    /// have its minutes, and be one that a real zone could have.
    #[inline(always)]
    fn spaced_offset(&mut self) -> Option<i64> {
        let len = self.0.len();
        let offset = self.offset()?;
        (len - self.0.len() > 3 && offset.abs() <= 14 * 3600 && offset % 900 == 0).then_some(offset)
    }

    /// ` CET`, which `date` prints. Such names are not unique, so they are taken to be local.
    fn zone_name(&mut self) -> Option<()> {
        let [b' '] = self.take()? else { return None };
        let len = self.0.iter().take_while(|byte| byte.is_ascii_uppercase()).count();
        self.0 = &self.0[len..];
        (3..=5).contains(&len).then_some(())
    }
}
