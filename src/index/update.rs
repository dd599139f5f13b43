//! Bringing the index up to date, one folder after another.
//!
//! Threads build parts, of one archive or of several. The calling thread decides what needs
//! building, and writes the results in order.

use std::collections::BTreeMap;
use std::fs::Metadata;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use vfgrep_index::{Access, Draft, FOLDER_NAME, FileWriter, Folder, LockedFolder, Part};

use super::IndexUpdate;
use super::build::{Job, Scratch, jobs};
use super::survey::{Contents, Opened, changed, check_frames, is_vouched_for};
use crate::error::{Error, Result};
use crate::pipeline::{Pipeline, thread_count, with_pipeline};

/// Each thread may take 150 MB, so more than these have to be asked for.
const DEFAULT_MAX_THREADS: usize = 6;

/// An archive whose index is being built.
struct Target {
    path: PathBuf,
    archive: Arc<Opened>,
    access: Access,
    stamp: SystemTime,
}

/// What the calling thread has to do next.
enum Step {
    Begin(Box<FileWriter<Draft>>),
    /// A part, and how much of the archive it stands for.
    Part(Result<Part>, u64),
    Publish(Box<Target>),
    /// Remove from a folder all but the indexes of these identities, and unlock it.
    Close(LockedFolder, Vec<u128>),
}

struct Updater<'a, 'w> {
    pipeline: &'a mut Pipeline<'w, Job, Step>,
    /// The file under way, or why it has failed.
    writer: Option<Result<FileWriter<Draft>>>,
    update: &'a mut IndexUpdate,
    advance: &'a mut dyn FnMut(u64),
}

pub(super) fn update(
    root: &Path,
    threads: usize,
    progress: &mut dyn FnMut(u64, u64),
) -> Result<IndexUpdate> {
    let mut update = IndexUpdate::default();
    let folders = Contents::under(root, &mut update.failures)?;
    let total = folders.iter().flat_map(|folder| &folder.archives).map(|&(_, len)| len).sum();
    let mut done = 0;
    let mut advance = |len: u64| {
        done = u64::min(done + len, total);
        progress(done, total);
    };
    advance(0);
    let threads = if threads == 0 { thread_count(0).min(DEFAULT_MAX_THREADS) } else { threads };
    let work = |scratch: &mut Scratch, job: Job| Step::Part(job.run(scratch), job.archive_len());
    with_pipeline(threads, work, |pipeline| {
        let mut updater =
            Updater { pipeline, writer: None, update: &mut update, advance: &mut advance };
        for folder in &folders {
            if let Err(error) = updater.folder(&folder.path) {
                updater.fail(folder.path.join(FOLDER_NAME), error);
            }
        }
        updater.apply_while(Pipeline::wait);
    });
    advance(total);
    Ok(update)
}

pub(super) fn remove(root: &Path) -> Result<IndexUpdate> {
    let mut update = IndexUpdate::default();
    for contents in Contents::under(root, &mut update.failures)? {
        let Some(folder) = Folder::find(&contents.path) else { continue };
        match folder.lock(true).and_then(|locked| locked.map_or(Ok(0), |locked| locked.prune([]))) {
            Ok(removed) => update.removed += removed,
            Err(error) => update.failures.push((folder.path().into(), error.into())),
        }
    }
    Ok(update)
}

fn changed_meanwhile() -> Error {
    io::Error::other("it changed while it was being indexed").into()
}

fn is_same_content(before: &Metadata, after: &Metadata) -> bool {
    (before.len(), before.modified().ok()) == (after.len(), after.modified().ok())
}

/// Opens an archive again, which should be as it was.
fn reopen(path: &Path, metadata: &Metadata, identity: u128) -> Result<Opened> {
    let archive = Opened::new(path)?;
    let same =
        archive.directory.identity == identity && is_same_content(metadata, &archive.metadata);
    if same { Ok(archive) } else { Err(changed_meanwhile()) }
}

impl<'w> Updater<'_, 'w> {
    fn fail(&mut self, path: PathBuf, error: impl Into<Error>) {
        self.update.failures.push((path, error.into()));
    }

    fn lock(&mut self, path: &Path) -> io::Result<LockedFolder> {
        let mut wait = false;
        loop {
            if let Some(locked) = Folder::create(path)?.lock(wait)? {
                return Ok(locked);
            }
            // Waiting with no other lock held cannot deadlock.
            self.apply_while(Pipeline::wait);
            wait = true;
        }
    }

    fn folder(&mut self, path: &Path) -> io::Result<()> {
        let locked = self.lock(path)?;
        // Work that is queued must end before the lock does.
        let keep =
            self.archives(path, &locked).inspect_err(|_| self.apply_while(Pipeline::wait))?;
        self.step(Step::Close(locked, keep));
        Ok(())
    }

    /// Sees to the archives in a folder, and returns the identities of those that are sound.
    fn archives(&mut self, path: &Path, locked: &LockedFolder) -> io::Result<Vec<u128>> {
        // What is here may have changed while another update had its turn.
        let mut texts = BTreeMap::<u128, Vec<_>>::new();
        for (path, _) in Contents::read(path)?.archives {
            match Opened::new(&path) {
                Ok(Opened { directory, metadata, .. }) => {
                    texts.entry(directory.identity).or_default().push((path, metadata));
                }
                Err(error) => self.fail(path, error),
            }
        }
        let mut keep = Vec::new();
        for (identity, copies) in texts {
            if self.text(locked, identity, copies)? {
                keep.push(identity);
            }
        }
        Ok(keep)
    }

    /// Sees to the index of archives that claim one identity. Returns whether any of them is sound.
    fn text(
        &mut self,
        locked: &LockedFolder,
        identity: u128,
        copies: Vec<(PathBuf, Metadata)>,
    ) -> io::Result<bool> {
        let index = locked.folder().open(identity).ok().flatten();
        let index = index.filter(|index| index.verify().is_ok());
        let access = copies.iter().map(|(_, metadata)| Access::of(metadata)).reduce(Access::and);
        let mut len: u64 = copies.iter().map(|(_, metadata)| metadata.len()).sum();
        let (mut sound, mut before_damage) = (Vec::new(), Vec::new());
        for (path, metadata) in copies {
            let checked = match &index {
                Some(index) if is_vouched_for(&metadata, index) => Ok(()),
                _ => {
                    reopen(&path, &metadata, identity).and_then(|open| check_frames(open.source()))
                }
            };
            match checked {
                Ok(()) => sound.push((path, metadata)),
                Err(error) => {
                    before_damage.push(changed(&metadata) - Duration::from_micros(1));
                    self.fail(path, error);
                }
            }
        }
        let latest = sound.into_iter().max_by_key(|(_, metadata)| changed(metadata));
        let (Some((path, metadata)), Some(access)) = (latest, access) else { return Ok(false) };
        // The stamp must not vouch for a damaged copy.
        let stamp = before_damage.into_iter().fold(changed(&metadata), SystemTime::min);
        if index.is_none_or(|index| locked.refresh(&index, access, stamp).is_err()) {
            match reopen(&path, &metadata, identity) {
                Ok(archive) => {
                    let target = Target { path, archive: Arc::new(archive), access, stamp };
                    len = len.saturating_sub(self.build(locked, target)?);
                }
                Err(error) => self.fail(path, error),
            }
        }
        (self.advance)(len);
        Ok(true)
    }

    /// Queues the work for one index file, and returns how much progress it will report.
    fn build(&mut self, locked: &LockedFolder, target: Target) -> io::Result<u64> {
        let identity = target.archive.directory.identity;
        self.step(Step::Begin(Box::new(FileWriter::new(locked.draft(identity)?, identity))));
        let mut len = 0;
        for job in jobs(&target.archive) {
            len += job.archive_len();
            self.pipeline.push(job);
            self.apply_while(Pipeline::due);
        }
        self.step(Step::Publish(Box::new(target)));
        Ok(len)
    }

    fn step(&mut self, step: Step) {
        self.pipeline.push_result(step);
        self.apply_while(Pipeline::due);
    }

    fn apply_while(&mut self, next: fn(&mut Pipeline<'w, Job, Step>) -> Option<Step>) {
        while let Some(step) = next(self.pipeline) {
            self.apply(step);
        }
    }

    fn apply(&mut self, step: Step) {
        match step {
            Step::Begin(writer) => self.writer = Some(Ok(*writer)),
            Step::Part(part, len) => {
                if let Some(Ok(writer)) = &mut self.writer
                    && let Err(error) = part.and_then(|part| Ok(writer.add(&part)?))
                {
                    self.writer = Some(Err(error));
                }
                (self.advance)(len);
            }
            Step::Publish(target) => {
                let Some(writer) = self.writer.take() else { return };
                match writer.and_then(|writer| target.publish(writer)) {
                    Ok(()) => self.update.added += 1,
                    Err(error) => self.fail(target.path, error),
                }
            }
            Step::Close(locked, keep) => {
                let path = locked.folder().path().to_owned();
                match locked.prune(keep) {
                    Ok(removed) => self.update.removed += removed,
                    Err(error) => self.fail(path, error),
                }
            }
        }
    }
}

impl Target {
    fn publish(&self, writer: FileWriter<Draft>) -> Result<()> {
        if !is_same_content(&self.archive.metadata, &self.archive.file.metadata()?) {
            return Err(changed_meanwhile());
        }
        Ok(writer.finish()?.publish(self.access, self.stamp)?)
    }
}
