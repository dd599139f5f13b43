//! Tests of the pattern module.

mod automata;
mod generate;
mod gnu;
mod limits;
mod lists;
mod properties;
mod rows;
mod spans;

use std::ops::Range;

use super::{LineAutomaton, Matcher, QueryOptions, Syntax, Verdict};
use crate::kernel::Kernel;

/// Options from grep's one-letter flags, with `C` for the C locale and `r` for `--crlf`.
fn options(flags: &str) -> QueryOptions {
    let syntaxes = [('E', Syntax::Extended), ('F', Syntax::Fixed), ('P', Syntax::Perl)];
    QueryOptions {
        syntax: syntaxes.iter().find(|it| flags.contains(it.0)).map_or(Syntax::Basic, |it| it.1),
        ignore_case: flags.contains('i'),
        word: flags.contains('w'),
        whole_line: flags.contains('x'),
        invert: false,
        utf8: !flags.contains('C'),
        null_data: flags.contains('z'),
        crlf: flags.contains('r'),
    }
}

fn matcher(flags: &str, pattern: impl AsRef<[u8]>) -> Matcher {
    let pattern = pattern.as_ref();
    Matcher::new(&[pattern], &options(flags))
        .unwrap_or_else(|error| panic!("-{flags} {}: {error}", pattern.escape_ascii()))
}

/// `text`, with `%XX` for any byte.
fn bytes(text: &str) -> Vec<u8> {
    let mut parts = text.split('%');
    let mut out = parts.next().unwrap().as_bytes().to_vec();
    for part in parts {
        out.push(u8::from_str_radix(&part[..2], 16).unwrap());
        out.extend_from_slice(&part.as_bytes()[2..]);
    }
    out
}

fn verdict(automaton: &LineAutomaton, line: &[u8]) -> Verdict {
    automaton.verdicts[usize::from(line.iter().fold(0, |state, &byte| automaton.step(state, byte)))]
}

fn spans(matcher: &Matcher, line: &[u8]) -> Vec<Range<usize>> {
    let mut spans = Vec::new();
    matcher.spans(line, &mut spans).unwrap();
    spans
}

/// The lines of `text` that match, which must be the same under every kernel.
fn matching_lines(matcher: &Matcher, text: &[u8]) -> Vec<Range<usize>> {
    let under = |kernel| {
        let mut lines = Vec::new();
        let mut found = |line| {
            lines.push(line);
            true
        };
        matcher.matching_lines(kernel, text, &mut found).unwrap();
        lines
    };
    let lines = under(Kernel::PORTABLE);
    Kernel::available().skip(1).for_each(|kernel| assert_eq!(under(kernel), lines));
    lines
}

/// The seeds of a seeded test: `0..quick`, or the range `FIRST..END` in `VFGREP_PATTERN_SEEDS`.
fn seeds(quick: u64) -> Range<u64> {
    std::env::var("VFGREP_PATTERN_SEEDS").map_or(0..quick, |range| {
        let (first, end) = range.split_once("..").expect("a range such as 0..100000");
        first.parse().unwrap()..end.parse().unwrap()
    })
}
