//! The colours of `--color`, from `GREP_COLORS` and the older `GREP_COLOR`.

use std::env;
use std::os::unix::ffi::OsStringExt;

use crate::message;

/// What goes before and after something coloured; both are empty for no colour.
#[derive(Clone, Default)]
pub struct Paint {
    pub start: Vec<u8>,
    pub end: Vec<u8>,
}

impl Paint {
    pub fn is_none(&self) -> bool {
        self.start.is_empty()
    }

    pub fn apply(&self, text: &[u8]) -> Vec<u8> {
        [&self.start, text, &self.end].concat()
    }
}

/// A colour for each part of the output. Pairs are for context, then for selected lines.
#[derive(Default)]
pub struct Colors {
    pub matches: [Paint; 2],
    pub lines: [Paint; 2],
    pub name: Paint,
    pub number: Paint,
    pub offset: Paint,
    pub separator: Paint,
}

fn is_parameters(value: &[u8]) -> bool {
    value.iter().all(|&byte| byte == b';' || byte.is_ascii_digit())
}

impl Colors {
    /// Reads the environment. `inverted` says whether `-v` is in force.
    pub fn from_env(inverted: bool) -> Self {
        let variable = |name| env::var_os(name).unwrap_or_default().into_vec();
        let (legacy, capabilities) = (variable("GREP_COLOR"), variable("GREP_COLORS"));
        let mut matches: [Option<&[u8]>; 2] = [None; 2];
        let mut lines: [&[u8]; 2] = [b""; 2];
        let [mut name, mut number, mut offset, mut separator]: [&[u8]; 4] =
            [b"35", b"32", b"32", b"36"];
        let (mut reverse, mut erase) = (false, true);
        for capability in capabilities.split(|&byte| byte == b':') {
            let mut halves = capability.splitn(2, |&byte| byte == b'=');
            match (halves.next().unwrap_or_default(), halves.next()) {
                // Whatever follows a malformed capability is ignored with it.
                (key, Some(value)) if key.is_empty() || !is_parameters(value) => break,
                (b"mt", value) => matches = [value.or(matches[1]); 2],
                (b"mc", Some(value)) => matches[0] = Some(value),
                (b"ms", Some(value)) => matches[1] = Some(value),
                (b"cx", Some(value)) => lines[0] = value,
                (b"sl", Some(value)) => lines[1] = value,
                (b"fn", Some(value)) => name = value,
                (b"ln", Some(value)) => number = value,
                (b"bn", Some(value)) => offset = value,
                (b"se", Some(value)) => separator = value,
                (b"rv", _) => reverse = true,
                (b"ne", _) => erase = false,
                _ => {}
            }
        }
        let mut default_match: &[u8] = b"01;31";
        if !legacy.is_empty() && is_parameters(&legacy) && matches.contains(&None) {
            default_match = &legacy;
            let value = String::from_utf8_lossy(&legacy);
            let advice =
                format!("GREP_COLOR='{value}' is deprecated; use GREP_COLORS='mt={value}'");
            message::print(&message::line(&[b"warning", advice.as_bytes()]));
        }
        if reverse && inverted {
            lines.reverse();
        }
        let close: &[u8] = if erase { b"m\x1b[K" } else { b"m" };
        let sequence = |parameters: &[u8]| [b"\x1b[", parameters, close].concat();
        let paint = |parameters: &[u8]| match parameters {
            [] => Paint::default(),
            _ => Paint { start: sequence(parameters), end: sequence(b"") },
        };
        Self {
            matches: matches.map(|parameters| paint(parameters.unwrap_or(default_match))),
            lines: lines.map(paint),
            name: paint(name),
            number: paint(number),
            offset: paint(offset),
            separator: paint(separator),
        }
    }
}
