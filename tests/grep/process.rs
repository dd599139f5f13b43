//! The command among others: pipes, terminals, shared input and failing output.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::Shutdown;
use std::os::fd::{FromRawFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::ptr::null_mut;

use crate::common::{
    FORMS, Folder, Form, Ran, VF, archive_of, numbered_lines, printed, ran, run_piped,
};

/// What `command` prints to a terminal.
pub fn on_terminal(mut command: Command) -> String {
    let (mut ours, mut theirs) = (0, 0);
    // SAFETY: the pointers are valid or null, and each new descriptor gets one owner.
    let (mut ours, theirs) = unsafe {
        assert_eq!(libc::openpty(&mut ours, &mut theirs, null_mut(), null_mut(), null_mut()), 0);
        (File::from_raw_fd(ours), File::from_raw_fd(theirs))
    };
    command.stdout(theirs.try_clone().unwrap()).status().unwrap();
    // Other tests' children may have inherited the terminal, so its end cannot be waited for.
    (&theirs).write_all(b"\0").unwrap();
    let mut text = Vec::new();
    BufReader::new(&mut ours).read_until(0, &mut text).unwrap();
    text.pop();
    String::from_utf8(text).unwrap()
}

#[test]
fn colour_is_automatic_on_a_capable_terminal() {
    let folder = Folder::with("a\n");
    for (term, expected) in [("xterm", "\x1b[01;31m\x1b[Ka\x1b[m\x1b[K\r\n"), ("dumb", "a\r\n")] {
        let mut command = folder.command("--color a f");
        command.env("TERM", term);
        assert_eq!(on_terminal(command), expected);
    }
}

#[test]
fn a_closed_pipe_ends_the_search_in_silence() {
    for form in [Form::Plain, Form::Gzip, VF] {
        let folder = Folder::with(form.store(numbered_lines(2000)).repeat(50));
        let mut command = folder.command("line f f");
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.signal(), output.stderr), (Some(libc::SIGPIPE), vec![]));
        let ignoring = "trap '' PIPE; { $vfgrep line f; echo $? >&2; } | head -1";
        assert_eq!(folder.shell(ignoring), ran("line 1\n", "2\n", 0));
    }
}

#[test]
fn a_failed_write_is_an_error() {
    for form in FORMS {
        let folder = Folder::with(form.store("a\n"));
        let closed = "vfgrep: write error: Bad file descriptor\n";
        assert_eq!(folder.shell("$vfgrep a f >&-"), ran("", closed, 2));
        assert_eq!(folder.shell("$vfgrep -q a f >&-"), printed(""));
        if cfg!(target_os = "linux") {
            let full = "vfgrep: write error: No space left on device\n";
            assert_eq!(folder.shell("$vfgrep -s a f > /dev/full"), ran("", full, 2));
        }
    }
}

#[test]
fn max_count_leaves_standard_input_after_the_last_selected_line() {
    let folder = Folder::with("skip\na 1\nb\na 2\nc\n");
    let rows = [
        ("-m1 a", "a 1\nrest\nb\na 2\nc\n"),
        ("-m1 -A1 -b a", "0:a 1\n4-b\nrest\nb\na 2\nc\n"),
        ("-m2 -c a", "2\nrest\nc\n"),
        ("-m2 a > /dev/null", "rest\nc\n"),
        ("-m1 -v a", "b\nrest\na 2\nc\n"),
        ("-m3 a", "a 1\na 2\nrest\n"),
        ("a > /dev/null", "rest\n"),
    ];
    for (arguments, expected) in rows {
        let script = format!("{{ read first; $vfgrep {arguments}; echo rest; cat; }} < f");
        assert_eq!(folder.shell(&script), printed(expected), "{arguments}");
    }
    // The middle of compressed data would be of no use to the next reader.
    for form in [Form::Gzip, VF] {
        let folder = Folder::with(form.store("a\nb\n"));
        assert_eq!(folder.shell("{ $vfgrep -m1 a; cat; } < f"), printed("a\n"));
    }
}

#[test]
fn standard_input_is_read_once_in_its_place() {
    let folder = Folder::with("a\n");
    let result = run_piped(&mut folder.command("--threads 4 -c a f - f -"), b"a\na\n");
    assert_eq!(result, printed("f:1\n(standard input):2\nf:1\n(standard input):0\n"));
    let padded = format!("{:>19}:\ta\n", 1);
    assert_eq!(run_piped(&mut folder.command("-Tn a"), b"a\n"), printed(padded));
    let closed = "vfgrep: (standard input): Bad file descriptor\n";
    assert_eq!(folder.shell("$vfgrep a <&-"), ran("", closed, 2));
    assert_eq!(folder.shell("$vfgrep a f - <&-"), ran("f:a\n", closed, 2));
}

#[test]
fn discarded_output_does_not_cut_the_writer_off() {
    let folder = Folder::with(numbered_lines(200_000));
    let script = "{ cat f; echo $? >&2; } | $vfgrep line > /dev/null";
    assert_eq!(folder.shell(script), ran("", "0\n", 0));
}

#[test]
fn an_endless_stream_is_left_when_the_answer_is_known() {
    let folder = Folder::with("y\n");
    let rows = [("-q y", ""), ("-m1 y", "y\n"), ("-l y", "(standard input)\n"), ("-q y f -", "")];
    for (arguments, expected) in rows {
        assert_eq!(folder.shell(&format!("yes | $vfgrep {arguments}")), printed(expected));
    }
}

#[test]
fn lines_of_a_live_stream_come_out_as_they_go_in() {
    let folder = Folder::new();
    for line in ["--line-buffered -n a", "-n a"] {
        let mut command = folder.command(line);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        for expected in ["1:a", "3:a"] {
            stdin.write_all(b"a\nb\n").unwrap();
            assert_eq!(lines.next().unwrap().unwrap(), expected);
        }
        drop(stdin);
        assert!(child.wait().unwrap().success());
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_error_at_the_close_of_the_output_is_an_error() {
    if !crate::common::works("strace -o /dev/null true") {
        return;
    }
    let folder = Folder::with("a\n");
    let strace = "strace -f -o /dev/null -P $PWD/out -e trace=close -e inject=close:error=EDQUOT";
    for arguments in ["a f", "-c a f f", "--json a f", "--help"] {
        let result = folder.shell(&format!(": > out; {strace} $vfgrep {arguments} > out"));
        assert_eq!(result, ran("", "vfgrep: write error: Disk quota exceeded\n", 2), "{arguments}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_interrupted_read_or_write_is_tried_again() {
    if !crate::common::works("strace -o /dev/null true") {
        return;
    }
    let calls = "read,pread64,write";
    let strace = format!(
        "strace -f -o /dev/null -P $PWD/f -P $PWD/fifo -P $PWD/out \
         -e trace={calls} -e inject={calls}:error=EINTR:when=1+2"
    );
    for form in [Form::Plain, Form::Gzip, VF] {
        let folder = Folder::with(form.store(numbered_lines(30_000)));
        assert_eq!(folder.shell("mkfifo fifo; : > out"), printed(""));
        for (before, input) in [("", "f"), ("", "< f"), ("cat f > fifo &", "fifo")] {
            let script = format!("{before} {strace} $vfgrep -c 7$ {input} > out && cat out");
            assert_eq!(folder.shell(&script), printed("3000\n"), "{input} in {form:?}");
        }
    }
}

/// Two connected ends, of which the second does not block.
fn non_blocking_pair() -> (UnixStream, OwnedFd) {
    let (ours, theirs) = UnixStream::pair().unwrap();
    theirs.set_nonblocking(true).unwrap();
    (ours, theirs.into())
}

/// Time for the command to find that it has to wait. If it is slower, a test only checks less.
fn let_it_wait() {
    std::thread::sleep(std::time::Duration::from_millis(150));
}

#[test]
fn input_that_does_not_block_is_waited_for() {
    let folder = Folder::with("a\nb\n");
    let rows = FORMS.map(|form| ("a", form.store("a\nb\n")));
    for (arguments, input) in rows.into_iter().chain([("-f - f", b"x\na\n".to_vec())]) {
        let (mut ours, theirs) = non_blocking_pair();
        let mut command = folder.command(arguments);
        let child = command.stdin(theirs).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        for half in input.chunks(input.len().div_ceil(2)) {
            let_it_wait();
            ours.write_all(half).unwrap();
        }
        ours.shutdown(Shutdown::Write).unwrap();
        assert_eq!(Ran::from(child.unwrap().wait_with_output().unwrap()), printed("a\n"));
    }
}

#[test]
fn output_that_does_not_block_is_waited_for() {
    let text = numbered_lines(200_000);
    let folder = Folder::with(&text);
    let (mut ours, theirs) = non_blocking_pair();
    let mut child = folder.command("line f").stdout(theirs).spawn().unwrap();
    let_it_wait();
    let mut output = String::new();
    ours.read_to_string(&mut output).unwrap();
    assert!(child.wait().unwrap().success() && output == text);
}

#[test]
fn no_name_can_steer_or_reorder_a_terminal() {
    let folder = Folder::new();
    folder.write("d/\u{202e}\x1b", archive_of(&[("\u{2066}m".as_bytes(), b"x\n")]));
    let shown = r"d/\xe2\x80\xae\x1b:\xe2\x81\xa6m";
    assert_eq!(on_terminal(folder.command("-r x d")), format!("{shown}:x\r\n"));
    assert_eq!(folder.run("-rl x d"), printed("d/\u{202e}\x1b:\u{2066}m\n"));
    for arguments in ["x \u{202e}", "-f \u{202e}"] {
        let script = format!("{} {arguments} 2>&1", crate::common::VFGREP);
        let message = on_terminal(folder.program("/bin/sh", &["-c".into(), script.into()]));
        assert_eq!(message, "vfgrep: \\xe2\\x80\\xae: No such file or directory\r\n");
        assert_eq!(
            folder.run(arguments).stderr,
            "vfgrep: <e2><80><ae>: No such file or directory\n"
        );
    }
}

#[test]
fn lines_of_a_live_archive_come_out_and_can_end_the_search() {
    let folder = Folder::new();
    for form in [Form::Gzip, VF] {
        let mut command = folder.command("-m2 -n a");
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        for expected in ["1:a", "3:a"] {
            stdin.write_all(&form.store("a\nb\n")).unwrap();
            assert_eq!(lines.next().unwrap().unwrap(), expected, "{form:?}");
        }
        assert!(child.wait().unwrap().success());
    }
}
