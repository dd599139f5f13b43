//! From paths to the members of one archive.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fs::{self, Metadata};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

use vfgrep::{Member, MemberKind};

use super::input::{Identity, identity};
use super::{Input, STANDARD};
use crate::failure::{About, Failure, Result};

/// Everything in some paths: each folder before what it holds, and that in order of name.
#[derive(Default)]
pub struct Tree {
    pub inputs: Vec<Input>,
    /// Devices, pipes and sockets, which an archive cannot hold.
    pub left_out: Vec<PathBuf>,
    names: HashMap<Vec<u8>, Identity>,
    /// The first name of each file that has several.
    first_names: HashMap<Identity, Vec<u8>>,
}

/// The name that `path` is stored under: what follows its root and its last `..`.
pub fn member_name(path: &Path) -> Vec<u8> {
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

/// A regular file called `name`, with the mode and time in `metadata`.
pub fn file_member(name: Vec<u8>, metadata: &Metadata) -> Result<Member> {
    let mut member = Member::file(name);
    (member.mode, member.mtime) = (metadata.mode() & 0o7777, metadata.modified()?);
    Ok(member)
}

impl Tree {
    /// No symbolic link is followed, unless it is an operand with a `/` after it.
    pub fn list(paths: &[PathBuf]) -> Result<Self> {
        if paths.iter().any(|path| path.as_os_str() == STANDARD) {
            return Err(Failure::new("has no name to be a member under").about("standard input"));
        }
        let mut tree = Self::default();
        let mut stack: Vec<PathBuf> = paths.iter().rev().cloned().collect();
        while let Some(path) = stack.pop() {
            tree.visit(&path, &mut stack).about(&path)?;
        }
        Ok(tree)
    }

    fn visit(&mut self, path: &Path, stack: &mut Vec<PathBuf>) -> Result<()> {
        let metadata = fs::symlink_metadata(path)?;
        let name = member_name(path);
        if !name.is_empty() {
            match self.names.insert(name.clone(), identity(&metadata)) {
                None => {}
                // Operands may overlap.
                Some(earlier) if earlier == identity(&metadata) => return Ok(()),
                Some(_) => return Err(Failure::new("would have the same name as another member")),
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
            match self.first_names.entry(identity(&metadata)) {
                Entry::Occupied(first) => MemberKind::HardLink(first.get().clone()),
                Entry::Vacant(entry) => {
                    entry.insert(name.clone());
                    MemberKind::File
                }
            }
        };
        // A folder such as `.` has no name to be stored under, but still decides who may read.
        let mut member = None;
        if !name.is_empty() {
            member.insert(file_member(name, &metadata)?).kind = kind;
        }
        self.inputs.push(Input { path: path.into(), metadata, member });
        Ok(())
    }
}
