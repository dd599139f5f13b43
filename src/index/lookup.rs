//! Asking the index which blocks of an archive to search.

use std::borrow::Cow;
use std::fs::{File, Metadata};
use std::io::{ErrorKind, Seek};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};

use vfgrep_index::{Access, Folder, IndexFile, Plan};

use super::survey::{has_archive_suffix, is_archive};
use super::trust::{has_indexed_bytes, is_vouched_for};
use crate::archive::zones::{wanted, zones};
use crate::archive::{Directory, Source};
use crate::pattern::Matcher;

/// What the searches for one pattern share.
#[derive(Debug, Default)]
pub(crate) struct Lookup {
    /// Made only once an index has been found.
    plans: OnceLock<Vec<Plan>>,
    /// The last folder that was asked about, and its index.
    recent: Mutex<Option<(PathBuf, Option<Folder>)>>,
}

/// An archive of which some blocks need not be searched.
pub(crate) struct Candidates<'a> {
    pub source: Source<'a>,
    pub directory: Directory,
    /// For each block, whether it must be. Every run of them starts and ends with a whole line.
    pub wanted: Vec<bool>,
}

/// Whether an index that gives this error is damaged, as opposed to not meant for this search.
pub(super) fn is_damage(error: &vfgrep_index::Error) -> bool {
    match error {
        vfgrep_index::Error::OtherFormat => false,
        vfgrep_index::Error::Io(error) => {
            // ENFILE and EMFILE, which have no kind, have these numbers on every Unix.
            let lacks_descriptors = cfg!(unix) && matches!(error.raw_os_error(), Some(23 | 24));
            !lacks_descriptors
                && !matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::OutOfMemory)
        }
        _ => true,
    }
}

/// `file` as a whole archive, if it is one and is at its start.
fn as_archive(mut file: &File, len: u64) -> Option<(Source<'_>, Directory)> {
    let source = Source { bytes: file, len };
    let directory = Directory::read(source).ok()?;
    if file.stream_position().ok()? != 0 {
        return None;
    }
    let starts_well = is_archive(file).unwrap_or(false);
    file.rewind().ok()?;
    starts_well.then_some((source, directory))
}

/// The path beside which the index of a file is looked for. For a link named `.vf` that is its target.
fn indexed_path(path: &Path) -> Cow<'_, Path> {
    let is_link = has_archive_suffix(path) && path.is_symlink();
    is_link.then(|| path.canonicalize().ok()).flatten().map_or(path.into(), Cow::Owned)
}

/// Whether `path` names this very file, and not through a link. An update sees no other files, so
/// its stamp says nothing of them.
fn is_at(path: &Path, file: &Metadata) -> bool {
    let Ok(entry) = path.symlink_metadata() else { return false };
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        (entry.dev(), entry.ino()) == (file.dev(), file.ino())
    }
    #[cfg(not(unix))]
    {
        entry.is_file() && entry.modified().ok() == file.modified().ok()
    }
}

impl Lookup {
    /// The index beside the file at `path`.
    fn folder(&self, path: &Path) -> Option<Folder> {
        let parent = path.parent()?;
        let mut recent = self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        recent.take_if(|(known, _)| known.as_os_str() != parent.as_os_str());
        recent.get_or_insert_with(|| (parent.into(), Folder::find(parent))).1.clone()
    }

    /// The blocks of `file` that may hold a line that all the `matchers` match, or its `context`.
    ///
    /// `None` means that the file is to be searched as it would be without an index, which also
    /// reports whatever is wrong with it. An error is the warning to give before doing the same.
    pub fn candidates<'a>(
        &self,
        matchers: &[&Matcher],
        context: (u64, u64),
        file: &'a File,
        path: &Path,
    ) -> Result<Option<Candidates<'a>>, String> {
        let ready = || {
            if matchers.is_empty() || self.plans.get().is_some_and(Vec::is_empty) {
                return None;
            }
            let path = indexed_path(path);
            let folder = self.folder(&path)?;
            let plans = || matchers.iter().filter_map(|it| Plan::new(&it.necessary()?)).collect();
            let plan = Some(self.plans.get_or_init(plans)).filter(|plans| !plans.is_empty())?;
            let metadata = file.metadata().ok()?;
            let usable = metadata.is_file() && folder.speaks_for(Access::of(&metadata));
            Some((usable.then(|| as_archive(file, metadata.len()))??, path, folder, plan, metadata))
        };
        let Some(((source, directory), path, folder, plan, metadata)) = ready() else {
            return Ok(None);
        };
        let zones = zones(&directory);
        let is_own = |index: &IndexFile| {
            is_vouched_for(&metadata, index) && is_at(&path, &metadata)
                || has_indexed_bytes(source, index)
        };
        let index = match folder.open(directory.identity) {
            Ok(Some(index)) => index,
            Err(error) if is_damage(&error) => return Err(warning(&error)),
            _ => return Ok(None),
        };
        let narrow = |all: Vec<bool>, plan| {
            Ok(index
                .candidates(plan, zones.len())?
                .iter()
                .zip(all)
                .map(|(&own, all)| own && all)
                .collect())
        };
        match plan.iter().try_fold(vec![true; zones.len()], narrow) {
            Ok(candidates) => {
                let wanted = wanted(&zones, &candidates, context.0, context.1);
                let skips = wanted.contains(&false) && is_own(&index);
                Ok(skips.then_some(Candidates { source, directory, wanted }))
            }
            // A sound index of another archive seems malformed if that has more or fewer zones.
            Err(error) if is_damage(&error) && is_own(&index) => Err(warning(&error)),
            Err(_) => Ok(None),
        }
    }
}

fn warning(damage: &vfgrep_index::Error) -> String {
    format!("its index is damaged ({damage}), so all of it is searched; `vf index` mends that")
}
