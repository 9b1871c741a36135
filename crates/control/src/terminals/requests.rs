//! What is asked of a terminal itself. The guest answers, and checks the values.

use berth_protocol::api::{
    History, HistoryQuery, Page, Screen, ShellCommand, Size, TerminalInput, WaitRequest, WaitResult,
};
use berth_protocol::attach::AttachQuery;
use berth_protocol::link::{Done, Request, Seating, SnapshotHead, TerminalRequest};
use berth_protocol::{Code, Fault};
use bytes::Bytes;
use futures_util::Stream;
use serde::de::DeserializeOwned;

use serde_json::json;
use sha2::{Digest, Sha256};

use crate::access::{Permission, Purpose};
use crate::{Actor, Control, GuestLink, Result, Seat};

const DEFAULT_HISTORY_LINES: u64 = 1000;
const MAX_HISTORY_LINES: u64 = 10_000;

impl Control {
    async fn ask<T: DeserializeOwned>(
        &self,
        actor: &Actor,
        id: &str,
        mut request: TerminalRequest,
    ) -> Result<(T, GuestLink)> {
        let is_change = matches!(
            request,
            TerminalRequest::Input { .. } | TerminalRequest::Resize(_) | TerminalRequest::Signal { .. }
        );
        let permission = if is_change { Permission::TerminalUse } else { Permission::TerminalWatch };
        let (terminal, machine) = self.store.read(actor).find_terminal(id, permission).await?;
        if let Some(attending) = actor.attending() {
            attending.standing.may_watch()?;
            match &mut request {
                _ if attending.share.share.shows_history || is_change => {}
                TerminalRequest::Screen => {}
                TerminalRequest::Snapshot { from_line } => *from_line = u64::MAX,
                _ => return Err(Code::Forbidden.because("This share shows the screen, and no history.")),
            }
        }
        if matches!(request, TerminalRequest::Input { .. }) {
            // Never what was typed, which may be a password.
            self.record_use(actor, "terminal.typed", &machine, json!({ "id": terminal.id })).await?;
        }
        let is_use = matches!(request, TerminalRequest::Input { .. } | TerminalRequest::Wait(_));
        let machine = if is_use { self.wake(actor, machine).await? } else { self.readable(actor, machine).await? };
        if matches!(request, TerminalRequest::Input { .. }) {
            self.enforce_recording(actor, &machine, &terminal.id).await?;
        }
        let asked = self.connect(&machine, Request::Terminal { id: terminal.id, request });
        self.while_allowed(actor, Purpose::on(&machine, permission), asked).await
    }

    /// A stream that speaks the attach protocol. Whoever may only watch gets it read-only.
    pub async fn attach(&self, actor: &Actor, id: &str, query: AttachQuery) -> Result<(GuestLink, Seat)> {
        let (terminal, machine) = self.store.read(actor).find_terminal(id, Permission::TerminalWatch).await?;
        let place = self.take_place(actor, &machine, &terminal.id, query.read_only == Some(true)).await?;
        let (machine, attending) = (self.wake(actor, machine).await?, actor.attending());
        if place.may_come_to_type() {
            self.enforce_recording(actor, &machine, &terminal.id).await?;
        }
        let seating = Seating {
            name: actor.name(),
            hides_history: attending.is_some_and(|attending| !attending.share.share.shows_history),
            is_paused: attending.is_some_and(|attending| attending.standing.is_paused),
        };
        // A client unseats another of its name, so an attendee's names are kept apart from everyone else's.
        let client = query.client.map(|client| match attending {
            Some(attending) => hex::encode(Sha256::digest(format!("{} {client}", attending.attendee.id))),
            None => client,
        });
        let query = AttachQuery { read_only: Some(place.may_type().is_err()), client, ..query };
        let opened = self.connect(
            &machine,
            Request::Terminal { id: terminal.id, request: TerminalRequest::Attach { query, seating } },
        );
        let (opened, seat) = tokio::join!(opened, self.seat(actor, &machine, place));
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
        self.ask::<Done>(actor, id, TerminalRequest::Input { input, by: actor.name() }).await.map(drop)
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
