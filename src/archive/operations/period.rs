//! The period that the lines of each member span.

use std::ops::RangeInclusive;
use std::time::SystemTime;

use crate::archive::format::facts::Flags;
use crate::archive::read::block::Block;
use crate::codec::Unpacked;
use crate::error::Result;
use crate::time::{Bounds, Clock, TimeOptions};

/// Follows the pieces of an archive in order.
pub(super) struct Period {
    /// The mtime of the archive itself.
    mtime: SystemTime,
    /// Whether stored times hold, as they do unless the user has given a form.
    uses_stored: bool,
    clock: Clock,
    /// The seconds that the member's whole lines span so far; `None` once that cannot be known.
    seconds: Option<Bounds>,
    /// The start of the line under way.
    text: Vec<u8>,
    body: Vec<u8>,
    unpacked: Unpacked,
}

impl Period {
    pub fn new(options: &TimeOptions) -> Result<Self> {
        let mtime = options.mtime.unwrap_or_else(SystemTime::now);
        let (seconds, text, body, unpacked) = Default::default();
        let clock = Clock::new(options, mtime)?;
        Ok(Self {
            mtime,
            uses_stored: options.format.is_none(),
            clock,
            seconds,
            text,
            body,
            unpacked,
        })
    }

    /// Takes in the piece at `index`, and returns the period of its member if that ends there.
    pub fn add(&mut self, block: &Block, index: usize) -> Option<RangeInclusive<SystemTime>> {
        let piece = &block.pieces[index];
        if block.begins(index) {
            let own = piece.member.as_ref().map(|member| member.mtime);
            self.clock
                .set_mtime(own.filter(|&it| it != SystemTime::UNIX_EPOCH).unwrap_or(self.mtime));
            self.clock.reset();
            self.text.clear();
            self.seconds = (!piece.has(Flags::WRAPPED)).then_some(Bounds::EMPTY);
        }
        let mut seconds = self.seconds.take()?;
        // Unnamed text may go on with its last line in another stream.
        let is_whole = piece.has(Flags::STARTS_LINE)
            && (piece.has(Flags::ENDS_LINE) || (piece.has(Flags::ENDS) && piece.has(Flags::NAMED)));
        let mut ahead = self.clock.clone();
        if let Some(own) = ahead.skim(&piece.times).filter(|_| is_whole && self.uses_stored) {
            self.clock = ahead;
            return self.seconds.insert(seconds.union(own)).instants();
        }
        let old_len = self.text.len();
        let body = block.frame.body(&mut self.body).ok()?;
        block.decode(body, piece, &mut self.unpacked, &mut self.text).ok()?;
        let pass = |clock: &mut Clock, line: &[u8]| {
            let time = clock.advance(line).then(|| clock.current()).flatten();
            time.map_or(Bounds::EMPTY, |time| Bounds::of(time.seconds))
        };
        if let Some(last) = memchr::memrchr(b'\n', &self.text[old_len..]) {
            for line in self.text[..old_len + last].split(|&byte| byte == b'\n') {
                seconds = seconds.union(pass(&mut self.clock, line));
            }
            self.text.drain(..=old_len + last);
        }
        self.seconds = Some(seconds);
        if piece.has(Flags::ENDS | Flags::FLUSHED) {
            seconds = seconds.union(pass(&mut self.clock.clone(), &self.text));
        }
        seconds.instants()
    }
}
