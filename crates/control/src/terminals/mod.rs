//! Terminals. The guest holds the real thing; a row says which machine has it and what it is called.

mod record;
mod requests;

use berth_protocol::api::{CreateTerminal, Page, Size, Terminal, TerminalState, UpdateTerminal};
use berth_protocol::link::{Done, Request, TerminalRequest};
use berth_protocol::{Code, Fault, IdKind, Time};

use self::record::options;
use crate::access::Action;
use crate::machines::program;
use crate::{Actor, Control, Result, new_id, to_the_end};

const DEFAULT_SIZE: Size = Size { cols: 80, rows: 24 };
const MAX_NAME_CHARACTERS: usize = 100;

fn checked_name(name: &str) -> Result<String> {
    let name = name.trim();
    if name.is_empty() || name.chars().count() > MAX_NAME_CHARACTERS || name.contains(char::is_control) {
        return Err(Fault::invalid(format!("`name` must be one line of 1 to {MAX_NAME_CHARACTERS} characters.")));
    }
    Ok(name.into())
}

impl Control {
    pub async fn create_terminal(&self, actor: &Actor, machine: &str, request: CreateTerminal) -> Result<Terminal> {
        if request.record == Some(true) {
            return Err(Code::Unsupported.because("This server cannot record terminals."));
        }
        let size =
            Size { cols: request.cols.unwrap_or(DEFAULT_SIZE.cols), rows: request.rows.unwrap_or(DEFAULT_SIZE.rows) };
        let (size, program) = (size.checked()?, program(request.command, request.cwd, request.env)?);
        let program_name = program.command.first().and_then(|path| checked_name(path.rsplit('/').next()?).ok());
        let name = request.name.as_deref().map(checked_name).transpose()?.or(program_name);
        let machine = self.running_machine(actor, machine).await?;
        let program = self.with_environment(&machine, program).await?;
        let terminal = Terminal {
            id: new_id(IdKind::Terminal),
            machine_id: machine.machine.id.clone(),
            name: name.unwrap_or_else(|| "shell".into()),
            state: TerminalState::Running,
            exit_code: None,
            size_rule: request.size_rule.unwrap_or_default(),
            ends_with_viewer: request.ends_with_viewer.unwrap_or(false),
            created_at: Time::now(),
        };
        let (control, actor) = (self.clone(), actor.clone());
        to_the_end(async move {
            // The row comes first, so a terminal that the guest has and the database lacks is always one to close.
            let mut db = control.store.write(&actor).await?;
            db.insert_terminal(&machine, &terminal).await?;
            db.commit().await?;
            let open = Request::OpenTerminal { id: terminal.id.clone(), program, size, options: options(&terminal) };
            if let Err(fault) = control.connect::<Done>(&machine, open).await {
                return control.forget_terminal(&actor, &machine, &terminal.id).await.and(Err(fault));
            }
            Ok(terminal)
        })
        .await
    }

    /// Oldest first.
    pub async fn list_terminals(&self, actor: &Actor, machine: &str) -> Result<Page<Terminal>> {
        let mut db = self.store.read(actor);
        let machine = db.find_machine(machine, Action::MachineRead).await?;
        Ok(Page::whole(db.terminals_of(&machine).await?))
    }

    pub async fn get_terminal(&self, actor: &Actor, id: &str) -> Result<Terminal> {
        Ok(self.store.read(actor).find_terminal(id, Action::MachineRead).await?.0)
    }

    pub async fn update_terminal(&self, actor: &Actor, id: &str, request: UpdateTerminal) -> Result<Terminal> {
        let change = UpdateTerminal { name: request.name.as_deref().map(checked_name).transpose()?, ..request };
        let (control, actor, id) = (self.clone(), actor.clone(), id.to_owned());
        to_the_end(async move {
            let mut db = control.store.write(&actor).await?;
            let (terminal, machine) = db.find_terminal(&id, Action::MachineUse).await?;
            let terminal = db.update_terminal(&machine, &terminal.id, &change).await?;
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
        let (terminal, machine) = self.store.read(actor).find_terminal(id, Action::MachineUse).await?;
        let (machine, control, actor) = (self.wake(actor, machine).await?, self.clone(), actor.clone());
        to_the_end(async move {
            control.forget_terminal(&actor, &machine, &terminal.id).await?;
            control.close_terminal(&machine, &terminal.id).await;
            Ok(())
        })
        .await
    }
}
