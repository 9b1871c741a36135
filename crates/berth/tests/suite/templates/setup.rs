use super::*;

#[tokio::test]
async fn a_set_up_runs_behind_the_prompt_and_outlives_the_server() {
    let mut server = Server::start().await;
    let step = format!("echo begun; echo once >> /tmp/runs; {}", until_file("/tmp/go"));
    let parameters = json!([{ "name": "COURSE" }, { "name": "WEEK", "type": "number", "default": 1, "max": 12 }]);
    let files = json!([{ "path": "~/notes/read me", "content": "Week {{WEEK}} of {{COURSE}}", "mode": "600" }]);
    let steps = json!([{ "name": "slow", "run": step, "cache": false }]);
    server.api.template(json!({ "name": "lab", "parameters": parameters, "files": files, "steps": steps })).await;
    for (values, cause) in [
        (json!({}), "COURSE"),
        (json!({ "COURSE": "x", "WEEK": 13 }), "WEEK"),
        (json!({ "COURSE": "x", "WEEK": "soon" }), "WEEK"),
        (json!({ "COURSE": "x", "DAY": 1 }), "DAY"),
    ] {
        let reply = server.api.post("machines", json!({ "template": "lab", "parameters": values })).await;
        assert!(reply.refused(400, "invalid_request").contains(cause));
    }

    let course = "it's $(touch /tmp/ran) {{WEEK}}";
    let mut machine = server.api.machine_with(json!({ "template": "lab", "parameters": { "COURSE": course } })).await;
    let log = machine.path("/setup");
    eventually("the log is in view", async || server.api.get(&log).await.text().contains("begun")).await;
    assert_eq!(machine.get().await["template"]["setup"], "running");
    server.restart_with(&[]);
    machine.api = server.api.clone();
    machine.sh("touch /tmp/go").await;
    assert_eq!(machine.setup().await["state"], "succeeded");
    let found =
        machine.sh("cat /tmp/runs ~/notes/*; echo; stat -c %a ~/notes/*; echo $COURSE; test ! -e /tmp/ran").await;
    assert_eq!(found.trim(), format!("once\nWeek 1 of {course}\n600\n{course}"));
}

#[tokio::test]
async fn a_set_up_is_cached_without_anything_of_its_first_user() {
    let server = Server::start().await;
    let (ann, bob) = (server.api.add_member(ANN).await, server.api.add_member(BOB).await);
    let steps = json!([
        { "name": "build", "run": "echo \"built[$KEY$MINE]\" > ~/built; cat /proc/sys/kernel/random/uuid > ~/id" },
        { "name": "log in", "run": "echo \"key[$KEY]\" > ~/login", "cache": false },
    ]);
    server.api.template(json!({ "name": "lab", "steps": steps })).await;
    server.api.patch("templates/lab", json!({ "visibility": "public" })).await.ok();
    ann.set("secrets/KEY", json!({ "value": "anns" })).await.ok();
    let first = ann.machine_with(json!({ "template": "lab", "secrets": ["KEY"], "env": { "MINE": "x" } })).await;
    first.sh("touch ~/anns").await;
    assert_eq!(first.setup().await["is_from_cache"], false);
    assert_eq!(first.sh("cat ~/login").await.trim(), "key[anns]");

    eventually("the cache is made", async || server.column("SELECT id FROM cache_builds").await.is_empty()).await;
    let (second, third) = (bob.start("lab").await, bob.start("lab").await);
    let setup = second.setup().await;
    assert_eq!(
        (&setup["is_from_cache"], each(setup["steps"].as_array().unwrap(), "name")),
        (&json!(true), "log in".into())
    );
    assert_eq!(second.sh("cat ~/built ~/login; test ! -e ~/anns").await.trim(), "built[]\nkey[]");
    assert_eq!(second.sh("cat ~/id").await, third.sh("cat ~/id").await);
    // What makes the cache is nobody's to see or to pay for.
    assert_eq!(server.api.items("machines").await.len(), 3);
    assert_eq!(server.api.items("snapshots").await.len(), 0);
}

#[tokio::test]
async fn a_lasting_home_gets_what_it_lacks_and_keeps_its_users_work() {
    let server = Server::start().await;
    let files = ["~/old", "~/new"].map(|path| json!({ "path": path, "content": "given " }));
    server
        .api
        .template(json!({ "name": "lab", "files": files, "steps": [{ "name": "x", "run": "echo made > ~/made" }] }))
        .await;
    server.api.start("lab").await;
    eventually("the cache is made", async || server.column("SELECT id FROM cache_builds").await.is_empty()).await;
    server.api.machine_with(json!({ "persistent_home": true })).await.sh("printf 'mine ' > ~/old").await;
    let machine = server.api.machine_with(json!({ "template": "lab", "persistent_home": true })).await;
    machine.setup().await;
    assert_eq!(machine.sh("cat ~/old ~/new ~/made").await.trim(), "mine given made");
}

#[tokio::test]
async fn a_failed_step_is_shown_and_tried_again_alone() {
    let server = Server::start().await;
    let steps = json!([
        { "name": "one", "run": "echo one >> /tmp/runs" },
        { "name": "two", "run": "cat /tmp/needed\necho two >> /tmp/runs" },
        { "name": "three", "run": "echo three >> /tmp/runs" },
    ]);
    server.api.template(json!({ "name": "lab", "steps": steps })).await;
    let machine = server.api.machine_with(json!({ "template": "lab" })).await;
    let setup = machine.setup().await;
    assert_eq!(each(setup["steps"].as_array().unwrap(), "state"), "succeeded failed pending");
    assert_eq!((&setup["state"], &setup["steps"][1]["fault"]), (&json!("failed"), &json!("It exited with 1.")));
    assert!(text(&setup["steps"][1]["output"]).contains("No such file"));

    machine.sh("touch /tmp/needed").await;
    server.api.post(&machine.path("/setup/retry"), json!({})).await.ok();
    assert_eq!(machine.setup().await["state"], "succeeded");
    assert_eq!(machine.sh("cat /tmp/runs").await.trim(), "one\ntwo\nthree");
    server.api.post(&machine.path("/setup/retry"), json!({})).await.refused(400, "invalid_request");
}

#[tokio::test]
async fn packages_go_to_the_manager_that_the_image_has() {
    let server = Server::start().await;
    server.api.template(json!({ "name": "tools", "packages": ["git", "apk:py3-pip", "pacman:python-pip"] })).await;
    for (manager, call) in [
        ("apt-get", "install -y --no-install-recommends git"),
        ("apk", "add --no-cache git py3-pip"),
        ("dnf", "install -y --allowerasing git"),
        ("pacman", "-Syu --noconfirm --needed git python-pip"),
    ] {
        let script = b"#!/bin/sh\necho \"$@\" > /tmp/call";
        let layer = Layer::new().entry(tar::EntryType::Regular, &format!("bin/{manager}"), (0o755, 0), "", script);
        server.api.import("", Image::busybox().with(layer).saved(&format!("{manager}:1"))).await.ok();
        let machine = server.api.machine_with(json!({ "template": "tools", "image": format!("{manager}:1") })).await;
        let setup = machine.setup().await;
        assert_eq!(setup["state"], "succeeded", "{setup}");
        assert_eq!(machine.sh("cat /tmp/call").await.trim(), call);
    }
    let reply = server.api.post("templates", json!({ "name": "bad", "packages": ["git; reboot"] })).await;
    assert!(reply.refused(400, "invalid_request").contains("packages"));
    let built_in = "agent barebone desktop devops go neovim node python rust standard";
    let mut names = Vec::from_iter(server.api.names("templates?kind=built_in").await.split(' ').map(str::to_owned));
    names.sort();
    assert_eq!(names.join(" "), built_in);
    server.api.start("barebone").await;
}

#[tokio::test]
async fn a_running_sandbox_becomes_a_template_that_outlives_it() {
    let server = Server::start().await;
    let machine = server.api.machine_with(json!({ "memory": "300Mi" })).await;
    machine.sh("echo kept > ~/work").await;
    server.api.post(&machine.path("/template"), json!({ "name": "mine" })).await.ok();
    server.api.delete(&machine.path("")).await.ok();
    let snapshot = format!("snapshots/{}", text(&server.api.items("snapshots").await[0]["id"]));
    assert!(server.api.delete(&snapshot).await.refused(409, "in_use").contains("mine"));
    server.api.post("templates/mine/clone", json!({ "name": "twin" })).await.ok();
    server.api.delete("templates/mine").await.ok();
    let copy = server.api.start("twin").await;
    assert_eq!((copy.sh("cat ~/work").await.trim(), &copy.get().await["memory"]), ("kept", &json!(300 << 20)));
}

#[tokio::test]
async fn limits_usage_and_embed_keys_know_templates() {
    let server = Server::start().await;
    let (admin, ann) = (&server.api, server.api.add_member(ANN).await);
    admin.template(json!({ "name": "lab", "env": { "LAB": "yes" } })).await;
    admin.patch("templates/lab", json!({ "visibility": "public" })).await.ok();
    admin
        .post("limit-policies", json!({ "name": "one", "templates": ["lab"], "limits": { "max_running_machines": 1 } }))
        .await
        .ok();
    ann.start("lab").await;
    ann.post("machines", json!({ "template": "lab" })).await.refused(403, "quota_exceeded");
    ann.machine().await;
    eventually("it is counted", async || {
        admin.get("usage?by=template").await.ok()["consumers"].to_string().contains("lab")
    })
    .await;

    let key = admin
        .post("embed-keys", json!({ "name": "docs", "origins": ["https://example.com"], "template": "lab" }))
        .await
        .ok();
    let request =
        admin.stranger().request(reqwest::Method::POST, "embed-visits").header("origin", "https://example.com");
    let visit = Reply::of(request.json(&json!({ "key": key["key"] }))).await.ok();
    let mut viewer =
        admin.stranger().attach(&text(&visit["terminal_id"]), &format!("share={}", text(&visit["share"]))).await;
    viewer.type_in("echo lab=$LAB\r").await;
    viewer.until_line("lab=yes").await;
}
