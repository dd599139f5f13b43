//! Taking one coding off the bytes of a file that grows: an archive, a compression or an encoding.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use crate::archive::{Decoded, Growing};
use crate::convert::Decoder;
use crate::error::{Error, Result};
use crate::input::ReadWith;
use crate::paused::Paused;

pub(super) enum Layer {
    Archive(Box<Growing>),
    Foreign(Foreign),
    /// A decoder to UTF-8, and the text that it has made.
    Encoding(encoding_rs::Decoder, Vec<u8>),
}

/// The decoding of another tool's format, which pauses whenever it has read all that has arrived.
pub(super) struct Foreign {
    arrived: Arc<Mutex<VecDeque<u8>>>,
    /// Text, or damage, or `None` for a pause.
    steps: Paused<Option<Result<Vec<u8>>>>,
}

// SAFETY: the paused decoder owns all that it uses but `arrived`, which is `Send`. It starts no
// thread and keeps nothing in a thread's own storage, so it can go on in any thread.
unsafe impl Send for Foreign {}
// SAFETY: nothing can be done with it through a shared reference.
unsafe impl Sync for Foreign {}

impl Layer {
    /// The layer for compressed data in a file called `name`.
    pub fn foreign(name: &Path) -> io::Result<Self> {
        let arrived = Arc::<Mutex<VecDeque<u8>>>::default();
        let source = arrived.clone();
        let decoder = Decoder { name: name.into(), plain: true, threads: 1, ..Decoder::default() };
        let steps = Paused::new(move |give| {
            let reader = ReadWith(|out: &mut [u8]| {
                loop {
                    let len = source.lock().unwrap_or_else(PoisonError::into_inner).read(out)?;
                    if len > 0 || !give(None) {
                        return Ok(len);
                    }
                }
            });
            let ended = decoder.reader(reader, |step| {
                let step = match step {
                    Decoded::Text { bytes, .. } => Ok(bytes.to_vec()),
                    Decoded::Damage(error) => Err(error),
                    Decoded::Member(None) => return Ok(()),
                    Decoded::Member(Some(_)) => {
                        return Err(Error::Io(io::Error::other(
                            "a file of members cannot be followed",
                        )));
                    }
                };
                if give(Some(step)) { Ok(()) } else { Err(Error::Changed) }
            });
            ended.err().into_iter().for_each(|error| _ = give(Some(Err(error))));
            // What comes later cannot be decoded, and must not pile up.
            while give(None) {
                source.lock().unwrap_or_else(PoisonError::into_inner).clear();
            }
        })?;
        Ok(Self::Foreign(Foreign { arrived, steps }))
    }

    pub fn push(&mut self, bytes: &[u8]) {
        match self {
            Self::Archive(archive) => archive.push(bytes),
            Self::Foreign(foreign) => {
                foreign.arrived.lock().unwrap_or_else(PoisonError::into_inner).extend(bytes);
            }
            Self::Encoding(decoder, text) => {
                let start = text.len();
                text.resize(start + decoder.max_utf8_buffer_length(bytes.len()).unwrap_or(0), 0);
                let (_, _, len, _) = decoder.decode_to_utf8(bytes, &mut text[start..], false);
                text.truncate(start + len);
            }
        }
    }

    /// Some more of what was pushed, decoded; `None` if more has to arrive first. After an error,
    /// the next call goes on past the damage.
    pub fn next(&mut self) -> Result<Option<Vec<u8>>> {
        match self {
            Self::Archive(archive) => {
                let mut text = Vec::new();
                Ok(archive.next(&mut text)?.then_some(text))
            }
            Self::Foreign(foreign) => foreign.steps.next().flatten().transpose(),
            Self::Encoding(_, text) => Ok((!text.is_empty()).then(|| std::mem::take(text))),
        }
    }
}
