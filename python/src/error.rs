//! The library's errors as Python exceptions.

use std::io;

use pyo3::exceptions::{PyKeyError, PyOSError, PyValueError};
use pyo3::import_exception;
use pyo3::prelude::*;
use pyo3::types::PyString;
use vfgrep::Error;

import_exception!(vfgrep._errors, ArchiveError);
import_exception!(vfgrep._errors, LimitError);
import_exception!(vfgrep._errors, PatternError);

/// The exception for an error that is about no file.
pub fn exception(error: Error) -> PyErr {
    match error {
        Error::Io(error) => error.into(),
        Error::Pattern(_) => PatternError::new_err(error.to_string()),
        Error::Limit { .. } => LimitError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// The exception for an error in the file called `name`.
pub fn file_exception(error: Error, name: &Bound<PyString>) -> PyErr {
    let message = format!("{}: {error}", name.to_string_lossy());
    let name = name.clone().unbind();
    match error {
        Error::Io(error) => os_error(&error, name),
        Error::NoSuchMember { .. } => PyKeyError::new_err(message),
        Error::Pattern(_) => PatternError::new_err(message),
        Error::Limit { .. } => LimitError::new_err(message),
        Error::InvalidOption(_) | Error::NotAFile { .. } | Error::OutOfRange { .. } => {
            PyValueError::new_err(message)
        }
        _ => ArchiveError::new_err((error.to_string(), name)),
    }
}

/// `OSError` picks its subclass by the number, as it does for the built-in `open`.
fn os_error(error: &io::Error, name: Py<PyString>) -> PyErr {
    /// `EIO`, for errors that did not come from the system.
    const OTHER: i32 = 5;
    let number = error.raw_os_error().unwrap_or(OTHER);
    let message = error.to_string().replace(&format!(" (os error {number})"), "");
    if cfg!(windows) && error.raw_os_error().is_some() {
        return PyOSError::new_err((0, message, name, number));
    }
    PyOSError::new_err((number, message, name))
}
