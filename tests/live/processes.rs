//! Processes that run until they are stopped, and waiting for what they do.

use std::fs;
use std::io::Write;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use vfgrep::Archive;

use crate::support::Scratch;

/// Waits until `condition` holds. The limit is only there to end a test that has failed.
#[track_caller]
pub fn eventually(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(30), "it never happened");
        sleep(Duration::from_millis(2));
    }
}

/// The text of the archive `name`, if it is whole.
pub fn whole_text(scratch: &Scratch, name: &str) -> Option<Vec<u8>> {
    let archive = Archive::from_bytes(fs::read(scratch.path(name)).ok()?).ok()?;
    archive.verify(1).ok()?;
    archive.text().ok()?.to_vec().ok()
}

/// Waits until the archive `name` is whole and holds `text`.
#[track_caller]
pub fn await_text(scratch: &Scratch, name: &str, text: &[u8]) {
    eventually(|| whole_text(scratch, name).is_some_and(|found| found == text));
}

/// A process that is killed when this is dropped.
pub struct Running(pub Child);

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let heed_signals = || {
            for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
                // SAFETY: restoring a signal's default installs no code.
                unsafe { libc::signal(signal, libc::SIG_DFL) };
            }
            Ok(())
        };
        // SAFETY: the closure calls only `signal`, which is safe after a fork.
        unsafe { command.pre_exec(heed_signals) };
        Self(command.stdin(Stdio::piped()).spawn().unwrap())
    }

    /// `vf` with `args`, whose output is appended to the file `name`.
    pub fn appending(scratch: &Scratch, args: &str, name: &str) -> Self {
        let file = fs::File::options().append(true).create(true).open(scratch.path(name)).unwrap();
        Self::start(scratch.command(args).stdout(file))
    }

    pub fn send(&mut self, text: &[u8]) {
        self.0.stdin.as_mut().unwrap().write_all(text).unwrap();
    }

    /// Sends `signal`, and checks that the process dies of it.
    #[track_caller]
    pub fn stop(mut self, signal: i32) {
        // Its input stays open, so that only the signal can end it.
        let _input = self.0.stdin.take();
        // SAFETY: the call takes only numbers, and the process has not been waited for.
        unsafe { libc::kill(self.0.id() as libc::pid_t, signal) };
        assert_eq!(self.0.wait().unwrap().signal(), Some(signal));
    }

    /// Ends its input, and checks that it then succeeds.
    #[track_caller]
    pub fn finish(mut self) {
        assert!(self.0.wait().unwrap().success());
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// `vfgrep` with `args`, which are split at spaces.
pub fn vfgrep(scratch: &Scratch, args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_vfgrep"));
    command.args(args.split_whitespace()).current_dir(scratch.path(""));
    command
}
