//! A safe wrapper of the few calls to PCRE2 that `grep -P` needs.
//!
//! The crate `pcre2` is not used. It reserves the whole stack for machine code at once and panics
//! if it cannot, and it passes no options to a match.

use std::ffi::{CStr, c_int};
use std::ops::Range;
use std::ptr::{self, NonNull};

use pcre2_sys as sys;
use regex_automata::util::pool::Pool;

use crate::pattern::error::{Failure, Result};

/// The first stack that is reserved, once PCRE2's built-in 32 KiB have proved too small.
const MIN_STACK_LEN: usize = 256 << 10;
/// The most stack that machine code may use for one match.
const MAX_STACK_LEN: usize = 256 << 20;
/// PCRE2's own limit on the steps of one match.
const MATCH_LIMIT: u64 = 10_000_000;

/// Whether the library that is linked is release `major.minor` or a later one.
pub(super) fn is_at_least(major: u32, minor: u32) -> bool {
    let mut buffer = [0_u8; 64];
    // SAFETY: PCRE2 asks for a buffer of 24 bytes for its version.
    unsafe { sys::pcre2_config_8(sys::PCRE2_CONFIG_VERSION, buffer.as_mut_ptr().cast()) };
    let version = String::from_utf8_lossy(&buffer);
    let mut numbers = version.split(|c: char| !c.is_ascii_digit()).map(|it| it.parse().ok());
    (numbers.next().flatten(), numbers.next().flatten()) >= (Some(major), Some(minor))
}

/// Why PCRE2 refused a pattern.
#[derive(Debug)]
pub(super) struct Refusal {
    pub message: String,
    pub offset: usize,
}

/// The text to match, and whether it is only a part of its line.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    bytes: &'a [u8],
    options: u32,
    is_utf8: bool,
}

impl<'a> Subject<'a> {
    /// A whole line of any bytes.
    pub fn bytes(bytes: &'a [u8]) -> Self {
        Self { bytes, options: 0, is_utf8: false }
    }

    /// Valid text, which PCRE2 then need not check again before every match. `^` matches at its
    /// start only if it `starts_line`, and `$` at its end only if it `ends_line`.
    pub fn text(text: &'a str, starts_line: bool, ends_line: bool) -> Self {
        let start = if starts_line { 0 } else { sys::PCRE2_NOTBOL };
        let end = if ends_line { 0 } else { sys::PCRE2_NOTEOL };
        Self { bytes: text.as_bytes(), options: start | end, is_utf8: true }
    }

    pub fn as_bytes(&self) -> &'a [u8] {
        self.bytes
    }
}

/// A compiled pattern.
#[derive(Debug)]
pub(super) struct Code {
    code: NonNull<sys::pcre2_code_8>,
    /// Whether the pattern was compiled without `\C`, which could stop inside a character and so
    /// defeat PCRE2's trust in valid text.
    reads_whole_characters: bool,
    scratch: Pool<Option<Scratch>>,
}

// SAFETY: PCRE2 lets any number of threads match with one compiled pattern, which they only read.
unsafe impl Send for Code {}
// SAFETY: as for `Send`.
unsafe impl Sync for Code {}

impl Code {
    /// Compiles `pattern` for the interpreter, with PCRE2's compile `options`.
    pub fn new(pattern: &str, options: u32) -> Result<Self, Refusal> {
        let (mut error, mut offset) = (0, 0);
        let (start, len) = (pointer_to(pattern.as_bytes()), pattern.len());
        // SAFETY: the pattern has `len` bytes, and the context may be null.
        let code = unsafe {
            sys::pcre2_compile_8(start, len, options, &mut error, &mut offset, ptr::null_mut())
        };
        Ok(Self {
            code: NonNull::new(code).ok_or_else(|| Refusal { message: describe(error), offset })?,
            reads_whole_characters: options & sys::PCRE2_NEVER_BACKSLASH_C != 0,
            scratch: Pool::new(|| None),
        })
    }

    /// Compiles the pattern further, to machine code. Where the system forbids that, or has no
    /// memory for it, the interpreter goes on serving.
    pub fn with_machine_code(self) -> Self {
        // SAFETY: the code is valid, and no other thread has it yet.
        unsafe { sys::pcre2_jit_compile_8(self.code.as_ptr(), sys::PCRE2_JIT_COMPLETE) };
        self
    }

    /// The first match in `subject` from byte `start` on.
    pub fn find(&self, subject: Subject, start: usize) -> Result<Option<Range<usize>>> {
        let Subject { bytes, mut options, is_utf8 } = subject;
        let inside_character = bytes.get(start).is_some_and(|byte| byte & 0xc0 == 0x80);
        if is_utf8 && self.reads_whole_characters && !inside_character {
            options |= sys::PCRE2_NO_UTF_CHECK;
        }
        let mut slot = self.scratch.get();
        let scratch = match &mut *slot {
            Some(scratch) => scratch,
            empty => empty.insert(Scratch::new()?),
        };
        loop {
            let (code, text) = (self.code.as_ptr(), pointer_to(bytes));
            let Scratch { data, context, .. } = *scratch;
            // SAFETY: all the pointers are live, the scratch space is this thread's alone, and
            // PCRE2 checks `start`. The check of UTF-8 is left out only where it would pass.
            let outcome = unsafe {
                sys::pcre2_match_8(code, text, bytes.len(), start, options, data, context)
            };
            match outcome {
                // 0 means a match whose groups did not fit in the match data.
                0.. => return Ok(Some(scratch.last_match())),
                sys::PCRE2_ERROR_NOMATCH => return Ok(None),
                sys::PCRE2_ERROR_JIT_STACKLIMIT => scratch.grow_stack()?,
                sys::PCRE2_ERROR_NOMEMORY => return Err(Failure::OutOfMemory),
                _ => {
                    return Err(Failure::Limit {
                        what: "PCRE2's backtracking",
                        limit: MATCH_LIMIT,
                    });
                }
            }
        }
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: the code is valid, and is not used again.
        unsafe { sys::pcre2_code_free_8(self.code.as_ptr()) };
    }
}

/// What one thread needs in order to match.
#[derive(Debug)]
struct Scratch {
    data: *mut sys::pcre2_match_data_8,
    context: *mut sys::pcre2_match_context_8,
    /// Null while the built-in stack is in use.
    stack: *mut sys::pcre2_jit_stack_8,
    stack_len: usize,
}

// SAFETY: none of PCRE2's objects is tied to the thread that made it.
unsafe impl Send for Scratch {}

impl Scratch {
    fn new() -> Result<Self> {
        let scratch = Self {
            // SAFETY: a null context stands for the system's allocator.
            data: unsafe { sys::pcre2_match_data_create_8(1, ptr::null_mut()) },
            // SAFETY: as above.
            context: unsafe { sys::pcre2_match_context_create_8(ptr::null_mut()) },
            stack: ptr::null_mut(),
            stack_len: 0,
        };
        let complete = !scratch.data.is_null() && !scratch.context.is_null();
        if complete { Ok(scratch) } else { Err(Failure::OutOfMemory) }
    }

    fn last_match(&self) -> Range<usize> {
        // SAFETY: the match data has room for one pair of offsets, which the match has set.
        let [start, end] = unsafe { *sys::pcre2_get_ovector_pointer_8(self.data).cast() };
        start..end
    }

    /// Replaces the stack with one of twice the length.
    fn grow_stack(&mut self) -> Result<()> {
        let len = MIN_STACK_LEN.max(2 * self.stack_len);
        if len > MAX_STACK_LEN {
            return Err(Failure::Limit { what: "PCRE2's stack", limit: MAX_STACK_LEN as u64 });
        }
        // SAFETY: no match is under way, and the context forgets the old stack before the next.
        // Freeing null does nothing, and assigning it brings back the built-in stack.
        unsafe {
            sys::pcre2_jit_stack_free_8(self.stack);
            self.stack = sys::pcre2_jit_stack_create_8(len, len, ptr::null_mut());
            sys::pcre2_jit_stack_assign_8(self.context, None, self.stack.cast());
        }
        self.stack_len = if self.stack.is_null() { 0 } else { len };
        if self.stack.is_null() { Err(Failure::OutOfMemory) } else { Ok(()) }
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // SAFETY: each pointer is valid or null, and is not used again.
        unsafe {
            sys::pcre2_jit_stack_free_8(self.stack);
            sys::pcre2_match_context_free_8(self.context);
            sys::pcre2_match_data_free_8(self.data);
        }
    }
}

/// Some releases of PCRE2 read through the pointer to an empty text, which in Rust may dangle.
fn pointer_to(bytes: &[u8]) -> *const u8 {
    if bytes.is_empty() { c"".as_ptr().cast() } else { bytes.as_ptr() }
}

/// PCRE2's message for an error code.
fn describe(error: c_int) -> String {
    let mut buffer = [0; 256];
    // SAFETY: PCRE2 writes no more than the length that it is given.
    unsafe { sys::pcre2_get_error_message_8(error, buffer.as_mut_ptr(), buffer.len()) };
    CStr::from_bytes_until_nul(&buffer).unwrap_or_default().to_string_lossy().into_owned()
}
