//! A slow and plain grep for the searches that `generate.rs` makes. It shares no code with the crate.
//!
//! It decides the searches on which GNU grep is known to be wrong. The differential test also runs it
//! on all the others, where it has to agree with GNU grep.

mod pattern;

use crate::common::{Ran, ran};
use crate::generate::Invocation;
use pattern::Patterns;

/// One input.
pub struct File<'a> {
    /// `-` is a pipe.
    pub name: &'a str,
    pub text: &'a [u8],
}

struct Search<'a> {
    invocation: &'a Invocation,
    patterns: Patterns,
    shows_names: bool,
    out: Vec<u8>,
    messages: String,
    selected_any: bool,
}

/// What grep should print, and its status. The patterns must be valid.
pub fn search(invocation: &Invocation, files: &[File]) -> Ran {
    let Invocation { options, patterns, locale, .. } = invocation;
    let has = |option| options.contains(&option);
    let rejects_all =
        has("-v") && !has("-w") && !has("-x") && patterns.iter().all(String::is_empty);
    if (has("-m0") || rejects_all) && !has("-L") {
        return ran("", "", 1);
    }
    let mut search = Search {
        invocation,
        patterns: Patterns::new(patterns, options, *locale != "C"),
        shows_names: has("-H") || files.len() > 1 && !has("-h"),
        out: Vec::new(),
        messages: String::new(),
        selected_any: false,
    };
    files.iter().for_each(|file| search.file(file));
    ran(search.out, search.messages, if search.selected_any { 0 } else { 1 })
}

impl Search<'_> {
    fn has(&self, option: &str) -> bool {
        self.invocation.options.contains(&option)
    }

    /// The number in an option such as `-A3`.
    fn number(&self, prefix: &str) -> Option<usize> {
        self.invocation.options.iter().find_map(|option| option.strip_prefix(prefix)?.parse().ok())
    }

    /// The sequences that start and end the colour of a capability of `GREP_COLORS`.
    fn color(&self, capability: &str) -> (String, String) {
        let settings: Vec<_> = self.invocation.colors.split(':').collect();
        let given = |name| settings.iter().find_map(|it| it.strip_prefix(name)?.strip_prefix('='));
        let parameters = match capability {
            _ if !self.has("--color=always") => "",
            "ms" | "mc" => given(capability).or(given("mt")).unwrap_or("01;31"),
            "sl" | "cx" if settings.contains(&"rv") && self.has("-v") => {
                given(if capability == "sl" { "cx" } else { "sl" }).unwrap_or("")
            }
            "sl" | "cx" => given(capability).unwrap_or(""),
            "fn" => given(capability).unwrap_or("35"),
            "se" => given(capability).unwrap_or("36"),
            _ => given(capability).unwrap_or("32"),
        };
        let erase = if settings.contains(&"ne") { "" } else { "\x1b[K" };
        match parameters {
            "" => Default::default(),
            _ => (format!("\x1b[{parameters}m{erase}"), format!("\x1b[m{erase}")),
        }
    }

    fn paint(&mut self, capability: &str, text: impl AsRef<[u8]>) {
        let (start, end) = self.color(capability);
        self.out.extend([start.as_bytes(), text.as_ref(), end.as_bytes()].concat());
    }

    fn name(&mut self, file: &File, separator: &str) {
        self.paint("fn", shown(file));
        match separator {
            _ if self.has("-Z") => self.out.push(0),
            "\n" => self.out.push(b'\n'),
            _ => self.paint("se", separator),
        }
    }

    fn file(&mut self, file: &File) {
        let terminator = if self.has("-z") { 0 } else { b'\n' };
        let binary = file.text.contains(&0) && !self.has("-z") && !self.has("-a");
        let mut lines: Vec<_> =
            file.text.split(|&it| it == terminator || binary && it == 0).collect();
        lines.pop_if(|last| last.is_empty());
        let most =
            if binary && self.has("-I") { 0 } else { self.number("-m").unwrap_or(usize::MAX) };
        let selects = |&at: &usize| self.patterns.matches(lines[at]).is_empty() == self.has("-v");
        let selected: Vec<_> = (0..lines.len()).filter(selects).take(most).collect();

        let mut held_back = false;
        if self.has("-l") || self.has("-L") {
            if selected.is_empty() == self.has("-L") {
                self.name(file, "\n");
            }
        } else if self.has("-c") {
            if self.shows_names {
                self.name(file, ":");
            }
            self.out.extend(format!("{}\n", selected.len()).bytes());
        } else if !self.has("-q") {
            held_back =
                if binary { !selected.is_empty() } else { !self.lines(file, &lines, &selected) };
        }
        if held_back && !self.has("-I") {
            self.messages += &format!("vfgrep: {}: binary file matches\n", shown(file));
        }
        self.selected_any |= !selected.is_empty();
    }

    /// Prints the `selected` lines and their context. Returns whether all were fit to print.
    fn lines(&mut self, file: &File, lines: &[&[u8]], selected: &[usize]) -> bool {
        let both = self.number("-C").or(self.has("-2").then_some(2));
        let (before, after) = (self.number("-B").or(both), self.number("-A").or(both));
        let separates = before.or(after).is_some() && !self.has("--no-group-separator");
        let (mut offset, mut last, mut complete) = (0, None, true);
        for (at, line) in lines.iter().enumerate() {
            let reach = at.saturating_sub(after.unwrap_or(0))..=at + before.unwrap_or(0);
            if selected.iter().any(|at| reach.contains(at)) {
                if separates && last.map_or(self.selected_any, |last| last + 1 != at) {
                    self.paint("se", if self.has("--group-separator==") { "=" } else { "--" });
                    self.out.push(b'\n');
                }
                last = Some(at);
                complete &= self.line(file, line, (at + 1, offset), selected.contains(&at));
            }
            offset += line.len() + 1;
        }
        complete
    }

    /// Prints what goes before `text`, or returns `false` if that is not fit to print.
    fn head(&mut self, file: &File, text: &[u8], place: (usize, usize), selected: bool) -> bool {
        if self.invocation.locale != "C" && !self.has("-a") && str::from_utf8(text).is_err() {
            return false;
        }
        let (start, separator) = (self.out.len(), if selected { ":" } else { "-" });
        if self.shows_names {
            self.name(file, separator);
        }
        let largest = match file.name {
            _ if !self.has("-T") => 0,
            "-" => i64::MAX as usize,
            _ => file.text.len() + usize::from(self.has("-n")),
        };
        for (option, capability, number) in [("-n", "ln", place.0), ("-b", "bn", place.1)] {
            if self.has(option) {
                self.paint(capability, format!("{number:0$}", largest.to_string().len()));
                self.paint("se", separator);
            }
        }
        if self.has("-T") && self.out.len() > start && !text.is_empty() {
            self.out.push(b'\t');
        }
        true
    }

    /// Prints a line, whose number and offset are `place`. Returns whether it was fit to print.
    fn line(&mut self, file: &File, line: &[u8], place: (usize, usize), selected: bool) -> bool {
        let terminator = if self.has("-z") { 0 } else { b'\n' };
        let (of_match, of_line) = if selected { ("ms", "sl") } else { ("mc", "cx") };
        let mut matches = self.patterns.matches(line);
        matches.retain(|span| !span.is_empty() && selected != self.has("-v"));
        if self.has("-o") {
            return matches.into_iter().all(|span| {
                let fit =
                    self.head(file, &line[span.clone()], (place.0, place.1 + span.start), selected);
                if fit {
                    self.paint(of_match, &line[span]);
                    self.out.push(terminator);
                }
                fit
            });
        }
        if !self.head(file, line, place, selected) {
            return false;
        }
        matches.retain(|_| !self.color(of_match).0.is_empty());
        let mut done = 0;
        for span in matches {
            self.out.extend(self.color(of_line).0.bytes());
            self.out.extend(&line[done..span.start]);
            done = span.end;
            self.paint(of_match, &line[span]);
        }
        let tail = line[done..].strip_suffix(b"\r").unwrap_or(&line[done..]);
        if !tail.is_empty() {
            self.paint(of_line, tail);
        }
        self.out.extend(&line[done + tail.len()..]);
        self.out.push(terminator);
        true
    }
}

fn shown<'a>(file: &File<'a>) -> &'a str {
    if file.name == "-" { "(standard input)" } else { file.name }
}
