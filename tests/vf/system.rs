//! A system that is awkward or mean: calls that fail or are interrupted, descriptors that do not
//! block, and tight limits. `vf` does its work all the same, or says why not and leaves nothing.

#![cfg(target_os = "linux")]

use std::fs;
use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use crate::support::{Ran, Scratch, VF, has_tool, log, noise, run, text_of};

/// A folder with the file `a`, the folder `d`, and their archives `x.vf` and `d.vf`.
fn prepared() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("a", log(300));
    scratch.write("d/f", "member\n");
    scratch.sh("vf compress -o x.vf a && vf compress -o d.vf d").ok();
    scratch
}

/// Runs `vf` and then `rest` in a shell, with strace's `options` saying which calls fail.
fn with_faults(scratch: &Scratch, options: &str, rest: &str) -> Ran {
    scratch.sh(&format!("strace -f -o /dev/null {options} \"$0\" {rest}"))
}

#[test]
fn an_error_on_closing_standard_output_is_a_failure() {
    if !has_tool("strace") {
        return;
    }
    let scratch = prepared();
    scratch.write("out", "");
    for args in [
        "<a",
        "-d <x.vf",
        "compress -c a",
        "convert -c x.vf",
        "decompress -c d.vf",
        "cat --tail 1 x.vf",
        "list x.vf",
        "index --status d",
        "--generate man",
        "--help",
        "--version",
    ] {
        let options = "-P \"$PWD/out\" -e trace=close -e inject=close:error=EDQUOT";
        with_faults(&scratch, options, &format!("{args} >out"))
            .fails("standard output: Disk quota exceeded");
    }
}

#[test]
fn an_error_on_closing_a_file_leaves_no_output_and_keeps_the_input() {
    if !has_tool("strace") {
        return;
    }
    for (args, output) in [
        ("compress -f --rm a", "a.vf"),
        ("convert --rm -o y.vf x.vf", "y.vf"),
        ("decompress --rm x.vf", "x"),
        ("decompress -f d.vf", "d/f"),
    ] {
        // The temporary file has a random name, so a rehearsal finds which close is its last.
        let traced =
            prepared().sh(&format!("strace -y -e trace=close,fchmod \"$0\" {args}")).stderr;
        let (before, after) = traced.split_once("fchmod(").unwrap();
        let file = after.split_once(',').unwrap().0;
        let between = after.split_once(&format!("close({file})")).unwrap().0;
        let number = before.matches("close(").count() + between.matches("close(").count() + 1;

        let scratch = prepared();
        scratch.write("d/f", "old\n");
        let options = format!("-e trace=close -e inject=close:error=EDQUOT:when={number}");
        with_faults(&scratch, &options, args).fails(&format!("{output}: Disk quota exceeded"));
        assert_eq!(scratch.names(""), ["a", "d", "d.vf", "x.vf"], "{args}");
        assert_eq!((scratch.names("d"), scratch.read("d/f")), (vec!["f".into()], b"old\n".into()));
    }
}

#[test]
fn a_file_whose_mode_or_time_cannot_be_set_is_kept_private_with_a_warning() {
    if !has_tool("strace") {
        return;
    }
    for (call, what) in [("fchmod", "mode"), ("utimensat", "time")] {
        for error in ["ENOSYS", "EACCES", "EINVAL"] {
            let scratch = prepared();
            let options = format!("-e trace={call} -e inject={call}:error={error}");
            let ran = with_faults(&scratch, &options, "compress --rm a");
            assert_eq!((ran.code, ran.stderr.lines().count()), (Some(0), 1), "{}", ran.stderr);
            assert!(ran.stderr.starts_with(&format!("vf: a.vf: its {what} cannot be set: ")));
            assert_eq!(text_of(scratch.read("a.vf")), log(300));
            assert!(call != "fchmod" || scratch.mode_and_mtime("a.vf").0 == 0o600);

            let ran = with_faults(&scratch, &options, "decompress -C out d.vf");
            assert_eq!((ran.code, ran.stderr.lines().count()), (Some(0), 2), "{}", ran.stderr);
            assert_eq!(scratch.read("out/d/f"), b"member\n");
        }
    }
}

#[test]
fn a_file_system_that_lacks_a_call_still_gets_the_archive() {
    if !has_tool("strace") {
        return;
    }
    for faults in ["fsync:error=EINVAL", "fsync:error=ENOSYS", "renameat2:error=EINVAL"] {
        let scratch = prepared();
        // Syncing every file system in the place of one file would make this test slow.
        with_faults(&scratch, &format!("-e inject={faults} -e inject=sync:retval=0"), "compress a")
            .ok();
        assert_eq!(scratch.names(""), ["a", "a.vf", "d", "d.vf", "x.vf"]);
    }
    let scratch = prepared();
    with_faults(&scratch, "-e inject=fsync:error=EIO", "compress --rm a").fails("a.vf: Input/out");
    assert_eq!(scratch.names(""), ["a", "d", "d.vf", "x.vf"]);
}

#[test]
fn interrupted_reads_are_retried() {
    if !has_tool("strace") {
        return;
    }
    let scratch = prepared();
    let text = log(300);
    for (file, args, expected) in [
        ("a", "<a", &scratch.read("x.vf")),
        ("a", "compress -c a", &scratch.read("x.vf")),
        ("x.vf", "convert -c x.vf", &scratch.read("x.vf")),
        ("x.vf", "-d <x.vf", &text),
        ("x.vf", "cat --lines 1: x.vf", &text),
    ] {
        let options = format!("-P \"$PWD/{file}\" -e inject=read,pread64:error=EINTR:when=1+2");
        assert!(with_faults(&scratch, &options, args).ok() == *expected, "{args}");
    }
}

fn set_non_blocking(end: &impl AsRawFd) {
    // SAFETY: the call touches no memory, and the descriptor is open.
    assert_eq!(unsafe { libc::fcntl(end.as_raw_fd(), libc::F_SETFL, libc::O_NONBLOCK) }, 0);
}

/// Waits until `child` has ended or its main thread sleeps.
fn await_idle(child: &mut Child) {
    let stat = format!("/proc/{}/stat", child.id());
    let mut times_asleep = 0;
    while times_asleep < 5 && child.try_wait().unwrap().is_none() {
        let asleep = fs::read_to_string(&stat).unwrap().contains(") S ");
        times_asleep = if asleep { times_asleep + 1 } else { 0 };
        sleep(Duration::from_millis(5));
    }
}

#[test]
fn standard_streams_that_do_not_block_are_waited_for() {
    let scratch = Scratch::new();
    let text = noise(300_000);
    scratch.write("a", &text);
    let archive = scratch.vf("compress -1 -c a").ok();
    for (args, input, expected) in [
        ("-1", &text, &archive),
        ("-d", &archive, &text),
        ("convert -1", &archive, &archive),
        ("cat --bytes 0: -", &archive, &text),
    ] {
        let (stdin, mut feed) = io::pipe().unwrap();
        let (mut drain, stdout) = io::pipe().unwrap();
        set_non_blocking(&stdin);
        set_non_blocking(&stdout);
        let mut child = scratch.command(args).stdin(stdin).stdout(stdout).spawn().unwrap();
        await_idle(&mut child);
        let mut printed = Vec::new();
        std::thread::scope(|scope| {
            scope.spawn(move || feed.write_all(input));
            await_idle(&mut child);
            drain.read_to_end(&mut printed).unwrap();
        });
        let ended = child.wait_with_output().unwrap();
        assert_eq!((ended.status.code(), &*ended.stderr), (Some(0), &b""[..]), "{args}");
        assert!(printed == *expected, "{args}");
    }
}

#[test]
fn as_few_open_files_as_gzip_needs_are_enough() {
    let scratch = prepared();
    scratch.sh("exec <a >y.vf; ulimit -n 4; exec \"$0\"").ok();
    assert_eq!(scratch.sh("exec <y.vf; ulimit -n 4; exec \"$0\" -d").ok(), log(300));
    for args in ["compress --rm a", "verify a.vf", "decompress --rm a.vf", "compress -o d/d.vf d"] {
        scratch.sh(&format!("ulimit -n 5; vf {args}")).ok();
    }
    assert_eq!(scratch.read("a"), log(300));
    assert_eq!(scratch.mode_and_mtime("d/d.vf").0, 0o644);

    scratch.sh("ulimit -n 4; vf compress --rm a").fails("a: Too many open files");
    scratch.sh("ulimit -n 6; vf decompress -f --rm d.vf").stderr.find("Too many open").unwrap();
    assert_eq!(scratch.names(""), ["a", "d", "d.vf", "x.vf", "y.vf"]);
    assert_eq!(scratch.names("d"), ["d.vf", "f"]);
}

/// `vf` with `args`, in a process that may start no thread.
fn without_threads(scratch: &Scratch, args: &str) -> Command {
    const NOBODY: u32 = 65534;
    // The limit does not hold for root, and another user may not reach the build's folder.
    if !scratch.path("vf").exists() {
        assert!(Command::new("cp").arg(VF).arg(scratch.path("vf")).status().unwrap().success());
    }
    fs::set_permissions(scratch.path(""), fs::Permissions::from_mode(0o777)).unwrap();
    let mut command = Command::new(scratch.path("vf"));
    command.args(args.split(' ')).current_dir(scratch.path(""));
    if rustix::process::geteuid().is_root() {
        command.uid(NOBODY).gid(NOBODY);
    }
    let limit = || {
        // SAFETY: the pointer is to a whole `rlimit`, and a default action installs no code.
        unsafe {
            libc::setrlimit(libc::RLIMIT_NPROC, &libc::rlimit { rlim_cur: 1, rlim_max: 1 });
            libc::signal(libc::SIGTERM, libc::SIG_DFL);
        }
        Ok(())
    };
    // SAFETY: both calls may be made between fork and exec.
    unsafe { command.pre_exec(limit) };
    command
}

#[test]
fn no_thread_is_needed_to_compress() {
    let scratch = prepared();
    run(&mut without_threads(&scratch, "compress --rm a")).ok();
    assert_eq!(scratch.read("a.vf"), scratch.read("x.vf"));
}

#[test]
fn no_thread_is_needed_to_decompress_or_to_clean_up() {
    let scratch = prepared();
    run(&mut without_threads(&scratch, "decompress --rm x.vf")).ok();
    assert_eq!(scratch.read("x"), log(300));

    let archive = scratch.read("d.vf");
    let unnamed = scratch.vf("compress -c a").ok();
    let mut command = without_threads(&scratch, "decompress -T1 -o y");
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    while !scratch.names("")[0].starts_with(".vf-") {
        stdin.write_all(&unnamed).unwrap();
        sleep(Duration::from_millis(2));
    }
    // SAFETY: the call touches no memory, and the id is that of a child that is not yet reaped.
    assert_eq!(unsafe { libc::kill(child.id() as i32, libc::SIGTERM) }, 0);
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));
    assert_eq!(scratch.names(""), ["a", "d", "d.vf", "vf", "x"]);
    assert_eq!(scratch.read("d.vf"), archive);
}

#[test]
fn little_memory_is_enough_for_a_long_text() {
    let scratch = Scratch::new();
    let text = log(50_000).repeat(16);
    scratch.write("a", &text);
    scratch.sh("ulimit -d 20000; vf -1 -T64 --rm a && vf -d -T64 a.vf").ok();
    assert!(scratch.read("a") == text);
    assert!(scratch.read("a.vf").len() < text.len() / 4);
}

#[test]
fn running_out_of_memory_is_one_line_and_leaves_nothing() {
    let scratch = Scratch::new();
    scratch.write("a", log(100_000));
    let ran = scratch.sh("ulimit -d 2500; vf compress -T1 --rm a");
    ran.fails("out of memory");
    assert_eq!(scratch.names(""), ["a"]);
}
