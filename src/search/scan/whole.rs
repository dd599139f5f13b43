//! Searching all the text of a piece, on a premise that its own headers may change.

use memchr::memchr;

use super::found::Found;
use super::text::{Lister, TextPiece};
use super::text_records;
use crate::archive::UTF8_BOM;
use crate::error::Result;
use crate::search::plan::{Plan, Premise};
use crate::search::stats::Stats;

/// What the scan of a piece goes by.
#[derive(Clone)]
pub(in crate::search) struct Outlook<'a> {
    pub plan: &'a Plan,
    /// Whether the timestamps of all the lines that it reads as text are listed.
    pub surveys: bool,
    /// The premise that the scan assumes for the lines after the piece's head.
    pub premise: Premise,
}

/// How the text of a piece stands in its member.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// Whether its first line is left to be joined to what came before.
    pub open_start: bool,
    pub is_first: bool,
    /// Whether its bytes are best read by the automaton.
    pub uses_table: bool,
}

impl<'a> Outlook<'a> {
    /// Works out the premise of plain `text`, if that `is_first` in its member.
    pub(super) fn begin(&mut self, text: &[u8], is_first: bool) {
        if is_first && self.plan.has_premises() {
            self.premise = self.plan.first_premise();
            let head = &text[..memchr(self.plan.terminator, text).unwrap_or(0)];
            self.plan.pass_line(&mut self.premise, head.strip_prefix(UTF8_BOM).unwrap_or(head));
        }
    }

    /// Notes on what premise something was `found`, and how to search `again` on another.
    pub(super) fn note(
        &self,
        found: Result<Found<'a>>,
        again: impl FnOnce(Self) -> Result<Found<'a>> + Send + 'a,
    ) -> Result<Found<'a>> {
        if !self.plan.has_premises() {
            return found;
        }
        let (plan, surveys) = (self.plan, self.surveys);
        let again = Box::new(move |premise| again(Self { plan, surveys, premise }));
        Ok(Found { premise: Some((self.premise.clone(), again)), ..found? })
    }

    /// Searches the text in `buffer` into `found`, and may change or take that text. It is cut
    /// before each line that changes the dialect, and the later parts go to `found.rest`.
    pub(super) fn search_text(
        &self,
        buffer: &mut Vec<u8>,
        mut shape: Shape,
        found: &mut Found,
        stats: &mut Stats,
    ) -> Result<()> {
        let terminator = self.plan.terminator;
        let mut premise = self.premise.clone();
        // Where the part under way starts, and where its whole lines do.
        let mut start = 0;
        let head_len = || memchr(terminator, buffer).map_or(buffer.len(), |end| end + 1);
        let mut body = if shape.open_start { head_len() } else { 0 };
        let mut is_cut = false;
        loop {
            let dialects = self.plan.keyed.as_ref().map(|keyed| &keyed.dialects);
            let change = dialects
                .and_then(|it| it.next_change(&premise.dialect, &buffer[body..], terminator));
            let line = change.map(|(line, _)| body + line.start..body + line.end);
            if line.is_none() && !is_cut {
                return self.search_part(&premise, buffer, shape, found, stats);
            }
            let mut text =
                buffer[start..line.as_ref().map_or(buffer.len(), |line| line.start)].to_vec();
            found.rest.extend(is_cut.then(Found::default));
            let part = if is_cut { found.rest.last_mut() } else { Some(&mut *found) };
            let Some(part) = part else { return Ok(()) };
            self.search_part(&premise, &mut text, shape, part, stats)?;
            let Some(line) = line else { return Ok(()) };
            // The line that brings the change is the head of the next part, and so left to the
            // join.
            premise.rank = premise.rank.max(part.rank);
            self.plan.pass_line(&mut premise, &buffer[line.clone()]);
            shape = Shape {
                open_start: true,
                is_first: shape.is_first && line.start == 0,
                uses_table: false,
            };
            start = line.start;
            body = line.end + 1;
            is_cut = true;
        }
    }

    /// Searches text whose whole lines are all in one dialect.
    fn search_part(
        &self,
        premise: &Premise,
        buffer: &mut Vec<u8>,
        shape: Shape,
        found: &mut Found,
        stats: &mut Stats,
    ) -> Result<()> {
        let plan = &*self.plan.in_dialect(&premise.dialect);
        let table = shape.uses_table.then(|| plan.byte_table()).flatten();
        let piece = TextPiece { plan, open_start: shape.open_start, table, surveys: self.surveys };
        let records: Lister = &mut |text, body, found, stats| {
            text_records::list(plan, premise.rank, text, body, found, stats)
        };
        piece.search(buffer, shape.is_first, plan.has_records().then_some(records), found, stats)
    }
}
