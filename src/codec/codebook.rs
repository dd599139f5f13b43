//! A dictionary together with the way its codewords name its phrases.

use super::packing::{Codewords, Unpacked};
use crate::bits::{BitWriter, Fields, Symbol, list_ones, window};
use crate::dictionary::{Dictionary, Rule, canonical};
use crate::error::Corruption;
use crate::fields::Layout;
use crate::kernel::Kernel;

/// What a fixed-length method yields, and all that the matcher needs to know of it.
pub(crate) struct Codebook {
    pub dictionary: Dictionary,
    pub code: Code,
}

/// From codewords to phrase ids.
pub(crate) enum Code {
    /// A codeword is its phrase's id. At 16 bits, blocks are scanned in place.
    Identity,
    /// Some phrases serve only as parts of others; this lists the rest, by codeword.
    Map(Vec<u32>),
    /// The method works it out, a piece at a time.
    Tree(Box<dyn TreeCode>),
}

/// A code in which a codeword's meaning depends on those before it, or on where the text ends.
pub(crate) trait TreeCode: Send + Sync {
    /// Turns the untrusted codewords of a piece with `text_len` bytes of text into phrase ids.
    ///
    /// The number of entries may change. The caller checks the ids and their total length.
    fn resolve(
        &self,
        dictionary: &Dictionary,
        codewords: &mut Vec<u32>,
        text_len: usize,
    ) -> Result<(), Corruption>;
}

/// Phrase ids, all of them known to be in their dictionary.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Symbols<'a> {
    Narrow(&'a [u16]),
    Wide(&'a [u32]),
}

/// Runs `$body` with `$slice` bound to the ids in some [`Symbols`], whichever their type.
macro_rules! with_symbols {
    ($symbols:expr, $slice:ident => $body:expr) => {
        match $symbols {
            $crate::codec::Symbols::Narrow($slice) => $body,
            $crate::codec::Symbols::Wide($slice) => $body,
        }
    };
}
pub(crate) use with_symbols;

impl Codebook {
    /// Stands for a phrase that has no codeword.
    pub const HIDDEN: u32 = u32::MAX;

    /// Builds the codebook of a grammar whose phrase `id` gets a codeword if `coded(id)`.
    ///
    /// Also returns the codeword of every id of `rules`, or [`Self::HIDDEN`].
    pub fn from_grammar(
        rules: &[Rule],
        coded: impl Fn(u32) -> bool,
    ) -> Result<(Self, Vec<u32>), Corruption> {
        let (rules, new_ids) = canonical(rules);
        let dictionary = Dictionary::new(rules)?;
        let mut visible: Vec<(u32, u32)> =
            new_ids.iter().copied().zip(0..).filter(|&(_, id)| coded(id)).collect();
        visible.sort_unstable();
        let mut codewords = vec![Self::HIDDEN; new_ids.len()];
        for (codeword, &(_, id)) in (0..).zip(&visible) {
            codewords[id as usize] = codeword;
        }
        let code = if visible.len() == dictionary.len() {
            Code::Identity
        } else {
            Code::Map(visible.into_iter().map(|(new_id, _)| new_id).collect())
        };
        Ok((Self { dictionary, code }, codewords))
    }

    /// The stored form of a codebook made by [`Self::from_grammar`].
    pub fn store_grammar(&self) -> Vec<u8> {
        let mut body = Vec::new();
        self.dictionary.store(&mut body);
        if let Code::Map(ids) = &self.code {
            let (mut flags, mut ids) = (BitWriter::default(), ids.iter().peekable());
            for id in 0..self.dictionary.len() as u32 {
                flags.put(ids.next_if_eq(&&id).is_some().into(), 1);
            }
            body.extend(flags.finish());
        }
        body
    }

    pub fn load_grammar(body: &[u8]) -> Result<Self, Corruption> {
        Self::load(Fields(body), None)
    }

    /// Reads a layout, and then the grammar of a skeleton.
    pub fn load_with_layout(body: &[u8]) -> Result<Self, Corruption> {
        let mut fields = Fields(body);
        let layout = Layout::load(&mut fields)?;
        Self::load(fields, Some(layout))
    }

    fn load(mut fields: Fields, layout: Option<Layout>) -> Result<Self, Corruption> {
        let dictionary = Dictionary::load(&mut fields, layout)?;
        if fields.0.is_empty() {
            return Ok(Self { dictionary, code: Code::Identity });
        }
        let flags = fields.bytes(dictionary.len().div_ceil(8))?;
        fields.finish()?;
        let words: Vec<u64> = flags.chunks(8).map(|bytes| window(bytes, 0)).collect();
        let mut ids = Vec::new();
        let listed = Kernel::default().run(
            #[inline(always)]
            || list_ones(&words, &mut ids).partition_point(|&id| (id as usize) < dictionary.len()),
        );
        ids.truncate(listed);
        Ok(Self { dictionary, code: Code::Map(ids) })
    }

    /// The phrases that the codewords of one piece, with `text_len` bytes of text, name.
    pub fn symbols<'a>(
        &self,
        codewords: Codewords<'a>,
        text_len: usize,
        scratch: &'a mut Unpacked,
    ) -> Result<Symbols<'a>, Corruption> {
        let kernel = scratch.kernel;
        match &self.code {
            Code::Identity if codewords.width <= 16 => {
                let symbols = codewords.as_u16().unwrap_or_else(|| {
                    codewords.unpack(kernel, &mut scratch.narrow);
                    &scratch.narrow
                });
                return checked(kernel, symbols, self.dictionary.len()).map(Symbols::Narrow);
            }
            Code::Identity => codewords.unpack(kernel, &mut scratch.wide),
            Code::Map(ids) => {
                codewords.unpack(kernel, &mut scratch.wide);
                for symbol in &mut scratch.wide {
                    *symbol = *ids.get(*symbol as usize).ok_or(Corruption::Codeword)?;
                }
                return Ok(Symbols::Wide(&scratch.wide));
            }
            Code::Tree(code) => {
                codewords.unpack(kernel, &mut scratch.wide);
                code.resolve(&self.dictionary, &mut scratch.wide, text_len)?;
            }
        }
        checked(kernel, &scratch.wide, self.dictionary.len()).map(Symbols::Wide)
    }

    /// Appends the `len` bytes of text that the codewords of one piece stand for, with a
    /// blank for each field.
    pub fn decode(
        &self,
        codewords: Codewords,
        len: usize,
        scratch: &mut Unpacked,
        out: &mut Vec<u8>,
    ) -> Result<(), Corruption> {
        let (kernel, dictionary, start) = (scratch.kernel, &self.dictionary, out.len());
        let mut memo = std::mem::take(&mut scratch.memo);
        let decoded = with_symbols!(self.symbols(codewords, len, scratch)?, symbols => {
            match dictionary.suits_memo() {
                true => memo.decode(kernel, dictionary, symbols, len, out),
                false => dictionary.decode(kernel, symbols, len, out),
            }
        });
        scratch.memo = memo;
        let is_whole = out.len() - start == len;
        out.truncate(if is_whole { out.len() } else { start });
        decoded.and(if is_whole { Ok(()) } else { Err(Corruption::Counts) })
    }
}

/// `symbols`, if they are all below `limit`.
fn checked<S: Symbol>(kernel: Kernel, symbols: &[S], limit: usize) -> Result<&[S], Corruption> {
    let all_valid = symbols.is_empty()
        || S::truncate(u32::MAX).index() < limit
        || kernel.run(|| symbols.iter().copied().fold(S::default(), S::max)).index() < limit;
    if all_valid { Ok(symbols) } else { Err(Corruption::Codeword) }
}
