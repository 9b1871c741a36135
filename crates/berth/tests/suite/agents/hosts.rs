use serde_json::{Value, json};

use crate::support::*;

const MEMBER: &str = "member@example.com";

#[tokio::test]
async fn a_shell_outlives_its_agent_and_its_server_together() {
    if !is_root() {
        return;
    }
    let (mut server, computer) = (Server::start().await, Computer::start());
    let (agent, host) = computer.join(&server.api, "box").await;
    let (terminal, brief) =
        (host.terminal(json!({})).await, host.script("until [ -e /go ]; do sleep 0.01; done; exit 5").await);
    host.api.type_in(&terminal, "mine=$RANDOM; echo before $$ $mine\r").await;
    let before = host.api.wait_for(&terminal, r"^before \d").await;
    for action in ["stop", "pause", "fork", "snapshots"] {
        host.api.post(&host.path(&format!("/{action}")), json!({})).await.refused(400, "unsupported");
    }
    host.api.patch(&host.path(""), json!({ "memory": "1Gi" })).await.refused(400, "unsupported");

    server.kill();
    drop(agent);
    computer.run("touch /go");
    server.launch();
    // The call waits for the agent to return.
    let (_, _agent) = tokio::join!(server.api.type_in(&terminal, "echo after $$ $mine; sleep 1000\r"), async {
        computer.agent(&server.api, "")
    });
    assert_eq!(server.api.wait_for(&terminal, r"^after \d").await, before.replace("before", "after"));
    server.api.until(&format!("terminals/{brief}"), "exit_code", 5).await;
    assert_eq!(server.api.items("events?type=machine.offline").await.len(), 0);

    // A guest that dies takes its terminals along, and another is started.
    computer.run("pkill -KILL -x berth-guest");
    eventually("the terminals are forgotten", async || server.api.items("machines/box/terminals").await.is_empty())
        .await;
    assert_eq!(server.api.host("box").await.sh("echo again").await, "again");
}

#[tokio::test]
async fn access_is_granted_by_host_or_label_as_a_user_and_for_a_time() {
    if !is_root() {
        return;
    }
    let (server, computer) = (Server::start().await, Computer::start());
    let (admin, member) = (&server.api, server.api.add_member(MEMBER).await);
    computer.run("useradd deploy; useradd logs; mkdir /etc/berth; echo \"users = ['root', 'deploy', 'logs']\" >/etc/berth/host.toml");
    let (_agent, host) = computer.join(admin, "box").await;
    let roots = host.script("cat").await;
    admin.post(&host.path("/commands"), json!({ "command": ["sleep", "1000"] })).await.ok();
    assert!(
        admin.items("machines?kind=sandbox").await.is_empty() && !admin.items("machines?kind=host").await.is_empty()
    );
    admin.post("groups", json!({ "name": "release" })).await.ok();
    admin.set(&format!("groups/release/members/{MEMBER}"), json!({})).await.ok();
    member.post("host-access", json!({ "colleague": MEMBER, "label": "env=prod" })).await.refused(403, "forbidden");
    admin.post("host-access", json!({ "colleague": "release", "label": "env=prod", "user": "deploy" })).await.ok();
    member.get(&host.path("")).await.refused(404, "not_found");

    host.change(json!({ "labels": { "env": "prod" } })).await;
    let who = |user: Value| member.post("machines/box/exec", json!({ "command": ["whoami"], "user": user }));
    assert_eq!(who(Value::Null).await.ok()["stdout"], "deploy\n");
    assert!(who(json!("root")).await.refused(403, "forbidden").contains("no access"));
    member.get(&host.path("/files/content?path=/etc/shadow&user=root")).await.refused(403, "forbidden");
    member.get(&host.path("/files/content?path=/etc/shadow")).await.refused(403, "permission_denied");
    member.get(&format!("terminals/{roots}/screen")).await.refused(403, "forbidden");
    server.sql("UPDATE terminals SET unix_user = NULL").await;
    member.get(&format!("terminals/{roots}/screen")).await.refused(403, "forbidden");
    let command = text(&admin.items(&host.path("/commands")).await[0]["id"]);
    assert_eq!(member.items(&host.path("/commands")).await.len(), 0);
    member.delete(&host.path(&format!("/commands/{command}"))).await.refused(404, "not_found");

    admin
        .post("host-access", json!({ "colleague": MEMBER, "machine": "box", "user": "logs", "expires_in": "1h" }))
        .await
        .ok();
    assert_eq!(member.get("me/permissions?machine=box").await.ok()["users"], json!(["logs", "deploy"]));
    let open = async |user| {
        member.attach(&text(&member.post("machines/box/terminals", json!({ "user": user })).await.ok()["id"]), "").await
    };
    let (mut as_logs, mut as_deploy) = (open("logs").await, open("deploy").await);
    let soon = berth_client::Time::now().0 + 500;
    server.sql(&format!("UPDATE host_access SET expires_at = {soon} WHERE expires_at IS NOT NULL")).await;
    admin.post("groups", json!({ "name": "any change of rights" })).await.ok();
    assert_eq!(as_logs.until_closed().await, 4002);
    as_deploy.sync().await;
    host.change(json!({ "labels": {} })).await;
    assert_eq!(as_deploy.until_closed().await, 4002);
}

#[tokio::test]
async fn a_terminal_is_reached_through_the_server_that_does_not_hold_its_link() {
    let holder = Server::start().await;
    if holder.database_url.is_none() || !is_root() {
        return eprintln!("skipped: this needs PostgreSQL");
    }
    let (other, computer) = (
        Server::with(Options { database_url: holder.database_url.clone(), ..Default::default() }).await,
        Computer::start(),
    );
    let (agent, _) = computer.join(&holder.api, "box").await;
    let own_node = holder.api.items("nodes").await[0]["id"].take();
    let sandbox = other.api.machine_with(json!({ "placement": { "node": own_node } })).await;
    for machine in [other.api.host("box").await, sandbox] {
        let mut viewer = other.api.attach(&machine.script("cat").await, "").await;
        viewer.type_in("through two servers\r").await;
        viewer.until_line("through two servers").await;
        assert_eq!(machine.sh("seq 100000 | tee /dev/stderr | wc -l").await, "100000");
    }
    let (code, log) = computer
        .agent(&other.api, &computer.run("cp -r /var/lib/berth-agent /copy; echo --data-dir /copy"))
        .ended()
        .await;
    assert!(code == 3 && log.contains("is a copy"), "{log}");
    other.api.post("agents/box/revoke-key", json!({})).await.ok();
    assert_eq!(agent.ended().await.0, 3);
}
