//! Choosing the version of the format.

use serde_json::{Value, json};

use crate::support::{Scratch, text_of};

const RELEASED: &[u8] = include_bytes!("../released/0.1.0/repair.vf");

fn listing(scratch: &Scratch, name: &str) -> Value {
    serde_json::from_slice(&scratch.vf(&format!("list --json {name}")).ok()).unwrap()
}

#[test]
fn format_1_has_the_bytes_that_the_first_release_wrote() {
    let scratch = Scratch::new();
    scratch.write("log", text_of(RELEASED.into()));
    for line in
        ["vf --format 1 <log", "vf compress --format=1 -c log", "vf <log | vf convert --format 1"]
    {
        assert!(scratch.sh(line).ok() == RELEASED, "{line}");
    }
    assert_eq!(scratch.vf("--format 3 log").code, Some(2));
}

#[test]
fn convert_upgrades_format_1() {
    let scratch = Scratch::new();
    scratch.write("old.vf", RELEASED);
    scratch.sh("vf convert -o new.vf old.vf && cat old.vf new.vf >both.vf").ok();
    assert!(text_of(scratch.read("new.vf")) == text_of(RELEASED.into()));
    let formats =
        ["old.vf", "new.vf", "both.vf"].map(|name| listing(&scratch, name)["formats"].take());
    assert_eq!(formats, [json!([1]), json!([2]), json!([1, 2])]);
}

#[test]
fn a_listing_tells_how_the_blocks_are_stored() {
    let scratch = Scratch::new();
    let mut rng = fastrand::Rng::with_seed(1);
    let line = |_| format!("served request {:016x} from the cache\n", rng.u64(..));
    scratch.write("long", (0..20_000).map(line).collect::<String>());
    scratch.sh("vf long && head -n 50 long | vf >short.vf").ok();
    let counts = |name| {
        let listing = listing(&scratch, name);
        ["blocks", "deflated_blocks", "column_blocks"].map(|key| listing[key].as_u64().unwrap())
    };
    assert_eq!(counts("short.vf"), [1, 1, 0]);
    assert_eq!(counts("long.vf"), [2, 0, 2]);
    assert!(scratch.vf("list short.vf").text().contains(" deflated "));
}
