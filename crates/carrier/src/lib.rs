//! The byte streams that carry the link between a server and a guest.

mod messages;
pub mod mux;
mod socket;

pub use messages::{MAX_MESSAGE_BYTES, OverMessages};
pub use socket::Socket;
