//! What the recorded times of an archive tell the feed in a search by time.

use std::time::SystemTime;

use super::skip::Selection;
use crate::archive::{Flags, Piece, Walk, Window};
use crate::codec::Unpacked;
use crate::error::{Corruption, Result};
use crate::search::options::Binary;
use crate::search::plan::Plan;
use crate::search::scan::Timing;
use crate::time::{Clock, Inherited, Share, Stamp};

/// Follows what each piece inherits from the pieces before it, without decoding any.
#[derive(Default)]
pub(super) struct Timeline {
    /// The clock of the last piece, and the mtime that it was made for.
    clock: Option<(SystemTime, Clock)>,
    /// What a piece inherits that starts at this offset of the member under way.
    next: Option<(u64, Inherited)>,
}

impl Timeline {
    /// Goes on at `offset` in a member, where the last timestamp so far is `before`.
    pub fn resume(&mut self, offset: u64, before: Option<Stamp>) {
        self.next = Some((offset, before.map_or(Inherited::Nothing, Inherited::Stamp)));
    }

    /// Judges the next piece, which `begins` a member or not. `None` if times do not matter.
    pub fn judge(
        &mut self,
        plan: &Plan,
        piece: &Piece,
        begins: bool,
        mtime: SystemTime,
    ) -> Option<Timing> {
        if self.clock.as_ref().is_none_or(|(known, _)| *known != mtime) {
            self.clock = Some((mtime, plan.clock(mtime)?));
        }
        let (_, clock) = self.clock.as_mut()?;
        let inherited = match self.next {
            Some((offset, inherited)) if !begins && offset == piece.start.bytes => inherited,
            _ if begins && piece.has(Flags::STARTS) => Inherited::Nothing,
            _ => Inherited::Unknown,
        };
        let times = plan.usable_times(piece.facts.flags, piece.times);
        self.next = Some((piece.end().bytes, clock.after(&times, inherited)));
        Some(match clock.after(&times, Inherited::Unknown) {
            Inherited::Stamp(last) => Timing {
                share: plan.treat_as(clock.share(&times, inherited)),
                last_stamp: Some(last),
            },
            _ => Timing { share: Share::Some, last_stamp: None },
        })
    }
}

/// Finds the last timestamp before a block, for a search that starts or goes on there.
#[derive(Default)]
pub(super) struct LookBack {
    /// The last block that was asked about, and the answer.
    known: Option<(usize, Option<Stamp>)>,
}

impl LookBack {
    /// The timestamp that block `at` inherits. It starts a line, but not its member. Earlier blocks
    /// are decoded only where the directory lacks their times.
    pub fn stamp_before(
        &mut self,
        plan: &Plan,
        selection: &Selection,
        at: usize,
    ) -> Result<Option<Stamp>> {
        let Some(clock) = &plan.stamps else { return Ok(None) };
        let mut walk = Walk::unchecked(Window::positional(selection.source));
        // The decoded text that follows the block in hand, up to the end of a line.
        let mut later = Vec::new();
        let mut stamp = None;
        for (index, listed) in selection.directory.blocks[..at].iter().enumerate().rev() {
            if let Some((_, known)) = self.known.filter(|&(block, _)| block == index + 1) {
                stamp = known;
                break;
            }
            let times = plan.usable_times(listed.flags, listed.times);
            if let Inherited::Stamp(last) = clock.after(&times, Inherited::Unknown) {
                stamp = Some(last);
                break;
            }
            walk.jump(listed.bookmark, Some(listed.frame().end))?;
            let block = walk.next().ok_or(Corruption::Directory.at(listed.bookmark.offset))??;
            let piece = &block.pieces[block.pieces.len() - 1];
            let mut buffer = Vec::new();
            let mut text = Vec::new();
            block.decode(
                block.frame.body(&mut buffer)?,
                piece,
                &mut Unpacked::default(),
                &mut text,
            )?;
            if plan.options.binary != Binary::Text {
                text.iter_mut().filter(|byte| **byte == 0).for_each(|nul| *nul = b'\n');
            }
            text.append(&mut later);
            let first_line = match memchr::memchr(b'\n', &text) {
                _ if piece.has(Flags::STARTS_LINE) => 0,
                newline => newline.map_or(text.len(), |newline| newline + 1),
            };
            stamp = clock.last_stamp(&text[first_line..], b'\n');
            if stamp.is_some() || piece.has(Flags::STARTS) {
                break;
            }
            text.truncate(first_line);
            later = text;
        }
        self.known = Some((at, stamp));
        Ok(stamp)
    }
}
