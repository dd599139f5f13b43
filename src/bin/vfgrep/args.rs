//! From the command line to a plain record, by the rules of `getopt_long`.
//!
//! clap renders the help but does not parse: it would drop the `=` of `-e=x`, has no `-NUM`, and
//! would add about 0.2 ms to every start.

use std::ffi::{OsStr, OsString};
use std::io::Read;
use std::num::IntErrorKind;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::time::SystemTime;
use std::{env, fs};

use lexopt::{Arg, Parser};
use vfgrep::files::Blocking;
use vfgrep::tally::TallyOptions;
use vfgrep::time::{TimeFormat, TimeOptions, Zone};
use vfgrep::{Binary, Condition, Encoding, MemberFilter, QueryOptions, Syntax};

use crate::flags::{self, Flag, Id, Value};
use crate::message::{self, Fatal};
use crate::question::{Narrowing, Patterns};
use crate::selection::{Devices, Directories, Selection, trim_slashes};
use crate::shared::names::printable;
use crate::shared::streams;

/// grep refuses a `-NUM` with more digits than this.
const MAX_CONTEXT_DIGITS: usize = 21;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum When {
    #[default]
    Never,
    Auto,
    Always,
}

/// The command line as it was given. `Settings` works out what the options mean together.
#[derive(Default)]
pub struct Args {
    /// `None` until `-e` or `-f` is seen; an empty file leaves the list empty.
    pub patterns: Option<Vec<Patterns>>,
    pub operands: Vec<OsString>,
    pub query: QueryOptions,
    syntax_chosen: bool,
    pub narrowing: Narrowing,
    /// Set if lines are counted by their values, in place of being printed.
    pub tally: Option<TallyOptions>,
    pub top: Option<usize>,
    pub selection: Selection,
    pub members: MemberFilter,
    pub binary: Option<Binary>,
    pub encoding: Encoding,
    pub max_count: Option<u64>,
    pub last: Option<u64>,
    pub time: TimeOptions,
    /// The values of `--since` and `--until`, whose meaning later options may change.
    ends: [Option<String>; 2],
    pub merge: bool,
    pub before: Option<u64>,
    pub after: Option<u64>,
    pub context: Option<u64>,
    pub group_separator: Option<Vec<u8>>,
    pub no_group_separator: bool,
    pub count: bool,
    /// `true` for `-l`, `false` for `-L`.
    pub list: Option<bool>,
    pub quiet: bool,
    pub no_messages: bool,
    pub no_index: bool,
    pub only_matching: bool,
    pub line_number: bool,
    pub byte_offset: bool,
    /// `true` for `-H`, `false` for `-h`.
    pub names: Option<bool>,
    pub label: Option<Vec<u8>>,
    pub initial_tab: bool,
    pub null: bool,
    pub color: When,
    pub line_buffered: bool,
    pub threads: usize,
    pub follow: bool,
    pub follow_new: bool,
    pub json: bool,
    pub stats: bool,
    pub explain: bool,
    pub help: bool,
    pub version: bool,
    pub generate: Option<Vec<u8>>,
}

impl Args {
    /// Parses the arguments that follow the program's name, and reads the files they name.
    pub fn parse(arguments: impl IntoIterator<Item = OsString>) -> Result<Self, Fatal> {
        let mut args = Self::default();
        let mut parser = Parser::from_args(arguments);
        parser.set_short_equals(false);
        let permute = env::var_os("POSIXLY_CORRECT").is_none();
        // The digits of -NUM so far: they add up while they are adjacent in one argument.
        let mut digits = String::new();
        while let Some(arg) = parser.next().map_err(|error| Fatal::new(error.to_string()))? {
            let (flag, long) = match arg {
                Arg::Short(digit @ '0'..='9') => {
                    args.context = Some(add_digit(&mut digits, digit)?);
                    if parser.try_raw_args().is_some() {
                        digits.clear();
                    }
                    continue;
                }
                Arg::Short(letter) => (short_flag(letter)?, false),
                Arg::Long(name) => (long_flag(name)?, true),
                Arg::Value(operand) => {
                    args.operands.push(operand);
                    if !permute {
                        args.operands.extend(parser.try_raw_args().into_iter().flatten());
                    }
                    continue;
                }
            };
            digits.clear();
            args.apply(flag.id, value_of(flag, long, &mut parser)?.map(OsString::into_vec))?;
        }
        let now = SystemTime::now();
        let instant = |option, value: &Option<String>| {
            let parse = |value: &String| args.time.parse_time(value, &Zone::default(), now);
            value.as_ref().map(parse).transpose().map_err(|error| refusal(option, &error))
        };
        (args.time.since, args.time.until) =
            (instant("--since", &args.ends[0])?, instant("--until", &args.ends[1])?);
        Ok(args)
    }

    fn apply(&mut self, id: Id, value: Option<Vec<u8>>) -> Result<(), Fatal> {
        let has_value = value.is_some();
        let value = value.unwrap_or_default();
        let text = || String::from_utf8_lossy(&value).into_owned();
        match id {
            Id::Basic => self.choose(Syntax::Basic)?,
            Id::Extended => self.choose(Syntax::Extended)?,
            Id::Fixed => self.choose(Syntax::Fixed)?,
            Id::Perl => self.choose(Syntax::Perl)?,
            Id::Matcher => self.choose(matcher(&value)?)?,
            Id::Regexp => {
                self.patterns.get_or_insert_default().push(Patterns { text: value, file: None });
            }
            Id::File => self.patterns.get_or_insert_default().extend(read_patterns(value)?),
            Id::And | Id::Not => {
                self.narrowing
                    .patterns
                    .push((Some(Patterns { text: value, file: None }), id == Id::Not));
            }
            Id::AndFrom | Id::NotFrom => {
                self.narrowing.patterns.push((read_patterns(value)?, id == Id::NotFrom))
            }
            Id::Where => {
                let condition = Condition::with_lists(value, read_file);
                self.narrowing
                    .conditions
                    .push(condition.map_err(|error| refusal("--where", &error))?);
            }
            Id::Extract => self.narrowing.extracts.push(text()),
            Id::LogFormat => {
                self.narrowing.format =
                    Some(text().parse().map_err(|error| refusal("--log-format", &error))?);
            }
            Id::TimeKey => self.time.key = Some(text()),
            Id::Records => self.narrowing.records = Some(has_value.then_some(value)),
            Id::CountBy => {
                let keys = text();
                self.tally
                    .get_or_insert_default()
                    .keys
                    .extend(keys.split(',').map(|key| key.trim().into()));
            }
            Id::Sum => self.tally.get_or_insert_default().sum = Some(text()),
            Id::Percentiles => self.tally.get_or_insert_default().percentiles = Some(text()),
            Id::Histogram => {
                let span = text().parse().map_err(|error| refusal("--histogram", &error))?;
                self.tally.get_or_insert_default().histogram = Some(span);
            }
            Id::Top => {
                let count = integer(&value).and_then(|count| count.try_into().ok());
                self.top =
                    Some(count.ok_or_else(|| Fatal::about(&value, "invalid count for --top"))?);
            }
            Id::IgnoreCase => self.query.ignore_case = true,
            Id::NoIgnoreCase => self.query.ignore_case = false,
            Id::Word => self.query.word = true,
            Id::WholeLine => self.query.whole_line = true,
            Id::NullData => self.query.null_data = true,
            Id::Invert => self.query.invert = true,
            Id::Crlf => self.query.crlf = true,
            Id::MaxCount => {
                let count = integer(&value).ok_or_else(|| Fatal::new("invalid max count"))?;
                self.max_count = count.try_into().ok();
            }
            Id::ByteOffset => self.byte_offset = true,
            Id::LineNumber => self.line_number = true,
            Id::LineBuffered => self.line_buffered = true,
            Id::WithFilename => self.names = Some(true),
            Id::NoFilename => self.names = Some(false),
            Id::Label => self.label = Some(value),
            Id::OnlyMatching => self.only_matching = true,
            Id::Quiet => self.quiet = true,
            Id::NoMessages => self.no_messages = true,
            Id::FilesWithMatches => self.list = Some(true),
            Id::FilesWithoutMatch => self.list = Some(false),
            Id::Count => self.count = true,
            Id::InitialTab => self.initial_tab = true,
            Id::Null => self.null = true,
            Id::Color if !has_value => self.color = When::Auto,
            Id::Color => match &value.to_ascii_lowercase()[..] {
                b"always" | b"yes" | b"force" => self.color = When::Always,
                b"never" | b"no" | b"none" => self.color = When::Never,
                b"auto" | b"tty" | b"if-tty" => self.color = When::Auto,
                _ => self.help = true,
            },
            Id::Before => self.before = Some(context_length(&value)?),
            Id::After => self.after = Some(context_length(&value)?),
            Id::Context => self.context = Some(context_length(&value)?),
            Id::GroupSeparator => {
                self.group_separator = Some(value);
                self.no_group_separator = false;
            }
            Id::NoGroupSeparator => self.no_group_separator = true,
            Id::BinaryFiles => self.binary = Some(binary_files(&value)?),
            Id::Text => self.binary = Some(Binary::Text),
            Id::SkipBinary => self.binary = Some(Binary::Skip),
            Id::NoIndex => self.no_index = true,
            Id::Binary => {}
            Id::UnixByteOffsets => {
                message::print(&message::line(&[b"warning: --unix-byte-offsets (-u) is obsolete"]));
            }
            Id::Directories => self.selection.directories = directories(&value)?,
            Id::Devices => self.selection.devices = devices(&value)?,
            Id::Recursive => self.selection.directories = Directories::Recurse,
            Id::Dereference => {
                self.selection.directories = Directories::Recurse;
                self.selection.follow_links = true;
            }
            Id::Include => self.selection.files.add(&value, true),
            Id::Exclude => self.selection.files.add(&value, false),
            Id::ExcludeFrom => self.selection.files.exclude_lines(&read(&value)?),
            Id::ExcludeDir => self.selection.folders.add(trim_slashes(&value), false),
            Id::Member => _ = self.members.include(value),
            Id::ExcludeMember => _ = self.members.exclude(value),
            Id::Since => self.ends[0] = Some(text()),
            Id::Until => self.ends[1] = Some(text()),
            Id::LogZone => {
                let zone = Zone::new(&String::from_utf8_lossy(&value));
                self.time.zone = zone.map_err(|error| refusal("--log-zone", &error))?;
            }
            Id::Year => {
                let year = integer(&value).filter(|year| (1000..=9998).contains(year));
                self.time.year = Some(
                    year.ok_or_else(|| Fatal::about(&value, "invalid year: it takes four digits"))?
                        as i16,
                );
            }
            Id::TimeFormat => {
                let format = TimeFormat::new(&String::from_utf8_lossy(&value));
                self.time.format = Some(format.map_err(|error| refusal("--time-format", &error))?);
            }
            Id::Merge => self.merge = true,
            Id::Last => {
                let count = integer(&value).and_then(|count| count.try_into().ok());
                self.last =
                    Some(count.ok_or_else(|| Fatal::about(&value, "invalid count for --last"))?);
            }
            Id::Version => self.version = true,
            Id::Help => self.help = true,
            Id::Threads => {
                let threads = integer(&value).and_then(|threads| threads.try_into().ok());
                self.threads =
                    threads.ok_or_else(|| Fatal::about(&value, "invalid thread count"))?;
            }
            Id::Follow | Id::FollowNew => {
                self.follow = true;
                self.follow_new |= id == Id::FollowNew;
            }
            Id::Json => self.json = true,
            Id::Stats => self.stats = true,
            Id::Explain => self.explain = true,
            Id::Encoding => {
                let encoding = Encoding::for_label(&String::from_utf8_lossy(&value));
                self.encoding = encoding.map_err(|error| Fatal::new(error.to_string()))?;
            }
            Id::Generate => self.generate = Some(value),
        }
        Ok(())
    }

    /// Whether any of the options for searching by time is used.
    pub fn has_time_option(&self) -> bool {
        let TimeOptions { since, until, format, key, .. } = &self.time;
        let reads_times = format.is_some() || key.is_some() || self.merge || self.last.is_some();
        reads_times
            || since.or(*until).is_some()
            || self.tally.as_ref().is_some_and(|it| it.histogram.is_some())
    }

    fn choose(&mut self, syntax: Syntax) -> Result<(), Fatal> {
        if self.syntax_chosen && self.query.syntax != syntax {
            return Err(Fatal::new("conflicting matchers specified"));
        }
        self.query.syntax = syntax;
        self.syntax_chosen = true;
        Ok(())
    }

    /// The patterns of `-e` and `-f`, or else the first operand.
    pub fn take_patterns(&mut self) -> Result<Vec<Patterns>, Fatal> {
        if let Some(patterns) = self.patterns.take() {
            return Ok(patterns);
        }
        if self.operands.is_empty() {
            return Err(Fatal::usage(None));
        }
        let mut text = self.operands.remove(0).into_vec();
        // This backslash only keeps the pattern from looking like an option; it earns no warning.
        if self.query.syntax != Syntax::Fixed && text.starts_with(b"\\-") {
            text.remove(0);
        }
        Ok(vec![Patterns { text, file: None }])
    }
}

fn refusal(option: &str, error: &vfgrep::Error) -> Fatal {
    Fatal::about(option.as_bytes(), &error.to_string())
}

fn short_flag(letter: char) -> Result<&'static Flag, Fatal> {
    flags::by_short(letter)
        .ok_or_else(|| Fatal::usage(Some(&format!("invalid option -- '{letter}'"))))
}

fn long_flag(name: &str) -> Result<&'static Flag, Fatal> {
    flags::by_long(name).map_err(|candidates| {
        let longs = candidates.iter().filter_map(|flag| flag.long);
        let list: String = longs.map(|long| format!(" '--{long}'")).collect();
        Fatal::usage(Some(&if list.is_empty() {
            format!("unrecognized option '--{name}'")
        } else {
            format!("option '--{name}' is ambiguous; possibilities:{list}")
        }))
    })
}

/// Takes the value of `flag`, which was just read in its `long` or short spelling.
fn value_of(flag: &Flag, long: bool, parser: &mut Parser) -> Result<Option<OsString>, Fatal> {
    let name = flag.long.unwrap_or_default();
    match flag.value {
        Value::None if long && parser.optional_value().is_some() => {
            Err(Fatal::usage(Some(&format!("option '--{name}' doesn't allow an argument"))))
        }
        Value::None => Ok(None),
        Value::Optional(_) => Ok(parser.optional_value()),
        Value::Required(_) => parser.value().map(Some).map_err(|_| {
            Fatal::usage(Some(&match flag.short {
                Some(letter) if !long => format!("option requires an argument -- '{letter}'"),
                _ => format!("option '--{name}' requires an argument"),
            }))
        }),
    }
}

/// The content of the file `name`, where `-` is standard input.
fn read_file(name: &[u8]) -> std::io::Result<Vec<u8>> {
    let mut text = Vec::new();
    match name {
        b"-" => Blocking(streams::stdin()?).read_to_end(&mut text).map(|_| text),
        _ => fs::read(OsStr::from_bytes(name)),
    }
}

fn read(name: &[u8]) -> Result<Vec<u8>, Fatal> {
    read_file(name).map_err(|error| Fatal::about(name, &message::cause(&error)))
}

/// The patterns in the file `name`, unless it is empty.
fn read_patterns(name: Vec<u8>) -> Result<Option<Patterns>, Fatal> {
    let mut text = read(&name)?;
    let has_any = !text.is_empty();
    text.pop_if(|last| *last == b'\n');
    Ok(has_any.then_some(Patterns { text, file: Some(name) }))
}

/// A decimal number as `strtol` reads it: after any blanks, and clamped if it is too large.
fn integer(text: &[u8]) -> Option<i64> {
    let text = str::from_utf8(text.trim_ascii_start()).ok()?;
    let all_digits = text.bytes().skip(1).all(|byte| byte.is_ascii_digit());
    text.parse::<i64>().map_or_else(
        |error| match error.kind() {
            IntErrorKind::PosOverflow if all_digits => Some(i64::MAX),
            IntErrorKind::NegOverflow if all_digits => Some(i64::MIN),
            _ => None,
        },
        Some,
    )
}

fn context_length(text: &[u8]) -> Result<u64, Fatal> {
    let length = integer(text).and_then(|length| length.try_into().ok());
    length.ok_or_else(|| Fatal::about(text, "invalid context length argument"))
}

/// Appends to the `digits` of `-NUM`, and returns their value.
fn add_digit(digits: &mut String, digit: char) -> Result<u64, Fatal> {
    if digits == "0" {
        digits.clear();
    }
    if digits.len() == MAX_CONTEXT_DIGITS {
        digits.push_str("...");
    } else {
        digits.push(digit);
    }
    context_length(digits.as_bytes())
}

fn matcher(name: &[u8]) -> Result<Syntax, Fatal> {
    match name {
        b"grep" => Ok(Syntax::Basic),
        b"egrep" => Ok(Syntax::Extended),
        b"fgrep" => Ok(Syntax::Fixed),
        b"perl" => Ok(Syntax::Perl),
        _ => Err(Fatal::new([b"invalid matcher ", name].concat())),
    }
}

fn binary_files(name: &[u8]) -> Result<Binary, Fatal> {
    match name {
        b"binary" => Ok(Binary::Detect),
        b"text" => Ok(Binary::Text),
        b"without-match" => Ok(Binary::Skip),
        _ => Err(Fatal::new("unknown binary-files type")),
    }
}

fn devices(name: &[u8]) -> Result<Devices, Fatal> {
    match name {
        b"read" => Ok(Devices::Read),
        b"skip" => Ok(Devices::Skip),
        _ => Err(Fatal::new("unknown devices method")),
    }
}

/// The action of `-d`, which may be abbreviated.
fn directories(name: &[u8]) -> Result<Directories, Fatal> {
    let actions = [
        ("read", Directories::Read),
        ("recurse", Directories::Recurse),
        ("skip", Directories::Skip),
    ];
    let mut fitting = actions.iter().filter(|(action, _)| action.as_bytes().starts_with(name));
    let fault = match (fitting.next(), fitting.next()) {
        (Some(&(_, action)), None) => return Ok(action),
        (Some(_), Some(_)) => "ambiguous",
        (None, _) => "invalid",
    };
    let name = printable(name);
    let cause = format!("{fault} argument '{name}' for '--directories': use read, recurse or skip");
    // This is the one misuse for which grep exits with 1.
    Err(Fatal { status: 1, ..Fatal::usage(Some(&cause)) })
}
