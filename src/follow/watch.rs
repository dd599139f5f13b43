//! Sleeping until a file or its folder changes.
//!
//! Linux tells of changes through inotify. It tells nothing of those made on another machine, or to
//! a folder higher up, so even there a sleep ends after a second. Elsewhere sleeps are short.

use std::os::fd::{AsRawFd, OwnedFd};
use std::path::Path;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

const WATCHED_SLEEP: Timespec = Timespec { tv_sec: 1, tv_nsec: 0 };
const UNWATCHED_SLEEP: Duration = Duration::from_millis(100);

/// Holds the descriptor that changes are read from, if the system gives one.
pub(super) struct Watch(Option<OwnedFd>);

#[cfg(target_os = "linux")]
impl Watch {
    /// Watches for files that get the name `path`.
    pub fn new(path: &Path) -> Self {
        use rustix::fs::inotify::{CreateFlags, WatchFlags, add_watch, init};

        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let changes = init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK).ok();
        if let Some(changes) = &changes {
            let arrivals = WatchFlags::CREATE | WatchFlags::MOVED_TO;
            let _ = add_watch(changes, folder.unwrap_or(Path::new(".")), arrivals);
        }
        Self(changes)
    }

    /// Watches for writes to `file`, whatever name it has by now.
    pub fn add(&self, file: &impl AsRawFd) {
        use rustix::fs::inotify::{WatchFlags, add_watch};

        if let Some(changes) = &self.0 {
            let path = format!("/proc/self/fd/{}", file.as_raw_fd());
            let _ = add_watch(changes, path, WatchFlags::MODIFY);
        }
    }
}

#[cfg(not(target_os = "linux"))]
impl Watch {
    pub fn new(_path: &Path) -> Self {
        Self(None)
    }

    pub fn add(&self, _file: &impl AsRawFd) {}
}

impl Watch {
    /// Forgets the changes so far. Call it before looking at the files.
    pub fn clear(&self) {
        let Some(changes) = &self.0 else { return };
        let mut events = [0; 4096];
        let _ = rustix::io::read(changes, &mut events);
    }

    pub fn wait(&self) {
        match &self.0 {
            Some(changes) => {
                let _ = poll(&mut [PollFd::new(changes, PollFlags::IN)], Some(&WATCHED_SLEEP));
            }
            None => std::thread::sleep(UNWATCHED_SLEEP),
        }
    }
}
