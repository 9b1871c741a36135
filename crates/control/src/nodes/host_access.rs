//! Who may work on which hosts, as which Unix user, and until when. The host's owner still has the last word.

use berth_protocol::api::{Colleague, CreateHostAccess, HostAccess, Level, MachineKind, Page, PageQuery};
use berth_protocol::{Code, Fault, Id, IdKind, Time};

use crate::access::{Member, Object, Ownership, Permission, authorize_here};
use crate::machines::{MachineRecord, label_pair};
use crate::store::{Db, FromRow, Row, Sql, from_row, sql};
use crate::text::checked_name;
use crate::throttle::DAY;
use crate::{Actor, Control, Result, new_id};

const MAX_RULES_PER_COLLEAGUE: u64 = 500;

/// One rule, as it bears on one host.
pub(crate) struct HostRule {
    pub host_id: Id,
    pub unix_user: Option<String>,
    pub expires_at: Option<Time>,
}

from_row!(HostRule: host_id, unix_user, expires_at);

/// The Unix users of a machine, for one actor. A sandbox has none.
#[derive(Clone, Default)]
pub(crate) struct UnixAccess {
    /// The first is the default.
    pub offered: Vec<String>,
    /// They may be none but those.
    pub is_limited: bool,
    /// The one that this request works as.
    pub chosen: Option<String>,
}

impl UnixAccess {
    pub fn check(&self, user: &String) -> Result<()> {
        let refusal = || Code::Forbidden.because(format!("You have no access to this host as {user:.100?}."));
        if self.is_limited && !self.offered.contains(user) { Err(refusal()) } else { Ok(()) }
    }

    pub fn in_use(&self) -> Vec<String> {
        self.chosen
            .clone()
            .map_or_else(|| self.offered.iter().filter(|_| self.is_limited).cloned().collect(), |user| vec![user])
    }
}

impl MachineRecord {
    pub fn work_as(&mut self, user: Option<String>) -> Result<()> {
        if user.is_some() && !self.is_host() {
            return Err(Fault::invalid("`user` is for hosts. A sandbox has its image's user."));
        }
        self.unix.chosen = user.as_deref().map(checked_name).transpose()?.or(self.unix.offered.first().cloned());
        self.unix.check(self.unix.chosen.as_ref().unwrap_or(&String::new()))
    }
}

impl FromRow for HostAccess {
    fn from_row(row: &Row) -> Result<Self> {
        let to_id: Id = row.get("subject_id")?;
        Ok(Self {
            id: row.get("id")?,
            to: Colleague {
                is_group: to_id.is(IdKind::Group),
                id: to_id,
                name: row.get("name")?,
                email: row.get("email")?,
            },
            machine_id: row.get("machine_id")?,
            label: row.get("label")?,
            user: row.get("unix_user")?,
            expires_at: row.get("expires_at")?,
            created_at: row.get("created_at")?,
        })
    }
}

fn select_rules(member: &Member) -> Sql {
    sql!(
        "SELECT * FROM (SELECT host_access.*, name, email FROM host_access JOIN colleagues
           ON colleagues.id = subject_id AND colleagues.organization_id = host_access.organization_id) AS described
         WHERE organization_id = $1",
        member.organization_id
    )
}

impl Db<'_> {
    /// Oldest first.
    pub async fn host_rules_of(&mut self, organization_id: &Id, subject_id: &Id) -> Result<Vec<HostRule>> {
        let select = sql!(
            "SELECT id AS value, label FROM host_access WHERE subject_id = $1 AND organization_id = $2 AND COALESCE(expires_at, $4) > $3 ORDER BY created_at",
            subject_id,
            organization_id,
            Time::now(),
            Time::NEVER,
        );
        let mut rules = Vec::new();
        for (id, Label { label }) in self.all::<(Id, Label)>(select).await? {
            let hosts = sql!(
                "SELECT machines.id AS host_id, unix_user, host_access.expires_at FROM host_access JOIN machines USING (organization_id)
                 WHERE host_access.id = $1 AND kind = $2
                   AND (machines.id = machine_id OR length(replace(',' || substr(labels, 2), $3, '')) < length(labels))",
                id, MachineKind::Host, label.as_deref().map(label_pair).transpose()?,
            );
            rules.extend(self.all::<HostRule>(hosts).await?);
        }
        Ok(rules)
    }

    pub async fn unix_access(&mut self, record: &MachineRecord) -> Result<UnixAccess> {
        if !record.is_host() {
            return Ok(UnixAccess::default());
        }
        let (member, ownership) = (self.actor.member()?, record.ownership());
        let all = self.node(&record.machine.node_id).await?.map(|node| node.facts.users).unwrap_or_default();
        if member.level_on(&ownership) == Some(Level::Manage) {
            return Ok(UnixAccess { offered: all, ..UnixAccess::default() });
        }
        // Sharing a host as any other machine gives its default user.
        let by_rule = member.rights.unix_users.get(record.id());
        let is_shared =
            by_rule.is_none() || member.level_on(&Ownership { machine_id: None, ..ownership }) >= Some(Level::Use);
        let mut offered = Vec::new();
        for user in is_shared.then_some(&None).into_iter().chain(by_rule.into_iter().flatten()) {
            offered.extend(user.as_ref().or(all.first()).filter(|user| !offered.contains(*user)).cloned());
        }
        Ok(UnixAccess { offered, is_limited: true, chosen: None })
    }

    /// Checks that the actor may decide over these hosts, and says whose the rule is.
    async fn granting(&mut self, machine: Option<&str>) -> Result<Ownership> {
        let member = self.actor.member()?;
        let ownership = match machine {
            Some(machine) => {
                let record = self.find_machine(machine, Permission::MachineShare).await?;
                record
                    .is_host()
                    .then(|| record.ownership())
                    .ok_or_else(|| Fault::invalid("This machine is a sandbox. Share it instead."))?
            }
            None => {
                authorize_here(self.actor, Permission::HostGrant).map(|_| Ownership::shared(&member.organization_id))?
            }
        };
        member.must_hold([Permission::TerminalUse].into_iter().collect()).map(|()| ownership)
    }
}

struct Label {
    label: Option<String>,
}

from_row!(Label: label);

impl Control {
    /// Those that name one host, or else all.
    pub async fn list_host_access(
        &self,
        actor: &Actor,
        machine: Option<&str>,
        page: &PageQuery,
    ) -> Result<Page<HostAccess>> {
        let mut db = self.store.read(actor);
        let machine_id = match machine {
            Some(machine) => Some(db.find_machine(machine, Permission::MachineShare).await?.into_inner().machine.id),
            None => authorize_here(actor, Permission::HostGrant).map(|_| None)?,
        };
        db.page(select_rules(actor.member()?).and("machine_id = ", machine_id), page).await
    }

    pub async fn create_host_access(&self, actor: &Actor, request: CreateHostAccess) -> Result<HostAccess> {
        let (mut db, id) = (self.store.write_access(actor).await?, new_id(IdKind::Rule));
        let ownership = db.granting(request.machine.as_deref()).await?;
        if request.machine.is_some() == request.label.is_some() {
            return Err(Fault::invalid("Give `machine` or `label`."));
        }
        let label = request
            .label
            .as_deref()
            .map(str::trim)
            .map(|label| label_pair(label).map(|_| label.to_owned()))
            .transpose()?;
        let to = db.colleague(&ownership.organization_id, &request.colleague).await?;
        if db.one::<u64>(sql!("SELECT COUNT(*) AS value FROM host_access WHERE subject_id = $1", to.id)).await?
            >= MAX_RULES_PER_COLLEAGUE
        {
            return Err(Code::LimitReached
                .because(format!("A user or group has at most {MAX_RULES_PER_COLLEAGUE} such rules. Use a label.")));
        }
        let lifetime = request.expires_in.map(|lifetime| lifetime.duration(DAY * 3650)).transpose()?.flatten();
        let insert = sql!(
            "INSERT INTO host_access VALUES ($1, $2, $3, $4, $5, $6, $7, $8)",
            id,
            ownership.organization_id,
            to.id,
            ownership.machine_id,
            label,
            request.user.as_deref().map(checked_name).transpose()?,
            Time::now(),
            lifetime.map(|lifetime| Time::now() + lifetime),
        );
        db.run(insert).await?;
        let rule: HostAccess = db.one(select_rules(actor.member()?).and("id = ", Some(&id))).await?;
        db.emit("host_access.created", ownership, &id, &rule);
        db.commit().await.map(|()| rule)
    }

    pub async fn delete_host_access(&self, actor: &Actor, id: &str) -> Result<()> {
        let (mut db, missing) = (self.store.write_access(actor).await?, || Fault::not_found("rule"));
        let rule: HostAccess =
            db.optional(select_rules(actor.member()?).and("id = ", Some(id.to_owned()))).await?.ok_or_else(missing)?;
        let ownership = db.granting(rule.machine_id.as_ref().map(Id::as_str)).await;
        let ownership = ownership.map_err(|fault| if fault.code == Code::NotFound { missing() } else { fault })?;
        db.run(sql!("DELETE FROM host_access WHERE id = $1", rule.id)).await?;
        db.emit("host_access.deleted", ownership, &rule.id, &rule);
        db.commit().await
    }
}
