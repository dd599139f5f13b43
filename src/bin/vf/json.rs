//! JSON that is valid text and safe on a terminal, whatever bytes a name has.

use serde_json::Value;

use crate::shared::names::is_unsafe;

/// Sets `key` to `name`. If that is not UTF-8, `key` is lossy and `key_hex` has the bytes.
pub fn set_name(object: &mut Value, key: &str, name: &[u8]) {
    object[key] = String::from_utf8_lossy(name).into();
    if str::from_utf8(name).is_err() {
        let hex: String = name.iter().map(|byte| format!("{byte:02x}")).collect();
        object[format!("{key}_hex")] = hex.into();
    }
}

/// `value` with no newline. JSON itself would leave DEL and the C1 controls as they are.
pub fn encode(value: &Value) -> String {
    let mut out = String::new();
    for character in value.to_string().chars() {
        match is_unsafe(character) {
            true => out += &format!("\\u{:04x}", u32::from(character)),
            false => out.push(character),
        }
    }
    out
}
