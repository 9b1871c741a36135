use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn a_value_stays_one_argument_and_each_step_is_waited_for_in_every_shell() {
    let server = Server::start().await;
    let (api, machine) = (&server.api, server.api.machine().await);
    let steps = json!([
        { "command": r#"sleep 0.2; printf '[%s]' {{value}} "<{{value}}>" '{{other}}' > /tmp/first"# },
        { "command": "false", "may_fail": true },
        { "command": "cp /tmp/first /tmp/second" },
        { "command": "sh -c 'exit 7'" },
        { "command": "rm /tmp/second" },
    ]);
    let parameters = json!([{ "name": "value" }, { "name": "other", "default": "a  b" }]);
    api.post("snippets", json!({ "name": "macro", "parameters": parameters, "steps": steps })).await.ok();
    machine.sh("touch ~/.zshrc").await;
    let value = "it's \"$(touch /tmp/broken)\" `id` \\' *; !! é\n{{other}}\\";
    for shell in ["bash", "zsh", "fish", "dash"] {
        let terminal = machine.terminal(json!({ "command": [shell] })).await;
        let run =
            api.post("snippets/macro/run", json!({ "terminal_id": terminal, "values": { "value": value } })).await.ok();
        let codes = each(run["steps"].as_array().unwrap(), "exit_code");
        assert_eq!(
            (codes.as_str(), &run["is_complete"]),
            ("0 1 0 7", &json!(false)),
            "{shell}: {:#}",
            api.screen(&terminal).await
        );
        let written = machine.sh("test ! -e /tmp/broken && cat /tmp/second && rm /tmp/first /tmp/second").await;
        assert_eq!(written, format!("[{value}][<{value}>][a  b]"), "{shell}");
    }
    assert!(!api.get("events").await.text().contains("broken"));
}

#[tokio::test]
async fn a_step_can_wait_for_text_or_time_out() {
    let server = Server::start().await;
    let (api, terminal) = (&server.api, server.api.machine().await.terminal(json!({ "command": ["bash"] })).await);
    let steps = json!([
        { "command": "sleep 0.5; touch /tmp/up; echo ready; dash", "wait_for": "ready" },
        { "command": "test -e /tmp/up" },
        { "command": "sleep 600", "timeout_seconds": 1 },
    ]);
    api.post("snippets", json!({ "name": "x", "steps": steps })).await.ok();
    let run = api.post("snippets/x/run", json!({ "terminal_id": terminal })).await.ok();
    let steps = run["steps"].as_array().unwrap();
    assert_eq!([each(steps, "exit_code"), each(steps, "timed_out")], ["null 0 null", "false false true"]);
    api.type_in(&terminal, "\x03").await;
    let one = api.post("snippets/x/run", json!({ "terminal_id": terminal, "step": 1 })).await.ok();
    assert_eq!(each(one["steps"].as_array().unwrap(), "command"), "test -e /tmp/up");
}

#[tokio::test]
async fn a_snippet_is_its_owners_until_it_is_shared_and_mistakes_are_named() {
    let server = Server::start().await;
    let (admin, owner) = (&server.api, server.api.add_member("owner@example.com").await);
    let other = admin.add_member("other@example.com").await;
    let saved = |is_shared| json!({ "name": "logs", "is_shared": is_shared, "steps": [{ "command": "tail {{file}} {{.Id}}" }] });
    assert_eq!(owner.post("snippets", saved(false)).await.ok()["parameters"].as_array().unwrap().len(), 1);
    admin.get("snippets/logs").await.refused(404, "not_found");
    owner.set("snippets/logs", saved(true)).await.ok();
    assert_eq!(each(&other.items("snippets").await, "can_change"), "false");
    other.set("snippets/logs", saved(true)).await.refused(403, "forbidden");
    other.post("snippets", saved(true)).await.refused(409, "name_taken");

    let render = async |values| other.post("snippets/logs/render", json!({ "values": values })).await;
    assert_eq!(render(json!({ "file": "a b" })).await.ok()["commands"], json!(["tail 'a b' {{.Id}}"]));
    for (values, cause) in
        [(json!({}), "`file`"), (json!({ "file": "", "fiel": "" }), "fiel"), (json!({ "file": "\u{3}" }), "control")]
    {
        assert!(render(values).await.refused(400, "invalid_request").contains(cause));
    }
    for step in
        [json!({ "command": "echo `{{x}}`" }), json!({ "command": "a\nb" }), json!({ "command": "a", "wait_for": "(" })]
    {
        owner.post("snippets", json!({ "name": "x", "steps": [step] })).await.refused(400, "invalid_request");
    }
    admin.delete("snippets/logs").await.ok();
}
