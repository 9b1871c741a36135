//! The byte streams that carry the link between a server and a guest, and the ends of tunnels.

mod messages;
pub mod mux;
pub mod peer;
pub mod pipe;
mod socket;

pub use messages::{MAX_MESSAGE_BYTES, OverMessages};
pub use socket::Socket;
