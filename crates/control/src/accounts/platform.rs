//! Accounts as the platform's staff see them, and getting back into one.

use std::path::Path;

use anyhow::{Context, ensure};
use berth_protocol::api::{Account, Link, Page, PageQuery, Policy, RecoverAccount, Secret, UpdateAccount, UserQuery};
use berth_protocol::{Code, Fault, Id};
use serde::Serialize;

use super::AccountRecord;
use crate::access::{Object, Ownership, Permission, Permissions, authorize_here};
use crate::credentials::Credential;
use crate::data_dir::DATABASE_FILE;
use crate::people::{SUPER_ADMIN, matching};
use crate::store::{Db, Json, sql};
use crate::text::normalize;
use crate::throttle::DAY;
use crate::{Actor, Control, Install, Result};

/// What to clear away beside the password.
#[derive(Serialize)]
pub struct Recovery {
    pub remove_second_factors: bool,
    /// The address rules that bind the user, and their organizations' rules on countries and devices.
    pub lift_rules: bool,
}

impl Db<'_> {
    /// By id or email address, for an actor who holds all of its platform permissions.
    async fn managed_account(&mut self, platform_id: &Id, reference: &str) -> Result<AccountRecord> {
        let member = authorize_here(self.actor, Permission::UserManage)?;
        let select =
            sql!("SELECT * FROM accounts WHERE email IS NOT NULL AND (id = $1 OR email = $1)", normalize(reference));
        let account: AccountRecord = self.optional(select).await?.ok_or_else(|| Fault::not_found("user"))?;
        if let Some(role_id) = &account.platform_role_id {
            member.must_hold(self.role(platform_id, role_id.as_str()).await?.permissions())?;
        }
        Ok(account)
    }

    async fn recover(&mut self, account: &AccountRecord, recovery: &Recovery) -> Result<(Credential, Secret)> {
        let id = account.id();
        if recovery.remove_second_factors {
            self.remove_factors(id).await?;
            self.revoke_tokens(id, None).await?;
            self.end_logins(id, None, None, "recovered").await?;
        }
        let joined = sql!("SELECT organization_id AS value FROM members WHERE user_id = $1", id);
        for organization_id in if recovery.lift_rules { self.all::<Id>(joined).await? } else { Vec::new() } {
            let rules = sql!(
                "DELETE FROM address_rules WHERE organization_id = $1 AND (user_id IS NULL OR user_id = $2)",
                organization_id,
                id
            );
            self.run(rules).await?;
            let before = self.organization(&organization_id).await?;
            let Policy { require_second_factor, trust_device_seconds, .. } = before.policy;
            let policy = Json(Policy { require_second_factor, trust_device_seconds, ..Policy::default() });
            self.run(sql!("UPDATE organizations SET policy = $2 WHERE id = $1", organization_id, policy)).await?;
            self.emit_organization("organization.updated", &before).await?;
        }
        self.emit("user.recovered", account.ownership(), id, recovery);
        self.issue_reset(account, DAY).await
    }
}

impl Control {
    /// People only, newest first.
    pub async fn list_accounts(&self, actor: &Actor, filter: UserQuery, page: &PageQuery) -> Result<Page<Account>> {
        authorize_here(actor, Permission::UserRead)?;
        self.store
            .read(actor)
            .page(matching(sql!("SELECT * FROM accounts WHERE email IS NOT NULL"), &filter), page)
            .await
    }

    pub async fn update_account(&self, actor: &Actor, reference: &str, request: UpdateAccount) -> Result<Account> {
        let mut db = self.store.write_access(actor).await?;
        let before = db.managed_account(&self.platform_id, reference).await?;
        let (id, mut role_id) = (before.id(), before.platform_role_id.clone());
        match request.platform_role {
            Some(Some(name)) => {
                let role = db.role(&self.platform_id, &name).await?;
                role_id = actor.member()?.must_hold(role.permissions()).map(|()| Some(role.id))?;
            }
            Some(None) => role_id = None,
            None => {}
        }
        let is_blocked = request.is_blocked.unwrap_or(before.about.is_blocked);
        db.run(sql!("UPDATE users SET platform_role_id = $2, is_blocked = $3 WHERE id = $1", id, role_id, is_blocked))
            .await?;
        if !db
            .exists(sql!("SELECT 1 FROM accounts WHERE platform_role = $1 AND is_blocked = 0", SUPER_ADMIN.to_owned()))
            .await?
        {
            return Err(Code::WouldLockOut.because("This is the last super admin. Make another first."));
        }
        if is_blocked && actor.user_id() == Some(id) {
            return Err(Code::WouldLockOut.because("You cannot block yourself."));
        }
        if is_blocked {
            db.end_logins(id, None, None, "disabled").await?;
        }
        let after = db.account(id).await?.about;
        db.emit("user.updated", Ownership::owned(&self.platform_id, id), id, &after);
        db.was(&before.about);
        db.commit().await.map(|()| after)
    }

    /// Gives a link with which a new password can be chosen.
    pub async fn recover_account(&self, actor: &Actor, reference: &str, request: RecoverAccount) -> Result<Link> {
        let mut db = self.store.write_access(actor).await?;
        let (account, member) = (db.managed_account(&self.platform_id, reference).await?, actor.person()?);
        // The link signs in as that user, who may own any organization.
        member.must_hold(Permissions::from_iter([Permission::OrganizationAdminister]))?;
        if member.rights.has_factor {
            member.must_be_freshly_verified("Recovering an account")?;
        }
        let recovery =
            Recovery { remove_second_factors: request.remove_second_factors == Some(true), lift_rules: false };
        let (reset, secret) = db.recover(&account, &recovery).await?;
        db.commit().await.map(|()| Link { url: self.link("reset", "token", &secret), expires_at: reset.expires_at })
    }
}

/// For whoever can reach the database, whether or not a server runs. Gives the secret of a link that resets the password.
pub async fn recover_on_server(
    database_url: Option<&str>,
    data_dir: &Path,
    email: &str,
    recovery: Recovery,
) -> anyhow::Result<Secret> {
    let file = data_dir.join(DATABASE_FILE);
    ensure!(
        database_url.is_some() || file.exists(),
        "there is no {}; give the server's --data-dir or --database-url",
        file.display()
    );
    let store = Install { data_dir, database_url }.upgrade().await?;
    let mut db = store.write_access(&Actor::BERTH).await?;
    let account = db.account_by_email(email).await?.with_context(|| format!("there is no user {email:?}"))?;
    db.run(sql!("UPDATE users SET is_blocked = 0 WHERE id = $1", account.id())).await?;
    let (_, secret) = db.recover(&account, &recovery).await?;
    Ok(db.commit().await.map(|()| secret)?)
}
