//! The files that a batch has read and written, which its outputs must not replace.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::error::{Cause, Result};
use super::identity::Identity;
use super::input::Input;

/// Stands for one call of a batch, such as the extraction of one archive.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Call(usize);

#[derive(Default)]
pub(super) struct Ledger(Mutex<Entries>);

#[derive(Default)]
struct Entries {
    inputs: HashSet<Identity>,
    /// Each file or link that was written, and the call that wrote it.
    outputs: HashMap<Identity, Call>,
    calls: usize,
    /// The calls that have replaced one of their own files with another.
    replacers: Vec<Call>,
}

impl Ledger {
    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn begin_call(&self) -> Call {
        let mut entries = self.entries();
        entries.calls += 1;
        Call(entries.calls)
    }

    /// Notes the file, and the link that leads to it if its path is one.
    pub fn add_input(&self, input: &Input) {
        let link = input.path().and_then(|path| fs::symlink_metadata(path).ok());
        self.entries().inputs.extend(link.iter().chain([input.metadata()]).map(Identity::from));
    }

    /// Lets `call` replace `file`, though it is an input, as if it had written it.
    pub fn hand_over(&self, file: Identity, call: Call) {
        self.entries().outputs.entry(file).or_insert(call);
    }

    /// Notes that `call` has written `file`, in the place of the file `replaced` if there was one.
    pub fn add_output(&self, file: Identity, replaced: Option<Identity>, call: Call) {
        let mut entries = self.entries();
        let is_own = replaced.is_some_and(|old| entries.outputs.get(&old) == Some(&call));
        if is_own && !entries.replacers.contains(&call) {
            entries.replacers.push(call);
        }
        entries.outputs.insert(file, call);
    }

    pub fn was_written_by(&self, file: Identity, call: Call) -> bool {
        self.entries().outputs.get(&file) == Some(&call)
    }

    /// Whether `call` has written two files under one name, so that the first is not on disk.
    pub fn replaced_its_own(&self, call: Call) -> bool {
        self.entries().replacers.contains(&call)
    }

    /// Fails if `call` must leave `file` as it is, whatever the options say.
    ///
    /// A call may replace what it wrote itself: as in tar, the last member of a name counts.
    pub fn check_expendable(&self, file: Identity, call: Call) -> Result<()> {
        let entries = self.entries();
        match entries.outputs.get(&file) {
            Some(&writer) if writer == call => Ok(()),
            Some(_) => Err(Cause::IsOutput.into()),
            None if entries.inputs.contains(&file) => Err(Cause::IsInput.into()),
            None => Ok(()),
        }
    }
}
