//! The mode, owner and time of a new file, which is never open to more people than its source.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::sync::OnceLock;
use std::time::SystemTime;

use vfgrep::{Member, MemberKind};

use super::Input;

const PERMISSIONS: u32 = 0o777;
const STICKY: u32 = 0o1000;

pub(super) fn umask() -> u32 {
    static UMASK: OnceLock<libc::mode_t> = OnceLock::new();
    // SAFETY: `umask` touches no memory and cannot fail.
    *UMASK.get_or_init(|| unsafe {
        let mask = libc::umask(0o077);
        libc::umask(mask);
        mask
    }) as _
}

/// Set-user-ID and set-group-ID bits are never among them.
#[derive(Clone, Copy)]
pub struct Attributes {
    mode: u32,
    /// The user and the group.
    owner: Option<(u32, u32)>,
    mtime: Option<SystemTime>,
}

impl Attributes {
    /// For what is made from `inputs`: those of the one file, or else of a new file that is
    /// private if any of them is.
    pub fn from_inputs(inputs: &[Input]) -> Self {
        if let [input] = inputs
            && input.member.is_none()
            && input.is_named_file()
        {
            let metadata = &input.metadata;
            return Self {
                mode: metadata.mode() & PERMISSIONS,
                owner: Some((metadata.uid(), metadata.gid())),
                mtime: metadata.modified().ok(),
            };
        }
        let is_private = |metadata: &Metadata| {
            metadata.is_file() && metadata.mode() & 0o044 != 0o044
                || metadata.is_dir() && metadata.mode() & 0o055 != 0o055
        };
        let private = inputs.iter().any(|input| is_private(&input.metadata));
        Self { mode: if private { 0o600 } else { 0o666 & !umask() }, owner: None, mtime: None }
    }

    pub(super) fn of_member(member: &Member) -> Self {
        let sticky = if member.kind == MemberKind::Directory { STICKY } else { 0 };
        Self { mode: member.mode & (PERMISSIONS | sticky), owner: None, mtime: Some(member.mtime) }
    }

    pub(super) fn apply(self, file: &File) -> io::Result<()> {
        let mut mode = self.mode;
        if let Some((user, group)) = self.owner
            && fchown(file, Some(user), Some(group)).is_err()
            && fchown(file, None, Some(group)).is_err()
        {
            // In another group, each class gets only what the group and the others both had.
            let shared = mode >> 3 & mode & 0o7;
            mode = mode & 0o700 | shared << 3 | shared;
        }
        let dated = self.mtime.map_or(Ok(()), |mtime| file.set_modified(mtime));
        let permitted = file.set_permissions(Permissions::from_mode(mode));
        // Some file systems have no modes or owners, and refuse every change.
        [dated, permitted].into_iter().try_for_each(|outcome| match outcome {
            Err(error) if matches!(error.raw_os_error(), Some(libc::EPERM | libc::ENOTSUP)) => {
                Ok(())
            }
            outcome => outcome,
        })
    }
}
