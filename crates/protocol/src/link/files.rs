//! What can be asked about a path.

use serde::{Deserialize, Serialize};

use crate::RawText;
use crate::api::{Destination, FileEntry, FileMode, WriteQuery};

/// Unless it says otherwise, each replies with the [`FileEntry`] that it leaves.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum FileRequest {
    /// Replies with a [`crate::api::Folder`].
    List {
        after: Option<RawText>,
        limit: usize,
    },
    Stat,
    /// Replies with a [`FileHead`]. Then data, and a closing [`super::Reply`].
    Read {
        range: Option<ByteRange>,
        condition: Option<Condition>,
    },
    /// Replies at once. Then data and any message, which ends it; a closing [`super::Reply`] has [`Written`].
    Write {
        options: WriteQuery,
        condition: Option<Condition>,
    },
    /// Replies with a [`crate::api::Upload`].
    Upload {
        key: String,
        discard: bool,
    },
    /// Like `Read`, for a folder as a tar archive, and with an empty reply.
    Pack {
        after: Option<RawText>,
    },
    /// Like `Write`, and with an empty closing reply.
    Unpack,
    MakeFolder,
    Move(Destination),
    Copy(Destination),
    /// Its reply is empty.
    Delete {
        recursive: bool,
    },
    ChangeMode {
        mode: FileMode,
    },
    /// Replies with [`crate::api::FoundFiles`].
    Search {
        name: String,
    },
    /// Replies at once. Then [`crate::api::FileChange`] messages.
    Watch,
    /// Replies at once. Then SFTP as data, both ways, and a [`FileNote`] for each file that is used.
    Sftp,
    #[serde(other)]
    Unknown,
}

impl FileRequest {
    pub fn is_change(&self) -> bool {
        !self.only_looks() && !matches!(self, Self::Read { .. } | Self::Pack { .. } | Self::Search { .. })
    }

    /// What a page does by itself, and so keeps no machine awake.
    pub fn only_looks(&self) -> bool {
        matches!(self, Self::List { .. } | Self::Stat | Self::Watch)
    }

    pub fn is_transfer(&self) -> bool {
        matches!(self, Self::Read { .. } | Self::Write { .. } | Self::Pack { .. } | Self::Unpack | Self::Sftp)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ByteRange {
    /// The end is included.
    Between(u64, u64),
    Last(u64),
}

/// What must hold of a file for a request to go ahead.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Condition {
    HasVersion(String),
    Exists,
    IsMissing,
}

/// Describes the content that follows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FileHead {
    pub entry: FileEntry,
    pub offset: u64,
    /// Some files in `/proc` do not tell.
    pub length: Option<u64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Written {
    /// `None` while part of it is still to come.
    pub entry: Option<FileEntry>,
}

/// Something that was done over SFTP.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FileNote {
    pub action: FileAction,
    pub path: RawText,
    pub to: Option<RawText>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FileAction {
    Read,
    Written,
    FolderMade,
    Linked,
    Moved,
    Copied,
    Deleted,
    ModeChanged,
}
