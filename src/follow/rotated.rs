//! The files that a log is rotated to: `NAME.1`, `NAME.2` and so on, the newest first.
//!
//! A follower that has fallen behind finds there the lines that the name no longer leads to.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use super::opened::{Identity, Opened};

/// So many rotated files are looked at, and remembered.
const MAX_FILES: usize = 64;
/// While the files are being renamed, a number may be missing. So many in a row end the series.
const MAX_MISSING: usize = 3;

/// The system follows no more symbolic links in a row than this.
const MAX_LINKS: usize = 40;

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

    /// The name that is rotated: the one that any symbolic links lead to, whether it exists or not.
    pub fn base(&self) -> PathBuf {
        let target = |link: &PathBuf| Some(link.with_file_name("").join(link.read_link().ok()?));
        std::iter::successors(Some(self.path.clone()), target)
            .take(MAX_LINKS)
            .last()
            .unwrap_or_default()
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
        let base = self.base();
        // Files move to higher numbers, so in this order one may be met twice, but none is missed.
        for number in 0..MAX_FILES {
            match Opened::new(&base.with_added_extension(number.to_string())) {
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
            None => drop(missed.pop_if(|newest| newest.is_copy_of(current))),
        }
        missed.iter().for_each(|opened| self.note(opened.identity));
        missed
    }

    /// The copy of a file that has been truncated, if there is one that `agrees` with all that was
    /// read of the file.
    pub fn copy(&mut self, agrees: impl Fn(&Opened) -> bool) -> Option<Opened> {
        let mut unknown = self.unknown();
        let agreeing = unknown.iter().position(agrees);
        // If lines were read that came after the copy was made, the copy is too short to agree.
        let at = agreeing.or_else(|| unknown.iter().position(|opened| opened.len() > 0))?;
        self.note(unknown[at].identity);
        agreeing.map(|at| unknown.swap_remove(at))
    }
}
