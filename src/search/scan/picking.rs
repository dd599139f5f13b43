//! Picking the values of a key out of codewords, with nothing else decoded.
//!
//! What a phrase does to a [`Picker`] in some state is its *effect*: the next state, and a short list
//! of steps that build values. The effect of a rule follows from those of its parts, and each is
//! worked out once, when it is first met.

use crate::archive::Body;
use crate::bits::Symbol;
use crate::codec::{Unpacked, with_symbols};
use crate::dictionary::{BAND, Dictionary};
use crate::error::Corruption;
use crate::fields::{self, Column, MAX_COLUMNS, Reader, ones};
use crate::keys::{Pick, Picker};
use crate::pattern::Verdict;
use crate::search::batch::PickedValues;
use crate::search::plan::Plan;

/// With more steps than this, the effects are dropped.
const MAX_STEPS: usize = 2 << 20;
/// The state for the rest of a line whose fields would lead the picker different ways.
const LOST: u16 = u16::MAX;

#[derive(Clone, Copy)]
enum Step {
    /// A value begins, and any that has not ended is dropped.
    Start,
    /// These bytes of the pool are more of it.
    Text(u32, u32),
    /// So are some bytes of a field, which comes after so many of its column in the phrase.
    Field {
        column: u8,
        from: u8,
        len: u8,
        ordinal: u16,
    },
    End,
    /// A start, a text and an end in one.
    Whole(u32, u32),
    /// So many lines end.
    Lines(u32),
    /// The values of this line have to be read from its text.
    Unsure,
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

/// One thread's effects for one picker and dictionary.
#[derive(Default)]
pub(super) struct Effects {
    /// The serials of the picker and the dictionary.
    owner: Option<(u64, u64)>,
    /// For each phrase, the index of one of its effects, or 0.
    firsts: Vec<u32>,
    effects: Vec<Effect>,
    steps: Vec<Step>,
    pool: Vec<u8>,
}

impl Effects {
    #[inline(always)]
    fn find(&self, id: u32, state: u16) -> Option<Effect> {
        let mut index = self.firsts[id as usize];
        while index != 0 {
            let effect = self.effects[index as usize];
            if effect.from == state {
                return Some(effect);
            }
            index = effect.other;
        }
        None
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
        let mut pending = vec![(id, state)];
        while let Some(&(id, from)) = pending.last() {
            let start = self.steps.len();
            let (to, steps) = match dictionary.parts(id) {
                None => (self.learn_byte(dictionary, picker, id as u8, from), None),
                Some([left_id, right_id]) => {
                    let Some(left) = self.find(left_id, from) else {
                        pending.push((left_id, from));
                        continue;
                    };
                    let Some(right) = self.find(right_id, left.to) else {
                        pending.push((right_id, left.to));
                        continue;
                    };
                    (right.to, self.join(dictionary, left_id, left, right))
                }
            };
            if self.steps.len() + self.pool.len() / 8 > MAX_STEPS {
                self.owner = None;
                return None;
            }
            let steps = steps.unwrap_or([start as u32, self.steps.len() as u32]);
            let other = std::mem::replace(&mut self.firsts[id as usize], self.effects.len() as u32);
            self.effects.push(Effect { from, to, steps, other });
            pending.pop();
        }
        self.effects.last().copied()
    }

    /// Appends the steps of `left` and then of `right`, unless they are those of one that it returns.
    fn join(
        &mut self,
        dictionary: &Dictionary,
        left_id: u32,
        left: Effect,
        right: Effect,
    ) -> Option<[u32; 2]> {
        let range = |effect: Effect| effect.steps[0] as usize..effect.steps[1] as usize;
        let has_field =
            self.steps[range(right)].iter().any(|step| matches!(step, Step::Field { .. }));
        if range(right).is_empty() || (range(left).is_empty() && !has_field) {
            return Some(if range(right).is_empty() { left.steps } else { right.steps });
        }
        let start = self.steps.len();
        self.steps.extend_from_within(range(left));
        for at in range(right) {
            let mut step = self.steps[at];
            if let Step::Field { column, ordinal, .. } = &mut step {
                let column = usize::from(*column);
                *ordinal += dictionary.census(column / BAND)[left_id as usize][column % BAND];
            }
            self.push(start, step);
        }
        None
    }

    /// Adds `step` to the list that begins at `start`, in one with those before it where it can be.
    fn push(&mut self, start: usize, step: Step) {
        let (replaced, step) = match (&self.steps[start..], step) {
            (&[.., Step::Start, Step::Text(from, to)], Step::End) => (2, Step::Whole(from, to)),
            (&[.., Step::Lines(earlier)], Step::Lines(later)) => (1, Step::Lines(earlier + later)),
            ([.., Step::Start], Step::Start | Step::Whole(..)) => (1, step),
            (&[.., Step::Text(first, end)], Step::Text(from, to)) => {
                let at = self.pool.len() as u32;
                self.pool.extend_from_within(first as usize..end as usize);
                self.pool.extend_from_within(from as usize..to as usize);
                (1, Step::Text(at, self.pool.len() as u32))
            }
            _ => (0, step),
        };
        self.steps.truncate(self.steps.len() - replaced);
        self.steps.push(step);
    }

    /// Appends the steps for one byte of a skeleton, and returns the next state.
    fn learn_byte(&mut self, dictionary: &Dictionary, picker: &Picker, byte: u8, from: u16) -> u16 {
        let layout = dictionary.layout();
        if byte == b'\n' {
            match if from == LOST { Verdict::Unsure } else { picker.automaton.verdict(from) } {
                Verdict::Match => self.steps.push(Step::End),
                Verdict::Unsure => self.steps.push(Step::Unsure),
                Verdict::Miss => {}
            }
            // A line may start with its value.
            self.steps.extend([Step::Lines(1), Step::Start]);
            return 0;
        } else if from == LOST {
            return LOST;
        } else if let Some((layout, index)) = layout.and_then(|it| Some((it, it.find(byte)?))) {
            return self.learn_field(picker, index as u8, &layout.columns()[index], from);
        }
        let to = picker.automaton.step(from, byte);
        let at = self.pool.len() as u32;
        self.pool.push(byte);
        self.take(picker.picks[usize::from(to)], Step::Text(at, at + 1));
        to
    }

    fn take(&mut self, Pick { ends, starts, takes }: Pick, text: Step) {
        let steps = [(ends, Step::End), (starts, Step::Start), (takes, text)];
        self.steps.extend(steps.into_iter().filter_map(|(is_due, step)| is_due.then_some(step)));
    }

    /// As [`Self::learn_byte`], for the stand-in of the `column` with this `index`.
    fn learn_field(&mut self, picker: &Picker, index: u8, column: &Column, from: u16) -> u16 {
        let (start, shape) = (self.steps.len(), &column.shape);
        let mut states = vec![from];
        for at in 0..shape.len() {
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
            match self.steps[start..].last_mut() {
                Some(Step::Field { from, len, .. })
                    if pick == Pick { takes: true, ..Pick::default() }
                        && usize::from(*from + *len) == at =>
                {
                    *len += 1;
                }
                _ => self
                    .take(pick, Step::Field { column: index, from: at as u8, len: 1, ordinal: 0 }),
            }
        }
        if let [only] = states[..] { only } else { LOST }
    }
}

/// The place in the picked text for some bytes of a field.
struct Gap {
    at: u32,
    column: u8,
    from: u8,
    len: u8,
    /// The field's among those of its column in the piece.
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
            let owner = Some((picker.serial, dictionary.serial));
            if effects.owner != owner {
                let unused = Effect { from: 0, to: 0, steps: [0; 2], other: 0 };
                *effects = Effects {
                    owner,
                    firsts: vec![0; dictionary.len()],
                    effects: vec![unused],
                    ..Effects::default()
                };
            }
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
    let PickedValues { mut text, mut ends } = PickedValues::default();
    let mut gaps: Vec<Gap> = Vec::new();
    // For each column, so many codewords have been counted, and so many fields found in them.
    let mut counted = [(0, 0); MAX_COLUMNS];
    let mut state = 0;
    let mut line = 0_u32;
    // Where the last whole value ends.
    let mut kept = 0;
    let mut room = len;
    for (index, symbol) in symbols.iter().enumerate() {
        let id = symbol.index() as u32;
        let effect = match effects.find(id, state) {
            Some(effect) => effect,
            None => effects.learn(dictionary, picker, id, state)?,
        };
        state = effect.to;
        let steps = &effects.steps[effect.steps[0] as usize..effect.steps[1] as usize];
        if !steps.is_empty() {
            room = room.checked_sub(dictionary.extents()[id as usize].len.into())?;
        }
        for &step in steps {
            if matches!(step, Step::Start | Step::Whole(..)) && text.len() > kept {
                text.truncate(kept);
                while gaps.pop_if(|gap| gap.at as usize >= kept).is_some() {}
            }
            match step {
                Step::Text(from, to) | Step::Whole(from, to) => {
                    text.extend_from_slice(&effects.pool[from as usize..to as usize]);
                }
                Step::Field { column, from, len, ordinal } => {
                    let (band, lane) = (usize::from(column) / BAND, usize::from(column) % BAND);
                    let (census, (done, fields)) =
                        (dictionary.census(band), &mut counted[usize::from(column)]);
                    let passed = symbols[std::mem::replace(done, index)..index].iter();
                    *fields = passed.fold(*fields, |sum: u32, it| {
                        sum.wrapping_add(census[it.index()][lane].into())
                    });
                    gaps.push(Gap {
                        at: text.len() as u32,
                        column,
                        from,
                        len,
                        ordinal: fields.wrapping_add(ordinal.into()),
                    });
                    text.resize(text.len() + usize::from(len), 0);
                }
                Step::Lines(count) => line += count,
                Step::Unsure => unsure.push(line),
                Step::Start | Step::End => {}
            }
            if matches!(step, Step::End | Step::Whole(..)) {
                kept = text.len();
                ends.push((line, kept as u32));
            }
        }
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
