//! The lock by which the writers of one archive take turns.
//!
//! It is an advisory lock on two bytes far past the end of any file. `flock` is not used, since
//! programs that inherit one open file would share it, and a script may hold it around us.

use std::ffi::c_int;
use std::io;
use std::os::fd::AsRawFd;

use super::descriptor::Descriptor;

/// The byte that a process locks. That lock ends with the process, but its threads share it.
const PROCESS_BYTE: libc::off_t = libc::off_t::MAX - 2;
/// The byte that an open file locks, which keeps the threads of one process apart. An inherited
/// file is never locked so, for that lock would outlive a writer that is killed.
#[cfg(target_os = "linux")]
const FILE_BYTE: libc::off_t = PROCESS_BYTE + 1;

/// Waits until no other writer holds the lock. A file system without locks is written without.
pub(super) fn acquire(file: &Descriptor) {
    parts(file).into_iter().for_each(|part| set(file, part, libc::F_WRLCK as _));
}

pub(super) fn release(file: &Descriptor) {
    parts(file).into_iter().rev().for_each(|part| set(file, part, libc::F_UNLCK as _));
}

/// The command, the first byte and the length of each lock that is taken, in order.
fn parts(file: &Descriptor) -> Vec<(c_int, libc::off_t, libc::off_t)> {
    match file {
        #[cfg(target_os = "linux")]
        Descriptor::Owned(_) => {
            vec![(libc::F_OFD_SETLKW, FILE_BYTE, 1), (libc::F_SETLKW, PROCESS_BYTE, 1)]
        }
        _ => vec![(libc::F_SETLKW, PROCESS_BYTE, 2)],
    }
}

fn set(file: &Descriptor, part: (c_int, libc::off_t, libc::off_t), kind: libc::c_short) {
    let (command, start, len) = part;
    // SAFETY: the structure is only numbers, for which zeros are valid.
    let mut range: libc::flock = unsafe { std::mem::zeroed() };
    range.l_type = kind;
    range.l_whence = libc::SEEK_SET as _;
    range.l_start = start;
    range.l_len = len;
    // SAFETY: the descriptor is open, and these commands only read the structure.
    while unsafe { libc::fcntl(file.as_raw_fd(), command, &raw const range) } == -1 {
        // The kernel may see a deadlock where different threads hold and await two files' locks.
        if !matches!(io::Error::last_os_error().raw_os_error(), Some(libc::EINTR | libc::EDEADLK)) {
            return;
        }
        std::thread::yield_now();
    }
}
