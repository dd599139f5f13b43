//! What the locale says of characters, found out without loading all of it.

use std::ffi::{CStr, CString};
use std::os::unix::ffi::OsStringExt;
use std::{env, ptr};

/// The categories other than `LC_CTYPE`. If one names a missing locale, C is used for them all.
const OTHER_CATEGORIES: [&str; 11] = [
    "LC_COLLATE",
    "LC_MESSAGES",
    "LC_MONETARY",
    "LC_NUMERIC",
    "LC_TIME",
    "LC_ADDRESS",
    "LC_IDENTIFICATION",
    "LC_MEASUREMENT",
    "LC_NAME",
    "LC_PAPER",
    "LC_TELEPHONE",
];

fn variable(name: &str) -> Option<Vec<u8>> {
    env::var_os(name).filter(|value| !value.is_empty()).map(OsStringExt::into_vec)
}

/// Whether the locale `name` uses UTF-8; `None` if it is not installed.
fn uses_utf8(name: &[u8]) -> Option<bool> {
    match name {
        b"C" | b"POSIX" => return Some(false),
        b"C.UTF-8" | b"C.utf8" => return Some(true),
        _ => {}
    }
    let name = CString::new(name).ok()?;
    // SAFETY: `name` is a C string. The locale is used only if it was made, the text that
    // `nl_langinfo` returns is read while it is in use, and it is freed once it no longer is.
    unsafe {
        let locale = libc::newlocale(libc::LC_CTYPE_MASK, name.as_ptr(), ptr::null_mut());
        if locale.is_null() {
            return None;
        }
        let previous = libc::uselocale(locale);
        let utf8 = CStr::from_ptr(libc::nl_langinfo(libc::CODESET)) == c"UTF-8";
        libc::uselocale(previous);
        libc::freelocale(locale);
        Some(utf8)
    }
}

/// Whether characters would be UTF-8 after `setlocale(LC_ALL, "")`.
pub fn is_utf8() -> bool {
    if let Some(all) = variable("LC_ALL") {
        return uses_utf8(&all) == Some(true);
    }
    let lang = variable("LANG");
    let Some(ctype) = variable("LC_CTYPE").or_else(|| lang.clone()) else { return false };
    if uses_utf8(&ctype) != Some(true) {
        return false;
    }
    let mut installed = vec![ctype];
    for category in OTHER_CATEGORIES {
        let own = variable(category);
        if let Some(name) = own.as_ref().or(lang.as_ref()).filter(|name| !installed.contains(name))
        {
            if uses_utf8(name).is_none() {
                return false;
            }
            installed.push(name.clone());
        }
    }
    true
}

/// Makes the C library's own functions take characters as the environment says.
///
/// # Safety
///
/// No other thread may be running.
pub unsafe fn load() {
    // SAFETY: the argument is a C string, and no other thread can be using the locale.
    unsafe { libc::setlocale(libc::LC_CTYPE, c"".as_ptr()) };
}

/// Whether grep would print `text` in a UTF-8 locale.
#[inline]
pub fn is_well_formed(text: &[u8]) -> bool {
    text.is_ascii() || simdutf8::basic::from_utf8(text).is_ok() || is_wide_utf8(text)
}

/// Whether `text` is UTF-8 as the GNU C library has it, with code points of up to 31 bits.
#[cold]
fn is_wide_utf8(mut text: &[u8]) -> bool {
    while let Err(error) = str::from_utf8(text) {
        let rest = &text[error.valid_up_to()..];
        let (len, least_second) = match rest[0] {
            0xf4..=0xf7 => (4, 0x80),
            0xf8 => (5, 0x88),
            0xf9..=0xfb => (5, 0x80),
            0xfc => (6, 0x84),
            0xfd => (6, 0x80),
            _ => return false,
        };
        let Some(tail) = rest.get(1..len) else { return false };
        if tail[0] < least_second || tail.iter().any(|byte| byte & 0xc0 != 0x80) {
            return false;
        }
        text = &rest[len..];
    }
    true
}
