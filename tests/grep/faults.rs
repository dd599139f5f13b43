//! Where GNU grep 3.8 is wrong. `docs/internals/grep.md` lists the same cases.

use crate::common::{check, printed, ran};
use crate::generate::Invocation;

/// A search on which grep and vfgrep disagree.
pub struct Disagreement<'a> {
    pub invocation: &'a Invocation,
    pub texts: &'a [Vec<u8>],
    /// The output and the status of each.
    pub grep: (&'a str, i32),
    pub vfgrep: (&'a str, i32),
    /// Whether the patterns, taken alone, match the empty string.
    pub matches_empty: bool,
}

/// Whether an extended `pattern` closes a group that it has not opened.
fn has_stray_parenthesis(pattern: &str) -> bool {
    let before = |at| pattern[..at].matches('(').count() <= pattern[..at].matches(')').count();
    pattern.match_indices(')').any(|(at, _)| before(at))
}

/// Whether an extended `pattern` has a repeat with nothing but an anchor, if that, to repeat.
fn has_stray_repeat(pattern: &str) -> bool {
    let repeats = pattern.match_indices(['*', '+', '{']);
    repeats.into_iter().any(|(at, _)| at == 0 || pattern[..at].ends_with(['^', '$', '(', '|']))
}

impl Disagreement<'_> {
    /// The known fault of grep that this search may run into, if any. This only names the fault: it
    /// is the reference that shows our answer to be right.
    pub fn fault(&self) -> Option<&'static str> {
        let invocation = self.invocation;
        let has = |prefixes: &[&str]| invocation.has(prefixes);
        let any = |test: &dyn Fn(&str) -> bool| invocation.patterns.iter().any(|text| test(text));
        let (utf8, words, spans) =
            (invocation.locale != "C", has(&["-w"]), has(&["-o", "--color"]));
        let ill_formed = utf8 && self.texts.iter().any(|text| str::from_utf8(text).is_err());
        let refers_back = any(&|text| text.contains(r"\1"));
        let finds_more = self.grep.1 == self.vfgrep.1 && self.grep.0.len() < self.vfgrep.0.len();
        let faults = [
            (
                "context goes astray after a line that is held back",
                ill_formed && has(&["-A", "-B", "-C", "-2"]) && !has(&["-a"]),
            ),
            ("with -w and -x, a match takes in the line's end", words && has(&["-x"]) && spans),
            (
                "-w misses an empty match where a longer one starts",
                words && self.matches_empty && (utf8 || refers_back),
            ),
            ("-w tries shorter matches only for a line's first", words && spans && finds_more),
            (
                "-w and -x let a stray ) close a group of their own",
                has(&["-E"]) && has(&["-w", "-x"]) && any(&has_stray_parenthesis),
            ),
            (
                "its two engines read a stray repeat differently",
                has(&["-E"]) && (spans || words) && any(&has_stray_repeat),
            ),
            (
                "a trailing backslash passes in the last of several plain patterns",
                self.vfgrep.1 == 2
                    && invocation.patterns.len() > 1
                    && invocation.patterns.last().is_some_and(|last| last.ends_with('\\')),
            ),
            (
                "back-references fail after a group with a count",
                refers_back && any(&|text| text.contains("){") || text.contains(r"\)\{")),
            ),
            (
                "an anchor fails inside a repeated group",
                any(&|text| {
                    let repeats = [")*", "){", r"\)\{"].iter().any(|part| text.contains(part));
                    repeats && text.contains(['^', '$'])
                }),
            ),
            (
                "-x is forgotten in the context after the last line that -m allows",
                spans && has(&["-x"]) && has(&["-v"]) && has(&["-m"]),
            ),
            (
                "word edges fail inside a repeated group",
                any(&|text| {
                    let holds = |parts: [&str; 4]| parts.iter().any(|part| text.contains(part));
                    holds([r"\<", r"\>", r"\b", r"\B"]) && holds([")+", "){", r"\)\+", r"\)\{"])
                }),
            ),
            (
                r"-P takes \W and \S to match only ASCII",
                has(&["-P"]) && utf8 && any(&|text| text.contains(r"\W") || text.contains(r"\S")),
            ),
        ];
        faults.into_iter().find_map(|(fault, applies)| applies.then_some(fault))
    }
}

#[test]
fn vfgrep_is_right_where_grep_is_wrong() {
    let held_back = ran("a\nb\n", "vfgrep: f: binary file matches\n", 0);
    check(b"a\n\xe9\nb\n", &[("-A2 a f", held_back)]);
    let trailing = "vfgrep: Trailing backslash (at byte 2 of pattern 2)\n";
    let rows = [
        ("-wxo a f", printed("a\n")),
        ("-m-1 -v b f", printed("a\n")),
        ("-xE a)|b f", ran("", "", 1)),
        ("-oE a^* f", printed("a\n")),
        (r"-E (b*){2}\1 f", printed("a\n")),
        (r"-e b -e a\ f", ran("", trailing, 2)),
    ];
    check("a\n", &rows);
    check("-a\n", &[("-w -e -* f", printed("-a\n"))]);
    check("xxxxx a-bc\n", &[("-owE a|a-b|x+ f", printed("xxxxx\na\n"))]);
    check("ab,\n", &[("-ow -e ab -e , f", printed("ab\n"))]);
    check("c\na_\n", &[("-ixvo -m1 -A1 _ f", printed(""))]);
    check("AA-\n", &[(r"-E (\<-|\BA)+ f", printed("AA-\n"))]);
    check("é\n", &[(r"-P \W f", printed("é\n"))]);
}
