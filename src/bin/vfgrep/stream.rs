//! Searching a pipe, a terminal or a device, whose next bytes may be long in coming.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsRawFd;

use vfgrep::{Error, Flow, Line, Searcher, Sink, Summary};

use crate::report::Report;
use crate::shared::streams::Blocking;

/// The report, shared between the search that fills it and the reader that flushes it.
struct Shared<'a, 'r, 's>(&'a RefCell<&'r mut Report<'s>>);

impl Sink for Shared<'_, '_, '_> {
    fn begin(&mut self, member: Option<&[u8]>) -> Flow {
        self.0.borrow_mut().begin(member)
    }

    fn line(&mut self, line: &Line) -> Flow {
        self.0.borrow_mut().line(line)
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        self.0.borrow_mut().end(summary)
    }

    fn damage(&mut self, error: Error) -> vfgrep::Result<()> {
        self.0.borrow_mut().damage(error)
    }

    fn warning(&mut self, message: &str) {
        self.0.borrow_mut().warning(message);
    }
}

/// Reads `file`, and calls `idle` before any read that has to wait.
struct Watched<'a, F> {
    file: &'a File,
    idle: F,
    /// A terminal can be read past its end, so the end is remembered.
    ended: bool,
}

/// Whether a read of `file` would return at once.
fn is_readable(file: &File) -> bool {
    let mut request = libc::pollfd { fd: file.as_raw_fd(), events: libc::POLLIN, revents: 0 };
    // SAFETY: the pointer is to exactly one request.
    unsafe { libc::poll(&mut request, 1, 0) > 0 }
}

impl<F: FnMut()> Read for Watched<'_, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.ended || buffer.is_empty() {
            return Ok(0);
        }
        if !is_readable(self.file) {
            (self.idle)();
        }
        let len = Blocking(self.file).read(buffer)?;
        self.ended = len == 0;
        Ok(len)
    }
}

/// Searches `file`, writing out what has been found whenever more has to be waited for.
/// Returns whether there may be more to read.
pub fn search(searcher: &Searcher, file: &File, report: &mut Report) -> bool {
    let report = RefCell::new(report);
    let mut reader = Watched { file, idle: || report.borrow_mut().channel.flush(), ended: false };
    if let Err(error) = searcher.reader(&mut reader, &mut Shared(&report)) {
        report.borrow_mut().fail_with(error);
    }
    !reader.ended
}
