//! A machine's ports: tunnels to and from them, previews and desktops.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::Lifetime;
use crate::{Code, Id, Time};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Protocol {
    #[default]
    Tcp,
    Udp,
}

/// A port on which a program in the machine listens.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Port {
    pub port: u16,
    pub protocol: Protocol,
    /// What it is bound to.
    pub addresses: Vec<String>,
    /// The program's name, if the machine's user can see it.
    pub program: Option<String>,
    /// Its preview, for a TCP port on a server that has previews.
    pub url: Option<String>,
}

/// What a tunnel leads to: a port, or a connection that a listener has announced.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct TunnelQuery {
    pub port: Option<u16>,
    /// As the machine names it; `localhost` by default.
    pub host: Option<String>,
    #[param(inline)]
    pub protocol: Option<Protocol>,
    pub connection: Option<String>,
    /// On a host, the Unix user.
    pub user: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ListenQuery {
    /// On the machine's 127.0.0.1; 0 for any that is free.
    pub port: u16,
    #[param(inline)]
    pub protocol: Option<Protocol>,
    /// On a host, the Unix user.
    pub user: Option<String>,
}

/// A text message of a tunnel or a listener.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum TunnelMessage {
    /// The sender has no more data, and still takes some.
    Eof,
    /// A listener's first message.
    Listening {
        port: u16,
    },
    /// Waits 30 s for a tunnel to take it.
    Connection {
        id: String,
    },
    Error {
        code: Code,
        detail: String,
    },
    #[serde(other)]
    Unknown,
}

/// Who may see a preview, beside those who may use its machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Audience {
    Organization,
    Link,
    Everyone,
}

/// Opens a preview, in place of any earlier opening and its link.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct OpenPreview {
    pub audience: Audience,
    /// A day by default.
    pub expires_in: Option<Lifetime>,
}

/// A preview that is not private.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Preview {
    pub port: u16,
    pub audience: Audience,
    /// For the audience `link`, it holds the secret only in the reply that opens it.
    pub url: String,
    /// Who opened it. It works for as long as they could open it again.
    pub user_id: Id,
    pub created_at: Time,
    pub expires_at: Option<Time>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateTicket {
    /// Where in the preview to go; `/` by default.
    pub path: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Ticket {
    /// Lets one browser in as the caller, once and within a minute.
    pub url: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum DesktopKind {
    Vnc,
    /// The machine serves a web client of its own, which opens as a preview.
    Web,
}

/// A graphical program that a machine offers.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Desktop {
    pub kind: DesktopKind,
    pub port: u16,
    /// Started when someone opens the desktop and nothing listens on its port.
    pub command: Option<Vec<String>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct DesktopQuery {
    /// Keys, pointer, clipboard and resizes are dropped. So they are for anyone who may only watch.
    pub view_only: Option<bool>,
}
