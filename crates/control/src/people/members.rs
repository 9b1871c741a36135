//! An organization's members: people, and service accounts.

use berth_protocol::api::{Account, CreateServiceAccount, CreateUser, Page, PageQuery, UpdateUser, User, UserQuery};
use berth_protocol::{Code, Fault, Id};

use super::{OWNER, RoleRecord};
use crate::access::{Ownership, Permission, Permissions, authorize_here};
use crate::accounts::{NewAccount, hash_password};
use crate::store::{Db, FromRow, Json, Row, Sql, sql};
use crate::text::normalize;
use crate::{Actor, Control, Result};

pub(crate) struct MemberRecord {
    pub user: User,
    pub organization_id: Id,
    pub role_id: Id,
}

impl FromRow for MemberRecord {
    fn from_row(row: &Row) -> Result<Self> {
        let (account, role, is_disabled) = (Account::from_row(row)?, row.get("role")?, row.get("is_disabled")?);
        let user = User { account, role, extra_permissions: row.json("extra_permissions")?, is_disabled };
        Ok(Self { user, organization_id: row.get("organization_id")?, role_id: row.get("role_id")? })
    }
}

impl MemberRecord {
    pub fn id(&self) -> &Id {
        &self.user.account.id
    }

    fn ownership(&self) -> Ownership {
        Ownership::owned(&self.organization_id, self.id())
    }
}

/// For rows with a `folded_name` and an `email`.
pub(crate) fn matching(select: Sql, filter: &UserQuery) -> Sql {
    filter.q.iter().fold(select.and("kind = ", filter.kind), |select, text| {
        select.then(" AND folded_name || ' ' || COALESCE(email, '') LIKE ").pattern("%", &normalize(text), "%")
    })
}

impl Db<'_> {
    /// Keeps the names of what a user owns from being taken, until this transaction ends.
    pub async fn lock_user(&mut self, id: &Id) -> Result<()> {
        self.run(sql!("UPDATE users SET kind = kind WHERE id = $1", id)).await.map(drop)
    }

    /// By id or email address, or by a service account's name.
    pub async fn membership(&mut self, organization_id: &Id, reference: &str) -> Result<Option<MemberRecord>> {
        self.optional(sql!(
            "SELECT * FROM memberships WHERE organization_id = $1 AND (id = $2 OR email = $2 OR (email IS NULL AND name = $3))
             ORDER BY id = $2 DESC, email IS NULL",
            organization_id,
            normalize(reference),
            reference.trim().to_owned(),
        ))
        .await
    }

    pub async fn find_member(&mut self, reference: &str, permission: Permission) -> Result<MemberRecord> {
        let organization_id = &authorize_here(self.actor, permission)?.organization_id;
        self.membership(organization_id, reference).await?.ok_or_else(|| Fault::not_found("user"))
    }

    /// A member who holds nothing that the actor lacks.
    pub(super) async fn managed_member(&mut self, reference: &str, permission: Permission) -> Result<MemberRecord> {
        let record = self.find_member(reference, permission).await?;
        let role = self.role(&record.organization_id, record.role_id.as_str()).await?;
        let held = self.rights(record.id(), &record.organization_id).await?.permissions | role.permissions();
        self.actor.member()?.must_hold(held & Permissions::of_tier(false)).map(|()| record)
    }

    pub(super) async fn emit_member(&mut self, kind: &'static str, organization_id: &Id, user_id: &Id) -> Result<User> {
        let record =
            self.membership(organization_id, user_id.as_str()).await?.ok_or_else(|| Fault::not_found("user"))?;
        self.emit(kind, record.ownership(), user_id, &record.user);
        Ok(record.user)
    }

    pub async fn add_member(&mut self, user_id: &Id, role: &RoleRecord) -> Result<User> {
        let insert = sql!(
            "INSERT INTO members (organization_id, user_id, role_id) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING",
            role.organization_id,
            user_id,
            role.id
        );
        if self.run(insert).await? == 0 {
            return Err(Code::NameTaken.because("This user is a member already."));
        }
        self.emit_member("member.added", &role.organization_id, user_id).await
    }

    /// Their machines, snapshots and volumes stay, for those who manage everyone's.
    pub(super) async fn remove_member(&mut self, record: &MemberRecord) -> Result<()> {
        let (id, organization_id) = (record.id(), &record.organization_id);
        self.end_logins(id, Some(organization_id), None, "removed").await?;
        self.revoke_tokens(id, Some(organization_id)).await?;
        for rows in [
            "grants WHERE subject_id = $1 AND organization_id = $2",
            "host_access WHERE subject_id = $1 AND organization_id = $2",
            "address_rules WHERE user_id = $1 AND organization_id = $2",
            "limits WHERE holder_id = $1 AND organization_id = $2",
            "secrets WHERE owner_id = $1 AND organization_id = $2",
            "schedules WHERE owner_id = $1 AND organization_id = $2",
            "webhooks WHERE owner_id = $1 AND organization_id = $2",
            "notifications WHERE user_id = $1 AND organization_id = $2",
            "snippets WHERE owner_id = $1 AND organization_id = $2 AND is_shared = 0",
            "identities WHERE user_id = $1 AND provider_id IN (SELECT id FROM providers WHERE organization_id = $2)",
            "members WHERE user_id = $1 AND organization_id = $2",
        ] {
            self.run(sql!("DELETE FROM ", id, organization_id).then(rows)).await?;
        }
        self.emit("member.removed", record.ownership(), id, &record.user);
        let elsewhere = sql!(
            "UPDATE users SET last_organization_id = COALESCE((SELECT MIN(organization_id) FROM members WHERE user_id = $1), $2)
             WHERE id = $1 AND last_organization_id = $2",
            id, organization_id,
        );
        self.run(elsewhere).await?;
        if record.user.account.platform_role.is_none()
            && !self.exists(sql!("SELECT 1 FROM members WHERE user_id = $1", id)).await?
        {
            self.erase_account(id).await?;
        }
        Ok(())
    }
}

fn owner_stays() -> Fault {
    Code::WouldLockOut.because("The owner stays as they are until the organization is transferred.")
}

impl Control {
    pub async fn list_users(&self, actor: &Actor, filter: UserQuery, page: &PageQuery) -> Result<Page<User>> {
        let member = authorize_here(actor, Permission::MemberRead)?;
        let select =
            matching(sql!("SELECT * FROM memberships WHERE organization_id = $1", member.organization_id), &filter);
        Ok(self.store.read(actor).page(select, page).await?.map(|record: MemberRecord| record.user))
    }

    pub async fn get_user(&self, actor: &Actor, reference: &str) -> Result<User> {
        Ok(self.store.read(actor).find_member(reference, Permission::MemberRead).await?.user)
    }

    pub async fn create_user(&self, actor: &Actor, request: CreateUser) -> Result<User> {
        authorize_here(actor, Permission::MemberInvite)?;
        let account =
            NewAccount::person(&request.email, request.name.as_deref(), Some(hash_password(&request.password).await?))?;
        self.add_new_member(self.store.write_access(actor).await?, account, request.role).await
    }

    pub async fn create_service_account(&self, actor: &Actor, request: CreateServiceAccount) -> Result<User> {
        let (member, mut db) =
            (authorize_here(actor, Permission::ServiceAccountManage)?, self.store.write_access(actor).await?);
        // In the log, its name stands where a person's address does.
        if request.name.contains('@') {
            return Err(Fault::invalid("A service account's `name` cannot hold an '@'."));
        }
        if db.membership(&member.organization_id, &request.name).await?.is_some() {
            return Err(Code::NameTaken.because("A service account with this name exists."));
        }
        self.add_new_member(db, NewAccount::service(&request.name)?, request.role).await
    }

    async fn add_new_member(&self, mut db: Db<'_>, account: NewAccount, role: Option<String>) -> Result<User> {
        let role = db.assignable_role(role.as_deref()).await?;
        let id = db.insert_account(account, &role.organization_id).await?;
        let user = db.add_member(&id, &role).await?;
        db.commit().await.map(|()| user)
    }

    pub async fn update_user(&self, actor: &Actor, reference: &str, request: UpdateUser) -> Result<User> {
        let mut db = self.store.write_access(actor).await?;
        let record = db.managed_member(reference, Permission::MemberUpdate).await?;
        let (id, organization_id, is_disabled) =
            (record.id(), &record.organization_id, request.is_disabled.unwrap_or(record.user.is_disabled));
        if record.user.role == OWNER {
            return Err(owner_stays());
        }
        if is_disabled && actor.user_id() == Some(id) {
            return Err(Code::WouldLockOut.because("You cannot disable yourself."));
        }
        let role = db.assignable_role(request.role.as_deref().or(Some(record.role_id.as_str()))).await?;
        let extra =
            Permissions::parse(request.extra_permissions.as_ref().unwrap_or(&record.user.extra_permissions), false)?;
        actor.member()?.must_hold(extra)?;
        let update = sql!(
            "UPDATE members SET role_id = $3, extra_permissions = $4, is_disabled = $5 WHERE user_id = $1 AND organization_id = $2",
            id,
            organization_id,
            role.id,
            Json(extra.names()),
            is_disabled,
        );
        db.run(update).await?;
        if is_disabled {
            db.end_logins(id, Some(organization_id), None, "disabled").await?;
        }
        let user = db.emit_member("member.updated", organization_id, id).await?;
        db.was(&record.user);
        db.commit().await.map(|()| user)
    }

    /// Someone who is then in no organization loses their account.
    pub async fn delete_user(&self, actor: &Actor, reference: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let record = db.managed_member(reference, Permission::MemberRemove).await?;
        if record.user.role == OWNER {
            return Err(owner_stays());
        }
        db.remove_member(&record).await?;
        db.commit().await
    }
}
