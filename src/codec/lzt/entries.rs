//! The LZT dictionary: a tree of strings, whose least recently used leaf makes way for a new one.

use rustc_hash::FxHashMap;

use crate::dictionary::BYTES;

/// Both ends of the queue, which is a ring. Bytes are never in it, so this is free to use.
const END: u32 = 0;

#[derive(Clone, Copy, Default)]
struct Entry {
    parent: u32,
    byte: u8,
    older: u32,
    newer: u32,
}

/// Ids below 256 are the bytes. An entry is always older than its parent, so the oldest is a leaf.
pub(super) struct Entries {
    entries: Vec<Entry>,
    children: FxHashMap<u32, u32>,
    capacity: u32,
    previous: Option<u32>,
}

fn edge(parent: u32, byte: u8) -> u32 {
    parent << 8 | u32::from(byte)
}

impl Entries {
    pub fn new(capacity: u32) -> Self {
        let entries = vec![Entry::default(); BYTES as usize];
        Self { entries, children: FxHashMap::default(), capacity, previous: None }
    }

    /// Not counting the bytes.
    pub fn len(&self) -> u32 {
        self.entries.len() as u32 - BYTES
    }

    /// The id and length of the longest match at the start of `text`, which is not empty.
    pub fn longest(&self, text: &[u8]) -> (u32, usize) {
        let (mut id, mut len) = (text[0].into(), 1);
        while let Some(&child) = text.get(len).and_then(|&byte| self.children.get(&edge(id, byte)))
        {
            (id, len) = (child, len + 1);
        }
        (id, len)
    }

    pub fn spell(&self, mut id: u32, out: &mut Vec<u8>) {
        let start = out.len();
        while id >= BYTES {
            out.push(self.entries[id as usize].byte);
            id = self.entries[id as usize].parent;
        }
        out.push(id as u8);
        out[start..].reverse();
    }

    /// Takes in the match `id`, which spells `text`: the match before it is extended by each of
    /// the starts of `text`.
    pub fn learn(&mut self, id: u32, text: &[u8]) {
        // The paper moves only the match itself, but relies on the oldest entry being a leaf.
        let mut used = id;
        while used >= BYTES {
            self.unlink(used);
            self.link_before(END, used);
            used = self.entries[used as usize].parent;
        }
        let Some(mut parent) = self.previous.replace(id) else { return };
        for &byte in text {
            let known = self.children.get(&edge(parent, byte)).copied();
            let Some(child) = known.or_else(|| self.add(parent, byte)) else { return };
            parent = child;
        }
    }

    /// `None` if the entry to go is one of the two that are still needed.
    fn add(&mut self, parent: u32, byte: u8) -> Option<u32> {
        let mut id = self.entries.len() as u32;
        if self.len() < self.capacity {
            self.entries.push(Entry::default());
        } else {
            id = self.entries[END as usize].newer;
            if id == parent || Some(id) == self.previous {
                return None;
            }
            self.unlink(id);
            let Entry { parent, byte, .. } = self.entries[id as usize];
            self.children.remove(&edge(parent, byte));
        }
        self.entries[id as usize] = Entry { parent, byte, ..Entry::default() };
        self.children.insert(edge(parent, byte), id);
        self.link_before(if parent < BYTES { END } else { parent }, id);
        Some(id)
    }

    fn unlink(&mut self, id: u32) {
        let Entry { older, newer, .. } = self.entries[id as usize];
        self.entries[older as usize].newer = newer;
        self.entries[newer as usize].older = older;
    }

    fn link_before(&mut self, newer: u32, id: u32) {
        let older = std::mem::replace(&mut self.entries[newer as usize].older, id);
        self.entries[older as usize].newer = id;
        (self.entries[id as usize].older, self.entries[id as usize].newer) = (older, newer);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The entries, oldest first.
    fn queue(entries: &Entries) -> Vec<String> {
        let newer = |&id: &u32| Some(entries.entries[id as usize].newer).filter(|&id| id != END);
        let spell = |id| {
            let mut text = Vec::new();
            entries.spell(id, &mut text);
            String::from_utf8(text).unwrap()
        };
        std::iter::successors(newer(&END), newer).map(spell).collect()
    }

    fn read(entries: &mut Entries, mut text: &[u8], mut check: impl FnMut(&Entries)) {
        while !text.is_empty() {
            let (id, len) = entries.longest(text);
            entries.learn(id, &text[..len]);
            text = &text[len..];
            check(entries);
        }
    }

    #[test]
    fn the_least_recently_used_entry_goes() {
        let mut entries = Entries::new(4);
        read(&mut entries, b"abcde", |_| ());
        assert_eq!(queue(&entries), ["ab", "bc", "cd", "de"]);
        read(&mut entries, b"ab", |_| ());
        assert_eq!(queue(&entries), ["de", "ab", "eab", "ea"]);
    }

    #[test]
    fn every_entry_stays_older_than_its_parent() {
        let mut rng = fastrand::Rng::with_seed(1);
        for capacity in 1..40 {
            let last = rng.u8(b'a'..=b'c');
            let text: Vec<u8> = (0..500).map(|_| rng.u8(b'a'..=last)).collect();
            read(&mut Entries::new(capacity), &text, |entries| {
                let queue = queue(entries);
                assert_eq!(queue.len(), entries.children.len());
                for (age, entry) in queue.iter().enumerate().filter(|(_, entry)| entry.len() > 2) {
                    assert!(queue[age..].iter().any(|newer| *newer == entry[..entry.len() - 1]));
                }
            });
        }
    }
}
