use futures_util::future::join_all;

use super::*;

#[tokio::test]
async fn the_default_yields_to_what_is_set_and_then_the_tightest_wins() {
    let server = Server::start().await;
    let (admin, ann, own) = (&server.api, server.api.add_member(ANN).await, format!("users/{ANN}/limits"));
    let most = async || {
        let gauge = gauge(&ann, "max_running_machines").await;
        format!("{} {}", gauge["most"], text(&gauge["source"]["kind"]))
    };
    let set = async |path: &str, most: Value| admin.set(path, json!({ "max_running_machines": most })).await.ok();
    assert_eq!(most().await, "1000 platform");
    set("platform/limits", json!(1)).await;
    let first = ann.machine().await;
    let detail = ann.post("machines", json!({})).await.refused(403, "quota_exceeded");
    let expected = "Running sandboxes: the limit for ann@example.com is 1 (`max_running_machines`, the platform's default). \
        In use: 1; this needs 1 more. Stop or delete a sandbox, or ask an administrator for more.";
    assert_eq!(detail, expected);
    set(&own, json!("unlimited")).await;
    assert_eq!(most().await, "null user");
    let second = ann.machine().await;
    group_of(admin, "outer", None, &[]).await;
    group_of(admin, "inner", Some("outer"), &[ANN]).await;
    set("groups/outer/limits", json!(3)).await;
    set("organization/limits", json!(4)).await;
    assert_eq!(most().await, "3 group");
    admin.set(&format!("groups/inner/members/{ANN}"), json!({ "level": "manage" })).await.ok();
    ann.delete(&format!("groups/inner/members/{ANN}")).await.refused(403, "forbidden");

    set(&own, json!(0)).await;
    assert_eq!(refusal(ann.post("machines", json!({})).await), "max_running_machines user");
    assert_eq!(refusal(ann.post(&first.path("/fork"), json!({})).await), "max_running_machines user");
    assert_eq!(first.sh("echo alive").await, "alive");
    assert_eq!(first.act("restart").await, "running");
    assert_eq!(second.act("stop").await, "stopped");
    assert_eq!(refusal(ann.post(&second.path("/start"), json!({})).await), "max_running_machines user");
    assert_eq!(set(&own, json!(null)).await, json!({}));
    assert_eq!(second.act("start").await, "running");

    for (wrong, cause) in [
        (json!({ "max_members": 1 }), "only in an organization's pool"),
        (json!({ "max_cpu": -1 }), "max_cpu"),
        (json!({ "max_cores": 1 }), "max_cores"),
    ] {
        assert!(admin.set(&own, wrong).await.refused(400, "invalid_request").contains(cause));
    }
}

#[tokio::test]
async fn sizes_fit_their_limits_and_a_lifetime_counts_from_creation() {
    let server = Server::start().await;
    let (api, own) = (&server.api, format!("users/{EMAIL}/limits"));
    let limits = json!({ "max_cpu": "500m", "max_memory": "128Mi", "max_disk": "1Gi", "max_processes": 99, "max_ttl_seconds": "1h" });
    let (big, events) = (api.machine().await, async || api.items("events?type=machine.created").await[0]["id"].take());
    big.sh("true").await;
    api.set(&own, limits).await.ok();
    for (request, limit) in [
        (json!({ "cpu": 0.6 }), "max_cpu"),
        (json!({ "memory": "129Mi" }), "max_memory"),
        (json!({ "disk": "2Gi" }), "max_disk"),
        (json!({ "processes": 100 }), "max_processes"),
        (json!({ "ttl_seconds": 3601 }), "max_ttl_seconds"),
    ] {
        let trial = api.post("admission", request.clone()).await.ok();
        assert_eq!((&trial["is_admitted"], &trial["gauge"]["limit"]), (&json!(false), &json!(limit)));
        assert_eq!(refusal(api.post("machines", request).await), format!("{limit} user"));
    }
    let before = events().await;
    assert_eq!(api.post("admission", json!({ "ttl_seconds": 3600 })).await.ok()["machine"]["cpu"], 0.5);
    api.post("admission", json!({ "name": "no good" })).await.refused(400, "invalid_request");
    assert_eq!(
        (events().await, api.items("machines").await.len(), gauge(api, "max_running_machines").await["used"].take()),
        (before, 1, json!(1))
    );

    let fitted = api.machine().await;
    let made = fitted.get().await;
    assert_eq!(
        json!([made["cpu"], made["memory"], made["disk"], made["processes"]]),
        json!([0.5, 128 << 20, 1 << 30, 99])
    );
    assert_eq!(refusal(api.post(&fitted.path("/extend"), json!({ "seconds": 1 })).await), "max_ttl_seconds user");
    assert_eq!(refusal(api.patch(&fitted.path(""), json!({ "ttl_seconds": 0 })).await), "max_ttl_seconds user");
    assert_eq!(fitted.get().await["expires_at"], made["expires_at"]);
    // What it had, it keeps, and it may shrink by less than it would take to fit.
    assert_eq!(big.change(json!({ "name": "renamed", "cpu": 1.5 })).await["cpu"], 1.5);
    assert_eq!(refusal(api.patch(&big.path(""), json!({ "cpu": 1.6 })).await), "max_cpu user");
}

#[tokio::test]
async fn totals_count_what_was_asked_for_and_follow_every_change() {
    let server = Server::start().await;
    let (admin, ann) = (&server.api, server.api.add_member(ANN).await);
    let limits = json!({ "max_total_cpu": 3, "max_total_memory": "1Gi", "max_total_disk": "3Gi", "max_terminals": 2 });
    admin.set(&format!("users/{ANN}/limits"), limits).await.ok();
    let size = |cpu: f64, memory: &str, disk: &str| json!({ "cpu": cpu, "memory": memory, "disk": disk });
    let used = async |api: &Api| {
        let limits = ["max_running_machines", "max_total_cpu", "max_total_disk", "max_terminals"];
        json!(join_all(limits.map(async |limit| gauge(api, limit).await["used"].take())).await)
    };
    let machine = ann.machine_with(size(2.0, "512Mi", "2Gi")).await;
    for (request, limit) in
        [(size(1.5, "64Mi", "1Gi"), "cpu"), (size(1.0, "513Mi", "1Gi"), "memory"), (size(1.0, "64Mi", "2Gi"), "disk")]
    {
        assert_eq!(refusal(ann.post("machines", request).await), format!("max_total_{limit} user"));
    }
    assert_eq!(refusal(ann.patch(&machine.path(""), json!({ "cpu": 3.5 })).await), "max_total_cpu user");
    let (brief, _) = (machine.script("read").await, machine.script("cat").await);
    assert_eq!(refusal(ann.post(&machine.path("/terminals"), json!({})).await), "max_terminals user");
    assert_eq!(used(&ann).await, json!([1, 2.0, 2_u64 << 30, 2]));
    let mut events = ann.events("").await;
    ann.type_in(&brief, "\r").await;
    events.until_message("terminal.exited").await;
    machine.act("pause").await;
    assert_eq!(used(&ann).await, json!([1, 2.0, 2_u64 << 30, 1]));
    machine.act("stop").await;
    assert_eq!(used(&ann).await, json!([0, 0.0, 2_u64 << 30, 0]));
    ann.post(&machine.path("/transfer"), json!({ "to": EMAIL })).await.ok();
    assert_eq!((used(&ann).await, used(admin).await), (json!([0, 0.0, 0, 0]), json!([0, 0.0, 2_u64 << 30, 0])));
    admin.delete(&machine.path("")).await.ok();
    assert_eq!(used(admin).await, json!([0, 0.0, 0, 0]));
}

#[tokio::test]
async fn pools_hold_in_a_race() {
    let server = Server::start().await;
    let (admin, ann, bob) = (&server.api, server.api.add_member(ANN).await, server.api.add_member(BOB).await);
    // On PostgreSQL, half of the requests go to a second server.
    let other = match &server.database_url {
        Some(url) => Some(Server::with(Options { database_url: Some(url.clone()), ..Default::default() }).await),
        None => None,
    };
    let bob = bob.at(&other.as_ref().unwrap_or(&server).url());
    group_of(admin, "class", None, &[ANN]).await;
    group_of(admin, "lab", Some("class"), &[BOB]).await;
    admin.set("groups/class/pool", json!({ "max_running_machines": 3, "max_terminals": 4 })).await.ok();
    admin.set("organizations/Berth/pool", json!({ "max_members": 5, "max_running_machines": 4 })).await.ok();
    let winners = |replies: Vec<Reply>, refused_by: &str| {
        let (won, lost): (Vec<_>, Vec<_>) = replies.into_iter().partition(|reply| reply.status == 201);
        lost.into_iter().for_each(|reply| assert_eq!(refusal(reply), refused_by));
        won.iter().map(Reply::ok).collect::<Vec<_>>()
    };
    let made = winners(
        join_all((0..12).map(|turn| [&ann, &bob][turn % 2].post("machines", json!({})))).await,
        "max_running_machines group",
    );
    assert_eq!(made.len(), 3);
    let open = async |turn: usize| {
        admin
            .at(&[&ann, &bob][turn % 2].url)
            .post(&format!("machines/{}/terminals", text(&made[turn % 3]["id"])), json!({}))
            .await
    };
    assert_eq!(winners(join_all((0..12).map(open)).await, "max_terminals group").len(), 4);
    assert_eq!(
        winners(join_all((0..4).map(|_| admin.post("machines", json!({})))).await, "max_running_machines organization")
            .len(),
        1
    );
    let add = |turn| admin.post("service-accounts", json!({ "name": format!("robot {turn}") }));
    assert_eq!(winners(join_all((0..6).map(add)).await, "max_members organization").len(), 2);
    let pool = admin.get("groups/class/quota").await.ok();
    assert!(
        pool["gauges"].as_array().unwrap().iter().any(|gauge| gauge["limit"] == "max_terminals" && gauge["used"] == 4),
        "{pool}"
    );
}

#[tokio::test]
async fn each_change_of_status_is_an_event_and_those_over_a_limit_are_listed() {
    let server = Server::start().await;
    let (admin, ann, own) = (&server.api, server.api.add_member(ANN).await, format!("users/{ANN}/limits"));
    let (mut seen, mut bobs) = (ann.events("").await, admin.add_member(BOB).await.events("").await);
    admin.set(&own, json!({ "max_total_cpu": 5 })).await.ok();
    let machine = ann.machine_with(json!({ "cpu": 3.99 })).await;
    assert!(admin.items("quotas").await.is_empty());
    machine.change(json!({ "cpu": 4 })).await;
    assert_eq!(seen.until_message("quota.warning").await["data"]["used"], 4.0);
    machine.change(json!({ "cpu": 5 })).await;
    assert!(admin.items("quotas?status=exceeded").await.is_empty());

    admin.set(&own, json!({ "max_total_cpu": 1 })).await.ok();
    assert_eq!(
        seen.until_message("quota.exceeded").await["changes"]["status"],
        json!({ "from": "warning", "to": "exceeded" })
    );
    let over = admin.items("quotas?status=exceeded&all=true").await;
    assert_eq!(
        json!([over.len(), over[0]["holder"]["name"], over[0]["gauges"][0]["used"], over[0]["gauges"][0]["most"]]),
        json!([1, ANN, 5.0, 1.0])
    );
    assert_eq!(machine.sh("echo alive").await, "alive");
    admin.set(&own, json!({})).await.ok();
    seen.until_message("quota.ok").await;
    assert_eq!(["warning", "exceeded", "ok"].map(|status| seen.count(&format!("quota.{status}"))), [1; 3]);

    // A pool's usage also changes as people join and leave its group.
    group_of(admin, "class", None, &[BOB]).await;
    admin.set("groups/class/pool", json!({ "max_total_cpu": 2 })).await.ok();
    admin.set(&format!("groups/class/members/{ANN}"), json!({})).await.ok();
    assert_eq!(bobs.until_message("quota.exceeded").await["data"]["holder"]["name"], "class");
    admin.delete(&format!("groups/class/members/{ANN}")).await.ok();
    bobs.until_message("quota.ok").await;
    assert_eq!(
        (bobs.count("quota.warning"), bobs.count("quota.exceeded"), admin.items("quotas").await.len()),
        (0, 1, 0)
    );
}

#[tokio::test]
async fn policies_set_limits_by_group_and_label_in_order_of_priority() {
    let server = Server::start().await;
    let (admin, ann, bob) = (&server.api, server.api.add_member(ANN).await, server.api.add_member(BOB).await);
    group_of(admin, "staff", None, &[ANN]).await;
    for rules in [
        json!({ "name": "all", "limits": { "max_cpu": 1 } }),
        json!({ "name": "staff", "priority": 1, "groups": ["staff"], "limits": { "max_cpu": 2 } }),
        json!({ "name": "builds", "priority": 2, "labels": ["job = build"], "limits": { "max_cpu": 4, "max_running_machines": 1 } }),
    ] {
        admin.post("limit-policies", rules).await.ok();
    }
    let policies = admin.items("limit-policies").await;
    assert_eq!(each(&policies, "name"), "builds staff all");
    assert!(
        bob.post("machines", json!({ "cpu": 2 }))
            .await
            .refused(403, "quota_exceeded")
            .contains("set by the policy all")
    );
    let (plain, build) =
        (ann.machine_with(json!({ "cpu": 2 })).await, json!({ "cpu": 4, "labels": { "job": "build" } }));
    let builder = ann.machine_with(build.clone()).await;
    assert_eq!(refusal(ann.post("machines", build.clone()).await), "max_running_machines policy");
    assert_eq!(
        refusal(ann.patch(&plain.path(""), json!({ "labels": build["labels"] })).await),
        "max_running_machines policy"
    );
    assert_eq!(refusal(ann.patch(&builder.path(""), json!({ "labels": {} })).await), "max_cpu policy");
    let path = format!("limit-policies/{}", text(&policies[0]["id"]));
    admin
        .set(&path, json!({ "name": "x", "labels": ["a=b"], "limits": { "max_storage": 1 } }))
        .await
        .refused(400, "invalid_request");
    admin.delete(&path).await.ok();
    assert_eq!(plain.change(json!({ "labels": build["labels"] })).await["labels"], build["labels"]);
}

#[tokio::test]
async fn a_host_past_the_limit_is_told_so() {
    if !is_root() {
        return;
    }
    let (server, computer) = (Server::start().await, Computer::start());
    server.api.set("platform/limits", json!({ "max_hosts": 1 })).await.ok();
    let _first = computer.join(&server.api, "first").await;
    let token = server.api.join_token(json!({})).await;
    computer.agent(&server.api, &format!("--data-dir /second --token {token}")).until_logged("max_hosts").await;
    assert_eq!(
        (server.api.items("agents").await.len(), gauge(&server.api, "max_hosts").await["used"].take()),
        (1, json!(1))
    );
}

#[tokio::test]
async fn storage_is_measured_exported_and_guarded() {
    let server = Server::start().await;
    let (api, stored) = (&server.api, async || gauge(&server.api, "max_storage").await["used"].as_u64().unwrap());
    api.patch("settings", json!({ "storage.measure_seconds": 1 })).await.ok();
    api.set("platform/limits", json!({ "max_storage": "2Mi" })).await.ok();
    let cast = "{\"version\": 2, \"width\": 9, \"height\": 9}\n[0, \"o\", \"x\"]";
    let recording = api.import_cast(cast).await.ok();
    assert!(stored().await > 0 && stored().await == recording["stored_bytes"]);
    let (machine, mut events) =
        (api.machine_with(json!({ "volumes": [{ "name": "data", "path": "/data" }] })).await, api.events("").await);
    machine.sh("head -c 3M /dev/urandom >/data/big").await;
    events.until_message("quota.exceeded").await;
    eventually("all of it is counted", async || stored().await > 3 << 20).await;
    assert!(api.items("volumes").await[0]["size"].as_u64() >= Some(3 << 20));
    let metrics =
        async |api: &Api| Reply::of(api.http.get(format!("{}/metrics", api.url)).bearer_auth(&api.token)).await;
    let organization = text(&api.get("organization").await.ok()["id"]);
    assert!(
        metrics(api)
            .await
            .text()
            .contains(&format!("berth_storage_bytes{{organization=\"{organization}\"}} {}.0\n", stored().await))
    );
    metrics(&api.add_as(ANN, "admin").await).await.refused(403, "forbidden");

    assert_eq!(refusal(api.post(&machine.path("/snapshots"), json!({})).await), "max_storage platform");
    assert_eq!(refusal(api.post("machines", json!({ "persistent_home": true })).await), "max_storage platform");
    assert_eq!(refusal(api.post(&machine.path("/terminals"), json!({ "record": true })).await), "max_storage platform");
    api.import_cast(cast).await.refused(429, "storage_exceeded");
    let upload = async || api.put(&machine.path("/files/content?path=/data/more"), "x").await;
    let refused = upload().await;
    refused.refused(429, "storage_exceeded");
    assert_eq!((refused.header("retry-after"), refused.header("ratelimit")), ("1", "\"storage\";r=0;t=1"));
    api.delete(&machine.path("/files?path=/data/big")).await.ok();
    events.until_message("quota.ok").await;
    upload().await.ok();
    api.delete(&format!("recordings/{}", text(&recording["id"]))).await.ok();
    api.delete(&machine.path("")).await.ok();
    api.delete("volumes/data").await.ok();
    assert_eq!(stored().await, 0);
}

#[tokio::test]
async fn a_sandbox_counts_for_the_snapshots_that_it_lies_on() {
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine_with(json!({ "disk": "16Mi" })).await);
    let mebibytes = async || gauge(api, "max_total_disk").await["used"].as_u64().unwrap() >> 20;
    let stack = async |name: &str| {
        machine.sh(&format!("head -c 4M /dev/urandom >/{name}")).await;
        api.post(&machine.path("/snapshots"), json!({ "name": name })).await.ok();
        let restored = api.post(&machine.path("/restore"), json!({ "snapshot": name })).await;
        api.delete(&format!("snapshots/{name}")).await.ok();
        restored
    };
    api.set("platform/limits", json!({ "max_total_disk": "26Mi" })).await.ok();
    stack("a").await.ok();
    stack("b").await.ok();
    assert_eq!(mebibytes().await, 24);
    assert_eq!(refusal(stack("c").await), "max_total_disk platform");
    api.set("platform/limits", json!({})).await.ok();
    machine.fork().await;
    assert_eq!(mebibytes().await, 24 + 28);
}
