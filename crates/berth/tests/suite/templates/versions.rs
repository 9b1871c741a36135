use super::*;

#[tokio::test]
async fn a_child_adds_to_its_parent_and_no_cycle_is_stored() {
    let server = Server::start().await;
    let api = &server.api;
    let step = |name: &str, word: &str| json!({ "name": name, "run": format!("echo {word} >> ~/log") });
    let env = json!({ "A": "base", "B": "base" });
    api.template(json!({ "name": "base", "cpu": 1, "env": env, "steps": [step("a", "1"), step("b", "2")] })).await;
    let steps = [step("c", "3"), step("a", "own")];
    api.template(json!({ "name": "child", "parent": "base", "env": { "B": "child" }, "steps": steps })).await;
    assert_eq!(api.get("templates/child/versions/1.0.0").await.ok()["overrides"], json!(["env.B", "steps.a"]));
    assert_eq!(api.start("child").await.sh("echo $A $B $(cat ~/log)").await.trim(), "base child own 2 3");

    for parent in ["child", "base"] {
        let reply = api.post("templates/base/versions", json!({ "name": "base", "parent": parent })).await;
        reply.refused(400, "invalid_request");
    }
    api.delete("templates/base").await.refused(409, "in_use");
}

#[tokio::test]
async fn a_version_is_tested_published_compared_and_rolled_back() {
    let server = Server::start().await;
    let api = &server.api;
    let recipe = |word: &str| {
        let tests = json!([
            { "name": "runs", "run": "true" },
            { "name": "greets", "type": "functional", "run": "echo $WORD", "expect": "^hello" },
            { "name": "quick", "type": "timing", "run": "true", "max_seconds": 60 },
        ]);
        json!({ "name": "lab", "notes": "A word", "env": { "WORD": word }, "tests": tests })
    };
    let publish = async || api.patch("templates/lab/versions/1.1.0", json!({ "status": "stable" })).await;
    let test = async |state: &str| {
        api.post("templates/lab/versions/1.1.0/tests", json!({})).await.ok();
        let is_done = async || api.items("templates/lab/tests").await[0]["state"] == state;
        eventually(state, is_done).await;
        api.items("templates/lab/tests").await.remove(0)
    };
    let word = async |template: &str| api.start(template).await.sh("printf $WORD").await;
    api.template(recipe("old")).await;
    api.patch("templates/lab", json!({ "requires_tests": true })).await.ok();
    let draft = api.post("templates/lab/versions", recipe("bye")).await.ok();
    assert_eq!((&draft["version"], &draft["status"]), (&json!("1.1.0"), &json!("draft")));
    publish().await.refused(409, "tests_required");
    let results = test("failed").await["results"].take();
    let failed =
        Vec::from_iter(results.as_array().unwrap().iter().filter(|result| !result["fault"].is_null()).cloned());
    assert_eq!((each(&failed, "name").as_str(), text(&failed[0]["output"]).trim()), ("greets", "bye"));
    publish().await.refused(409, "tests_required");

    api.set("templates/lab/versions/1.1.0", recipe("hello")).await.ok();
    test("succeeded").await;
    // A pass counts for the recipe that was tried.
    api.set("templates/lab/versions/1.1.0", recipe("hello2")).await.ok();
    publish().await.refused(409, "tests_required");
    test("succeeded").await;
    assert_eq!((word("lab").await, word("lab@1.1.0").await), ("old".into(), "hello2".into()));
    publish().await.ok();
    assert_eq!(word("lab").await, "hello2");
    api.set("templates/lab/versions/1.1.0", recipe("late")).await.refused(409, "in_use");
    assert_eq!(each(&api.items("templates/lab/tests").await, "state"), "succeeded succeeded failed");

    let diff = api.get("templates/lab/diff?from=1.0.0&to=1.1.0").await.ok();
    assert!(
        diff["fields"].to_string().contains("env.WORD") && text(&diff["diff"]).contains("+WORD = \"hello2\""),
        "{diff}"
    );
    assert_eq!(api.post("templates/lab/rollback", json!({})).await.ok()["default_version"], "1.0.0");
    assert_eq!(word("lab").await, "old");
}

#[tokio::test]
async fn a_template_reaches_only_those_it_is_shared_with() {
    let server = Server::start().await;
    let (admin, ann, bob) = (&server.api, server.api.add_member(ANN).await, server.api.add_member(BOB).await);
    let path = format!("templates/{}", text(&ann.template(json!({ "name": "lab" })).await["id"]));
    let rights = async || {
        let start = bob.post("machines", json!({ "template": &path[10..] })).await;
        [bob.get(&path).await.status, start.status, bob.patch(&path, json!({ "is_enabled": true })).await.status]
    };
    assert_eq!(rights().await, [404, 404, 404]);
    for (level, expected) in [("view", [200, 403, 403]), ("use", [200, 201, 403]), ("manage", [200, 201, 200])] {
        ann.set(&format!("{path}/grants/{BOB}"), json!({ "level": level })).await.ok();
        assert_eq!(rights().await, expected, "{level}");
    }
    ann.delete(&format!("{path}/grants/{BOB}")).await.ok();

    group_of(admin, "class", None, &[ANN, BOB]).await;
    ann.patch(&path, json!({ "visibility": "group", "group": "class" })).await.ok();
    assert_eq!(rights().await, [200, 201, 403]);
    admin.delete(&format!("groups/class/members/{BOB}")).await.ok();
    assert_eq!(ann.patch(&path, json!({ "visibility": "public" })).await.ok()["awaits_approval"], true);
    ann.patch(&path, json!({ "is_approved": true })).await.refused(403, "forbidden");
    assert_eq!(rights().await, [404, 404, 404]);
    admin.patch(&path, json!({ "is_approved": true })).await.ok();
    assert_eq!(rights().await, [200, 201, 403]);
}
