//! The client's calls, bound to one machine or terminal.

use std::time::Duration;

use berth_protocol::api::*;
use berth_protocol::{Code, Id};

use crate::{Client, CommandInput, CommandOutputs, Error, Files, Result, Viewer, ViewerInput, ViewerOptions};

const FIRST_POLL: Duration = Duration::from_millis(10);
const LONGEST_POLL: Duration = Duration::from_millis(500);

/// A machine, which lives on when this is dropped.
#[derive(Clone)]
pub struct MachineHandle {
    pub(crate) client: Client,
    /// As it was when the handle was made. `get` says how it is now.
    pub info: Machine,
}

/// A terminal, which lives on when this is dropped.
#[derive(Clone)]
pub struct TerminalHandle {
    client: Client,
    /// As it was when the handle was made.
    pub info: Terminal,
}

impl Client {
    /// For what `create_machine`, `machine` or `list_machines` gave.
    pub fn machine_handle(&self, info: Machine) -> MachineHandle {
        MachineHandle { client: self.clone(), info }
    }

    pub fn terminal_handle(&self, info: Terminal) -> TerminalHandle {
        TerminalHandle { client: self.clone(), info }
    }
}

/// Each line is a method that calls the client's with the handle's id first.
macro_rules! bound {
    ($id:path: $($name:ident($($argument:ident: $Type:ty),*) -> $Reply:ty = $call:ident;)*) => {$(
        #[doc = concat!("See [`Client::", stringify!($call), "`].")]
        pub async fn $name(&self, $($argument: $Type),*) -> Result<$Reply> {
            self.client.$call($id(&self.info.id), $($argument),*).await
        }
    )*};
}

impl MachineHandle {
    bound! { Id::as_str:
        get() -> Machine = machine;
        update(request: &UpdateMachine) -> Machine = update_machine;
        start() -> Machine = start;
        stop() -> Machine = stop;
        pause() -> Machine = pause;
        resume() -> Machine = resume;
        delete() -> () = delete_machine;
        exec(request: &ExecRequest) -> ExecResult = exec;
        start_exec(request: &ExecRequest) -> (CommandInput, CommandOutputs) = start_exec;
        share(request: &CreateShare) -> Share = share_machine;
        snapshot(request: &CreateSnapshot) -> Image = create_snapshot;
        restore(snapshot: &str) -> Machine = restore;
    }

    /// Waits for as long as its image takes. Other calls wait too, but only for five minutes.
    pub async fn until_created(&self) -> Result<Machine> {
        let mut pause = FIRST_POLL;
        loop {
            match self.get().await? {
                Machine { state: MachineState::Creating, .. } => tokio::time::sleep(pause).await,
                Machine { state: MachineState::Failed, reason, .. } => {
                    return Err(Error::Refused { code: Code::MachineNotRunning, detail: reason.unwrap_or_default() });
                }
                machine => return Ok(machine),
            }
            pause = (pause * 3 / 2).min(LONGEST_POLL);
        }
    }

    /// `exec` with only a program and its arguments.
    pub async fn run(&self, command: &[&str]) -> Result<ExecResult> {
        self.exec(&ExecRequest { command: command.iter().map(ToString::to_string).collect(), ..<_>::default() }).await
    }

    pub async fn fork(&self, request: &ForkMachine) -> Result<Self> {
        Ok(self.client.machine_handle(self.client.fork(self.info.id.as_str(), request).await?))
    }

    pub fn files(&self) -> Files {
        self.client.files(self.info.id.as_str(), None)
    }

    pub async fn open_terminal(&self, request: &CreateTerminal) -> Result<TerminalHandle> {
        Ok(self.client.terminal_handle(self.client.create_terminal(self.info.id.as_str(), request).await?))
    }

    /// Oldest first.
    pub async fn terminals(&self) -> Result<Vec<TerminalHandle>> {
        let terminals = self.client.terminals(self.info.id.as_str()).await?;
        Ok(terminals.into_iter().map(|terminal| self.client.terminal_handle(terminal)).collect())
    }

    pub async fn snapshots(&self) -> Result<Vec<Image>> {
        self.client.snapshots(&SnapshotFilter { machine_id: Some(self.info.id.to_string()) }).await
    }
}

impl TerminalHandle {
    bound! { std::convert::identity:
        get() -> Terminal = terminal;
        screen() -> Screen = screen;
        history(query: &HistoryQuery) -> History = history;
        wait(request: &WaitRequest) -> WaitResult = wait;
        resize(size: Size) -> () = resize;
        attach(options: ViewerOptions) -> (ViewerInput, Viewer) = attach;
        close() -> () = delete_terminal;
    }

    bound! { Id::as_str:
        share(request: &CreateShare) -> Share = share_terminal;
    }

    /// Types the text as it is: Enter is `\r`.
    pub async fn input(&self, text: impl Into<String>) -> Result<()> {
        self.client.send_input(&self.info.id, &TerminalInput { text: text.into(), ..<_>::default() }).await
    }

    /// Presses keys with names, such as `Escape` and `Ctrl-C`.
    pub async fn keys(&self, names: &[&str]) -> Result<()> {
        let text = names.iter().copied().map(crate::key).collect::<Result<String>>()?;
        self.input(text).await
    }
}
