//! The API as an outside program sees it: plain JSON, and none of Berth's own types.

use reqwest::{Method, RequestBuilder, header::HeaderMap};
use serde_json::{Value, json};

use super::{Viewer, patiently};

#[derive(Clone)]
pub struct Api {
    pub url: String,
    pub token: String,
    pub http: reqwest::Client,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Reply {
    pub async fn of(request: RequestBuilder) -> Self {
        let response = patiently(request.send()).await.expect("no reply").unwrap();
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        Self { status, headers, body: response.bytes().await.unwrap().into() }
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    #[track_caller]
    pub fn ok(&self) -> Value {
        assert!(self.status < 300, "{} {}", self.status, self.text());
        serde_json::from_slice(&self.body).unwrap_or_default()
    }

    /// Checks that a sign-in is half done, and gives its challenge.
    #[track_caller]
    pub fn challenge(&self) -> Value {
        self.refused(401, "second_factor_required");
        serde_json::from_slice::<Value>(&self.body).unwrap()["challenge"].take()
    }

    /// Checks that this is a problem with this status and code, and gives its detail.
    #[track_caller]
    pub fn refused(&self, status: u16, code: &str) -> String {
        let problem: Value = serde_json::from_slice(&self.body).unwrap_or_default();
        assert_eq!((self.status, problem["code"].as_str()), (status, Some(code)), "{}", self.text());
        assert_eq!(self.header("content-type"), "application/problem+json");
        problem["detail"].as_str().unwrap().into()
    }
}

impl Api {
    pub fn new(url: &str) -> Self {
        Self::sending(url, HeaderMap::new())
    }

    fn sending(url: &str, headers: HeaderMap) -> Self {
        // The SDK sets up the TLS provider that reqwest insists on.
        berth_client::Client::new("http://localhost").unwrap();
        let http = reqwest::Client::builder().no_proxy().tls_certs_only([]).redirect(reqwest::redirect::Policy::none());
        Self { url: url.into(), token: String::new(), http: http.default_headers(headers).build().unwrap() }
    }

    /// The same caller with this `User-Agent`, and at this address if the server trusts loopback as a proxy.
    pub fn coming_from(&self, address: &str, agent: &str) -> Self {
        let headers = [("x-forwarded-for", address), ("user-agent", agent)]
            .map(|(name, value)| (name.parse().unwrap(), value.as_bytes().try_into().unwrap()));
        Self { token: self.token.clone(), ..Self::sending(&self.url, headers.into_iter().collect()) }
    }

    pub fn holding(&self, token: &Value) -> Self {
        Self { token: super::text(token), ..self.clone() }
    }

    pub async fn with_new_token(&self, mut request: Value) -> Self {
        request["name"] = "test".into();
        self.holding(&self.post("tokens", request).await.ok()["token"])
    }

    pub async fn try_password(&self, email: &str, password: &str) -> Reply {
        self.post("auth/login", json!({ "email": email, "password": password })).await
    }

    pub async fn set(&self, path: &str, body: Value) -> Reply {
        self.put(path, body.to_string()).await
    }

    /// The same caller, without connections to a server that has gone.
    pub fn reconnected(&self) -> Self {
        self.at(&self.url)
    }

    pub fn at(&self, url: &str) -> Self {
        Self { token: self.token.clone(), ..Self::new(url) }
    }

    pub fn sdk(&self) -> berth_client::Client {
        berth_client::Client::new(&self.url).unwrap().with_token(&self.token)
    }

    pub async fn log_in(&self, email: &str, password: &str) -> Self {
        self.holding(&self.try_password(email, password).await.ok()["access_token"])
    }

    pub async fn add_member(&self, email: &str) -> Self {
        self.add_as(email, "member").await
    }

    pub async fn add_as(&self, email: &str, role: &str) -> Self {
        self.post("users", json!({ "email": email, "password": super::PASSWORD, "role": role })).await.ok();
        self.log_in(email, super::PASSWORD).await
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let request = self.http.request(method, format!("{}/api/v1/{path}", self.url));
        if self.token.is_empty() { request } else { request.bearer_auth(&self.token) }
    }

    pub async fn get(&self, path: &str) -> Reply {
        Reply::of(self.request(Method::GET, path)).await
    }

    pub async fn post(&self, path: &str, body: Value) -> Reply {
        Reply::of(self.request(Method::POST, path).json(&body)).await
    }

    pub async fn patch(&self, path: &str, body: Value) -> Reply {
        Reply::of(self.request(Method::PATCH, path).json(&body)).await
    }

    pub async fn put(&self, path: &str, body: impl Into<reqwest::Body>) -> Reply {
        Reply::of(self.request(Method::PUT, path).body(body)).await
    }

    pub async fn delete(&self, path: &str) -> Reply {
        Reply::of(self.request(Method::DELETE, path)).await
    }

    pub async fn machine(&self) -> Machine {
        if super::is_on("host") {
            return self.host_for_this_test().await;
        }
        self.machine_with(json!({})).await
    }

    pub async fn machine_with(&self, request: Value) -> Machine {
        let reply = self.post("machines", request).await;
        assert_eq!(reply.status, 201, "{}", reply.text());
        Machine { api: self.clone(), id: reply.ok()["id"].as_str().unwrap().into() }
    }

    pub async fn machine_from(&self, image: &str) -> Machine {
        self.machine_with(json!({ "image": image })).await
    }

    pub async fn import(&self, query: &str, archive: Vec<u8>) -> Reply {
        Reply::of(self.request(Method::POST, &format!("images/import?{query}")).body(archive)).await
    }

    pub async fn items(&self, path: &str) -> Vec<Value> {
        self.get(path).await.ok()["items"].as_array().unwrap().clone()
    }

    pub async fn share(&self, terminal: &str, request: Value) -> Value {
        let reply = self.post(&format!("terminals/{terminal}/shares"), request).await;
        assert_eq!(reply.status, 201, "{}", reply.text());
        reply.ok()
    }

    pub fn stranger(&self) -> Self {
        Self { token: String::new(), ..self.clone() }
    }

    pub async fn try_joining(&self, share: &Value, name: &str) -> Reply {
        self.post("attendance", json!({ "code": share["code"], "name": name })).await
    }

    /// The holder of the pass, and the path by which the owner changes them.
    pub async fn join(&self, share: &Value, name: &str) -> (Self, String) {
        let joined = self.try_joining(share, name).await.ok();
        (self.holding(&joined["pass"]), format!("attendees/{}", super::text(&joined["attendee"]["id"])))
    }

    /// The path of a terminal's newest recording.
    pub async fn recording_of(&self, terminal: &str) -> String {
        format!("recordings/{}", super::text(&self.items(&format!("recordings?terminal_id={terminal}")).await[0]["id"]))
    }

    pub async fn until_ended(&self, recording: &str) -> Value {
        super::eventually("the recording ends", async || !self.get(recording).await.ok()["ended_at"].is_null()).await;
        self.get(recording).await.ok()
    }

    /// The data of all events of one type in a recording's asciicast.
    pub async fn cast(&self, recording: &str, kind: &str) -> String {
        let reply = self.get(&format!("{recording}/cast")).await;
        reply.ok();
        let events = reply.body.split(|byte| *byte == b'\n').filter(|line| line.starts_with(b"["));
        let events = events.map(|line| serde_json::from_slice::<(f64, String, String)>(line).unwrap());
        events.filter(|event| event.1 == kind).map(|event| event.2).collect()
    }

    pub async fn import_cast(&self, file: impl Into<reqwest::Body>) -> Reply {
        Reply::of(self.request(Method::POST, "recordings/import").body(file)).await
    }

    pub async fn events(&self, query: &str) -> Viewer {
        Viewer::open(self.request(Method::GET, &format!("events/stream?{query}"))).await
    }

    pub async fn attach(&self, terminal: &str, query: &str) -> Viewer {
        Viewer::open(self.request(Method::GET, &format!("terminals/{terminal}/attach?{query}"))).await
    }

    pub async fn type_in(&self, terminal: &str, text: &str) {
        self.post(&format!("terminals/{terminal}/input"), json!({ "text": text })).await.ok();
    }

    pub async fn wait(&self, terminal: &str, mut request: Value) -> Value {
        request["timeout_seconds"] = 50.into();
        let result = self.post(&format!("terminals/{terminal}/wait"), request).await.ok();
        assert_ne!(result["reason"], "timeout", "{result:#}");
        result
    }

    /// The first line, history included, that matches.
    pub async fn wait_for(&self, terminal: &str, pattern: &str) -> String {
        let result = self.wait(terminal, json!({ "pattern": pattern, "from_line": 0 })).await;
        result["line"].as_str().unwrap_or_else(|| panic!("no {pattern}: {result:#}")).into()
    }

    pub async fn screen(&self, terminal: &str) -> Value {
        self.get(&format!("terminals/{terminal}/screen")).await.ok()
    }
}

pub struct Machine {
    pub api: Api,
    pub id: String,
}

impl Machine {
    pub fn path(&self, rest: &str) -> String {
        format!("machines/{}{rest}", self.id)
    }

    pub async fn get(&self) -> Value {
        self.api.get(&self.path("")).await.ok()
    }

    /// Stops, starts, pauses or the like, and gives the state that it is then in.
    pub async fn act(&self, action: &str) -> Value {
        self.api.post(&self.path(&format!("/{action}")), json!({})).await.ok()["state"].take()
    }

    pub async fn change(&self, request: Value) -> Value {
        self.api.patch(&self.path(""), request).await.ok()
    }

    pub async fn fork(&self) -> Self {
        let reply = self.api.post(&self.path("/fork"), json!({})).await.ok();
        assert_eq!(reply["state"], "running");
        Self { api: self.api.clone(), id: reply["id"].as_str().unwrap().into() }
    }

    /// Why it cannot be used.
    pub async fn failure(&self) -> String {
        self.api.post(&self.path("/exec"), json!({ "command": ["true"] })).await.refused(409, "machine_not_running")
    }

    pub async fn exec(&self, request: Value) -> Value {
        self.api.post(&self.path("/exec"), request).await.ok()
    }

    /// The output of a script that must succeed.
    pub async fn sh(&self, script: &str) -> String {
        let result = self.exec(json!({ "command": ["bash", "-c", script] })).await;
        assert_eq!(result["exit_code"], 0, "{script}: {result:#}");
        result["stdout"].as_str().unwrap().trim().into()
    }

    /// The error output of a script that must fail.
    pub async fn sh_fails(&self, script: &str) -> String {
        let result = self.exec(json!({ "command": ["bash", "-c", script] })).await;
        assert_ne!(result["exit_code"], 0, "{script}: {result:#}");
        result["stderr"].as_str().unwrap().into()
    }

    pub async fn terminal(&self, request: Value) -> String {
        let reply = self.api.post(&self.path("/terminals"), request).await;
        assert_eq!(reply.status, 201, "{}", reply.text());
        reply.ok()["id"].as_str().unwrap().into()
    }

    /// A terminal that runs a script.
    pub async fn script(&self, script: &str) -> String {
        self.terminal(json!({ "command": ["bash", "-c", script] })).await
    }

    /// A terminal that runs a script once the first Enter is typed, and echoes nothing.
    pub async fn held_script(&self, script: &str) -> String {
        let terminal = self.script(&format!("stty -echo; echo ready; read; {script}")).await;
        self.api.wait_for(&terminal, "^ready$").await;
        terminal
    }

    /// The guest's process id on the computer, if it runs.
    pub fn guest_pid(&self, server: &super::Server) -> Option<rustix::process::Pid> {
        if super::is_embedded() {
            return Some(rustix::net::sockopt::socket_peercred(self.guest_socket(server)?).unwrap().pid);
        }
        let pid = super::run(&format!("docker inspect --format '{{{{.State.Pid}}}}' berth-{}", self.id), b"");
        rustix::process::Pid::from_raw(String::from_utf8_lossy(&pid).trim().parse().unwrap())
    }

    pub fn guest_socket(&self, server: &super::Server) -> Option<std::os::unix::net::UnixStream> {
        let folder = self.agent_folder().unwrap_or_else(|| server.runtime_dir().join("sandboxes").join(&self.id));
        let folder = std::fs::File::open(folder).ok()?;
        let path = format!("/proc/self/fd/{}/guest.sock", std::os::fd::AsRawFd::as_raw_fd(&folder));
        std::os::unix::net::UnixStream::connect(path).ok()
    }
}
