//! No byte is lost: not by a kill, a failed write, a changing source or a careless argument.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::symlink;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::support::{Scratch, VF, has_tool, log, noise, text_of};

fn signal(child: &Child, signal: i32) {
    // SAFETY: the call touches no memory, and the id is that of a child that is not yet reaped.
    assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
}

fn temporary(scratch: &Scratch) -> Option<String> {
    scratch.names("").into_iter().find(|name| name.starts_with(".vf-"))
}

/// Waits until `child` has a temporary file, or has ended.
fn await_temporary(scratch: &Scratch, child: &mut Child) -> Option<String> {
    while child.try_wait().unwrap().is_none() {
        match temporary(scratch) {
            None => sleep(Duration::from_micros(200)),
            found => return found,
        }
    }
    None
}

#[test]
fn nothing_is_replaced_without_force() {
    let scratch = Scratch::new();
    scratch.write("a", "new\n");
    scratch.write("a.vf", "old\n");
    scratch.vf("compress --rm a").fails("a.vf: already exists");
    assert_eq!(scratch.read("a.vf"), b"old\n");
    scratch.vf("compress -f a").ok();
    scratch.write("a", "newer\n");
    scratch.vf("decompress --rm a.vf").fails("a: already exists");
    assert_eq!(scratch.read("a"), b"newer\n");
    scratch.vf("decompress -f a.vf").ok();
    assert_eq!(scratch.read("a"), b"new\n");
}

#[test]
fn a_file_that_appears_meanwhile_is_not_replaced() {
    let scratch = Scratch::new();
    let mut child = scratch.command("compress -o a.vf").stdin(Stdio::piped()).spawn().unwrap();
    await_temporary(&scratch, &mut child).unwrap();
    scratch.write("a.vf", "first\n");
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(1));
    assert_eq!((scratch.names(""), scratch.read("a.vf")), (vec!["a.vf".into()], b"first\n".into()));
}

#[test]
fn force_replaces_a_link_and_not_what_it_leads_to() {
    let scratch = Scratch::new();
    scratch.write("a", "text\n");
    scratch.write("other", "other\n");
    symlink("other", scratch.path("a.vf")).unwrap();
    scratch.vf("compress a").fails("a.vf: already exists");
    scratch.vf("compress -f a").ok();
    assert_eq!(scratch.read("other"), b"other\n");
    assert_eq!(text_of(scratch.read("a.vf")), b"text\n");
}

#[test]
fn output_never_replaces_an_input() {
    let scratch = Scratch::new();
    scratch.write("d/a", "text\n");
    scratch.sh("vf compress d/a && ln d/a hard && ln -s d/a soft").ok();
    let archive = scratch.read("d/a.vf");
    for (line, output) in [
        ("vf compress -f --rm -o d/a d/a", "d/a"),
        ("vf compress -f -o ./d/../d/a d/a", "./d/../d/a"),
        ("vf compress -f -o hard d/a", "hard"),
        ("vf compress -f -o d/a soft", "d/a"),
        ("vf compress -f -o soft soft", "soft"),
        ("vf compress -f -o d/a <d/a", "d/a"),
        ("vf compress -f -o d/a.vf d", "d/a.vf"),
        ("vf compress -f d/a d/a.vf", "d/a.vf"),
        ("vf compress -c d/a >>d/a", "standard output"),
        ("vf <d/a >>d/a", "standard output"),
        ("vf decompress -f --rm -o d/a.vf d/a.vf", "d/a.vf"),
        ("vf cat d/a.vf >>d/a.vf", "standard output"),
        ("vf convert -f --rm -o d/a.vf d/a.vf", "d/a.vf"),
    ] {
        scratch.sh(line).fails(&format!("{output}: is an input"));
        assert_eq!(scratch.read("d/a"), b"text\n", "{line}");
        assert_eq!(scratch.read("d/a.vf"), archive, "{line}");
    }
}

#[test]
fn force_never_replaces_what_the_same_command_wrote() {
    let setup = "mkdir a b o; ln -s o alias; echo one >a/s; echo two >b/s; \
        for d in a b; do vf <$d/s >$d/s.vf; (cd $d; vf compress -o m.vf s ../o; rm s); done";
    for (line, output, kept) in [
        ("vf decompress -f --rm -C o a/s.vf b/s.vf", "o/s", "b/s.vf"),
        ("vf decompress -f --rm -C o a/s.vf b/m.vf", "o/s", "b/m.vf"),
        ("vf decompress -f --rm -C o a/m.vf b/m.vf", "o/s", "b/m.vf"),
        ("mv a/s.vf alias; cd o; vf decompress -f --rm ../alias/s.vf ../b/m.vf", "s", "b/m.vf"),
        (
            "mv a/s.vf o/s.gz; mv b/s.vf o/s.xz; vf convert -f --rm o/s.gz alias/s.xz",
            "alias/s.vf",
            "o/s.xz",
        ),
    ] {
        let scratch = Scratch::new();
        scratch.sh(setup).ok();
        let ran = scratch.sh(line);
        assert_eq!(ran.code, Some(1), "{line}");
        assert!(ran.stderr.starts_with(&format!("vf: {output}: was just written")), "{line}");
        let first = fs::read(scratch.path("o/s")).unwrap_or_else(|_| text_of(scratch.read(output)));
        assert_eq!((first, text_of(scratch.read(kept))), (b"one\n".into(), b"two\n".into()));
    }
}

#[test]
fn streams_are_written_to_and_never_relied_on() {
    let scratch = Scratch::new();
    scratch.write("a", "text\n");
    scratch.sh("mkfifo pipe; vf -d <pipe >b & vf compress -o pipe a; wait; test -p pipe").ok();
    assert_eq!(scratch.read("b"), b"text\n");
    scratch.sh("ln -s /dev/stdout out; vf compress -f -o out a >c.vf; test -L out").ok();
    assert_eq!(text_of(scratch.read("c.vf")), b"text\n");

    scratch.vf("compress --rm -o - a").fails("standard output: is not a file");
    scratch.vf("decompress --rm -o out c.vf").fails("out: is not a file");
    scratch.sh("vf compress --rm -o d.vf <a").fails("standard input: is not a regular file");
    scratch.sh("ln -s a link; vf compress --rm link").fails("link: is a symbolic link");
    assert_eq!(scratch.vf("compress --rm -c a").code, Some(2));
    assert_eq!(scratch.names(""), ["a", "b", "c.vf", "link", "out", "pipe"]);
}

#[test]
fn a_signal_leaves_nothing_behind_and_the_temporary_file_is_private() {
    for number in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        let scratch = Scratch::new();
        let mut command = scratch.command("compress -o a.vf");
        let reset = move || {
            // SAFETY: restoring a signal's default action installs no code.
            unsafe { libc::signal(number, libc::SIG_DFL) };
            Ok(())
        };
        // SAFETY: `signal` may be called between fork and exec. The tests may be run with it ignored.
        unsafe { std::os::unix::process::CommandExt::pre_exec(&mut command, reset) };
        let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(&log(100)).unwrap();
        let name = await_temporary(&scratch, &mut child).unwrap();
        assert_eq!(scratch.mode_and_mtime(&name).0, 0o600);
        signal(&child, number);
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_eq!(scratch.names(""), [""; 0]);
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let scratch = Scratch::new();
    let mut command = Command::new("sh");
    command.args(["-c", "trap '' HUP; exec \"$0\" compress -o a.vf", VF]);
    let mut child = command.current_dir(scratch.path("")).stdin(Stdio::piped()).spawn().unwrap();
    await_temporary(&scratch, &mut child).unwrap();
    signal(&child, libc::SIGHUP);
    assert!(child.wait().unwrap().success());
    assert_eq!(scratch.names(""), ["a.vf"]);
}

#[test]
fn a_kill_at_any_moment_leaves_a_whole_copy_and_no_partial_one() {
    const MOMENTS: u32 = 24;
    let text = log(3000);
    let archive = Scratch::new();
    archive.write("a", &text);
    let archive = archive.vf("compress -1 -c a").ok();
    for (args, name, bytes) in
        [("compress -1 --rm a", "a", &text), ("decompress --rm a.vf", "a.vf", &archive)]
    {
        let mut whole_run = Duration::ZERO;
        for moment in 0..=MOMENTS {
            let scratch = Scratch::new();
            scratch.write(name, bytes);
            let (start, mut child) = (Instant::now(), scratch.command(args).spawn().unwrap());
            let number = [libc::SIGKILL, libc::SIGTERM][moment as usize % 2];
            if moment > 0 {
                sleep(whole_run * moment / MOMENTS);
                signal(&child, number);
            }
            child.wait().unwrap();
            if moment == 0 {
                whole_run = start.elapsed();
            }
            let plain = fs::read(scratch.path("a")).ok();
            let stored = fs::read(scratch.path("a.vf")).ok().map(text_of);
            assert!(plain.is_some() || stored.is_some(), "{args}");
            assert!([plain, stored].iter().flatten().all(|copy| *copy == text), "{args}");
            assert!(number == libc::SIGKILL || temporary(&scratch).is_none(), "{args}");
        }
    }
}

#[test]
fn a_write_that_fails_part_way_changes_nothing() {
    let scratch = Scratch::new();
    scratch.write("a", noise(200_000));
    scratch.write("d/a", noise(200_000));
    scratch.vf("compress --method aifv -o b.vf a").ok();
    scratch.vf("compress --method aifv -o d.vf d").ok();
    scratch.write("a.vf", "old\n");
    for blocks in [0, 1, 190] {
        for (args, output) in [
            ("compress --method aifv -f --rm a", "a.vf"),
            ("convert --method aifv --rm -o c.vf b.vf", "c.vf"),
            ("decompress --rm b.vf", "b"),
            ("decompress -f --rm d.vf", "d/a"),
        ] {
            let ran = scratch.sh(&format!("ulimit -f {blocks}; vf {args}"));
            ran.fails(&format!("{output}: File too large"));
            assert_eq!(scratch.names(""), ["a", "a.vf", "b.vf", "d", "d.vf"]);
            assert_eq!(scratch.names("d"), ["a"]);
            assert_eq!(scratch.read("a.vf"), b"old\n");
            assert!(scratch.read("d/a") == noise(200_000));
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_device_or_a_closed_stream_is_an_error() {
    let scratch = Scratch::new();
    scratch.write("a", "text\n");
    scratch.vf("compress a").ok();
    for args in ["compress -c a", "decompress -c a.vf", "cat --tail 1 a.vf", "list a.vf"] {
        scratch.sh(&format!("vf {args} >/dev/full")).fails("standard output: No space left");
        scratch.sh(&format!("vf {args} >&-")).fails("standard output: Bad file");
    }
    scratch.sh("vf compress -o b.vf <&-").fails("standard input: Bad file");
}

/// Runs `compress --rm` on `a`, and does `meddle` while the archive is being made.
fn compress_while(meddle: impl Fn(&Scratch)) -> (Scratch, Option<i32>) {
    loop {
        let scratch = Scratch::new();
        scratch.write("a", log(5000));
        scratch.set_mode_and_mtime("a", 0o600, 1000);
        let mut child = scratch.command("compress --rm a").spawn().unwrap();
        if await_temporary(&scratch, &mut child).is_none() {
            assert!(child.wait().unwrap().success());
            continue;
        }
        signal(&child, libc::SIGSTOP);
        // SAFETY: zeros are a valid `siginfo_t`, which the call fills in; it reaps nothing.
        unsafe {
            let flags = libc::WSTOPPED | libc::WEXITED | libc::WNOWAIT;
            libc::waitid(libc::P_PID, child.id(), &mut std::mem::zeroed(), flags);
        }
        let in_time = temporary(&scratch).is_some();
        if in_time {
            meddle(&scratch);
        }
        signal(&child, libc::SIGCONT);
        let code = child.wait().unwrap().code();
        if in_time {
            return (scratch, code);
        }
    }
}

#[test]
fn a_source_that_changes_is_not_removed() {
    let open = |scratch: &Scratch, append| {
        File::options().write(true).append(append).open(scratch.path("a")).unwrap()
    };
    let (scratch, code) =
        compress_while(|scratch| open(scratch, true).write_all(b"late\n").unwrap());
    assert!(code == Some(1) && scratch.read("a").ends_with(b"late\n"));

    let (scratch, code) = compress_while(|scratch| {
        open(scratch, false).write_all(b"#").unwrap();
        scratch.set_mode_and_mtime("a", 0o600, 1000);
    });
    assert!(code == Some(1) && scratch.read("a").starts_with(b"#"));

    let (scratch, code) = compress_while(|scratch| {
        fs::rename(scratch.path("a"), scratch.path("a.1")).unwrap();
        scratch.write("a", "rotated\n");
    });
    assert_eq!((code, scratch.read("a")), (Some(1), b"rotated\n".into()));

    let (scratch, code) = compress_while(|_| ());
    assert_eq!((code, scratch.names("")), (Some(0), vec!["a.vf".into()]));
}

#[test]
fn what_is_private_stays_private() {
    let scratch = Scratch::new();
    scratch.sh("mkdir d; echo a >d/a; echo b >d/b; vf compress -o open.vf d").ok();
    scratch.sh("chmod 700 d; cd d; vf compress -o ../folder.vf .; chmod 755 .").ok();
    scratch.sh("chmod 600 d/b; vf compress -o file.vf d; vf compress -o stdin.vf <d/b").ok();
    scratch.sh("chmod 4700 d/a; vf compress -o setuid.vf d/a").ok();
    let modes = ["open", "folder", "file", "stdin", "setuid"]
        .map(|name| scratch.mode_and_mtime(&format!("{name}.vf")).0);
    assert_eq!(modes, [0o644, 0o600, 0o600, 0o600, 0o700]);
}

#[test]
fn an_access_control_list_lets_no_new_reader_in() {
    let scratch = Scratch::new();
    scratch.write("d/a", "secret\n");
    // Not every file system has such lists.
    if !has_tool("setfacl") || scratch.sh("chmod 600 d/a; setfacl -m u:1:r d/a").code != Some(0) {
        return;
    }
    let list = |name: &str| scratch.sh(&format!("getfacl -cn {name}")).text();
    scratch.sh("vf d/a && vf compress -o m.vf d && vf decompress -C out m.vf").ok();
    assert_eq!(list("d/a.vf"), list("d/a"));
    assert_eq!(scratch.mode_and_mtime("out/d/a").0, 0o600);

    scratch
        .sh("echo x >b; chmod 640 b; mkdir open; setfacl -dm u:1:r open; vf -o open/b.vf b")
        .ok();
    assert_eq!(list("open/b.vf"), list("b"));
}
