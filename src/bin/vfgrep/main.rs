//! `vfgrep`: grep for compressed files. `docs/vfgrep.md` is its manual.
//!
//! The process starts at the C entry point. Rust's own start-up would ignore SIGPIPE and hide a
//! closed standard output, where grep does neither, and its cost shows in a short search.

#![no_main]

mod append;
mod args;
mod colors;
mod flags;
mod heap;
mod help;
mod hint;
mod inputs;
mod json;
mod limits;
mod locale;
#[cfg(all(target_os = "linux", target_env = "gnu", not(target_feature = "crt-static")))]
mod math;
mod message;
mod outcome;
mod output;
mod printer;
mod question;
mod report;
mod rows;
mod run;
mod selection;
mod settings;
#[path = "../shared/mod.rs"]
mod shared;
mod spans;
mod text;
mod widths;

use std::ffi::{CStr, OsStr, OsString, c_char, c_int};
use std::num::NonZero;
use std::os::unix::ffi::OsStrExt;
use std::time::Instant;
use std::{panic, process, thread};

use vfgrep::Query;

use crate::args::Args;
use crate::message::Fatal;
use crate::printer::Style;
use crate::question::Patterns;
use crate::settings::Settings;

#[unsafe(no_mangle)]
extern "C" fn main(argc: c_int, argv: *const *const c_char) -> c_int {
    let memory = limits::memory();
    heap::prepare(memory);
    // A panic is an error like any other, and must not pass for "no match".
    let report_panic = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        report_panic(info);
        process::exit(2);
    }));
    let arguments = (1..argc as usize).map(|at| {
        // SAFETY: the C runtime passes `argc` pointers to C strings that outlive `main`.
        let argument = unsafe { CStr::from_ptr(*argv.add(at)) };
        OsStr::from_bytes(argument.to_bytes()).to_owned()
    });
    start(arguments, memory).unwrap_or_else(|fatal| {
        message::print(&fatal.text);
        fatal.status
    })
}

/// `memory` is how much the process may use. Returns the exit status if there turns out to be nothing to search.
fn start(arguments: impl Iterator<Item = OsString>, memory: u64) -> Result<c_int, Fatal> {
    let started = Instant::now();
    let mut args = Args::parse(arguments)?;
    if let Some(text) = help::asked_for(&args)? {
        output::write(&text);
        output::close();
        return Ok(0);
    }
    let mut patterns = args.take_patterns()?;
    let is_plain = !args.narrowing.is_used() && args.tally.is_none();
    if patterns.is_empty() && is_plain {
        // No line matches, which is the opposite of what the empty pattern says.
        patterns.push(Patterns { text: Vec::new(), file: None });
        args.query.invert = !args.query.invert;
        args.query.word = false;
        args.query.whole_line = false;
    }
    if is_plain && is_futile(&args, &patterns) {
        return Ok(1);
    }
    args.query.utf8 = locale::is_utf8();
    if args.query.utf8 && !(args.selection.files.is_empty() && args.selection.folders.is_empty()) {
        // SAFETY: no thread has been started.
        unsafe { locale::load() };
    }
    if let Some(max_threads) = limits::max_threads(memory) {
        let cores = || thread::available_parallelism().map_or(1, NonZero::get);
        args.threads = NonZero::new(args.threads).map_or_else(cores, NonZero::get).min(max_threads);
    }
    let settings = &*Box::leak(Box::new(Settings::new(args, &patterns)?));
    let query = compile(patterns, &settings.args).map_err(|mut fatal| {
        fatal.text.extend(settings.hints.of_lists.iter().flatten());
        fatal
    })?;
    run::run(Style { settings, query: Box::leak(Box::new(query)) }, started)
}

/// Whether no line can be selected. grep then opens no file, and prints not even a count.
fn is_futile(args: &Args, patterns: &[Patterns]) -> bool {
    let query = &args.query;
    let empty = || patterns.iter().flat_map(|item| &item.text).all(|&byte| byte == b'\n');
    let rejects_all = query.invert && !query.word && !query.whole_line && empty();
    let has_output = args.list == Some(false) || args.json || args.stats || args.explain;
    (args.max_count == Some(0) || rejects_all) && (args.quiet || !has_output)
}

fn compile(patterns: Vec<Patterns>, args: &Args) -> Result<Query, Fatal> {
    let query = args.narrowing.compile(&patterns, &args.query)?;
    for warning in query.warnings() {
        message::print(&message::line(&[b"warning", warning.as_bytes()]));
    }
    if args.explain {
        message::print(format!("{}\n", query.explain().trim_end()).as_bytes());
    }
    Ok(query)
}
