//! The zone of a search, and the zones that timestamps name.

use std::cell::RefCell;
use std::ffi::OsString;
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;
use std::{env, fs};

use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};

use crate::error::{Error, Result};

/// A time zone. The default is the local one: that of `TZ`, or else of the system, or else UTC.
///
/// A search by time in the local zone fails if `TZ` names none that is known.
#[derive(Clone, Debug, Default)]
pub struct Zone(Option<TimeZone>);

impl Zone {
    /// The zone with a name such as `UTC` or `Europe/Paris`, an offset such as `+03:00`, or a POSIX
    /// rule such as `EST5EDT,M3.2.0,M11.1.0`.
    pub fn new(name: &str) -> Result<Self> {
        let unknown = || Error::InvalidOption(format!("unknown time zone {name:?}"));
        fixed(name).or_else(|| named(name)).map(|rules| Self(Some(rules))).ok_or_else(unknown)
    }

    /// `time` in this zone, in the form of RFC 3339, such as `2026-03-01T10:00:00+01:00`.
    pub fn show(&self, time: SystemTime) -> String {
        let Ok(time) = Timestamp::try_from(time) else { return format!("{time:?}") };
        let offset = self.rules().map_or(Offset::UTC, |rules| rules.to_offset(time));
        if offset == Offset::UTC {
            time.to_string()
        } else {
            time.display_with_offset(offset).to_string()
        }
    }

    /// The zone's rules. The local zone is looked up here, so that other searches do not pay for it.
    pub(crate) fn rules(&self) -> Result<TimeZone> {
        /// The local zone, and the value of `TZ` that it was found for.
        static LOCAL: Mutex<Option<(Option<OsString>, TimeZone)>> = Mutex::new(None);
        if let Some(rules) = &self.0 {
            return Ok(rules.clone());
        }
        let variable = env::var_os("TZ");
        let mut local = LOCAL.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, rules)) = local.as_ref().filter(|(known, _)| *known == variable) {
            return Ok(rules.clone());
        }
        let rules = match variable.as_ref().map(|name| name.to_string_lossy()) {
            None => from_file(Path::new("/etc/localtime")).unwrap_or_else(TimeZone::system),
            Some(name) if matches!(&*name, "" | ":") => TimeZone::UTC,
            Some(name) => named(&name).ok_or_else(|| {
                Error::InvalidOption(format!("TZ is {name:?}, which is no known time zone"))
            })?,
        };
        Ok(local.insert((variable, rules)).1.clone())
    }
}

/// `+03`, `+0300` or `+03:00`.
fn fixed(name: &str) -> Option<TimeZone> {
    let (sign, digits) = name.split_at_checked(1)?;
    let digits = digits.replacen(':', "", 1);
    let (hours, minutes) = digits.split_at_checked(2).filter(|_| matches!(sign, "+" | "-"))?;
    let minutes =
        if minutes.is_empty() { 0 } else { minutes.parse::<u8>().ok().filter(|&it| it < 60)? };
    let seconds = i32::from(hours.parse::<u8>().ok()?) * 3600 + i32::from(minutes) * 60;
    Offset::from_seconds(if sign == "-" { -seconds } else { seconds }).ok().map(TimeZone::fixed)
}

/// The zone that the C library would take `name` for.
fn named(name: &str) -> Option<TimeZone> {
    let name = name.strip_prefix(':').unwrap_or(name);
    // These folders hold the same zones again, and not every system has them.
    let name = name.strip_prefix("posix/").or(name.strip_prefix("right/")).unwrap_or(name);
    if name == "UTC" {
        return Some(TimeZone::UTC);
    }
    // Reading the one file is much quicker than asking jiff, which lists the whole database.
    let folder = env::var_os("TZDIR").unwrap_or_else(|| "/usr/share/zoneinfo".into());
    from_file(&Path::new(&folder).join(name))
        .or_else(|| TimeZone::posix(name).ok())
        // A rule with no dates has those of the United States.
        .or_else(|| TimeZone::posix(&format!("{name},M3.2.0,M11.1.0")).ok())
        .or_else(|| TimeZone::get(name).ok())
}

fn from_file(path: &Path) -> Option<TimeZone> {
    /// No zone's file is nearly this long.
    const MAX_LEN: u64 = 1 << 20;
    fs::metadata(path).ok().filter(|found| found.is_file() && found.len() < MAX_LEN)?;
    TimeZone::tzif(&path.to_string_lossy(), &fs::read(path).ok()?).ok()
}

/// Whether `word` is the first part of the names of some zones.
pub(super) fn is_area(word: &[u8]) -> bool {
    matches!(
        word,
        b"Africa"
            | b"America"
            | b"Antarctica"
            | b"Arctic"
            | b"Asia"
            | b"Atlantic"
            | b"Australia"
            | b"Canada"
            | b"Etc"
            | b"Europe"
            | b"Indian"
            | b"Pacific"
            | b"US"
    )
}

/// The zone of a `place` that a timestamp names, such as `Europe/Paris`.
pub(super) fn of_place(place: &[u8]) -> Option<TimeZone> {
    thread_local! {
        static LAST: RefCell<(Vec<u8>, Option<TimeZone>)> = RefCell::default();
    }
    LAST.with_borrow_mut(|last| {
        if last.0 != place {
            *last = (place.into(), str::from_utf8(place).ok().and_then(named));
        }
        last.1.clone()
    })
}

/// The seconds east of UTC of an `abbreviation` that has one meaning.
pub(super) fn offset_of(abbreviation: &[u8]) -> Option<i64> {
    let minutes = match abbreviation {
        b"HST" => -600,
        b"AKST" | b"HDT" => -540,
        b"AKDT" => -480,
        b"MST" | b"PDT" => -420,
        b"MDT" => -360,
        b"EST" => -300,
        b"AST" | b"EDT" => -240,
        b"NST" => -210,
        b"ADT" | b"BRT" => -180,
        b"NDT" => -150,
        b"WET" => 0,
        b"BST" | b"CET" | b"MET" | b"WAT" | b"WEST" => 60,
        b"CAT" | b"CEST" | b"EET" | b"MEST" | b"SAST" => 120,
        b"EAT" | b"EEST" | b"IDT" | b"MSK" => 180,
        b"PKT" => 300,
        b"ICT" | b"WIB" => 420,
        b"AWST" | b"HKT" | b"SGT" | b"WITA" => 480,
        b"JST" | b"KST" | b"WIT" => 540,
        b"ACST" => 570,
        b"AEST" | b"ChST" => 600,
        b"ACDT" => 630,
        b"AEDT" => 660,
        b"NZST" => 720,
        b"NZDT" => 780,
        _ => return None,
    };
    Some(minutes * 60)
}
