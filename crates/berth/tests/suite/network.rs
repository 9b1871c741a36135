//! What a sandbox can reach. Every address here belongs to a listener of the test's own, in its own namespaces.

use std::time::Duration;

use serde_json::{Value, json};

use crate::support::*;

/// The address that answers at port 80, if any.
async fn reach(machine: &Machine, host: impl std::fmt::Display) -> Option<String> {
    let result = machine
        .exec(json!({ "command": ["bash", "-c", format!("head -1 < /dev/tcp/{host}/80")], "timeout_seconds": 20 }))
        .await;
    assert_eq!(result["timed_out"], false, "{host}");
    (result["exit_code"] == 0).then(|| result["stdout"].as_str().unwrap().trim().into())
}

async fn server_near(outside: &Outside, without_root: bool) -> Server {
    Server::with(Options { arguments: vec![format!("--dns={}", outside.one)], without_root, ..Default::default() })
        .await
}

async fn check_internet(server: &Server, outside: &Outside) -> Machine {
    let machine = server.api.machine().await;
    let setup = format!("{}\n{}", machine.sh("cat /etc/resolv.conf /proc/net/route").await, machine.get().await);
    assert_eq!(reach(&machine, "one.test").await, Some(outside.one.to_string()), "{setup}");
    assert_eq!(reach(&machine, outside.two).await, Some(outside.two.to_string()));
    for closed in
        [outside.private.to_string(), "private.test".into(), outside.server.to_string(), "missing.test".into()]
    {
        assert_eq!(reach(&machine, &closed).await, None, "{closed}");
    }
    let (host, port) = server.address.split_once(':').unwrap();
    machine.sh_fails(&format!("exec 3< /dev/tcp/{host}/{port}")).await;
    assert!(machine.sh_fails("nft flush ruleset").await.contains("not permitted"));
    assert_eq!(machine.get().await["network_fault"], Value::Null);
    machine
}

#[tokio::test]
async fn the_internet_is_open_and_all_that_is_private_is_closed() {
    if !is_root() {
        return;
    }
    let outside = Outside::start();
    let mut server = server_near(&outside, false).await;
    let (machine, neighbour) = (check_internet(&server, &outside).await, server.api.machine().await);
    let listen = "$s = IO::Socket::INET->new(LocalPort => 80, Listen => 9); print \"up\\n\"; while ($c = $s->accept) { print $c \"in\\n\"; close $c }";
    server
        .api
        .wait_for(&neighbour.terminal(json!({ "command": ["perl", "-MIO::Socket", "-e", listen] })).await, "^up")
        .await;
    let address = neighbour.sh("hostname -I | cut -d' ' -f1").await;
    assert_eq!(reach(&neighbour, &address).await.unwrap(), "in");

    server.api.patch("settings", json!({ "network.private_ranges": ["lan"] })).await.refused(400, "invalid_request");
    server
        .api
        .patch("settings", json!({ "network.private_ranges": [outside.private, outside.server, address] }))
        .await
        .ok();
    eventually("the range is open", async || reach(&machine, "private.test").await.is_some()).await;
    assert!(reach(&machine, outside.server).await.is_some());
    // Even then no sandbox takes a connection from another.
    machine.sh_fails(&format!("timeout 1 bash -c 'exec 3< /dev/tcp/{address}/80'")).await;

    server.kill();
    server.launch();
    let machine = Machine { api: server.api.clone(), ..machine };
    eventually("names resolve again", async || reach(&machine, "two.test").await.is_some()).await;
    server.api.patch("settings", json!({ "network.private_ranges": null })).await.ok();
    machine.act("restart").await;
    assert_eq!((reach(&machine, "one.test").await.is_some(), reach(&machine, outside.private).await), (true, None));
}

#[tokio::test]
async fn an_allow_list_and_none_hold_and_change_while_it_runs() {
    if !is_root() {
        return;
    }
    let outside = Outside::start();
    let server = server_near(&outside, false).await;
    let machine = server.api.machine_with(json!({ "network": "none" })).await;
    let open = async || {
        let hosts = [
            outside.one.to_string(),
            "one.test".into(),
            "sub.one.test".into(),
            "two.test".into(),
            outside.two.to_string(),
        ];
        let mut open = String::new();
        for host in hosts {
            open.push(if reach(&machine, host).await.is_some() { 'y' } else { '-' });
        }
        open
    };
    assert_eq!(open().await, "-----");
    assert!(machine.sh_fails("exec 3< /dev/tcp/127.0.0.1/9").await.contains("refused"), "its own loopback is up");
    machine.change(json!({ "network": ["One.test", "private.test"] })).await;
    assert_eq!(open().await, "-y---");
    assert_eq!(reach(&machine, "private.test").await, None);
    // A name that is not listed goes no further than the server.
    assert!(outside.asked.lock().unwrap().iter().all(|name| name == "one.test" || name == "private.test"));
    machine.act("pause").await;
    machine.change(json!({ "network": ["*.one.test", format!("{}/32", outside.two)] })).await;
    assert_eq!(open().await, "--y-y");
    machine.change(json!({ "network": "internet" })).await;
    assert_eq!(open().await, "yyyyy");
    machine.change(json!({ "network": "none" })).await;
    assert_eq!(open().await, "-----");
}

#[tokio::test]
async fn a_network_that_failed_is_tried_again() {
    if !is_root() || !is_embedded() || is_on("node") || is_on("host") {
        return;
    }
    let (outside, tools) = (Outside::start(), tempfile::tempdir().unwrap());
    let nft = tools.path().join("nft");
    run(&format!("cat >{0}; chmod 755 {0}", nft.display()), b"#!/bin/sh\necho busy $$ >&2; exit 1\n");
    let env = vec![("PATH", format!("{}:/usr/sbin:/usr/bin:/sbin:/bin", tools.path().display()))];
    let server = Server::with(Options { env, ..Default::default() }).await;
    let machine = server.api.machine().await;
    eventually("its first tries are over", async || !server.is_converging().await).await;
    assert!(text(&machine.get().await["network_fault"]).contains("busy"));

    std::fs::remove_file(nft).unwrap();
    // The reconciler comes once a minute, which is longer than the helpers wait.
    let recovery = async {
        while !machine.get().await["network_fault"].is_null() {
            tokio::time::sleep(Duration::from_millis(250)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(300), recovery).await.expect("it is never tried again");
    assert_eq!(reach(&machine, outside.one).await, Some(outside.one.to_string()));
    assert_eq!(server.api.items(&machine.path("/events?type=machine.updated")).await.len(), 2);
}

#[tokio::test]
async fn without_root_it_is_the_same_and_a_missing_part_is_named() {
    if !is_root() || !is_embedded() {
        return;
    }
    let outside = Outside::start();
    mount_privately("mount -t tmpfs tmpfs /dev/net; mknod -m 666 /dev/net/tun c 10 200");
    let server = server_near(&outside, true).await;
    let machine = check_internet(&server, &outside).await;
    // In the sandbox's PID namespace, it ends with it.
    assert_eq!(machine.sh("pgrep -c 'pasta|passt'").await, "1");

    run("chmod 600 /dev/net/tun", b"");
    let (lacking, mut events) = (server.api.machine().await, server.api.events("after=0").await);
    assert_eq!(reach(&lacking, outside.one).await, None);
    assert!(
        events.until_message("machine.updated").await["data"]["network_fault"]
            .as_str()
            .unwrap()
            .contains("/dev/net/tun")
    );
}
