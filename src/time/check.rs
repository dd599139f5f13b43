//! Plain references for this module's fast paths, and checks against them for tests and fuzzing.
//! This is not part of the stable API. Each check panics only if the library is at fault.

use std::ops::Range;
use std::time::SystemTime;

use jiff::SignedDuration;
use jiff::civil::{DateTime, date};
use jiff::tz::TimeZone;

use super::piece::{Bounds, Known};
use super::stamp::{Kind, NANOS, civil};
use super::{Clock, Inherited, PieceTimes, Share, Stamp, Time, TimeOptions, Zone, forms};
use crate::bits::Fields;

/// The first timestamp in `line`, found by trying every form at every byte.
pub(super) fn plain_stamp(line: &[u8]) -> Option<Stamp> {
    let forms = [forms::iso, forms::web, forms::ctime, forms::syslog, forms::unix];
    let at = |start| forms.iter().find_map(|form| form(line, start));
    (0..line.len()).find_map(at).map(|found| found.stamp)
}

/// The instant of a timestamp, asked of the calendar each time.
fn plain_time(stamp: Stamp, zone: &TimeZone, mtime: Time) -> Option<Time> {
    let instant = |local: DateTime| Some(zone.to_timestamp(local).ok()?.as_second());
    let seconds = match stamp.kind {
        Kind::Instant => stamp.seconds,
        Kind::Local => instant(civil(stamp.seconds))?,
        Kind::Yearless => {
            let written =
                date(2000, 1, 1).at(0, 0, 0, 0) + SignedDuration::from_secs(stamp.seconds);
            (0..civil(mtime.seconds).year() + 2)
                .rev()
                .filter_map(|year| instant(written.with().year(year).build().ok()?))
                .find(|&instant| instant <= mtime.seconds)?
        }
    };
    Some(Time { seconds, nanos: stamp.nanos })
}

/// A line, as the references see it.
struct PlainLine {
    bytes: Range<usize>,
    own: Option<Stamp>,
    /// Its own timestamp or the one that it inherits, and the instant of that.
    stamp: Option<Stamp>,
    time: Option<Time>,
}

/// The times of a piece that consists of `lines`.
fn plain_times(lines: &[PlainLine]) -> PieceTimes {
    let stamps = || lines.iter().filter_map(|line| line.own);
    let bounds = Kind::ALL.map(|kind| {
        let seconds = stamps().filter(|stamp| stamp.kind == kind).map(|stamp| stamp.seconds);
        seconds.map(Bounds::of).fold(Bounds::EMPTY, Bounds::union)
    });
    let inherits = lines.first().is_some_and(|line| line.own.is_none());
    PieceTimes(Some(Known { inherits, bounds, last: stamps().next_back() }))
}

/// Checks the times of the lines of `text`, and of its pieces when it is cut at the ascending
/// `cuts`. The `mtime` must be in the years 1100 to 9900.
///
/// Returns how often a piece was said to have none, some and all of its lines in a range.
pub fn text(text: &[u8], cuts: &[usize], zone: &Zone, mtime: SystemTime) -> [usize; 3] {
    let mut options = TimeOptions { zone: zone.clone(), ..TimeOptions::default() };
    let lines = check_lines(text, &options, mtime);
    let pieces = check_pieces(text, cuts, &lines);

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
            let mut clock = Clock::new(&options, mtime);
            assert!(lines.iter().all(|line| clock.contains(line.time) == in_range(&line)));
            let mut before = Inherited::Nothing;
            for (times, lines) in &pieces {
                let share = clock.share(times, before);
                let count = lines.iter().filter(in_range).count();
                assert!(share != Share::None || count == 0, "{times:?} {options:?}");
                assert!(share != Share::All || count == lines.len(), "{times:?} {options:?}");
                shares[share as usize] += 1;
                before = clock.after(times, before);
                if let Some(last) = lines.last().filter(|_| before != Inherited::Unknown) {
                    assert_eq!(before, last.stamp.map_or(Inherited::Nothing, Inherited::Stamp));
                }
            }
        }
    }
    shares
}

/// The lines of `text`, after checking that a clock gives each the time that the references do.
fn check_lines(text: &[u8], options: &TimeOptions, mtime: SystemTime) -> Vec<PlainLine> {
    let zone = options.zone.rules();
    let mut clock = Clock::new(options, mtime);
    let mut lines: Vec<PlainLine> = Vec::new();
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        let start = lines.last().map_or(0, |before| before.bytes.end);
        let bytes = start..start + line.len();
        let own = plain_stamp(line.strip_suffix(b"\n").unwrap_or(line));
        let stamp = own.or(lines.last().and_then(|before| before.stamp));
        let time = stamp.and_then(|stamp| plain_time(stamp, &zone, mtime.into()));
        assert_eq!(clock.stamp(line), own, "{}", line.escape_ascii());
        assert_eq!(clock.advance(line), time, "{} {mtime:?} {zone:?}", line.escape_ascii());
        assert_eq!(clock.last_stamp(&text[..bytes.end], b'\n'), stamp);
        let mut moved = Clock::new(options, mtime);
        moved.seek(stamp);
        assert_eq!(moved.advance(b""), time);
        lines.push(PlainLine { bytes, own, stamp, time });
    }
    lines
}

/// Each piece's times and the lines that have a byte in it, after checking those times.
fn check_pieces<'a>(
    text: &[u8],
    cuts: &[usize],
    lines: &'a [PlainLine],
) -> Vec<(PieceTimes, &'a [PlainLine])> {
    let starts_line = |at: usize| at == 0 || text[at - 1] == b'\n';
    let mut pieces = Vec::new();
    let mut start = 0;
    for end in cuts.iter().copied().chain([text.len()]) {
        let times = PieceTimes::of(&text[start..end], starts_line(start), end == text.len());
        let first = lines.partition_point(|line| line.bytes.end <= start);
        let lines = &lines[first..lines.partition_point(|line| line.bytes.start < end).max(first)];
        let whole = starts_line(start) && (starts_line(end) || end == text.len());
        let expected = if whole { plain_times(lines) } else { PieceTimes::UNKNOWN };
        assert_eq!(times, expected, "{}", text[start..end].escape_ascii());
        assert!(times.agrees_with(expected));
        check_round_trip(times);
        pieces.push((times, lines));
        start = end;
    }
    let merged = pieces.iter().map(|piece| piece.0).fold(PieceTimes::EMPTY, PieceTimes::then);
    let known = pieces.iter().all(|piece| piece.0 != PieceTimes::UNKNOWN);
    assert_eq!(merged, if known { plain_times(lines) } else { PieceTimes::UNKNOWN });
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
    let mut clock = Clock::new(&options, mtime);
    let after = clock.after(&times, Inherited::Nothing);
    clock.share(&times, after);
    if let Inherited::Stamp(stamp) = after {
        assert!(clock.resolve(stamp).nanos < NANOS);
    }
    true
}

/// The time of `line` under `options`.
pub fn line(line: &[u8], options: &TimeOptions, mtime: SystemTime) -> Option<SystemTime> {
    Clock::new(options, mtime).advance(line)?.to_system()
}
