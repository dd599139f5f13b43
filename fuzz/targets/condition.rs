#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    vfgrep_fuzz::fuzzed::keys::parse(input);
});
