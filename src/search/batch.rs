//! The selected lines of one piece, handed to a sink in one call.

use super::scan::FoundLine;
use super::sink::Line;

/// Selected lines, which have no times and no context between them.
#[derive(Clone, Debug)]
pub struct Batch<'a> {
    pub(super) member: Option<&'a [u8]>,
    pub(super) text: &'a [u8],
    /// The lines that have yet to be taken.
    pub(super) lines: &'a [FoundLine],
    /// The number of the piece's first line, and its offset, if they are wanted.
    pub(super) first_number: Option<u64>,
    pub(super) first_offset: Option<u64>,
}

impl<'a> Batch<'a> {
    /// The text from the start of `line` on, which is one that this batch has given. The bytes after
    /// the line let it be copied in whole words.
    #[inline(always)]
    pub fn text_from(&self, line: &Line) -> &'a [u8] {
        let start = line.text.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr());
        self.text.get(start..).unwrap_or_default()
    }
}

impl<'a> Iterator for Batch<'a> {
    type Item = Line<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Line<'a>> {
        let line = self.lines.split_off_first()?;
        Some(Line {
            member: self.member,
            number: self.first_number.map_or(0, |first| first + u64::from(line.ordinal)),
            offset: self.first_offset.map_or(0, |first| first + u64::from(line.offset)),
            text: &self.text[line.range()],
            terminated: true,
            selected: true,
            spans: &[],
            time: None,
        })
    }
}
