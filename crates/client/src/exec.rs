//! A command whose input and output are streamed.

use berth_protocol::api::{ExecRequest, FromCommand, STDERR_CHANNEL, STDOUT_CHANNEL, ToCommand};
use berth_protocol::frame::CHUNK_BYTES;
use bytes::Bytes;
use futures_util::stream::{SplitSink, SplitStream};
use futures_util::{SinkExt, StreamExt};
use reqwest::Method;
use tokio_tungstenite::tungstenite::Message;

use crate::transport::{Socket, closed, text};
use crate::{Client, Error, Result};

/// The way to a running command.
pub struct CommandInput(SplitSink<Socket, Message>);

/// The way from a running command. While it is not read, the command waits.
pub struct CommandOutputs(SplitStream<Socket>);

/// What a command does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CommandOutput {
    Stdout(Bytes),
    Stderr(Bytes),
    /// Comes last.
    Exit {
        code: i32,
        timed_out: bool,
    },
}

impl Client {
    pub async fn start_exec(&self, machine: &str, request: &ExecRequest) -> Result<(CommandInput, CommandOutputs)> {
        let mut socket = self.socket(self.route(Method::GET, &["machines", machine, "exec", "stream"])).await?;
        socket.send(text(request)).await.map_err(Error::transport)?;
        let (sink, stream) = socket.split();
        Ok((CommandInput(sink), CommandOutputs(stream)))
    }
}

impl CommandInput {
    pub async fn write(&mut self, bytes: Bytes) -> Result<()> {
        for chunk in bytes.chunks(CHUNK_BYTES) {
            self.0.send(Message::Binary(bytes.slice_ref(chunk))).await.map_err(Error::transport)?;
        }
        Ok(())
    }

    /// Ends standard input.
    pub async fn close(&mut self) -> Result<()> {
        self.0.send(text(&ToCommand::Eof)).await.map_err(Error::transport)
    }

    /// Signals the command's process group, with a signal's number on Linux.
    pub async fn signal(&mut self, number: i32) -> Result<()> {
        self.0.send(text(&ToCommand::Signal { number })).await.map_err(Error::transport)
    }
}

impl CommandOutputs {
    pub async fn next(&mut self) -> Result<CommandOutput> {
        loop {
            match self.0.next().await.ok_or_else(closed)?.map_err(Error::transport)? {
                Message::Binary(bytes) => match bytes.first() {
                    Some(&STDOUT_CHANNEL) => return Ok(CommandOutput::Stdout(bytes.slice(1..))),
                    Some(&STDERR_CHANNEL) => return Ok(CommandOutput::Stderr(bytes.slice(1..))),
                    _ => {}
                },
                Message::Text(text) => match serde_json::from_str(&text).map_err(Error::transport)? {
                    FromCommand::Exit { code, timed_out } => return Ok(CommandOutput::Exit { code, timed_out }),
                    FromCommand::Error { code, detail } => return Err(Error::Refused { code, detail }),
                    FromCommand::Started { .. } | FromCommand::Unknown => {}
                },
                _ => {}
            }
        }
    }
}
