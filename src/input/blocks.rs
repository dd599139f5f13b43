//! The blocks of an archive that is read in order, up to any stream of another format.

use std::io::BufRead;

use super::buffer::Input;
use super::recover::OTHER_STREAMS;
use crate::archive::{Block, Walk, Window};
use crate::error::{Result, is_pause};

/// It is lent the input for each block, so its blocks borrow nothing, and it can be passed on.
pub(super) struct Blocks {
    walk: Walk<'static>,
    /// A block that was looked at and put back.
    pub pending: Option<Block<'static>>,
    /// The input has failed.
    failed: bool,
}

impl Blocks {
    pub fn new() -> Box<Self> {
        let mut walk = Walk::unchecked(Window::pushed());
        walk.frames().others = Some(&OTHER_STREAMS);
        Box::new(Self { walk, pending: None, failed: false })
    }

    /// The next block, or damage, or a pause.
    pub fn next(&mut self, input: &mut Input) -> Option<Result<Block<'static>>> {
        if let Some(block) = self.pending.take() {
            return Some(Ok(block));
        }
        while !self.failed {
            match self.walk.next()? {
                Err(error) if error.is_pause() => {}
                found => return Some(found),
            }
            match input.fill_buf() {
                Ok(bytes) => {
                    let len = self.walk.frames().window.push(bytes);
                    input.consume(len);
                }
                Err(error) => {
                    self.failed = !is_pause(&error);
                    return Some(Err(error.into()));
                }
            }
        }
        None
    }

    /// If the blocks ended at a stream of another format, leaves `input` at that and says so.
    pub fn stop_at_other(&mut self, input: &mut Input) -> bool {
        let frames = self.walk.frames();
        let other = frames.other_stream();
        other.inspect(|&offset| input.unread(frames.window.held_from(offset))).is_some()
    }
}
