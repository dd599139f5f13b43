//! Choosing what an automaton recognises, and making it deterministic.

use super::bytes::{Detail, has_detail, lower};
use super::factor::factor;
use super::{LineAutomaton, Verdict};
use crate::pattern::QueryOptions;
use crate::pattern::alphabet::Alphabet;
use crate::pattern::locale::Side;
use crate::pattern::nfa::{Goal, Nfa};
use crate::pattern::subset::{States, Stepper};
use crate::pattern::tree::Tree;

/// An automaton with more states than this is traded for a much smaller one that is exact on ASCII.
const COMFORTABLE: usize = 64;
/// An automaton with more states than this is traded for a small one that only finds candidates.
const LARGE: usize = 256;
/// The most threads and transitions handled in one attempt, a millisecond or two of work.
const MAX_WORK: usize = 150_000;
/// No attempt is made at an expression with more nodes than this.
const MAX_NODES: usize = 1 << 14;

pub(in crate::pattern) const TOO_LARGE: &str = "the patterns need too large an automaton";
const BEYOND_ASCII: &str = "word edges and large character classes are decided only for ASCII";
const ONLY_A_PART: &str =
    "the exact automaton is too large, so this one finds a part of the pattern";
const NO_USE: &str = "no automaton could rule out any line";

#[derive(Debug)]
pub(in crate::pattern) struct Built {
    pub automaton: LineAutomaton,
    /// Why the automaton is unsure of some lines; `None` if it is exact.
    pub approximation: Option<&'static str>,
}

/// The automaton of `tree`, which has no back-references. If the tree only approximates the
/// pattern, `doubt` says why.
pub(in crate::pattern) fn build(
    tree: &Tree,
    doubt: Option<&'static str>,
    options: &QueryOptions,
) -> Result<Built, &'static str> {
    let states = |found: &Option<LineAutomaton>| found.as_ref().map_or(usize::MAX, |a| a.states());
    let (mut found, mut reason) = (None, doubt.unwrap_or(BEYOND_ASCII));
    if tree.root.size() <= MAX_NODES {
        let has_detail = has_detail(tree);
        let work = if has_detail { MAX_WORK / 3 } else { MAX_WORK };
        found = attempt(tree, Detail::Full, work, options);
        if states(&found) > COMFORTABLE && has_detail {
            let smaller = attempt(tree, Detail::Low, MAX_WORK, options);
            if states(&smaller) <= states(&found) / 2 {
                found = smaller;
            }
        }
    }
    for budget in [60, 12] {
        if states(&found) > LARGE {
            let part = factor(tree, budget);
            let smaller = part.and_then(|part| attempt(&part, Detail::Low, MAX_WORK / 4, options));
            if states(&smaller) <= LARGE {
                found = smaller;
                reason = doubt.unwrap_or(ONLY_A_PART);
            }
        }
    }
    let automaton = found.ok_or(TOO_LARGE)?;
    if automaton.verdicts == [Verdict::Unsure] {
        return Err(doubt.unwrap_or(NO_USE));
    }
    Ok(Built { approximation: (!automaton.is_exact()).then_some(reason), automaton })
}

fn attempt(
    tree: &Tree,
    detail: Detail,
    max_work: usize,
    options: &QueryOptions,
) -> Option<LineAutomaton> {
    let automaton = determinise(&lower(tree, detail), max_work, options)?.minimised();
    Some(if options.crlf { automaton.ignoring_final_cr().minimised() } else { automaton })
}

/// The subset construction for an expression over bytes, unless it is too much work.
fn determinise(tree: &Tree, max_work: usize, options: &QueryOptions) -> Option<LineAutomaton> {
    let terminator = options.terminator();
    let alphabet = Alphabet::new(tree, terminator, |byte| match byte {
        0x80.. if options.utf8 => Side::Unknown,
        _ => options.locale().side(byte),
    });
    let letters = &alphabet.letters;
    let words = tree.root.has_word_edges();
    let nfa = Nfa::new(&tree.root, Goal::Presence);
    let mut stepper = Stepper::new(&nfa);

    // The first match, sure or not, settles a line: it leads to a state that is never left.
    let mut states = States::default();
    states.number(&stepper.initial(&nfa, Side::Edge));
    let [matched, unsure] = [u32::MAX, u32::MAX - 1].map(|name| states.number(&[name]));
    let (mut next, mut verdicts) = (Vec::new(), Vec::new());
    while verdicts.len() < states.len() {
        let (state, row) = (verdicts.len(), next.len());
        next.resize(row + letters.len(), state as u16);
        if state == matched || state == unsure {
            verdicts.push(if state == matched { Verdict::Match } else { Verdict::Unsure });
            continue;
        }
        verdicts.push(stepper.prepare(&nfa, states.get(state), Side::Edge));
        for side in if words { &Side::ALL[1..] } else { &[Side::Other] } {
            let mut verdict = None;
            for (class, &letter) in letters.iter().enumerate().filter(|it| it.1.side == *side) {
                let prepare = || stepper.prepare(&nfa, states.get(state), *side);
                next[row + class] = match *verdict.get_or_insert_with(prepare) {
                    Verdict::Match => matched,
                    Verdict::Unsure => unsure,
                    Verdict::Miss => states.number(stepper.read(&nfa, &tree.sets, letter)),
                } as u16;
            }
        }
        // Only half of the most states are allowed, since ignoring a final CR may double them.
        if stepper.work + 4 * next.len() > max_work || states.len() > LineAutomaton::MAX_STATES / 2
        {
            return None;
        }
    }

    // No line holds the terminator, so it may as well behave as some other byte.
    let classes = alphabet.low.map(|letter| letter as u8);
    for row in next.chunks_mut(letters.len()) {
        row[usize::from(classes[usize::from(terminator)])] = row[usize::from(classes[1])];
    }
    Some(LineAutomaton { classes, stride: letters.len(), next, verdicts })
}

impl LineAutomaton {
    /// The same automaton, but blind to a CR at the end of a line. Each state gets a twin for when a
    /// CR has just been seen, and that CR is read only once another byte follows it.
    fn ignoring_final_cr(&self) -> Self {
        let twin = self.states() as u16;
        // CR needs a class to itself.
        let cr = usize::from(self.classes[usize::from(b'\r')]);
        let shared = self.classes.iter().filter(|&&class| usize::from(class) == cr).count() > 1;
        let (stride, cr) = if shared { (self.stride + 1, self.stride) } else { (self.stride, cr) };
        let mut classes = self.classes;
        classes[usize::from(b'\r')] = cr as u8;

        let mut next = Vec::with_capacity(2 * self.states() * stride);
        for state in (0..twin).chain((0..twin).map(|state| self.step(state, b'\r'))) {
            let row = next.len();
            next.extend_from_slice(&self.next[usize::from(state) * self.stride..][..self.stride]);
            next.resize(row + stride, 0);
            next[row + cr] = twin + state;
        }
        Self { classes, stride, next, verdicts: self.verdicts.repeat(2) }
    }
}
