//! Random logs, searched in every form and compared with a plain reference.
//!
//! The reference parses nothing: each line is made together with the instant that it means.

use std::fs::File;
use std::time::{Duration, SystemTime};

use fastrand::Rng;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use vfgrep::time::{TimeFormat, TimeOptions, Zone};
use vfgrep::{
    Archive, Binary, Flow, Index, Line, Member, Query, QueryOptions, SearchOptions, Searcher, Sink,
    Summary,
};

use super::archive;
use crate::common::{Folder, Form};

const ZONES: [&str; 4] =
    ["UTC0", "CET-1CEST,M3.5.0,M10.5.0/3", "EST5EDT,M3.2.0,M11.1.0", "NPT-5:45"];
/// Shortly before changes of the clocks in those zones, a new year and a leap day.
const STARTS: [&str; 6] = [
    "2026-03-29T00:00:00Z",
    "2025-10-25T23:30:00Z",
    "2026-03-08T06:00:00Z",
    "2025-11-02T04:30:00Z",
    "2025-12-31T21:00:00Z",
    "2024-02-28T21:00:00Z",
];
const CUSTOM_FORM: &str = "%d.%m.%Y %H.%M.%S";

/// A line's number, offset, text, whether it is selected, and its time.
type Row = (u64, u64, String, bool, Option<SystemTime>);

struct Log {
    zone: &'static str,
    mtime: SystemTime,
    is_custom: bool,
    lines: Vec<(String, Option<SystemTime>)>,
    text: Vec<u8>,
}

/// A timestamp near `now` in one of the forms, and the instant that it means.
fn stamp(form: usize, now: Timestamp, zone: &TimeZone, mtime: Timestamp) -> (String, Timestamp) {
    // A clock that is never changed writes times that the zone skips or repeats.
    let civil = zone.to_offset(mtime).to_datetime(now);
    let local = |civil| zone.to_timestamp(civil).unwrap();
    match form {
        0 => {
            let now = now + SignedDuration::from_millis(250);
            (now.to_string(), now)
        }
        1 => (civil.strftime("%Y-%m-%d %H:%M:%S").to_string(), local(civil)),
        2 => (
            now.to_zoned_datetime(zone.clone()).strftime("[%d/%b/%Y:%H:%M:%S %z]").to_string(),
            now,
        ),
        3 => (format!("ts={}", now.as_second()), now),
        4 => {
            let years = (2010..2030).rev().filter_map(|year| civil.with().year(year).build().ok());
            let instant = years
                .map(local)
                .find(|&instant| instant <= mtime + SignedDuration::from_hours(27))
                .unwrap();
            (civil.strftime("%b %e %H:%M:%S").to_string(), instant)
        }
        _ => (civil.strftime(CUSTOM_FORM).to_string(), local(civil)),
    }
}

impl Log {
    fn random(rng: &mut Rng, len: usize) -> Self {
        let zone = ZONES[rng.usize(..ZONES.len())];
        let rules = TimeZone::posix(zone).unwrap();
        let mut now: Timestamp = STARTS[rng.usize(..STARTS.len())].parse().unwrap();
        let mtime = now + SignedDuration::from_hours([2, 30, 3000][rng.usize(..3)]);
        let usual_form = rng.usize(..6);
        let is_sorted = rng.bool();
        let mut traces = rng.usize(..3);
        let mut time = None;
        let mut lines = Vec::new();
        for _ in 0..len {
            let word = ["hit", "miss", "miss", "other"][rng.usize(..4)];
            if traces > 0 {
                traces -= 1;
                let bodies = [
                    "",
                    "  at hit",
                    "  at miss",
                    "Error: hit at 2031-01-01 00:00:00",
                    " 2001-01-01 00:00Z",
                ];
                lines.push((
                    bodies[rng.usize(..if time.is_some() { 5 } else { 3 })].to_owned(),
                    time,
                ));
                continue;
            }
            traces = [0, 0, 0, 0, 0, 1, 2, 25][rng.usize(..8)] * usize::from(rng.bool());
            let steps_back = !is_sorted && rng.usize(..12) == 0;
            let step =
                if steps_back { -rng.i64(0..7200) } else { rng.i64(0..=60_000 / len as i64) };
            now += SignedDuration::from_secs(step);
            let form = if rng.usize(..20) == 0 { rng.usize(..5) } else { usual_form };
            let (written, instant) = stamp(form, now, &rules, mtime);
            time = Some(instant.try_into().unwrap());
            lines.push((format!("{written} {word}"), time));
        }
        let mut text: Vec<u8> =
            lines.iter().flat_map(|(line, _)| line.bytes().chain(*b"\n")).collect();
        if rng.bool() && lines.last().is_some_and(|(line, _)| !line.is_empty()) {
            text.pop();
        }
        Self { zone, mtime: mtime.try_into().unwrap(), is_custom: usual_form == 5, lines, text }
    }

    fn member(&self, name: &str) -> Option<Member> {
        let mut member = Member::file(name);
        member.mtime = self.mtime;
        Some(member)
    }

    fn random_options(&self, rng: &mut Rng) -> SearchOptions {
        let mut end = || {
            let time =
                self.lines[rng.usize(..self.lines.len())].1.filter(|_| rng.usize(..4) > 0)?;
            Some(time + Duration::from_millis([0, 0, 1, 1000][rng.usize(..4)]))
        };
        let mut time = TimeOptions::default();
        time.since = end();
        time.until = end();
        if time.until.is_some() && time.until < time.since {
            std::mem::swap(&mut time.since, &mut time.until);
        }
        time.zone = Zone::new(self.zone).unwrap();
        time.format = self.is_custom.then(|| TimeFormat::new(CUSTOM_FORM).unwrap());
        let mut options = SearchOptions::default();
        options.time = (rng.usize(..8) > 0).then_some(time);
        options.line_times = rng.bool();
        options.lines = rng.usize(..4) > 0;
        options.binary = if rng.bool() { Binary::Text } else { Binary::Detect };
        options.threads = rng.usize(1..3);
        options.before = [0, 0, 0, 1, 9][rng.usize(..5)];
        options.after = [0, 0, 0, 1, 9][rng.usize(..5)];
        options.max_count = (rng.usize(..6) == 0).then(|| rng.u64(..6));
        options.last = (rng.usize(..3) == 0).then(|| [0, 1, 3, 20, 3000][rng.usize(..5)]);
        options
    }

    /// What a search for `hit` should give.
    fn expected(&self, invert: bool, options: &SearchOptions) -> Found {
        let range = options.time.clone().unwrap_or_default();
        let is_selected = |&at: &usize| {
            let (text, time) = &self.lines[at];
            text.contains("hit") != invert
                && range.since.is_none_or(|since| time.is_some_and(|time| time >= since))
                && range.until.is_none_or(|until| time.is_some_and(|time| time < until))
        };
        let mut selected: Vec<usize> = (0..self.lines.len()).filter(is_selected).collect();
        selected.truncate(options.max_count.map_or(usize::MAX, |count| count as usize));
        selected
            .drain(..options.last.map_or(0, |last| selected.len().saturating_sub(last as usize)));
        let mut found = Found { rows: Vec::new(), selected: selected.len() as u64 };
        let mut offset = 0;
        for (at, (text, time)) in self.lines.iter().enumerate().filter(|_| options.lines) {
            let next = selected.partition_point(|&line| line + (options.after as usize) < at);
            if selected.get(next).is_some_and(|&line| line <= at + options.before as usize) {
                let time = time.filter(|_| options.time.is_some() && options.line_times);
                let is_selected = selected.binary_search(&at).is_ok();
                found.rows.push((at as u64 + 1, offset, text.clone(), is_selected, time));
            }
            offset += text.len() as u64 + 1;
        }
        found
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Found {
    rows: Vec<Row>,
    selected: u64,
}

impl Found {
    fn twice(&self) -> Self {
        Self { rows: [&self.rows[..], &self.rows].concat(), selected: 2 * self.selected }
    }
}

impl Sink for Found {
    fn line(&mut self, line: &Line) -> Flow {
        let text = String::from_utf8(line.text.into()).unwrap();
        self.rows.push((line.number, line.offset, text, line.selected, line.time));
        Flow::Continue
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        assert!(!summary.damaged);
        self.selected += summary.selected;
        Flow::Continue
    }
}

/// The log in several forms, each with its name and whether it holds the log twice.
fn forms(log: &Log, rng: &mut Rng, block_lens: &[usize]) -> Vec<(&'static str, Vec<u8>, bool)> {
    let text = &log.text[..];
    let (first, second) = text.split_at(rng.usize(..=text.len()));
    let mut store = |format, texts: &[(Option<Member>, &[u8])]| {
        archive(format, block_lens[rng.usize(..block_lens.len())], texts)
    };
    let gzip = Form::Gzip.store(text);
    let members =
        [(log.member("a"), text), (log.member("empty"), &[][..]), (log.member("b"), text)];
    vec![
        ("plain", text.to_vec(), false),
        ("one.vf", store(1, &[(None, text)]), false),
        ("two.vf", store(2, &[(None, text)]), false),
        ("joined.vf", [store(2, &[(None, first)]), store(2, &[(None, second)])].concat(), false),
        ("members-one.vf", store(1, &members), true),
        ("members-two.vf", store(2, &members), true),
        ("wrapped.vf", store(2, &[(log.member("a.gz"), &gzip), (log.member("b"), text)]), true),
        ("gzip", gzip, false),
    ]
}

fn check(seed: u64, log: &Log, rng: &mut Rng, forms: &[(&str, Vec<u8>, bool)], searches: usize) {
    let folder = Folder::new();
    for (name, bytes, is_named) in forms {
        folder.write(name, bytes);
        // Members go by their own mtime.
        let mtime = if *is_named { log.mtime + Duration::from_secs(1 << 26) } else { log.mtime };
        File::open(folder.path(name)).unwrap().set_modified(mtime).unwrap();
    }
    if rng.usize(..3) == 0 {
        Index::new(folder.path("")).update(1, |_, _| {}).unwrap();
    }
    for _ in 0..searches {
        let mut options = log.random_options(rng);
        let mut what = QueryOptions::default();
        what.invert = rng.usize(..4) == 0;
        let query = Query::new("hit", &what).unwrap();
        let once = log.expected(what.invert, &options);
        let by_path = Searcher::new(&query, &options);
        options.time.iter_mut().for_each(|time| time.mtime = Some(log.mtime));
        let searcher = Searcher::new(&query, &options);
        for (name, bytes, is_named) in forms {
            let expected = if *is_named { once.twice() } else { once.clone() };
            let compare = |way: &str, search: &mut dyn FnMut(&mut Found) -> vfgrep::Result<()>| {
                let mut found = Found::default();
                search(&mut found).unwrap();
                let differing = found.rows.iter().zip(&expected.rows).find(|(a, b)| a != b);
                assert!(
                    found == expected,
                    "seed {seed}, {name} {way}: {} rows and {} selected, not {} and {}; \
                     {differing:?}; {what:?} {options:?}",
                    found.rows.len(),
                    found.selected,
                    expected.rows.len(),
                    expected.selected,
                );
            };
            compare("by path", &mut |found| by_path.path(folder.path(name), found));
            compare("as a stream", &mut |found| searcher.reader(&bytes[..], found));
            if name.ends_with(".vf") && searcher.can_split() {
                let archive = Archive::from_bytes(bytes.clone()).unwrap();
                let splits = archive.splits(rng.u64(1..bytes.len() as u64 / 2)).unwrap();
                compare("in splits", &mut |found| {
                    splits.iter().try_for_each(|split| searcher.split(&archive, split, found))
                });
            }
        }
    }
}

fn rounds(usual: u64) -> u64 {
    std::env::var("VFGREP_TIME_ROUNDS").map_or(usual, |rounds| rounds.parse().unwrap())
}

#[test]
fn short_logs_in_tiny_blocks_give_the_lines_of_the_reference() {
    for seed in 0..rounds(30) {
        let mut rng = Rng::with_seed(seed);
        let log = Log::random(&mut rng, 120);
        let forms = forms(&log, &mut rng, &[9, 70, 150, 400, 100_000]);
        check(seed, &log, &mut rng, &forms, 12);
    }
}

#[test]
fn long_plain_logs_give_the_lines_of_the_reference() {
    for seed in 0..rounds(30) / 10 {
        let mut rng = Rng::with_seed(seed);
        let log = Log::random(&mut rng, 50_000);
        assert!(log.text.len() > 400 << 10);
        check(seed, &log, &mut rng, &[("plain", log.text.clone(), false)], 30);
    }
}
