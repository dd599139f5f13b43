//! From paths to the members of one archive.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fs;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

use super::error::{About, Error, Result};
use super::identity::Identity;
use super::input::Input;
use crate::{Member, MemberKind};

/// Everything in some paths: each folder before what it holds, and that in order of name.
#[derive(Default)]
pub(super) struct Tree {
    pub inputs: Vec<Input>,
    /// Devices, pipes and sockets, which an archive cannot hold.
    pub left_out: Vec<PathBuf>,
    names: HashMap<Vec<u8>, Identity>,
    /// The first name of each file that has several.
    first_names: HashMap<Identity, Vec<u8>>,
}

/// The name that `path` is stored under: what follows its root and its last `..`.
pub(super) fn member_name(path: &Path) -> Vec<u8> {
    let mut parts = Vec::new();
    for component in path.components() {
        match component {
            Component::Normal(part) => parts.push(part.as_bytes()),
            Component::ParentDir => parts.clear(),
            _ => {}
        }
    }
    parts.join(&b'/')
}

/// A regular file called `name`, with the mode and time of `input`.
pub(super) fn file_member(name: Vec<u8>, input: &Input) -> Result<Member> {
    let mut member = Member::file(name);
    member.mode = input.mode() & 0o7777;
    member.mtime = input.metadata().modified()?;
    Ok(member)
}

pub(super) fn name_taken() -> Error {
    Error::refused("would have the same name as another member")
}

impl Tree {
    /// No symbolic link is followed, unless it is one of `paths` with a `/` after it.
    pub fn list(paths: &[impl AsRef<Path>]) -> Result<Self> {
        let mut tree = Self::default();
        let mut stack: Vec<PathBuf> = paths.iter().rev().map(|path| path.as_ref().into()).collect();
        while let Some(path) = stack.pop() {
            tree.visit(&path, &mut stack).about(&path)?;
        }
        Ok(tree)
    }

    fn visit(&mut self, path: &Path, stack: &mut Vec<PathBuf>) -> Result<()> {
        let metadata = fs::symlink_metadata(path)?;
        let identity = Identity::from(&metadata);
        let name = member_name(path);
        if !name.is_empty() {
            match self.names.insert(name.clone(), identity) {
                None => {}
                // The paths may overlap.
                Some(earlier) if earlier == identity => return Ok(()),
                Some(_) => return Err(name_taken()),
            }
        }
        let kind = if metadata.is_dir() {
            let entries = fs::read_dir(path)?.map(|entry| entry.map(|entry| entry.path()));
            let mut entries = entries.collect::<Result<Vec<_>, _>>()?;
            entries.sort_unstable_by(|a, b| b.as_os_str().cmp(a.as_os_str()));
            stack.extend(entries);
            MemberKind::Directory
        } else if metadata.is_symlink() {
            MemberKind::Symlink(fs::read_link(path)?.into_os_string().into_vec())
        } else if !metadata.is_file() {
            self.left_out.push(path.into());
            return Ok(());
        } else if metadata.nlink() == 1 {
            MemberKind::File
        } else {
            match self.first_names.entry(identity) {
                Entry::Occupied(first) => MemberKind::HardLink(first.get().clone()),
                Entry::Vacant(entry) => {
                    entry.insert(name.clone());
                    MemberKind::File
                }
            }
        };
        // A folder such as `.` has no name to be stored under, but still decides who may read.
        let mut input = Input::seen(path, metadata);
        if !name.is_empty() {
            let member = file_member(name, &input)?;
            input.member = Some(Member { kind, ..member });
        }
        self.inputs.push(input);
        Ok(())
    }
}
