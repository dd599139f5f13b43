//! The one definition of the options. It feeds the parser, `--help`, the man page and completions.

pub const USAGE: &str = "vfgrep [OPTION]... PATTERNS [FILE]...";

/// What an option does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Id {
    Extended,
    Fixed,
    Basic,
    Perl,
    Matcher,
    Regexp,
    File,
    IgnoreCase,
    NoIgnoreCase,
    Word,
    WholeLine,
    NullData,
    Invert,
    MaxCount,
    ByteOffset,
    LineNumber,
    LineBuffered,
    WithFilename,
    NoFilename,
    Label,
    OnlyMatching,
    Quiet,
    NoMessages,
    FilesWithoutMatch,
    FilesWithMatches,
    Count,
    InitialTab,
    Null,
    Color,
    Before,
    After,
    Context,
    GroupSeparator,
    NoGroupSeparator,
    BinaryFiles,
    Text,
    SkipBinary,
    Binary,
    UnixByteOffsets,
    Directories,
    Devices,
    Recursive,
    Dereference,
    Include,
    Exclude,
    ExcludeFrom,
    ExcludeDir,
    Version,
    Help,
    Threads,
    Follow,
    FollowNew,
    Json,
    Stats,
    Explain,
    Crlf,
    Encoding,
    NoIndex,
    Generate,
    Member,
    ExcludeMember,
    Since,
    Until,
    TimeFormat,
    LogZone,
    Year,
    Merge,
    Last,
    And,
    AndFrom,
    Not,
    NotFrom,
    Where,
    Extract,
    LogFormat,
    TimeKey,
    Records,
    CountBy,
    Top,
    Sum,
    Percentiles,
    Histogram,
}

/// Whether an option takes a value, and what the help calls it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    None,
    Required(&'static str),
    /// Given only as `--name=value`.
    Optional(&'static str),
}

/// Where a long option comes from. An abbreviation goes to the earliest origin that has an option
/// which it fits, so an option that is added never takes one away or makes one ambiguous.
///
/// The options that a release adds need a new origin, at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Origin {
    Grep,
    FirstRelease,
    SecondRelease,
    ThirdRelease,
}

/// One spelling of an option.
#[derive(Debug)]
pub struct Flag {
    pub id: Id,
    pub short: Option<char>,
    pub long: Option<&'static str>,
    pub value: Value,
    /// The usual values, for the help and for completion.
    pub choices: &'static [&'static str],
    /// Empty for a spelling that is accepted but not advertised.
    pub help: &'static str,
    origin: Origin,
}

/// A flag of grep's with no value. `' '` and `""` stand for no short and no long name.
const fn flag(id: Id, short: char, long: &'static str, help: &'static str) -> Flag {
    let short = if short == ' ' { None } else { Some(short) };
    let long = if long.is_empty() { None } else { Some(long) };
    Flag { id, short, long, value: Value::None, choices: &[], help, origin: Origin::Grep }
}

impl Flag {
    const fn takes(self, name: &'static str) -> Self {
        Self { value: Value::Required(name), ..self }
    }

    const fn may_take(self, name: &'static str) -> Self {
        Self { value: Value::Optional(name), ..self }
    }

    const fn since(self, origin: Origin) -> Self {
        Self { origin, ..self }
    }

    const fn among(self, choices: &'static [&'static str]) -> Self {
        Self { choices, ..self }
    }
}

/// GNU grep's options, under the headings of the help.
#[rustfmt::skip]
pub static GREP: [(&str, &[Flag]); 5] = [
    ("Patterns", &[
        flag(Id::Basic, 'G', "basic-regexp", "Patterns are basic regular expressions (the default)"),
        flag(Id::Extended, 'E', "extended-regexp", "Patterns are extended regular expressions"),
        flag(Id::Fixed, 'F', "fixed-strings", "Patterns are plain strings"),
        flag(Id::Fixed, ' ', "fixed-regexp", ""),
        flag(Id::Perl, 'P', "perl-regexp", "The pattern is a Perl-compatible regular expression"),
        flag(Id::Matcher, 'X', "", "").takes("MATCHER"),
        flag(Id::Regexp, 'e', "regexp", "Search for these patterns; may be repeated").takes("PATTERNS"),
        flag(Id::File, 'f', "file", "Read patterns from FILE, one to a line").takes("FILE"),
        flag(Id::IgnoreCase, 'i', "ignore-case", "Let upper and lower case match each other"),
        flag(Id::IgnoreCase, 'y', "", ""),
        flag(Id::NoIgnoreCase, ' ', "no-ignore-case", "Undo an earlier -i"),
        flag(Id::Word, 'w', "word-regexp", "A match must be a whole word"),
        flag(Id::WholeLine, 'x', "line-regexp", "A match must be a whole line"),
        flag(Id::Invert, 'v', "invert-match", "Select the lines that do not match"),
        flag(Id::NullData, 'z', "null-data", "Lines end with NUL, in input and output"),
    ]),
    ("Output", &[
        flag(Id::Count, 'c', "count", "Print how many lines each file has selected"),
        flag(Id::FilesWithMatches, 'l', "files-with-matches", "Print the names of files with a selected line"),
        flag(Id::FilesWithoutMatch, 'L', "files-without-match", "Print the names of files with none"),
        flag(Id::OnlyMatching, 'o', "only-matching", "Print each match on a line of its own"),
        flag(Id::Quiet, 'q', "quiet", "Print nothing, and exit at the first selected line"),
        flag(Id::Quiet, ' ', "silent", "The same as --quiet"),
        flag(Id::NoMessages, 's', "no-messages", "Say nothing of unreadable files, and give no hints"),
        flag(Id::MaxCount, 'm', "max-count", "Leave a file after NUM selected lines").takes("NUM"),
        flag(Id::LineNumber, 'n', "line-number", "Put its number before each line"),
        flag(Id::ByteOffset, 'b', "byte-offset", "Put its offset in the text before each line"),
        flag(Id::UnixByteOffsets, 'u', "unix-byte-offsets", ""),
        flag(Id::WithFilename, 'H', "with-filename", "Put the file's name before each line"),
        flag(Id::NoFilename, 'h', "no-filename", "Put no file or member name before a line"),
        flag(Id::Label, ' ', "label", "Call standard input LABEL").takes("LABEL"),
        flag(Id::InitialTab, 'T', "initial-tab", "Pad numbers, and start each line's text at a tab stop"),
        flag(Id::Null, 'Z', "null", "End file names with NUL"),
        flag(Id::Color, ' ', "color", "Colour the output as GREP_COLORS says")
            .may_take("WHEN").among(&["auto", "always", "never"]),
        flag(Id::Color, ' ', "colour", "The same as --color").may_take("WHEN"),
        flag(Id::LineBuffered, ' ', "line-buffered", "Write each line as soon as it is found"),
    ]),
    ("Context", &[
        flag(Id::After, 'A', "after-context", "Also print NUM lines after each selected line").takes("NUM"),
        flag(Id::Before, 'B', "before-context", "Also print NUM lines before it").takes("NUM"),
        flag(Id::Context, 'C', "context", "Also print NUM lines on each side; -NUM is the same").takes("NUM"),
        flag(Id::GroupSeparator, ' ', "group-separator", "Print SEP between groups of lines, in place of --").takes("SEP"),
        flag(Id::NoGroupSeparator, ' ', "no-group-separator", "Print nothing between groups of lines"),
    ]),
    ("Files", &[
        flag(Id::Recursive, 'r', "recursive", "Search folders; follow only links that are operands"),
        flag(Id::Dereference, 'R', "dereference-recursive", "Search folders, and follow every link"),
        flag(Id::Include, ' ', "include", "Search only files whose name matches GLOB").takes("GLOB"),
        flag(Id::Exclude, ' ', "exclude", "Pass over files whose name matches GLOB").takes("GLOB"),
        flag(Id::ExcludeFrom, ' ', "exclude-from", "Read globs for --exclude from FILE").takes("FILE"),
        flag(Id::ExcludeDir, ' ', "exclude-dir", "Pass over folders whose name matches GLOB").takes("GLOB"),
        flag(Id::Directories, 'd', "directories", "What to do with a folder")
            .takes("ACTION").among(&["read", "recurse", "skip"]),
        flag(Id::Devices, 'D', "devices", "What to do with a device, FIFO or socket")
            .takes("ACTION").among(&["read", "skip"]),
        flag(Id::BinaryFiles, ' ', "binary-files", "What to take binary text for")
            .takes("TYPE").among(&["binary", "text", "without-match"]),
        flag(Id::Text, 'a', "text", "Print lines of binary text like any other"),
        flag(Id::SkipBinary, 'I', "", "Select no lines of binary text"),
        flag(Id::Binary, 'U', "binary", "No effect, as in grep on Unix"),
    ]),
    ("Information", &[
        flag(Id::Version, 'V', "version", "Print the version"),
        flag(Id::Help, ' ', "help", "Print this help"),
    ]),
];

/// The options that grep does not have.
pub static OURS: [(&str, &[Flag]); 3] = [
    ("Narrowing the selection", NARROWING),
    ("Counting in place of printing", COUNTING),
    ("Beyond grep", OTHERS),
];

#[rustfmt::skip]
static NARROWING: &[Flag] = &[
    flag(Id::And, ' ', "and", "A line must also match one of these patterns; may be repeated").takes("PATTERNS")
        .since(Origin::ThirdRelease),
    flag(Id::Not, ' ', "not", "A line must match none of these patterns; may be repeated").takes("PATTERNS")
        .since(Origin::ThirdRelease),
    flag(Id::AndFrom, ' ', "and-from", "As --and, with the patterns in FILE").takes("FILE")
        .since(Origin::ThirdRelease),
    flag(Id::NotFrom, ' ', "not-from", "As --not, with the patterns in FILE").takes("FILE")
        .since(Origin::ThirdRelease),
    flag(Id::Where, ' ', "where", "A key must pass this test, such as 'status>=500'; may be repeated").takes("CONDITION")
        .since(Origin::ThirdRelease),
    flag(Id::Extract, ' ', "extract", "Make keys of the named groups, as in 'from (?<source>[0-9.]+)'").takes("REGEX")
        .since(Origin::ThirdRelease),
    flag(Id::LogFormat, ' ', "log-format", "Read keys in this format, in place of telling it from the text")
        .takes("FORMAT").among(&["json", "logfmt", "access", "csv", "tsv", "zeek", "w3c"])
        .since(Origin::ThirdRelease),
    flag(Id::TimeKey, ' ', "time-key", "Take each line's time from KEY").takes("KEY")
        .since(Origin::ThirdRelease),
    flag(Id::Records, ' ', "records", "Select whole records, which start at a timestamp or at START").may_take("START")
        .since(Origin::ThirdRelease),
];

#[rustfmt::skip]
static COUNTING: &[Flag] = &[
    flag(Id::CountBy, ' ', "count-by", "Print a row for each value of these keys, or of @match, @file or @kind").takes("KEY[,KEY]")
        .since(Origin::ThirdRelease),
    flag(Id::Top, ' ', "top", "Print only the first NUM rows").takes("NUM")
        .since(Origin::ThirdRelease),
    flag(Id::Sum, ' ', "sum", "Also add up the numbers of KEY, and order the rows by that").takes("KEY")
        .since(Origin::ThirdRelease),
    flag(Id::Percentiles, ' ', "percentiles", "Also print the median, 90th and 99th percentile and greatest of KEY").takes("KEY")
        .since(Origin::ThirdRelease),
    flag(Id::Histogram, ' ', "histogram", "Print a row for each span of time, such as 10m, 1d or auto").takes("SPAN")
        .since(Origin::ThirdRelease),
];

#[rustfmt::skip]
static OTHERS: &[Flag] = &[
    flag(Id::Threads, ' ', "threads", "Use NUM threads; 0, the default, is one for each core").takes("NUM")
        .since(Origin::FirstRelease),
    flag(Id::Json, ' ', "json", "Print results as JSON Lines, in ripgrep's schema")
        .since(Origin::FirstRelease),
    flag(Id::Stats, ' ', "stats", "Report the work done, on standard error")
        .since(Origin::FirstRelease),
    flag(Id::Explain, ' ', "explain", "Say how the search will run and why, on standard error")
        .since(Origin::FirstRelease),
    flag(Id::Crlf, ' ', "crlf", "Let $ and -x match before the CR of a CRLF")
        .since(Origin::FirstRelease),
    flag(Id::Encoding, ' ', "encoding", "The text's encoding, such as latin1; auto, or none for raw bytes").takes("NAME")
        .since(Origin::FirstRelease),
    flag(Id::Member, ' ', "member", "Search only the members of archives whose name matches GLOB").takes("GLOB")
        .since(Origin::SecondRelease),
    flag(Id::ExcludeMember, ' ', "exclude-member", "Pass over members whose name matches GLOB").takes("GLOB")
        .since(Origin::SecondRelease),
    flag(Id::Since, ' ', "since", "Select only lines from TIME on, such as '2026-03-01 10:00' or -2h").takes("TIME")
        .since(Origin::SecondRelease),
    flag(Id::Until, ' ', "until", "Select only lines from before TIME").takes("TIME")
        .since(Origin::SecondRelease),
    flag(Id::TimeFormat, ' ', "time-format", "Also read timestamps in this strftime form").takes("FORMAT")
        .since(Origin::SecondRelease),
    flag(Id::LogZone, ' ', "log-zone", "Timestamps that name no zone are in ZONE, such as UTC or Europe/Paris").takes("ZONE")
        .since(Origin::ThirdRelease),
    flag(Id::Year, ' ', "year", "Timestamps that name no year are in YEAR").takes("YEAR")
        .since(Origin::ThirdRelease),
    flag(Id::Merge, ' ', "merge", "Print the lines of all files in the order of their times")
        .since(Origin::SecondRelease),
    flag(Id::Last, ' ', "last", "Select only the last NUM of the lines that each file would give").takes("NUM")
        .since(Origin::SecondRelease),
    flag(Id::Follow, ' ', "follow", "Go on to print matches as they arrive, following each name as tail -F does")
        .since(Origin::SecondRelease),
    flag(Id::FollowNew, ' ', "follow-new", "As --follow, and with -r also take in files and folders that appear later")
        .since(Origin::ThirdRelease),
    flag(Id::NoIndex, ' ', "no-index", "Search every block, even where there is an index")
        .since(Origin::FirstRelease),
    flag(Id::Generate, ' ', "generate", "Print the man page or a shell's completions")
        .takes("WHAT").among(&["man", "bash", "zsh", "fish"])
        .since(Origin::FirstRelease),
];

fn of_grep() -> impl Iterator<Item = &'static Flag> {
    GREP.iter().flat_map(|(_, flags)| *flags)
}

/// The option `-letter`.
pub fn by_short(letter: char) -> Option<&'static Flag> {
    of_grep().find(|flag| flag.short == Some(letter))
}

/// The option that `--name` spells or abbreviates; else those that it might mean, if any.
pub fn by_long(name: &str) -> Result<&'static Flag, Vec<&'static Flag>> {
    let all = || of_grep().chain(OURS.iter().flat_map(|(_, flags)| *flags));
    if let Some(flag) = all().find(|flag| flag.long == Some(name)) {
        return Ok(flag);
    }
    let mut candidates: Vec<_> =
        all().filter(|flag| flag.long.is_some_and(|long| long.starts_with(name))).collect();
    let earliest = candidates.iter().map(|flag| flag.origin).min();
    candidates.retain(|flag| Some(flag.origin) == earliest);
    match candidates.first() {
        Some(first) if candidates.iter().all(|flag| flag.id == first.id) => Ok(first),
        _ => Err(candidates),
    }
}
