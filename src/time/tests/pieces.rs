//! The times of pieces: never wrong, useful on ordinary logs, and safe to load.

use std::time::{Duration, UNIX_EPOCH};

use fastrand::Rng;
use jiff::SignedDuration;
use jiff::civil::DateTime;

use super::forms::LINES;
use super::*;
use crate::bits::Fields;
use crate::error::Corruption;
use crate::time::{Clock, Inherited, PieceTimes, Share};

const ZONES: [&str; 6] = [
    "UTC0",
    PARIS,
    SAO_PAULO,
    "<+1030>-10:30<+11>-11,M10.1.0,M4.1.0",
    "<+14>-14",
    // The clocks jump by half a day, and jump back on the day after.
    "AAA11BBB-1,J59/12,J60/20",
];

/// Times shortly before New Year, a leap day or a change of the clocks in one of the zones.
const STARTS: [&str; 9] = [
    "2025-12-31T23:00",
    "2024-02-28T23:00",
    "2026-02-28T11:00",
    "2026-03-29T01:30",
    "2026-10-25T01:30",
    "2026-10-17T23:30",
    "2026-02-14T22:30",
    "2026-04-05T01:00",
    "2026-07-01T12:00",
];

const LAYOUTS: [&str; 24] = [
    "served at %F %T",
    "  \"made\": \"%FT%T",
    "a b ts=%s",
    "%F %T CST",
    "%F %I:%M:%S %p PST",
    "{\"m\":\"2020-01-01 00:00:00\",\"time\":\"%FT%TZ\"",
    "I%m%d %T.%6f",
    "x y %Y%m%dT%H%M%SZ",
    "x y %a, %-d %b %Y %T",
    "%b %d, %Y %-I:%M:%S %p",
    "%F %T",
    "%F %T,%3f",
    "%F %R",
    "{\"at\":\"%FT%T%.f+05:30",
    "%FT%TZ",
    "%Y/%m/%d %T -0800",
    "::1 - - [%d/%b/%Y:%T +0100",
    "[%d/%b/%Y %T",
    "[%a %b %d %T.%6f %Y",
    "%b %e %T",
    "<13>%b %-d %T.%3f",
    "%s",
    "%s%3f",
    "level=info ts=%s.%6f",
];

const SEQUELS: [&str; 20] = [
    "",
    "\r",
    " INFO",
    " GET /",
    " - x",
    "] x",
    "\"}",
    ",2.55",
    ",5Z",
    ",12,",
    ".5Z",
    "Z",
    " UTC",
    "+02",
    " +0200",
    ":30",
    "7",
    "x",
    " 2019",
    ": at 2020-01-01 00:00:00",
];

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

/// A log that is mostly sorted and mostly in one layout, from `time` on.
fn log(rng: &mut Rng, mut time: DateTime) -> Vec<u8> {
    let step = pick(rng, &[2, 200, 2000, 100_000]);
    let disorder = pick(rng, &[4, 30, 1000]);
    let mut layout = pick(rng, &LAYOUTS);
    let mut text = Vec::new();
    for _ in 0..rng.usize(..40) {
        time += SignedDuration::new(rng.i64(-step / 4..step), rng.i32(0..1000) * 1_000_000);
        let zoned = time.to_zoned_datetime(jiff::tz::TimeZone::UTC).unwrap();
        let mut line = jiff::fmt::strtime::format(layout, &zoned).unwrap().into_bytes();
        let stamp_len = line.len();
        line.extend(pick(rng, &SEQUELS).bytes().chain(std::iter::repeat_n(b' ', rng.usize(..40))));
        match rng.usize(..disorder + 5) {
            0 => layout = pick(rng, &LAYOUTS),
            1 => line = pick(rng, LINES).0.into(),
            2 => line[rng.usize(..stamp_len)] = pick(rng, b"01569:-/ .,\nZx"),
            3 => line.insert(rng.usize(..stamp_len) * rng.usize(..2), pick(rng, b"1 x[_")),
            _ if rng.u8(..5) == 0 => line = pick(rng, &["", "\tat Main.run(Main.java:12)"]).into(),
            _ => {}
        }
        text.extend(line);
        text.push(b'\n');
    }
    text.truncate(text.len().saturating_sub(rng.usize(..2)));
    text
}

#[test]
fn no_piece_is_judged_wrongly() {
    let mut rng = Rng::with_seed(1);
    let mut shares = [0; 3];
    for _ in 0..1500 {
        let start = pick(&mut rng, &STARTS);
        let text = log(&mut rng, start.parse().unwrap());
        let mut cuts: Vec<usize> = (0..rng.usize(..6)).map(|_| rng.usize(..=text.len())).collect();
        for cut in cuts.iter_mut().filter(|_| rng.u8(..8) > 0) {
            *cut = memchr::memrchr(b'\n', &text[..*cut]).map_or(0, |newline| newline + 1);
        }
        cuts.sort();
        let age = pick(&mut rng, &[10_000, 100_000, 100_000_000]);
        let mtime = instant(&format!("{start}Z")) + Duration::from_secs(rng.u64(..age));
        let mtime = mtime - Duration::from_secs(rng.u64(..age / 2));
        let counts = check::text(&text, &cuts, &Zone::new(pick(&mut rng, &ZONES)).unwrap(), mtime);
        shares = std::array::from_fn(|share| shares[share] + counts[share]);
    }
    assert!(shares.iter().all(|&count| count > 20_000), "{shares:?}");
}

fn clock(since: &str, until: &str) -> Clock {
    let mut options = in_zone(PARIS);
    options.since = Some(instant(since));
    options.until = Some(instant(until));
    Clock::new(&options, instant("2026-06-01T00:00Z")).unwrap()
}

fn times(text: &str) -> PieceTimes {
    PieceTimes::of(text.as_bytes(), true, false)
}

#[test]
fn ordinary_pieces_are_judged_to_the_second() {
    for text in [
        "2026-03-02 10:00:00\n trace\n2026-03-02 10:29:59.9\n",
        "Mar  2 10:29:59\nMar  2 10:00:00\n",
        "1772442000\n[02/Mar/2026:11:29:59 +0200\n",
    ] {
        for (since, until, expected) in [
            ("09:00:00", "09:30:00", Share::All),
            ("09:00:01", "09:30:00", Share::Some),
            ("09:00:00", "09:29:59", Share::Some),
            ("08:00:00", "09:00:00", Share::None),
            ("09:30:00", "10:00:00", Share::None),
        ] {
            let mut clock = clock(&format!("2026-03-02T{since}Z"), &format!("2026-03-02T{until}Z"));
            assert_eq!(clock.share(&times(text), Inherited::Unknown), expected, "{text} {since}");
        }
    }
}

#[test]
fn lines_without_a_timestamp_are_judged_by_what_they_inherit() {
    let mut clock = clock("2026-03-01T10:00:00.5Z", "2026-03-01T11:00Z");
    let trace = times(" at main\n");
    let inside = Inherited::Unknown.then(&times("2026-03-01T10:00:00.5Z\n"));
    let outside = Inherited::NOTHING.then(&times("2026-03-01T10:00:00.4Z\n"));
    let dated_trace = times("Error: it expired at 2020-01-01 00:00:00\n");
    assert_eq!(
        (clock.share(&dated_trace, inside), inside.then(&dated_trace)),
        (Share::All, inside)
    );
    for (before, expected) in [
        (inside, Share::All),
        (outside, Share::None),
        (Inherited::NOTHING, Share::None),
        (Inherited::Unknown, Share::Some),
    ] {
        assert_eq!(clock.share(&trace, before), expected);
        assert_eq!(before.then(&trace), before);
    }
}

#[test]
fn another_version_of_the_forms_skips_nothing() {
    let piece = times("2020-01-01 00:00:00\n");
    for version in [1, 3] {
        let bytes = [version, 3, 0xff, 0xff, 0xff, 42];
        let mut fields = Fields(&bytes);
        assert_eq!(PieceTimes::load(&mut fields), Ok(PieceTimes::UNKNOWN));
        assert_eq!(fields.0, [42]);
    }
    assert!(PieceTimes::UNKNOWN.agrees_with(|| piece) && !times("x\n").agrees_with(|| piece));
}

#[test]
fn the_stored_form_is_as_the_manual_lays_it_out() {
    let mixed = "x\n1970-01-01 00:00:03Z\n1969-12-31 23:59:59Z\nJan  1 00:01:00\n\
        Jan  1 00:00:58.0000002\n";
    for (times, expected) in [
        (PieceTimes::UNKNOWN, &[0][..]),
        (times("x\n"), &[2, 0]),
        (times("1970-01-01 00:00:03 CST\n"), &[2, 6, 0x92, 6, 0, 0, 0, 8]),
        (times(mixed), &[2, 11, 0xad, 1, 4, 116, 2, 2, 0xc8, 1, 4, b'0', b'J']),
    ] {
        let mut stored = Vec::new();
        times.store(&mut stored);
        assert_eq!(stored, expected);
    }
}

#[test]
fn crafted_times_are_refused_or_harmless() {
    for (bytes, expected) in [
        (&[2, 1, 0][..], Corruption::Malformed),
        (&[2, 3, 0x10, 0, 0], Corruption::Malformed),
        (&[2, 5, 0x11, 0, 0, 0, 0], Corruption::Malformed),
        (&[2, 5, 0xc1, 0, 0, 0, 0], Corruption::Malformed),
        (&[2, 5, 0x01, 0, 1, 2, 0], Corruption::Malformed),
        (&[2, 6, 0x01, 0, 0, 0, 0, 0x28], Corruption::Malformed),
        (&[2, 7, 0x01, 0, 0, 0, 0, 0, b'x'], Corruption::Malformed),
        (&[2, 8, 0x01, 0, 0, 0, 0, 4, b'x', b'a'], Corruption::Malformed),
        (&[2, 5, 0x24, 1, 0, 0, 0], Corruption::TooLarge),
        (&[2, 9, 0x01, 0, 0, 0, 0xff, 0xff, 0xff, 0xff, 0x0f], Corruption::TooLarge),
    ] {
        assert_eq!(PieceTimes::load(&mut Fields(bytes)), Err(expected), "{bytes:?}");
    }
    let mut stored = Vec::new();
    times("1000-01-01 00:00\n9998-12-31 23:59Z\nFeb 29 00:00:00.5\n").store(&mut stored);
    let zone = Zone::new(PARIS).unwrap();
    let far = Duration::from_secs(1 << 62);
    let mut accepted = 0;
    for at in 0..stored.len() {
        assert!(!check::stored(&stored[..at], &zone, UNIX_EPOCH));
        for bit in 0..8 {
            let mut flipped = stored.clone();
            flipped[at] ^= 1 << bit;
            let mtime = [UNIX_EPOCH - far, UNIX_EPOCH, UNIX_EPOCH + far][bit % 3];
            accepted += usize::from(check::stored(&flipped, &zone, mtime));
        }
    }
    assert!((1..stored.len() * 8).contains(&accepted), "{accepted}");
}
