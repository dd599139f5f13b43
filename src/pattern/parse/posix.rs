//! GNU basic and extended regular expressions.
//!
//! grep reads each pattern twice: glibc's parser finds the errors, and grep's own decides which
//! lines match. They differ over a repetition that has nothing to repeat. Each is followed here in
//! what it decides.

use super::bracket::Bracket;
use crate::pattern::error::{Fault, PatternError};
use crate::pattern::set::{CharSet, Sets};
use crate::pattern::tree::{Look, MAX_DEPTH, MAX_SIZE, Node, Tree};
use crate::pattern::{QueryOptions, Syntax};

/// The largest count in an interval.
const MAX_COUNT: u32 = 0x7fff;

type Result<T> = std::result::Result<T, PatternError>;

/// The tree that matches where any of `patterns` does, and grep's warnings.
pub(in crate::pattern) fn parse<'a>(
    patterns: impl Iterator<Item = &'a [u8]>,
    options: &QueryOptions,
) -> Result<(Tree, Vec<String>)> {
    let mut sets = Sets::new(options.locale());
    let (mut nodes, mut warnings, mut size, mut late) = (Vec::new(), Vec::new(), 0_usize, None);
    for (index, pattern) in patterns.enumerate() {
        let mut parser = Parser {
            pattern,
            at: 0,
            extended: options.syntax == Syntax::Extended,
            ignore_case: options.ignore_case,
            captures: pattern.windows(2).any(|pair| matches!(pair, [b'\\', b'1'..=b'9'])),
            sets: &mut sets,
            warnings: &mut warnings,
            groups: 0,
            closed: 0,
            unclosed: Vec::new(),
            late: None,
        };
        let node = parser.whole().map_err(|error| error.in_pattern(index))?;
        late = late.or(parser.late.map(|error| error.in_pattern(index)));
        size = size.saturating_add(node.size());
        if size > MAX_SIZE {
            return Err(Fault::TooBig.anywhere().in_pattern(index));
        }
        nodes.push(node);
    }
    match late {
        Some(error) => Err(error),
        None => Ok((Tree::new(Node::choice(nodes).bounded(options), sets), warnings)),
    }
}

struct Parser<'a> {
    pattern: &'a [u8],
    at: usize,
    extended: bool,
    ignore_case: bool,
    /// Whether the pattern may have back-references, so that its groups are worth keeping.
    captures: bool,
    sets: &'a mut Sets,
    warnings: &'a mut Vec<String>,
    /// The number of groups opened so far.
    groups: usize,
    /// One bit for each group that a back-reference may name here.
    closed: u16,
    /// Where groups start that glibc takes to be still open: in `(*)` its `)` is a character.
    unclosed: Vec<usize>,
    /// A fault that grep reports only if it finds no other.
    late: Option<PatternError>,
}

/// A node, and how deeply groups and repetitions nest in it.
type Nested = (Node, usize);

/// One alternative, as far as it has been read.
#[derive(Default)]
struct Branch {
    items: Vec<Nested>,
    /// Whether the alternative has any item other than anchors.
    begun: bool,
    /// Whether the last item is something that glibc would repeat.
    repeatable: bool,
    /// Whether glibc has just ignored a repetition operator that had nothing to repeat.
    dropped: bool,
}

impl Parser<'_> {
    fn whole(&mut self) -> Result<Node> {
        let (node, _) = self.choice(0, 0)?;
        self.unclosed.first().map_or(Ok(node), |&at| Err(Fault::OpenGroup.at(at)))
    }

    fn rest(&self) -> &[u8] {
        &self.pattern[self.at..]
    }

    /// The length of `operator` if it is next: bare in extended syntax, escaped in basic.
    fn sees(&self, operator: u8) -> Option<usize> {
        let spelling = &[b'\\', operator][usize::from(self.extended)..];
        self.rest().starts_with(spelling).then_some(spelling.len())
    }

    fn take(&mut self, operator: u8) -> bool {
        self.sees(operator).map(|len| self.at += len).is_some()
    }

    /// Alternatives, up to the end of the pattern or of the group that starts at `opened`.
    fn choice(&mut self, level: usize, opened: usize) -> Result<Nested> {
        let (closed_before, mut closed_after) = (self.closed, self.closed);
        let (mut branches, mut depth) = (Vec::new(), 0);
        loop {
            let mut branch = Branch::default();
            while !(self.rest().is_empty()
                || self.sees(b'|').is_some()
                || level > 0 && self.sees(b')').is_some())
            {
                let start = self.at;
                if self.take(b'(') {
                    branch.items.push(self.group(level + 1, start)?);
                    branch.begun = true;
                    branch.repeatable = true;
                    branch.dropped = false;
                } else if !self.repetition(&mut branch)? {
                    self.atom(&mut branch)?;
                }
                if branch.items.last().is_some_and(|item| item.1 > MAX_DEPTH) {
                    return Err(Fault::TooDeep(MAX_DEPTH).at(start));
                }
            }
            if branch.dropped && self.sees(b')').is_some() {
                self.unclosed.push(opened);
            }
            depth = branch.items.iter().fold(depth, |depth, item| depth.max(item.1));
            branches.push(Node::concat(branch.items.into_iter().map(|item| item.0)));
            closed_after |= std::mem::replace(&mut self.closed, closed_before);
            if !self.take(b'|') {
                self.closed = closed_after;
                return Ok((Node::choice(branches), depth));
            }
        }
    }

    fn group(&mut self, level: usize, opened: usize) -> Result<Nested> {
        if level > MAX_DEPTH {
            return Err(Fault::TooDeep(MAX_DEPTH).at(opened));
        }
        let index = self.groups;
        self.groups += 1;
        let (mut node, depth) = self.choice(level, opened)?;
        if !self.take(b')') {
            return Err(Fault::OpenGroup.at(opened));
        }
        if self.captures && index < 9 {
            self.closed |= 1 << index;
            node = Node::Group(index as u8, Box::new(node));
        }
        Ok((node, depth + 1))
    }

    /// Applies a repetition operator to the last item, if one is next.
    fn repetition(&mut self, branch: &mut Branch) -> Result<bool> {
        if !self.extended && !branch.begun {
            return Ok(false);
        }
        let start = self.at;
        let (name, (min, max)) = if self.rest()[0] == b'*' {
            self.at += 1;
            ("*", (0, None))
        } else if self.take(b'+') {
            ("+", (1, None))
        } else if self.take(b'?') {
            ("?", (0, Some(1)))
        } else if self.take(b'{') {
            let counts = match self.interval(start, branch.repeatable) {
                // After an anchor glibc sees no interval, and only grep's parser objects.
                Err(_) if !self.extended && !branch.repeatable => {
                    self.late.get_or_insert(Fault::Interval.at(start));
                    None
                }
                counts => counts?,
            };
            match counts {
                Some(counts) => ("{...}", counts),
                None => {
                    self.at = start;
                    return Ok(false);
                }
            }
        } else {
            return Ok(false);
        };
        if !branch.begun {
            self.warnings.push(format!("{name} at start of expression"));
        }
        if name == "{...}" {
            branch.begun = true;
            branch.repeatable = true;
        }
        branch.dropped = self.extended && !branch.repeatable;
        let (node, depth) = branch.items.pop().unwrap_or((Node::EMPTY, 0));
        branch.items.push((node.repeat(min, max), depth + 1));
        Ok(true)
    }

    /// The counts after the brace at `start`, or `None` if the brace is an ordinary character.
    fn interval(&mut self, start: usize, checked: bool) -> Result<Option<(u32, Option<u32>)>> {
        let first = self.count();
        let has_comma = first.is_some() && self.rest().starts_with(b",");
        self.at += usize::from(has_comma);
        let second = if has_comma { self.count() } else { first };
        let (Some(first), Some(max)) = (first, second) else {
            return match self.rest() {
                _ if self.extended => Ok(None),
                [] => Err(Fault::OpenInterval.at(start)),
                _ => Err(Fault::Interval.at(start)),
            };
        };
        let min = first.unwrap_or(0);
        if !self.take(b'}') || first.is_none() && !has_comma || max.is_some_and(|max| max < min) {
            return if self.extended && !checked {
                Ok(None)
            } else {
                Err(Fault::Interval.at(start))
            };
        }
        if max.unwrap_or(min) > MAX_COUNT {
            return Err(Fault::TooBig.at(start));
        }
        Ok(Some((min, max)))
    }

    /// Reads up to a comma or closing brace: a number, nothing, or (`None`) anything else.
    fn count(&mut self) -> Option<Option<u32>> {
        let mut count = Some(None);
        while !self.rest().starts_with(b",") && self.sees(b'}').is_none() {
            let byte = *self.rest().first()?;
            self.at += if byte == b'\\' { self.rest().len().min(2) } else { 1 };
            count = count
                .zip(char::from(byte).to_digit(10))
                .map(|(count, digit)| Some((count.unwrap_or(0) * 10 + digit).min(MAX_COUNT + 1)));
            // The brace is a character already, and reading on from each would be quadratic.
            if count.is_none() && self.extended {
                break;
            }
        }
        count
    }

    fn atom(&mut self, branch: &mut Branch) -> Result<()> {
        let (start, locale) = (self.at, self.sets.locale);
        if self.sees(b')').is_some() {
            if !self.extended {
                return Err(Fault::CloseGroup.at(start));
            } else if !branch.dropped {
                self.unclosed.pop();
            }
        }
        let dropped = self.extended && !branch.repeatable && self.sees(b'{').is_some();
        self.at += 1;
        let node = match self.pattern[start] {
            b'^' if self.extended || branch.items.is_empty() => Node::Look(Look::LineStart),
            b'$' if self.extended
                || self.rest().is_empty()
                || self.sees(b')').or(self.sees(b'|')).is_some() =>
            {
                Node::Look(Look::LineEnd)
            }
            b'.' => Node::Set(self.sets.intern(CharSet::default().negate(locale))),
            b'[' => {
                let bracket = Bracket::parse(self.pattern, start, locale, self.ignore_case)?;
                if bracket.is_bare_class {
                    self.late.get_or_insert(Fault::BareClass.at(start));
                }
                self.at = bracket.end;
                Node::Set(self.sets.intern(bracket.set))
            }
            b'\\' => self.escape()?,
            _ => self.literal(start),
        };
        let is_look = matches!(node, Node::Look(_));
        branch.begun |= !is_look;
        branch.repeatable = !is_look && !dropped;
        branch.dropped = dropped;
        branch.items.push((node, 0));
        Ok(())
    }

    /// What follows a backslash.
    fn escape(&mut self) -> Result<Node> {
        let (start, locale) = (self.at - 1, self.sets.locale);
        let byte = *self.rest().first().ok_or_else(|| Fault::TrailingBackslash.at(start))?;
        self.at += 1;
        Ok(match byte {
            b'1'..=b'9' if self.closed & 1 << (byte - b'1') == 0 => {
                return Err(Fault::BackReference.at(start));
            }
            b'1'..=b'9' => Node::BackReference(byte - b'1'),
            b'<' => Node::Look(Look::WordStart),
            b'>' => Node::Look(Look::WordEnd),
            b'b' => Node::Look(Look::WordEdge),
            b'B' => Node::Look(Look::NotWordEdge),
            b'`' => Node::Look(Look::LineStart),
            b'\'' => Node::Look(Look::LineEnd),
            b'w' | b'W' | b's' | b'S' => {
                let mut set = CharSet::default();
                if byte.eq_ignore_ascii_case(&b'w') {
                    set.add_class(b"alnum", locale);
                    set.add(b'_'.into(), b'_'.into());
                } else {
                    set.add_class(b"space", locale);
                }
                let set = if byte.is_ascii_uppercase() { set.negate(locale) } else { set };
                Node::Set(self.sets.intern(set))
            }
            _ => self.literal(start + 1),
        })
    }

    fn literal(&mut self, start: usize) -> Node {
        let (symbol, len) = self.sets.locale.symbol_at(self.pattern, start);
        self.at = start + len;
        Node::literal(symbol, self.ignore_case, self.sets)
    }
}
