//! Turning an archive's text into the parts of its index.

use std::sync::Arc;

use vfgrep_index::{MAX_ZONES, Part, PartBuilder};

use super::survey::Opened;
use crate::archive::zones::{Zone, zones};
use crate::archive::{Flags, Listed, Walk, Window};
use crate::codec::Unpacked;
use crate::error::{Corruption, Result};
use crate::input::looks_like_utf16;

/// A part has about this much text at most, all of which is in memory while it is built.
const PART_LEN: u64 = 32 << 20;
/// A zone that is longer, because of a very long line, is not indexed.
const MAX_ZONE_LEN: u64 = 16 << 20;

/// The zones of one part.
pub(super) struct Job {
    archive: Arc<Opened>,
    zones: Vec<Zone>,
}

/// A thread's buffers.
#[derive(Default)]
pub(super) struct Scratch {
    builder: PartBuilder,
    text: Vec<u8>,
    body: Vec<u8>,
    unpacked: Unpacked,
}

/// The jobs for all of an archive, of about equal length.
pub(super) fn jobs(archive: &Arc<Opened>) -> Vec<Job> {
    let total = archive.directory.extent.bytes;
    let share = total.div_ceil(total.div_ceil(PART_LEN).max(1));
    let (mut jobs, mut len) = (Vec::<Job>::new(), 0);
    for zone in zones(&archive.directory) {
        let zone_len = zone.extent.bytes;
        match jobs.last_mut() {
            Some(job) if len < share && job.zones.len() < MAX_ZONES => job.zones.push(zone),
            _ => {
                jobs.push(Job { archive: archive.clone(), zones: vec![zone] });
                len = 0;
            }
        }
        len += zone_len;
    }
    jobs
}

impl Job {
    fn blocks(&self, zone: &Zone) -> &[Listed] {
        &self.archive.directory.blocks[zone.blocks.clone()]
    }

    /// The bytes of the archive that its blocks take.
    pub fn archive_len(&self) -> u64 {
        let blocks = self.zones.iter().flat_map(|zone| self.blocks(zone));
        blocks.map(|block| u64::from(block.frame_len)).sum()
    }

    pub fn run(&self, scratch: &mut Scratch) -> Result<Part> {
        let mut walk = Walk::unchecked(Window::positional(self.archive.source()));
        scratch.builder.clear();
        for zone in &self.zones {
            // What is searched of a wrapped member is not the text that its blocks hold.
            let indexed = zone.extent.bytes <= MAX_ZONE_LEN
                && !self.blocks(zone).iter().any(|block| block.flags.has(Flags::WRAPPED))
                && decode(&mut walk, self.blocks(zone), scratch)?;
            scratch.builder.add(indexed.then_some(&scratch.text));
        }
        Ok(scratch.builder.build()?)
    }
}

/// Decodes `blocks` as the scratch text. Returns `false` if a search has to see them in any case,
/// in order to tell that a member looks like UTF-16.
fn decode(walk: &mut Walk, blocks: &[Listed], scratch: &mut Scratch) -> Result<bool> {
    let Scratch { text, body, unpacked, .. } = scratch;
    text.clear();
    for listed in blocks {
        walk.jump(listed.bookmark, Some(listed.frame().end))?;
        let block = walk.next().transpose()?;
        let block = block.ok_or(Corruption::Directory.at(listed.bookmark.offset))?;
        let body = block.frame.body(body)?;
        for piece in &block.pieces {
            let start = text.len();
            block.decode(body, piece, unpacked, text)?;
            if piece.has(Flags::STARTS) && looks_like_utf16(&text[start..]) {
                return Ok(false);
            }
        }
    }
    Ok(true)
}
