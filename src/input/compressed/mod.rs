//! Other tools' compressed streams, any number of them one after another.

mod input;
mod lz4;
mod lzw;
mod stepped;

use std::io::{self, BufRead, Read};

use super::format::{Compression, MAGIC_LEN};
use crate::error::{Error, Result};
use input::Input;

/// The largest zstd window or xz dictionary that is decoded: that of `zstd --long=31`. Memory is
/// used only as text fills it.
const MAX_WINDOW_LOG: u32 = 31;

/// The text of one stream. Reading gives 0 at its end, and an error if it has none.
trait Stream<'a>: Read {
    /// What follows the stream.
    fn into_input(self: Box<Self>) -> Input<'a>;
}

/// Reads the text of the streams in `reader`, which begins with one in `compression`.
///
/// Zeros after a stream are padding. Anything else that is not a stream is more text if it follows
/// gzip, as it is for zgrep, and an error otherwise. Text comes before the error that ends it.
pub(crate) fn decompress<'a>(
    compression: Compression,
    reader: Box<dyn Read + 'a>,
) -> Result<Box<dyn Read + 'a>> {
    let state = State::Between(Input::new(reader));
    Ok(Box::new(Streams { compression, state, text_may_trail: true }))
}

/// As [`decompress`], but data after gzip is an error too: it may be a stream with a damaged start.
pub(crate) fn decompress_strictly<'a>(
    compression: Compression,
    reader: Box<dyn Read + 'a>,
) -> Box<dyn Read + 'a> {
    let state = State::Between(Input::new(reader));
    Box::new(Streams { compression, state, text_may_trail: false })
}

struct Streams<'a> {
    /// That of the latest stream.
    compression: Compression,
    state: State<'a>,
    text_may_trail: bool,
}

enum State<'a> {
    Between(Input<'a>),
    Within(Box<dyn Stream<'a> + 'a>),
    Trailing(io::Chain<io::Take<io::Repeat>, Input<'a>>),
    Ended,
    Failed(Error),
}

impl<'a> Streams<'a> {
    fn next_stream(&mut self, mut input: Input<'a>) -> io::Result<State<'a>> {
        let zeros = input.skip_zeros()?;
        let start = input.peek(MAGIC_LEN)?;
        let Some(compression) = Compression::of(start) else {
            return match (start, self.compression) {
                ([], _) => Ok(State::Ended),
                ([0x1f], _) => Err(cut_short(self.compression)),
                (_, Compression::Gzip) if self.text_may_trail => {
                    Ok(State::Trailing(io::repeat(0).take(zeros).chain(input)))
                }
                _ => Err(damaged(self.compression, "other data follows its end")),
            };
        };
        if let [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] = start {
            self.skip_frame(&mut input)?;
            return Ok(State::Between(input));
        }
        self.compression = compression;
        Ok(State::Within(match compression {
            Compression::Gzip => stepped::gzip(input),
            Compression::Zstd => stepped::zstd(input)?,
            Compression::Xz => stepped::xz(input)?,
            Compression::Bzip2 => stepped::bzip2(input),
            Compression::Lz4 => lz4::open(input)?,
            Compression::Compress => lzw::open(input)?,
        }))
    }

    /// Passes over a skippable frame of zstd or lz4.
    fn skip_frame(&self, input: &mut Input) -> io::Result<()> {
        let &[_, _, _, _, a, b, c, d] = input.peek(8)? else {
            return Err(cut_short(self.compression));
        };
        input.consume(8);
        let len = u32::from_le_bytes([a, b, c, d]).into();
        if io::copy(&mut input.take(len), &mut io::sink())? < len {
            return Err(cut_short(self.compression));
        }
        Ok(())
    }

    fn advance(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let len = match &mut self.state {
                State::Between(_) => 0,
                State::Within(stream) => stream.read(out)?,
                State::Trailing(text) => return text.read(out),
                State::Ended => return Ok(0),
                State::Failed(error) => return Err(error.duplicate().into()),
            };
            if len > 0 {
                return Ok(len);
            }
            self.state = match std::mem::replace(&mut self.state, State::Ended) {
                State::Between(input) => self.next_stream(input)?,
                State::Within(stream) => State::Between(stream.into_input()),
                other => other,
            };
        }
    }
}

impl Read for Streams<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if out.is_empty() {
            return Ok(0);
        }
        // An error lasts, so that no later read can pass for the end of the text.
        self.advance(out).map_err(|error| {
            let error = Error::from(error);
            self.state = State::Failed(error.duplicate());
            error.into()
        })
    }
}

fn damaged(compression: Compression, cause: impl ToString) -> io::Error {
    Error::Foreign { format: compression.name(), cause: cause.to_string() }.into()
}

fn cut_short(compression: Compression) -> io::Error {
    damaged(compression, "it is cut short")
}
