//! What Berth's parts say to each other: the public API, the attach protocol and the link to a guest. No I/O.

pub mod api;
pub mod attach;
pub mod boot;
mod fault;
pub mod frame;
mod id;
pub mod link;
mod quantity;
mod raw_text;
mod text;
mod time;
pub mod wire;

pub use fault::{Code, Fault};
pub use id::{Id, IdKind};
pub use quantity::{Cpu, Memory};
pub use raw_text::RawText;
pub use text::decode_text;
pub use time::{TIME_UNITS, Time, parse_seconds};
