//! Decoding a whole archive, in parallel and in order.

use std::io::{Read, Write};
use std::sync::Mutex;

use super::block::Block;
use super::{Archive, Member, Walk};
use crate::codec::Unpacked;
use crate::error::{Error, Result};
use crate::pipeline::with_pipeline;

/// One step in decoding an archive.
#[derive(Debug)]
#[non_exhaustive]
pub enum Decoded<'a> {
    /// A member begins, and the one before it has ended. `None` for unnamed text.
    Member(Option<&'a Member>),
    /// More of the current member.
    #[non_exhaustive]
    Text {
        /// Where `bytes` belong in the member. Only damage leaves a gap.
        offset: u64,
        /// The text.
        bytes: &'a [u8],
    },
    /// Part of the archive cannot be read. Return the error to stop, or `Ok` to go on past it.
    Damage(Error),
}

#[derive(Default)]
struct Scratch {
    body: Vec<u8>,
    unpacked: Unpacked,
}

fn decode_block(block: &Block, scratch: &mut Scratch, text: &mut Vec<u8>) -> Result<()> {
    let body = block.frame.body(&mut scratch.body)?;
    text.clear();
    block.pieces.iter().try_for_each(|piece| block.decode(body, piece, &mut scratch.unpacked, text))
}

fn decode_walk<'a, E: From<Error>>(
    walk: Walk<'a>,
    threads: usize,
    mut receive: impl FnMut(Decoded) -> Result<(), E>,
) -> Result<(), E> {
    let spare = Mutex::new(Vec::new());
    let work = |scratch: &mut Scratch, block: Block<'a>| {
        let mut text = spare.lock().ok().and_then(|mut spare| spare.pop()).unwrap_or_default();
        let text = decode_block(&block, scratch, &mut text).map(|()| text);
        Ok((block, text))
    };
    let mut deliver = |result: Result<(Block, Result<Vec<u8>>)>| {
        let (block, text) = match result {
            Ok(decoded) => decoded,
            Err(error) => return receive(Decoded::Damage(error)),
        };
        let begins = |index| index > 0 || !block.continues;
        let text = match text {
            Ok(text) => text,
            Err(error) => {
                receive(Decoded::Damage(error))?;
                let last = block.pieces.len() - 1;
                let member = Decoded::Member(block.pieces[last].member.as_ref());
                return if begins(last) { receive(member) } else { Ok(()) };
            }
        };
        let mut rest = text.as_slice();
        for (index, piece) in block.pieces.iter().enumerate() {
            if begins(index) {
                receive(Decoded::Member(piece.member.as_ref()))?;
            }
            let bytes;
            (bytes, rest) = rest.split_at(piece.facts.len as usize);
            if !bytes.is_empty() {
                receive(Decoded::Text { offset: piece.start.bytes, bytes })?;
            }
        }
        if let Ok(mut spare) = spare.lock() {
            spare.push(text);
        }
        Ok(())
    };
    with_pipeline(threads, work, |pipeline| {
        for block in walk {
            match block {
                Ok(block) => pipeline.push(block),
                Err(error) => pipeline.push_result(Err(error)),
            }
            std::iter::from_fn(|| pipeline.due()).try_for_each(&mut deliver)?;
        }
        std::iter::from_fn(|| pipeline.wait()).try_for_each(&mut deliver)
    })
}

fn write_text(out: &mut impl Write, step: Decoded) -> Result<()> {
    match step {
        Decoded::Member(_) => Ok(()),
        Decoded::Text { bytes, .. } => Ok(out.write_all(bytes)?),
        Decoded::Damage(error) => Err(error),
    }
}

/// Decodes an archive that can only be read once, such as a pipe, as [`Archive::decode`] does.
pub fn decode<E: From<Error>>(
    mut reader: impl Read,
    threads: usize,
    receive: impl FnMut(Decoded) -> Result<(), E>,
) -> Result<(), E> {
    decode_walk(Walk::stream(&mut reader)?, threads, receive)
}

impl Archive {
    /// Hands every member and its text to `receive`, in order. `threads` is 0 for all cores.
    pub fn decode<E: From<Error>>(
        &self,
        threads: usize,
        receive: impl FnMut(Decoded) -> Result<(), E>,
    ) -> Result<(), E> {
        decode_walk(self.walk()?, threads, receive)
    }

    /// Writes the text of all members to `out`, one after another.
    pub fn decompress(&self, mut out: impl Write) -> Result<()> {
        self.decode(0, |step| write_text(&mut out, step))
    }
}
