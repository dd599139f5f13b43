//! Generated cases, judged by GNU grep 3.8. Without it the test is skipped, or fails if `CI` is set.

#![cfg(target_os = "linux")]

use std::ffi::OsStr;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::Command;

use super::generate::{Case, Kind, shown};
use super::{options, seeds, spans};
use crate::pattern::Failure;
use crate::pattern::Matcher;
use crate::pattern::parse::{StringList, parse};
use crate::pattern::tree::Node;

/// What grep prints: its records, or else its first error; and its warnings.
struct Answer {
    records: Vec<Vec<u8>>,
    error: Option<String>,
    warnings: Vec<String>,
}

/// `None` if grep crashed or took too long, as it may with back-references.
fn grep(case: &Case, extra: &str, file: &Path) -> Option<Answer> {
    let output = Command::new("timeout")
        .args(["2", "grep", &format!("-an{extra}{}", case.flags.replace('C', "")), "-e"])
        .args([OsStr::from_bytes(&case.pattern), file.as_os_str()])
        .env("LC_ALL", if case.flags.contains('C') { "C" } else { "C.UTF-8" })
        .output()
        .unwrap();
    let terminator = options(&case.flags).terminator();
    let records = output.stdout.split(|&byte| byte == terminator).filter(|it| !it.is_empty());
    let mut answer =
        Answer { records: records.map(Vec::from).collect(), error: None, warnings: Vec::new() };
    for message in String::from_utf8_lossy(&output.stderr).lines() {
        match message.strip_prefix("grep: warning: ") {
            Some(warning) => answer.warnings.push(warning.into()),
            None => _ = answer.error.get_or_insert(message.replacen("grep: ", "", 1)),
        }
    }
    let gave_up = answer.error.as_ref().is_some_and(|error| {
        ["stack overflow", "program error", "exceeded PCRE"].iter().any(|it| error.contains(it))
    });
    (matches!(output.status.code(), Some(0..=2)) && !gave_up).then_some(answer)
}

fn line_number(record: &[u8]) -> usize {
    shown(record).split(':').next().unwrap().parse().unwrap()
}

fn first_difference(ours: &[Vec<u8>], theirs: &[Vec<u8>], case: &Case) -> Result<(), String> {
    let only =
        |one: &[Vec<u8>], other: &[Vec<u8>]| one.iter().find(|it| !other.contains(it)).cloned();
    let (ours, theirs) = (only(ours, theirs), only(theirs, ours));
    let Some(record) = ours.as_ref().or(theirs.as_ref()) else { return Ok(()) };
    let number = line_number(record);
    let [ours, theirs] = [&ours, &theirs].map(|record| record.as_deref().map(shown));
    Err(format!(
        "on '{}': only ours {ours:?}, only grep's {theirs:?}",
        shown(&case.lines[number - 1])
    ))
}

/// Returns whether the selected lines could be compared.
fn compare(case: &Case, file: &Path) -> Result<bool, String> {
    std::fs::write(file, case.text()).unwrap();
    let Some(answer) = grep(case, "", file) else { return Ok(false) };
    let matcher = match (Matcher::new(&[&case.pattern], &options(&case.flags)), answer.error) {
        (Ok(matcher), None) => matcher,
        // PCRE2's wording changes from release to release.
        (Err(_), Some(_)) if case.kind == Kind::Perl => return Ok(false),
        (Err(Failure::Pattern(ours)), Some(theirs))
            if ours.message().eq_ignore_ascii_case(&theirs) =>
        {
            return Ok(false);
        }
        (ours, theirs) => return Err(format!("errors: ours {:?}, grep's {theirs:?}", ours.err())),
    };
    if matcher.warnings() != answer.warnings {
        return Err(format!(
            "warnings: ours {:?}, grep's {:?}",
            matcher.warnings(),
            answer.warnings
        ));
    }

    let trust = trust(case, &matcher);
    if trust == Trust::Errors {
        return Ok(false);
    }
    let (mut lines, mut parts, mut offset) = (Vec::new(), Vec::new(), 0);
    for (line, number) in case.lines.iter().zip(1..) {
        if matcher.is_match(line).unwrap() {
            lines.push([format!("{number}:").as_bytes(), line].concat());
            parts.extend(spans(&matcher, line).into_iter().map(|span| {
                [format!("{number}:{}:", offset + span.start).as_bytes(), &line[span]].concat()
            }));
        }
        offset += line.len() + 1;
    }
    first_difference(&lines, &answer.records, case)?;
    let Some(Answer { mut records, .. }) = grep(case, "ob", file).filter(|_| trust > Trust::Lines)
    else {
        return Ok(true);
    };
    if trust == Trust::FirstSpans {
        parts.dedup_by_key(|record| line_number(record));
        records.dedup_by_key(|record| line_number(record));
    }
    first_difference(&parts, &records, case).map(|()| true)
}

/// How much of grep's answer is right. The docs have an example of each fault.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Trust {
    Errors,
    Lines,
    FirstSpans,
    Everything,
}

fn trust(case: &Case, matcher: &Matcher) -> Trust {
    let options = options(&case.flags);
    let has = |text: &str| memchr::memmem::find(&case.pattern, text.as_bytes()).is_some();
    let patterns = case.pattern.split(|&byte| byte == b'\n');
    let tree = match case.kind {
        // PCRE2 10.42 can fail to match these beyond ASCII.
        Kind::Perl if options.utf8 && [r"\D", r"\S", r"\W"].into_iter().any(has) => {
            return Trust::Errors;
        }
        Kind::Perl => return Trust::Everything,
        Kind::Strings => StringList::parse(patterns, &options).unwrap().to_tree(&options),
        Kind::WellFormed | Kind::Scraps => parse(patterns, &options).unwrap().0,
    };
    let has_references = tree.root.has(|node| matches!(node, Node::BackReference(_)));
    // grep's own automaton selects lines when it can. glibc does the rest, and finds all spans.
    let glibc_is_wrong = if options.utf8 || has_references { Trust::Errors } else { Trust::Lines };
    let repeats_anchor_or_capture = tree.root.has(|node| {
        matches!(node, Node::Repeat { node, .. }
            if node.has(|node| matches!(node, Node::Look(_) | Node::Group(..))))
    });
    let glibc_drops_an_operator = !matcher.warnings().is_empty()
        || case.kind == Kind::Scraps && case.flags.contains('E') && has("{");
    let newline_is_anchor = options.null_data && (has("^") || has("$"));
    let folds_stray_bytes =
        options.ignore_case && tree.root.has(|node| matches!(node, Node::Byte(_)));
    let bounded = options.word || options.whole_line;

    if bounded && case.kind == Kind::Scraps && case.flags.contains('E') && has(")") {
        // grep puts the pattern in parentheses, which a lone one closes.
        Trust::Errors
    } else if repeats_anchor_or_capture
        || glibc_drops_an_operator
        || newline_is_anchor
        || folds_stray_bytes
        || options.word && tree.root.may_be_empty()
    {
        glibc_is_wrong
    } else if options.word && options.whole_line {
        Trust::Lines
    } else if options.word {
        Trust::FirstSpans
    } else {
        Trust::Everything
    }
}

#[test]
fn grep_agrees() {
    let version = Command::new("grep").arg("-V").output();
    if !version.is_ok_and(|output| output.stdout.starts_with(b"grep (GNU grep) 3.8\n")) {
        assert!(std::env::var_os("CI").is_none(), "GNU grep 3.8 is needed");
        // The test harness would hide what `eprintln!` prints.
        return writeln!(std::io::stderr(), "skipped grep_agrees: GNU grep 3.8 is needed").unwrap();
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut failures = Vec::new();
    let mut compared = 0;
    for seed in seeds(200) {
        let mut case = Case::new(seed);
        if case.kind == Kind::Perl && !case.flags.contains('C') {
            // grep skips stray bytes before it calls PCRE2, which moves anchors and empty matches.
            case.lines.retain(|line| str::from_utf8(line).is_ok());
        }
        if case.flags.contains('i') && !case.flags.contains('C') {
            // glibc loses its place at a stray byte once a change of case has shortened the line.
            case.lines.retain(|line| str::from_utf8(line).is_ok() || !shown(line).contains('ſ'));
        }
        match compare(&case, file.path()) {
            Ok(lines_compared) => compared += usize::from(lines_compared),
            Err(difference) => failures.push(format!("seed {seed}: {case} {difference}")),
        }
    }
    assert!(failures.is_empty(), "{} differences:\n{}", failures.len(), failures.join("\n"));
    // A grep that always crashed, or that was never trusted, would agree with anything.
    assert!(compared >= seeds(200).count() / 2, "only {compared} cases were compared");
}
