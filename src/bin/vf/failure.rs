//! Failures, each reported as one line that names a file and a cause, and the exit status.

use std::fmt::Display;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::SIGPIPE;

use crate::shared::names::printable;
use crate::terminal::{self, escape};

pub type Result<T, E = Failure> = std::result::Result<T, E>;

static FAILED: AtomicBool = AtomicBool::new(false);

#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct Failure {
    /// The file that is at fault, once that is known.
    file: Option<String>,
    cause: String,
    /// Nobody reads the output any more, which is no reason for a message.
    broken_pipe: bool,
}

impl Failure {
    pub fn new(cause: impl Display) -> Self {
        Self { file: None, cause: cause.to_string(), broken_pipe: false }
    }

    /// Blames `file`, unless code that was nearer to the fault has blamed another.
    pub fn about(mut self, file: impl AsRef<Path>) -> Self {
        self.file.get_or_insert_with(|| escape(file.as_ref().as_os_str().as_bytes()));
        self
    }

    /// Puts `context` before the cause.
    pub fn after(self, context: &str) -> Self {
        Self { cause: format!("{context}: {}", self.cause), ..self }
    }

    /// For a trip through the library, which `From` undoes.
    pub fn into_io(self) -> io::Error {
        io::Error::other(self)
    }

    /// Prints the failure, and makes the exit status say so.
    pub fn report(self) {
        if self.broken_pipe {
            crate::files::die_of(SIGPIPE);
        }
        FAILED.store(true, Ordering::Relaxed);
        let cause = printable(self.cause.as_bytes());
        terminal::print_message(&match self.file {
            Some(file) => format!("vf: {file}: {cause}\n"),
            None => format!("vf: {cause}\n"),
        });
    }
}

impl From<vfgrep::Error> for Failure {
    fn from(error: vfgrep::Error) -> Self {
        let vfgrep::Error::Io(error) = error else { return Self::new(error) };
        error.downcast().unwrap_or_else(|error: io::Error| Self {
            broken_pipe: error.kind() == io::ErrorKind::BrokenPipe,
            ..Self::new(error.to_string().split(" (os error ").next().unwrap_or_default())
        })
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        vfgrep::Error::from(error).into()
    }
}

impl From<rustix::io::Errno> for Failure {
    fn from(error: rustix::io::Errno) -> Self {
        io::Error::from(error).into()
    }
}

/// [`Failure::about`] for results.
pub trait About<T> {
    fn about(self, file: impl AsRef<Path>) -> Result<T>;
}

impl<T, E: Into<Failure>> About<T> for Result<T, E> {
    fn about(self, file: impl AsRef<Path>) -> Result<T> {
        self.map_err(|error| error.into().about(file))
    }
}

pub fn report_if_failed(outcome: Result<()>) {
    outcome.unwrap_or_else(Failure::report);
}

pub fn exit_code() -> ExitCode {
    if FAILED.load(Ordering::Relaxed) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}
