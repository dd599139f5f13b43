//! Searches of archives for long lists of strings, against asking the matcher about each line.

use super::*;
use crate::fields::tests::sample_log;

/// Bytes of one line of `text`, mostly from the start of a word to the end of one.
fn cut_string(rng: &mut Rng, text: &[u8]) -> Vec<u8> {
    let is_inner = |at: usize| text.get(at).is_some_and(u8::is_ascii_alphanumeric);
    let mut start = rng.usize(..text.len());
    let mut end = text.len().min(start + rng.usize(1..[3, 12][rng.clone().usize(..2)]));
    if rng.u8(..8) > 0 {
        start -= (0..start).rev().take_while(|&at| is_inner(at)).count();
        end += (end..).take_while(|&at| is_inner(at)).count();
    }
    let line = text[start..end].split(|&byte| byte == b'\n').find(|line| !line.is_empty());
    line.unwrap_or(b"none").to_vec()
}

/// A few strings from `text`, among many names and addresses that are not in it.
fn list(rng: &mut Rng, text: &[u8], whole_line: bool) -> Vec<Vec<u8>> {
    let lines: Vec<_> = text.split(|&byte| byte == b'\n').collect();
    let mut strings: Vec<Vec<u8>> =
        (0..100).map(|_| (0..9).map(|_| rng.lowercase() as u8).collect()).collect();
    for _ in 0..rng.usize(..2) * 30 {
        let [a, b, c] = [(); 3].map(|()| rng.u8(..));
        strings.push(format!("10.{a}.{b}.{c}").into());
    }
    for _ in 0..[1, 3, 20][rng.usize(..3)] {
        let mut string = if whole_line {
            lines[rng.usize(..lines.len())].to_vec()
        } else {
            cut_string(rng, text)
        };
        if rng.u8(..6) == 0 {
            string.make_ascii_uppercase();
        }
        strings.push(string);
    }
    strings
}

fn compare_with_each_line(rng: &mut Rng, bytes: &[u8], text: &[u8]) -> Stats {
    let flags = QueryOptions {
        syntax: Syntax::Fixed,
        utf8: rng.bool(),
        invert: rng.u8(..5) == 0,
        word: rng.u8(..8) > 0,
        whole_line: rng.u8(..8) == 0,
        ignore_case: rng.u8(..4) == 0,
        crlf: rng.u8(..8) == 0,
        ..QueryOptions::default()
    };
    let strings = list(rng, text, flags.whole_line);
    let query = Query::any_of(&strings, &flags).unwrap();
    let shown: Vec<_> = strings[100..].iter().map(|it| it.escape_ascii().to_string()).collect();
    let lines = text.strip_suffix(b"\n").unwrap_or(text).split(|&byte| byte == b'\n');
    let selected = lines.filter(|line| query.0.matcher.is_match(line).unwrap() != flags.invert);
    let selected = selected.count() as u64;
    let mut total = Stats::default();
    for kernel in Kernel::available() {
        let options = SearchOptions {
            kernel,
            lines: rng.u8(..3) > 0,
            offsets: rng.bool(),
            spans: rng.u8(..4) == 0,
            before: rng.u64(..8).saturating_sub(5),
            after: rng.u64(..8).saturating_sub(5),
            max_count: (rng.u8(..4) == 0).then(|| rng.u64(1..9)),
            threads: if rng.u8(..16) == 0 { 3 } else { 1 },
            ..SearchOptions::default()
        };
        let (found, stats) = search(bytes, rng.bool(), &query, &options);
        let about = format!("{shown:?} {flags:?} {options:?}");
        assert_eq!(
            found[0].selected,
            selected.min(options.max_count.unwrap_or(u64::MAX)),
            "{about}"
        );
        assert_eq!(found, search(text, false, &query, &options).0, "{about}");
        total += stats;
    }
    total
}

#[test]
fn lists_select_in_phrases_and_fields_what_they_select_in_each_line() {
    let mut rng = Rng::with_seed(70);
    let mut total = Stats::default();
    for round in 0..30 {
        let (lines, block_len) = [(12, 1 + rng.usize(..40)), (60, 300), (500, 9000)][round % 3];
        let always_lift = round % 2 == 0;
        let text = match always_lift {
            true => sample_log(&mut rng, lines),
            false => sample_text(&mut rng, 30 * lines),
        };
        let options = CompressOptions { always_lift, ..encoding(Method::Repair, None, block_len) };
        let bytes = compress(&text, &options);
        (0..12).for_each(|_| total += compare_with_each_line(&mut rng, &bytes, &text));
    }
    assert!(total.columns_skipped > 1000 && total.lines_checked > 1000, "{total:?}");
}

/// How many lines of `text` have one of `strings` as a word, and the work that it took to count them.
fn count_words(text: &str, strings: &[&str], ignore_case: bool) -> (u64, Stats) {
    let options = CompressOptions { block_len: 50_000, ..CompressOptions::default() };
    let bytes = compress(text.as_bytes(), &options);
    let absent = (0..500).flat_map(|n| [format!("user{n}x{n}"), format!("10.1.{}.{n}", n % 7)]);
    let flags =
        QueryOptions { syntax: Syntax::Fixed, word: true, ignore_case, ..Default::default() };
    let query = Query::any_of(absent.chain(strings.iter().map(|it| it.to_string())), &flags);
    let (found, stats) = search(&bytes, true, &query.unwrap(), &counting());
    (found[0].selected, stats)
}

#[test]
fn only_the_lines_of_rare_strings_are_decoded_and_common_ones_are_not_checked_singly() {
    let id = |n: u64| format!("{:016x}", n.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let line = |n: u64| {
        let word = if n == 7000 { "\u{17f}tra\u{131}n" } else { "done" };
        format!("job {} hash {} {word}\n", 100_000 + 7 * n, id(n))
    };
    let text: String = (0..10_000).map(line).collect();
    for (string, ignore_case) in [(&id(4321)[..], false), ("100700", false), ("Strain", true)] {
        let (count, stats) = count_words(&text, &[string], ignore_case);
        assert_eq!(count, 1, "{string}");
        assert!(stats.bytes_decoded < text.len() as u64 / 20, "{string}: {stats:?}");
    }
    let (count, stats) = count_words(&text, &["done"], false);
    assert_eq!((count, stats.lines_checked), (9999, 0));
}
