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

use serde_json::json;

use crate::access::{Object, Permission, Purpose};
use crate::{Actor, Control, GuestLink, Result, Seat};

const DEFAULT_HISTORY_LINES: u64 = 1000;
const MAX_HISTORY_LINES: u64 = 10_000;

impl Control {
    async fn ask<T: DeserializeOwned>(
        &self,
        actor: &Actor,
        id: &str,
        request: TerminalRequest,
    ) -> Result<(T, GuestLink)> {
        let is_change =
            matches!(request, TerminalRequest::Input(_) | TerminalRequest::Resize(_) | TerminalRequest::Signal { .. });
        let permission = if is_change { Permission::TerminalUse } else { Permission::TerminalWatch };
        let (terminal, machine) = self.store.read(actor).find_terminal(id, permission).await?;
        if matches!(request, TerminalRequest::Input(_)) {
            // Never what was typed, which may be a password.
            self.record_use(actor, "terminal.typed", &machine, json!({ "id": terminal.id })).await?;
        }
        let is_use = matches!(request, TerminalRequest::Input(_) | TerminalRequest::Wait(_));
        let machine = if is_use { self.wake(actor, machine).await? } else { self.readable(actor, machine).await? };
        let asked = self.connect(&machine, Request::Terminal { id: terminal.id, request });
        self.while_allowed(actor, Purpose::on(&machine, permission), asked).await
    }

    /// A stream that speaks the attach protocol. Whoever may only watch gets it read-only.
    pub async fn attach(&self, actor: &Actor, id: &str, query: AttachQuery) -> Result<(GuestLink, Seat)> {
        let ((terminal, machine), member) =
            (self.store.read(actor).find_terminal(id, Permission::TerminalWatch).await?, actor.member()?);
        let is_read_only = query.read_only == Some(true)
            || member.may(Permission::TerminalUse, member.level_on(&machine.ownership())).is_err();
        let request = TerminalRequest::Attach(AttachQuery { read_only: Some(is_read_only), ..query });
        let machine = self.wake(actor, machine).await?;
        let opened = self.connect(&machine, Request::Terminal { id: terminal.id.clone(), request });
        let (opened, seat) = tokio::join!(opened, self.seat(actor, &machine, terminal.id, is_read_only));
        opened.and_then(|(Done {}, link)| Ok((link, seat?)))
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

    /// For the foreground job.
    pub async fn signal_terminal(&self, actor: &Actor, id: &str, number: i32) -> Result<()> {
        self.ask::<Done>(actor, id, TerminalRequest::Signal { number }).await.map(drop)
    }

    pub async fn wait(&self, actor: &Actor, id: &str, request: WaitRequest) -> Result<WaitResult> {
        Ok(self.ask(actor, id, TerminalRequest::Wait(request)).await?.0)
    }

    pub async fn resize(&self, actor: &Actor, id: &str, size: Size) -> Result<()> {
        self.ask::<Done>(actor, id, TerminalRequest::Resize(size)).await.map(drop)
    }
}
