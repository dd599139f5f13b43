//! From the patterns and the options that narrow them to the library's query.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use vfgrep::{Condition, Error, LogFormat, Query, QueryOptions};

use crate::message::{self, Fatal};

/// The patterns of one option or operand, with newlines between them.
pub struct Patterns {
    pub text: Vec<u8>,
    /// The file that they were read from.
    pub file: Option<Vec<u8>>,
}

/// All that narrows what the main patterns select, and how keys are found.
#[derive(Default)]
pub struct Narrowing {
    /// Each list is empty if its file was, and comes with whether a line must not match it.
    pub patterns: Vec<(Option<Patterns>, bool)>,
    pub conditions: Vec<Condition>,
    pub extracts: Vec<String>,
    pub format: Option<LogFormat>,
    /// If records are selected, any pattern for their starts.
    pub records: Option<Option<Vec<u8>>>,
}

impl Narrowing {
    pub fn is_used(&self) -> bool {
        !self.patterns.is_empty() || !self.conditions.is_empty() || self.records.is_some()
    }

    pub fn compile(&self, main: &[Patterns], options: &QueryOptions) -> Result<Query, Fatal> {
        fn texts(patterns: &[Patterns]) -> impl Iterator<Item = &Vec<u8>> {
            patterns.iter().map(|item| &item.text)
        }
        let mut query =
            Query::any_of(texts(main), options).map_err(|error| refusal(&error, main))?;
        for (patterns, is_negated) in &self.patterns {
            let patterns = patterns.as_slice();
            let narrowed = if *is_negated {
                query.and_not(texts(patterns))
            } else {
                query.and(texts(patterns))
            };
            query = narrowed.map_err(|error| refusal(&error, patterns))?;
        }
        let finish = |mut query: Query| {
            query = self.conditions.iter().cloned().try_fold(query, Query::with_condition)?;
            query = self.extracts.iter().try_fold(query, |query, it| query.with_extract(it))?;
            query = self.format.into_iter().fold(query, Query::with_log_format);
            match &self.records {
                None => Ok(query),
                Some(None) => Ok(query.with_records()),
                Some(Some(start)) => query.with_record_start(start),
            }
        };
        finish(query).map_err(|error| refusal(&error, &[]))
    }
}

/// What to say if nothing is selected, and the only pattern is the name of a file.
pub fn hint_of_file(patterns: &[Patterns]) -> Option<Vec<u8>> {
    let [Patterns { text, file: None }] = patterns else { return None };
    let advice =
        b"this file's name was taken for the pattern; put '' before it to select every line";
    Path::new(OsStr::from_bytes(text))
        .exists()
        .then(|| message::line(&[&message::file_name(text), advice]))
}

/// Says why the patterns were refused and, for one from a file, on which line it is.
fn refusal(error: &Error, patterns: &[Patterns]) -> Fatal {
    let mut places = patterns.iter().flat_map(|item| {
        let lines = item.text.split(|&byte| byte == b'\n').zip(1_u64..);
        lines.map(|(_, number)| item.file.as_ref().map(|file| (file, number)))
    });
    if let Error::Pattern(error) = error
        && let Some(Some((file, number))) = places.nth(error.pattern_index())
    {
        return Fatal::about(&[file, format!(":{number}").as_bytes()].concat(), &error.message());
    }
    Fatal::new(error.to_string())
}
