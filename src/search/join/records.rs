//! Gathering the records that span pieces, and numbering all that are handed on.

use std::time::SystemTime;

use crate::error::Result;
use crate::search::batch::{Batch, FoundLine, Setting};
use crate::search::notice::Notice;
use crate::search::plan::Plan;
use crate::search::scan::{Edge, Spell};

/// No more text than this is held of a record that has yet to be decided.
const MAX_HELD_LEN: usize = 64 << 20;

/// Some lines of the record under way.
enum Held<'a> {
    Listed(Batch),
    Unspelled(Setting, Spell<'a>),
}

/// The record under way.
struct Open<'a> {
    number: u64,
    /// The set of parts that have found one of its lines.
    finders: u64,
    /// Whether its first line is in the range of times, and that line's time.
    is_in_range: bool,
    time: Option<SystemTime>,
    held: Vec<Held<'a>>,
    held_len: usize,
    /// Whether its first lines have been handed on, since no later one could unselect it.
    has_begun: bool,
}

/// The records of one member.
pub(super) struct Records<'a> {
    plan: &'a Plan,
    open: Option<Open<'a>>,
    /// How many records have been numbered.
    count: u64,
    /// Whether a line has started a record or may have, if there has been a line.
    has_start: Option<bool>,
    /// What is to be handed on, in order.
    pub ready: Vec<Batch>,
    pub notice: Option<Notice>,
}

impl<'a> Records<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self { plan, open: None, count: 0, has_start: None, ready: Vec::new(), notice: None }
    }

    /// Whether more lines may come of the record with this `number`.
    pub fn is_in(&self, number: u64) -> bool {
        self.open.as_ref().is_some_and(|open| open.number == number)
    }

    /// Notes that text was passed over, in which records may have started.
    pub fn trust(&mut self) {
        self.has_start = Some(true);
    }

    /// Whether there have been lines, and none has started a record. It says so only once.
    pub fn take_doubt(&mut self) -> bool {
        self.has_start.as_mut().is_some_and(|has_start| !std::mem::replace(has_start, true))
    }

    /// Takes the lines of a piece. The records of its `lead` and `trail` are still undecided, so in
    /// their lines `selected` means only that the line is in the range of times.
    pub fn take(&mut self, mut batch: Batch, [lead, trail]: [Option<Edge<'a>>; 2]) -> Result<()> {
        let len = batch.lines.len();
        let [lead_len, trail_len] =
            [&lead, &trail].map(|edge| edge.as_ref().map_or(0, |it| it.listed));
        let setting = batch.setting.clone();
        let mut cut = |range: std::ops::Range<usize>| match range.len() {
            0 => Batch { setting: setting.clone(), ..Batch::default() },
            // One line may be too long to copy.
            all if all == len => std::mem::take(&mut batch),
            _ if self.plan.options.lines => batch.copy(range),
            // Lines that are only counted have no text.
            _ => Batch { lines: batch.lines[range].into(), ..Batch::default() },
        };
        let lead = lead.map(|edge| (edge, cut(0..lead_len)));
        let trail = trail.map(|edge| (edge, cut(len - trail_len..len)));
        if let Some((edge, lines)) = lead {
            self.has_start.get_or_insert(false);
            self.add(edge, lines)?;
        }
        if let Some((edge, lines)) = trail {
            self.has_start = Some(true);
            self.end_open()?;
            if lead_len + trail_len < len {
                batch.remove(len - trail_len..len);
                batch.remove(0..lead_len);
                self.number(batch);
            }
            self.add(edge, lines)?;
        }
        Ok(())
    }

    /// Hands on a `batch` of whole records, each of which goes by its first line.
    fn number(&mut self, mut batch: Batch) {
        batch.setting.first_record = Some(self.count);
        let mut first = 0;
        let mut record = 0;
        for at in 0..batch.lines.len() {
            if !batch.lines[at].continues {
                first = at;
                record += 1;
            }
            batch.lines[at].record = record;
            batch.lines[at].selected = batch.lines[first].selected;
            if !batch.times.is_empty() {
                batch.times[at] = batch.times[first];
            }
        }
        self.count += u64::from(record);
        self.ready.push(batch);
    }

    /// Adds an `edge` with these `lines` to the record under way, or begins one with it.
    fn add(&mut self, edge: Edge<'a>, lines: Batch) -> Result<()> {
        let plan = self.plan;
        let open = self.open.get_or_insert_with(|| {
            self.count += 1;
            Open {
                number: self.count,
                finders: 0,
                is_in_range: lines.lines.first().is_none_or(|first| first.selected),
                time: lines.times.first().copied().flatten(),
                held: Vec::new(),
                held_len: 0,
                has_begun: false,
            }
        });
        open.finders |= edge.finders;
        let required = plan.selector.required();
        let is_lost = !open.is_in_range || open.finders & !required != 0;
        if !plan.options.lines || (is_lost && !plan.has_context()) {
            open.held.clear();
        } else {
            open.held_len += size_of::<Held>() + lines.weight();
            open.held.push(match edge.spell {
                Some(spell) => Held::Unspelled(lines.setting, spell),
                None => Held::Listed(lines),
            });
        }
        // A tally takes each record in one batch.
        let is_sure = !is_lost && open.finders == required && !plan.selector.has_negation();
        if is_sure && plan.tallying().is_none() {
            return open.hand_on(plan, true, &mut self.ready);
        }
        if open.held_len > MAX_HELD_LEN {
            self.notice = Some(Notice::RecordTooLong);
            self.end_open()?;
        }
        Ok(())
    }

    /// Decides the record under way, if there is one.
    pub fn end_open(&mut self) -> Result<()> {
        let Some(mut open) = self.open.take() else { return Ok(()) };
        let is_selected = open.is_in_range && open.finders == self.plan.selector.required();
        match is_selected || self.plan.has_context() {
            true => open.hand_on(self.plan, is_selected, &mut self.ready),
            false => Ok(()),
        }
    }
}

impl Open<'_> {
    /// Moves the lines that are held to those that are `ready`.
    fn hand_on(&mut self, plan: &Plan, selected: bool, ready: &mut Vec<Batch>) -> Result<()> {
        if !plan.options.lines && !std::mem::replace(&mut self.has_begun, true) {
            ready.push(Batch {
                lines: vec![FoundLine { selected, ..FoundLine::default() }],
                ..Batch::default()
            });
        }
        self.held_len = 0;
        let first = ready.len();
        for held in self.held.drain(..) {
            let mut batch = match held {
                Held::Listed(batch) => batch,
                Held::Unspelled(setting, spell) => Batch { setting, ..spell()? },
            };
            for line in &mut batch.lines {
                line.selected = selected;
                line.continues = std::mem::replace(&mut self.has_begun, true);
                line.record = 0;
            }
            batch.times.fill(self.time);
            batch.setting.first_record = Some(self.number);
            match ready.get_mut(first) {
                Some(whole) if plan.tallying().is_some() => whole.append(&batch),
                _ => ready.push(batch),
            }
        }
        Ok(())
    }
}
