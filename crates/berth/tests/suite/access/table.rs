//! Every route and socket message, tried by every kind of actor, against `table.txt`.
//!
//! Each actor gets an organization of its own, in which all objects belong to one member, the holder. The rows run in
//! order, so those that destroy something come late. `UPDATE_TABLE=1` rewrites the file; review the difference.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use serde_json::{Value, json};

use crate::support::*;

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/access/table.txt");
const CAST: &str = r#"{"version": 2, "width": 9, "height": 9}"#;
/// A reply that tells a hidden object from a missing one.
const LEAK: &str = "LEAK";
const ACTORS: [&str; 20] = [
    "anon", "half", "gated", "alien", "guest", "viewer", "member", "dev", "billing", "view", "use", "narrow", "holder",
    "token", "admin", "owner", "support", "super", "watch", "present",
];
/// Between them they run each route's queries, for what is one's own, shared, hidden and everyone's.
const ON_POSTGRES: [&str; 5] = ["member", "use", "holder", "super", "present"];

/// One organization, the ids of its objects, and the actor who tries them.
struct Stage {
    actor: Api,
    holder: Api,
    machine: Machine,
    ids: HashMap<&'static str, String>,
    _viewer: Viewer,
    _agents: [Agent; 2],
}

/// A host of the holder's, and a node that takes no sandboxes.
async fn join_agents(root: &Api, holder: &Api, folder: &Path, ids: &mut HashMap<&str, String>) -> [Agent; 2] {
    let (kind, rules) = (ids["kind"].clone(), folder.join("host.toml"));
    std::fs::write(&rules, "upgrade = true\ncommands.check = ['true']").unwrap();
    let join = async |api: &Api, name: &str, flags: &[&str]| {
        let mut command = berth();
        command.args(["agent", "--server", &api.url, "--name", name, "--rules"]).arg(&rules).args(flags);
        command.arg("--data-dir").arg(folder.join(format!("{name}-{kind}"))).env("BERTH_DNS", "127.0.0.1:9");
        let agent = Agent::start(command.env("BERTH_TOKEN", api.join_token(json!({})).await));
        agent.until_logged("connected as").await;
        agent
    };
    let agents = [join(holder, "host", &[]).await, join(root, "node", &["--node"]).await];
    let node = root.patch("nodes/node", json!({ "traits": { "taints": ["closed"] } })).await.ok();
    let (host, agent) = (holder.host("host").await.id, holder.get("agents/host").await.ok());
    let rule = holder.post("host-access", json!({ "colleague": ids["heir"], "machine": host })).await.ok();
    let token = holder.post("join-tokens", json!({})).await.ok();
    ids.extend([("host", host), ("maintenance", "check".into())]);
    let objects = [("nodes", node), ("agents", agent), ("host-access", rule), ("join-tokens", token)];
    ids.extend(objects.map(|(key, object)| (key, text(&object["id"]))));
    agents
}

fn saml_settings(name: &str, certificate: &str) -> Value {
    let metadata = format!(
        r#"<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="urn:test">
        <IDPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol"><KeyDescriptor use="signing">
        <KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>{certificate}</X509Certificate></X509Data></KeyInfo>
        </KeyDescriptor><SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="http://127.0.0.1:9/"/>
        </IDPSSODescriptor></EntityDescriptor>"#
    );
    json!({ "name": name, "saml": { "metadata": metadata } })
}

fn profile(name: &str) -> Value {
    json!({ "name": name, "cpu": 1, "memory": "1Gi", "disk": "1Gi" })
}

fn embed_key() -> Value {
    json!({ "name": "x", "origins": ["https://example.com"] })
}

/// Its step ends in a terminal that runs `cat`.
fn snippet(name: &str) -> Value {
    json!({ "name": name, "is_shared": name == "shared", "steps": [{ "command": "step", "wait_for": "^" }] })
}

fn schedule(time: &str) -> Value {
    json!({ "template": "barebone", "name": time, "date": "2999-01-01", "time": time })
}

fn source(name: &str) -> Value {
    json!({ "name": name, "kind": "index", "url": "http://127.0.0.1:9/" })
}

fn batch() -> Value {
    json!({ "action": "stop", "ids": ["none"] })
}

/// A template with two stable versions, a draft, a pool and a review, and a sandbox whose set-up has failed.
async fn add_template(root: &Api, holder: &Api, ids: &mut HashMap<&str, String>) {
    let id = text(&holder.post("templates", json!({ "name": "lab" })).await.ok()["id"]);
    for _ in 0..2 {
        holder.post("templates/lab/versions", json!({ "name": "lab" })).await.ok();
    }
    holder.patch("templates/lab/versions/1.1.0", json!({ "status": "stable" })).await.ok();
    holder.set("templates/lab/review", json!({ "rating": 5 })).await.ok();
    root.set(&format!("templates/{id}/pool"), json!({ "min": 0 })).await.ok();
    holder
        .post("templates", json!({ "name": "bad", "steps": [{ "name": "x", "run": "false", "cache": false }] }))
        .await
        .ok();
    let failed = holder.machine_with(json!({ "template": "bad" })).await;
    holder.get(&failed.path("/setup?wait_seconds=60")).await.ok();
    ids.extend([("templates", id), ("versions", "1.2.0".into()), ("failed", failed.id)]);
}

fn webhook() -> Value {
    json!({ "url": "http://127.0.0.1:9/", "events": ["key.rotated"] })
}

fn alert_rule() -> Value {
    json!({ "name": "x", "measure": "users", "below": 0 })
}

/// Its routes answer `{}`.
fn plugin() -> Value {
    let module = wat::parse_str(
        r#"(module (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
            (memory (export "memory") 1) (data (i32.const 0) "\08\00\00\00\0c\00\00\00{\"reply\":{}}")
            (func (export "_start") (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 32)))))"#,
    )
    .unwrap();
    let manifest = format!(
        "name = 'x'\nversion = '1.0.0'\nmodule = 'x'\npermissions = ['routes']\nsha256 = '{}'",
        sha256(&module)
    );
    json!({ "manifest": manifest, "module": base64::Engine::encode(&base64::prelude::BASE64_STANDARD, module) })
}

/// Gives the address of an index that lists that plugin.
async fn serve_catalog() -> String {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let index = axum::routing::get(async || r#"{"plugins": ["x.plugin.toml"]}"#);
    let routes = axum::Router::new().route("/", index).fallback(async || text(&plugin()["manifest"]));
    let url = format!("http://{}/", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, routes).into_future());
    url
}

fn new_key() -> Value {
    let key = berth_ssh::HostKey::from_seed(&std::array::from_fn::<_, 32, _>(|_| fastrand::u8(..))).unwrap();
    json!({ "public_key": key.public().to_string() })
}

impl Stage {
    async fn new(root: &Api, kind: &str, certificate: &str, folder: &Path) -> Self {
        let mut ids =
            HashMap::from([("kind", kind.to_owned()), ("certificate", certificate.into()), ("secrets", "KEY".into())]);
        let (holders_email, email) = (format!("holder@{kind}.example"), format!("actor@{kind}.example"));
        let enter = async |name: String| {
            let id = root.post("organizations", json!({ "name": name })).await.ok()["id"].take();
            root.set("me/organization", json!({ "organization": id })).await.ok();
            text(&id)
        };
        ids.insert("organizations", enter(format!("beside {kind}")).await);
        let outsider = match kind {
            "alien" | "support" | "super" => {
                Some(root.add_as(&email, if kind == "alien" { "admin" } else { "guest" }).await)
            }
            _ => None,
        };
        let organization = enter(kind.into()).await;
        let holder = root.add_member(&holders_email).await;
        let machine = holder.machine_with(json!({ "ttl_seconds": 3600, "persistent_home": true })).await;
        let (terminal, spare) = (machine.script("cat").await, machine.script("cat").await);
        let viewer = holder.attach(&terminal, "").await;
        holder.set("secrets/KEY", json!({ "value": "x" })).await.ok();
        root.import("", Image::busybox().saved("busy:1")).await.ok();
        // The rows about files and ports act on these.
        machine.sh("mkdir /d; touch /d/f /d/old /d/gone").await;
        machine.serve("127.0.0.1", 5900, "print 'RFB 003.008', chr 10; <STDIN>").await;
        machine.change(json!({ "desktop": { "kind": "vnc", "port": 5900 } })).await;
        ids.extend([
            ("previews", "5900".into()),
            ("machines", machine.id.clone()),
            ("terminals", terminal),
            ("spare", spare),
            ("users", holders_email.clone()),
            ("accounts", holders_email),
        ]);
        for (key, api, path, request) in [
            ("snapshots", &holder, machine.path("/snapshots"), json!({})),
            ("commands", &holder, machine.path("/commands"), json!({ "command": ["sleep", "1000"] })),
            ("tokens", &holder, "tokens".into(), json!({ "name": "x" })),
            ("ssh-keys", &holder, "ssh-keys".into(), new_key()),
            ("embed-keys", &holder, "embed-keys".into(), embed_key()),
            ("snippets", &holder, "snippets".into(), snippet("shared")),
            ("schedules", &holder, "schedules".into(), schedule("09:00")),
            ("batches", &holder, "batches".into(), batch()),
            ("webhooks", &holder, "webhooks".into(), webhook()),
            ("alerts", root, "alerts".into(), json!({ "title": "x" })),
            ("alert-rules", root, "alert-rules".into(), alert_rule()),
            ("plugins", root, "plugins".into(), plugin()),
            ("catalog-sources", root, "catalog-sources".into(), source("source")),
            ("groups", root, "groups".into(), json!({ "name": "group" })),
            ("roles", root, "roles".into(), json!({ "name": "role", "permissions": [] })),
            ("invitations", root, "invitations".into(), json!({ "email": "invited@example.com" })),
            ("address-rules", root, "address-rules".into(), json!({ "range": "127.0.0.0/8" })),
            ("providers", root, "providers".into(), saml_settings(kind, certificate)),
            ("limit-policies", root, "limit-policies".into(), json!({ "name": "x" })),
            ("profiles", root, "profiles".into(), profile("profile")),
            ("plans", root, "plans".into(), json!({ "slug": kind, "name": kind, "is_offered": true })),
            ("heir", root, "users".into(), json!({ "email": format!("heir@{kind}.example"), "password": PASSWORD })),
        ] {
            ids.insert(key, text(&api.post(&path, request).await.ok()["id"]));
        }
        add_template(root, &holder, &mut ids).await;
        root.post("catalog-sources", json!({ "name": "plugins", "kind": "index", "url": serve_catalog().await }))
            .await
            .ok();
        root.patch("settings", json!({ "compliance.sign_in_notice": kind })).await.ok();
        ids.extend([
            (
                "deliveries",
                text(&holder.post(&format!("webhooks/{}/test", ids["webhooks"]), json!({})).await.ok()["id"]),
            ),
            ("history", root.items("settings/history").await[0]["id"].to_string()),
            ("plugin-catalog", text(&root.items("plugin-catalog").await[0]["id"])),
            ("routes", "x".into()),
        ]);
        let [shared, other] = ["terminals", "spare"].map(|key| ids[key].clone());
        let share = holder
            .post(&machine.path("/shares"), json!({ "role": if kind == "present" { "presenter" } else { "viewer" } }))
            .await
            .ok();
        let attendee =
            holder.stranger().try_joining(&holder.share(&other, json!({})).await, "").await.ok()["attendee"].take();
        let note = holder.post(&format!("terminals/{shared}/notes"), json!({ "text": "x" })).await.ok();
        let rules = json!({ "name": "x", "labels": ["a=b"], "needs_approval": true });
        let policy = root.post("recording-policies", rules).await.ok();
        machine.change(json!({ "labels": { "a": "b" } })).await;
        let guarded = holder.recording_of(&machine.script("true").await).await;
        machine.change(json!({ "labels": {} })).await;
        let approval = holder.post(&format!("{guarded}/approvals"), json!({})).await.ok();
        let recording = holder.import_cast(CAST).await.ok();
        let objects = [
            ("attendees", &attendee),
            ("notes", &note),
            ("recording-policies", &policy),
            ("recording-approvals", &approval),
            ("recordings", &recording),
        ];
        ids.extend(objects.map(|(key, object)| (key, text(&object["id"]))));
        ids.extend([("shares", text(&attendee["share_id"])), ("guarded", guarded.replace("recordings/", ""))]);
        let agents = join_agents(root, &holder, folder, &mut ids).await;
        holder.log_in(&ids["users"], PASSWORD).await;
        ids.insert("backup", text(&Authenticator::set_up(&holder).await.backup_codes[0]));
        let enrollment = holder.post("factors", json!({ "kind": "totp" })).await.ok();
        ids.extend([("enrollment", text(&enrollment["token"])), ("key", text(&enrollment["totp"]["secret"]))]);
        for key in ["images", "volumes", "logins", "devices", "factors"] {
            ids.insert(key, text(&holder.items(key).await[0]["id"]));
        }
        ids.insert("viewers", text(&holder.get(&machine.path("/activity")).await.ok()["viewers"][0]["id"]));
        for key in ["device", "denied"] {
            ids.insert(key, text(&holder.post("auth/device", json!({})).await.ok()["user_code"]));
        }

        let role = match kind {
            "dev" => "developer",
            "billing" => "billing_admin",
            "half" | "gated" | "owner" => "admin",
            "view" | "use" => "member",
            role => role,
        };
        let actor = match (kind, outsider) {
            ("anon", _) => Api::new(&root.url),
            ("watch" | "present", _) => holder.stranger().join(&share, "").await.0,
            ("holder", _) => holder.clone(),
            ("token", _) => holder.with_new_token(json!({})).await,
            ("narrow", _) => holder.with_new_token(json!({ "scopes": ["machines:read"] })).await,
            (_, Some(outsider)) => outsider,
            _ => root.add_as(&email, role).await,
        };
        let mut stage = Self { actor, holder, machine, ids, _viewer: viewer, _agents: agents };
        stage.finish_actor(root, kind, &email, &organization).await;
        stage
    }

    async fn finish_actor(&mut self, root: &Api, kind: &str, email: &str, organization: &str) {
        let share = async |level: &str| {
            for key in ["machines", "host", "failed", "templates"] {
                let path = format!("{}/{}", if key == "templates" { key } else { "machines" }, self.ids[key]);
                self.holder.set(&format!("{path}/grants/{email}"), json!({ "level": level })).await.ok();
            }
        };
        match kind {
            "view" | "use" => share(kind).await,
            // Sharing at the highest level shows what their roles leave of it.
            "guest" | "viewer" => share("manage").await,
            "owner" => _ = root.post("organization/transfer", json!({ "user_id": email })).await.ok(),
            "support" | "super" => {
                root.patch(
                    &format!("accounts/{email}"),
                    json!({ "platform_role": kind.replace("super", "super_admin") }),
                )
                .await
                .ok();
                self.actor.set("me/organization", json!({ "organization": organization })).await.ok();
            }
            "half" => {
                Authenticator::set_up(&self.actor).await;
                self.actor = self.actor.holding(&self.actor.try_password(email, PASSWORD).await.challenge()["token"]);
            }
            "gated" => {
                let keeper = root.add_as(&format!("keeper-{email}"), "admin").await;
                Authenticator::set_up(&keeper).await;
                keeper.patch("organization", json!({ "policy": { "require_second_factor": true } })).await.ok();
            }
            _ => {}
        }
    }

    fn body(&self, method: &str, route: &str) -> Value {
        let (kind, name) = (&self.ids["kind"], route.rsplit('/').find(|part| !part.starts_with('{')).unwrap());
        match (method, name) {
            ("POST", "users") => json!({ "email": format!("new@{kind}.example"), "password": PASSWORD }),
            ("POST", "invitations") if route == "/invitations" => json!({ "email": "other@example.com" }),
            ("POST", "service-accounts" | "groups" | "tokens" | "organizations") | ("PATCH", "me") => {
                json!({ "name": format!("new {kind}") })
            }
            ("POST", "roles") => json!({ "name": "new", "permissions": [] }),
            ("POST", "factors") => json!({ "kind": "totp" }),
            ("PUT", "organization") => json!({ "organization": kind }),
            (_, "providers") => saml_settings(&format!("{method} {kind}"), &self.ids["certificate"]),
            (_, "address-rules") => json!({ "range": "127.0.0.0/8" }),
            (_, "transfer") if route.starts_with("/machines") => json!({ "to": self.ids["users"] }),
            (_, "recordings" | "limit-policies") => json!({ "name": "x" }),
            (_, "recording-policies") => json!({ "name": "x", "labels": ["a=b"] }),
            (_, "recording-approvals") => json!({ "is_granted": true }),
            (_, "profiles") => profile(if method == "PUT" { "profile" } else { "new" }),
            (_, "plans") => {
                json!({ "slug": if method == "PUT" { kind.clone() } else { format!("new-{kind}") }, "name": "x" })
            }
            (_, "subscription" | "checkout") => json!({ "plan": kind }),
            (_, "seats") => json!({ "seats": 1 }),
            (_, "licence" | "validate") => json!({ "key": "x" }),
            (_, "notes") => json!({ "text": "x" }),
            (_, "reactions") => json!({ "emoji": "👍", "is_on": true }),
            (_, "transfer" | "revoke") => json!({ "user_id": self.ids["heir"] }),
            (_, "password") => json!({ "current_password": PASSWORD, "password": PASSWORD }),
            (_, "confirm") => {
                let app = Authenticator { secret: self.ids["key"].clone(), backup_codes: vec![] };
                json!({ "token": self.ids["enrollment"], "code": app.code_at(0) })
            }
            ("POST", "verify") if route.starts_with("/auth") => json!({ "code": self.ids["backup"] }),
            (_, "exec" | "commands") => json!({ "command": ["true"] }),
            (_, "host-access") => json!({ "colleague": self.ids["heir"], "machine": self.ids["host"] }),
            (_, "restore") => json!({ "snapshot": self.ids["snapshots"] }),
            (_, "extend") => json!({ "seconds": 1 }),
            (_, "signal") => json!({ "number": 18 }),
            (_, "images") => json!({ "name": "127.0.0.1:9/private" }),
            (_, "secrets") => json!({ "value": "x" }),
            (_, "input") => json!({ "text": "x" }),
            (_, "wait") => json!({ "quiet_ms": 1 }),
            (_, "resize") => json!({ "cols": 70, "rows": 20 }),
            (_, "ssh-keys") => new_key(),
            (_, "embed-keys") => embed_key(),
            (_, "snippets") => snippet(if method == "PUT" { "shared" } else { "own" }),
            ("POST", "templates" | "clone" | "template" | "install") => json!({ "name": format!("new-{name}") }),
            ("PATCH", "versions") => json!({ "status": "draft" }),
            (_, "versions") => json!({ "name": "lab" }),
            (_, "review") => json!({ "rating": 3 }),
            (_, "pool") if route.starts_with("/templates") => json!({ "min": 0 }),
            (_, "catalog-sources") => source("new"),
            _ if route.starts_with("/schedules") => schedule(if method == "PUT" { "10:00" } else { "11:00" }),
            _ if route.starts_with("/batches") => batch(),
            (_, "run") => json!({ "terminal_id": self.ids["terminals"] }),
            ("PATCH", "files") => json!({ "mode": "600" }),
            (_, "copy" | "move") => json!({ "to": format!("/d/{name}") }),
            ("POST", "events") => json!({ "type": "x" }),
            ("POST", "webhooks") => webhook(),
            ("POST", "plugins") => plugin(),
            (_, "alert-rules") => alert_rule(),
            (_, "alerts" | "announcements") => json!({ "title": "x" }),
            (_, "previews") => json!({ "audience": "link" }),
            _ => json!({}),
        }
    }

    async fn call(&self, method: &str, route: &str, is_missing: bool) -> Reply {
        let parts: Vec<&str> = route[1..].split('/').collect();
        let fill = |(index, part): (usize, &&str)| match *part {
            "{user}" if route.contains("/reviews/") => self.ids["users"].clone(),
            "{colleague}" | "{user}" => self.ids["heir"].clone(),
            "{code}" if method == "DELETE" => self.ids["denied"].clone(),
            _ if !part.starts_with('{') => part.to_string(),
            _ if is_missing => "missing".into(),
            "{id}" if route.ends_with("/access") || route.contains("/maintenance/") => self.ids["host"].clone(),
            "{version}" if method == "GET" => "1.0.0".into(),
            "{id}" if route.ends_with("/install") => "barebone".into(),
            "{id}" if route.contains("/setup") => self.ids["failed"].clone(),
            "{id}" if route.ends_with("/approvals") => self.ids["guarded"].clone(),
            _ => self.ids[parts[index - 1]].clone(),
        };
        let path = parts.iter().enumerate().map(fill).collect::<Vec<_>>().join("/");
        let query = match (method, parts[parts.len() - 1]) {
            ("DELETE", "files") => "path=/d/gone",
            (_, "content" | "copy" | "upload") => "path=/d/f&upload=k&size=2",
            (_, "move") => "path=/d/old",
            (_, "folder") => "path=/d/new",
            (_, "search") => "path=/d&name=f&q=x",
            (_, "diff") => "from=1.0.0&to=1.1.0",
            (_, "listen") => "port=0",
            (_, "hints") => "ids=x",
            _ => "path=/d&port=5900",
        };
        let request = self.actor.request(method.parse().unwrap(), &format!("{path}?{query}"));
        Reply::of(match parts[parts.len() - 1] {
            "stream" | "hints" | "attach" | "watch" | "listen" | "tunnel" | "desktop" | "ssh" => {
                Viewer::upgrading(request)
            }
            "import" if route.starts_with("/recordings") => request.body(CAST),
            "import" if route.starts_with("/templates") => request.body("name = 'imported'"),
            "archive" => request.body(vec![0; 1024]),
            // A refusal may cut a long upload short before its answer is read.
            "import" if self.actor.import("", vec![]).await.status == 422 => {
                request.body(Image::busybox().saved("busy:2"))
            }
            _ => request.json(&self.body(method, route)),
        })
        .await
    }

    /// Whether a message to a terminal has its effect.
    async fn to_terminal(&self, message: &str) -> bool {
        let terminal = match message {
            "leave" => self.machine.terminal(json!({ "command": ["cat"], "ends_with_viewer": true })).await,
            _ => self.ids["spare"].clone(),
        };
        let mut viewer = self.actor.attach(&terminal, "").await;
        match message {
            "binary" => viewer.type_in("intruder\r").await,
            _ => viewer.send(json!({ "type": message, "cols": 61, "rows": 9, "bytes": 0, "id": 0, "foreground": [1, 1, 1], "background": [1, 1, 1] })).await,
        }
        if message == "leave" {
            viewer.until_closed().await;
            let typed = self.holder.post(&format!("terminals/{terminal}/input"), json!({ "text": "alive\r" })).await;
            let waited = self
                .holder
                .post(&format!("terminals/{terminal}/wait"), json!({ "pattern": "alive", "from_line": 0 }))
                .await;
            return typed.status != 204 || !waited.text().contains("\"line\":\"alive\"");
        }
        viewer.sync().await;
        self.holder.type_in(&terminal, &format!("\x1b]11;?\x07{message}\r")).await;
        self.holder.wait_for(&terminal, &format!("^{message}|{message}$")).await;
        match message {
            "binary" => self.holder.screen(&terminal).await.to_string().contains("intruder"),
            "resize" => self.holder.get(&format!("terminals/{terminal}/snapshot")).await.header("berth-cols") == "61",
            "colors" => self.holder.wait_for(&terminal, "rgb:").await.contains("rgb:0101"),
            _ => {
                // The server's refusal and the guest's pong take different ways, but a second refusal follows the first.
                viewer.send(json!({ "type": "resize" })).await;
                viewer.until(|viewer| viewer.of_type("error").any(|error| error["code"] == "invalid_request")).await;
                viewer.count("error") == 1
            }
        }
    }

    async fn to_command(&self, message: &str) -> bool {
        let mut socket =
            Viewer::open(self.actor.request(reqwest::Method::GET, &self.machine.path("/exec/stream"))).await;
        socket.send(json!({ "command": ["head", "-n1"] })).await;
        match message {
            "binary" => socket.type_in("line\n").await,
            _ => socket.send(json!({ "type": message, "number": 15 })).await,
        }
        socket.until_closed().await == 1000 && socket.count("exit") == 1
    }

    async fn cell(&self, method: &str, route: &str) -> String {
        let status = match method {
            "ATTACH" => self.call("GET", "/terminals/{id}/attach", false).await.status,
            "EXEC" => self.call("GET", "/machines/{id}/exec/stream", false).await.status,
            _ => {
                let reply = self.call(method, route, false).await;
                // A snippet may be in view while the terminal to run it in is not.
                let is_hidden = reply.status == 404
                    && route.contains("{id}")
                    && !(route.ends_with("/run") && reply.text().contains("terminal"));
                if is_hidden && reply.text() != self.call(method, route, true).await.text() {
                    return LEAK.into();
                }
                reply.status
            }
        };
        let has_effect = match (method, status) {
            ("ATTACH", 101) => self.to_terminal(route).await,
            ("EXEC", 101) => self.to_command(route).await,
            (_, ..300) => true,
            _ => return status.to_string(),
        };
        if has_effect { "ok" } else { "no" }.into()
    }
}

/// The rows that the server's own description calls for.
fn expected_rows(description: &Value) -> BTreeSet<String> {
    let mut rows = BTreeSet::new();
    for (route, methods) in description["paths"].as_object().unwrap() {
        for (method, operation) in methods.as_object().unwrap() {
            let is_open = operation["security"][0] == json!({});
            rows.insert(format!("{} {route}{}", method.to_uppercase(), if is_open { " open" } else { "" }));
        }
    }
    for (socket, schema) in [("ATTACH", "FromViewer"), ("EXEC", "ToCommand")] {
        let variants = description["components"]["schemas"][schema].to_string();
        let types = variants.split("\"enum\":[\"").skip(1).map(|rest| rest.split('"').next().unwrap());
        rows.extend(types.chain(["binary"]).filter(|name| *name != "unknown").map(|name| format!("{socket} {name}")));
    }
    rows
}

#[tokio::test]
async fn every_route_and_message_answers_every_actor_as_the_table_says() {
    // An upgrade that is allowed gets as far as trying this program.
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(format!("berth-{}", std::env::consts::ARCH)), "#!/bin/sh\nexit 1").unwrap();
    let programs = folder.path().to_str().unwrap();
    let server = Server::with_arguments(&["--allow-outbound", "127.0.0.0/8", "--agent-dir", programs]).await;
    let table = std::fs::read_to_string(PATH).unwrap();
    let (head, rest) = table.split_once("\n\n").unwrap();
    let mut rows: Vec<Vec<String>> =
        rest.lines().skip(1).map(|row| row.split_whitespace().map(Into::into).collect()).collect();
    let is_open = |row: &Vec<String>| row.get(2).is_some_and(|cell| cell == "open");
    let listed: BTreeSet<_> = rows.iter().map(|row| row[..2 + usize::from(is_open(row))].join(" ")).collect();
    let expected = expected_rows(&server.api.get("openapi.json").await.ok());
    assert_eq!(
        Vec::from_iter(expected.symmetric_difference(&listed)),
        Vec::<&String>::new(),
        "rows that are missing or stale"
    );

    let certificate = run(
        "openssl req -x509 -newkey rsa:2048 -noenc -keyout /dev/null -subj /CN=test -outform der | base64 -w0",
        b"",
    );
    rows.iter_mut().filter(|row| !is_open(row)).for_each(|row| row.resize(2 + ACTORS.len(), String::new()));
    let is_tried = |kind| server.database_url.is_none() || ON_POSTGRES.contains(kind);
    for (column, kind) in (2..).zip(&ACTORS).filter(|(_, kind)| is_tried(*kind)) {
        let stage = Stage::new(&server.api, kind, std::str::from_utf8(&certificate).unwrap(), folder.path()).await;
        for row in rows.iter_mut().filter(|row| !is_open(row)) {
            row[column] = stage.cell(&row[0], &row[1]).await;
        }
        server.api.set("me/organization", json!({ "organization": "Berth" })).await.ok();
        drop(stage);
        for name in ["host", "node"] {
            let path = folder.path().join(format!("{name}-{kind}"));
            berth().args(["agent", "--uninstall", "--data-dir"]).arg(path).output().unwrap();
        }
    }

    let line = |cells: &[String]| {
        cells[2..]
            .iter()
            .fold(format!("{:7}{:42} ", cells[0], cells[1]), |line, cell| format!("{line}{cell:8}"))
            .trim_end()
            .to_owned()
            + "\n"
    };
    let header: Vec<String> = ["", ""].iter().chain(&ACTORS).map(ToString::to_string).collect();
    let found = format!("{head}\n\n{}", [header].iter().chain(&rows).map(|row| line(row)).collect::<String>());
    if std::env::var_os("UPDATE_TABLE").is_some() {
        return std::fs::write(PATH, found).unwrap();
    }
    assert!(!table.contains(LEAK), "the table allows a reply that tells hidden from missing");
    let differences: Vec<_> = table.lines().zip(found.lines()).filter(|(listed, found)| listed != found).collect();
    assert!(differences.is_empty(), "listed, and found: {differences:#?}");
}
