//! What a batch reads, as it was first seen, and its removal afterwards.

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::acl::Acl;
use super::descriptor::Descriptor;
use super::error::{About, Error, Result, after};
use super::identity::Identity;
use crate::Member;

const STDIN_NAME: &str = "standard input";

/// A file as it was first seen, or standard input. It holds no descriptor.
#[derive(Clone, Debug)]
pub struct Input {
    /// `None` for standard input.
    path: Option<PathBuf>,
    metadata: Metadata,
    /// What it is stored as, in an archive of named members.
    pub(super) member: Option<Member>,
}

impl Input {
    /// Looks at the file `path`, through a symbolic link if it is one.
    pub fn new(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Ok(Self::seen(path, fs::metadata(path).about(path)?))
    }

    /// Looks at standard input. It is read directly, not through the buffer of `std::io::stdin`.
    pub fn stdin() -> Result<Self, Error> {
        let metadata = Descriptor::stdin().metadata().about(STDIN_NAME)?;
        Ok(Self { path: None, metadata, member: None })
    }

    pub(super) fn seen(path: &Path, metadata: Metadata) -> Self {
        Self { path: Some(path.into()), metadata, member: None }
    }

    /// Its path, unless it is standard input.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// What errors call it: its path, or "standard input".
    pub fn name(&self) -> &Path {
        self.path().unwrap_or(Path::new(STDIN_NAME))
    }

    /// What it was when it was first seen.
    pub fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    pub(super) fn acl(&self) -> Option<Acl> {
        match self.path() {
            _ if self.metadata.is_symlink() => None,
            Some(path) => Acl::of_path(path),
            None => Acl::of_file(&Descriptor::stdin()),
        }
    }

    /// Its mode, less what its access control list takes away.
    pub(super) fn mode(&self) -> u32 {
        let mode = self.metadata.mode();
        self.acl().map_or(mode, |acl| acl.narrow(mode))
    }

    /// Its path, if it has one and is a regular file.
    pub(super) fn file_path(&self) -> Option<&Path> {
        self.path().filter(|_| self.metadata.is_file())
    }

    /// How many bytes it has, unless it is a stream.
    pub(super) fn len(&self) -> Option<u64> {
        match self.metadata.is_file() {
            true => Some(self.metadata.len()),
            false => self.member.as_ref().map(|_| 0),
        }
    }

    /// Whether it is a regular file whose length is no longer what it was when first seen.
    pub(super) fn is_resized(&self) -> bool {
        let now = self.path().map_or_else(|| Descriptor::stdin().metadata(), fs::metadata);
        self.metadata.is_file()
            && now.is_ok_and(|now| {
                Identity::from(&now) == (&self.metadata).into() && now.len() != self.metadata.len()
            })
    }

    /// Its path, if removing that would remove what is read and nothing else.
    pub(super) fn removable_path(&self) -> Result<&Path> {
        let path = self.path().filter(|_| self.metadata.is_file() || self.member.is_some());
        let refusal = match path {
            None => "is not a regular file, so it cannot be removed",
            Some(path) if self.metadata.is_symlink() => return Ok(path),
            Some(path) if !path.components().as_path().is_symlink() => return Ok(path),
            Some(_) => "is a symbolic link, so it is not removed",
        };
        Err(Error::refused(refusal).about(self.name()))
    }

    /// Fails if it is not as it was first seen. Removing one hard link changes the others'
    /// `ctime`, so that is compared only `before_any_removal`.
    pub(super) fn check_unchanged(&self, before_any_removal: bool) -> Result<()> {
        let stamp = |metadata: &Metadata| {
            let ctime = before_any_removal.then(|| (metadata.ctime(), metadata.ctime_nsec()));
            let content = (metadata.len(), metadata.mtime(), metadata.mtime_nsec(), ctime);
            (Identity::from(metadata), (!metadata.is_dir()).then_some(content))
        };
        let path = self.removable_path()?;
        if stamp(&fs::symlink_metadata(path).about(path)?) == stamp(&self.metadata) {
            return Ok(());
        }
        Err(Error::refused("changed while it was being read, so it is not removed").about(path))
    }

    /// Removes it, if it is unchanged; a folder, if it is empty.
    pub(super) fn remove(&self) -> Result<()> {
        self.check_unchanged(false)?;
        let remove = if self.metadata.is_dir() { fs::remove_dir } else { fs::remove_file };
        let path = self.removable_path()?;
        remove(path).map_err(|error| after("cannot be removed", &error).about(path))
    }
}
