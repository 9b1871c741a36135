//! What a sandbox can and cannot do, with and without root.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use crate::support::*;

/// Prints the error of each system call, by number and first argument.
fn syscalls(calls: &str) -> String {
    format!(
        "perl -e 'require \"syscall.ph\"; for ({calls}) {{ $! = 0; syscall($$_[0], $$_[1], 1, 0, 0, 0); print $! + 0, \" \" }}'"
    )
}

async fn check_isolation(server: &Server, machine: &Machine) {
    machine.sh("true").await;
    let pid = machine.guest_pid(server).unwrap();
    for namespace in ["pid", "mnt", "net", "ipc", "uts", "user"] {
        let own = fs::read_link(format!("/proc/self/ns/{namespace}")).unwrap();
        assert_ne!(machine.sh(&format!("readlink /proc/self/ns/{namespace}")).await, own.to_str().unwrap());
    }
    assert_eq!(machine.sh("id -u; cat /proc/1/comm").await, "0\nberth-guest");
    let status = machine.sh("grep -E '^(CapEff|CapBnd|NoNewPrivs|Seccomp):' /proc/self/status | cut -f2").await;
    assert_eq!(status, "00000000800c04fb\n00000000800c04fb\n1\n2");
    assert_eq!(machine.sh("trap -p").await, "", "signals that the server ignores");
    let guest = fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    assert!(!guest.contains("Uid:\t0\t") && guest.contains("CapEff:\t0000000000000000"), "{guest}");
    machine.sh("touch /made").await;
    let made = server.data_dir().join("sandboxes").join(&machine.id).join("layers/root/upper/made");
    assert_ne!(std::os::unix::fs::MetadataExt::uid(&made.metadata().unwrap()), 0);

    let calls =
        "[&SYS_unshare, 0x10000000], [&SYS_keyctl, 0], [&SYS_socket, 40], [&SYS_io_uring_setup, 1], [0x40000027, 0]";
    assert_eq!(machine.sh(&syscalls(calls)).await, "1 1 97 38 38");
    assert_eq!(
        machine
            .sh("cat /proc/keys /proc/timer_list 2>/dev/null; ls -A /sys/firmware /home | grep -vc '^/\\|^$' || true")
            .await,
        "0"
    );
    machine.sh_fails("echo 1 > /proc/sys/net/ipv4/ip_forward").await;
    for hidden in [
        server.data_dir(),
        env!("CARGO_MANIFEST_DIR").into(),
        "/etc/shadow".into(),
        "/etc/ssh".into(),
        "/etc/machine-id".into(),
    ] {
        machine.sh(&format!("! test -e '{}'", hidden.display())).await;
    }
    assert!(
        !machine
            .sh("env; cat /proc/mounts /etc/passwd")
            .await
            .contains(server.folder.path().file_name().unwrap().to_str().unwrap())
    );
    assert!(!machine.sh("env").await.contains("BERTH"));

    // The guest is out of the workload's reach, also by way of its own file calls.
    assert_eq!(machine.sh("ls /proc/self/fd").await, "0\n1\n2\n3");
    for attack in ["head -c1 /proc/1/environ", "exec 3< /proc/1/mem", "readlink -v /proc/1/fd/0", "ls /proc/1/root/"] {
        assert!(machine.sh_fails(attack).await.contains("Permission denied"), "{attack}");
    }
    machine.api.get(&machine.path("/files/content?path=/proc/1/environ")).await.refused(403, "permission_denied");
    machine.sh("for signal in KILL STOP TERM; do kill -$signal 1; done; true").await;
    assert_eq!(machine.guest_pid(server), Some(pid));

    // What programs expect of a computer.
    machine.sh("awk 'BEGIN {}' && test -s /etc/ssl/certs/ca-certificates.crt && getent hosts $(hostname) && echo > /dev/stderr").await;
    machine.sh("perl -MIO::Socket -e '$s = IO::Socket::INET->new(LocalAddr => \"127.0.0.1:80\", Listen => 1); IO::Socket::INET->new(\"127.0.0.1:80\") or die'").await;
    machine.sh("strace -o /dev/null true").await;
}

async fn check_delete_leaves_nothing(server: &Server, machine: Machine) {
    machine.sh("mkdir -p /a/b && chmod 0 /a/b /a; setsid sleep 6161 >/dev/null 2>&1 &").await;
    let terminal = machine.terminal(json!({})).await;
    let mut viewer = server.api.attach(&terminal, "").await;
    let namespace = machine.sh("readlink /proc/self/ns/pid").await;
    let members = || {
        let processes = fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.path());
        let is_alive =
            |process: &std::path::PathBuf| fs::read(process.join("cmdline")).is_ok_and(|line| !line.is_empty());
        processes
            .filter(is_alive)
            .filter(|process| fs::read_link(process.join("ns/pid")).is_ok_and(|link| link == *namespace))
            .count()
    };
    let cgroups = || server.cgroups_of(&machine.id).lines().count();
    assert!(members() >= 2);
    assert_eq!(cgroups() > 0, !server.log().contains("no memory or CPU limit"));
    // Holding the namespace keeps its number from passing to another test's sandbox.
    let _held = fs::File::open(format!("/proc/{}/ns/pid", machine.guest_pid(server).unwrap()));

    assert_eq!(server.api.delete(&machine.path("")).await.status, 204);
    assert_eq!((members(), cgroups(), server.sandbox_folders().contains(&machine.id)), (0, 0, false));
    assert!(!fs::read_to_string("/proc/self/mountinfo").unwrap().contains(&machine.id));
    viewer.until_closed().await;
    server.api.get(&machine.path("")).await.refused(404, "not_found");
    server.api.get(&format!("terminals/{terminal}")).await.refused(404, "not_found");
}

#[tokio::test]
async fn a_sandbox_is_isolated_and_leaves_nothing() {
    let server = Server::start().await;
    let machine = server.api.machine().await;
    check_isolation(&server, &machine).await;
    check_delete_leaves_nothing(&server, machine).await;
}

#[tokio::test]
async fn without_root_it_is_as_isolated_and_says_what_is_lost() {
    let server = Server::with(Options { without_root: true, ..Default::default() }).await;
    let notices = server.api.get("system").await.ok()["notices"].clone();
    assert!(notices.to_string().contains("/usr is read-only"), "{notices}");
    assert!(
        notices.as_array().unwrap().iter().all(|notice| server.log().contains(notice["message"].as_str().unwrap()))
    );
    let machine = server.api.machine().await;
    check_isolation(&server, &machine).await;
    assert!(machine.sh_fails("touch /usr/bin/new").await.contains("Read-only"));
    assert_eq!(machine.sh("echo written > /etc/new; cat /etc/new").await, "written");
    let terminal = machine.terminal(json!({})).await;
    server.api.type_in(&terminal, "echo $((6 * 7)) > $(tty)\r").await;
    server.api.wait_for(&terminal, "^42$").await;
    check_delete_leaves_nothing(&server, machine).await;
}

#[tokio::test]
async fn the_computers_programs_are_writable_in_private_and_its_secrets_hidden() {
    if !is_root() {
        return;
    }
    let planted =
        tempfile::Builder::new().permissions(fs::Permissions::from_mode(0o755)).tempdir_in("/usr/local/share").unwrap();
    for (name, mode) in [("public", 0o644), ("private", 0o640)] {
        fs::write(planted.path().join(name), "content").unwrap();
        fs::set_permissions(planted.path().join(name), fs::Permissions::from_mode(mode)).unwrap();
    }
    let server = Server::start().await;
    assert_eq!(server.api.get("system").await.ok()["notices"], json!([]));
    let (machine, neighbour) = (server.api.machine().await, server.api.machine().await);
    let folder = planted.path().display();

    assert_eq!(machine.sh(&format!("ls {folder}; echo changed > {folder}/public; rm /usr/bin/yes")).await, "public");
    assert_eq!(neighbour.sh(&format!("test -e /usr/bin/yes && cat {folder}/public")).await, "content");
    assert_eq!(fs::read_to_string(planted.path().join("public")).unwrap(), "content");
    assert_eq!(machine.sh("useradd -m app && su app -c 'id -un && touch ~/own && ! touch /usr/x'").await, "app");
}

#[tokio::test]
async fn without_a_cgroup_limits_and_pauses_are_refused_by_name() {
    let server = Server::with(Options { without_root: true, ..Default::default() }).await;
    if server.log().contains("no memory or CPU limit") {
        assert!(
            server
                .api
                .post("machines", json!({ "memory": "1Gi" }))
                .await
                .refused(400, "unsupported")
                .contains("`memory`")
        );
        let machine = server.api.machine().await;
        assert_eq!(machine.get().await["sleep_after_seconds"], 0);
        let pause = machine.path("/pause");
        assert!(server.api.post(&pause, json!({})).await.refused(400, "unsupported").contains("`pause`"));
    }
}

#[tokio::test]
async fn gpus_come_with_what_their_cdi_file_lists() {
    let folder = tempfile::tempdir().unwrap();
    let (path, driver) = (folder.path().to_str().unwrap(), folder.path().join("driver.so"));
    fs::write(&driver, "driver").unwrap();
    fs::set_permissions(&driver, fs::Permissions::from_mode(0o644)).unwrap();
    let device = |number| {
        format!(
            "- name: '{number}'\n  containerEdits:\n    deviceNodes: [{{path: /dev/gpu{number}, hostPath: /dev/zero}}]\n"
        )
    };
    let hook =
        r#"{hookName: createContainer, path: /bin/sh, args: [sh, -c, 'grep -q bundle && echo hooked > root/hooked']}"#;
    let shared = format!(
        "  env: [GPU=yes]\n  hooks: [{hook}]\n  mounts: [{{hostPath: {path}/driver.so, containerPath: /opt/gpu/driver.so}}]"
    );
    let spec = format!(
        "cdiVersion: 0.6.0\nkind: example.com/gpu\ndevices:\n{}{}containerEdits:\n{shared}\n",
        device(0),
        device(1)
    );
    fs::write(folder.path().join("gpu.yaml"), spec).unwrap();
    fs::write(folder.path().join("other.json"), b"caf\xe9").unwrap();
    let server = Server::with_arguments(&["--cdi-dir", path]).await;
    assert!(
        server.api.get("system").await.ok()["notices"].to_string().contains("other.json cannot be read: its encoding")
    );

    let machine = server.api.machine_with(json!({ "gpus": 1 })).await;
    let script = "ls /dev/gpu*; head -c 3 /dev/gpu? | wc -c; echo $GPU; cat /hooked /opt/gpu/driver.so";
    assert_eq!(machine.sh(script).await, "/dev/gpu0\n3\nyes\nhooked\ndriver");
    assert!(machine.sh_fails("echo x > /opt/gpu/driver.so").await.contains("Read-only"));
    machine.change(json!({ "gpus": ["example.com/gpu=1"] })).await;
    machine.act("restart").await;
    assert_eq!(machine.sh("ls /dev/gpu*").await, "/dev/gpu1");
    server.api.machine().await.sh_fails("ls /dev/gpu*").await;
    for gpus in [json!(3), json!(["example.com/gpu=7"])] {
        server.api.post("machines", json!({ "gpus": gpus })).await.refused(400, "unsupported");
    }
    server.api.post("machines", json!({ "gpus": ["/dev/sda"] })).await.refused(400, "invalid_request");
}
