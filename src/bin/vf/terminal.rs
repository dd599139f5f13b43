//! What is shown to a person: names made harmless, messages, and the progress bar.

use std::io::{self, IsTerminal, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use indicatif::{ProgressBar, ProgressStyle};

use crate::shared::names::printable;
use crate::shared::streams;

static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// What the bar says of the file's place among several.
static PLACE: Mutex<String> = Mutex::new(String::new());

fn current_bar() -> MutexGuard<'static, Option<ProgressBar>> {
    BAR.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A name as printable text from which its bytes can be told, since backslashes are doubled.
pub fn escape(name: &[u8]) -> String {
    let parts: Vec<_> = name.split(|&byte| byte == b'\\').map(printable).collect();
    parts.join("\\\\")
}

pub fn escape_path(path: &Path) -> String {
    escape(path.as_os_str().as_bytes())
}

/// Writes to standard error, clear of the progress bar. If that fails there is nobody to tell.
pub fn print_message(line: &str) {
    let print = || drop(streams::stderr().write_all(line.as_bytes()));
    match &*current_bar() {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

/// Shows a bar on standard error, if that is a terminal, in the place of any other. `total` is how
/// many bytes of `file` will be read, if that is known.
pub fn show_progress(verb: &'static str, file: &Path, total: Option<u64>) {
    hide_progress();
    if !io::stderr().is_terminal() {
        return;
    }
    let template = match total {
        Some(_) => "{prefix} {wide_msg} [{bar:20}] {percent:>3}% {bytes_per_sec:>12} {eta}",
        None => "{prefix} {wide_msg} {bytes} {bytes_per_sec:>12}",
    };
    let style = ProgressStyle::with_template(template).expect("the templates are valid");
    let bar = total.map_or_else(ProgressBar::no_length, ProgressBar::new);
    let bar = bar.with_style(style.progress_chars("=> "));
    bar.set_prefix(PLACE.lock().unwrap_or_else(PoisonError::into_inner).clone() + verb);
    bar.set_message(escape_path(file));
    *current_bar() = Some(bar);
}

/// Has the next bars say that theirs is file `number` of `count`.
pub fn number_progress(number: usize, count: usize) {
    *PLACE.lock().unwrap_or_else(PoisonError::into_inner) = format!("{number}/{count} ");
}

/// Counts bytes that were read towards whichever bar is showing.
pub fn advance_progress(bytes: u64) {
    if let Some(bar) = &*current_bar() {
        bar.inc(bytes);
    }
}

pub fn hide_progress() {
    if let Some(bar) = current_bar().take() {
        bar.finish_and_clear();
    }
}
