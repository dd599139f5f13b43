//! `vf bench`: what each method and level does with the user's own text.

mod measure;

use std::ffi::OsString;
use std::io::{Read, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::PathBuf;

use serde_json::{Value, json};
use vfgrep::files::{Input, Output, Reader};
use vfgrep::{CompressOptions, Method, QueryOptions, Syntax};

use crate::failure::{Failure, Result};
use crate::json;
use crate::operands::{self, STANDARD};
use crate::reporter::printing_batch;
use crate::settings::{Threads, method_parser};
use crate::terminal::escape;
use measure::{Codec, Figures, Workload};

const LEVELS: [u32; 3] = [1, 6, 9];
const PEERS: [Codec; 3] = [Codec::Gzip(6), Codec::Zstd(3), Codec::Zstd(9)];
const SAMPLED_PATTERNS: usize = 5;
const SAMPLED_PATTERN_LEN: usize = 12;

#[derive(clap::Args)]
pub struct Args {
    /// Print one line of JSON for each file
    #[arg(long)]
    json: bool,
    /// The methods to measure [default: all]
    #[arg(long = "method", value_name = "NAME", value_delimiter = ',')]
    #[arg(value_parser = method_parser())]
    methods: Vec<Method>,
    /// The levels of repair to measure
    #[arg(long = "level", value_name = "N", value_delimiter = ',', default_values_t = LEVELS)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=9))]
    levels: Vec<u32>,
    /// Count the lines that match this extended regular expression; may be repeated [default:
    /// five strings from the text]
    #[arg(short = 'e', long = "regexp", value_name = "PATTERN", allow_hyphen_values = true)]
    patterns: Vec<OsString>,
    /// Use at most the first N MiB of each file
    #[arg(long, value_name = "N", default_value_t = 32)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    limit: u32,
    #[command(flatten)]
    threads: Threads,
    /// Text that is not compressed
    #[arg(value_name = "FILE", required = true)]
    paths: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    let (batch, mut output) = printing_batch()?;
    operands::each(&args.paths, |input| {
        bench(args, input, &workload(args, batch.open(input)?)?, &mut output)
    });
    Ok(output.commit()?)
}

fn codecs(args: &Args) -> Vec<Codec> {
    let methods = if args.methods.is_empty() { Method::ALL } else { &args.methods };
    let mut codecs = Vec::new();
    for &method in methods {
        match method {
            Method::Repair => codecs.extend(args.levels.iter().map(|&n| Codec::Vf(method, n))),
            _ => codecs.push(Codec::Vf(method, CompressOptions::default().level)),
        }
    }
    codecs.extend(PEERS);
    codecs
}

/// Strings from evenly spaced places in `text`, each within one line.
fn sample_patterns(text: &[u8]) -> Vec<Vec<u8>> {
    let sample = |index| {
        let start = text.len() / (2 * SAMPLED_PATTERNS) * (2 * index + 1);
        let lines = || text[start..].split(|&byte| byte == b'\n');
        let line = lines().find(|line| line.len() >= SAMPLED_PATTERN_LEN).or(lines().next())?;
        let pattern = &line[..line.len().min(SAMPLED_PATTERN_LEN)];
        // Characters that were cut at either end are dropped, if the rest is UTF-8.
        let whole =
            pattern.utf8_chunks().map(|chunk| chunk.valid()).max_by_key(|valid| valid.len());
        Some(
            whole
                .filter(|valid| valid.len() > pattern.len() / 2)
                .map_or(pattern, str::as_bytes)
                .into(),
        )
    };
    (0..SAMPLED_PATTERNS).filter_map(sample).collect()
}

fn workload(args: &Args, reader: Reader) -> Result<Workload> {
    let mut text = Vec::new();
    reader.take(u64::from(args.limit) << 20).read_to_end(&mut text)?;
    if text.is_empty() {
        return Err(Failure::new("is empty, so there is nothing to measure"));
    }
    let mut options = QueryOptions::default();
    let patterns: Vec<_> = args.patterns.iter().cloned().map(OsString::into_vec).collect();
    let (patterns, syntax) = match patterns.is_empty() {
        true => (sample_patterns(&text), Syntax::Fixed),
        false => (patterns, Syntax::Extended),
    };
    (options.syntax, options.utf8) = (syntax, false);
    Workload::new(text, patterns, options, args.threads.count)
}

fn bench(args: &Args, input: &Input, workload: &Workload, output: &mut Output) -> Result<()> {
    let path = input.path().unwrap_or(STANDARD.as_ref()).as_os_str().as_bytes();
    let len = workload.text.len();
    if !args.json {
        print_heading(path, workload, operands::len(input), output)?;
    }
    let mut rows = Vec::new();
    for codec in codecs(args) {
        output.flush()?;
        match workload.measure(codec) {
            Ok(figures) if args.json => rows.push(row_json(codec, &figures, len)),
            Ok(figures) => print_row(codec, &figures, len, output)?,
            Err(failure) => failure.after(codec.name()).about(input.name()).report(),
        }
    }
    if !args.json {
        return Ok(writeln!(output)?);
    }
    let pattern = |(pattern, lines): (&Vec<u8>, &u64)| {
        let mut object = json!({ "lines": lines });
        json::set_name(&mut object, "pattern", pattern);
        object
    };
    let patterns: Vec<_> = workload.patterns.iter().zip(&workload.counts).map(pattern).collect();
    let mut object =
        json!({ "bytes": len, "threads": workload.threads, "patterns": patterns, "results": rows });
    json::set_name(&mut object, "file", path);
    Ok(writeln!(output, "{}", json::encode(&object))?)
}

fn print_heading(
    path: &[u8],
    workload: &Workload,
    file_len: Option<u64>,
    output: &mut Output,
) -> Result<()> {
    let (len, threads) = (workload.text.len() as u64, workload.threads);
    let part = if file_len.is_some_and(|whole| whole > len) { "the first " } else { "" };
    writeln!(
        output,
        "{}: {part}{len} bytes; threads: {threads} (gzip and zstd code on one)",
        escape(path)
    )?;
    for (pattern, lines) in workload.patterns.iter().zip(&workload.counts) {
        writeln!(output, "search: '{}' (lines: {lines})", escape(pattern))?;
    }
    let speeds = "compress MB/s  decompress MB/s  search MB/s";
    Ok(writeln!(output, "method       level        bytes    ratio  {speeds}")?)
}

fn print_row(codec: Codec, figures: &Figures, len: usize, output: &mut Output) -> Result<()> {
    let Figures { len: bytes, compress, decompress, search } = *figures;
    let (name, ratio) = (codec.name(), 100.0 * bytes as f64 / len as f64);
    let level = codec.level().map_or("-".into(), |level| level.to_string());
    let speeds = format!("{compress:>14.1} {decompress:>16.1} {search:>12.1}");
    Ok(writeln!(output, "{name:<12} {level:>5} {bytes:>12} {ratio:>7.2}% {speeds}")?)
}

fn row_json(codec: Codec, figures: &Figures, len: usize) -> Value {
    json!({
        "method": codec.name(),
        "level": codec.level(),
        "bytes": figures.len,
        "ratio": figures.len as f64 / len as f64,
        "compress_mb_per_s": figures.compress,
        "decompress_mb_per_s": figures.decompress,
        "search_mb_per_s": figures.search,
    })
}
