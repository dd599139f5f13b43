//! The mode, owner and times of a new file, which is never open to more people than its sources.

use std::fs::{File, FileTimes, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

use rustix::fs::Mode;

use super::acl::Acl;
use super::batch::Batch;
use super::error::{Error, Result, after};
use super::folder::Folder;
use super::input::Input;
use crate::{Member, MemberKind};

const PERMISSIONS: u32 = 0o777;
const PRIVATE: u32 = 0o600;
const STICKY: u32 = 0o1000;

/// Set-user-ID and set-group-ID bits are never among them.
#[derive(Clone)]
pub(super) struct Attributes {
    /// `None` for whatever a new file gets in that folder.
    mode: Option<u32>,
    /// The user and the group.
    owner: Option<(u32, u32)>,
    /// Takes the place of `mode`, if the file can be given both it and the group.
    acl: Option<Acl>,
    times: Option<FileTimes>,
}

impl Attributes {
    /// Those of a new file, which is private if any of `sources` is closed to anyone.
    pub fn no_wider_than(sources: &[Input]) -> Self {
        let is_private = |source: &Input| {
            source.metadata().is_file() && source.mode() & 0o044 != 0o044
                || source.metadata().is_dir() && source.mode() & 0o055 != 0o055
        };
        let mode = sources.iter().any(is_private).then_some(PRIVATE);
        Self { mode, owner: None, acl: None, times: None }
    }

    pub fn of_file(source: &Input) -> Self {
        let metadata = source.metadata();
        let times = metadata.accessed().ok().zip(metadata.modified().ok());
        Self {
            mode: Some(source.mode() & PERMISSIONS),
            owner: Some((metadata.uid(), metadata.gid())),
            acl: source.acl(),
            times: times.map(|(accessed, modified)| {
                FileTimes::new().set_accessed(accessed).set_modified(modified)
            }),
        }
    }

    /// Those of a file that takes the place of `file`, which has lost its name.
    pub fn of_successor(file: &File) -> io::Result<Self> {
        let metadata = file.metadata()?;
        let acl = Acl::of_file(file);
        let mode = metadata.mode() & PERMISSIONS;
        let mode = Some(acl.as_ref().map_or(mode, |acl| acl.narrow(mode)));
        Ok(Self { mode, owner: Some((metadata.uid(), metadata.gid())), acl, times: None })
    }

    pub fn of_member(member: &Member) -> Self {
        let sticky = if member.kind == MemberKind::Directory { STICKY } else { 0 };
        Self {
            mode: Some(member.mode & (PERMISSIONS | sticky)),
            owner: None,
            acl: None,
            times: Some(FileTimes::new().set_modified(member.mtime)),
        }
    }

    /// Gives them to `file`, which is in `folder` and will be called `path`. Where the file system
    /// will not take them, the file stays private and the observer is warned.
    pub fn apply(self, file: &File, folder: &Folder, path: &Path, batch: &Batch) -> Result<()> {
        let mut mode = self.mode.or_else(|| mode_of_new_file(folder, batch)).unwrap_or(PRIVATE);
        let mut acl = self.acl;
        if let Some((user, group)) = self.owner
            && fchown(file, Some(user), Some(group)).is_err()
            && fchown(file, None, Some(group)).is_err()
        {
            // In another group, each class gets only what the group and the others both had.
            let shared = mode >> 3 & mode & 0o7;
            mode = mode & 0o700 | shared << 3 | shared;
            acl = None;
        }
        let tolerate = |context, error: io::Error| match error.raw_os_error() {
            // A file system that has no modes or owners at all answers so for every file.
            Some(libc::EPERM | libc::ENOTSUP) => Ok(()),
            // NFS writes out the file's text before it changes attributes, so this is about that.
            Some(libc::EIO | libc::ENOSPC | libc::EDQUOT) => Err(Error::from(error)),
            _ => {
                batch.observer().warning(after(context, &error).about(path));
                Ok(())
            }
        };
        let dated = self.times.map_or(Ok(()), |times| file.set_times(times));
        dated.or_else(|error| tolerate("its time cannot be set", error))?;
        if acl.is_some_and(|acl| acl.give_to(file)) {
            return Ok(());
        }
        if self.owner.is_some() {
            Acl::remove_from(file);
        }
        let permitted = file.set_permissions(Permissions::from_mode(mode));
        permitted.or_else(|error| tolerate("its mode cannot be set", error))
    }
}

/// Makes a file to see what mode it gets. The umask can be read only by changing it, which would
/// affect the files that other threads create meanwhile.
fn mode_of_new_file(folder: &Folder, batch: &Batch) -> Option<u32> {
    let (_name, file) = batch.temporaries().create_file(folder, Mode::from_raw_mode(0o666)).ok()?;
    Some(file.metadata().ok()?.mode() & 0o666)
}
