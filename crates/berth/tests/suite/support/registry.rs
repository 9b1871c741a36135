//! Debian's `docker-registry`, on loopback.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command};

use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use reqwest::Method;
use serde_json::{Value, json};

use super::image::descriptor;
use super::{Api, Image, PASSWORD, Reply, enter_world, eventually, run, sha256};

/// Who may use it. The one user is `user`, with the tests' usual password.
#[derive(Clone, Copy, PartialEq)]
pub enum Guard {
    Open,
    Basic,
    /// Its tokens are for the repository `app`.
    Token,
}

pub struct Registry {
    pub address: String,
    authorization: String,
    folder: tempfile::TempDir,
    process: Child,
}

/// Starts a token service, and gives the registry's settings for it with the token that it hands out.
async fn token_service(folder: &str, basic: String) -> (Value, String) {
    run(
        &format!(
            "cd {folder}; openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=issuer -keyout key.pem -out cert.pem"
        ),
        b"",
    );
    let certificate = BASE64_STANDARD.encode(run(&format!("openssl x509 -in {folder}/cert.pem -outform der"), b""));
    let access = json!([{ "type": "repository", "name": "app", "actions": ["pull", "push"] }]);
    let claims = json!({ "iss": "issuer", "aud": "registry", "exp": 4_000_000_000_u64, "access": access });
    let parts = [json!({ "typ": "JWT", "alg": "RS256", "x5c": [certificate] }), claims];
    let unsigned = parts.map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
    let signature = run(&format!("openssl dgst -sha256 -sign {folder}/key.pem"), unsigned.as_bytes());
    let token = format!("{unsigned}.{}", BASE64_URL_SAFE_NO_PAD.encode(signature));
    let (listener, reply) = (tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap(), json!({ "token": token }));
    let realm = format!("http://{}/token", listener.local_addr().unwrap());
    let issue = async move |headers: axum::http::HeaderMap| match headers.get("authorization") {
        Some(given) if *given == basic => Ok(axum::Json(reply)),
        _ => Err(axum::http::StatusCode::UNAUTHORIZED),
    };
    tokio::spawn(axum::serve(listener, axum::Router::new().route("/token", axum::routing::get(issue))).into_future());
    let settings = json!({ "realm": realm, "service": "registry", "issuer": "issuer", "rootcertbundle": format!("{folder}/cert.pem") });
    (json!({ "token": settings }), format!("Bearer {token}"))
}

impl Registry {
    pub async fn start(guard: Guard) -> Self {
        enter_world();
        let (folder, basic) =
            (tempfile::tempdir().unwrap(), format!("Basic {}", BASE64_STANDARD.encode(format!("user:{PASSWORD}"))));
        let (path, address) = (
            folder.path().to_str().unwrap(),
            std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap(),
        );
        let (auth, authorization) = match guard {
            Guard::Open => (Value::Null, basic),
            Guard::Basic => {
                run(&format!("htpasswd -Bbc {path}/users user '{PASSWORD}'"), b"");
                (json!({ "htpasswd": { "realm": "test", "path": format!("{path}/users") } }), basic)
            }
            Guard::Token => token_service(path, basic).await,
        };
        let mut config = json!({ "version": "0.1", "storage": { "filesystem": { "rootdirectory": path } }, "http": { "addr": address } });
        config.as_object_mut().unwrap().extend((guard != Guard::Open).then_some(("auth".into(), auth)));
        fs::write(folder.path().join("config.yml"), config.to_string()).unwrap();
        let log = File::create(folder.path().join("log")).unwrap();
        let mut serve = Command::new("docker-registry");
        let process = serve
            .arg("serve")
            .arg(folder.path().join("config.yml"))
            .stdout(log.try_clone().unwrap())
            .stderr(log)
            .spawn();
        let registry = Self { address: address.to_string(), authorization, folder, process: process.unwrap() };
        eventually("the registry listens", async || std::net::TcpStream::connect(address).is_ok()).await;
        registry
    }

    async fn send(&self, method: Method, url: &str, kind: &str, body: Vec<u8>) -> Reply {
        let url = if url.starts_with("http") { url.into() } else { format!("http://{}/v2/{url}", self.address) };
        let request = Api::new("").http.request(method, url).header("authorization", &self.authorization);
        let reply = Reply::of(request.header("content-type", kind).body(body)).await;
        reply.ok();
        reply
    }

    /// Takes `repository:tag`, and gives the whole name.
    pub async fn push(&self, name: &str, image: &Image) -> String {
        let ((repository, tag), mut blobs) = (name.split_once(':').unwrap(), image.blobs());
        for blob in blobs.split_off(1) {
            let upload = self
                .send(Method::POST, &format!("{repository}/blobs/uploads/"), "application/octet-stream", vec![])
                .await;
            let url = format!("{}&digest=sha256:{}", upload.header("location"), sha256(&blob));
            self.send(Method::PUT, &url, "application/octet-stream", blob).await;
        }
        let kind = "application/vnd.oci.image.manifest.v1+json";
        self.send(Method::PUT, &format!("{repository}/manifests/{tag}"), kind, blobs.remove(0)).await;
        format!("{}/{name}", self.address)
    }

    /// Pushes one image for each architecture, under an index.
    pub async fn push_index(&self, name: &str, images: &[&Image]) -> String {
        let ((repository, tag), mut manifests) = (name.split_once(':').unwrap(), Vec::new());
        for image in images {
            self.push(&format!("{repository}:part"), image).await;
            let mut entry = descriptor("manifest.v1+json", &image.blobs()[0]);
            entry["platform"] = json!({ "os": "linux", "architecture": image.config["architecture"] });
            manifests.push(entry);
        }
        let kind = "application/vnd.oci.image.index.v1+json";
        let index = json!({ "schemaVersion": 2, "mediaType": kind, "manifests": manifests });
        self.send(Method::PUT, &format!("{repository}/manifests/{tag}"), kind, index.to_string().into()).await;
        format!("{}/{name}", self.address)
    }

    pub fn file_of(&self, blob: &[u8]) -> PathBuf {
        let digest = sha256(blob);
        self.folder.path().join(format!("docker/registry/v2/blobs/sha256/{}/{digest}/data", &digest[..2]))
    }

    /// The status of each download of a blob.
    pub fn downloads_of(&self, blob: &[u8]) -> Vec<String> {
        let (log, request) =
            (fs::read_to_string(self.folder.path().join("log")).unwrap(), format!("{} HTTP/1.1\" ", sha256(blob)));
        log.lines()
            .filter(|line| line.contains("\"GET "))
            .filter_map(|line| Some(line.split_once(&request)?.1[..3].to_owned()))
            .collect()
    }
}

impl Drop for Registry {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}
