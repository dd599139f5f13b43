//! Several writers of one file, and files that are rotated, truncated or removed under a writer.

use std::fs::{self, File};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{scope, sleep};
use std::time::Duration;

use crate::processes::{Running, await_text, eventually, whole_text};
use crate::support::{Scratch, VF, has_tool, log, run};

fn numbered(tag: &str, count: usize) -> Vec<String> {
    (0..count).map(|number| format!("{tag} {number}\n")).collect()
}

fn lines_with(text: &[u8], tag: &str) -> Vec<String> {
    let lines = str::from_utf8(text).unwrap().split_inclusive('\n');
    lines.filter(|line| line.starts_with(tag)).map(String::from).collect()
}

#[test]
fn any_mix_of_writers_loses_no_line() {
    let scratch = &Scratch::new();
    let inherited = File::options().append(true).create(true).open(scratch.path("a.vf")).unwrap();
    let sharing =
        || Running::start(scratch.command("--flush 0").stdout(inherited.try_clone().unwrap()));
    let writers = [
        ("a", Running::appending(scratch, "--flush 0", "a.vf")),
        ("b", Running::start(&mut scratch.command("--flush 0 --append -o a.vf"))),
        ("c", sharing()),
        ("d", sharing()),
    ];
    scope(|scope| {
        for (tag, mut writer) in writers {
            scope.spawn(move || {
                for line in numbered(tag, 600) {
                    writer.send(line.as_bytes());
                    sleep(Duration::from_micros(300));
                }
                writer.finish();
            });
        }
        for line in numbered("e", 30) {
            scratch.sh(&format!("printf '{line}' | vf >>a.vf")).ok();
        }
    });
    let text = whole_text(scratch, "a.vf").unwrap();
    for (tag, count) in [("a", 600), ("b", 600), ("c", 600), ("d", 600), ("e", 30)] {
        assert_eq!(lines_with(&text, tag), numbered(tag, count));
    }
}

#[test]
fn a_plain_appender_with_a_long_input_lets_others_write() {
    let scratch = Scratch::new();
    let mut plain = Running::appending(&scratch, "-1", "a.vf");
    let mut sent = 0;
    while fs::metadata(scratch.path("a.vf")).unwrap().len() == 0 {
        plain.send(&log(20_000));
        sent += 1;
    }
    scratch.sh("echo other | vf >>a.vf").ok();
    plain.send(&log(20_000));
    plain.finish();
    let text = whole_text(&scratch, "a.vf").unwrap();
    let at = memchr::memmem::find(&text, b"\nother\n").unwrap();
    assert!([&text[..at], &text[at + 6..]].concat() == log(20_000).repeat(sent + 1));
}

#[test]
fn an_appender_adds_to_an_archive_and_follows_its_name() {
    let scratch = Scratch::new();
    scratch.sh("echo one | vf --append -o a.vf; chmod 640 a.vf").ok();
    let mut writer = Running::start(&mut scratch.command("--flush 0 --append -o a.vf"));
    writer.send(b"two\n");
    await_text(&scratch, "a.vf", b"one\ntwo\n");
    fs::rename(scratch.path("a.vf"), scratch.path("old.vf")).unwrap();
    writer.send(b"three\n");
    await_text(&scratch, "a.vf", b"three\n");
    fs::remove_file(scratch.path("a.vf")).unwrap();
    await_text(&scratch, "a.vf", b"");
    writer.send(b"four\n");
    writer.finish();
    assert_eq!(whole_text(&scratch, "a.vf").unwrap(), b"four\n");
    assert_eq!(whole_text(&scratch, "old.vf").unwrap(), b"one\ntwo\n");
    assert_eq!(scratch.mode_and_mtime("a.vf").0, 0o640);

    scratch.write("plain", "text\n");
    scratch.vf("--append -o plain").fails("plain: is not an archive");
    scratch.vf("--append -o a.vf a.vf").fails("a.vf: is an input");
    scratch.vf("-d --append -o plain a.vf").fails("--append adds to an archive");
    assert_eq!(scratch.vf("--append").code, Some(2));
}

#[test]
fn without_the_option_a_renamed_file_is_written_on_and_a_removed_one_is_reported() {
    for args in ["--flush 0", ""] {
        let scratch = Scratch::new();
        let mut writer = Running::appending(&scratch, args, "a.vf");
        fs::rename(scratch.path("a.vf"), scratch.path("b.vf")).unwrap();
        // More than a pipe holds, so the writer has started by the time that this is sent.
        writer.send(&log(5000));
        if !args.is_empty() {
            await_text(&scratch, "b.vf", &log(5000));
        }
        fs::remove_file(scratch.path("b.vf")).unwrap();
        writer.send(b"lost\n");
        assert_eq!(writer.0.wait().unwrap().code(), Some(1));
        let message = std::io::read_to_string(writer.0.stderr.take().unwrap()).unwrap();
        assert!(message.ends_with("was being written, so text was lost\n"), "{message}");
    }
    // It is reported even if no more text comes.
    let scratch = Scratch::new();
    let mut writer = Running::appending(&scratch, "--flush 0", "a.vf");
    writer.send(b"lost\n");
    await_text(&scratch, "a.vf", b"lost\n");
    fs::remove_file(scratch.path("a.vf")).unwrap();
    assert_eq!(writer.0.wait().unwrap().code(), Some(1));
    // A caller's temporary file never had a name.
    let unnamed = Stdio::from(tempfile::tempfile().unwrap());
    run(Scratch::new().command("--flush 0").stdout(unnamed)).ok();
}

#[test]
fn a_truncated_file_is_an_archive_again_before_the_next_line() {
    let scratch = Scratch::new();
    let mut writer = Running::appending(&scratch, "--flush 0", "a.vf");
    writer.send(b"one\n");
    await_text(&scratch, "a.vf", b"one\n");
    File::create(scratch.path("a.vf")).unwrap();
    await_text(&scratch, "a.vf", b"");
    writer.send(b"two\n");
    await_text(&scratch, "a.vf", b"two\n");
}

#[test]
fn the_manual_s_stanza_for_logrotate_loses_nothing() {
    if !has_tool("logrotate") {
        return;
    }
    let scratch = Scratch::new();
    let manual = include_str!("../../docs/live.md");
    let stanza = &manual[manual.find("/var/log/app/app.vf {").unwrap()..];
    let stanza = stanza[..stanza.find("```").unwrap()]
        .replace("/var/log/app/", scratch.path("").to_str().unwrap())
        .replace(" vf convert", &format!(" {VF} convert"));
    scratch.write("conf", stanza);
    scratch.set_mode_and_mtime("conf", 0o644, 0);
    let mut writer = Running::start(&mut scratch.command("--flush 0 --append -o app.vf"));
    let is_done = AtomicBool::new(false);
    let sent = scope(|scope| {
        let sending = scope.spawn(|| {
            let numbers = (0..).take_while(|_| !is_done.load(Ordering::Relaxed));
            let send = |number| {
                writer.send(format!("n {number}\n").as_bytes());
                sleep(Duration::from_micros(200));
            };
            numbers.map(send).count()
        });
        for _ in 0..6 {
            eventually(|| whole_text(&scratch, "app.vf").is_some_and(|text| !text.is_empty()));
            let mut logrotate = Command::new("logrotate");
            run(logrotate.args(["-f", "-s", "state", "conf"]).current_dir(scratch.path(""))).ok();
        }
        is_done.store(true, Ordering::Relaxed);
        sending.join().unwrap()
    });
    writer.finish();
    let names = (1..=6).rev().map(|age| format!("app.{age}.vf")).chain(["app.vf".into()]);
    let text: Vec<u8> = names.flat_map(|name| whole_text(&scratch, &name).unwrap()).collect();
    assert_eq!(lines_with(&text, "n"), numbered("n", sent));
}
