//! The ends of a range.

use super::*;
use crate::time::parse;

/// In Paris, this is just after midnight on the day after the clocks went forward.
const NOW: &str = "2026-03-29T22:30:00Z";

fn value(text: &str, zone: &str) -> Result<String, String> {
    let time = parse(text, &Zone::new(zone).unwrap(), instant(NOW));
    time.map(shown).map_err(|error| error.to_string())
}

#[test]
fn every_form_is_read() {
    for (text, expected) in [
        ("2026-03-01", "2026-02-28T23:00:00Z"),
        ("2026/07/01", "2026-06-30T22:00:00Z"),
        (" 2026-03-01 10:00 ", "2026-03-01T09:00:00Z"),
        ("2026-03-01T10:00:01.5", "2026-03-01T09:00:01.5Z"),
        ("2026-03-01T10:00Z", "2026-03-01T10:00:00Z"),
        ("2026-03-01 10:00:00 UTC", "2026-03-01T10:00:00Z"),
        ("2026-10-25 02:30 +01:00", "2026-10-25T01:30:00Z"),
        ("2026-10-25 02:30+02", "2026-10-25T00:30:00Z"),
        ("@1772359200", "2026-03-01T10:00:00Z"),
        ("@0.25", "1970-01-01T00:00:00.25Z"),
        ("@-0.25", "1969-12-31T23:59:59.75Z"),
        ("now", NOW),
        ("today", "2026-03-29T22:00:00Z"),
        ("Yesterday", "2026-03-28T23:00:00Z"),
        ("-2h", "2026-03-29T20:30:00Z"),
        ("-1h30m15s", "2026-03-29T20:59:45Z"),
        ("2 hours ago", "2026-03-29T20:30:00Z"),
        ("an hour ago", "2026-03-29T21:30:00Z"),
        ("yesterday 06:25", "2026-03-29T04:25:00Z"),
        ("today 0:10:05", "2026-03-29T22:10:05Z"),
        ("00:30", "2026-03-29T22:30:00Z"),
        ("12:00", "2026-03-29T10:00:00Z"),
        ("2026-03-01 10:00 EST", "2026-03-01T15:00:00Z"),
        ("2026-03-01 10:00 PM", "2026-03-01T21:00:00Z"),
        ("[01/Mar/2026:10:00:00 +0300]", "2026-03-01T07:00:00Z"),
        ("Mar  1 10:00:00", "2026-03-01T09:00:00Z"),
        ("Dec 1 10:00", "2025-12-01T09:00:00Z"),
        ("1 Mar 2026", "2026-02-28T23:00:00Z"),
        ("I0301 10:00:00.5", "2026-03-01T09:00:00.5Z"),
        ("1772359200123", "2026-03-01T10:00:00.123Z"),
        ("2026-03-01 10:00:00.5 +0100 CET", "2026-03-01T09:00:00.5Z"),
        ("Sun Mar 01 2026 10:00:00 GMT+0300 (Moscow Standard Time)", "2026-03-01T07:00:00Z"),
        ("msg=audit(1772359200.243:24):", "2026-03-01T10:00:00.243Z"),
        ("# Time: 260301  9:05:07", "2026-03-01T08:05:07Z"),
        ("\"2026-03-01 10:00:00 UTC\",", "2026-03-01T10:00:00Z"),
        ("-1d", "2026-03-28T22:30:00Z"),
        ("-1 week 5 min", "2026-03-22T22:25:00Z"),
    ] {
        assert_eq!(value(text, PARIS).as_deref(), Ok(expected), "{text}");
    }
    assert_eq!(value("2026-10-18", SAO_PAULO).as_deref(), Ok("2026-10-18T03:00:00Z"));
}

#[test]
fn wrong_and_ambiguous_values_are_refused_with_the_forms() {
    let values = "|2h|+2h|-2|-|-h|-1M|-1mo|-1y|-1.5h|-2h ago|--2h|-99999999999999999999s|-9999999w\
        |24:00|01/03/2026|2026-03|20260301|177235920|2026-02-30|2026-03-01 10|2026-03-01 25:00\
        |2026-03-01 10:00 IST|2026-03-01 13:00 PM|yesterday noon|@|@+1|@1.|@1e3|@1.5x|@1772359200000|tomorrow|é";
    for text in values.split('|') {
        let error = value(text, PARIS).unwrap_err();
        assert!(error.contains(&format!("{text:?}")) && error.contains("@SECONDS"), "{error}");
    }
    let skipped = value("2026-03-29 02:30", PARIS).unwrap_err();
    assert!(skipped.contains("skip it, so end it with +01 or +02"), "{skipped}");
    let repeated = value("2026-10-25 02:30", PARIS).unwrap_err();
    assert!(repeated.contains("repeat it, so end it with +02 or +01"), "{repeated}");
    assert!(Zone::new("Nowhere/Land").is_err());
}

#[test]
fn zones_are_read_as_the_c_library_reads_them() {
    for (zone, expected) in
        [("CET-1CEST", "08"), ("+03:00", "07"), (":UTC", "10"), ("posix/UTC", "10")]
    {
        assert_eq!(value("2026-07-01 10:00", zone), Ok(format!("2026-07-01T{expected}:00:00Z")));
    }
}
