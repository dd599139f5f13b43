//! The options that narrow a selection, as a user gives them.

use fastrand::Rng;

use crate::common::{FORMS, Folder, Form, archive_of, check, printed, ran, works};

const TRACES: &str = "\
2026-03-01 10:00:00 INFO started
2026-03-01 10:00:05 ERROR request failed
java.lang.NullPointerException: token expired at 2020-01-01 00:00:00
\tat a.B
2026-03-01 10:00:09 ERROR healthcheck timeout
2026-03-01 10:01:00 WARN slow
\tat c.D
";

#[test]
fn further_patterns_select_what_a_pipeline_of_greps_does() {
    if !works("grep --version") {
        return;
    }
    let mut rng = Rng::with_seed(5);
    let words = ["ab", "AB", "abc", "b", "é", "a-b", "c c", "12", ""];
    let line = |_| {
        (0..rng.usize(..4)).map(|_| rng.choice(words).unwrap()).collect::<Vec<_>>().join(" ") + "\n"
    };
    let text: String = (0..600).map(line).collect();
    let folder = Folder::new();
    FORMS
        .iter()
        .enumerate()
        .for_each(|(index, form)| folder.write(format!("f{index}"), form.store(&text)));
    let syntaxes: [(&str, &[&str]); 4] = [
        ("-G", &["ab", "^a", "b$", r"\(c\) \1", "[0-9]", "", "É"]),
        ("-E", &["a|é", "b{2}|c", "^$", "(ab )+"]),
        ("-F", &["ab", "a-b", "c c", "12", "b\né"]),
        ("-P", &[r"a(?=b)", r"\d+", "(?<!a)b"]),
    ];
    for _ in 0..80 {
        let (syntax, patterns) = rng.choice(syntaxes).unwrap();
        let flags = format!("{syntax} {}", rng.choice(["", "", "-i", "-w", "-x"]).unwrap());
        let [main, and, not] = [(); 3].map(|()| rng.choice(patterns).unwrap());
        let invert = if rng.u8(..4) == 0 { "-v" } else { "" };
        let pipeline = format!(
            "grep {flags} {invert} '{main}' f0 | grep {flags} '{and}' | grep {flags} -v '{not}'"
        );
        let ours = format!(
            "$vfgrep {flags} {invert} '{main}' --and '{and}' --not '{not}' f{}",
            rng.usize(..4)
        );
        assert_eq!(folder.shell(&ours), folder.shell(&pipeline), "{ours}");
    }
}

#[test]
fn only_the_main_pattern_is_cut_out_but_all_are_coloured() {
    let red = |text: &str| format!("\x1b[01;31m\x1b[K{text}\x1b[m\x1b[K");
    check(
        "ab cd ef\nab\n",
        &[
            ("-o ab --and cd f", printed("ab\n")),
            (
                "--color=always cd --and ab --and 'd e' f",
                printed(format!("{} {}f\n", red("ab"), red("cd e"))),
            ),
            ("--color=always -v xy --and ef f", printed(format!("ab cd {}\n", red("ef")))),
            ("-c ab --and-from /dev/null f", ran("0\n", "", 1)),
            ("-c ab --not-from /dev/null f", printed("2\n")),
        ],
    );
}

#[test]
fn a_long_list_is_one_part_among_others() {
    let text: String = (0..3000)
        .map(|at| format!("user name{}x{at} did {}\n", at % 7, ["read", "write"][at % 2]))
        .collect();
    let list: String = (0..6000).step_by(3).map(|at| format!("name{}x{at}\n", at % 7)).collect();
    for form in FORMS {
        let folder = Folder::with(form.store(&text));
        folder.write("list", &list);
        assert_eq!(folder.run("-cwF write --and-from list f"), printed("500\n"));
        assert_eq!(folder.run("-cwF write --not-from list f"), printed("1000\n"));
        assert_eq!(folder.run("-cwF -f list --not write f"), printed("500\n"));
        assert_eq!(
            folder.run(r"-c '' --extract 'user (?<name>\S+)' --where 'name in @list' f"),
            printed("1000\n")
        );
    }
}

#[test]
fn records_are_whole_and_each_line_keeps_its_prefix() {
    let trace = "2:2026-03-01 10:00:05 ERROR request failed\n\
                 3:java.lang.NullPointerException: token expired at 2020-01-01 00:00:00\n4:\tat a.B\n";
    check(
        TRACES,
        &[
            ("-n --records NullPointer f", printed(trace)),
            ("-n --records ERROR --and a.B f", printed(trace)),
            ("-n --records -m1 ERROR f", printed(trace)),
            ("-c --records ERROR --not 'at a' f", printed("1\n")),
            ("-c --records -v at f", printed("2\n")),
            ("--records --last 1 at f", printed("2026-03-01 10:01:00 WARN slow\n\tat c.D\n")),
            ("-o --records -A1 'start[a-z]*' f", printed("started\n")),
            ("-c --records=ERROR slow --and health f", printed("1\n")),
            ("TZ=UTC -c --records --since '2026-03-01 10:00:01' 'at ' f", printed("2\n")),
            ("-c --rec at f", printed("3\n")),
        ],
    );
    let warning = "vfgrep: f: warning: no line starts a record, so all the text is one; \
                   say where they start with --records=START\n";
    check("a\nb\n", &[("--records a f", ran("a\nb\n", warning, 0))]);
}

#[test]
fn merged_records_stay_together() {
    let folder = Folder::new();
    folder.write(
        "a",
        "BEGIN 2026-03-01 10:00:00\n2026-03-01 10:00:09 x\nBEGIN 2026-03-01 10:00:10\n",
    );
    folder.write("b", Form::Vf(3).store("BEGIN 2026-03-01 10:00:05 x\nmore\n"));
    let merged = folder.run("--merge --records=BEGIN -n x a b");
    assert_eq!(
        merged,
        printed(
            "a:1:BEGIN 2026-03-01 10:00:00\na:2:2026-03-01 10:00:09 x\nb:1:BEGIN 2026-03-01 10:00:05 x\nb:2:more\n"
        )
    );
}

#[test]
fn each_member_has_its_own_header() {
    let members: [(&[u8], &[u8]); 3] =
        [(b"a", b"n,k\n1,x\n2,y\n"), (b"b", b"k;n\nx;3\n"), (b"c", b"{\"k\":\"x\"}\n")];
    let folder = Folder::with(archive_of(&members));
    assert_eq!(folder.run("--where k=x '' f"), printed("f:a:1,x\nf:b:x;3\nf:c:{\"k\":\"x\"}\n"));
}

#[test]
fn a_line_s_time_can_come_from_a_key() {
    check(
        "opened,closed\n2026-03-01 10:00:00,2026-03-05 10:00:00\n2026-03-04 10:00:00,2026-03-04 11:00:00\n",
        &[
            (
                "TZ=UTC -c --since 2026-03-05 . f",
                ran(
                    "0\n",
                    "vfgrep: no line is in the range of times; the text runs from 2026-03-01T10:00:00Z to 2026-03-04T10:00:00Z\n",
                    1,
                ),
            ),
            ("TZ=UTC -c --since 2026-03-05 --time-key closed . f", printed("1\n")),
        ],
    );
    let days = "day\n2026-03-04\n2026-03-05\n";
    check(days, &[("--since 2026-03-05 --time-key day . f", printed("2026-03-05\n"))]);
}

#[test]
fn mistakes_are_named() {
    let typo = "vfgrep: no line has a value for the key 'stat'; keys seen: status, in, in.id\n";
    let file = "vfgrep: f: this file's name was taken for the pattern; put '' before it to select every line\n";
    let bad = "vfgrep: --where: bad condition 'status>high': at character 8, a number should follow >; \
               for example 'status>=500'\n";
    check(
        "{\"status\":200,\"in\":{\"id\":1}}\n",
        &[
            ("--where stat=200 '' f", ran("", typo, 1)),
            ("--where status=500 '' f", ran("", "", 1)),
            ("--where status=200 f", ran("", file, 1)),
            ("--where status>high '' f", ran("", bad, 2)),
            ("-c --where status=200 --log-format json '' f", printed("1\n")),
            ("-s --where status=200 --log-format logfmt '' f", ran("", "", 1)),
        ],
    );
    let typo = "vfgrep: no line has a value for the key 'nmae'; keys seen: id, name, note\n";
    let newline = "vfgrep: f: warning: a quoted cell holds a newline, but each line is taken for a row, so some may be missed\n";
    check(
        "id,name,note\n1,a,\"x\ny\"\n",
        &[
            ("--where nmae=a '' f", ran("", typo, 1)),
            ("-c --where id=2 '' f", ran("0\n", newline, 1)),
        ],
    );
    let comma = "vfgrep: no line has a number for the key 'ms'; one value is \"1,5\"\n";
    check("id;ms\n1;1,5\n", &[("--where ms>1 '' f", ran("", comma, 1))]);
    let spaced =
        "vfgrep: the table has spaces after its separators, which count as part of its values\n";
    check("id, name\n1, a\n", &[("--where name=a '' f", ran("", spaced, 1))]);
    let one =
        "vfgrep: rows end with a carriage return and no newline, so they are taken for one line\n";
    check("{\"a\":1}\r{\"a\":1}\r", &[("-c --where a=1 '' f", ran("1\n", one, 0))]);
}

#[test]
fn explain_tells_how_each_part_is_run() {
    let ran =
        Folder::with("").run(r"--explain a --not b --where n>1 --extract (?<k>.) --where k=x f");
    let text = ran.stderr;
    for part in [
        "must not match: in the automaton",
        "'n>1': in the automaton",
        "'k=x': checked on the text",
    ] {
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn numbers_in_columns_are_compared_with_few_lines_decoded() {
    let mut rng = Rng::with_seed(9);
    let rows: Vec<[u64; 3]> =
        (0..60_000).map(|_| [rng.u64(10_000..65_536), rng.u64(1000..9999), rng.u64(..)]).collect();
    let line = |(index, [port, ms, id]): (usize, &[u64; 3])| {
        // Some lines have the key twice, and some have its number under another.
        let more = [&format!(" port={}", 75_535 - port), &format!(" export={port}"), ""];
        format!("id={id:016x} port={port} ms={ms}{}\n", more[(index % 50).min(2)])
    };
    let folder = Folder::new();
    folder.write("f", rows.iter().enumerate().map(line).collect::<String>());
    assert_eq!(folder.shell(concat!(env!("CARGO_BIN_EXE_vf"), " f")), printed(""));
    type Test = fn(u64, u64) -> bool;
    let questions: [(&str, Test); 4] = [
        ("'port>60000'", |port, _| port > 60_000),
        ("'port<=37000'", |port, _| port <= 37_000),
        ("'port in 23456,34567'", |port, _| port == 23_456 || port == 34_567),
        ("'port>30000' --where 'ms>=9900'", |port, ms| port > 30_000 && ms >= 9900),
    ];
    for (condition, passes) in questions {
        let selected = (1..).zip(&rows).filter(|&(number, &[port, ms, _])| {
            passes(port, ms) || (number % 50 == 1 && passes(75_535 - port, ms))
        });
        let numbers: String = selected.map(|(number, _)| format!("{number}\n")).collect();
        let ran = folder.shell(&format!("$vfgrep -n --where {condition} '' f.vf | cut -d: -f1"));
        assert_eq!(ran, printed(&numbers), "{condition}");
        let ran = folder.shell(&format!("$vfgrep -c --stats --where {condition} '' f.vf"));
        assert_eq!(ran.stdout, format!("{}\n", numbers.lines().count()), "{condition}");
        let checked =
            ran.stderr.lines().find_map(|it| it.strip_suffix(" lines checked on their text"));
        let checked: usize = checked.unwrap().parse().unwrap();
        assert!(checked < 1500, "{condition}: {checked}");
    }
}

#[test]
fn a_member_that_is_an_operand_has_its_records_in_the_given_form() {
    let text = b"01.03.2026 10:00 one\n at a\n01.03.2026 10:01 two\n at b\n";
    let folder = Folder::with(archive_of(&[(b"log", text)]));
    for operand in ["f", "f:log"] {
        let ran = folder.run(format!("-h --records --time-format '%d.%m.%Y %H:%M' b {operand}"));
        assert_eq!(ran, printed("01.03.2026 10:01 two\n at b\n"), "{operand}");
    }
}
