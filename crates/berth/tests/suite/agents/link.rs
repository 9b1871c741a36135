//! The link, over networks as they really are.

use serde_json::json;

use crate::support::*;

/// nginx with TLS, a path prefix and a delay behind it, and tinyproxy. They listen on the test's own network.
fn front_doors(folder: &std::path::Path, server: &Server) -> [Agent; 2] {
    let shown = folder.display();
    run(
        &format!(
            "cd {shown}; new='openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc'
             $new -keyout ca.key -out ca.pem -subj /CN=authority
             $new -keyout key.pem -out cert.pem -subj /CN=server -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE \
               -addext subjectAltName=IP:10.77.0.1,IP:127.0.0.1"
        ),
        b"",
    );
    let nginx = format!(
        "daemon off; master_process off; pid nginx.pid; error_log stderr; events {{}}
         http {{ access_log off; server {{
           listen 8443 ssl; ssl_certificate cert.pem; ssl_certificate_key key.pem;
           location /t/ {{ proxy_pass {}; proxy_http_version 1.1; proxy_read_timeout 3s;
             proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection upgrade; }} }} }}",
        Proxy::delaying(&server.address, std::time::Duration::from_millis(20))
    );
    std::fs::write(folder.join("nginx.conf"), nginx).unwrap();
    std::fs::write(folder.join("proxy.conf"), "Port 8888\nListen 10.77.0.1\nBasicAuth agent secret\n").unwrap();
    ["exec /usr/sbin/nginx -e stderr -p . -c nginx.conf", "exec tinyproxy -d -c proxy.conf"].map(|line| {
        let mut command = std::process::Command::new("sh");
        command.args(["-c", line]).current_dir(folder);
        Agent::start(command)
    })
}

#[tokio::test]
async fn the_link_crosses_proxies_loss_and_a_partition_with_no_key_lost_or_doubled() {
    if !is_root() {
        return;
    }
    let (server, computer) =
        (Server::with_arguments(&["--public-url", "https://10.77.0.1:8443/t/"]).await, Computer::with(true));
    let (admin, folder) = (&server.api, tempfile::tempdir().unwrap());
    admin.patch("settings", json!({ "nodes.heartbeat_seconds": 1 })).await.ok();
    run(
        &format!(
            "ip link add near up type veth peer name far netns {}; ip address add 10.77.0.1/24 dev near",
            computer.pid()
        ),
        b"",
    );
    computer.run("ip link set far up; ip address add 10.77.0.2/24 dev far");
    let _doors = front_doors(folder.path(), &server);
    std::fs::copy(folder.path().join("ca.pem"), computer.path("/ca.pem")).unwrap();
    let token = admin.join_token(json!({})).await;
    let start = |variables: &str, flags: &str| {
        Agent::start(computer.shell(&format!("{variables} exec berth agent --name box --token {token} {flags}")))
    };
    let (direct, proxy) =
        ("--server https://10.77.0.1:8443/t/ --ca-file /ca.pem", "HTTPS_PROXY=http://agent:secret@10.77.0.1:8888");

    start("", "--server https://10.77.0.1:8443/t/").until_logged("invalid peer certificate").await;
    start(&proxy.replace("secret", "wrong"), direct).until_logged("it answers HTTP/1").await;
    // The computer's own loopback is down, so only the proxy leads there.
    let agent = start(proxy, "--server https://127.0.0.1:8443/t --ca-file /ca.pem");
    let host = admin.host("box").await;
    drop(agent);
    let agent = start("HTTPS_PROXY=http://10.77.0.1:9 NO_PROXY=example.com,10.77.0.0/24", direct);
    agent.until_logged("connected as").await;

    let terminal = host.script("stty -echo; echo ready; head -n 300 >/typed; exit 9").await;
    admin.wait_for(&terminal, "ready").await;
    let (input, mut viewer) = admin.sdk().attach(&berth_client::Id::stored(terminal), <_>::default()).await.unwrap();
    let exit = tokio::spawn(async move {
        loop {
            if let berth_client::ViewerEvent::Exit(code) = viewer.next().await.unwrap() {
                return code;
            }
        }
    });
    let type_lines = async |numbers: std::ops::RangeInclusive<u32>| {
        for number in numbers {
            input.write(format!("{number}\r")).await.unwrap();
        }
    };
    let network = |rule: &str| {
        run(
            &format!(
                "nft flush ruleset; nft add table ip t; nft 'add chain ip t in {{ type filter hook input priority 0; }}'; nft add rule ip t in iifname near {rule}"
            ),
            b"",
        )
    };
    network("numgen random mod 100 '<' 5 drop");
    type_lines(1..=100).await;
    assert_eq!(host.sh("seq 5000 | wc -l").await, "5000");
    network("drop");
    type_lines(101..=200).await;
    admin.until(&host.path(""), "state", "offline").await;
    agent.until_logged("The link was lost").await;
    network("accept");
    type_lines(201..=300).await;
    assert_eq!(patiently(exit).await.unwrap().unwrap(), 9);
    assert_eq!(computer.run("cat /typed"), numbered_lines(300).replace('\r', "").trim());

    // Uninstalling finds the way to the server by itself.
    drop(agent);
    let free = "flock /var/lib/berth-agent/lock true";
    computer.run(free);
    start(proxy, "--server https://127.0.0.1:8443/t --ca-file /ca.pem").until_logged("connected as").await;
    computer.run(&format!("{free}; berth agent --uninstall"));
    eventually("it has left", async || admin.items("agents").await.is_empty()).await;
}
