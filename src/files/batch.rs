//! What the calls of one command share: their options, their observer and the files in play.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::error::{Error, Result};
use super::input::Input;
use super::interruption::Interruption;
use super::ledger::Ledger;
use super::temporary::Temporaries;

/// What a [`Batch`] may do to files that exist. Start from `default()` and set what differs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Replace files that were there before the batch. A symbolic link is replaced, not followed.
    pub overwrite: bool,
    /// Remove each input once all that it holds is on disk and has been checked. An input that has
    /// changed meanwhile stays.
    pub remove_inputs: bool,
    /// Add each archive to the end of its file, if that exists. A new file has its name from the
    /// start. No input can be removed.
    pub append: bool,
    /// When a file that is appended to is renamed or removed, go on in a new file of its name.
    pub follow_name: bool,
}

/// A pass over some input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// An archive is being made.
    Compressing,
    /// The inputs are being read again, to be compared with the archive before they are removed.
    Checking,
    /// An archive is being decoded.
    Extracting,
}

/// Hears what a [`Batch`] does. Every method has a default.
#[expect(unused_variables, reason = "the names document the methods")]
pub trait Observer: Send + Sync {
    /// A stage begins, which will read `total` bytes if that is known. A stage that writes to a
    /// terminal is not announced, since a progress bar would spoil its text.
    fn stage(&self, stage: Stage, subject: &Path, total: Option<u64>) {}

    /// So many more bytes of input have been read, perhaps by another thread.
    fn progress(&self, bytes: u64) {}

    /// An output or an extracted member is complete, and has `len` bytes.
    fn written(&self, path: &Path, len: u64) {}

    /// Something is amiss but no byte is lost: for example, a file could not be given its mode.
    fn warning(&self, error: Error) {}

    /// A part of the work failed and the rest can go on: a member is refused, a device is left out,
    /// salvage has met damage. Return `Ok` to go on, or the error to stop, as the default does.
    fn failure(&self, error: Error) -> Result<(), Error> {
        Err(error)
    }
}

struct Unobserved;

impl Observer for Unobserved {}

/// A series of file operations that must not destroy each other's inputs or outputs.
///
/// Clones share one batch. Use a new batch for work that may replace what an earlier one wrote.
#[derive(Clone)]
pub struct Batch(Arc<Shared>);

struct Shared {
    options: Options,
    observer: Box<dyn Observer>,
    ledger: Ledger,
    temporaries: Temporaries,
    interruption: Interruption,
}

impl Batch {
    /// A batch in which each call stops at its first failure, and warnings go unheard.
    pub fn new(options: Options) -> Self {
        Self::with_observer(options, Unobserved)
    }

    /// A batch that reports to `observer`.
    pub fn with_observer(options: Options, observer: impl Observer + 'static) -> Self {
        Self(Arc::new(Shared {
            options,
            observer: Box::new(observer),
            ledger: Ledger::default(),
            temporaries: Temporaries::default(),
            interruption: Interruption::default(),
        }))
    }

    /// Keeps every output from replacing `input`, under any of its names. Each call does this for
    /// its own inputs; use it first for those that a later call will read.
    pub fn protect(&self, input: &Input) {
        self.ledger().add_input(input);
    }

    /// Removes the batch's unfinished files now, and makes its calls fail when they next read or
    /// start a file.
    ///
    /// It neither waits nor allocates, so a signal handler may call it. A file that another thread
    /// is creating at that very moment is removed by that thread, if the process lives on.
    pub fn cancel(&self) {
        self.temporaries().cancel();
    }

    /// Asks the call that is running to write out the text that it holds and return. It is `false`,
    /// and nothing happens, unless that call is [`compress_live`](Self::compress_live), or
    /// [`compress`](Self::compress) from standard input to a stream. The latter leaves its archive
    /// without an end, and fails as cancelled.
    ///
    /// It neither waits nor allocates, so a signal handler may call it.
    pub fn interrupt(&self) -> bool {
        self.interruption().ask()
    }

    pub(super) fn interruption(&self) -> &Interruption {
        &self.0.interruption
    }

    pub(super) fn options(&self) -> &Options {
        &self.0.options
    }

    pub(super) fn observer(&self) -> &dyn Observer {
        &*self.0.observer
    }

    pub(super) fn ledger(&self) -> &Ledger {
        &self.0.ledger
    }

    pub(super) fn temporaries(&self) -> &Temporaries {
        &self.0.temporaries
    }
}

impl fmt::Debug for Batch {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Batch").field("options", self.options()).finish_non_exhaustive()
    }
}
