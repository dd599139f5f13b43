//! Text in another encoding, read as UTF-8.

use std::io::{self, BufRead, Read};

use encoding_rs::{CoderResult, Decoder};

use crate::error::{Error, Result};

const BUFFER_LEN: usize = 64 << 10;

/// How the bytes of a member become the text that is searched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Encoding(pub(crate) Decoding);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Decoding {
    #[default]
    ByMark,
    Raw,
    Named(&'static encoding_rs::Encoding),
}

impl Encoding {
    /// The default: text with a UTF-16 byte-order mark is turned into UTF-8, and a UTF-8 mark does
    /// not stop `^` matching on the first line.
    pub const AUTO: Self = Self(Decoding::ByMark);
    /// The bytes as they are.
    pub const NONE: Self = Self(Decoding::Raw);

    /// `auto`, `none`, or a label of the WHATWG Encoding Standard, such as `latin1` or `sjis`.
    /// Text in a named encoding is turned into UTF-8; a byte-order mark overrules the name.
    pub fn for_label(label: &str) -> Result<Self> {
        match label {
            "auto" => Ok(Self::AUTO),
            "none" => Ok(Self::NONE),
            _ => encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
                .map(|encoding| Self(Decoding::Named(encoding)))
                .ok_or_else(|| Error::InvalidOption(format!("unknown encoding {label:?}"))),
        }
    }

    /// What text that begins with `start` has to be turned into UTF-8 from.
    pub(crate) fn of(self, start: &[u8]) -> Option<&'static encoding_rs::Encoding> {
        let marked = encoding_rs::Encoding::for_bom(start).map(|(encoding, _)| encoding);
        match self.0 {
            Decoding::ByMark => marked.filter(|&encoding| encoding != encoding_rs::UTF_8),
            Decoding::Raw => None,
            Decoding::Named(encoding) => Some(encoding),
        }
    }
}

/// Whether text that starts so has NULs in the places where UTF-16 has them.
pub(crate) fn looks_like_utf16(start: &[u8]) -> bool {
    let units = start[..start.len().min(256)].as_chunks::<2>().0;
    let nuls = |side: usize| units.iter().filter(|unit| unit[side] == 0).count();
    let (few, many) = (nuls(0).min(nuls(1)), nuls(0).max(nuls(1)));
    many > 0 && 4 * many >= units.len() && 8 * few < many
}

/// Reads `input` as UTF-8. A byte-order mark overrules `encoding` and is removed; what is not
/// valid in the encoding becomes U+FFFD.
pub(crate) fn transcode(
    encoding: &'static encoding_rs::Encoding,
    input: impl BufRead,
) -> impl Read {
    Transcoder {
        input,
        decoder: Some(encoding.new_decoder()),
        text: vec![0; BUFFER_LEN],
        unread: 0..0,
    }
}

struct Transcoder<R> {
    input: R,
    /// `None` once the input has ended.
    decoder: Option<Decoder>,
    /// The decoder writes whole characters, which a caller's buffer may have no room for.
    text: Vec<u8>,
    unread: std::ops::Range<usize>,
}

impl<R: BufRead> Read for Transcoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty()
            && let Some(decoder) = &mut self.decoder
        {
            let input = self.input.fill_buf()?;
            let last = input.is_empty();
            let (result, read, written, _) = decoder.decode_to_utf8(input, &mut self.text, last);
            self.input.consume(read);
            self.unread = 0..written;
            if last && result == CoderResult::InputEmpty {
                self.decoder = None;
            }
        }
        let len = (&self.text[self.unread.clone()]).read(out)?;
        self.unread.start += len;
        Ok(len)
    }
}
