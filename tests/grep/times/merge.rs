//! `--merge`.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::common::{FORMS, Folder, archive_of, printed, ran};

#[test]
fn random_inputs_are_merged_as_by_the_plain_rule() {
    for seed in 0..8 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let folder = Folder::new();
        let mut inputs = Vec::new();
        for name in 0..rng.usize(2..6) {
            let mut time = 1_772_359_200;
            let mut entries = Vec::new();
            for _ in 0..[0, 5, 40, 600][rng.usize(..4)] {
                time += rng.i64(-1..4);
                entries
                    .push((time, format!("{time} entry\n{}", "  trace\n".repeat(rng.usize(..3)))));
            }
            let text: String = entries.iter().map(|(_, text)| text.as_str()).collect();
            folder.write(name.to_string(), FORMS[rng.usize(..3)].store(text));
            entries.reverse();
            inputs.push((name, entries));
        }
        let names: Vec<String> = inputs.iter().map(|(name, _)| name.to_string()).collect();
        let mut expected = String::new();
        while let Some((name, entries)) = inputs
            .iter_mut()
            .filter(|(_, entries)| !entries.is_empty())
            .min_by_key(|(_, entries)| entries[entries.len() - 1].0)
        {
            expected
                .extend(entries.pop().unwrap().1.lines().map(|line| format!("{name}:{line}\n")));
        }
        let merged = folder.run(format!("--merge '' {}", names.join(" ")));
        assert_eq!((merged.stdout, merged.stderr), (expected, String::new()), "seed {seed}");
    }
}

#[test]
fn merging_works_with_other_options_and_with_failures() {
    let folder = Folder::new();
    folder.write("a", "1772359200 x\n1772359201 y\n1772359204 x\n");
    folder.write("b", "1772359202 x\n1772359203 y\n");
    folder.write("c", "x\n");
    let grouped = "1772359200 x\n1772359201 y\n--\n1772359202 x\n1772359203 y\n--\n1772359204 x\n";
    assert_eq!(folder.run("--merge -h -A1 x a b"), printed(grouped));
    assert_eq!(folder.run("--merge --last 1 -no x a b"), printed("b:1:x\na:3:x\n"));
    assert_eq!(folder.run("--merge --since @1772359201 -o x a b"), printed("b:x\na:x\n"));
    assert_eq!(folder.run("--merge -c x a b"), printed("a:2\nb:1\n"));
    let messages = "vfgrep: gone: No such file or directory\n\
        vfgrep: c: no timestamp found; give the form of its timestamps with --time-format\n";
    assert_eq!(folder.run("--merge -o x b gone c"), ran("c:x\nb:x\n", messages, 2));
}

#[test]
fn members_are_merged_as_files_are() {
    let folder = Folder::with(archive_of(&[
        (b"a", b"1772359200 x\n1772359203 x\n"),
        (b"notes", b"no time here\n"),
        (b"b", b"1772359201 x\n1772359204 x\n"),
    ]));
    folder.write("g", "1772359202 x\n");
    assert_eq!(folder.run("--merge -o x f g"), printed("f:a:x\nf:b:x\ng:x\nf:a:x\nf:b:x\n"));
}

#[test]
fn a_thousand_inputs_are_merged_whatever_the_limit_on_open_files() {
    let folder = Folder::new();
    // Each input has more than one batch of lines, so its search stays under way.
    let line = |at: usize| format!("{} {}\n", 1_772_359_200 + at, "x".repeat(12_000));
    for input in 0..1000 {
        folder.write(
            format!("logs/{input}"),
            (0..9).map(|at| line(at * 1000 + input)).collect::<String>(),
        );
    }
    let expected: String = (0..9000).map(|at| format!("{}\n", 1_772_359_200 + at)).collect();
    for limit in ["-S -n 256", "-n 40"] {
        let merged = folder.shell(&format!("ulimit {limit}; $vfgrep --merge -rho '^[0-9]*' logs"));
        assert!(merged.stdout == expected, "ulimit {limit}: {}", merged.stderr);
    }
}

#[test]
fn lines_are_printed_while_an_input_is_still_open() {
    let folder = Folder::with("1772359200 first\n1772359209 last\n");
    let mut command = folder.command("--merge -h '' f -");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    stdin.write_all(b"1772359201 second\n").unwrap();
    assert_eq!(
        lines.by_ref().take(2).collect::<Vec<_>>(),
        ["1772359200 first", "1772359201 second"]
    );
    drop(stdin);
    assert_eq!(lines.collect::<Vec<_>>(), ["1772359209 last"]);
    assert!(child.wait().unwrap().success());
}

#[test]
fn members_that_follow_unnamed_text_are_merged_with_it() {
    let lines = |first: u32| -> String {
        (0..2000)
            .map(|at| format!("{} {}\n", 1_772_359_200 + first + 3 * at, "x".repeat(200)))
            .collect()
    };
    let members = archive_of(&[(b"a", lines(1).as_bytes()), (b"b", lines(2).as_bytes())]);
    let expected: String = (0..6000).map(|at| format!("{}\n", 1_772_359_200 + at)).collect();
    for form in &FORMS[1..3] {
        let folder = Folder::with([form.store(lines(0)), members.clone()].concat());
        assert!(folder.run("--merge -ho '^[0-9]*' f") == printed(&expected));
    }
}

#[test]
fn members_too_long_to_keep_in_memory_are_merged() {
    let line = |at: usize| format!("{} {}\n", 1_772_359_200 + at, "x".repeat(20_000));
    let member = |first: usize| (0..1200).map(|at| line(first + 2 * at)).collect::<String>();
    let folder = Folder::new();
    folder.write("a", member(0));
    folder.write("b", member(1));
    let merged = folder.shell("tar cf t a b; $vfgrep --merge -nbo '^[0-9]*' t");
    let expected = (0..2400).map(|at| {
        let (name, offset) = (["a", "b"][at % 2], at / 2 * line(0).len());
        format!("t:{name}:{}:{offset}:{}\n", at / 2 + 1, 1_772_359_200 + at)
    });
    assert!(merged == printed(expected.collect::<String>()));
}

#[test]
fn flushes_without_timestamps_are_no_damage() {
    let mut bytes = Vec::new();
    let mut writer = vfgrep::Writer::new(&mut bytes, &Default::default()).unwrap();
    for number in 1..=6 {
        writeln!(writer, "line {number} of a log that has no timestamps").unwrap();
        writer.flush_text().unwrap();
    }
    drop(writer);
    let merged = Folder::with(bytes).run("-s --merge --last 1 -o 'line .' f");
    assert_eq!(merged, printed("line 6\n"));
}
