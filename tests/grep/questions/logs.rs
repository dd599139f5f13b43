//! Logs that are written from known values, so that no reader of keys is needed to judge them.

use std::io::Write;

use fastrand::Rng;
use vfgrep::{CompressOptions, Writer, internals};

use crate::common::Form;

/// 1 March 2026, 00:00 UTC.
pub const START: u64 = 1_772_323_200;
pub const WORDS: [&str; 5] = ["disk", "timeout", "retry", "cache", "rare"];
pub const USERS: [&str; 5] = ["ann", "bob", "b\"o,b", "cy", "é"];
pub const KEYS: [&str; 4] = ["client", "user", "status", "bytes"];

#[derive(Clone, Default)]
pub struct Row {
    pub text: String,
    /// The seconds after [`START`] of its own timestamp.
    pub stamp: Option<u64>,
    /// Its values for each of the [`KEYS`].
    pub values: [Vec<String>; 4],
    pub is_header: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Json,
    Logfmt,
    Access,
    Csv,
    Zeek,
}

fn header(text: String) -> Row {
    Row { text, is_header: true, ..Row::default() }
}

/// `count` entries, some of them with the lines of a trace after them.
pub fn log(rng: &mut Rng, kind: Kind, count: usize) -> Vec<Row> {
    let mut rows = Vec::new();
    let mut order = [0, 1, 2, 3];
    let end = if rng.u8(..5) == 0 { "\r" } else { "" };
    let mut second = 0;
    for at in 0..count {
        if (at == 0 && kind == Kind::Csv) || (kind == Kind::Zeek && (at == 0 || rng.u8(..60) == 0))
        {
            rng.shuffle(&mut order);
            let names = order.map(|index| KEYS[index]);
            rows.push(header(match kind {
                Kind::Csv => format!("time,{},note{end}", names.join(",")),
                _ => format!("#fields\tts\t{}\tnote{end}", names.join("\t")),
            }));
        } else if kind == Kind::Csv && rng.u8(..100) == 0 {
            rows.push(rows[0].clone());
        }
        let traces = if matches!(kind, Kind::Csv | Kind::Zeek) || rng.u8(..4) > 0 {
            0
        } else {
            rng.usize(1..6)
        };
        rows.extend(
            (0..traces).map(|_| Row { text: format!("\tat {}{end}", word(rng)), ..Row::default() }),
        );
        second += rng.u64(..40);
        let mut values = [
            format!("10.{}.{}.{}", rng.u8(..3), rng.u8(100..), rng.u8(10..100)),
            rng.choice(USERS).unwrap().into(),
            rng.choice(["200", "200", "200", "404", "500", "503"]).unwrap().into(),
            format!("{}.{:02}", rng.u32(100..1000), rng.u8(..100)),
        ]
        .map(|value| vec![value]);
        values[1..].iter_mut().filter(|_| rng.u8(..12) == 0).for_each(Vec::clear);
        if kind == Kind::Json && rng.u8(..10) == 0 {
            values[1].push("cy".into());
        }
        let text =
            entry(kind, second, &values, order, &format!("{} {}", word(rng), word(rng))) + end;
        rows.push(Row { text, stamp: Some(second), values, is_header: false });
    }
    rows
}

fn word(rng: &mut Rng) -> &'static str {
    if rng.u8(..40) == 0 { WORDS[4] } else { WORDS[rng.usize(..4)] }
}

fn entry(
    kind: Kind,
    second: u64,
    values: &[Vec<String>; 4],
    order: [usize; 4],
    note: &str,
) -> String {
    let clock = format!("{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60);
    let time = format!("2026-03-01T{clock}Z");
    let escaped = |value: &String| value.replace('"', "\\\"");
    let each = |form: &dyn Fn(&str, &[String]) -> String, between| {
        order.map(|it| form(KEYS[it], &values[it])).join(between)
    };
    match kind {
        Kind::Json => {
            let pair = |key: &str, values: &[String]| match values {
                [] => format!(r#""{key}":null"#),
                [number] if key == "status" || key == "bytes" => format!(r#""{key}":{number}"#),
                [value] => format!(r#""{key}":"{}""#, escaped(value)),
                _ => format!(
                    r#""{key}":["{}"]"#,
                    values.iter().map(escaped).collect::<Vec<_>>().join("\",\"")
                ),
            };
            format!(
                r#"{{"ts":"{time}","in":{{"status":599}},{},"note":"{note}"}}"#,
                each(&pair, ",")
            )
        }
        Kind::Logfmt => {
            let pair = |key: &str, values: &[String]| match values {
                [value] if value.contains('"') => format!("{key}=\"{}\"", escaped(value)),
                _ => format!("{key}={}", values.concat()),
            };
            format!("{time} note=\"{note} status=599\" {}", each(&pair, " "))
        }
        Kind::Access => {
            let [client, user, status, bytes] =
                values.each_ref().map(|it| it.first().map_or("-".into(), escaped));
            format!(
                "{client} - {user} [01/Mar/2026:{clock} +0000] \"GET / HTTP/1.1\" {status} {bytes} \"-\" \"{note}\""
            )
        }
        Kind::Csv => {
            let cell = |_: &str, values: &[String]| match values {
                [value] if value.contains('"') => format!("\"{}\"", value.replace('"', "\"\"")),
                _ => values.concat(),
            };
            format!("{time},{},{note}", each(&cell, ","))
        }
        Kind::Zeek => {
            let cell = |_: &str, values: &[String]| values.first().cloned().unwrap_or("-".into());
            format!("{}.000000\t{}\t{note}", START + second, each(&cell, "\t"))
        }
    }
}

/// The text of `rows` in a random form, and that form's name.
pub fn stored(rng: &mut Rng, rows: &[Row]) -> (Vec<u8>, String) {
    let mut text: String = rows.iter().map(|row| row.text.clone() + "\n").collect();
    text.truncate(text.len() - usize::from(rng.u8(..6) == 0));
    if rng.u8(..5) == 0 {
        let form = if rng.bool() { Form::Plain } else { Form::Gzip };
        return (form.store(text), format!("{form:?}"));
    }
    let mut options = CompressOptions::default();
    options.block_len = rng.choice([7, 200, 600, 2000, 2000, 6000, 6000]).unwrap();
    options.format = Some(if rng.u8(..6) == 0 { 1 } else { 2 });
    options.threads = 1;
    options.level = 1;
    let lifts = rng.bool();
    if lifts {
        internals::always_lift(&mut options)
    } else {
        internals::always_encode(&mut options)
    }
    let mut writer = Writer::new(Vec::new(), &options).unwrap();
    writer.write_all(text.as_bytes()).unwrap();
    (
        writer.finish().unwrap(),
        format!("{:?} in blocks of {}, lifted: {lifts}", options.format, options.block_len),
    )
}
