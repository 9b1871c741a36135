use super::*;

#[tokio::test]
async fn a_search_is_ranked_and_finds_only_what_the_caller_may_see() {
    let server = Server::start().await;
    let (ann, bob) = (server.api.add_member(ANN).await, server.api.add_member(BOB).await);
    ann.machine_with(json!({ "name": "my-kiwi", "labels": { "team": "a" } })).await;
    ann.template(json!({ "name": "kiwi" })).await;
    ann.template(json!({ "name": "fruit", "description": "Has a kiwi, 100%" })).await;
    ann.post("snippets", json!({ "name": "kiwi-peel", "steps": [{ "command": "true" }] })).await.ok();
    bob.machine_with(json!({ "name": "kiwi-of-bob" })).await;
    bob.template(json!({ "name": "kiwi2" })).await;
    for (query, names) in [
        ("KIWI", "kiwi kiwi-peel my-kiwi fruit"),
        ("kiwi+kind:template", "kiwi fruit"),
        ("kiwi+has", "fruit"),
        ("label:team=a", "my-kiwi"),
        ("kiwi+state:stopped", ""),
        ("%25", "fruit"),
        ("k_wi", ""),
    ] {
        assert_eq!(ann.names(&format!("search?q={query}")).await, names, "{query}");
    }
    assert_eq!(bob.names("search?q=kiwi+kind:machine").await, "kiwi-of-bob");
    assert_eq!(server.api.items(&format!("search?q={BOB}+kind:user")).await[0]["detail"], BOB);
    let suggestions = ann.get("search?q=kiwi-").await.ok()["suggestions"].take();
    assert_eq!(suggestions, json!(["kiwi-peel"]));
    assert_eq!(ann.get("search?q=kind:sn").await.ok()["suggestions"], json!(["kind:snippet"]));

    let recording = ann.import_cast(r#"{"version": 2, "width": 9, "height": 9, "title": "Mango"}"#).await.ok();
    assert_eq!(ann.items("search?q=mango").await[0]["id"], recording["id"]);
    assert_eq!(bob.names("search?q=mango").await, "");
}

#[tokio::test]
async fn preferences_change_in_part_and_are_reset() {
    let server = Server::start().await;
    let (api, path) = (&server.api, "me/preferences");
    let mut expected = api.get(path).await.ok();
    let defaults = expected.clone();
    api.patch(path, json!({ "theme": "dark", "density": "compact", "terminal": { "font_size": 18 } })).await.ok();
    api.patch(path, json!({ "density": null, "terminal": { "screen_reader": true } })).await.ok();
    for bad in [json!({ "theme": "light", "timezone": "Mars/Base" }), json!({ "colour": 1 }), json!([])] {
        api.patch(path, bad).await.refused(400, "invalid_request");
    }
    (expected["theme"], expected["terminal"]["font_size"]) = ("dark".into(), 18.into());
    expected["terminal"]["screen_reader"] = true.into();
    assert_eq!(api.log_in(EMAIL, PASSWORD).await.get(path).await.ok(), expected);
    assert_eq!(api.add_member(ANN).await.get(path).await.ok(), defaults);
    api.delete(path).await.ok();
    assert_eq!(api.get(path).await.ok(), defaults);
}
