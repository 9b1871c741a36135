//! For clients that name a machine and no terminal: the same name leads to the same shell.

use std::time::Duration;

use berth_protocol::api::{CreateTerminal, Secret, Terminal, TerminalState};
use berth_protocol::{Code, Id, Time};
use serde::{Deserialize, Serialize};

use crate::access::{Object, Permission, signed_out};
use crate::credentials::{Credential, Kind};
use crate::throttle::MINUTE;
use crate::{Actor, Control, Result, Visit};

/// A connection that a ticket has opened outlasts this.
const TICKET_TIME: Duration = MINUTE.saturating_mul(15);

#[derive(Serialize, Deserialize)]
struct Ticket {
    scopes: [String; 1],
    machine_id: Id,
}

impl Control {
    /// The running terminal of this name, or else a new one. Whoever may open none gets the newest.
    pub async fn terminal_named(&self, actor: &Actor, machine: &str, name: &str) -> Result<Terminal> {
        let mut running = self.list_terminals(actor, machine).await?.items;
        running.retain(|terminal| terminal.state == TerminalState::Running);
        if let Some(terminal) = running.iter().find(|terminal| terminal.name == name.trim()) {
            return Ok(terminal.clone());
        }
        match self.create_terminal(actor, machine, CreateTerminal { name: Some(name.into()), ..<_>::default() }).await {
            Err(fault) if fault.code == Code::Forbidden => running.pop().ok_or(fault),
            opened => opened,
        }
    }

    /// A secret for a URL, which opens this machine's terminals for a short while. Also gives the end of that.
    pub async fn issue_attach_ticket(&self, actor: &Actor, machine: &str) -> Result<(Secret, Time)> {
        let (member, mut db) = (actor.member()?, self.store.write_access(actor).await?);
        let record = db.find_machine(machine, Permission::TerminalUse).await?;
        let lifetime = record.machine.expires_at.map_or(Duration::MAX, |end| end.since(Time::now()) + MINUTE);
        let ticket = match member.credential.kind {
            // A provider's token is often over within minutes, and must not take the shell along.
            Kind::Provider => Credential::new(Kind::Attach, &member.organization_id, Some(&member.user_id), lifetime),
            Kind::Login => member.credential.child(Kind::Attach, lifetime),
            _ => db.delegate(member, Kind::Attach, Some(lifetime)).await?,
        };
        let ticket =
            ticket.with(&Ticket { scopes: [Permission::TerminalUse.name().into()], machine_id: record.id().clone() });
        let secret = db.issue(&ticket).await?;
        db.commit().await.map(|()| (secret, ticket.expires_at.min(ticket.created_at + TICKET_TIME)))
    }

    pub async fn redeem_attach_ticket(&self, visit: &Visit, secret: &Secret, machine_id: &str) -> Result<Actor> {
        let is_good = |ticket: &Credential| {
            ticket.created_at + TICKET_TIME > Time::now()
                && ticket.details().is_ok_and(|details: Ticket| details.machine_id.as_str() == machine_id)
        };
        match self.store.read(&Actor::BERTH).live_credential_of(Kind::Attach, secret).await?.filter(is_good) {
            Some(ticket) => self.act_as(&ticket.id, visit).await,
            None => Err(self.refuse_visitor(visit, "credential.use", None, signed_out()).await),
        }
    }
}
