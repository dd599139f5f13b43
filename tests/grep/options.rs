//! Each option, and the ways to spell it. The expected values are GNU grep's.

use crate::common::{Folder, Ran, VF, check, printed, ran, run};

const TEXT: &str = "one\nTwo two\nthree\n=four\n-five\nsix\n";
const USAGE: &str =
    "Usage: vfgrep [OPTION]... PATTERNS [FILE]...\nTry 'vfgrep --help' for more information.\n";

fn refused(cause: &str) -> Ran {
    ran("", format!("vfgrep: {cause}\n"), 2)
}

fn misused(cause: &str) -> Ran {
    ran("", format!("vfgrep: {cause}\n{USAGE}"), 2)
}

/// Checks rows that do not depend on the form of the text.
#[track_caller]
fn check_plain(rows: &[(&str, Ran)]) {
    let folder = Folder::with(TEXT);
    for (line, expected) in rows {
        assert_eq!(&folder.run(line), expected, "vfgrep {line}");
    }
}

#[test]
fn patterns() {
    let rows = [
        (r"-G 'one\|six' f", printed("one\nsix\n")),
        ("-E 'e{2}' f", printed("three\n")),
        ("-F . f", ran("", "", 1)),
        ("-oP '(?<=t)w.' f", printed("wo\n")),
        ("-e one -e six f", printed("one\nsix\n")),
        ("'one\nsix' f", printed("one\nsix\n")),
        ("-oi TWO f", printed("Two\ntwo\n")),
        ("-i --no-ignore-case TWO f", ran("", "", 1)),
        ("-w t.o f", printed("Two two\n")),
        ("-x ... f", printed("one\nsix\n")),
        ("-v [eo] f", printed("six\n")),
    ];
    check(TEXT, &rows);
    check("a\nb\0c\0", &[("-zn b f", printed("1:a\nb\0")), ("-zc . f", printed("2\n"))]);
}

#[test]
fn prefixes_and_modes() {
    let rows = [
        ("-Hnb three f", printed("f:3:12:three\n")),
        ("-h one f f", printed("one\none\n")),
        ("-HZn one f", printed("f\x001:one\n")),
        ("-lZ one f f", printed("f\0f\0")),
        ("-cZ e f f", printed("f\x003\nf\x003\n")),
        ("-Tnb three f", printed(" 3:12:\tthree\n")),
        ("-TH one f", printed("f:\tone\n")),
        ("-T one f", printed("one\n")),
        ("-c -m2 e f", printed("2\n")),
        ("-m0 e f", ran("", "", 1)),
        ("-m0 -L e f", ran("f\n", "", 1)),
        ("-m -1 -c e f", printed("3\n")),
        ("-cl one f", printed("f\n")),
        ("-l -L one f", printed("")),
        ("-L zero f", ran("f\n", "", 1)),
        ("-qc one f", printed("")),
        ("-co e f", printed("3\n")),
        ("-U --line-buffered --no-index one f", printed("one\n")),
    ];
    check(TEXT, &rows);
}

#[test]
fn plain_lines_are_printed_as_those_with_other_options_are() {
    // Every length, with a byte that is not UTF-8 at every place and at none.
    let mut text = Vec::new();
    for len in 0..100 {
        for bad in 0..=len {
            text.extend((0..len).map(|at| if at == bad { 0xff } else { b'a' + at % 26 }));
            text.push(b'\n');
        }
    }
    text.extend([b'\n'; 100_000]);
    let folder = Folder::with(text);
    for line in ["-n '' f", "-aH '' f", "-an -C1 z f"] {
        let quick = folder.run(line);
        // A colour for matches in context shows nowhere, but rules out the quick way.
        let mut general = folder.command(format!("--color=always {line}"));
        let general = run(general.env("GREP_COLORS", "ms=:mc=1:fn=:ln=:se="));
        assert!(quick == general && quick.status == 0, "{line}");
    }
}

#[test]
fn line_numbers_of_eight_and_nine_digits() {
    let million = VF.store("\n".repeat(999_998) + "x\n");
    let folder = Folder::with([million.repeat(100), VF.store("\n".repeat(98) + "x\nx\n")].concat());
    let numbers = (1..=100).map(|part| part * 999_999).chain([99_999_999, 100_000_000]);
    let expected: String = numbers.map(|number| format!("{number}:x\n")).collect();
    assert_eq!(folder.run("-n x f"), printed(expected));
}

#[test]
fn context() {
    let rows = [
        ("-n -1 three f", printed("2-Two two\n3:three\n4-=four\n")),
        ("-A0 -C1 three f", printed("Two two\nthree\n")),
        ("-C0 e f", printed("one\n--\nthree\n--\n-five\n")),
        ("-A1 --group-separator=.. -e one -e five f", printed("one\nTwo two\n..\n-five\nsix\n")),
        ("-0 --group-separator= ^... -x f", printed("one\n\nsix\n")),
        ("-0 --no-group-separator e f", printed("one\nthree\n-five\n")),
        ("-A1 one f f", printed("f:one\nf-Two two\n--\nf:one\nf-Two two\n")),
        ("-o -A1 -e one -e five f", printed("one\n--\nfive\n")),
        ("-ov -A1 [tT] f", printed("T\nt\n--\n")),
        ("-B99999999999999999999 Two f", printed("one\nTwo two\n")),
        ("-A99999999999999999999 five f", printed("-five\nsix\n")),
    ];
    check(TEXT, &rows);
}

#[test]
fn spellings() {
    check_plain(&[
        ("one f -n", printed("1:one\n")),
        ("-nnn -e=f f", printed("4:=four\n")),
        ("-e -f f", printed("-five\n")),
        ("-- -f f", printed("-five\n")),
        (r"\-f f", printed("-five\n")),
        ("--regexp -f --max-count 1 f", printed("-five\n")),
        ("-y ONE f", printed("one\n")),
        ("--fixed-regexp -F one f", printed("one\n")),
        ("-X egrep o|x -c f", printed("4\n")),
        ("--silent one f", printed("")),
        ("-u one f", ran("one\n", "vfgrep: warning: --unix-byte-offsets (-u) is obsolete\n", 0)),
        ("-m ' +1' e f", printed("one\n")),
        // Digits make one number only while they are adjacent in one argument.
        ("-10 one f", printed(TEXT)),
        ("-1 -0 one f", printed("one\n")),
        ("-1n0 one f", printed("1:one\n")),
        ("-0000000000000000000000001 one f", printed("one\nTwo two\n")),
        // These are abbreviations of ours as well as of grep's.
        ("--t --no-i --g=x --s one f", printed("")),
        ("--fixed --colo=never --line-n --cou one f", printed("1\n")),
        ("--th 2 --enc=none --cr one f", printed("one\n")),
    ]);
}

#[test]
fn misuse() {
    check_plain(&[
        ("", ran("", USAGE, 2)),
        ("-k a", misused("invalid option -- 'k'")),
        ("--nothing a", misused("unrecognized option '--nothing'")),
        ("a -A", misused("option requires an argument -- 'A'")),
        ("a --after", misused("option '--after-context' requires an argument")),
        ("a --count=1", misused("option '--count' doesn't allow an argument")),
        ("--nul a", misused("option '--nul' is ambiguous; possibilities: '--null-data' '--null'")),
        ("-E -F a f", refused("conflicting matchers specified")),
        ("-A -1 a f", refused("-1: invalid context length argument")),
        ("-A=1 a f", refused("=1: invalid context length argument")),
        ("-m 99999999999999999999x a f", refused("invalid max count")),
        ("-D x a f", refused("unknown devices method")),
        ("--binary-files=x a f", refused("unknown binary-files type")),
        ("-s -f none f", refused("none: No such file or directory")),
        ("--threads -1 a f", refused("-1: invalid thread count")),
        ("--encoding klingon a f", refused("unknown encoding \"klingon\"")),
        ("--json -c a f", refused("--json cannot be used with -c, -l or -L")),
    ]);
    assert_eq!(Folder::new().run("-d re a").status, 1);
}

#[test]
fn a_bad_pattern_is_placed_in_its_file() {
    let folder = Folder::with("a\n");
    folder.write("good", "a\nb\n");
    folder.write("bad", "c\n\n\\(\n");
    let result = folder.run("-e 'x\ny' -f good -f bad f");
    assert!(result.stderr.starts_with("vfgrep: bad:3: Unmatched ("), "{result:?}");
    let result = folder.run(r"-f good -e \( f");
    assert!(result.stderr.starts_with("vfgrep: Unmatched (") && result.status == 2, "{result:?}");
}

#[test]
fn posixly_correct_ends_options_at_the_first_operand() {
    let missing = "vfgrep: -c: No such file or directory\n";
    check(TEXT, &[("POSIXLY_CORRECT=1 -n one f -c", ran("f:1:one\n", missing, 2))]);
}

#[test]
fn the_locale_comes_from_the_environment() {
    let (characters, bytes) = (|| printed("1\n"), || ran("0\n", "", 1));
    let rows = [
        ("-cx . f", characters()),
        ("LANG= -cx . f", bytes()),
        ("LC_CTYPE=C -cx . f", bytes()),
        ("LC_CTYPE=C LC_ALL=C.utf8 -cx . f", characters()),
        ("LANG=POSIX LC_CTYPE=C.UTF-8 LC_ALL= -cx . f", characters()),
        ("LANG=xx_YY.UTF-8 -cx . f", bytes()),
        ("LC_TIME=xx_YY.UTF-8 -cx . f", bytes()),
        ("LANG=xx_YY.UTF-8 LC_CTYPE=C.UTF-8 -cx . f", bytes()),
        ("LC_TIME=xx_YY.UTF-8 LC_ALL=C.UTF-8 -cx . f", characters()),
    ];
    check("é\n", &rows);
}

#[test]
fn colours() {
    let rows = [
        ("--color a f", printed("bab\r\n")),
        ("--color=always a f", printed("b\x1b[01;31m\x1b[Ka\x1b[m\x1b[Kb\r\n")),
        (
            "GREP_COLORS=ne --colour=FORCE -Hnbo a f",
            printed(concat!(
                "\x1b[35mf\x1b[m\x1b[36m:\x1b[m\x1b[32m1\x1b[m\x1b[36m:\x1b[m",
                "\x1b[32m1\x1b[m\x1b[36m:\x1b[m\x1b[01;31ma\x1b[m\n"
            )),
        ),
        (
            "GREP_COLORS=ne:sl=1:cx=2:mt=3 --color=yes -A1 a f",
            printed("\x1b[1mb\x1b[3ma\x1b[m\x1b[1mb\x1b[m\r\n\x1b[2mc\x1b[m\n"),
        ),
        (
            "GREP_COLORS=ne:rv:sl=1:cx=2:mc= --color=yes -vB1 a f",
            printed("\x1b[1mbab\x1b[m\r\n\x1b[2mc\x1b[m\n"),
        ),
        ("GREP_COLORS=ne:ms=4:sl=x:ms=5 --color=yes -o a f", printed("\x1b[4ma\x1b[m\n")),
        (
            "GREP_COLOR=7 --color=yes -o a f",
            ran(
                "\x1b[7m\x1b[Ka\x1b[m\x1b[K\n",
                "vfgrep: warning: GREP_COLOR='7' is deprecated; use GREP_COLORS='mt=7'\n",
                0,
            ),
        ),
        ("GREP_COLOR=7 GREP_COLORS=mt= --color=yes -o a f", printed("a\n")),
    ];
    check("bab\r\nc\n", &rows);
}

#[test]
fn arguments_need_not_be_utf8() {
    let folder = Folder::new();
    folder.write(b"caf\xe9", b"x\xff\n");
    let result = run(folder.command(b"-H -e\xff --include=*\xe9 caf\xe9").env("LC_ALL", "C"));
    assert_eq!(result, printed(b"caf\xe9:x\xff\n"));
}

#[test]
fn explain_and_stats_leave_the_output_alone() {
    let folder = Folder::with(VF.store(TEXT));
    let explained = folder.run("--explain one f");
    assert!(explained.stdout == "one\n" && explained.stderr.contains("codeword"), "{explained:?}");
    let counted = folder.run("--stats -c e f f");
    assert_eq!(counted.stdout, "f:3\nf:3\n");
    for line in ["6 lines selected", "68 bytes of text searched", "2 blocks searched"] {
        assert!(counted.stderr.lines().any(|found| found == line), "{line} in {counted:?}");
    }
}

#[test]
fn the_help_the_man_page_the_completions_and_the_manual_name_every_option() {
    let folder = Folder::new();
    assert_eq!(folder.run("-V"), printed(concat!("vfgrep ", env!("CARGO_PKG_VERSION"), "\n")));
    let help = folder.run("--help").stdout;
    let longs: Vec<_> = help
        .split(|character: char| !character.is_ascii_lowercase() && character != '-')
        .filter_map(|word| word.strip_prefix("--").filter(|long| !long.is_empty()))
        .collect();
    assert!(longs.len() > 50, "{help}");
    let generated = ["man", "bash", "zsh", "fish"]
        .map(|what| folder.run(format!("--generate {what}")).stdout.replace("\\-", "-"));
    for text in generated.iter().map(String::as_str).chain([include_str!("../../docs/vfgrep.md")]) {
        for long in &longs {
            assert!(text.contains(long), "--{long} is not in {text}");
        }
    }
}
