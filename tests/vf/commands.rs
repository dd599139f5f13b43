//! Compressing and decompressing single files, the filter, and what is shown to people.

use std::fs::File;
use std::io::Read;
use std::os::fd::{FromRawFd, OwnedFd};
use std::os::unix::process::ExitStatusExt;
use std::ptr::null_mut;

use serde_json::Value;
use vfgrep::Method;

use crate::support::{Scratch, log, noise, run, text_of};

#[test]
fn any_bytes_come_back_with_their_mode_and_time() {
    for text in [log(2000), noise(5000), Vec::new(), b"no newline".to_vec()] {
        let scratch = Scratch::new();
        scratch.write("a.log", &text);
        scratch.set_mode_and_mtime("a.log", 0o640, 1_000_000);
        assert_eq!(scratch.vf("compress a.log").ok(), b"");
        assert_eq!(scratch.names(""), ["a.log", "a.log.vf"]);
        assert_eq!(scratch.mode_and_mtime("a.log.vf"), (0o640, 1_000_000));
        scratch.vf("decompress --rm -C new/out a.log.vf").ok();
        assert_eq!(scratch.read("new/out/a.log"), text);
        assert_eq!(scratch.mode_and_mtime("new/out/a.log"), (0o640, 1_000_000));
        assert_eq!(scratch.names(""), ["a.log", "new"]);
    }
}

#[test]
fn the_filter_is_silent_and_joined_archives_are_one() {
    let scratch = Scratch::new();
    scratch.write("a", log(300));
    let joined =
        scratch.sh("{ cat a | vf -1; vf -c -9 <a; vf compress </dev/null; } | vf -dc").ok();
    assert_eq!(joined, log(300).repeat(2));
    scratch.sh("vf -d <a").fails("standard input: not a .vf archive");
}

#[test]
fn options_reach_the_writer_and_the_last_level_counts() {
    let scratch = Scratch::new();
    scratch.write("a", log(2000));
    let archive = |options| scratch.vf(&format!("compress -c {options} a")).ok();
    assert_eq!(archive("-9 -1"), archive("--fast --threads 1"));
    assert_ne!(archive("-1 -9"), archive("-1"));
    scratch.vf("compress --method stvf --bits 10 a").ok();
    let listing: Value = serde_json::from_slice(&scratch.vf("list --json a.vf").ok()).unwrap();
    assert_eq!((&listing["methods"][0], &listing["widths"][0]), (&"stvf".into(), &10.into()));
    scratch.vf("compress -f --bits 99 a").fails("method repair cannot use 99-bit");
    assert_eq!(scratch.vf("compress --method zip a").code, Some(2));
}

#[test]
fn a_failure_names_its_file_and_the_others_go_on() {
    let scratch = Scratch::new();
    scratch.write("b", "text\n");
    scratch.write("folder/c", "text\n");
    scratch.vf("compress missing b").fails("missing: No such file or directory\n");
    assert_eq!(text_of(scratch.read("b.vf")), b"text\n");
    scratch.vf("compress folder").fails("folder: is a folder");
    scratch.vf("compress -o nowhere/b.vf b").fails("nowhere/b.vf: No such file");
    scratch.vf("compress -f -o folder b").fails("folder: is a folder");
    scratch.vf("compress -o new/ b").fails("new/: is not the name of a file");
    scratch.vf("decompress b").fails("b: not a .vf archive");
    scratch.sh("cp b.vf odd; vf decompress odd").fails("odd: has no .vf suffix");
}

#[test]
fn a_closed_pipe_ends_the_run_in_silence() {
    let scratch = Scratch::new();
    scratch.write("a", log(10_000));
    scratch.vf("compress -1 a").ok();
    let mut child = scratch.command("cat a.vf").spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.signal(), &*output.stderr), (Some(libc::SIGPIPE), &b""[..]));
}

/// The screen, and the terminal that writes to it.
fn terminal() -> (File, OwnedFd) {
    let (mut screen, mut terminal) = (0, 0);
    // SAFETY: the two pointers are valid, the others may be null, and the descriptors are new.
    unsafe {
        assert_eq!(
            libc::openpty(&mut screen, &mut terminal, null_mut(), null_mut(), null_mut()),
            0
        );
        (File::from_raw_fd(screen), OwnedFd::from_raw_fd(terminal))
    }
}

#[test]
fn compressed_bytes_never_meet_a_terminal() {
    let scratch = Scratch::new();
    scratch.write("a", "text\n");
    let (_screen, terminal) = terminal();
    let terminal = || terminal.try_clone().unwrap();
    for args in ["", "-f", "compress", "compress -f -c a", "convert -c a"] {
        run(scratch.command(args).stdout(terminal())).fails("standard output: is a terminal");
    }
    run(scratch.command("compress -o /dev/stdout a").stdout(terminal()))
        .fails("/dev/stdout: is a terminal");
    run(scratch.command("-d").stdin(terminal())).fails("standard input: is a terminal");
}

#[test]
fn a_terminal_gets_a_progress_bar_but_not_from_the_filter() {
    let scratch = Scratch::new();
    scratch.write("a", log(100));
    let shown = |args| {
        let (mut screen, terminal) = terminal();
        let mut end = File::from(terminal.try_clone().unwrap());
        run(scratch.command(args).env("TERM", "xterm").stderr(terminal)).ok();
        std::io::Write::write_all(&mut end, b"$").unwrap();
        let mut shown = Vec::new();
        while !shown.ends_with(b"$") {
            let mut buffer = [0; 1024];
            let len = screen.read(&mut buffer).unwrap();
            shown.extend(&buffer[..len]);
        }
        String::from_utf8(shown).unwrap()
    };
    assert!(shown("compress a").contains("compressing a"));
    assert_eq!(shown("compress -qf a"), "$");
    assert_eq!(shown("-1"), "$");
}

#[test]
fn the_manual_and_the_completions_cover_the_subcommands() {
    let scratch = Scratch::new();
    for kind in ["man", "bash", "zsh", "fish"] {
        let text = scratch.vf(&format!("--generate {kind}")).text();
        for word in ["decompress", "salvage", "tail", "bench", "method"] {
            assert!(text.contains(word), "{kind} lacks {word}");
        }
    }
}

#[test]
fn bench_reports_real_sizes_and_counts() {
    let scratch = Scratch::new();
    scratch.write("a", log(200));
    let report: Value =
        serde_json::from_slice(&scratch.vf("bench --json --level 1 -e ^19.?[[:space:]] a").ok())
            .unwrap();
    assert_eq!(report["patterns"][0]["lines"], 11);
    let rows = report["results"].as_array().unwrap();
    let names: Vec<_> = rows.iter().map(|row| row["method"].as_str().unwrap()).collect();
    let methods = Method::ALL.iter().map(|method| method.name());
    assert_eq!(names, methods.chain(["gzip", "zstd", "zstd"]).collect::<Vec<_>>());
    assert_eq!(rows[0]["bytes"], scratch.vf("compress -1 -c a").ok().len());

    let table = scratch.vf("bench --method repair --level 1,6 a").text();
    assert_eq!(table.lines().filter(|line| line.starts_with("repair")).count(), 2);
    assert_eq!(table.lines().filter(|line| line.starts_with("search:")).count(), 5);
    scratch.vf("bench /dev/null").fails("/dev/null: is empty");
}
