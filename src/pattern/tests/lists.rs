//! Long lists of strings, against trying each string at each place.

use std::ops::Range;

use fastrand::Rng;

use super::generate::shown;
use super::{bytes, matching_lines, options, seeds, spans};
use crate::pattern::{Matcher, QueryOptions};

/// What strings and texts are made of. The first few are ASCII; `ı` and `ſ` match ASCII under `-i`.
const PARTS: [&str; 20] = [
    "a", "b", "S", "i", "1", "0", ".", " ", "_", "-", "A", "s", "\r", "é", "É", "私", "。", "ı",
    "ſ", "%a9",
];

fn random_text(rng: &mut Rng, parts: &[&str], lens: Range<usize>) -> Vec<u8> {
    bytes(&(0..rng.usize(lens)).map(|_| parts[rng.usize(..parts.len())]).collect::<String>())
}

/// The matches in `line`, as places in its upper case under `-i`.
fn matches_in(strings: &[Vec<u8>], line: &[u8], options: &QueryOptions) -> Vec<Range<usize>> {
    let in_case = |text: &[u8]| {
        let mut folded = Vec::new();
        options.locale().fold(text, &mut folded);
        if options.ignore_case { folded } else { text.to_vec() }
    };
    let line = in_case(options.visible(line));
    let strings: Vec<_> = strings.iter().map(|string| in_case(string)).collect();
    let is_allowed = |span: &Range<usize>| match options.whole_line {
        true => *span == (0..line.len()),
        false => !options.word || options.locale().stands_alone(&line, span),
    };
    let (mut found, mut at) = (Vec::new(), 0);
    while at < line.len() {
        let here = strings.iter().filter(|string| line[at..].starts_with(string));
        let spans = here.map(|string| at..at + string.len()).filter(is_allowed);
        let longest = spans.max_by_key(|span| span.end);
        at = longest.as_ref().map_or(at + 1, |span| span.end);
        found.extend(longest);
    }
    found
}

#[test]
fn a_long_list_matches_the_lines_that_one_of_its_strings_does() {
    let (mut matches, mut misses) = (0, 0);
    for seed in seeds(120) {
        let rng = &mut Rng::with_seed(seed);
        let mut flags = String::from("F");
        for (flag, odds) in [('C', 3), ('i', 3), ('w', 2), ('x', 6), ('z', 8), ('r', 5)] {
            flags.extend((rng.u8(..odds) == 0).then_some(flag));
        }
        let options = options(&flags);
        let parts = &PARTS[..[6, 8, 13, 13, 20][rng.usize(..5)]];
        let shortest = [1, 3, 5, 8, 15, 31, 70][rng.usize(..7)];
        let lens = shortest..shortest + [1, 5, 60][rng.usize(..3)];
        let strings: Vec<_> = (0..70).map(|_| random_text(rng, parts, lens.clone())).collect();
        let matcher = Matcher::new(&[&strings.join(&b'\n')], &options).unwrap();

        let parts = if rng.bool() { parts } else { &PARTS };
        let mut text = Vec::new();
        let mut expected = Vec::new();
        for _ in 0..rng.usize(1..200) {
            // A string with other bytes around it, and at times with one of its own changed.
            let mut string = strings[rng.usize(..strings.len())].clone();
            let at = rng.usize(..string.len());
            match rng.u8(..6) {
                0 => drop(string.splice(at..=at, random_text(rng, parts, 0..2))),
                1 => string.make_ascii_lowercase(),
                2 if parts.contains(&"ſ") => string = bytes(&shown(&string).replace('S', "ſ")),
                3 if parts.contains(&"ı") => string = bytes(&shown(&string).replace('i', "ı")),
                _ => {}
            }
            let around = 0..[1, 2, 60][rng.usize(..3)];
            let [before, after] = [(); 2].map(|()| random_text(rng, parts, around.clone()));
            let line = [before, string, after].concat();
            let found = matches_in(&strings, &line, &options);
            let is_expected = !found.is_empty();
            let about = || format!("seed {seed}, -{flags} on '{}'", shown(&line));
            assert_eq!(matcher.is_match(&line).unwrap(), is_expected, "{}", about());
            if !options.ignore_case || line.is_ascii() {
                assert_eq!(spans(&matcher, &line), found, "{}", about());
            }
            expected.extend(is_expected.then_some(text.len()..text.len() + line.len()));
            misses += usize::from(!is_expected);
            text.extend(line);
            text.push(options.terminator());
        }
        assert_eq!(matching_lines(&matcher, &text), expected, "seed {seed}, -{flags}");
        matches += expected.len();
    }
    assert!(matches > 1000 && misses > 1000);
}
