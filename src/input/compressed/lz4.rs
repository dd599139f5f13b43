//! lz4 frames, and the legacy form of `lz4 -l`.

use std::io::{self, BufRead, Cursor, Read};

use lz4_flex::frame::{self, FrameDecoder};

use super::{Compression, Input, Stream, cut_short, damaged};

const LEGACY_MAGIC: [u8; 4] = [0x02, 0x21, 0x4c, 0x18];
const LEGACY_BLOCK_LEN: usize = 8 << 20;
/// The most that a legacy block can grow to.
const LEGACY_STORED_LEN: usize = LEGACY_BLOCK_LEN + LEGACY_BLOCK_LEN / 255 + 16;

pub(super) fn open<'a>(mut input: Input<'a>) -> io::Result<Box<dyn Stream<'a> + 'a>> {
    if input.peek(LEGACY_MAGIC.len())? != LEGACY_MAGIC {
        return Ok(Box::new(Frame(FrameDecoder::new(Unending(input)))));
    }
    input.consume(LEGACY_MAGIC.len());
    Ok(Box::new(Legacy { input: Unending(input), stored: Vec::new(), text: Cursor::default() }))
}

/// Input whose end is an error. `FrameDecoder` would take it for the end of the frame.
struct Unending<'a>(Input<'a>);

impl Read for Unending<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if out.is_empty() {
            return Ok(0);
        }
        match self.0.read(out)? {
            0 => Err(cut_short(Compression::Lz4)),
            len => Ok(len),
        }
    }
}

struct Frame<'a>(FrameDecoder<Unending<'a>>);

impl Read for Frame<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        use frame::Error::{BlockChecksumError, ContentChecksumError, HeaderChecksumError};

        self.0.read(out).map_err(|error| match error.downcast::<frame::Error>() {
            Ok(BlockChecksumError | ContentChecksumError | HeaderChecksumError) => {
                damaged(Compression::Lz4, "wrong checksum")
            }
            Ok(_) => damaged(Compression::Lz4, "it cannot be decoded"),
            Err(error) => error,
        })
    }
}

impl<'a> Stream<'a> for Frame<'a> {
    fn into_input(self: Box<Self>) -> Input<'a> {
        self.0.into_inner().0
    }
}

/// Blocks behind their lengths, with no checksum and no mark at the end.
struct Legacy<'a> {
    input: Unending<'a>,
    stored: Vec<u8>,
    text: Cursor<Vec<u8>>,
}

impl Read for Legacy<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.text.fill_buf()?.is_empty() {
            let len = match *self.input.0.peek(4)? {
                [] => return Ok(0),
                [a, b, c, d] => u32::from_le_bytes([a, b, c, d]) as usize,
                _ => return Err(cut_short(Compression::Lz4)),
            };
            // What cannot be a length is padding, or the start of another stream.
            if !(1..=LEGACY_STORED_LEN).contains(&len) {
                return Ok(0);
            }
            self.input.0.consume(4);
            self.stored.resize(len, 0);
            self.input.read_exact(&mut self.stored)?;
            self.text.set_position(0);
            let text = self.text.get_mut();
            text.resize(LEGACY_BLOCK_LEN.min(len * 255), 0);
            let len = lz4_flex::block::decompress_into(&self.stored, text)
                .map_err(|_| damaged(Compression::Lz4, "it cannot be decoded"))?;
            text.truncate(len);
        }
        self.text.read(out)
    }
}

impl<'a> Stream<'a> for Legacy<'a> {
    fn into_input(self: Box<Self>) -> Input<'a> {
        self.input.0
    }
}
