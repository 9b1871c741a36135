//! The command line, in a real terminal: tmux.

mod administration;
mod contexts;
mod dashboard;
mod operations;
mod run;
mod scripts;
mod shells;
mod snippets;
mod templates;

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};

use crate::support::*;

struct Desk {
    home: tempfile::TempDir,
}

impl Desk {
    fn new() -> Self {
        let home = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_berth"), home.path().join("berth")).unwrap();
        Self { home }
    }

    fn berth(&self, arguments: &[&str]) -> Command {
        let mut command = berth();
        command
            .env("HOME", self.home.path())
            .args(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    fn run(&self, arguments: &[&str], input: &[u8]) -> Output {
        let mut process = self.berth(arguments).spawn().unwrap();
        let (mut stdin, input) = (process.stdin.take().unwrap(), input.to_vec());
        std::thread::spawn(move || stdin.write_all(&input));
        process.wait_with_output().unwrap()
    }

    /// What a command that succeeds prints, with single spaces between its words.
    fn says(&self, line: &str, input: &str) -> String {
        let output = self.run(&line.split(' ').collect::<Vec<_>>(), input.as_bytes());
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// The exit code, the output and the error output.
    fn outcome(&self, line: &str) -> (i32, String, String) {
        let Output { status, stdout, stderr } = self.run(&line.split(' ').collect::<Vec<_>>(), b"");
        (status.code().unwrap(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
    }

    fn json(&self, line: &str) -> Value {
        let (code, output, errors) = self.outcome(&format!("--json {line}"));
        serde_json::from_str(&output).unwrap_or_else(|_| panic!("{line}: {code} {output} {errors}"))
    }

    /// Signed in as the administrator.
    fn at(server: &Server) -> Self {
        let desk = Self::new();
        desk.log_in(&server.url());
        desk
    }

    fn log_in(&self, url: &str) {
        assert!(
            self.run(&["login", "--url", url, "--email", EMAIL], format!("{PASSWORD}\r\n").as_bytes()).status.success()
        );
    }

    fn tmux(&self, arguments: &[&str]) -> String {
        let mut tmux = Command::new("tmux");
        tmux.env_clear()
            .env("HOME", self.home.path())
            .env("PATH", format!("{}:/usr/bin:/bin", self.home.path().display()));
        let output = tmux.arg("-uS").arg(self.home.path().join("tmux")).args(arguments).output().unwrap();
        String::from_utf8_lossy(&output.stdout).into()
    }

    fn open_window(&self) {
        self.tmux(&["new", "-d", "-x", "90", "-y", "30", "env", "PS1=local$ ", "bash", "--norc"]);
    }

    fn enter(&self, line: &str) {
        self.tmux(&["send-keys", "-l", line]);
        self.tmux(&["send-keys", "Enter"]);
    }

    async fn until(&self, text: &str) -> String {
        let shown = || self.tmux(&["capture-pane", "-p", "-S", "-"]);
        eventually(text, async || shown().contains(text)).await;
        shown()
    }

    async fn until_gone(&self, text: &str) {
        eventually(&format!("no {text}"), async || !self.tmux(&["capture-pane", "-p"]).contains(text)).await;
    }

    async fn until_flags(&self, flags: &str) {
        let format = "#{alternate_on}#{mouse_any_flag}#{mouse_sgr_flag}#{keypad_cursor_flag}#{cursor_flag}";
        eventually(flags, async || self.tmux(&["display", "-p", format]).trim() == flags).await;
    }
}

impl Drop for Desk {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.tmux(&["capture-pane", "-p"]));
        }
        self.tmux(&["kill-server"]);
    }
}

#[tokio::test]
async fn the_journey_from_the_command_line() {
    let mut server = Server::start().await;
    let desk = Desk::new();
    desk.open_window();
    desk.enter(&format!(
        "berth login --url {} --email {EMAIL} && berth create --name box && berth connect box",
        server.url()
    ));
    desk.until("Password:").await;
    desk.enter(PASSWORD);
    assert!(!desk.until("root@box").await.contains(PASSWORD));
    desk.enter("mine=$RANDOM$$; echo $mine > /mine; stty size");
    desk.until("30 90").await;
    desk.tmux(&["resize-window", "-x", "100", "-y", "35"]);
    desk.enter("until [ \"$(stty size)\" = '35 100' ]; do :; done; echo re''sized");
    desk.until("\nresized").await;

    server.kill();
    desk.enter("echo typed while $((1 + 1)) were down");
    server.launch();
    assert_eq!(desk.until("\ntyped while 2 were down").await.matches("\ntyped while").count(), 1);
    desk.tmux(&["send-keys", "C-]"]);
    desk.until("Detached").await;

    server.kill();
    server.launch();
    desk.open_window();
    desk.enter("berth connect box; echo status $?; berth ls; berth rm box; berth ls");
    desk.until("\ntyped while 2 were down").await;
    desk.enter("[ $mine = $(cat /mine) ] && exit 6");
    let shown = desk.until("No machines yet").await;
    assert!(shown.contains("status 6") && shown.contains("box   running  host"), "{shown}");
}

#[tokio::test]
async fn the_local_terminal_is_left_clean() {
    let server = Server::start().await;
    let machine = server.api.machine_with(json!({ "name": "box" })).await;
    machine.script(r"printf '\033[?1049;1002;1006;1h\033[?25l'; cat").await;
    let desk = Desk::new();
    desk.log_in(&server.url());
    desk.open_window();
    desk.enter(
        "modes=$(stty -g); for n in 1 2; do berth connect box; [ $modes = $(stty -g) ] && echo clean $n; read; done",
    );
    desk.until_flags("11110").await;
    desk.tmux(&["send-keys", "C-]"]);
    desk.until("clean 1").await;
    desk.until_flags("00001").await;

    desk.enter("");
    desk.until_flags("11110").await;
    server.api.delete(&machine.path("")).await.ok();
    assert!(desk.until("clean 2").await.contains("no such terminal"));
    desk.until_flags("00001").await;
}

#[tokio::test]
async fn exec_streams_and_passes_on_codes_and_signals() {
    let server = Server::start().await;
    let desk = Desk::new();
    let refused = desk.run(&["ls", "--url", &server.url()], b"");
    assert!(String::from_utf8_lossy(&refused.stderr).contains("berth login"));
    desk.log_in(&server.url());
    let created = desk.run(&["create", "--name", "box", "--memory", "1 GB", "--ttl", "2h", "--json"], b"");
    assert_eq!(serde_json::from_slice::<Value>(&created.stdout).unwrap()["memory"], 1_000_000_000);

    let binary: Vec<u8> = (0..5_000_000_u32).map(|index| (index % 253) as u8).collect();
    let output = desk.run(&["exec", "box", "-e", "A=b", "--", "sh", "-c", "cat; echo $A >&2; exit 42"], &binary);
    assert!(output.stdout == binary && output.stderr == b"b\n" && output.status.code() == Some(42));
    assert_eq!(desk.run(&["exec", "box", "--timeout", "1s", "--", "sleep", "99"], b"").status.code(), Some(124));
    assert_eq!(desk.run(&["exec", "nope", "--", "true"], b"").status.code(), Some(255));
    assert_eq!(desk.run(&["rm", "..", "../users"], b"").status.code(), Some(4));

    let script = "trap 'exit 9' INT; echo first; read; echo $REPLY; sleep 999";
    let mut running = desk.berth(&["exec", "box", "--", "bash", "-c", script]).spawn().unwrap();
    let mut lines = BufReader::new(running.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "first");
    writeln!(running.stdin.as_ref().unwrap(), "second").unwrap();
    assert_eq!(lines.next().unwrap(), "second");
    let machine = Machine { api: server.api.clone(), id: "box".into() };
    eventually("it sleeps", async || machine.sh("pgrep -c sleep || true").await == "1").await;
    rustix::process::kill_process(rustix::process::Pid::from_child(&running), rustix::process::Signal::INT).unwrap();
    assert_eq!(running.wait().unwrap().code(), Some(9));

    let saved = desk.home.path().join(".config/berth/login.json");
    let mut login: Value = serde_json::from_slice(&std::fs::read(&saved).unwrap()).unwrap();
    (login["expires_at"], login["access_token"]) = (json!("2000-01-01T00:00:00Z"), json!("expired"));
    std::fs::write(&saved, login.to_string()).unwrap();
    assert!(desk.run(&["ls"], b"").status.success());
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&saved.metadata().unwrap()) & 0o777, 0o600);
    assert!(desk.run(&["logout"], b"").status.success() && !saved.exists());
    let by_variables =
        desk.berth(&["ls"]).env("BERTH_URL", server.url()).env("BERTH_TOKEN", &server.api.token).output();
    assert!(String::from_utf8_lossy(&by_variables.unwrap().stdout).contains("box"));
}

#[tokio::test]
async fn a_sandboxs_whole_life_from_the_command_line() {
    let (server, registry, desk) = (Server::start().await, Registry::start(Guard::Open).await, Desk::new());
    desk.log_in(&server.url());
    let outcome = |line: &str, input: &[u8]| {
        let output = desk.run(&line.split(' ').collect::<Vec<_>>(), input);
        (
            output.status.code().unwrap(),
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).trim().to_owned(),
        )
    };
    let berth = |line: &str| {
        let (code, said) = outcome(line, b"");
        assert_eq!(code, 0, "{line}: {said}");
        said
    };
    let (code, said) = outcome(&format!("create --image {}/none", registry.address), b"");
    assert!(code == 1 && said.contains("has no image") && berth("ls").starts_with("No machines"), "{said}");
    let (image, archive) = (registry.push("app:1", &Image::busybox()).await, desk.home.path().join("image.tar"));
    std::fs::write(&archive, Image::busybox().oci_archive()).unwrap();
    assert_eq!(berth(&format!("image import {} mine", archive.display())), "docker.io/library/mine:latest");
    assert_eq!(berth(&format!("image pull {image}")), image);

    assert_eq!(outcome("secret set TOKEN", b"\xEF\xBB\xBFvalue\r\n").0, 0);
    berth("create --name box --image mine --secret TOKEN -e A=1 --label team=x -v data:/data --network none --ttl 1h");
    berth("set box --memory 256M -e B=2 --unset A --network example.com,192.0.2.0/24 --sleep-after never");
    assert_eq!(outcome("exec box -- sh", b"echo $TOKEN-$A-$B | cat > /file; cat /file"), (0, "value--2".into()));
    assert!(berth("status box").contains("example.com, 192.0.2.0/24") && berth("extend box 2h").contains("in 2h"));
    assert_eq!((berth("snapshot create box"), berth("fork box --name twin")), ("box-1".into(), "twin".into()));
    for line in
        ["exec box -- rm /file", "snapshot restore box box-1", "pause box twin", "resume box", "stop box", "start box"]
    {
        berth(line);
    }
    let job = berth("exec box --detach -- cat /file /missing");
    let (code, said) = outcome(&format!("job wait box {job}"), b"");
    assert!(code == 1 && said.starts_with("value--2\n") && berth("job ls box").contains("exited 1"), "{said}");
    assert_eq!(berth("ls --with-label team=x").lines().count(), 3);

    let mut endless = desk.berth(&["exec", "box", "--", "cat", "/dev/zero"]).spawn().unwrap();
    drop(endless.stdout.take());
    endless.wait().unwrap();
    eventually("a command ends with its reader", async || !berth("job ls box").contains("running")).await;
    for line in
        ["rm box twin", "snapshot rm box-1", "volume rm data", "secret rm TOKEN", "image rm mine", "image prune"]
    {
        berth(line);
    }
    assert!(
        ["snapshot", "volume", "secret", "image"].iter().all(|kind| berth(&format!("{kind} ls")).starts_with("No "))
    );
}

#[tokio::test]
async fn access_is_managed_from_the_command_line() {
    let server = Server::start().await;
    let (admin, member) = (Desk::new(), Desk::new());
    admin.open_window();
    admin.enter(&format!("BROWSER=true berth login --url {}", server.url()));
    let code = admin.until("enter the code ").await.split_whitespace().next_back().unwrap().to_owned();
    server.api.post(&format!("auth/device/{code}"), json!({})).await.ok();
    admin.until("Signed in").await;

    admin.says("user add member@example.com --role viewer", PASSWORD);
    let app = Authenticator::set_up(&server.api.log_in("member@example.com", PASSWORD).await).await;
    let log_in = format!("login --url {} --email member@example.com", server.url());
    member.says(&format!("{log_in} --trust"), &format!("{PASSWORD}\n{}\n", app.code_at(30)));
    member.says("logout", "");
    member.says(&log_in, PASSWORD);
    member.says("verify", &text(&app.backup_codes[0]));
    for (desk, line, expected) in [
        (&member, "whoami", "member@example.com (viewer) in Berth"),
        (&admin, "role create user terminal.use", ""),
        (&admin, "group create release --role user", ""),
        (&admin, "group add release member@example.com", ""),
        (&admin, "group ls", "release user 1"),
        (&admin, "create --name box", "box"),
        (&admin, "access add box release", ""),
        (&admin, "access ls box", "release use"),
        (&member, "exec box -- echo shared", "shared"),
        (&admin, "access remove box release", ""),
        (&admin, "set box --group release --require-second-factor", ""),
        (&member, "whoami box", "machine.read terminal.watch terminal.use"),
        (&admin, "user set member@example.com --permission audit.read", "usr-"),
        (&admin, "user invite new@example.com", "/join#token="),
        (&admin, "user ls", "viewer active yes"),
        (&admin, "role permissions", "audit.read audit:read"),
        (&member, "audit ls --type grant.* --since 1h", "grant.removed ok admin@example.com"),
        (&member, "audit export --type grant.set", "\"grant.set\""),
        (&admin, "logins clear --user member@example.com --reason Leaving", "2"),
        (&admin, "logins ls --everyone", "ended: Leaving Berth CLI"),
        (&admin, "allow add 127.0.0.0/8 --note loopback", "rul-"),
        (&admin, "allow ls", "everyone never loopback"),
        (&admin, "user add-service deploy", "usr-"),
        (&admin, "token create ci --user deploy --scope machines:read --expires-in 30d", "berth_token_"),
        (&admin, "token ls --everyone", "machines:read in 29d never 0"),
        (&admin, "org create Second", "org-"),
        (&admin, "org use Second", ""),
        (&admin, "org ls", "Second *"),
        (&admin, "admin rotate-key", ""),
    ] {
        let printed = desk.says(line, "");
        assert!(printed.contains(expected), "{line}: {printed}");
    }
}

#[tokio::test]
async fn hosts_and_nodes_are_managed_from_the_command_line() {
    if !is_root() {
        return;
    }
    let (mut server, computer, desk) = (Server::start().await, Computer::start(), Desk::new());
    server.start_node("edge").await;
    server.api.add_member("member@example.com").await;
    desk.log_in(&server.url());
    computer.run("mkdir /etc/berth; printf \"users = ['root', 'daemon']\ncommands.hi = ['echo', 'hello']\" >/etc/berth/host.toml");
    let line = desk.says("agents join --uses 2 --label env=prod --require-approval", "");
    let agent = computer.agent(&server.api, &format!("--name box --token {}", line.rsplit(' ').next().unwrap()));
    agent.until_logged("waits for approval").await;
    desk.says("agents approve box", "");
    server.api.host("box").await;
    for (line, expected) in [
        ("agents tokens", "host 1 in 23h"),
        ("agents ls", "box host online"),
        ("ls --with-label env=prod", "box running (a host)"),
        ("exec box --as daemon -- whoami", "daemon"),
        ("host run box hi", "hello"),
        ("host grant member@example.com env=prod --as daemon --expires-in 8h", "rul-"),
        ("host access", "member@example.com env=prod daemon in 7h"),
        ("agents rotate-key box", ""),
        ("node set edge --region eu --taint gpu --label disk=ssd --sandboxes 5", "edge is online"),
        (
            "create --name job --region eu --stay-in-region --tolerate gpu --node-label disk=ssd --dry-run",
            "edge chosen",
        ),
        ("create --name job --on edge --tolerate gpu", "job"),
        ("node set edge --zone west", "edge is online"),
        ("create --zone west --tolerate gpu --dry-run", "is in the zone"),
        ("create --sticky --tolerate gpu --dry-run", "edge chosen has the user's latest sandbox"),
        ("create --sticky=false --tolerate gpu --dry-run", "edge chosen is a fog node"),
        ("node why job", "ruled out is not the node that was asked for"),
        ("node ls", "edge online embedded fog eu 1"),
        ("node commands edge", "mch-"),
        ("node drain edge --grace 1h", "edge is draining"),
        ("node cordon edge", "edge is cordoned"),
        ("node uncordon edge", "edge is online"),
        ("agents revoke-key box", ""),
        ("agents ls", "box host revoked"),
        ("agents rm box", ""),
    ] {
        let printed = desk.says(line, "");
        assert!(printed.contains(expected), "{line}: {printed}");
    }
    assert!(!desk.says("ls", "").contains("box"));
}

#[tokio::test]
async fn limits_profiles_usage_and_plans_are_managed_from_the_command_line() {
    let (server, desk) = (Server::start().await, Desk::new());
    desk.log_in(&server.url());
    let set = |changes: &str| desk.says(&format!("quota set --user {EMAIL} {changes}"), "");
    assert_eq!(
        set("max_running_machines=1 max-total-memory=8Gi max_hosts=unlimited"),
        "LIMIT MOST max_running_machines 1 max_total_memory 8Gi max_hosts unlimited"
    );
    assert_eq!(set("max_hosts=unset max_total_memory=unset"), "LIMIT MOST max_running_machines 1");
    assert_eq!(desk.says("quota set --org --pool max_members=9", ""), "LIMIT MOST max_members 9");
    assert_eq!(desk.run(&["quota", "set", "--org", "max_cpu=lots"], b"").status.code(), Some(2));

    server
        .api
        .post(
            "profiles",
            json!({ "name": "tiny", "cpu": 0.5, "memory": "64Mi", "disk": "1Gi", "max_ttl_seconds": 7200 }),
        )
        .await
        .ok();
    assert!(desk.says("quota profiles", "").ends_with("tiny 0.5 64Mi 1Gi 2h unlimited yes"));
    assert!(desk.says("create --dry-run --profile tiny", "").contains("chosen"));
    assert!(desk.says("create --profile tiny --json", "").contains(r#""cpu": 0.5"#));
    let refused = desk.run(&["create", "--dry-run"], b"");
    assert!(!refused.status.success() && String::from_utf8_lossy(&refused.stderr).contains("max_running_machines"));
    for listing in ["quota show", "quota over"] {
        assert!(
            desk.says(listing, "").contains(&format!("max_running_machines 1 1 warning {EMAIL} user {EMAIL}")),
            "{listing}"
        );
    }
    assert!(desk.says("usage", "").contains(&format!("REQUESTS {EMAIL} 0.")));
    assert!(desk.says("usage --by image --csv", "").contains(r#""host","host","0."#));

    server.api.post("plans", json!({ "slug": "team", "name": "Team", "is_offered": true })).await.ok();
    desk.says("plan assign Berth team --seats 4", "");
    assert!(desk.says("plan ls", "").ends_with("team Team free offered 1"));
    assert!(desk.says("plan subscribers", "").contains("Berth team active 4 in "));
    desk.says("plan end Berth", "");
    assert_eq!(desk.says("licence show", ""), "There is no licence, so nothing is capped.");
}
