//! Syntax and meaning, as rows of data. `%XX` is a byte. Unless a comment says otherwise, GNU grep
//! 3.8 gives the same answers.

use super::{bytes, matcher, matching_lines, options, spans, verdict};
use crate::pattern::Failure;
use crate::pattern::locale::Locale;
use crate::pattern::{Matcher, Verdict};

/// Flags, pattern, line, and what `-o` prints, joined by `¦`; `None` if the line does not match.
type Row = (&'static str, &'static str, &'static str, Option<&'static str>);

#[track_caller]
fn check(rows: &[Row]) {
    for row @ &(flags, pattern, line, expected) in rows {
        let (matcher, line) = (matcher(flags, bytes(pattern)), bytes(line));
        assert_eq!(matcher.is_match(&line).unwrap(), expected.is_some(), "{row:?}");
        let parts: Vec<_> = spans(&matcher, &line).into_iter().map(|span| &line[span]).collect();
        assert_eq!(parts.join("¦".as_bytes()), bytes(expected.unwrap_or("")), "{row:?}");
        let text = [&line[..], &[options(flags).terminator()]].concat();
        assert_eq!(matching_lines(&matcher, &text).len(), expected.iter().len(), "{row:?}");
        let wrong = if expected.is_some() { Verdict::Miss } else { Verdict::Match };
        assert!(matcher.automaton().map_or(true, |it| verdict(it, &line) != wrong), "{row:?}");
    }
}

#[test]
fn operators_are_characters_in_some_places() {
    check(&[
        ("G", "*a", "a *a", Some("*a")),
        ("G", r"\(*a\)", "a *a", Some("*a")),
        ("G", "^*a", "*a", Some("*a")),
        ("G", r"x\|*a", "a", None),
        ("G", r"\+a", "a +a", Some("+a")),
        ("G", r"\{1\}a", "{1}a", Some("{1}a")),
        ("G", "a+b?(c|d){1}", "a+b?(c|d){1}", Some("a+b?(c|d){1}")),
        ("G", "a^b$c", "a^b$c", Some("a^b$c")),
        ("G", "^^a$$", "^a$", Some("^a$")),
        ("G", r"\(^a$\)\|^b$\|c", "b", Some("b")),
        ("G", r"a\}", "a}", Some("a}")),
        ("E", "a^b", "a^b", None),
        ("E", "a{", "a{", Some("a{")),
        ("E", "a{1,x}", "a{1,x}", Some("a{1,x}")),
        ("E", "a)", "a a)", Some("a)")),
        ("E", "*a", "*a", Some("a")),
        ("E", r"\(a\|\a\)", "(a|a)", Some("(a|a)")),
        ("F", r".*[\", r"a.*[\b", Some(r".*[\")),
    ]);
}

#[test]
fn repetitions_and_choices_are_leftmost_longest() {
    check(&[
        ("E", "err|error|error[0-9]+", "error42", Some("error42")),
        ("F", "err\nerror\nor4", "error42 err", Some("error¦err")),
        ("E", "(a|ab)(c|bcd)", "abcd", Some("abcd")),
        ("E", "abcd|c", "abcd", Some("abcd")),
        ("E", "a{2}", "aaaaa", Some("aa¦aa")),
        ("E", "a{,2}b", "aaab", Some("aab")),
        ("G", r"a\{2,\}", "a aaa", Some("aaa")),
        ("E", "a{0}b", "ab", Some("b")),
        ("E", "a{1,2}{2}", "aaaaa", Some("aaaa")),
        ("E", "b*", "abba", Some("bb")),
        ("E", "(|a)+", "b", Some("")),
        ("G", "^a", "aaa", Some("a")),
        ("G", r"\`a\|a\'", "aaa", Some("a¦a")),
        ("G", "", "", Some("")),
        ("G", "x\n", "a", Some("")),
        ("Gx", "", "a", None),
    ]);
}

#[test]
fn brackets() {
    check(&[
        ("G", "[]a]*", "b]a", Some("]a")),
        ("G", "[^]a]", "]ab", Some("b")),
        ("G", r"[\w]*", r"a\w", Some(r"\w")),
        ("G", "[a-]*", "b-a", Some("-a")),
        ("G", "[+--]*", "+,-.", Some("+,-")),
        ("G", "[[.-.][=a=]]*", "b-a", Some("-a")),
        ("G", "[[.a.]-c]*", "abcd", Some("abc")),
        ("G", "[[:digit:][:upper:]]*", "a1É٣", Some("1É")),
        ("G", "[[:alpha:]]*", "é٣²_", Some("é٣")),
        ("G", "[[:punct:]]*", "a_²—", Some("_²—")),
        ("G", r"\s", "\u{a0}\u{2003}", Some("\u{2003}")),
        ("GC", "[[:alpha:]]", "é", None),
        ("GC", "[%80-%ff]", "é", Some("%c3¦%a9")),
        ("G", "[%80-%ff]", "aé酒", Some("é")),
        // grep refuses these two in C.UTF-8, and takes them in other UTF-8 locales.
        ("G", "[ぁ-ん]*", "酒をのむ", Some("をのむ")),
        ("Gi", "[а-я[=é=]]*", "ДаÉ", Some("ДаÉ")),
    ]);
}

#[test]
fn words() {
    check(&[
        ("Gw", "-7", "rc -7", Some("-7")),
        ("Gw", "-7", "rc -70 x-7", None),
        ("Fw", "foo", "foobar foo", Some("foo")),
        ("Fw", "a\na-b", "a-bc", Some("a")),
        ("Ew", "a(-b)?", "a-bc", Some("a")),
        ("Fw", "caf", "café", None),
        ("FwC", "caf", "café", Some("caf")),
        ("Fw", "a", "—a—", Some("a")),
        ("Fw", "", "a b", None),
        ("Fw", "", "a  b", Some("")),
        ("Fwx", "a ", "a ", Some("a ")),
        ("G", r"\<.", "éa 酒b", Some("é¦酒")),
        ("G", r".\>", "aé—b", Some("é¦b")),
        ("G", r"\B.", "aé b", Some("é")),
        ("G", r"caf\b", "caf%e9", None),
        ("Gw", "ca.", "caf%e9", Some("caf")),
    ]);
}

#[test]
fn case() {
    check(&[
        ("Fi", "sik", "ſıK", Some("ſıK")),
        ("Fi", "k", "\u{212a}", None),
        ("Fi", "i", "İ", None),
        ("Fi", "ß", "ẞ SS", None),
        ("Fi", "σ", "Σς", Some("Σ¦ς")),
        ("Fi", "ᾀ", "ᾈ", Some("ᾈ")),
        ("FiC", "é", "É", None),
        ("Gi", "[^a-z]", "Aſ1", Some("1")),
        ("Gi", "[[:upper:]]*", "aé酒", Some("aé酒")),
        ("Gi", r"\(é\)\1", "éÉ", Some("éÉ")),
    ]);
}

#[test]
fn stray_bytes() {
    check(&[
        ("GC", "caf.$", "caf%e9", Some("caf%e9")),
        ("G", "caf.$", "caf%e9", None),
        ("G", r"[^a]\|\W", "%e9%ff", None),
        ("G", "a.*b", "a%c0%80b a%ed%a0%80b", None),
        ("G", "c.f%e9", "caf%e9", Some("caf%e9")),
        ("F", "%a9", "é", Some("%a9")),
        ("G", "%a9.*", "éa", Some("%a9a")),
        ("G", "[%e9]", "%e9", None),
    ]);
}

#[test]
fn back_references() {
    check(&[
        ("G", r"\(a*\)b\1", "aaba", Some("aba")),
        ("E", r"(\w+) \1", "ab abc", Some("ab ab")),
        ("E", r"(a|ab)\1?", "abab", Some("abab")),
        ("E", r"(a)?b\1", "b", None),
        ("E", r"(^a)\1", "aa", Some("aa")),
        ("E", r"(a*)*b\1$", "aabaa", Some("aabaa")),
        ("E", "(a)\\1\n(b)\\1", "ba bb", Some("bb")),
        ("Ew", r"(.)\1", "aab bb", Some("bb")),
    ]);
}

#[test]
fn line_ends() {
    check(&[
        ("Gz", "a.b", "a\nb", Some("a\nb")),
        ("Gz", r"^b\|a$", "a\nb", None),
        ("Gz", r"a\sb", "a\nb", Some("a\nb")),
        ("G", "a.b", "a\0b", Some("a\0b")),
        ("G", "a$", "a\r", None),
        // grep has no `--crlf`.
        ("Gr", "a$", "a\r", Some("a")),
        ("Gr", "a.", "a\r", None),
        ("Gr", "a.$", "a\r\r", Some("a\r")),
        ("Fr", "a\r", "a\r", None),
        ("Frx", "a", "a\r", Some("a")),
        ("Frx", "", "\r", Some("")),
    ]);
}

#[cfg(feature = "perl")]
#[test]
fn perl() {
    check(&[
        ("P", "a|ab", "ab", Some("a")),
        ("P", r"id=\K\d+", "id=42 id=7", Some("42¦7")),
        ("P", r"(?<=é).*?(?=c)", "éabcc", Some("ab")),
        ("P", r"\w+", "café", Some("caf")),
        ("P", r"(*UCP)\w+", "café", Some("café")),
        ("Pi", "ék", "É\u{212a}", Some("É\u{212a}")),
        ("P", "a.b", "a%ffb", None),
        ("P", "b", "a%ffb", Some("b")),
        ("PC", r"%e9\Q%e9.\E[%e9]", "%e9%e9.%e9", Some("%e9%e9.%e9")),
        ("Pw", "a|b", "ab b", Some("b")),
        ("Px", "a|ab", "ab", Some("ab")),
        ("Pz", "a$", "a\n", None),
        ("Pz", "(?m)a$", "a\nb", Some("a")),
        ("Pz", r"[$]\$\n", "$$\n", Some("$$\n")),
        ("P", "(?x) a b", "ab", Some("ab")),
        ("Pr", "a$", "a\r", Some("a")),
    ]);
}

/// The rows of docs/internals/grep.md and its like, in which grep answers otherwise.
#[test]
fn where_grep_contradicts_itself() {
    check(&[
        ("G", r"a\>* b", "a b", Some("a b")),
        ("E", r"(^\W){0,3}\b", " \ra", Some("")),
        ("E", r"(x?){2}b\1", "ab", Some("b")),
        ("GiC", "[A-z]", "_", Some("_")),
        ("Fw", "as\n,a", "as,a", Some("as")),
        ("Gw", "", "a—b", None),
        ("Gw", "-*", "-a", Some("")),
        ("Ex", "a)b", "a)b", Some("a)b")),
        ("Ei", r"a|\Sx", "ſa%e9", Some("a")),
        ("Gi", "%a9", "é", Some("%a9")),
        ("Ez", r"\s^|\Sq", "a\nb", None),
    ]);
    #[cfg(feature = "perl")]
    check(&[
        ("P", r"\D", "é", Some("é")),
        ("P", r"\Aa", "%ffa", None),
        ("P", "b|(?<=^b)a", "ba", Some("b¦a")),
    ]);
}

#[test]
fn no_pattern_matches_nothing() {
    for flags in ["G", "E", "F", "P", "Fi", "Fw", "Fx"] {
        let matcher = Matcher::new(&[], &options(flags)).unwrap();
        assert!(matching_lines(&matcher, b"a\n\nb").is_empty());
        assert_eq!(matcher.automaton().unwrap().verdicts, [Verdict::Miss]);
    }
}

#[test]
fn errors_have_greps_words_and_a_place() {
    let rows = [
        ("G", r"ab\", "Trailing backslash", 0, Some(2)),
        ("G", "a\nb\\(c", r"Unmatched ( or \(", 1, Some(1)),
        ("E", "a(*)", r"Unmatched ( or \(", 0, Some(1)),
        ("G", r"a\)", r"Unmatched ) or \)", 0, Some(1)),
        ("G", r"a\{1", r"Unmatched \{", 0, Some(1)),
        ("G", r"a\>\{1", r"Invalid content of \{\}", 0, Some(3)),
        ("G", r"a\{x\}", r"Invalid content of \{\}", 0, Some(1)),
        ("E", "a{2,1}", r"Invalid content of \{\}", 0, Some(1)),
        ("E", "a{}", r"Invalid content of \{\}", 0, Some(1)),
        ("E", "a{1,2,3}", r"Invalid content of \{\}", 0, Some(1)),
        ("E", "a{32768}", "Regular expression too big", 0, Some(1)),
        ("E", r"(a)|\1", "Invalid back reference", 0, Some(4)),
        ("E", r"(a\1)", "Invalid back reference", 0, Some(2)),
        ("G", "a[^", "Invalid regular expression", 0, Some(1)),
        ("G", "a[]", "Unmatched [, [^, [:, [., or [=", 0, Some(1)),
        ("G", "[[:alpha]", "Unmatched [, [^, [:, [., or [=", 0, Some(0)),
        ("G", "[a-c-e]", "Invalid range end", 0, Some(4)),
        ("G", "[a-[:alpha:]]", "Invalid range end", 0, Some(1)),
        ("Gi", "[Z-a]", "Invalid range end", 0, Some(1)),
        ("G", "[[:word:]]", "Invalid character class name", 0, Some(1)),
        ("G", "[[.ab.]]", "Invalid collation character", 0, Some(1)),
        ("G", "a[:space:]", "character class syntax is [[:space:]], not [:space:]", 0, Some(1)),
        ("P", "a\nb", "the -P option only supports a single pattern", 0, None),
        #[cfg(feature = "perl")]
        ("Pw", "a(b", "missing closing parenthesis", 0, Some(3)),
    ];
    for (flags, pattern, message, index, offset) in rows {
        let Err(Failure::Pattern(error)) = Matcher::new(&[pattern.as_bytes()], &options(flags))
        else {
            panic!("{pattern} is accepted");
        };
        let found = (error.message(), error.pattern_index(), error.offset());
        assert_eq!(found, (message.into(), index, offset), "{pattern}");
    }
    let error = Matcher::new(&[b"a", b"b[c"], &options("G")).unwrap_err();
    assert_eq!(error.to_string(), "Unmatched [, [^, [:, [., or [= (at byte 2 of pattern 2)");
}

#[test]
fn warnings() {
    let expected = ["*", "+", "{...}"].map(|name| format!("{name} at start of expression"));
    assert_eq!(matcher("E", "*a|^+b({1}c)").warnings(), expected);
    assert!(matcher("G", "*a").warnings().is_empty());
}

#[test]
fn cases_are_the_characters_with_the_same_upper_case() {
    let locale = Locale::Utf8;
    for symbol in (0..0x2_0000).filter(|&symbol| locale.upper(symbol) != symbol) {
        assert!(locale.cases(locale.upper(symbol)).any(|case| case == symbol), "{symbol:x}");
    }
}
