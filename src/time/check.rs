//! Plain references for this module's fast paths, and checks against them for tests and fuzzing.
//! This is not part of the stable API. Each check panics only if the library is at fault.

use std::ops::Range;
use std::time::SystemTime;

use jiff::SignedDuration;
use jiff::civil::{DateTime, date};
use jiff::tz::TimeZone;

use super::resolve::SLACK;
use super::stamp::{Kind, NANOS, civil};
use super::{
    Bounds, Clock, Inherited, PieceTimes, Rank, Share, Stamp, Stamped, Time, TimeOptions, Zone, own,
};
use crate::bits::Fields;

/// The timestamp of `line`, with a loose one looked for at every byte.
fn plain_stamp(line: &[u8]) -> Option<Stamp> {
    own::with_search(line, Rank::Indented, |line| {
        (0..line.len()).find_map(|at| own::loose_at(line, at))
    })
}

/// The instant of a timestamp, asked of the calendar each time.
fn plain_time(stamp: Stamp, options: &TimeOptions, mtime: SystemTime) -> Option<Time> {
    let zone: TimeZone = options.zone.rules().ok()?;
    let instant = |local: DateTime| Some(zone.to_timestamp(local).ok()?.as_second());
    let latest = Time::from(mtime).seconds + SLACK;
    let seconds = match stamp.kind {
        Kind::Instant => stamp.seconds,
        Kind::Local if stamp.name.abbreviation().is_some() => {
            clock(options, mtime).resolve(stamp).seconds
        }
        Kind::Local => instant(civil(stamp.seconds))?,
        Kind::Yearless => {
            let written =
                date(2000, 1, 1).at(0, 0, 0, 0) + SignedDuration::from_secs(stamp.seconds);
            (0..civil(latest).year() + 2)
                .rev()
                .filter_map(|year| instant(written.with().year(year).build().ok()?))
                .find(|&instant| instant <= latest)?
        }
    };
    Some(Time { seconds, nanos: stamp.nanos })
}

fn clock(options: &TimeOptions, mtime: SystemTime) -> Clock {
    Clock::new(options, mtime).expect("the zone is given")
}

/// A line, as the references see it.
struct PlainLine {
    bytes: Range<usize>,
    /// Whether it has a timestamp that counts.
    is_stamped: bool,
    /// Its own timestamp or the one that it inherits, and the instant of that.
    stamp: Option<Stamp>,
    time: Option<Time>,
}

/// Checks the times of the lines of `text`, and of its pieces when it is cut at the ascending
/// `cuts`. The `mtime` must be in the years 1100 to 9900.
///
/// Returns how often a piece was said to have none, some and all of its lines in a range.
pub fn text(text: &[u8], cuts: &[usize], zone: &Zone, mtime: SystemTime) -> [usize; 3] {
    let mut options = TimeOptions { zone: zone.clone(), ..TimeOptions::default() };
    let lines = check_lines(text, &options, mtime);
    let pieces = check_pieces(text, cuts, &lines, clock(&options, mtime));

    // Ranges that start or end at a line's time, or just beside it, are the likeliest to go wrong.
    let times = lines.iter().filter_map(|line| line.time).step_by(lines.len() / 8 + 1);
    let ends: Vec<Option<SystemTime>> = times
        .flat_map(|time| [time, Time { nanos: time.nanos + 1, ..time }, Time { nanos: 0, ..time }])
        .map(Time::to_system)
        .chain([Some(mtime), None])
        .collect();
    let mut shares = [0; 3];
    for (index, &end) in ends.iter().enumerate() {
        for (since, until) in [(end, None), (None, end), (end, ends[index * 7 % ends.len()])] {
            options.since = since;
            options.until = until;
            let in_range = |line: &&PlainLine| match line.time.and_then(Time::to_system) {
                Some(time) => since <= Some(time) && until.is_none_or(|until| time < until),
                None => since.is_none() && until.is_none(),
            };
            let mut clock = clock(&options, mtime);
            assert!(lines.iter().all(|line| clock.contains(line.time) == in_range(&line)));
            let mut before = Inherited::NOTHING;
            for (times, lines) in &pieces {
                let share = clock.share(times, before);
                let count = lines.iter().filter(in_range).count();
                assert!(share != Share::None || count == 0, "{times:?} {options:?}");
                assert!(share != Share::All || count == lines.len(), "{times:?} {options:?}");
                shares[share as usize] += 1;
                before = before.then(times);
                if let Some(last) = lines.last().filter(|_| before != Inherited::Unknown) {
                    assert_eq!(before, Inherited::Known(last.stamp));
                }
            }
        }
    }
    shares
}

/// The lines of `text`, after checking that a clock gives each the time that the references do.
fn check_lines(text: &[u8], options: &TimeOptions, mtime: SystemTime) -> Vec<PlainLine> {
    let mut clock = clock(options, mtime);
    let mut lines: Vec<PlainLine> = Vec::new();
    let mut highest = Rank::Indented;
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        let start = lines.last().map_or(0, |before| before.bytes.end);
        let bytes = start..start + line.len();
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        assert_eq!(clock.stamp(line, Rank::Indented), plain_stamp(line), "{}", line.escape_ascii());
        let own = plain_stamp(line).filter(|own| own.rank >= highest);
        highest = own.map_or(highest, |own| own.rank);
        let stamp = own.or(lines.last().and_then(|before| before.stamp));
        let time = stamp.and_then(|stamp| plain_time(stamp, options, mtime));
        assert_eq!(
            (clock.advance(line), clock.current()),
            (own.is_some(), time),
            "{} {options:?}",
            line.escape_ascii()
        );
        assert_eq!(clock.last_stamp(&text[..bytes.end], b'\n'), stamp);
        lines.push(PlainLine { bytes, is_stamped: own.is_some(), stamp, time });
    }
    lines
}

/// Each piece's times and the lines that have a byte in it, after checking those times.
fn check_pieces<'a>(
    text: &[u8],
    cuts: &[usize],
    all: &'a [PlainLine],
    mut clock: Clock,
) -> Vec<(PieceTimes, &'a [PlainLine])> {
    let starts_line = |at: usize| at == 0 || text[at - 1] == b'\n';
    let mut pieces = Vec::new();
    let mut start = 0;
    for end in cuts.iter().copied().chain([text.len()]) {
        let times = PieceTimes::of(&text[start..end], starts_line(start), end == text.len());
        let first = all.partition_point(|line| line.bytes.end <= start);
        let lines = &all[first..all.partition_point(|line| line.bytes.start < end).max(first)];
        let whole = starts_line(start) && (starts_line(end) || end == text.len());
        assert!(whole || times == PieceTimes::UNKNOWN);
        check_round_trip(times);
        let before = first.checked_sub(1).and_then(|before| all[before].stamp);
        for line in lines {
            let lead = Some(text[line.bytes.start]).filter(|byte| !byte.is_ascii_digit());
            match times.stamped(before.map(|stamp| stamp.rank)) {
                Stamped::All => assert!(line.is_stamped),
                Stamped::Starting(leads) => {
                    assert_eq!(line.is_stamped, leads.contains(&lead.unwrap_or(b'0')))
                }
                Stamped::Some => {}
            }
        }
        clock.reset();
        clock.pass(before);
        if let Some(period) = clock.skim(&times) {
            let own = lines.iter().filter(|line| line.is_stamped).filter_map(|line| line.time);
            let exact = own.map(|time| Bounds::of(time.seconds)).fold(Bounds::EMPTY, Bounds::union);
            // Times that a change of the clocks skips are out of order, by as much as the change.
            let error =
                period.least.abs_diff(exact.least).max(period.greatest.abs_diff(exact.greatest));
            assert!(error <= 12 * 3600, "{period:?} {exact:?} {}", text[start..end].escape_ascii());
        }
        pieces.push((times, lines));
        start = end;
    }
    pieces
}

fn check_round_trip(times: PieceTimes) {
    let mut stored = Vec::new();
    times.store(&mut stored);
    assert!(stored.len() <= PieceTimes::MAX_STORED_LEN);
    let mut fields = Fields(&stored);
    assert_eq!(PieceTimes::load(&mut fields), Ok(times));
    assert_eq!(fields.finish(), Ok(()));
}

/// Loads a piece's times from any `bytes` and, if they are accepted, uses them. Returns whether
/// they were.
pub fn stored(bytes: &[u8], zone: &Zone, mtime: SystemTime) -> bool {
    let Ok(times) = PieceTimes::load(&mut Fields(bytes)) else { return false };
    check_round_trip(times);
    let options = TimeOptions { since: Some(mtime), zone: zone.clone(), ..TimeOptions::default() };
    let mut clock = clock(&options, mtime);
    clock.share(&times, Inherited::NOTHING.then(&times));
    clock.skim(&times);
    assert!(clock.current().is_none_or(|time| time.nanos < NANOS));
    true
}

/// The time of `line` under `options`.
pub fn line(line: &[u8], options: &TimeOptions, mtime: SystemTime) -> Option<SystemTime> {
    let mut clock = clock(options, mtime);
    clock.advance(line);
    clock.current()?.to_system()
}
