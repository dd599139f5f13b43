//! Searching a pipe, a terminal or a device, whose next bytes may be long in coming.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read};
use std::mem;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::time::{Duration, Instant};

use vfgrep::{Error, Flow, Line, Searcher, Sink, Summary};

use crate::report::Report;
use crate::shared::streams::Blocking;

/// The sink, shared between the search that fills it and the reader that flushes it.
struct Shared<'a, 'r, S>(&'a RefCell<&'r mut S>);

impl<S: Sink> Sink for Shared<'_, '_, S> {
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

/// How long one read waits for more. A writer that keeps up then fills whole buffers, which are
/// searched in parallel; the lines of one that does not are delayed by no more than this.
const PATIENCE: Duration = Duration::from_millis(5);

/// Reads `file`, and sees that nothing which has been found is held back while input is awaited.
///
/// The library hands out all that it holds after a read that is short or interrupted. `idle` then
/// writes that out.
struct Watched<'a, F> {
    file: &'a File,
    idle: F,
    /// Whether the last read was reported as interrupted, so that the next may wait without end.
    stalled: bool,
    /// A terminal can be read past its end, so the end is remembered.
    ended: bool,
    /// An error that came after some bytes of a read, and is kept for the next.
    error: Option<io::Error>,
}

/// Whether a read of `file` would return at once, now or within `wait`.
fn is_readable(file: &File, wait: Duration) -> bool {
    let mut request = libc::pollfd { fd: file.as_raw_fd(), events: libc::POLLIN, revents: 0 };
    // SAFETY: the pointer is to exactly one request.
    unsafe { libc::poll(&mut request, 1, wait.as_millis() as libc::c_int) > 0 }
}

impl<F: FnMut()> Read for Watched<'_, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.error.take().map_or(Ok(()), Err)?;
        if self.ended || buffer.is_empty() {
            return Ok(0);
        }
        let stalled = mem::take(&mut self.stalled);
        if !is_readable(self.file, Duration::ZERO) {
            (self.idle)();
            if !stalled && !is_readable(self.file, PATIENCE) {
                self.stalled = true;
                return Err(io::ErrorKind::Interrupted.into());
            }
        }
        let mut filled = Blocking(self.file).read(buffer)?;
        self.ended = filled == 0;
        let deadline = Instant::now() + PATIENCE;
        while !self.ended
            && filled < buffer.len()
            && let Some(wait) = deadline.checked_duration_since(Instant::now())
        {
            if !is_readable(self.file, Duration::ZERO) {
                (self.idle)();
                if !is_readable(self.file, wait) {
                    break;
                }
            }
            match Blocking(self.file).read(&mut buffer[filled..]) {
                Ok(0) => self.ended = true,
                Ok(len) => filled += len,
                Err(error) => {
                    self.error = Some(error);
                    break;
                }
            }
        }
        Ok(filled)
    }
}

/// Searches `file`, which was opened from `path`, and writes out what has been found whenever more
/// has to be waited for. Returns whether there may be more to read.
pub fn search(searcher: &Searcher, file: &File, path: &Path, report: &mut Report) -> bool {
    search_into(searcher, file, path, report, |report| report.channel.flush())
}

/// As [`search`], for any sink. `flush` passes on what the sink holds.
pub fn search_into<S: Sink>(
    searcher: &Searcher,
    file: &File,
    path: &Path,
    sink: &mut S,
    flush: fn(&mut S),
) -> bool {
    let sink = RefCell::new(sink);
    let idle = || flush(&mut sink.borrow_mut());
    let mut reader = Watched { file, idle, stalled: false, ended: false, error: None };
    if let Err(error) = searcher.named_reader(&mut reader, path, &mut Shared(&sink)) {
        // The command's sinks report damage, and never give it back.
        let _ = sink.borrow_mut().damage(error);
    }
    !reader.ended
}
