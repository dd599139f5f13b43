//! The known forms of timestamps, each read from the byte where it starts.
//!
//! Archives record the times that these forms give, so any change to what they or `own.rs` accept,
//! however small, needs a new [`VERSION`]. `docs/internals/times.md` defines them.

use super::parts::{Parts, Suffix};
use super::stamp::{Kind, Name, Stamp, civil, midnight, yearless_midnight};
use super::zone;

/// The version of the forms, which [`PieceTimes`](super::PieceTimes) stores.
pub(super) const VERSION: u8 = 2;

/// A timestamp with a year, in any of the forms that are read wherever they stand.
#[inline(always)]
pub(super) fn dated(parts: &mut Parts) -> Option<Stamp> {
    match parts.0 {
        [b'0'..=b'9', _, _, _, b'-' | b'/' | b'.', b'0'..=b'9', ..] => parts.attempt(iso),
        [b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', _, b' ', ..] => parts.attempt(year_first),
        [b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', ..] => parts.attempt(compact),
        [b'0'..=b'9', ..] => parts.attempt(day_first),
        [b'A'..=b'Z', b'a'..=b'z', _, b' ' | b',', ..] => parts.attempt(named),
        _ => None,
    }
}

/// A timestamp in any form. Those that chance could give are read only at the head of a line, or
/// as the value of a key.
#[inline(always)]
pub(super) fn any(parts: &mut Parts) -> Option<Stamp> {
    dated(parts).or_else(|| match parts.0 {
        [b'I' | b'W' | b'E' | b'F', b'0'..=b'9', ..] => parts.attempt(glog),
        [b'A'..=b'Z', ..] => parts.attempt(syslog),
        [b'0'..=b'9', _, b'-', ..] => parts.attempt(logcat),
        [b'0'..=b'9', b' ', b'A'..=b'S', ..] | [b'0'..=b'9', _, b' ', b'A'..=b'S', ..] => {
            parts.attempt(redis)
        }
        [b'0'..=b'9', _, _, _, _, _, b' ', ..] => parts.attempt(mysql),
        _ => None,
    })
}

/// A timestamp that is known to be one, such as the value of a key for times.
#[inline(always)]
pub(super) fn of_value(parts: &mut Parts) -> Option<Stamp> {
    any(parts).or_else(|| unix(parts, true))
}

/// `2026-03-01T10:00:00.5+01:00`, `2026/03/01  9:00:00 PM` and their kin.
#[inline(always)]
fn iso(parts: &mut Parts) -> Option<Stamp> {
    let day = iso_date(parts)?;
    let needs_seconds = match parts.take()? {
        [b'T' | b't'] => false,
        [b' '] if matches!(parts.0, [b'0'..=b'9', b'0'..=b'9', ..]) => false,
        // MariaDB pads the hour, Gin has a dash, and FortiOS has a key for each half.
        [b' '] => {
            let _ = parts.skip(b" ") || parts.skip(b"- ") || parts.skip(b"time=");
            true
        }
        [b'\t' | b',' | b'_' | b'-' | b':'] => true,
        _ => return None,
    };
    let clock = parts.clock(needs_seconds)?;
    Some(stamp(day, clock, parts.suffix()))
}

/// `2026-03-01`, `2026/03/01` or `2026.03.01`, as the seconds from the start of 1970 to its start.
#[inline(always)]
pub(super) fn iso_date(parts: &mut Parts) -> Option<i64> {
    let year = parts.digits::<4>()?;
    let mark @ [b'-' | b'/' | b'.'] = parts.take()? else { return None };
    let month = parts.digits::<2>()?;
    parts.expect(&mark)?;
    midnight(year, month, parts.digits::<2>()?)
}

/// `20260301T080507Z`, `20260301 08:05:07` or `20260301-08:05:07.123`.
fn compact(parts: &mut Parts) -> Option<Stamp> {
    // Most numbers of eight digits are no dates.
    let year = parts.digits::<4>().filter(|year| (1970..2100).contains(year))?;
    let day = midnight(year, parts.digits::<2>()?, parts.digits::<2>()?)?;
    let clock = match parts.take()? {
        [b'T'] => parts.attempt(Parts::compact_clock).or_else(|| parts.clock(true)),
        [b' ' | b'-'] => parts.clock(true),
        _ => None,
    };
    Some(stamp(day, clock?, parts.suffix()))
}

/// `01/Mar/2026:10:00:00 +0100`, `01-Mar-2026 10:00:00.123` or `1 Mar 2026 10:00`.
#[inline(always)]
fn day_first(parts: &mut Parts) -> Option<Stamp> {
    let day = parts.short_number()?;
    let mark @ [b'/' | b'-' | b' '] = parts.take()? else { return None };
    let month = parts.month()?;
    parts.expect(&mark)?;
    let day = midnight(parts.digits::<4>()?, month, day)?;
    // Erlang has two colons.
    (parts.skip(b"::") || parts.skip(b":") || parts.skip(b" ")).then_some(())?;
    let clock = parts.clock(false)?;
    Some(stamp(day, clock, parts.suffix()))
}

/// `2026 Mar  1 10:00:00`
fn year_first(parts: &mut Parts) -> Option<Stamp> {
    let year = parts.digits::<4>()?;
    parts.expect(b" ")?;
    let (month, day) = parts.month_and_day()?;
    parts.expect(b" ")?;
    let clock = parts.clock(true)?;
    Some(stamp(midnight(year, month, day)?, clock, parts.suffix()))
}

/// The forms that start with a weekday or a month: `Sun Mar  1 10:00:00 CET 2026`,
/// `Sun, 01 Mar 2026 10:00:00 +0100` and `Mar 01, 2026 10:00:00 AM`.
fn named(parts: &mut Parts) -> Option<Stamp> {
    let has_weekday = parts.attempt(Parts::weekday).is_some();
    if has_weekday && parts.peek().is_ascii_digit() {
        return parts.attempt(day_first).or_else(|| iso(parts));
    }
    let (month, day) = parts.month_and_day()?;
    let year = |parts: &mut Parts| {
        parts.expect(b" ")?;
        parts.digits::<4>().and_then(|year| parts.whole(year))
    };
    parts.skip(b",");
    if let Some(year) = parts.attempt(year) {
        parts.skip(b",");
        parts.expect(b" ")?;
        let clock = parts.clock(true)?;
        return Some(stamp(midnight(year, month, day)?, clock, parts.suffix()));
    }
    parts.expect(b" ").filter(|()| has_weekday)?;
    let clock = parts.clock(true)?;
    let (suffix, year) = match parts.attempt(year) {
        // Git puts the offset last.
        Some(year) => (parts.suffix(), year),
        None => {
            let suffix = parts.suffix();
            // `date` may print an abbreviation that is not known.
            let len = parts.0.iter().skip(1).take_while(|byte| byte.is_ascii_uppercase()).count();
            if parts.peek() == b' ' && (3..=5).contains(&len) {
                parts.0 = &parts.0[len + 1..];
            }
            (suffix, year(parts)?)
        }
    };
    Some(stamp(midnight(year, month, day)?, clock, suffix))
}

/// `Mar  1 10:00:00`, or `Sun Mar  1 10:00:00`.
#[inline(always)]
fn syslog(parts: &mut Parts) -> Option<Stamp> {
    parts.attempt(Parts::weekday);
    let (month, day) = parts.month_and_day()?;
    parts.expect(b" ")?;
    yearless(month, day, parts.clock(true)?)
}

/// `I0301 10:00:00.123456`, or `I20260301 10:00:00.123456`.
fn glog(parts: &mut Parts) -> Option<Stamp> {
    parts.take::<1>()?;
    parts.attempt(compact).or_else(|| {
        let (month, day) = (parts.digits::<2>()?, parts.digits::<2>()?);
        parts.expect(b" ")?;
        yearless(month, day, parts.clock(true)?)
    })
}

/// `03-01 10:00:00.123`
fn logcat(parts: &mut Parts) -> Option<Stamp> {
    let month = parts.digits::<2>()?;
    parts.expect(b"-")?;
    let day = parts.digits::<2>()?;
    parts.expect(b" ").filter(|()| parts.0.get(8) == Some(&b'.'))?;
    yearless(month, day, parts.clock(true)?)
}

/// `01 Mar 10:00:00.123`, as Redis wrote before version 5.
fn redis(parts: &mut Parts) -> Option<Stamp> {
    let day = parts.short_number()?;
    parts.expect(b" ")?;
    let month = parts.month()?;
    parts.expect(b" ")?;
    yearless(month, day, parts.clock(true)?)
}

/// `260301  9:05:07`
fn mysql(parts: &mut Parts) -> Option<Stamp> {
    let year = parts.digits::<2>()?;
    let day = midnight(
        year + if year < 70 { 2000 } else { 1900 },
        parts.digits::<2>()?,
        parts.digits::<2>()?,
    )?;
    parts.expect(b" ")?;
    parts.skip(b" ");
    Some(stamp(day, parts.clock(true)?, Suffix::None))
}

/// `1772359200.5`, `1772359200500` or `1.7723592e+09`. Only a `value` of a key may be in
/// microseconds or nanoseconds, since a long number at the head of a line is more often an id.
#[inline(always)]
pub(super) fn unix(parts: &mut Parts, value: bool) -> Option<Stamp> {
    parts.attempt(|parts| {
        let (seconds, nanos) = match parts.0 {
            [b'1'..=b'3', b'.', ..] => with_exponent(parts)?,
            [b'1'..=b'3', ..] => {
                let seconds = parts.digits::<10>()?;
                let (len, mut nanos) = parts.decimals();
                if !(matches!(len, 0 | 3) || (matches!(len, 6 | 9) && value)) {
                    return None;
                }
                if let [b'.', b'0'..=b'9', ..] = parts.0 {
                    parts.skip(b".");
                    nanos += parts.decimals().1 / 10_u32.pow(len as u32);
                }
                (seconds, nanos)
            }
            _ => return None,
        };
        (!parts.peek().is_ascii_alphabetic()).then_some(Stamp::new(Kind::Instant, seconds, nanos))
    })
}

/// `1.7723592e+09` or `1.7723592E12`, as seconds and nanoseconds.
fn with_exponent(parts: &mut Parts) -> Option<(i64, u32)> {
    let first = parts.digits::<1>()?;
    parts.expect(b".")?;
    let later = Parts(parts.0.get(9..).unwrap_or_default()).decimals().1;
    let (len, rest) = parts.decimals();
    let [b'e' | b'E'] = parts.take()? else { return None };
    parts.skip(b"+");
    // Whatever the unit, the first ten digits are the seconds.
    parts.short_number().filter(|exponent| len > 0 && matches!(exponent, 9 | 12 | 15 | 18))?;
    parts.whole((first * 1_000_000_000 + i64::from(rest), if len > 9 { later } else { 0 }))
}

/// The timestamp of a `clock` on the day that starts at these seconds.
#[inline(always)]
pub(super) fn stamp(day: i64, (seconds, nanos): (i64, u32), suffix: Suffix) -> Stamp {
    let local = Stamp::new(Kind::Local, day + seconds, nanos);
    match suffix {
        Suffix::None => local,
        Suffix::Offset(offset) => Stamp::new(Kind::Instant, local.seconds - offset, nanos),
        Suffix::Ambiguous(name) => Stamp { name, ..local },
        Suffix::Place(place) => in_place(local, place),
    }
}

#[cold]
fn in_place(local: Stamp, place: &[u8]) -> Stamp {
    let instant =
        zone::of_place(place).and_then(|zone| zone.to_timestamp(civil(local.seconds)).ok());
    let stamp = instant.map_or(local, |it| Stamp::new(Kind::Instant, it.as_second(), local.nanos));
    Stamp { name: Name::Place, ..stamp }
}

#[inline(always)]
fn yearless(month: i64, day: i64, (seconds, nanos): (i64, u32)) -> Option<Stamp> {
    Some(Stamp::new(Kind::Yearless, yearless_midnight(month, day)? + seconds, nanos))
}

/// Where the first timestamp is that starts a word near the start of `line`.
pub(crate) fn find_stamp(line: &[u8]) -> Option<std::ops::Range<usize>> {
    const NEAR_LEN: usize = 96;

    let starts_word = |&at: &usize| {
        line[at].is_ascii_alphanumeric() && (at == 0 || !line[at - 1].is_ascii_alphanumeric())
    };
    (0..line.len().min(NEAR_LEN)).filter(starts_word).find_map(|start| {
        let mut parts = Parts(&line[start..]);
        any(&mut parts).map(|_| start..line.len() - parts.0.len())
    })
}
