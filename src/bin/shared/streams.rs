//! The standard streams, which another process may have made non-blocking, and whose last error
//! may come only when they are closed.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};

use vfgrep::files::Blocking;

/// Standard output, without the standard library's lock and line buffer.
pub fn stdout() -> Blocking<BorrowedFd<'static>> {
    // SAFETY: Rust's start-up leaves descriptor 1 open, and only `close_stdout` ends its use.
    Blocking(unsafe { BorrowedFd::borrow_raw(libc::STDOUT_FILENO) })
}

/// Standard input as a file. It shares its position with whoever else has it open.
pub fn stdin() -> io::Result<File> {
    io::stdin().as_fd().try_clone_to_owned().map(File::from)
}

/// Standard error, without the standard library's lock.
pub fn stderr() -> Blocking<BorrowedFd<'static>> {
    // SAFETY: Rust's start-up leaves descriptor 2 open, and nothing closes it.
    Blocking(unsafe { BorrowedFd::borrow_raw(libc::STDERR_FILENO) })
}

/// Raises the limit on open files as far as it goes.
pub fn allow_many_files() {
    /// macOS refuses a higher limit than this, whatever it gives as the hard one.
    const ALWAYS_ALLOWED: libc::rlim_t = 10_240;
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: each pointer is to one record. A call that fails changes nothing.
    unsafe {
        libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit);
        for rlim_cur in [limit.rlim_max.min(ALWAYS_ALLOWED), limit.rlim_max] {
            if rlim_cur > limit.rlim_cur {
                libc::setrlimit(libc::RLIMIT_NOFILE, &libc::rlimit { rlim_cur, ..limit });
            }
        }
    }
}

/// Whether standard output is a pipe that nobody reads any more.
pub fn has_lost_reader() -> bool {
    let mut request = libc::pollfd { fd: libc::STDOUT_FILENO, events: libc::POLLOUT, revents: 0 };
    // SAFETY: the pointer is to exactly one request.
    unsafe { libc::poll(&mut request, 1, 0) };
    request.revents & (libc::POLLERR | libc::POLLHUP) != 0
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
