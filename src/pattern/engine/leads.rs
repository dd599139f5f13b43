//! Where in a line a match may start, going by its first three bytes.
//!
//! A line is short, so setting up a search for literals would cost more than it saves. These three
//! sets are tested against 64 bytes at once, and serve patterns with no literal too.

use std::array::from_fn;

use crate::kernel::{ByteSet, Kernel};
use crate::pattern::locale::Locale;
use crate::pattern::set::{CharSet, Sets};
use crate::pattern::tree::{Look, Node, Tree};

const LEN: usize = 3;
/// A set with more characters than this beyond ASCII is taken to have them all.
const MAX_WIDE: usize = 8;

/// How the matches of an expression begin.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Leads {
    /// The bytes that a match may have at each of its first places.
    sets: [ByteSet; LEN],
    /// Bit `n` is set if a match may have `n` bytes, and bit [`LEN`] if it may have more.
    lens: u8,
    /// Whether the expression asks for the start of the line. Such matches are left out above.
    pub is_anchored: bool,
}

impl Leads {
    const EMPTY: Self = Self { sets: [ByteSet::NONE; LEN], lens: 1, is_anchored: false };

    /// For the matches of `tree` that are not empty.
    pub fn new(tree: &Tree) -> Self {
        let mut leads = Self::of(&tree.root, &tree.sets);
        // Any byte may follow a match.
        let shortest = ((leads.lens & !1).trailing_zeros() as usize).min(LEN);
        leads.sets[shortest..].fill(ByteSet::ALL);
        leads
    }

    fn of(node: &Node, sets: &Sets) -> Self {
        match node {
            Node::Set(set) => Self::of_set(&sets[*set], sets.locale),
            Node::Look(Look::LineStart) => Self { is_anchored: true, ..Self::default() },
            Node::Look(_) | Node::Doubt => Self::EMPTY,
            Node::Concat(items) => {
                items.iter().fold(Self::EMPTY, |all, item| all.then(|| Self::of(item, sets)))
            }
            Node::Choice(branches) => {
                branches.iter().fold(Self::default(), |all, it| all.or(Self::of(it, sets)))
            }
            Node::Repeat { node, min, max } => {
                let once = Self::of(node, sets);
                let optional = max.map_or(u32::MAX, |max| max.saturating_sub(*min));
                let times = |count: u32| 0..count.min(LEN as u32);
                let all = times(*min).map(|_| once);
                let all = all.chain(times(optional).map(|_| once.or(Self::EMPTY)));
                all.fold(Self::EMPTY, |all, next| all.then(|| next))
            }
            Node::Group(_, node) => Self::of(node, sets),
            Node::Byte(_) | Node::Any | Node::BackReference(_) => {
                Self { sets: [ByteSet::ALL; LEN], lens: 0b1111, is_anchored: false }
            }
        }
    }

    fn of_set(set: &CharSet, locale: Locale) -> Self {
        let end = if locale == Locale::C { 0x100 } else { 0x80 };
        let narrow = (0..end).filter(|&symbol| set.contains(symbol)).map(|symbol| symbol as u8);
        let mut leads = Self { lens: 0b10, ..Self::default() };
        leads.sets[0] = narrow.collect();
        if locale == Locale::C {
            return leads;
        }
        let wide = set.listed().map(|listed| {
            let symbols = listed.iter().flat_map(|&(first, last)| first.max(end)..=last);
            symbols.take(MAX_WIDE + 1).map(char::from_u32).collect::<Option<Vec<_>>>()
        });
        let Some(wide) = wide.flatten().filter(|wide| wide.len() <= MAX_WIDE) else {
            let sets = [0xc0, 0x80, 0x80].map(|least| (least..=u8::MAX).collect());
            return leads.or(Self { sets, lens: 0b1100, is_anchored: false });
        };
        for character in wide {
            let bytes = character.encode_utf8(&mut [0; 4]).as_bytes().to_vec();
            leads.sets.iter_mut().zip(&bytes).for_each(|(set, &byte)| set.insert(byte));
            leads.lens |= 1 << bytes.len().min(LEN);
        }
        leads
    }

    fn or(self, other: Self) -> Self {
        Self {
            sets: from_fn(|at| self.sets[at].union(other.sets[at])),
            lens: self.lens | other.lens,
            is_anchored: self.is_anchored || other.is_anchored,
        }
    }

    /// For this expression followed by the `next`, which is looked at only if it matters.
    fn then(self, next: impl FnOnce() -> Self) -> Self {
        let mut all = Self { lens: self.lens & 1 << LEN, ..self };
        if all.lens == self.lens {
            return all;
        }
        let next = next();
        for len in (0..LEN).filter(|len| self.lens >> len & 1 == 1) {
            let shifted = next.lens << len;
            all = all.or(Self {
                sets: from_fn(|at| at.checked_sub(len).map_or(ByteSet::NONE, |at| next.sets[at])),
                lens: shifted & ((1 << LEN) - 1) | u8::from(shifted >> LEN != 0) << LEN,
                ..next
            });
        }
        all
    }

    /// A bit for each of the first places of `text` at which a match may start, and how many places
    /// those are.
    #[inline(always)]
    pub fn find(&self, kernel: Kernel, text: &[u8]) -> (u64, usize) {
        let [first, second, third] = match text.first_chunk() {
            Some(bytes) => kernel.members_of_three(&self.sets, bytes),
            None => {
                let mut padded = [0; 64];
                padded[..text.len()].copy_from_slice(text);
                kernel.members_of_three(&self.sets, &padded)
            }
        };
        let places = text.len().min(64 - (LEN - 1));
        (first & second >> 1 & third >> 2 & ((1 << places) - 1), places)
    }
}
