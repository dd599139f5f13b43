//! A trie for long phrases, in which one step passes many forks.
//!
//! The phrases of a log share long starts, and a plain trie has a node wherever one of them ends or
//! turns off. Here a *path* holds the next bytes of the middle phrase among those that start alike.
//! The text is compared with a whole path at once. Where the two differ, a hash table gives the
//! path that turns off there, which leads to at most half of the phrases.

use std::hint::select_unpredictable as select;

use super::spellings::{Entry, Prefixes, Spellings};
use super::walker::{Phrase, Walker};
use crate::kernel::{Kernel, prefetch};

/// The most bytes on a path, and the text that a step reads: those bytes and some more.
const LABEL_LEN: usize = 48;
const WINDOW: usize = 64;
/// An entry of the hash table has this many bits for a path's index, below its key.
const PATH_BITS: u32 = 24;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Path {
    label: [u8; LABEL_LEN],
    /// Above the low byte, which is the label's length, a bit for each of its bytes that ends a
    /// phrase.
    ends: u64,
    /// Where the phrases of this path start in [`Paths::phrases`].
    first: u32,
}

impl Path {
    /// How many bytes of the label `text` starts with, or `limit` if that is less.
    #[inline(always)]
    fn common_len(&self, kernel: Kernel, text: &[u8; WINDOW], limit: u32) -> u32 {
        // The kernel can find newlines, so the bytes that are equal are turned into those.
        let mut newline_if_equal = [b'\n'; WINDOW];
        for at in 0..LABEL_LEN {
            newline_if_equal[at] ^= self.label[at] ^ text[at];
        }
        let stop = 1 << (self.ends & 63);
        let len = (!kernel.newline_bits(&newline_if_equal) | stop).trailing_zeros();
        select(len < limit, len, limit)
    }

    /// The index in [`Paths::phrases`] of the longest phrase within `len` bytes of the label.
    #[inline(always)]
    fn phrase_at(&self, len: u32) -> usize {
        (self.first + (self.ends >> 8 & ((1 << len) - 1)).count_ones()) as usize
    }
}

/// The key of the path that turns off from the `path` with this index, with `byte` after `len`
/// bytes. It is never 0, since a walk takes at least the first byte of a path.
#[inline(always)]
fn key(path: u32, len: u32, byte: u8) -> u64 {
    u64::from(path) << 16 | u64::from(len << 8 | u32::from(byte))
}

pub(super) struct Paths {
    /// Path `byte` is the one that starts a walk with that byte.
    paths: Vec<Path>,
    /// A hash table with linear probing, of keys and the paths that they lead to. 0 is a free slot.
    turns: Vec<u64>,
    shift: u32,
    /// For each path, the longest phrase before it and then those that end on it.
    phrases: Vec<Phrase>,
}

impl Paths {
    pub fn new(spellings: &Spellings, entries: &[Entry]) -> Self {
        // For each path: the phrases that it leads to, how many bytes of them come before it, and
        // the longest phrase in those bytes.
        let mut groups: Vec<(&[Entry], u16, Phrase)> = entries
            .chunk_by(|_, next| next.common > 0)
            .map(|group| (group, 0, Phrase::default()))
            .collect();
        let mut paths = Vec::with_capacity(2 * entries.len());
        let mut turns = Vec::with_capacity(2 * entries.len());
        let mut phrases = Vec::with_capacity(3 * entries.len());
        let mut shared = Vec::new();
        while let Some(&(group, depth, before)) = groups.get(paths.len()) {
            // A path goes on past the middle phrase if that is the start of the next.
            let longer = group[group.len() / 2..].array_windows();
            let middle = group.len() / 2 + longer.take_while(|[a, b]| b.common == a.len).count();
            let Entry { id, len, .. } = group[middle];
            let end = len.min(depth.saturating_add(LABEL_LEN as u16));
            // How many bytes each phrase has in common with the path and what comes before it.
            shared.clear();
            shared.resize(group.len(), end);
            for at in (0..middle).rev() {
                shared[at] = shared[at + 1].min(group[at + 1].common);
            }
            for at in middle + 1..group.len() {
                shared[at] = shared[at - 1].min(group[at].common);
            }
            let mut path = Path {
                label: [0; LABEL_LEN],
                ends: (end - depth).into(),
                first: phrases.len() as u32,
            };
            let label = &spellings.get(id)[depth.into()..end.into()];
            path.label[..label.len()].copy_from_slice(label);
            phrases.push(before);
            let mut at = 0;
            while let Some(first) = group.get(at) {
                let fork = shared[at];
                let mut len = 1;
                if first.len == fork {
                    path.ends |= 1 << (7 + fork - depth);
                    phrases.push(Phrase { id: first.id, len: fork.into() });
                } else {
                    len += group[at + 1..].iter().take_while(|next| next.common > fork).count();
                    let byte = spellings.get(first.id)[usize::from(fork)];
                    let key = key(paths.len() as u32, (fork - depth).into(), byte);
                    turns.push(key << PATH_BITS | groups.len() as u64);
                    groups.push((
                        &group[at..at + len],
                        fork,
                        phrases[path.phrase_at((fork - depth).into())],
                    ));
                }
                at += len;
            }
            paths.push(path);
        }
        let slots = (4 * paths.len()).next_power_of_two();
        let mut all = Self { paths, turns: vec![0; slots], shift: 64 - slots.ilog2(), phrases };
        for turn in turns {
            let slot = all.find(turn >> PATH_BITS);
            all.turns[slot] = turn;
        }
        all
    }

    #[inline(always)]
    fn home(&self, key: u64) -> usize {
        (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> self.shift) as usize
    }

    /// The slot that has `key`, or the free one where it would go.
    #[inline(always)]
    fn find(&self, key: u64) -> usize {
        let mut slot = self.home(key);
        // The lesser of the two is 0 if either is, so both tests take one branch.
        while self.turns[slot].min(self.turns[slot] >> PATH_BITS ^ key) != 0 {
            slot = (slot + 1) & (self.turns.len() - 1);
        }
        slot
    }

    #[inline(always)]
    fn found(&self, walk: &Walk) -> Phrase {
        self.phrases[self.paths[walk.path as usize].phrase_at(walk.len)]
    }

    /// The longest phrase that `text`, which is not empty, starts with.
    pub fn longest(&self, kernel: Kernel, text: &[u8]) -> u32 {
        let mut walk = self.begin(text, 0, text.len());
        kernel.run(
            #[inline(always)]
            || loop {
                self.aim(kernel, &mut walk, text);
                if self.step(&mut walk) {
                    return self.found(&walk).id;
                }
            },
        )
    }
}

#[derive(Clone, Copy)]
pub(super) struct Walk {
    /// Once the walk is aimed, the key of the path that it would turn to. 0 at the end of its text.
    key: u64,
    path: u32,
    /// How many bytes of that path it has matched.
    len: u32,
    position: u32,
    end: u32,
}

#[cold]
fn padded(text: &[u8]) -> [u8; WINDOW] {
    let mut window = [0; WINDOW];
    window[..text.len()].copy_from_slice(text);
    window
}

impl Walker for Paths {
    type Walk = Walk;

    #[inline(always)]
    fn begin(&self, text: &[u8], start: usize, end: usize) -> Walk {
        Walk { key: 0, path: text[start].into(), len: 0, position: start as u32, end: end as u32 }
    }

    #[inline(always)]
    fn aim(&self, kernel: Kernel, walk: &mut Walk, text: &[u8]) {
        let rest = &text[walk.position as usize..];
        let last;
        let window = match rest.first_chunk() {
            Some(window) => window,
            None => {
                last = padded(rest);
                &last
            }
        };
        let room = walk.end - walk.position;
        let len = self.paths[walk.path as usize].common_len(kernel, window, room);
        let key = key(walk.path, len, window[len as usize % WINDOW]);
        walk.key = select(len < room, key, 0);
        walk.len = len;
        walk.position += len;
        prefetch(&self.turns, self.home(walk.key) as u32);
        prefetch(text, walk.position + 192);
    }

    #[inline(always)]
    fn step(&self, walk: &mut Walk) -> bool {
        let turn = self.turns[self.find(walk.key)];
        walk.path = select(turn == 0, walk.path, turn as u32 % (1 << PATH_BITS));
        prefetch(&self.paths, walk.path);
        turn == 0
    }

    #[inline(always)]
    fn phrase(&self, walk: &Walk, _prefixes: &[Prefixes]) -> Phrase {
        self.found(walk)
    }
}
