//! An output that is being written. A file has its name only once it is whole and on disk.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::{Mode, OFlags};

use super::attributes::Attributes;
use super::batch::Batch;
use super::descriptor::Descriptor;
use super::destination::{Destination, Place, stream_behind};
use super::error::{About, Cause, Error, Result};
use super::folder::{Folder, sync};
use super::input::Input;
use super::ledger::Call;
use super::sharing::{Sharing, has_lost_name};
use super::temporary::Temporary;
use crate::blocking::Blocking;

const BUFFER_LEN: usize = 128 << 10;
/// How long a followed name is left free. logrotate's `create` makes the new file just after it has
/// renamed the old one, and would move ours out of the way.
const ROTATION_TIME: Duration = Duration::from_millis(100);

/// A file or a stream, written through a buffer. Call [`commit`](Self::commit): a file that is
/// dropped without it never gets its name, and is removed.
///
/// ```
/// use std::io::Write;
/// use vfgrep::Writer;
/// use vfgrep::files::{Batch, Destination};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("app.vf");
/// let output = Batch::new(Default::default()).create(Destination::Path(&path), &[])?;
/// let mut writer = Writer::new(output, &Default::default())?;
/// writer.write_all(b"started\n")?;
/// assert!(!path.exists());
/// writer.finish()?.commit()?;
/// assert!(path.exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Output {
    batch: Batch,
    /// What errors call it.
    name: PathBuf,
    writer: BufWriter<Blocking<Descriptor>>,
    len: u64,
    /// `None` for a stream, which is written as it is.
    staged: Option<Staged>,
    /// Whether it is a file that was given its name before it was whole.
    named_early: bool,
    /// Set for an archive in a regular file that others can open. Writing takes a turn.
    sharing: Option<Sharing>,
    /// The absolute path at which writing goes on, if the file is renamed or removed.
    followed: Option<PathBuf>,
}

struct Staged {
    temporary: Temporary,
    /// It is to replace a file, so it is synced whatever the caller asks.
    replaces: bool,
    attributes: Attributes,
    call: Call,
}

impl Batch {
    /// Starts an output at a [`Destination::Path`] or [`Destination::Stdout`].
    ///
    /// It will replace none of `sources`, the files that it is made from. If any of them is closed
    /// to the group or to others, only its owner will be able to read it.
    pub fn create(&self, destination: Destination, sources: &[Input]) -> Result<Output, Error> {
        self.create_at(&destination.named_place()?, sources, self.ledger().begin_call())
    }

    pub(super) fn create_at(&self, place: &Place, sources: &[Input], call: Call) -> Result<Output> {
        sources.iter().for_each(|source| self.protect(source));
        let output = match place {
            Place::File(path) => self.create_file(path, Attributes::no_wider_than(sources), call),
            Place::Stream(path) => {
                self.open_stream(path).and_then(|stream| self.use_stream(stream, path, call))
            }
            Place::Stdout => self.use_stream(Descriptor::stdout(), place.name(), call),
        };
        output.about(place.name())
    }

    pub(super) fn create_archive(&self, place: &Place, inputs: &[Input]) -> Result<Output> {
        self.create_archive_in(place, inputs, self.ledger().begin_call())
    }

    pub(super) fn create_archive_in(
        &self,
        place: &Place,
        inputs: &[Input],
        call: Call,
    ) -> Result<Output> {
        let mut output = match place {
            Place::File(path) if self.options().append => {
                inputs.iter().for_each(|input| self.protect(input));
                self.append_to(path, &Attributes::no_wider_than(inputs), call).about(path)?
            }
            _ => self.create_at(place, inputs, call)?,
        };
        if output.is_terminal() {
            return Err(Cause::IsTerminal).about(place.name());
        }
        if output.staged.is_none() {
            output.sharing = Sharing::of(output.file());
        }
        Ok(output)
    }

    /// Opens the archive `path` at its end. If there is none, it is made with these `attributes`.
    fn append_to(&self, path: &Path, attributes: &Attributes, call: Call) -> Result<Output> {
        let file = match File::options().append(true).open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound && !path.is_symlink() => {
                // A batch of its own never overwrites the file of a writer that was quicker.
                let maker = Batch::new(Default::default());
                let made = maker.create_file(path, attributes.clone(), maker.ledger().begin_call());
                match made.and_then(|mut output| output.name_now()) {
                    Err(error) if !matches!(error.cause(), Cause::Exists) => return Err(error),
                    _ => return self.append_to(path, attributes, call),
                }
            }
            opened => opened?,
        };
        // A truncation can leave zeros at the start of an archive.
        let mut first = [0];
        let _ = File::open(path).and_then(|mut file| file.read(&mut first));
        if !matches!(first, [0 | 0x89]) {
            return Err(Error::refused("is not an archive, so nothing is added to it"));
        }
        let mut output = self.use_stream(Descriptor::Owned(file), path, call)?;
        output.named_early = true;
        output.sharing = Sharing::of(output.file());
        output.followed =
            self.options().follow_name.then(|| std::path::absolute(path)).transpose()?;
        Ok(output)
    }

    fn open_stream(&self, path: &Path) -> Result<Descriptor> {
        if let Some(stream) = stream_behind(path) {
            return Ok(stream);
        }
        if fs::metadata(path)?.file_type().is_block_device() && !self.options().overwrite {
            return Err(Cause::Exists.into());
        }
        Ok(Descriptor::Owned(File::options().write(true).open(path)?))
    }

    fn use_stream(&self, stream: Descriptor, name: &Path, call: Call) -> Result<Output> {
        let metadata = stream.metadata()?;
        if metadata.is_file() || metadata.file_type().is_block_device() {
            self.ledger().check_expendable((&metadata).into(), call)?;
        }
        Ok(Output::new(self, name, stream, None))
    }

    fn create_file(&self, path: &Path, attributes: Attributes, call: Call) -> Result<Output> {
        let name = path.file_name().map(OsStrExt::as_bytes);
        if !name.is_some_and(|name| path.as_os_str().as_bytes().ends_with(name)) {
            return Err(Error::refused("is not the name of a file"));
        }
        self.create_in(&Folder::holding(path)?, path, attributes, call)
    }

    /// Starts the file `path`, whose folder is `folder`.
    pub(super) fn create_in(
        &self,
        folder: &Folder,
        path: &Path,
        attributes: Attributes,
        call: Call,
    ) -> Result<Output> {
        let name = path.file_name().unwrap_or_default();
        let replaces = self.replaceable(folder, name, call)?.is_some();
        let (temporary, file) = self.temporaries().create_file(folder, Mode::RUSR | Mode::WUSR)?;
        let staged = Staged { temporary, replaces, attributes, call };
        Ok(Output::new(self, path, Descriptor::Owned(file), Some(staged)))
    }
}

impl Output {
    fn new(batch: &Batch, name: &Path, file: Descriptor, staged: Option<Staged>) -> Self {
        let writer = BufWriter::with_capacity(BUFFER_LEN, Blocking(file));
        Self {
            batch: batch.clone(),
            name: name.into(),
            writer,
            len: 0,
            staged,
            named_early: false,
            sharing: None,
            followed: None,
        }
    }

    /// Has a file take the mode, owner and times of `source`, if that is a regular file with a
    /// path. Where the group cannot be kept, the group and the others get only what both had.
    pub fn inherit(&mut self, source: &Input) {
        if let (Some(staged), Some(_)) = (&mut self.staged, source.file_path()) {
            staged.attributes = Attributes::of_file(source);
        }
    }

    /// Ends the output. A file is synced, closed and named, and then its folder is synced.
    pub fn commit(self) -> Result<(), Error> {
        self.finish(true)
    }

    pub(super) fn name(&self) -> &Path {
        &self.name
    }

    fn file(&self) -> &Descriptor {
        &self.writer.get_ref().0
    }

    pub(super) fn is_terminal(&self) -> bool {
        self.file().is_terminal()
    }

    /// Whether it is a stream that the process was started with, such as standard output.
    pub(super) fn is_inherited(&self) -> bool {
        !matches!(self.file(), Descriptor::Owned(_))
    }

    /// Fails if the batch removes inputs and this is no file, for only a file can be checked.
    pub(super) fn check_lasting(&self) -> Result<()> {
        if self.staged.is_some() || !self.batch.options().remove_inputs {
            return Ok(());
        }
        Err(Error::refused("is not a file, so no input can be removed").about(&self.name))
    }

    /// Gives a file its name now, to be written on as a stream is.
    pub(super) fn name_now(&mut self) -> Result<()> {
        let Some(Staged { temporary, attributes, call, .. }) = self.staged.take() else {
            return Ok(());
        };
        let folder = temporary.folder.clone();
        self.named_early = true;
        let publish = || {
            attributes.apply(self.file(), &folder, &self.name, &self.batch)?;
            // If the file is truncated, what is written next must not leave a hole.
            rustix::fs::fcntl_setfl(self.file(), OFlags::APPEND).map_err(io::Error::from)?;
            self.batch.publish(temporary, self.name.file_name().unwrap_or_default(), call)?;
            Ok::<_, Error>(folder.sync()?)
        };
        publish().about(&self.name)?;
        self.sharing = Sharing::of(self.file());
        Ok(())
    }

    /// Whether other writers are now waiting for this one, or would be, in a file that all append to.
    pub(super) fn holds_up_others(&self) -> bool {
        self.sharing.as_ref().is_some_and(|sharing| sharing.has_turn)
            && rustix::fs::fcntl_getfl(self.file()).is_ok_and(|got| got.contains(OFlags::APPEND))
    }

    /// Whether it is a regular file with no bytes.
    pub(super) fn is_empty(&self) -> bool {
        self.file().metadata().is_ok_and(|found| found.is_file() && found.len() == 0)
    }

    /// Whether the name that is followed is no longer that of the open file.
    pub(super) fn has_moved(&self) -> bool {
        self.followed.as_ref().is_some_and(|path| has_lost_name(self.file(), path))
    }

    /// Waits for the right to write, in the file that has the followed name by then. Returns
    /// whether what is written will come right after what this output wrote last.
    pub(super) fn begin_turn(&mut self) -> Result<bool> {
        loop {
            let continues = self.begin_turn_here()?;
            let Some(path) = self.followed.clone().filter(|_| self.has_moved()) else {
                return Ok(continues);
            };
            self.end_turn()?;
            if !path.exists() {
                std::thread::sleep(ROTATION_TIME);
            }
            let open_next = || {
                let attributes = Attributes::of_successor(self.file())?;
                sync(self.file())?;
                self.batch.append_to(&path, &attributes, self.batch.ledger().begin_call())
            };
            let next = open_next().about(&self.name)?;
            self.writer = next.writer;
            self.sharing = next.sharing;
        }
    }

    /// As [`begin_turn`](Self::begin_turn), in the open file whatever has become of its name.
    pub(super) fn begin_turn_here(&mut self) -> Result<bool> {
        let Some(sharing) = &mut self.sharing else { return Ok(true) };
        sharing.begin_turn(&self.writer.get_ref().0).about(&self.name)
    }

    /// Flushes, and lets other writers have the file. Returns `false` if it has been removed.
    pub(super) fn end_turn(&mut self) -> Result<bool> {
        let flushed = self.writer.flush();
        let sharing = self.sharing.as_mut().filter(|sharing| sharing.has_turn);
        let ended = sharing.map_or(Ok(true), |sharing| sharing.end_turn(&self.writer.get_ref().0));
        flushed.and(ended).about(&self.name)
    }

    /// The error for text that was written to a file that had been removed.
    pub(super) fn removed(&self) -> Error {
        Error::refused("was removed while it was being written, so text was lost").about(&self.name)
    }

    /// Puts what was written on disk, and opens it for reading from there.
    pub(super) fn read_back(&mut self) -> Result<File> {
        self.flush()?;
        sync(self.file()).about(&self.name)?;
        // Only advice: if it is not taken, the cache answers in the disk's place.
        #[cfg(target_os = "linux")]
        let _ = rustix::fs::fadvise(self.file(), 0, None, rustix::fs::Advice::DontNeed);
        self.file().try_clone().about(&self.name)
    }

    /// As [`commit`](Self::commit), but syncs only if `durable` or if a file is being replaced.
    pub(super) fn finish(mut self, durable: bool) -> Result<()> {
        if !self.end_turn()? {
            return Err(self.removed());
        }
        let Self { batch, name, writer, len, staged, named_early, .. } = self;
        let finish = || {
            let Blocking(file) = writer.into_inner().map_err(io::IntoInnerError::into_error)?;
            let Some(Staged { temporary, replaces, attributes, call }) = staged else {
                if named_early {
                    sync(&file)?;
                }
                return Ok(file.close()?);
            };
            let folder = temporary.folder.clone();
            attributes.apply(&file, &folder, &name, &batch)?;
            if durable || replaces {
                sync(&file)?;
            }
            file.close()?;
            batch.publish(temporary, name.file_name().unwrap_or_default(), call)?;
            if durable {
                folder.sync()?;
            }
            Ok::<_, Error>(())
        };
        finish().about(&name)?;
        batch.observer().written(&name, len);
        Ok(())
    }
}

/// An error holds an [`Error`] that names the output, which `Error::from` recovers.
impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.sharing.as_ref().is_some_and(|sharing| !sharing.has_turn) {
            self.begin_turn()?;
        }
        let len = self.writer.write(bytes).about(&self.name)?;
        self.len += len as u64;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(self.writer.flush().about(&self.name)?)
    }
}

impl fmt::Debug for Output {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Output").field("name", &self.name).finish_non_exhaustive()
    }
}
