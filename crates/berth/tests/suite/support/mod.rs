mod authenticator;
mod bucket;
mod computer;
mod holdings;
mod http;
mod image;
mod laptop;
mod mailbox;
mod proxy;
mod receiver;
mod registry;
mod server;
mod stripe;
mod viewer;
mod world;

use std::time::Duration;

pub use authenticator::Authenticator;
pub use bucket::Bucket;
pub use computer::{Agent, Computer};
pub use http::{Api, Machine, Reply};
pub use image::{Image, Layer};
pub use laptop::Laptop;
pub use mailbox::Mailbox;
pub use proxy::Proxy;
pub use receiver::{Post, Receiver};
pub use registry::{Guard, Registry};
pub use server::{EMAIL, Options, PASSWORD, Server, berth};
pub use stripe::Stripe;
pub use viewer::Viewer;
pub use world::{Outside, enter_world, mount_privately};

/// Only a test that has failed waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

pub async fn patiently<T>(work: impl Future<Output = T>) -> Option<T> {
    tokio::time::timeout(PATIENCE, work).await.ok()
}

/// For the opening of a socket, a revocation and the closing together. Open sockets are checked again after a minute,
/// which must not be what closes it.
pub async fn before_the_recheck<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(30), work).await.expect("the revocation closed nothing")
}

/// For the few states that no event announces, such as what is in /proc.
pub async fn eventually(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let mut ticks = tokio::time::interval(Duration::from_millis(20));
    let poll = async {
        while !holds().await {
            ticks.tick().await;
        }
    };
    patiently(poll).await.unwrap_or_else(|| panic!("never true: {what}"));
}

/// Limits and a writable /usr exist only under root.
pub fn is_root() -> bool {
    let is_root = rustix::process::geteuid().is_root();
    if !is_root {
        eprintln!("skipped: this needs root");
    }
    is_root
}

pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(<sha2::Sha256 as sha2::Digest>::digest(bytes))
}

/// What `seq` prints, as a terminal passes it on.
pub fn numbered_lines(count: usize) -> String {
    (1..=count).map(|number| format!("{number}\r\n")).collect()
}

pub fn is_on(kind: &str) -> bool {
    std::env::var("BERTH_TEST_ON").is_ok_and(|on| on == kind)
}

pub fn is_embedded() -> bool {
    std::env::var_os("BERTH_TEST_IMAGE").is_none()
}

/// Runs a script of the test's own on the computer, and gives its output.
pub fn run(script: &str, input: &[u8]) -> Vec<u8> {
    let mut file = tempfile::tempfile().unwrap();
    std::os::unix::fs::FileExt::write_all_at(&file, input, 0).unwrap();
    std::io::Seek::rewind(&mut file).unwrap();
    let path = format!("{}:/usr/sbin:/sbin", std::env::var("PATH").unwrap());
    let output = std::process::Command::new("sh").args(["-ec", script]).env("PATH", path).stdin(file).output().unwrap();
    assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

#[track_caller]
pub fn text(value: &serde_json::Value) -> String {
    value.as_str().unwrap_or_else(|| panic!("{value} is no text")).into()
}

/// One field of each item, with spaces between them.
pub fn each(items: &[serde_json::Value], field: &str) -> String {
    let word = |item: &serde_json::Value| item[field].as_str().map_or(item[field].to_string(), Into::into);
    items.iter().map(word).collect::<Vec<_>>().join(" ")
}

pub async fn group_of(admin: &Api, name: &str, parent: Option<&str>, members: &[&str]) {
    admin.post("groups", serde_json::json!({ "name": name, "parent": parent })).await.ok();
    for member in members {
        admin.set(&format!("groups/{name}/members/{member}"), serde_json::json!({})).await.ok();
    }
}
