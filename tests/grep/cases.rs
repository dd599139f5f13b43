//! Kinds of fault that other greps have had. Those about pipes are in `process.rs`.

use std::fmt::Write;

use crate::common::{FORMS, Folder, Form, VF, check, numbered_lines, printed, ran, run_piped};

const BINARY: &str = "vfgrep: f: binary file matches\n";

#[test]
fn the_longest_alternative_wins() {
    check("error42\n", &[("-oE err|error|error[0-9]+ f", printed("error42\n"))]);
}

#[test]
fn words() {
    check("rc -7\nrc -70\nx-7\n", &[("-w -e -7 f", printed("rc -7\n"))]);
    check("foobar foo\n", &[("-wob foo f", printed("7:foo\n"))]);
}

#[test]
fn empty_patterns() {
    let rows = [
        ("-f /dev/null f", ran("", "", 1)),
        ("-v -f /dev/null f", printed("a\n\nb\n")),
        ("-vx -f /dev/null f", printed("a\n\nb\n")),
        ("-c -f /dev/null f", ran("", "", 1)),
        ("-L -f /dev/null f", ran("f\n", "", 1)),
        ("-f /dev/null -e b f", printed("b\n")),
        ("-vx '' f", printed("a\nb\n")),
        ("-c '' f", printed("3\n")),
    ];
    check("a\n\nb\n", &rows);
}

#[test]
fn max_count_with_context() {
    check("hit\nhit\nx\ny\n", &[("-n -m1 -A2 hit f", printed("1:hit\n2-hit\n3-x\n"))]);
}

#[test]
fn ends_of_text() {
    check("x", &[("x f", printed("x\n")), ("-c x$ f", printed("1\n"))]);
    check("", &[("-c '' f", ran("0\n", "", 1)), ("-L '' f", ran("f\n", "", 1))]);
}

#[test]
fn nul_in_a_log() {
    let rows = [
        ("hit f", ran("", BINARY, 0)),
        ("-s hit f", ran("", BINARY, 0)),
        ("-c hit f", printed("2\n")),
        ("-l hit f", printed("f\n")),
        ("-I hit f", ran("", "", 1)),
        ("-cI hit f", ran("0\n", "", 1)),
        ("-a hit f", printed("hit 1\n\0\0\0hit 2\n")),
        ("miss f", ran("", "", 1)),
    ];
    check("hit 1\n\0\0\0hit 2\n", &rows);
}

#[test]
fn a_late_nul_makes_the_rest_binary() {
    let text = format!("hit 1\n{}hit 2\nhit\0 3\nhit 4\n", numbered_lines(12_000));
    for form in [Form::Plain, Form::Gzip, VF, Form::Vf(5000)] {
        let folder = Folder::with(form.store(&text));
        assert_eq!(folder.run("hit f"), ran("hit 1\nhit 2\n", BINARY, 0), "{form:?}");
        assert_eq!(folder.run("-c hit f"), printed("4\n"), "{form:?}");
    }
}

#[test]
fn latin1_bytes() {
    let rows = [
        ("LC_ALL=C caf.$ f", printed(b"hit caf\xe9\n")),
        ("caf.$ f", ran("", "", 1)),
        ("hit f", ran("hit\n", BINARY, 0)),
        ("-I hit f", printed("hit\n")),
        ("-o hit f", printed("hit\nhit\n")),
        ("-a caf f", printed(b"hit caf\xe9\n")),
        ("-A2 -n one f", ran("1:one\n3-hit\n", BINARY, 0)),
    ];
    check(b"one\nhit caf\xe9\nhit\n", &rows);
}

#[test]
fn code_points_past_unicode_are_text_but_surrogates_are_not() {
    let wide = b"x\xf4\x90\x80\x80\nx\xf8\x88\x80\x80\x80\nx\xfd\x80\x80\x80\x80\x80\n";
    let bad = b"x\xed\xa0\x80\nx\xf8\x87\x80\x80\x80\nx\xf4\x90\x80\nx\xc0\x80\n";
    check([&wide[..], bad].concat(), &[("x f", ran(wide, BINARY, 0))]);
}

#[test]
fn a_match_starts_and_ends_inside_phrases() {
    let expected = printed("n/tool7? n\n".repeat(300));
    check("run /opt/bin/tool7? now\n".repeat(300), &[("-oF 'n/tool7? n' f", expected)]);
}

#[test]
fn a_line_is_split_over_joined_streams() {
    for form in FORMS {
        let folder = Folder::with(["one\ntw", "", "o\n"].map(|part| form.store(part)).concat());
        assert_eq!(folder.run("-n two f"), printed("2:two\n"), "{form:?}");
    }
}

#[test]
fn block_edges() {
    let rows = [
        ("-n -v -A1 a f", printed("2:bb\n3-a long one\n--\n5:\n6:cccc\n7-a\n")),
        ("-n -B2 c f", printed("4-ba\n5-\n6:cccc\n")),
        ("-ob o. f", printed("9:on\n13:on\n")),
        ("-b ^a$ f", printed("26:a\n")),
    ];
    check("aa\nbb\na long one\nba\n\ncccc\na\n", &rows);
}

#[test]
fn damage_is_reported_and_the_search_goes_on() {
    let text = numbered_lines(3000);
    for form in [Form::Gzip, Form::Vf(1000)] {
        let whole = form.store(&text);
        let mut flipped = whole.clone();
        // For gzip, this is in the checksum.
        flipped[whole.len() - 6] ^= 1;
        for bad in [&whole[..whole.len() - 1], &whole[..whole.len() * 9 / 10], &flipped] {
            let folder = Folder::with(bad);
            folder.write("g", "line 1\n");
            let result = folder.run("-x 'line 1' f g");
            assert_eq!((&*result.stdout, result.status), ("f:line 1\ng:line 1\n", 2), "{form:?}");
            assert!(result.stderr.starts_with("vfgrep: f: "), "{result:?}");
            for line in ["absent f", "-c absent f", "-q absent f", "-s absent f", "-L absent f"] {
                assert_eq!(folder.run(line).status, 2, "{line} on {form:?}");
            }
            assert_eq!(folder.run("-L absent f").stdout, "");
            assert_eq!(run_piped(&mut folder.command("absent"), bad).status, 2);
        }
    }
}

#[test]
fn an_archive_cut_at_any_byte_is_an_error() {
    let (folder, whole) = (Folder::new(), VF.store("a\n"));
    let names: Vec<_> = (0..whole.len()).map(|len| format!("{len}.vf")).collect();
    for (len, name) in names.iter().enumerate() {
        folder.write(name, &whole[..len]);
    }
    let result = folder.run(format!("absent {}", names.join(" ")));
    let blamed: Vec<_> = result.stderr.lines().filter_map(|line| line.split(": ").nth(1)).collect();
    assert_eq!((blamed, result.status), (names.iter().map(String::as_str).collect(), 2));
}

#[test]
fn the_suffix_does_not_decide_the_format() {
    let folder = Folder::new();
    folder.write("a.vf", "hit\n");
    folder.write("b.gz", VF.store("hit\n"));
    folder.write("c.txt", Form::Gzip.store("hit\n"));
    assert_eq!(folder.run("hit a.vf b.gz c.txt"), printed("a.vf:hit\nb.gz:hit\nc.txt:hit\n"));
}

#[test]
fn quiet_with_a_missing_file() {
    let missing = "vfgrep: none: No such file or directory\n";
    let rows = [
        ("-q a none f", ran("", missing, 0)),
        ("-q a f none", printed("")),
        ("-q b f none", ran("", missing, 2)),
        ("a none f", ran("f:a\n", missing, 2)),
        ("-s a none f", ran("f:a\n", "", 2)),
    ];
    check("a\n", &rows);
}

#[test]
fn patterns_from_a_pipe_apply_to_every_file() {
    for form in FORMS {
        let folder = Folder::with(form.store("a\nb\nc\n"));
        for line in ["-f - f f", "-f /dev/stdin f f"] {
            let result = run_piped(&mut folder.command(line), b"a\nc\n");
            assert_eq!(result, printed("f:a\nf:c\nf:a\nf:c\n"), "{line} on {form:?}");
        }
    }
}

#[test]
fn very_many_fixed_strings() {
    let mut patterns = String::new();
    for number in 0..50_000 {
        writeln!(patterns, "id{:07}", number * 7).unwrap();
    }
    for form in [Form::Plain, Form::Gzip, VF] {
        let folder = Folder::with(form.store("x id0000014 y\nid0000015\nid0349993\nid0350000\n"));
        folder.write("patterns", &patterns);
        assert_eq!(folder.run("-nFf patterns f"), printed("1:x id0000014 y\n3:id0349993\n"));
    }
}

#[test]
fn one_enormous_line_needs_no_room() {
    // Joined streams make a line of 256 MiB that is cheap to build.
    let part = VF.store("ab".repeat(2 << 20));
    let folder = Folder::with([part.repeat(64), VF.store("c\n")].concat());
    let script =
        "ulimit -d 100000; for o in -c -l -q; do $vfgrep --threads 2 $o abc f || exit; done";
    assert_eq!(folder.shell(script), printed("1\nf\n"));
}

#[test]
fn output_larger_than_memory_is_streamed() {
    let line = format!("{}\n", "x".repeat(1023));
    let folder = Folder::with(VF.store(line.repeat(2 << 10)).repeat(32));
    let script = "(ulimit -d 100000; $vfgrep --threads 2 -h x f f f) | wc -c | tr -d ' '";
    assert_eq!(folder.shell(script), printed(format!("{}\n", 3 * (64 << 20))));
}

#[test]
fn parallel_output_is_in_argument_order() {
    let folder = Folder::new();
    let (mut names, mut expected) = (String::new(), String::new());
    for number in 0..60 {
        // Some files are slow, and print more than may be held.
        let slow = matches!(number, 2 | 30 | 50);
        let text = format!("x{number}{}\n", if slow { "-".repeat(50_000) } else { String::new() });
        let repeats = if slow { 100 } else { number % 4 };
        folder.write(format!("{number}"), FORMS[number % 3].store(&text).repeat(repeats));
        write!(names, " {number}").unwrap();
        if repeats > 0 && !expected.is_empty() {
            expected += "--\n";
        }
        expected += &format!("{number}:{text}").repeat(repeats);
    }
    for threads in [1, 2, 7] {
        let result = folder.run(format!("--threads {threads} -C0 x{names}"));
        assert!(result == printed(&expected), "with {threads} threads");
    }
}

#[test]
fn a_perl_pattern_that_starts_with_a_wildcard_is_tried_after_a_stray_byte() {
    check(b"xx \xe9bab\n", &[("-cP .*b f", printed("1\n")), ("-oP .*b f", printed("bab\n"))]);
}
