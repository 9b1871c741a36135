//! The far ends of tunnels.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::api::Protocol;

pub const LOCALHOST: &str = "localhost";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Endpoint {
    /// A listener takes 127.0.0.1, whatever the host.
    Port {
        protocol: Protocol,
        host: String,
        port: u16,
    },
    Socket {
        path: String,
    },
}

impl Endpoint {
    pub fn local(protocol: Protocol, port: u16) -> Self {
        Self::Port { protocol, host: LOCALHOST.into(), port }
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Socket { path } => f.write_str(path),
            Self::Port { protocol, host, port } => {
                let suffix = if *protocol == Protocol::Udp { "/udp" } else { "" };
                if host.contains(':') {
                    write!(f, "[{host}]:{port}{suffix}")
                } else {
                    write!(f, "{host}:{port}{suffix}")
                }
            }
        }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Listening {
    /// Zero for a Unix socket.
    pub port: u16,
}
