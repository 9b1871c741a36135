//! Terminals. The guest holds the real thing; a row says which machine has it and what it is called.

mod find;
mod panes;
mod record;
mod requests;

use berth_protocol::api::{
    CreateTerminal, OpenTerminal, Page, PageQuery, Size, Terminal, TerminalState, UpdateTerminal,
};
use berth_protocol::link::{Done, Request, TerminalRequest};
use berth_protocol::{Code, IdKind, RawText, Time};

use self::record::options;
use crate::access::{Ownership, Permission, authorize_here};
use crate::machines::{program, seen_by};
use crate::recordings::Plan;
use crate::store::{FromRow, Row, sql};
use crate::text::checked_name;
use crate::{Actor, Control, Result, new_id, to_the_end};

const DEFAULT_SIZE: Size = Size { cols: 80, rows: 24 };

impl FromRow for OpenTerminal {
    fn from_row(row: &Row) -> Result<Self> {
        let (machine_name, owner_id, owner_name) =
            (row.get("machine_name")?, row.get("owner_id")?, row.get("owner_name")?);
        Ok(Self { terminal: Terminal::from_row(row)?, machine_name, owner_id, owner_name, viewers: Vec::new() })
    }
}

impl Control {
    /// Of all machines that the actor can see, newest first.
    pub async fn list_open_terminals(&self, actor: &Actor, page: &PageQuery) -> Result<Page<OpenTerminal>> {
        let member = authorize_here(actor, Permission::MachineRead)?;
        let select = sql!(
            "SELECT * FROM (SELECT terminals.*, machines.name AS machine_name, owner_id, group_id, COALESCE(email, users.name) AS owner_name
               FROM terminals JOIN machines ON machines.id = machine_id JOIN users ON users.id = owner_id WHERE deleted_at IS NULL) AS described
             WHERE exit_code IS NULL"
        );
        let page = self.store.read(actor).page(seen_by(select, member, "machine_id"), page).await?;
        Ok(page.map(|(mut open, machine): (OpenTerminal, Ownership)| {
            open.viewers = self.viewers_shown_to(member, &machine);
            open.viewers.retain(|viewer| viewer.terminal_id == open.terminal.id);
            open
        }))
    }

    /// The same, for those alone who see all machines.
    pub async fn list_everyones_terminals(&self, actor: &Actor, page: &PageQuery) -> Result<Page<OpenTerminal>> {
        authorize_here(actor, Permission::MachineReadAny)?;
        self.list_open_terminals(actor, page).await
    }

    pub async fn create_terminal(&self, actor: &Actor, machine: &str, request: CreateTerminal) -> Result<Terminal> {
        self.open_terminal(actor, machine, request, None, None).await
    }

    /// `script` is for the user's shell. The viewer whose `client` is `paced_by` gets every byte, however slow it is.
    pub async fn open_terminal(
        &self,
        actor: &Actor,
        machine: &str,
        request: CreateTerminal,
        script: Option<RawText>,
        paced_by: Option<String>,
    ) -> Result<Terminal> {
        let size =
            Size { cols: request.cols.unwrap_or(DEFAULT_SIZE.cols), rows: request.rows.unwrap_or(DEFAULT_SIZE.rows) };
        let (size, program) = (size.checked()?, program(request.command, script, request.cwd, request.env)?);
        let program_name = program.command.first().and_then(|path| checked_name(path.rsplit('/').next()?).ok());
        let name = request.name.as_deref().map(checked_name).transpose()?.or(program_name);
        let found = self.store.read(actor).find_machine_to_open(machine).await?;
        if actor.attending().is_some() && request.user.is_some() {
            return Err(Code::Forbidden.because("A share opens terminals only as the host's default user."));
        }
        let mut machine = self.wake(actor, found).await?;
        machine.work_as(request.user)?;
        let mut program = self.with_environment(&machine, program).await?;
        let mut terminal = Terminal {
            id: new_id(IdKind::Terminal),
            machine_id: machine.machine.id.clone(),
            name: name.unwrap_or_else(|| "shell".into()),
            state: TerminalState::Running,
            exit_code: None,
            size_rule: request.size_rule.unwrap_or_default(),
            ends_with_viewer: request.ends_with_viewer.unwrap_or(false),
            user: machine.unix.chosen.clone(),
            recording_id: None,
            attendee_id: actor.attending().map(|attending| attending.attendee.id.clone()),
            created_at: Time::now(),
        };
        let plan = Plan::for_new_terminal(actor, &machine, request.record == Some(true), request.reason)?;
        program.record = plan.as_ref().map(|plan| plan.record.clone());
        terminal.recording_id = program.record.as_ref().map(|record| record.id.clone());
        let (control, actor) = (self.clone(), actor.clone());
        to_the_end(async move {
            // The row comes first, so a terminal that the guest has and the database lacks is always one to close.
            let mut db = control.store.write(&actor).await?;
            db.insert_terminal(&machine, &terminal).await?;
            if let Some(plan) = &plan {
                control.insert_recording(&mut db, plan, Some(&machine), Some(&terminal.id), &terminal.name).await?;
            }
            db.commit().await?;
            let open =
                Request::OpenTerminal { id: terminal.id.clone(), program, size, options: options(&terminal), paced_by };
            let opened = control.connect::<Done>(&machine, open).await;
            if let Err(fault) = control.follow_start(&machine, plan.as_ref(), opened).await {
                return control.forget_terminal(&actor, &machine, &terminal.id).await.and(Err(fault));
            }
            Ok(terminal)
        })
        .await
    }

    /// Oldest first.
    pub async fn list_terminals(&self, actor: &Actor, machine: &str) -> Result<Page<Terminal>> {
        self.store.read(actor).find_terminals(machine).await.map(Page::whole)
    }

    pub async fn get_terminal(&self, actor: &Actor, id: &str) -> Result<Terminal> {
        Ok(self.store.read(actor).find_terminal(id, Permission::MachineRead).await?.0)
    }

    pub async fn update_terminal(&self, actor: &Actor, id: &str, request: UpdateTerminal) -> Result<Terminal> {
        let change = UpdateTerminal { name: request.name.as_deref().map(checked_name).transpose()?, ..request };
        let (control, actor, id) = (self.clone(), actor.clone(), id.to_owned());
        to_the_end(async move {
            let mut db = control.store.write(&actor).await?;
            let (before, machine) = db.find_own_terminal(&id).await?;
            let terminal = db.update_terminal(&machine, &before.id, &change).await?;
            db.was(&before);
            db.commit().await?;
            let (machine, request) =
                (control.readable(&actor, machine).await?, TerminalRequest::Configure(options(&terminal)));
            control.connect::<Done>(&machine, Request::Terminal { id: terminal.id.clone(), request }).await?;
            Ok(terminal)
        })
        .await
    }

    /// Hangs up on the terminal's program, and forgets its screen.
    pub async fn delete_terminal(&self, actor: &Actor, id: &str) -> Result<()> {
        let (terminal, machine) = self.store.read(actor).find_own_terminal(id).await?;
        let (machine, control, actor) = (self.wake(actor, machine).await?, self.clone(), actor.clone());
        to_the_end(async move {
            control.forget_terminal(&actor, &machine, &terminal.id).await?;
            control.close_terminal(&machine, &terminal.id).await;
            Ok(())
        })
        .await
    }
}
