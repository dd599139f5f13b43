//! Files under temporary names, which an error or a cancellation removes.

use std::ffi::{CStr, CString, OsStr};
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::os::unix::ffi::OsStringExt;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::{io, iter};

use rustix::fs::{self, AtFlags, Mode, OFlags};
use rustix::io::Errno;

use super::error::{Cause, Result};
use super::folder::Folder;

/// The temporary names of a batch, kept so that a signal handler can walk them.
#[derive(Default)]
pub(super) struct Temporaries {
    cancelled: AtomicBool,
    first: Arc<Slot>,
}

/// Room for one temporary name. Slots are reused, and the list of them only grows.
#[derive(Default)]
struct Slot {
    taken: AtomicBool,
    /// Its owner locks it only before the file is made and after the file has gone. So a signal
    /// handler that finds it locked has nothing to remove, and need not wait.
    name: Mutex<Option<(Folder, CString)>>,
    next: OnceLock<Arc<Slot>>,
}

impl Slot {
    fn set(&self, name: Option<(Folder, CString)>) {
        *self.name.lock().unwrap_or_else(PoisonError::into_inner) = name;
    }
}

impl Temporaries {
    pub fn cancel(&self) {
        self.cancelled.store(true, SeqCst);
        for slot in iter::successors(Some(&self.first), |slot| slot.next.get()) {
            if let Ok(Some((folder, name))) = slot.name.try_lock().as_deref() {
                let _ = fs::unlinkat(folder, name.as_c_str(), AtFlags::empty());
            }
        }
    }

    pub fn check_not_cancelled(&self) -> Result<()> {
        if self.cancelled.load(SeqCst) { Err(Cause::Cancelled.into()) } else { Ok(()) }
    }

    fn take_slot(&self) -> Arc<Slot> {
        let mut slot = &self.first;
        while slot.taken.swap(true, SeqCst) {
            slot = slot.next.get_or_init(Arc::default);
        }
        slot.clone()
    }

    /// `make` creates something under the name that it is given, and fails if that exists.
    pub fn create<T>(
        &self,
        folder: &Folder,
        make: impl FnOnce(&CStr) -> Result<T, Errno>,
    ) -> Result<(Temporary, T)> {
        let name = format!(".vf-{:016x}.tmp", RandomState::new().hash_one(()));
        let name = folder.locate(name.as_ref()).into_os_string().into_vec();
        let name = CString::new(name).map_err(io::Error::from)?;
        let temporary = Temporary { folder: folder.clone(), name, slot: self.take_slot() };
        temporary.slot.set(Some((folder.clone(), temporary.name.clone())));
        let made = make(&temporary.name).map_err(io::Error::from)?;
        self.check_not_cancelled()?;
        Ok((temporary, made))
    }

    /// An empty file with `mode`, less what the umask takes away.
    pub fn create_file(&self, folder: &Folder, mode: Mode) -> Result<(Temporary, File)> {
        let flags = OFlags::RDWR | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        self.create(folder, |name| fs::openat(folder, name, flags, mode).map(File::from))
    }
}

/// A temporary name in a folder. Dropping it removes what has the name.
pub(super) struct Temporary {
    pub folder: Folder,
    /// As [`Folder::locate`] gives it.
    pub name: CString,
    slot: Arc<Slot>,
}

impl Temporary {
    /// Gives it its final name in one step, which fails if that is taken and not to be replaced.
    pub fn rename(self, name: &OsStr, replace: bool) -> Result<()> {
        let folder = &self.folder;
        let old = self.name.as_c_str();
        let new = &folder.locate(name);
        let settle = |outcome| match outcome {
            Err(Errno::EXIST) => Err(Cause::Exists.into()),
            outcome => Ok(outcome.map_err(io::Error::from)?),
        };
        if !replace {
            #[cfg(any(target_os = "linux", target_vendor = "apple"))]
            match fs::renameat_with(folder, old, folder, new, fs::RenameFlags::NOREPLACE) {
                // Not every file system has the flag.
                Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => {}
                outcome => return settle(outcome),
            }
            // Making a link fails too if the name is taken, but not every file system has links.
            if fs::linkat(folder, old, folder, new, AtFlags::empty()).is_ok() {
                return Ok(());
            }
            if folder.stat(name)?.is_some() {
                return Err(Cause::Exists.into());
            }
        }
        settle(fs::renameat(folder, old, folder, new))
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        // Needed even after a rename, which does nothing between two links to one file.
        let _ = fs::unlinkat(&self.folder, self.name.as_c_str(), AtFlags::empty());
        self.slot.set(None);
        self.slot.taken.store(false, SeqCst);
    }
}
