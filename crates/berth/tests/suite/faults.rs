//! A failure and a `kill -9` at each step of each change. The sandbox ends up whole or gone, and nothing leaks.

use reqwest::Method;
use serde_json::json;

use crate::support::*;

/// Makes a change once for each of its steps and each kind of fault, on a machine whose file says `kept`.
async fn at_every_step(method: Method, path: &str, check: impl AsyncFn(&Server, &Machine)) {
    let mut server = Server::start().await;
    server.api.import("", Image::busybox().saved("busy:1")).await.ok();
    let (baseline, failpoint) = (server.holdings(), server.folder.path().join("failpoint"));
    let wish = json!({ "name": "box", "image": "busy:1", "network": "none" });
    let is_creation = path == "machines";
    for action in ["fail", "kill"] {
        for step in 0.. {
            if !is_creation {
                let machine = server.api.machine_with(wish.clone()).await;
                machine.sh("echo kept > /file").await;
                until_no_job_runs(&server).await;
            }
            std::fs::write(&failpoint, format!("{action} {step}")).unwrap();
            let request =
                server.api.request(method.clone(), path).json(&if is_creation { wish.clone() } else { json!({}) });
            _ = patiently(request.send()).await;
            eventually("it strikes, or the change is over", async || {
                !failpoint.exists() || !server.is_converging().await
            })
            .await;
            let has_struck = std::fs::remove_file(&failpoint).is_err();
            if has_struck && action == "kill" {
                server.kill();
                server.launch();
            }
            until_no_job_runs(&server).await;
            check(&server, &Machine { api: server.api.clone(), id: "box".into() }).await;

            let machines = server.api.items("machines").await;
            for kind in ["machines", "snapshots"] {
                for item in server.api.items(kind).await {
                    server.api.delete(&format!("{kind}/{}", item["id"].as_str().unwrap())).await.ok();
                }
            }
            eventually(&format!("nothing leaks after {action} {step}"), async || server.holdings() == baseline).await;
            machines.iter().for_each(|machine| assert_eq!(server.cgroups_of(machine["id"].as_str().unwrap()), ""));
            if !has_struck {
                assert!(step >= 3, "only {step} steps were tried");
                break;
            }
        }
    }
}

async fn until_no_job_runs(server: &Server) {
    eventually("the jobs are done", async || !server.is_converging().await).await;
}

#[tokio::test]
async fn creating() {
    at_every_step(Method::POST, "machines", async |_, machine| assert_eq!(machine.sh("echo whole").await, "whole"))
        .await;
}

#[tokio::test]
async fn stopping() {
    let check = async |_: &Server, machine: &Machine| {
        assert_eq!(machine.get().await["state"], "stopped");
        machine.act("start").await;
        assert_eq!(machine.sh("cat /file").await, "kept");
    };
    at_every_step(Method::POST, "machines/box/stop", check).await;
}

#[tokio::test]
async fn taking_a_snapshot() {
    let check = async |server: &Server, machine: &Machine| {
        assert_eq!(machine.sh("cat /file").await, "kept");
        assert_eq!(
            server.api.machine_with(json!({ "snapshot": "box-1", "network": "none" })).await.sh("cat /file").await,
            "kept"
        );
    };
    at_every_step(Method::POST, "machines/box/snapshots", check).await;
}

#[tokio::test]
async fn deleting() {
    let check = async |server: &Server, _: &Machine| {
        assert_eq!(server.api.items("machines").await.len(), 0);
        for removed in
            server.column("SELECT object_id FROM events WHERE kind = 'machine.removed' ORDER BY id DESC LIMIT 1").await
        {
            assert_eq!(server.cgroups_of(&removed), "");
        }
    };
    at_every_step(Method::DELETE, "machines/box", check).await;
}
