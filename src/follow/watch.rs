//! Sleeping until a file or its folder changes.
//!
//! Linux tells of changes through inotify. It tells nothing of those made on another machine, or to
//! a folder higher up, so even there every name is looked at once a second. Elsewhere that is done
//! ten times a second.

use std::collections::{BTreeSet, HashMap};
use std::os::fd::{AsRawFd, OwnedFd};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

/// Watches files and folders for any number of names, which it knows by number.
pub(crate) struct Watch {
    /// The descriptor that changes are read from, if the system gives one.
    changes: Option<OwnedFd>,
    /// For each thing that is watched, the names that it matters to.
    names: Mutex<HashMap<i32, BTreeSet<usize>>>,
}

/// What has changed.
#[derive(Default)]
pub(crate) struct Changes {
    pub names: BTreeSet<usize>,
    /// Whether a folder has a new entry.
    pub has_arrivals: bool,
}

impl Watch {
    pub fn new() -> Self {
        #[cfg(target_os = "linux")]
        let changes = {
            use rustix::fs::inotify::{CreateFlags, init};
            init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK).ok()
        };
        #[cfg(not(target_os = "linux"))]
        let changes = None;
        Self { changes, names: Mutex::default() }
    }

    /// How often every name has to be looked at.
    pub fn interval(&self) -> Duration {
        Duration::from_millis(if self.changes.is_some() { 1000 } else { 100 })
    }

    /// Watches for files that get the name `path`.
    pub fn add_name(&self, name: usize, path: &Path) {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        self.add(name, folder.unwrap_or(Path::new(".")), true);
    }

    /// Watches for writes to `file`, whatever name it has by now.
    pub fn add_file(&self, name: usize, file: &impl AsRawFd) {
        self.add(name, Path::new(&format!("/proc/self/fd/{}", file.as_raw_fd())), false);
    }

    fn names(&self) -> MutexGuard<'_, HashMap<i32, BTreeSet<usize>>> {
        self.names.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Forgets a name that is no longer followed.
    pub fn remove(&self, name: usize) {
        self.names().values_mut().for_each(|names| _ = names.remove(&name));
    }

    /// Sleeps until something has changed, and for `limit` at most.
    pub fn wait(&self, limit: Duration) {
        match &self.changes {
            Some(changes) => {
                let limit = Timespec::try_from(limit).unwrap_or_default();
                let _ = poll(&mut [PollFd::new(changes, PollFlags::IN)], Some(&limit));
            }
            None => std::thread::sleep(limit),
        }
    }
}

#[cfg(target_os = "linux")]
impl Watch {
    fn add(&self, name: usize, path: &Path, is_folder: bool) {
        use rustix::fs::inotify::{WatchFlags, add_watch};

        let flags =
            if is_folder { WatchFlags::CREATE | WatchFlags::MOVED_TO } else { WatchFlags::MODIFY };
        if let Some(Ok(watched)) =
            self.changes.as_ref().map(|changes| add_watch(changes, path, flags))
        {
            self.names().entry(watched).or_default().insert(name);
        }
    }

    /// The changes since the last call. Call it before looking at the files.
    pub fn take(&self) -> Changes {
        use rustix::fs::inotify::{ReadFlags, Reader};

        /// Writers must not be able to keep this from returning.
        const MAX_EVENTS: usize = 1 << 14;
        let mut found = Changes::default();
        let Some(changes) = &self.changes else { return found };
        let mut buffer = [std::mem::MaybeUninit::uninit(); 4096];
        let mut reader = Reader::new(changes, &mut buffer);
        let mut names = self.names();
        for _ in 0..MAX_EVENTS {
            let Ok(event) = reader.next() else { break };
            found.names.extend(names.get(&event.wd()).into_iter().flatten());
            found.has_arrivals |=
                event.events().intersects(ReadFlags::CREATE | ReadFlags::MOVED_TO);
            if event.events().contains(ReadFlags::IGNORED) {
                names.remove(&event.wd());
            }
        }
        found
    }
}

#[cfg(not(target_os = "linux"))]
impl Watch {
    fn add(&self, _name: usize, _path: &Path, _is_folder: bool) {}

    pub fn take(&self) -> Changes {
        Changes::default()
    }
}
