//! The files that a log is rotated to: `NAME.1`, `NAME.2` and so on, the newest first.
//!
//! A follower that has fallen behind finds there the lines that the name no longer leads to.

use std::collections::VecDeque;
use std::fs::{self, File, Metadata};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::tail::{MARK_LEN, holds};
use crate::archive::read_up_to;

/// So many rotated files are looked at, and remembered.
const MAX_FILES: usize = 64;
/// While the files are being renamed, a number may be missing. So many in a row end the series.
const MAX_MISSING: usize = 3;

/// What tells one file from another, under any name. A new file may get a deleted one's inode.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Identity {
    device: u64,
    inode: u64,
    born: Option<SystemTime>,
}

impl Identity {
    pub fn of(metadata: &Metadata) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino(), born: metadata.created().ok() }
    }
}

/// A regular file that is open for reading.
pub(super) struct Opened {
    pub file: File,
    pub identity: Identity,
}

impl Opened {
    pub fn new(path: &Path) -> io::Result<Self> {
        let irregular = || io::Error::new(io::ErrorKind::InvalidInput, "not a regular file");
        // A pipe that has taken the name must be neither waited for nor disturbed.
        if !fs::metadata(path)?.is_file() {
            return Err(irregular());
        }
        let flags = libc::O_NONBLOCK | libc::O_NOCTTY;
        let file = File::options().read(true).custom_flags(flags).open(path)?;
        let metadata = file.metadata()?;
        let identity = Identity::of(&metadata);
        if metadata.is_file() { Ok(Self { file, identity }) } else { Err(irregular()) }
    }

    fn len(&self) -> u64 {
        self.file.metadata().map_or(0, |metadata| metadata.len())
    }

    /// Whether it may be a copy of what `original` still holds, going by its last bytes.
    fn is_copy_of(&self, original: &File) -> bool {
        let mut last = [0; MARK_LEN];
        let start = self.len().saturating_sub(MARK_LEN as u64);
        read_up_to(&self.file, &mut last, start)
            .is_ok_and(|len| holds(original, start, &last[..len]))
    }
}

pub(super) struct Rotated {
    path: PathBuf,
    /// The files that were there from the start or have been read, the oldest first.
    known: VecDeque<Identity>,
}

impl Rotated {
    pub fn new(path: &Path) -> Self {
        let mut rotated = Self { path: path.into(), known: VecDeque::new() };
        rotated.unknown().iter().for_each(|opened| rotated.note(opened.identity));
        rotated
    }

    /// Notes that a file needs no catching up on.
    pub fn note(&mut self, identity: Identity) {
        if self.known.len() == MAX_FILES {
            self.known.pop_front();
        }
        self.known.push_back(identity);
    }

    /// The files that are newer than any that is known, the oldest first.
    fn unknown(&self) -> Vec<Opened> {
        let mut found: Vec<Opened> = Vec::new();
        let mut missing = 0;
        // Files move to higher numbers, so in this order one may be met twice, but none is missed.
        for number in 0..MAX_FILES {
            match Opened::new(&self.path.with_added_extension(number.to_string())) {
                Ok(opened) if self.known.contains(&opened.identity) => break,
                Ok(opened) => {
                    missing = 0;
                    found.retain(|earlier| earlier.identity != opened.identity);
                    found.push(opened);
                }
                Err(_) if missing + 1 == MAX_MISSING => break,
                Err(_) => missing += 1,
            }
        }
        found.reverse();
        found
    }

    /// The files that came and went before `current`, of which nothing has been read, got its text.
    pub fn missed_before(&mut self, current: &Opened) -> Vec<Opened> {
        let mut missed = self.unknown();
        match missed.iter().position(|opened| opened.identity == current.identity) {
            Some(at) => missed.truncate(at),
            // The newest may be a copy whose original has yet to be truncated.
            None => drop(missed.pop_if(|newest| newest.is_copy_of(&current.file))),
        }
        missed.iter().for_each(|opened| self.note(opened.identity));
        missed
    }

    /// The copy of a file that has been truncated, if there is one that `agrees` with all that was
    /// read of the file.
    pub fn copy(&mut self, agrees: impl Fn(&File) -> bool) -> Option<Opened> {
        let mut unknown = self.unknown();
        let agreeing = unknown.iter().position(|opened| agrees(&opened.file));
        // If lines were read that came after the copy was made, the copy is too short to agree.
        let at = agreeing.or_else(|| unknown.iter().position(|opened| opened.len() > 0))?;
        self.note(unknown[at].identity);
        agreeing.map(|at| unknown.swap_remove(at))
    }
}
