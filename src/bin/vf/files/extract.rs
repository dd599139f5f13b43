//! Members, written into a folder and never outside it.
//!
//! A path is walked from the open target folder one part at a time, and no link is followed: not
//! one from the archive, nor one that was there before, nor one that appears meanwhile.

use std::collections::{BTreeMap, HashSet};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};
use std::time::UNIX_EPOCH;

use rustix::fs::{self, AtFlags, Mode, Timespec, Timestamps};
use vfgrep::{Member, MemberKind};

use super::folder::Folder;
use super::temporary::Temporary;
use super::{Attributes, Destination, Identities, Output};
use crate::failure::{About, Failure, Result};

pub struct Extraction<'a> {
    target: Destination<'a>,
    root: Folder,
    /// Everything is synced, because the archive is about to be removed.
    durable: bool,
    /// The latest member's folder, which is likely to be the next one's.
    latest: (PathBuf, Folder),
    /// The file whose text is arriving.
    current: Option<(PathBuf, Output)>,
    /// The folders that were made here. They get their attributes last, as they may be read-only.
    folders: BTreeMap<PathBuf, Option<Attributes>>,
    /// The files and links that were written.
    written: HashSet<PathBuf>,
    /// Whether every member so far is on disk.
    complete: bool,
}

/// `name` as a path below the target. A leading `/` is dropped, as tar drops it.
fn relative(name: &[u8]) -> Result<PathBuf> {
    let components = Path::new(OsStr::from_bytes(name)).components();
    let parts = components.filter_map(|component| match component {
        Component::Normal(part) => Some(Ok(part)),
        Component::ParentDir => Some(Err(Failure::new("not extracted: its path holds `..`"))),
        _ => None,
    });
    parts.collect()
}

/// Makes the folder `path` and those above it, if they are missing.
pub fn make_target(path: &Path) -> Result<()> {
    if path.as_os_str().is_empty() || path.is_dir() {
        return Ok(());
    }
    let parent = path.parent().unwrap_or(Path::new(""));
    make_target(parent)?;
    std::fs::create_dir_all(path).and_then(|()| Folder::open(parent)?.sync()).about(path)
}

impl<'a> Extraction<'a> {
    pub fn new(path: &'a Path, force: bool, inputs: &'a Identities, durable: bool) -> Result<Self> {
        make_target(path)?;
        let root = Folder::open(path).about(path)?;
        Ok(Self {
            target: Destination { path, explicit: false, force, inputs },
            latest: (PathBuf::new(), root.clone()),
            root,
            durable,
            current: None,
            folders: BTreeMap::new(),
            written: HashSet::new(),
            complete: true,
        })
    }

    /// Ends the current member and starts `member`. One that cannot be made is reported, and the
    /// others are still extracted.
    pub fn start(&mut self, member: &Member) -> Result<()> {
        self.end_member()?;
        if let Err(failure) = self.create(member) {
            self.complete = false;
            failure.about(OsStr::from_bytes(&member.name)).report();
        }
        Ok(())
    }

    pub fn put(&mut self, text: &[u8]) -> Result<()> {
        self.current.as_mut().map_or(Ok(()), |(_, output)| output.put(text))
    }

    /// Gives the current file its name. Without this, it is dropped as incomplete.
    pub fn end_member(&mut self) -> Result<()> {
        if let Some((path, output)) = self.current.take() {
            output.finish(self.durable)?;
            self.record(path);
        }
        Ok(())
    }

    /// Gives the folders their modes and times. True if the disk holds all that the archive does.
    pub fn finish(mut self) -> Result<bool> {
        // In reverse order, a folder comes after all that it holds.
        for (path, attributes) in std::mem::take(&mut self.folders).into_iter().rev() {
            let Some(attributes) = attributes else { continue };
            let restore = |folder: Folder| {
                attributes.apply(folder.as_file())?;
                self.sync(&folder)
            };
            self.find(&path).and_then(restore).about(self.target.path.join(&path))?;
        }
        Ok(self.complete)
    }

    /// Notes a name that has been written. A second use of it replaces what the first wrote, which
    /// is then only in the archive.
    pub fn record(&mut self, path: PathBuf) {
        self.complete &= self.written.insert(path);
    }

    fn create(&mut self, member: &Member) -> Result<()> {
        let path = relative(&member.name)?;
        let (Some(parent), Some(name)) = (path.parent(), path.file_name()) else {
            return match member.kind {
                // The target itself, which keeps its own mode.
                MemberKind::Directory => Ok(()),
                _ => Err(Failure::new("not extracted: it is not the name of a file")),
            };
        };
        let folder = self.reach(parent)?;
        let shown = self.target.path.join(&path);
        let destination = Destination { path: &shown, ..self.target };
        let attributes = Attributes::of_member(member);
        let (link, ()) = match &member.kind {
            MemberKind::File => {
                let output = Output::create_in(&folder, destination, attributes).about(&shown)?;
                self.current = Some((path, output));
                return Ok(());
            }
            MemberKind::Directory => {
                self.enter(&folder, &path, Mode::RWXU)?;
                self.folders.entry(path).and_modify(|made| *made = Some(attributes));
                return Ok(());
            }
            MemberKind::Symlink(target) => {
                let link =
                    Temporary::new(&folder, |link| fs::symlinkat(&target[..], &folder, link))?;
                date_link(&link.0, member);
                link
            }
            MemberKind::HardLink(target) => {
                let target = relative(target).ok().filter(|target| self.written.contains(target));
                let Some((from, first)) =
                    target.as_deref().and_then(|target| target.parent().zip(target.file_name()))
                else {
                    return Err(Failure::new("not extracted: it links to no extracted file"));
                };
                // What tar writes for a file that it was given twice.
                if target.as_ref() == Some(&path) {
                    return Ok(());
                }
                let from = self.find(from)?;
                let flags = AtFlags::empty();
                Temporary::new(&folder, |link| fs::linkat(&from, first, &folder, link, flags))?
            }
            _ => return Err(Failure::new("not extracted: its kind is not known")),
        };
        destination.check(&folder).and_then(|replace| link.rename(name, replace)).about(&shown)?;
        self.sync(&folder)?;
        self.record(path);
        Ok(())
    }

    /// Opens a folder below the target that exists.
    fn find(&self, path: &Path) -> Result<Folder> {
        path.iter().try_fold(self.root.clone(), |folder, name| folder.child(name))
    }

    /// Opens a folder below the target, making what is missing.
    fn reach(&mut self, path: &Path) -> Result<Folder> {
        if self.latest.0 != path {
            let (mut reached, mut folder) = (PathBuf::new(), self.root.clone());
            for name in path {
                reached.push(name);
                folder = self.enter(&folder, &reached, Mode::RWXU | Mode::RWXG | Mode::RWXO)?;
            }
            self.latest = (reached, folder);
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
        parent.child(name)
    }

    fn sync(&self, folder: &Folder) -> Result<()> {
        if self.durable { Ok(folder.sync()?) } else { Ok(()) }
    }
}

/// Not every system dates links, and nothing is lost where it does not.
fn date_link(link: &Temporary, member: &Member) {
    let since = member.mtime.duration_since(UNIX_EPOCH).unwrap_or_default();
    if let Ok(time) = Timespec::try_from(since) {
        let times = Timestamps { last_access: time, last_modification: time };
        let _ = fs::utimensat(&link.folder, &link.name, &times, AtFlags::SYMLINK_NOFOLLOW);
    }
}
