//! Failures, each reported as one line that names a file and a cause, and the exit status.

use std::fmt::Display;
use std::io;
use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use vfgrep::Loss;
use vfgrep::files::{self, Cause};

use crate::shared::names::printable;
use crate::shared::streams;
use crate::terminal::{self, escape, escape_path};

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
        self.file.get_or_insert_with(|| escape_path(file.as_ref()));
        self
    }

    /// Puts `context` before the cause.
    pub fn after(self, context: &str) -> Self {
        Self { cause: format!("{context}: {}", self.cause), ..self }
    }

    /// Prints the failure, and makes the exit status say so.
    pub fn report(self) {
        if self.broken_pipe {
            crate::process::die_of(libc::SIGPIPE);
        }
        FAILED.store(true, Ordering::Relaxed);
        self.warn();
    }

    /// Prints the failure, and leaves the exit status as it is.
    pub fn warn(self) {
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
        error.downcast::<files::Error>().map(Self::from).unwrap_or_else(|error| Self {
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

impl From<files::Error> for Failure {
    /// Adds the advice that only the command can give, since it names flags.
    fn from(error: files::Error) -> Self {
        let path = error.path().to_owned();
        let failure = match error.into_cause() {
            Cause::Failed(error) => error.into(),
            Cause::Lost(loss) => Self::new(describe(&loss)),
            cause @ Cause::Exists => Self::new(format!("{cause}; -f replaces it")),
            cause @ Cause::IsTerminal => Self::new(format!("{cause}; see `vf --help`")),
            Cause::NoOutputName(why) => Self::new(format!("{why}; name the output with -o or -c")),
            cause => Self::new(cause),
        };
        failure.about(path)
    }
}

/// Ranges are written as `vf cat --bytes` takes them.
fn describe(loss: &Loss) -> String {
    let named = |word, name: &Option<Vec<u8>>| {
        name.as_ref().map(|name| format!(" {word} {}", escape(name))).unwrap_or_default()
    };
    match loss {
        Loss::Text { member, start, end: Some(end), .. } => {
            format!("lost bytes {start}:{end}{}", named("of", member))
        }
        Loss::Text { member, start, .. } => {
            format!("lost any bytes{} from {start} on", named("of", member))
        }
        Loss::Members { after, count: Some(count), .. } => {
            let plural = if *count == 1 { "" } else { "s" };
            format!("lost {count} whole member{plural}{}", named("after", after))
        }
        Loss::Members { after, .. } => format!("may have lost members{}", named("after", after)),
        _ => "lost part of its text".into(),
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

/// Closes standard output, which may be what fails, and gives the exit status.
pub fn finish() -> ExitCode {
    if !FAILED.load(Ordering::Relaxed) {
        report_if_failed(streams::close_stdout().about("standard output"));
    }
    if FAILED.load(Ordering::Relaxed) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}
