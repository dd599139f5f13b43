//! `vf cat --follow`.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread;

use vfgrep::files::{Batch, Destination, Output};
use vfgrep::follow::{Follower, can_follow};
use vfgrep::{Flow, Line, Query, SearchOptions, Searcher, Sink};

use super::Args;
use super::part::Cutter;
use crate::failure::{About, Failure, Result};
use crate::operands::is_standard;

/// Whether `path` is a file that can be followed, or may become one. Anything else is printed once.
pub fn is_fit(path: &Path) -> bool {
    let holds_text = || File::open(path).is_ok_and(|file| can_follow(&file, path).unwrap_or(false));
    !is_standard(path)
        && match path.metadata() {
            Ok(metadata) => metadata.is_file() && holds_text(),
            Err(error) => error.kind() == ErrorKind::NotFound,
        }
}

/// A name that is followed. Reading it gives the lines that have arrived.
struct Followed {
    path: PathBuf,
    follower: Follower,
    unread: Cursor<Vec<u8>>,
}

impl Followed {
    /// The next lines that have arrived. Failures on the way are reported.
    fn next_lines(&mut self) -> Option<Vec<u8>> {
        loop {
            match self.follower.next_lines().about(&self.path) {
                Ok(lines) => return lines,
                Err(failure) => failure.report(),
            }
        }
    }

    /// Prints the lines that have arrived, from where `args` say to start.
    fn print_backlog(&mut self, args: &Args, output: &mut Output) -> Result<()> {
        let mut cutter = Cutter::new(args.part(), output);
        if args.times.has_range() {
            let mut options = SearchOptions::default();
            options.time = Some(args.times.options());
            let searcher = Searcher::new(&Query::new("", &Default::default())?, &options);
            let mut printer = Printer { cutter: &mut cutter, outcome: Ok(()) };
            searcher.reader(self, &mut printer)?;
            printer.outcome?;
        } else {
            std::iter::from_fn(|| self.next_lines()).try_for_each(|lines| cutter.put(&lines))?;
        }
        cutter.finish()
    }

    fn print_arrivals(mut self, output: &Mutex<Output>) -> Result<()> {
        loop {
            let Some(lines) = self.next_lines() else {
                self.follower.wait();
                continue;
            };
            let mut output = output.lock().unwrap_or_else(PoisonError::into_inner);
            output.write_all(&lines)?;
            output.flush()?;
        }
    }
}

impl Read for Followed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unread.position() == self.unread.get_ref().len() as u64 {
            self.unread = Cursor::new(self.next_lines().unwrap_or_default());
        }
        self.unread.read(buffer)
    }
}

struct Printer<'a, 'o> {
    cutter: &'a mut Cutter<&'o mut Output>,
    outcome: Result<()>,
}

impl Sink for Printer<'_, '_> {
    fn line(&mut self, line: &Line) -> Flow {
        self.outcome = self.cutter.put(line.text).and_then(|()| self.cutter.put(b"\n"));
        if self.outcome.is_ok() { Flow::Continue } else { Flow::Stop }
    }
}

/// Prints what each of `paths` holds, and then all lines as they arrive. Returns only if there are
/// no paths, or printing fails.
pub fn run(args: &Args, batch: &Batch, paths: Vec<PathBuf>) -> Result<()> {
    if paths.is_empty() {
        return Ok(());
    }
    let mut output = batch.create(Destination::Stdout, &[])?;
    let mut files = Vec::new();
    for path in paths {
        if !path.exists() {
            Failure::new("no such file yet; waiting for it").about(&path).warn();
        }
        let follower = Follower::new(&path, b'\n');
        let mut file = Followed { path, follower, unread: Cursor::default() };
        file.print_backlog(args, &mut output).about(&file.path)?;
        output.flush()?;
        files.push(file);
    }
    let output = Arc::new(Mutex::new(output));
    let (outcomes, first_outcome) = mpsc::channel();
    for file in files {
        let output = output.clone();
        let outcomes = outcomes.clone();
        thread::Builder::new().spawn(move || outcomes.send(file.print_arrivals(&output)))?;
    }
    drop(outcomes);
    first_outcome.recv().unwrap_or(Ok(()))
}
