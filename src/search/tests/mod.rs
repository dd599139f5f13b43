//! Searches of archives against a naive grep, and against searches of the plain text.

mod bounds;
mod fields;
mod lists;
mod reference;
mod shortcuts;
mod splits;

use fastrand::Rng;

use super::lift::{GROUP, Recipe, Tally};
use super::*;
use crate::archive::tests::{compress, compress_members, encoding, sample_text};
use crate::dictionary::Dictionary;
use crate::dictionary::tests::random_rules;
use crate::kernel::Kernel;
use crate::pattern::Verdict;
use crate::{Archive, CompressOptions, Encoding, Member, Method, QueryOptions, Syntax};
use reference::{Grep, Printed};

/// All that a search of one member hands out.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Transcript {
    name: Option<Vec<u8>>,
    pub lines: Vec<Printed>,
    spans: Vec<Vec<std::ops::Range<usize>>>,
    selected: u64,
    binary_match: bool,
}

impl Sink for Vec<Transcript> {
    fn begin(&mut self, member: Option<&[u8]>) -> Flow {
        self.push(Transcript { name: member.map(<[u8]>::to_vec), ..Transcript::default() });
        Flow::Continue
    }

    fn line(&mut self, line: &Line) -> Flow {
        let member = self.last_mut().unwrap();
        assert_eq!(line.member, member.name.as_deref());
        member.lines.push((line.number, line.offset, line.text.to_vec(), line.selected));
        member.spans.push(line.spans.to_vec());
        Flow::Continue
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        let member = self.last_mut().unwrap();
        (member.selected, member.binary_match) = (summary.selected, summary.binary_match);
        Flow::Continue
    }
}

/// Searches `bytes` by position if they are an archive and `by_position` is set, else as a stream.
fn search(
    bytes: &[u8],
    by_position: bool,
    query: &Query,
    options: &SearchOptions,
) -> (Vec<Transcript>, Stats) {
    let (searcher, mut members) = (Searcher::new(query, options), Vec::new());
    if by_position && bytes.starts_with(b"\x89VF") {
        searcher.archive(&Archive::from_bytes(bytes.to_vec()).unwrap(), &mut members).unwrap();
    } else {
        searcher.reader(bytes, &mut members).unwrap();
    }
    (members, searcher.stats())
}

pub(super) fn blocks(archive: &Archive) -> Vec<crate::archive::Block<'_>> {
    archive.walk().unwrap().map(Result::unwrap).collect()
}

pub(super) fn small_archive() -> Archive {
    Archive::from_bytes(compress(b"ab\nab\nab\n", &encoding(Method::Repair, None, 100))).unwrap()
}

pub(super) fn extended(pattern: &str) -> Query {
    Query::new(pattern, &QueryOptions { syntax: Syntax::Extended, ..QueryOptions::default() })
        .unwrap()
}

fn counting() -> SearchOptions {
    SearchOptions { lines: false, ..SearchOptions::default() }
}

/// Runs a random grep on `bytes`, whose members hold `texts`, with every kernel.
fn compare_with_reference(rng: &mut Rng, bytes: &[u8], texts: &[&[u8]]) {
    let grep = Grep::random(rng);
    let Grep { ignore_case, word, whole_line, invert, .. } = grep;
    let options = QueryOptions {
        syntax: Syntax::Extended,
        utf8: false,
        ignore_case,
        word,
        whole_line,
        invert,
        ..QueryOptions::default()
    };
    let query = Query::new(grep.expr.pattern(), &options).unwrap();
    let expected: Vec<_> = texts.iter().map(|text| grep.run(text)).collect();
    let counts: Vec<_> =
        expected.iter().map(|lines| lines.iter().filter(|line| line.3).count() as u64).collect();
    for (kernel, lines) in Kernel::available().flat_map(|kernel| [(kernel, true), (kernel, false)])
    {
        let options = SearchOptions {
            kernel,
            lines,
            before: grep.before as u64,
            after: grep.after as u64,
            max_count: grep.max_count.map(|count| count as u64),
            threads: if rng.u8(..8) == 0 { 3 } else { 1 },
            ..SearchOptions::default()
        };
        let (found, _) = search(bytes, rng.bool(), &query, &options);
        let context = format!("{} {grep:?} {options:?}", grep.expr.pattern());
        assert!(found.iter().map(|member| member.selected).eq(counts.iter().copied()), "{context}");
        assert!(!lines || found.iter().map(|member| &member.lines).eq(&expected), "{context}");
    }
}

#[test]
fn every_width_and_block_length_equals_the_reference() {
    let mut rng = Rng::with_seed(20);
    for bits in 8..=20 {
        for (block_len, len) in [(1 + rng.usize(..6), 300), (100, 2000), (1 << 19, 5000)] {
            let text = sample_text(&mut rng, len);
            let bytes = compress(&text, &encoding(Method::Repair, Some(bits), block_len));
            (0..6).for_each(|_| compare_with_reference(&mut rng, &bytes, &[&text]));
        }
    }
}

#[test]
fn every_method_and_plain_text_equal_the_reference() {
    let mut rng = Rng::with_seed(21);
    for &method in Method::ALL {
        for block_len in [5, 700] {
            let text = sample_text(&mut rng, 1500);
            let bytes = compress(&text, &encoding(method, None, block_len));
            (0..8).for_each(|_| compare_with_reference(&mut rng, &bytes, &[&text]));
            (0..4).for_each(|_| compare_with_reference(&mut rng, &text, &[&text]));
        }
    }
}

#[test]
fn members_and_joined_streams_equal_the_reference() {
    let mut rng = Rng::with_seed(22);
    for round in 0..30 {
        let parts: Vec<Vec<u8>> =
            (0..5).map(|part| sample_text(&mut rng, (round + part) % 4 * 70)).collect();
        let mut options = encoding(Method::Repair, None, [3, 60, 5000][round % 3]);
        options.always_encode = round % 5 != 0;
        let members: Vec<_> =
            parts.iter().map(|part| (Member::file("part"), part.clone())).collect();
        let texts: Vec<&[u8]> = parts.iter().map(Vec::as_slice).collect();
        compare_with_reference(&mut rng, &compress_members(&members, &options), &texts);
        let joined: Vec<u8> = parts.iter().flat_map(|part| compress(part, &options)).collect();
        compare_with_reference(&mut rng, &joined, &[&parts.concat()]);
    }
}

#[test]
fn lanes_and_lifted_tables_equal_stepping_through_the_bytes() {
    let mut rng = Rng::with_seed(23);
    let dictionary = Dictionary::new(random_rules(&mut rng, 3000)).unwrap();
    let common = ["a", "^(ab|c)* a$", "a.{3}b", "c.{5}c", "(.)\\1b", "^(..)*$"];
    // Most groups hold nothing of these.
    let rare = [
        "abc ab",
        "^abca",
        "bca b$",
        "cabca.*abba",
        "(.)\\1cbabc",
        "abcabca|bbca cab|cba abcc|c cbbaab|aacc bba|b abbcac|ca bcbab",
    ];
    for pattern in common.into_iter().chain(rare) {
        let options =
            QueryOptions { syntax: Syntax::Extended, utf8: false, ..QueryOptions::default() };
        let query = Query::new(pattern, &options).unwrap();
        let automaton = query.0.matcher.automaton().unwrap();
        // Without newlines among the symbols, lanes that guessed wrong never come right.
        for (kernel, newlines) in
            Kernel::available().flat_map(|kernel| [(kernel, true), (kernel, false)])
        {
            let recipe = Recipe {
                automaton,
                terminator: b'\n',
                invert: common.contains(&pattern) && rng.bool(),
                newlines: true,
                kernel,
            };
            let table = recipe.lift(&dictionary, &[]).unwrap();
            let fits = |&id: &u16| {
                let extent = dictionary.extents()[usize::from(id)];
                extent.len < 30 && (newlines || extent.newlines == 0)
            };
            let ids = std::iter::repeat_with(|| rng.u16(250..dictionary.len() as u16));
            let symbols: Vec<u16> = ids.filter(fits).take(10_100).collect();
            let (mut tallies, mut state) = (Vec::new(), 0);
            table.scan(&symbols, table.start(0), &mut tallies);
            assert_eq!(tallies.len(), symbols.len().div_ceil(GROUP));
            for (group, &tally) in symbols.chunks(GROUP).zip(&tallies) {
                let (mut text, mut verdicts) = (Vec::new(), Vec::new());
                group
                    .iter()
                    .for_each(|&id| dictionary.spell(id.into(), &mut Vec::new(), &mut text));
                for byte in text {
                    verdicts.extend((byte == b'\n').then(|| recipe.verdict(state.into())));
                    state = if byte == b'\n' { 0 } else { automaton.step(state, byte) };
                }
                let hits = verdicts.iter().filter(|&&verdict| verdict == Verdict::Match).count();
                assert_eq!(
                    (
                        table.state_of(tally),
                        tally.hits(),
                        tally.newlines(),
                        tally.has(Tally::UNSURE)
                    ),
                    (
                        state.into(),
                        hits as u32,
                        verdicts.len() as u32,
                        verdicts.contains(&Verdict::Unsure)
                    ),
                    "{pattern}"
                );
            }
        }
    }
}

#[test]
fn every_plan_and_option_gives_on_archives_what_it_gives_on_plain_text() {
    let mut rng = Rng::with_seed(24);
    let patterns = [
        "err",
        "^a",
        "b$",
        r"(a|b)\1",
        r"\bcaf.\b",
        r"\w{6}",
        "(a|b)*a(a|b| |_){9}",
        "私|é",
        "^$",
        "",
    ];
    let starts: [&[u8]; 5] = [b"", b"", b"\xef\xbb\xbf", b"\xef\xbb\xbfa", b"\xff\xfea\0b\0\n\0"];
    for round in 0..150 {
        let mut text = [starts[rng.usize(..starts.len())], &sample_text(&mut rng, 600)].concat();
        for _ in 0..rng.usize(..3) * (round % 2) {
            text.insert(rng.usize(..text.len()), 0);
        }
        let query = QueryOptions {
            syntax: Syntax::Extended,
            invert: rng.u8(..4) == 0,
            word: rng.u8(..4) == 0,
            null_data: rng.u8(..8) == 0,
            crlf: rng.u8(..4) == 0,
            ..QueryOptions::default()
        };
        let query = Query::new(patterns[round / 2 % patterns.len()], &query).unwrap();
        let options = SearchOptions {
            lines: rng.u8(..4) != 0,
            line_numbers: rng.bool(),
            offsets: rng.bool(),
            spans: rng.bool(),
            before: rng.u64(..5).saturating_sub(2),
            after: rng.u64(..5).saturating_sub(2),
            max_count: (rng.u8(..4) == 0).then(|| rng.u64(..5)),
            binary: [Binary::Text, Binary::Detect, Binary::Skip][rng.usize(..3)],
            encoding: Encoding::for_label(["auto", "auto", "none", "latin1"][rng.usize(..4)])
                .unwrap(),
            threads: 1,
            ..SearchOptions::default()
        };
        let bytes = compress(&text, &encoding(Method::Repair, None, [2, 40, 5000][rng.usize(..3)]));
        let (expected, _) = search(&text, false, &query, &options);
        assert_eq!(
            search(&bytes, rng.bool(), &query, &options).0,
            expected,
            "round {round}: {options:?}"
        );
    }
}

#[test]
fn counting_decodes_nothing_and_printing_decodes_little() {
    let mut text = sample_text(&mut Rng::with_seed(25), 100_000);
    text.extend(b"\nthe needle\nand an unterminated needle");
    for block_len in [7, 1 << 19] {
        let bytes = compress(&text, &encoding(Method::Repair, None, block_len));
        let (found, stats) = search(&bytes, true, &extended("ne+dle"), &counting());
        assert_eq!(
            (found[0].selected, stats.bytes_decoded, stats.text_bytes),
            (2, 0, text.len() as u64)
        );
        assert!(stats.codewords_scanned > 0);
        let (found, stats) = search(&bytes, true, &extended("ne+dle"), &SearchOptions::default());
        assert_eq!(found[0].lines.len(), 2);
        assert!((36..500).contains(&stats.bytes_decoded), "{stats:?}");
    }
}

#[test]
fn an_enormous_line_is_counted_without_being_decoded() {
    for mark in ["", "\u{feff}"] {
        let text = format!("{mark}start {}end\nstart end\n", "filler ".repeat(400_000));
        let options = CompressOptions { level: 1, ..CompressOptions::default() };
        let bytes = compress(text.as_bytes(), &options);
        for (pattern, count) in [("^start.* end$", 2), ("r end", 1), ("^filler", 0)] {
            let (found, stats) = search(&bytes, true, &extended(pattern), &counting());
            assert_eq!((found[0].selected, stats.bytes_decoded), (count, 0));
            assert_eq!(
                search(text.as_bytes(), false, &extended(pattern), &counting()).0[0].selected,
                count
            );
        }
        let (found, _) = search(&bytes, true, &extended("r end"), &SearchOptions::default());
        assert_eq!(found[0].lines[0].2, text.lines().next().unwrap().as_bytes());
    }
}

#[test]
fn a_late_nul_makes_text_binary_from_its_line_on() {
    let text = [&b"hit\n"[..], &b"filler\n".repeat(20_000), b"hit\nhit\0\nhit\n"].concat();
    for bytes in [compress(&text, &encoding(Method::Repair, None, 30_000)), text] {
        let options = SearchOptions { binary: Binary::Detect, ..SearchOptions::default() };
        let (found, _) = search(&bytes, true, &extended("hit"), &options);
        assert!(found[0].lines.iter().map(|line| line.0).eq([1, 20_002]));
        assert!(found[0].binary_match);
    }
}

#[test]
fn a_search_that_has_enough_reads_no_further() {
    let bytes = compress(&b"hit\n".repeat(5000), &encoding(Method::Repair, None, 40));
    let options = SearchOptions { max_count: Some(1), threads: 2, ..SearchOptions::default() };
    for by_position in [true, false] {
        let (found, stats) = search(&bytes, by_position, &extended("hit"), &options);
        assert_eq!(found[0].selected, 1);
        assert!(stats.blocks_searched < 20, "{stats:?}");
    }
}
