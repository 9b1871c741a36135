//! Which terminals an actor reaches: a member by their rights on the machine, an attendee by their share.

use berth_protocol::api::Terminal;
use berth_protocol::{Code, Fault};

use crate::Result;
use crate::access::{Allowed, Permission};
use crate::machines::MachineRecord;
use crate::store::Db;

impl Db<'_> {
    /// Like `find_machine`, and also for an attendee whose role allows it.
    async fn find_machine_for_terminals(
        &mut self,
        reference: &str,
        permission: Permission,
    ) -> Result<Allowed<MachineRecord>> {
        let actor = self.actor;
        let Some(attending) = actor.attending() else { return self.find_machine(reference, permission).await };
        let share = &attending.share.share;
        if ![share.machine_id.as_str(), &share.machine_name].contains(&reference) {
            return Err(Fault::not_found("machine"));
        }
        attending.must_be_admitted()?;
        match permission {
            Permission::MachineRead | Permission::TerminalWatch => {}
            Permission::TerminalUse => attending.standing.may_type()?,
            _ => _ = actor.member()?,
        }
        self.actor = &attending.maker;
        let found = self.find_machine(share.machine_id.as_str(), permission).await;
        self.actor = actor;
        found
    }

    /// The machine on which the actor may open a terminal.
    pub(super) async fn find_machine_to_open(&mut self, reference: &str) -> Result<Allowed<MachineRecord>> {
        let machine = self.find_machine_for_terminals(reference, Permission::TerminalUse).await?;
        if self.actor.attending().is_some_and(|attending| attending.share.share.terminal_id.is_some()) {
            return Err(Code::Forbidden.because("This share is for one terminal, and opens no others."));
        }
        Ok(machine)
    }

    /// Those of a machine that the actor can see, oldest first.
    pub(super) async fn find_terminals(&mut self, reference: &str) -> Result<Vec<Terminal>> {
        let machine = self.find_machine_for_terminals(reference, Permission::MachineRead).await?;
        let mut terminals = self.terminals_of(&machine).await?;
        terminals.retain(|terminal| self.actor.attending().is_none_or(|attending| attending.covers(terminal)));
        Ok(terminals)
    }

    /// To rename or close it. An attendee may do that only to one that they opened.
    pub(super) async fn find_own_terminal(&mut self, id: &str) -> Result<(Terminal, Allowed<MachineRecord>)> {
        let (terminal, machine) = self.find_terminal(id, Permission::TerminalUse).await?;
        if self.actor.attending().is_some_and(|attending| terminal.attendee_id.as_ref() != Some(&attending.attendee.id))
        {
            return Err(Code::Forbidden
                .because("Through a share, you can change and close only the terminals that you opened."));
        }
        Ok((terminal, machine))
    }

    /// A terminal, for those who may do this to its machine.
    pub async fn find_terminal(
        &mut self,
        id: &str,
        permission: Permission,
    ) -> Result<(Terminal, Allowed<MachineRecord>)> {
        let (missing, attending) = (|| Fault::not_found("terminal"), self.actor.attending());
        let terminal = self
            .terminal(id)
            .await?
            .filter(|terminal| attending.is_none_or(|it| it.covers(terminal)))
            .ok_or_else(missing)?;
        match self.find_machine_for_terminals(terminal.machine_id.as_str(), permission).await {
            Err(fault) if fault.code == Code::NotFound => Err(missing()),
            Ok(mut machine) if permission != Permission::MachineRead => {
                // One whose user is not known is not taken for the caller's own.
                machine.unix.check(&terminal.user.clone().unwrap_or_default())?;
                machine.work_as(terminal.user.clone()).map(|()| (terminal, machine))
            }
            machine => Ok((terminal, machine?)),
        }
    }
}
