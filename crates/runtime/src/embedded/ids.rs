//! Which of the computer's user ids a sandbox has.

use std::io;
use std::path::Path;

use rustix::process::{getegid, geteuid};
use serde::{Deserialize, Serialize};

/// The workload's root on the computer. By systemd's table of id ranges, nothing else uses those from here on.
const FIRST_ID: u32 = 0x7000_0000;
const ID_COUNT: u32 = 65536;

/// The ids of a sandbox.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ids {
    /// Berth is root. The workload gets a range that owns nothing on the computer, and the guest the id after it.
    Range,
    /// Berth is an ordinary user, who can give away only its own ids.
    Own { uid: u32, gid: u32 },
}

impl Ids {
    pub fn of_this_process() -> Self {
        if geteuid().is_root() { Self::Range } else { Self::Own { uid: geteuid().as_raw(), gid: getegid().as_raw() } }
    }

    /// The user and group maps from the guest's namespace to the computer's.
    pub fn guest_maps(self) -> [String; 2] {
        match self {
            Self::Range => both(format!("0 {} 1\n1 {FIRST_ID} {ID_COUNT}", FIRST_ID + ID_COUNT)),
            Self::Own { uid, gid } => [format!("0 {uid} 1"), format!("0 {gid} 1")],
        }
    }

    /// The maps from the workload's namespace to the guest's.
    pub fn workload_maps(self) -> [String; 2] {
        both(if self == Self::Range { format!("0 1 {ID_COUNT}") } else { "0 0 1".into() })
    }

    /// The maps that show the computer's root-owned files as the workload's own.
    pub fn shifting_maps() -> [String; 2] {
        both(format!("0 {FIRST_ID} {ID_COUNT}"))
    }

    /// What the guest calls one of the workload's ids.
    pub fn as_seen_by_guest(self, id: u32) -> u32 {
        if self == Self::Range { id + 1 } else { 0 }
    }

    /// Makes a file belong to the workload's root.
    pub fn give_to_root(self, path: &Path) -> io::Result<()> {
        std::os::unix::fs::lchown(path, self.on_computer(0), self.on_computer(0))
    }

    /// The owner that a file gets for one of the workload's ids. `None` leaves it to Berth's user.
    pub fn on_computer(self, id: u64) -> Option<u32> {
        const NOBODY: u32 = 65534;
        (self == Self::Range).then(|| FIRST_ID + u32::try_from(id).ok().filter(|id| *id < ID_COUNT).unwrap_or(NOBODY))
    }

    /// Where an overlay keeps its marks. Only the computer's root can use the first.
    pub fn opaque_attribute(self) -> &'static str {
        if self == Self::Range { "trusted.overlay.opaque" } else { "user.overlay.opaque" }
    }
}

fn both(map: String) -> [String; 2] {
    [map.clone(), map]
}
