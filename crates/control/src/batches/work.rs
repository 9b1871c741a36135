//! The job of a batch. An item that a restart has cut short runs again.

use berth_protocol::api::{BatchAction, BatchItem, CreateBatch, CreateSnapshot, Grant, Level, RunState, UpdateMachine};
use berth_protocol::{Code, Fault, Id, Time};
use futures_util::{StreamExt, TryStreamExt, stream};

use super::BatchRecord;
use crate::access::{Object, Permission, Sponsor};
use crate::store::{Db, sql};
use crate::{Actor, Change, Control, Result};

const AT_ONCE: usize = 16;

impl Db<'_> {
    /// Gives a batch that follows another the sandboxes that that one has made.
    async fn take_over_items(&mut self, id: &Id, after_id: &Id) -> Result<()> {
        let select = sql!(
            "SELECT * FROM batch_items WHERE batch_id = $1 AND made_id IN (SELECT id FROM machines WHERE deleted_at IS NULL) ORDER BY number",
            after_id
        );
        let made: Vec<BatchItem> = self.all(select).await?;
        if self.run(sql!("UPDATE batches SET after_id = NULL, state = $2 WHERE id = $1 AND after_id IS NOT NULL AND is_cancelled = 0", id, RunState::Running)).await? == 1 {
            self.add_items(id, made.into_iter().filter_map(|item| Some((item.made_id?.to_string(), item.name))).collect()).await?;
        }
        Ok(())
    }
}

impl Control {
    pub(crate) async fn run_batch(&self, id: &Id) -> Result<()> {
        let found = self.store.read(&Actor::BERTH).batch(id.as_str()).await?;
        let Some(record) = found.filter(|record| record.batch.ended_at.is_none()) else { return Ok(()) };
        if let Some(after_id) = record.after_id.as_ref().filter(|_| !record.is_cancelled) {
            self.until_batch_ends(after_id).await?;
            let mut db = self.store.write(&Actor::BERTH).await?;
            db.take_over_items(id, after_id).await?;
            db.commit().await?;
        }
        let open = sql!(
            "SELECT *, number AS value FROM batch_items WHERE batch_id = $1 AND state IN ($2, $3) ORDER BY number",
            id,
            RunState::Pending,
            RunState::Running
        );
        let (items, record): (Vec<(BatchItem, u64)>, _) = (self.store.read(&Actor::BERTH).all(open).await?, &record);
        stream::iter(items)
            .map(Ok)
            .try_for_each_concurrent(AT_ONCE, |(item, number)| Box::pin(self.run_item(record, number, item)))
            .await?;

        let mut db = self.store.write(&Actor::BERTH).await?;
        let end = sql!(
            "UPDATE batches SET ended_at = $2, after_id = NULL, state = CASE WHEN is_cancelled = 1 THEN $3 WHEN failed > 0 THEN $4 ELSE $5 END WHERE id = $1",
            id,
            Time::now(),
            RunState::Cancelled,
            RunState::Failed,
            RunState::Succeeded,
        );
        db.run(end).await?;
        db.emit_batch("batch.ended", id).await?;
        db.commit().await
    }

    async fn run_item(&self, record: &BatchRecord, number: u64, mut item: BatchItem) -> Result<()> {
        let begin = sql!(
            "UPDATE batch_items SET state = $3 WHERE batch_id = $1 AND number = $2 AND state IN ($3, $4)",
            record.id(),
            number,
            RunState::Running,
            RunState::Pending
        );
        if self.store.change(&Actor::BERTH, begin).await? == 0 {
            return Ok(());
        }
        let outcome = match self.act_for(&record.sponsor, &format!("batch {}", record.id())).await {
            Ok(actor) => {
                let outcome = self.act_on_item(&actor, record, number, &mut item).await;
                if let Err(fault) = &outcome {
                    self.note_refusal(&actor, "an item of a batch", fault).await;
                }
                outcome
            }
            Err(fault) => Err(fault),
        };
        let (code, detail) = outcome.err().map(|fault| (fault.code, fault)).unzip();
        let detail = detail.map(|fault| {
            if fault.code == Code::Internal {
                tracing::error!("an item of a batch failed: {fault}");
                "Something went wrong on the server. Its log has the cause.".into()
            } else {
                fault.message
            }
        });
        let detail = detail.or(item.detail);
        let state = match item.state {
            RunState::Cancelled => RunState::Cancelled,
            _ if detail.is_some() => RunState::Failed,
            _ => RunState::Succeeded,
        };
        let mut db = self.store.write(&Actor::BERTH).await?;
        let finish = sql!(
            "UPDATE batch_items SET state = $3, code = $4, detail = $5, made_id = $6, exit_code = $7, output = $8 WHERE batch_id = $1 AND number = $2 AND state = $9",
            record.id(),
            number,
            state,
            code,
            detail,
            item.made_id,
            item.exit_code,
            item.output,
            RunState::Running,
        );
        if db.run(finish).await? == 1 {
            db.run(sql!(
                "UPDATE batches SET succeeded = succeeded + $2, failed = failed + $3, cancelled = cancelled + $4 WHERE id = $1",
                record.id(),
                state == RunState::Succeeded,
                state == RunState::Failed,
                state == RunState::Cancelled
            ))
            .await?;
            db.emit_batch("batch.updated", record.id()).await?;
        }
        db.commit().await
    }

    async fn act_on_item(&self, actor: &Actor, record: &BatchRecord, number: u64, item: &mut BatchItem) -> Result<()> {
        let (CreateBatch { action, labels, remove_labels, cpu, memory, disk, .. }, target) =
            (&record.request, item.target.as_str());
        let is_repeat = item.state == RunState::Running;
        // What the first try did is then in the second one's way.
        let forgive =
            |done: Code| move |fault: Fault| if is_repeat && fault.code == done { Ok(()) } else { Err(fault) };
        match action {
            BatchAction::Stop => self.change_state(actor, target, Change::Stop).await.map(drop),
            BatchAction::Sleep => self.change_state(actor, target, Change::Pause).await.map(drop),
            BatchAction::Wake => self.change_state(actor, target, Change::Start).await.map(drop),
            BatchAction::Delete => self.delete_machine(actor, target).await.or_else(forgive(Code::NotFound)),
            BatchAction::DeleteSnapshots => self.delete_snapshot(actor, target).await.or_else(forgive(Code::NotFound)),
            BatchAction::DeleteTemplates => self.delete_template(actor, target).await.or_else(forgive(Code::NotFound)),
            BatchAction::InstallTemplates => self
                .install_template(actor, target, <_>::default())
                .await
                .map(|made| item.made_id = Some(made.id))
                .or_else(forgive(Code::NameTaken)),
            BatchAction::Snapshot => {
                let name = Some(format!(
                    "{:.45}-{:.6}-{number}",
                    item.name.split(' ').next().unwrap_or_default(),
                    &record.id().as_str()[4..]
                ));
                self.create_snapshot(actor, target, CreateSnapshot { name })
                    .await
                    .map(|made| item.made_id = Some(made.id))
                    .or_else(forgive(Code::NameTaken))
            }
            BatchAction::Resize => self
                .update_machine(
                    actor,
                    target,
                    UpdateMachine { cpu: *cpu, memory: *memory, disk: *disk, ..<_>::default() },
                )
                .await
                .map(drop),
            BatchAction::Relabel => {
                let mut wanted = self.get_machine(actor, target).await?.labels;
                wanted.retain(|name, _| !remove_labels.iter().flatten().any(|gone| gone == name));
                wanted.extend(labels.clone().unwrap_or_default());
                self.update_machine(actor, target, UpdateMachine { labels: Some(wanted), ..<_>::default() })
                    .await
                    .map(drop)
            }
            BatchAction::Exec => self.run_command_item(actor, record, number, item).await,
            BatchAction::Create => {
                if item.made_id.is_none() {
                    item.made_id = Some(self.create_for(actor, record, number, Id::stored(target.into())).await?);
                }
                let made = item.made_id.as_ref().map_or("", Id::as_str);
                self.running_machine(actor, made).await.map(drop)
            }
        }
    }

    /// The template is the sponsor's to give, and the sandbox is within the member's own rights and limits.
    async fn create_for(&self, actor: &Actor, record: &BatchRecord, number: u64, user_id: Id) -> Result<Id> {
        let (sponsor, request, mut db) =
            (&record.sponsor, record.request.machine.clone().unwrap_or_default(), self.store.read(actor));
        let (launch, is_own) = (db.launch_for(&request).await?, user_id == sponsor.user_id);
        if let Some(group) = record.request.group.as_ref().filter(|_| !is_own) {
            db.group_with_managed_members(group).await?;
            actor.member()?.must_hold([Permission::MachineCreate, Permission::TerminalUse].into_iter().collect())?;
        }
        let errand = format!("batch {} of {}", record.id(), actor.name());
        let owner = if is_own {
            actor.clone()
        } else {
            self.act_for(&Sponsor::user(&sponsor.organization_id, &user_id), &errand).await?
        };
        let request = self.consult_plugins(&owner, request, launch.as_ref(), false).await?;
        let mut db = self.store.write_access(&owner).await?;
        let id = self.stage_sandbox(&mut db, request, launch.as_ref()).await?.id;
        if !is_own {
            let (to, machine) =
                (db.colleague(&sponsor.organization_id, sponsor.user_id.as_str()).await?, db.lock_machine(&id).await?);
            db.grant(machine.target(), Grant { to, level: Level::Manage }, None).await?;
        }
        // With the sandbox, so that a restart makes no second one.
        db.run(sql!(
            "UPDATE batch_items SET made_id = $3 WHERE batch_id = $1 AND number = $2",
            record.id(),
            number,
            id
        ))
        .await?;
        db.commit().await.map(|()| id)
    }
}
