//! What makes a recipe valid, and how it inherits. Each mistake starts with its field, so that a file's line can be found.

use std::collections::{BTreeMap, BTreeSet};

use berth_protocol::Fault;
use berth_protocol::api::{Autosize, Parameter, ParameterKind, ParameterValue, Recipe, RecipeTest, TestKind};
use berth_runtime::images::Reference;
use berth_runtime::network::Policy;
use serde_json::{Value, json};

use crate::Result;
use crate::machines::{check_path, names, program};
use crate::settings::{CPU_RANGE, DISK_RANGE, IDLE_RANGE, MEMORY_RANGE, Rule, TTL_RANGE};
use crate::snippets::words::is_parameter_name;
use crate::text::{checked_name, checked_text, is_key, line};

const MAX_RECIPE_BYTES: usize = 512 << 10;
/// In each of its lists.
const MAX_ENTRIES: usize = 200;
const MAX_TAGS: usize = 20;
/// A step is one argument of a shell, and so is a file with its quotes.
const MAX_SCRIPT_BYTES: usize = 100 << 10;
const MAX_FILE_BYTES: usize = 30 << 10;
const MAX_ICON_BYTES: usize = 44 << 10;
const MAX_VALUE_BYTES: usize = 4096;
const MAX_STEP_SECONDS: u64 = 4 * 3600;
pub(super) const MANAGERS: [&str; 4] = ["apt", "apk", "dnf", "pacman"];

/// Says in which field a fault lies.
fn at<T>(field: impl std::fmt::Display, checked: Result<T>) -> Result<()> {
    checked.map(drop).map_err(|fault| match fault.message.starts_with(&format!("`{field}`")) {
        true => Fault::invalid(fault.message),
        false => Fault::invalid(format!("`{field}`: {fault}")),
    })
}

fn must(holds: bool, field: impl std::fmt::Display, rule: &str) -> Result<()> {
    holds.then_some(()).ok_or_else(|| Fault::invalid(format!("`{field}` {rule}.")))
}

/// Checks each entry of a list, and that no two have one key.
fn each<T>(
    list: &str,
    entries: &[T],
    key: impl Fn(&T) -> String,
    check: impl Fn(&str, &T) -> Result<()>,
) -> Result<()> {
    must(entries.len() <= MAX_ENTRIES, list, &format!("has at most {MAX_ENTRIES} entries"))?;
    let mut seen = BTreeSet::new();
    entries.iter().enumerate().try_for_each(|(index, entry)| {
        let field = format!("{list}[{index}]");
        check(&field, entry).and(must(seen.insert(key(entry)), &field, &format!("repeats {:.100?}", key(entry))))
    })
}

pub(crate) fn parse_version(text: &str) -> Result<semver::Version> {
    let version =
        semver::Version::parse(text.trim()).ok().filter(|version| version.build.is_empty() && text.len() <= 64);
    version.ok_or_else(|| Fault::invalid("`version` must be a semantic version, such as 1.2.0."))
}

/// The value as text, if it is of the parameter's type. A number or a flag may come as text, as from a command line.
pub(crate) fn value_for(parameter: &Parameter, value: &ParameterValue) -> Result<String> {
    let (text, Parameter { min, max, choices, .. }) = (value.to_string(), parameter);
    let is_in_range =
        |number: f64| number.is_finite() && min.is_none_or(|min| number >= min) && max.is_none_or(|max| number <= max);
    let bound = |word: &str, bound: &Option<f64>| bound.map(|bound| format!(" {word} {bound}")).unwrap_or_default();
    let (holds, rule) = match parameter.kind {
        ParameterKind::Text => {
            (text.len() <= MAX_VALUE_BYTES && !text.contains('\0'), format!("text of up to {MAX_VALUE_BYTES} bytes"))
        }
        ParameterKind::Number => {
            (text.parse().is_ok_and(is_in_range), format!("a number{}{}", bound("from", min), bound("up to", max)))
        }
        ParameterKind::Flag => (text.parse::<bool>().is_ok(), "true or false".into()),
        ParameterKind::Choice => (choices.contains(&text), format!("one of {}", choices.join(", "))),
    };
    holds.then_some(text).ok_or_else(|| Fault::invalid(format!("The parameter {} must be {rule}.", parameter.name)))
}

pub(crate) fn check_parameters(field: &str, parameters: &[Parameter]) -> Result<()> {
    each(field, parameters, |parameter| parameter.name.clone(), check_parameter)
}

fn check_parameter(field: &str, parameter: &Parameter) -> Result<()> {
    let is_variable = is_parameter_name(&parameter.name) && !parameter.name.starts_with(|c: char| c.is_ascii_digit());
    must(is_variable, format!("{field}.name"), "must be a variable's name: letters, digits and '_'")?;
    checked_text(&format!("{field}.description"), &parameter.description, 500)?;
    let has_choices = (1..=MAX_ENTRIES).contains(&parameter.choices.len());
    must(
        has_choices == (parameter.kind == ParameterKind::Choice),
        format!("{field}.choices"),
        "go with the type `choice`, which needs them",
    )?;
    must(parameter.max.is_none() || parameter.min <= parameter.max, format!("{field}.max"), "must not be below `min`")?;
    parameter.default.iter().try_for_each(|value| at(format!("{field}.default"), value_for(parameter, value)))
}

fn check_script(field: &str, script: &str) -> Result<()> {
    let is_fit = !script.trim().is_empty() && script.len() <= MAX_SCRIPT_BYTES && !script.contains('\0');
    must(is_fit, format!("{field}.run"), "must be a script of up to 100 KiB")
}

fn check_test(field: &str, test: &RecipeTest) -> Result<()> {
    at(format!("{field}.name"), checked_name(&test.name))?;
    match test.kind {
        TestKind::Startup => must(test.run.is_none(), format!("{field}.run"), "does not go with the type `startup`")?,
        _ => check_script(field, test.run.as_deref().unwrap_or_default())?,
    }
    must(
        test.expect.is_some() == (test.kind == TestKind::Functional),
        format!("{field}.expect"),
        "goes with the type `functional`, which needs it",
    )?;
    let is_pattern = test.expect.iter().all(|pattern| pattern.len() <= 1024 && regex_lite::Regex::new(pattern).is_ok());
    must(is_pattern, format!("{field}.expect"), "must be a regular expression of up to 1,024 bytes")?;
    let is_time = test.max_seconds.map_or(test.kind != TestKind::Timing, |seconds| seconds > 0.0 && seconds <= 3600.0);
    must(is_time, format!("{field}.max_seconds"), "must be above 0 and at most 3,600; the type `timing` needs it")
}

fn check_autosize(autosize: &Autosize) -> Result<()> {
    let (Autosize { min_cpu, max_cpu, min_memory, max_memory, .. }, [grow, shrink, cool_down]) =
        (autosize, thresholds(autosize));
    [min_cpu, max_cpu].into_iter().flatten().try_for_each(|cpu| CPU_RANGE.check("autosize", cpu))?;
    [min_memory, max_memory].into_iter().flatten().try_for_each(|memory| MEMORY_RANGE.check("autosize", memory))?;
    must(max_cpu.is_some() || max_memory.is_some(), "autosize", "needs `max_cpu` or `max_memory`")?;
    let is_in_order =
        max_cpu.is_none_or(|max| *min_cpu <= Some(max)) && max_memory.is_none_or(|max| *min_memory <= Some(max));
    must(is_in_order, "autosize", "has a minimum above its maximum")?;
    Fault::check_range("autosize.grow_percent", grow, 2, 100)?;
    // Otherwise one change would call for the other.
    Fault::check_range("autosize.shrink_percent", shrink, 0, (grow - 1) / 2)?;
    Fault::check_range("autosize.cool_down_seconds", cool_down, 5, 3600)
}

/// The shares of use at which it grows and shrinks, and its cool-down.
pub(crate) fn thresholds(autosize: &Autosize) -> [u64; 3] {
    let grow = autosize.grow_percent.unwrap_or(80);
    [grow, autosize.shrink_percent.unwrap_or(25.min(grow / 3)), autosize.cool_down_seconds.unwrap_or(60)]
}

fn is_icon(icon: &str) -> bool {
    let content = ["png", "jpeg", "webp", "svg+xml"]
        .iter()
        .find_map(|kind| icon.strip_prefix(&format!("data:image/{kind};base64,")));
    match content {
        Some(content) => {
            content.len() <= MAX_ICON_BYTES
                && content.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+/=".contains(&byte))
        }
        None => icon.chars().count() <= 8 && !icon.contains(char::is_control),
    }
}

pub(crate) fn check(recipe: &Recipe) -> Result<()> {
    Fault::check_range("the recipe's bytes", json!(recipe).to_string().len(), 0, MAX_RECIPE_BYTES)?;
    names::checked(&recipe.name)?;
    recipe.version.iter().try_for_each(|version| parse_version(version).map(drop))?;
    recipe.title.iter().try_for_each(|title| line("title", title, 1, 100).map(drop))?;
    checked_text("description", &recipe.description, 4000).and(checked_text("notes", &recipe.notes, 4000))?;
    must(
        recipe.category.iter().all(|category| is_key(category, "-_ ")),
        "category",
        "must be lower-case letters, digits, spaces, '-' and '_'",
    )?;
    must(
        recipe.tags.len() <= MAX_TAGS && recipe.tags.iter().all(|tag| is_key(tag, "-_.+#")),
        "tags",
        "are up to 20 lower-case words",
    )?;
    must(
        recipe.icon.as_deref().is_none_or(is_icon),
        "icon",
        "must be an emoji, a few letters, or an image of up to 32 KiB as a base64 `data:` URL",
    )?;
    must(recipe.image.is_none() || recipe.snapshot.is_none(), "snapshot", "does not go with `image`")?;
    recipe
        .image
        .iter()
        .filter(|image| !image.contains("{{"))
        .try_for_each(|image| at("image", Reference::parse(image)))?;
    recipe.cpu.iter().try_for_each(|cpu| CPU_RANGE.check("cpu", cpu))?;
    recipe.memory.iter().try_for_each(|memory| MEMORY_RANGE.check("memory", memory))?;
    recipe.disk.iter().try_for_each(|disk| DISK_RANGE.check("disk", disk))?;
    recipe.ttl_seconds.iter().try_for_each(|seconds| TTL_RANGE.check("ttl_seconds", seconds))?;
    recipe.sleep_after_seconds.iter().try_for_each(|seconds| IDLE_RANGE.check("sleep_after_seconds", seconds))?;
    recipe.network.iter().try_for_each(|network| at("network", Policy::new(network, &[])))?;
    at("env", program(None, None, None, Some(recipe.env.clone())))?;
    if let Some(desktop) = &recipe.desktop {
        must(desktop.port > 0, "desktop.port", "must not be 0")
            .and(at("desktop.command", program(desktop.command.clone(), None, None, None)))?;
    }
    recipe.autosize.iter().try_for_each(check_autosize)?;
    each("packages", &recipe.packages, Clone::clone, |field, package| {
        let name = package
            .split_once(':')
            .filter(|(manager, _)| MANAGERS.contains(manager))
            .map_or(package.as_str(), |(_, name)| name);
        let is_name = name.starts_with(|c: char| c.is_ascii_alphanumeric()) && name.len() <= 200;
        must(
            is_name && name.chars().all(|c| c.is_ascii_alphanumeric() || "+-._=~".contains(c)),
            field,
            "must be a package's name, with or without apt:, apk:, dnf: or pacman: before it",
        )
    })?;
    check_parameters("parameters", &recipe.parameters)?;
    each("tests", &recipe.tests, |test| test.name.clone(), check_test)?;
    each(
        "ports",
        &recipe.ports,
        |port| port.port.to_string(),
        |field, port| {
            must(port.port > 0, format!("{field}.port"), "must not be 0")?;
            port.name.iter().try_for_each(|name| at(format!("{field}.name"), checked_name(name)))
        },
    )?;
    each(
        "files",
        &recipe.files,
        |file| file.path.clone(),
        |field, file| {
            check_path(&format!("{field}.path"), file.path.as_bytes())?;
            let is_anchored = (file.path.starts_with('/') || file.path.starts_with("~/")) && !file.path.ends_with('/');
            must(is_anchored, format!("{field}.path"), "must name a file, and start with / or ~/")?;
            must(
                file.content.len() <= MAX_FILE_BYTES && !file.content.contains('\0'),
                format!("{field}.content"),
                "must be text of up to 30 KiB",
            )
        },
    )?;
    each(
        "steps",
        &recipe.steps,
        |step| step.name.clone(),
        |field, step| {
            at(format!("{field}.name"), checked_name(&step.name)).and(check_script(field, &step.run))?;
            Fault::check_range(
                &format!("{field}.timeout_seconds"),
                step.timeout_seconds.unwrap_or(1),
                1,
                MAX_STEP_SECONDS,
            )
        },
    )
}

/// An entry of the child's takes the place of the parent's with the same key. The others follow.
fn merged<T, K: PartialEq>(mut parents: Vec<T>, own: Vec<T>, key: impl Fn(&T) -> &K) -> Vec<T> {
    for entry in own {
        match parents.iter().position(|known| key(known) == key(&entry)) {
            Some(index) => parents[index] = entry,
            None => parents.push(entry),
        }
    }
    parents
}

pub(super) fn inherit(parent: Recipe, child: Recipe) -> Recipe {
    let (image, snapshot) = if child.image.is_some() || child.snapshot.is_some() {
        (child.image, child.snapshot)
    } else {
        (parent.image, parent.snapshot)
    };
    Recipe {
        image,
        snapshot,
        description: child.description.or(parent.description),
        category: child.category.or(parent.category),
        icon: child.icon.or(parent.icon),
        cpu: child.cpu.or(parent.cpu),
        memory: child.memory.or(parent.memory),
        disk: child.disk.or(parent.disk),
        gpus: child.gpus.or(parent.gpus),
        network: child.network.or(parent.network),
        sleep_after_seconds: child.sleep_after_seconds.or(parent.sleep_after_seconds),
        ttl_seconds: child.ttl_seconds.or(parent.ttl_seconds),
        desktop: child.desktop.or(parent.desktop),
        autosize: child.autosize.or(parent.autosize),
        env: parent.env.into_iter().chain(child.env).collect(),
        tags: merged(parent.tags, child.tags, |tag| tag),
        packages: merged(parent.packages, child.packages, |package| package),
        parameters: merged(parent.parameters, child.parameters, |parameter| &parameter.name),
        files: merged(parent.files, child.files, |file| &file.path),
        steps: merged(parent.steps, child.steps, |step| &step.name),
        ports: merged(parent.ports, child.ports, |port| &port.port),
        tests: merged(parent.tests, child.tests, |test| &test.name),
        ..child
    }
}

/// All that it says of a sandbox or of itself, under names such as `image`, `env.PATH` and `steps.build`.
pub(super) fn fields(recipe: &Recipe) -> BTreeMap<String, Value> {
    let mut found = BTreeMap::new();
    for (name, value) in json!(recipe).as_object().into_iter().flatten() {
        let key_of = |entry: &Value| {
            let key = ["port", "path", "name"].iter().find_map(|key| entry.get(key)).unwrap_or(entry);
            key.as_str().map_or(key.to_string(), Into::into)
        };
        match value {
            _ if value.is_null() || ["name", "version", "notes"].contains(&name.as_str()) => {}
            Value::Object(entries) if name == "env" => {
                found.extend(entries.iter().map(|(key, value)| (format!("env.{key}"), value.clone())))
            }
            Value::Array(entries) if name != "network" && name != "gpus" => {
                found.extend(entries.iter().map(|entry| (format!("{name}.{}", key_of(entry)), entry.clone())))
            }
            _ => _ = found.insert(name.clone(), value.clone()),
        }
    }
    found
}
