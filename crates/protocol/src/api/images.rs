//! What sandboxes start from: images, and snapshots of other sandboxes.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{Id, Memory, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ImageState {
    Pending,
    Ready,
    Failed,
}

/// An image or a snapshot.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Image {
    pub id: Id,
    pub name: String,
    pub state: ImageState,
    /// Why it failed.
    pub reason: Option<String>,
    /// How far a pull has come.
    pub progress: Option<Progress>,
    /// The digest of an image's configuration.
    pub digest: Option<String>,
    /// The size of its files. A snapshot counts only what its sandbox had changed.
    pub size: Memory,
    /// The sandbox that a snapshot was taken of. It may be gone.
    pub machine_id: Option<Id>,
    /// Only this node holds it.
    pub node_id: Id,
    pub created_at: Time,
    /// When a sandbox was last made from it.
    pub used_at: Time,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Progress {
    pub done_bytes: u64,
    pub total_bytes: u64,
}

/// Pulls an image, also one that is here already.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PullImage {
    pub name: String,
    /// By default, the node on which a new sandbox would run.
    pub node: Option<String>,
}

/// Names an imported image.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ImportQuery {
    /// By default, the name in the archive.
    pub name: Option<String>,
    /// By default, the node on which a new sandbox would run.
    pub node: Option<String>,
}

/// Takes a snapshot of a sandbox's files.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateSnapshot {
    /// Like a machine's name; made up if left out.
    pub name: Option<String>,
}

/// Narrows a list of snapshots.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct SnapshotFilter {
    /// Only those taken of the machine with this id.
    pub machine_id: Option<String>,
}

/// Replaces a sandbox's files with a snapshot's, and restarts it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RestoreSnapshot {
    /// An id or a name.
    pub snapshot: String,
}
