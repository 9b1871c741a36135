//! A sandbox's set-up. Each step is a detached command, so it runs on while the server restarts.

use std::collections::BTreeMap;

use berth_protocol::api::{Command, CommandQuery, MachineState, RunState, Setup, SetupStep};
use berth_protocol::link::{CommandRequest, Request, Tie};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Launch;
use crate::access::{Allowed, Object, Permission, Purpose, authorize};
use crate::jobs::{Kind, Subject};
use crate::machines::{MachineRecord, Output, program};
use crate::store::{Db, Json, from_row, sql};
use crate::text::tail;
use crate::{Actor, Control, Result, new_id};

const DEFAULT_STEP_SECONDS: u64 = 1800;
const KEPT_OUTPUT_BYTES: usize = 32 << 10;
/// How long one request to the guest waits for a step.
const WAIT_SECONDS: u64 = 20;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Step {
    pub name: String,
    pub script: String,
    pub timeout_seconds: u64,
    pub is_cached: bool,
    pub state: RunState,
    pub command_id: Option<Id>,
    pub fault: Option<String>,
    pub output: String,
}

impl Step {
    pub fn new(name: String, script: String) -> Self {
        let (state, timeout_seconds) = (RunState::Pending, DEFAULT_STEP_SECONDS);
        Self {
            name,
            script,
            timeout_seconds,
            is_cached: true,
            state,
            command_id: None,
            fault: None,
            output: String::new(),
        }
    }
}

#[derive(Default)]
struct Plan {
    is_from_cache: bool,
    env: BTreeMap<String, String>,
    steps: Vec<Step>,
}

from_row!(Plan: is_from_cache; json env, steps);

/// Its errors go where its output does.
pub(super) fn shell_command(script: &str) -> Vec<String> {
    vec!["sh".into(), "-ec".into(), format!("exec 2>&1 </dev/null\n{script}")]
}

pub(crate) fn failure(exit_code: i32, timed_out: bool) -> Option<String> {
    match exit_code {
        _ if timed_out => Some("It took too long.".into()),
        0 => None,
        code => Some(format!("It exited with {code}.")),
    }
}

impl Launch {
    /// Says in a new sandbox's record where it comes from. `is_prepared` if it has what the cached steps make.
    pub fn mark(&self, record: &mut MachineRecord, is_prepared: bool) {
        let (machine, mut template) = (&mut record.machine, self.template.clone());
        if self.steps.iter().all(|step| step.is_cached && is_prepared) {
            template.setup = RunState::Succeeded;
        }
        if let Some(autosize) = &mut template.autosize {
            (autosize.min_cpu, autosize.min_memory) =
                (autosize.min_cpu.or(Some(machine.cpu)), autosize.min_memory.or(Some(machine.memory)));
        }
        machine.options.template = Some(template);
    }
}

impl Db<'_> {
    pub async fn start_setup(&mut self, record: &MachineRecord, launch: &Launch, is_prepared: bool) -> Result<()> {
        let steps = Vec::from_iter(launch.steps.iter().filter(|step| !(step.is_cached && is_prepared)).cloned());
        if !steps.is_empty() {
            self.enqueue(Kind::SetUpMachine, Subject::apart(record.id(), &record.organization_id), Time::now()).await?;
        }
        self.run(sql!(
            "INSERT INTO setups VALUES ($1, $2, $3, $4) ON CONFLICT (machine_id) DO UPDATE SET is_from_cache = $2, env = $3, steps = $4",
            record.id(), is_prepared, Json(launch.recipe.env.clone()), Json(steps),
        ))
        .await
        .map(drop)
    }

    async fn setup_plan(&mut self, id: &Id) -> Result<Plan> {
        Ok(self.optional(sql!("SELECT * FROM setups WHERE machine_id = $1", id)).await?.unwrap_or_default())
    }

    /// Stores the steps, and the state that follows from them.
    async fn save_setup(&mut self, id: &Id, steps: &[Step]) -> Result<()> {
        let mut record = self.lock_machine(id).await?;
        self.run(sql!("UPDATE setups SET steps = $2 WHERE machine_id = $1", id, Json(steps.to_vec()))).await?;
        let open = steps.iter().find(|step| step.state != RunState::Succeeded);
        let (state, kind) = match open {
            None => (RunState::Succeeded, "setup.succeeded"),
            Some(step) if step.state == RunState::Failed => (RunState::Failed, "setup.failed"),
            Some(_) => (RunState::Running, "setup.retried"),
        };
        if let Some(template) = record.machine.options.template.as_mut().filter(|template| template.setup != state) {
            template.setup = state;
            self.save_machine(&record).await?;
            self.emit(
                kind,
                record.ownership(),
                id,
                &json!({ "name": record.machine.name, "step": open.map(|step| &step.name) }),
            );
            self.emit_machine("machine.updated", &record);
        }
        Ok(())
    }
}

impl Control {
    pub(crate) async fn set_up_machine(&self, id: &Id) -> Result<()> {
        match self.run_setup_steps(id).await {
            Err(fault) if fault.code == Code::NotFound => Ok(()),
            outcome => outcome,
        }
    }

    async fn run_setup_steps(&self, id: &Id) -> Result<()> {
        let Plan { env, mut steps, .. } = self.store.read(&Actor::BERTH).setup_plan(id).await?;
        loop {
            let next = steps
                .iter()
                .position(|step| step.state != RunState::Succeeded)
                .filter(|index| steps[*index].state != RunState::Failed);
            if let Some(step) = next.map(|index| &mut steps[index]) {
                step.state = RunState::Running;
                step.command_id.get_or_insert_with(|| new_id(IdKind::Command));
            }
            let mut db = self.store.write(&Actor::BERTH).await?;
            db.save_setup(id, &steps).await?;
            db.commit().await?;
            let Some(step) = next.map(|index| &mut steps[index]) else { return Ok(()) };
            (step.fault, step.output) = match self.run_setup_step(id, step, &env).await {
                Err(fault) if fault.code.is_transient() => return Err(fault),
                outcome => outcome.unwrap_or_else(|fault| (Some(fault.message), String::new())),
            };
            step.state = if step.fault.is_some() { RunState::Failed } else { RunState::Succeeded };
        }
    }

    /// Gives why it has failed, if it has, and its output.
    async fn run_setup_step(
        &self,
        id: &Id,
        step: &Step,
        env: &BTreeMap<String, String>,
    ) -> Result<(Option<String>, String)> {
        let command_id =
            step.command_id.as_ref().ok_or_else(|| Fault::internal("a step that runs without a command"))?;
        loop {
            let record = self.once_running(id).await?;
            match self.step_output(&record, command_id, WAIT_SECONDS).await {
                Ok((Command { exit_code: Some(code), timed_out, .. }, output)) => {
                    return Ok((failure(code, timed_out), output));
                }
                Ok(_) => {}
                // It has not begun, or the sandbox has been restarted since.
                Err(fault) if fault.code == Code::NotFound => {
                    let program =
                        program(Some(shell_command(&step.script)), None, None, step.is_cached.then(|| env.clone()))?;
                    let program =
                        if step.is_cached { program } else { self.with_environment(&record, program).await? };
                    let timeout_seconds = Some(step.timeout_seconds);
                    self.connect::<Command>(
                        &record,
                        Request::Exec { id: command_id.clone(), program, timeout_seconds, tie: Tie::Detached },
                    )
                    .await?;
                }
                Err(fault) => return Err(fault),
            }
        }
    }

    async fn step_output(
        &self,
        record: &Allowed<MachineRecord>,
        command_id: &Id,
        wait_seconds: u64,
    ) -> Result<(Command, String)> {
        let request = Request::Command { id: command_id.clone(), request: CommandRequest::Get { wait_seconds } };
        let (command, link) = self.connect(record, request).await?;
        let [output, errors] = Output::of_command(link).await?;
        Ok((command, tail(&(output + &errors), KEPT_OUTPUT_BYTES)))
    }

    /// Waits while it starts or is paused, and wakes nothing.
    async fn once_running(&self, id: &Id) -> Result<Allowed<MachineRecord>> {
        let mut changes = self.changes_of(id);
        loop {
            let record = self.store.read(&Actor::BERTH).machine(id).await?.filter(|record| !record.is_deleted);
            let record = authorize(&Actor::BERTH, Permission::TerminalUse, record)?;
            match record.machine.state {
                MachineState::Running if record.is_settled() => return Ok(record),
                MachineState::Stopped | MachineState::Failed if record.is_settled() => {
                    let reason = record.machine.reason.as_deref().unwrap_or_default();
                    return Err(Code::MachineNotRunning
                        .because(format!("The sandbox is {}. {reason}", record.machine.state).trim()));
                }
                _ => changes.next().await,
            }
        }
    }

    /// Returns once no set-up is under way, with how it went.
    pub(crate) async fn until_set_up(&self, id: &Id) -> Result<RunState> {
        let mut changes = self.changes_of(id);
        loop {
            let record = self.store.read(&Actor::BERTH).machine(id).await?.filter(|record| !record.is_deleted);
            match record
                .ok_or_else(|| Fault::not_found("machine"))?
                .machine
                .options
                .template
                .map(|template| template.setup)
            {
                Some(RunState::Running) => changes.next().await,
                state => return Ok(state.unwrap_or(RunState::Succeeded)),
            }
        }
    }

    /// Its log may hold whatever a command inside could print.
    pub async fn get_machine_setup(&self, actor: &Actor, reference: &str, query: CommandQuery) -> Result<Setup> {
        let mut db = self.store.read(actor);
        let mut record = db.find_machine(reference, Permission::TerminalUse).await?;
        if let Some(patience) = query.patience()? {
            let waited = async { Ok(tokio::time::timeout(patience, self.until_set_up(record.id())).await) };
            _ = self.while_allowed(actor, Purpose::on(&record, Permission::TerminalUse), waited).await?;
            record = db.find_machine(record.id().as_str(), Permission::TerminalUse).await?;
        }
        let (Plan { is_from_cache, steps: planned, .. }, mut steps) = (db.setup_plan(record.id()).await?, Vec::new());
        for Step { name, state, command_id, fault, mut output, .. } in planned {
            if let Some(command_id) =
                command_id.filter(|_| state == RunState::Running && record.machine.state == MachineState::Running)
            {
                output = self.step_output(&record, &command_id, 0).await.map(|(_, output)| output).unwrap_or_default();
            }
            steps.push(SetupStep { name, state, fault, output });
        }
        let state = record.machine.options.template.as_ref().map_or(RunState::Succeeded, |template| template.setup);
        Ok(Setup { state, is_from_cache, steps })
    }

    pub async fn retry_setup(&self, actor: &Actor, reference: &str) -> Result<Setup> {
        let record = self.running_machine(actor, reference).await?;
        let mut db = self.store.write(actor).await?;
        db.lock_machine(record.id()).await?;
        let mut steps = db.setup_plan(record.id()).await?.steps;
        let failed = steps.iter_mut().find(|step| step.state == RunState::Failed);
        let step = failed.ok_or_else(|| Fault::invalid("No step of this machine's set-up has failed."))?;
        (step.state, step.command_id, step.fault, step.output) = (RunState::Pending, None, None, String::new());
        db.save_setup(record.id(), &steps).await?;
        db.enqueue(Kind::SetUpMachine, Subject::apart(record.id(), &record.organization_id), Time::now()).await?;
        db.commit().await?;
        self.get_machine_setup(actor, record.id().as_str(), <_>::default()).await
    }
}
