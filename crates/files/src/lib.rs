//! Work on files that the guest and the command line share. All of it blocks.

mod archive;
mod fault;
mod scope;
mod tree;
mod walk;

pub use archive::{pack, unpack};
pub use fault::{At, explain};
pub use scope::{Pinned, Scope};
pub use tree::{UPLOAD_PREFIX, copy};
pub use walk::Walk;

pub type Result<T> = std::result::Result<T, berth_protocol::Fault>;
