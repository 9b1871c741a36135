//! The licence: caps on the whole platform, with their warnings and history. With none, nothing is capped.

mod key;

use berth_protocol::api::{Licence, LicenceDay, LicenceKey, LicenceReport, LicenceUse, LicenceWarning, Limit};
use berth_protocol::{Code, Fault, Id, Time};
pub use key::{LicenceSigner, LicenceVerifier};

use crate::access::{Ownership, Permission, authorize_here};
use crate::nodes::NodeKind;
use crate::store::{Db, FromRow, Json, Row, from_row, sql};
use crate::throttle::DAY;
use crate::{Actor, Control, Result};

const WARNING_PERCENTS: [u64; 2] = [90, 80];
const NOTICE_DAYS: u32 = 30;
const HISTORY_DAYS: u32 = 366;

struct Stored {
    platform_id: Id,
    terms: Licence,
    warnings: Vec<LicenceWarning>,
}

from_row!(Stored: platform_id; json terms, warnings);
from_row!(LicenceUse: users, machines, nodes);

impl FromRow for LicenceDay {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { day: row.get("day")?, peak: LicenceUse::from_row(row)? })
    }
}

/// What is counted, how many there are, and the cap.
fn counts(licence: &Licence, used: LicenceUse) -> [(&'static str, u64, Option<u64>); 3] {
    [
        ("users", used.users, licence.max_users),
        ("machines", used.machines, licence.max_machines),
        ("nodes", used.nodes, licence.max_nodes),
    ]
}

fn has_expired(licence: &Licence) -> bool {
    licence.expires_at.is_some_and(|end| end <= Time::now())
}

fn warnings(licence: &Licence, used: LicenceUse) -> Vec<LicenceWarning> {
    let of_count = |(what, used, most): (&str, u64, Option<u64>)| {
        let most = most.filter(|_| used > 0)?;
        let percent =
            WARNING_PERCENTS.into_iter().find(|percent| used.saturating_mul(100) >= most.saturating_mul(*percent))?;
        Some(LicenceWarning {
            code: format!("{what}_{percent}"),
            message: format!("At least {percent}% of the licence's {most} {what} are in use."),
        })
    };
    let of_time = licence.expires_at.filter(|end| *end <= Time::now() + DAY * NOTICE_DAYS).map(|end| {
        let (code, verb) = if has_expired(licence) { ("expired", "expired") } else { ("expiring", "expires") };
        LicenceWarning {
            code: code.into(),
            message: format!("The licence {verb} on {:.10}. Renew it with a later key.", end.to_string()),
        }
    });
    counts(licence, used).into_iter().filter_map(of_count).chain(of_time).collect()
}

impl Db<'_> {
    async fn stored_licence(&mut self) -> Result<Option<Stored>> {
        self.optional(sql!("SELECT * FROM licence")).await
    }

    pub async fn licence(&mut self) -> Result<Option<Licence>> {
        Ok(self.stored_licence().await?.map(|stored| stored.terms))
    }

    async fn licence_use(&mut self) -> Result<LicenceUse> {
        let tallies = self.organizations_tallies().await?;
        let machines: u64 = tallies
            .iter()
            .map(|(_, amounts)| amounts.get(Limit::MaxRunningMachines) + amounts.get(Limit::MaxHosts))
            .sum();
        self.one(sql!(
            "SELECT (SELECT COUNT(*) FROM users WHERE email IS NOT NULL) AS users, $1 AS machines, (SELECT COUNT(*) FROM nodes WHERE kind = $2) AS nodes",
            machines,
            NodeKind::Node
        ))
        .await
    }

    /// Runs under the event log's lock. `is_raised` says whether someone asks for more users, machines and nodes.
    pub async fn hold_to_licence(&mut self, is_raised: [bool; 3]) -> Result<()> {
        let Some(Stored { platform_id, terms, warnings: before }) = self.stored_licence().await? else { return Ok(()) };
        let used = self.licence_use().await?;
        for ((what, used, most), _) in
            counts(&terms, used).into_iter().zip(is_raised).filter(|(_, is_raised)| *is_raised)
        {
            if has_expired(&terms) {
                return Err(Code::LicenceExceeded.because(format!(
                    "This server's licence has expired, so it takes no more {what}. Its operator must renew it."
                )));
            }
            if let Some(most) = most.filter(|most| used > *most) {
                let message = format!(
                    "This server's licence allows {most} {what}, and this would make {used}. Remove one, or have its operator get a larger licence."
                );
                return Err(Code::LicenceExceeded.because(message));
            }
        }
        self.run(sql!(
            "INSERT INTO licence_days VALUES ($1, $2, $3, $4) ON CONFLICT (day) DO UPDATE SET
               users = CASE WHEN licence_days.users > $2 THEN licence_days.users ELSE $2 END,
               machines = CASE WHEN licence_days.machines > $3 THEN licence_days.machines ELSE $3 END,
               nodes = CASE WHEN licence_days.nodes > $4 THEN licence_days.nodes ELSE $4 END",
            Time::now().day(),
            used.users,
            used.machines,
            used.nodes,
        ))
        .await?;
        let now = warnings(&terms, used);
        for warning in now.iter().filter(|warning| before.iter().all(|old| old.code != warning.code)) {
            self.emit("licence.warning", Ownership::shared(&platform_id), &platform_id, warning);
        }
        if now != before {
            self.run(sql!("UPDATE licence SET warnings = $1", Json(now))).await?;
        }
        Ok(())
    }
}

impl Control {
    fn open_licence(&self, request: &LicenceKey) -> Result<Licence> {
        let verifier = self.licence_verifier.as_ref();
        let verifier = verifier.ok_or_else(|| {
            Code::Unsupported.because("This server needs no licence. To check one, start it with --licence-public-key.")
        })?;
        match verifier.open(&request.key)? {
            licence if has_expired(&licence) => Err(Fault::invalid("The licence key has expired.")),
            licence => Ok(licence),
        }
    }

    pub async fn get_licence(&self, actor: &Actor) -> Result<LicenceReport> {
        authorize_here(actor, Permission::LicenceRead)?;
        let mut db = self.store.read(actor);
        let (licence, used) = (db.licence().await?, db.licence_use().await?);
        let history = db
            .all(sql!("SELECT * FROM licence_days WHERE day > $1 ORDER BY day", Time::now() - DAY * HISTORY_DAYS))
            .await?;
        let warnings = licence.iter().flat_map(|licence| warnings(licence, used)).collect();
        Ok(LicenceReport { licence, can_activate: self.licence_verifier.is_some(), used, warnings, history })
    }

    pub async fn validate_licence(&self, actor: &Actor, request: LicenceKey) -> Result<Licence> {
        authorize_here(actor, Permission::LicenceRead).and_then(|_| self.open_licence(&request))
    }

    /// What is over its caps already stays.
    pub async fn activate_licence(&self, actor: &Actor, request: LicenceKey) -> Result<LicenceReport> {
        let licence = authorize_here(actor, Permission::LicenceManage).and_then(|_| self.open_licence(&request))?;
        let (id, mut db) = (&self.platform_id, self.store.write_access(actor).await?);
        let before = db.licence().await?;
        if before.as_ref().is_some_and(|before| before.issued_at > licence.issued_at) {
            return Err(Fault::invalid("This key was issued before the one that is active."));
        }
        db.lock_log().await?;
        db.run(sql!(
            "INSERT INTO licence VALUES ($1, $2, '[]') ON CONFLICT (platform_id) DO UPDATE SET terms = $2",
            id,
            Json(licence.clone())
        ))
        .await?;
        db.emit(
            if before.is_some() { "licence.renewed" } else { "licence.activated" },
            Ownership::shared(id),
            id,
            &licence,
        );
        before.iter().for_each(|before| db.was(before));
        db.hold_to_licence([false; 3]).await?;
        db.commit().await?;
        self.get_licence(actor).await
    }

    pub async fn remove_licence(&self, actor: &Actor) -> Result<()> {
        authorize_here(actor, Permission::LicenceManage)?;
        let mut db = self.store.write_access(actor).await?;
        db.lock_log().await?;
        let stored: Stored =
            db.optional(sql!("DELETE FROM licence RETURNING *")).await?.ok_or_else(|| Fault::not_found("licence"))?;
        db.emit("licence.removed", Ownership::shared(&stored.platform_id), &stored.platform_id, &stored.terms);
        db.commit().await
    }

    /// For what comes with time alone: a new day, and the end drawing near.
    pub(crate) async fn review_licence(&self) -> Result<()> {
        if self.store.read(&Actor::BERTH).licence().await?.is_none() {
            return Ok(());
        }
        let mut db = self.store.write(&Actor::BERTH).await?;
        db.lock_log().await?;
        db.hold_to_licence([false; 3]).await?;
        db.commit().await
    }
}
