//! The zone of a search.

use jiff::tz::TimeZone;

use crate::error::{Error, Result};

/// A time zone. The default is the local one: that of `TZ`, or else of the system, or else UTC.
#[derive(Clone, Debug, Default)]
pub struct Zone(Option<TimeZone>);

impl Zone {
    /// The zone with a name such as `UTC` or `Europe/Paris`, or a POSIX rule such as
    /// `EST5EDT,M3.2.0,M11.1.0`.
    pub fn new(name: &str) -> Result<Self> {
        match TimeZone::get(name).or_else(|_| TimeZone::posix(name)) {
            Ok(rules) => Ok(Self(Some(rules))),
            Err(_) => Err(Error::InvalidOption(format!("unknown time zone {name:?}"))),
        }
    }

    /// The zone's rules. The local zone is looked up here, so that other searches do not pay for it.
    pub(super) fn rules(&self) -> TimeZone {
        self.0.clone().unwrap_or_else(TimeZone::system)
    }
}
