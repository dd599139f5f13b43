//! Timestamps, the stored times of pieces, the ends of a range and custom forms.

use std::time::{Duration, UNIX_EPOCH};

use vfgrep::time::{self, TimeFormat, TimeOptions, Zone, check};

const ZONES: [&str; 4] =
    ["UTC0", "CET-1CEST,M3.5.0,M10.5.0/3", "<-03>3<-02>,M10.3.0/0,M2.3.0/0", "<+14>-14"];

/// Six bytes choose a zone, an mtime and a cut, and the rest is text. Its lines and pieces get the
/// times that the references give them. The text is also loaded as stored times, and its first
/// line is read as the end of a range and as a custom form. Returns whether a line had a time.
pub fn run(input: &[u8]) -> bool {
    let Some((&[choice, cut, mtime @ ..], text)) = input.split_first_chunk::<6>() else {
        return false;
    };
    let mut options = TimeOptions::default();
    options.zone = Zone::new(ZONES[usize::from(choice % 4)]).unwrap();
    let mtime = UNIX_EPOCH + Duration::from_secs(u32::from_le_bytes(mtime).into());
    let mut cut = text.len() * usize::from(cut) / 255;
    if choice & 12 != 0 {
        cut = memchr::memrchr(b'\n', &text[..cut]).map_or(0, |newline| newline + 1);
    }
    check::text(text, &[cut], &options.zone, mtime);
    check::stored(text, &options.zone, mtime);
    let timed = check::line(text, &options, mtime).is_some();

    let (first, rest) = text.split_at(memchr::memchr(b'\n', text).unwrap_or(text.len()));
    let first = String::from_utf8_lossy(first);
    if let Err(error) = time::parse(&first, &options.zone, mtime) {
        assert!(error.to_string().contains("@SECONDS"));
    }
    options.format = TimeFormat::new(&first).ok();
    check::line(rest, &options, mtime);
    timed
}

#[test]
fn random_text_gets_the_times_of_the_references() {
    let tokens = "2026-03-29 02:30:00|01/Mar/2026:10:00:00|Sun |Feb 29 23:59:59| 2026|1772359200\
        |{\"time\":\"|\"|}|I0301 |20260301T|080507|1.77e+09| PM| CST|1 Mar 2026 |Mar 1, 2026 |9:05:07|at \
        |ts=|123|\n|\n|\n| |,|.|:|-|+01|Z|@|%F|%s|%b %d|%T|%.f|%Q|h|\x01|é";
    let tokens: Vec<&str> = tokens.split('|').collect();
    let mut rng = fastrand::Rng::with_seed(4);
    let mut timed = 0;
    for _ in 0..3000 {
        let mut input = vec![0; 6];
        rng.fill(&mut input);
        (0..rng.usize(..24)).for_each(|_| input.extend(tokens[rng.usize(..tokens.len())].bytes()));
        timed += usize::from(run(&input));
    }
    assert!((500..2900).contains(&timed), "{timed}");
}
