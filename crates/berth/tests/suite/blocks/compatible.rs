//! The committed OpenAPI file is a promise: a change may add to it, and must break no program that follows it.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::*;

/// What is true of all requests that the server takes, or else of all its replies.
#[derive(Default)]
struct Facts {
    /// A later version must keep these.
    offered: BTreeSet<String>,
    /// A later version must add none of these where the place is old.
    asked: BTreeSet<(String, String)>,
    places: BTreeSet<String>,
}

impl Facts {
    fn of(description: &Value) -> Self {
        let mut facts = Self::default();
        for (route, methods) in description["paths"].as_object().unwrap() {
            for (method, operation) in methods.as_object().unwrap() {
                let place = format!("{} {route}", method.to_uppercase());
                facts.places.insert(place.clone());
                facts.offered.insert(place.clone());
                if operation["security"][0] != json!({}) {
                    facts.asked.insert((place.clone(), "needs a credential".into()));
                }
                for parameter in operation["parameters"].as_array().into_iter().flatten() {
                    let name = text(&parameter["name"]);
                    facts.read(description, &parameter["schema"], format!("{place} ?{name}"), true, &[]);
                    facts
                        .asked
                        .extend((parameter["required"] == true).then(|| (place.clone(), format!("needs {name}"))));
                }
                let replies =
                    operation["responses"].as_object().unwrap().iter().map(|(status, reply)| (status.as_str(), reply));
                for (name, message) in replies.chain([("request", &operation["requestBody"])]) {
                    facts.offered.extend((!message.is_null()).then(|| format!("{place} {name}")));
                    for (kind, content) in message["content"].as_object().into_iter().flatten() {
                        facts.read(
                            description,
                            &content["schema"],
                            format!("{place} {name} {kind} "),
                            name == "request",
                            &[],
                        );
                    }
                }
            }
        }
        for (name, is_request) in
            [("FromViewer", true), ("ToCommand", true), ("ToViewer", false), ("FromCommand", false)]
        {
            facts.read(description, &description["components"]["schemas"][name], format!("{name} "), is_request, &[]);
        }
        facts
    }

    fn read(&mut self, whole: &Value, schema: &Value, mut place: String, is_request: bool, within: &[&str]) {
        if let Some(target) = schema["$ref"].as_str() {
            if !within.contains(&target) {
                self.read(
                    whole,
                    whole.pointer(&target[1..]).unwrap(),
                    place,
                    is_request,
                    &[within, &[target]].concat(),
                );
            }
            return;
        }
        let list = |name: &str| schema[name].as_array().cloned().unwrap_or(Vec::from_iter(schema.get(name).cloned()));
        if let Some([tag]) = schema["properties"]["type"]["enum"].as_array().map(Vec::as_slice) {
            place += &format!("<{}>", text(tag));
        }
        for kind in list("type") {
            self.places.insert(place.clone());
            if is_request {
                self.offered.insert(format!("{place} takes {kind}"));
            } else {
                self.asked.insert((place.clone(), format!("may be {kind}")));
            }
        }
        self.offered.extend(list("enum").iter().map(|value| format!("{place} knows {value}")));
        for name in list("required") {
            if is_request {
                self.asked.insert((place.clone(), format!("needs {name}")));
            } else {
                self.offered.insert(format!("{place} always has {name}"));
            }
        }
        for (name, property) in schema["properties"].as_object().into_iter().flatten() {
            self.offered.insert(format!("{place}.{name}"));
            self.read(whole, property, format!("{place}.{name}"), is_request, within);
        }
        for (key, suffix) in
            [("allOf", ""), ("oneOf", ""), ("anyOf", ""), ("items", "[]"), ("additionalProperties", "{}")]
        {
            list(key).iter().for_each(|part| self.read(whole, part, format!("{place}{suffix}"), is_request, within));
        }
    }
}

fn breaks(old: &Value, new: &Value) -> Vec<String> {
    let (old, new) = (Facts::of(old), Facts::of(new));
    let gone = old.offered.difference(&new.offered).map(|fact| format!("gone: {fact}"));
    let added = new.asked.difference(&old.asked).filter(|(place, _)| old.places.contains(place));
    gone.chain(added.map(|(place, fact)| format!("new: {place} {fact}"))).collect()
}

#[tokio::test]
async fn the_served_openapi_file_is_the_committed_one_and_breaks_nothing() {
    let server = Server::start().await;
    let served = server.api.get("openapi.json").await.ok();
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/openapi.json");
    let (committed, update) = (std::fs::read_to_string(path).unwrap(), std::env::var("UPDATE_OPENAPI").ok());
    let breaks = breaks(&serde_json::from_str(&committed).unwrap(), &served);
    assert!(breaks.is_empty() || update.as_deref() == Some("breaking"), "this would break programs: {breaks:#?}");
    match update {
        Some(_) => std::fs::write(path, format!("{served:#}\n")).unwrap(),
        None => {
            assert!(committed == format!("{served:#}\n"), "run this test with UPDATE_OPENAPI=1, and review the change")
        }
    }
    assert_eq!(serde_norway::from_slice::<Value>(&server.api.get("openapi.yaml").await.body).unwrap(), served);
}

#[test]
fn each_kind_of_break_in_the_openapi_file_is_found_and_an_addition_is_none() {
    let old: Value = serde_json::from_str(include_str!("../../../../../docs/openapi.json")).unwrap();
    for (pointer, value, expected) in [
        ("/paths/~1machines~1{id}~1fork", json!({}), "gone: POST /machines/{id}/fork"),
        ("/paths/~1machines/get/parameters/0/required", json!(true), "new: GET /machines needs label"),
        (
            "/components/schemas/Machine/allOf/1/properties/name/type",
            json!(["string", "null"]),
            ".name may be \"null\"",
        ),
        ("/components/schemas/ExecResult/required", json!([]), "always has \"stdout\""),
        ("/components/schemas/ExecRequest/required", json!(["command", "cwd"]), "needs \"cwd\""),
        ("/components/schemas/ExecRequest/properties/cwd", json!({ "type": "integer" }), ".cwd takes \"string\""),
        ("/components/schemas/MachineState/enum", json!(["running"]), "knows \"paused\""),
    ] {
        let mut new = old.clone();
        *new.pointer_mut(pointer).unwrap() = value;
        assert!(breaks(&old, &new).iter().any(|found| found.contains(expected)), "{pointer}: {:?}", breaks(&old, &new));
    }
    let mut new = old.clone();
    new["paths"]["/more"] = old["paths"]["/machines"].clone();
    for name in ["ExecRequest", "ExecResult"] {
        new["components"]["schemas"][name]["properties"]["more"] = json!({ "type": "object", "required": ["a"] });
    }
    assert_eq!(breaks(&old, &new), [""; 0]);
}
