//! What callers can ask and change about themselves.

use berth_protocol::api::{
    Allowance, ChangePassword, EnterOrganization, Me, Named, Page, PermissionArea, PermissionQuery, UpdateMe,
};
use berth_protocol::{Code, Fault};

use super::password;
use crate::access::{Object, Ownership, Permission, Permissions, areas, authorize_here};
use crate::credentials::Kind;
use crate::store::{from_row, sql};
use crate::text::{checked_name, normalize};
use crate::{Actor, Control, Result};

from_row!(Named: id, name);

impl Control {
    pub async fn get_me(&self, actor: &Actor) -> Result<Me> {
        let (member, mut db) = (actor.holder()?, self.store.read(actor));
        let organizations = sql!(
            "SELECT id, name FROM organizations JOIN members ON organization_id = id
             WHERE user_id = $1 AND is_disabled = 0 ORDER BY name",
            member.user_id
        );
        let barrier = member.barrier.as_ref().map(|fault| fault.code);
        Ok(Me {
            account: db.account(&member.user_id).await?.about,
            role: member.rights.role.clone(),
            organization: db
                .one(sql!("SELECT id, name FROM organizations WHERE id = $1", member.organization_id))
                .await?,
            organizations: db.all(organizations).await?,
            permissions: member.permissions.names(),
            needs_second_factor: barrier == Some(Code::SecondFactorRequired),
            needs_trusted_device: barrier == Some(Code::DeviceRefused),
            backup_codes_left: db.live_credentials(Kind::BackupCode, &member.user_id).await?.len() as u64,
        })
    }

    pub async fn update_me(&self, actor: &Actor, request: UpdateMe) -> Result<Me> {
        let member = authorize_here(actor, Permission::AccountUpdate)?;
        let mut db = self.store.write(actor).await?;
        let before = db.account(&member.user_id).await?.about;
        db.run(sql!(
            "UPDATE users SET name = $2, folded_name = $3 WHERE id = $1",
            member.user_id,
            checked_name(&request.name)?,
            normalize(&request.name)
        ))
        .await?;
        let after = db.account(&member.user_id).await?.about;
        db.emit("user.updated", member.ownership(), &member.user_id, &after);
        db.was(&before);
        db.commit().await?;
        self.get_me(actor).await
    }

    /// Ends the user's other logins.
    pub async fn change_password(&self, actor: &Actor, request: ChangePassword) -> Result<()> {
        let (member, _) = (actor.person()?, authorize_here(actor, Permission::AccountUpdate)?);
        let (new_hash, account) = (
            password::hash(&request.password).await?,
            self.check_own_password(actor, &request.current_password).await?,
        );
        let mut db = self.store.write_access(actor).await?;
        db.set_password(&account, new_hash, Some(&member.credential.id)).await?;
        db.commit().await
    }

    /// Moves the login, with all its tabs.
    pub async fn enter_organization(&self, actor: &Actor, request: EnterOrganization) -> Result<Me> {
        let (member, missing) = (actor.person()?, || Fault::not_found("organization"));
        let mut db = self.store.write_access(actor).await?;
        let select = sql!(
            "SELECT id, name FROM organizations WHERE id = $1 OR name = $1 ORDER BY id = $1 DESC",
            request.organization.trim().to_owned()
        );
        let organization: Named = db.optional(select).await?.ok_or_else(missing)?;
        let rights = Some(db.rights(&member.user_id, &organization.id).await?).filter(|rights| rights.is_admitted);
        self.admit(&rights.ok_or_else(missing)?, actor.visit()?, false)?;
        let (login_id, id) = (&member.credential.id, &organization.id);
        let revoked = sql!(
            "SELECT 1 FROM members WHERE user_id = $1 AND organization_id = $2 AND logins_revoked_at >= $3",
            member.user_id,
            id,
            member.credential.created_at
        );
        if db.exists(revoked).await? {
            return Err(Code::Forbidden.because("That organization has revoked your logins. Sign in again first."));
        }
        db.run(sql!("UPDATE credentials SET organization_id = $2 WHERE id = $1 OR parent_id = $1", login_id, id))
            .await?;
        db.run(sql!("UPDATE users SET last_organization_id = $2 WHERE id = $1", member.user_id, id)).await?;
        db.emit("login.moved", Ownership::owned(id, &member.user_id), login_id, &organization);
        db.commit().await?;
        self.get_me(&self.renew(actor).await?).await
    }

    pub async fn get_allowance(&self, actor: &Actor, query: PermissionQuery) -> Result<Allowance> {
        let member = actor.member()?;
        let Some(machine) = query.machine else {
            return Ok(Allowance {
                permissions: member.permissions.names(),
                users: Vec::new(),
                needs_second_factor: false,
            });
        };
        let record = self.store.read(actor).find_machine(&machine, Permission::MachineRead).await?;
        let (level, of_machines) = (member.level_on(&record.ownership()), Permissions::on_one_machine());
        let allowed = of_machines.iter().filter(|permission| member.may(*permission, level).is_ok());
        Ok(Allowance {
            permissions: allowed.map(|permission| permission.name().into()).collect(),
            users: record.unix.offered.clone(),
            needs_second_factor: record.wants_second_factor() && !member.is_freshly_verified,
        })
    }

    pub async fn list_permissions(&self, actor: &Actor) -> Result<Page<PermissionArea>> {
        actor.member().map(|_| Page::whole(areas()))
    }
}
