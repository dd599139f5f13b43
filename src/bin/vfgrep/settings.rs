//! What the options mean when taken together, given the environment and where the output goes.

use std::env;
use std::ffi::OsString;
use std::fs::{self, Metadata};
use std::io::{self, IsTerminal};
use std::os::unix::fs::{FileTypeExt, MetadataExt};

use vfgrep::{Binary, SearchOptions};

use crate::args::{Args, When};
use crate::colors::Colors;
use crate::hint::Hints;
use crate::message::Fatal;
use crate::question::Patterns;
use crate::selection::Directories;
use crate::shared::streams;
use crate::{output, spans};

/// What is printed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Lines,
    Json,
    Count,
    /// The names of members that have selected lines, or of those that have none.
    List {
        matching: bool,
    },
    /// The rows of a tally, at the end.
    Rows,
    /// Nothing, because of `-q` or because the output is `/dev/null`.
    Silent,
}

/// All that a run needs to know, but for the patterns.
pub struct Settings {
    /// Its operands are now the files; there are none only if the current folder is meant.
    pub args: Args,
    pub mode: Mode,
    pub search: SearchOptions,
    pub colors: Colors,
    pub hints: Hints,
    /// Whether any context was asked for, even none, so that lines come in groups.
    pub grouped: bool,
    /// The line that goes between groups, if any does.
    pub group_separator: Vec<u8>,
    /// Whether there may be several inputs, so that their names are printed.
    pub has_several: bool,
    /// Whether lines that are not UTF-8 are held back.
    pub checks_encoding: bool,
    pub line_buffered: bool,
    /// Whether the output is a terminal, which no name must be able to steer.
    pub on_terminal: bool,
    /// Whether the output is in colour, and so likely to be shown on a terminal in the end.
    pub colored: bool,
    /// The file that the output goes to, if searching it might never end.
    output_file: Option<Metadata>,
}

fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

impl Settings {
    pub fn new(mut args: Args, patterns: &[Patterns]) -> Result<Self, Fatal> {
        if args.json && (args.count || args.list.is_some()) {
            return Err(Fatal::new("--json cannot be used with -c, -l or -L"));
        }
        if args.follow && (args.count || args.list == Some(false) || args.stats || args.merge) {
            return Err(Fatal::new("--follow cannot be used with -c, -L, --merge or --stats"));
        }
        check_counting(&args)?;
        let recurses = args.selection.directories == Directories::Recurse;
        if args.operands.is_empty() && !recurses {
            args.operands.push(OsString::from("-"));
        }
        let has_several = match &args.operands[..] {
            [only] if recurses && only != "-" => {
                fs::metadata(only).map_or(args.follow_new, |it| it.is_dir())
            }
            operands => operands.len() != 1,
        };
        let stdout = output::metadata();
        let device = stdout.as_ref().filter(|stdout| stdout.file_type().is_char_device());
        let discarded = device.is_some_and(|device| {
            fs::metadata("/dev/null").is_ok_and(|null| is_same_file(device, &null))
        });
        let terminal = device.is_some() && !discarded && io::stdout().is_terminal();
        let mode = match args.list {
            _ if args.tally.is_some() => Mode::Rows,
            // Whoever asks for the figures wants those of the whole search.
            _ if args.quiet || discarded && !args.stats => Mode::Silent,
            Some(matching) => Mode::List { matching },
            None if args.count => Mode::Count,
            None if args.json => Mode::Json,
            None => Mode::Lines,
        };
        let colored = match args.color {
            When::Auto => terminal && env::var_os("TERM").is_some_and(|term| term != "dumb"),
            when => when == When::Always,
        };
        let colors = if colored { Colors::from_env(args.query.invert) } else { Colors::default() };
        let search = search_options(&args, mode, &colors);
        let feeds_back = matches!(mode, Mode::Lines | Mode::Json);
        let grouped = mode == Mode::Lines && args.context.or(args.before).or(args.after).is_some();
        let separator = colors.separator.apply(args.group_separator.as_deref().unwrap_or(b"--"));
        Ok(Self {
            mode,
            has_several,
            group_separator: if args.no_group_separator {
                Vec::new()
            } else {
                [&separator[..], b"\n"].concat()
            },
            colors,
            hints: Hints::new(&args, patterns),
            grouped,
            checks_encoding: args.query.utf8 && search.binary != Binary::Text,
            line_buffered: args.line_buffered || terminal,
            on_terminal: terminal,
            colored,
            output_file: stdout.filter(|stdout| {
                stdout.is_file() && feeds_back && args.max_count.is_none_or(|count| count > 1)
            }),
            search,
            args,
        })
    }

    /// Whether the lines of the inputs are merged. Counts and names have no times to go by.
    pub fn merges(&self) -> bool {
        self.args.merge && matches!(self.mode, Mode::Lines | Mode::Json)
    }

    /// Whether searching the file that has this `metadata` would mean reading our own output.
    pub fn is_output(&self, metadata: impl FnOnce() -> io::Result<Metadata>) -> bool {
        self.output_file
            .as_ref()
            .is_some_and(|output| metadata().is_ok_and(|file| is_same_file(output, &file)))
    }

    /// Whether `-T` gives numbers a width that depends on the length of their member.
    pub fn pads_numbers(&self) -> bool {
        let args = &self.args;
        self.mode == Mode::Lines && args.initial_tab && (args.line_number || args.byte_offset)
    }
}

/// Refuses the options that make no sense together with a tally, or without one.
fn check_counting(args: &Args) -> Result<(), Fatal> {
    const COUNTING: &str = "--count-by, --sum, --percentiles or --histogram";

    let Some(tally) = &args.tally else {
        return args.top.map_or(Ok(()), |_| Err(Fatal::new(format!("--top needs {COUNTING}"))));
    };
    let others = [
        (args.count, "-c"),
        (args.list.is_some(), "-l and -L"),
        (args.only_matching, "-o"),
        (args.quiet, "-q"),
        (args.line_number || args.byte_offset, "-n and -b"),
        (args.context.or(args.before).or(args.after).is_some(), "context"),
        (args.follow, "--follow"),
        (args.merge, "--merge"),
    ];
    match others.iter().find(|(is_used, _)| *is_used) {
        Some((_, other)) => Err(Fatal::new(format!("{other} cannot be used with {COUNTING}"))),
        None if tally.keys.iter().any(String::is_empty) => {
            Err(Fatal::new("--count-by needs the name of a key"))
        }
        None => Ok(()),
    }
}

fn search_options(args: &Args, mode: Mode, colors: &Colors) -> SearchOptions {
    let mut options = SearchOptions::default();
    options.binary = args.binary.unwrap_or(Binary::Detect);
    options.encoding = args.encoding;
    options.members = args.members.clone();
    options.threads = args.threads;
    options.max_count = args.max_count;
    options.last = args.last;
    options.time = args.has_time_option().then(|| args.time.clone());
    if mode == Mode::Rows {
        options.every_member = false;
        return options;
    }
    options.line_times = mode == Mode::Json || (mode == Mode::Lines && args.merge);
    options.every_member = args.initial_tab
        || matches!(mode, Mode::Json | Mode::Count | Mode::List { matching: false });
    if let Mode::Lines | Mode::Json = mode {
        let (before, after) = (args.before.or(args.context), args.after.or(args.context));
        options.before = before.unwrap_or(0);
        options.after = after.unwrap_or(0);
        let numbered = args.line_number || before.or(after).is_some();
        let colored = colors.matches.iter().any(|paint| !paint.is_none());
        options.line_numbers = mode == Mode::Json || numbered;
        // `-m` leaves standard input after the last selected line.
        options.offsets = mode == Mode::Json || args.byte_offset || args.max_count.is_some();
        options.spans = mode == Mode::Json || args.only_matching || colored;
        options.all_spans = mode == Mode::Lines && !args.only_matching;
        options.max_spans = spans::MAX_STORED;
        return options;
    }
    let goes_to_max_count = !args.quiet && args.list.is_none() && args.max_count.is_some();
    if mode != Mode::Count && !goes_to_max_count {
        options.max_count = Some(args.max_count.map_or(1, |count| count.min(1)));
    }
    // To leave standard input after the last selected line, that line has to be found.
    options.lines = goes_to_max_count
        && args.operands.iter().any(|operand| operand == "-")
        && streams::stdin().and_then(|file| file.metadata()).is_ok_and(|stdin| stdin.is_file());
    options.line_numbers = false;
    options
}
