//! The options for times, as they are typed.

use std::fs::File;
use std::time::{Duration, UNIX_EPOCH};

use super::archive;
use crate::common::{FORMS, Folder, Form, check, printed, ran, run, run_piped, words};

const LOG: &str = "banner\n\
    2026-03-01 09:59:59 ERROR early\n\
    2026-03-01 10:00:00 ERROR first\n  at frame\n\
    2026-03-01 10:30:00 ERROR late\n\
    2026-03-01 10:15:00 INFO stepped back\n";
const RANGE: &str = "--since '2026-03-01 10:00' --until '2026-03-01 10:30'";
const NO_TIMESTAMP: &str = "no timestamp found; give the form of its timestamps with --time-format";

#[test]
fn the_range_works_with_other_options() {
    let rows = [
        ("-nb ERROR", printed("3:39:2026-03-01 10:00:00 ERROR first\n")),
        ("-nv ERROR", printed("4:  at frame\n6:2026-03-01 10:15:00 INFO stepped back\n")),
        ("-cv ''", ran("", "", 1)),
        ("-c ''", printed("3\n")),
        ("-l early", ran("", "", 1)),
        ("-L early", ran("f\n", "", 1)),
        ("-q late", ran("", "", 1)),
        ("-m1 -o 'ERROR.*'", printed("ERROR first\n")),
        ("-B1 -no ERROR", printed("3:ERROR\n")),
        (
            "-B1 -n INFO",
            printed("5-2026-03-01 10:30:00 ERROR late\n6:2026-03-01 10:15:00 INFO stepped back\n"),
        ),
        ("--last 1 -n 'r'", printed("4:  at frame\n")),
        ("--last 2 -c ''", printed("2\n")),
    ];
    let lines = rows.each_ref().map(|(line, _)| format!("TZ=UTC {RANGE} {line} f"));
    let rows: Vec<_> = lines.iter().map(String::as_str).zip(rows.map(|(_, ran)| ran)).collect();
    check(LOG, &rows);
}

#[test]
fn lines_without_a_zone_are_in_that_of_the_search() {
    check(
        LOG,
        &[
            ("TZ=UTC --since 2026-03-01T09:30Z -c '' f", printed("5\n")),
            ("TZ=CET-1 --since 2026-03-01T09:30Z -c '' f", printed("1\n")),
            ("TZ=UTC --until @1772359200 -c '' f", printed("1\n")),
        ],
    );
}

#[test]
fn nuls_end_lines_as_they_do_without_a_range() {
    let text = "2026-03-01 09:00Z a\n2026-03-01 11:00Z b\0c\x002026-03-01 12:00Z d\ne\0";
    check(
        text,
        &[
            ("--since 2026-03-01T10:00Z -zc '' f", printed("1\n")),
            ("--since 2026-03-01T11:30Z -c '' f", printed("2\n")),
            ("--since 2026-03-01T11:30Z -sac '' f", ran("0\n", "", 1)),
        ],
    );
}

#[test]
fn the_year_comes_from_the_mtime_of_the_file_or_tar_member() {
    let text = "Dec 31 23:59:00 old\nJan  1 00:01:00 new\n";
    let new_year_2021 = 1_609_500_000;
    let line = "--since 2021-01-01T00:00Z --until 2021-01-02T00:00Z -ho 'old\\|new' f";
    for form in FORMS {
        let folder = Folder::with(form.store(text));
        let mtime = UNIX_EPOCH + Duration::from_secs(new_year_2021);
        File::open(folder.path("f")).unwrap().set_modified(mtime).unwrap();
        assert_eq!(run(folder.command(line).env("TZ", "UTC")), printed("new\n"));

        let mut tar = tar::Builder::new(Vec::new());
        let mut header = tar::Header::new_gnu();
        let stored = form.store(text);
        header.set_size(stored.len() as u64);
        header.set_mode(0o644);
        header.set_mtime(new_year_2021);
        tar.append_data(&mut header, "syslog", &stored[..]).unwrap();
        folder.write("f", tar.into_inner().unwrap());
        assert_eq!(run(folder.command(line).env("TZ", "UTC")), printed("new\n"));
    }
}

#[test]
fn a_file_without_timestamps_gets_one_line_that_names_the_option() {
    let message = format!("vfgrep: f: {NO_TIMESTAMP}\n");
    check(
        "01.03.2026 10.00 a\n01.03.2026 11.00 b\n",
        &[
            ("--since -2h a f", ran("", &message, 1)),
            ("--since -2h -s a f", ran("", "", 1)),
            ("--last 1 -o '[ab]' f", printed("b\n")),
            (
                "--until '2026-03-01 11:00' --time-format '%d.%m.%Y %H.%M' -o '[ab]' f",
                printed("a\n"),
            ),
        ],
    );
    let member = |name, text: &'static str| (Some(vfgrep::Member::file(name)), text.as_bytes());
    let folder = Folder::with(archive(2, 64, &[member("a", "x\n"), member("b", "y\n")]));
    assert_eq!(folder.run("--until 2000-01-01 x f"), ran("", &message, 1));
    folder.write("f", archive(2, 64, &[member("a", "x\n"), member("b", LOG)]));
    assert_eq!(folder.run("--until 2027-01-01 x f"), ran("", "", 1));
    let offer = format!("{NO_TIMESTAMP}: '%d/%m/%Y %H:%M:%S' or '%m/%d/%Y %H:%M:%S'");
    check(
        "01/03/2026 10:00:00 a\n",
        &[("--since -2h a f", ran("", format!("vfgrep: f: {offer}\n"), 1))],
    );
}

#[test]
fn a_date_in_a_trace_is_no_new_time() {
    for body in [
        "java.lang.Error: token expired at 2020-01-01 00:00:00",
        "  \"made\": \"2020-01-01 00:00:00\"",
    ] {
        let text = format!("2024-03-05 10:00:00 ERROR\n{body}\n\tat a.B\n");
        check(text, &[("TZ=UTC -c --since 2024-03-05 . f", printed("3\n"))]);
    }
}

#[test]
fn what_may_have_gone_wrong_is_said() {
    let said =
        |count: &str, message: &str, status| ran(count, format!("vfgrep: {message}\n"), status);
    let period = "no line is in the range of times; the text runs from";
    let covered = format!("{period} 2026-03-01T09:59:59+01:00 to 2026-03-01T10:30:00+01:00");
    check(
        LOG,
        &[
            ("TZ=CET-1 --since 2027-01-01 ERROR f f", said("", &covered, 1)),
            (
                "TZ=CET-1 --since '2026-03-01 10:01' --until '2026-03-01 10:02' ERROR f",
                said("", &covered, 1),
            ),
            (
                "TZ=CET-1 --since '2026-03-01 10:10' --until '2026-03-01 10:20' ERROR f",
                ran("", "", 1),
            ),
            (
                "--since 2027-01-01 --until 2020-01-01 . f",
                said("", "warning: the range of times ends before it starts", 1),
            ),
            (
                "TZ=Mars/Base --since -1h . f",
                said("", "--since: TZ is \"Mars/Base\", which is no known time zone", 2),
            ),
            (
                "--since 2020-01-01 --time-format %d.%m.%Y -c . f",
                said("5\n", "f: warning: no timestamp has the form given with --time-format", 0),
            ),
        ],
    );
    let several = "f: warning: CST can mean several zones, so it is ignored; name the log's zone with --log-zone";
    check(
        "2026-03-01 10:00:00 CST a\n2026-03-01 20:00:00 CST b\n",
        &[
            ("TZ=UTC --since '2026-03-01 09:00' -hc . f f", said("2\n2\n", several, 0)),
            ("TZ=UTC --log-zone CST-8 --since '2026-03-01 09:00' -c . f", printed("1\n")),
        ],
    );
    let leap = "f: warning: a line is from 29 February, which 2023 does not have; give the log's year with --year";
    check(
        "Feb 28 10:00:00 a\nFeb 29 10:00:00 b\nMar  1 10:00:00 c\n",
        &[
            ("--year 2023 --since 2023-02-01 -c . f", said("3\n", leap, 0)),
            ("--since 'Feb 29 00:00' --year 2020 --until 2020-03-01 -o '.$' f", printed("b\n")),
        ],
    );
}

#[test]
fn a_line_that_has_just_been_written_is_of_this_year_in_any_zone() {
    let folder = Folder::new();
    for hours in [0, 26] {
        let now = jiff::Timestamp::now() + jiff::SignedDuration::from_secs(hours * 3600 + 2);
        let line = now.strftime("%b %e %T h x\n").to_string();
        folder.write("f", &line);
        assert_eq!(run(folder.command("-c --since -1h x f").env("TZ", "UTC")), printed("1\n"));
        assert_eq!(
            run_piped(folder.command("-c --since -1h x").env("TZ", "UTC"), line.as_bytes()),
            printed("1\n")
        );
    }
}

#[test]
fn a_listing_has_the_first_and_last_time_whether_they_are_stored_or_not() {
    let member = |name, text: &'static str| (Some(vfgrep::Member::file(name)), text.as_bytes());
    let members = [
        member("a", LOG),
        member("none", "x\n"),
        member("b", "at 2020-01-01 00:00Z\n2021-01-01 00:00Z"),
    ];
    for (format, block_len) in [(1, 7), (2, 7), (2, 70), (2, 7000)] {
        let folder = Folder::with(archive(format, block_len, &members));
        let list = |line: &[u8]| {
            run(folder.program(env!("CARGO_BIN_EXE_vf"), &words(line)).env("TZ", "UTC")).stdout
        };
        let json: serde_json::Value = serde_json::from_str(&list(b"list --json f")).unwrap();
        let ends = |it: &serde_json::Value| {
            format!("{} {}", it["first_time"], it["last_time"]).replace('"', "")
        };
        let all: Vec<_> =
            json["members"].as_array().unwrap().iter().chain([&json]).map(ends).collect();
        let whole = "2020-01-01T00:00:00Z 2026-03-01T10:30:00Z";
        assert_eq!(
            all,
            [
                "2026-03-01T09:59:59Z 2026-03-01T10:30:00Z",
                "null null",
                "2020-01-01T00:00:00Z 2021-01-01T00:00:00Z",
                whole
            ]
        );
        assert!(
            list(b"list --times f").contains(&whole.replace(' ', "  "))
                && !list(b"list f").contains("2020")
        );
    }
}

#[test]
fn a_wrong_value_is_refused_with_the_forms() {
    let folder = Folder::with(LOG);
    for line in ["--since 01/03/2026 a f", "--until 10h00 a f"] {
        let ran = folder.run(line);
        assert!(ran.status == 2 && ran.stderr.contains("yesterday"), "{ran:?}");
    }
    assert_eq!(folder.run("--last -1 a f"), ran("", "vfgrep: -1: invalid count for --last\n", 2));
    assert_eq!(folder.run("--time-format %Z a f").status, 2);
}

#[test]
fn json_has_times_only_with_a_time_option() {
    let times = |form: Form, line: &str| -> Vec<String> {
        let ran = run(Folder::with(form.store(LOG)).command(line).env("TZ", "CET-1"));
        let records = ran.stdout.lines().map(|line| serde_json::from_str(line).unwrap());
        let time = |record: serde_json::Value| Some(record["data"].get("time")?.to_string());
        records.filter_map(time).collect()
    };
    for form in FORMS {
        assert_eq!(times(form, "--json --since 2026-01-01 frame f"), ["\"2026-03-01T09:00:00Z\""]);
        assert_eq!(times(form, "--json --merge -B1 early f"), ["null", "\"2026-03-01T08:59:59Z\""]);
        assert!(times(form, "--json frame f").is_empty());
    }
}

#[test]
fn cat_prints_a_range() {
    let lines = [
        "2026-03-01 10:00:00 ERROR first\n",
        "  at frame\n",
        "2026-03-01 10:15:00 INFO stepped back",
    ];
    for form in FORMS {
        let stored = form.store(LOG.trim_end());
        let folder = Folder::with(&stored);
        let cat = |rest: &str| {
            let line = format!("cat {RANGE} {rest}");
            folder.program(env!("CARGO_BIN_EXE_vf"), &words(line.as_bytes()))
        };
        assert_eq!(run(&mut cat("f")), printed(lines.concat()));
        assert_eq!(run_piped(&mut cat(""), &stored), printed(lines.concat()));
        assert_eq!(run(&mut cat("--head 1 f")), printed(lines[0]));
        assert_eq!(run(&mut cat("--tail 2 f")), printed(lines[1..].concat()));
        assert_eq!(run(&mut cat("--lines 1:2 f")).status, 2);
        folder.write("f", form.store("nothing\n"));
        let ran = run(&mut cat("f"));
        assert!(ran.stdout.is_empty() && ran.stderr.contains(NO_TIMESTAMP), "{ran:?}");
    }
}
