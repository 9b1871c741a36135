//! Users, and the first administrator.

mod logins;
mod password;

use std::time::Duration;

use berth_protocol::api::{EmailAndPassword, Page, PageQuery, Role, Secret, SetupRequest, User};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
pub use logins::Presented;

use crate::access::{Action, Member, Ownership, authorize_here};
use crate::credentials::{Credential, Kind};
use crate::store::{Db, FromRow, Row, Window, sql};
use crate::{Actor, Control, Result, new_id};

const MAX_EMAIL_BYTES: usize = 254;
const SETUP_LINK_LIFETIME: Duration = Duration::from_secs(24 * 3600);

struct UserRecord {
    user: User,
    organization_id: Id,
    password_hash: String,
}

impl FromRow for UserRecord {
    fn from_row(row: &Row) -> Result<Self> {
        let user = User {
            id: row.get("id")?,
            email: row.get("email")?,
            role: row.get("role")?,
            created_at: row.get("created_at")?,
        };
        Ok(Self { user, organization_id: row.get("organization_id")?, password_hash: row.get("password_hash")? })
    }
}

impl UserRecord {
    async fn new(organization_id: &Id, role: Role, email: &str, password: &Secret) -> Result<Self> {
        let email = normalize(email);
        let is_address = email.split_once('@').is_some_and(|(name, domain)| !name.is_empty() && !domain.is_empty());
        if !is_address || email.len() > MAX_EMAIL_BYTES || email.contains(|c: char| c.is_whitespace() || c.is_control())
        {
            return Err(Fault::invalid("`email` must be an address such as name@example.com."));
        }
        let user = User { id: new_id(IdKind::User), email, role, created_at: Time::now() };
        Ok(Self { user, organization_id: organization_id.clone(), password_hash: password::hash(password).await? })
    }

    fn actor(&self, login_id: Option<Id>) -> Actor {
        let (user_id, organization_id) = (self.user.id.clone(), self.organization_id.clone());
        Actor::of(Member { user_id, organization_id, role: self.user.role, login_id })
    }
}

/// Addresses match whatever their case or surrounding spaces.
fn normalize(email: &str) -> String {
    email.trim().to_lowercase()
}

impl Db<'_> {
    async fn user(&mut self, id: &Id) -> Result<UserRecord> {
        self.one(sql!("SELECT * FROM users WHERE id = $1", id)).await
    }

    async fn has_users(&mut self) -> Result<bool> {
        Ok(self.optional::<Id>(sql!("SELECT id AS value FROM users LIMIT 1")).await?.is_some())
    }

    async fn insert_user(&mut self, record: UserRecord) -> Result<User> {
        let UserRecord { user, organization_id, password_hash } = record;
        let insert = sql!(
            "INSERT INTO users (id, organization_id, email, password_hash, role, created_at)
             VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (email) DO NOTHING",
            user.id,
            organization_id,
            user.email,
            password_hash,
            user.role,
            user.created_at,
        );
        if self.run(insert).await? == 0 {
            return Err(Code::NameTaken.because("A user with this email address exists."));
        }
        self.emit("user.created", Ownership { organization_id, owner_id: Some(user.id.clone()) }, &user.id, &user);
        Ok(user)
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
        db.run(sql!("DELETE FROM credentials WHERE kind = $1", Kind::Setup)).await?;
        let secret = db.issue(Kind::Setup, &Credential::new(&self.organization_id, None, SETUP_LINK_LIFETIME)).await?;
        db.commit().await.map(|()| secret)
    }

    /// Creates the first administrator for the holder of the set-up link.
    pub async fn set_up(&self, request: SetupRequest) -> Result<User> {
        let used = || {
            Code::Forbidden.because("This set-up link is used or out of date. Sign in, or restart Berth for a new one.")
        };
        let credential = self.store.read(&Actor::BERTH).credential_of(Kind::Setup, &request.token).await?;
        credential.filter(Credential::is_live).ok_or_else(used)?;
        self.create_first_admin(&request.email, &request.password).await?.ok_or_else(used)
    }

    /// Gives `None` if there is a user already.
    pub async fn create_first_admin(&self, email: &str, password: &Secret) -> Result<Option<User>> {
        let record = UserRecord::new(&self.organization_id, Role::Admin, email, password).await?;
        let actor = record.actor(None);
        let mut db = self.store.write(&actor).await?;
        // Two set-ups at once queue on this row.
        db.run(sql!("UPDATE platform SET id = id")).await?;
        if db.has_users().await? {
            return Ok(None);
        }
        db.run(sql!("DELETE FROM credentials WHERE kind = $1", Kind::Setup)).await?;
        let user = db.insert_user(record).await?;
        db.commit().await.map(|()| Some(user))
    }

    /// Adds an ordinary member.
    pub async fn create_user(&self, actor: &Actor, request: EmailAndPassword) -> Result<User> {
        let member = authorize_here(actor, Action::UserCreate)?;
        let record = UserRecord::new(&member.organization_id, Role::Member, &request.email, &request.password).await?;
        let mut db = self.store.write(actor).await?;
        let user = db.insert_user(record).await?;
        db.commit().await.map(|()| user)
    }

    pub async fn list_users(&self, actor: &Actor, query: &PageQuery) -> Result<Page<User>> {
        let (member, window) = (authorize_here(actor, Action::UserRead)?, Window::new(query)?);
        let select = sql!(
            "SELECT * FROM users WHERE organization_id = $1 AND (created_at, id) < ($2, $3)
             ORDER BY created_at DESC, id DESC LIMIT $4",
            member.organization_id,
            window.before,
            window.before_id,
            window.limit,
        );
        let records: Vec<UserRecord> = self.store.read(actor).all(select).await?;
        Ok(window.page(records.into_iter().map(|record| record.user).collect(), |user| (user.created_at, &user.id)))
    }

    pub async fn current_user(&self, actor: &Actor) -> Result<User> {
        Ok(self.store.read(actor).user(&actor.member()?.user_id).await?.user)
    }
}
