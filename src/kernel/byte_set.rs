//! A set of bytes, laid out so that a vector shuffle can test many bytes against it at once.

/// Entry `16 * (byte / 128) + byte % 16` has bit `byte / 16 % 8` set for each member.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ByteSet(pub(super) [u8; 32]);

impl ByteSet {
    pub const NONE: Self = Self([0; 32]);
    pub const ALL: Self = Self([0xff; 32]);

    #[inline(always)]
    fn locate(byte: u8) -> (usize, u8) {
        (usize::from(byte >> 7 << 4 | byte & 15), 1 << (byte >> 4 & 7))
    }

    pub fn insert(&mut self, byte: u8) {
        let (entry, bit) = Self::locate(byte);
        self.0[entry] |= bit;
    }

    #[inline(always)]
    pub fn contains(&self, byte: u8) -> bool {
        let (entry, bit) = Self::locate(byte);
        self.0[entry] & bit != 0
    }

    pub fn union(self, other: Self) -> Self {
        Self(std::array::from_fn(|entry| self.0[entry] | other.0[entry]))
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.0.iter().zip(other.0).any(|(ours, theirs)| ours & theirs != 0)
    }

    /// The members, by their lowest four bits first.
    pub fn iter(&self) -> impl Iterator<Item = u8> {
        let entries = (0..32u8).zip(self.0).filter(|entry| entry.1 != 0);
        entries.flat_map(|(entry, bits)| {
            let set = (0..8).filter(move |bit| bits >> bit & 1 == 1);
            set.map(move |bit| entry >> 4 << 7 | bit << 4 | entry & 15)
        })
    }
}

impl FromIterator<u8> for ByteSet {
    fn from_iter<I: IntoIterator<Item = u8>>(bytes: I) -> Self {
        let mut set = Self::default();
        bytes.into_iter().for_each(|byte| set.insert(byte));
        set
    }
}
