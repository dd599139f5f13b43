//! Where index files are kept: in a hidden folder beside the files that they describe.
//!
//! Whoever cannot reach those files cannot reach their index either. An index file appears by
//! renaming and its contents never change, so readers take no lock; writers take turns.

use std::collections::HashSet;
use std::fs::{self, File, Metadata, OpenOptions, TryLockError};
use std::io::{self, ErrorKind, Write};
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::error::Result;
use crate::file::IndexFile;

/// The name of the hidden folder.
pub const FOLDER_NAME: &str = ".vfindex";
const LOCK_NAME: &str = "lock";
const INDEX_EXTENSION: &str = "grams";
const DRAFT_EXTENSION: &str = "draft";

/// Who may use a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    mode: u32,
    owner: u32,
    group: u32,
}

impl Access {
    /// That of an existing file.
    #[cfg(unix)]
    pub fn of(metadata: &Metadata) -> Self {
        Self { mode: metadata.mode() & 0o7777, owner: metadata.uid(), group: metadata.gid() }
    }

    /// That of an existing file. Here files inherit it from their folder.
    #[cfg(not(unix))]
    pub fn of(_: &Metadata) -> Self {
        Self { mode: 0, owner: 0, group: 0 }
    }

    /// No more than either allows. If their owners differ, neither may own the result, but only root.
    pub fn and(self, other: Self) -> Self {
        let owner = if self.owner == other.owner { self.owner } else { 0 };
        let both = Self { mode: self.mode & other.mode, owner, ..self };
        if self.group == other.group { both } else { both.in_another_group() }
    }

    /// A user of any group may do only what both this group and all others may.
    fn in_another_group(self) -> Self {
        let anyone = self.mode & (self.mode >> 3) & 0o7;
        Self { mode: self.mode & !0o77 | (anyone * 0o11), ..self }
    }

    /// That of an index of a file with this access. Its owner could read the text to make it.
    fn for_index(self) -> Self {
        Self { mode: self.mode & 0o044 | 0o600, ..self }
    }

    /// Gives `file` this access, or less where the user may not give it away.
    #[cfg(unix)]
    fn apply(self, file: &File) -> io::Result<()> {
        let now = Self::of(&file.metadata()?);
        let set_mode = |mode| file.set_permissions(fs::Permissions::from_mode(mode));
        let regrouped = now.group != self.group;
        if regrouped && now.mode & 0o77 != self.in_another_group().mode & 0o77 {
            set_mode(self.in_another_group().mode)?;
        }
        let in_group = !regrouped || fchown(file, None, Some(self.group)).is_ok();
        let mode = if in_group { self.mode } else { self.in_another_group().mode };
        if Self::of(&file.metadata()?).mode != mode {
            set_mode(mode)?;
        }
        if now.owner != self.owner {
            // Only root can.
            let _ = fchown(file, Some(self.owner), None);
        }
        Ok(())
    }

    #[cfg(not(unix))]
    fn apply(self, _: &File) -> io::Result<()> {
        Ok(())
    }
}

/// Creates a file that only its owner can read.
fn create_private(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    options.mode(0o600);
    options.write(true).create_new(true).open(path)
}

/// Closes a copy of the descriptor of `file`. Each close makes NFS send what it has held back, and
/// report any error of a write, which dropping a `File` would ignore.
fn flush_by_closing(file: &File) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::fd::IntoRawFd;
        unsafe extern "C" {
            fn close(descriptor: std::ffi::c_int) -> std::ffi::c_int;
        }
        // SAFETY: the copy is given up here, so nothing else uses or closes its descriptor.
        if unsafe { close(file.try_clone()?.into_raw_fd()) } != 0 {
            return Err(io::Error::last_os_error());
        }
    }
    Ok(())
}

/// The index of the files in one folder.
#[derive(Clone, Debug)]
pub struct Folder {
    path: PathBuf,
    owner: u32,
    /// Whether users can add files to the folder above, but not replace each other's, as in /tmp.
    in_shared_folder: bool,
}

impl Folder {
    /// The index of the files in `parent`, if there is one. If not, that took one system call.
    pub fn find(parent: &Path) -> Option<Self> {
        let path = parent.join(FOLDER_NAME);
        let owner = Access::of(&fs::symlink_metadata(&path).ok().filter(Metadata::is_dir)?).owner;
        let above = Access::of(&fs::metadata(parent.join(".")).ok()?);
        Some(Self {
            path,
            owner,
            in_shared_folder: above.mode & 0o1000 != 0 && owner != above.owner,
        })
    }

    /// The index of the files in `parent`, which is made if there is none.
    pub fn create(parent: &Path) -> io::Result<Self> {
        let path = parent.join(FOLDER_NAME);
        match fs::create_dir(&path) {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
            Err(_) => {}
            Ok(()) if cfg!(unix) => {
                let above = Access::of(&fs::metadata(parent.join("."))?);
                let others_write = if above.mode & 0o1000 != 0 { 0o1022 } else { 0 };
                let access = Access { mode: above.mode & !others_write | 0o700, ..above };
                // Some file systems have no permissions. Each file is guarded on its own.
                let _ = File::open(&path).and_then(|folder| access.apply(&folder));
            }
            Ok(()) => {}
        }
        Self::find(parent).ok_or_else(|| ErrorKind::NotADirectory.into())
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether its owner could as well have changed a file with this access. Anyone else might have
    /// made an index in order to hide lines of it.
    pub fn speaks_for(&self, access: Access) -> bool {
        !self.in_shared_folder || self.owner == 0 || self.owner == access.owner
    }

    /// Where the index of the text with this identity is, or would be.
    pub fn file_path(&self, identity: u128) -> PathBuf {
        self.path.join(format!("{identity:032x}.{INDEX_EXTENSION}"))
    }

    /// The index of the text with this identity, if there is one.
    pub fn open(&self, identity: u128) -> Result<Option<IndexFile>> {
        let path = self.file_path(identity);
        // Opening a pipe would block, and a link could lead anywhere.
        let open = |metadata: Metadata| metadata.is_file().then(|| File::open(&path)).transpose();
        match fs::symlink_metadata(&path).and_then(open) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            file => file?.map(|file| IndexFile::new(file, identity)).transpose(),
        }
    }

    /// The index files and drafts that are here. Whatever else is here is never touched.
    pub fn files(&self) -> io::Result<Vec<PathBuf>> {
        let mut paths = Vec::new();
        for entry in fs::read_dir(&self.path)? {
            let entry = entry?;
            let path = entry.path();
            let ours = |extension| extension == INDEX_EXTENSION || extension == DRAFT_EXTENSION;
            if path.extension().is_some_and(ours) && entry.file_type()?.is_file() {
                paths.push(path);
            }
        }
        Ok(paths)
    }

    /// Becomes the only writer. `None` if there is another and `wait` is not set, or if the folder
    /// was removed meanwhile. The lock ends with the process, however that ends.
    pub fn lock(&self, wait: bool) -> io::Result<Option<LockedFolder>> {
        let path = self.path.join(LOCK_NAME);
        let opened = match create_private(&path) {
            Ok(lock) => {
                // It is for those who may write here: a mere reader must not hold up a writer.
                let folder = Access::of(&fs::metadata(&self.path)?);
                let _ = Access { mode: (folder.mode & 0o222) * 3, ..folder }.apply(&lock);
                Ok(lock)
            }
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                OpenOptions::new().read(true).write(true).open(&path)
            }
            Err(error) => Err(error),
        };
        let lock = match opened {
            Err(error) if error.kind() == ErrorKind::NotFound && !path.is_symlink() => {
                return Ok(None);
            }
            lock => lock?,
        };
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) if wait => lock.lock()?,
            Err(TryLockError::WouldBlock) => return Ok(None),
            Err(TryLockError::Error(error)) => return Err(error),
        }
        #[cfg(unix)]
        if lock.metadata()?.nlink() == 0 {
            return Ok(None);
        }
        Ok(Some(LockedFolder { folder: self.clone(), _lock: lock }))
    }
}

/// A [`Folder`] that no one else is writing to.
#[derive(Debug)]
pub struct LockedFolder {
    folder: Folder,
    _lock: File,
}

impl LockedFolder {
    /// The folder, for reading.
    pub fn folder(&self) -> &Folder {
        &self.folder
    }

    /// Begins a new index file for the text with this identity.
    pub fn draft(&self, identity: u128) -> io::Result<Draft> {
        let target = self.folder.file_path(identity);
        let path = target.with_extension(DRAFT_EXTENSION);
        // A writer that was killed may have left one.
        let _ = fs::remove_file(&path);
        Ok(Draft { file: create_private(&path)?, path, target })
    }

    /// Gives an existing file what [`Draft::publish`] would.
    pub fn refresh(&self, file: &IndexFile, access: Access, stamp: SystemTime) -> io::Result<()> {
        if file.stamp() != Some(stamp) {
            file.file().set_modified(stamp)?;
        }
        match access.for_index().apply(file.file()) {
            // A file system without permissions would give a new file no other access.
            Err(error) if error.kind() == ErrorKind::Unsupported => Ok(()),
            outcome => outcome,
        }
    }

    /// Removes all but the indexes of the texts in `keep`, and the folder too if none is left.
    /// Returns how many files it removed. One that the user cannot read may describe a text that
    /// the user cannot read either, so it stays.
    pub fn prune(self, keep: impl IntoIterator<Item = u128>) -> io::Result<u64> {
        let keep: HashSet<_> = keep.into_iter().map(|text| self.folder.file_path(text)).collect();
        let mut removed = 0;
        for path in self.folder.files()?.iter().filter(|&path| !keep.contains(path)) {
            if File::open(path).is_err_and(|error| error.kind() == ErrorKind::PermissionDenied) {
                continue;
            }
            fs::remove_file(path)?;
            removed += 1;
        }
        if keep.is_empty() {
            fs::remove_file(self.folder.path.join(LOCK_NAME))?;
            // It stays if someone has put something else in it.
            let _ = fs::remove_dir(&self.folder.path);
        }
        Ok(removed)
    }
}

/// An index file that searches cannot see yet. It is removed if it is dropped.
#[derive(Debug)]
pub struct Draft {
    file: File,
    path: PathBuf,
    target: PathBuf,
}

impl Draft {
    /// Puts the file in its place, readable by no one who lacks `access` to the text.
    ///
    /// It is not flushed to the disk: what a crash spoils is found by its checksums and made anew.
    pub fn publish(self, access: Access, stamp: SystemTime) -> io::Result<()> {
        // NFS sets the time of modification as it takes the data, so the data goes first.
        flush_by_closing(&self.file)?;
        self.file.set_modified(stamp)?;
        // Where this fails the file stays private.
        let _ = access.for_index().apply(&self.file);
        fs::rename(&self.path, &self.target)
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
