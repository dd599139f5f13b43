//! Random texts, patterns and options, over so few characters that they often meet.

use fastrand::Rng;

const LETTERS: [&str; 16] =
    ["a", "a", "a", "b", "b", "c", "A", "B", " ", " ", "-", "_", "1", "é", "É", "語"];

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

/// Lines of text. Some texts have CRs, NULs or bytes that are not UTF-8, or lack a last newline.
pub fn text(rng: &mut Rng) -> Vec<u8> {
    let oddities: &[&[u8]] = match rng.u8(..10) {
        0 => &[b"\0"],
        1 => &[b"\xff", b"\xc3", b"\xa9"],
        2 => &[b"\r\n", b"\r", b"\t"],
        3 => &[b"\0", b"\xe9", b"\0\0"],
        _ => &[b".", b"*", b"^", b"$", b"[", b"]", b"{", b"}", b"(", b")", b"\\", b"+", b"|"],
    };
    let mut text = Vec::new();
    let most_lines = if rng.u8(..8) == 0 { 200 } else { 16 };
    for _ in 0..rng.usize(..most_lines) {
        let longest = if rng.bool() { 4 } else { 14 };
        for _ in 0..rng.usize(..longest) {
            match rng.u8(..12) {
                0 => text.extend(oddities[rng.usize(..oddities.len())]),
                _ => text.extend(pick(rng, &LETTERS).bytes()),
            }
        }
        text.push(b'\n');
    }
    if rng.u8(..4) == 0 {
        text.pop();
    }
    text
}

/// Builds one pattern for the option `syntax`.
struct Pattern<'a> {
    rng: &'a mut Rng,
    syntax: &'a str,
    text: String,
    closed_groups: u8,
}

impl Pattern<'_> {
    /// Appends `operators`, with the backslashes that basic syntax needs.
    fn operator(&mut self, operators: &str) {
        for character in operators.chars() {
            if self.syntax == "-G" && "(){}|+?".contains(character) {
                self.text.push('\\');
            }
            self.text.push(character);
        }
    }

    fn one_of(&mut self, choices: &[&str]) {
        self.text += pick(self.rng, choices);
    }

    fn branches(&mut self, depth: u8) {
        loop {
            for _ in 0..self.rng.u8(1..4) {
                self.piece(depth);
            }
            if self.rng.u8(..5) > 0 {
                return;
            }
            self.operator("|");
        }
    }

    fn piece(&mut self, depth: u8) {
        match self.rng.u8(..24) {
            0 | 1 => return self.one_of(&["^", "$"]),
            2 if self.syntax != "-P" => return self.one_of(&[r"\<", r"\>", r"\b", r"\B"]),
            3 | 4 => self.text.push('.'),
            5 => self.one_of(&["[ab]", "[^a]", "[a-c]", "[^ -]", "[]a]", "[é_]", "[^é]", "[A-B1]"]),
            6 => {
                self.one_of(&["[[:alpha:]]", "[[:upper:]]", "[^[:alnum:]]", "[[:space:][:punct:]]"])
            }
            7 => self.one_of(&[r"\w", r"\W", r"\s", r"\S", r"\.", r"\*", r"\[", r"\\"]),
            8..=10 if depth < 2 => {
                self.operator("(");
                self.branches(depth + 1);
                self.operator(")");
                self.closed_groups += 1;
            }
            11 | 12 if self.closed_groups > 0 && depth == 0 => self.text += r"\1",
            _ => self.one_of(&LETTERS),
        }
        if self.rng.u8(..4) == 0 {
            let repeat = pick(self.rng, &["*", "*", "+", "?", "{2}", "{1,}", "{0,2}", "{1,3}"]);
            self.operator(repeat);
        }
    }
}

fn pattern(rng: &mut Rng, syntax: &str) -> String {
    const DEBRIS: [&str; 16] =
        ["a", "b", "*", "^", "$", "[", "]", "{", "}", "(", ")", "\\", "|", "+", "1", ","];
    match rng.u8(..30) {
        0 => String::new(),
        // Operators in any order: errors, and the places where they stand for themselves.
        1..=3 if syntax != "-P" => (0..rng.u8(1..6)).map(|_| pick(rng, &DEBRIS)).collect(),
        kind if kind < 10 || syntax == "-F" => {
            (0..rng.u8(1..4)).map(|_| pick(rng, &LETTERS)).collect()
        }
        _ => {
            let mut pattern = Pattern { rng, syntax, text: String::new(), closed_groups: 0 };
            pattern.branches(0);
            pattern.text
        }
    }
}

/// A command line without its files.
#[derive(Debug)]
pub struct Invocation {
    /// The first chooses the syntax.
    pub options: Vec<&'static str>,
    pub patterns: Vec<String>,
    pub locale: &'static str,
    pub colors: &'static str,
}

impl Invocation {
    pub fn new(rng: &mut Rng) -> Self {
        // Each is given to one command in so many.
        const OPTIONS: [(u8, &[&str]); 17] = [
            (4, &["-i"]),
            (5, &["-w"]),
            (10, &["-x"]),
            (5, &["-v"]),
            (4, &["-o"]),
            (3, &["-n"]),
            (4, &["-b"]),
            (5, &["-c", "-c", "-l", "-L", "-q"]),
            (5, &["-m0", "-m1", "-m1", "-m2", "-m5"]),
            (5, &["-A0", "-A1", "-A3", "-C1", "-2"]),
            (7, &["-B0", "-B1", "-B4"]),
            (15, &["--no-group-separator", "--group-separator=="]),
            (6, &["-H", "-h", "-Z", "-T"]),
            (5, &["-a", "-a", "-I"]),
            (12, &["-z"]),
            (6, &["--color=always"]),
            (30, &["--line-buffered"]),
        ];
        let syntax = pick(rng, &["-G", "-G", "-G", "-E", "-E", "-E", "-F", "-P"]);
        let mut options = vec![syntax];
        for (odds, choices) in OPTIONS {
            if rng.u8(..odds) == 0 {
                options.push(pick(rng, choices));
            }
        }
        let count = if syntax != "-P" && rng.u8(..5) == 0 { rng.u8(2..4) } else { 1 };
        Self {
            options,
            patterns: (0..count).map(|_| pattern(rng, syntax)).collect(),
            locale: pick(rng, &["C", "C.UTF-8"]),
            colors: pick(rng, &["", "sl=1:cx=2:mc=3", "rv:sl=1:ne:se=", "mt=:cx=4:fn=:bn=5"]),
        }
    }

    /// Whether an option starts with one of `prefixes`.
    pub fn has(&self, prefixes: &[&str]) -> bool {
        self.options.iter().any(|option| prefixes.iter().any(|prefix| option.starts_with(prefix)))
    }

    pub fn arguments(&self) -> Vec<Vec<u8>> {
        let patterns = self.patterns.iter().flat_map(|pattern| ["-e", pattern]);
        self.options.iter().copied().chain(patterns).map(Vec::from).collect()
    }
}
