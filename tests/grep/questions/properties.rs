//! Random questions on random logs, against a model that works on the values that were written.

use std::collections::BTreeMap;
use std::time::{Duration, UNIX_EPOCH};

use fastrand::Rng;
use vfgrep::tally::{Tally, TallyOptions};
use vfgrep::time::{TimeOptions, Zone};
use vfgrep::{
    Archive, Binary, Condition, Counter, Flow, Line, Query, QueryOptions, SearchInput,
    SearchOptions, Searcher, Sink, Summary,
};

use super::logs::{KEYS, Kind, Row, START, WORDS, log, stored};

type Test = fn(&str) -> bool;

/// Each has the index of its key, its test, and whether no value may pass that.
const CONDITIONS: [(&str, usize, Test, bool); 10] = [
    ("status>=500", 2, |value| value >= "500", false),
    ("status!=200", 2, |value| value == "200", true),
    ("status in 404,503", 2, |value| value == "404" || value == "503", false),
    ("user=cy", 1, |value| value == "cy", false),
    ("user=b\"o,b", 1, |value| value == "b\"o,b", false),
    ("user!~^b", 1, |value| value.starts_with('b'), true),
    ("bytes<500.5", 3, |value| value < "500.50", false),
    ("bytes>990", 3, |value| value > "990.00", false),
    ("client in 10.1.0.0/16", 0, |value| value.starts_with("10.1."), false),
    ("client~5$", 0, |value| value.ends_with('5'), false),
];

#[derive(Debug)]
struct Question {
    /// The first is the main pattern. Each comes with whether it must not match.
    patterns: Vec<(&'static str, bool)>,
    conditions: Vec<usize>,
    /// If records are selected, any pattern for their starts.
    records: Option<Option<&'static str>>,
    options: SearchOptions,
    /// The range of times, in seconds after the start.
    range: Option<(u64, u64)>,
    is_keyed: bool,
}

impl Question {
    fn random(rng: &mut Rng, rows: &[Row]) -> Self {
        let mut patterns = vec![if rng.u8(..3) == 0 {
            ("", false)
        } else {
            (rng.choice(WORDS).unwrap(), rng.u8(..6) == 0)
        }];
        patterns.extend((0..rng.usize(..3)).map(|_| (rng.choice(WORDS).unwrap(), rng.bool())));
        let conditions: Vec<_> =
            (0..rng.usize(..3)).map(|_| rng.usize(..CONDITIONS.len())).collect();
        let records =
            rng.choice([None, None, None, Some(None), Some(None), Some(Some("disk"))]).unwrap();
        let mut options = SearchOptions::default();
        options.threads = rng.usize(1..4);
        options.line_times = false;
        options.binary = if rng.u8(..4) == 0 { Binary::Detect } else { Binary::Text };
        options.max_count = (rng.u8(..6) == 0).then(|| rng.u64(1..20));
        options.last = (rng.u8(..6) == 0).then(|| rng.u64(1..20));
        if rng.u8(..5) == 0 {
            options.before = rng.u64(..3);
            options.after = rng.u64(..3);
        }
        let end = rows.last().unwrap().stamp.unwrap();
        let range = (rng.u8(..3) == 0)
            .then(|| rng.u64(..=end))
            .map(|since| (since, since + rng.u64(..=end)));
        options.time = range.map(|(since, until)| {
            let mut time = TimeOptions::default();
            [time.since, time.until] =
                [since, until].map(|it| Some(UNIX_EPOCH + Duration::from_secs(START + it)));
            time
        });
        Self { patterns, is_keyed: !conditions.is_empty(), conditions, records, options, range }
    }

    fn searcher(&self) -> Searcher {
        let mut options = QueryOptions::default();
        options.invert = self.patterns[0].1;
        let mut query = Query::new(self.patterns[0].0, &options).unwrap();
        for &(pattern, is_negated) in &self.patterns[1..] {
            query =
                if is_negated { query.and_not([pattern]) } else { query.and([pattern]) }.unwrap();
        }
        for &index in &self.conditions {
            query = query.with_condition(Condition::new(CONDITIONS[index].0).unwrap()).unwrap();
        }
        let query = match self.records {
            None => query,
            Some(None) => query.with_records(),
            Some(Some(start)) => query.with_record_start(start).unwrap(),
        };
        Searcher::new(&query, &self.options)
    }

    /// The lines or records, each with its time and whether it is selected.
    fn units<'r>(&self, rows: &'r [Row]) -> Vec<(&'r [Row], Option<u64>, bool)> {
        let continues = |_: &Row, row: &Row| match self.records {
            None => false,
            Some(None) => row.stamp.is_none(),
            Some(Some(start)) => !row.text.contains(start),
        };
        let mut latest = None;
        let judge = |unit: &'r [Row]| {
            let time = unit[0].stamp.or(latest);
            latest = unit.iter().rev().find_map(|row| row.stamp).or(latest);
            let matches = |&(word, is_negated): &(&str, bool)| {
                unit.iter().any(|row| row.text.contains(word)) != is_negated
            };
            let holds = |&index: &usize| {
                let (_, key, test, is_negated) = CONDITIONS[index];
                unit.iter().any(|row| {
                    !row.values[key].is_empty()
                        && row.values[key].iter().any(|it| test(it)) != is_negated
                })
            };
            let is_row = !(self.is_keyed && self.records.is_none() && unit[0].is_header);
            let is_in_range = self
                .range
                .is_none_or(|(since, until)| time.is_some_and(|it| since <= it && it < until));
            (
                unit,
                time,
                is_row
                    && is_in_range
                    && self.patterns.iter().all(matches)
                    && self.conditions.iter().all(holds),
            )
        };
        let mut units: Vec<_> = rows.chunk_by(continues).map(judge).collect();
        let mut selected: Vec<_> = units.iter_mut().filter(|unit| unit.2).collect();
        let end = selected.len().min(self.options.max_count.map_or(usize::MAX, |it| it as usize));
        let start = end.saturating_sub(self.options.last.map_or(usize::MAX, |it| it as usize));
        selected.iter_mut().enumerate().for_each(|(at, unit)| unit.2 = (start..end).contains(&at));
        units
    }

    fn expected(&self, rows: &[Row]) -> Seen {
        let units = self.units(rows);
        let mut seen = Seen::default();
        let (mut number, mut offset) = (0, 0);
        for (at, &(unit, _, selected)) in units.iter().enumerate() {
            let near = at.saturating_sub(self.options.after as usize)
                ..units.len().min(at + 1 + self.options.before as usize);
            seen.count += u64::from(selected);
            for (index, row) in unit.iter().enumerate() {
                number += 1;
                if units[near.clone()].iter().any(|unit| unit.2) {
                    seen.lines.push(format!(
                        "{number} {offset} {selected} {} {}",
                        index > 0,
                        row.text
                    ));
                }
                offset += row.text.len() + 1;
            }
        }
        seen
    }
}

#[derive(Debug, Default, PartialEq)]
struct Seen {
    lines: Vec<String>,
    count: u64,
}

impl Sink for Seen {
    fn line(&mut self, line: &Line) -> Flow {
        let Line { number, offset, selected, continues, .. } = line;
        self.lines.push(format!(
            "{number} {offset} {selected} {continues} {}",
            str::from_utf8(line.text).unwrap()
        ));
        Flow::Continue
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        self.count += summary.selected;
        Flow::Continue
    }
}

/// Calls `check` with many questions, each with a log, its stored bytes and a description.
fn for_each_question(
    seeds: std::ops::Range<u64>,
    mut check: impl FnMut(&mut Rng, Question, &[Row], &Archive, String),
) {
    for seed in seeds {
        let rng = &mut Rng::with_seed(seed);
        let kind =
            rng.choice([Kind::Json, Kind::Logfmt, Kind::Access, Kind::Csv, Kind::Zeek]).unwrap();
        let count = rng.choice([1, 30, 200, 400]).unwrap();
        let rows = log(rng, kind, count);
        let (bytes, form) = stored(rng, &rows);
        let archive = Archive::from_bytes(bytes).unwrap();
        for _ in 0..8 {
            let question = Question::random(rng, &rows);
            let about = format!("seed {seed}, {kind:?} as {form}: {question:?}");
            check(rng, question, &rows, &archive, about);
        }
    }
}

#[track_caller]
fn assert_same(found: &[String], expected: &[String], about: &str) {
    let at = found.iter().zip(expected).take_while(|(a, b)| a == b).count();
    assert_eq!(found.get(at), expected.get(at), "item {at} of {about}");
}

#[test]
fn every_question_selects_what_the_model_does() {
    let mut scanned = 0;
    for_each_question(0..220, |_, mut question, rows, archive, about| {
        let expected = question.expected(rows);
        let searcher = question.searcher();
        let mut seen = Seen::default();
        searcher.search(SearchInput::archive(archive), &mut seen).unwrap();
        assert_same(&seen.lines, &expected.lines, &about);
        assert_eq!(seen.count, expected.count, "{about}");
        if let Some(splits) = archive.splits(1500).ok().filter(|_| searcher.can_split()) {
            let mut seen = Seen::default();
            splits.iter().for_each(|split| searcher.split(archive, split, &mut seen).unwrap());
            assert_same(&seen.lines, &expected.lines, &format!("the splits of {about}"));
        }
        question.options.lines = false;
        let mut counter = Counter::default();
        question.searcher().search(SearchInput::archive(archive), &mut counter).unwrap();
        assert_eq!(counter.selected, expected.count, "the count of {about}");
        scanned += usize::from(searcher.stats().codewords_scanned > 0);
    });
    assert!(scanned > 500, "only {scanned} searches ran on codewords");
}

fn cents(number: &str) -> u64 {
    number.replace('.', "").parse().unwrap()
}

#[test]
fn every_tally_has_the_rows_of_the_model() {
    for_each_question(1000..1150, |rng, mut question, rows, archive, about| {
        let keys: Vec<_> = (0..rng.usize(..3)).map(|_| rng.usize(..4)).collect();
        let span = rng.choice([None, None, Some(60), Some(1800)]).unwrap();
        let mut options = TallyOptions::default();
        options.keys = keys.iter().map(|&key| KEYS[key].into()).collect();
        options.sum = (rng.u8(..3) == 0).then(|| "bytes".into());
        options.histogram = span.map(|span| format!("{span}s").parse().unwrap());
        options.zone = Zone::new("UTC").unwrap();
        question.is_keyed |= !keys.is_empty() || options.sum.is_some();
        let about = format!("{about} by {options:?}");

        let mut expected: BTreeMap<(Option<u64>, Vec<String>), (u64, u64)> = BTreeMap::new();
        let mut left_out = 0;
        for (unit, time, _) in question.units(rows).into_iter().filter(|unit| unit.2) {
            let values = |key: usize| unit.iter().flat_map(move |row| row.values[key].clone());
            let mut labels = vec![Vec::new()];
            for &key in &keys {
                let distinct = std::collections::BTreeSet::from_iter(values(key));
                labels = labels
                    .iter()
                    .flat_map(|label| {
                        distinct.iter().map(|it| [label.clone(), vec![it.clone()]].concat())
                    })
                    .collect();
            }
            if labels.is_empty()
                || (span.is_some() && time.is_none())
                || (options.sum.is_some() && values(3).count() == 0)
            {
                left_out += 1;
                continue;
            }
            for label in labels {
                let row = expected
                    .entry((span.zip(time).map(|(span, time)| time - time % span), label))
                    .or_default();
                row.0 += 1;
                row.1 +=
                    values(3).filter(|_| options.sum.is_some()).map(|it| cents(&it)).sum::<u64>();
            }
        }
        let mut expected: Vec<_> = expected.into_iter().collect();
        expected
            .sort_by_key(|((start, _), (count, sum))| (*start, std::cmp::Reverse((*sum, *count))));
        let expected: Vec<_> = expected
            .iter()
            .map(|((start, label), (count, sum))| format!("{start:?} {label:?} {count} {sum}"))
            .collect();

        let check = |tally: &Tally, about: &str| {
            let rows = tally.rows(None).unwrap().filter(|row| row.count > 0).map(|row| {
                let start = row
                    .start
                    .map(|start| start.duration_since(UNIX_EPOCH).unwrap().as_secs() - START);
                let label: Vec<_> =
                    row.values.iter().map(|it| str::from_utf8(it).unwrap()).collect();
                format!(
                    "{start:?} {label:?} {} {:.0}",
                    row.count,
                    row.sum.map_or(0.0, |sum| 100.0 * sum.to_f64())
                )
            });
            assert_same(&rows.collect::<Vec<_>>(), &expected, about);
            let found = tally.left_out();
            assert_eq!(
                found.without_key + found.without_number + found.without_time,
                left_out,
                "{about}"
            );
        };
        let searcher = question.searcher();
        let tally_of = |input| searcher.tally([input], &options, &mut Counter::default()).unwrap();
        check(&tally_of(SearchInput::archive(archive)), &about);
        if let Some(splits) = archive.splits(3000).ok().filter(|_| searcher.can_split()) {
            let mut all = Tally::new(&options).unwrap();
            for split in splits {
                let bytes = tally_of(SearchInput::split(archive, split)).to_bytes();
                all.merge(&Tally::from_bytes(&bytes, &options).unwrap()).unwrap();
            }
            check(&all, &format!("the splits of {about}"));
        }
    });
}

/// Plain text of many chunks has routes of its own, and headers that change while others are read.
#[test]
fn long_plain_text_gives_the_same_answers() {
    for (seed, kind) in
        [Kind::Json, Kind::Logfmt, Kind::Access, Kind::Csv, Kind::Zeek].into_iter().enumerate()
    {
        let rng = &mut Rng::with_seed(seed as u64);
        let rows: Vec<_> =
            (0..if kind == Kind::Csv { 1 } else { 3 }).flat_map(|_| log(rng, kind, 4000)).collect();
        let folder = crate::common::Folder::with(
            rows.iter().map(|row| row.text.clone() + "\n").collect::<String>(),
        );
        for _ in 0..12 {
            let question = Question::random(rng, &rows);
            let mut seen = Seen::default();
            question.searcher().search(SearchInput::path(folder.path("f")), &mut seen).unwrap();
            assert_same(
                &seen.lines,
                &question.expected(&rows).lines,
                &format!("{kind:?}: {question:?}"),
            );
        }
    }
}
