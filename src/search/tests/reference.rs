//! A naive grep over bytes, as in the C locale. It shares no code with the library.

use std::collections::BTreeSet;

use fastrand::Rng;

/// A regular expression as a tree.
#[derive(Clone, Debug)]
pub enum Expr {
    Text(&'static str),
    Any,
    /// A range of bytes, or all outside it.
    Range(u8, u8, bool),
    Start,
    End,
    Both(Box<Expr>, Box<Expr>),
    Either(Box<Expr>, Box<Expr>),
    Repeat(Box<Expr>, usize, Option<usize>),
}

impl Expr {
    pub fn random(rng: &mut Rng, depth: u32) -> Self {
        const TEXTS: &[&str] =
            &["a", "b", "ab", "err", "error", "INFO", "node-25", " ", "0", "_", "o e", "zq"];
        let choice = rng.u8(..if depth == 0 { 8 } else { 18 });
        let mut part = || Box::new(Self::random(rng, depth.saturating_sub(1)));
        match choice {
            0..=4 => Self::Text(TEXTS[rng.usize(..TEXTS.len())]),
            5 => Self::Any,
            6 => Self::Range(b'0', b'9', rng.bool()),
            7 => Self::Range(b'a', b'f', rng.bool()),
            8 => Self::Both(Box::new(Self::Start), part()),
            9 => Self::Both(part(), Box::new(Self::End)),
            10..=13 => Self::Both(part(), part()),
            14 | 15 => Self::Either(part(), part()),
            _ => {
                let (part, min) = (part(), rng.usize(..3));
                Self::Repeat(part, min, rng.bool().then(|| min + rng.usize(1..3)))
            }
        }
    }

    /// In extended syntax.
    pub fn pattern(&self) -> String {
        match self {
            Self::Text(text) => text.to_string(),
            Self::Any => ".".into(),
            Self::Range(low, high, outside) => {
                format!("[{}{}-{}]", if *outside { "^" } else { "" }, *low as char, *high as char)
            }
            Self::Start => "^".into(),
            Self::End => "$".into(),
            Self::Both(a, b) => a.pattern() + &b.pattern(),
            Self::Either(a, b) => format!("({}|{})", a.pattern(), b.pattern()),
            Self::Repeat(a, min, max) => format!(
                "({}){{{min},{}}}",
                a.pattern(),
                max.map_or(String::new(), |max| max.to_string())
            ),
        }
    }

    /// Everywhere a match can end that starts at one of `starts`.
    fn ends(&self, line: &[u8], starts: BTreeSet<usize>, ignore_case: bool) -> BTreeSet<usize> {
        let one_byte = |accepts: &dyn Fn(u8) -> bool| {
            starts
                .iter()
                .filter(|&&at| line.get(at).is_some_and(|&byte| accepts(byte)))
                .map(|at| at + 1)
                .collect()
        };
        let fold = |byte: u8| if ignore_case { byte.to_ascii_lowercase() } else { byte };
        match self {
            Self::Text(text) => {
                let found = |&at: &usize| {
                    line[at..].iter().take(text.len()).copied().map(fold).eq(text.bytes().map(fold))
                };
                starts.into_iter().filter(found).map(|at| at + text.len()).collect()
            }
            Self::Any => one_byte(&|_| true),
            Self::Range(low, high, outside) => {
                one_byte(&|byte| (*low..=*high).contains(&fold(byte)) != *outside)
            }
            Self::Start => starts.into_iter().filter(|&at| at == 0).collect(),
            Self::End => starts.into_iter().filter(|&at| at == line.len()).collect(),
            Self::Both(a, b) => b.ends(line, a.ends(line, starts, ignore_case), ignore_case),
            Self::Either(a, b) => {
                &a.ends(line, starts.clone(), ignore_case) | &b.ends(line, starts, ignore_case)
            }
            Self::Repeat(a, min, max) => {
                let mut fresh =
                    (0..*min).fold(starts, |starts, _| a.ends(line, starts, ignore_case));
                let mut all = fresh.clone();
                for _ in (*min..max.unwrap_or(usize::MAX)).take(line.len()) {
                    fresh = &a.ends(line, fresh, ignore_case) - &all;
                    if fresh.is_empty() {
                        break;
                    }
                    all.extend(&fresh);
                }
                all
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Grep {
    pub expr: Expr,
    pub ignore_case: bool,
    pub word: bool,
    pub whole_line: bool,
    pub invert: bool,
    pub before: usize,
    pub after: usize,
    pub max_count: Option<usize>,
}

/// A line's number and offset, its text, and whether it is selected.
pub type Printed = (u64, u64, Vec<u8>, bool);

impl Grep {
    pub fn random(rng: &mut Rng) -> Self {
        let (expr, context) = (Expr::random(rng, 3), rng.u8(..3) == 0);
        // GNU grep's `-w` has rules of its own for empty matches.
        let can_be_empty = !expr.ends(b"", [0].into(), false).is_empty();
        Self {
            expr,
            ignore_case: rng.u8(..4) == 0,
            word: rng.u8(..5) == 0 && !can_be_empty,
            whole_line: rng.u8(..8) == 0,
            invert: rng.u8(..4) == 0,
            before: if context { rng.usize(..4) } else { 0 },
            after: if context { rng.usize(..4) } else { 0 },
            max_count: (rng.u8(..5) == 0).then(|| rng.usize(..6)),
        }
    }

    fn selects(&self, line: &[u8]) -> bool {
        let in_word = |at: Option<usize>| {
            self.word
                && at
                    .and_then(|at| line.get(at))
                    .is_some_and(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
        };
        let starts = (0..=line.len())
            .filter(|&at| if self.whole_line { at == 0 } else { !in_word(at.checked_sub(1)) });
        let ends = self.expr.ends(line, starts.collect(), self.ignore_case);
        ends.into_iter()
            .any(|at| if self.whole_line { at == line.len() } else { !in_word(Some(at)) })
            != self.invert
    }

    pub fn run(&self, text: &[u8]) -> Vec<Printed> {
        let (mut lines, mut offset, mut room) =
            (Vec::new(), 0, self.max_count.unwrap_or(usize::MAX));
        for (number, whole) in (1..).zip(text.split_inclusive(|&byte| byte == b'\n')) {
            let line = whole.strip_suffix(b"\n").unwrap_or(whole);
            let selected = room > 0 && self.selects(line);
            room -= usize::from(selected);
            lines.push((number, offset, line.to_vec(), selected));
            offset += whole.len() as u64;
        }
        let in_reach = |index: usize| {
            lines[index.saturating_sub(self.after)..lines.len().min(index + self.before + 1)]
                .iter()
                .any(|line| line.3)
        };
        (0..lines.len())
            .filter(|&index| in_reach(index))
            .map(|index| lines[index].clone())
            .collect()
    }
}
