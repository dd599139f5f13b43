//! Finding what might be fields in a sample, with no knowledge of its format.
//!
//! A *token* is a number, which is digits and the separators that usually join them, or an id,
//! which is a long word that mixes letters and digits.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::fields::rule::{MAX_NUMBER_LEN, MIN_WORD_LEN, Trigger};
use crate::fields::shape::{MAX_SHAPE_LEN, SYMBOL};

/// Words of one form are taken for ids once this many of them look like ids.
const MIN_IDS: usize = 8;

/// Where a token is.
#[derive(Clone, Copy)]
pub(super) struct Token {
    pub at: usize,
    /// The index of its chunk of the sample.
    pub chunk: usize,
}

/// The tokens that have one form and follow the same byte, in the order of the text.
pub(super) struct Family {
    pub trigger: Trigger,
    /// The tokens' separators, with [`SYMBOL`] in every other place.
    pub form: Vec<u8>,
    pub tokens: Vec<Token>,
}

fn run_end(text: &[u8], at: usize, belongs: fn(&u8) -> bool) -> usize {
    at + text[at..].iter().take_while(|byte| belongs(byte)).count()
}

/// Where the number ends that starts at `start`. Dates, times of day, decimals and addresses each
/// make one number, and so does a date with its time.
fn number_end(text: &[u8], start: usize) -> usize {
    let mut end = run_end(text, start, u8::is_ascii_digit);
    while let Some(&separator) = text.get(end) {
        let next_end = run_end(text, end + 1, u8::is_ascii_digit);
        let next_len = next_end - end - 1;
        if next_len == 0 || next_end - start > MAX_NUMBER_LEN {
            break;
        }
        let so_far = &text[start..end];
        let has_clock = so_far.contains(&b':');
        let has_point = so_far.contains(&b'.') || so_far.contains(&b',');
        let then = |byte: u8| matches!(text[next_end..], [first, b'0'..=b'9', ..] if first == byte);
        let joins = match separator {
            b'.' => !(has_clock && has_point),
            b':' => so_far
                .iter()
                .rfind(|byte| !byte.is_ascii_digit())
                .is_none_or(|last| !b".,".contains(last)),
            b'-' | b'/' => !has_clock && !has_point,
            b' ' | b'T' => {
                let is_date = so_far.len() <= 2 || !so_far.iter().all(u8::is_ascii_digit);
                is_date && !has_clock && next_len == 2 && then(b':')
            }
            b',' => has_clock && !has_point && next_len == 3 && !then(b'.'),
            _ => false,
        };
        if !joins {
            break;
        }
        end = next_end;
    }
    end
}

/// Where the word ends that starts at `start`. Hyphens join groups of hex digits, as in a UUID.
fn word_end(text: &[u8], start: usize) -> usize {
    let is_hex =
        |range: Range<usize>| range.len() >= 4 && text[range].iter().all(u8::is_ascii_hexdigit);
    let mut end = run_end(text, start, u8::is_ascii_alphanumeric);
    if is_hex(start..end) {
        while text.get(end) == Some(&b'-') {
            let next_end = run_end(text, end + 1, u8::is_ascii_alphanumeric);
            if !is_hex(end + 1..next_end) {
                break;
            }
            end = next_end;
        }
    }
    end
}

/// Whether `word` goes between digits, small letters and capitals as often as a random one would.
fn looks_like_id(word: &[u8]) -> bool {
    // The top three bits of an ASCII byte tell digits, capitals and small letters apart.
    let changes = word.array_windows().filter(|[a, b]| a >> 5 != b >> 5).count();
    changes >= 3 && 4 * changes >= word.len() && word.iter().any(u8::is_ascii_digit)
}

#[derive(Default)]
struct Families {
    list: Vec<Family>,
    /// By whether the tokens are words, the byte before them, and their form.
    indexes: FxHashMap<Vec<u8>, usize>,
    key: Vec<u8>,
}

impl Families {
    /// The family of the token at `range` of `chunk`. A new family is made only if `add` is set.
    fn of(
        &mut self,
        chunk: &[u8],
        range: Range<usize>,
        word: bool,
        add: bool,
    ) -> Option<&mut Family> {
        let before = range.start.checked_sub(1).map_or(b'\n', |before| chunk[before]);
        let is_symbol = if word { u8::is_ascii_alphanumeric } else { u8::is_ascii_digit };
        self.key.clear();
        self.key.extend([word.into(), before]);
        self.key
            .extend(chunk[range].iter().map(|byte| if is_symbol(byte) { SYMBOL } else { *byte }));
        if let Some(&index) = self.indexes.get(&self.key) {
            return Some(&mut self.list[index]);
        }
        let form = &self.key[2..];
        if !add || form.len() > MAX_SHAPE_LEN {
            return None;
        }
        let run_len = form.iter().take_while(|&&byte| byte == SYMBOL).count() as u8;
        self.indexes.insert(self.key.clone(), self.list.len());
        self.list.push(Family {
            trigger: Trigger { word, before, run_len },
            form: form.to_vec(),
            tokens: Vec::new(),
        });
        self.list.last_mut()
    }
}

/// The families of the tokens in the `chunks` of `text`.
pub(super) fn families(text: &[u8], chunks: &[Range<usize>]) -> Vec<Family> {
    let mut families = Families::default();
    // A first pass finds which forms of word are ids. The extractor will take every word of such a
    // form, so the second pass does too, whatever it looks like.
    for is_first_pass in [true, false] {
        for (index, range) in chunks.iter().enumerate() {
            let chunk = &text[range.clone()];
            let token = |at| Token { at: range.start + at, chunk: index };
            let mut at = 0;
            while let Some(skipped) = chunk[at..].iter().position(u8::is_ascii_alphanumeric) {
                let start = at + skipped;
                at = run_end(chunk, start, u8::is_ascii_alphanumeric);
                let starts_word = start == 0 || !chunk[start - 1].is_ascii_alphanumeric();
                let is_number = || {
                    word_end(chunk, start) == at && chunk[start..at].iter().all(u8::is_ascii_digit)
                };
                if at - start >= MIN_WORD_LEN && starts_word && !is_number() {
                    let word = start..word_end(chunk, start);
                    let family = match is_first_pass {
                        true if looks_like_id(&chunk[word.clone()]) => {
                            families.of(chunk, word.clone(), true, true)
                        }
                        true => None,
                        false => families.of(chunk, word.clone(), true, false),
                    };
                    if let Some(family) = family {
                        family.tokens.push(token(start));
                        at = word.end;
                        continue;
                    }
                }
                if !is_first_pass
                    && let Some(skipped) = chunk[start..at].iter().position(u8::is_ascii_digit)
                {
                    let number = start + skipped..number_end(chunk, start + skipped);
                    at = number.end;
                    if number.len() > 1
                        && let Some(family) = families.of(chunk, number.clone(), false, true)
                    {
                        family.tokens.push(token(number.start));
                    }
                }
            }
        }
        if is_first_pass {
            let Families { list, indexes, .. } = &mut families;
            indexes.retain(|_, index| list[*index].tokens.len() >= MIN_IDS);
            list.iter_mut().for_each(|family| family.tokens.clear());
        }
    }
    families.list
}
