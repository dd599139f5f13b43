//! Picking the values of a key out of codewords, with nothing else decoded.
//!
//! What a phrase does to a [`Picker`] in some state is its *effect*: the next state, and a short
//! list of steps that build values. The effect of a rule follows from those of its parts, and each
//! is worked out once, when it is first met.

use std::ops::Range;

use crate::archive::Body;
use crate::bits::Symbol;
use crate::codec::{Unpacked, with_symbols};
use crate::dictionary::Dictionary;
use crate::error::Corruption;
use crate::fields::{self, Column, MAX_COLUMNS, Reader, ones};
use crate::kernel::prefetch;
use crate::keys::{Pick, Picker};
use crate::pattern::Verdict;
use crate::search::batch::PickedValues;
use crate::search::plan::Plan;

/// With more steps than this, the effects are dropped.
const MAX_STEPS: usize = 4 << 20;
/// The state for the rest of a line whose fields would lead the picker different ways.
const LOST: u16 = u16::MAX;

/// A codeword's steps are prefetched this many codewords ahead, and its effect twice as far.
const AHEAD: usize = 6;
/// Short texts are copied this many bytes at a time, so the pool has as many to spare at its end.
const STRIDE: usize = 32;

#[derive(Clone, Copy)]
enum Step {
    /// The value under way is dropped.
    Drop,
    /// Adds `len` bytes of the pool to the value. If `ends` is set, the value is then complete, and
    /// belongs to that line of the phrase.
    Text { start: u32, len: u16, ends: Option<u16> },
    /// Adds `len` bytes of a field to the value. `ordinal` counts the earlier fields of its column
    /// in the phrase.
    Field { column: u8, from: u8, len: u8, ordinal: u16 },
    /// The values of this line of the phrase have to be read from its text.
    Unsure(u16),
}

impl Step {
    const END: Self = Self::Text { start: 0, len: 0, ends: Some(0) };
}

#[derive(Clone, Copy)]
struct Effect {
    from: u16,
    to: u16,
    /// Where its steps start and end.
    steps: [u32; 2],
    /// The index of the phrase's effect from another state, or 0.
    other: u32,
}

impl Effect {
    const UNKNOWN: Self = Self { from: LOST - 1, to: 0, steps: [0; 2], other: 0 };

    fn steps(&self) -> Range<usize> {
        self.steps[0] as usize..self.steps[1] as usize
    }
}

/// One thread's effects for one picker and dictionary.
#[derive(Default)]
pub(super) struct Effects {
    /// The serials of the picker and the dictionary.
    owner: Option<(u64, u64)>,
    /// The first effect of each phrase is at the phrase's id, so that it can be prefetched before
    /// the state is known. Effects from other states come after all those, chained by `other`.
    effects: Vec<Effect>,
    steps: Vec<Step>,
    pool: Vec<u8>,
    pending: Vec<(u32, u16)>,
}

impl Effects {
    /// Forgets what it has learnt, unless that was of this `picker` and `dictionary`.
    fn prepare(&mut self, picker: &Picker, dictionary: &Dictionary) {
        let owner = Some((picker.serial, dictionary.serial));
        if std::mem::replace(&mut self.owner, owner) != owner {
            self.effects.clear();
            self.effects.resize(dictionary.len(), Effect::UNKNOWN);
            self.steps.clear();
            self.pool.clear();
            self.pool.extend((0..=u8::MAX).chain([0; STRIDE]));
        }
    }

    #[inline(always)]
    fn find(&self, id: u32, state: u16) -> Option<Effect> {
        let mut effect = self.effects[id as usize];
        while effect.from != state {
            effect = self.effects[Some(effect.other as usize).filter(|&other| other != 0)?];
        }
        Some(effect)
    }

    /// Works out the effect of phrase `id` from `state`. `None` if there is no room for it.
    #[inline(never)]
    fn learn(
        &mut self,
        dictionary: &Dictionary,
        picker: &Picker,
        id: u32,
        state: u16,
    ) -> Option<Effect> {
        self.pending.clear();
        self.pending.push((id, state));
        while let Some(&(id, from)) = self.pending.last() {
            let start = self.steps.len();
            let (to, steps) = match dictionary.parts(id) {
                None => (self.learn_byte(dictionary, picker, id as u8, from), None),
                Some([left_id, right_id]) => {
                    let Some(left) = self.find(left_id, from) else {
                        self.pending.push((left_id, from));
                        continue;
                    };
                    let Some(right) = self.find(right_id, left.to) else {
                        self.pending.push((right_id, left.to));
                        continue;
                    };
                    (right.to, self.join(dictionary, left_id, left, right))
                }
            };
            if self.effects.len() + self.steps.len() + self.pool.len() / 8 > MAX_STEPS {
                self.owner = None;
                return None;
            }
            let steps = steps.unwrap_or([start as u32, self.steps.len() as u32]);
            let mut effect = Effect { from, to, steps, other: 0 };
            let next = self.effects.len() as u32;
            match &mut self.effects[id as usize] {
                first if first.from == Effect::UNKNOWN.from => *first = effect,
                first => {
                    effect.other = std::mem::replace(&mut first.other, next);
                    self.effects.push(effect);
                }
            }
            self.pending.pop();
        }
        self.find(id, state)
    }

    /// Appends the steps of `left` and then of `right`, and returns `None`. If the steps of one of
    /// them serve unchanged for both, it returns their range instead.
    fn join(
        &mut self,
        dictionary: &Dictionary,
        left_id: u32,
        left: Effect,
        right: Effect,
    ) -> Option<[u32; 2]> {
        if right.steps().is_empty() {
            return Some(left.steps);
        }
        let lines = dictionary.extents()[left_id as usize].newlines;
        let is_field = |step: &Step| matches!(step, Step::Field { .. });
        if left.steps().is_empty() && lines == 0 && !self.steps[right.steps()].iter().any(is_field)
        {
            return Some(right.steps);
        }
        let start = self.steps.len();
        self.steps.extend_from_within(left.steps());
        for at in right.steps() {
            let mut step = self.steps[at];
            match &mut step {
                Step::Field { column, ordinal, .. } => {
                    *ordinal += dictionary.fields_of(usize::from(*column))[left_id as usize];
                }
                Step::Text { ends: Some(line), .. } | Step::Unsure(line) => *line += lines,
                _ => {}
            }
            self.push(start, step);
        }
        None
    }

    /// Adds `step` to the list that begins at `first`, merging it into an unfinished text before
    /// it.
    fn push(&mut self, first: usize, step: Step) {
        let (
            Some(Step::Text { start, len, ends: open @ None }),
            Step::Text { start: next, len: more, ends },
        ) = (self.steps[first..].last_mut(), step)
        else {
            return self.steps.push(step);
        };
        if more > 0 {
            self.pool.truncate(self.pool.len() - STRIDE);
            let joined = self.pool.len() as u32;
            self.pool.extend_from_within(*start as usize..*start as usize + usize::from(*len));
            self.pool.extend_from_within(next as usize..next as usize + usize::from(more));
            self.pool.extend([0; STRIDE]);
            (*start, *len) = (joined, *len + more);
        }
        *open = ends;
    }

    /// Appends the steps for one byte of a skeleton, and returns the next state.
    fn learn_byte(&mut self, dictionary: &Dictionary, picker: &Picker, byte: u8, from: u16) -> u16 {
        let layout = dictionary.layout();
        if byte == b'\n' {
            match if from == LOST { Verdict::Unsure } else { picker.automaton.verdict(from) } {
                Verdict::Match => self.steps.push(Step::END),
                Verdict::Unsure => self.steps.extend([Step::Unsure(0), Step::Drop]),
                Verdict::Miss if picker.may_hold[usize::from(from)] => self.steps.push(Step::Drop),
                Verdict::Miss => {}
            }
            return 0;
        } else if from == LOST {
            return LOST;
        } else if let Some((layout, index)) = layout.and_then(|it| Some((it, it.find(byte)?))) {
            return self.learn_field(picker, index as u8, &layout.columns()[index], from);
        }
        let to = picker.automaton.step(from, byte);
        let text = Step::Text { start: byte.into(), len: 1, ends: None };
        self.take(picker.picks[usize::from(to)], picker.may_hold[usize::from(from)], text);
        picker.alike[usize::from(to)]
    }

    fn take(&mut self, Pick { ends, starts, takes }: Pick, may_hold: bool, text: Step) {
        let steps = [(ends, Step::END), (starts && may_hold && !ends, Step::Drop), (takes, text)];
        self.steps.extend(steps.into_iter().filter_map(|(is_due, step)| is_due.then_some(step)));
    }

    /// As [`Self::learn_byte`], for the stand-in of the `column` with this `index`.
    fn learn_field(&mut self, picker: &Picker, index: u8, column: &Column, from: u16) -> u16 {
        let (start, shape) = (self.steps.len(), &column.shape);
        let mut states = vec![from];
        for at in 0..shape.len() {
            let may_hold = states.iter().any(|&state| picker.may_hold[usize::from(state)]);
            let targets = |&state: &u16| {
                shape.choices(at).iter().map(move |&byte| picker.automaton.step(state, byte))
            };
            states = states.iter().flat_map(targets).collect();
            states.sort_unstable();
            states.dedup();
            let pick = picker.picks[usize::from(states[0])];
            if states.iter().any(|&state| picker.picks[usize::from(state)] != pick) {
                return LOST;
            }
            let byte = Step::Field { column: index, from: at as u8, len: 1, ordinal: 0 };
            match self.steps[start..].last_mut() {
                Some(Step::Field { from, len, .. })
                    if pick == Pick { takes: true, ..Pick::default() }
                        && usize::from(*from + *len) == at =>
                {
                    *len += 1;
                }
                _ => self.take(pick, may_hold, byte),
            }
        }
        if let [only] = states[..] { picker.alike[usize::from(only)] } else { LOST }
    }
}

/// The place in the picked text for some bytes of a field.
struct Gap {
    at: u32,
    column: u8,
    from: u8,
    len: u8,
    /// The field's ordinal among those of its column in the piece.
    ordinal: u32,
}

/// A piece, and the buffers for reading it.
pub(super) struct Piece<'a> {
    pub plan: &'a Plan,
    /// The length of its text.
    pub len: usize,
    pub body: Body<'a>,
    pub unpacked: &'a mut Unpacked,
    pub fields: &'a mut fields::Scratch,
}

impl Piece<'_> {
    /// The values that each of the `pickers` finds, with the ordinals of the lines that one is
    /// `unsure` of. `None` if the piece does not suit them.
    pub fn values(
        self,
        pickers: &[Picker],
        effects: &mut [Effects],
        unsure: &mut Vec<u32>,
    ) -> Result<Option<Vec<PickedValues>>, Corruption> {
        let len = self.len;
        let (codebook, codewords, mut reader) = match self.body {
            Body::Phrases(codebook, codewords) => (codebook, codewords, None),
            Body::Skeleton(codebook, codewords, layout, columns) => (
                codebook,
                codewords,
                Some(Reader::open(layout, columns, len, self.plan.options.kernel, self.fields)?),
            ),
            _ => return Ok(None),
        };
        let dictionary = &codebook.dictionary;
        let symbols = codebook.symbols(codewords, len, self.unpacked)?;
        let mut all = Vec::new();
        for (picker, effects) in pickers.iter().zip(effects) {
            effects.prepare(picker, dictionary);
            let picked = with_symbols!(symbols, symbols => pick(dictionary, picker, effects, symbols, len, unsure));
            let Some((mut values, gaps)) = picked else { return Ok(None) };
            if let Some(reader) = &mut reader {
                fill(reader, &gaps, &mut values.text)?;
            }
            all.push(values);
        }
        Ok(Some(all))
    }
}

/// Runs `picker` over the `symbols` of a piece of `len` bytes. `None` if it has no room to.
fn pick<S: Symbol>(
    dictionary: &Dictionary,
    picker: &Picker,
    effects: &mut Effects,
    symbols: &[S],
    len: usize,
    unsure: &mut Vec<u32>,
) -> Option<(PickedValues, Vec<Gap>)> {
    let (mut text, mut ends) = (Vec::new(), Vec::with_capacity(symbols.len()));
    let mut gaps: Vec<Gap> = Vec::new();
    // For each column: how many codewords have been counted, and how many fields they hold.
    let mut counted = [(0, 0); MAX_COLUMNS];
    let mut state = 0;
    let mut line = 0_u32;
    // Where the last whole value ends.
    let mut kept = 0;
    let mut room = len;
    for (index, symbol) in symbols.iter().enumerate() {
        if let Some(later) = symbols.get(index + 2 * AHEAD) {
            prefetch(&effects.effects, later.index() as u32);
            let sooner = effects.effects[symbols[index + AHEAD].index()];
            prefetch(&effects.steps, sooner.steps[0]);
        }
        let id = symbol.index() as u32;
        let effect = match effects.find(id, state) {
            Some(effect) => effect,
            None => effects.learn(dictionary, picker, id, state)?,
        };
        state = effect.to;
        let extent = dictionary.extents()[id as usize];
        room = room.checked_sub(extent.len.into())?;
        for &step in &effects.steps[effect.steps()] {
            match step {
                Step::Text { start, len, ends: last_line } => {
                    let (source, len) = (&effects.pool[start as usize..], usize::from(len));
                    let end = text.len() + len;
                    match len <= STRIDE {
                        true => text.extend_from_slice(&source[..STRIDE]),
                        false => text.extend_from_slice(&source[..len]),
                    }
                    text.truncate(end);
                    if let Some(own) = last_line {
                        kept = end;
                        ends.push((line + u32::from(own), end as u32));
                    }
                }
                Step::Field { column, from, len, ordinal } => {
                    let census = dictionary.fields_of(column.into());
                    let (done, fields) = &mut counted[usize::from(column)];
                    let passed = symbols[std::mem::replace(done, index)..index].iter();
                    *fields = passed
                        .fold(*fields, |sum: u32, it| sum.wrapping_add(census[it.index()].into()));
                    let ordinal = fields.wrapping_add(ordinal.into());
                    gaps.push(Gap { at: text.len() as u32, column, from, len, ordinal });
                    text.resize(text.len() + usize::from(len), 0);
                }
                Step::Drop => {
                    text.truncate(kept);
                    while gaps.pop_if(|gap| gap.at as usize >= kept).is_some() {}
                }
                Step::Unsure(own) => unsure.push(line + u32::from(own)),
            }
        }
        line += u32::from(extent.newlines);
    }
    Some((PickedValues { text, ends }, gaps))
}

/// Fills the `gaps` in `text` from the columns.
fn fill(reader: &mut Reader, gaps: &[Gap], text: &mut [u8]) -> Result<(), Corruption> {
    let mut fields = Vec::new();
    for index in ones(gaps.iter().fold(0, |columns, gap| columns | 1 << gap.column)) {
        let own = || gaps.iter().filter(|gap| usize::from(gap.column) == index);
        reader.spell_some(index, own().map(|gap| gap.ordinal), &mut fields)?;
        for (gap, field) in
            own().zip(fields.chunks_exact(reader.layout().columns()[index].shape.len()))
        {
            let len = usize::from(gap.len);
            text[gap.at as usize..][..len].copy_from_slice(&field[gap.from.into()..][..len]);
        }
    }
    Ok(())
}
