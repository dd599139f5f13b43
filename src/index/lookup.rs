//! Asking the index which blocks of an archive to search.

use std::fs::File;
use std::io::{ErrorKind, Seek};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};

use vfgrep_index::{Access, Folder, Plan};

use super::survey::{check_frames, has_archive_suffix, is_vouched_for};
use super::zones::{wanted, zones};
use crate::archive::{Directory, Source};
use crate::pattern::Matcher;

/// What the searches for one pattern share.
#[derive(Debug, Default)]
pub(crate) struct Lookup {
    /// Made only once an index has been found.
    plan: OnceLock<Option<Plan>>,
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
        vfgrep_index::Error::Io(error) => error.kind() != ErrorKind::PermissionDenied,
        _ => true,
    }
}

/// `file` as a whole archive, if it is one and is at its start.
fn as_archive(mut file: &File, len: u64) -> Option<(Source<'_>, Directory)> {
    let source = Source { bytes: file, len };
    let directory = Directory::read(source).ok()?;
    (file.stream_position().ok()? == 0).then_some((source, directory))
}

impl Lookup {
    /// The index beside the file at `path`.
    fn folder(&self, path: &Path) -> Option<Folder> {
        let is_link = has_archive_suffix(path) && path.is_symlink();
        let target = is_link.then(|| path.canonicalize().ok()).flatten();
        let parent = target.as_deref().unwrap_or(path).parent()?;
        let mut recent = self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        recent.take_if(|(known, _)| known.as_os_str() != parent.as_os_str());
        recent.get_or_insert_with(|| (parent.into(), Folder::find(parent))).1.clone()
    }

    /// The blocks of `file` that may hold a line that matches, or its `context` before and after.
    ///
    /// `None` means that the file is to be searched as it would be without an index, which also
    /// reports whatever is wrong with it. An error is the warning to give before doing the same.
    pub fn candidates<'a>(
        &self,
        matcher: &Matcher,
        context: (u64, u64),
        file: &'a File,
        path: &Path,
    ) -> Result<Option<Candidates<'a>>, String> {
        let ready = || {
            if matches!(self.plan.get(), Some(None)) {
                return None;
            }
            let folder = self.folder(path)?;
            let plan = self.plan.get_or_init(|| Plan::new(&matcher.necessary()?)).as_ref()?;
            let metadata = file.metadata().ok()?;
            let usable = metadata.is_file() && folder.speaks_for(Access::of(&metadata));
            Some((usable.then(|| as_archive(file, metadata.len()))??, folder, plan, metadata))
        };
        let Some(((source, directory), folder, plan, metadata)) = ready() else { return Ok(None) };
        let zones = zones(&directory);
        let answer = folder.open(directory.identity).and_then(|index| {
            index.map(|index| Ok((index.candidates(plan, zones.len())?, index))).transpose()
        });
        match answer {
            Ok(Some((candidates, index))) => {
                let wanted = wanted(&zones, &candidates, context.0, context.1);
                let skips = wanted.contains(&false)
                    && (is_vouched_for(&metadata, &index) || check_frames(source).is_ok());
                Ok(skips.then_some(Candidates { source, directory, wanted }))
            }
            Err(error) if is_damage(&error) => Err(format!(
                "its index is damaged ({error}), so all of it is searched; `vf index` mends that"
            )),
            _ => Ok(None),
        }
    }
}
