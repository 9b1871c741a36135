//! What each object counts for. The stored copy is what the tallies and meters include.

use berth_protocol::api::{Limit, Machine, MachineKind, MachineState, UNLIMITED};
use berth_protocol::{Id, IdKind};
use serde::{Deserialize, Serialize};

use super::Amounts;
use super::rules::tags;
use crate::Result;
use crate::access::{KEEPER, Ownership};
use crate::machines::MachineRecord;
use crate::metering::Demand;
use crate::store::{Db, Json, from_row, sql};

/// Something that counts against limits.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Held {
    /// A machine with its terminals, a snapshot, a volume or a recording.
    Object(Id),
    Membership {
        organization_id: Id,
        user_id: Id,
    },
}

/// Work for the commit that no event calls for.
pub(crate) enum Recount {
    Held(Held),
    Requests {
        organization_id: Id,
        user_id: Id,
        count: u64,
    },
    /// Its limits may have changed.
    Status {
        organization_id: Id,
        holder_id: Id,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Holding {
    pub organization_id: Id,
    /// Without one it counts only for the organization.
    pub owner_id: Option<Id>,
    pub(super) amounts: Amounts,
    /// For the limits on each sandbox.
    pub(super) size: Amounts,
    /// Its labels, its profile and its template.
    pub(super) tags: Vec<String>,
    /// It takes storage only after it is made, so some must be free.
    pub(super) will_grow: bool,
    pub demand: Demand,
}

/// A snapshot, a volume or a recording.
struct Stored {
    organization_id: Id,
    owner_id: Id,
    bytes: u64,
    will_grow: bool,
}

from_row!(Stored: organization_id, owner_id, bytes, will_grow);

impl Held {
    /// What an event of this type may have changed.
    pub fn touched_by(kind: &str, ownership: &Ownership, object_id: &Id) -> Option<Self> {
        match kind.split_once('.')? {
            ("machine", "expiring" | "out_of_memory" | "out_of_processes") => None,
            ("machine" | "snapshot" | "volume", _) | ("recording", "started" | "imported" | "deleted") => {
                Some(Self::Object(object_id.clone()))
            }
            ("terminal", "created" | "exited" | "deleted") => ownership.machine_id.clone().map(Self::Object),
            ("member", "added" | "removed") => Some(Self::Membership {
                organization_id: ownership.organization_id.clone(),
                user_id: object_id.clone(),
            }),
            _ => None,
        }
    }

    fn key(&self) -> String {
        match self {
            Self::Object(id) => id.to_string(),
            Self::Membership { organization_id, user_id } => format!("{organization_id} {user_id}"),
        }
    }
}

impl Holding {
    fn new(organization_id: Id, owner_id: Option<Id>, amounts: impl IntoIterator<Item = (Limit, u64)>) -> Self {
        let (amounts, size) = (Amounts::of(amounts), Amounts::default());
        Self { organization_id, owner_id, amounts, size, tags: Vec::new(), will_grow: false, demand: Demand::default() }
    }

    pub(super) fn holder_id(&self) -> &Id {
        self.owner_id.as_ref().unwrap_or(&self.organization_id)
    }

    fn of_machine(
        MachineRecord { machine, organization_id, inherited_bytes, .. }: MachineRecord,
        terminals: u64,
    ) -> Self {
        let (owner_id, terminals, tags) = (
            Some(machine.owner_id.clone()),
            (Limit::MaxTerminals, terminals),
            tags(&machine.labels, &machine.options.profile, machine.options.template.as_ref()),
        );
        if machine.kind == MachineKind::Host {
            return Self { tags, ..Self::new(organization_id, owner_id, [(Limit::MaxHosts, 1), terminals]) };
        }
        let Machine { state, cpu, memory, disk, options, created_at, expires_at, image, .. } = machine;
        let (gpus, is_up) = (options.gpus.len() as u64, matches!(state, MachineState::Running | MachineState::Paused));
        let running = [
            (Limit::MaxRunningMachines, 1),
            (Limit::MaxTotalCpu, cpu.millis),
            (Limit::MaxTotalMemory, memory.bytes),
            (Limit::MaxTotalGpus, gpus),
        ];
        let amounts = running
            .into_iter()
            .filter(|_| is_up || state == MachineState::Creating)
            .chain([(Limit::MaxTotalDisk, disk.bytes.saturating_add(inherited_bytes)), terminals]);
        let size = Amounts::of([
            (Limit::MaxCpu, cpu.millis),
            (Limit::MaxMemory, memory.bytes),
            (Limit::MaxDisk, disk.bytes),
            (Limit::MaxGpus, gpus),
            (Limit::MaxProcesses, options.processes),
            (Limit::MaxTtlSeconds, expires_at.map_or(UNLIMITED, |end| end.since(created_at).as_secs())),
        ]);
        let cpu_millis = if state == MachineState::Running { cpu.millis } else { 0 };
        let demand = if is_up {
            Demand {
                image,
                template: options.template.map(|template| template.id.to_string()).unwrap_or_default(),
                cpu_millis,
                memory_bytes: memory.bytes,
                storage_bytes: 0,
            }
        } else {
            Demand::default()
        };
        Self { size, tags, demand, ..Self::new(organization_id, owner_id, amounts) }
    }
}

impl Db<'_> {
    /// For a change that has no event.
    pub fn recount(&mut self, id: &Id) {
        self.recounts.push(Recount::Held(Held::Object(id.clone())));
    }

    /// By its own rows.
    pub(super) async fn present_holding(&mut self, held: &Held) -> Result<Option<Holding>> {
        let (select, count) = match held {
            Held::Membership { organization_id, user_id } => {
                let select =
                    sql!("SELECT 1 FROM members WHERE organization_id = $1 AND user_id = $2", organization_id, user_id);
                return Ok(self
                    .exists(select)
                    .await?
                    .then(|| Holding::new(organization_id.clone(), None, [(Limit::MaxMembers, 1)])));
            }
            Held::Object(id) if id.is(IdKind::Machine) => {
                let select = sql!(
                    "SELECT *, (SELECT COUNT(*) FROM terminals WHERE machine_id = $1 AND exit_code IS NULL) AS value
                     FROM machines WHERE id = $1 AND deleted_at IS NULL AND owner_id <> $2",
                    id,
                    *KEEPER
                );
                return Ok(self
                    .optional(select)
                    .await?
                    .map(|(record, terminals)| Holding::of_machine(record, terminals)));
            }
            Held::Object(id) if id.is(IdKind::Snapshot) => (
                sql!(
                    "SELECT *, size_bytes AS bytes, $2 AS will_grow FROM images WHERE id = $1 AND owner_id <> $3",
                    id,
                    true,
                    *KEEPER
                ),
                Some(Limit::MaxSnapshots),
            ),
            Held::Object(id) if id.is(IdKind::Volume) => (
                sql!("SELECT *, size_bytes AS bytes, $2 AS will_grow FROM volumes WHERE id = $1", id, true),
                Some(Limit::MaxVolumes),
            ),
            // One that a policy starts is not its owner's doing, and must not keep them from their terminal.
            Held::Object(id) => {
                let select = sql!(
                    "SELECT *, stored_bytes AS bytes, CASE WHEN policy_id IS NULL THEN $2 ELSE 0 END AS will_grow
                     FROM recordings WHERE id = $1 AND is_hidden = 0",
                    id,
                    true
                );
                (select, None)
            }
        };
        Ok(self.optional(select).await?.map(|Stored { organization_id, owner_id, bytes, will_grow }| {
            let amounts = count.map(|limit| (limit, 1)).into_iter().chain([(Limit::MaxStorage, bytes)]);
            Holding {
                will_grow,
                demand: Demand { storage_bytes: bytes, ..Demand::default() },
                ..Holding::new(organization_id, Some(owner_id), amounts)
            }
        }))
    }

    pub(super) async fn counted_holding(&mut self, held: &Held) -> Result<Option<Holding>> {
        Ok(self
            .optional(sql!("SELECT holding AS value FROM holdings WHERE id = $1", held.key()))
            .await?
            .map(|Json(holding)| holding))
    }

    pub(super) async fn save_holding(&mut self, held: &Held, holding: Option<&Holding>) -> Result<()> {
        let change = match holding {
            Some(holding) => sql!(
                "INSERT INTO holdings VALUES ($1, $2, $3, $4) ON CONFLICT (id) DO UPDATE SET tagged_owner_id = $3, holding = $4",
                held.key(),
                holding.organization_id,
                holding.owner_id.as_ref().filter(|_| !holding.tags.is_empty()),
                Json(holding.clone()),
            ),
            None => sql!("DELETE FROM holdings WHERE id = $1", held.key()),
        };
        self.run(change).await.map(drop)
    }

    /// The sum over a user's machines that have one of these tags.
    pub(super) async fn tagged_amounts(
        &mut self,
        organization_id: &Id,
        owner_id: &Id,
        tags: &[String],
    ) -> Result<Amounts> {
        let select = sql!(
            "SELECT holding AS value FROM holdings WHERE tagged_owner_id = $1 AND organization_id = $2",
            owner_id,
            organization_id
        );
        let holdings = self.all::<Json<Holding>>(select).await?.into_iter().map(|json| json.0);
        Ok(holdings
            .filter(|holding| holding.tags.iter().any(|tag| tags.contains(tag)))
            .map(|holding| holding.amounts)
            .sum())
    }
}
