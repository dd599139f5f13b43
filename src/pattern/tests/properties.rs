//! The engines agree with each other, and with a direct reading of the tree.

use std::collections::BTreeSet;
use std::ops::Range;

use regex_automata::nfa::thompson::{self, pikevm::PikeVM};

use super::generate::{Case, Kind, shown};
use super::{matching_lines, options, seeds, spans, verdict};
use crate::kernel::Kernel;
use crate::pattern::parse::{StringList, parse};
use crate::pattern::tree::{Node, Tree};
use crate::pattern::{Matcher, Verdict};

/// Runs `check` on each generated case that is valid, a quarter of them with `--crlf`.
fn for_each_case(quick: u64, mut check: impl FnMut(&Case, &Matcher)) {
    for seed in seeds(quick) {
        let mut case = Case::new(seed);
        if seed % 4 == 0 {
            case.flags.push('r');
            case.lines.iter_mut().step_by(2).for_each(|line| line.push(b'\r'));
        }
        if let Ok(matcher) = Matcher::new(&[&case.pattern], &options(&case.flags)) {
            check(&case, &matcher);
        }
    }
}

#[test]
fn the_automaton_never_contradicts_is_match() {
    let mut seen = BTreeSet::new();
    for_each_case(800, |case, matcher| {
        let Ok(automaton) = matcher.automaton() else { return };
        assert_eq!(automaton.is_exact(), matcher.approximation().is_none(), "{case}");
        for line in &case.lines {
            let verdict = verdict(automaton, line);
            let wrong =
                if matcher.is_match(line).unwrap() { Verdict::Miss } else { Verdict::Match };
            assert_ne!(verdict, wrong, "{case} on '{}'", shown(line));
            seen.insert(verdict as u8);
        }
    });
    assert_eq!(seen.len(), 3);
}

#[test]
fn the_automaton_is_minimal() {
    for_each_case(200, |case, matcher| {
        let Ok(automaton) = matcher.automaton() else { return };
        // Moore's algorithm: refine by verdict and successors until nothing changes.
        let mut blocks: Vec<_> =
            automaton.verdicts.iter().map(|&verdict| verdict as usize).collect();
        let mut count = 0;
        loop {
            let rows = automaton.next.chunks(automaton.stride).zip(&blocks);
            let keys: Vec<(_, Vec<_>)> = rows
                .map(|(row, &own)| (own, row.iter().map(|&to| blocks[usize::from(to)]).collect()))
                .collect();
            let distinct = Vec::from_iter(BTreeSet::from_iter(&keys));
            if distinct.len() == std::mem::replace(&mut count, distinct.len()) {
                break;
            }
            blocks = keys.iter().map(|key| distinct.binary_search(&key).unwrap()).collect();
        }
        assert_eq!(count, automaton.states(), "{case}");
        let column = |class| automaton.next.iter().skip(class).step_by(automaton.stride).collect();
        let columns: BTreeSet<Vec<_>> = (0..automaton.stride).map(column).collect();
        assert_eq!(columns.len(), automaton.stride, "{case}");
    });
}

#[test]
fn matching_lines_are_those_that_match() {
    for_each_case(800, |case, matcher| {
        let (mut expected, mut at) = (Vec::new(), 0);
        for line in &case.lines {
            expected.extend(matcher.is_match(line).unwrap().then_some(at..at + line.len()));
            at += line.len() + 1;
        }
        let text = case.text();
        assert_eq!(matching_lines(matcher, &text), expected, "{case}");
        if case.lines.last().is_some_and(|line| !line.is_empty()) {
            assert_eq!(matching_lines(matcher, &text[..at - 1]), expected, "{case}");
        }
        assert!(matching_lines(matcher, b"").is_empty(), "{case}");
        let mut calls = 0;
        let mut stop = |_| {
            calls += 1;
            false
        };
        matcher.matching_lines(Kernel::default(), &text, &mut stop).unwrap();
        assert_eq!(calls, expected.len().min(1), "{case}");
    });
}

#[test]
fn the_necessary_expression_matches_in_every_matching_line() {
    for_each_case(400, |case, matcher| {
        let Some(hir) = matcher.necessary() else { return };
        let config = thompson::Config::new().utf8(false);
        let nfa = thompson::Compiler::new().configure(config).build_from_hir(&hir).unwrap();
        let machine = PikeVM::new_from_nfa(nfa).unwrap();
        let mut cache = machine.create_cache();
        for line in case.lines.iter().filter(|line| matcher.is_match(line).unwrap()) {
            assert!(machine.is_match(&mut cache, line), "{case} on '{}'", shown(line));
        }
    });
}

#[test]
fn matches_and_spans_are_those_of_the_tree() {
    for_each_case(500, |case, matcher| {
        let (patterns, options) = (case.pattern.split(|&byte| byte == b'\n'), options(&case.flags));
        let tree = match case.kind {
            Kind::Perl => return,
            Kind::Strings if matcher.necessary().is_none() => return,
            Kind::Strings => StringList::parse(patterns, &options).unwrap().to_tree(&options),
            Kind::WellFormed | Kind::Scraps => parse(patterns, &options).unwrap().0,
        };
        // Where a pattern has stray bytes, only the engines say where an empty match may lie.
        let has_strays = tree.root.has(|node| matches!(node, Node::Byte(_)));
        // The rows and the comparison with grep cover references that ignore case.
        let has_references = tree.root.has(|node| matches!(node, Node::BackReference(_)));
        if has_strays && tree.root.may_be_empty() || has_references && options.ignore_case {
            return;
        }
        for line in &case.lines {
            let expected = leftmost_longest(&tree, options.visible(line), has_strays);
            let line_shown = shown(line);
            assert_eq!(
                matcher.is_match(line).unwrap(),
                !expected.is_empty(),
                "{case} on '{line_shown}'"
            );
            let printed: Vec<_> = expected.into_iter().filter(|span| !span.is_empty()).collect();
            assert_eq!(spans(matcher, line), printed, "{case} on '{line_shown}'");
        }
    });
}

/// Every match that does not start inside an earlier one, the empty ones too.
fn leftmost_longest(tree: &Tree, line: &[u8], bytewise: bool) -> Vec<Range<usize>> {
    let (mut found, mut at) = (Vec::new(), 0);
    while at <= line.len() {
        let paths = follow(&tree.root, tree, line, [(at, Vec::new())].into());
        let end = paths.last().map(|path| path.0);
        found.extend(end.map(|end| at..end));
        let step =
            if bytewise || at == line.len() { 1 } else { tree.sets.locale.symbol_at(line, at).1 };
        at = end.filter(|&end| end > at).unwrap_or(at + step);
    }
    found
}

/// Positions, each with the group, start and end of every capture on the way there.
type Paths = BTreeSet<(usize, Vec<(u8, usize, usize)>)>;

/// Where `node` can lead from `paths`.
fn follow(node: &Node, tree: &Tree, line: &[u8], mut paths: Paths) -> Paths {
    let locale = tree.sets.locale;
    let symbol = |at| (at < line.len()).then(|| locale.symbol_at(line, at));
    match node {
        _ if paths.is_empty() => paths,
        Node::Concat(nodes) => {
            nodes.iter().fold(paths, |paths, node| follow(node, tree, line, paths))
        }
        Node::Choice(nodes) => {
            nodes.iter().flat_map(|node| follow(node, tree, line, paths.clone())).collect()
        }
        Node::Repeat { node, min, max } => {
            paths = (0..*min).fold(paths, |paths, _| follow(node, tree, line, paths));
            let mut all = paths.clone();
            for _ in *min..max.unwrap_or(u32::MAX) {
                paths = &follow(node, tree, line, paths) - &all;
                if paths.is_empty() {
                    break;
                }
                all.extend(paths.iter().cloned());
            }
            all
        }
        Node::Group(group, node) => {
            let from = |path: (usize, _)| {
                let start = path.0;
                follow(node, tree, line, [path].into()).into_iter().map(
                    move |(end, mut captures)| {
                        captures.retain(|capture| capture.0 != *group);
                        captures.push((*group, start, end));
                        (end, captures)
                    },
                )
            };
            paths.into_iter().flat_map(from).collect()
        }
        leaf => {
            let step = |(at, captures): (usize, Vec<(u8, usize, usize)>)| {
                let len = match leaf {
                    Node::Set(set) => symbol(at).filter(|it| tree.sets[*set].contains(it.0))?.1,
                    Node::Byte(byte) => (line.get(at) == Some(byte)).then_some(1)?,
                    Node::Look(look) => {
                        let sides = (locale.side_before(line, at), locale.side_after(line, at));
                        look.holds(sides.0, sides.1)?.then_some(0)?
                    }
                    Node::BackReference(group) => {
                        let &(_, start, end) = captures.iter().find(|it| it.0 == *group)?;
                        line[at..].starts_with(&line[start..end]).then_some(end - start)?
                    }
                    _ => unreachable!("the parser makes no such leaf"),
                };
                Some((at + len, captures))
            };
            paths.into_iter().filter_map(step).collect()
        }
    }
}

/// PCRE2's compiled code is the one engine whose reads Rust does not check.
#[test]
fn bytes_around_a_line_do_not_matter() {
    let surroundings: [&[u8]; 5] =
        [b"aaaa", b"\xa9\xa9\xa9", b"\xc3", b"\xe9\x85", b"\xf0\x90\x90"];
    let (pattern, lines) = (br"\b|B".to_vec(), vec![vec![0xa9]]);
    let known = Case { kind: Kind::Perl, flags: "P".into(), pattern, lines };
    for case in seeds(400).map(Case::new).filter(|case| case.kind == Kind::Perl).chain([known]) {
        let Ok(matcher) = Matcher::new(&[&case.pattern], &options(&case.flags)) else { continue };
        for line in &case.lines {
            let answer = |around: &[u8]| {
                let line = &[around, line, around].concat()[around.len()..][..line.len()];
                (matcher.is_match(line).unwrap(), spans(&matcher, line))
            };
            for around in surroundings {
                assert_eq!(answer(around), answer(b"\n"), "{case} on '{}'", shown(line));
            }
        }
    }
}
