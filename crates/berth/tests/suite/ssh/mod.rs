//! SSH, with OpenSSH's own clients.

mod channels;
mod entry;
