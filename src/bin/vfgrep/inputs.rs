//! Which files are searched, and in what order.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata};
use std::os::fd::IntoRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{io, slice, vec};

use vfgrep::{Index, SearchInput};
use walkdir::{FileType, WalkDir};

use crate::selection::{Devices, Directories, Selection, trim_slashes};
use crate::settings::{Mode, Settings};
use crate::shared::names::archive_and_member;
use crate::shared::streams::stdin;
use crate::{limits, widths};

/// A link to a folder that is being searched already. It is worth only a warning.
#[derive(Debug, thiserror::Error)]
#[error("recursive directory loop")]
pub struct FolderLoop;

/// For `-T`: by the number of each input, the lengths of its members that have yet to begin.
#[derive(Default)]
pub struct MemberLens(Mutex<HashMap<usize, vec::IntoIter<u64>>>);

impl MemberLens {
    pub fn next(&self, input: usize) -> Option<u64> {
        self.0.lock().ok()?.get_mut(&input)?.next()
    }
}

/// If standard input is closed, fills its place with something that cannot be read either.
/// Otherwise a file that another thread has open could be taken for it.
pub fn reserve_stdin() {
    if stdin().is_err() {
        // The lowest free descriptor is the one that gets used.
        let _ = File::options().write(true).open("/dev/null").map(IntoRawFd::into_raw_fd);
    }
}

/// Finds the suffix with which the missing file `name` exists.
fn compressed_form(name: &OsStr) -> Option<(PathBuf, Metadata)> {
    /// Those that zgrep tries, in its order, and then ours.
    const SUFFIXES: [&str; 5] = [".gz", ".z", "-z", ".Z", ".vf"];
    let has_base_name = name.as_bytes().last().is_some_and(|&last| last != b'/');
    let has_suffix = SUFFIXES.iter().any(|suffix| name.as_bytes().ends_with(suffix.as_bytes()));
    SUFFIXES.into_iter().filter(|_| has_base_name && !has_suffix).find_map(|suffix| {
        let path = PathBuf::from([name, suffix.as_ref()].join(OsStr::new("")));
        let metadata = fs::metadata(&path).ok().filter(|metadata| !metadata.is_dir())?;
        Some((path, metadata))
    })
}

/// The inputs that the operands stand for. Folders are read only as far as is asked.
pub struct Inputs<'a> {
    settings: &'a Settings,
    lens: &'a MemberLens,
    /// How many inputs have been given, and whether standard input was among them.
    count: usize,
    has_stdin: bool,
    selection: &'a Selection,
    operands: slice::Iter<'a, OsString>,
    walk: Option<walkdir::IntoIter>,
    /// Whether `.` is searched for want of operands, so that names do not start with `./`.
    implicit: bool,
}

impl<'a> Inputs<'a> {
    /// With no operands, the current folder is searched.
    pub fn new(settings: &'a Settings, lens: &'a MemberLens) -> Self {
        let (operands, selection) = (settings.args.operands.iter(), &settings.args.selection);
        let implicit = operands.len() == 0;
        let mut inputs = Self {
            settings,
            lens,
            count: 0,
            has_stdin: false,
            selection,
            operands,
            walk: None,
            implicit,
        };
        if implicit {
            inputs.enter(b".");
        }
        inputs
    }

    fn enter(&mut self, folder: &[u8]) {
        let walk = WalkDir::new(OsStr::from_bytes(trim_slashes(folder)));
        let walk = if limits::are_descriptors_scarce() { walk.max_open(1) } else { walk };
        self.walk = Some(walk.follow_links(self.selection.follow_links).min_depth(1).into_iter());
    }

    /// Notes the lengths of the members in the next input, if they are needed.
    fn measure(&self, path: &Path, open: impl FnOnce() -> io::Result<File>) {
        let Settings { args, search, .. } = self.settings;
        if self.settings.pads_numbers()
            && !(args.merge || args.follow)
            && let Ok(Ok(lens)) = open().map(|file| widths::member_lens(&file, path, search))
            && let Ok(mut all) = self.lens.0.lock()
        {
            all.insert(self.count, lens.into_iter());
        }
    }

    fn stdin(&mut self) -> Option<SearchInput> {
        // Two searches at once would tear its lines apart.
        if std::mem::replace(&mut self.has_stdin, true) && self.settings.merges() {
            return None;
        }
        let input = match stdin().and_then(|file| Ok((file.metadata()?, file))) {
            Ok((metadata, _)) if self.settings.is_output(|| Ok(metadata.clone())) => is_output(),
            Ok((metadata, file)) => {
                if metadata.is_file() {
                    self.measure(Path::new(""), stdin);
                }
                SearchInput::file(file)
            }
            Err(error) => SearchInput::failed(error),
        };
        let json = self.settings.mode == Mode::Json;
        let default: &[u8] = if json { b"<stdin>" } else { b"(standard input)" };
        Some(input.label(self.settings.args.label.as_deref().unwrap_or(default)))
    }

    fn file(&self, path: PathBuf, is_regular: bool) -> SearchInput {
        if !is_regular {
            return SearchInput::path(path).in_turn();
        }
        if self.settings.is_output(|| path.metadata()) {
            return is_output().name(path);
        }
        self.measure(&path, || File::open(&path));
        let input = SearchInput::path(path);
        if self.settings.args.no_index { input.without_index() } else { input }
    }

    fn operand(&mut self, operand: &OsStr) -> Option<SearchInput> {
        if operand == "-" {
            return self.stdin();
        }
        let (selection, name) = (self.selection, operand.as_bytes());
        let found = fs::metadata(operand).map(|metadata| (operand.into(), metadata));
        let is_missing = found.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::NotFound);
        let Some((path, metadata)) =
            found.ok().or_else(|| compressed_form(operand).filter(|_| is_missing))
        else {
            return Some(match archive_and_member(name) {
                Some((archive, member)) => self.file(archive.into(), true).member(member),
                None => SearchInput::path(operand),
            });
        };
        let kind = metadata.file_type();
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
        Some(self.file(path, kind.is_file()).label(name))
    }

    fn shown(&self, path: PathBuf) -> PathBuf {
        match path.as_os_str().as_bytes() {
            [b'.', b'/', rest @ ..] if self.implicit => OsStr::from_bytes(rest).into(),
            _ => path,
        }
    }

    fn entry(&mut self, path: PathBuf, kind: FileType) -> Option<SearchInput> {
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
        let wanted = wanted && !selection.files.excludes(base_name(&path));
        wanted.then(|| self.file(self.shown(path), kind.is_file()))
    }

    /// What to report of an entry that the walk could not read, unless it is left out anyway.
    fn obstacle(&self, error: walkdir::Error) -> Option<SearchInput> {
        let path = self.shown(error.path().unwrap_or(Path::new(".")).to_owned());
        let globs = if path.is_dir() { &self.selection.folders } else { &self.selection.files };
        let name = base_name(&path);
        if error.depth() > 0 && (name == Index::FOLDER_NAME.as_bytes() || globs.excludes(name)) {
            return None;
        }
        Some(
            SearchInput::failed(
                error.into_io_error().unwrap_or_else(|| io::Error::other(FolderLoop)),
            )
            .name(path),
        )
    }
}

fn is_output() -> SearchInput {
    SearchInput::failed(io::Error::other("input file is also the output"))
}

fn base_name(path: &Path) -> &[u8] {
    path.file_name().unwrap_or_default().as_bytes()
}

impl Iterator for Inputs<'_> {
    type Item = SearchInput;

    fn next(&mut self) -> Option<SearchInput> {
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
                self.count += 1;
                return input;
            }
        }
    }
}
