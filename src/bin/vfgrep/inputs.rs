//! Which files are searched, and in what order.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::os::fd::{AsFd, IntoRawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{io, slice};

use vfgrep::Index;
use walkdir::{FileType, WalkDir};

use crate::globs::Globs;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Directories {
    #[default]
    Read,
    Recurse,
    Skip,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Devices {
    /// Read those that are operands, and those that `-R` finds.
    #[default]
    ReadOperands,
    Read,
    Skip,
}

/// The options that choose files.
#[derive(Default)]
pub struct Selection {
    pub directories: Directories,
    pub devices: Devices,
    pub follow_links: bool,
    pub files: Globs,
    pub folders: Globs,
}

/// One thing to search, or to complain of in its place.
pub enum Input {
    Stdin,
    File {
        path: PathBuf,
        /// What has to be added to `path`, which is the name that is printed, to open the file.
        suffix: &'static str,
        /// Whether it was found in a folder, as opposed to named.
        found: bool,
        /// Whether it is a regular file; opening anything else may block, or be noticed.
        regular: bool,
    },
    Unreadable(PathBuf, io::Error),
    /// A link to a folder that is being searched already.
    Loop(PathBuf),
}

/// Standard input as a file. It shares its position with whoever else has it open.
pub fn stdin() -> io::Result<File> {
    io::stdin().as_fd().try_clone_to_owned().map(File::from)
}

/// If standard input is closed, fills its place with something that cannot be read either.
/// Otherwise a file that another thread has open could be taken for it.
pub fn reserve_stdin() {
    if stdin().is_err() {
        // The lowest free descriptor is the one that gets used.
        let _ = File::options().write(true).open("/dev/null").map(IntoRawFd::into_raw_fd);
    }
}

/// `path` without slashes at its end, unless it is the root.
pub fn trim_slashes(mut path: &[u8]) -> &[u8] {
    while let [rest @ .., b'/'] = path
        && !rest.is_empty()
    {
        path = rest;
    }
    path
}

/// If `error` says that the file `name` is missing, finds the suffix with which it exists.
fn compressed_form(name: &OsStr, error: &io::Error) -> Option<(&'static str, fs::FileType)> {
    /// Those that zgrep tries, in its order, and then ours.
    const SUFFIXES: [&str; 5] = [".gz", ".z", "-z", ".Z", ".vf"];
    let has_base_name = name.as_bytes().last().is_some_and(|&last| last != b'/');
    let has_suffix = SUFFIXES.iter().any(|suffix| name.as_bytes().ends_with(suffix.as_bytes()));
    if error.kind() != io::ErrorKind::NotFound || !has_base_name || has_suffix {
        return None;
    }
    SUFFIXES.into_iter().find_map(|suffix| {
        let kind = fs::metadata(with_suffix(name.into(), suffix)).ok()?.file_type();
        (!kind.is_dir()).then_some((suffix, kind))
    })
}

pub fn with_suffix(mut path: PathBuf, suffix: &str) -> PathBuf {
    path.as_mut_os_string().push(suffix);
    path
}

/// The inputs that the operands stand for. Folders are read only as far as is asked.
pub struct Inputs<'a> {
    selection: &'a Selection,
    operands: slice::Iter<'a, OsString>,
    walk: Option<walkdir::IntoIter>,
    /// Whether `.` is searched for want of operands, so that names do not start with `./`.
    implicit: bool,
    /// Whether descriptors are so scarce that a walk may keep only one folder open.
    frugal: bool,
}

impl<'a> Inputs<'a> {
    /// With no operands, the current folder is searched.
    pub fn new(operands: &'a [OsString], selection: &'a Selection, frugal: bool) -> Self {
        let implicit = operands.is_empty();
        let mut inputs =
            Self { selection, operands: operands.iter(), walk: None, implicit, frugal };
        if implicit {
            inputs.enter(b".");
        }
        inputs
    }

    fn enter(&mut self, folder: &[u8]) {
        let walk = WalkDir::new(OsStr::from_bytes(trim_slashes(folder)));
        let walk = if self.frugal { walk.max_open(1) } else { walk };
        self.walk = Some(walk.follow_links(self.selection.follow_links).min_depth(1).into_iter());
    }

    fn operand(&mut self, operand: &OsStr) -> Option<Input> {
        if operand == "-" {
            return Some(Input::Stdin);
        }
        let (selection, name) = (self.selection, operand.as_bytes());
        let (suffix, kind) = match fs::metadata(operand) {
            Ok(metadata) => ("", metadata.file_type()),
            Err(error) => match compressed_form(operand, &error) {
                Some(found) => found,
                None => return Some(Input::Unreadable(operand.into(), error)),
            },
        };
        let skipped = if kind.is_dir() {
            selection.directories == Directories::Skip || selection.folders.excludes(name)
        } else {
            selection.files.excludes(name) || !kind.is_file() && selection.devices == Devices::Skip
        };
        if skipped {
            return None;
        }
        if kind.is_dir() && selection.directories == Directories::Recurse {
            self.enter(name);
            return None;
        }
        Some(Input::File { path: operand.into(), suffix, found: false, regular: kind.is_file() })
    }

    fn shown(&self, path: PathBuf) -> PathBuf {
        match path.as_os_str().as_bytes() {
            [b'.', b'/', rest @ ..] if self.implicit => OsStr::from_bytes(rest).into(),
            _ => path,
        }
    }

    fn entry(&mut self, path: PathBuf, kind: FileType) -> Option<Input> {
        let selection = self.selection;
        if kind.is_dir() {
            let name = base_name(&path);
            if name == Index::FOLDER_NAME.as_bytes() || selection.folders.excludes(name) {
                self.walk.as_mut()?.skip_current_dir();
            }
            return None;
        }
        let reads_devices = match selection.devices {
            Devices::ReadOperands => selection.follow_links,
            devices => devices == Devices::Read,
        };
        let wanted = kind.is_file() || !kind.is_symlink() && reads_devices;
        (wanted && !selection.files.excludes(base_name(&path))).then(|| Input::File {
            path: self.shown(path),
            suffix: "",
            found: true,
            regular: kind.is_file(),
        })
    }

    /// What to report of an entry that the walk could not read, unless it is left out anyway.
    fn obstacle(&self, error: walkdir::Error) -> Option<Input> {
        let path = self.shown(error.path().unwrap_or(Path::new(".")).to_owned());
        let globs = if path.is_dir() { &self.selection.folders } else { &self.selection.files };
        let name = base_name(&path);
        if error.depth() > 0 && (name == Index::FOLDER_NAME.as_bytes() || globs.excludes(name)) {
            return None;
        }
        Some(match error.into_io_error() {
            Some(error) => Input::Unreadable(path, error),
            None => Input::Loop(path),
        })
    }
}

fn base_name(path: &Path) -> &[u8] {
    path.file_name().unwrap_or_default().as_bytes()
}

impl Iterator for Inputs<'_> {
    type Item = Input;

    fn next(&mut self) -> Option<Input> {
        loop {
            let input = match self.walk.as_mut().and_then(Iterator::next) {
                Some(Ok(entry)) => {
                    let kind = entry.file_type();
                    self.entry(entry.into_path(), kind)
                }
                Some(Err(error)) => self.obstacle(error),
                None => {
                    self.walk = None;
                    let operand = self.operands.next()?;
                    self.operand(operand)
                }
            };
            if input.is_some() {
                return input;
            }
        }
    }
}
