//! `--help`, the man page and shell completions, all drawn from the table of flags.

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, Command, ValueHint};
use clap_complete::Shell;

use crate::args::Args;
use crate::flags::{self, Flag, USAGE, Value};
use crate::message::Fatal;

const VERSION: &str = concat!("vfgrep ", env!("CARGO_PKG_VERSION"), "\n");

const NOTES: &str = "\
Each FILE may be plain text, a .vf, tar or zip archive, or compressed with gzip,
zstd, xz, lzma, lzip, bzip2, lz4, snappy, brotli or compress. Its content decides,
not its name, except that brotli needs .br. A missing FILE is looked for as FILE.gz
and FILE.vf. A line from a named member is prefixed ARCHIVE:MEMBER: and numbered
within the member.

The exit status is 0 if a line was selected, 1 if none was, and 2 after an error,
unless -q was given and a line was selected.";

fn argument(flag: &Flag, heading: &'static str) -> Arg {
    // Only -I is advertised without a long name.
    let arg = Arg::new(flag.long.unwrap_or(flag.help)).short(flag.short).long(flag.long);
    let arg = arg.help(flag.help).help_heading(heading);
    let arg = match flag.value {
        Value::None => return arg.action(ArgAction::SetTrue),
        Value::Required(name) => arg.value_name(name),
        Value::Optional(name) => arg.value_name(name).num_args(0..=1).require_equals(true),
    };
    let arg = arg.action(ArgAction::Append);
    match (flag.value, flag.choices) {
        (Value::Required("FILE"), _) => arg.value_hint(ValueHint::FilePath),
        (_, []) => arg.value_hint(ValueHint::Other),
        (_, choices) => arg.value_parser(PossibleValuesParser::new(choices)),
    }
}

fn command() -> Command {
    let patterns = Arg::new("PATTERNS")
        .help("What to search for, one pattern to a line; left out after -e or -f")
        .value_hint(ValueHint::Other);
    let files = Arg::new("FILE")
        .help("Where to search; - is standard input, and the default (with -r: this folder)")
        .action(ArgAction::Append)
        .value_hint(ValueHint::AnyPath);
    let options = flags::GREP.iter().chain(&flags::OURS).flat_map(|&(heading, flags)| {
        flags.iter().filter(|flag| !flag.help.is_empty()).map(move |flag| argument(flag, heading))
    });
    Command::new("vfgrep")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Print the lines of compressed or plain files that match patterns")
        .override_usage(USAGE)
        .after_help(NOTES)
        .disable_help_flag(true)
        .disable_version_flag(true)
        .args([patterns, files])
        .args(options)
}

/// The text to print in place of a search, if `args` ask for any.
pub fn asked_for(args: &Args) -> Result<Option<Vec<u8>>, Fatal> {
    if args.version {
        Ok(Some(VERSION.into()))
    } else if args.help {
        Ok(Some(command().render_help().to_string().into_bytes()))
    } else {
        args.generate.as_deref().map(generate).transpose()
    }
}

/// The text of `--generate what`.
fn generate(what: &[u8]) -> Result<Vec<u8>, Fatal> {
    let mut text = Vec::new();
    let shell = match what {
        b"bash" => Shell::Bash,
        b"zsh" => Shell::Zsh,
        b"fish" => Shell::Fish,
        b"man" => {
            let rendered = clap_mangen::Man::new(command()).render(&mut text);
            return rendered.map(|()| text).map_err(|error| Fatal::new(error.to_string()));
        }
        _ => return Err(Fatal::about(what, "--generate takes man, bash, zsh or fish")),
    };
    clap_complete::generate(shell, &mut command(), "vfgrep", &mut text);
    Ok(text)
}
