//! The short cuts that only long pieces take, against searches that read every line.

use std::io::Cursor;
use std::time::{Duration, UNIX_EPOCH};

use super::*;
use crate::Condition;
use crate::tally::TallyOptions;
use crate::time::{TimeOptions, Zone};

/// 2025-10-26 00:00 UTC. Paris puts its clocks back an hour later.
const START: i64 = 1_761_436_800;

/// A log whose timestamps are up to `lag` seconds out of order, and are followed by traces.
fn log(rng: &mut Rng, lag: i64, form: &str) -> Vec<u8> {
    let (mut text, mut now) = (String::new(), START + rng.i64(0..9000));
    let traces = rng.u32(1..30);
    for _ in 0..1500 {
        now += [0, 0, 1, 2, 9][rng.usize(..5)];
        let time = jiff::Timestamp::from_second(now - rng.i64(0..=lag)).unwrap();
        let word = ["a", "b", "rare"][usize::from(rng.bool()) + usize::from(rng.u8(..40) == 0)];
        text += &format!("{} kind={word}\n", time.strftime(form));
        for _ in 0..if rng.u32(..traces) == 0 { rng.u32(..12) } else { 0 } {
            text += ["\tat b\n", "\tat c 2020-01-01 00:00:00\n", "\tat odd\n"]
                [usize::from(rng.bool()) + usize::from(rng.u8(..60) == 0)];
        }
    }
    text.into()
}

fn archives(rng: &mut Rng) -> impl Iterator<Item = (Vec<u8>, Vec<u8>)> {
    (0..12).map(|round| {
        let form = ["%FT%TZ", "%F %T", "%b %e %T"][round % 3];
        let text = log(rng, [0, 1, 5, 100][round % 4], form);
        let options = encoding(Method::Repair, None, 15_000);
        (compress(&text, &CompressOptions { always_lift: round % 2 == 0, ..options }), text)
    })
}

fn in_paris() -> TimeOptions {
    let mtime = Some(UNIX_EPOCH + Duration::from_secs(START as u64 + 100_000));
    TimeOptions {
        zone: Zone::new("CET-1CEST,M3.5.0,M10.5.0/3").unwrap(),
        mtime,
        ..Default::default()
    }
}

/// The rows of a histogram of `bytes`, written out, and the work that they took.
fn histogram(bytes: &[u8], pattern: &str, key: Option<&str>, span: &str) -> (String, Stats) {
    let options = TallyOptions {
        keys: Vec::from_iter(key.map(String::from)),
        histogram: Some(span.parse().unwrap()),
        ..TallyOptions::default()
    };
    let search = SearchOptions { time: Some(in_paris()), ..SearchOptions::default() };
    let searcher = Searcher::new(&extended(pattern), &search);
    let input = SearchInput::reader(Cursor::new(bytes.to_vec()));
    let tally = searcher.tally([input], &options, &mut Counter::default()).unwrap();
    let rows: Vec<_> = tally.rows(None).unwrap().collect();
    (format!("{rows:?} {:?}", tally.left_out()), searcher.stats())
}

#[test]
fn histograms_from_a_sample_of_lines_equal_those_from_every_line() {
    for (bytes, text) in archives(&mut Rng::with_seed(70)) {
        for (pattern, key, span) in [("", None, "10m"), ("b", None, "1m"), ("", Some("kind"), "5m")]
        {
            let rows = |bytes| histogram(bytes, pattern, key, span).0;
            assert_eq!(rows(&bytes), rows(&text), "{pattern:?} {key:?} {span}");
        }
    }
}

#[test]
fn a_histogram_of_a_sorted_log_decodes_few_lines() {
    let line = |second| format!("{} tick\n", jiff::Timestamp::from_second(START + second).unwrap());
    let text: String = (0..20_000).map(line).collect();
    let bytes = compress(text.as_bytes(), &CompressOptions::default());
    let (rows, stats) = histogram(&bytes, "", None, "1h");
    assert_eq!(rows, histogram(text.as_bytes(), "", None, "1h").0);
    assert!(4 * stats.bytes_decoded < stats.text_bytes, "{stats:?}");
}

#[test]
fn lines_that_are_judged_by_their_times_last_are_those_in_the_range() {
    let mut rng = Rng::with_seed(71);
    for (bytes, text) in archives(&mut rng.fork()) {
        for pattern in ["rare", "odd", "=b"].repeat(3) {
            let since = UNIX_EPOCH + Duration::from_secs((START + rng.i64(-4000..9000)) as u64);
            let until = Some(since + Duration::from_secs(rng.u64(..5000)));
            let time = Some(TimeOptions { since: Some(since), until, ..in_paris() });
            let options = SearchOptions { time, ..SearchOptions::default() };
            let found = |bytes| search(bytes, true, &extended(pattern), &options).0;
            assert_eq!(found(&bytes), found(&text), "{pattern} {options:?}");
        }
    }
}

#[test]
fn records_whose_starts_are_sought_only_near_hits_are_whole() {
    for (bytes, text) in archives(&mut Rng::with_seed(72)) {
        let queries = [
            extended("rare").with_records(),
            extended("odd").with_record_start("kind=a").unwrap(),
            extended("at b").and(["rare|odd"]).unwrap().with_records(),
            extended("odd").and_not(["=a"]).unwrap().with_records(),
        ];
        for (query, options) in
            queries.iter().flat_map(|it| [(it, SearchOptions::default()), (it, counting())])
        {
            let (found, stats) = search(&bytes, true, query, &options);
            assert_eq!(found, search(&text, true, query, &options).0);
            assert!(stats.codewords_scanned > 0);
        }
    }
}

#[test]
fn long_plain_text_gives_the_lines_that_meet_a_condition_one_by_one() {
    let mut rng = Rng::with_seed(73);
    // Each value, and whether it is 503.
    let rare = [("503", true), ("5.03e2", true), ("\"50.30e1\"", true), ("5030", false)];
    for round in 0..24 {
        let mut text = String::new();
        let mut expected = Vec::new();
        for number in 1..rng.u64(4000..5000) {
            let (value, is_it) = match rng.u8(..[3, 50][round % 2]) {
                0 if round % 3 == 0 && rng.bool() => ("\"\\u0035\\u00303\"", true),
                0 => rare[rng.usize(..rare.len())],
                _ => ("200", false),
            };
            let is_empty = rng.u8(..20) == 0;
            text += &if is_empty { "\n".into() } else { format!("{{\"status\":{value}}}\n") };
            expected.extend((is_it && !is_empty).then_some(number));
        }
        let query = extended("").with_condition(Condition::new("status=503").unwrap()).unwrap();
        let (found, _) = search(text.as_bytes(), false, &query, &SearchOptions::default());
        assert!(found[0].lines.iter().map(|line| line.0).eq(expected.iter().copied()));
        let (found, _) = search(text.as_bytes(), false, &query, &counting());
        assert_eq!(found[0].selected, expected.len() as u64);
    }
}
