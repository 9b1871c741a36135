use super::*;

#[tokio::test]
async fn a_profile_gives_a_size_and_checks_group_lifetime_and_count_in_that_order() {
    let server = Server::start().await;
    let (admin, ann, bob) = (&server.api, server.api.add_member(ANN).await, server.api.add_member(BOB).await);
    group_of(admin, "staff", None, &[ANN]).await;
    let fields = json!({ "name": "big", "cpu": 3, "memory": "3Gi", "disk": "1Gi", "max_ttl_seconds": 600, "max_running_machines": 1, "allowed_groups": ["staff"] });
    admin.post("profiles", fields.clone()).await.ok();
    admin.post("profiles", fields).await.refused(409, "name_taken");
    assert_eq!(
        (each(&ann.items("profiles").await, "is_allowed"), each(&bob.items("profiles").await, "is_allowed")),
        ("true".into(), "false".into())
    );

    let (machine, too_long) =
        (ann.machine_with(json!({ "profile": "big" })).await, json!({ "profile": "big", "ttl_seconds": 601 }));
    let made = machine.get().await;
    assert_eq!(
        json!([made["profile"], made["cpu"], made["memory"], made["disk"], made["expires_at"].is_string()]),
        json!(["big", 3.0, 3_u64 << 30, 1 << 30, true])
    );
    bob.post("machines", json!({ "profile": "huge" })).await.refused(404, "not_found");
    bob.post("machines", too_long.clone()).await.refused(403, "forbidden");
    assert_eq!(refusal(ann.post("machines", too_long).await), "max_ttl_seconds profile");
    assert_eq!(refusal(ann.post("machines", json!({ "profile": "big" })).await), "max_running_machines profile");
    assert_eq!(refusal(ann.post(&machine.path("/fork"), json!({})).await), "max_running_machines profile");
    assert_eq!(refusal(ann.patch(&machine.path(""), json!({ "cpu": 4 })).await), "max_cpu profile");
    let plain = ann.machine().await;

    admin.patch("settings", json!({ "machines.require_profile": true })).await.ok();
    assert!(ann.post("machines", json!({})).await.refused(403, "forbidden").contains("`profile`"));
    ann.post(&plain.path("/fork"), json!({})).await.refused(403, "forbidden");
    admin.delete("profiles/big").await.ok();
    assert_eq!(machine.sh("echo alive").await, "alive");
}

#[tokio::test]
async fn the_policy_file_is_followed_and_a_bad_one_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("policy.yaml");
    let save = |cpu: &str| {
        let text = format!(
            "\u{feff}profiles:\r\n  - name: small\r\n    cpu: {cpu}\r\n    memory: 64Mi\r\n    storage: 1Gi\r\n    max_sessions: 0\r\n    allowed_groups: [staff]\r\n"
        );
        std::fs::write(&file, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
    };
    save("250m");
    let mut server = Server::with_arguments(&["--policy-file", file.to_str().unwrap()]).await;
    let (api, small) = (server.api.clone(), json!({ "profile": "small" }));
    api.post("machines", small.clone()).await.refused(403, "forbidden");
    group_of(&api, "staff", None, &[EMAIL]).await;
    let (mut events, cpu) =
        (api.events("").await, async || api.post("admission", small.clone()).await.ok()["machine"]["cpu"].take());
    assert_eq!(cpu().await, 0.25);
    api.delete("profiles/small").await.refused(409, "in_use");

    save("[");
    events.until_message("profile.file_refused").await;
    assert!(text(&api.get("profiles").await.ok()["file_fault"]).contains("line "));
    assert_eq!(cpu().await, 0.25);
    save("750m");
    events.until_message("profile.updated").await;
    assert_eq!((cpu().await, api.get("profiles").await.ok()["file_fault"].take()), (json!(0.75), json!(null)));

    server.kill();
    save("many");
    let errors = String::from_utf8(server.command().output().unwrap().stderr).unwrap();
    assert!(
        errors.contains("policy.yaml") && errors.contains("not an amount of CPU") && errors.contains("line 2"),
        "{errors}"
    );
    server.restart_with(&[]);
    assert!(server.api.items("profiles").await.is_empty());
}
