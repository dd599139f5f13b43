//! Checking every byte of an archive, and everything that it says of itself.

use std::io::Read;

use super::decode::{Event, Workers, decode_visits, split};
use crate::archive::format::facts::{Facts, Flags, SIGNATURE_LEN};
use crate::archive::read::block::Block;
use crate::archive::read::source::Sequential;
use crate::archive::read::walk::Visit;
use crate::archive::{Archive, Walk};
use crate::codec::Unpacked;
use crate::error::{Corruption, Result};
use crate::time::PieceTimes;

/// Checks all that is on record of the pieces of `block`, which decoded to `text`.
fn check_facts(block: &Block, text: &[u8]) -> Result<()> {
    let damage = |cause: Corruption| cause.at(block.frame.offset);
    let mut buffer = Vec::new();
    let bytes = block.frame.body(&mut buffer)?;
    let mut scratch = Unpacked::default();
    for (index, (piece, text)) in split(block, text).enumerate() {
        let flags = if index == 0 { block.recorded } else { piece.facts.flags };
        let times = || PieceTimes::of(text, flags.has(Flags::STARTS_LINE), flags.has(Flags::ENDS));
        if Facts::of(text) != (Facts { flags: flags & Flags::OF_TEXT, ..piece.facts })
            || (piece.has(Flags::TIMED) && !piece.times.agrees_with(times))
        {
            return Err(damage(Corruption::Counts));
        }
        block.body(bytes, piece)?.verify(piece, &mut scratch).map_err(damage)?;
    }
    Ok(())
}

/// Checks the flags that follow from the start of a member, which `signature` gathers until they
/// are settled.
fn check_signatures(block: &Block, text: &[u8], signature: &mut Option<Vec<u8>>) -> Result<()> {
    for (index, (piece, text)) in split(block, text).enumerate() {
        let flags = if index == 0 { block.recorded } else { piece.facts.flags };
        if flags.has(Flags::STARTS) {
            *signature = Some(Vec::new());
        }
        let settles = |start: &mut Vec<u8>| {
            start.extend(text.iter().take(SIGNATURE_LEN - start.len()));
            start.len() == SIGNATURE_LEN || flags.has(Flags::ENDS | Flags::FLUSHED)
        };
        if signature
            .take_if(settles)
            .is_some_and(|start| Flags::of_member(&start) != flags & Flags::OF_MEMBER)
        {
            return Err(Corruption::Counts.at(block.frame.offset));
        }
    }
    Ok(())
}

/// Verifies an archive that can only be read once, such as a pipe, as [`Archive::verify`] does.
pub fn verify(mut reader: impl Read, threads: usize) -> Result<()> {
    let mut walk = Walk::verifying(&mut reader)?;
    let visits = std::iter::from_fn(|| walk.visit()).map(|visit| match visit? {
        Visit::Dictionary(model) => model.get().map(drop).map(|()| Visit::Dictionary(model)),
        Visit::Optional(frame) => {
            frame.body(&mut Vec::new()).map(drop).map(|()| Visit::Optional(frame))
        }
        visit => Ok(visit),
    });
    let mut signature = None;
    decode_visits(visits, Workers::new(threads), check_facts, |event| match event {
        Event::Block(block, text) => check_signatures(block, text?, &mut signature),
        Event::Close(_) => Ok(()),
        Event::Damage(error) => Err(error),
    })
}

impl Archive {
    /// Reads and decodes everything, and returns the first fault. `threads` is 0 for all cores.
    ///
    /// This checks more than decoding does: frames and dictionaries that no block uses, the flags
    /// that searches rely on, and each stream's identity.
    ///
    /// ```
    /// # use std::io::Write;
    /// use vfgrep::{Archive, Error};
    ///
    /// # let mut writer = vfgrep::Writer::new(Vec::new(), &Default::default())?;
    /// # writer.write_all(b"started\nstopped\n")?;
    /// # let mut bytes = writer.finish()?;
    /// Archive::from_bytes(bytes.clone())?.verify(0)?;
    /// bytes[50] ^= 1;
    /// let damaged = Archive::from_bytes(bytes)?;
    /// assert!(matches!(damaged.verify(0), Err(Error::Corrupt { offset: 0, .. })));
    /// # Ok::<(), vfgrep::Error>(())
    /// ```
    pub fn verify(&self, threads: usize) -> Result<()> {
        verify(Sequential { source: self.source(), offset: 0 }, threads)
    }
}
