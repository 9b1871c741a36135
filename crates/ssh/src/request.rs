//! What a client asks of a channel, or of the whole connection.

use std::io;

use berth_protocol::wire::Fields;

/// Linux's numbers for the signals that RFC 4254 names.
const SIGNALS: [(&str, i32); 13] = [
    ("HUP", 1),
    ("INT", 2),
    ("QUIT", 3),
    ("ILL", 4),
    ("ABRT", 6),
    ("FPE", 8),
    ("KILL", 9),
    ("USR1", 10),
    ("SEGV", 11),
    ("USR2", 12),
    ("PIPE", 13),
    ("ALRM", 14),
    ("TERM", 15),
];

/// One end of something that is forwarded.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Address {
    Port { host: String, port: u32 },
    Socket(String),
}

impl Address {
    pub(crate) fn read(fields: &mut Fields, is_socket: bool) -> io::Result<Self> {
        let name = fields.text()?.into();
        Ok(if is_socket { Self::Socket(name) } else { Self::Port { host: name, port: fields.u32()? } })
    }
}

/// The client wants the connections to an address, or no longer does.
pub enum Forwarding {
    Start(Address),
    Stop(Address),
}

impl Forwarding {
    pub(crate) fn read(name: &str, fields: &mut Fields) -> io::Result<Option<Self>> {
        let (make, what): (fn(_) -> _, _) =
            name.strip_prefix("cancel-").map_or((Self::Start, name), |what| (Self::Stop, what));
        match what {
            "tcpip-forward" => Address::read(fields, false).map(make).map(Some),
            "streamlocal-forward@openssh.com" => Address::read(fields, true).map(make).map(Some),
            _ => Ok(None),
        }
    }
}

/// A request on a session.
pub enum Request {
    Pty {
        term: String,
        cols: u32,
        rows: u32,
    },
    Variable {
        name: String,
        value: String,
    },
    Agent,
    Shell,
    Exec(Vec<u8>),
    Subsystem(String),
    Resize {
        cols: u32,
        rows: u32,
    },
    Signal(i32),
    /// The client can no longer write what it is sent.
    OutputClosed,
    Other,
}

impl Request {
    pub(crate) fn read(name: &str, fields: &mut Fields) -> io::Result<Self> {
        Ok(match name {
            "pty-req" => Self::Pty { term: fields.text()?.into(), cols: fields.u32()?, rows: fields.u32()? },
            "env" => Self::Variable { name: fields.text()?.into(), value: fields.text()?.into() },
            "auth-agent-req@openssh.com" => Self::Agent,
            "shell" => Self::Shell,
            "exec" => Self::Exec(fields.bytes()?.into()),
            "subsystem" => Self::Subsystem(fields.text()?.into()),
            "window-change" => Self::Resize { cols: fields.u32()?, rows: fields.u32()? },
            "signal" => {
                let wanted = fields.text()?;
                SIGNALS
                    .iter()
                    .find(|(name, _)| *name == wanted)
                    .map_or(Self::Other, |(_, number)| Self::Signal(*number))
            }
            "eow@openssh.com" => Self::OutputClosed,
            _ => Self::Other,
        })
    }
}
