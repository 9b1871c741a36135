//! A template with its parameters filled in: all that a new sandbox takes from it.

use std::collections::BTreeMap;
use std::path::Path;

use berth_protocol::api::{CreateMachine, Level, MachineTemplate, Recipe, RunState};
use berth_protocol::{Code, Cpu, Fault, Memory};
use serde::{Deserialize, Serialize};
use serde_json::json;
use sha2::{Digest, Sha256};

use super::recipe::value_for;
use super::setup::Step;
use super::{TemplateRecord, packages};
use crate::Result;
use crate::access::Permission;
use crate::machines::program;
use crate::settings::{CATEGORY_SIZES, CPU_RANGE, DISK_RANGE, MEMORY_RANGE, Rule, Settings};
use crate::snippets::words::{placeholder, quoted};
use crate::store::Db;

/// CPU, memory and disk. Each may be left open.
type Size = (Option<Cpu>, Option<Memory>, Option<Memory>);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Launch {
    pub template: MachineTemplate,
    /// With the parameters in `image` and `env`, and without its lists.
    pub recipe: Recipe,
    pub(super) steps: Vec<Step>,
}

pub(super) fn digest(value: serde_json::Value) -> String {
    hex::encode(Sha256::digest(value.to_string()))
}

/// Reads a line such as `data science: 4 16Gi 100Gi`.
fn category_size(line: &str) -> Result<(&str, Size)> {
    let unreadable = || {
        Fault::invalid(format!("{line:?} is not a category with its CPU, memory and any disk, such as `ml: 4 16Gi`."))
    };
    let (category, sizes) = line.split_once(':').ok_or_else(unreadable)?;
    let (cpu, memory, disk) = match Vec::from_iter(sizes.split_whitespace())[..] {
        [cpu, memory] => (cpu, memory, None),
        [cpu, memory, disk] => (cpu, memory, Some(disk)),
        _ => return Err(unreadable()),
    };
    let (cpu, memory) = (cpu.parse().map_err(|_| unreadable())?, memory.parse().map_err(|_| unreadable())?);
    let disk = disk.map(str::parse).transpose().map_err(|_| unreadable())?;
    CPU_RANGE.check("cpu", &cpu).and(MEMORY_RANGE.check("memory", &memory))?;
    disk.iter().try_for_each(|disk| DISK_RANGE.check("disk", disk))?;
    Ok((category.trim(), (Some(cpu), Some(memory), disk)))
}

pub(crate) fn check_category_size(line: &str) -> Result<()> {
    category_size(line).map(drop)
}

/// Other text in double braces stays, and a value is never read again.
fn filled(text: &str, values: &BTreeMap<String, String>) -> String {
    let (mut done, mut rest) = (String::new(), text);
    while let Some(first) = rest.chars().next() {
        let found = placeholder(rest).and_then(|(name, after)| Some((values.get(name)?.as_str(), after)));
        let (piece, after) = found.unwrap_or(rest.split_at(first.len_utf8()));
        done.push_str(piece);
        rest = after;
    }
    done
}

impl Launch {
    pub(super) fn new(record: &TemplateRecord, mut recipe: Recipe, request: &CreateMachine) -> Result<Self> {
        let (mut given, mut values) = (request.parameters.clone().unwrap_or_default(), BTreeMap::new());
        for parameter in std::mem::take(&mut recipe.parameters) {
            let value = given.remove(&parameter.name).or(parameter.default.clone());
            let value = value.ok_or_else(|| {
                Fault::invalid(format!("The template needs a value for its parameter {}.", parameter.name))
            })?;
            values.insert(parameter.name.clone(), value_for(&parameter, &value)?);
        }
        if let Some(name) = given.keys().next() {
            return Err(Fault::invalid(format!("The template has no parameter {name:.100?}.")));
        }
        recipe.image = recipe.image.map(|image| filled(&image, &values));
        if let Some(image) = &request.image {
            (recipe.image, recipe.snapshot) = (Some(image.trim().into()), None);
        }
        recipe.env.values_mut().for_each(|value| *value = filled(value, &values));
        recipe.env.extend(values.clone());

        let packages = Some(std::mem::take(&mut recipe.packages)).filter(|packages| !packages.is_empty());
        let mut steps =
            Vec::from_iter(packages.map(|packages| Step::new("Packages".into(), packages::script(&packages))));
        // A volume hides what the cache has put in its place, and may hold its user's work.
        let mut mounts = Vec::from_iter(request.volumes.iter().flatten().map(|volume| Path::new(&volume.path)));
        mounts.extend((request.persistent_home == Some(true)).then_some(Path::new("~")));
        for file in std::mem::take(&mut recipe.files) {
            let is_in_volume = mounts.iter().any(|mount| Path::new(&file.path).starts_with(mount));
            let guard = if is_in_volume { "[ ! -e \"$path\" ] || exit 0; " } else { "" };
            let path =
                file.path.strip_prefix("~/").map_or(quoted(&file.path), |rest| format!("\"$HOME\"/{}", quoted(rest)));
            let mode = file.mode.map(|mode| format!("chmod {:o} \"$path\"", mode.0)).unwrap_or_default();
            let script = format!(
                "path={path}; {guard}mkdir -p \"${{path%/*}}/\"; printf %s {} > \"$path\"; {mode}",
                quoted(&filled(&file.content, &values))
            );
            program(Some(vec![script.clone()]), None, None, None)
                .map_err(|_| Fault::invalid(format!("With these values, the file {} is too large.", file.path)))?;
            steps.push(Step { is_cached: !is_in_volume, ..Step::new(format!("Write {}", file.path), script) });
        }
        recipe.steps.sort_by_key(|step| step.cache == Some(false));
        steps.extend(std::mem::take(&mut recipe.steps).into_iter().map(|step| {
            let usual = Step::new(step.name, step.run);
            Step {
                is_cached: step.cache != Some(false) && mounts.is_empty(),
                timeout_seconds: step.timeout_seconds.unwrap_or(usual.timeout_seconds),
                ..usual
            }
        }));
        steps.sort_by_key(|step| !step.is_cached);

        let template = MachineTemplate {
            id: record.template.id.clone(),
            name: record.template.name.clone(),
            version: recipe.version.clone().unwrap_or_default(),
            setup: RunState::Running,
            ports: std::mem::take(&mut recipe.ports),
            autosize: recipe.autosize.take(),
        };
        Ok(Self { template, recipe: Recipe { tests: Vec::new(), icon: None, ..recipe }, steps })
    }

    /// What the request leaves open comes from the template. The size and the times are defaults, and are fitted to limits later.
    pub fn fill(&self, request: CreateMachine) -> Result<CreateMachine> {
        if request.snapshot.is_some() {
            return Err(Fault::invalid("Give `template` or `snapshot`, not both."));
        }
        let Recipe { image, env, gpus, network, desktop, .. } = self.recipe.clone();
        let env = Some(env.into_iter().chain(request.env.unwrap_or_default()).collect());
        Ok(CreateMachine {
            image,
            env,
            gpus: request.gpus.or(gpus),
            network: request.network.or(network),
            desktop: request.desktop.or(desktop),
            ..request
        })
    }

    /// Its own, or else its category's.
    pub fn size(&self, settings: &Settings) -> Size {
        let lines = settings.get(&CATEGORY_SIZES);
        let of_category = lines
            .iter()
            .flat_map(|line| category_size(line))
            .find(|(name, _)| Some(*name) == self.recipe.category.as_deref());
        let (cpu, memory, disk) = of_category.map(|(_, size)| size).unwrap_or_default();
        (self.recipe.cpu.or(cpu), self.recipe.memory.or(memory), self.recipe.disk.or(disk))
    }

    /// Without what is each sandbox's own.
    pub(super) fn shared_part(&self) -> Self {
        let template = MachineTemplate { autosize: None, ..self.template.clone() };
        let recipe = Recipe { ttl_seconds: None, sleep_after_seconds: Some(0), ..self.recipe.clone() };
        Self { template, recipe, steps: self.steps.iter().filter(|step| step.is_cached).cloned().collect() }
    }

    /// A hash of all that decides what the cached steps leave behind, but for the files that they start from.
    pub(super) fn outcome(&self) -> String {
        let (scripts, recipe) =
            (Vec::from_iter(self.steps.iter().filter(|step| step.is_cached).map(|step| &step.script)), &self.recipe);
        digest(json!([self.template.id, recipe.image, recipe.snapshot, recipe.env, recipe.network, scripts]))
    }
}

impl Db<'_> {
    /// For a request that names a template, which the actor must be allowed to start.
    pub async fn launch_for(&mut self, request: &CreateMachine) -> Result<Option<Launch>> {
        let Some(wanted) = request.template.as_deref() else {
            let has_parameters = request.parameters.iter().any(|parameters| !parameters.is_empty());
            return if has_parameters { Err(Fault::invalid("`parameters` needs a `template`.")) } else { Ok(None) };
        };
        let (reference, version) = wanted.split_once('@').unwrap_or((wanted, "default"));
        let record = self.find_template(reference, Permission::MachineCreate, Level::Use).await?;
        if !record.template.is_enabled {
            return Err(Code::Forbidden.because(format!("The template {} is switched off.", record.template.name)));
        }
        let recipe = self.visible_version(&record, version).await?.recipe;
        Launch::new(&record, self.resolve(recipe).await?, request).map(Some)
    }
}
