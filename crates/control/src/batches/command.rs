//! A batch's command on one machine. It is detached, so it runs on while the server restarts.

use berth_protocol::api::{BatchItem, CommandQuery, CommandReport, ExecRequest, RunState};
use berth_protocol::{Code, Id};

use super::BatchRecord;
use crate::access::Object;
use crate::store::sql;
use crate::text::tail;
use crate::{Actor, Control, Result};

const DEFAULT_SECONDS: u64 = 600;
/// How long one request to the guest waits for it.
const WAIT_SECONDS: u64 = 60;
const KEPT_OUTPUT_BYTES: usize = 8 << 10;

impl Control {
    pub(super) async fn run_command_item(
        &self,
        actor: &Actor,
        record: &BatchRecord,
        number: u64,
        item: &mut BatchItem,
    ) -> Result<()> {
        let machine = item.target.clone();
        let command_id = match item.made_id.clone() {
            Some(id) => id,
            None if item.output.is_some() => {
                return Err(Code::OutcomeUnknown
                    .because("The server restarted as the command was starting. It was not started again."));
            }
            None => {
                let set_up = async { self.until_set_up(self.running_machine(actor, &machine).await?.id()).await };
                if self.unless_cancelled(record.id(), set_up).await?.is_none() {
                    item.state = RunState::Cancelled;
                    return Ok(());
                }
                item.made_id.insert(self.start_item_command(actor, record, number, &machine).await?).clone()
            }
        };
        let query = CommandQuery { wait_seconds: Some(WAIT_SECONDS) };
        loop {
            let report = self.get_command(actor, &machine, command_id.as_str(), query.clone());
            let Some(CommandReport { command, stdout, stderr }) = self.unless_cancelled(record.id(), report).await?
            else {
                self.delete_command(actor, &machine, command_id.as_str()).await?;
                (item.state, item.made_id) = (RunState::Cancelled, None);
                return Ok(());
            };
            if let Some(code) = command.exit_code {
                (item.exit_code, item.output) = (Some(code), Some(tail(&(stdout + &stderr), KEPT_OUTPUT_BYTES)));
                item.detail = crate::templates::failure(code, command.timed_out);
                return Ok(());
            }
        }
    }

    /// An output without a command's id says that it may have started.
    async fn start_item_command(&self, actor: &Actor, record: &BatchRecord, number: u64, machine: &str) -> Result<Id> {
        let note = |id: Option<&Id>| {
            sql!(
                "UPDATE batch_items SET output = '', made_id = $3 WHERE batch_id = $1 AND number = $2",
                record.id(),
                number,
                id.cloned()
            )
        };
        let request = ExecRequest {
            command: record.request.command.clone().unwrap_or_default(),
            timeout_seconds: record.request.timeout_seconds.or(Some(DEFAULT_SECONDS)),
            ..<_>::default()
        };
        self.store.change(&Actor::BERTH, note(None)).await?;
        let id = self.start_command(actor, machine, request).await?.id;
        self.store.change(&Actor::BERTH, note(Some(&id))).await.map(|_| id)
    }

    async fn unless_cancelled<T>(&self, id: &Id, work: impl Future<Output = Result<T>>) -> Result<Option<T>> {
        let mut changes = self.changes_of(id);
        let cancelled = async {
            while self.store.read(&Actor::BERTH).batch(id.as_str()).await?.is_some_and(|record| !record.is_cancelled) {
                changes.next().await;
            }
            Ok(None)
        };
        tokio::select! {
            done = work => done.map(Some),
            nothing = cancelled => nothing,
        }
    }
}
