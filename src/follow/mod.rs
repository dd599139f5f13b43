//! Following a name: the lines of a plain file or an archive, as they arrive and across rotations.
//!
//! A `tail` reads one open file. The [`Follower`] keeps a tail for each file that has had the name,
//! since a program may go on writing to a file that was renamed, and catches up from the `rotated`
//! files if it has fallen behind. Between arrivals it sleeps on a `watch`.

mod rotated;
mod tail;
mod text;
mod watch;

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::archive::{Source, ends_with_members, read_up_to};
use crate::error::Result;
use crate::input::{Format, SNIFF_LEN, sniff_named};
use rotated::{Identity, Opened, Rotated};
use tail::{Filled, Tail};
use watch::Watch;

/// So many files that have lost the name are still read, in case more is written to them.
const MAX_RETIRED: usize = 4;

/// Whether `file`, called `name`, holds what a [`Follower`] reads: plain text, or an archive of
/// unnamed text.
pub fn can_follow(file: &File, name: impl AsRef<Path>) -> Result<bool> {
    let mut start = [0; SNIFF_LEN];
    let len = read_up_to(file, &mut start, 0)?;
    Ok(match sniff_named(&start[..len], name.as_ref().as_os_str().as_encoded_bytes()) {
        Format::Plain => true,
        Format::Archive => !ends_with_members(Source { bytes: file, len: file.metadata()?.len() }),
        _ => false,
    })
}

/// Gives the lines of whatever file has a name, from its start, and each line once.
///
/// The file need not exist yet, and may be renamed, replaced or truncated.
///
/// ```
/// use vfgrep::follow::Follower;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("app.log");
/// let mut follower = Follower::new(&path, b'\n');
/// assert_eq!(follower.next_lines()?, None);
/// std::fs::write(&path, "started\nstopp")?;
/// follower.wait();
/// assert_eq!(follower.next_lines()?, Some(b"started\n".to_vec()));
/// # Ok::<(), vfgrep::Error>(())
/// ```
pub struct Follower {
    path: PathBuf,
    terminator: u8,
    /// The files that are being read, oldest first. The last is the latest to have the name.
    tails: Vec<Tail>,
    rotated: Rotated,
    watch: Watch,
    /// Why the name could not be opened the last time, so that this is reported once.
    failure: Option<ErrorKind>,
}

impl Follower {
    /// Follows `path`, whose lines end with `terminator`. Nothing is read yet.
    pub fn new(path: impl AsRef<Path>, terminator: u8) -> Self {
        let path = path.as_ref().to_path_buf();
        let watch = Watch::new(&path);
        let rotated = Rotated::new(&path);
        Self { path, terminator, tails: Vec::new(), rotated, watch, failure: None }
    }

    /// Some more whole lines, or `None` if all that have arrived have been given. It does not wait.
    ///
    /// An error tells of damage or of a file that cannot be read. Following goes on after it.
    pub fn next_lines(&mut self) -> Result<Option<Vec<u8>>> {
        self.watch.clear();
        self.look_at_name()?;
        while !self.fill()? {}
        let lines = self.tails.iter_mut().find_map(Tail::take_lines);
        if lines.is_none() {
            self.drop_finished();
        }
        Ok(lines.or_else(|| self.tails.iter_mut().find_map(Tail::take_lines)))
    }

    /// Sleeps until more may have arrived, and for a second at most.
    pub fn wait(&mut self) {
        self.watch.wait();
    }

    /// Starts on the file that has the name, if that has changed.
    fn look_at_name(&mut self) -> io::Result<()> {
        let current = self.tails.last().map(Tail::identity);
        if fs::metadata(&self.path).is_ok_and(|found| Some(Identity::of(&found)) == current) {
            return Ok(());
        }
        let opened = match Opened::new(&self.path) {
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
        if let Some(current) = current {
            self.rotated.note(current);
        }
        // A file may be given back the name that it had.
        let tail = match self.tails.iter().position(|tail| tail.identity() == opened.identity) {
            Some(at) => self.tails.remove(at),
            None => self.start(opened),
        };
        self.tails.push(tail);
        Ok(())
    }

    fn start(&self, opened: Opened) -> Tail {
        self.watch.add(&opened.file);
        Tail::new(opened, self.terminator)
    }

    /// Has every tail read on to a whole line, if there is one. Returns `false` if it has to be done
    /// again, because the tails have changed.
    fn fill(&mut self) -> Result<bool> {
        if let Some(current) = self.tails.last().filter(|tail| tail.is_at_start()) {
            let missed = self.rotated.missed_before(current.opened());
            let missed: Vec<_> = missed.into_iter().map(|opened| self.start(opened)).collect();
            let at = self.tails.len() - 1;
            self.tails.splice(at..at, missed);
        }
        // The older files are read last, so that no line of theirs comes after a later one.
        for at in (0..self.tails.len()).rev() {
            if self.tails[at].fill()? == Filled::Truncated {
                self.restart(at)?;
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Reads a truncated file from its start again, after the rest of any copy that was made of it.
    fn restart(&mut self, at: usize) -> io::Result<()> {
        let has_name = at + 1 == self.tails.len();
        let tail = &mut self.tails[at];
        let copy = has_name.then(|| self.rotated.copy(|file| tail.agrees_with(file))).flatten();
        let again = tail.move_to(copy)?;
        self.tails.insert(at + 1, Tail::new(again, self.terminator));
        Ok(())
    }

    /// Lets go of the files that have lost the name and that no more is expected of.
    fn drop_finished(&mut self) {
        let retired = self.tails.len().saturating_sub(1);
        self.tails[..retired].iter_mut().for_each(Tail::end_line_if_quiet);
        for at in (0..retired).rev() {
            let tail = &mut self.tails[at];
            if at + MAX_RETIRED < retired || tail.is_finished() {
                tail.end_line();
                if !tail.has_lines() {
                    self.tails.remove(at);
                }
            }
        }
    }
}

impl std::fmt::Debug for Follower {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Follower").field("path", &self.path).finish_non_exhaustive()
    }
}
