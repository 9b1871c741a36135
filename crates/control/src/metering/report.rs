//! What was used over some days, by whom.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::AddAssign;

use berth_protocol::api::{Breakdown, Consumed, ConsumedDay, Consumer, Consumption, ConsumptionQuery, Named};
use berth_protocol::{Fault, Id, Time};

use super::{Demand, Spent};
use crate::access::{Permission, authorize_here};
use crate::people::GroupRecord;
use crate::store::{Db, FromRow, Row, sql};
use crate::throttle::DAY;
use crate::{Actor, Control, Result};

const DEFAULT_DAYS: u32 = 30;
const MAX_DAYS: u32 = 366;
const KIB_SECONDS_IN_GIB_HOUR: f64 = 3600.0 * 1024.0 * 1024.0;

type Days = BTreeMap<Time, Spent>;

impl AddAssign for Spent {
    fn add_assign(&mut self, more: Self) {
        for (sum, more) in [
            (&mut self.cpu, more.cpu),
            (&mut self.memory, more.memory),
            (&mut self.storage, more.storage),
            (&mut self.requests, more.requests),
        ] {
            *sum = sum.saturating_add(more);
        }
    }
}

impl From<Spent> for Consumed {
    fn from(Spent { cpu, memory, storage, requests }: Spent) -> Self {
        let [memory_gib_hours, storage_gib_hours] =
            [memory, storage].map(|amount| amount as f64 / KIB_SECONDS_IN_GIB_HOUR);
        Self { cpu_hours: cpu as f64 / 3_600_000.0, memory_gib_hours, storage_gib_hours, requests }
    }
}

fn merge(sum: &mut Days, more: &Days) {
    more.iter().for_each(|(day, spent)| *sum.entry(*day).or_default() += *spent);
}

fn total_of(days: &Days) -> Spent {
    let mut total = Spent::default();
    days.values().for_each(|spent| total += *spent);
    total
}

fn listed(days: &Days) -> Vec<ConsumedDay> {
    days.iter().map(|(day, spent)| ConsumedDay { day: *day, total: (*spent).into() }).collect()
}

/// A day that is booked, or a meter that has run since `time`.
struct Line {
    key: String,
    time: Time,
    is_meter: bool,
    amounts: Spent,
}

impl FromRow for Line {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            key: row.get("key")?,
            time: row.get("time")?,
            is_meter: row.get("is_meter")?,
            amounts: Spent::from_row(row)?,
        })
    }
}

impl Db<'_> {
    /// By the values of one column, from the start of a day up to a time.
    async fn spent(
        &mut self,
        column: &'static str,
        organization_id: Option<&Id>,
        user_id: Option<&Id>,
        since: Time,
        until: Time,
    ) -> Result<BTreeMap<String, Days>> {
        let narrow = |sql: crate::store::Sql| sql.and("organization_id = ", organization_id).and("user_id = ", user_id);
        // One statement, so that no time is counted twice as it passes from a meter to its day.
        let booked = sql!("SELECT ", since, until, false, true).then(column).then(
            " AS key, day AS time, $3 AS is_meter, CAST(SUM(cpu) AS BIGINT) AS cpu, CAST(SUM(memory) AS BIGINT) AS memory,
               CAST(SUM(storage) AS BIGINT) AS storage, CAST(SUM(requests) AS BIGINT) AS requests
             FROM usage_days WHERE day >= $1 AND day < $2",
        );
        let both = narrow(booked).then(" GROUP BY 1, 2 UNION ALL SELECT ").then(column);
        let both =
            narrow(both.then(", since, $4, cpu_millis, memory_bytes, storage_bytes, 0 FROM meters WHERE since < $2"));
        let mut found = BTreeMap::<String, Days>::new();
        for Line { key, time, is_meter, amounts } in self.all(both).await? {
            let demand = Demand {
                cpu_millis: amounts.cpu,
                memory_bytes: amounts.memory,
                storage_bytes: amounts.storage,
                ..Demand::default()
            };
            let days =
                if is_meter { demand.by_day(time.max(since), until).collect() } else { Days::from([(time, amounts)]) };
            merge(found.entry(key).or_default(), &days);
        }
        Ok(found)
    }

    /// All that an organization has ever used.
    pub async fn core_seconds(&mut self, organization_id: &Id) -> Result<u64> {
        let spent = self.spent("organization_id", Some(organization_id), None, Time(0), Time::now()).await?;
        Ok(spent.values().map(|days| total_of(days).cpu).sum::<u64>() / 1000)
    }

    /// Turns users into the groups that they are in now. Also gives the groups' names.
    async fn regroup(
        &mut self,
        organization_id: &Id,
        users: BTreeMap<String, Days>,
    ) -> Result<(BTreeMap<String, Days>, Vec<Named>)> {
        let groups = self.groups_of(organization_id).await?;
        let select = sql!(
            "SELECT object_id AS id, subject_id AS name FROM grants WHERE organization_id = $1 AND object_id IN (SELECT id FROM user_groups)",
            organization_id
        );
        let mut joined = HashMap::<String, BTreeSet<String>>::new();
        for Named { id, name: user_id } in self.all(select).await? {
            joined
                .entry(user_id)
                .or_default()
                .extend(GroupRecord::lineage(&groups, &id).iter().map(|group| group.id.to_string()));
        }
        let mut found = BTreeMap::<String, Days>::new();
        for (user_id, days) in users {
            for key in joined.remove(&user_id).unwrap_or([String::new()].into()) {
                merge(found.entry(key).or_default(), &days);
            }
        }
        Ok((found, groups.iter().map(GroupRecord::named).collect()))
    }
}

impl Control {
    pub async fn get_consumption(&self, actor: &Actor, query: ConsumptionQuery) -> Result<Consumption> {
        let (by, mut db) = (query.by.unwrap_or_default(), self.store.read(actor));
        let (organization_id, user_id) = match (by, &query.user) {
            (Breakdown::Organization, Some(_)) => {
                return Err(Fault::invalid("`user` does not go with `by=organization`."));
            }
            (Breakdown::Organization, None) => authorize_here(actor, Permission::UsageReadAll).map(|_| (None, None))?,
            (_, user) => {
                let whose =
                    db.whose(user.as_deref(), Some(true), Permission::AccountRead, Permission::QuotaRead).await?;
                (Some(&actor.member()?.organization_id), whose.user_id().ok().cloned())
            }
        };
        let end = query.until.unwrap_or(Time::now()).day() + DAY;
        let since = query.since.map_or(end - DAY * DEFAULT_DAYS, Time::day);
        Fault::check_range(
            "the days from `since` to `until`",
            end.since(since).as_secs() / DAY.as_secs(),
            1,
            MAX_DAYS.into(),
        )?;
        self.store_uses().await?;
        let column = match by {
            Breakdown::User | Breakdown::Group => "user_id",
            Breakdown::Image => "image",
            Breakdown::Template => "template",
            Breakdown::Organization => "organization_id",
        };
        let found = db.spent(column, organization_id, user_id.as_ref(), since, end.min(Time::now())).await?;
        let mut all = Days::from_iter(
            std::iter::successors(Some(since), |day| Some(*day + DAY))
                .take_while(|day| *day < end)
                .map(|day| (day, Spent::default())),
        );
        found.values().for_each(|days| merge(&mut all, days));
        let (found, names): (_, Vec<Named>) = match (by, organization_id) {
            (Breakdown::Group, Some(id)) => db.regroup(id, found).await?,
            (Breakdown::User, Some(id)) => {
                let select = sql!(
                    "SELECT id, COALESCE(email, name) AS name FROM users WHERE id IN (SELECT id FROM tallies WHERE organization_id = $1)",
                    id
                );
                (found, db.all(select).await?)
            }
            (Breakdown::Template, Some(id)) => (
                found,
                db.all(sql!("SELECT id, name FROM templates WHERE organization_id IN ($1, $2)", id, self.platform_id))
                    .await?,
            ),
            (Breakdown::Organization, _) => (found, db.all(sql!("SELECT id, name FROM organizations")).await?),
            _ => (found, Vec::new()),
        };
        let names =
            HashMap::<String, String>::from_iter(names.into_iter().map(|named| (named.id.to_string(), named.name)));
        let consumer = |(key, days): (String, Days)| {
            let name = names.get(&key).filter(|name| !name.is_empty()).unwrap_or(&key).clone();
            Consumer { key, name, total: total_of(&days).into(), days: listed(&days) }
        };
        let mut consumers = Vec::from_iter(found.into_iter().map(consumer));
        consumers.sort_by(|one, other| other.total.cpu_hours.total_cmp(&one.total.cpu_hours));
        Ok(Consumption { total: total_of(&all).into(), days: listed(&all), consumers })
    }
}
