//! The lines of whatever files have had one name.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::sync::Arc;

use super::opened::{Identity, Opened};
use super::rotated::Rotated;
use super::seen::Seen;
use super::tail::{Filled, Tail};
use super::text::Reader;
use super::watch::Watch;
use crate::archive::Growing;
use crate::error::Result;

/// So many files that have lost the name are still read, in case more is written to them.
const MAX_RETIRED: usize = 4;

/// Keeps a tail for each file that has had the name, since a program may go on writing to a file
/// that was renamed.
pub(crate) struct Name {
    /// What the watch knows it by.
    number: usize,
    reader: Reader,
    /// The files that are being read, oldest first. The last is the latest to have the name.
    tails: Vec<Tail>,
    rotated: Rotated,
    watch: Arc<Watch>,
    seen: Seen,
    /// Why the name could not be opened the last time, so that this is reported once.
    failure: Option<ErrorKind>,
}

impl Name {
    /// Nothing is opened yet.
    pub fn new(number: usize, reader: Reader, watch: Arc<Watch>, seen: Seen) -> Self {
        let rotated = Rotated::new(&reader.path);
        watch.add_name(number, &reader.path);
        watch.add_name(number, &rotated.base());
        Self { number, reader, tails: Vec::new(), rotated, watch, seen, failure: None }
    }

    /// Opens the file that has the name now, to give all of it even if another name has it too.
    pub fn open(&mut self) -> Option<Arc<File>> {
        let tail = self.start(Opened::new(&self.reader.path).ok()?, false);
        self.tails.push(tail);
        self.tails.last().map(|tail| tail.opened.file.clone())
    }

    /// Goes on at byte `offset` of the file that was [opened](Self::open), where a line starts after
    /// `text_len` bytes of text. That is in an `archive`, or else in plain text.
    pub fn skip_to(
        &mut self,
        offset: u64,
        text_len: u64,
        archive: Option<Growing>,
    ) -> io::Result<()> {
        self.tails[0].skip_to(&self.reader, offset, text_len, archive)
    }

    /// Whether the oldest file has been read far past byte `len`, or has been let go.
    pub fn is_well_past(&self, len: u64) -> bool {
        /// More than is ever read ahead of the lines that have been given.
        const MARGIN: u64 = 16 << 20;
        self.tails.first().is_none_or(|tail| tail.offset > len + MARGIN)
    }

    /// Whether no file has the name, and no more is expected of those that had it.
    pub fn is_gone(&self) -> bool {
        let is_done = |tail: &Tail| tail.is_finished() && tail.text.lines().is_empty();
        self.failure == Some(ErrorKind::NotFound) && self.tails.iter().all(is_done)
    }

    /// See [`Follower::next_lines`](super::Follower::next_lines).
    pub fn next_lines(&mut self) -> Result<Option<Vec<u8>>> {
        self.look_at_name()?;
        let mut has_dropped = false;
        loop {
            while !self.fill()? {}
            let terminator = self.reader.terminator;
            match self.tails.iter_mut().find_map(|tail| tail.take_lines(terminator)) {
                Some(lines) if lines.is_empty() => {}
                None if !std::mem::replace(&mut has_dropped, true) && self.drop_finished() => {}
                lines => return Ok(lines),
            }
        }
    }

    /// Starts on the file that has the name, if that has changed.
    fn look_at_name(&mut self) -> io::Result<()> {
        let current = self.tails.last().map(|tail| tail.opened.identity);
        if fs::metadata(&self.reader.path).is_ok_and(|found| Some(Identity::of(&found)) == current)
        {
            self.failure = None;
            return Ok(());
        }
        let opened = match Opened::new(&self.reader.path) {
            Ok(opened) => opened,
            Err(error) => {
                let is_news = self.failure.replace(error.kind()) != Some(error.kind());
                return if is_news && error.kind() != ErrorKind::NotFound {
                    Err(error)
                } else {
                    Ok(())
                };
            }
        };
        self.failure = None;
        // A file may be given back the name that it had.
        let tail = match self.tails.iter().position(|tail| tail.opened.identity == opened.identity)
        {
            Some(at) => self.tails.remove(at),
            None if self.seen.is_being_read(opened.identity) => return Ok(()),
            None => self.start(opened, true),
        };
        current.into_iter().for_each(|current| self.rotated.note(current));
        self.tails.push(tail);
        Ok(())
    }

    fn start(&self, opened: Opened, may_repeat: bool) -> Tail {
        self.watch.add_file(self.number, &opened.file);
        let reading = self.seen.begin(&self.reader.path, opened.identity, may_repeat);
        Tail::new(opened, &self.reader, reading)
    }

    /// Has every tail read on to a whole line, if there is one. Returns `false` if it has to be done
    /// again, because the tails have changed.
    fn fill(&mut self) -> Result<bool> {
        if let Some(current) = self.tails.last().filter(|tail| tail.offset == 0) {
            let mut missed = self.rotated.missed_before(&current.opened);
            missed.retain(|opened| !self.seen.is_being_read(opened.identity));
            let missed: Vec<_> =
                missed.into_iter().map(|opened| self.start(opened, true)).collect();
            let at = self.tails.len() - 1;
            self.tails.splice(at..at, missed);
        }
        // The older files are read last, so that no line of theirs comes after a later one.
        for at in (0..self.tails.len()).rev() {
            if self.tails[at].fill()? == Filled::Truncated {
                self.restart(at);
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Reads a truncated file from its start again, after the rest of any copy that was made of it.
    fn restart(&mut self, at: usize) {
        let again = self.start(self.tails[at].opened.clone(), false);
        let has_name = at + 1 == self.tails.len();
        let tail = &mut self.tails[at];
        tail.move_to(has_name.then(|| self.rotated.copy(|copy| tail.agrees_with(copy))).flatten());
        self.tails.insert(at + 1, again);
    }

    /// Lets go of the files that have lost the name and that no more is expected of. Returns whether
    /// there were any that have lost it.
    fn drop_finished(&mut self) -> bool {
        let retired = self.tails.len().saturating_sub(self.failure.is_none().into());
        for at in (0..retired).rev() {
            let tail = &mut self.tails[at];
            let is_over = at + MAX_RETIRED < retired || tail.is_finished();
            if is_over || tail.is_quiet() {
                tail.text.end_line();
            }
            if is_over && tail.text.lines().is_empty() {
                self.rotated.note(self.tails.remove(at).opened.identity);
            }
        }
        retired > 0
    }
}

impl Drop for Name {
    fn drop(&mut self) {
        self.watch.remove(self.number);
    }
}
