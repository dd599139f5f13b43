//! A run of compressed streams, in any formats, read as one text.
//!
//! The unnamed text of an archive counts as such a stream once a run has begun, so that a line or
//! an encoding carries over into it.

use std::io::{self, BufRead, Read};

use super::blocks::Blocks;
use super::buffer::{Exactly, Input};
use super::decoders::{self, Decoder};
use super::format::{Format, peek_prefix, sniff};
use super::place::Place;
use super::recover::Lookout;
use super::signature::{Compression, is_partial_signature};
use super::wrapped::needs_unwrapping;
use crate::archive::{Block, Flags};
use crate::codec::Unpacked;
use crate::error::{Error, is_pause};

pub(super) struct Streams {
    pub state: State,
    /// The format of the latest stream, and the position in the input where that began.
    pub format: Format,
    pub start: u64,
    /// Whether what follows gzip and is no stream is more text, as it is for zgrep.
    text_may_trail: bool,
    /// Whether a block of BGZF has come, and not yet the empty one that ends such a file.
    pub lacks_bgzf_end: bool,
    /// The latest error, until it is taken.
    pub failure: Option<Error>,
}

pub(super) enum State {
    /// A stream in this compression begins here.
    Before(Compression),
    Within(Box<dyn Decoder>),
    /// After a stream and this many zeros.
    Between(u64),
    /// In a skippable frame of zstd or lz4, with this much of it left.
    Skipping(u64),
    /// In the unnamed text of an archive, which goes on after damage.
    Archive(Box<ArchiveText>),
    /// In the text after gzip, which begins with this many zeros.
    Trailing(u64),
    /// The run has ended at an archive's members, or at its unnamed text that is itself wrapped.
    Members(Box<Blocks>),
    /// The run has ended, and whatever follows is not part of it.
    Ended,
    /// The run has ended, and nothing follows or there is no telling what.
    Failed,
}

pub(super) struct ArchiveText {
    blocks: Option<Box<Blocks>>,
    text: io::Cursor<Vec<u8>>,
    unpacked: Unpacked,
}

impl Streams {
    /// A run that begins with a stream in `format`: a compression, or an archive.
    pub fn new(format: Format, text_may_trail: bool) -> Self {
        let state = match format {
            Format::Compressed(compression) => State::Before(compression),
            _ => State::Between(0),
        };
        Self { state, format, start: 0, text_may_trail, lacks_bgzf_end: false, failure: None }
    }

    /// Its text, as read from `input`, which lies at `place`.
    pub fn text<'s>(&'s mut self, input: &'s mut Input, place: &'s Place) -> impl Read + 's {
        ReadWith(move |out: &mut [u8]| {
            let read = self.read(input, place, out);
            let read = read.and_then(|len| Ok(place.count_given(len).map(|()| len)?));
            read.map_err(|error| self.fail(error))
        })
    }

    fn fail(&mut self, error: io::Error) -> io::Error {
        if is_pause(&error) {
            return error;
        }
        if !matches!(self.state, State::Archive(_)) {
            self.state = State::Failed;
        }
        let error = Error::from(error);
        self.failure = Some(error.duplicate());
        error.into()
    }

    fn read(&mut self, input: &mut Input, place: &Place, out: &mut [u8]) -> io::Result<usize> {
        while !out.is_empty() {
            self.state = match &mut self.state {
                &mut State::Before(compression) => self.open(compression, input)?,
                State::Within(decoder) => match decoder.read(input, out)? {
                    0 => State::Between(0),
                    len => return Ok(len),
                },
                State::Between(zeros) => {
                    input.skip_zeros(zeros)?;
                    let zeros = *zeros;
                    self.follow(zeros, input)?
                }
                State::Skipping(left) => {
                    let mut frame = Exactly { input, left: *left, format: self.format.name() };
                    let skipped = frame.skip();
                    *left = frame.left;
                    skipped.map(|()| State::Between(0))?
                }
                State::Archive(archive) => match archive.text.read(out)? {
                    0 => match archive.advance(input, place)? {
                        Some(state) => state,
                        None => continue,
                    },
                    len => return Ok(len),
                },
                State::Trailing(0) => return input.read(out),
                State::Trailing(zeros) => {
                    let len = io::repeat(0).take(*zeros).read(out)?;
                    *zeros -= len as u64;
                    return Ok(len);
                }
                State::Members(_) | State::Ended | State::Failed => break,
            };
        }
        Ok(0)
    }

    fn open(&mut self, compression: Compression, input: &mut Input) -> io::Result<State> {
        const SKIPPABLE_HEADER_LEN: usize = 8;

        self.start = input.position();
        if compression == Compression::Zstd && input.peek(1)? != [0x28] {
            let &[_, _, _, _, a, b, c, d] = input.peek(SKIPPABLE_HEADER_LEN)? else {
                return Err(Error::cut_short(self.format.name()).into());
            };
            input.consume(SKIPPABLE_HEADER_LEN);
            return Ok(State::Skipping(u32::from_le_bytes([a, b, c, d]).into()));
        }
        self.format = Format::Compressed(compression);
        if compression == Compression::Gzip {
            self.note_bgzf(input)?;
        }
        if compression != Compression::Compress {
            return decoders::open(compression).map(State::Within);
        }
        let mut lookout = Lookout::default();
        let next_stream = Box::new(move |input: &mut Input, len| lookout.before(input, len));
        Ok(State::Within(decoders::lzw::open(Some(next_stream))))
    }

    /// A block of BGZF is a gzip stream whose one extra field, `BC`, gives its length less one.
    fn note_bgzf(&mut self, input: &mut Input) -> io::Result<()> {
        const HAS_EXTRA: u8 = 4;
        const EMPTY_BLOCK_LEN: u16 = 28;

        if matches!(input.peek(4)?, [_, _, _, HAS_EXTRA])
            && let Some(&[6, 0, b'B', b'C', 2, 0, low, high]) = input.peek(18)?.get(10..)
        {
            self.lacks_bgzf_end = u16::from_le_bytes([low, high]) != EMPTY_BLOCK_LEN - 1;
        }
        Ok(())
    }

    /// What the input holds after a stream and `zeros`.
    fn follow(&mut self, zeros: u64, input: &mut Input) -> io::Result<State> {
        let after_gzip = self.format == Format::Compressed(Compression::Gzip);
        let prefix = peek_prefix(input, b"")?;
        Ok(match sniff(prefix) {
            Format::Compressed(compression) => State::Before(compression),
            Format::Archive => {
                self.format = Format::Archive;
                let (text, unpacked) = Default::default();
                State::Archive(Box::new(ArchiveText {
                    blocks: Some(Blocks::new()),
                    text,
                    unpacked,
                }))
            }
            Format::Plain if prefix == [0x1f] || (!after_gzip && is_partial_signature(prefix)) => {
                return Err(Error::cut_short(self.format.name()).into());
            }
            Format::Plain if !prefix.is_empty() && after_gzip && self.text_may_trail => {
                State::Trailing(zeros)
            }
            _ => State::Ended,
        })
    }
}

impl ArchiveText {
    /// Decodes the next block, or returns the state that follows the archive's text.
    fn advance(&mut self, input: &mut Input, place: &Place) -> io::Result<Option<State>> {
        let Some(blocks) = &mut self.blocks else { return Ok(Some(State::Failed)) };
        let Some(mut block) = blocks.next(input).transpose()? else {
            let goes_on = blocks.stop_at_other(input);
            return Ok(Some(if goes_on { State::Between(0) } else { State::Failed }));
        };
        if is_more_text(&mut block, place) {
            self.text.set_position(0);
            self.text.get_mut().clear();
            let mut buffer = Vec::new();
            let body = block.frame.body(&mut buffer)?;
            block.decode(body, &block.pieces[0], &mut self.unpacked, self.text.get_mut())?;
            return Ok(None);
        }
        blocks.pending = Some(block);
        Ok(self.blocks.take().map(State::Members))
    }
}

fn is_more_text(block: &mut Block, place: &Place) -> bool {
    !block.pieces[0].has(Flags::NAMED | Flags::WRAPPED) && !needs_unwrapping(block, 0, place, true)
}

/// A reader whose first read fails with `error`.
pub(super) fn failing(error: Error) -> impl Read {
    let mut error = Some(error);
    ReadWith(move |_: &mut [u8]| error.take().map_or(Ok(0), |error| Err(error.into())))
}

/// A function as a reader.
pub(crate) struct ReadWith<F>(pub F);

impl<F: FnMut(&mut [u8]) -> io::Result<usize>> Read for ReadWith<F> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        (self.0)(out)
    }
}
