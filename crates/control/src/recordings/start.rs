//! Starting and stopping, by hand and by policy.

use berth_protocol::api::{Level, Reason, Recording, RecordingMode, RecordingPolicy, RecordingSource, Terminal};
use berth_protocol::link::{Done, Record, Request, TerminalRequest};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
use berth_recording::Position;
use serde_json::json;

use super::policies::{is_mandatory, policy_of};
use super::record::{RecordingRecord, require};
use crate::access::{Allowed, Object, Ownership, Permission, authorize, authorize_here};
use crate::machines::MachineRecord;
use crate::settings::ENCRYPT_RECORDINGS;
use crate::store::{Db, Json, sql};
use crate::text::{checked_note, tidy};
use crate::{Actor, Control, Result, new_id, random_bytes, to_the_end};

/// A recording that is about to start.
pub(crate) struct Plan {
    pub record: Record,
    ownership: Ownership,
    policy_id: Option<Id>,
    reason: String,
}

pub(super) fn checked_reason(is_needed: bool, reason: &Option<String>) -> Result<String> {
    let reason = checked_note("reason", reason)?;
    if is_needed && reason.is_empty() {
        Err(Code::ReasonRequired.because("A policy asks for a `reason`."))
    } else {
        Ok(reason)
    }
}

impl Plan {
    pub(super) fn new(actor: &Actor, policy: Option<&RecordingPolicy>, reason: String) -> Result<Self> {
        let keeps_keys = policy.is_some_and(|policy| policy.rules.keeps_keys);
        let record = Record {
            id: new_id(IdKind::Recording),
            is_mandatory: policy.as_ref().is_some_and(is_mandatory),
            keeps_keys,
        };
        Ok(Self {
            record,
            ownership: actor.sponsor().member()?.ownership(),
            policy_id: policy.map(|policy| policy.id.clone()),
            reason,
        })
    }

    fn by_hand(actor: &Actor, machine: &MachineRecord, reason: &Option<String>) -> Result<Self> {
        let policy = authorize_here(actor, Permission::RecordingCreate).map(|_| policy_of(actor, machine))?;
        require(
            policy.is_none_or(|policy| policy.rules.mode != RecordingMode::Forbidden),
            "A policy forbids recording here.",
        )?;
        Self::new(actor, policy, checked_reason(policy.is_some_and(|policy| policy.rules.needs_reason), reason)?)
    }

    pub fn for_new_terminal(
        actor: &Actor,
        machine: &MachineRecord,
        is_asked_for: bool,
        reason: Option<String>,
    ) -> Result<Option<Self>> {
        let starts_itself = |policy: &&RecordingPolicy| {
            matches!(policy.rules.mode, RecordingMode::Mandatory | RecordingMode::Automatic)
        };
        match policy_of(actor, machine).filter(starts_itself) {
            Some(policy) => Self::new(actor, Some(policy), checked_reason(false, &reason)?).map(Some),
            None => is_asked_for.then(|| Self::by_hand(actor, machine, &reason)).transpose(),
        }
    }

    pub fn for_command(actor: &Actor, machine: &MachineRecord) -> Result<Option<Self>> {
        policy_of(actor, machine)
            .filter(is_mandatory)
            .map(|policy| Self::new(actor, Some(policy), String::new()))
            .transpose()
    }
}

impl Db<'_> {
    /// Says whether the terminal still had the recording `before`.
    pub(super) async fn swap_recording(
        &mut self,
        terminal_id: &Id,
        before: Option<&Id>,
        after: Option<&Id>,
    ) -> Result<bool> {
        let update = sql!(
            "UPDATE terminals SET recording_id = $3 WHERE id = $1 AND COALESCE(recording_id, '') = COALESCE($2, '') RETURNING *",
            terminal_id,
            before,
            after
        );
        let Some(terminal) = self.optional::<Terminal>(update).await? else { return Ok(false) };
        self.machine(&terminal.machine_id)
            .await?
            .inspect(|machine| self.emit_terminals("terminal.updated", machine, &[terminal]));
        Ok(true)
    }
}

impl Control {
    /// The row comes before the guest is told. One without a machine is an import, and stays hidden until it is whole.
    pub(crate) async fn insert_recording(
        &self,
        db: &mut Db<'_>,
        plan: &Plan,
        on: Option<&MachineRecord>,
        terminal_id: Option<&Id>,
        name: &str,
    ) -> Result<()> {
        let (Plan { record, ownership, policy_id, reason }, machine) = (plan, on.map(|record| &record.machine));
        let key = db.settings().await?.get(&ENCRYPT_RECORDINGS).then(|| hex::encode(random_bytes::<32>()));
        let source = match (machine, terminal_id) {
            (None, _) => RecordingSource::Import,
            (_, None) => RecordingSource::Command,
            _ => RecordingSource::Terminal,
        };
        db.run(sql!(
            "INSERT INTO recordings (id, organization_id, owner_id, name, source, machine_id, machine_name, terminal_id, policy_id,
               is_mandatory, is_guarded, reason, sealed, is_hidden, spool_position, created_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16)",
            record.id, ownership.organization_id, ownership.owner_id, tidy(name), source, machine.map(|it| &it.id), machine.map(|it| &it.name),
            terminal_id, policy_id, record.is_mandatory, on.is_some_and(Object::wants_second_factor), reason,
            key.map(|key| self.vault.seal(&record.id, &key)).transpose()?, on.is_none(), Json(Position::default()), Time::now(),
        ))
        .await?;
        if on.is_some() {
            db.emit_recording("recording.started", &record.id).await?;
        }
        Ok(())
    }

    /// Takes the guest's answer to a request that had the plan in it.
    pub(crate) async fn follow_start<T>(
        &self,
        machine: &MachineRecord,
        plan: Option<&Plan>,
        answer: Result<T>,
    ) -> Result<T> {
        let Some(Plan { record: Record { id, .. }, .. }) = plan else { return answer };
        // Without an answer the program may have started all the same. The collector finds out.
        if answer.as_ref().is_err_and(|fault| !fault.code.is_transient()) {
            let mut db = self.store.write(&Actor::BERTH).await?;
            if let Some(record) = db.recording(id.as_str()).await? {
                db.discard_recording(&record, self.own_id()).await?;
                if let Some(terminal_id) = &record.recording.terminal_id {
                    db.swap_recording(terminal_id, Some(id), None).await?;
                }
            }
            db.commit().await?;
        } else {
            self.collect(machine.id(), id);
        }
        answer
    }

    /// Says whether it was this call that started one.
    async fn record_terminal(
        &self,
        actor: &Actor,
        machine: Allowed<MachineRecord>,
        terminal: Terminal,
        plan: Plan,
    ) -> Result<bool> {
        let (control, actor) = (self.clone(), actor.clone());
        to_the_end(async move {
            let mut db = control.store.write(&actor).await?;
            if !db.swap_recording(&terminal.id, terminal.recording_id.as_ref(), Some(&plan.record.id)).await? {
                return Ok(false);
            }
            control.insert_recording(&mut db, &plan, Some(&machine), Some(&terminal.id), &terminal.name).await?;
            db.commit().await?;
            let request = Request::Terminal { id: terminal.id, request: TerminalRequest::Record(plan.record.clone()) };
            let answer = control.connect::<Done>(&machine, request).await;
            control.follow_start(&machine, Some(&plan), answer).await.map(|_| true)
        })
        .await
    }

    /// For someone who is about to type, or goes on typing, into a terminal that is already open.
    pub(crate) async fn enforce_recording(
        &self,
        actor: &Actor,
        machine: &MachineRecord,
        terminal_id: &Id,
    ) -> Result<()> {
        let Some(policy) = policy_of(actor, machine).filter(is_mandatory) else { return Ok(()) };
        let mut db = self.store.read(actor);
        while let Some(terminal) =
            db.terminal(terminal_id.as_str()).await?.filter(|terminal| terminal.exit_code.is_none())
        {
            if db
                .exists(sql!("SELECT 1 FROM recordings WHERE id = $1 AND is_mandatory = 1", terminal.recording_id))
                .await?
            {
                break;
            }
            let machine = authorize(&Actor::BERTH, Permission::TerminalUse, Some(machine.clone()))?;
            match self.record_terminal(actor, machine, terminal, Plan::new(actor, Some(policy), String::new())?).await {
                Ok(false) => {}
                Err(fault) if fault.code != Code::TerminalEnded => return Err(fault),
                _ => break,
            }
        }
        Ok(())
    }

    /// It starts with the screen as it is, without the history.
    pub async fn start_recording(&self, actor: &Actor, terminal_id: &str, request: Reason) -> Result<Recording> {
        let (terminal, machine) = self.store.read(actor).find_terminal(terminal_id, Permission::TerminalUse).await?;
        let plan = Plan::by_hand(actor, &machine, &request.reason)?;
        let (id, machine) = (plan.record.id.clone(), self.wake(actor, machine).await?);
        if terminal.recording_id.is_some() || !self.record_terminal(actor, machine, terminal, plan).await? {
            return Err(Code::InUse.because("This terminal is already being recorded."));
        }
        Ok(self.store.read(actor).find_recording(id.as_str(), Permission::RecordingRead).await?.recording)
    }

    /// Returns once all of it is stored.
    pub async fn stop_recording(&self, actor: &Actor, terminal_id: &str, request: Reason) -> Result<()> {
        let mut db = self.store.read(actor);
        let (terminal, machine) = db.find_terminal(terminal_id, Permission::TerminalUse).await?;
        let member = authorize_here(actor, Permission::RecordingCreate)?;
        let running: Option<RecordingRecord> =
            db.optional(sql!("SELECT * FROM described_recordings WHERE id = $1", terminal.recording_id)).await?;
        let record = running.ok_or_else(|| Fault::not_found("running recording"))?;
        let policies = member.rights.recording_policies.iter().filter(|it| !it.is_deleted).map(|it| &it.policy);
        let is_bound =
            policies.filter(is_mandatory).any(|policy| Some(&policy.id) == record.recording.policy_id.as_ref());
        require(
            !is_bound && policy_of(actor, &machine).filter(is_mandatory).is_none(),
            "A policy makes this recording mandatory.",
        )?;
        let may_stop =
            record.recording.owner_id == member.user_id || member.level_on(&machine.ownership()) == Some(Level::Manage);
        require(may_stop, "Only whoever started it, or manages the machine, can stop this recording.")?;
        let reason = checked_reason(record.rules(member).is_some_and(|rules| rules.needs_reason), &request.reason)?;
        let machine = self.readable(actor, machine).await?;
        let mut db = self.store.write(actor).await?;
        db.emit(
            "recording.stopped",
            record.ownership(),
            record.id(),
            &json!({ "name": record.recording.name, "reason": reason }),
        );
        db.commit().await?;
        self.stop_collecting(machine.id(), record.id()).await
    }
}
