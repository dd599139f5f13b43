//! Work on a thread of its own, while the caller waits without the GIL and heeds Ctrl-C.
//!
//! That thread never enters Python: it asks the caller for remote bytes. So a job can be dropped
//! at any time, even as the interpreter exits, and a failed fetch raises its own exception.

use std::io;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded, unbounded};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

/// How long a signal may wait for its handler.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

enum Message<I, T> {
    Item(I),
    /// The job waits until the caller has taken all that came before.
    Pause(Sender<()>),
    /// The job wants this range of the file with this number.
    Fetch(usize, Range<u64>, Sender<Vec<u8>>),
    Done(thread::Result<T>),
}

/// What a job gives: items of type `I`, and then a `T`.
pub enum Output<I, T> {
    Items(Vec<I>),
    Done(T),
}

/// The caller's end of a job. Dropping it stops the job at its next read or item.
pub struct Job<I, T> {
    messages: Receiver<Message<I, T>>,
    /// A message that came after items, and waits until those have been handed out.
    deferred: Option<Message<I, T>>,
    /// For each file that the job reads, `fetch(start, end) -> bytes` if it is remote.
    fetch: Vec<Option<Py<PyAny>>>,
    stopped: Arc<AtomicBool>,
}

/// The working thread's end of a job.
pub struct Link<I, T> {
    messages: Sender<Message<I, T>>,
    stopped: Arc<AtomicBool>,
}

impl<I: Send + 'static, T: Send + 'static> Job<I, T> {
    pub fn start(
        fetch: Vec<Option<Py<PyAny>>>,
        work: impl FnOnce(Arc<Link<I, T>>) -> T + Send + 'static,
    ) -> PyResult<Self> {
        let (sender, messages) = unbounded();
        let stopped = Arc::<AtomicBool>::default();
        let link = Arc::new(Link { messages: sender, stopped: stopped.clone() });
        thread::Builder::new().name("vfgrep".into()).spawn(move || {
            let result = catch_unwind(AssertUnwindSafe(|| work(link.clone())));
            // If the job was dropped, nobody wants the result.
            let _ = link.messages.send(Message::Done(result));
        })?;
        Ok(Self { messages, deferred: None, fetch, stopped })
    }

    /// Waits for items, and gives all that there are; or for the end.
    pub fn next(&mut self, py: Python) -> PyResult<Output<I, T>> {
        let mut items = Vec::new();
        loop {
            let message = match self.deferred.take().or_else(|| self.messages.try_recv().ok()) {
                Some(message) => message,
                None if items.is_empty() => self.receive(py)?,
                None => return Ok(Output::Items(items)),
            };
            match message {
                Message::Item(item) => items.push(item),
                Message::Pause(reply) => {
                    let _ = reply.send(());
                    if !items.is_empty() {
                        return Ok(Output::Items(items));
                    }
                }
                message if !items.is_empty() => {
                    self.deferred = Some(message);
                    return Ok(Output::Items(items));
                }
                Message::Fetch(file, range, reply) => {
                    if let Some(Some(fetch)) = self.fetch.get(file) {
                        let _ = reply.send(call_fetch(fetch.bind(py), range)?);
                    }
                }
                Message::Done(result) => {
                    return Ok(Output::Done(result.unwrap_or_else(|panic| resume_unwind(panic))));
                }
            }
        }
    }

    fn receive(&self, py: Python) -> PyResult<Message<I, T>> {
        let messages = &self.messages;
        loop {
            py.check_signals()?;
            match py.detach(|| messages.recv_timeout(SIGNAL_INTERVAL)) {
                Ok(message) => return Ok(message),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("the job has ended"));
                }
            }
        }
    }
}

impl<T: Send + 'static> Job<(), T> {
    /// Waits for the end of a job that has no items.
    pub fn wait(mut self, py: Python) -> PyResult<T> {
        loop {
            if let Output::Done(result) = self.next(py)? {
                return Ok(result);
            }
        }
    }
}

impl<I, T> Drop for Job<I, T> {
    /// Dropping the receiver discards what is queued, which wakes a thread that awaits a reply.
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::Relaxed);
    }
}

pub fn call_fetch(fetch: &Bound<PyAny>, range: Range<u64>) -> PyResult<Vec<u8>> {
    let bytes: PyBackedBytes = fetch.call1((range.start, range.end))?.extract()?;
    Ok(fetch.py().detach(|| bytes.to_vec()))
}

fn stopped() -> io::Error {
    io::Error::other("the job was stopped")
}

impl<I, T> Link<I, T> {
    /// Fails once the job has been dropped, as do all the other methods.
    pub fn check(&self) -> io::Result<()> {
        if self.stopped.load(Ordering::Relaxed) { Err(stopped()) } else { Ok(()) }
    }

    pub fn send(&self, item: I) -> io::Result<()> {
        self.messages.send(Message::Item(item)).map_err(|_| stopped())
    }

    /// Waits until the caller has taken all the items so far.
    pub fn pause(&self) -> io::Result<()> {
        self.ask(Message::Pause)
    }

    pub fn fetch(&self, file: usize, range: Range<u64>) -> io::Result<Vec<u8>> {
        self.ask(|reply| Message::Fetch(file, range, reply))
    }

    fn ask<R>(&self, message: impl FnOnce(Sender<R>) -> Message<I, T>) -> io::Result<R> {
        let (sender, reply) = bounded(1);
        self.messages.send(message(sender)).map_err(|_| stopped())?;
        reply.recv().map_err(|_| stopped())
    }
}
