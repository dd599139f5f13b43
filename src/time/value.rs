//! The ends of a range, as a user writes them.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::{AmbiguousOffset, TimeZone};

use super::forms;
use super::options::TimeOptions;
use super::parts::Parts;
use super::resolve::Resolver;
use super::stamp::{Kind, SECONDS, Stamp, Time, civil, midnight};
use super::zone::Zone;
use crate::error::{Error, Result};

const FORMS: &str = "use a date (2026-03-01), a timestamp as logs have them \
    (2026-03-01 10:00, 2026-03-01T10:00:00+01:00, Mar 1 10:00:00), a time of day (10:00), @SECONDS, \
    now, today, yesterday 10:00, or a span back from now in s, m, h, d or w (-1h30m, 2 hours ago)";
/// What MySQL and auditd write before a timestamp.
const LEADS: [&str; 3] = ["# Time: ", "msg=", "audit"];

/// Reads a value of `--since` or `--until`.
///
/// | form | examples |
/// | --- | --- |
/// | the start of a day in `zone` | `2026-03-01`, `today`, `yesterday` |
/// | any timestamp that is read in logs, in `zone` unless it names one | `2026-03-01 10:00`, `[01/Mar/2026:10:00:00 +0100]`, `Mar 1 10:00:00` |
/// | a time on a day, or the latest such time | `yesterday 06:25`, `12:00` |
/// | Unix seconds | `@1772359200` |
/// | a span back from `now` | `now`, `-1h30m`, `2 hours ago` |
///
/// Anything else is [`Error::InvalidOption`], with a message that shows the forms. So is a time
/// that a change of the clocks in `zone` skips or repeats.
pub fn parse(value: &str, zone: &Zone, now: SystemTime) -> Result<SystemTime> {
    TimeOptions::default().parse_time(value, zone, now)
}

impl TimeOptions {
    /// As [`parse`], but also takes a timestamp in this [`format`](Self::format), and gives one that
    /// has no year this [`year`](Self::year). `zone` is the user's, which need not be the log's.
    pub fn parse_time(&self, value: &str, zone: &Zone, now: SystemTime) -> Result<SystemTime> {
        let refuse =
            |cause: &str| Error::InvalidOption(format!("invalid time {value:?}: {cause}{FORMS}"));
        let rules = &zone.rules()?;
        let text = value.trim_ascii();
        let lower = text.to_ascii_lowercase();
        let today = Timestamp::try_from(now).ok().map(|now| rules.to_datetime(now).date());
        let yesterday = today.and_then(|day| day.yesterday().ok());
        let (first_word, rest) = text.split_once(' ').unwrap_or((text, ""));
        let named_day = [("today", today), ("yesterday", yesterday)]
            .into_iter()
            .find(|(name, _)| first_word.eq_ignore_ascii_case(name));
        let resolve = |stamp: Option<Stamp>| match stamp {
            Some(stamp) => self.instant(stamp, rules, now).map_err(|cause| refuse(&cause)),
            None => Ok(None),
        };
        let time = if lower == "now" {
            Some(now)
        } else if let Some((_, day)) = named_day {
            match rest.trim_ascii() {
                "" => day.and_then(|day| start_of(day, rules)),
                clock => resolve(day.and_then(|day| on_day(day, clock)))?,
            }
        } else if let Some(seconds) = text.strip_prefix('@') {
            unix_time(seconds)
        } else if let Some(back) = text.strip_prefix('-').or(text.strip_suffix(" ago")) {
            let counted =
                back.strip_prefix("an ").or(back.strip_prefix("a ")).map(|unit| format!("1{unit}"));
            span(counted.as_deref().unwrap_or(back)).and_then(|back| now.checked_sub(back))
        } else if let Some(day) = all_of(text, forms::iso_date) {
            start_of(civil(day).date(), rules)
        } else if let Some(stamp) = today.and_then(|day| on_day(day, text)) {
            match resolve(Some(stamp))? {
                Some(later) if later > now => resolve(yesterday.and_then(|day| on_day(day, text)))?,
                time => time,
            }
        } else {
            // Punctuation comes along with what is pasted, and seconds are often left off.
            let pasted = LEADS.iter().fold(text, |text, lead| text.trim_start_matches(lead));
            let pasted = pasted.trim_matches(|mark| "[]()<>\"',;:".contains(mark));
            let custom = self.format.as_ref().and_then(|format| format.read(text.as_bytes()));
            let known = |ending| all_of(&[pasted, ending].concat(), pasted_stamp);
            let has_month_name = pasted.contains(char::is_alphabetic);
            let known = || {
                known("").or_else(|| {
                    [":00", " 00:00:00"].into_iter().filter(|_| has_month_name).find_map(known)
                })
            };
            resolve(
                custom.filter(|(_, len)| *len == text.len()).map(|(stamp, _)| stamp).or_else(known),
            )?
        };
        time.filter(|&time| SECONDS.contains(&Time::from(time).seconds)).ok_or_else(|| refuse(""))
    }

    /// The instant of `stamp` in the zone with these `rules`, or why it has no single one.
    fn instant(
        &self,
        stamp: Stamp,
        rules: &TimeZone,
        now: SystemTime,
    ) -> Result<Option<SystemTime>, String> {
        let mut resolver = Resolver::new(rules.clone(), self.year, now.into());
        let time = resolver.resolve(stamp);
        if let Some(abbreviation) = resolver.doubts.abbreviation {
            return Err(format!("{abbreviation} has several meanings, so give an offset; "));
        }
        let is_unzoned = stamp.kind == Kind::Local && stamp.name.abbreviation().is_none();
        let (verb, before, after) =
            match rules.to_ambiguous_timestamp(civil(stamp.seconds)).offset() {
                AmbiguousOffset::Gap { before, after } if is_unzoned => ("skip", before, after),
                AmbiguousOffset::Fold { before, after } if is_unzoned => ("repeat", before, after),
                _ => return Ok(time.to_system()),
            };
        Err(format!("the clocks {verb} it, so end it with {before} or {after}; "))
    }
}

/// What `read` makes of `text`, if it takes all of it.
fn all_of<T>(text: &str, read: impl FnOnce(&mut Parts) -> Option<T>) -> Option<T> {
    let mut parts = Parts(text.as_bytes());
    read(&mut parts).filter(|_| parts.0.is_empty())
}

/// Takes a timestamp, and what its writer adds that does not change it: the name of the zone after
/// an offset, as in Go's `+0000 UTC` and JavaScript's `GMT+0300 (MSK)`, or auditd's serial number.
fn pasted_stamp(parts: &mut Parts) -> Option<Stamp> {
    let stamp = forms::of_value(parts)?;
    let is_addition = match parts.0 {
        [b' ', b'(', ..] => true,
        [b' ', name @ ..] => name.len() > 2 && name.iter().all(u8::is_ascii_uppercase),
        [b':', serial @ ..] => serial.iter().all(u8::is_ascii_digit),
        _ => false,
    };
    if is_addition && stamp.kind == Kind::Instant {
        parts.0 = &[];
    }
    Some(stamp)
}

/// The timestamp of `clock`, which may name its zone, on `day`.
fn on_day(day: Date, clock: &str) -> Option<Stamp> {
    let start = midnight(day.year().into(), day.month().into(), day.day().into())?;
    all_of(clock, |parts| {
        let clock = parts.clock(false)?;
        Some(forms::stamp(start, clock, parts.suffix()))
    })
}

/// The first instant of `day`, which is not 00:00 where the clocks skip that.
fn start_of(day: Date, rules: &TimeZone) -> Option<SystemTime> {
    day.to_zoned_datetime(rules.clone()).ok()?.timestamp().try_into().ok()
}

/// `1772359200`, `1772359200.5` or `-1`.
fn unix_time(text: &str) -> Option<SystemTime> {
    let magnitude = text.strip_prefix('-').unwrap_or(text);
    let (whole, fraction) = magnitude.split_once('.').unwrap_or((magnitude, "0"));
    let (len, nanos) = Parts(fraction.as_bytes()).decimals();
    if whole.starts_with('+') || len == 0 || len < fraction.len() {
        return None;
    }
    let distance = Duration::new(whole.parse().ok()?, nanos);
    match text.starts_with('-') {
        true => UNIX_EPOCH.checked_sub(distance),
        false => UNIX_EPOCH.checked_add(distance),
    }
}

/// `2h`, `1h30m` or `2 days`. Months and years have no fixed length, so `M` and `y` are no units.
fn span(mut text: &str) -> Option<Duration> {
    let mut total = 0_u64;
    loop {
        let (count, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        let rest = rest.trim_ascii_start();
        let (unit, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_alphabetic).count());
        let seconds = match unit {
            "s" | "sec" | "secs" | "second" | "seconds" => 1,
            "m" | "min" | "mins" | "minute" | "minutes" => 60,
            "h" | "hr" | "hrs" | "hour" | "hours" => 3600,
            "d" | "day" | "days" => 24 * 3600,
            "w" | "week" | "weeks" => 7 * 24 * 3600,
            _ => return None,
        };
        total = total.checked_add(count.parse::<u64>().ok()?.checked_mul(seconds)?)?;
        text = rest.trim_ascii_start();
        if text.is_empty() {
            return Some(Duration::from_secs(total));
        }
    }
}
