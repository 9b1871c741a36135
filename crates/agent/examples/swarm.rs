//! Many agents' links in one process, for the benchmark: `swarm SERVER JOIN_TOKEN COUNT`.
//!
//! Each is the agent's own link code, with a key of its own. In place of a guest, it reports a host with no terminals.

use std::sync::Arc;
use std::time::Duration;

use berth_agent::link::{Callee, keep};
use berth_protocol::api::Secret;
use berth_protocol::link::{Reply, Status};
use berth_runtime::remote::{Call, Dialer, Heartbeat, Hello, Intent, Welcome, answer, send};
use berth_runtime::{ByteStream, computer};

struct Idle(Hello);

impl Callee for Idle {
    async fn hellos(&self) -> Vec<Hello> {
        vec![self.0.clone()]
    }

    fn on_welcome(&self, _: &Secret, _: &Welcome) {
        println!("connected");
    }

    async fn serve(&self, call: Call, mut stream: impl ByteStream) {
        if matches!(call, Call::Connect { .. }) {
            _ = send(&mut stream, &Reply::from(Ok(Status::default()))).await;
            _ = tokio::io::copy(&mut stream, &mut tokio::io::sink()).await;
        } else {
            answer(&mut stream, Ok(&self.0.heartbeat)).await;
        }
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> anyhow::Result<()> {
    let [_, server, token, count] = &Vec::from_iter(std::env::args())[..] else {
        anyhow::bail!("give SERVER JOIN_TOKEN COUNT")
    };
    let (dialer, heartbeat) = (
        Arc::new(Dialer::new(server, None)?),
        Heartbeat { facts: computer::facts(), load: computer::load(), trouble: None },
    );
    for number in 0..count.parse::<u32>()? {
        let (key, join_token, name) = (berth_agent::new_key(), Some(Secret(token.clone())), format!("swarm-{number}"));
        let hello = Hello {
            key,
            join_token,
            former_id: None,
            holds_data: false,
            instance: name.clone(),
            name,
            offer: None,
            heartbeat: heartbeat.clone(),
            intent: Intent::Serve,
        };
        let dialer = dialer.clone();
        tokio::spawn(async move { eprintln!("{}", keep(&dialer, Arc::new(Idle(hello))).await) });
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
    std::future::pending().await
}
