//! Phrases: each is a byte, or two earlier phrases joined.
//!
//! Ids 0 to 255 are the bytes. Rule `i` defines phrase `256 + i`. If the dictionary has a
//! [layout](Layout), some of the bytes stand for fields, and are decoded to blanks of their length.

mod census;
mod expansion;
mod extent;
mod memo;
mod stored;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};

use crate::bits::Symbol;
use crate::error::Corruption;
use crate::fields::Layout;
use crate::kernel::Kernel;
use crate::parallel::{TABLE_WAIT, wait_awake};
use census::Census;
pub(crate) use census::{BAND, Counts, MAX_BATCH};
use expansion::Expansion;
pub(crate) use extent::Extent;
pub(crate) use memo::Memo;
pub(crate) use stored::canonical;

/// The number of phrases that are single bytes.
pub(crate) const BYTES: u32 = 256;
/// The most phrases in a dictionary, bytes included.
pub(crate) const MAX_PHRASES: usize = 1 << 22;
/// The longest phrase, in bytes.
pub(crate) const MAX_PHRASE_LEN: usize = u16::MAX as usize;
/// The most bytes in all the phrases of a dictionary together.
pub(crate) const MAX_EXPANDED_LEN: usize = 64 << 20;

/// Expanding a phrase costs about as much as spelling a byte by walking the rules, and as much
/// again for each this many bytes in it.
const SPELLING_COST: usize = 32;
/// Phrases that are longer than this on average take too long to write out in full.
const LONG_PHRASE_LEN: usize = 64;
/// A block that wants some text is taken to be followed by this many that want as much.
const FORESIGHT: usize = 16;

/// The ids of a phrase's left and right parts.
pub(crate) type Rule = [u32; 2];

/// A set of phrases within the format's limits.
#[derive(Debug)]
pub(crate) struct Dictionary {
    /// No other dictionary of this process has the same, and none has 0.
    pub serial: u64,
    rules: Vec<Rule>,
    extents: Vec<Extent>,
    layout: Option<Box<Layout>>,
    has_long_phrases: bool,
    census: Box<Census>,
    expansion: OnceLock<Expansion>,
    /// Whether a thread has begun to build it.
    expanding: AtomicBool,
    /// How much more text may be spelled before expanding is the cheaper way.
    to_spell: AtomicUsize,
}

impl Dictionary {
    /// Checks `rules` once, so that nothing that uses them has to.
    pub fn new(rules: Vec<Rule>) -> Result<Self, Corruption> {
        Self::with_layout(rules, None)
    }

    /// As [`Self::new`], for the phrases of a skeleton if there is a `layout`.
    pub fn with_layout(rules: Vec<Rule>, layout: Option<Layout>) -> Result<Self, Corruption> {
        let phrases = rules.len() + BYTES as usize;
        if phrases > MAX_PHRASES {
            return Err(Corruption::TooLarge);
        }
        let mut extents = vec![Extent { len: 1, newlines: 0 }; BYTES as usize];
        extents[usize::from(b'\n')].newlines = 1;
        let mut expanded_len = u64::from(BYTES);
        for column in layout.iter().flat_map(Layout::columns) {
            extents[usize::from(column.stand_in)].len = column.shape.len() as u16;
            expanded_len += column.shape.len() as u64 - 1;
        }
        expanded_len += extent::measure(Kernel::default(), &rules, &mut extents)?;
        if expanded_len > MAX_EXPANDED_LEN as u64 {
            return Err(Corruption::PhraseTooLong);
        }
        let to_spell = AtomicUsize::new(phrases + expanded_len as usize / SPELLING_COST);
        static MADE: AtomicU64 = AtomicU64::new(0);
        Ok(Self {
            serial: MADE.fetch_add(1, Ordering::Relaxed) + 1,
            rules,
            extents,
            layout: layout.map(Box::new),
            has_long_phrases: expanded_len as usize > LONG_PHRASE_LEN * phrases,
            census: Box::default(),
            expansion: OnceLock::new(),
            expanding: AtomicBool::new(false),
            to_spell,
        })
    }

    /// The number of phrases, bytes included.
    pub fn len(&self) -> usize {
        self.extents.len()
    }

    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// The parts of phrase `id`, or `None` for a byte.
    #[inline]
    pub fn parts(&self, id: u32) -> Option<Rule> {
        self.rules.get(id.wrapping_sub(BYTES) as usize).copied()
    }

    /// The extent of every phrase, by id.
    pub fn extents(&self) -> &[Extent] {
        &self.extents
    }

    pub fn layout(&self) -> Option<&Layout> {
        self.layout.as_deref()
    }

    /// Whether it is best to write phrases out only as they are needed, in a [`Memo`].
    pub fn suits_memo(&self) -> bool {
        self.layout.is_some() || self.has_long_phrases
    }

    /// Appends what the phrase `byte` is decoded to.
    #[inline]
    fn spell_byte(&self, byte: u8, out: &mut Vec<u8>) {
        match self.layout() {
            Some(layout) => layout.spell(byte, out),
            None => out.push(byte),
        }
    }

    /// Appends one phrase by walking its rules. `stack` is scratch space.
    ///
    /// This needs no tables, so it suits a few lines; it is also the reference for [`Self::decode`].
    pub fn spell(&self, mut id: u32, stack: &mut Vec<u32>, out: &mut Vec<u8>) {
        stack.clear();
        loop {
            while let Some([left, right]) = self.parts(id) {
                stack.push(right);
                id = left;
            }
            self.spell_byte(id as u8, out);
            match stack.pop() {
                Some(next) => id = next,
                None => return,
            }
        }
    }

    /// Appends the text of `symbols`, which must be exactly `len` bytes long.
    pub fn decode<S: Symbol>(
        &self,
        kernel: Kernel,
        symbols: &[S],
        len: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), Corruption> {
        let start = out.len();
        self.expect(len / FORESIGHT);
        out.reserve(len + expansion::SLACK);
        self.decode_within(kernel, symbols, len, out)?;
        if out.len() - start != len {
            out.truncate(start);
            return Err(Corruption::Counts);
        }
        Ok(())
    }

    /// Appends the text of `symbols`, which must be at most `max_len` bytes long.
    ///
    /// Every phrase is expanded once enough text has been asked for to pay for that.
    #[inline]
    pub fn decode_within<S: Symbol>(
        &self,
        kernel: Kernel,
        symbols: &[S],
        max_len: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), Corruption> {
        if let Some(expansion) = self.expansion.get() {
            return expansion.decode(kernel, symbols, max_len, out);
        }
        let mut len = 0;
        for symbol in symbols {
            len += usize::from(self.extents.get(symbol.index()).ok_or(Corruption::Codeword)?.len);
            if len > max_len {
                return Err(Corruption::Counts);
            }
        }
        let spend = |left: usize| left.checked_sub(len);
        if self.to_spell.fetch_update(Ordering::Relaxed, Ordering::Relaxed, spend).is_err() {
            return self.expanded().decode(kernel, symbols, max_len, out);
        }
        let mut stack = Vec::with_capacity(32);
        out.reserve(len);
        symbols.iter().for_each(|symbol| self.spell(symbol.index() as u32, &mut stack, out));
        Ok(())
    }

    /// Says that about `len` bytes of a block will be decoded, as a sign of what later blocks will
    /// want. Returns whether the phrases are now expanded.
    pub fn expect(&self, len: usize) -> bool {
        if len * FORESIGHT > self.to_spell.load(Ordering::Relaxed) {
            self.expanded();
        }
        self.is_expanded()
    }

    fn expanded(&self) -> &Expansion {
        if !self.is_expanded() && self.expanding.swap(true, Ordering::Relaxed) {
            wait_awake(TABLE_WAIT, || self.expansion.get());
        }
        self.expansion.get_or_init(|| Expansion::new(self))
    }

    /// Whether decoding has its tables already.
    pub fn is_expanded(&self) -> bool {
        self.expansion.get().is_some()
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// Rules over a few letters and the newline, with phrases both short and long.
    pub fn random_rules(rng: &mut fastrand::Rng, count: usize) -> Vec<Rule> {
        let mut ids: Vec<(u32, usize)> = b"abc \n".iter().map(|&byte| (byte.into(), 1)).collect();
        let mut rules = Vec::new();
        while rules.len() < count {
            let (left, right) = (ids[rng.usize(..ids.len())], ids[rng.usize(..ids.len())]);
            if left.1 + right.1 <= 200 {
                ids.push((BYTES + rules.len() as u32, left.1 + right.1));
                rules.push([left.0, right.0]);
            }
        }
        rules
    }

    #[test]
    fn rules_that_look_forward_or_explode_are_refused() {
        assert_eq!(Dictionary::new(vec![[97, 256]]).unwrap_err(), Corruption::ForwardRule);
        assert_eq!(
            Dictionary::new(vec![[257, 97], [97, 97]]).unwrap_err(),
            Corruption::ForwardRule
        );
        let doubling = |count: u32| (0..count).map(|i| [255 + i, 255 + i]).collect::<Vec<_>>();
        assert!(Dictionary::new(doubling(15)).is_ok());
        assert_eq!(Dictionary::new(doubling(40)).unwrap_err(), Corruption::PhraseTooLong);
        let mut many = doubling(15);
        many.extend([[270, 0]; 2048]);
        assert_eq!(Dictionary::new(many).unwrap_err(), Corruption::PhraseTooLong);
    }

    #[test]
    fn decoding_equals_walking_the_rules() {
        let mut rng = fastrand::Rng::with_seed(2);
        let dictionary = Dictionary::new(random_rules(&mut rng, 600)).unwrap();
        let mut memo = Memo::default();
        // The first few are spelled; the same counts come again once the phrases are expanded.
        for count in [0, 1, 2, 50, 3000, 0, 1, 2, 50] {
            let symbols: Vec<u32> =
                (0..count).map(|_| rng.u32(..dictionary.len() as u32)).collect();
            let mut expected = b"kept".to_vec();
            symbols.iter().for_each(|&id| dictionary.spell(id, &mut Vec::new(), &mut expected));
            let len = expected.len() - 4;
            let mut text = b"kept".to_vec();
            dictionary.decode(Kernel::default(), &symbols, len, &mut text).unwrap();
            assert_eq!(text, expected);
            let mut remembered = b"kept".to_vec();
            memo.decode(Kernel::default(), &dictionary, &symbols, len, &mut remembered).unwrap();
            assert_eq!(remembered, expected);
            for kernel in Kernel::available() {
                let mut text = b"kept".to_vec();
                let expansion = Expansion::new(&dictionary);
                expansion.decode(kernel, &symbols, len, &mut text).unwrap();
                assert_eq!(text, expected);
            }
            assert_eq!(
                dictionary.decode(Kernel::default(), &symbols, len + 1, &mut text),
                Err(Corruption::Counts)
            );
            if len > 0 {
                assert_eq!(
                    dictionary.decode(Kernel::default(), &symbols, len / 2, &mut text),
                    Err(Corruption::Counts)
                );
            }
            assert_eq!(text, expected);
        }
        assert_eq!(
            dictionary.decode(Kernel::default(), &[856u16], 1, &mut Vec::new()),
            Err(Corruption::Codeword)
        );
    }
}
