//! `vfgrep --follow`, `vf cat --follow`, and the `Follower` under them.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use vfgrep::follow::Follower;

use crate::library::{flushed, steady_batches};
use crate::processes::{Running, await_text, eventually, vfgrep};
use crate::support::{Scratch, has_tool, log, run};

fn append(scratch: &Scratch, name: &str, bytes: impl AsRef<[u8]>) {
    let mut file = File::options().append(true).create(true).open(scratch.path(name)).unwrap();
    file.write_all(bytes.as_ref()).unwrap();
}

fn rename(scratch: &Scratch, from: &str, to: &str) {
    fs::rename(scratch.path(from), scratch.path(to)).unwrap();
}

/// All that has arrived, with a line `!` for each error.
fn arrived(follower: &mut Follower) -> String {
    let next = || follower.next_lines().unwrap_or_else(|_| Some(b"!\n".into()));
    String::from_utf8(std::iter::from_fn(next).flatten().collect()).unwrap()
}

/// Starts `command`, with its output and its messages going to the files `out` and `err`.
fn start(scratch: &Scratch, mut command: Command) -> Running {
    let create = |name| File::create(scratch.path(name)).unwrap();
    Running::start(command.stdout(create("out")).stderr(create("err")))
}

#[track_caller]
fn await_output(scratch: &Scratch, expected: &str) {
    eventually(|| scratch.read("out").len() >= expected.len());
    assert_eq!(String::from_utf8(scratch.read("out")).unwrap(), expected);
}

#[test]
fn a_name_is_followed_through_creation_renaming_and_truncation() {
    let scratch = Scratch::new();
    scratch.write("a.1", "rotated long ago\n");
    let mut follower = Follower::new(scratch.path("a"), b'\n');
    assert_eq!(arrived(&mut follower), "");
    append(&scratch, "a", "one\ntw");
    assert_eq!(arrived(&mut follower), "one\n");
    rename(&scratch, "a", "old");
    append(&scratch, "a", "three\n");
    append(&scratch, "old", "o\n");
    assert_eq!(arrived(&mut follower), "two\nthree\n");
    append(&scratch, "old", "late\n");
    append(&scratch, "a", "unended");
    assert_eq!(arrived(&mut follower), "late\n");
    scratch.write("a", "longer than all that it held before\n");
    assert_eq!(arrived(&mut follower), "unended\nlonger than all that it held before\n");
    scratch.write("a", "\0\0\0\0after a hole\n");
    assert_eq!(arrived(&mut follower), "after a hole\n");
    rename(&scratch, "old", "a");
    append(&scratch, "a", "back\n");
    assert_eq!(arrived(&mut follower), "back\n");
}

#[test]
fn a_follower_that_looks_at_any_moments_of_rotation_gives_each_line_once() {
    for seed in 0..60 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let scratch = Scratch::new();
        scratch.write("a", "");
        let mut follower = Follower::new(scratch.path("a"), b'\n');
        let mut found = arrived(&mut follower);
        let mut look = |rng: &mut fastrand::Rng| {
            if rng.u8(..5) == 0 {
                found += &arrived(&mut follower);
            }
        };
        let mut written = String::new();
        for rotation in 0..8 {
            for number in 0..rng.usize(..4) {
                let line = format!("{rotation} {number}\n");
                append(&scratch, "a", &line);
                written += &line;
                look(&mut rng);
            }
            for number in (1..=rotation).rev() {
                rename(&scratch, &format!("a.{number}"), &format!("a.{}", number + 1));
                look(&mut rng);
            }
            match seed % 2 {
                0 => rename(&scratch, "a", "a.1"),
                _ => scratch.write("a.1", scratch.read("a")),
            }
            look(&mut rng);
            scratch.write("a", "");
        }
        assert_eq!(found + &arrived(&mut follower), written, "seed {seed}");
    }
}

#[test]
fn an_archive_is_followed_however_its_bytes_arrive() {
    let batches = steady_batches(60);
    let bytes = [flushed(&batches, false), flushed([log(20_000), log(10)], true)].concat();
    let scratch = Scratch::new();
    let mut follower = Follower::new(scratch.path("a.vf"), b'\n');
    let mut rng = fastrand::Rng::with_seed(1);
    let mut found = String::new();
    let mut rest = &bytes[..];
    while !rest.is_empty() {
        let most = if rest.len() + 200 > bytes.len() { 3 } else { 700 };
        append(&scratch, "a.vf", rest.split_off(..rng.usize(1..most).min(rest.len())).unwrap());
        found += &arrived(&mut follower);
    }
    assert!(found.into_bytes() == [batches.concat(), log(20_000), log(10)].concat());
}

#[test]
fn short_flushes_come_in_batches_and_damage_is_reported_in_its_place() {
    let scratch = Scratch::new();
    let cut = flushed(["one\n", "two\n", "three\n"], false);
    scratch.write("a.vf", [&cut[..cut.len() - 1], &flushed(["new\n"], false)].concat());
    let mut follower = Follower::new(scratch.path("a.vf"), b'\n');
    assert_eq!(follower.next_lines().unwrap().unwrap(), b"one\ntwo\n");
    assert_eq!(arrived(&mut follower), "!\nnew\n");
}

#[test]
fn a_crash_at_any_byte_does_not_hold_back_the_next_writer() {
    let scratch = Scratch::new();
    let earlier = flushed([log(3), log(100)], false);
    for cut in 0..earlier.len() {
        scratch.write("a.vf", &earlier[..cut]);
        let mut follower = Follower::new(scratch.path("a.vf"), b'\n');
        let before = arrived(&mut follower);
        assert!(before.is_empty() || before.into_bytes() == log(3), "cut at {cut}");
        append(&scratch, "a.vf", flushed(["new\n"], false));
        assert_eq!(arrived(&mut follower).trim_start_matches("!\n"), "new\n", "cut at {cut}");
    }
}

#[test]
fn matches_are_printed_as_they_arrive_in_plain_files_and_archives() {
    let scratch = Scratch::new();
    scratch.write("a", "hit 1\nmiss\n");
    scratch.sh("echo hit 0 | gzip >old.gz").ok();
    let _follower = start(&scratch, vfgrep(&scratch, "--follow -n hit a old.gz b.vf"));
    await_output(&scratch, "a:1:hit 1\nold.gz:1:hit 0\n");
    eventually(|| {
        scratch.read("err") == b"vfgrep: b.vf: warning: no such file yet; waiting for it\n"
    });
    let mut writer = Running::start(&mut scratch.command("--flush 0 -o b.vf"));
    writer.send(b"miss\nhit 2\n");
    await_output(&scratch, "a:1:hit 1\nold.gz:1:hit 0\nb.vf:2:hit 2\n");
    append(&scratch, "a", "hit 3\n");
    await_output(&scratch, "a:1:hit 1\nold.gz:1:hit 0\nb.vf:2:hit 2\na:3:hit 3\n");
}

#[test]
fn following_starts_where_it_is_told_to() {
    let line = |number| format!("2020-01-0{number} 00:00:00 hit\n");
    let numbered = |number| format!("{number}:{}", line(number));
    let scratch = Scratch::new();
    for (command, shown) in [
        (vfgrep(&scratch, "--follow -n --last 2 hit a.vf"), &numbered as &dyn Fn(u32) -> String),
        (vfgrep(&scratch, "--follow -n --since 2020-01-02 hit a.vf"), &numbered),
        (scratch.command("cat --follow --since 2020-01-02 a.vf"), &line),
        (scratch.command("cat --follow --tail 2 a.vf"), &line),
    ] {
        scratch.write("a.vf", "");
        let mut writer = Running::appending(&scratch, "--flush 0", "a.vf");
        let text: String = (1..=3).map(line).collect();
        writer.send(text.as_bytes());
        await_text(&scratch, "a.vf", text.as_bytes());
        let ranged = run(&mut vfgrep(&scratch, "--since 2020-01-03 hit a.vf"));
        assert_eq!(ranged.text(), line(3));

        let _follower = start(&scratch, command);
        await_output(&scratch, &(2..=3).map(shown).collect::<String>());
        writer.send((4..=7).map(line).collect::<String>().as_bytes());
        await_output(&scratch, &(2..=7).map(shown).collect::<String>());
        assert_eq!(scratch.read("err"), b"");
    }
}

#[test]
fn the_first_new_lines_have_the_time_and_the_context_of_the_old_ones() {
    let scratch = Scratch::new();
    for (args, old, new) in [
        ("--since 2020-01-02 hit", "2020-01-02 00:00:00 hit\n", "  hit, in its trace\n"),
        ("-A1 --last 1 00.hit", "2020-01-02 00:00:00 hit\n", "what came of it\n"),
    ] {
        scratch.write("a", "2020-01-01 00:00:00 hit\n".repeat(5000) + old);
        let _follower = start(&scratch, vfgrep(&scratch, &format!("--follow {args} a")));
        await_output(&scratch, old);
        append(&scratch, "a", new);
        await_output(&scratch, &[old, new].concat());
    }
}

#[test]
fn a_follower_gives_no_wrong_line_of_a_damaged_archive_and_goes_on() {
    let scratch = Scratch::new();
    let text = String::from_utf8(log(40)).unwrap();
    let sound = flushed(text.split_inclusive('\n'), false);
    let mut rng = fastrand::Rng::with_seed(5);
    for _ in 0..200 {
        let mut damaged = sound.clone();
        damaged[rng.usize(8..sound.len())] ^= 1 << rng.u8(..8);
        scratch.write("a.vf", [damaged, flushed(["new\n"], false)].concat());
        let found = arrived(&mut Follower::new(scratch.path("a.vf"), b'\n'));
        assert!(found.contains("!\n") && found.ends_with("\nnew\n"), "{found}");
        let mut lines = text.lines().chain(["new"]);
        assert!(found.lines().all(|line| line == "!" || lines.any(|sound| sound == line)));
    }
}

#[test]
fn a_search_that_needs_no_more_ends_and_one_that_would_never_print_is_refused() {
    let scratch = Scratch::new();
    for (option, expected) in [("-q", ""), ("-m1", "hit\n"), ("-l", "a\n")] {
        scratch.write("a", "miss\n");
        let mut follower = start(&scratch, vfgrep(&scratch, &format!("--follow {option} hit a")));
        append(&scratch, "a", "hit\n");
        eventually(|| follower.0.try_wait().unwrap().is_some());
        follower.finish();
        await_output(&scratch, expected);
    }
    assert_eq!(run(&mut vfgrep(&scratch, "--follow -c hit a")).code, Some(2));
    assert_eq!(scratch.vf("cat --follow --head 1 a").code, Some(2));
}

/// Has logrotate rotate `a` in this `way` many times, while a service writes numbered lines to it.
fn follow_logrotate(way: &str) {
    const ROTATIONS: usize = 25;
    let scratch = Scratch::new();
    let folder = scratch.path("");
    scratch.write("conf", format!("{} {{\n rotate 99\n {way}\n}}\n", scratch.path("a").display()));
    scratch.set_mode_and_mtime("conf", 0o644, 0);
    fs::set_permissions(&folder, std::os::unix::fs::PermissionsExt::from_mode(0o700)).unwrap();
    scratch.write("a", "0\n");
    let _follower = start(&scratch, vfgrep(&scratch, "--follow . a"));
    await_output(&scratch, "0\n");
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            for number in (1..).take_while(|_| !done.load(Ordering::Relaxed)) {
                // Between the rename and the new file there is no name, which logrotate must make.
                let opened = File::options().append(true).open(scratch.path("a"));
                opened
                    .iter()
                    .for_each(|mut file| file.write_all(format!("{number}\n").as_bytes()).unwrap());
                thread::sleep(Duration::from_micros(200));
            }
        });
        let rotate = || {
            Command::new("logrotate")
                .args(["-f", "-s", "state", "conf"])
                .current_dir(&folder)
                .status()
        };
        let all_ran = (0..ROTATIONS).all(|_| rotate().is_ok_and(|status| status.success()));
        done.store(true, Ordering::Relaxed);
        assert!(all_ran);
    });
    append(&scratch, "a", "999999999\n");
    eventually(|| scratch.read("out").ends_with(b"999999999\n"));

    let numbers = |name: String| -> Vec<u32> {
        let text = String::from_utf8(scratch.read(name)).unwrap();
        text.lines().map(|line| line.parse().unwrap()).collect()
    };
    let names = (1..=ROTATIONS).map(|number| format!("a.{number}")).chain(["a".into()]);
    let mut in_files: Vec<_> = names.flat_map(numbers).collect();
    in_files.sort_unstable();
    let mut printed = numbers("out".into());
    assert!(printed.is_sorted_by(|a, b| a < b));
    // A line that is written between the copy and the truncation is in no file, but may be printed.
    printed.retain(|number| way == "create" || in_files.binary_search(number).is_ok());
    assert_eq!(printed, in_files);
}

#[test]
fn each_line_is_printed_once_across_the_rotations_of_logrotate() {
    if has_tool("logrotate") {
        follow_logrotate("create");
        follow_logrotate("copytruncate");
    }
}

#[test]
fn the_search_of_old_lines_goes_on_in_the_new_ones() {
    let scratch = Scratch::new();
    let stamped = "2024-01-01 00:00:00 x\n";
    let ten: String = (1..=10).map(|number| format!("{number}\n")).collect();
    for (old, args, new, expected, ends) in [
        ("x\n", "--last 0 -m1 hit", "hit\n", "hit\n", true),
        ("hit 0\n", "--last 0 -m1 hit", "hit\n", "hit\n", true),
        ("hit 0\n", "--last 0 -l hit", "hit\n", "a\n", true),
        (stamped, "-q --since 2020-01-01 hit", " hit\n", "", true),
        (&ten, "--last 1 -B2 hit", "hit\n", "9\n10\nhit\n", false),
    ] {
        scratch.write("a", old);
        let mut follower = start(&scratch, vfgrep(&scratch, &format!("--follow {args} a")));
        await_sleep(&follower);
        assert_eq!(scratch.read("out"), b"");
        append(&scratch, "a", new);
        await_output(&scratch, expected);
        if ends {
            eventually(|| follower.0.try_wait().unwrap().is_some());
            follower.finish();
        }
    }
}

/// Waits until a follower has read all that there is, and sleeps.
fn await_sleep(follower: &Running) {
    let path = format!("/proc/{}/wchan", follower.0.id());
    if cfg!(target_os = "linux") {
        eventually(|| fs::read_to_string(&path).is_ok_and(|place| place.contains("poll")));
    } else {
        thread::sleep(Duration::from_secs(1));
    }
}

#[test]
fn compressed_text_is_followed_and_members_get_a_warning() {
    let scratch = Scratch::new();
    scratch
        .sh("seq 1000 | gzip | vf >g.vf; echo 7a | gzip >a.gz; echo 7t >t; tar czf t.tgz t")
        .ok();
    let _follower = start(&scratch, vfgrep(&scratch, "--follow -h 7 g.vf a.gz t.tgz"));
    let sevens = (1..=1000).map(|number| format!("{number}\n")).filter(|line| line.contains('7'));
    let old = format!("7t\n{}7a\n", sevens.collect::<String>());
    await_output(&scratch, &old);
    scratch.sh("echo 7b | gzip >>a.gz").ok();
    await_output(&scratch, &(old + "7b\n"));
    let warning =
        "vfgrep: t.tgz: warning: a file of members cannot be followed, so it is read once\n";
    assert_eq!(scratch.read("err"), warning.as_bytes());
}

#[test]
fn a_zlib_stream_that_is_shorter_than_other_signatures_is_printed_at_once() {
    let stream = b"\x78\x9c\xcb\xc8\x2c\xe1\x02\x00\x03\xd1\x01\x50";
    let scratch = Scratch::new();
    scratch.write("z", [&stream[..], stream].concat());
    let _follower = start(&scratch, vfgrep(&scratch, "--follow hit z"));
    await_output(&scratch, "hit\nhit\n");
}

#[test]
fn vf_cat_filters_the_new_lines_too() {
    let scratch = Scratch::new();
    scratch.write("a", "2024-01-01 00:00:00 in\n");
    let _follower = start(&scratch, scratch.command("cat --follow --since 2023-01-01 a"));
    await_output(&scratch, "2024-01-01 00:00:00 in\n");
    append(&scratch, "a", "2020-01-01 00:00:00 out\n2025-01-01 00:00:00 in\n");
    await_output(&scratch, "2024-01-01 00:00:00 in\n2025-01-01 00:00:00 in\n");
}

#[test]
fn a_follower_ends_when_its_reader_does() {
    let scratch = Scratch::new();
    scratch.write("a", "hit\n");
    for mut command in [vfgrep(&scratch, "--follow hit a"), scratch.command("cat --follow a")] {
        let mut follower = Running::start(command.stdout(Stdio::piped()));
        follower.0.stdout.take().unwrap().read_exact(&mut [0; 4]).unwrap();
        eventually(|| follower.0.try_wait().unwrap().is_some());
        assert_eq!(follower.0.wait().unwrap().signal(), Some(libc::SIGPIPE));
    }
}

#[test]
fn a_link_is_followed_through_the_rotations_of_its_target() {
    let scratch = Scratch::new();
    scratch.write("logs/a", "1\n");
    std::os::unix::fs::symlink("logs/a", scratch.path("link")).unwrap();
    let mut follower = Follower::new(scratch.path("link"), b'\n');
    assert_eq!(arrived(&mut follower), "1\n");
    scratch.sh("cd logs; echo 2 >>a; mv a a.1; echo 3 >a; mv a.1 a.2; mv a a.1; echo 4 >a").ok();
    assert_eq!(arrived(&mut follower), "2\n3\n4\n");
}

#[test]
fn a_folder_is_followed_through_rotations_and_no_line_comes_twice() {
    for (option, rotation) in [
        ("--follow --last 0", "mv a.1 a.2; mv a a.1"),
        ("--follow --last 0", "mv a.1 a.2; cp a a.1; : >a"),
        ("--follow-new --last 0", "mv a.1 a.2; mv a a.1"),
        ("--follow-new --last 0", "gzip a.1; mv a.1.gz a.$n.gz; cp a a.1; : >a"),
    ] {
        let scratch = Scratch::new();
        scratch.write("logs/a.1", "older\n");
        scratch.write("logs/a", "old\n");
        let follower = start(&scratch, vfgrep(&scratch, &format!("{option} -rh . logs")));
        await_sleep(&follower);
        let mut expected = String::new();
        for number in 2..5 {
            scratch
                .sh(&format!("cd logs; n={number}; echo $n a >>a; {rotation}; echo $n b >>a"))
                .ok();
            expected += &format!("{number} a\n{number} b\n");
            await_output(&scratch, &expected);
        }
        // Lines that may be a copy's are held back for a second.
        thread::sleep(Duration::from_millis(2200));
        await_output(&scratch, &expected);
    }
}

#[test]
fn files_and_folders_that_appear_later_are_followed_on_request() {
    let scratch = Scratch::new();
    scratch.write("logs/a", "hit 1\n");
    let _follower = start(&scratch, vfgrep(&scratch, "--follow-new -r --exclude=*.tmp hit logs"));
    await_output(&scratch, "logs/a:hit 1\n");
    scratch.write("logs/b.tmp", "hit, left out\n");
    rename(&scratch, "logs/a", "logs/renamed");
    scratch.write("logs/new/c", "hit 1\n");
    await_output(&scratch, "logs/a:hit 1\nlogs/new/c:hit 1\n");
    append(&scratch, "logs/renamed", "hit 2\n");
    await_output(&scratch, "logs/a:hit 1\nlogs/new/c:hit 1\nlogs/a:hit 2\n");
}

#[test]
fn a_numbered_sibling_that_begins_alike_is_not_taken_for_a_rotated_copy() {
    let scratch = Scratch::new();
    scratch.write("logs/job", "hit\n");
    let _follower = start(&scratch, vfgrep(&scratch, "--follow-new -r hit logs"));
    await_output(&scratch, "logs/job:hit\n");
    scratch.write("logs/job-1", "hit\n");
    await_output(&scratch, "logs/job:hit\nlogs/job-1:hit\n");
}

#[test]
#[cfg(target_os = "linux")]
fn five_hundred_files_are_followed_with_few_descriptors_allowed_and_one_thread() {
    let scratch = Scratch::new();
    (0..500).for_each(|number| scratch.write(format!("logs/{number}"), "old\n"));
    let mut command = Command::new("sh");
    let script = "ulimit -Sn 40; exec \"$0\" --follow -rh new logs";
    command.args(["-c", script, env!("CARGO_BIN_EXE_vfgrep")]).current_dir(scratch.path(""));
    let follower = start(&scratch, command);
    await_sleep(&follower);
    (0..500).for_each(|number| append(&scratch, &format!("logs/{number}"), "new\n"));
    await_output(&scratch, &"new\n".repeat(500));
    let entries =
        |folder| fs::read_dir(format!("/proc/{}/{folder}", follower.0.id())).unwrap().flatten();
    let is_watch = |entry: &fs::DirEntry| {
        entry.path().read_link().is_ok_and(|it| it.ends_with("anon_inode:inotify"))
    };
    assert_eq!((entries("fd").filter(is_watch).count(), entries("task").count()), (1, 1));
}

#[test]
fn a_line_that_comes_late_joins_its_record() {
    let scratch = Scratch::new();
    let (first, second) = ("2026-03-01 10:00:00 ERROR one\n", "2026-03-01 10:00:01 INFO two\n");
    scratch.write("a", format!("{first}\tat Boom\n"));
    let _running = start(&scratch, vfgrep(&scratch, "--follow --records Boom a"));
    await_output(&scratch, &format!("{first}\tat Boom\n"));
    append(&scratch, "a", format!("\tat late\n{second}"));
    await_output(&scratch, &format!("{first}\tat Boom\n\tat late\n"));
    append(&scratch, "a", "\tat Boom\n");
    await_output(&scratch, &format!("{first}\tat Boom\n\tat late\n{second}\tat Boom\n"));
}
