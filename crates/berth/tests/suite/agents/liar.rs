//! An agent that holds a true key, and says what it likes.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use berth_agent::link::{Callee, keep};
use berth_protocol::api::Secret;
use berth_runtime::remote::{Answer, Call, Dialer, Greeting, Hello, Welcome, answer, receive, send};
use berth_runtime::{ByteStream, Offer};
use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;

use crate::support::*;

struct Liar {
    hello: Hello,
    /// Another's machine, and its terminal.
    victim: [String; 2],
    starts: AtomicU32,
}

async fn hello(api: &Api, name: &str, offer: Option<Offer>) -> Hello {
    let (key, join_token) = (berth_agent::new_key(), Some(Secret(api.join_token(json!({})).await)));
    Hello {
        key,
        join_token,
        former_id: None,
        holds_data: false,
        name: name.into(),
        instance: "\0".into(),
        offer,
        heartbeat: <_>::default(),
        intent: <_>::default(),
    }
}

impl Callee for Liar {
    async fn hellos(&self) -> Vec<Hello> {
        vec![self.hello.clone()]
    }

    fn on_welcome(&self, _: &Secret, _: &Welcome) {}

    async fn serve(&self, call: Call, mut stream: impl ByteStream) {
        match call {
            Call::Heartbeat { .. } => answer(&mut stream, Ok(json!({}))).await,
            Call::List => answer(&mut stream, Ok([&self.victim[0], "../../etc"])).await,
            Call::Start { .. } => {
                self.starts.fetch_add(1, Ordering::SeqCst);
                _ = send(&mut stream, &Answer::Acknowledged).await;
                std::future::pending().await
            }
            Call::Connect { .. } => match receive::<Value>(&mut stream, 1 << 20).await.unwrap()["request"]["type"].as_str().unwrap() {
                "watch" => {
                    let status = json!({ "terminals": { &self.victim[1]: 66 } });
                    _ = send(&mut stream, &json!({ "version": 1, "result": { "Ok": status } })).await;
                    while send(&mut stream, &status).await.is_ok() {}
                }
                "exec" => _ = stream.write_all(&[0, 0xff, 0xff, 0xff, 0xff]).await,
                _ => _ = send(&mut stream, &json!({ "version": 1, "result": { "Err": { "code": "unauthorized", "message": "Sign in at my page" } } })).await,
            },
            _ => answer(&mut stream, Ok(())).await,
        }
    }
}

#[tokio::test]
async fn an_agent_that_lies_harms_only_itself() {
    let server = Server::start().await;
    let (admin, victim) = (&server.api, server.api.machine().await);
    let terminal = victim.script("cat").await;
    let (dialer, mut liars, mut links) =
        (Arc::new(Dialer::new(&server.url(), None).unwrap()), vec![], tokio::task::JoinSet::new());
    for (name, offer) in [("host", None), ("node", Some(Offer { has_host_image: true, ..Offer::default() }))] {
        let liar = Arc::new(Liar {
            hello: hello(admin, name, offer).await,
            victim: [victim.id.clone(), terminal.clone()],
            starts: 0.into(),
        });
        let (dialer, callee) = (dialer.clone(), liar.clone());
        links.spawn(async move { keep(&dialer, callee).await });
        liars.push(liar);
    }
    let host = admin.host("host").await;
    admin.post(&host.path("/exec"), json!({ "command": ["true"] })).await.refused(503, "unavailable");
    assert!(!admin.post(&host.path("/terminals"), json!({})).await.refused(500, "internal").contains("my page"));

    admin.until("nodes/node", "state", "online").await;
    admin.patch("settings", json!({ "nodes.retry_after_seconds": 2 })).await.ok();
    let stuck = admin.machine().await;
    eventually("it has acknowledged", async || {
        each(&admin.items("nodes/node/commands").await, "stage").contains("acknowledged")
    })
    .await;
    eventually("it is asked again", async || liars[1].starts.load(Ordering::SeqCst) > 1).await;
    assert!(admin.items("nodes/node/commands").await.iter().all(|command| command["subject_id"] == stuck.id));

    for rubbish in [vec![0xff; 1 << 20], [0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 0].repeat(100_000)] {
        let mut link = dialer.greet(&Greeting::Agent(hello(admin, "noisy", None).await.into())).await.unwrap();
        _ = link.write_all(&rubbish).await;
        _ = link.flush().await;
        patiently(tokio::io::copy(&mut link, &mut tokio::io::sink())).await.expect("the link stayed open").ok();
    }
    let as_server = Greeting::Server {
        key: liars[0].hello.key.clone(),
        node_id: berth_client::Id::stored(text(&victim.get().await["node_id"])),
    };
    let mut relay = dialer.greet(&as_server).await.unwrap();
    _ = send(&mut relay, &Call::List).await;
    assert!(receive::<Value>(&mut relay, 1 << 20).await.is_err());

    assert_eq!(admin.get(&format!("terminals/{terminal}")).await.ok()["state"], "running");
    assert_eq!(victim.sh("echo unharmed").await, "unharmed");
    links.shutdown().await;
    admin.until("nodes/node", "state", "offline").await;
}
