//! Following a line that names its own keys, a byte at a time. The reader of `words` and of `json`
//! says what each place is.

use super::value::{Blanks, Machine, Score, Value, Values};
use crate::keys::dialect::LogFormat;
use crate::keys::read::{ACCESS_KEYS, is_space};
use crate::pattern::Verdict;

/// Brackets that are passed over are counted up to this depth.
const MAX_SKIPPED_DEPTH: u8 = 5;
/// Places in the key are the bits of a word.
const MAX_KEY_LEN: usize = 62;
const MARKS: &[u8] = b" \t\r=\"\\{}[]:,/";

/// A value of the key that is being read; `None` in any other value.
type Wanted = Option<Value>;
/// How a word has ended as a value of the key, if it has.
type Ended = Option<Verdict>;
/// The places in the key at which the open objects are, as a set.
type Objects = u64;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum At {
    /// Before the first word.
    Start,
    /// Between words, after three that would have ended so as the client or the user.
    Space([Ended; 3]),
    /// In a bare word, which has agreed with so much of the key, and so much of `[05/`.
    Word {
        key: Option<u8>,
        time: Option<u8>,
        value: Wanted,
        earlier: [Ended; 3],
    },
    /// In the rest of a word; after a brace in it; and after spaces after that.
    Rest,
    Brace,
    SpacedBrace,
    /// After the `=` of a pair, which is the key's or not, and in its bare value.
    Equals(bool),
    Bare(Value),
    /// In a string, perhaps after a backslash.
    String {
        of: Holder,
        value: Wanted,
        is_escaped: bool,
    },
    /// In an access log's time, and after so many of the two bytes that follow it.
    Time(u8, Ended),
    /// Before the field of an access log with this index, and in it.
    BeforeField(u8),
    Field(u8, Wanted),
    /// Before a name of an object.
    Object(Objects),
    /// In a name, which has agreed with the key up to some place, and perhaps after a backslash.
    Name(Objects, Option<u8>, bool),
    /// Before the colon, and before the value, of a name that leads to some place.
    Colon(Objects, Option<u8>),
    Before(Objects, Option<u8>),
    Scalar(Objects, Wanted),
    Skipping(Objects, u8),
    /// Nothing more of the line is read.
    End,
}

/// What a string is in.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Holder {
    Pair,
    /// The field of an access log with this index. The request is three fields.
    Field(u8),
    /// An object, inside so many brackets that are passed over.
    Object(Objects, u8),
}

pub(super) struct Words<'a> {
    key: &'a [u8],
    format: Option<LogFormat>,
    values: &'a Values,
    /// The key's index among the fields of an access log, if it is one of them.
    field: Option<u8>,
    /// Whether only the first word is read as a client. It is unsure of lines that have another.
    reads_one_word: bool,
    marks: Vec<u8>,
}

impl Machine for Words<'_> {
    type At = At;

    fn start(&self) -> (Score, At) {
        (Score::START, At::Start)
    }

    fn kind(&self, byte: u8) -> impl Eq + std::hash::Hash {
        (self.values.kind(byte, &self.marks), byte.is_ascii_digit())
    }

    fn step(&self, score: Score, at: At, byte: u8) -> (Score, At) {
        match self.in_words(score, at, byte) {
            (score @ Score::Final(_), _) => (score, At::End),
            next => next,
        }
    }

    fn verdict(&self, score: Score, at: At) -> Verdict {
        match at {
            At::Bare(value) | At::Field(_, Some(value)) => self.end(score, Some(value)).verdict(),
            _ => score.verdict(),
        }
    }

    fn value(at: At) -> Wanted {
        match at {
            At::Word { value, .. }
            | At::String { value, .. }
            | At::Field(_, value)
            | At::Scalar(_, value) => value,
            At::Bare(value) => Some(value),
            _ => None,
        }
    }
}

impl<'a> Words<'a> {
    pub fn new(key: &'a [u8], format: Option<LogFormat>, values: &'a Values) -> Option<Self> {
        let field = ACCESS_KEYS.iter().position(|name| name.as_bytes() == key);
        let field = field
            .filter(|_| format.is_none_or(|only| only == LogFormat::Access))
            .map(|index| index as u8);
        let marks = [MARKS, key].concat();
        (key.len() <= MAX_KEY_LEN).then_some(Self {
            key,
            format,
            values,
            field,
            reads_one_word: false,
            marks,
        })
    }

    /// The machine that has at most one value under way, though any word may prove to be a client.
    pub fn for_picking(self) -> Self {
        Self { reads_one_word: true, ..self }
    }

    fn reads(&self, format: LogFormat) -> bool {
        self.format.is_none_or(|only| only == format)
    }

    /// The place after `byte`, if that comes next in the key.
    fn agree(&self, place: Option<u8>, byte: u8) -> Option<u8> {
        place
            .filter(|&place| self.key.get(usize::from(place)) == Some(&byte))
            .map(|place| place + 1)
    }

    fn start_field(&self, index: u8) -> Wanted {
        (self.field == Some(index)).then(|| self.values.start(Blanks::Dash))
    }

    fn read(&self, value: Wanted, byte: u8, has_escapes: bool) -> Wanted {
        value.map(|value| match byte {
            b'\\' if has_escapes => self.values.escape(value),
            _ => self.values.step(value, byte),
        })
    }

    fn end(&self, score: Score, value: Wanted) -> Score {
        self.values.add(score, value.and_then(|value| self.values.end(value)))
    }

    fn in_words(&self, score: Score, at: At, byte: u8) -> (Score, At) {
        const SPACE: At = At::Space([None; 3]);

        let again = |at| self.in_words(score, at, byte);
        let string = |of, value| At::String { of, value, is_escaped: false };
        let next = match at {
            At::End => at,
            At::Start | At::Space(_) | At::SpacedBrace | At::BeforeField(_) if is_space(byte) => at,
            At::Start | At::Space(_) => {
                let earlier = if let At::Space(earlier) = at { earlier } else { [None; 3] };
                let time = self.reads(LogFormat::Access).then_some(0);
                let value = match self.reads_one_word {
                    true => self.start_field(0).filter(|_| at == At::Start),
                    false => self.start_field(0).or(self.start_field(1)),
                };
                return again(At::Word { key: Some(0), time, value, earlier });
            }
            At::Word { time: Some(3), earlier, .. } if byte == b'/' => {
                let ended = if self.field == Some(0) { earlier[0] } else { earlier[2] };
                let is_unread = self.reads_one_word && matches!(self.field, Some(0 | 1));
                At::Time(0, ended.or(is_unread.then_some(Verdict::Unsure)))
            }
            At::Word { value, earlier, .. } if is_space(byte) => {
                let ended = value.and_then(|value| self.values.end(value));
                At::Space(if self.field == Some(0) {
                    [earlier[1], earlier[2], ended]
                } else {
                    [None, None, ended]
                })
            }
            At::Word { key, .. }
                if byte == b'=' && key != Some(0) && self.reads(LogFormat::Logfmt) =>
            {
                At::Equals(key == Some(self.key.len() as u8))
            }
            At::Word { .. } if matches!(byte, b'=' | b'{') => return again(At::Rest),
            At::Word { key, time, value, earlier } => {
                let goes_on = |len: &u8| {
                    if *len == 0 { byte == b'[' } else { *len < 3 && byte.is_ascii_digit() }
                };
                let time = time.filter(goes_on).map(|len| len + 1);
                // The earliest of the three words matters only if this one is the time.
                let earlier = [time.and(earlier[0]), earlier[1], earlier[2]];
                At::Word {
                    key: self.agree(key, byte),
                    time,
                    value: self.read(value, byte, true),
                    earlier,
                }
            }
            At::Brace | At::SpacedBrace if byte == b'"' => return again(At::Object(1)),
            At::Brace if is_space(byte) => At::SpacedBrace,
            At::SpacedBrace => return again(SPACE),
            At::Rest | At::Brace if is_space(byte) => SPACE,
            At::Rest | At::Brace if byte == b'{' && self.reads(LogFormat::Json) => At::Brace,
            At::Rest | At::Brace => At::Rest,
            At::Equals(is_wanted) if byte == b'"' => {
                string(Holder::Pair, is_wanted.then(|| self.values.start(Blanks::Nothing)))
            }
            At::Equals(true) => return again(At::Bare(self.values.start(Blanks::Empty))),
            At::Equals(false) => return again(At::Rest),
            At::Bare(value) if is_space(byte) => return (self.end(score, Some(value)), SPACE),
            At::Bare(_) if byte == b'{' => return (Score::UNSURE, At::End),
            At::Bare(value) => At::Bare(self.values.step(value, byte)),
            At::String { of, value, is_escaped } => {
                return self.in_string(score, of, value, is_escaped, byte);
            }
            At::Time(0, ended) => At::Time((byte == b']').into(), ended),
            At::Time(1, ended) if byte == b' ' => At::Time(2, ended),
            At::Time(1, _) => return again(At::Rest),
            At::Time(_, ended) if byte == b'"' => {
                return (
                    self.values.add(score, ended),
                    string(Holder::Field(2), self.start_field(2)),
                );
            }
            At::BeforeField(index @ 7..) if byte == b'"' => {
                string(Holder::Field(index), self.start_field(index))
            }
            At::Time(..) | At::BeforeField(7..) => return again(SPACE),
            At::BeforeField(index) => return again(At::Field(index, self.start_field(index))),
            At::Field(index, value) if is_space(byte) => {
                return (self.end(score, value), At::BeforeField(index + 1));
            }
            At::Field(index, value) => At::Field(index, self.read(value, byte, true)),
            _ => return self.in_json(score, at, byte),
        };
        (score, next)
    }

    fn in_string(
        &self,
        score: Score,
        of: Holder,
        value: Wanted,
        is_escaped: bool,
        byte: u8,
    ) -> (Score, At) {
        let next = match of {
            Holder::Field(index @ 2..5) if byte == b' ' => {
                // Only the words up to the key's have to be counted.
                let is_ahead = self.field.is_some_and(|field| (index + 1..5).contains(&field));
                let value = is_ahead.then(|| self.start_field(index + 1)).flatten();
                At::String {
                    of: Holder::Field(if is_ahead { index + 1 } else { 4 }),
                    value,
                    is_escaped: false,
                }
            }
            _ if byte != b'"' || is_escaped => {
                let is_escaped = byte == b'\\' && !is_escaped;
                return (score, At::String { of, value: self.read(value, byte, true), is_escaped });
            }
            Holder::Pair => At::Rest,
            Holder::Field(2..5) => At::BeforeField(5),
            Holder::Field(8) => At::Space([None; 3]),
            Holder::Field(index) => At::BeforeField(index + 1),
            Holder::Object(objects, 0) => At::Object(objects),
            Holder::Object(objects, depth) => At::Skipping(objects, depth),
        };
        (self.end(score, value), next)
    }

    fn in_json(&self, score: Score, at: At, byte: u8) -> (Score, At) {
        let string = |of, value| At::String { of, value, is_escaped: false };
        let ends_scalar = matches!(byte, b',' | b'}' | b']') || is_space(byte);
        let next = match (at, byte) {
            (At::Object(_) | At::Colon(..) | At::Before(..), _) if is_space(byte) => at,
            (At::Object(_), b',') => at,
            (At::Object(objects), b'"') => At::Name(objects, Some(objects.ilog2() as u8), false),
            (At::Object(1), b'}') => At::Rest,
            (At::Object(objects), b'}') => At::Object(objects ^ 1 << objects.ilog2()),
            (At::Name(_, Some(_), _), b'\\') => return (Score::UNSURE, At::End),
            (At::Name(objects, place, false), b'"') => {
                let ends_part =
                    |&place: &u8| self.key.get(usize::from(place)).is_none_or(|&next| next == b'.');
                At::Colon(objects, place.filter(ends_part).map(|place| place + 1))
            }
            (At::Name(objects, place, is_escaped), _) => {
                At::Name(objects, self.agree(place, byte), byte == b'\\' && !is_escaped)
            }
            (At::Colon(objects, place), b':') => At::Before(objects, place),
            (At::Before(objects, place), _) => {
                let is_wanted = place.is_some_and(|place| usize::from(place) > self.key.len());
                let value = |blanks| is_wanted.then(|| self.values.start(blanks));
                match (byte, place) {
                    (b'{', Some(place)) if !is_wanted => At::Object(objects | 1 << place),
                    (b'[', Some(_)) => return (Score::UNSURE, At::End),
                    (b'{' | b'[', _) => At::Skipping(objects, 1),
                    (b'"', _) => string(Holder::Object(objects, 0), value(Blanks::Nothing)),
                    _ if ends_scalar => At::End,
                    _ => At::Scalar(objects, self.read(value(Blanks::Null), byte, false)),
                }
            }
            (At::Scalar(objects, value), _) if ends_scalar => {
                return self.in_json(self.end(score, value), At::Object(objects), byte);
            }
            (At::Scalar(objects, value), _) => At::Scalar(objects, self.read(value, byte, false)),
            (At::Skipping(objects, depth), b'"') => string(Holder::Object(objects, depth), None),
            (At::Skipping(_, MAX_SKIPPED_DEPTH), b'{' | b'[') => return (Score::UNSURE, At::End),
            (At::Skipping(objects, depth), b'{' | b'[') => At::Skipping(objects, depth + 1),
            (At::Skipping(objects, 1), b'}' | b']') => At::Object(objects),
            (At::Skipping(objects, depth), b'}' | b']') => At::Skipping(objects, depth - 1),
            (At::Skipping(..), _) => at,
            _ => At::End,
        };
        (score, next)
    }
}
