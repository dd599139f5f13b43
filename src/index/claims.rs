//! Deciding which of the archives that claim one identity are to share its index file.
//!
//! Nearly always they are copies of one archive. But one may be damaged, or made to pass for another.

use std::fs::Metadata;
use std::io;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use vfgrep_index::{Access, Fingerprint, IndexFile};

use super::survey::{Failures, Opened};
use super::trust::{changed, check_frames, fingerprint, is_vouched_for};
use crate::error::{Error, Result};

/// A file that says that it is the archive of some identity, as it was when its folder was read.
pub(super) struct Claim {
    pub path: PathBuf,
    pub metadata: Metadata,
    pub identity: u128,
}

/// What the index file of an identity is to be.
pub(super) struct Verdict {
    /// One of the copies that it describes.
    pub source: Claim,
    pub fingerprint: Fingerprint,
    /// What all those copies allow.
    pub access: Access,
    /// The time up to which it vouches for files; see [`is_vouched_for`].
    pub stamp: SystemTime,
}

/// Fails if a file may have been written to between two looks at it.
pub(super) fn check_unchanged(before: &Metadata, after: &Metadata) -> Result<()> {
    if before.len() == after.len() && changed(before) == changed(after) {
        return Ok(());
    }
    Err(io::Error::other("it changed while it was being indexed").into())
}

impl Claim {
    /// Opens the archive again, which must be as it was.
    pub fn open(&self) -> Result<Opened> {
        let archive = Opened::new(&self.path)?;
        check_unchanged(&self.metadata, &archive.metadata)?;
        if archive.directory.identity == self.identity { Ok(archive) } else { Err(Error::Changed) }
    }

    /// The fingerprint of the archive, if its frames are sound. What `index` knows is not checked again.
    fn examine(&self, index: Option<&IndexFile>) -> Result<Fingerprint> {
        if let Some(index) = index.filter(|index| is_vouched_for(&self.metadata, index)) {
            return Ok(index.fingerprint());
        }
        let archive = self.open()?;
        let found = fingerprint(archive.source())?;
        if index.is_none_or(|index| index.fingerprint() != found) {
            check_frames(archive.source())?;
        }
        check_unchanged(&self.metadata, &archive.file.metadata()?)?;
        Ok(found)
    }

    /// Checks everything that the archive says of itself, its identity included.
    fn verify(&self) -> Result<()> {
        crate::archive::verify(io::BufReader::new(self.open()?.file), 1)
    }
}

/// Weighs the `claims` to one identity, whose present index file is `index`. Those that are left out
/// are added to `failures`, and there is no verdict if all are.
///
/// `unread` are the files of the folder whose identity is not known.
pub(super) fn settle(
    claims: Vec<Claim>,
    index: Option<&IndexFile>,
    unread: &[Metadata],
    failures: &mut Failures,
) -> Option<Verdict> {
    let mut examined: Vec<_> =
        claims.into_iter().map(|claim| (claim.examine(index), claim)).collect();
    let mut fingerprints = examined.iter().filter_map(|(found, _)| found.as_ref().ok());
    let first = fingerprints.next();
    if fingerprints.any(|other| Some(other) != first) {
        for (found, claim) in examined.iter_mut().filter(|(found, _)| found.is_ok()) {
            if let Err(error) = claim.verify() {
                *found = Err(error);
            }
        }
    }
    // Archives that still differ have hashes that collide. The first keeps the index, and the
    // others are searched in full.
    let chosen = examined.iter().find_map(|(found, _)| found.as_ref().ok().copied());
    let mut copies = Vec::new();
    let mut left_out = Vec::new();
    for (found, claim) in examined {
        let error = match found {
            Ok(found) if Some(found) == chosen => {
                copies.push(claim);
                continue;
            }
            Ok(_) => io::Error::other("a different archive here has the same identity").into(),
            Err(error) => error,
        };
        failures.push((claim.path, error));
        left_out.push(claim.metadata);
    }
    let fingerprint = chosen?;
    let access = copies.iter().map(|claim| Access::of(&claim.metadata)).reduce(Access::and)?;
    let source = copies.into_iter().max_by_key(|claim| changed(&claim.metadata))?;
    let doubtful = left_out.iter().chain(unread).filter(|file| file.len() == fingerprint.len);
    let before_each = doubtful.map(|file| changed(file) - Duration::from_micros(1));
    let stamp = before_each.fold(changed(&source.metadata), SystemTime::min);
    Some(Verdict { source, fingerprint, access, stamp })
}
