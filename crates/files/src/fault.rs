//! The system's errors, as faults that name their path.

use std::io::{self, ErrorKind};
use std::path::Path;

use berth_protocol::{Code, Fault};

pub fn explain(path: &Path, error: &io::Error) -> Fault {
    let (code, cause) = match error.kind() {
        ErrorKind::NotFound => (Code::FileNotFound, "or its folder does not exist"),
        ErrorKind::NotADirectory => (Code::NotAFolder, "needs a folder where there is a file"),
        ErrorKind::PermissionDenied => (Code::PermissionDenied, "is not permitted to this user"),
        ErrorKind::ReadOnlyFilesystem => (Code::PermissionDenied, "is read-only"),
        ErrorKind::CrossesDevices => (Code::PermissionDenied, "leads outside the file root"),
        ErrorKind::FileTooLarge => (Code::TooLarge, "is larger than this machine allows"),
        ErrorKind::IsADirectory => (Code::NotAFile, "is not a regular file"),
        ErrorKind::AlreadyExists => (Code::FileExists, "exists already"),
        ErrorKind::DirectoryNotEmpty => (Code::FolderNotEmpty, "is a folder that is not empty"),
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => (Code::DiskFull, "does not fit on the disk"),
        _ => return Fault::invalid(format!("{path:?} cannot be used: {error}.")),
    };
    code.because(format!("{path:?} {cause}."))
}

/// Says which path an error is about.
pub trait At<T> {
    fn at(self, path: &Path) -> crate::Result<T>;
}

impl<T, E: Into<io::Error>> At<T> for Result<T, E> {
    fn at(self, path: &Path) -> crate::Result<T> {
        self.map_err(|error| explain(path, &error.into()))
    }
}
