//! Finding the few places in a long text at which one of many strings may match.
//!
//! Trying every byte is the slow part of a search for a list. The sieve works on a chunk of text at
//! a time, in passes that each keep fewer places:
//!
//! 1. Vector instructions mark the *starts*: places that follow a word's edge under `-w`, or a line's
//!    under `-x`, and from which enough bytes in a row are ones that the strings have.
//! 2. The first few bytes at each start are looked up in a small table.
//! 3. Each start that is left has a *key*, which runs to the first edge at which a string could end.
//!    Its length and its first and last bytes are looked up in a filter.
//!
//! A match always passes, since its key is that of its string. The caller checks what is left.

use std::ops::Range;

use crate::kernel::{ByteSet, Kernel};
use crate::pattern::QueryOptions;
use crate::pattern::filter::{Filter, ODD};
use crate::pattern::locale::is_word_byte;

/// The bytes whose starts are sifted together. All their tables fit the first-level cache.
const CHUNK: usize = 4096;
/// A key has at most this many bytes before an edge is looked for, and as many again after that.
const REACH: usize = 32;
/// A chunk is copied with this many bytes of the text on each side, which is one word of marks.
const MARGIN: usize = 64;
const WORDS: usize = CHUNK / 64;
/// The table of first bytes has this many entries.
const HEADS: usize = 1 << 15;
/// An entry of that table that some string has. The kernel has a quick search for this byte.
const TAKEN: u8 = b'\n';

#[derive(Debug)]
pub(super) struct Sieve {
    /// The bytes that no match has just before or after it. Any other byte is an *edge*.
    inner: ByteSet,
    /// The bytes that strings start with.
    first: ByteSet,
    /// The length of the shortest string, up to [`REACH`], and the bytes that strings have that far.
    shortest: usize,
    leading: ByteSet,
    /// For each byte, the length of the shortest string that starts with it, up to [`REACH`].
    reaches: [u8; 256],
    terminator: u8,
    /// Whether the strings are in upper case, and the text's ASCII letters have to be put so.
    folds: bool,
    /// For each byte, a mask for as many of eight bytes as its reach.
    masks: [u64; 256],
    heads: Box<[u8; HEADS]>,
    keys: Filter,
}

/// The entry in the table for the masked first bytes of a string.
#[inline(always)]
fn head_index(head: u64) -> usize {
    (head.wrapping_mul(ODD) >> (64 - HEADS.ilog2())) as usize
}

/// The hash of a key of `len` bytes, given the eight bytes that start with it and the eight that end
/// with it. Those that lie beyond a shorter key are left out.
#[inline(always)]
fn key_hash(len: usize, head: u64, tail: u64) -> u64 {
    let spare_bits = 64_usize.saturating_sub(8 * len);
    let head = ((head << spare_bits).swap_bytes() ^ len as u64).wrapping_mul(ODD);
    head.swap_bytes() ^ tail >> spare_bits
}

/// The first and the last eight of `bytes`, with zeros on the far side if there are fewer.
fn ends(bytes: &[u8]) -> [u64; 2] {
    let (mut head, mut tail) = ([0; 8], [0; 8]);
    let kept = bytes.len().min(8);
    head[..kept].copy_from_slice(&bytes[..kept]);
    tail[8 - kept..].copy_from_slice(&bytes[bytes.len() - kept..]);
    [head, tail].map(u64::from_le_bytes)
}

/// The eight of `bytes` from `at` on.
#[inline(always)]
fn word_at(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(bytes[at..].first_chunk().copied().unwrap_or_default())
}

impl Sieve {
    /// No string may be empty. Under `-i` they are in upper case. `None` if too much would pass.
    pub fn new(strings: &[&[u8]], options: &QueryOptions) -> Option<Self> {
        let terminator = options.terminator();
        let is_inner: [bool; 256] = std::array::from_fn(|byte| match byte as u8 {
            byte if options.whole_line => byte != terminator && byte != b'\r',
            // Whether any other byte is part of a word is left to the caller.
            byte => options.word && is_word_byte(byte),
        });
        let shortest = strings.iter().map(|string| string.len()).fold(REACH, usize::min);
        // Without edges a key is only the start of a string, and many short ones cover most words.
        if !(options.word || options.whole_line) && shortest < 7 && strings.len() > HEADS / 16 {
            return None;
        }
        let mut reaches = [REACH as u8; 256];
        let mut is_first = [false; 256];
        let mut is_leading = [false; 256];
        for string in strings {
            let first = usize::from(string[0]);
            is_first[first] = true;
            reaches[first] = string.len().min(reaches[first].into()) as u8;
            string[..shortest].iter().for_each(|&byte| is_leading[usize::from(byte)] = true);
        }
        let masks = reaches.map(|reach| u64::MAX >> (64 - 8 * reach.min(8)));
        let mut heads = Box::new([0; HEADS]);
        let mut keys = Filter::new(strings.len());
        for string in strings {
            let reach = usize::from(reaches[usize::from(string[0])]);
            let rest = string[reach..].iter().take(REACH);
            let len = reach + rest.take_while(|&&byte| is_inner[usize::from(byte)]).count();
            let [head, tail] = ends(&string[..len]);
            heads[head_index(head & masks[usize::from(string[0])])] = TAKEN;
            keys.insert(key_hash(len, head, tail));
        }
        let set = |flags: [bool; 256]| (0..=u8::MAX).filter(|&at| flags[usize::from(at)]).collect();
        Some(Self {
            inner: set(is_inner),
            first: set(is_first),
            shortest,
            leading: set(is_leading),
            reaches,
            terminator,
            folds: options.ignore_case,
            masks,
            heads,
            keys,
        })
    }
}

/// A sieve at work on one text.
pub(super) struct Sifting<'a> {
    sieve: &'a Sieve,
    kernel: Kernel,
    /// Where the chunk starts in the text, and where the next one does.
    base: usize,
    end: usize,
    /// The chunk between its margins. Terminators stand for what lies outside the text.
    bytes: [u8; MARGIN + CHUNK + 2 * MARGIN],
    /// A bit for each byte from the chunk's start on that is an edge.
    edges: [[u8; 8]; WORDS + 2],
    /// Places in the chunk, of which those in `left` have passed and are yet to be handed out.
    places: [u16; CHUNK + 8],
    left: Range<usize>,
}

impl<'a> Sifting<'a> {
    pub fn new(sieve: &'a Sieve, kernel: Kernel) -> Self {
        let (bytes, edges, places) = ([0; _], [[0; 8]; _], [0; _]);
        Self { sieve, kernel, base: 0, end: 0, bytes, edges, places, left: 0..0 }
    }

    /// The first place from `at` on where a string may match. Each call must be given the same
    /// `text`, and an `at` beyond the last answer.
    #[inline]
    pub fn next(&mut self, text: &[u8], at: usize) -> Option<usize> {
        loop {
            let mut places = self.left.by_ref().map(|index| usize::from(self.places[index]));
            if let Some(place) = places.find(|place| self.base + place >= at) {
                return Some(self.base + place);
            }
            self.base = at.max(self.end);
            if self.base >= text.len() {
                return None;
            }
            self.end = text.len().min(self.base + CHUNK);
            self.sift(text);
        }
    }

    #[inline(never)]
    fn sift(&mut self, text: &[u8]) {
        self.kernel.run(
            #[inline(always)]
            || {
                self.copy_chunk(text);
                let count = self.list_starts();
                self.left = 0..self.keep_passing(count);
            },
        );
    }

    #[inline(always)]
    fn copy_chunk(&mut self, text: &[u8]) {
        let terminator = self.sieve.terminator;
        let chunk = &text[self.base..text.len().min(self.end + MARGIN)];
        self.bytes[MARGIN - 1] = self.base.checked_sub(1).map_or(terminator, |at| text[at]);
        let (copy, rest) = self.bytes[MARGIN..].split_at_mut(chunk.len());
        copy.copy_from_slice(chunk);
        rest[..MARGIN].fill(terminator);
        if self.sieve.folds {
            copy.make_ascii_uppercase();
        }
    }

    /// Marks the edges, lists the starts in `places`, and returns how many there are.
    #[inline(always)]
    fn list_starts(&mut self) -> usize {
        let Sieve { inner, first, leading, shortest, .. } = *self.sieve;
        let len = self.end - self.base;
        let words = len.div_ceil(64).min(WORDS);
        let sets = [inner, first, leading];
        let kernel = self.kernel;
        let mut starts = [0; WORDS + 1];
        let mut runs = [0; WORDS + 1];
        let mut follows_edge = u64::from(!inner.contains(self.bytes[MARGIN - 1]));
        for (word, bytes) in self.bytes[MARGIN..].as_chunks().0[..words + 1].iter().enumerate() {
            let [inner, first, leading] = kernel.members_of_three(&sets, bytes);
            self.edges[word] = (!inner).to_le_bytes();
            starts[word] = (!inner << 1 | follows_edge) & first;
            runs[word] = leading;
            follows_edge = !inner >> 63;
        }
        // A bit of `runs` says that `run` leading bytes start there. Each round doubles that.
        let mut run = 1;
        while run < shortest {
            let step = run.min(shortest - run);
            for word in 0..WORDS {
                runs[word] &= runs[word] >> step | runs[word + 1] << (64 - step);
            }
            runs[WORDS] &= runs[WORDS] >> step;
            run += step;
        }
        let mut count = 0;
        for word in 0..words {
            let mut bits = starts[word] & runs[word];
            let mut at = count;
            count += bits.count_ones() as usize;
            // Eight are written at a time, set or not, so that few words branch on their count.
            while bits != 0 {
                for place in &mut self.places[at..at + 8] {
                    *place = (64 * word as u32 + bits.trailing_zeros()) as u16;
                    bits &= bits.wrapping_sub(1);
                }
                at += 8;
            }
        }
        count
    }

    /// Keeps those of the first `count` places that pass both lookups, and returns how many they are.
    #[inline(always)]
    fn keep_passing(&mut self, count: usize) -> usize {
        let Sieve { reaches, masks, heads, keys, .. } = self.sieve;
        let mut kept = 0;
        for first in (0..count).step_by(64) {
            let mut entries = [0; 64];
            // The remainders change nothing, and spare the checks of bounds.
            for (entry, &place) in entries.iter_mut().zip(&self.places[first..count]) {
                let head = word_at(&self.bytes, MARGIN + usize::from(place) % CHUNK);
                *entry = heads[head_index(head & masks[usize::from(head as u8)])];
            }
            let mut taken = self.kernel.newline_bits(&entries);
            while taken != 0 {
                let index = first + taken.trailing_zeros() as usize;
                taken &= taken - 1;
                let place = usize::from(self.places[index]) % CHUNK;
                let head = word_at(&self.bytes, MARGIN + place);
                let reach = usize::from(reaches[usize::from(head as u8)]) % (2 * REACH);
                let from = place + reach;
                let edges = word_at(self.edges.as_flattened(), from / 8) >> (from % 8);
                let len = reach + (edges | 1 << REACH).trailing_zeros() as usize;
                let tail = word_at(&self.bytes, MARGIN + place + len - 8);
                if keys.may_hold(key_hash(len, head, tail)) {
                    self.places[kept] = place as u16;
                    kept += 1;
                }
            }
        }
        kept
    }
}
