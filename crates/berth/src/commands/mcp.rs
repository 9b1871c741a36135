//! `berth mcp`: carries the Model Context Protocol between standard input and output and a server's `/mcp`.

use std::collections::HashMap;

use berth_client::Client;
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::task::{AbortHandle, JoinSet};

use crate::remote::Remote;

/// Past this many calls at once, no more input is read.
const MAX_CALLS: usize = 64;
const PARSE_ERROR: i32 = -32700;
const INTERNAL_ERROR: i32 = -32603;

#[derive(clap::Args)]
pub struct Mcp {
    #[command(flatten)]
    remote: Remote,
}

fn error(id: &Value, code: i32, message: String) -> Value {
    json!({ "jsonrpc": "2.0", "id": id, "error": { "code": code, "message": message } })
}

/// A notification has no answer.
async fn relay(client: Client, message: Value, version: Option<String>) -> Option<Value> {
    let answer = client.mcp(&message, version.as_deref()).await;
    let id = message.get("id").filter(|_| message.get("method").is_some())?;
    answer.unwrap_or_else(|fault| Some(error(id, INTERNAL_ERROR, fault.to_string())))
}

impl Mcp {
    pub async fn run(self) -> anyhow::Result<()> {
        let (client, mut lines) = (self.remote.client()?, BufReader::new(tokio::io::stdin()).lines());
        let (mut calls, mut running) = (JoinSet::new(), HashMap::<String, AbortHandle>::new());
        let (mut stdout, mut version, mut is_open) = (tokio::io::stdout(), None, true);
        loop {
            let answer = tokio::select! {
                line = lines.next_line(), if is_open && calls.len() < MAX_CALLS => match line?.map(|line| serde_json::from_str::<Value>(&line)) {
                    None => {
                        is_open = false;
                        None
                    }
                    Some(Err(cause)) if cause.is_eof() && cause.column() == 0 => None,
                    Some(Err(cause)) => Some(error(&Value::Null, PARSE_ERROR, cause.to_string())),
                    Some(Ok(message)) if message["method"] == "notifications/cancelled" => {
                        running.remove(&message["params"]["requestId"].to_string()).inspect(AbortHandle::abort);
                        None
                    }
                    Some(Ok(message)) => {
                        running.insert(message["id"].to_string(), calls.spawn(relay(client.clone(), message, version.clone())));
                        None
                    }
                },
                Some(done) = calls.join_next() => done.ok().flatten(),
                else => return Ok(()),
            };
            if let Some(answer) = answer {
                running.remove(&answer["id"].to_string());
                version = answer["result"]["protocolVersion"].as_str().map(String::from).or(version);
                stdout.write_all(format!("{answer}\n").as_bytes()).await?;
                stdout.flush().await?;
            }
        }
    }
}
