//! Reading the cells of a row.

use std::borrow::Cow;
use std::ops::ControlFlow;

use memchr::memchr;

use super::{Each, until};
use crate::keys::dialect::{Header, Style};
use crate::quoted::unescape;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::keys) enum Quoting {
    None,
    /// The cell starts with a quote.
    Closed,
    /// It does, and the line ends before the quote that would close it.
    Open,
}

/// Calls `each` with every cell of `line` as it is written, until it returns `false`.
#[inline(always)]
pub(in crate::keys) fn each_cell(
    style: Style,
    line: &[u8],
    mut each: impl FnMut(&[u8], Quoting) -> bool,
) {
    let mut start = 0;
    loop {
        let mut end = start;
        let mut quoting = Quoting::None;
        // A doubled quote is read as the end of one quoted stretch and the start of another.
        while style != Style::Zeek && line.get(end) == Some(&b'"') {
            let len = memchr(b'"', &line[end + 1..]);
            quoting = len.map_or(Quoting::Open, |_| Quoting::Closed);
            end = len.map_or(line.len(), |len| end + len + 2);
        }
        end = until(line, end, |byte| style.separates(byte) || byte == b'\r');
        if !each(&line[start..end], quoting) || line.get(end).is_none_or(|&byte| byte == b'\r') {
            return;
        }
        start = end + 1;
    }
}

/// The text of a cell without its quotes.
#[inline(always)]
pub(in crate::keys) fn unquoted(cell: &[u8], quoting: Quoting) -> Cow<'_, [u8]> {
    match cell {
        _ if quoting != Quoting::Closed => cell.into(),
        [_, inner @ .., b'"'] if !inner.contains(&b'"') => inner.into(),
        _ => {
            let mut text = Vec::new();
            let mut rest = cell;
            while let Some(len) = rest.strip_prefix(b"\"").and_then(|rest| memchr(b'"', rest)) {
                let is_first = rest.len() == cell.len();
                text.extend_from_slice(&rest[usize::from(is_first)..len + 1]);
                rest = &rest[len + 2..];
            }
            [&text, rest].concat().into()
        }
    }
}

/// Calls `each` with the values in the cells of `line` that have these `indexes`, which ascend.
pub(in crate::keys) fn cells(
    header: &Header,
    line: &[u8],
    mut indexes: &[usize],
    each: Each,
) -> ControlFlow<()> {
    let mut index = 0;
    let mut flow = ControlFlow::Continue(());
    each_cell(header.style, line, |cell, quoting| {
        if indexes.first() == Some(&index) && quoting != Quoting::Open {
            indexes = &indexes[1..];
            flow = values(header, index, &unquoted(cell, quoting), each);
        }
        index += 1;
        flow.is_continue() && !indexes.is_empty()
    });
    flow
}

fn values(header: &Header, index: usize, cell: &[u8], each: Each) -> ControlFlow<()> {
    let is_list = header.lists.get(index) == Some(&true);
    cell.split(|&byte| is_list && byte == b',').try_for_each(|text| match (header.style, text) {
        (_, b"") | (Style::Zeek | Style::W3c, b"-") | (Style::Zeek, b"(empty)") => {
            ControlFlow::Continue(())
        }
        (Style::Zeek, text) => each(&unescape(text)),
        (_, text) => each(text),
    })
}
