//! From an expression to the grams that any match of it has.

use std::cmp::Reverse;

use regex_syntax::hir::{Class, Hir, HirKind, Repetition};

use crate::fold::{CaseFolder, whole_characters};
use crate::gram::{FAMILIES, Gram, LONG, Levels};

/// The most strings that part of an expression is spelled out as.
const MAX_STRINGS: usize = 16;
/// The longest of them, unless it is a literal.
const MAX_STRING_LEN: usize = 64;
/// Larger classes are not looked into, though folding might leave few of their members.
const MAX_CLASS_LEN: usize = 4 * MAX_STRINGS;
/// The most grams that are asked of one string.
const MAX_GRAMS: usize = 48;
/// With more alternatives than this, some of them would turn up by chance in every zone.
const MAX_ALTERNATIVES: usize = 2048;
/// What lies deeper in an expression is taken to match anything.
const MAX_DEPTH: usize = 64;

/// What a zone has if a line in it matches.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Need {
    Gram(Gram),
    All(Vec<Need>),
    Any(Vec<Need>),
}

impl Need {
    const NOTHING: Self = Self::All(Vec::new());

    /// Whether a part with these levels could rule out a zone.
    pub fn can_narrow(&self, levels: &Levels) -> bool {
        match self {
            Self::Gram(gram) => gram.is_held(levels),
            Self::All(needs) => needs.iter().any(|need| need.can_narrow(levels)),
            Self::Any(needs) => needs.iter().all(|need| need.can_narrow(levels)),
        }
    }

    fn any(needs: impl Iterator<Item = Self>) -> Self {
        let needs = needs.map(|need| (need != Self::NOTHING).then_some(need));
        needs.collect::<Option<_>>().map_or(Self::NOTHING, Self::Any)
    }
}

/// The question that an index is asked for one expression.
#[derive(Clone, Debug)]
pub struct Plan(pub(crate) Need);

impl Plan {
    /// The plan for lines in which `expression` matches; `None` if no index could help.
    pub fn new(expression: &Hir) -> Option<Self> {
        let need = Planner::default().need(expression, 0);
        need.can_narrow(&[0; FAMILIES]).then_some(Self(need))
    }
}

/// Folded strings, one of which is matched.
type Strings = Vec<Vec<u8>>;

/// Each of `starts` followed by each of `ends`.
fn join(mut starts: Strings, ends: &Strings) -> Strings {
    if let [end] = &ends[..] {
        starts.iter_mut().for_each(|start| start.extend(end));
        return starts;
    }
    let joined = |start| ends.iter().map(move |end| [start, &end[..]].concat());
    distinct(starts.iter().map(Vec::as_slice).flat_map(joined).collect())
}

fn distinct(mut strings: Strings) -> Strings {
    strings.sort_unstable();
    strings.dedup();
    strings
}

/// A concatenation, as far as it has been read.
struct Sequence {
    needs: Vec<Need>,
    /// What was matched since the last part that could not be spelled out.
    run: Strings,
}

#[derive(Default)]
struct Planner {
    case: CaseFolder,
}

impl Planner {
    fn need(&mut self, expression: &Hir, depth: usize) -> Need {
        let mut sequence = Sequence { needs: Vec::new(), run: vec![Vec::new()] };
        self.read(expression, depth, &mut sequence);
        self.cut(&mut sequence);
        sequence.needs.retain(|need| *need != Need::NOTHING);
        Need::All(sequence.needs)
    }

    fn read(&mut self, expression: &Hir, depth: usize, sequence: &mut Sequence) {
        if let Some(strings) = self.spell(expression, depth) {
            return self.append(sequence, &strings);
        }
        match expression.kind() {
            _ if depth >= MAX_DEPTH => self.cut(sequence),
            HirKind::Capture(capture) => self.read(&capture.sub, depth + 1, sequence),
            HirKind::Concat(parts) => {
                parts.iter().for_each(|part| self.read(part, depth + 1, sequence));
            }
            HirKind::Repetition(repetition) if repetition.min > 0 => {
                self.repeat(repetition, depth + 1, sequence);
            }
            HirKind::Alternation(branches) if branches.len() <= MAX_ALTERNATIVES => {
                self.cut(sequence);
                let needs = branches.iter().map(|branch| self.need(branch, depth + 1));
                sequence.needs.push(Need::any(needs));
            }
            _ => self.cut(sequence),
        }
    }

    /// The first rounds adjoin what comes before, and the last ones what comes after.
    fn repeat(&mut self, repetition: &Repetition, depth: usize, sequence: &mut Sequence) {
        let Some(strings) = self.spell(&repetition.sub, depth) else {
            self.read(&repetition.sub, depth, sequence);
            return self.cut(sequence);
        };
        let rounds = repetition.min.min(LONG as u32);
        (0..rounds).for_each(|_| self.append(sequence, &strings));
        if repetition.max != Some(rounds) {
            self.cut(sequence);
            (0..rounds).for_each(|_| self.append(sequence, &strings));
        }
    }

    /// All that `expression` can match, if that is little.
    fn spell(&mut self, expression: &Hir, depth: usize) -> Option<Strings> {
        let small = |strings: Strings| {
            let short = strings.iter().all(|string| string.len() <= MAX_STRING_LEN);
            (short && strings.len() <= MAX_STRINGS).then_some(strings)
        };
        let empty = || vec![Vec::new()];
        match expression.kind() {
            HirKind::Empty | HirKind::Look(_) => Some(empty()),
            HirKind::Literal(literal) => Some(vec![self.case.folded(&literal.0)]),
            HirKind::Class(class) => small(distinct(self.members(class)?)),
            _ if depth >= MAX_DEPTH => None,
            HirKind::Capture(capture) => self.spell(&capture.sub, depth + 1),
            HirKind::Concat(parts) => parts
                .iter()
                .try_fold(empty(), |run, part| small(join(run, &self.spell(part, depth + 1)?))),
            HirKind::Alternation(branches) => branches.iter().try_fold(vec![], |all, branch| {
                small(distinct([all, self.spell(branch, depth + 1)?].concat()))
            }),
            HirKind::Repetition(Repetition { min, max, sub, .. }) => {
                let max = max.filter(|&max| max <= LONG as u32)?;
                let once = self.spell(sub, depth + 1)?;
                let optional = distinct([once.clone(), empty()].concat());
                (0..max).try_fold(empty(), |run, round| {
                    small(join(run, if round < *min { &once } else { &optional }))
                })
            }
        }
    }

    fn members(&mut self, class: &Class) -> Option<Strings> {
        let members: Strings = match class {
            Class::Unicode(class) => (class.iter().flat_map(|range| range.start()..=range.end()))
                .take(MAX_CLASS_LEN + 1)
                .map(|letter| self.case.folded(letter.encode_utf8(&mut [0; 4]).as_bytes()))
                .collect(),
            Class::Bytes(class) => (class.iter().flat_map(|range| range.start()..=range.end()))
                .take(MAX_CLASS_LEN + 1)
                .map(|byte| self.case.folded(&[byte]))
                .collect(),
        };
        (members.len() <= MAX_CLASS_LEN).then_some(members)
    }

    fn append(&mut self, sequence: &mut Sequence, strings: &Strings) {
        let fits = |run: &Strings| run.len() * strings.len() <= MAX_STRINGS;
        if !fits(&sequence.run) {
            let end = |string: &Vec<u8>| string[string.len().saturating_sub(LONG - 1)..].to_vec();
            let ends = distinct(sequence.run.iter().map(end).collect());
            self.cut(sequence);
            if fits(&ends) {
                sequence.run = ends;
            }
        }
        sequence.run = join(std::mem::take(&mut sequence.run), strings);
    }

    /// Ends the run, because what follows it is not known.
    fn cut(&mut self, sequence: &mut Sequence) {
        let run = std::mem::replace(&mut sequence.run, vec![Vec::new()]);
        let grams: Vec<_> = run.iter().map(|string| self.grams(string)).collect();
        let shared = |gram: &&Gram| grams.iter().all(|grams| grams.contains(gram));
        let need = |gram: &Gram| Need::Gram(*gram);
        sequence.needs.extend(grams.iter().take(1).flatten().filter(shared).map(need));
        sequence.needs.push(Need::any(grams.iter().map(|grams| {
            Need::All(grams.iter().filter(|gram| !shared(gram)).map(need).collect())
        })));
    }

    /// The grams of `string` that are likeliest to be held, with those likely to be rare first.
    fn grams(&mut self, string: &[u8]) -> Vec<Gram> {
        // Single bytes may have joined into characters that are not folded yet.
        let mut grams: Vec<_> = Gram::all(&self.case.folded(whole_characters(string))).collect();
        grams.sort_unstable_by_key(|&gram| (Reverse(gram.rank), gram));
        grams.dedup();
        grams.truncate(MAX_GRAMS);
        grams.sort_by_key(|gram| gram.family.div_ceil(2));
        grams
    }
}
