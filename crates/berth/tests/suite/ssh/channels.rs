//! What a client does once it is in.

use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::ports::{COUNT, ask, ask_on, call, shouter};
use crate::support::*;

async fn set_up() -> (Server, Machine, Laptop) {
    let server = Server::with_ssh().await;
    let machine = server.api.machine().await;
    let laptop = Laptop::with_key(&machine).await.0;
    (server, machine, laptop)
}

#[tokio::test]
async fn commands_lose_nothing_and_end_as_under_sshd() {
    let (_server, machine, laptop) = set_up().await;
    let outcome =
        laptop.try_sh("echo early | ssh -o SetEnv=WORD=set box 'cat; echo $WORD $PWD; echo bad >&2; exit 7'").await;
    assert_eq!(outcome, (7, "early\nset /root".into(), "bad".into()));
    assert_eq!(
        laptop.sh(r"ssh box printf %s $'\xe9' | od -An -tx1; echo 'echo $((6 * 7))' | ssh -T box").await,
        "e9\n42"
    );
    // Keys are renewed on the way, and more comes back than the client's window holds.
    for cipher in ["chacha20-poly1305", "aes128-gcm", "aes256-gcm"] {
        laptop
            .sh(&format!(
                "head -c 12M /dev/urandom >in; ssh -c {cipher}@openssh.com -o RekeyLimit=1M box 'cat' <in | cmp - in"
            ))
            .await;
    }
    assert_eq!(laptop.sh("seq 3000000 | gzip -1 | ssh box gunzip | tail -n1").await, "3000000");
    assert_eq!(laptop.sh("ssh box '(while kill -0 $$; do :; done 2>&-; seq 30000) &' | tail -n1").await, "30000");
    assert_eq!(laptop.sh("ssh box yes | head -n1").await, "y");

    let mut orphan = laptop.start("ssh box 'echo started; cat; echo >/input-ended; yes; echo $? >/code'");
    orphan.until("started").await;
    drop(orphan);
    eventually("its pipes have closed", async || machine.sh("cat /code || true").await == "141").await;
    eventually("it is forgotten", async || machine.api.items(&machine.path("/commands")).await.is_empty()).await;
    if !is_on("host") {
        machine.act("stop").await;
        laptop.fails("ssh box true", "berth: The machine is stopped").await;
    }
}

#[tokio::test]
async fn a_terminal_is_lossless_and_can_be_attached_to_again() {
    let (_server, machine, laptop) = set_up().await;
    let terminals = async || machine.api.items(&machine.path("/terminals")).await;
    // The reader stays silent for longer than any other viewer may.
    let slow = laptop.sh("ssh -tt box 'seq 600000; exit 3' | (sleep 1.5; sha256sum); echo ${PIPESTATUS[0]}").await;
    assert_eq!(slow, format!("{}  -\n3", sha256(numbered_lines(600_000))));
    eventually("its terminal is gone", async || terminals().await.is_empty()).await;

    let window = async |words: &str| laptop.sh(&format!("tmux -S tmux {words}")).await;
    let shows = async |words: &str| eventually(words, async || window("capture-pane -p").await.contains(words)).await;
    window("-f /dev/null new -d -x 90 -y 30 'ssh box' \\; set status off").await;
    eventually("it is a terminal like any other", async || each(&terminals().await, "name") == "ssh").await;
    window(r#"send-keys 'kept=here; sh -c "trap \"stty size\" WINCH; echo is $(stty size) $TERM; while :; do sleep 0.05; done"' Enter"#).await;
    shows("is 30 90 ").await;
    window("resize-window -x 100 -y 20").await;
    shows("20 100").await;
    window("send-keys C-c").await;
    laptop.sh("kill -9 $(tmux -S tmux display -p '#{pane_pid}')").await;

    let id = text(&terminals().await[0]["id"]);
    for name in [id.clone(), format!("{}/ssh", machine.id)] {
        let mut again = laptop.start(&format!("exec ssh -tt -l {name} box"));
        again.until("is 30 90").await;
        again.type_in("echo still $kept\r").await;
        again.until("still here").await;
    }
    let mut leaving = laptop.start("exec ssh -tt box");
    leaving.type_in("echo $((6 * 7))\r").await;
    leaving.until("42").await;
    leaving.type_in("\r~.").await;
    eventually("only the first is left", async || each(&terminals().await, "id") == id).await;
}

#[tokio::test]
async fn scp_sftp_rsync_and_git_work() {
    let (_server, machine, laptop) = set_up().await;
    laptop.sh(r"mkdir -p tree/sub; seq 300000 >tree/sub/$'caf\xe9'; echo x >tree/run; chmod 750 tree/run; touch -d 2001-01-01 tree/run").await;
    let same = "diff -r tree back; stat -c '%a %Y' back/run tree/run | uniq | wc -l; rm -r back";
    assert_eq!(laptop.sh(&format!("scp -rp tree box:/t; scp -rp box:/t back; {same}")).await, "1");
    let batch = "cd /t\nmkdir new\nput tree/run new/a\nrename new/a new/b\nchmod 600 new/b\nln -s b new/l\nln new/b new/h\nrm new/h
        ls -l new\ndf\n-get /dev/zero\n-get /nope\n-rmdir new";
    let (code, listing, errors) = laptop.try_sh(&format!("sftp -b - box <<'END'\n{batch}\nEND")).await;
    assert!(
        code == 0 && listing.contains("-rw------- ") && listing.contains("%Capacity") && errors.contains("not found"),
        "{listing}{errors}"
    );
    assert_eq!(machine.sh("cd /t/new; ls; cat l").await, "b\nl\nx");
    let logged = async || machine.api.get(&machine.path("/events?type=file.moved")).await.text();
    eventually("each file is in the log", async || logged().await.contains("/t/new/b")).await;
    if !is_embedded() {
        return;
    }
    assert_eq!(
        laptop.sh(&format!("scp -O -rp tree box:/o; rsync -a box:/o/ back; rsync -a back/ box:/r; {same}")).await,
        "1"
    );
    machine.sh("diff -r /o /r; git init -q --bare /repo").await;
    let push = "cd tree; git init -q; git add .; git -c user.name=a -c user.email=a@example.com commit -qm first; git push -q box:/repo HEAD:refs/heads/x";
    laptop.sh(push).await;
    assert_eq!(machine.sh("git -C /repo log --format=%s x").await, "first");
}

#[tokio::test]
async fn an_editor_gets_many_channels_and_a_stalled_one_stops_no_other() {
    let (_server, machine, laptop) = set_up().await;
    machine.serve("127.0.0.1", 8101, COUNT).await;
    let ([socks, local], here) = (
        [(); 2].map(|()| std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()),
        shouter().await,
    );
    let forwards =
        format!("-D {socks} -L {local}:localhost:8101 -R 8102:127.0.0.1:{here} -R /tmp/here.sock:127.0.0.1:{here}");
    let mut editor = laptop.start(&format!("ssh -T -M -S master {forwards} box bash"));
    editor.type_in("echo server $((6 * 7))\n").await;
    editor.until("server 42").await;

    let mut stalled = laptop.start(
        "head -c 20M /dev/zero | ssh -S master box 'echo waiting; until [ -e /go ]; do sleep 0.05; done; wc -c'",
    );
    stalled.until("waiting").await;
    let through_socks = async |count: usize| {
        let mut stream = TcpStream::connect(("127.0.0.1", socks)).await.unwrap();
        let connect = [&[5, 1, 0, 3, 9][..], b"localhost", &8101_u16.to_be_bytes()].concat();
        for (request, reply_bytes) in [(&[5, 1, 0][..], 2), (&connect, 10)] {
            stream.write_all(request).await.unwrap();
            stream.read_exact(&mut vec![0; reply_bytes]).await.unwrap();
        }
        ask_on(stream, &vec![b'x'; count]).await
    };
    let counts = futures_util::future::join_all((1..=60).map(|count| through_socks(count * 20_000))).await;
    assert_eq!(counts, Vec::from_iter((1..=60).map(|count| (count * 20_000).to_string())));
    assert_eq!((ask(local, b"abc").await, machine.sh(&call(8102)).await), ("3".into(), "HELLO".into()));
    assert_eq!(laptop.sh("ssh -S master box touch /go; ssh -S master box 'test -S /tmp/here.sock'; printf abcd | ssh -W 127.0.0.1:8101 box").await, "4");
    stalled.until("20971520").await;

    laptop.fails("ssh -W localhost:8109 box", "Nothing listens").await;
    laptop.fails("ssh -N -R 8101:127.0.0.1:9 box", "forwarding failed").await;
    laptop.sh(&format!("ssh -S master -O cancel -R 8102:127.0.0.1:{here} box")).await;
    let chosen = laptop.sh(&format!("ssh -S master -O forward -R 0:127.0.0.1:{here} box")).await;
    assert_eq!(machine.sh(&call(chosen.parse().unwrap())).await, "HELLO");
    machine.sh_fails(&call(8102)).await;
    editor.type_in("exit 4\n").await;
    assert_eq!(editor.code().await, Some(4));
    eventually("the socket is gone", async || machine.sh("ls /tmp").await.lines().all(|name| name != "here.sock"))
        .await;
}

/// OpenSSH's client cannot send a signal, so this takes another.
#[tokio::test]
async fn another_client_sends_signals() {
    let (server, _machine, laptop) = set_up().await;
    let script = r#"
import asyncio, asyncssh, os, sys
async def main():
    async with asyncssh.connect("127.0.0.1", int(sys.argv[1]), username=os.environ["M"], client_keys=["key"], known_hosts=None) as link:
        for term in None, "xterm":
            program = await link.create_process("trap 'exit 9' USR1; echo ready; while :; do sleep 0.05; done", term_type=term)
            await program.stdout.readline()
            program.send_signal("USR1")
            print((await program.wait()).exit_status)
        async with link.start_sftp_client() as sftp:
            print("passwd" in await sftp.listdir("/etc"))
asyncio.run(main())"#;
    std::fs::write(laptop.path("client.py"), script).unwrap();
    let port = server.api.get("ssh").await.ok()["port"].take();
    assert_eq!(laptop.sh(&format!("python3 client.py {port}")).await, "9\n9\nTrue");
}

#[tokio::test]
async fn an_agent_is_forwarded_only_by_permission() {
    if !is_embedded() {
        return;
    }
    let (server, machine, laptop) = set_up().await;
    let list = "ssh-agent sh -ec 'ssh-add -q key; ssh -A box ssh-add -l'";
    assert!(laptop.sh(list).await.ends_with("mine (ED25519)"));
    eventually("its socket is gone", async || !machine.sh("ls /tmp").await.contains("berth-agent")).await;
    let guest = server.api.add_as("guest@example.com", "guest").await;
    server.api.set(&machine.path("/grants/guest@example.com"), json!({ "level": "use" })).await.ok();
    Laptop::with_key(&Machine { api: guest, id: machine.id }).await.0.fails(list, "`ssh.forward_agent`").await;
}
