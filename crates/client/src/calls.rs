//! One method for each plain HTTP call. A machine's name works wherever its id does.

use berth_protocol::Id;
use berth_protocol::api::{
    CreateMachine, CreateTerminal, ExecRequest, ExecResult, History, HistoryQuery, Machine, MachineQuery, Page, Screen,
    ShellCommand, Size, System, Terminal, TerminalInput, WaitRequest, WaitResult,
};
use reqwest::Method;

use crate::{Client, Result};

impl Client {
    pub async fn system(&self) -> Result<System> {
        self.json(self.route(Method::GET, &["system"])).await
    }

    pub async fn create_machine(&self, request: &CreateMachine) -> Result<Machine> {
        self.json(self.route(Method::POST, &["machines"]).json(request)).await
    }

    /// Newest first.
    pub async fn machines(&self, filter: &MachineQuery) -> Result<Vec<Machine>> {
        self.all_pages(&["machines"], filter).await
    }

    pub async fn machine(&self, machine: &str) -> Result<Machine> {
        self.json(self.route(Method::GET, &["machines", machine])).await
    }

    pub async fn delete_machine(&self, machine: &str) -> Result<()> {
        self.send(self.route(Method::DELETE, &["machines", machine])).await.map(drop)
    }

    pub async fn exec(&self, machine: &str, request: &ExecRequest) -> Result<ExecResult> {
        self.json(self.route(Method::POST, &["machines", machine, "exec"]).json(request)).await
    }

    pub async fn create_terminal(&self, machine: &str, request: &CreateTerminal) -> Result<Terminal> {
        self.json(self.route(Method::POST, &["machines", machine, "terminals"]).json(request)).await
    }

    /// Oldest first.
    pub async fn terminals(&self, machine: &str) -> Result<Vec<Terminal>> {
        Ok(self.json::<Page<_>>(self.route(Method::GET, &["machines", machine, "terminals"])).await?.items)
    }

    pub async fn terminal(&self, terminal: &Id) -> Result<Terminal> {
        self.json(self.route(Method::GET, &["terminals", terminal.as_str()])).await
    }

    pub async fn delete_terminal(&self, terminal: &Id) -> Result<()> {
        self.send(self.route(Method::DELETE, &["terminals", terminal.as_str()])).await.map(drop)
    }

    pub async fn screen(&self, terminal: &Id) -> Result<Screen> {
        self.json(self.route(Method::GET, &["terminals", terminal.as_str(), "screen"])).await
    }

    pub async fn history(&self, terminal: &Id, query: &HistoryQuery) -> Result<History> {
        self.json(self.route(Method::GET, &["terminals", terminal.as_str(), "history"]).query(query)).await
    }

    /// Oldest first.
    pub async fn shell_commands(&self, terminal: &Id) -> Result<Vec<ShellCommand>> {
        Ok(self.json::<Page<_>>(self.route(Method::GET, &["terminals", terminal.as_str(), "commands"])).await?.items)
    }

    pub async fn send_input(&self, terminal: &Id, input: &TerminalInput) -> Result<()> {
        self.send(self.route(Method::POST, &["terminals", terminal.as_str(), "input"]).json(input)).await.map(drop)
    }

    pub async fn wait(&self, terminal: &Id, request: &WaitRequest) -> Result<WaitResult> {
        self.json(self.route(Method::POST, &["terminals", terminal.as_str(), "wait"]).json(request)).await
    }

    pub async fn resize(&self, terminal: &Id, size: Size) -> Result<()> {
        self.send(self.route(Method::POST, &["terminals", terminal.as_str(), "resize"]).json(&size)).await.map(drop)
    }
}
