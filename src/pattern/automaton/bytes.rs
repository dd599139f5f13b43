//! An expression over characters, rewritten as one over bytes.

use regex_syntax::utf8::{Utf8Range, Utf8Sequence, Utf8Sequences};

use crate::pattern::locale::Locale;
use crate::pattern::set::{CharSet, Sets, as_chars};
use crate::pattern::tree::{Node, Tree};

/// Which sets of characters are spelt out as their exact UTF-8. Any other set accepts every character
/// beyond ASCII, and a match that uses one of those is only a candidate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Detail {
    /// All but the largest, such as `\w`.
    Full,
    /// Only those with a handful of characters beyond ASCII: not `.` or `[^a]`.
    Low,
}

impl Detail {
    /// The encodings of the members beyond ASCII, if they are to be spelt out.
    fn sequences(self, set: &CharSet) -> Option<Vec<Utf8Sequence>> {
        const MAX_SEQUENCES: usize = 64;
        const HANDFUL: u32 = 4;
        let wide = set.listed()?.iter().filter(|interval| interval.1 >= 0x80);
        let wide = wide.map(|&(first, last)| (first.max(0x80), last));
        if self == Self::Low && wide.clone().map(|(a, b)| b - a + 1).sum::<u32>() > HANDFUL {
            return None;
        }
        let sequences = wide.filter_map(as_chars).flat_map(|(a, b)| Utf8Sequences::new(a, b));
        let sequences: Vec<_> = sequences.take(MAX_SEQUENCES + 1).collect();
        (sequences.len() <= MAX_SEQUENCES).then_some(sequences)
    }
}

/// Whether [`Detail::Low`] makes a difference to `tree`.
pub(super) fn has_detail(tree: &Tree) -> bool {
    let differs =
        |set| Detail::Low.sequences(set).is_none() && Detail::Full.sequences(set).is_some();
    tree.sets.locale == Locale::Utf8 && tree.sets.all().iter().any(differs)
}

pub(super) fn lower(tree: &Tree, detail: Detail) -> Tree {
    if tree.sets.locale == Locale::C {
        return tree.clone();
    }
    let mut sets = Sets::new(Locale::C);
    let mut lowered = vec![None; tree.sets.all().len()];
    let root = tree.root.map(&mut |leaf| match *leaf {
        Node::Set(set) => lowered[set.index()]
            .get_or_insert_with(|| lower_set(&tree.sets[set], detail, &mut sets))
            .clone(),
        Node::Byte(byte) => Node::Set(sets.char(byte.into(), false)),
        _ => leaf.clone(),
    });
    Tree::new(root, sets)
}

fn lower_set(set: &CharSet, detail: Detail, sets: &mut Sets) -> Node {
    let ascii = set.ascii();
    let ascii = (!ascii.is_empty()).then(|| Node::Set(sets.intern(CharSet::of(ascii))));
    let wide = match detail.sequences(set) {
        Some(sequences) => {
            let mut sequences: Vec<_> = sequences.iter().map(Utf8Sequence::as_slice).collect();
            join(&mut sequences, sets)
        }
        None => {
            let (lead, rest) = (bytes(0xc2, 0xf4, sets), bytes(0x80, 0xbf, sets));
            Node::concat([Node::Doubt, lead, rest.repeat(0, None)])
        }
    };
    Node::choice(ascii.into_iter().chain([wide]))
}

/// A choice of `sequences`, in which those that end alike share their ending.
fn join(sequences: &mut [&[Utf8Range]], sets: &mut Sets) -> Node {
    sequences.sort_unstable_by_key(|sequence| sequence.last().copied());
    Node::choice(sequences.chunk_by_mut(|a, b| a.last() == b.last()).map(|group| {
        let Some(&last) = group[0].last() else { return Node::EMPTY };
        group.iter_mut().for_each(|sequence| *sequence = &sequence[..sequence.len() - 1]);
        Node::concat([join(group, sets), bytes(last.start, last.end, sets)])
    }))
}

fn bytes(first: u8, last: u8, sets: &mut Sets) -> Node {
    Node::Set(sets.intern(CharSet::of([(first.into(), last.into())])))
}
