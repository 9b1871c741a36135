//! An S3 server: `moto`, which `cargo xtask test` installs.

use std::process::{Child, Command, Stdio};

use super::{Api, Reply, enter_world, eventually};

pub struct Bucket {
    pub folder: tempfile::TempDir,
    process: Child,
    url: String,
}

impl Bucket {
    pub async fn start() -> Self {
        enter_world();
        let address = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let mut server = Command::new(concat!(env!("CARGO_TARGET_TMPDIR"), "/python/bin/moto_server"));
        server
            .args(["-H", "127.0.0.1", "-p", &address.port().to_string()])
            .env_clear()
            .env("AWS_EC2_METADATA_DISABLED", "true");
        let process = server
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .expect("run `cargo xtask test` once, to install moto");
        let bucket = Self { folder: tempfile::tempdir().unwrap(), process, url: format!("http://{address}") };
        eventually("moto listens", async || std::net::TcpStream::connect(address).is_ok()).await;
        bucket
    }

    pub fn variables(&self) -> Vec<(&'static str, String)> {
        vec![
            ("AWS_ENDPOINT_URL", self.url.clone()),
            ("AWS_ACCESS_KEY_ID", "test".into()),
            ("AWS_SECRET_ACCESS_KEY", "test".into()),
        ]
    }

    pub async fn call(&self, method: &str, path: &str) -> String {
        let reply =
            Reply::of(Api::new(&self.url).http.request(method.parse().unwrap(), format!("{}/{path}", self.url))).await;
        reply.ok();
        reply.text()
    }
}

impl Drop for Bucket {
    fn drop(&mut self) {
        _ = self.process.kill().and_then(|()| self.process.wait());
    }
}
