//! Files under temporary names, which an error or a signal removes.

use std::ffi::{OsStr, OsString, c_int};
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::{io, mem, ptr, thread};

use rustix::fs::{self, AtFlags, Mode, OFlags};
use rustix::io::Errno;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXCPU};
use signal_hook::iterator::Signals;

use super::folder::Folder;
use crate::failure::{Failure, Result};

/// Every temporary name. It is locked while one is made, so that none escapes [`die_of`].
static LIVE: Mutex<Vec<(Folder, OsString)>> = Mutex::new(Vec::new());

fn live() -> MutexGuard<'static, Vec<(Folder, OsString)>> {
    LIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every temporary file, and ends the process as `signal` would have.
pub fn die_of(signal: c_int) -> ! {
    let live = live();
    for (folder, name) in &*live {
        let _ = fs::unlinkat(folder, name, AtFlags::empty());
    }
    let _ = signal_hook::low_level::emulate_default_handler(signal);
    std::process::exit(128 + signal)
}

fn is_ignored(signal: c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

fn watch_signals() -> io::Result<()> {
    static WATCHING: OnceLock<()> = OnceLock::new();
    if WATCHING.set(()).is_ok() {
        // What `nohup` or a shell has set to be ignored stays so.
        let fatal = [SIGINT, SIGTERM, SIGHUP, SIGXCPU];
        let mut signals = Signals::new(fatal.into_iter().filter(|&signal| !is_ignored(signal)))?;
        thread::Builder::new()
            .spawn(move || signals.forever().next().map(|signal| die_of(signal)))?;
    }
    Ok(())
}

pub(super) fn exists_already() -> Failure {
    Failure::new("already exists; -f replaces it")
}

/// A temporary name in a folder.
pub(super) struct Temporary {
    pub folder: Folder,
    pub name: OsString,
}

impl Temporary {
    /// `make` creates something under the name that it is given, and fails if that exists.
    pub fn new<T>(
        folder: &Folder,
        make: impl FnOnce(&OsStr) -> Result<T, Errno>,
    ) -> Result<(Self, T)> {
        watch_signals()?;
        let name = OsString::from(format!(".vf-{:016x}.tmp", RandomState::new().hash_one(())));
        let mut live = live();
        let made = make(&name)?;
        live.push((folder.clone(), name.clone()));
        Ok((Self { folder: folder.clone(), name }, made))
    }

    /// An empty file that only its owner can read.
    pub fn file(folder: &Folder) -> Result<(Self, File)> {
        let flags = OFlags::RDWR | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        Self::new(folder, |name| {
            fs::openat(folder, name, flags, Mode::RUSR | Mode::WUSR).map(File::from)
        })
    }

    /// Gives it its final name, in one step.
    pub fn rename(self, name: &OsStr, replace: bool) -> Result<()> {
        let folder = &self.folder;
        if !replace {
            #[cfg(any(target_os = "linux", target_vendor = "apple"))]
            match fs::renameat_with(folder, &self.name, folder, name, fs::RenameFlags::NOREPLACE) {
                Err(Errno::EXIST) => return Err(exists_already()),
                // Not every file system has the flag.
                Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => {}
                outcome => return Ok(outcome?),
            }
            if folder.stat(name)?.is_some() {
                return Err(exists_already());
            }
        }
        Ok(fs::renameat(folder, &self.name, folder, name)?)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        // Needed even after a rename, which does nothing between two links to one file.
        let _ = fs::unlinkat(&self.folder, &self.name, AtFlags::empty());
        live().retain(|(_, name)| *name != self.name);
    }
}
