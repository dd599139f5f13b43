//! Some lines of one member with their text, as they pass from stage to stage.

use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use super::line::Line;
use crate::archive::Position;
use crate::keys::Dialect;

/// One line of a [`Batch`].
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct FoundLine {
    /// How many lines end before it in its piece, if numbers are wanted.
    pub ordinal: u32,
    /// Byte offset of the line in its piece. Only a lower bound, unless offsets were asked for or
    /// the piece holds a NUL.
    pub offset: u32,
    /// Where it starts in [`Batch::text`].
    pub start: u32,
    pub len: usize,
    /// The index just after its matches in [`Batch::spans`].
    pub spans_end: u32,
    pub selected: bool,
    /// Whether it goes on with the record of the line before.
    pub continues: bool,
    /// Added to the batch's `first_record`, this gives the number of the line's record.
    pub record: u32,
}

impl FoundLine {
    /// Whether it adds one to the count of what is selected.
    #[inline(always)]
    pub fn is_counted(&self) -> bool {
        self.selected && !self.continues
    }

    #[inline(always)]
    pub fn range(&self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len
    }
}

/// Where the lines of a batch are from, and what else holds for all of them.
#[derive(Clone, Debug, Default)]
pub(super) struct Setting {
    pub member: Option<Arc<[u8]>>,
    /// Where their piece starts in the member.
    pub start: Position,
    pub has_numbers: bool,
    pub has_offsets: bool,
    /// Whether the batch is a member's last line, which has no terminator.
    pub is_unterminated: bool,
    /// How many bytes at the start of each line the patterns look past: a byte-order mark.
    pub skipped: u8,
    /// If records are selected, the base to which each line's `record` is added to number it.
    pub first_record: Option<u64>,
    /// How the lines hold keys, if the search asks for any.
    pub dialect: Dialect,
}

/// What a tally needs of some selected lines of a piece, which are not decoded.
#[derive(Debug, Default)]
pub(super) struct Picked {
    /// Their ordinals, in order.
    pub ordinals: Vec<u32>,
    /// In a histogram, the runs of lines that lie in one span of time: for each, the ordinal of the
    /// line after it and a time in that span.
    pub times: Vec<(u32, i64)>,
    /// For each key that is counted, its values in all the lines of the piece.
    pub keys: Vec<PickedValues>,
}

#[derive(Debug, Default)]
pub(super) struct PickedValues {
    pub text: Vec<u8>,
    /// For each value, the ordinal of its line and where it ends in the text.
    pub ends: Vec<(u32, u32)>,
}

/// Lines of one piece, in order, or one line that spanned pieces.
#[derive(Debug, Default)]
pub(super) struct Batch {
    pub setting: Setting,
    pub lines: Vec<FoundLine>,
    /// It may hold other text between the lines.
    pub text: Vec<u8>,
    /// The time of each line; empty unless they are wanted.
    pub times: Vec<Option<SystemTime>>,
    /// The matches of all the lines. They are found once it is settled which lines are handed out.
    pub spans: Vec<Range<usize>>,
    /// In a tally, selected lines that were not decoded, and so are not in `lines`.
    pub picked: Option<Box<Picked>>,
    /// In a tally of a record that has a header in it, the index of each line that is in another
    /// dialect than the line before.
    pub changes: Vec<(usize, Dialect)>,
}

impl Batch {
    /// The number of line `at` in its member.
    #[inline(always)]
    pub fn number(&self, at: usize) -> u64 {
        self.setting.start.lines + u64::from(self.lines[at].ordinal) + 1
    }

    /// The number by which context is counted: that of line `at`, or of its record.
    #[inline(always)]
    pub fn unit(&self, at: usize) -> u64 {
        match self.setting.first_record {
            Some(first) => first + u64::from(self.lines[at].record),
            None => self.number(at),
        }
    }

    /// Where line `at` ends in its member, its terminator included.
    pub fn end(&self, at: usize) -> u64 {
        let FoundLine { offset, len, .. } = self.lines[at];
        let Setting { start, is_unterminated, .. } = self.setting;
        start.bytes + u64::from(offset) + len as u64 + u64::from(!is_unterminated)
    }

    #[inline(always)]
    pub fn line(&self, at: usize) -> Line<'_> {
        let (found, setting) = (&self.lines[at], &self.setting);
        let spans = match self.spans.is_empty() {
            true => 0..0,
            false => {
                let start = at.checked_sub(1).map_or(0, |before| self.lines[before].spans_end);
                start as usize..found.spans_end as usize
            }
        };
        Line {
            member: setting.member.as_deref(),
            number: if setting.has_numbers { self.number(at) } else { 0 },
            offset: if setting.has_offsets {
                setting.start.bytes + u64::from(found.offset)
            } else {
                0
            },
            text: &self.text[found.range()],
            terminated: !setting.is_unterminated,
            selected: found.selected,
            continues: found.continues,
            spans: &self.spans[spans],
            time: self.times.get(at).copied().flatten(),
        }
    }

    /// How many lines are selected, or how many records that start here.
    pub fn selected(&self) -> u64 {
        self.lines.iter().filter(|line| line.is_counted()).count() as u64
    }

    /// Puts line `from` in the place of line `to`.
    #[inline(always)]
    pub fn move_line(&mut self, from: usize, to: usize) {
        self.lines[to] = self.lines[from];
        if !self.times.is_empty() {
            self.times[to] = self.times[from];
        }
    }

    /// Drops the lines in `range`.
    pub fn remove(&mut self, range: Range<usize>) {
        if !self.times.is_empty() {
            self.times.drain(range.clone());
        }
        self.lines.drain(range);
    }

    /// A batch of the lines in `range` that takes no more memory than it needs.
    pub fn copy(&self, range: Range<usize>) -> Self {
        let mut lines = self.lines[range.clone()].to_vec();
        let mut text = Vec::with_capacity(lines.iter().map(|line| line.len).sum());
        for line in &mut lines {
            let source = &self.text[line.range()];
            line.start = text.len() as u32;
            text.extend_from_slice(source);
        }
        let times = self.times.get(range).unwrap_or_default().to_vec();
        Self {
            setting: self.setting.clone(),
            lines,
            text,
            times,
            spans: self.spans.clone(),
            ..Self::default()
        }
    }

    /// Adds the text and the times of `later` lines, whose places in their member do not matter.
    pub fn append(&mut self, later: &Self) {
        if later.setting.dialect
            != *self.changes.last().map_or(&self.setting.dialect, |last| &last.1)
        {
            self.changes.push((self.lines.len(), later.setting.dialect.clone()));
        }
        for line in &later.lines {
            self.lines.push(FoundLine { start: self.text.len() as u32, ..*line });
            self.text.extend_from_slice(&later.text[line.range()]);
        }
        self.times.extend_from_slice(&later.times);
    }

    /// Frees most of the memory that its lines do not need, because it is to be kept for a while.
    pub fn shrink(&mut self) {
        let needed: usize = self.lines.iter().map(|line| line.len + 1).sum();
        if needed + needed / 8 + 64 < self.text.capacity() {
            *self = self.copy(0..self.lines.len());
        }
        self.lines.shrink_to_fit();
    }

    /// About how many bytes of memory it takes.
    pub fn weight(&self) -> usize {
        let lists = size_of_val(&self.lines[..]) + size_of_val(&self.times[..]);
        self.text.capacity() + lists + size_of_val(&self.spans[..])
    }
}
