//! Fits what a new sandbox has not asked for to its limits, so that a default is never the cause of a refusal.

use std::time::Duration;

use berth_protocol::api::{CreateMachine, Limit, Machine, UNLIMITED};
use berth_protocol::{Cpu, Memory};

use super::Rules;
use super::rules::tags;
use crate::Result;
use crate::settings::{
    CPU_RANGE, DEFAULT_CPU, DEFAULT_DISK, DEFAULT_MEMORY, DEFAULT_PROCESSES, DISK_RANGE, MEMORY_RANGE, PROCESS_RANGE,
    Settings, TTL_RANGE,
};
use crate::templates::Launch;

pub(crate) struct Size {
    pub profile: Option<String>,
    pub cpu: Cpu,
    pub memory: Memory,
    pub disk: Memory,
    pub processes: u64,
}

impl Rules {
    fn tags_of(&self, request: &CreateMachine, launch: Option<&Launch>) -> Result<Vec<String>> {
        let profile = request.profile.as_deref().map(|reference| self.profile(reference)).transpose()?;
        Ok(tags(
            request.labels.iter().flatten(),
            &profile.map(|profile| profile.name.clone()),
            launch.map(|launch| &launch.template),
        ))
    }

    /// What is asked for, or else the profile's, or the template's, or the settings'.
    pub fn size_for(&self, settings: &Settings, request: &CreateMachine, launch: Option<&Launch>) -> Result<Size> {
        let profile = request.profile.as_deref().map(|reference| self.profile(reference)).transpose()?;
        let (name, tags) = (profile.map(|profile| profile.name.clone()), self.tags_of(request, launch)?);
        let (cpu, memory, disk) = launch.map(|launch| launch.size(settings)).unwrap_or_default();
        let fit = |default: u64, limit: Limit, least: u64| default.min(self.most(limit, &tags).max(least));
        let cpu = profile.map_or(cpu.unwrap_or(settings.get(&DEFAULT_CPU)), |profile| profile.cpu);
        let memory = profile.map_or(memory.unwrap_or(settings.get(&DEFAULT_MEMORY)), |profile| profile.memory);
        let disk = profile.map_or(disk.unwrap_or(settings.get(&DEFAULT_DISK)), |profile| profile.disk);
        Ok(Size {
            profile: name,
            cpu: request.cpu.unwrap_or(Cpu { millis: fit(cpu.millis, Limit::MaxCpu, CPU_RANGE.0.millis) }),
            memory: request
                .memory
                .unwrap_or(Memory { bytes: fit(memory.bytes, Limit::MaxMemory, MEMORY_RANGE.0.bytes) }),
            disk: request.disk.unwrap_or(Memory { bytes: fit(disk.bytes, Limit::MaxDisk, DISK_RANGE.0.bytes) }),
            processes: request.processes.unwrap_or(fit(
                settings.get(&DEFAULT_PROCESSES),
                Limit::MaxProcesses,
                PROCESS_RANGE.0,
            )),
        })
    }

    /// In seconds.
    pub fn longest_life(&self, request: &CreateMachine, launch: Option<&Launch>) -> Result<u64> {
        Ok(self.most(Limit::MaxTtlSeconds, &self.tags_of(request, launch)?))
    }

    /// It counts from the sandbox's creation. A fork that asks for none keeps its original's end, if that is sooner.
    pub fn set_lifetime(&self, machine: &mut Machine, asked_seconds: Option<u64>) {
        let longest = Some(self.most(
            Limit::MaxTtlSeconds,
            &tags(&machine.labels, &machine.options.profile, machine.options.template.as_ref()),
        ))
        .filter(|most| *most != UNLIMITED);
        let end = |seconds: u64| machine.created_at + Duration::from_secs(seconds.clamp(TTL_RANGE.0, TTL_RANGE.1));
        machine.expires_at = asked_seconds.map(end).or(longest.map(end).into_iter().chain(machine.expires_at).min());
    }
}
