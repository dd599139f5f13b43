//! The patterns that `generate.rs` makes, matched by trying every way.

use std::collections::HashSet;
use std::ops::Range;

/// A character, or in UTF-8 `Err` for a byte that is part of none.
type Symbol = Result<char, u8>;

/// The symbols of `text`, each with its offset.
fn symbols(text: &[u8], utf8: bool) -> Vec<(usize, Symbol)> {
    if !utf8 {
        return text.iter().map(|&byte| Ok(byte.into())).enumerate().collect();
    }
    let (mut symbols, mut at) = (Vec::new(), 0);
    for chunk in text.utf8_chunks() {
        symbols.extend(chunk.valid().char_indices().map(|(offset, c)| (at + offset, Ok(c))));
        at += chunk.valid().len();
        symbols.extend(chunk.invalid().iter().zip(at..).map(|(&byte, at)| (at, Err(byte))));
        at += chunk.invalid().len();
    }
    symbols
}

enum Member {
    Range(char, char),
    Class(String),
}

enum Node {
    /// The members, and whether they are the characters that do not match.
    Set(Vec<Member>, bool),
    /// `^`, `$`, or the character after the backslash of a word edge.
    Anchor(char),
    Sequence(Vec<Node>),
    Choice(Vec<Node>),
    Repeat(Box<Node>, usize, usize),
    FirstGroup(Box<Node>),
    BackReference,
}

fn literal(character: char) -> Node {
    Node::Set(vec![Member::Range(character, character)], false)
}

/// Parses a pattern that grep accepts. What it makes of any other does not matter.
struct Parser<'a> {
    rest: &'a str,
    syntax: &'a str,
    groups: usize,
    captures: bool,
}

impl Parser<'_> {
    fn eat(&mut self, text: &str) -> bool {
        self.rest.strip_prefix(text).map(|rest| self.rest = rest).is_some()
    }

    fn next(&mut self) -> char {
        let character = self.rest.chars().next().expect("more of the pattern");
        self.rest = &self.rest[character.len_utf8()..];
        character
    }

    fn operator(&self, operator: &str) -> String {
        if self.syntax == "-G" { format!("\\{operator}") } else { operator.into() }
    }

    fn branch_ends(&self, nested: bool) -> bool {
        let at = |operator| self.rest.starts_with(&self.operator(operator));
        self.rest.is_empty() || at("|") || nested && at(")")
    }

    fn choice(&mut self, nested: bool) -> Node {
        let mut branches = vec![self.sequence(nested)];
        while self.eat(&self.operator("|")) {
            branches.push(self.sequence(nested));
        }
        Node::Choice(branches)
    }

    fn sequence(&mut self, nested: bool) -> Node {
        let mut items = Vec::new();
        while !self.branch_ends(nested) {
            let only_anchors = items.iter().all(|item| matches!(item, Node::Anchor(_)));
            let counts = if self.syntax == "-G" && only_anchors { None } else { self.counts() };
            let item = match counts {
                Some((min, max)) => {
                    let repeated = items.pop().unwrap_or(Node::Sequence(Vec::new()));
                    Node::Repeat(repeated.into(), min, max)
                }
                None => self.atom(items.is_empty(), nested),
            };
            items.push(item);
        }
        Node::Sequence(items)
    }

    fn counts(&mut self) -> Option<(usize, usize)> {
        let simple = [
            ("*".into(), 0, usize::MAX),
            (self.operator("+"), 1, usize::MAX),
            (self.operator("?"), 0, 1),
        ];
        if let Some((_, min, max)) = simple.into_iter().find(|(operator, ..)| self.eat(operator)) {
            return Some((min, max));
        }
        let (inside, rest) =
            self.rest.strip_prefix(&self.operator("{"))?.split_once(&self.operator("}"))?;
        let number = |text: &str, default| match text {
            "" => Some(default),
            _ => text.parse().ok().filter(|_| !text.starts_with('+')),
        };
        if inside.is_empty() {
            return None;
        }
        let (min, max) = inside.split_once(',').unwrap_or((inside, inside));
        let counts = (number(min, 0)?, number(max, usize::MAX)?);
        self.rest = rest;
        Some(counts)
    }

    fn atom(&mut self, first: bool, nested: bool) -> Node {
        if self.eat(&self.operator("(")) {
            self.groups += 1;
            let captured = self.groups == 1 && self.captures;
            let inside = self.choice(true);
            self.eat(&self.operator(")"));
            return if captured { Node::FirstGroup(inside.into()) } else { inside };
        }
        let class = |name: &str, negated| Node::Set(vec![Member::Class(name.into())], negated);
        match self.next() {
            '^' if first || self.syntax != "-G" => Node::Anchor('^'),
            '$' if self.branch_ends(nested) || self.syntax != "-G" => Node::Anchor('$'),
            '.' if self.syntax == "-P" => Node::Set(vec![Member::Range('\n', '\n')], true),
            '.' => Node::Set(Vec::new(), true),
            '[' => self.bracket(),
            '\\' => match self.next() {
                '1' => Node::BackReference,
                edge @ ('<' | '>' | 'b' | 'B') => Node::Anchor(edge),
                letter @ ('w' | 'W') => class("word", letter == 'W'),
                letter @ ('s' | 'S') => class("space", letter == 'S'),
                other => literal(other),
            },
            other => literal(other),
        }
    }

    fn bracket(&mut self) -> Node {
        let (negated, mut members) = (self.eat("^"), Vec::new());
        while members.is_empty() || !self.eat("]") {
            if self.eat("[:") {
                let (name, rest) = self.rest.split_once(":]").expect("the end of a class");
                members.push(Member::Class(name.into()));
                self.rest = rest;
            } else {
                let first = self.next();
                let is_range = !self.rest.starts_with("-]") && self.eat("-");
                members.push(Member::Range(first, if is_range { self.next() } else { first }));
            }
        }
        Node::Set(members, negated)
    }
}

/// How far a match has come, in symbols, and what the first group last took.
type State = (usize, Option<(usize, usize)>);

/// Some patterns, with the options that bear on their meaning.
pub struct Patterns {
    roots: Vec<Node>,
    utf8: bool,
    perl: bool,
    ignore_case: bool,
    word: bool,
    whole_line: bool,
}

impl Patterns {
    pub fn new(patterns: &[String], options: &[&str], utf8: bool) -> Self {
        let syntax = options[0];
        let parse = |pattern: &String| {
            let text: String =
                symbols(pattern.as_bytes(), utf8).iter().flat_map(|it| it.1).collect();
            if syntax == "-F" {
                return Node::Sequence(text.chars().map(literal).collect());
            }
            Parser { rest: &text, syntax, groups: 0, captures: text.contains(r"\1") }.choice(false)
        };
        Self {
            roots: patterns.iter().map(parse).collect(),
            utf8,
            perl: syntax == "-P",
            ignore_case: options.contains(&"-i"),
            word: options.contains(&"-w"),
            whole_line: options.contains(&"-x"),
        }
    }

    /// The matches in `line` from left to right, empty ones too.
    pub fn matches(&self, line: &[u8]) -> Vec<Range<usize>> {
        let (mut offsets, symbols): (Vec<_>, Vec<_>) = symbols(line, self.utf8).into_iter().unzip();
        offsets.push(line.len());
        let (mut matches, mut start) = (Vec::new(), 0);
        while start <= symbols.len() {
            let is_word = |at: usize| matches!(symbols.get(at), Some(&Ok(c)) if self.is("word", c));
            let allowed = |&end: &usize| match (self.whole_line, self.word) {
                (true, _) => start == 0 && end == symbols.len(),
                (_, true) => !is_word(start.wrapping_sub(1)) && !is_word(end),
                _ => true,
            };
            let states =
                self.roots.iter().flat_map(|root| self.after(root, (start, None), &symbols));
            let mut ends = states.map(|state| state.0).filter(allowed);
            let end = if self.perl { ends.next() } else { ends.max() };
            matches.extend(end.map(|end| offsets[start]..offsets[end]));
            start = end.unwrap_or(0).max(start + 1);
        }
        matches
    }

    /// Whether `character` is in a named class.
    fn is(&self, class: &str, character: char) -> bool {
        (character.is_ascii() || self.utf8 && !self.perl)
            && match class {
                "word" => character.is_alphanumeric() || character == '_',
                "alpha" => character.is_alphabetic(),
                "upper" if self.ignore_case => character.is_alphabetic(),
                "upper" => character.is_uppercase(),
                "alnum" => character.is_alphanumeric(),
                "space" => character.is_whitespace(),
                "punct" => character.is_ascii_punctuation(),
                _ => panic!("the class {class} is not known"),
            }
    }

    /// The characters that match `character`, itself among them.
    fn cases(&self, character: char) -> Vec<char> {
        let mut cases = vec![character];
        if self.ignore_case && (self.utf8 || character.is_ascii()) {
            cases.extend(character.to_lowercase().chain(character.to_uppercase()));
        }
        cases
    }

    /// Every state that `node` leads to from `state`, in the order in which Perl would try them.
    fn after(&self, node: &Node, state: State, line: &[Symbol]) -> Vec<State> {
        let (at, capture) = state;
        let advance = |fits: bool, len| if fits { vec![(at + len, capture)] } else { Vec::new() };
        match node {
            Node::Set(members, negated) => {
                let Some(&Ok(character)) = line.get(at) else { return Vec::new() };
                let listed = members.iter().any(|member| match member {
                    Member::Class(name) => self.is(name, character),
                    Member::Range(first, last) => {
                        self.cases(character).iter().any(|case| (first..=last).contains(&case))
                    }
                });
                advance(listed != *negated, 1)
            }
            Node::Anchor(anchor) => {
                // To a word edge, a stray byte is the character that it would be in Latin-1.
                let [before, after] = [at.wrapping_sub(1), at].map(|at| {
                    line.get(at).is_some_and(|it| self.is("word", it.unwrap_or_else(char::from)))
                });
                let holds = match anchor {
                    '^' => at == 0,
                    '$' => at == line.len(),
                    '<' => !before && after,
                    '>' => before && !after,
                    'b' => before != after,
                    _ => before == after,
                };
                advance(holds, 0)
            }
            Node::Sequence(items) => items.iter().fold(vec![state], |states, item| {
                let mut seen = HashSet::new();
                let next = states.into_iter().flat_map(|state| self.after(item, state, line));
                next.filter(|&state| seen.insert(state)).collect()
            }),
            Node::Choice(branches) => {
                branches.iter().flat_map(|branch| self.after(branch, state, line)).collect()
            }
            Node::Repeat(node, min, max) => {
                let mut reached = Vec::new();
                self.repeat(node, (*min, *max), state, line, &mut HashSet::new(), &mut reached);
                reached
            }
            Node::FirstGroup(node) => {
                let ends = self.after(node, state, line).into_iter();
                ends.map(|(end, _)| (end, Some((at, end)))).collect()
            }
            Node::BackReference => {
                let Some((start, end)) = capture else { return Vec::new() };
                let repeated =
                    (start..end).zip(at..).all(|(old, new)| match (line[old], line.get(new)) {
                        (Ok(old), Some(Ok(new))) => self.cases(old).contains(new),
                        _ => false,
                    });
                advance(repeated, end - start)
            }
        }
    }

    /// Adds the states that from `min` to `max` more repeats of `node` lead to, the greediest first.
    fn repeat(
        &self,
        node: &Node,
        (min, max): (usize, usize),
        state: State,
        line: &[Symbol],
        seen: &mut HashSet<(usize, usize, State)>,
        reached: &mut Vec<State>,
    ) {
        if !seen.insert((min, max, state)) {
            return;
        }
        for next in if max == 0 { Vec::new() } else { self.after(node, state, line) } {
            if max == usize::MAX && min <= 1 && next.0 == state.0 {
                // An empty match ends a loop that has no bound.
                reached.push(next);
            } else {
                let left = (min.saturating_sub(1), if max == usize::MAX { max } else { max - 1 });
                self.repeat(node, left, next, line, seen, reached);
            }
        }
        if min == 0 {
            reached.push(state);
        }
    }
}
