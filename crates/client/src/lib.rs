//! The Rust SDK for Berth.
//!
//! ```no_run
//! # async fn example() -> berth_client::Result<()> {
//! use berth_client::api::{CreateMachine, ExecRequest};
//!
//! let berth = berth_client::Client::new("http://127.0.0.1:7600")?.with_token("…");
//! let machine = berth.create_machine(&CreateMachine::default()).await?;
//! let uname = ExecRequest { command: vec!["uname".into()], ..Default::default() };
//! println!("{}", berth.exec(&machine.name, &uname).await?.stdout);
//! berth.delete_machine(&machine.name).await
//! # }
//! ```

mod access;
mod calls;
mod error;
mod exec;
mod files;
mod fleet;
mod limits;
mod mcp;
mod ports;
mod recordings;
mod sandboxes;
mod shares;
mod transport;
mod viewer;

pub use berth_carrier::pipe;
pub use berth_protocol::{Code, Cpu, Id, Memory, RawText, Time, api};
pub use error::{Error, Result};
pub use exec::{CommandInput, CommandOutput, CommandOutputs};
pub use files::{Download, Files};
pub use ports::{FromTunnel, Listener, ToTunnel};
pub use reqwest::Body;
pub use transport::Client;
pub use viewer::{Viewer, ViewerEvent, ViewerInput, ViewerOptions};
