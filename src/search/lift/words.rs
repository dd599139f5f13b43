//! Finding the lines that hold a [keyword](Keywords), with one step for each codeword.
//!
//! A word that lies inside a phrase is looked up once, as the dictionary is lifted. That leaves the
//! word that crosses each join of two codewords, whose hash follows from those of the phrases'
//! ends.

use std::hint::select_unpredictable;
use std::sync::OnceLock;

use super::tries::Tries;
use crate::bits::Symbol;
use crate::dictionary::Dictionary;
use crate::error::Corruption;
use crate::fields::{Alphabet, Column, Reader, Values, ones, spell_ids};
use crate::kernel::{ByteSet, Kernel};
use crate::pattern::{Keywords, Role};

/// What a phrase does to the hash of the word being read. An *edge* is a byte that ends a word.
#[derive(Clone, Copy)]
#[repr(align(16))]
struct Ends {
    /// The hash of its bytes before its first edge, and what they multiply an earlier hash by.
    head: u32,
    scale: u32,
    /// The hash of its bytes after its last edge. Without an edge, that is the head.
    tail: u32,
    newlines: u16,
    has_edge: bool,
}

impl Ends {
    const EMPTY: Self = Self { head: 0, scale: 1, tail: 0, newlines: 0, has_edge: false };
    const EDGE: Self = Self { has_edge: true, ..Self::EMPTY };
    /// A phrase all of whose lines are candidates. The words at its ends are in those lines.
    const CANDIDATE: Self = Self { head: Keywords::ALWAYS, scale: 0, ..Self::EDGE };

    fn of_byte(byte: u8, keywords: &Keywords) -> Self {
        match keywords.role(byte) {
            Role::Part(part) => {
                Self { head: part, scale: Keywords::BASE, tail: part, ..Self::EMPTY }
            }
            Role::Edge => Self { newlines: (byte == b'\n').into(), ..Self::EDGE },
            Role::Unknown => Self::CANDIDATE,
        }
    }

    fn of_bytes(bytes: impl Iterator<Item = u8>, keywords: &Keywords) -> Self {
        bytes.fold(Self::EMPTY, |ends, byte| ends.join(Self::of_byte(byte, keywords), keywords))
    }

    /// A `scale` of 0 marks a candidate. No other phrase has it, since every power of the base is
    /// odd.
    #[inline(always)]
    fn is_candidate(self) -> bool {
        self.scale == 0
    }

    /// The hash of a word that has the hash `before` so far, once it has taken in the head.
    #[inline(always)]
    fn extend(self, before: u32) -> u32 {
        before.wrapping_mul(self.scale).wrapping_add(self.head)
    }

    #[inline(always)]
    fn join(self, right: Self, keywords: &Keywords) -> Self {
        let middle = right.extend(self.tail);
        let newlines = self.newlines + right.newlines;
        let has_keyword =
            keywords.may_have(middle) && self.has_edge && right.has_edge && keywords.has(middle);
        if has_keyword || self.is_candidate() || right.is_candidate() {
            return Self { newlines, ..Self::CANDIDATE };
        }
        Self {
            head: select_unpredictable(self.has_edge, self.head, middle),
            scale: self.scale.wrapping_mul(select_unpredictable(self.has_edge, 1, right.scale)),
            tail: select_unpredictable(right.has_edge, right.tail, middle),
            newlines,
            has_edge: self.has_edge | right.has_edge,
        }
    }
}

/// The keywords of a search as lifted to one dictionary, and how well they have served.
#[derive(Default)]
pub(in crate::search) struct Words {
    /// For each phrase.
    ends: OnceLock<Vec<Ends>>,
    /// A try fails if the piece has too many candidates.
    pub tries: Tries,
}

/// Whether the fields of `column` are ids that share no word with the text around them.
fn has_ids_apart(column: &Column, keywords: &Keywords) -> bool {
    let are_edges =
        |set: &ByteSet| set.iter().all(|byte| matches!(keywords.role(byte), Role::Edge));
    !matches!(column.shape.alphabet, Alphabet::Decimal | Alphabet::Byte)
        && are_edges(&column.before)
        && are_edges(&column.after)
}

fn lift(dictionary: &Dictionary, keywords: &Keywords, kernel: Kernel) -> Vec<Ends> {
    let mut ends = Vec::with_capacity(dictionary.len());
    ends.extend((0..=u8::MAX).map(|byte| Ends::of_byte(byte, keywords)));
    for column in dictionary.layout().iter().flat_map(|layout| layout.columns()) {
        ends[usize::from(column.stand_in)] = if column.shape.is_number() {
            Ends::of_bytes(column.shape.first(), keywords)
        } else if has_ids_apart(column, keywords) {
            Ends::EDGE
        } else {
            Ends::CANDIDATE
        };
    }
    kernel.run(
        #[inline(always)]
        || {
            for &[left, right] in dictionary.rules() {
                ends.push(ends[left as usize].join(ends[right as usize], keywords));
            }
        },
    );
    ends
}

impl Words {
    /// Appends, for the lines of `symbols` that may hold a keyword outside any column of ids, how
    /// many newlines come before each. A line may come twice. Stops once there are more than
    /// `most`.
    pub fn find_lines<S: Symbol>(
        &self,
        (dictionary, keywords): (&Dictionary, &Keywords),
        kernel: Kernel,
        symbols: &[S],
        most: usize,
        lines: &mut Vec<u32>,
    ) {
        let ends = self.ends.get_or_init(|| lift(dictionary, keywords, kernel)).as_slice();
        kernel.run(
            #[inline(always)]
            || {
                let mut hash = 0;
                let mut line = 0u32;
                for symbol in symbols {
                    let phrase = ends[symbol.index()];
                    let word = phrase.extend(hash);
                    let last_line = line.saturating_add(phrase.newlines.into());
                    if keywords.may_have(word) && phrase.has_edge && keywords.has(word) {
                        lines.extend(line..=if phrase.is_candidate() { last_line } else { line });
                        if lines.len() > most {
                            return;
                        }
                    }
                    hash = select_unpredictable(phrase.has_edge, phrase.tail, word);
                    line = last_line;
                }
            },
        );
    }
}

/// The columns of ids in which some fields hold a keyword, each with the ordinals of those.
pub(in crate::search) fn ids_with_keywords(
    keywords: &Keywords,
    reader: &mut Reader,
) -> Result<Vec<(usize, Vec<u32>)>, Corruption> {
    let columns = reader.layout().columns();
    let mut found = Vec::new();
    for index in ones(reader.present).filter(|&index| has_ids_apart(&columns[index], keywords)) {
        let Values::Ids(ids) = reader.column(index)? else { continue };
        reader.touched |= 1 << index;
        let mut spelled = Vec::new();
        spell_ids(&ids, &Vec::from_iter(0..ids.entries as u64), &mut spelled);
        let entries: Vec<bool> =
            spelled.chunks(ids.shape.len()).map(|field| keywords.are_in(field)).collect();
        if entries.contains(&true) {
            let fields = (0..).zip(reader.entries(index, ids, reader.count(index))?);
            let fields = fields.filter(|field| entries[*field.1 as usize]);
            found.push((index, fields.map(|field| field.0).collect()));
        }
    }
    Ok(found)
}
