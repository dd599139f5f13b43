//! What the feed and the scan pass on to the join.

use std::time::SystemTime;

use super::found::Found;
use crate::archive::Position;
use crate::error::Error;
use crate::keys::Dialect;

/// One thing that happened in the input. Events are made in parallel and joined in order.
pub(in crate::search) enum Event<'a> {
    /// A member begins, and any other has ended.
    Begin {
        name: Option<Vec<u8>>,
        /// Whether its first line starts with a byte-order mark that patterns may look past.
        bom: bool,
        /// The member's mtime, which supplies the year for timestamps that lack one.
        mtime: SystemTime,
    },
    /// The member that has just begun is searched from this line start on.
    StartAt(Position),
    /// The text that was left out has brought the member to this dialect.
    Dialect(Dialect),
    /// The member that has just begun is binary from its start, because of a NUL at this offset.
    Binary(u64),
    /// Plain text follows, which starts a line if there has been damage since the last piece.
    Resume,
    /// Something is amiss that is no error.
    Warning(String),
    /// The member's next piece has been searched.
    Piece(Box<Found<'a>>),
    /// Some of the current member could not be searched.
    Lost(Error),
    /// The container is damaged, which may have cost text of this member or of others.
    Damage(Error),
    /// The input's unnamed text is being written as it is read.
    Live,
    /// The input is about to be waited for, so nothing is to be held back.
    Release,
    /// A follower has read all that there was at its start.
    #[cfg_attr(not(all(feature = "files", unix)), expect(dead_code))]
    CaughtUp,
    /// The sink has left this member, counted from 1.
    Leave(u64),
    /// The member has ended.
    End,
    /// The whole input has ended.
    Finish,
}

impl<'a> Event<'a> {
    /// The event for a piece that was searched, or that could not be.
    pub fn of_piece(found: Result<Found<'a>, Error>) -> Self {
        found.map_or_else(Self::Lost, |found| Self::Piece(Box::new(found)))
    }
}
