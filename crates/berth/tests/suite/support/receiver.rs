//! An HTTP server that keeps what is posted to it. It has a thread of its own, so it answers while a test blocks.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use axum::body::Bytes;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::IntoResponse;
use serde_json::Value;
use tokio::sync::oneshot;

use super::{enter_world, eventually};

#[derive(Clone)]
pub struct Post {
    path: String,
    headers: HeaderMap,
    pub body: Bytes,
}

#[derive(Default)]
struct Desk {
    posts: Vec<Post>,
    statuses: HashMap<String, Option<u16>>,
}

pub struct Receiver {
    pub port: u16,
    host: &'static str,
    desk: Arc<Mutex<Desk>>,
    _end: oneshot::Sender<()>,
}

impl Post {
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }
}

async fn take(State(desk): State<Arc<Mutex<Desk>>>, uri: Uri, headers: HeaderMap, body: Bytes) -> impl IntoResponse {
    let (path, status) = (uri.path()[1..].to_owned(), desk.lock().unwrap().statuses.get(&uri.path()[1..]).copied());
    let reply = if path.starts_with("v1/") { "" } else { "thanks" };
    desk.lock().unwrap().posts.push(Post { path, headers, body });
    let Some(status) = status.unwrap_or(Some(200)) else { return std::future::pending().await };
    (StatusCode::from_u16(status).unwrap(), [("location", "/elsewhere")], reply)
}

impl Receiver {
    /// Lets a server reach one from `start`, and nothing else on loopback.
    pub const FLAGS: [&str; 2] = ["--allow-outbound", "127.0.0.2/32"];

    pub fn start() -> Self {
        Self::on("127.0.0.2")
    }

    pub fn on(host: &'static str) -> Self {
        enter_world();
        let (listener, desk) = (std::net::TcpListener::bind((host, 0)).unwrap(), Arc::default());
        let (port, (end, ended)) = (listener.local_addr().unwrap().port(), oneshot::channel());
        let routes = axum::Router::new().fallback(take).with_state(Arc::clone(&desk));
        listener.set_nonblocking(true).unwrap();
        std::thread::spawn(move || {
            tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
                tokio::spawn(axum::serve(tokio::net::TcpListener::from_std(listener).unwrap(), routes).into_future());
                _ = ended.await;
            });
        });
        Self { port, host, desk, _end: end }
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}:{}/{path}", self.host, self.port)
    }

    /// With no status, it never answers there.
    pub fn answer(&self, path: &str, status: Option<u16>) {
        self.desk.lock().unwrap().statuses.insert(path.into(), status);
    }

    pub fn posts(&self, path: &str) -> Vec<Post> {
        self.desk.lock().unwrap().posts.iter().filter(|post| post.path == path).cloned().collect()
    }

    /// Once there are at least this many.
    pub async fn until(&self, path: &str, count: usize) -> Vec<Post> {
        eventually(&format!("{count} posts to {path}"), async || self.posts(path).len() >= count).await;
        self.posts(path)
    }
}
