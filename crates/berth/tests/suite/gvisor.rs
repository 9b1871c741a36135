//! What differs under gVisor.

use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn it_has_a_kernel_of_its_own_and_says_that_it_has_no_network() {
    if std::env::var("BERTH_OCI_RUNTIME").as_deref() != Ok("runsc") {
        return;
    }
    let server = Server::start().await;
    let (mut events, machine) = (server.api.events("").await, server.api.machine().await);
    assert!(machine.sh("dmesg").await.contains("gVisor"));
    assert!(events.until_message("machine.updated").await["data"]["network_fault"].as_str().unwrap().contains("runsc"));
    assert_eq!(machine.sh("grep -c eth /proc/net/dev || true").await, "0");

    machine.sh("echo kept > /file").await;
    assert_eq!(machine.act("pause").await, "paused");
    assert_eq!(machine.sh("cat /file").await, "kept");
    assert_eq!(machine.change(json!({ "network": "none" })).await["network_fault"], json!(null));
    let smaller = json!({ "memory": "1Gi" });
    assert!(
        server.api.patch(&machine.path(""), smaller.clone()).await.refused(400, "unsupported").contains("`memory`")
    );
    machine.act("stop").await;
    machine.change(smaller).await;
    machine.act("start").await;
    assert_eq!(
        run(&format!("docker inspect --format '{{{{.HostConfig.Memory}}}}' berth-{}", machine.id), b""),
        b"1073741824\n"
    );
    assert_eq!(machine.fork().await.sh("cat /file").await, "kept");
}
