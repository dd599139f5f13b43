//! Finding the matches of a line in several goes, and in runs of valid text.

use std::ops::ControlFlow;

use super::generate::Case;
use super::{options, seeds};
use crate::pattern::Matcher;

#[test]
fn a_search_can_go_on_after_any_match() {
    let mut resumed = 0;
    for case in seeds(600).map(Case::new) {
        let Ok(matcher) = Matcher::new(&[&case.pattern], &options(&case.flags)) else { continue };
        for line in &case.lines {
            let mut all = Vec::new();
            matcher.spans(line, &mut all).unwrap();
            for count in 1..all.len() {
                let mut found = Vec::new();
                matcher.spanner().first_spans(line, count, &mut found).unwrap();
                assert_eq!(found, all[..count], "{case}");
                let mut keep = |span| {
                    found.push(span);
                    ControlFlow::Continue(())
                };
                matcher.spanner().each_span(line, all[count - 1].end, &mut keep).unwrap();
                assert_eq!(found, all, "{case} on {}", line.escape_ascii());
                resumed += 1;
            }
        }
    }
    assert!(resumed > 500, "{resumed}");
}

#[cfg(feature = "perl")]
#[test]
fn runs_of_valid_text_have_the_matches_that_the_interpreter_finds() {
    const ATOMS: [&str; 24] = [
        "a", "b", "é", ".", r"\w+", r"\W", "[^a]", ".*", "a?", "^", "$", r"\A", r"\Z", r"\z",
        r"\b", r"\B", "(?<=a)", "(?<!a)", "(?=b)", "(?!.)", r"a\K", "|", r"(?#\A)", r"\Q\z\E",
    ];
    const SYMBOLS: [&[u8]; 9] =
        [b"a", b"a", b"b", b" ", b"\xc3\xa9", b"\xe9", b"\xa9", b"\xe2\x82", br"\z"];
    let mut matched = 0;
    for seed in seeds(1500) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let pattern: String = (0..rng.u8(1..5)).map(|_| rng.choice(ATOMS).unwrap()).collect();
        let options = options(rng.choice(["P", "P", "Pw", "Px", "Pi"]).unwrap());
        let compile =
            |pattern: &str| crate::pattern::engine::Perl::new(pattern.as_bytes(), &options);
        let perl = compile(&pattern).unwrap();
        // With its shortcuts, the interpreter misses matches after the first invalid byte.
        let plain = compile(&format!("(*NO_START_OPT)(*NO_DOTSTAR_ANCHOR){pattern}")).unwrap();
        for _ in 0..12 {
            let symbols = (0..rng.u8(..9)).flat_map(|_| rng.choice(SYMBOLS).unwrap());
            let line: Vec<u8> = symbols.copied().collect();
            let mut found = Vec::new();
            let mut keep = |span| {
                found.push(span);
                ControlFlow::Continue(())
            };
            perl.each_span(&line, 0, &mut keep).unwrap();
            let expected = plain.interpreted_spans(&line).unwrap();
            assert_eq!(found, expected, "{pattern} on {}", line.escape_ascii());
            let selected = perl.is_match(&line).unwrap();
            assert_eq!(
                selected,
                plain.interpreter_matches(&line).unwrap(),
                "{pattern} on {line:x?}"
            );
            matched += found.len();
        }
    }
    assert!(matched > 2000, "{matched}");
}
