//! Bringing the index up to date, one folder after another.
//!
//! Threads build parts, of one archive or of several. The calling thread decides what needs
//! building, and writes the results in order.

use std::collections::BTreeMap;
use std::fs::Metadata;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use vfgrep_index::{Draft, FOLDER_NAME, FileWriter, Folder, LockedFolder, Part};

use super::IndexUpdate;
use super::build::{Job, Scratch, jobs};
use super::claims::{Claim, Verdict, check_unchanged, settle};
use super::survey::{Contents, Opened};
use crate::error::{Error, Result};
use crate::parallel::{Pipeline, thread_count, with_pipeline};

/// Each thread may take 150 MB, so more than these have to be asked for.
const DEFAULT_MAX_THREADS: usize = 6;

/// An archive whose index is being built.
struct Target {
    archive: Arc<Opened>,
    verdict: Verdict,
}

/// What the calling thread has to do next.
enum Chore {
    Begin(Box<FileWriter<Draft>>),
    /// A part, and how much of the archive it stands for.
    Part(Result<Part>, u64),
    Publish(Box<Target>),
    /// Remove from a folder all but the indexes of these identities, and unlock it.
    Close(LockedFolder, Vec<u128>),
}

struct Updater<'a, 'w> {
    pipeline: &'a mut Pipeline<'w, Job, Chore>,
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
    let work = |scratch: &mut Scratch, job: Job| Chore::Part(job.run(scratch), job.archive_len());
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
        self.queue(Chore::Close(locked, keep));
        Ok(())
    }

    /// Indexes the archives in a folder, and returns the identities of those that are sound.
    fn archives(&mut self, path: &Path, locked: &LockedFolder) -> io::Result<Vec<u128>> {
        // What is here may have changed while another update had its turn.
        let Contents { archives, unreadable: mut unread, .. } = Contents::read(path)?;
        let mut claims = BTreeMap::<u128, Vec<Claim>>::new();
        for (path, _) in archives {
            match Opened::new(&path) {
                Ok(Opened { directory, metadata, .. }) => {
                    let identity = directory.identity;
                    claims.entry(identity).or_default().push(Claim { path, metadata, identity });
                }
                Err(error) => {
                    unread.extend(path.symlink_metadata());
                    self.fail(path, error);
                }
            }
        }
        let mut keep = Vec::new();
        for (identity, claims) in claims {
            if self.identity(locked, identity, claims, &unread)? {
                keep.push(identity);
            }
        }
        Ok(keep)
    }

    /// Brings the index file of one identity up to date. Returns whether any claim to it is sound.
    fn identity(
        &mut self,
        locked: &LockedFolder,
        identity: u128,
        claims: Vec<Claim>,
        unread: &[Metadata],
    ) -> io::Result<bool> {
        let index = locked.folder().open(identity).ok().flatten();
        let index = index.filter(|index| index.verify().is_ok());
        let mut len: u64 = claims.iter().map(|claim| claim.metadata.len()).sum();
        let Some(verdict) = settle(claims, index.as_ref(), unread, &mut self.update.failures)
        else {
            return Ok(false);
        };
        let index = index.filter(|index| index.fingerprint() == verdict.fingerprint);
        if index.is_none_or(|index| locked.refresh(&index, verdict.access, verdict.stamp).is_err())
        {
            match verdict.source.open() {
                Ok(archive) => {
                    let target = Target { archive: Arc::new(archive), verdict };
                    len = len.saturating_sub(self.build(locked, target)?);
                }
                Err(error) => self.fail(verdict.source.path, error),
            }
        }
        (self.advance)(len);
        Ok(true)
    }

    /// Queues the work for one index file, and returns how much progress it will report.
    fn build(&mut self, locked: &LockedFolder, target: Target) -> io::Result<u64> {
        let identity = target.archive.directory.identity;
        let writer = FileWriter::new(locked.draft(identity)?, identity, target.verdict.fingerprint);
        self.queue(Chore::Begin(Box::new(writer)));
        let mut len = 0;
        for job in jobs(&target.archive) {
            len += job.archive_len();
            self.pipeline.push(job);
            self.apply_while(Pipeline::due);
        }
        self.queue(Chore::Publish(Box::new(target)));
        Ok(len)
    }

    fn queue(&mut self, chore: Chore) {
        self.pipeline.push_result(chore);
        self.apply_while(Pipeline::due);
    }

    fn apply_while(&mut self, next: fn(&mut Pipeline<'w, Job, Chore>) -> Option<Chore>) {
        while let Some(chore) = next(self.pipeline) {
            self.apply(chore);
        }
    }

    fn apply(&mut self, chore: Chore) {
        match chore {
            Chore::Begin(writer) => self.writer = Some(Ok(*writer)),
            Chore::Part(part, len) => {
                if let Some(Ok(writer)) = &mut self.writer
                    && let Err(error) = part.and_then(|part| Ok(writer.add(&part)?))
                {
                    self.writer = Some(Err(error));
                }
                (self.advance)(len);
            }
            Chore::Publish(target) => {
                let Some(writer) = self.writer.take() else { return };
                match writer.and_then(|writer| target.publish(writer)) {
                    Ok(()) => self.update.added += 1,
                    Err(error) => self.fail(target.verdict.source.path, error),
                }
            }
            Chore::Close(locked, keep) => {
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
        check_unchanged(&self.archive.metadata, &self.archive.file.metadata()?)?;
        Ok(writer.finish()?.publish(self.verdict.access, self.verdict.stamp)?)
    }
}
