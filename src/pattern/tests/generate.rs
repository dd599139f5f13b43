//! Random patterns and lines, over so few characters that they often match.

use std::fmt;

use fastrand::Rng;

use super::bytes;

const CHARS: [&str; 24] = [
    "a", "a", "a", "a", "b", "b", "b", "c", "A", "B", "s", "k", "1", "_", " ", " ", "-", "é", "É",
    "ſ", "酒", "—", "𐐀", ",",
];
const STRAYS: [&str; 5] = ["%e9", "%a9", "%c3", "%ff", "%e9%85"];
const SETS: [&str; 25] = [
    ".",
    ".",
    ".",
    "[ab]",
    "[^a]",
    "[a-c]",
    "[^a-c ]",
    "[A-Z]",
    "[é酒]",
    "[^é]",
    "[]a]",
    "[a-]",
    r"\w",
    r"\w",
    r"\W",
    r"\s",
    r"\S",
    "[[:alpha:]]",
    "[[:upper:]]",
    "[^[:lower:]]",
    "[[:punct:][:digit:]]",
    "[[:print:]]",
    "[^[:graph:]]",
    "[[:blank:]b]",
    "[^[:alnum:]-]",
];
const PERL_ATOMS: [&str; 22] = [
    r"\d",
    r"\D",
    r"\h",
    r"\p{L}",
    r"\x61",
    r"\x{e9}",
    r"[^\W_]",
    r"[\d\s]",
    "(?=a)",
    "(?!b)",
    "(?<=a)",
    "(?<!b)",
    "(?<=é|b)",
    "(?i)",
    "(?-i)",
    "(?i:k)",
    "(?>a|ab)",
    r"\Qa.\E",
    r"\K",
    r"\A",
    r"\z",
    "a+?",
];
const LOOKS: [&str; 9] = ["^", "$", "^", "$", r"\b", r"\B", r"\<", r"\>", r"\b"];
const COUNTS: [&str; 12] =
    ["*", "*", "*", "+", "+", "?", "?", "{2}", "{0,3}", "{2,}", "{1,4}", "{3}"];
/// Scraps of syntax, most sequences of which are malformed.
const SCRAPS: [&str; 47] = [
    "a",
    "a",
    "b",
    "1",
    "2",
    ",",
    "-",
    ":",
    ".",
    "*",
    "+",
    "?",
    "{",
    "}",
    "(",
    ")",
    "|",
    "^",
    "$",
    "[",
    "[",
    "]",
    "]",
    "[^",
    "\\",
    r"\(",
    r"\)",
    r"\{",
    r"\}",
    r"\|",
    r"\+",
    r"\?",
    r"\1",
    r"\<",
    r"\'",
    r"\`",
    "[:",
    ":]",
    "[.",
    ".]",
    "[=",
    "=]",
    "[:alpha:]",
    "{1}",
    r"\{1,2\}",
    "{2,1}",
    "{,",
];

/// What a pattern is made of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    WellFormed,
    Scraps,
    Strings,
    Perl,
}

pub(super) struct Case {
    pub kind: Kind,
    pub flags: String,
    pub pattern: Vec<u8>,
    pub lines: Vec<Vec<u8>>,
}

impl Case {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let (kind, syntax) = match rng.u8(..16) {
            0..4 => (Kind::WellFormed, "E"),
            4..8 => (Kind::WellFormed, "G"),
            8..10 => (Kind::Scraps, "E"),
            10..12 => (Kind::Scraps, "G"),
            12..14 if cfg!(feature = "perl") => (Kind::Perl, "P"),
            _ => (Kind::Strings, "F"),
        };
        let mut flags = String::from(syntax);
        for (flag, odds) in [('C', 3), ('i', 4), ('w', 5), ('x', 10), ('z', 10)] {
            flags.extend((rng.u8(..odds) == 0).then_some(flag));
        }
        let mut writer = Writer { rng, kind, basic: syntax == "G", groups: 0, closed: Vec::new() };
        let count = match (kind, writer.rng.u8(..8)) {
            (Kind::Perl, _) => 1,
            (Kind::Strings, 0..3) => 70,
            (Kind::Strings, 3..5) | (_, 0) => 3,
            _ => 1,
        };
        let patterns: Vec<_> = (0..count).map(|_| writer.pattern(count)).collect();
        let lines = (0..40).map(|_| bytes(&writer.line(flags.contains('z')))).collect();
        Self { kind, flags, pattern: bytes(&patterns.join("\n")), lines }
    }

    /// The lines, each with its terminator.
    pub fn text(&self) -> Vec<u8> {
        let terminator = super::options(&self.flags).terminator();
        self.lines.iter().flat_map(|line| line.iter().copied().chain([terminator])).collect()
    }
}

impl fmt::Display for Case {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "-{} '{}'", self.flags, shown(&self.pattern))
    }
}

/// The inverse of [`bytes`].
pub(super) fn shown(text: &[u8]) -> String {
    let chunks = text.utf8_chunks().map(|chunk| {
        let strays = chunk.invalid().iter().map(|byte| format!("%{byte:02x}"));
        chunk.valid().replace('\n', "%0a") + &strays.collect::<String>()
    });
    chunks.collect()
}

struct Writer {
    rng: Rng,
    kind: Kind,
    basic: bool,
    groups: u8,
    closed: Vec<u8>,
}

impl Writer {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.rng.usize(..choices.len())]
    }

    fn char(&mut self, odds_of_stray: u16) -> &'static str {
        let stray = self.rng.u16(..odds_of_stray) == 0;
        self.pick(if stray { &STRAYS } else { &CHARS })
    }

    fn line(&mut self, newlines: bool) -> String {
        let ascii = self.rng.bool();
        let len = if self.rng.u8(..4) == 0 { self.rng.u8(..30) } else { self.rng.u8(..6) };
        let chars = (0..len).map(|_| match self.rng.u8(..24) {
            0 if newlines => "\n",
            1 => "\r",
            2..20 if self.kind == Kind::Scraps => self.pick(&SCRAPS[..24]),
            _ if ascii => self.pick(&CHARS[..17]),
            _ => self.char(12),
        });
        chars.collect()
    }

    fn pattern(&mut self, of: usize) -> String {
        (self.groups, self.closed) = (0, Vec::new());
        match self.kind {
            Kind::Scraps => (0..self.rng.u8(1..7)).map(|_| self.pick(&SCRAPS)).collect(),
            Kind::Strings if self.rng.usize(..12 * of) == 0 => String::new(),
            Kind::Strings if of > 3 => (0..self.rng.u8(2..5)).map(|_| self.char(800)).collect(),
            Kind::Strings => (0..self.rng.u8(1..4)).map(|_| self.char(30)).collect(),
            Kind::WellFormed | Kind::Perl => self.choice(2),
        }
    }

    fn operator(&self, text: &str) -> String {
        let escape =
            |c: char| if self.basic && "(){}|+?".contains(c) { format!("\\{c}") } else { c.into() };
        text.chars().map(escape).collect()
    }

    fn choice(&mut self, depth: u8) -> String {
        let closed = self.closed.len();
        let mut text = self.branch(depth);
        while self.rng.u8(..4) == 0 {
            self.closed.truncate(closed);
            text = text + &self.operator("|") + &self.branch(depth);
        }
        text
    }

    fn branch(&mut self, depth: u8) -> String {
        let len = if self.rng.u8(..20) == 0 { 0 } else { self.rng.u8(1..5) };
        (0..len).map(|_| self.item(depth)).collect()
    }

    fn item(&mut self, depth: u8) -> String {
        let atom = match self.rng.u8(..20) {
            0..2 => return self.pick(&LOOKS).into(),
            2..5 if depth > 0 => {
                self.groups += 1;
                let (number, inner) = (self.groups, self.choice(depth - 1));
                self.closed.extend((number <= 9).then_some(number));
                self.operator("(") + &inner + &self.operator(")")
            }
            5..7 if !self.closed.is_empty() => {
                format!("\\{}", self.rng.choice(&self.closed).unwrap())
            }
            7..12 => self.pick(&SETS).into(),
            12..15 if self.kind == Kind::Perl => return self.pick(&PERL_ATOMS).into(),
            _ => self.char(100).into(),
        };
        let count = if self.rng.u8(..3) == 0 { self.pick(&COUNTS) } else { "" };
        atom + &self.operator(count)
    }
}
