//! A regular expression that matches in every line in which a Perl pattern does.
//!
//! PCRE2 has accepted the pattern and has the last word on each line. So this reads only the
//! common syntax, widens what it cannot express, and gives up on the rest.

use crate::pattern::QueryOptions;
use crate::pattern::class::{Interval, Symbol, other_cases};
use crate::pattern::locale::STRAY;
use crate::pattern::set::{CharSet, Sets};
use crate::pattern::tree::{Look, MAX_DEPTH, MAX_SIZE, Node, Tree};

pub(in crate::pattern) fn widen(pattern: &[u8], options: &QueryOptions) -> Option<Tree> {
    let mut reader = Reader {
        rest: pattern,
        sets: Sets::new(options.locale()),
        ignore_case: options.ignore_case,
        anchors: !options.null_data,
    };
    let root = Node::concat([Node::Doubt, reader.choice(0)?]);
    (reader.rest.is_empty() && root.size() <= MAX_SIZE).then(|| Tree::new(root, reader.sets))
}

struct Reader<'a> {
    rest: &'a [u8],
    sets: Sets,
    /// Once a flag has set this it stays set, which can only make the expression match more.
    ignore_case: bool,
    /// Whether `^` and `$` can match only at the ends of a line.
    anchors: bool,
}

/// What an escape or a member of a bracket stands for.
enum Member {
    Char(Symbol),
    Exactly(Vec<Interval>),
    SomeChars,
}

impl Reader<'_> {
    fn take(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix.as_bytes()).map(|rest| self.rest = rest).is_some()
    }

    fn take_while(&mut self, test: impl Fn(&u8) -> bool) -> &str {
        let (taken, rest) = self.rest.split_at(self.rest.iter().take_while(|b| test(b)).count());
        self.rest = rest;
        str::from_utf8(taken).unwrap_or_default()
    }

    fn expect(&mut self, prefix: &str) -> Option<()> {
        self.take(prefix).then_some(())
    }

    fn at_branch_end(&self) -> bool {
        matches!(self.rest, [] | [b'|' | b')', ..])
    }

    fn choice(&mut self, level: usize) -> Option<Node> {
        if level > MAX_DEPTH / 2 {
            return None;
        }
        let mut branches = Vec::new();
        loop {
            let mut items = Vec::new();
            while !self.at_branch_end() {
                items.push(self.item(level, items.is_empty())?);
            }
            branches.push(Node::concat(items));
            if !self.take("|") {
                return Some(Node::choice(branches));
            }
        }
    }

    fn item(&mut self, level: usize, is_first: bool) -> Option<Node> {
        let look = ["(?<=", "(?=", "(?<!", "(?!"].into_iter().find(|look| self.take(look));
        if let Some(look) = look {
            let node = self.group_body(level)?;
            // Text that is required just outside the match may as well be part of it.
            let outside = look == "(?<=" && is_first || look == "(?=" && self.at_branch_end();
            return Some(if level == 0 && outside { node } else { Node::EMPTY });
        }
        let node = self.atom(level)?;
        let (min, max) = if self.take("*") {
            (0, None)
        } else if self.take("+") {
            (1, None)
        } else if self.take("?") {
            (0, Some(1))
        } else if self.take("{") {
            let min = self.take_while(u8::is_ascii_digit).parse().ok()?;
            let has_comma = self.take(",");
            let max = self.take_while(u8::is_ascii_digit).parse().ok();
            self.expect("}")?;
            (min, if has_comma { max } else { Some(min) })
        } else {
            return Some(node);
        };
        let _lazy_or_possessive = self.take("?") || self.take("+");
        Some(node.repeat(min, max))
    }

    fn group_body(&mut self, level: usize) -> Option<Node> {
        let node = self.choice(level + 1)?;
        self.expect(")").map(|()| node)
    }

    fn atom(&mut self, level: usize) -> Option<Node> {
        if self.take("(?<") || self.take("(?P<") {
            self.take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_');
            self.expect(">")?;
            return self.group_body(level);
        } else if self.take("(?>") {
            return self.group_body(level);
        } else if self.take("(?") {
            self.ignore_case |= self.take_while(|byte| b"ismU-".contains(byte)).contains('i');
            return if self.take(":") {
                self.group_body(level)
            } else {
                self.expect(")").map(|()| Node::EMPTY)
            };
        } else if self.take("(") {
            return self.group_body(level);
        } else if self.take("[") {
            return self.bracket();
        }
        let (node, len) = match *self.rest {
            [b'*' | b'+' | b'?' | b'{', ..] | [b'\\', b'1'..=b'9', b'0'..=b'9', ..] => return None,
            [b'^', ..] if self.anchors => (Node::Look(Look::LineStart), 1),
            [b'$', ..] if self.anchors => (Node::Look(Look::LineEnd), 1),
            [b'^' | b'$', ..] => (Node::EMPTY, 1),
            [b'.', ..] => (self.any_char(), 1),
            [b'\\', b'b' | b'B' | b'A' | b'z' | b'Z' | b'G' | b'K', ..] => (Node::EMPTY, 2),
            [b'\\', b'1'..=b'9', ..] => (Node::Any.repeat(0, None), 2),
            _ => match self.member()? {
                Member::Char(symbol) => (self.set(vec![(symbol, symbol)]), 0),
                Member::Exactly(intervals) => (self.set(intervals), 0),
                Member::SomeChars => (self.any_char(), 0),
            },
        };
        self.rest = &self.rest[len..];
        Some(node)
    }

    fn member(&mut self) -> Option<Member> {
        let escaped = self.take("\\");
        let first = *self.rest.first()?;
        let (symbol, len) = self.sets.locale.symbol_at(self.rest, 0);
        self.rest = &self.rest[len..];
        if !escaped || !first.is_ascii_alphanumeric() {
            return (symbol < STRAY).then_some(Member::Char(symbol));
        }
        let intervals: &[Interval] = match first {
            b't' => return Some(Member::Char(9)),
            b'n' => return Some(Member::Char(10)),
            b'f' => return Some(Member::Char(12)),
            b'r' => return Some(Member::Char(13)),
            b'e' => return Some(Member::Char(27)),
            b'x' => return self.hexadecimal().map(Member::Char),
            b'h' | b'H' | b'v' | b'V' => return Some(Member::SomeChars),
            b'p' | b'P' => {
                self.expect("{")?;
                self.take_while(|&byte| byte != b'}');
                return self.expect("}").map(|()| Member::SomeChars);
            }
            b'd' | b'D' => &[(0x30, 0x39)],
            b's' | b'S' => &[(9, 13), (0x20, 0x20)],
            b'w' | b'W' => &[(0x30, 0x39), (0x41, 0x5a), (0x5f, 0x5f), (0x61, 0x7a)],
            _ => return None,
        };
        let set = CharSet::of(intervals.iter().copied());
        let set = if first.is_ascii_uppercase() { set.negate(self.sets.locale) } else { set };
        Some(Member::Exactly(set.outline()))
    }

    fn hexadecimal(&mut self) -> Option<Symbol> {
        let braced = self.take("{");
        let digits = self.take_while(u8::is_ascii_hexdigit);
        let symbol = Symbol::from_str_radix(digits, 16).ok();
        if braced { self.expect("}").and(symbol) } else { symbol.filter(|_| digits.len() <= 2) }
    }

    fn bracket(&mut self) -> Option<Node> {
        let negated = self.take("^");
        let (mut intervals, mut known, mut is_first) = (Vec::new(), true, true);
        while std::mem::take(&mut is_first) || !self.take("]") {
            if self.take("[:") {
                self.take_while(u8::is_ascii_lowercase);
                self.expect(":]")?;
                known = false;
                continue;
            }
            match self.member()? {
                Member::Char(first) if !self.rest.starts_with(b"-]") && self.take("-") => {
                    let Member::Char(last) = self.member()? else { return None };
                    intervals.push((first, last));
                }
                Member::Char(symbol) => intervals.push((symbol, symbol)),
                Member::Exactly(more) => intervals.extend(more),
                Member::SomeChars => known = false,
            }
        }
        Some(match (known, negated) {
            (false, _) => self.any_char(),
            // Ignoring case could only take characters out of this.
            (true, true) => {
                Node::Set(self.sets.intern(CharSet::of(intervals).negate(self.sets.locale)))
            }
            (true, false) => self.set(intervals),
        })
    }

    fn any_char(&mut self) -> Node {
        Node::Set(self.sets.intern(CharSet::default().negate(self.sets.locale)))
    }

    /// PCRE2 folds case as Unicode does, not as grep does.
    fn set(&mut self, mut intervals: Vec<Interval>) -> Node {
        if self.ignore_case {
            let limit = self.sets.locale.last_char();
            let others = intervals.iter().flat_map(|&interval| other_cases(interval));
            let others: Vec<_> = others.filter(|&other| other <= limit).collect();
            intervals.extend(others.into_iter().map(|other| (other, other)));
        }
        Node::Set(self.sets.intern(CharSet::of(intervals)))
    }
}
