//! What is asked of a terminal itself. The guest answers, and checks the values.

use berth_protocol::Fault;
use berth_protocol::api::{
    History, HistoryQuery, Page, Screen, ShellCommand, Size, TerminalInput, WaitRequest, WaitResult,
};
use berth_protocol::attach::AttachQuery;
use berth_protocol::link::{Done, Request, SnapshotHead, TerminalRequest};
use bytes::Bytes;
use futures_util::Stream;
use serde::de::DeserializeOwned;

use crate::access::Action;
use crate::{Actor, Control, GuestLink, Result, Seat, Visit};

const DEFAULT_HISTORY_LINES: u64 = 1000;
const MAX_HISTORY_LINES: u64 = 10_000;

impl Control {
    async fn ask<T: DeserializeOwned>(
        &self,
        actor: &Actor,
        id: &str,
        request: TerminalRequest,
    ) -> Result<(T, GuestLink)> {
        let (terminal, machine) = self.store.read(actor).find_terminal(id, Action::MachineUse).await?;
        let is_use = matches!(request, TerminalRequest::Input(_) | TerminalRequest::Wait(_));
        let machine = if is_use { self.wake(actor, machine).await? } else { self.readable(actor, machine).await? };
        self.connect(&machine, Request::Terminal { id: terminal.id, request }).await
    }

    /// A stream that speaks the attach protocol.
    pub async fn attach(&self, actor: &Actor, id: &str, query: AttachQuery, visit: Visit) -> Result<(GuestLink, Seat)> {
        let (terminal, machine) = self.store.read(actor).find_terminal(id, Action::MachineUse).await?;
        let request = Request::Terminal { id: terminal.id.clone(), request: TerminalRequest::Attach(query) };
        let (Done {}, link) = self.connect(&self.wake(actor, machine).await?, request).await?;
        Ok((link, self.seat(actor, terminal.machine_id, terminal.id, visit)))
    }

    pub async fn screen(&self, actor: &Actor, id: &str) -> Result<Screen> {
        Ok(self.ask(actor, id, TerminalRequest::Screen).await?.0)
    }

    pub async fn history(&self, actor: &Actor, id: &str, query: HistoryQuery) -> Result<History> {
        let limit = query.limit.unwrap_or(DEFAULT_HISTORY_LINES);
        Fault::check_range("limit", limit, 1, MAX_HISTORY_LINES)?;
        Ok(self.ask(actor, id, TerminalRequest::History { from_line: query.from_line, limit }).await?.0)
    }

    pub async fn snapshot(
        &self,
        actor: &Actor,
        id: &str,
        from_line: u64,
    ) -> Result<(SnapshotHead, impl Stream<Item = Result<Bytes>> + use<>)> {
        let (head, link) = self.ask::<SnapshotHead>(actor, id, TerminalRequest::Snapshot { from_line }).await?;
        Ok((head, link.into_data()))
    }

    pub async fn commands(&self, actor: &Actor, id: &str) -> Result<Page<ShellCommand>> {
        Ok(self.ask(actor, id, TerminalRequest::Commands).await?.0)
    }

    pub async fn send_input(&self, actor: &Actor, id: &str, input: TerminalInput) -> Result<()> {
        self.ask::<Done>(actor, id, TerminalRequest::Input(input)).await.map(drop)
    }

    pub async fn wait(&self, actor: &Actor, id: &str, request: WaitRequest) -> Result<WaitResult> {
        Ok(self.ask(actor, id, TerminalRequest::Wait(request)).await?.0)
    }

    pub async fn resize(&self, actor: &Actor, id: &str, size: Size) -> Result<()> {
        self.ask::<Done>(actor, id, TerminalRequest::Resize(size)).await.map(drop)
    }
}
