//! The common part of `devcontainer.json`.

use std::collections::BTreeMap;

use berth_protocol::Fault;
use berth_protocol::api::{NamedPort, Recipe, RecipeStep};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::launch::digest;
use super::recipe;
use crate::Result;
use crate::snippets::words::quoted;
use crate::text::tidy;

/// In their order, with whether a prebuild may run each.
const COMMANDS: [(&str, bool); 4] = [
    ("onCreateCommand", true),
    ("updateContentCommand", true),
    ("postCreateCommand", false),
    ("postStartCommand", false),
];
/// The parser calls itself for each.
const MAX_BRACKETS: usize = 300;

/// The fields that have not been read yet, and the whole text.
struct Fields<'a>(Map<String, Value>, &'a str);

impl Fields<'_> {
    fn mistake(&self, field: &str, cause: impl std::fmt::Display) -> Fault {
        let is_its_line = |line: &str| !line.trim_start().starts_with("//") && line.contains(&format!("\"{field}\""));
        let line = self.1.lines().position(is_its_line).map(|index| format!("Line {}: ", index + 1));
        Fault::invalid(format!("{}`{field}`: {:.300}.", line.unwrap_or_default(), cause.to_string()))
    }

    fn take<T: DeserializeOwned>(&mut self, field: &str) -> Result<Option<T>> {
        serde_json::from_value(self.0.remove(field).unwrap_or_default()).map_err(|error| self.mistake(field, error))
    }
}

/// A line for a shell, a program with its arguments, or several of either under names.
fn script(command: &Value) -> Option<String> {
    match command {
        Value::String(line) => Some(line.clone()),
        Value::Array(words) => {
            Some(words.iter().map(|word| word.as_str().map(quoted)).collect::<Option<Vec<_>>>()?.join(" "))
        }
        Value::Object(named) => named.values().map(|each| Some(format!("(\n{}\n)\n", script(each)?))).collect(),
        _ => None,
    }
}

/// The same for both ways to write an accent. Titles without Latin letters must not all get one name.
fn name_from(title: &str) -> String {
    let plain: String = title.nfkd().filter(|c| !is_combining_mark(*c)).collect::<String>().to_lowercase();
    let name =
        Vec::from_iter(plain.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty())).join("-");
    match (name.is_empty(), title.is_empty()) {
        (_, true) => "devcontainer".into(),
        (true, _) => format!("devcontainer-{:.6}", digest(plain.into())),
        _ => format!("{name:.55}"),
    }
}

/// The file's own name for the field of a recipe that a fault starts with.
fn field_of(fault: &Fault, recipe: &Recipe) -> String {
    let mut parts = fault.message.split(['`', '[', ']']).skip(1);
    let (field, index) = (parts.next().unwrap_or_default(), parts.next().and_then(|index| index.parse::<usize>().ok()));
    match (field, index.and_then(|index| recipe.steps.get(index))) {
        ("steps", Some(step)) => &step.name,
        ("env", _) => "containerEnv",
        ("ports", _) => "forwardPorts",
        ("cpu", _) => "cpus",
        ("disk", _) => "storage",
        _ => field,
    }
    .into()
}

pub(super) fn read(text: &str) -> Result<(Recipe, Vec<String>)> {
    Fault::check_range("the file's opening brackets", text.matches(['[', '{']).count(), 0, MAX_BRACKETS)?;
    let fields = json5::from_str(text)
        .map_err(|error: json5::Error| Fault::invalid(format!("The JSON cannot be read: {error}.")))?;
    let (mut fields, mut ignored, mut recipe) = (Fields(fields, text), Vec::new(), Recipe::default());
    fields.0.remove("$schema");
    recipe.title = fields.take::<String>("name")?.map(|name| tidy(&name)).filter(|name| !name.is_empty());
    recipe.name = name_from(recipe.title.as_deref().unwrap_or_default());
    recipe.image = fields.take("image")?;
    for list in ["containerEnv", "remoteEnv"] {
        for (name, value) in fields.take::<BTreeMap<String, Option<String>>>(list)?.unwrap_or_default() {
            // Only an editor knows what `${localEnv:…}` and its like stand for.
            match value.filter(|value| !value.contains("${")) {
                Some(value) => _ = recipe.env.insert(name, value),
                None => ignored.push(format!("{list}.{name}")),
            }
        }
    }
    let attributes = fields.take::<Value>("portsAttributes")?.unwrap_or_default();
    for entry in fields.take::<Vec<Value>>("forwardPorts")?.unwrap_or_default() {
        let entry = entry.as_str().map_or(entry.to_string(), Into::into);
        match entry.trim_start_matches("localhost:").parse::<u16>() {
            Ok(port) if recipe.ports.iter().any(|known| known.port == port) => {}
            Ok(port) => {
                recipe.ports.push(NamedPort { port, name: attributes[port.to_string()]["label"].as_str().map(tidy) })
            }
            Err(_) => ignored.push(format!("forwardPorts.{entry}")),
        }
    }
    for (name, is_cached) in COMMANDS {
        if let Some(command) = fields.take::<Value>(name)? {
            let run = script(&command)
                .ok_or_else(|| fields.mistake(name, "expected text, a list of words, or an object of those"))?;
            let step =
                RecipeStep { name: name.into(), run, cache: (!is_cached).then_some(false), timeout_seconds: None };
            recipe.steps.extend(Some(step).filter(|step| !step.run.trim().is_empty()));
        }
    }
    let mut needs = Fields(fields.take("hostRequirements")?.unwrap_or_default(), text);
    (recipe.cpu, recipe.memory, recipe.disk) = (needs.take("cpus")?, needs.take("memory")?, needs.take("storage")?);
    ignored.extend(needs.0.keys().map(|name| format!("hostRequirements.{name}")).chain(fields.0.keys().cloned()));
    recipe::check(&recipe).map_err(|fault| {
        let field = field_of(&fault, &recipe);
        fields.mistake(&field, fault.message.trim_start_matches(&format!("`{field}`: ")).trim_end_matches('.'))
    })?;
    Ok((recipe, ignored))
}
