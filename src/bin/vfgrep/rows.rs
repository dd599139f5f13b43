//! Printing the rows of a tally: for a program, as JSON, or for a person.

use std::io::Write;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};
use vfgrep::Result;
use vfgrep::tally::{Percentiles, Row, Tally, TallyOptions};

use crate::output::Output;
use crate::settings::Settings;
use crate::shared::names::{escape_where, printable};

const GAP: &str = "  ";
/// The least and the greatest width of the longest bar.
const BAR_WIDTHS: [usize; 2] = [8, 40];
/// A value is never cut to less than this width.
const MIN_VALUE_WIDTH: usize = 8;

pub fn print(tally: &Tally, settings: &Settings, out: &mut Output) -> Result<()> {
    let options = tally.options();
    let rows = tally.rows(settings.args.top)?;
    if settings.on_terminal && !settings.args.json {
        let width =
            rustix::termios::tcgetwinsize(std::io::stdout()).map_or(0, |size| size.ws_col.into());
        out.put(
            table(tally, &rows.collect::<Vec<_>>(), if width == 0 { 80 } else { width }).as_bytes(),
        );
        return Ok(());
    }
    let put = if settings.args.json { put_json } else { put_cells };
    for row in rows {
        put(options, &row, out.text());
        out.end_record();
    }
    Ok(())
}

/// What standard error is told of the lines that are in no row.
pub fn left_out(tally: &Tally, unit: &str) -> Option<String> {
    let left_out = tally.left_out();
    let counts = [
        (left_out.without_time, "a time"),
        (left_out.without_key, "a key"),
        (left_out.without_number, "a number"),
    ];
    let tell = |(count, lack): (u64, &str)| {
        format!("{count} {unit}{} without {lack}", if count == 1 { "" } else { "s" })
    };
    let parts: Vec<_> = counts.into_iter().filter(|(count, _)| *count > 0).map(tell).collect();
    (!parts.is_empty()).then(|| format!("left out {}", parts.join(" and ")))
}

/// The name and the text of each of the row's numbers after its count. One that it lacks is empty.
fn numbers(options: &TallyOptions, row: &Row) -> Vec<(&'static str, String)> {
    let mut numbers = Vec::from_iter(row.sum.map(|sum| ("sum", sum.to_string())));
    if options.percentiles.is_some() {
        let texts = row.percentiles.map(|Percentiles { p50, p90, p99, max, .. }| {
            [p50, p90, p99, max].map(|it| it.to_string())
        });
        numbers.extend(["p50", "p90", "p99", "max"].into_iter().zip(texts.unwrap_or_default()));
    }
    numbers
}

fn put_cells(options: &TallyOptions, row: &Row, out: &mut Vec<u8>) {
    out.extend_from_slice(itoa::Buffer::new().format(row.count).as_bytes());
    let start = row.start.map(|start| options.zone.show(start));
    for text in numbers(options, row).into_iter().map(|(_, text)| text).chain(start) {
        out.push(b'\t');
        out.extend_from_slice(text.as_bytes());
    }
    for value in &row.values {
        out.push(b'\t');
        for &byte in *value {
            match byte {
                b'\t' => out.extend_from_slice(b"\\t"),
                b'\n' => out.extend_from_slice(b"\\n"),
                b'\\' => out.extend_from_slice(b"\\\\"),
                _ => out.push(byte),
            }
        }
    }
    out.push(b'\n');
}

/// Writing to memory cannot fail.
fn put_json(options: &TallyOptions, row: &Row, out: &mut Vec<u8>) {
    let _ = write!(out, r#"{{"count":{}"#, row.count);
    for (name, text) in numbers(options, row) {
        let _ = write!(out, r#","{name}":{}"#, if text.is_empty() { "null" } else { &text });
    }
    if let Some(start) = row.start {
        let _ = write!(out, r#","start":"{}""#, options.zone.show(start));
    }
    for (index, (key, value)) in options.keys.iter().zip(&row.values).enumerate() {
        let value = (row.count > 0).then(|| escape_where(value, |_| false));
        let [key, value] = [Some(key.clone()), value].map(serde_json::Value::from);
        let _ = write!(out, "{}{key}:{value}", if index == 0 { r#","keys":{"# } else { "," });
    }
    out.extend_from_slice(if options.keys.is_empty() { b"}\n" } else { b"}}\n" });
}

/// The `rows` under a header, with shares and bars, in so many columns of a terminal.
fn table(tally: &Tally, rows: &[Row], width: usize) -> String {
    let options = tally.options();
    let Some(first) = rows.first() else { return String::new() };
    // Shares and bars are of what the rows are ordered by.
    let size = |count: u64, sum: Option<vfgrep::tally::Sum>| {
        sum.map_or(count as f64, |sum| sum.to_f64().max(0.0))
    };
    let (count, sum) = tally.total();
    let total = size(count, sum);
    let has_shares = !options.keys.is_empty() || options.histogram.is_some();

    let mut header = vec!["count".to_owned()];
    header.extend(numbers(options, first).into_iter().map(|(name, _)| name.into()));
    header.extend(has_shares.then(|| "share".into()));
    let number_columns = header.len();
    header.extend(tally.span().map(|span| format!("start of {span}")));
    let fixed_columns = header.len();
    header.extend(options.keys.iter().map(|key| printable(key.as_bytes())));
    let cells = |row: &Row| {
        let mut cells = vec![row.count.to_string()];
        cells.extend(numbers(options, row).into_iter().map(|(_, text)| text));
        let share = if total > 0.0 { 100.0 * size(row.count, row.sum) / total } else { 0.0 };
        cells.extend(has_shares.then(|| format!("{share:.1}%")));
        cells.extend(row.start.map(|start| options.zone.show(start).replacen('T', " ", 1)));
        cells.extend(row.values.iter().map(|value| printable(value)));
        cells
    };
    let lines: Vec<Vec<String>> = std::iter::once(header).chain(rows.iter().map(cells)).collect();
    let widest = |column: usize| lines.iter().map(|cells| cells[column].width()).max().unwrap_or(0);
    let mut widths: Vec<usize> = (0..lines[0].len()).map(widest).collect();
    let used = |widths: &[usize]| widths.iter().map(|own| own + GAP.len()).sum::<usize>();
    let mut excess = (used(&widths) + BAR_WIDTHS[0]).saturating_sub(width);
    while let Some(longest) =
        widths[fixed_columns..].iter_mut().max().filter(|it| excess > 0 && **it > MIN_VALUE_WIDTH)
    {
        *longest -= 1;
        excess -= 1;
    }
    let bar_width =
        if has_shares { width.saturating_sub(used(&widths)).min(BAR_WIDTHS[1]) } else { 0 };
    let greatest =
        rows.iter().map(|row| size(row.count, row.sum)).fold(f64::MIN_POSITIVE, f64::max);
    let bars = rows.iter().map(|row| bar(size(row.count, row.sum) / greatest * bar_width as f64));

    let mut text = String::new();
    for (cells, bar) in lines.iter().zip(std::iter::once(String::new()).chain(bars)) {
        let cell = |(column, (cell, &width)): (usize, (&String, &usize))| {
            let cell = cut(cell, width);
            let padding = " ".repeat(width.saturating_sub(cell.width()));
            if column < number_columns { padding + &cell + GAP } else { cell + &padding + GAP }
        };
        let line: String = cells.iter().zip(&widths).enumerate().map(cell).chain([bar]).collect();
        text += line.trim_end();
        text.push('\n');
    }
    text
}

/// `text`, with `…` in place of what goes beyond `width`.
fn cut(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.into();
    }
    let mut used = 1;
    let fits = |character: &char| {
        used += character.width().unwrap_or(0);
        used <= width
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

/// A bar of about this `width`, which is never so short as to look like none.
fn bar(width: f64) -> String {
    const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

    let eighths = (width * 8.0).ceil() as usize;
    "█".repeat(eighths / 8) + EIGHTHS[eighths % 8]
}
