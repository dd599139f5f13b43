//! Members, written into a folder and never outside it.
//!
//! A path is walked from the open target folder one part at a time, and no link is followed: not
//! one from the archive, nor one that was there before, nor one that appears meanwhile.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};
use std::time::UNIX_EPOCH;

use rustix::fs::{self, AtFlags, Mode, Stat, Timespec, Timestamps};

use super::attributes::Attributes;
use super::batch::Batch;
use super::error::{About, Error, Result};
use super::folder::{Folder, sync};
use super::ledger::Call;
use super::output::Output;
use super::temporary::Temporary;
use crate::{Member, MemberKind};

/// Writes the members of one archive below a target folder.
pub(super) struct Members<'a> {
    batch: &'a Batch,
    call: Call,
    target: &'a Path,
    root: Folder,
    /// The latest member's folder, which is likely to be the next one's.
    latest: (PathBuf, Folder),
    /// The file whose text is arriving.
    current: Option<Output>,
    /// The folders that were made here. They get their attributes last, as they may be read-only.
    folders: BTreeMap<PathBuf, Option<Attributes>>,
    /// Whether every member so far was made.
    complete: bool,
}

/// `name` as a path below the target. A leading `/` is dropped, as tar drops it.
fn relative(name: &[u8]) -> Result<PathBuf> {
    let components = Path::new(OsStr::from_bytes(name)).components();
    let parts = components.filter_map(|component| match component {
        Component::Normal(part) => Some(Ok(part)),
        Component::ParentDir => Some(Err(Error::refused("not extracted: its path holds `..`"))),
        _ => None,
    });
    parts.collect()
}

impl<'a> Members<'a> {
    pub fn new(batch: &'a Batch, target: &'a Path, call: Call) -> Result<Self> {
        let root = Folder::make_all(target).and_then(|()| Folder::open(target)).about(target)?;
        Ok(Self {
            batch,
            call,
            target,
            latest: (PathBuf::new(), root.clone()),
            root,
            current: None,
            folders: BTreeMap::new(),
            complete: true,
        })
    }

    /// Ends the current member and starts `member`. If that cannot be made, the observer decides
    /// whether the others are still extracted.
    pub fn start(&mut self, member: &Member) -> Result<()> {
        self.end_member()?;
        self.batch.temporaries().check_not_cancelled()?;
        self.create(member).or_else(|error| {
            self.complete = false;
            self.batch.observer().failure(error.about(OsStr::from_bytes(&member.name)))
        })
    }

    pub fn put(&mut self, text: &[u8]) -> Result<()> {
        Ok(self.current.as_mut().map_or(Ok(()), |output| output.write_all(text))?)
    }

    /// Gives the current file its name. Without this, it is dropped as incomplete.
    pub fn end_member(&mut self) -> Result<()> {
        self.current.take().map_or(Ok(()), |output| output.finish(self.is_durable()))
    }

    /// Gives the folders their modes and times. True if every member was made.
    pub fn finish(mut self) -> Result<bool> {
        // An incomplete file must go while its folder can still be written to.
        self.current = None;
        // In reverse order, a folder comes after all that it holds.
        for (path, attributes) in std::mem::take(&mut self.folders).into_iter().rev() {
            let Some(attributes) = attributes else { continue };
            let shown = self.target.join(&path);
            self.restore_folder(&path, attributes, &shown).about(&shown)?;
        }
        Ok(self.complete)
    }

    fn restore_folder(&self, path: &Path, attributes: Attributes, shown: &Path) -> Result<()> {
        let parent = self.find(path.parent().unwrap_or(Path::new("")))?;
        let folder = parent.child(path.file_name().unwrap_or_default())?;
        attributes.apply(&folder, &parent, shown, self.batch)?;
        if self.is_durable() { Ok(sync(&folder)?) } else { Ok(()) }
    }

    /// Whether everything is synced, because the archive is about to be removed.
    fn is_durable(&self) -> bool {
        self.batch.options().remove_inputs
    }

    fn create(&mut self, member: &Member) -> Result<()> {
        let path = relative(&member.name)?;
        let (Some(parent), Some(name)) = (path.parent(), path.file_name()) else {
            return match member.kind {
                // The target itself, which keeps its own mode.
                MemberKind::Directory => Ok(()),
                _ => Err(Error::refused("not extracted: it is not the name of a file")),
            };
        };
        let folder = self.reach(parent)?;
        let shown = self.target.join(&path);
        let attributes = Attributes::of_member(member);
        let temporaries = self.batch.temporaries();
        let (link, ()) = match &member.kind {
            MemberKind::File => {
                let output = self.batch.create_in(&folder, &shown, attributes, self.call);
                self.current = Some(output.about(&shown)?);
                return Ok(());
            }
            MemberKind::Directory => {
                self.enter(&folder, &path, Mode::RWXU)?;
                self.folders.entry(path).and_modify(|made| *made = Some(attributes));
                return Ok(());
            }
            MemberKind::Symlink(target) => {
                let link = temporaries
                    .create(&folder, |link| fs::symlinkat(&target[..], &folder, link))?;
                date_link(&link.0, member);
                link
            }
            MemberKind::HardLink(target) => {
                let Some((from, target)) = self.find_extracted(target)? else {
                    return Err(Error::refused("not extracted: it links to no extracted file"));
                };
                // What tar writes for a file that it was given twice.
                if target == path {
                    return Ok(());
                }
                let first = target.file_name().unwrap_or_default();
                let flags = AtFlags::empty();
                temporaries
                    .create(&folder, |link| fs::linkat(&from, first, &folder, link, flags))?
            }
        };
        self.batch.publish(link, name, self.call).about(&shown)?;
        self.sync(&folder)?;
        self.batch.observer().written(&shown, 0);
        Ok(())
    }

    /// The folder and the path of the member `name`, if it was extracted from this archive.
    fn find_extracted(&self, name: &[u8]) -> Result<Option<(Folder, PathBuf)>> {
        let Ok(path) = relative(name) else { return Ok(None) };
        let Some((parent, name)) = path.parent().zip(path.file_name()) else { return Ok(None) };
        let folder = match self.find(parent) {
            Err(error) if error.is_not_found() => return Ok(None),
            folder => folder?,
        };
        let is_ours = |stat: Stat| self.batch.ledger().was_written_by((&stat).into(), self.call);
        Ok(folder.stat(name)?.is_some_and(is_ours).then_some((folder, path)))
    }

    /// Opens a folder below the target that exists.
    fn find(&self, path: &Path) -> Result<Folder> {
        path.iter().try_fold(self.root.clone(), |folder, name| folder.child(name).map(Folder::Open))
    }

    /// Opens a folder below the target, making what is missing.
    fn reach(&mut self, path: &Path) -> Result<Folder> {
        if self.latest.0 != path {
            // The old folder is closed first, in case descriptors are scarce.
            self.latest = (PathBuf::new(), self.root.clone());
            for name in path {
                let (parent, folder) = self.latest.clone();
                let reached = parent.join(name);
                let folder = self.enter(&folder, &reached, Mode::RWXU | Mode::RWXG | Mode::RWXO)?;
                self.latest = (reached, folder);
            }
        }
        Ok(self.latest.1.clone())
    }

    /// Opens the last part of `path` in `parent`, making it with `mode` if it is missing.
    fn enter(&mut self, parent: &Folder, path: &Path, mode: Mode) -> Result<Folder> {
        let name = path.file_name().unwrap_or_default();
        if parent.make(name, mode)? {
            self.folders.insert(path.into(), None);
            self.sync(parent)?;
        }
        parent.child(name).map(Folder::Open)
    }

    fn sync(&self, folder: &Folder) -> Result<()> {
        if self.is_durable() { Ok(folder.sync()?) } else { Ok(()) }
    }
}

/// Not every system dates links, and nothing is lost where it does not.
fn date_link(link: &Temporary, member: &Member) {
    let since = member.mtime.duration_since(UNIX_EPOCH).unwrap_or_default();
    if let Ok(time) = Timespec::try_from(since) {
        let times = Timestamps { last_access: time, last_modification: time };
        let _ =
            fs::utimensat(&link.folder, link.name.as_c_str(), &times, AtFlags::SYMLINK_NOFOLLOW);
    }
}
