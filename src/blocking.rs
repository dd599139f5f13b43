//! Reading and writing a descriptor that another process may have made non-blocking.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::mem::ManuallyDrop;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd};
use std::time::Duration;

/// Reads or writes a descriptor as if it were blocking and no signal ever came. It has no buffer.
///
/// The non-blocking flag is shared with every process that has the descriptor, so it is left set.
#[derive(Debug)]
pub struct Blocking<F>(pub F);

impl<F: AsFd> Blocking<F> {
    /// Repeats `transfer` until it neither is interrupted nor has to wait for `event`.
    fn retry(
        &self,
        event: libc::c_short,
        mut transfer: impl FnMut(&File) -> io::Result<usize>,
    ) -> io::Result<usize> {
        let descriptor = self.0.as_fd();
        // SAFETY: the descriptor is borrowed for all of this call, and the file never closes it.
        let file = ManuallyDrop::new(unsafe { File::from_raw_fd(descriptor.as_raw_fd()) });
        loop {
            match transfer(&file) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => wait(descriptor, event)?,
                outcome => return outcome,
            }
        }
    }
}

/// Whether a read of `file` would return at once, now or within `wait`.
pub(crate) fn is_readable_within(file: &File, wait: Duration) -> bool {
    let mut request = libc::pollfd { fd: file.as_raw_fd(), events: libc::POLLIN, revents: 0 };
    let millis = wait.as_micros().div_ceil(1000).try_into().unwrap_or(libc::c_int::MAX);
    // SAFETY: the pointer is to exactly one request.
    match unsafe { libc::poll(&mut request, 1, millis) } {
        // If `poll` cannot be used, the read will wait, or tell what is wrong.
        ..0 => io::Error::last_os_error().kind() != ErrorKind::Interrupted,
        ready => ready > 0,
    }
}

/// Sleeps until `descriptor` is ready for `event`, or a signal comes.
fn wait(descriptor: BorrowedFd, event: libc::c_short) -> io::Result<()> {
    let mut request = libc::pollfd { fd: descriptor.as_raw_fd(), events: event, revents: 0 };
    // SAFETY: the pointer is to exactly one request.
    if unsafe { libc::poll(&mut request, 1, -1) } >= 0 {
        return Ok(());
    }
    let error = io::Error::last_os_error();
    if error.kind() == ErrorKind::Interrupted { Ok(()) } else { Err(error) }
}

impl<F: AsFd> Read for Blocking<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.retry(libc::POLLIN, |mut file| file.read(buffer))
    }
}

impl<F: AsFd> Write for Blocking<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.retry(libc::POLLOUT, |mut file| file.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
