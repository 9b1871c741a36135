//! The byte streams that carry the link between a server and a guest.

pub mod mux;
mod socket;

pub use socket::Socket;
