//! Accounts: who a user is, whatever their organizations, and all the ways in which they show it.

mod challenges;
mod device_code;
mod devices;
mod email;
mod factors;
mod logins;
mod me;
mod password;
mod platform;
mod preferences;
mod provider_tokens;
mod providers;
mod refresh;
mod setup;
mod sign_in;
mod sso;
mod tokens;

use berth_protocol::api::{Account, UserKind};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
pub use devices::DEVICE_LIFETIME;
pub(crate) use logins::{LoginDetails, select_with_users};
pub(crate) use password::hash as hash_password;
pub use platform::{Recovery, recover_on_server};
pub use sign_in::{Admitted, SignInOutcome};
pub(crate) use tokens::TokenDetails;

use crate::access::{Object, Ownership};
use crate::store::{Db, FromRow, Row, sql};
use crate::text::{checked_email, checked_name, normalize};
use crate::{Result, new_id};

impl FromRow for Account {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            kind: row.get("kind")?,
            email: row.get("email")?,
            name: row.get("name")?,
            platform_role: row.get("platform_role")?,
            is_blocked: row.get("is_blocked")?,
            has_password: row.get::<Option<String>>("password_hash")?.is_some(),
            has_second_factor: row.get("factor_count")?,
            created_at: row.get("created_at")?,
        })
    }
}

pub(crate) struct AccountRecord {
    pub about: Account,
    pub platform_role_id: Option<Id>,
    password_hash: Option<String>,
    /// Where they last worked. What happens to the account is logged there.
    last_organization_id: Id,
    countries: Vec<String>,
    has_identity: bool,
}

impl FromRow for AccountRecord {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            about: Account::from_row(row)?,
            platform_role_id: row.get("platform_role_id")?,
            password_hash: row.get("password_hash")?,
            last_organization_id: row.get("last_organization_id")?,
            countries: row.json("countries")?,
            has_identity: row.get("identity_count")?,
        })
    }
}

impl Object for AccountRecord {
    const NOUN: &str = "user";

    fn id(&self) -> &Id {
        &self.about.id
    }

    fn ownership(&self) -> Ownership {
        Ownership::owned(&self.last_organization_id, &self.about.id)
    }
}

impl AccountRecord {
    pub fn label(&self) -> &str {
        self.about.email.as_ref().unwrap_or(&self.about.name)
    }

    pub fn is_service(&self) -> bool {
        self.about.kind == UserKind::Service
    }

    /// Their identity provider decides whether they come in, so no other way may lead past it.
    fn is_bound_to_provider(&self) -> bool {
        self.has_identity && self.password_hash.is_none()
    }
}

/// For a wrong answer from someone who has a login. A 401 would tell their client that it has ended.
fn while_signed_in(fault: Fault) -> Fault {
    if fault.code == Code::InvalidCredentials { Fault { code: Code::Forbidden, ..fault } } else { fault }
}

/// A user who is yet to be stored.
pub(crate) struct NewAccount {
    email: Option<String>,
    name: String,
    password_hash: Option<String>,
}

impl NewAccount {
    /// Without a name, they are called by the first part of their address.
    pub fn person(email: &str, name: Option<&str>, password_hash: Option<String>) -> Result<Self> {
        let email = checked_email(email)?;
        let name = name.filter(|name| !name.trim().is_empty()).map(checked_name).transpose()?;
        let name = name.unwrap_or_else(|| format!("{:.100}", email.split('@').next().unwrap_or_default()));
        Ok(Self { email: Some(email), name, password_hash })
    }

    pub fn service(name: &str) -> Result<Self> {
        Ok(Self { email: None, name: checked_name(name)?, password_hash: None })
    }
}

impl Db<'_> {
    pub async fn account(&mut self, id: &Id) -> Result<AccountRecord> {
        self.one(sql!("SELECT * FROM accounts WHERE id = $1", id)).await
    }

    pub async fn account_by_email(&mut self, email: &str) -> Result<Option<AccountRecord>> {
        self.optional(sql!("SELECT * FROM accounts WHERE email = $1", normalize(email))).await
    }

    pub async fn insert_account(&mut self, account: NewAccount, organization_id: &Id) -> Result<Id> {
        let kind = if account.email.is_some() { UserKind::Person } else { UserKind::Service };
        let insert = sql!(
            "INSERT INTO users (id, kind, email, name, password_hash, last_organization_id, created_at, folded_name)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT (email) DO NOTHING RETURNING id AS value",
            new_id(IdKind::User),
            kind,
            account.email,
            account.name,
            account.password_hash,
            organization_id,
            Time::now(),
            normalize(&account.name),
        );
        let taken =
            || Code::NameTaken.because("A user with this email address exists. If they are not a member, invite them.");
        self.optional(insert).await?.ok_or_else(taken)
    }

    /// For someone who has left their last organization. The address is free again afterwards.
    pub async fn erase_account(&mut self, id: &Id) -> Result<()> {
        self.end_logins(id, None, None, "removed").await?;
        self.remove_factors(id).await?;
        self.drop_ways_in(id).await?;
        for table in ["preferences", "notification_preferences", "notifications"] {
            self.run(sql!("DELETE FROM ", id).then(table).then(" WHERE user_id = $1")).await?;
        }
        self.run(sql!("UPDATE users SET email = NULL, password_hash = NULL, is_blocked = 1 WHERE id = $1", id))
            .await
            .map(drop)
    }
}
