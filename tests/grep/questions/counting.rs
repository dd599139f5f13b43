//! `--count-by`, `--sum`, `--percentiles` and `--histogram`, as a user gives them.

use crate::common::{Folder, Form, archive_of, check, printed, ran};

const LOG: &str = r#"{"ts":"2026-03-01T10:00:05Z","path":"/b","ms":1.5,"msg":"took 12ms"}
{"ts":"2026-03-01T10:01:00Z","path":"/a\tb","ms":10,"msg":"took 7ms"}
{"ts":"2026-03-01T10:25:00Z","path":"/b","ms":2,"msg":"failed"}
{"ts":"2026-03-01T10:26:00Z","path":"/a","msg":"took 9ms"}
"#;

#[test]
fn rows_are_cells_between_tabs() {
    let one_left = "vfgrep: left out 1 line without a number\n";
    check(
        LOG,
        &[
            ("--count-by path '' f", printed("2\t/b\n1\t/a\n1\t/a\\tb\n")),
            ("--count-by path --top 1 '' f", printed("2\t/b\n")),
            ("--count-by path --sum ms '' f", ran("1\t10\t/a\\tb\n2\t3.5\t/b\n", one_left, 0)),
            ("--percentiles ms --where ms>0 '' f", printed("3\t2\t2\t2\t10\n")),
            ("--sum ms absent f", ran("0\t0\n", "", 1)),
            ("--count-by @match,@file -E 'took|fail' f", printed("3\ttook\tf\n1\tfail\tf\n")),
            ("--sum @match -P '(?<=took )\\d+' f", printed("3\t28\n")),
            (
                "--count-by @kind --top 1 --where path=/b took f",
                printed("1\t{\"ts\":\"\",\"path\":\"/b\",\"ms\":#,\"msg\":\"took #ms\"}\n"),
            ),
            ("--extract 'took (?<n>[0-9]+)' --count-by n --last 1 took f", printed("1\t9\n")),
            (
                "TZ=Asia/Kolkata --histogram 10m '' f",
                printed(
                    "2\t2026-03-01T15:30:00+05:30\n0\t2026-03-01T15:40:00+05:30\n2\t2026-03-01T15:50:00+05:30\n",
                ),
            ),
            (
                "TZ=UTC --json --histogram 1h --count-by path --top 1 --sum ms /b f",
                printed(
                    "{\"count\":2,\"sum\":3.5,\"start\":\"2026-03-01T10:00:00Z\",\"keys\":{\"path\":\"/b\"}}\n",
                ),
            ),
        ],
    );
}

#[test]
fn all_files_and_members_are_counted_together_whatever_is_damaged() {
    let folder = Folder::with(archive_of(&[(b"m", b"k=1\nk=2\n"), (b"n", b"k=1\n")]));
    folder.write("cut.gz", &Form::Gzip.store("k=1\n")[..20]);
    assert_eq!(folder.run("--count-by @file k f"), printed("2\tf:m\n1\tf:n\n"));
    let damaged = folder.run("--count-by k '' f cut.gz");
    assert_eq!((&damaged.stdout[..], damaged.status), ("3\t1\n1\t2\n", 2));
}

#[test]
fn options_that_make_no_sense_are_refused() {
    let folder = Folder::with(LOG);
    for options in [
        "--sum ms -l",
        "--count-by path --follow",
        "--histogram 1h -C1",
        "--top 3",
        "--histogram 25h",
        "--count-by ,",
    ] {
        let refused = folder.run(format!("{options} x f"));
        assert!(
            refused.status == 2 && refused.stdout.is_empty() && !refused.stderr.is_empty(),
            "{options}"
        );
    }
}

#[test]
fn a_terminal_gets_a_table_that_fits_and_no_control_characters() {
    let long = "w".repeat(100);
    let folder = Folder::with(format!("k=\"\\u001b[2J\"\nk={long}\nk={long}\nk=日本\nk={long}\n"));
    let script = "script -qec \"stty cols 40; $vfgrep --count-by k '' f\" /dev/null";
    let expected = "\
count  share  k
    3  60.0%  wwwwwwwwwwwwwww…  ████████
    1  20.0%  \\x1b[2J           ██▊
    1  20.0%  日本              ██▊
";
    if crate::common::works("script --version") {
        assert_eq!(folder.shell(script), printed(expected.replace('\n', "\r\n")));
    }
}
