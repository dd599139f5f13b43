//! The text of one entry: decoded by its method, and checked against its sums.

use std::io::{self, Read};

use super::entry::{ENCRYPTED, Entry, HAS_DESCRIPTOR, LZMA_END_MARK, Sums};
use super::{ZIP, damaged};
use crate::error::Error;
use crate::input::buffer::Input;
use crate::input::decoders::{self, Decoder};
use crate::input::place::Place;
use crate::input::signature::Compression;

pub(super) struct Text<'t> {
    entry: &'t Entry,
    stored: Input<'t>,
    /// Gives the sums, once all of the stored data has been read.
    sums: &'t dyn Fn() -> Option<Sums>,
    place: &'t Place,
    state: State,
    crc: flate2::Crc,
    len: u64,
}

enum State {
    Unopened,
    Stored,
    Decoding(Box<dyn Decoder>),
    /// All of the text has been given, and is yet to be checked.
    Decoded,
    Checked,
}

impl<'t> Text<'t> {
    /// Nothing is read or set up until the text is. The zip file lies at `place`.
    pub fn new(
        entry: &'t Entry,
        stored: &'t mut dyn Read,
        sums: &'t dyn Fn() -> Option<Sums>,
        place: &'t Place,
    ) -> Self {
        let stored = Input::new(stored);
        Self { entry, stored, sums, place, state: State::Unopened, crc: flate2::Crc::new(), len: 0 }
    }

    fn open(&self) -> io::Result<State> {
        let Entry { flags, method, .. } = *self.entry;
        let needs = |what: &str| Err(Error::needs(ZIP, what).into());
        Ok(State::Decoding(match method {
            _ if flags & ENCRYPTED != 0 => return needs("a password"),
            0 => return Ok(State::Stored),
            8 => decoders::deflate(),
            9 => decoders::deflate64(),
            12 => decoders::open(Compression::Bzip2)?,
            14 if flags & LZMA_END_MARK != 0 => decoders::zip_lzma(None)?,
            14 => match (self.sums)() {
                Some(sums) => decoders::zip_lzma(Some(sums.text_len))?,
                None => return needs("to be read from a file of its own, for a member's length"),
            },
            20 | 93 => decoders::open(Compression::Zstd)?,
            95 => decoders::open(Compression::Xz)?,
            1 => return needs("a decoder for method 1 (shrink)"),
            6 => return needs("a decoder for method 6 (implode)"),
            98 => return needs("a decoder for method 98 (PPMd)"),
            _ => return needs(&format!("a decoder for method {method}")),
        }))
    }

    fn check(&mut self) -> io::Result<()> {
        self.stored.peek(1)?;
        let Some(sums) = (self.sums)() else {
            // Its descriptor has no signature, which is allowed, though hardly ever done.
            let what = "to be read from a file of its own, to find where a member ends";
            return Err(Error::needs(ZIP, what).into());
        };
        // A narrow descriptor holds only the low bits of the length.
        let is_narrow = self.entry.flags & HAS_DESCRIPTOR != 0 && sums.text_len >> 32 == 0;
        let len = if is_narrow { self.len & 0xffff_ffff } else { self.len };
        if sums.crc != self.crc.sum() || sums.text_len != len {
            return Err(damaged("wrong checksum or length").into());
        }
        Ok(())
    }
}

impl Read for Text<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while !out.is_empty() {
            let len = match &mut self.state {
                State::Unopened => {
                    // A writer may store nothing at all for an empty file, whatever the method.
                    let is_empty = self.stored.peek(1)?.is_empty();
                    self.state = if is_empty { State::Decoded } else { self.open()? };
                    continue;
                }
                State::Stored => self.stored.read(out)?,
                State::Decoding(decoder) => match decoder.read(&mut self.stored, out)? {
                    // zstd may use several frames.
                    0 if self.entry.method == 93 && self.stored.peek(1)? == [0x28] => {
                        self.state = State::Unopened;
                        continue;
                    }
                    len => len,
                },
                State::Decoded => {
                    self.check()?;
                    self.state = State::Checked;
                    continue;
                }
                State::Checked => break,
            };
            if len == 0 {
                self.state = State::Decoded;
                continue;
            }
            self.crc.update(&out[..len]);
            self.len += len as u64;
            self.place.count_given(len)?;
            return Ok(len);
        }
        Ok(0)
    }
}
