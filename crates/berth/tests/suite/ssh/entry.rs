//! Keys, and the rules that bind SSH as they bind the browser.

use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn keys_of_each_kind_work_as_pasted_and_the_host_key_stays() {
    let mut server = Server::with_ssh().await;
    let machine = server.api.machine().await;
    let (api, (laptop, key)) = (&machine.api, Laptop::with_key(&machine).await);
    assert!(laptop.sh("ssh-keygen -lf key").await.contains(&text(&key["fingerprint"])) && key["name"] == "mine");
    let add = async |public_key: String| api.post("ssh-keys", json!({ "public_key": public_key })).await;
    for (kind, paste) in [
        ("ecdsa -b 256", "fold -w 40 key.pub"),
        ("ecdsa -b 384", "ssh-keygen -e -f key.pub"),
        ("ecdsa -b 521", "cat key.pub"),
        ("rsa -b 2048", "ssh-keygen -e -f key.pub"),
    ] {
        let pasted =
            laptop.sh(&format!("rm key*; ssh-keygen -q -N '' -f key -t {kind}; {paste}")).await.replace('\n', "\r\n");
        laptop.fails("ssh box true", "Permission denied (publickey)").await;
        add(pasted.clone()).await.ok();
        add(pasted).await.refused(409, "name_taken");
        laptop.sh("ssh box true").await;
    }
    laptop.sh("ssh -o PubkeyAcceptedAlgorithms=rsa-sha2-256 box true").await;
    laptop.fails("ssh -o PubkeyAcceptedAlgorithms=ssh-rsa box true", "Permission denied").await;
    laptop.fails("ssh -l nothing box true", "There is no such machine").await;
    // Knowing a registered public key is not enough.
    let impostor = "ssh-keygen -q -N '' -t rsa -b 2048 -f other; python3 -c \"
import asyncio, asyncssh, os, sys
key = asyncssh.load_keypairs('other')[0]
key.public_data = asyncssh.read_public_key('key.pub').public_data
async def main(): await asyncssh.connect('127.0.0.1', int(sys.argv[1]), username=os.environ['M'], client_keys=[key], known_hosts=None)
asyncio.run(main())\" $(ssh -G box | sed -n 's/^port //p')";
    laptop.fails(impostor, "PermissionDenied").await;

    let private = laptop.sh("cat key").await;
    assert!(add(private.clone()).await.refused(400, "invalid_request").contains("private key"));
    assert!(!server.all_written().contains(private.lines().nth(3).unwrap()));
    laptop.fails("berth ssh-key add key", "private key").await;
    laptop.fails("ssh-keygen -q -N '' -t rsa -b 1024 -f weak; berth ssh-key add weak.pub", "2,048").await;
    assert_eq!(laptop.sh("berth ssh-key add other.pub >/dev/null; berth ssh-key ls | grep -c SHA256").await, "6");
    assert!(!api.items("events?type=ssh.connect&result=refused&all=true").await.is_empty());

    let before = api.get("ssh").await.ok();
    api.post("secret-key/rotate", json!({})).await.ok();
    server.kill();
    server.launch();
    assert_eq!(server.api.get("ssh").await.ok()["host_key"], before["host_key"]);
}

#[tokio::test]
async fn revocation_scopes_and_address_rules_bind_ssh() {
    let server = Server::with_ssh().await;
    let (root, machine) = (&server.api, server.api.machine().await);
    let (member, grant) = (root.add_member("member@example.com").await, machine.path("/grants/member@example.com"));
    let through = async |api: &Api| Laptop::with_key(&Machine { api: api.clone(), id: machine.id.clone() }).await;
    let hold = async |laptop: &Laptop| {
        let mut held = laptop.start("ssh box 'echo in; cat'");
        held.until("in").await;
        held
    };
    let (laptop, key) = through(&member).await;
    laptop.fails("ssh box true", "no such machine").await;
    root.set(&grant, json!({ "level": "use" })).await.ok();
    let mut held = hold(&laptop).await;
    root.set(&grant, json!({ "level": "view" })).await.ok();
    held.until("no longer have access").await;
    for way in ["ssh box true", "ssh -W localhost:80 box", "sftp box"] {
        laptop.fails(way, "needs the level").await;
    }
    let terminal = machine.script("echo to watch; cat").await;
    let mut watching = laptop.start(&format!("ssh -tt -l {terminal} box"));
    watching.type_in("intruder\r").await;
    watching.until("to watch").await;
    root.type_in(&terminal, "owner\r").await;
    watching.until("owner").await;
    assert!(!root.screen(&terminal).await.to_string().contains("intruder"));

    root.set(&grant, json!({ "level": "use" })).await.ok();
    let mut held = hold(&laptop).await;
    let rule =
        root.post("address-rules", json!({ "range": "192.0.2.0/24", "user_id": "member@example.com" })).await.ok();
    held.until("is not on").await;
    laptop.fails("ssh box true", "127.0.0.1 is not on").await;
    root.delete(&format!("address-rules/{}", text(&rule["id"]))).await.ok();
    let mut held = hold(&laptop).await;
    root.delete(&format!("ssh-keys/{}", text(&key["id"]))).await.ok();
    assert_eq!(held.code().await, Some(255));
    laptop.fails("ssh box true", "Permission denied").await;

    // A key is no wider than the token that added it, and ends with that.
    let token = member.post("tokens", json!({ "name": "x", "scopes": ["ssh.connect", "terminal.use"] })).await.ok();
    let laptop = through(&member.holding(&token["token"])).await.0;
    laptop.fails("sftp box", "`file.write`").await;
    let slow = member.post("tokens", json!({ "name": "slow", "requests_per_minute": 4 })).await.ok();
    through(&member.holding(&slow["token"]))
        .await
        .0
        .fails("for n in 1 2 3 4 5; do ssh box true; done", "Too many")
        .await;
    member.delete(&format!("tokens/{}", text(&slow["id"]))).await.ok();
    let mut held = hold(&laptop).await;
    member.delete(&format!("tokens/{}", text(&token["id"]))).await.ok();
    assert_eq!((held.code().await, member.items("ssh-keys").await.len()), (Some(255), 0));
}

#[tokio::test]
async fn a_second_factor_is_asked_for_where_the_browser_would_be() {
    let server = Server::with_ssh().await;
    let (api, machine) = (&server.api, server.api.machine().await);
    let (laptop, app) = (Laptop::with_key(&machine).await.0, Authenticator::set_up(api).await);
    laptop.sh("printf '#!/bin/sh\ncat ~/code' >ask; chmod +x ask; ssh -o BatchMode=yes box true").await;
    let with = |code: &str| {
        format!(
            "echo {code} >code; SSH_ASKPASS=~/ask SSH_ASKPASS_REQUIRE=force ssh -o NumberOfPasswordPrompts=1 box echo in"
        )
    };
    for on_machine in [true, false] {
        let mut held = laptop.start("ssh box 'echo in; cat'");
        held.until("in").await;
        if on_machine {
            machine.change(json!({ "require_second_factor": true })).await;
        } else {
            api.patch("organization", json!({ "policy": { "require_second_factor": true } })).await.ok();
            held.until("requires a second factor").await;
        }
        laptop.fails("ssh -o BatchMode=yes box true", "(keyboard-interactive)").await;
        laptop.fails(&with("000000"), "The code is wrong").await;
        let code = app.fresh_code(&server).await;
        assert_eq!(laptop.sh(&with(&code)).await, "in");
        laptop.fails(&with(&code), "has been used").await;
        machine.change(json!({ "require_second_factor": false })).await;
    }
}

#[tokio::test]
async fn ssh_config_needs_only_the_web_port() {
    let server = Server::start().await;
    let machine = server.api.machine_with(json!({ "name": "web.1" })).await;
    let laptop = Laptop::new(&machine);
    let write = "mkdir .ssh; echo 'Compression no' >.ssh/config; berth ssh-config --write; berth ssh-config --write; ln -s .ssh/config config";
    assert_eq!(laptop.sh(&format!("{write}; grep -c ProxyCommand config; tail -n1 config")).await, "1\nCompression no");
    laptop.sh("head -c 5M /dev/urandom >in; scp -o StrictHostKeyChecking=yes in web.1.berth:; ssh me@$M.berth cat in | cmp - in").await;
    laptop.fails("ssh nothing.berth true", "no such machine").await;
    let mut held = laptop.start("ssh web.1.berth 'echo in; cat'");
    held.until("in").await;
    server.api.post("auth/logout", json!({})).await.ok();
    assert_eq!(held.code().await, Some(255));
}
