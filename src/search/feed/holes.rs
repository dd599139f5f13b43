//! Passing over the holes of a sparse file, which read as NULs, without reading them.
//!
//! Where a NUL ends a line, a hole is a run of empty lines, and what becomes of those is known.
//! Where it does not, a hole is part of one line, and is read like any text.

use std::fs::{File, Metadata};
use std::ops::Range;

use super::CHUNK_LEN;
use super::{Feed, Halt};
use crate::archive::Position;
use crate::error::Error;
use crate::input::can_allocate;
use crate::search::options::Binary;
use crate::search::scan::{Event, Found};

/// So much is read at each end of a hole, for the lines that reach into it and for their context.
const MARGIN: u64 = CHUNK_LEN as u64;

pub(super) struct Holes<'f> {
    file: &'f File,
    len: u64,
    /// The first hole that has not been dealt with.
    next: Option<Range<u64>>,
}

impl<'f> Holes<'f> {
    /// The holes of `file` from byte `start` on, where a member has just begun. As for grep, any
    /// hole makes all of that binary.
    pub fn begin(
        feed: &mut Feed,
        file: &'f File,
        metadata: &Metadata,
        start: u64,
    ) -> Result<Self, Halt> {
        let mut holes = Self { file, len: metadata.len(), next: None };
        if may_have_holes(metadata) {
            holes.next = holes.find(start);
        }
        if let Some(hole) = holes.next.as_ref().filter(|_| feed.plan.options.binary != Binary::Text)
        {
            feed.event(Event::Binary(hole.start - start))?;
        }
        Ok(holes)
    }

    /// Where to read next, after the chunk at `read`. Whatever is passed over is told to the feed.
    pub fn skip(&mut self, feed: &mut Feed, read: Range<u64>) -> Result<u64, Halt> {
        while let Some(hole) = self.next.take_if(|hole| hole.start <= read.start) {
            self.next = self.find(hole.end);
            let len = hole.end.saturating_sub(read.end + MARGIN);
            if len > 0 && pass_over(feed, len)? {
                return Ok(read.end + len);
            }
        }
        Ok(read.end)
    }

    fn find(&self, from: u64) -> Option<Range<u64>> {
        find_hole(self.file, from)
            .map(|hole| hole.start..hole.end.min(self.len))
            .filter(|hole| !hole.is_empty())
    }
}

/// Accounts for `len` NULs that follow a NUL without reading them. `false` if they have to be read.
fn pass_over(feed: &mut Feed, len: u64) -> Result<bool, Halt> {
    let plan = feed.plan;
    let options = &plan.options;
    if options.binary == Binary::Text && plan.terminator != 0 {
        // The line would be gathered for a long while before memory ran out.
        let is_too_long = options.lines && !can_allocate(len.try_into().unwrap_or(usize::MAX));
        if is_too_long {
            feed.events(vec![Event::Lost(Error::out_of_memory("one line")), Event::End])?;
        }
        return Ok(is_too_long);
    }
    let Ok(selected) = plan.selector.selects(b"", None) else { return Ok(false) };
    if (selected && (options.lines || plan.is_timed()))
        || plan.has_records()
        || options.before.max(options.after) >= MARGIN
    {
        return Ok(false);
    }
    let extent = Position { bytes: len, lines: len };
    let found = Found { extent, count: if selected { len } else { 0 }, ..Found::default() };
    feed.event(Event::Piece(Box::new(found)))?;
    Ok(true)
}

/// Whether the file takes less room than its length. That costs no system call to find out.
#[cfg_attr(not(unix), expect(unused_variables))]
fn may_have_holes(metadata: &Metadata) -> bool {
    #[cfg(unix)]
    return std::os::unix::fs::MetadataExt::blocks(metadata) < metadata.len() / 512;
    #[cfg(not(unix))]
    false
}

/// The first hole from byte `from` on. The file's position is changed.
#[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd"))]
fn find_hole(file: &File, from: u64) -> Option<Range<u64>> {
    use std::io;
    use std::os::fd::AsRawFd;

    let seek = |from: u64, whence| {
        let from = from.try_into().map_err(io::Error::other)?;
        // SAFETY: the call takes no pointers, and `file` keeps its descriptor open.
        let found = unsafe { libc::lseek(file.as_raw_fd(), from, whence) };
        u64::try_from(found).map_err(|_| io::Error::last_os_error())
    };
    let start = seek(from, libc::SEEK_HOLE).ok()?;
    match seek(start, libc::SEEK_DATA) {
        Ok(end) => Some(start..end),
        // No data follows.
        Err(error) if error.raw_os_error() == Some(libc::ENXIO) => {
            Some(start..seek(0, libc::SEEK_END).ok()?)
        }
        Err(_) => None,
    }
}

#[cfg(not(any(target_os = "linux", target_os = "macos", target_os = "freebsd")))]
fn find_hole(_: &File, _: u64) -> Option<Range<u64>> {
    None
}
