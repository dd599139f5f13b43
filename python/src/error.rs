//! The library's errors as Python exceptions.

use std::io;
use std::path::Path;

use pyo3::exceptions::{PyKeyError, PyOSError, PyValueError};
use pyo3::import_exception;
use pyo3::prelude::*;
use pyo3::types::PyString;
use vfgrep::Error;
use vfgrep::files::{self, Cause};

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

/// The exception for an error in safe file handling, about the file called `name`.
pub fn files_exception(error: files::Error, name: &Bound<PyString>) -> PyErr {
    let message = format!("{}: {}", name.to_string_lossy(), error.cause());
    match error.into_cause() {
        Cause::Failed(error) => file_exception(error, name),
        Cause::Exists | Cause::IsOutput => {
            os_error(&io::Error::from_raw_os_error(EEXIST), name.clone().unbind())
        }
        Cause::IsInput | Cause::NoOutputName(_) => PyValueError::new_err(message),
        cause => ArchiveError::new_err((cause.to_string(), name.clone().unbind())),
    }
}

/// As [`files_exception`], for the file that the error itself names.
pub fn path_exception(py: Python, error: files::Error) -> PyErr {
    let name = name_of(py, error.path());
    files_exception(error, &name)
}

pub fn name_of<'py>(py: Python<'py>, path: &Path) -> Bound<'py, PyString> {
    let Ok(name) = path.as_os_str().into_pyobject(py);
    name
}

/// Issues a `UserWarning`, which is blamed on the caller of the package's function.
pub fn warn(py: Python, message: &str) -> PyResult<()> {
    py.import("warnings")?.call_method1("warn", (message, py.None(), 2)).map(drop)
}

/// These numbers are the same on every Unix.
const EIO: i32 = 5;
const EEXIST: i32 = 17;
const EISDIR: i32 = 21;

/// `OSError` picks its subclass by the number, as it does for the built-in `open`.
fn os_error(error: &io::Error, name: Py<PyString>) -> PyErr {
    let is_folder = error.kind() == io::ErrorKind::IsADirectory;
    let number = error.raw_os_error().unwrap_or(if is_folder { EISDIR } else { EIO });
    let message = error.to_string().replace(&format!(" (os error {number})"), "");
    PyOSError::new_err((number, message, name))
}
