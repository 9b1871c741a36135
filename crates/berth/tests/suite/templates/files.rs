use super::*;

const TOML: &str =
    "name = \"café\"\n\n[env]\nA = \"b\"\n\n[[steps]]\nname = \"one\"\nrun = \"\"\"\necho 1\necho 2\n\"\"\"\n";

async fn read(api: &Api, file: impl Into<Vec<u8>>) -> Reply {
    Reply::of(api.request(reqwest::Method::POST, "templates/import?dry_run=true&name=lab").body(file.into())).await
}

#[tokio::test]
async fn a_file_reads_the_same_however_it_was_saved() {
    let server = Server::start().await;
    let devcontainer = "// Ours\n{\n  \"image\": \"debian:12\", /* small */\n  \"forwardPorts\": [3000,],\n  \"containerEnv\": { \"A\": \"é\" },\n  \"postCreateCommand\": \"make\",\n  \"customizations\": {},\n}\n";
    for file in [TOML, devcontainer] {
        let clean = read(&server.api, file).await.ok();
        let utf16 = format!("\u{feff}{file}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        for saved in
            [file.replace('\n', "\r\n").into_bytes(), format!("\u{feff}{file}").into(), file.trim().into(), utf16]
        {
            assert_eq!(read(&server.api, saved).await.ok(), clean);
        }
    }
    let found = read(&server.api, devcontainer).await.ok();
    let recipe = &found["recipe"];
    let taken = json!([
        recipe["image"],
        recipe["ports"][0]["port"],
        recipe["env"]["A"],
        recipe["steps"][0]["run"],
        found["ignored"]
    ]);
    assert_eq!(taken, json!(["debian:12", 3000, "é", "make", ["customizations"]]));
    assert_eq!(server.api.names("templates?kind=custom").await, "");
}

#[tokio::test]
async fn a_mistake_is_named_by_its_line_and_field() {
    let server = Server::start().await;
    for (file, line, field) in [
        (TOML.replace("run =", "rnu ="), 8, "rnu"),
        (TOML.replace("A = \"b\"", "A = 1"), 4, "env.A"),
        (TOML.replace("[env]", "memory = \"lots\"\n[env]"), 3, "memory"),
        (format!("{TOML}timeout_seconds = 0\n"), 12, "timeout_seconds"),
        ("{\n\"image\": \"x\",\n\"forwardPorts\": 3\n}".into(), 3, "forwardPorts"),
        ("{\n\"forwardPorts\": [0]\n}".into(), 2, "forwardPorts"),
        ("name = 'a'\n[[parameters]]\nname = 'N'\nmin = 2\nmax = 1".into(), 5, "max"),
    ] {
        let detail = read(&server.api, file).await.refused(400, "invalid_request").to_lowercase();
        assert!(detail.contains(&format!("line {line}")) && detail.contains(&field.to_lowercase()), "{detail}");
    }
}
