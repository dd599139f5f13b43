//! The first stage: every decision on how to search. Later stages ask the [`Plan`] and obey.

mod compiled;
mod keyed;
mod selector;
mod strategy;
mod suspects;
mod tallying;
mod variants;

use std::ops::Range;
use std::sync::{Arc, OnceLock};
use std::time::{SystemTime, UNIX_EPOCH};

use super::batch::Batch;
use super::lift::{FIELDS_PER_CHECK, Lifted, Recipe, Table, VARIANTS};
use super::options::{Binary, SearchOptions};
use crate::archive::{Flags, Piece};
use crate::error::{Corruption, Error, Result};
use crate::fields::{MAX_COLUMNS, Reader};
use crate::input::Decoding;
use crate::keys::Dialect;
use crate::parallel::Buffers;
#[cfg(feature = "index")]
use crate::pattern::Matcher;
use crate::pattern::{Keywords, LineAutomaton, Spanner};
use crate::time::{Clock, PieceTimes, Share, TimeOptions};
pub(super) use compiled::{Compiled, Part, Starts, Test};
pub(super) use keyed::Keyed;
pub(super) use selector::Selector;
pub(super) use strategy::Strategy;
pub(super) use suspects::Suspects;
pub(super) use tallying::{Source, Tallying};
pub(super) use variants::Premise;
use variants::Variants;

/// Checking the line of a suspect costs about as much as decoding and searching this many lines.
const SUSPECT_COST: usize = 4;
/// Checking a line against a long list costs about as much as decoding and sifting this many.
const CANDIDATE_COST: usize = 6;
/// This many suspects are quicker to check than another table is to build.
const FEW_SUSPECTS: usize = 64;
const ALL_COLUMNS: u64 = u64::MAX;

/// A query and the options of a search, with what follows from them. All its threads share it.
#[derive(Debug)]
pub(super) struct Plan {
    pub query: Arc<Compiled>,
    /// The caller's options, less those that have no effect, and with those that others imply.
    pub options: SearchOptions,
    /// The byte that ends a line.
    pub terminator: u8,
    pub selector: Selector,
    /// Whether the lines that are selected are those that the selector's automaton misses.
    pub invert: bool,
    pub purpose: Purpose,
    /// What is known of keys, if the search asks for any.
    pub keyed: Option<Arc<Keyed>>,
    /// If records start at timestamps, the clock that finds those.
    pub record_stamps: Option<Clock>,
    /// Whether timestamps are read otherwise than the writer of an archive reads them.
    has_own_times: bool,
    /// The options for times as they were given, which `options` may have dropped.
    given_time: Option<TimeOptions>,
    /// The key under which a dictionary keeps this plan's tables: 0, or a unique number in a
    /// variant.
    pub serial: u64,
    variants: Variants,
    /// In a search by time, the clock that finds timestamps in lines. Turning them into times takes
    /// a member's mtime too, so each member gets a copy from `clock`.
    pub stamps: Option<Clock>,
    /// Set if the options for times are invalid. A search then reports this error and reads
    /// nothing.
    pub failure: Option<Error>,
    byte_table: OnceLock<Option<Table>>,
    pair_table: OnceLock<Option<Table>>,
    pub buffers: Arc<Buffers>,
}

/// What becomes of a search's lines.
#[derive(Clone, Debug)]
#[cfg_attr(not(all(feature = "files", unix)), expect(dead_code))]
pub(super) enum Purpose {
    Searching,
    /// They are merged with those of other inputs.
    Merging,
    /// The text goes on to grow, so its last lines are not the end of the search.
    Following,
    /// They are counted by their values.
    Tallying(Arc<Tallying>),
}

/// How one piece of an archive is searched.
pub(super) enum Engine<'t> {
    /// Its codewords are scanned with this table.
    Codewords(&'t Table),
    /// It is decoded. Its bytes are scanned with the table if there is one, and otherwise searched
    /// by the pattern's own engines.
    Text(Option<&'t Table>),
}

impl Plan {
    /// The plan for an ordinary search, whose lines are not merged, followed or tallied.
    pub fn new(query: &Arc<Compiled>, options: &SearchOptions) -> Self {
        Self::with(query, options, Purpose::Searching)
    }

    /// The plan for any `purpose`. It settles the options that depend on each other, and sets up
    /// the reading of times and keys. It cannot fail: invalid options for times are kept in
    /// `failure`.
    pub fn with(query: &Arc<Compiled>, options: &SearchOptions, purpose: Purpose) -> Self {
        let follows = matches!(purpose, Purpose::Following);
        let mut options = options.clone();
        if let Some(last) = options.last.take_if(|last| (!options.lines || *last == 0) && !follows)
        {
            // When only a count is wanted, `--last N` gives the same number as `-m N`, which can
            // stop early. `--last 0` is `-m 0` too. Neither holds for a follower, which reads on.
            options.max_count = Some(options.max_count.map_or(last, |count| count.min(last)));
        }
        if !options.lines {
            options.line_times = false;
            options.line_numbers = false;
            options.offsets = false;
            options.spans = false;
            options.before = 0;
            options.after = 0;
        }
        // The join tells by their numbers which lines are near a selected one.
        options.line_numbers |= options.before > 0 || options.after > 0;
        // Times are not read unless there is a range or the lines' times are wanted. The copy keeps
        // their form and key, which records that start at timestamps still need.
        let given_time = options.time.clone();
        let time = given_time.clone().unwrap_or_default();
        options.time.take_if(|time| time.since.or(time.until).is_none() && !options.line_times);
        // To tell that a file has no timestamps, even members without a match need a summary.
        options.every_member |= options.time.is_some();
        // Under `-z` a NUL ends a line, so it is no sign of binary text.
        if query.options.null_data {
            options.binary = Binary::Text;
        }
        let starts_at_stamps = matches!(query.starts, Some(Starts::Stamped));
        let needs_clock = options.time.is_some() || starts_at_stamps;
        let clock = needs_clock.then(|| Clock::new(&time, UNIX_EPOCH)).transpose();
        let failure = clock.as_ref().err().map(Error::duplicate);
        let clock = clock.ok().flatten();
        let tallied =
            if let Purpose::Tallying(tallying) = &purpose { &tallying.names[..] } else { &[] };
        let time_key = time.key.as_deref().filter(|_| needs_clock);
        let selector = Selector::new(query, query.deciding_parts(), Dialect::Lines);
        let mut plan = Self {
            query: query.clone(),
            failure,
            stamps: clock.clone().filter(|_| options.time.is_some()),
            record_stamps: clock.filter(|_| starts_at_stamps),
            has_own_times: time.format.is_some() || time.key.is_some(),
            keyed: Keyed::new(query, tallied, time_key).map(Arc::new),
            options,
            given_time,
            terminator: query.options.terminator(),
            invert: selector.single().is_some_and(|(_, is_negated)| is_negated),
            selector,
            purpose,
            serial: 0,
            variants: Variants::default(),
            byte_table: OnceLock::new(),
            pair_table: OnceLock::new(),
            buffers: Arc::default(),
        };
        plan.read_times_from_key();
        plan
    }

    /// This plan with other `options`, but for those of times. What it learns of keys, it shares with this one.
    pub fn with_options(&self, options: &SearchOptions) -> Self {
        let options = SearchOptions { time: self.given_time.clone(), ..options.clone() };
        Self {
            keyed: self.keyed.clone(),
            ..Self::with(&self.query, &options, self.purpose.clone())
        }
    }

    /// Whether records are selected, and not lines.
    pub fn has_records(&self) -> bool {
        self.query.starts.is_some()
    }

    /// The matchers to look up in an index. A block in which any of them cannot match is ruled out.
    #[cfg(feature = "index")]
    pub fn indexed_matchers(&self) -> Vec<&Matcher> {
        fn required(part: &Part) -> Option<&Matcher> {
            let Test::Pattern(matcher) = &part.test else { return None };
            (!part.is_negated && !part.is_trivial).then_some(matcher)
        }
        // A record's patterns may match in different blocks, so at most one may rule blocks out.
        let most = if self.has_records() { self.may_skip().into() } else { usize::MAX };
        self.query.parts.iter().filter_map(required).take(most).collect()
    }

    /// Whether blocks may be skipped. With records, that takes the archive's stored timestamps to
    /// show where they start, and no context.
    fn may_skip(&self) -> bool {
        !self.has_records() || (self.record_stamps.is_some() && !self.has_context())
    }

    /// Chooses the engine for `piece`. `lifted` is its block's dictionary, if it has one. It has to
    /// be decoded if it `needs_times`: if those of lines that are not selected matter.
    pub fn engine<'t>(
        &'t self,
        piece: &Piece,
        needs_times: bool,
        lifted: Option<&'t Lifted>,
    ) -> Result<Engine<'t>> {
        // A NUL may end lines or hint at UTF-16, neither of which the tables know.
        let early_nul = piece.has(Flags::STARTS) && piece.facts.nul().is_some_and(|nul| nul < 2);
        let nul_matters =
            early_nul || (piece.has(Flags::NUL) && self.options.binary != Binary::Text);
        let Some(lifted) = lifted.filter(|_| piece.facts.len > 0 && !nul_matters && !needs_times)
        else {
            return Ok(Engine::Text(None));
        };
        Ok(match self.table(lifted)? {
            Some(_) if !lifted.words.tries.is_due() => Engine::Text(None),
            Some(table) => Engine::Codewords(table),
            // An automaton too large to lift still reads bytes faster than the general engines.
            None => Engine::Text(self.byte_table()),
        })
    }

    /// The first table of a dictionary, which is loaded and lifted if need be.
    pub fn table<'t>(&self, lifted: &'t Lifted) -> Result<Option<&'t Table>> {
        Ok(lifted.prepare(|| self.recipe_for_pieces())?.map(|(_, table)| table))
    }

    /// Revises the choice of `table` for a piece with fields, by what its columns hold. If the
    /// codewords are still to be scanned, `suspects` has the fields for which the table is wrong.
    ///
    /// `unsure_lines` tells about how many lines of the piece a table is unsure of, and `sample`
    /// gives the start of its skeleton.
    pub fn engine_for_fields<'t>(
        &'t self,
        piece: &Piece,
        (lifted, table): (&'t Lifted, &'t Table),
        reader: &mut Reader,
        suspects: &mut Suspects,
        unsure_lines: impl FnOnce(&Table) -> usize,
        sample: impl Fn() -> Vec<u8>,
    ) -> Result<Engine<'t>, Corruption> {
        let Some(outcomes) = lifted.outcomes() else { return Ok(Engine::Text(None)) };
        let affordable = piece.facts.newlines as usize / SUSPECT_COST;
        let unread = suspects.survey(outcomes, reader)?;
        // A sample shows which columns to keep sharp. That is worth its time for a condition, and
        // for a pattern that several columns could matter to, as when some hold parts of addresses.
        let takes_sample = self.keyed.is_some() || suspects.unread_columns() > 1;
        let sample = || if takes_sample { sample() } else { Vec::new() };
        // A blurred table, the column to steer over, and how many lines are left to be checked.
        let mut choice = None;
        let mut spared = unread;
        let mut is_tried = false;
        if let Some(recipe) = self.recipe().filter(|_| unread > 0 && lifted.blurring.is_due())
            && let Some(sharp) = lifted.sharp_columns(recipe, unread, sample)
            && suspects.find(sharp, outcomes, reader)?
            && let Some(blurred) = lifted.blurred(recipe, &suspects.usual, sample)
        {
            is_tried = true;
            spared = suspects.unread_fields(reader);
            let count = |columns| suspects.count_under(columns, &blurred.assumed, reader);
            let steered = blurred
                .steerable()
                .filter(|index| count(1 << index) > 0)
                .max_by_key(|index| count(1 << index));
            let lines = unsure_lines(&blurred.table)
                + count(sharp & !steered.map_or(0, |index| 1 << index));
            choice = (lines <= affordable).then_some((blurred, steered, lines));
        }
        let lines_to_beat = choice.map_or(usize::MAX, |(.., lines)| lines);
        // The suspects that have been found are there under any other table.
        let found = suspects.count_under(ALL_COLUMNS, &suspects.usual, reader);
        // Read the remaining columns too, if that may cost less than checking the lines that the
        // blurred table leaves. Costs are counted in lines checked.
        if lines_to_beat > found + spared / FIELDS_PER_CHECK
            && suspects.find(ALL_COLUMNS, outcomes, reader)?
            && suspects.count_under(ALL_COLUMNS, &suspects.usual, reader) < lines_to_beat
            && let Some(table) = self.table_for(suspects, affordable, (lifted, table), reader)
        {
            // Few lines may yet be unsure in the next piece, if few were in this one.
            if is_tried {
                lifted.blurring.note(choice.is_some());
            }
            return Ok(Engine::Codewords(table));
        }
        lifted.blurring.note(true);
        let Some((blurred, steered, _)) = choice else { return Ok(Engine::Text(None)) };
        suspects.settle_for(blurred.sharp, &blurred.assumed, reader);
        suspects.steered = steered;
        Ok(Engine::Codewords(&blurred.table))
    }

    /// Picks the `first` table or a variant that suits the piece's usual outcomes, and adjusts
    /// `suspects` to it. `None` if none suits, or if any table would leave too many suspects.
    fn table_for<'t>(
        &'t self,
        suspects: &mut Suspects,
        affordable: usize,
        (lifted, first): (&'t Lifted, &'t Table),
        reader: &Reader,
    ) -> Option<&'t Table> {
        let few = FEW_SUSPECTS.min(affordable);
        let fewest = suspects.count_under(ALL_COLUMNS, &suspects.usual, reader);
        if fewest > FEW_SUSPECTS.max(affordable) {
            return None;
        }
        let variants = (0..VARIANTS)
            .map_while(|slot| lifted.variant(slot, self.recipe_for_pieces()?, &suspects.usual));
        let first = std::iter::once((&[0; MAX_COLUMNS], first));
        let mut tables = first.chain(variants.map(|(assumed, table)| (assumed, table)));
        let (assumed, table) = tables.find(|(assumed, _)| {
            suspects.count_under(ALL_COLUMNS, assumed, reader) <= fewest + few
        })?;
        suspects.settle_for(ALL_COLUMNS, assumed, reader);
        Some(table)
    }

    /// The set of columns that need not be read for a line that spans pieces: those whose values
    /// cannot change its verdict, if that is all that is wanted.
    pub fn unread_in_fragments(&self, lifted: &Lifted) -> u64 {
        let decides = !self.options.lines
            && !self.is_timed()
            && self.judges_fragments(false)
            && matches!(self.selector.strategy(), Strategy::Exact(_));
        lifted.outcomes().filter(|_| decides).map_or(0, |outcomes| outcomes.blind)
    }

    /// As [`Self::unread_in_fragments`], for the whole lines of a piece that have to be checked.
    pub fn unread_in_checks(&self, lifted: &Lifted) -> u64 {
        let decides = !self.options.lines && matches!(self.selector.strategy(), Strategy::Exact(_));
        lifted.outcomes().filter(|_| decides).map_or(0, |outcomes| outcomes.alike)
    }

    /// Whether the automaton can judge a line that spans pieces, and may start with a `bom`.
    pub fn judges_fragments(&self, bom: bool) -> bool {
        self.keyed.is_none() && !self.has_records() && (!bom || self.selector.single().is_some())
    }

    /// Whether `piece` starts a member with a byte-order mark that patterns may look past.
    pub fn starts_with_bom(&self, piece: &Piece) -> bool {
        piece.has(Flags::BOM)
            && piece.has(Flags::STARTS)
            && self.options.encoding.0 == Decoding::ByMark
    }

    /// Whether the first line of `piece` cannot be judged by the piece alone, and is left to the
    /// join: because it began earlier, or because it starts with a byte-order mark.
    pub fn has_open_start(&self, piece: &Piece) -> bool {
        let line_start = if self.terminator == b'\n' { Flags::STARTS_LINE } else { Flags::STARTS };
        !piece.has(line_start) || self.starts_with_bom(piece)
    }

    /// Whether the times of lines matter.
    pub fn is_timed(&self) -> bool {
        self.stamps.is_some()
    }

    /// The clock for a member with this `mtime`, if the times of lines matter.
    pub fn clock(&self, mtime: SystemTime) -> Option<Clock> {
        let mut clock = self.stamps.clone()?;
        clock.set_mtime(mtime);
        Some(clock)
    }

    /// Whether timestamps are also read in a form that the user has given.
    pub fn has_custom_form(&self) -> bool {
        self.options.time.as_ref().is_some_and(|time| time.format.is_some())
    }

    /// Whether lines are the stored bytes between newlines, as directories and indexes take them.
    pub fn reads_stored_lines(&self) -> bool {
        self.terminator == b'\n' && !matches!(self.options.encoding.0, Decoding::Named(_))
    }

    /// Whether what becomes of a line does not depend on the text before it.
    pub fn can_split(&self) -> bool {
        let options = &self.options;
        !self.has_context()
            && !self.has_records()
            && self.reads_stored_lines()
            && options.max_count.is_none()
            && options.last.is_none()
            && options.binary == Binary::Text
    }

    /// Whether an archive's directory may show that some blocks need not be read.
    pub fn wants_directory(&self) -> bool {
        (self.has_range() && self.reads_stored_lines() && self.may_skip())
            || self.goes_backwards().is_some()
    }

    pub fn has_range(&self) -> bool {
        self.options.time.as_ref().is_some_and(|time| time.since.or(time.until).is_some())
    }

    /// Whether the results depend on timestamps, so that an input without any deserves a word.
    pub fn needs_timestamps(&self) -> bool {
        self.has_range() || matches!(self.purpose, Purpose::Merging) || self.tallying().is_some()
    }

    pub fn follows(&self) -> bool {
        matches!(self.purpose, Purpose::Following)
    }

    pub fn tallying(&self) -> Option<&Tallying> {
        if let Purpose::Tallying(tallying) = &self.purpose { Some(tallying) } else { None }
    }

    /// How many lines to look for from the end of a text, if the search may start there.
    pub fn goes_backwards(&self) -> Option<u64> {
        let is_limited =
            self.options.max_count.is_some() && !(self.follows() && self.options.last == Some(0));
        let last = self.options.last;
        let last =
            last.filter(|_| !is_limited && self.reads_stored_lines() && !self.has_records())?;
        // The last line of a growing file may lack its end, and is not selected until it has that.
        Some(last.saturating_add(self.follows().into()))
    }

    /// The plan for counting the lines that this one selects.
    pub fn for_counting(&self) -> Self {
        let options = self.options.clone();
        self.with_options(&SearchOptions { lines: false, last: None, max_count: None, ..options })
    }

    /// The recorded `times` of a piece or block with these `flags`, if they hold for this search.
    /// They are used only where every line is whole, so that none is left to the join.
    pub fn usable_times(&self, flags: Flags, times: PieceTimes) -> PieceTimes {
        let is_whole = flags.has(Flags::STARTS_LINE)
            && flags.has(Flags::ENDS_LINE)
            && !(flags.has(Flags::BOM) && flags.has(Flags::STARTS));
        // The start of a member without timestamps is read, to suggest forms that would fit it.
        let is_sample = flags.has(Flags::STARTS) && times.last().is_none();
        let is_usable = is_whole
            && self.reads_stored_lines()
            && !self.alters_lines(flags)
            && !self.has_own_times
            && !is_sample;
        if is_usable { times } else { PieceTimes::UNKNOWN }
    }

    /// Whether text with these `flags` is unwrapped, or has NULs that end lines.
    pub fn alters_lines(&self, flags: Flags) -> bool {
        flags.has(Flags::WRAPPED) || (flags.has(Flags::NUL) && self.options.binary != Binary::Text)
    }

    /// Revises the `share` of a piece's lines that are in the range of times: to `Some`, which has
    /// the piece decoded, where its stored times are not enough to go by.
    pub fn treat_as(&self, share: Share) -> Share {
        match share {
            // A record has the time of its first line, which need not be that of the others.
            _ if matches!(self.query.starts, Some(Starts::Matching(_))) => Share::Some,
            // A line outside the range may be the context of one inside.
            Share::None if self.has_context() => Share::Some,
            share => share,
        }
    }

    /// Whether the lines of a piece that is partly in the range of times can be selected first, and
    /// then be judged each by its own timestamp.
    pub fn judges_times_last(&self) -> bool {
        let SearchOptions { lines, max_count, .. } = self.options;
        lines
            && max_count.is_none()
            && !self.has_context()
            && !self.has_records()
            && self.tallying().is_none()
    }

    /// Whether lines before or after the selected ones are wanted.
    pub fn has_context(&self) -> bool {
        self.options.before > 0 || self.options.after > 0
    }

    /// No piece needs to give more selected lines than this.
    pub fn max_count(&self) -> u64 {
        self.options.max_count.unwrap_or(u64::MAX)
    }

    /// What to build tables from, if the strategy has an automaton.
    pub fn recipe(&self) -> Option<Recipe<'_>> {
        self.selector.strategy().automaton().map(|automaton| self.recipe_of(automaton))
    }

    /// As [`Self::recipe`], for the scan of a piece's codewords. That scan looks for keywords too,
    /// so it can use an automaton that knows only the strings without one.
    fn recipe_for_pieces(&self) -> Option<Recipe<'_>> {
        match self.selector.strategy() {
            Strategy::Keywords(_, automaton) => Some(self.recipe_of(automaton)),
            _ => self.recipe(),
        }
    }

    /// The keywords whose lines have to be checked, whatever a table says of them.
    pub fn keywords(&self) -> Option<&Keywords> {
        let Strategy::Keywords(keywords, _) = self.selector.strategy() else { return None };
        Some(keywords)
    }

    /// Under a search for keywords, how many lines of `piece` may be checked before decoding all of
    /// it is quicker.
    pub fn most_candidates(&self, piece: &Piece) -> usize {
        FEW_SUSPECTS.max(piece.facts.newlines as usize / CANDIDATE_COST)
    }

    fn recipe_of<'a>(&self, automaton: &'a LineAutomaton) -> Recipe<'a> {
        let strategy = self.selector.strategy();
        Recipe {
            automaton,
            terminator: self.terminator,
            invert: self.invert,
            // Lines are found by their newlines, be it to hand them out or to check them.
            newlines: self.options.lines || !matches!(strategy, Strategy::Exact(_)),
            kernel: self.options.kernel,
        }
    }

    /// The table for scanning bytes as if they were codewords.
    pub fn byte_table(&self) -> Option<&Table> {
        self.byte_table
            .get_or_init(|| Recipe { newlines: false, ..self.recipe()? }.for_bytes())
            .as_ref()
    }

    /// As [`Self::byte_table`], for two bytes at a time.
    pub fn pair_table(&self) -> Option<&Table> {
        self.pair_table
            .get_or_init(|| Recipe { newlines: false, ..self.recipe()? }.for_pairs())
            .as_ref()
    }

    /// Finds the matches in the lines of `batch`, if they are wanted. After an error, the batch
    /// ends before the line that caused it.
    pub fn find_spans(&self, batch: &mut Batch) -> Result<()> {
        let skipped = usize::from(batch.setting.skipped);
        let mut main = self.query.matcher.spanner();
        for at in (0..batch.lines.len()).take_while(|_| self.options.spans) {
            let (line, spans) = (&mut batch.lines[at], &mut batch.spans);
            let text = &batch.text[line.range()][skipped..];
            if let Err(error) = self.spans_of(&mut main, text, line.selected, spans) {
                batch.remove(at..batch.lines.len());
                return Err(error);
            }
            line.spans_end = spans.len() as u32;
        }
        if skipped > 0 {
            batch
                .spans
                .iter_mut()
                .for_each(|span| *span = span.start + skipped..span.end + skipped);
        }
        Ok(())
    }

    /// Appends the matches in a line with this `text`.
    #[inline]
    fn spans_of(
        &self,
        main: &mut Spanner,
        text: &[u8],
        is_selected: bool,
        spans: &mut Vec<Range<usize>>,
    ) -> Result<()> {
        let (first, most) = (spans.len(), self.options.max_spans);
        // Under an inverted query it is the context that has matches.
        if is_selected != self.query.options.invert {
            main.first_spans(text, most, spans)?;
        }
        let main_end = spans.len();
        for part in self.query.parts[1..].iter().filter(|_| self.options.all_spans && is_selected) {
            if let Part { test: Test::Pattern(matcher), is_negated: false, .. } = part {
                // Stay below `most`, since a full list means that the main patterns may have more.
                let room = most.saturating_sub(spans.len() - first + 1);
                matcher.spanner().first_spans(text, room, spans)?;
            }
        }
        if spans.len() > main_end {
            let mut own = spans.split_off(first);
            own.sort_by_key(|span| span.start);
            own.dedup_by(|later, earlier| {
                let overlaps = later.start < earlier.end;
                earlier.end = earlier.end.max(if overlaps { later.end } else { 0 });
                overlaps
            });
            spans.append(&mut own);
        }
        Ok(())
    }
}
