//! Templates and versions, as people read them.

use berth_client::Client;
use berth_protocol::api::{Parameter, Template, TemplateVersion, Visibility};
use serde_json::json;

use super::Versioned;
use crate::format::{age, fields, name_of};
use crate::output;

fn audience(template: &Template) -> String {
    match template.visibility {
        _ if !template.is_enabled => "switched off".into(),
        Visibility::Public if template.awaits_approval => "awaits approval".into(),
        visibility => name_of(visibility),
    }
}

pub fn list(templates: Vec<Template>) -> anyhow::Result<()> {
    let header = ["NAME", "KIND", "VERSION", "VISIBILITY", "OWNER", "TITLE"];
    output::list(templates, "No templates match. `berth template add` makes one.", header, |it| {
        let audience = audience(&it);
        [it.name, name_of(it.kind), it.default_version, audience, it.owner_name.unwrap_or_default(), it.title]
    })
}

pub fn versions(versions: Vec<TemplateVersion>) -> anyhow::Result<()> {
    output::list(versions, "", ["VERSION", "STATUS", "TESTS", "AGE", "NOTES"], |it| {
        let status = name_of(it.status) + if it.is_default { ", default" } else { "" };
        [it.version, status, name_of(it.test_state), age(it.created_at), it.recipe.notes.unwrap_or_default()]
    })
}

fn parameter(it: &Parameter) -> String {
    let kind = if it.choices.is_empty() { name_of(it.kind) } else { it.choices.join("|") };
    let default = it.default.as_ref().map_or("required".into(), |value| format!("default {value}"));
    format!("{} ({kind}, {default}) {}", it.name, it.description.as_deref().unwrap_or_default())
}

pub async fn one(client: &Client, wanted: &Versioned) -> anyhow::Result<()> {
    let (template, version) =
        tokio::try_join!(client.template(&wanted.name), client.template_version(&wanted.name, wanted.version()))?;
    if output::is_json() {
        return output::json(&json!({ "template": template, "version": version }));
    }
    let recipe = &version.resolved;
    let own = [
        ("kind", name_of(template.kind)),
        ("visibility", audience(&template)),
        ("status", name_of(version.version.status)),
        ("overrides", version.overrides.join(",")),
    ];
    let lists = (recipe.parameters.iter().map(|it| ("parameter", parameter(it))))
        .chain(recipe.files.iter().map(|it| ("file", it.path.clone())))
        .chain(recipe.steps.iter().map(|it| ("step", it.name.clone())))
        .chain(recipe.tests.iter().map(|it| ("test", it.name.clone())));
    let is_left_out = |name: &str| matches!(name, "name" | "icon" | "parameters" | "files" | "steps" | "tests");
    let row = |(name, value): (&str, String)| [name.into(), value];
    let rows = own.into_iter().map(row).chain(fields(recipe).filter(|[name, _]| !is_left_out(name)));
    let rows = rows.chain(lists.map(row)).filter(|[_, value]| !value.is_empty());
    output::table([&template.name, template.id.as_str()], rows.collect())
}
