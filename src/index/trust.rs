//! Whether an index file really describes an archive.
//!
//! An index is found by the identity that the archive records, but any file can claim any identity,
//! and its hash is not one that resists forgery. So the index also records a fingerprint of the
//! archive's bytes. Taking that again means reading them all, which a search is spared if the index's
//! stamp vouches for the file.

use std::fs::Metadata;
use std::io::{self, ErrorKind};
use std::time::SystemTime;

use vfgrep_index::{Fingerprint, IndexFile};

use crate::archive::{Source, Walk, Window};
use crate::error::Result;

/// When a file was last written to, or may have been: a program can set the time of modification.
pub(super) fn changed(metadata: &Metadata) -> SystemTime {
    #[cfg(unix)]
    let time = {
        use std::os::unix::fs::MetadataExt;
        let seconds = u64::try_from(metadata.ctime()).unwrap_or(0);
        SystemTime::UNIX_EPOCH
            .checked_add(std::time::Duration::new(seconds, metadata.ctime_nsec() as u32))
    };
    #[cfg(not(unix))]
    let time = metadata.modified().ok();
    time.unwrap_or_else(SystemTime::now)
}

/// Whether an archive in the folder of `index` is known to have the bytes that were indexed.
///
/// An update takes the fingerprint of every archive that claims the index's identity. It then stamps
/// the index with a time before the last change to any file of that length which it cannot answer for.
pub(super) fn is_vouched_for(archive: &Metadata, index: &IndexFile) -> bool {
    archive.len() == index.fingerprint().len
        && index.stamp().is_some_and(|stamp| changed(archive) <= stamp)
}

/// Reads and hashes all of an archive.
pub(super) fn fingerprint(source: Source) -> Result<Fingerprint> {
    const CHUNK_LEN: u64 = 256 << 10;
    let mut hasher = blake3::Hasher::new();
    let mut buffer = vec![0; source.len.min(CHUNK_LEN) as usize];
    while hasher.count() < source.len {
        let wanted = (source.len - hasher.count()).min(CHUNK_LEN) as usize;
        match source.bytes.read_at(&mut buffer[..wanted], hasher.count()) {
            Ok(0) => return Err(io::Error::from(ErrorKind::UnexpectedEof).into()),
            Ok(len) => _ = hasher.update(&buffer[..len]),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(Fingerprint { len: source.len, digest: hasher.finalize().into() })
}

/// Whether `source` has the bytes that `index` was built from. This reads them all.
pub(super) fn has_indexed_bytes(source: Source, index: &IndexFile) -> bool {
    let indexed = index.fingerprint();
    source.len == indexed.len && fingerprint(source).is_ok_and(|found| found == indexed)
}

/// Checks the checksums of all that a search would read. It decodes nothing.
pub(super) fn check_frames(source: Source) -> Result<()> {
    let (mut body, mut dictionary) = (Vec::new(), None);
    for block in Walk::new(Window::positional(source))? {
        let block = block?;
        block.frame.body(&mut body)?;
        if let Some(model) = block.dictionary()
            && dictionary.replace(model.frame.offset) != Some(model.frame.offset)
        {
            model.frame.body(&mut body)?;
        }
    }
    Ok(())
}
