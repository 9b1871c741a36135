//! Checks what a request wants a machine to be, and puts it into the record.

use std::collections::BTreeMap;
use std::time::Duration;

use berth_protocol::api::{Desktop, Gpus, UpdateMachine};
use berth_protocol::{Code, Fault, Time};
use berth_runtime::Offer;
use berth_runtime::network::Policy;
use serde_json::json;

use super::{MachineRecord, program};
use crate::access::Permission;
use crate::settings::{CPU_RANGE, DISK_RANGE, IDLE_RANGE, MEMORY_RANGE, PROCESS_RANGE, Rule};
use crate::store::Db;
use crate::{Control, Result};

const MAX_LABELS: usize = 64;
const MAX_LABEL_BYTES: usize = 256;
const MAX_ENV_BYTES: usize = 64 << 10;
const MAX_GPUS: usize = 64;

pub(crate) fn check_labels(labels: &BTreeMap<String, String>) -> Result<()> {
    let is_name = |name: &String| {
        name.starts_with(|c: char| c.is_ascii_alphanumeric())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_./".contains(c))
    };
    let is_line = |text: &String| text.len() <= MAX_LABEL_BYTES && !text.contains(char::is_control);
    if labels.len() > MAX_LABELS || !labels.iter().all(|(name, value)| is_name(name) && is_line(name) && is_line(value))
    {
        return Err(Fault::invalid(format!(
            "`labels` takes up to {MAX_LABELS} names of letters, digits and '-_./', each with one line of text. \
             Both have at most {MAX_LABEL_BYTES} bytes."
        )));
    }
    Ok(())
}

fn set<T>(field: &mut T, value: Option<T>, check: impl FnOnce(&T) -> Result<()>) -> Result<()> {
    value.map_or(Ok(()), |value| check(&value).map(|()| *field = value))
}

impl Control {
    /// All but the name, which needs the owner's lock.
    pub(super) async fn apply(&self, db: &mut Db<'_>, record: &mut MachineRecord, wish: UpdateMachine) -> Result<()> {
        let UpdateMachine { cpu, memory, disk, processes, gpus, network, ttl_seconds, sleep_after_seconds, .. } = &wish;
        if json!([cpu, memory, disk, processes, gpus, network, ttl_seconds, sleep_after_seconds]) != json!(vec![(); 8])
        {
            record.must_be_sandbox()?;
        }
        let runtime = self.runtime_in(db, &record.machine.node_id).await?;
        let asked =
            [("cpu", wish.cpu.is_some()), ("memory", wish.memory.is_some()), ("processes", wish.processes.is_some())];
        if let Some((name, _)) = asked
            .iter()
            .find(|(name, is_asked)| *is_asked && runtime.offer().unlimited.iter().any(|unlimited| unlimited == name))
        {
            return Err(
                Code::Unsupported.because(format!("This server cannot enforce `{name}`. `berth doctor` says why."))
            );
        }
        if wish.sleep_after_seconds.is_some_and(|seconds| seconds > 0) && !runtime.offer().can_pause {
            return Err(
                Code::Unsupported.because("This server cannot pause sandboxes, so `sleep_after_seconds` must be 0.")
            );
        }
        if let Some(names) = &wish.secrets {
            db.require_secrets(record, names).await?;
        }
        if let Some(group) = wish.group {
            db.actor.member()?.must_hold([Permission::MachineShare].into_iter().collect())?;
            record.machine.group_id = match group {
                Some(group) => Some(db.owning_group(&group).await?),
                None => None,
            };
        }
        let (machine, gpus) =
            (&mut record.machine, wish.gpus.map(|gpus| name_gpus(runtime.offer(), gpus)).transpose()?);
        set(&mut machine.cpu, wish.cpu, |cpu| CPU_RANGE.check("cpu", cpu))?;
        set(&mut machine.memory, wish.memory, |memory| MEMORY_RANGE.check("memory", memory))?;
        set(&mut machine.disk, wish.disk, |disk| DISK_RANGE.check("disk", disk))?;
        set(&mut machine.labels, wish.labels, check_labels)?;
        if let Some(seconds) = wish.ttl_seconds {
            IDLE_RANGE.check("ttl_seconds", &seconds)?;
            machine.expires_at = (seconds > 0).then(|| Time::now() + Duration::from_secs(seconds));
        }
        let options = &mut machine.options;
        set(&mut options.secrets, wish.secrets, |_| Ok(()))?;
        set(&mut options.require_second_factor, wish.require_second_factor, |_| Ok(()))?;
        set(&mut options.desktop, wish.desktop, |desktop| {
            let Some(Desktop { port, command, .. }) = desktop else { return Ok(()) };
            Fault::check_range("desktop.port", *port, 1, u16::MAX)?;
            Fault::check_range(
                "desktop.command's bytes",
                command.iter().flatten().map(String::len).sum(),
                0,
                MAX_ENV_BYTES,
            )?;
            program(command.clone(), None, None, None).map(drop)
        })?;
        set(&mut options.gpus, gpus, |gpus| Fault::check_range("gpus", gpus.len(), 0, MAX_GPUS))?;
        set(&mut options.processes, wish.processes, |count| PROCESS_RANGE.check("processes", count))?;
        set(&mut options.network, wish.network, |network| Policy::new(network, &[]).map(drop))?;
        set(&mut options.sleep_after_seconds, wish.sleep_after_seconds, |time| {
            IDLE_RANGE.check("sleep_after_seconds", time)
        })?;
        set(&mut options.env, wish.env, |env| {
            let bytes = env.iter().map(|(name, value)| name.len() + value.len()).sum();
            Fault::check_range("env's bytes", bytes, 0, MAX_ENV_BYTES)?;
            program(None, None, None, Some(env.clone())).map(drop)
        })?;
        runtime.check(&record.spec())
    }
}

fn name_gpus(offer: &Offer, gpus: Gpus) -> Result<Vec<String>> {
    let numbered = offer.numbered_gpus();
    match gpus {
        Gpus::Named(names) if names.iter().all(|name| is_gpu_name(name)) => {
            // Limits count each of those that `all` stands for.
            let spell_out = |name: String| {
                let of_vendor = |vendor| Vec::from_iter(numbered.iter().filter(|gpu| gpu.starts_with(vendor)).cloned());
                name.strip_suffix("all").map(of_vendor).filter(|each| !each.is_empty()).unwrap_or(vec![name.clone()])
            };
            Ok(names.into_iter().flat_map(spell_out).collect())
        }
        Gpus::Named(_) => Err(Fault::invalid("`gpus` takes a number, or names such as nvidia.com/gpu=0.")),
        Gpus::Count(count) => numbered.get(..count as usize).map(<[_]>::to_vec).ok_or_else(|| {
            Code::Unsupported
                .because(format!("`gpus` asks for {count}, and this server can pass on {}.", numbered.len()))
        }),
    }
}

/// An engine takes a device's path where it takes these names, so nothing else may pass.
fn is_gpu_name(name: &str) -> bool {
    let is_word = |word: &str| {
        (1..=128).contains(&word.len()) && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_.:".contains(c))
    };
    name.split_once("/gpu=")
        .is_some_and(|(vendor, device)| vendor.starts_with(char::is_alphabetic) && is_word(vendor) && is_word(device))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_gpus_are_named_one_by_one() {
        let gpus = ["a.com/gpu=0", "a.com/gpu=1", "a.com/gpu=all", "b.com/gpu=0"].map(String::from);
        let offer = Offer { gpus: gpus.to_vec(), ..Offer::default() };
        assert_eq!(name_gpus(&offer, Gpus::Named(vec!["a.com/gpu=all".into()])).unwrap(), gpus[..2]);
    }
}
