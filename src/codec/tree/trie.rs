//! Finds the longest of a set of phrases that a text starts with.

/// The parent of an empty slot.
const EMPTY: u32 = u32::MAX;
/// The parent of a phrase's first byte.
const ROOT: u32 = u32::MAX - 1;

/// A node, which is known by the number of its slot.
#[derive(Clone, Copy)]
struct Slot {
    parent: u32,
    /// The byte that leads here; above it one bit, set if a phrase ends here; and above that the
    /// first phrase that comes this way.
    edge: u32,
}

/// A hash table of nodes. A node's place depends on its text, not on its parent's place, so the
/// cache misses of one walk overlap.
pub(in crate::codec) struct Trie {
    slots: Vec<Slot>,
}

fn extend_hash(hash: u64, byte: u8) -> u64 {
    (hash.rotate_left(23) ^ (u64::from(byte) + 1)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

pub(super) fn common_prefix_len(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

impl Trie {
    /// `phrases` must be sorted, different and not empty.
    pub fn new(phrases: &[impl AsRef<[u8]>]) -> Self {
        let phrases = || phrases.iter().map(AsRef::as_ref);
        debug_assert!(phrases().is_sorted_by(|a, b| a < b));
        let previous = [&[][..]].into_iter().chain(phrases());
        let nodes: usize =
            phrases().zip(previous).map(|(a, b)| a.len() - common_prefix_len(a, b)).sum();
        let empty = Slot { parent: EMPTY, edge: 0 };
        let mut trie = Self { slots: vec![empty; (3 * nodes).next_power_of_two()] };
        for (phrase, index) in phrases().zip(0..) {
            let (mut parent, mut hash) = (ROOT, 0);
            for &byte in phrase {
                hash = extend_hash(hash, byte);
                let place = trie.place(parent, byte, hash);
                if trie.slots[place].parent == EMPTY {
                    trie.slots[place] = Slot { parent, edge: index << 9 | u32::from(byte) };
                }
                parent = place as u32;
            }
            trie.slots[parent as usize].edge |= 1 << 8;
        }
        trie
    }

    /// The slot of a child, or the empty slot where it would be.
    #[inline]
    fn place(&self, parent: u32, byte: u8, hash: u64) -> usize {
        let mask = self.slots.len() - 1;
        let mut place = (hash >> 32) as usize & mask;
        loop {
            let slot = self.slots[place];
            if slot.parent == EMPTY || slot.parent == parent && slot.edge as u8 == byte {
                return place;
            }
            place = (place + 1) & mask;
        }
    }

    /// The index and length of the longest phrase that `text` starts with; failing that, a phrase
    /// that starts with all of `text`.
    #[inline]
    fn longest(&self, text: &[u8]) -> Option<(u32, usize)> {
        let (mut parent, mut hash, mut longest, mut edge) = (ROOT, 0, None, 0);
        for (&byte, len) in text.iter().zip(1..) {
            hash = extend_hash(hash, byte);
            let place = self.place(parent, byte, hash);
            if self.slots[place].parent == EMPTY {
                return longest;
            }
            (parent, edge) = (place as u32, self.slots[place].edge);
            if edge & 1 << 8 != 0 {
                longest = Some((edge >> 9, len));
            }
        }
        longest.or(Some((edge >> 9, text.len())))
    }

    /// Cuts `text` into longest phrases and appends their indexes; `false` if none fits somewhere.
    ///
    /// Unless every byte is a phrase, the last may run past the end of the text.
    pub fn parse(&self, mut text: &[u8], indexes: &mut Vec<u32>) -> bool {
        while !text.is_empty() {
            let Some((index, len)) = self.longest(text) else { return false };
            indexes.push(index);
            text = &text[len..];
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parse_equals_trying_every_phrase() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut letters = |len| (0..len).map(|_| rng.u8(b'a'..=b'c')).collect::<Vec<u8>>();
        for count in 0..100 {
            let mut phrases: Vec<_> = (0..count).map(|index| letters(2 + index % 6)).collect();
            phrases.extend([b"a", b"b", b"c"].map(Vec::from));
            phrases.sort();
            phrases.dedup();
            let (text, mut indexes) = (letters(200), Vec::new());
            assert!(Trie::new(&phrases).parse(&text, &mut indexes));
            let mut rest = &text[..];
            for index in indexes {
                let longest = phrases.iter().rfind(|phrase| rest.starts_with(phrase));
                assert_eq!(Some(&phrases[index as usize]), longest);
                rest = &rest[phrases[index as usize].len()..];
            }
            assert!(rest.is_empty());
        }
    }

    #[test]
    fn only_the_end_of_the_text_may_cut_a_phrase_short() {
        let (trie, mut indexes) = (Trie::new(&["ab", "cde", "cdf"]), Vec::new());
        assert!(trie.parse(b"cdfabcd", &mut indexes));
        assert_eq!(indexes, [2, 0, 1]);
        assert!(!trie.parse(b"cdab", &mut indexes));
    }
}
