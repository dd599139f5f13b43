//! Searches give the same results with the index and without, whatever has become of the folder.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use fastrand::Rng;
use vfgrep::{
    Binary, Coverage, Encoding, Error, Flow, Index, Line, Query, QueryOptions, SearchOptions,
    Searcher, Sink, Summary, Syntax,
};

use crate::support::archive;

struct World {
    random: Rng,
    words: Vec<String>,
    root: PathBuf,
}

impl World {
    fn new(seed: u64, root: &Path) -> Self {
        let mut random = Rng::with_seed(seed);
        let syllables = ["ka", "Si", "mo_", "ri", "7", "42", "é", "Ж", "私", "ſ", "x-", "Lu", "0f"];
        let mut word =
            |_| (0..random.usize(3..9)).map(|_| random.choice(syllables).unwrap()).collect();
        let words = (0..120).map(&mut word).collect();
        fs::create_dir(root.join("inner")).unwrap();
        Self { random, words, root: root.into() }
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.random.u32(..count) == 0
    }

    fn word(&mut self) -> String {
        self.random.choice(&self.words).unwrap().clone()
    }

    fn text(&mut self) -> Vec<u8> {
        let (mut text, odd) = (Vec::new(), self.one_in(3));
        for _ in 0..self.random.choice([0, 1, 8, 40, 150]).unwrap() {
            text.extend(self.word().bytes());
            text.extend(match self.random.u8(..40) {
                0 if odd => &b"\0"[..],
                1 if odd => b"\r\n",
                2 if odd => b" \xff ",
                3 => b"\n\n",
                4..22 => b"\n",
                _ => b" ",
            });
        }
        if self.one_in(3) {
            text.pop();
        }
        let utf16 = |mark: &[u16]| -> Vec<u8> {
            let units = String::from_utf8_lossy(&text).encode_utf16().collect::<Vec<_>>();
            [mark, &units].concat().into_iter().flat_map(u16::to_le_bytes).collect()
        };
        match self.random.u8(..24) {
            0 | 1 => [b"\xef\xbb\xbf", &text[..]].concat(),
            2 => utf16(&[0xfeff]),
            3 => utf16(&[]),
            4 => archive(&[("", &text)], 100),
            _ => text,
        }
    }

    fn stream(&mut self) -> Vec<u8> {
        let block_len = self.random.choice([7, 30, 100, 400]).unwrap();
        if self.one_in(12) {
            // Past its first 96 KiB, a NUL makes only the rest of a member binary.
            let filler = "nothing to see in this line\n".repeat(4000).into_bytes();
            let text = [self.text(), filler, self.text(), b"\0".into(), self.text()].concat();
            return archive(&[(self.random.choice(["", "long"]).unwrap(), &text)], 1000);
        }
        if self.one_in(2) {
            return archive(&[("", &self.text())], block_len);
        }
        let texts: Vec<_> = (0..self.random.u8(1..6)).map(|_| self.text()).collect();
        let members = ["a", "b/c", "d", "e", "f"].into_iter().zip(texts.iter().map(Vec::as_slice));
        archive(&members.collect::<Vec<_>>(), block_len)
    }

    fn paths(&self) -> [PathBuf; 4] {
        ["one.vf", "two.vf", "three", "inner/four.vf"].map(|name| self.root.join(name))
    }

    fn path(&mut self) -> PathBuf {
        self.random.choice(self.paths()).unwrap()
    }

    fn add(&mut self, path: &Path) {
        let streams = self.random.choice([1, 1, 2, 4]).unwrap();
        fs::write(path, (0..streams).flat_map(|_| self.stream()).collect::<Vec<_>>()).unwrap();
    }

    fn spoil(&mut self, path: &Path) {
        let Some(mut bytes) = fs::read(path).ok().filter(|bytes| !bytes.is_empty()) else { return };
        let at = self.random.usize(..bytes.len());
        if self.one_in(4) {
            bytes.truncate(at)
        } else {
            bytes[at] ^= 0x10
        }
        crate::commands::wait_for_the_clock(&self.root);
        fs::write(path, bytes).unwrap();
    }

    /// Changes the folder. Steps that need a file which is not there do nothing.
    fn change(&mut self) {
        let (path, other) = (self.path(), self.path());
        match self.random.u8(..12) {
            0 => drop(fs::remove_file(path)),
            1 => drop(fs::rename(path, other)),
            2 => drop(fs::read(path).map(|bytes| fs::write(other, bytes))),
            3 => {
                let joined = [fs::read(&path).unwrap_or_default(), self.stream()].concat();
                fs::write(path, joined).unwrap();
            }
            4 => self.spoil(&path),
            5 => {
                let files = fs::read_dir(self.root.join(Index::FOLDER_NAME)).into_iter().flatten();
                let mut files: Vec<_> = files.map(|entry| entry.unwrap().path()).collect();
                files.sort();
                self.random.choice(files).inspect(|file| self.spoil(file));
            }
            _ => self.add(&path),
        }
    }

    fn update(&mut self) {
        let index = Index::new(&self.root);
        let update = index.update(self.random.usize(1..4), |done, all| assert!(done <= all));
        let failures = update.unwrap().failures;
        assert!(failures.iter().all(|(_, error)| matches!(error, Error::Corrupt { .. })));
        for archive in index.status().unwrap().archives {
            let failed = failures.iter().any(|(path, _)| *path == archive.path);
            // A sound copy of a damaged archive may be left to be checked by each search.
            let checked = archive.coverage == Coverage::Touched && !failures.is_empty();
            assert_eq!(archive.coverage == Coverage::Indexed || checked && !failed, !failed);
        }
    }

    fn pattern(&mut self, syntax: Syntax) -> String {
        let (word, other) = (self.word(), self.word());
        let letters: Vec<_> = word.chars().collect();
        let at = self.random.usize(1..letters.len());
        let (start, end): (String, String) =
            (letters[..at].iter().collect(), letters[at..].iter().collect());
        match self.random.u8(..if syntax == Syntax::Fixed { 5 } else { 16 }) {
            0 => end,
            1 => word.to_uppercase(),
            2 => format!("{word} {other}"),
            5 => format!("{word}|{other}"),
            6 => format!("{word}.*{other}"),
            7 => format!("^{word}"),
            8 => format!("{word}$"),
            9 => format!("{start}?{end}"),
            10 => format!("({start})+{end}"),
            11 => format!("{start}({other})*{end}"),
            12 => format!("({start}|{other}){end}[ 7k]"),
            13 => format!("{start}.{{0,2}}{end}"),
            14 => format!(r"({word}).*\1|\b{other}"),
            _ => word,
        }
    }

    fn search(&mut self) -> (Vec<String>, QueryOptions, SearchOptions) {
        let mut query = QueryOptions::default();
        let perl = if cfg!(feature = "perl") { Syntax::Perl } else { Syntax::Extended };
        query.syntax =
            self.random.choice([Syntax::Fixed, Syntax::Extended, Syntax::Extended, perl]).unwrap();
        (query.ignore_case, query.utf8, query.crlf) =
            (self.one_in(3), !self.one_in(4), self.one_in(6));
        (query.word, query.whole_line) = (self.one_in(6), self.one_in(10));
        (query.invert, query.null_data) = (self.one_in(20), self.one_in(20));
        let count = if query.syntax == Syntax::Perl {
            1
        } else {
            self.random.choice([1, 1, 1, 4]).unwrap()
        };
        let patterns = (0..count).map(|_| self.pattern(query.syntax)).collect();

        let mut options = SearchOptions::default();
        [options.lines, options.line_numbers, options.offsets] = [(); 3].map(|()| !self.one_in(4));
        (options.spans, options.every_member) = (self.one_in(3), self.one_in(2));
        [options.before, options.after] =
            [(); 2].map(|()| self.random.choice([0, 0, 1, 2, 9]).unwrap());
        options.max_count = self.one_in(5).then(|| self.random.u64(..3));
        options.binary = self.random.choice([Binary::Text, Binary::Detect, Binary::Skip]).unwrap();
        let label = self.random.choice(["none", "latin1"]).unwrap();
        if self.one_in(8) {
            options.encoding = Encoding::for_label(label).unwrap();
        }
        options.threads = self.random.usize(1..3);
        (patterns, query, options)
    }
}

/// All that a sink is told, but for members of which there is nothing to tell if those may be left out.
struct Record {
    every_member: bool,
    events: Vec<String>,
    member_start: usize,
}

impl Sink for Record {
    fn begin(&mut self, member: Option<&[u8]>) -> Flow {
        self.member_start = self.events.len();
        self.events.push(format!("begin {:?}", member.map(String::from_utf8_lossy)));
        Flow::Continue
    }

    fn line(&mut self, line: &Line) -> Flow {
        self.events.push(format!("{line:?}"));
        Flow::Continue
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        let Summary { crlf, invalid_utf8, unmarked_utf16, damaged, .. } = *summary;
        let notable = summary.selected > 0 || summary.binary.is_some();
        if self.every_member || notable || crlf || invalid_utf8 || unmarked_utf16 || damaged {
            self.events.push(format!("{summary:?}"));
        } else {
            self.events.truncate(self.member_start);
        }
        Flow::Continue
    }

    fn damage(&mut self, error: Error) -> vfgrep::Result<()> {
        self.events.push(error.to_string());
        Ok(())
    }
}

#[test]
fn the_index_never_changes_an_answer() {
    let seeds = std::env::var("VFGREP_TEST_SEEDS").map_or(8, |seeds| seeds.parse().unwrap());
    let (mut searches, mut with_skips, mut with_skips_and_lines) = (0, 0, 0);
    for seed in 0..seeds {
        let folder = tempfile::tempdir().unwrap();
        let mut world = World::new(seed, folder.path());
        world.paths().iter().for_each(|path| world.add(path));
        for step in 0..12 {
            if step == 0 || !world.one_in(3) {
                world.update();
            }
            if world.one_in(2) {
                world.change();
            }
            for _ in 0..6 {
                let (patterns, query_options, options) = world.search();
                let query = Query::any_of(&patterns, &query_options).unwrap();
                for path in world.paths().iter().filter(|path| path.exists()) {
                    let every_member = options.every_member;
                    let [mut plain, mut indexed] =
                        [(); 2].map(|()| Record { every_member, events: vec![], member_start: 0 });
                    let searcher = Searcher::new(&query, &options);
                    searcher.file(&File::open(path).unwrap(), &mut plain).unwrap();
                    searcher.indexed(&File::open(path).unwrap(), path, &mut indexed).unwrap();
                    assert_eq!(
                        indexed.events, plain.events,
                        "seed {seed}, step {step}: {path:?} {patterns:?} {query_options:?} {options:?}"
                    );
                    let skips = searcher.stats().blocks_skipped > 0;
                    let lines = plain.events.iter().any(|event| event.starts_with("Line"));
                    searches += 1;
                    with_skips += u32::from(skips);
                    with_skips_and_lines += u32::from(skips && lines);
                }
            }
            world.change();
        }
    }
    assert!(with_skips > searches / 3, "{with_skips} of {searches}");
    assert!(with_skips_and_lines > searches / 20, "{with_skips_and_lines} of {searches}");
}
