//! What `serve` and `doctor` say when they cannot go on, and where flags come from.

use std::process::Command;

use serde_json::json;

use crate::support::*;

fn failure(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(matches!(output.status.code(), Some(1 | 2)), "{output:?}");
    String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into()
}

#[tokio::test]
async fn a_server_that_cannot_start_says_why_and_loses_nothing() {
    let mut server = Server::start().await;
    let machine = server.api.machine().await;
    machine.sh("echo kept > /file").await;
    let scratch = tempfile::tempdir().unwrap();
    let fresh = |arguments: &[&str]| {
        failure(
            berth()
                .arg("serve")
                .env("BERTH_LISTEN", "127.0.0.1:0")
                .arg("--data-dir")
                .arg(scratch.path())
                .args(arguments),
        )
    };

    assert!(failure(&mut server.command()).contains("locked by another Berth server"));
    assert!(fresh(&["--listen", &server.address]).contains("already in use"));
    assert!(fresh(&["--listen", "7600"]).contains("--listen"));
    assert!(fresh(&["--admin-email", EMAIL]).contains("BERTH_ADMIN_PASSWORD"));
    assert!(fresh(&["--admin-email", EMAIL, "--admin-password", "short"]).contains("12"));
    assert!(fresh(&["--public-url", "ftp://x"]).contains("--public-url"));
    let unreachable = fresh(&["--database-url", "postgres://user:hidden-word@127.0.0.1:1/berth"]);
    assert!(unreachable.contains("PostgreSQL") && !unreachable.contains("hidden-word"), "{unreachable}");

    server.kill();
    let other = format!("sqlite:{}", scratch.path().join("other.db").display());
    assert!(failure(server.command().env("BERTH_DATABASE_URL", other)).contains("another database"));
    let marker = server.data_dir().join("berth.json");
    let original = std::fs::read(&marker).unwrap();
    std::fs::write(&marker, json!({ "format": 999 }).to_string()).unwrap();
    assert!(failure(&mut server.command()).contains("newer version"));
    std::fs::write(&marker, original).unwrap();
    server.sql("INSERT INTO migrations VALUES (999)").await;
    assert!(failure(&mut server.command()).contains("newer version"));
    server.sql("DELETE FROM migrations WHERE version = 999").await;

    server.launch();
    assert_eq!(Machine { api: server.api.clone(), ..machine }.sh("cat /file").await, "kept");
}

#[test]
fn without_isolation_berth_refuses_and_names_the_fix() {
    let scratch = tempfile::tempdir().unwrap();
    let healthy = berth().args(["doctor", "--data-dir"]).arg(scratch.path()).output().unwrap();
    assert!(
        healthy.status.success() && String::from_utf8_lossy(&healthy.stdout).contains("An isolated sandbox starts")
    );
    assert_eq!(std::fs::read_dir(scratch.path()).unwrap().count(), 0);

    for subcommand in ["doctor", "serve"] {
        // The limit belongs to the new user namespace, so the computer's own stays as it is.
        let script = r#"echo 0 > /proc/sys/user/max_user_namespaces && exec "$@""#;
        let mut command = Command::new("unshare");
        command.args(["--map-root-user", "sh", "-c", script, "sh", env!("CARGO_BIN_EXE_berth"), subcommand]);
        let said = failure(command.env("BERTH_DATA_DIR", scratch.path()).env("BERTH_LISTEN", "127.0.0.1:0"));
        assert!(said.contains("cannot be isolated") && said.contains("user.max_user_namespaces"), "{said}");
    }
}

#[test]
fn a_flag_beats_its_variable_which_beats_the_file_however_that_was_saved() {
    let scratch = tempfile::tempdir().unwrap();
    let file = scratch.path().join("berth.toml");
    // The address is wrong on purpose: the error shows which one was taken.
    let serve = || {
        let mut command = berth();
        command.arg("serve").env("BERTH_DATA_DIR", scratch.path()).env("BERTH_CONFIG", &file);
        command
    };
    let text = "# é\n\nlisten = \"from-file\"\ntrusted_proxy = [\"10.0.0.0/8\", \"::1\"]\n";
    let utf16 = |unit: fn(u16) -> [u8; 2]| format!("\u{FEFF}{text}").encode_utf16().flat_map(unit).collect();
    let saved: [Vec<u8>; 5] = [
        text.into(),
        format!("\u{FEFF}{text}").into(),
        text.replace('\n', "\r\n").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ];
    for bytes in saved {
        std::fs::write(&file, bytes).unwrap();
        assert!(failure(&mut serve()).contains("from-file"));
    }
    assert!(failure(serve().env("BERTH_LISTEN", "")).contains("from-file"));
    assert!(failure(serve().env("BERTH_LISTEN", "from-variable")).contains("from-variable"));
    assert!(
        failure(serve().env("BERTH_LISTEN", "from-variable").args(["--listen", "from-flag"])).contains("from-flag")
    );

    for (bytes, named) in [
        (&b"lisen = 1"[..], "`lisen`"),
        (b"\n\nadmin_password = hidden-word", "line 3"),
        (b"trusted-proxy = \"near\"", "`trusted-proxy`"),
        (b"listen = [\"a\", \"b\"]", "`listen`"),
        (b"# caf\xe9", "UTF-8"),
    ] {
        std::fs::write(&file, bytes).unwrap();
        let said = failure(&mut serve());
        assert!(said.contains(named) && said.contains("berth.toml") && !said.contains("hidden-word"), "{said}");
    }
}
