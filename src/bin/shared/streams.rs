//! The standard streams, which another process may have made non-blocking, and whose last error
//! may come only when they are closed.

use std::io;
use std::os::fd::BorrowedFd;

pub use super::blocking::Blocking;

/// Standard output, without the standard library's lock and line buffer.
pub fn stdout() -> Blocking<BorrowedFd<'static>> {
    // SAFETY: Rust's start-up leaves descriptor 1 open, and only `close_stdout` ends its use.
    Blocking(unsafe { BorrowedFd::borrow_raw(libc::STDOUT_FILENO) })
}

/// Standard error, without the standard library's lock.
pub fn stderr() -> Blocking<BorrowedFd<'static>> {
    // SAFETY: Rust's start-up leaves descriptor 2 open, and nothing closes it.
    Blocking(unsafe { BorrowedFd::borrow_raw(libc::STDERR_FILENO) })
}

/// Closes standard output. NFS and disk quotas may report a failed write only here.
///
/// Call it once, as the process ends: nothing may write to standard output afterwards.
pub fn close_stdout() -> io::Result<()> {
    // SAFETY: no `File` owns descriptor 1, so nothing closes it a second time.
    if unsafe { libc::close(libc::STDOUT_FILENO) } == 0 {
        return Ok(());
    }
    let error = io::Error::last_os_error();
    // If the descriptor was never open, then every write to it has already failed.
    if error.raw_os_error() == Some(libc::EBADF) { Ok(()) } else { Err(error) }
}
