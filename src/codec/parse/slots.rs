//! Finding room in a double array, where the child of a node for `byte` is at `base ^ byte`.
//!
//! No two nodes share a base, so a slot's own first byte tells whose child it is.

/// The slots that the children of one node can be in.
pub(super) const PAGE: usize = 256;
/// Only this many of the last pages are searched, which keeps a phrase's nodes close together.
const OPEN_PAGES: usize = 4;
/// A node with more children than this seldom fits in a page that is in use.
const CROWD: usize = 40;

#[derive(Clone, Copy)]
struct ByteSet([u64; 4]);

impl ByteSet {
    const ALL: Self = Self([u64::MAX; 4]);

    fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte / 64)] >> (byte % 64) & 1 != 0
    }

    fn remove(&mut self, byte: u8) {
        self.0[usize::from(byte / 64)] &= !(1 << (byte % 64));
    }
}

/// What is still free in a page.
struct Page {
    slots: ByteSet,
    bases: ByteSet,
}

impl Page {
    /// Base 0 is never given out, so that an empty slot can claim to be its child.
    fn new() -> Self {
        let mut bases = ByteSet::ALL;
        bases.remove(0);
        Self { slots: ByteSet::ALL, bases }
    }

    fn find(&self, bytes: &[u8]) -> Option<u8> {
        for (word, mut free) in (0..).zip(self.slots.0) {
            while free != 0 {
                let base = (word * 64 + free.trailing_zeros() as u8) ^ bytes[0];
                if self.bases.contains(base)
                    && bytes[1..].iter().all(|byte| self.slots.contains(base ^ byte))
                {
                    return Some(base);
                }
                free &= free - 1;
            }
        }
        None
    }
}

/// The pages after the first, which is the root's.
#[derive(Default)]
pub(super) struct Slots {
    pages: Vec<Page>,
}

impl Slots {
    /// How many slots there are, the root's page included.
    pub fn len(&self) -> usize {
        (1 + self.pages.len()) * PAGE
    }

    /// Takes the slots for children that start with `bytes`, and returns their base.
    pub fn take(&mut self, bytes: &[u8]) -> usize {
        let open = if bytes.len() > CROWD { 0 } else { OPEN_PAGES };
        let found = (self.pages.len().saturating_sub(open)..self.pages.len())
            .find_map(|index| Some((index, self.pages[index].find(bytes)?)));
        let (index, base) = found.unwrap_or_else(|| {
            self.pages.push(Page::new());
            (self.pages.len() - 1, 1)
        });
        let page = &mut self.pages[index];
        page.bases.remove(base);
        bytes.iter().for_each(|byte| page.slots.remove(base ^ byte));
        (1 + index) * PAGE + usize::from(base)
    }
}
