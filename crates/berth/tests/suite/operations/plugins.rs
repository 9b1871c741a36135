use std::process::Command;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::*;

/// Runs `first`, logs its input, and writes the answer with its input in place of any `@`.
fn module(first: &str, answer: &str) -> Vec<u8> {
    let (before, after) = answer.split_once('@').unwrap_or((answer, ""));
    let escaped = String::from_iter(answer.bytes().map(|byte| format!("\\{byte:02x}")));
    let write = |stream, start: usize, length: &str| {
        format!("(drop (call $move (i32.const {stream}) (i32.const {start}) {length}))")
    };
    let input = |stream| write(stream, 32_768, "(local.get $length)");
    let part = |start, part: &str| write(1, start, &format!("(i32.const {})", part.len()));
    let (log, echo) = (input(2), if answer.contains('@') { input(1) } else { String::new() });
    let (head, tail) = (part(16, before), part(17 + before.len(), after));
    wat::parse_str(format!(
        r#"(module
            (import "wasi_snapshot_preview1" "fd_read" (func $read (param i32 i32 i32 i32) (result i32)))
            (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
            (memory (export "memory") 2)
            (data (i32.const 16) "{escaped}")
            (func $move (param $stream i32) (param $start i32) (param $length i32) (result i32)
                (i32.store (i32.const 0) (local.get $start))
                (i32.store (i32.const 4) (local.get $length))
                (if (local.get $stream)
                    (then (drop (call $write (local.get $stream) (i32.const 0) (i32.const 1) (i32.const 8))))
                    (else (drop (call $read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 8)))))
                (i32.load (i32.const 8)))
            (func (export "_start") (local $length i32)
                {first}
                (local.set $length (call $move (i32.const 0) (i32.const 32768) (i32.const 98304)))
                {log} {head} {echo} {tail}))"#
    ))
    .unwrap()
}

fn manifest(name: &str, module: &[u8], rest: &str) -> String {
    format!("name = '{name}'\nversion = '1.0.0'\nmodule = '{name}.wasm'\nsha256 = '{}'\n{rest}\n", sha256(module))
}

fn request(name: &str, module: &[u8], rest: &str) -> Value {
    json!({ "manifest": manifest(name, module, rest), "module": BASE64_STANDARD.encode(module) })
}

pub(super) async fn install(api: &Api, name: &str, rest: &str, answer: &str) -> Value {
    api.post("plugins", request(name, &module("", answer), rest)).await.ok()
}

async fn plugin(api: &Api, name: &str) -> Value {
    api.get(&format!("plugins/{name}")).await.ok()
}

#[tokio::test]
async fn a_plugin_amends_or_refuses_each_way_of_making_a_sandbox() {
    let server = Server::start().await;
    let (admin, ann) = (&server.api, server.api.add_member(ANN).await);
    let original = ann.machine_with(json!({ "labels": { "own": "yes" }, "env": { "KEY": "sesame" } })).await;
    let amend =
        r#"{"amend": {"labels": {"cost": "lab"}, "env": {"SITE": "north"}, "memory": "128Mi", "ttl_seconds": 900}}"#;
    ann.post("plugins", request("tag", &module("", amend), "")).await.refused(403, "forbidden");
    install(admin, "tag", "permissions = ['amend']", amend).await;
    group_of(admin, "class", None, &[ANN]).await;
    let batch = async || {
        let made = admin.post("batches", json!({ "action": "create", "group": "class", "machine": {} })).await.ok();
        let path = format!("batches/{}", text(&made["id"]));
        eventually("it ends", async || admin.get(&path).await.ok()["ended_at"].is_string()).await;
        admin.items(&format!("{path}/items")).await.remove(0)
    };
    let made = ann.machine_with(json!({ "template": "barebone", "env": { "KEY": "sesame" }, "memory": "1Gi" })).await;
    let (fork, of_batch) = (original.fork().await, Machine { api: ann.clone(), id: text(&batch().await["made_id"]) });
    for (machine, variables) in [(&made, "north sesame"), (&fork, "north sesame"), (&of_batch, "north")] {
        assert_eq!(machine.sh("echo $SITE $KEY").await, variables);
        let shown = machine.get().await;
        assert!(
            shown["labels"]["cost"] == "lab" && shown["memory"] == 128 << 20 && shown["expires_at"].is_string(),
            "{shown}"
        );
    }
    assert_eq!(fork.get().await["labels"]["own"], "yes");
    let seen = text(&plugin(admin, "tag").await["log"]);
    assert!([ANN, "barebone", "KEY"].iter().all(|word| seen.contains(word)) && !seen.contains("sesame"), "{seen}");
    let snapshot = ann.post(&original.path("/snapshots"), json!({})).await.ok()["id"].take();
    ann.post("templates", json!({ "name": "frozen", "snapshot": snapshot, "ttl_seconds": 777 })).await.ok();
    ann.machine_with(json!({ "template": "frozen" })).await;
    let seen = text(&plugin(admin, "tag").await["log"]);
    let seen = serde_json::from_str::<Value>(&seen[seen.rfind("}{").unwrap() + 1..]).unwrap()["request"].take();
    assert_eq!(json!([seen["image"], seen["snapshot"], seen["ttl_seconds"]]), json!([null, snapshot, 777]));
    ann.post("machines", json!({ "name": "x".repeat(300_000) })).await.refused(413, "too_large");
    admin.set(&format!("users/{ANN}/limits"), json!({ "max_memory": "64Mi" })).await.ok();
    assert_eq!(ann.post("admission", json!({ "memory": "32Mi" })).await.ok()["is_admitted"], false);
    admin.set(&format!("users/{ANN}/limits"), json!({})).await.ok();

    let (veto, is_admitted) =
        (r#"{"refuse": "Not today."}"#, async || ann.post("admission", json!({})).await.ok()["is_admitted"] == true);
    install(admin, "gate", "permissions = ['amend']", veto).await;
    ann.machine_with(json!({})).await;
    assert_has(&plugin(admin, "gate").await["fault"], "which it has not declared");
    install(admin, "gate", "permissions = ['veto']", veto).await;
    for path in ["machines".into(), original.path("/fork")] {
        assert_eq!(
            ann.post(&path, json!({})).await.refused(403, "plugin_refused"),
            "The plugin gate refuses: Not today."
        );
    }
    assert_has(batch().await, "Not today.");
    for is_enabled in [false, true] {
        admin.patch("plugins/gate", json!({ "is_enabled": is_enabled })).await.ok();
        assert_eq!(is_admitted().await, !is_enabled);
    }
    set(admin, "features.plugins", false).await;
    assert!(is_admitted().await);
    admin.post("plugins", request("other", &module("", ""), "")).await.refused(400, "unsupported");
    set(admin, "features.plugins", true).await;
    admin.delete("plugins/gate").await.ok();
    assert!(is_admitted().await);
}

#[tokio::test]
async fn a_plugin_gets_events_and_requests_with_its_settings_and_its_store() {
    let mut server = Server::start().await;
    let (admin, ann) = (&server.api, server.api.add_member(ANN).await);
    let (machine, me) = (ann.machine_with(json!({})).await, ann.get("me").await.ok());
    let rest = "permissions = ['routes']\n[[settings]]\nname = 'MOST'\ntype = 'number'\nmax = 9\n[[settings]]\nname = 'WORD'\ndefault = 'hi'";
    let mut echo = request("echo", &module("", r#"{"reply": @}"#), rest);
    assert_has(admin.post("plugins", echo.clone()).await.refused(400, "invalid_request"), "MOST");
    echo["settings"] = json!({ "MOST": 3 });
    admin.post("plugins", echo).await.ok();
    for settings in [json!({ "MOST": 10 }), json!({ "MOST": "many" }), json!({ "MOST": 1, "OTHER": 1 })] {
        admin.patch("plugins/echo", json!({ "settings": settings })).await.refused(400, "invalid_request");
    }
    admin.patch("plugins/echo", json!({ "settings": { "MOST": 4 } })).await.ok();
    let input = ann.post("plugins/echo/routes/hello?q=x", json!({ "a": 1 })).await.ok();
    let parts = ["hook", "method", "route", "q", "body", "settings"].map(|name| &input[name]);
    assert_eq!(json!(parts), json!(["route", "POST", "hello", "x", { "a": 1 }, { "MOST": 4, "WORD": "hi" }]));
    assert_eq!(input["user"]["name"], ANN);
    ann.get("plugins/echo").await.refused(403, "forbidden");

    let numbers = awkward_numbers();
    let keep = format!(r#"{{"reply": {{}}, "store": {{"numbers": {numbers}, "last": @}}}}"#);
    install(admin, "keep", "permissions = ['routes']", &keep).await;
    assert_has(ann.post("plugins/keep/routes/a", json!({})).await.refused(502, "plugin_failed"), "\"store\"");
    install(admin, "keep", "permissions = ['routes', 'store']", &keep).await;
    for route in ["a", "b", "c"] {
        ann.post(&format!("plugins/keep/routes/{route}"), json!({})).await.ok();
    }
    ann.get("plugins/keep/routes/looked").await.ok();
    assert_has(
        ann.post("plugins/keep/routes/big", json!({ "x": "x".repeat(60_000) })).await.refused(502, "plugin_failed"),
        "64 KiB",
    );
    let last = plugin(admin, "keep").await["store"]["last"].take();
    assert_eq!([&last["route"], &last["store"]["last"]["route"]], ["c", "b"]);

    let user_id = &me["id"];
    let watch = format!(r#"{{"store": {{"last": @}}, "notify": [{{"to": {user_id}, "title": "Seen\r\n"}}]}}"#);
    install(admin, "watch", "permissions = ['store', 'notify']\nevents = ['custom.one', 'custom.two']", &watch).await;
    ann.get("plugins/watch/routes/any").await.refused(404, "not_found");
    for kind in ["one", "unasked", "two"] {
        tell(&machine, kind, Value::Null).await;
    }
    server.kill();
    server.sql("UPDATE jobs SET leased_until = 0").await;
    server.launch();
    let (admin, ann) = (&server.api, ann.reconnected());
    eventually("both are seen", async || {
        plugin(admin, "watch").await["store"]["last"]["event"]["type"] == "custom.two"
    })
    .await;
    let earlier = plugin(admin, "watch").await["store"]["last"]["store"]["last"].take();
    assert_eq!(
        [&earlier["event"]["type"], &earlier["event"]["address"], &earlier["store"]],
        [&json!("custom.one"), &Value::Null, &json!({})]
    );
    assert_eq!(each(&ann.items("notifications?kind=plugin").await, "title"), "watch: Seen watch: Seen");
}

#[tokio::test]
async fn a_plugin_that_runs_away_harms_nothing_else() {
    let server = Server::start().await;
    let api = &server.api;
    api.patch("settings", json!({ "plugins.fuel": 100_000, "plugins.memory": "1Mi" })).await.ok();
    let rights = "permissions = ['veto', 'routes']";
    for (name, first, answer, cause) in [
        ("loop", "(loop (br 0))", "", "fuel"),
        ("hog", "(drop (memory.grow (i32.const 20)))", r#"{"reply": {}}"#, "memory"),
        ("crash", "unreachable", "", "crashed"),
        ("babble", "", "hello", "cannot be read"),
    ] {
        api.post("plugins", request(name, &module(first, answer), rights)).await.ok();
        assert_has(api.get(&format!("plugins/{name}/routes/x")).await.refused(502, "plugin_failed"), cause);
    }
    install(api, "tag", "permissions = ['amend']", r#"{"amend": {"labels": {"a": "b"}}}"#).await;
    assert_eq!(api.machine_with(json!({})).await.get().await["labels"]["a"], "b");
    set(api, "plugins.memory", "2Mi").await;
    api.get("plugins/hog/routes/x").await.ok();

    api.patch("plugins/babble", json!({ "is_required": true })).await.ok();
    for (path, enabled) in
        [("plugins/crash/routes/x", "true true true true true"), ("machines", "false true false true true")]
    {
        for _ in 0..10 {
            api.post(path, json!({})).await.refused(502, "plugin_failed");
        }
        assert_eq!(each(&api.items("plugins").await, "is_enabled"), enabled);
    }
    assert_eq!(api.patch("plugins/crash", json!({ "is_enabled": true })).await.ok()["is_enabled"], true);
    let stranger = wat::parse_str(
        r#"(module (import "env" "system" (func)) (memory (export "memory") 1) (func (export "_start")))"#,
    );
    for module in [&stranger.unwrap()[..], b"#!/bin/sh"] {
        api.post("plugins", request("odd", module, "")).await.refused(400, "invalid_request");
    }
}

#[tokio::test]
async fn a_catalog_lists_plugins_past_a_bad_entry_and_their_hashes_are_checked() {
    let (server, folder) =
        (Server::with_arguments(&["--allow-outbound", "127.0.0.1/32"]).await, tempfile::tempdir().unwrap());
    let (api, module) = (&server.api, module("", r#"{"reply": {"from": "catalog"}}"#));
    let described = |name| manifest(name, &module, "description = \"\"\"Grüße\nto all\"\"\"\npermissions = ['routes']");
    let wide = format!("\u{feff}{}", described("wide").replace('\n', "\r\n"));
    let files = [
        ("plain", described("plain").into_bytes()),
        ("marked", format!("\u{feff}{}", described("marked").replace('\n', "\r\n")).into_bytes()),
        ("wide", wide.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("forged", manifest("forged", b"another", "").into_bytes()),
        ("bad", manifest("bad", &module, "permissions = ['root']").into_bytes()),
    ];
    std::fs::create_dir(folder.path().join("all")).unwrap();
    for (name, content) in &files {
        std::fs::write(folder.path().join(format!("all/{name}.plugin.toml")), content).unwrap();
        std::fs::write(folder.path().join(format!("all/{name}.wasm")), &module).unwrap();
    }
    let index = json!({ "plugins": Vec::from_iter(files.iter().map(|(name, _)| format!("all/{name}.plugin.toml"))) });
    let commit = "git init -q; git add -A; git -c user.name=x -c user.email=x@example.com commit -qm x";
    run(&format!("cd '{}'; cat > index.json; {commit}", folder.path().display()), index.to_string().as_bytes());
    let site = Agent::start(
        Command::new("python3").args(["-c", include_str!("../templates/catalog_server.py")]).current_dir(&folder),
    );
    site.until_logged("is ready").await;
    let url = site.log().split(' ').next().unwrap().to_owned();

    for source in [
        json!({ "name": "ours", "kind": "git", "url": format!("{url}/ours.git"), "folder": "all" }),
        json!({ "name": "ours", "kind": "index", "url": format!("{url}/index.json") }),
    ] {
        api.post("catalog-sources", source).await.ok();
        let synced = api.post("catalog-sources/ours/sync", json!({})).await.ok();
        assert!(synced["entries"] == 4 && synced["refused"].as_object().unwrap().len() == 1, "{synced}");
        assert_has(&synced["refused"]["all/bad.plugin.toml"], "root");
        for name in ["plain", "marked", "wide"] {
            let installed = api.post("plugins", json!({ "entry": name, "sha256": sha256(&module) })).await.ok();
            assert_eq!(installed["manifest"]["description"], "Grüße\nto all", "{name}");
            assert_eq!(api.get(&format!("plugins/{name}/routes/x")).await.ok()["from"], "catalog");
        }
        for wrong in [json!({ "entry": "forged" }), json!({ "entry": "plain", "sha256": sha256("approved") })] {
            assert_has(api.post("plugins", wrong).await.refused(400, "invalid_request"), "hash");
        }
        api.set("plugin-catalog/plain/review", json!({ "rating": 4, "text": "Fine" })).await.ok();
        api.post("catalog-sources/ours/sync", json!({})).await.ok();
        assert_eq!(each(&api.items("plugin-catalog/plain/reviews").await, "text"), "Fine");
        let entry = api.items("plugin-catalog").await.into_iter().find(|entry| entry["reviews"] == 1).unwrap();
        assert_eq!(
            json!([entry["manifest"]["name"], entry["rating"], entry["installed_version"]]),
            json!(["plain", 4.0, "1.0.0"])
        );
        api.delete("catalog-sources/ours").await.ok();
        assert!(api.items("plugin-catalog").await.is_empty() && api.items("plugins").await.len() == 3);
    }
    let pasted = json!({ "manifest": wide, "module": BASE64_STANDARD.encode(&module) });
    assert_eq!(api.post("plugins", pasted).await.ok()["manifest"]["description"], "Grüße\nto all");
}
