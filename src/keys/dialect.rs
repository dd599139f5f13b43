//! How the lines of a member hold their keys, which its headers decide.

use std::ops::Range;
use std::str::FromStr;
use std::sync::Arc;

use memchr::{memchr, memmem};

use super::read::{self, Quoting};
use crate::error::Error;

const BOM: &[u8] = b"\xef\xbb\xbf";
/// A longer first line is no header.
const MAX_HEADER_LEN: usize = 1 << 20;

/// A way in which lines hold keys. Without one, it is told from the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LogFormat {
    /// A JSON object in each line, perhaps behind a prefix.
    Json,
    /// Pairs such as `level=info msg="disk full"`.
    Logfmt,
    /// The common and the combined log of a web server.
    Access,
    /// Cells between commas, semicolons or bars, under a header.
    Csv,
    /// Cells between tabs under a header, or the logs of Zeek and those in the W3C's format.
    Tsv,
}

impl FromStr for LogFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Ok(match name {
            "json" => Self::Json,
            "logfmt" => Self::Logfmt,
            "access" => Self::Access,
            "csv" => Self::Csv,
            "tsv" | "zeek" | "w3c" => Self::Tsv,
            _ => {
                let known = "json, logfmt, access, csv, tsv, zeek and w3c";
                return Err(Error::InvalidOption(format!(
                    "the log formats are {known}, not '{name}'"
                )));
            }
        })
    }
}

/// What is known at some place in a member.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// Only blank lines and comments have come, so a header still may.
    #[default]
    Undecided,
    /// Each line names its own keys.
    Lines,
    Table(Arc<Header>),
}

/// The names of a table's cells, and how its rows are written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(super) style: Style,
    pub(super) names: Vec<Vec<u8>>,
    /// The line that gave the names of a plain table.
    pub(super) line: Vec<u8>,
    /// Which of Zeek's cells hold several values.
    pub(super) lists: Vec<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Style {
    /// CSV or TSV with this separator.
    Plain(u8),
    /// In these two, lines that start with `#` are directives, which may give new names at any time.
    Zeek,
    W3c,
}

impl Style {
    #[inline(always)]
    pub fn separates(self, byte: u8) -> bool {
        match self {
            Self::Plain(separator) => byte == separator,
            Self::Zeek => byte == b'\t',
            Self::W3c => matches!(byte, b' ' | b'\t'),
        }
    }
}

fn trimmed(line: &[u8]) -> &[u8] {
    let line = line.strip_prefix(BOM).unwrap_or(line);
    line.strip_suffix(b"\r").unwrap_or(line)
}

impl Header {
    fn new(style: Style, names: &[u8]) -> Self {
        let mut header = Self { style, names: Vec::new(), line: Vec::new(), lists: Vec::new() };
        read::each_cell(style, names, |name, quoting| {
            header.names.push(read::unquoted(name, quoting).trim_ascii().into());
            true
        });
        header
    }

    /// `line` as the header of a plain table, by each separator. The likeliest comes first.
    pub(super) fn candidates(line: &[u8]) -> impl Iterator<Item = Self> {
        let line = trimmed(line);
        let with =
            |separator| Self { line: line.into(), ..Self::new(Style::Plain(separator), line) };
        let mut headers = b",\t;|".map(with);
        headers.sort_by_key(|header| !header.names.len());
        headers.into_iter()
    }

    /// Whether `line` is a header or a directive, and so no row.
    #[inline]
    pub(super) fn is_header(&self, line: &[u8]) -> bool {
        match self.style {
            Style::Plain(_) => trimmed(line) == self.line,
            _ => trimmed(line).starts_with(b"#"),
        }
    }
}

impl Dialect {
    /// Whether no later line of the member can change it.
    pub fn is_final(&self) -> bool {
        match self {
            Self::Undecided => false,
            Self::Lines => true,
            Self::Table(header) => matches!(header.style, Style::Plain(_)),
        }
    }

    /// Whether `line` is a header or a directive of this dialect.
    #[inline]
    pub fn is_header(&self, line: &[u8]) -> bool {
        matches!(self, Self::Table(header) if header.is_header(line))
    }

    /// Whether it is a table whose header has a space after each separator.
    pub fn is_spaced(&self) -> bool {
        let Self::Table(header) = self else { return false };
        let cells = header.line.split(|&byte| header.style.separates(byte));
        header.names.len() > 1
            && cells.skip(1).map(|cell| cell.starts_with(b" ")).min() == Some(true)
    }

    /// Whether one of the `lines` ends inside a quoted cell, so that its row goes on in the next.
    pub fn has_open_quote(&self, lines: &[u8], terminator: u8) -> bool {
        let Self::Table(header) = self else { return false };
        let mut rest = if header.style == Style::Zeek { &[] } else { lines };
        while let Some(quote) = memchr(b'"', rest) {
            let start = memchr::memrchr(terminator, &rest[..quote]).map_or(0, |end| end + 1);
            let end = memchr(terminator, &rest[quote..]).map_or(rest.len(), |len| quote + len);
            let line = &rest[start..end];
            let mut is_open = false;
            if memchr::memchr_iter(b'"', line).count() % 2 == 1 && !header.is_header(line) {
                read::each_cell(header.style, line, |_, quoting| {
                    is_open = quoting == Quoting::Open;
                    true
                });
            }
            if is_open {
                return true;
            }
            rest = &rest[end..];
        }
        false
    }
}

/// Follows the dialect of a member from line to line, for a search that asks for some keys.
#[derive(Clone, Debug)]
pub(crate) struct Dialects {
    /// A first line is taken for a header only if it has one of these.
    pub names: Vec<Vec<u8>>,
    pub format: Option<LogFormat>,
}

impl Dialects {
    pub fn first(&self) -> Dialect {
        match self.format {
            None | Some(LogFormat::Csv | LogFormat::Tsv) => Dialect::Undecided,
            _ => Dialect::Lines,
        }
    }

    /// The dialect from `line` on, unless that is the same as `before` it.
    pub fn at(&self, before: &Dialect, line: &[u8]) -> Option<Dialect> {
        let line = trimmed(line);
        let header = match before {
            Dialect::Undecided if line.starts_with(b"#") => directive(None, line)?,
            Dialect::Undecided if line.is_empty() || matches!(line, b"sep=;" | b"sep=,") => {
                return None;
            }
            Dialect::Undecided => match self.plain_header(line) {
                Some(header) => header,
                None => return Some(Dialect::Lines),
            },
            Dialect::Table(header) if !before.is_final() => {
                Some(directive(Some(header), line)?).filter(|new| new != &**header)?
            }
            _ => return None,
        };
        Some(Dialect::Table(header.into()))
    }

    fn plain_header(&self, line: &[u8]) -> Option<Header> {
        if line.len() > MAX_HEADER_LEN {
            return None;
        }
        let mut headers = Header::candidates(line);
        let has_tabs = |header: &Header| header.style == Style::Plain(b'\t');
        match self.format {
            Some(LogFormat::Tsv) => headers.find(has_tabs),
            Some(_) => headers.find(|header| !has_tabs(header)),
            None if memmem::find(line, b"{\"").is_some() || line.starts_with(b"{") => None,
            None => headers.find(|header| {
                !header.names[0].contains(&b'=')
                    && self.names.iter().any(|it| header.names.contains(it))
            }),
        }
    }

    /// The first of the `lines` at which the dialect ceases to be as it was `before` them, and what
    /// it is from there on. Each of the lines has its `terminator`.
    pub fn next_change(
        &self,
        before: &Dialect,
        lines: &[u8],
        terminator: u8,
    ) -> Option<(Range<usize>, Dialect)> {
        let mut start = 0;
        while !before.is_final() {
            if *before != Dialect::Undecided && *lines.get(start)? != b'#' {
                start += memmem::find(&lines[start..], &[terminator, b'#'])? + 1;
            }
            let end = start + memchr(terminator, &lines[start..])?;
            if let Some(dialect) = self.at(before, &lines[start..end]) {
                return Some((start..end, dialect));
            }
            start = end + 1;
        }
        None
    }

    /// The dialect after whole `lines`.
    pub fn after(&self, mut dialect: Dialect, mut lines: &[u8], terminator: u8) -> Dialect {
        while let Some((line, next)) = self.next_change(&dialect, lines, terminator) {
            dialect = next;
            lines = &lines[line.end + 1..];
        }
        dialect
    }
}

/// What `line` makes of the `header` so far, if it is a directive of Zeek or the W3C that matters.
fn directive(header: Option<&Header>, line: &[u8]) -> Option<Header> {
    const W3C_OPENINGS: [&[u8]; 2] = [b"#Software:", b"#Version:"];

    if let Some(names) = line.strip_prefix(b"#fields\t") {
        Some(Header::new(Style::Zeek, names))
    } else if let Some(names) = line.strip_prefix(b"#Fields:") {
        Some(Header::new(Style::W3c, names.trim_ascii()))
    } else if let Some(header) = header {
        let types = line.strip_prefix(b"#types\t")?.split(|&byte| byte == b'\t');
        Some(Header { lists: types.map(|it| it.ends_with(b"]")).collect(), ..header.clone() })
    } else if line.starts_with(b"#separator ") {
        Some(Header::new(Style::Zeek, b""))
    } else {
        W3C_OPENINGS.iter().any(|it| line.starts_with(it)).then(|| Header::new(Style::W3c, b""))
    }
}
