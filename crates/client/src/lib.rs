//! The Rust SDK for Berth.
//!
//! ```no_run
//! # async fn example() -> berth_client::Result<()> {
//! let berth = berth_client::Client::from_env()?;
//! let sandbox = berth.sandbox(&Default::default()).await?;
//! println!("{}", sandbox.run(&["uname", "-a"]).await?.stdout);
//! sandbox.delete().await // Dropping it does the same.
//! # }
//! ```

mod access;
mod calls;
mod error;
mod exec;
mod files;
mod fleet;
mod guard;
mod handles;
mod keys;
mod limits;
mod mcp;
mod operations;
mod paging;
mod ports;
mod recordings;
mod retry;
mod sandboxes;
mod schedules;
mod search;
mod shares;
mod snippets;
mod templates;
mod transport;
mod viewer;

pub use berth_carrier::pipe;
pub use berth_protocol::{Code, Cpu, Id, Memory, RawText, Time, api};
pub use error::{Error, ErrorKind, Result};
pub use exec::{CommandInput, CommandOutput, CommandOutputs};
pub use files::{Download, Files};
pub use guard::Sandbox;
pub use handles::{MachineHandle, TerminalHandle};
pub use keys::key;
pub use paging::Items;
pub use ports::{FromTunnel, Listener, ToTunnel};
pub use reqwest::{Body, Method};
pub use transport::{Client, DEFAULT_URL};
pub use viewer::{Viewer, ViewerEvent, ViewerInput, ViewerOptions};
