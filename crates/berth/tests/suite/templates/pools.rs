use super::*;

const POOL: &str = "templates/lab/pool";

#[tokio::test]
async fn a_pooled_sandbox_is_unused_and_becomes_wholly_its_users() {
    let server = Server::start().await;
    let (admin, ann) = (&server.api, server.api.add_member(ANN).await);
    admin.template(json!({ "name": "lab", "steps": [{ "name": "build", "run": "touch ~/built" }] })).await;
    admin.patch("templates/lab", json!({ "visibility": "public" })).await.ok();
    admin.set(POOL, json!({ "min": 1, "max": 3, "scale_by": "manual" })).await.ok();
    ann.set("secrets/KEY", json!({ "value": "anns" })).await.ok();
    for name in ["first", "second"] {
        admin.until(POOL, "ready", 1).await;
        let pooled = server.column("SELECT machine_id FROM pooled").await;
        assert_eq!(admin.names("machines").await, "");
        admin.get(&format!("machines/{}", pooled[0])).await.refused(404, "not_found");
        let request =
            json!({ "template": "lab", "name": name, "memory": "200Mi", "secrets": ["KEY"], "env": { "A": "b" } });
        let machine = ann.machine_with(request).await;
        assert_eq!(pooled, [machine.id.as_str()]);
        assert_eq!(
            machine.sh("ls ~/built > /dev/null; test ! -e ~/used; touch ~/used; echo $KEY $A").await.trim(),
            "anns b"
        );
        let found = machine.get().await;
        assert_eq!(
            json!([found["name"], found["memory"], found["template"]["setup"]]),
            json!([name, 200 << 20, "succeeded"])
        );
        ann.delete(&machine.path("")).await.ok();
    }

    // A refusal takes nothing from the pool, and a request that it cannot serve is served all the same.
    admin.until(POOL, "ready", 1).await;
    let pooled = server.column("SELECT machine_id FROM pooled").await;
    admin.set(&format!("users/{ANN}/limits"), json!({ "max_running_machines": 0 })).await.ok();
    ann.post("machines", json!({ "template": "lab" })).await.refused(403, "quota_exceeded");
    admin.machine_with(json!({ "template": "lab", "read_only_root": true })).await;
    assert_eq!(server.column("SELECT machine_id FROM pooled").await, pooled);

    admin.post(&format!("{POOL}/scale"), json!({ "size": 4 })).await.refused(400, "invalid_request");
    admin.post(&format!("{POOL}/scale"), json!({ "size": 3 })).await.ok();
    assert_eq!(admin.until(POOL, "ready", 3).await["history"][0]["to"], 3);
    admin.delete(POOL).await.ok();
    eventually("they are gone", async || server.column("SELECT id FROM machines").await.len() == 1).await;
}

#[tokio::test]
async fn a_pool_follows_demand_or_a_pattern_in_steps() {
    let server = Server::start().await;
    let api = &server.api;
    let scale = async || api.post(&format!("{POOL}/scale"), json!({})).await.ok()["size"].take();
    api.template(json!({ "name": "lab" })).await;
    api.set(POOL, json!({ "min": 1, "max": 4, "step_up": 2, "cool_down_seconds": 3600 })).await.ok();
    for _ in 0..5 {
        api.start("lab").await;
    }
    assert_eq!([scale().await, scale().await], [3, 4]);
    let pattern =
        json!({ "min": 0, "max": 4, "scale_by": "pattern", "hourly": vec![1; 24], "cool_down_seconds": 3600 });
    api.set(POOL, pattern).await.ok();
    assert_eq!([scale().await, scale().await], [2, 1]);
    api.set(POOL, json!({ "scale_by": "pattern", "hourly": [1] })).await.refused(400, "invalid_request");
    api.delete(POOL).await.ok();
}

#[tokio::test]
async fn a_busy_sandbox_grows_and_a_quiet_one_shrinks() {
    if !is_root() {
        return;
    }
    let server = Server::start().await;
    let autosize = json!({ "max_cpu": "100m", "cool_down_seconds": 5, "grow_percent": 30, "shrink_percent": 10 });
    server.api.template(json!({ "name": "lab", "cpu": "50m", "autosize": autosize })).await;
    let machine = server.api.start("lab").await;
    machine.script("until [ -e /tmp/rest ]; do :; done").await;
    server.api.until(&machine.path(""), "cpu", 0.1).await;
    // A pool goes by the same samples.
    for (measure, target_percent, size) in [("cpu", 10, 1), ("memory", 90, 0)] {
        let rules = json!({ "min": 0, "max": 1, "scale_by": measure, "target_percent": target_percent });
        server.api.set(POOL, rules).await.ok();
        let pool = server.api.post(&format!("{POOL}/scale"), json!({})).await.ok();
        assert!(pool["size"] == size && text(&pool["history"][0]["reason"]).to_lowercase().contains(measure), "{pool}");
    }
    machine.sh("touch /tmp/rest").await;
    server.api.until(&machine.path(""), "cpu", 0.05).await;
}
