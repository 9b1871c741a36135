//! A terminal's row, and keeping it true to what the guest reports.

use std::time::Duration;

use berth_protocol::api::{Terminal, TerminalState, UpdateTerminal};
use berth_protocol::link::{Done, Request, Status, TerminalOptions, TerminalRequest};
use berth_protocol::{Fault, Id, IdKind, Time};

use crate::access::{Allowed, Object};
use crate::machines::MachineRecord;
use crate::store::{Db, FromRow, Row, sql};
use crate::{Actor, Control, Result};

/// A row this old whose terminal the guest has never reported is from a request that died half way.
const OPENING_TIME: Duration = Duration::from_secs(60);

impl FromRow for Terminal {
    fn from_row(row: &Row) -> Result<Self> {
        let exit_code: Option<i32> = row.get("exit_code")?;
        Ok(Self {
            id: row.get("id")?,
            machine_id: row.get("machine_id")?,
            name: row.get("name")?,
            state: if exit_code.is_some() { TerminalState::Exited } else { TerminalState::Running },
            exit_code,
            size_rule: row.get("size_rule")?,
            ends_with_viewer: row.get("ends_with_viewer")?,
            user: row.get("unix_user")?,
            recording_id: row.get("recording_id")?,
            attendee_id: row.get("attendee_id")?,
            created_at: row.get("created_at")?,
        })
    }
}

pub(super) fn options(terminal: &Terminal) -> TerminalOptions {
    TerminalOptions { size_rule: terminal.size_rule, ends_with_viewer: terminal.ends_with_viewer }
}

impl Db<'_> {
    pub async fn terminal(&mut self, id: &str) -> Result<Option<Terminal>> {
        self.optional(sql!("SELECT * FROM terminals WHERE id = $1", id.to_owned())).await
    }

    pub(super) async fn terminals_of(&mut self, machine: &MachineRecord) -> Result<Vec<Terminal>> {
        self.all(sql!("SELECT * FROM terminals WHERE machine_id = $1 ORDER BY created_at, id", machine.machine.id))
            .await
    }

    pub fn emit_terminals(&mut self, kind: &'static str, machine: &MachineRecord, terminals: &[Terminal]) {
        terminals.iter().for_each(|terminal| self.emit(kind, machine.ownership(), &terminal.id, terminal));
    }

    /// For a watcher, whose record may be from before the machine changed hands.
    async fn emit_for_present_owner(
        &mut self,
        kind: &'static str,
        machine: &MachineRecord,
        terminals: &[Terminal],
    ) -> Result<()> {
        let present = self.machine(machine.id()).await?;
        self.emit_terminals(kind, present.as_ref().unwrap_or(machine), terminals);
        Ok(())
    }

    pub(super) async fn insert_terminal(&mut self, machine: &MachineRecord, terminal: &Terminal) -> Result<()> {
        let insert = sql!(
            "INSERT INTO terminals (id, organization_id, machine_id, name, size_rule, ends_with_viewer, created_at, unix_user, recording_id, attendee_id)
             SELECT $1, organization_id, id, $3, $4, $5, $6, $7, $8, $9 FROM machines WHERE id = $2 AND deleted_at IS NULL RETURNING *",
            terminal.id,
            terminal.machine_id,
            terminal.name,
            terminal.size_rule,
            terminal.ends_with_viewer,
            terminal.created_at,
            terminal.user,
 terminal.recording_id, terminal.attendee_id,
        );
        let inserted = self.optional(insert).await?.ok_or_else(|| Fault::not_found("machine"))?;
        self.emit_terminals("terminal.created", machine, &[inserted]);
        Ok(())
    }

    pub(super) async fn update_terminal(
        &mut self,
        machine: &MachineRecord,
        id: &Id,
        change: &UpdateTerminal,
    ) -> Result<Terminal> {
        let update = sql!(
            "UPDATE terminals SET name = COALESCE($2, name), size_rule = COALESCE($3, size_rule),
               ends_with_viewer = COALESCE($4, ends_with_viewer)
             WHERE id = $1 RETURNING *",
            id,
            change.name,
            change.size_rule,
            change.ends_with_viewer,
        );
        let terminal: Terminal = self.optional(update).await?.ok_or_else(|| Fault::not_found("terminal"))?;
        self.emit_terminals("terminal.updated", machine, std::slice::from_ref(&terminal));
        Ok(terminal)
    }

    /// For a machine whose guest has ended.
    pub async fn forget_terminals(&mut self, machine: &MachineRecord) -> Result<()> {
        let gone =
            self.all(sql!("DELETE FROM terminals WHERE machine_id = $1 RETURNING *", machine.machine.id)).await?;
        self.emit_terminals("terminal.deleted", machine, &gone);
        self.end_shares_of(&gone).await
    }
}

impl Control {
    pub(crate) async fn forget_terminal(&self, actor: &Actor, machine: &MachineRecord, id: &Id) -> Result<()> {
        let mut db = self.store.write(actor).await?;
        let gone = db.all(sql!("DELETE FROM terminals WHERE id = $1 RETURNING *", id)).await?;
        db.emit_for_present_owner("terminal.deleted", machine, &gone).await?;
        db.end_shares_of(&gone).await?;
        db.commit().await
    }

    /// If the guest cannot be told now, it is when it next reports the terminal.
    pub(crate) async fn close_terminal(&self, machine: &Allowed<MachineRecord>, id: &Id) {
        _ = self.connect::<Done>(machine, Request::Terminal { id: id.clone(), request: TerminalRequest::Close }).await;
    }

    /// Makes the rows of one machine agree with its guest. A guest can speak of no other machine's.
    pub(crate) async fn adopt_terminal_states(
        &self,
        machine: &Allowed<MachineRecord>,
        earlier: &Status,
        status: &Status,
    ) -> Result<()> {
        for id in status
            .recordings
            .difference(&earlier.recordings)
            .filter(|id| Id::parse(IdKind::Recording, id.as_str()).is_some())
        {
            self.collect(&machine.machine.id, id);
        }
        let rows = self.store.read(&Actor::BERTH).terminals_of(machine).await?;
        for Terminal { id, exit_code, created_at, .. } in &rows {
            match status.terminals.get(id) {
                Some(Some(code)) if exit_code.is_none() => {
                    let mut db = self.store.write(&Actor::BERTH).await?;
                    let update = sql!(
                        "UPDATE terminals SET exit_code = $2 WHERE id = $1 AND exit_code IS NULL RETURNING *",
                        id,
                        code
                    );
                    let exited = db.all(update).await?;
                    db.emit_for_present_owner("terminal.exited", machine, &exited).await?;
                    db.commit().await?;
                }
                None if earlier.terminals.contains_key(id) || Time::now().since(*created_at) > OPENING_TIME => {
                    self.forget_terminal(&Actor::BERTH, machine, id).await?;
                }
                _ => {}
            }
        }
        let has_row = |id: &Id| rows.iter().any(|row| row.id == *id);
        for id in
            status.terminals.keys().filter(|id| Id::parse(IdKind::Terminal, id.as_str()).is_some() && !has_row(id))
        {
            self.close_terminal(machine, id).await;
        }
        Ok(())
    }
}
