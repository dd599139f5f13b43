//! Patterns at and beyond the limits. Test threads have 2 MB of stack, as the searcher's do.

use super::{matcher, matching_lines, options, spans};
use crate::kernel::Kernel;
use crate::pattern::Failure;
use crate::pattern::Matcher;
use crate::pattern::tree::MAX_DEPTH;

fn refusal(pattern: &str) -> String {
    match Matcher::new(&[pattern.as_bytes()], &options("E")) {
        Err(Failure::Pattern(error)) => error.message(),
        other => panic!("{:?}", other.map(|_| "accepted")),
    }
}

#[test]
fn the_deepest_patterns_work_in_every_engine() {
    let nest = |open: &str, close: &str, depth| open.repeat(depth) + "a" + &close.repeat(depth);
    let shared = "b".repeat(1000);
    for pattern in [
        nest("(b|c?", ")d?", MAX_DEPTH - 1),
        nest("(b|c?", ")+", MAX_DEPTH / 2 - 1),
        nest("", "+", MAX_DEPTH),
        nest("(b|c?", ")d?", MAX_DEPTH - 1) + r"\1?",
        format!("{shared}.|{shared}{}|a", nest("(b|c", ")d", MAX_DEPTH)),
    ] {
        let matcher = matcher("E", &pattern);
        assert_eq!(matching_lines(&matcher, b"x\nxa\n").len(), 1);
        assert_eq!(spans(&matcher, b"xaxa"), [1..2, 3..4]);
        assert!(matcher.necessary().is_some());
        let _ = matcher.automaton();
    }
}

#[test]
fn deeper_or_larger_patterns_are_refused() {
    for pattern in ["(".repeat(100_000), "a".to_owned() + &"*".repeat(100_000)] {
        assert_eq!(refusal(&pattern), "Regular expression nested more than 250 deep");
    }
    for pattern in ["a{32767}{32767}", "(){999}{999}{999}{999}{999}{999}{999}{999}"] {
        assert_eq!(refusal(pattern), "Regular expression too big");
    }
}

#[test]
fn the_largest_count_works() {
    let matcher = matcher("E", "^a{32767}$");
    assert!(matcher.is_match(&[b'a'; 32767]).unwrap());
    assert!(!matcher.is_match(&[b'a'; 32766]).unwrap());
}

#[test]
fn backtracking_is_polynomial_or_an_error() {
    let line = "a".repeat(60) + "b" + &"a".repeat(61) + "c";
    assert!(!matcher("E", r"(a*)*b\1c").is_match(line.as_bytes()).unwrap());
    assert!(!matcher("E", r"(a|aa)+b\1c").is_match(line.as_bytes()).unwrap());
    let hard = matcher("E", r"(a*)(a*)(a*)(a*)(a*)b\1\2\3\4\5c");
    assert!(matches!(hard.is_match(line.as_bytes()), Err(Failure::Limit { .. })));
    assert!(matches!(
        hard.matching_lines(Kernel::default(), line.as_bytes(), &mut |_| true),
        Err(Failure::Limit { .. })
    ));
}

#[cfg(feature = "perl")]
#[test]
fn a_limit_of_pcre2_is_an_error() {
    let line = "a".repeat(60) + "cb";
    let result = matcher("P", "(a+)+(?!c)(?!a).?b").is_match(line.as_bytes());
    assert!(matches!(result, Err(Failure::Limit { .. })), "{result:?}");
}

#[test]
fn long_lists_work_in_every_syntax() {
    let list: Vec<_> = (0..5000).map(|number| format!(r"hôst{number}\.net")).collect();
    let text = "hôst17.net\nHÔST17.NET\nhôst5000.net\nxhôst4999.net\n- hôst0.net\nhôst1-net\n";
    for (flags, extra, count) in
        [("G", "", 3), ("Ei", "", 4), ("Gw", "", 2), ("Gix", "", 2), ("Ew", "\nh.st1.net", 3)]
    {
        let matcher = matcher(flags, list.join("\n") + extra);
        assert_eq!(matching_lines(&matcher, text.as_bytes()).len(), count, "{flags}");
    }
}

#[test]
fn threads_share_a_matcher() {
    let matcher = matcher("E", r"\<[aé]+.{5}b\>");
    let text = "éa 1234b\nxa 1234b\n".repeat(500);
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(matching_lines(&matcher, text.as_bytes()).len(), 500));
        }
    });
}
