//! Arguments that several commands share.

use std::ffi::OsString;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Command, FromArgMatches};
use vfgrep::files::{Batch, Destination, Options};
use vfgrep::{CompressOptions, MemberFilter, Method, Writer};

use crate::failure::Result;
use crate::operands::is_standard;
use crate::reporter::Reporting;

/// The part of the help for options that few people need.
const CODING: &str = "Methods and formats";

#[derive(clap::Args)]
pub struct Compression {
    #[command(flatten)]
    level: Level,
    /// How the dictionary is made
    #[arg(long, value_name = "NAME", default_value_t, value_parser = method_parser())]
    #[arg(help_heading = CODING)]
    method: Method,
    /// Bits per codeword [default: the method chooses]
    #[arg(long, value_name = "N", help_heading = CODING)]
    bits: Option<u32>,
    /// The version of the format; every release reads 1 [default: 2 for repair, else 1]
    #[arg(long, value_name = "1|2", value_parser = clap::value_parser!(u32).range(1..=2))]
    #[arg(help_heading = CODING)]
    format: Option<u32>,
    #[command(flatten)]
    pub threads: Threads,
}

impl Compression {
    /// The options, checked before any file is touched.
    pub fn options(&self) -> Result<CompressOptions> {
        let mut options = CompressOptions::default();
        options.level = self.level.0.unwrap_or(options.level);
        options.method = self.method;
        options.bits = self.bits;
        options.format = self.format;
        options.threads = self.threads.count;
        Writer::new(io::sink(), &options)?;
        Ok(options)
    }
}

pub fn method_parser() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name()))
        .try_map(|name| name.parse::<Method>())
}

#[derive(clap::Args)]
pub struct Flushing {
    /// Have each line in the archive within SECONDS of its arrival, and keep the archive readable
    #[arg(long = "flush", value_name = "SECONDS", value_parser = parse_seconds)]
    #[arg(conflicts_with_all = ["remove", "bits"])]
    pub interval: Option<Duration>,
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("it is not a number of seconds, such as 5 or 0.2")
}

#[derive(clap::Args)]
pub struct Threads {
    /// How many threads to use; 0 means one for each core
    #[arg(short = 'T', long = "threads", value_name = "N", default_value_t = 0)]
    pub count: usize,
}

/// Where output goes, what happens to files that exist, and what is shown meanwhile.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct Placement {
    /// Write to OUT
    #[arg(short, long, value_name = "OUT", conflicts_with = "stdout")]
    output: Option<PathBuf>,
    /// Write to standard output
    #[arg(short = 'c', long, alias = "to-stdout")]
    stdout: bool,
    /// Replace files that exist
    #[arg(short, long)]
    pub force: bool,
    /// Add to OUT if it exists, and go on in a new OUT if it is renamed or removed
    #[arg(long, requires = "output", conflicts_with_all = ["force", "remove"])]
    pub append: bool,
    /// Remove each input once its output is checked and on disk
    #[arg(long = "rm", conflicts_with_all = ["stdout", "keep"])]
    pub remove: bool,
    /// Keep the inputs, as is the default
    #[arg(short, long)]
    keep: bool,
    /// Show no progress bar
    #[arg(short, long)]
    pub quiet: bool,
    /// Print a line about each file to standard error
    #[arg(short, long)]
    pub verbose: bool,
}

impl Placement {
    /// The one place that everything goes to, if one was named.
    pub fn destination(&self) -> Destination<'_> {
        match self.output.as_deref() {
            Some(path) if !is_standard(path) => Destination::Path(path),
            None if !self.stdout => Destination::Default,
            _ => Destination::Stdout,
        }
    }

    pub fn batch(&self) -> Batch {
        let mut options = Options::default();
        options.overwrite = self.force;
        options.remove_inputs = self.remove;
        options.append = self.append;
        options.follow_name = self.append;
        Reporting { progress: !self.quiet, files: self.verbose }.batch(options)
    }
}

/// `--member` and `--exclude-member`, whose order matters.
pub struct Members(pub MemberFilter);

impl clap::Args for Members {
    fn augment_args(command: Command) -> Command {
        let flag = |name: &'static str, help| {
            let flag = Arg::new(name).long(name).value_name("GLOB").help(help);
            let flag = flag.action(ArgAction::Append).value_parser(clap::value_parser!(OsString));
            flag.conflicts_with("remove")
        };
        command
            .arg(flag("member", "Extract only the members that match GLOB; may be repeated"))
            .arg(flag("exclude-member", "Leave out the members that match GLOB; may be repeated"))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Members {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut globs = Vec::new();
        for (name, includes) in [("member", true), ("exclude-member", false)] {
            let places = matches.indices_of(name).into_iter().flatten();
            let values = matches.get_many::<OsString>(name).into_iter().flatten();
            globs.extend(places.zip(values).map(|(place, glob)| (place, includes, glob)));
        }
        globs.sort_unstable();
        let mut members = MemberFilter::default();
        for (_, includes, glob) in globs {
            match includes {
                true => members.include(glob.as_bytes()),
                false => members.exclude(glob.as_bytes()),
            };
        }
        Ok(Self(members))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

/// `-1` to `-9`, of which the last counts.
struct Level(Option<u32>);

const LEVELS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

impl clap::Args for Level {
    fn augment_args(command: Command) -> Command {
        command.args(LEVELS.into_iter().zip('1'..).map(|(id, digit)| {
            let flag = Arg::new(id).short(digit).action(ArgAction::SetTrue);
            let flag = flag.overrides_with_all(LEVELS);
            match digit {
                '1' => flag.long("fast").help("Compress quickest; -2 to -8 lie between"),
                '9' => flag.long("best").help("Compress smallest; the default is -6"),
                _ => flag.hide(true),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Level {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self((1..).zip(LEVELS).find_map(|(level, id)| matches.get_flag(id).then_some(level))))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0 = Self::from_arg_matches(matches)?.0.or(self.0);
        Ok(())
    }
}
