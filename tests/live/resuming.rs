//! Following a file while it is written gives what a search of the finished text gives.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::Write;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use fastrand::Rng;
use vfgrep::time::TimeOptions;
use vfgrep::{
    CompressOptions, Flow, Line, Query, QueryOptions, SearchInput, SearchOptions, Searcher, Sink,
    Writer,
};

use crate::library::flushed;
use crate::support::Scratch;

const START: u64 = 1_772_359_200;

/// What the writer and the rotation of the log `a` do.
enum Step {
    Append(Vec<u8>),
    Rename,
    CopyAndTruncate,
    /// The follower gets to look.
    Look,
}

type Handed = (u64, u64, String, bool, usize, Option<SystemTime>);

/// Keeps the lines, and takes the next steps whenever the search waits.
struct Transcript<'a> {
    lines: Vec<Handed>,
    steps: VecDeque<Step>,
    scratch: &'a Scratch,
    rotations: usize,
}

impl Transcript<'_> {
    fn take(&mut self, step: Step) {
        let path = |number: usize| self.scratch.path(format!("a.{number}"));
        let log = self.scratch.path("a");
        if let Step::Append(bytes) = step {
            return File::options().append(true).open(log).unwrap().write_all(&bytes).unwrap();
        }
        self.rotations += 1;
        (1..self.rotations)
            .rev()
            .for_each(|number| fs::rename(path(number), path(number + 1)).unwrap());
        match step {
            Step::Rename => fs::rename(&log, path(1)).unwrap(),
            _ => _ = fs::copy(&log, path(1)).unwrap(),
        }
        fs::write(log, "").unwrap();
    }
}

impl Sink for Transcript<'_> {
    fn line(&mut self, line: &Line) -> Flow {
        let text = String::from_utf8_lossy(line.text).into();
        self.lines.push((
            line.number,
            line.offset,
            text,
            line.selected,
            line.spans.len(),
            line.time,
        ));
        Flow::Continue
    }

    fn idle(&mut self) -> Flow {
        let mut flow = Flow::Stop;
        while let Some(step) = self.steps.pop_front() {
            match step {
                Step::Look if flow == Flow::Continue => break,
                Step::Look => continue,
                step => self.take(step),
            }
            flow = Flow::Continue;
        }
        flow
    }
}

fn entries(rng: &mut Rng, count: usize, clock: &mut u64) -> String {
    let entry = |_| {
        *clock += rng.u64(..3);
        let [first, second] =
            [(); 2].map(|()| ["hit", "miss", "hít é", "other", "x"][rng.usize(..5)]);
        format!(
            "{clock} {first}\n{}",
            format!("  {second} in a trace\n").repeat(rng.usize(..3) / 2)
        )
    };
    (0..count).map(entry).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The next part of a file in the format with this number.
fn store(rng: &mut Rng, format: u8, bytes: &[u8]) -> Vec<u8> {
    match format {
        0 | 1 => bytes.to_vec(),
        2 => flushed(bytes.chunks(rng.usize(20..400).max(bytes.len() / 50)), rng.bool()),
        3 => {
            let mut options = CompressOptions::default();
            options.block_len = rng.usize(30..600).max(bytes.len() / 50);
            vfgrep::internals::always_lift(&mut options);
            let mut writer = Writer::new(Vec::new(), &options).unwrap();
            writer.write_all(bytes).unwrap();
            writer.finish().unwrap()
        }
        4 => gzip(bytes),
        _ => flushed([gzip(bytes)], true),
    }
}

/// The parts of one file that holds `text`, each with the text that it adds.
fn parts<'t>(rng: &mut Rng, mut text: &'t str) -> Vec<(Vec<u8>, &'t str)> {
    let (format, is_utf16) = (rng.u8(..6), rng.u8(..4) == 0);
    let mut parts = Vec::new();
    while !text.is_empty() {
        let len = text.ceil_char_boundary(rng.usize(1..text.len() * 3 / 2 + 2).max(8));
        let (part, rest) = text.split_at(len);
        let marked = (parts.is_empty().then_some(0xfeff)).into_iter().chain(part.encode_utf16());
        let bytes = if is_utf16 {
            marked.flat_map(u16::to_le_bytes).collect()
        } else {
            part.as_bytes().to_vec()
        };
        parts.push((store(rng, format, &bytes), part));
        text = rest;
    }
    parts
}

fn random_search(rng: &mut Rng, end: u64) -> (Query, SearchOptions) {
    let mut query = QueryOptions::default();
    query.invert = rng.u8(..5) == 0;
    let pattern = ["hit", "", "h.t", "7 ", "^  "][rng.usize(..5)];
    let mut options = SearchOptions::default();
    options.spans = rng.bool();
    options.threads = rng.usize(1..3);
    options.before = rng.u64(..6).saturating_sub(2);
    options.after = rng.u64(..6).saturating_sub(2);
    match rng.u8(..4) {
        0 => options.max_count = Some(rng.u64(1..20)),
        1 | 2 => options.last = Some(rng.u64(..4)),
        _ => {}
    }
    if rng.bool() {
        let mut time = TimeOptions::default();
        time.since = Some(UNIX_EPOCH + Duration::from_secs(rng.u64(START..=end)));
        options.time = Some(time);
    }
    (Query::new(pattern, &query).unwrap(), options)
}

#[test]
fn a_followed_file_gives_what_its_finished_text_gives() {
    let rounds = std::env::var("VFGREP_ROUNDS").map_or(300, |rounds| rounds.parse().unwrap());
    for seed in 0..rounds {
        let mut rng = Rng::with_seed(seed);
        let scratch = Scratch::new();
        let mut clock = START;
        let mut steps = VecDeque::new();
        let mut whole = String::new();
        let mut old_len = 0;
        scratch.write("a", "");
        for file in 0..rng.usize(1..5) {
            let count = if file == 0 && seed % 20 == 0 { 20_000 } else { rng.usize(1..40) };
            let text = entries(&mut rng, count, &mut clock);
            if file > 0 {
                steps.extend(if rng.bool() {
                    vec![Step::Rename]
                } else {
                    vec![Step::CopyAndTruncate, Step::Look]
                });
            }
            for (index, (bytes, part)) in parts(&mut rng, &text).into_iter().enumerate() {
                if (file, index) == (0, 0) && rng.u8(..5) > 0 {
                    scratch.write("a", bytes);
                    old_len = part.rfind('\n').map_or(0, |last| last + 1);
                    continue;
                }
                for piece in bytes.chunks(rng.usize(1..=bytes.len()).max(bytes.len() / 8)) {
                    steps.push_back(Step::Append(piece.into()));
                    steps.extend(rng.bool().then_some(Step::Look));
                }
            }
            whole += &text;
        }
        let (query, mut options) = random_search(&mut rng, clock);
        let transcript =
            |steps| Transcript { lines: Vec::new(), steps, scratch: &scratch, rotations: 0 };
        let mut followed = transcript(steps);
        Searcher::new(&query, &options)
            .follow([SearchInput::path(scratch.path("a"))], &mut followed)
            .unwrap();

        let finished = |options: &SearchOptions, text: &str| {
            scratch.write("finished", text);
            let mut found = transcript(VecDeque::new());
            Searcher::new(&query, options).path(scratch.path("finished"), &mut found).unwrap();
            found.lines
        };
        if let Some(last) = options.last.take() {
            let count = |text| finished(&options, text).iter().filter(|line| line.3).count() as u64;
            let old = count(&whole[..old_len]);
            options.last = Some(old.min(last) + count(&whole) - old);
        }
        let expected = finished(&options, &whole);
        let same = followed.lines.iter().zip(&expected).take_while(|(a, b)| a == b).count();
        assert_eq!(followed.lines.get(same), expected.get(same), "seed {seed}: {options:?}");
    }
}
