//! Commands that run detached, or whose caller has gone. The guest keeps them.

use berth_protocol::api::{Command, CommandQuery, CommandReport, Page, SignalRequest};
use berth_protocol::link::{CommandRequest, Done, Request};
use berth_protocol::{Fault, Id, IdKind};
use serde_json::json;

use super::exec::Output;
use crate::access::{Permission, Purpose};
use crate::{Actor, Control, Result};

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
        let wait_seconds = query.patience()?.unwrap_or_default().as_secs();
        let record =
            if wait_seconds > 0 { self.wake(actor, record).await? } else { self.readable(actor, record).await? };
        let asked = self.connect(&record, about(id, CommandRequest::Get { wait_seconds })?);
        let (command, link) = self.while_allowed(actor, Purpose::on(&record, Permission::TerminalUse), asked).await?;
        let [stdout, stderr] = Output::of_command(link).await?;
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
