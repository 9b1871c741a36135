//! Listening ports, tunnels and desktops.

use reqwest::Method;
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream, UdpSocket};

use crate::support::*;

/// It answers only after the end of its input.
pub const COUNT: &str = "exec 'wc', '-c'";

fn port_in(line: &str) -> u16 {
    line.split([':', '/', ' ']).nth(1).unwrap().parse().unwrap()
}

pub async fn ask(port: u16, question: &[u8]) -> String {
    ask_on(TcpStream::connect(("127.0.0.1", port)).await.unwrap(), question).await
}

pub async fn ask_on(mut stream: TcpStream, question: &[u8]) -> String {
    let mut answer = String::new();
    _ = stream.write_all(question).await.and(stream.shutdown().await);
    _ = patiently(stream.read_to_string(&mut answer)).await.expect("no answer");
    answer.trim().into()
}

/// Answers each connection with all that it has sent, in capitals.
pub async fn shouter() -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let port = listener.local_addr().unwrap().port();
    tokio::spawn(async move {
        while let (Ok((mut stream, _)), mut text) = (listener.accept().await, String::new()) {
            _ = stream.read_to_string(&mut text).await;
            _ = stream.write_all(text.to_uppercase().as_bytes()).await;
        }
    });
    port
}

/// A script for the machine that sends a word to a port there, and prints the answer.
pub fn call(port: u16) -> String {
    format!(
        "perl -MIO::Socket::INET -e '$c = IO::Socket::INET->new(\"127.0.0.1:{port}\") or die; print $c hello; shutdown $c, 1; print <$c>'"
    )
}

#[tokio::test]
async fn ports_are_reported_and_forwarded_both_ways() {
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine().await);
    let (mut watch, laptop) =
        (Viewer::open(api.request(Method::GET, &machine.path("/ports/watch"))).await, Laptop::new(&machine));
    machine.serve("127.0.0.1", 8101, COUNT).await;
    let find =
        |page: &serde_json::Value| page["items"].as_array().unwrap().iter().find(|port| port["port"] == 8101).cloned();
    watch.until(|watch| watch.messages.last().and_then(find).is_some()).await;
    let port = find(&api.get(&machine.path("/ports")).await.ok()).unwrap();
    let url = format!("http://8101-{}.localhost:{}/", machine.id, port_in(&server.address));
    assert_eq!(
        port,
        json!({ "port": 8101, "protocol": "tcp", "addresses": ["127.0.0.1"], "program": "perl", "url": url })
    );
    assert!(laptop.sh("berth port ls $M").await.contains(&url));

    let echo = "$s = IO::Socket::INET->new(LocalAddr => '127.0.0.1:8102', Proto => 'udp'); exit if fork; close STDOUT; close STDERR;
        while ($s->recv($d, 65535)) { $s->send(length $d) }";
    machine.exec(json!({ "command": ["perl", "-MIO::Socket::INET", "-e", echo] })).await;
    let mut forward = laptop.start("berth forward $M 0:8101 0:8102/udp 0:127.0.0.1:8101 0:8109");
    let mut ports = [0; 4];
    for port in &mut ports {
        *port = port_in(&forward.until("leads to").await);
    }
    let many = futures_util::future::join_all(
        (0..20).map(|count| async move { ask(ports[0], &vec![0; count * 100_000]).await }),
    );
    assert_eq!(many.await, Vec::from_iter((0..20).map(|count| (count * 100_000).to_string())));
    assert_eq!(ask(ports[2], b"abc").await, "3");
    for size in [0, 5, 60_000] {
        let (socket, mut answer) = (UdpSocket::bind("127.0.0.1:0").await.unwrap(), [0; 9]);
        socket.send_to(&vec![1; size], ("127.0.0.1", ports[1])).await.unwrap();
        let count = patiently(socket.recv(&mut answer)).await.unwrap().unwrap();
        assert_eq!(answer[..count], *size.to_string().as_bytes());
    }
    assert_eq!(ask(ports[3], b"").await, "");
    forward.until("Nothing listens on localhost:8109").await;
    Reply::of(Viewer::upgrading(api.request(Method::GET, &machine.path("/tunnel?port=8109"))))
        .await
        .refused(502, "port_closed");

    let (here, socket) = (shouter().await, UdpSocket::bind("127.0.0.1:0").await.unwrap());
    let mut reverse =
        laptop.start(&format!("berth forward $M -R 8103:{here} 8104:{}/udp", socket.local_addr().unwrap().port()));
    for _ in 0..2 {
        reverse.until("leads to").await;
    }
    assert_eq!(machine.sh(&call(8103)).await, "HELLO");
    let answer = async { socket.send_to(b"pong\n", socket.recv_from(&mut [0; 9]).await.unwrap().1).await };
    assert_eq!(
        tokio::join!(machine.sh("exec 3<>/dev/udp/127.0.0.1/8104; echo ping >&3; head -n1 <&3"), answer).0,
        "pong"
    );
    laptop.fails(&format!("berth forward $M -R 8101:{here}"), "is taken").await;
    drop(reverse);
    eventually("the port is free again", async || !api.get(&machine.path("/ports")).await.text().contains("8103,"))
        .await;
    // The first is the refusal.
    let events = api.items(&machine.path("/events?type=port.*")).await;
    assert_eq!(each(&events, "type").replace("port.", ""), "forward listening listening forwarded forwarded forwarded");
}

#[tokio::test]
async fn traffic_wakes_a_machine_and_a_tunnel_ends_with_its_access() {
    if !is_root() || is_on("host") {
        return;
    }
    let server = Server::start().await;
    let machine = server.api.machine_with(json!({ "network": "none" })).await;
    machine.serve("localhost", 80, "exec 'cat'").await;
    let token = server.api.post("tokens", json!({ "name": "x", "scopes": ["ports:write"] })).await.ok();
    let mut tunnel =
        Viewer::open(server.api.holding(&token["token"]).request(Method::GET, &machine.path("/tunnel?port=80"))).await;
    assert_eq!(machine.act("pause").await, "paused");
    tunnel.type_in("awake").await;
    tunnel.until(|tunnel| tunnel.stream == b"awake").await;
    server.api.delete(&format!("tokens/{}", text(&token["id"]))).await.ok();
    assert_eq!(tunnel.until_closed().await, 4001);
}

#[tokio::test]
async fn a_silent_forwarded_connection_keeps_a_sandbox_awake() {
    if !is_root() || is_on("host") {
        return;
    }
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine_with(json!({ "network": "none" })).await);
    machine.serve("localhost", 80, "exec 'cat'").await;
    let tunnel = Viewer::open(api.request(Method::GET, &machine.path("/tunnel?port=80"))).await;
    let mut events = api.events("").await;
    machine.change(json!({ "sleep_after_seconds": 1 })).await;
    // Time passes until another sandbox sleeps.
    let clock = api.machine_with(json!({ "network": "none", "sleep_after_seconds": 3 })).await;
    assert_eq!(events.until_message("machine.paused").await["object_id"], clock.id);
    drop(tunnel);
    events.until(|events| events.of_type("machine.paused").any(|event| event["object_id"] == machine.id)).await;
}

/// Plays a VNC viewer up to where it may send input. It asks for the desktop to itself.
async fn vnc(api: &Api, path: &str) -> Viewer {
    let mut viewer = Viewer::open(api.request(Method::GET, path)).await;
    for (received, reply) in [(12, &b"RFB 003.008\n"[..]), (14, &[1]), (18, &[0])] {
        viewer.until(|viewer| viewer.stream.len() >= received).await;
        viewer.type_in(reply).await;
    }
    viewer.until(|viewer| viewer.stream.len() > 42).await;
    viewer
}

#[tokio::test]
async fn whoever_may_only_watch_a_desktop_cannot_touch_it() {
    if !is_embedded() {
        return;
    }
    let server = Server::start().await;
    let (api, machine, watcher) =
        (&server.api, server.api.machine().await, server.api.add_member("watcher@example.com").await);
    api.set(&machine.path("/grants/watcher@example.com"), json!({ "level": "view" })).await.ok();
    let start = async |api: &Api| api.post(&machine.path("/desktop/start"), json!({})).await;
    let offer = async |script: &str| {
        machine.change(json!({ "desktop": { "kind": "vnc", "port": 5907, "command": ["sh", "-c", script] } })).await
    };
    start(api).await.refused(400, "unsupported");
    offer("echo no display >&2; exit 3").await;
    assert!(start(api).await.refused(502, "port_closed").ends_with("ended with 3. no display"));
    offer("Xtigervnc :7 -SecurityTypes None -localhost -geometry 200x100 & until [ -e /tmp/.X11-unix/X7 ]; do sleep 0.05; done
        xterm -display :7 -geometry 60x20+0+0 -e sh -c 'touch /ready; head -n1 >/line; mv /line /typed'; wait")
    .await;
    start(&watcher).await.refused(502, "port_closed");
    start(api).await.ok();
    eventually("xterm runs", async || machine.sh("ls /").await.contains("ready")).await;

    let keys = |text: &str| {
        Vec::from_iter(
            text.bytes()
                .flat_map(|key| [1, 0].map(|down| [4, down, 0, 0, 0, 0, if key == b'\r' { 0xff } else { 0 }, key]))
                .flatten(),
        )
    };
    let (point, look) = ([5, 0, 0, 50, 0, 50], [3, 0, 0, 0, 0, 0, 0, 8, 0, 8]);
    let mut owner = vnc(api, &machine.path("/desktop")).await;
    for (api, query) in [(&watcher, ""), (&watcher, "?view_only=false"), (api, "?view_only=true")] {
        let mut viewer = vnc(api, &machine.path(&format!("/desktop{query}"))).await;
        let before = viewer.stream.len();
        viewer.type_in([&point[..], &keys("intruder\r"), &[6, 0, 0, 0, 0, 0, 0, 1, b'x'], &look].concat()).await;
        viewer.until(|viewer| viewer.stream.len() > before + 64).await;
    }
    owner.type_in([&point[..], &keys("owner\r")].concat()).await;
    eventually("a line was typed", async || machine.sh("ls /").await.contains("typed")).await;
    assert_eq!(machine.sh("cat /typed").await, "owner");
}
