//! What the library's file handling reports, shown to the user.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use vfgrep::files::{Batch, Destination, Error, Observer, Options, Output, Stage};

use crate::failure::{Failure, Result};
use crate::terminal::{self, escape_path};

/// How much is shown besides failures and warnings.
#[derive(Clone, Copy, Default)]
pub struct Reporting {
    /// A progress bar, if standard error is a terminal.
    pub progress: bool,
    /// A line for each file that is written.
    pub files: bool,
}

impl Reporting {
    /// A batch that reports so, and whose unfinished files a fatal signal removes.
    pub fn batch(self, options: Options) -> Batch {
        let batch = Batch::with_observer(options, Reporter { shown: self, work: Mutex::default() });
        crate::process::clean_up_on_signal(&batch);
        batch
    }
}

/// A batch for a command that makes no file, and its standard output.
pub fn printing_batch() -> Result<(Batch, Output)> {
    let batch = Reporting::default().batch(Options::default());
    let output = batch.create(Destination::Stdout, &[])?;
    Ok((batch, output))
}

struct Reporter {
    shown: Reporting,
    work: Mutex<Work>,
}

/// What is being done to the current input.
#[derive(Default)]
struct Work {
    stage: Option<Stage>,
    subject: PathBuf,
    /// The bytes that were read to be compressed.
    compressed: u64,
}

impl Reporter {
    fn work(&self) -> MutexGuard<'_, Work> {
        self.work.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for Reporter {
    fn stage(&self, stage: Stage, subject: &Path, total: Option<u64>) {
        let mut work = self.work();
        work.stage = Some(stage);
        work.subject = subject.into();
        if stage != Stage::Checking {
            work.compressed = 0;
        }
        let verb = match stage {
            Stage::Compressing => "compressing",
            Stage::Checking => "checking",
            _ => "decompressing",
        };
        if self.shown.progress {
            terminal::show_progress(verb, subject, total);
        }
    }

    fn progress(&self, bytes: u64) {
        terminal::advance_progress(bytes);
        let mut work = self.work();
        if work.stage == Some(Stage::Compressing) {
            work.compressed += bytes;
        }
    }

    fn written(&self, path: &Path, len: u64) {
        if !self.shown.files {
            return;
        }
        let work = self.work();
        let source = match work.stage {
            Some(_) if work.subject != path => format!("{} -> ", escape_path(&work.subject)),
            _ => String::new(),
        };
        let share = match work.compressed {
            0 => String::new(),
            read => format!(", {:.1}% of {read}", 100.0 * len as f64 / read as f64),
        };
        terminal::print_message(&format!("{source}{}: {len} bytes{share}\n", escape_path(path)));
    }

    fn warning(&self, error: Error) {
        Failure::from(error).warn();
    }

    fn failure(&self, error: Error) -> Result<(), Error> {
        Failure::from(error).report();
        Ok(())
    }
}
