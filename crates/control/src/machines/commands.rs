//! Commands that run detached, or whose caller has gone. The guest keeps them.

use berth_protocol::api::{Command, CommandQuery, CommandReport, Page, SignalRequest};
use berth_protocol::link::{CommandRequest, Done, Request};
use berth_protocol::{Fault, Id, IdKind};
use serde_json::json;

use super::exec::Output;
use crate::access::{Permission, Purpose};
use crate::{Actor, Control, Result};

const MAX_WAIT_SECONDS: u64 = 3600;

fn about(id: &str, request: CommandRequest) -> Result<Request> {
    Ok(Request::Command { id: Id::parse(IdKind::Command, id).ok_or_else(|| Fault::not_found("command"))?, request })
}

impl Control {
    /// Oldest first.
    pub async fn list_commands(&self, actor: &Actor, machine: &str) -> Result<Page<Command>> {
        let record = self.store.read(actor).find_machine(machine, Permission::TerminalUse).await?;
        Ok(self.connect(&self.readable(actor, record).await?, Request::Commands).await?.0)
    }

    pub async fn get_command(
        &self,
        actor: &Actor,
        machine: &str,
        id: &str,
        query: CommandQuery,
    ) -> Result<CommandReport> {
        let record = self.store.read(actor).find_machine(machine, Permission::TerminalUse).await?;
        let wait_seconds = query.wait_seconds.unwrap_or(0);
        Fault::check_range("wait_seconds", wait_seconds, 0, MAX_WAIT_SECONDS)?;
        let record =
            if wait_seconds > 0 { self.wake(actor, record).await? } else { self.readable(actor, record).await? };
        let asked = self.connect(&record, about(id, CommandRequest::Get { wait_seconds })?);
        let (command, mut link) =
            self.while_allowed(actor, Purpose::on(&record, Permission::TerminalUse), asked).await?;
        let mut output = Output::default();
        while let Some(frame) = link.reader.next_piece().await?.filter(|_| !output.is_cut) {
            output.add(&frame);
        }
        let [stdout, stderr] = output.texts();
        Ok(CommandReport { command, stdout, stderr })
    }

    pub async fn signal_command(&self, actor: &Actor, machine: &str, id: &str, signal: SignalRequest) -> Result<()> {
        let record = self.running_machine(actor, machine).await?;
        self.connect::<Done>(&record, about(id, CommandRequest::Signal { number: signal.number })?).await?;
        self.record_use(actor, "command.signalled", &record, json!({ "id": id, "number": signal.number })).await
    }

    /// Kills it with all that it started, and forgets its output.
    pub async fn delete_command(&self, actor: &Actor, machine: &str, id: &str) -> Result<()> {
        let record = self.running_machine(actor, machine).await?;
        self.connect::<Done>(&record, about(id, CommandRequest::Delete)?).await?;
        self.record_use(actor, "command.deleted", &record, json!({ "id": id })).await
    }
}
