//! A test of a key's values, such as `status>=500`.

use std::cmp::Ordering;
use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::key::Key;
use super::number::Number;
use super::set::Set;
use crate::error::{Error, Result};
use crate::pattern::{Matcher, QueryOptions, Syntax};

/// A condition on a key, for [`Query::with_condition`](crate::Query::with_condition).
///
/// It is written `KEY OP VALUE`, with or without spaces. The operators are `=`, `!=`, `<`, `<=`, `>`
/// and `>=`; `~` and `!~` with an extended regular expression; and `in` with a list by commas, whose
/// items may be networks. `docs/questions.md` gives the rules.
///
/// ```
/// use vfgrep::Condition;
///
/// assert!(Condition::new("status>=500").is_ok());
/// assert!(Condition::new("client in 10.0.0.0/8, ::1").is_ok());
/// assert!(Condition::new("status>high").is_err());
/// ```
#[derive(Clone, Debug)]
pub struct Condition {
    /// As it was written.
    pub(crate) text: String,
    pub(crate) key: Vec<u8>,
    pub(super) test: Arc<Test>,
    /// Whether it holds if the key has values and none passes, and not if one does.
    pub(super) is_negated: bool,
}

#[derive(Debug)]
pub(super) enum Test {
    OneOf(Set),
    /// A number is on this `side` of the `bound`, or perhaps equal to it.
    Beyond {
        bound: Vec<u8>,
        side: Ordering,
        or_equal: bool,
    },
    Matches(Box<Matcher>),
}

/// Longer ones come before those that they start with.
const OPERATORS: [&str; 10] = ["==", "!=", "<=", ">=", "!~", "=", "<", ">", "~", " in "];

/// `text` without the spaces around it, and then without any pair of quotes around it.
fn bare(text: &[u8]) -> &[u8] {
    match text.trim_ascii() {
        [first @ (b'"' | b'\''), inner @ .., last] if first == last => inner,
        text => text,
    }
}

/// The items of a list by commas. A comma between double quotes is part of its item.
fn items(list: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut is_quoted = false;
    list.split(move |&byte| {
        is_quoted ^= byte == b'"';
        byte == b',' && !is_quoted
    })
}

/// Where `value` has a word such as `and` with a comparison after it.
fn second_condition(value: &[u8]) -> Option<usize> {
    let value = value.to_ascii_lowercase();
    let first = |word: &str| memchr::memmem::find(&value, word.as_bytes());
    let at = [" and ", " or ", "&&", "||"].into_iter().filter_map(first).min()?;
    value[at..].iter().any(|byte| b"=<>~".contains(byte)).then_some(at)
}

impl Condition {
    /// Parses a condition. It reads no file, so `in @FILE` is an error.
    pub fn new(text: impl AsRef<[u8]>) -> Result<Self> {
        Self::with_lists(text, |_| Err(io::Error::other("no list can be read here")))
    }

    /// As [`new`](Self::new), but for `in @NAME` it has `read` give the list of that name, which
    /// has an item on each line.
    pub fn with_lists(
        text: impl AsRef<[u8]>,
        read: impl FnOnce(&[u8]) -> io::Result<Vec<u8>>,
    ) -> Result<Self> {
        let text = text.as_ref();
        let shown = String::from_utf8_lossy(text).into_owned();
        let fault = |at: usize, what: &str, example: &str| {
            let place = String::from_utf8_lossy(&text[..at]).chars().count() + 1;
            let message = format!("bad condition '{shown}': at character {place}, {what}");
            Error::InvalidOption(format!("{message}; for example '{example}'"))
        };
        // A key in quotes may hold what would be an operator.
        let indent = text.len() - text.trim_ascii_start().len();
        let quoted = text[indent..].strip_prefix(b"\"").and_then(|rest| memchr::memchr(b'"', rest));
        let operator_at = |at: usize| {
            let operator = OPERATORS.iter().find(|it| text[at..].starts_with(it.as_bytes()))?;
            Some((at, *operator))
        };
        let Some((at, operator)) = (indent + quoted.unwrap_or(0)..text.len()).find_map(operator_at)
        else {
            let what = "one of = != < <= > >= ~ !~ and in should follow the key";
            return Err(fault(text.len(), what, "status>=500"));
        };
        let key = bare(&text[..at]);
        let rest = text[at + operator.len()..].trim_ascii_start();
        let value_at = text.len() - rest.len();
        if key.is_empty() {
            return Err(fault(at, "a key should come before the operator", "level=error"));
        } else if rest.is_empty() {
            return Err(fault(value_at, "a value should follow the operator", "level=error"));
        } else if matches!(operator, "=" | "<") && matches!(text[at + 1], b'>' | b'<' | b'~') {
            return Err(fault(at, "there is no such operator", "status>=500"));
        }
        // What other languages write would be taken for a value, and silently match nothing.
        let is_unquoted = !matches!(operator, "~" | "!~") && bare(rest) == rest.trim_ascii();
        if is_unquoted && let Some(len) = second_condition(rest) {
            let what = "a second condition seems to start; give each alone, or quote the value";
            return Err(fault(value_at + len, what, "level in warn,error"));
        } else if operator == " in "
            && matches!(rest.trim_ascii(), [b'(', .., b')'] | [b'[', .., b']'])
        {
            let what = "a list has no brackets; quote an item that has";
            return Err(fault(value_at, what, "status in 500,503"));
        }
        let set = |items: &mut dyn Iterator<Item = &[u8]>, is_list| {
            let set = Set::new(items, is_list).map(Test::OneOf);
            set.map_err(|what| fault(value_at, &what, "client in 10.0.0.0/8"))
        };
        let test = match operator {
            "=" | "==" | "!=" => set(&mut [bare(rest)].into_iter(), false)?,
            " in " if rest[0] == b'@' => {
                let list = read(bare(&rest[1..])).map_err(|error| {
                    fault(value_at, &format!("the list cannot be read: {error}"), "user in @names")
                })?;
                let list = list.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&list);
                let lines = list.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
                set(&mut lines.filter(|line| !line.is_empty()), true)?
            }
            " in " => set(&mut items(rest).map(bare), true)?,
            "~" | "!~" => {
                let options = QueryOptions { syntax: Syntax::Extended, ..Default::default() };
                let matcher = Matcher::new(&[bare(rest)], &options).map_err(Error::from);
                let bad = |error: Error| fault(value_at, &error.to_string(), "path~^/api/");
                Test::Matches(matcher.map_err(bad)?.into())
            }
            _ if Number::parse(bare(rest)).is_none() => {
                let what = format!("a number should follow {operator}");
                return Err(fault(value_at, &what, "status>=500"));
            }
            _ => Test::Beyond {
                bound: bare(rest).into(),
                side: if operator.starts_with('<') { Ordering::Less } else { Ordering::Greater },
                or_equal: operator.ends_with('='),
            },
        };
        let is_negated = operator.starts_with('!');
        Ok(Self { text: shown, key: key.into(), test: test.into(), is_negated })
    }

    /// Whether it holds for `line`, in which `key` finds the values.
    pub(crate) fn holds(&self, key: &Key, line: &[u8]) -> Result<bool> {
        let mut has_value = false;
        let mut passed = Ok(false);
        key.values(line, &mut |value| {
            has_value = true;
            passed = self.test.passes(value);
            match passed {
                Ok(false) => ControlFlow::Continue(()),
                _ => ControlFlow::Break(()),
            }
        });
        Ok(has_value && passed? != self.is_negated)
    }

    /// Strings of which a line without escapes has to hold one for the condition to hold, if there
    /// are such.
    pub(crate) fn witnesses(&self) -> Option<Vec<Vec<u8>>> {
        /// More numbers than this, or longer ones, have too many spellings.
        const MAX_DIGITS: usize = 24;

        let Test::OneOf(set) = &*self.test else { return None };
        let digits = |text: &Vec<u8>| Some(Vec::from_iter(Number::parse(text)?.digits()));
        let numbers: Vec<_> = set.numbers.iter().map(digits).collect::<Option<_>>()?;
        let words = || set.words.iter().chain(&numbers);
        let is_plain = |word: &Vec<u8>| {
            !word.is_empty() && !word.iter().any(|byte| matches!(byte, b'"' | b'\n' | 0))
        };
        let are_few = set.networks.is_empty() && numbers.concat().len() <= MAX_DIGITS;
        if self.is_negated || !are_few || !words().all(is_plain) {
            return None;
        }
        // However a number is written, it has its significant digits, perhaps with a point in them.
        let pointed = numbers.iter().flat_map(|digits| {
            (1..digits.len()).map(|point| [&digits[..point], b".", &digits[point..]].concat())
        });
        Some(words().cloned().chain(pointed).collect())
    }

    /// Whether only a number can pass it.
    pub(crate) fn needs_number(&self) -> bool {
        matches!(*self.test, Test::Beyond { .. })
    }
}

impl Test {
    fn passes(&self, value: &[u8]) -> Result<bool> {
        match self {
            Self::OneOf(set) => Ok(set.contains(value)),
            Self::Beyond { bound, side, or_equal } => {
                let order =
                    Number::parse(value).and_then(|it| Some(it.compare(&Number::parse(bound)?)));
                Ok(order.is_some_and(|order| order == *side || (*or_equal && order.is_eq())))
            }
            Self::Matches(matcher) => {
                let mut lines =
                    value.split(|&byte| byte == b'\n').map(|line| matcher.is_match(line));
                Ok(lines.find(|found| !matches!(found, Ok(false))).unwrap_or(Ok(false))?)
            }
        }
    }
}
