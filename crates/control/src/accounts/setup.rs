//! The first administrator.

use berth_protocol::Code;
use berth_protocol::api::{Secret, SetupRequest, User};

use super::{NewAccount, password};
use crate::credentials::{Credential, Kind};
use crate::people::{OWNER, SUPER_ADMIN};
use crate::store::{Db, sql};
use crate::throttle::DAY;
use crate::{Actor, Control, Result, Visit};

impl Db<'_> {
    async fn has_users(&mut self) -> Result<bool> {
        self.exists(sql!("SELECT 1 FROM users WHERE id <> $1", *crate::access::KEEPER)).await
    }

    async fn drop_setup_links(&mut self) -> Result<()> {
        self.run(sql!("DELETE FROM credentials WHERE kind = $1", Kind::Setup)).await.map(drop)
    }
}

impl Control {
    /// Whether there is no user yet.
    pub async fn needs_setup(&self) -> Result<bool> {
        Ok(!self.store.read(&Actor::BERTH).has_users().await?)
    }

    /// The secret for a set-up link. Earlier links stop working.
    pub async fn issue_setup_token(&self) -> Result<Secret> {
        let mut db = self.store.write(&Actor::BERTH).await?;
        db.drop_setup_links().await?;
        let secret = db.issue(&Credential::new(Kind::Setup, &self.platform_id, None, DAY)).await?;
        db.commit().await.map(|()| secret)
    }

    /// Creates the first administrator for the holder of the set-up link.
    pub async fn set_up(&self, visit: &Visit, request: SetupRequest) -> Result<User> {
        if self.store.read(&Actor::BERTH).live_credential_of(Kind::Setup, &request.token).await?.is_some()
            && let Some(user) = self.add_first_admin(&Actor::visitor(visit), &request.email, &request.password).await?
        {
            return Ok(user);
        }
        let used = Code::Forbidden
            .because("This set-up link is used or out of date. Sign in, or restart Berth for a new one.");
        Err(self.refuse_visitor(visit, "setup.use", None, used).await)
    }

    /// Does nothing if there is a user already.
    pub async fn create_first_admin(&self, email: &str, password: &Secret) -> Result<()> {
        self.add_first_admin(&Actor::BERTH, email, password).await.map(drop)
    }

    async fn add_first_admin(&self, actor: &Actor, email: &str, password: &Secret) -> Result<Option<User>> {
        let account = NewAccount::person(email, None, Some(password::hash(password).await?))?;
        let mut db = self.store.write_access(actor).await?;
        if db.has_users().await? {
            return Ok(None);
        }
        db.drop_setup_links().await?;
        let id = db.insert_account(account, &self.organization_id).await?;
        let (owner, super_admin) =
            (db.role(&self.organization_id, OWNER).await?, db.role(&self.platform_id, SUPER_ADMIN).await?);
        db.run(sql!("UPDATE users SET platform_role_id = $2 WHERE id = $1", id, super_admin.id)).await?;
        let user = db.add_member(&id, &owner).await?;
        db.commit().await.map(|()| Some(user))
    }
}
