//! Files in a machine. A path is absolute, starts with `~`, or is relative to the machine's starting folder.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use utoipa::{IntoParams, ToSchema};

use crate::{RawText, Time};

/// Permission bits, in octal, such as `0644`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ToSchema)]
#[schema(value_type = String)]
pub struct FileMode(pub u32);

impl Serialize for FileMode {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{:04o}", self.0 & 0o7777))
    }
}

impl<'de> Deserialize<'de> for FileMode {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bits = String::deserialize(deserializer).ok().and_then(|text| u32::from_str_radix(text.trim(), 8).ok());
        let unreadable = || de::Error::custom("expected a mode in octal, as text such as \"644\"");
        bits.filter(|bits| *bits <= 0o7777).map(Self).ok_or_else(unreadable)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum FileKind {
    File,
    Folder,
    Link,
    Device,
    Fifo,
    Socket,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct FileEntry {
    pub name: RawText,
    /// Absolute.
    pub path: RawText,
    #[serde(rename = "type")]
    pub kind: FileKind,
    pub size: u64,
    pub mode: FileMode,
    /// A name, or else a number.
    pub owner: String,
    pub group: String,
    pub modified_at: Time,
    pub link_target: Option<RawText>,
    /// What a link leads to, if that can be reached.
    pub target_type: Option<FileKind>,
    /// Changes with the content. It is the `ETag` without its quotes.
    pub version: String,
}

/// Part of a folder, in the order of the names' bytes.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Folder {
    /// Absolute, and without links.
    pub path: RawText,
    pub items: Vec<FileEntry>,
    pub next_cursor: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct FoundFiles {
    pub items: Vec<FileEntry>,
    /// False if the search stopped at 500 files or after 10 s.
    pub is_complete: bool,
}

/// Names a file in a machine.
#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct FileQuery {
    /// Absolute, under `~`, or relative to the machine's starting folder.
    #[param(value_type = String)]
    pub path: RawText,
    /// On a host, the Unix user.
    pub user: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct WriteQuery {
    /// By default that of the file that is replaced.
    #[param(value_type = Option<String>)]
    pub mode: Option<FileMode>,
    pub modified_at: Option<Time>,
    /// Of the whole file. It is put in place only once it has this many bytes.
    pub size: Option<u64>,
    /// Keeps what has arrived under this key, so that the upload can be resumed. It needs `size`.
    pub upload: Option<String>,
    /// Where in the file this request's bytes belong.
    pub offset: Option<u64>,
}

#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct UploadQuery {
    /// Up to 64 letters, digits and hyphens, which the client chooses anew for each content.
    pub upload: String,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub struct Upload {
    /// How many bytes have arrived; 0 for a key that is not known.
    pub offset: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ArchiveQuery {
    /// Resumes: leaves out the entries up to this one, but for the folders above it.
    #[param(value_type = Option<String>)]
    pub after: Option<RawText>,
}

#[derive(Clone, Debug, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct SearchQuery {
    /// Part of a name, or a whole one with `*` and `?`. The case of ASCII letters does not count.
    pub name: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct DeleteFileQuery {
    /// Also deletes what a folder holds.
    pub recursive: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ChangeMode {
    pub mode: FileMode,
}

/// Where a file or folder is moved or copied.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Destination {
    /// The new path, with the new name.
    pub to: RawText,
    /// Replaces a file that is there. A copy merges into a folder that is there.
    pub overwrite: Option<bool>,
}

/// A text message about a folder that is watched.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum FileChange {
    Created {
        name: RawText,
    },
    Changed {
        name: RawText,
    },
    Deleted {
        name: RawText,
    },
    /// Comes first, and whenever changes may have been missed.
    Unsure,
    /// The folder was deleted or moved. Nothing follows.
    Gone,
}
