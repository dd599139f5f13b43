//! Which patterns get which automaton.

use super::{bytes, matcher, verdict};
use crate::pattern::Verdict::{Match, Miss, Unsure};

#[test]
fn common_patterns_get_small_automata() {
    // Flags, pattern, the most states, and whether the automaton is exact.
    let rows = [
        ("F", "needle", 7, true),
        ("Fx", "needle", 8, true),
        ("Fi", "interest rate", 16, true),
        ("Fw", "oil", 11, false),
        ("FwC", "oil", 6, true),
        ("Fiw", "oil", 15, false),
        ("E", "酒.*飲", 16, true),
        ("E", ".*a.*", 2, true),
        ("E", "(a|b)*a(a|b){15}", 17, true),
        ("EC", "a.{40}", 42, true),
        ("EC", "a.{0,40}b", 43, true),
        ("E", r"\w{20}", 64, false),
        ("E", "^.{80}$", 256, false),
        ("E", r"(ab)\1", 5, false),
        ("EC", "needle.{30}x", 64, false),
        ("F", &"abcdefghij".repeat(200), 64, false),
    ];
    for (flags, pattern, states, exact) in rows {
        let matcher = matcher(flags, pattern);
        let automaton = matcher.automaton().unwrap_or_else(|reason| panic!("{pattern}: {reason}"));
        assert!(automaton.states() <= states, "{pattern}: {} states", automaton.states());
        assert_eq!(automaton.is_exact(), exact, "{pattern}");
    }
}

#[test]
fn doubt_is_confined_to_would_be_matches() {
    let rows = [
        ("Fw", "oil", "é oil é", Match),
        ("Fw", "oil", "é soil é", Miss),
        ("Fw", "oil", "éoil", Unsure),
        ("Fw", "oil", "oil%ff", Unsure),
        ("E", r"a\w{2}", "é a1_", Match),
        ("E", r"a\w{2}", "aé é", Miss),
        ("E", r"a\w{2}", "aéb", Unsure),
        ("E", r"(a|b)c\1", "acc", Miss),
        ("E", r"(a|b)c\1", "acb", Unsure),
        #[cfg(feature = "perl")]
        ("P", r"(?<=id=)\d+", "id=x 1", Miss),
        #[cfg(feature = "perl")]
        ("P", r"(?<=id=)\d+", "id=1", Unsure),
    ];
    for (flags, pattern, line, expected) in rows {
        let found = verdict(matcher(flags, pattern).automaton().unwrap(), &bytes(line));
        assert_eq!(found, expected, "{pattern} on {line}");
    }
}

#[test]
fn hopeless_patterns_get_a_reason() {
    let mut rng = fastrand::Rng::with_seed(1);
    let words = (0..1000).map(|_| (0..8).map(|_| rng.lowercase()).collect::<String>());
    let words = words.collect::<Vec<_>>().join("\n");
    for (flags, pattern, reason) in [
        ("F", words.as_str(), "the patterns need too large an automaton"),
        ("E", "a.{30}b", "the patterns need too large an automaton"),
        ("E", r"(.*)\1", "back-references need the line's text"),
    ] {
        assert_eq!(matcher(flags, pattern).automaton().unwrap_err(), reason);
    }
}

#[test]
fn a_coarse_automaton_passes_every_match() {
    let mut rng = fastrand::Rng::with_seed(2);
    for pattern in ["abca.{12}b", "(abc|bca)+[ab]{3}.{12}(a|cb)$", "abc.{11}a|ccb(.a?){12}c"] {
        let matcher = matcher("E", pattern);
        let (automaton, mut matches) = (matcher.automaton().unwrap(), 0);
        assert!(matcher.approximation().unwrap().contains("a part"), "{pattern}");
        for _ in 0..2000 {
            let line: String = (0..40).map(|_| rng.choice(['a', 'b', 'c', 'é']).unwrap()).collect();
            if matcher.is_match(line.as_bytes()).unwrap() {
                assert_eq!(verdict(automaton, line.as_bytes()), Unsure, "{pattern} on {line}");
                matches += 1;
            }
        }
        assert!(matches > 0, "{pattern}");
    }
}
