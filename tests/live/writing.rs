//! `vf --flush`, and what signals do to a writer.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::thread::sleep;
use std::time::Duration;

use libc::{SIGHUP, SIGINT, SIGKILL, SIGTERM};

use crate::processes::{Running, await_text, eventually, vfgrep, whole_text};
use crate::support::{Scratch, log, noise, run};

#[test]
fn lines_reach_the_file_while_the_input_is_silent() {
    let scratch = Scratch::new();
    let mut writer = Running::start(&mut scratch.command("compress --flush 0.05 -o a.vf"));
    await_text(&scratch, "a.vf", b"");
    writer.send(b"one\ntwo\nthr");
    await_text(&scratch, "a.vf", b"one\ntwo\n");
    writer.send(b"ee\nfou");
    await_text(&scratch, "a.vf", b"one\ntwo\nthree\n");

    assert_eq!(scratch.names(""), ["a.vf"]);
    assert_eq!(scratch.vf("cat --tail 1 a.vf").text(), "three\n");
    assert_eq!(scratch.vf("cat --lines 2:2 a.vf").text(), "two\n");
    assert_eq!(scratch.sh("cat a.vf | vf -d").text(), "one\ntwo\nthree\n");
    assert!(scratch.vf("list --json a.vf").text().contains("\"lines\":3,"));
    assert_eq!(run(&mut vfgrep(&scratch, "-n ^t a.vf")).text(), "2:two\n3:three\n");
    writer.finish();
    assert_eq!(whole_text(&scratch, "a.vf").unwrap(), b"one\ntwo\nthree\nfou");
}

#[test]
fn a_signal_ends_a_flushed_archive_with_all_its_text() {
    for signal in [SIGTERM, SIGINT, SIGHUP] {
        let scratch = Scratch::new();
        let mut writer = Running::appending(&scratch, "--flush 1000", "a.vf");
        // More than a pipe holds, so the writer is reading by the time that this is sent.
        let text = [&log(5000)[..], b"no newline"].concat();
        writer.send(&text);
        writer.stop(signal);
        assert!(whole_text(&scratch, "a.vf").unwrap() == text);
    }
}

#[test]
fn a_signal_leaves_the_filter_with_all_its_text_and_no_end() {
    for signal in [SIGTERM, SIGINT, SIGHUP] {
        let scratch = Scratch::new();
        let mut writer = Running::appending(&scratch, "", "a.vf");
        writer.send(&log(5000));
        writer.stop(signal);
        let ran = scratch.vf("decompress --salvage -c a.vf");
        assert!(ran.stdout == log(5000));
        assert!(ran.code == Some(1) && ran.stderr.contains("cut short"), "{}", ran.stderr);
    }
}

#[test]
fn a_writer_that_is_killed_at_any_moment_loses_no_flushed_line() {
    let scratch = Scratch::new();
    let mut rng = fastrand::Rng::with_seed(16);
    let mut flushed = Vec::new();
    for round in 0..20 {
        let mut writer = Running::appending(&scratch, "--flush 0", "a.vf");
        let line = |number| format!("round {round} line {number}\n");
        let count = rng.usize(1..200);
        (0..count).for_each(|number| writer.send(line(number).as_bytes()));
        let salvaged = || scratch.vf("decompress --salvage -c a.vf").stdout;
        eventually(|| salvaged().ends_with(line(count - 1).as_bytes()));
        flushed.extend((0..count).map(line));
        for _ in 0..rng.usize(..300) {
            writer.send(b"in flight\n");
        }
        sleep(Duration::from_micros(rng.u64(..1000)));
        writer.stop(SIGKILL);
    }
    let found = run(&mut vfgrep(&scratch, "-vx in.flight a.vf")).stdout;
    assert_eq!(String::from_utf8(found).unwrap(), flushed.concat());
}

#[test]
fn a_writer_begins_again_when_its_file_is_truncated_or_added_to() {
    let scratch = Scratch::new();
    let mut writer = Running::start(&mut scratch.command("--flush 0 -o a.vf"));
    writer.send(&log(50));
    await_text(&scratch, "a.vf", &log(50));
    File::create(scratch.path("a.vf")).unwrap();
    writer.send(&log(40));
    await_text(&scratch, "a.vf", &log(40));
    scratch.sh("echo from cron | vf >>a.vf").ok();
    writer.send(&log(30));
    writer.finish();
    let expected = [log(40), b"from cron\n".into(), log(30)].concat();
    assert_eq!(whole_text(&scratch, "a.vf").unwrap(), expected);
}

#[test]
fn a_writer_that_ends_after_a_truncation_leaves_an_archive() {
    let scratch = Scratch::new();
    let mut writer = Running::start(&mut scratch.command("--flush 0 -o a.vf"));
    writer.send(&log(50));
    await_text(&scratch, "a.vf", &log(50));
    File::create(scratch.path("a.vf")).unwrap();
    writer.finish();
    assert_eq!(whole_text(&scratch, "a.vf").unwrap(), b"");
}

#[test]
fn what_cannot_be_flushed_is_refused_before_a_file_is_made() {
    let scratch = Scratch::new();
    scratch.write("d/a", "text\n");
    scratch.write("old.vf", "old\n");
    scratch.vf("--flush 1 --format 1 -o a.vf").fails("standard input: flushing needs");
    scratch.vf("--flush 1 --method stvf -o a.vf").fails("standard input: flushing needs");
    scratch.vf("compress --flush 1 -o a.vf d").fails("--flush takes one file");
    scratch.vf("--flush 1 -o old.vf").fails("old.vf: already exists");
    for args in ["--flush 1 --rm d/a", "--flush=-1", "--flush nan", "--flush soon"] {
        assert_eq!(scratch.vf(args).code, Some(2), "{args}");
    }
    assert_eq!(scratch.names(""), ["d", "old.vf"]);
}

#[test]
fn a_source_that_grows_is_reported() {
    for (args, name) in [("-1 -c a", "a"), ("-1", "standard input")] {
        let scratch = Scratch::new();
        // Its archive is more than a pipe holds, so `vf` cannot end before it is all read.
        scratch.write("a", noise(1 << 20));
        let source = File::open(scratch.path("a")).unwrap();
        let mut child = scratch.command(args).stdin(source).spawn().unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        let mut source = fs::File::options().append(true).open(scratch.path("a")).unwrap();
        source.write_all(b"more\n").unwrap();
        let output = child.wait_with_output().unwrap();
        let expected = format!("vf: {name}: its size changed while it was being compressed\n");
        assert_eq!((output.status.code(), output.stderr), (Some(0), expected.into_bytes()));
    }
}
