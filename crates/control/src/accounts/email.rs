//! What comes by email: links and codes that sign in, and links that reset a password.
//!
//! A request is answered alike, and at once, whether or not the address has an account.

use std::time::Duration;

use berth_protocol::api::{EmailAddress, ResetPassword, Secret};
use berth_protocol::{Code, Fault};
use serde_json::json;

use super::sign_in::{Method, Proof};
use super::sso::Return;
use super::{AccountRecord, password};
use crate::access::Object;
use crate::credentials::{Credential, Kind, hash, new_code, tidy_code};
use crate::settings::EMAIL_LOGIN;
use crate::store::Db;
use crate::text::{checked_email, normalize};
use crate::throttle::{DAY, HOUR, MINUTE};
use crate::{Actor, Control, Result, Visit};

const TICKET_LIFETIME: Duration = Duration::from_secs(600);
const MAILS_PER_HOUR: u64 = 10;

impl Db<'_> {
    /// Earlier ones stop working.
    pub(super) async fn issue_reset(
        &mut self,
        account: &AccountRecord,
        lifetime: Duration,
    ) -> Result<(Credential, Secret)> {
        self.drop_credentials(account.id(), &[Kind::Reset]).await?;
        let reset = Credential::new(Kind::Reset, &account.last_organization_id, Some(account.id()), lifetime);
        self.issue(&reset).await.map(|secret| (reset, secret))
    }
}

impl Control {
    /// Browsers keep a fragment to themselves, so the secret reaches no proxy's log.
    pub(crate) fn link(&self, page: &str, name: &str, secret: &Secret) -> Secret {
        Secret(format!("{}{page}#{name}={}", self.public_url, secret.0))
    }

    pub(super) fn mail_later(&self, to: &str, subject: &'static str, text: String) {
        let (Some(mailer), to) = (self.mailer.clone(), to.to_owned()) else { return };
        tokio::spawn(async move {
            if let Err(fault) = mailer.send(&to, subject, text).await {
                tracing::warn!("{fault}");
            }
        });
    }

    /// The account that may be sent a way in.
    async fn recipient(&self, visit: &Visit, kind: &'static str, email: &str) -> Result<Option<AccountRecord>> {
        if self.mailer.is_none() {
            return Err(Code::Unsupported.because("This server sends no email. Ask an administrator."));
        }
        let email = checked_email(email)?;
        let account = self.store.read(&Actor::BERTH).account_by_email(&email).await?;
        let paced = async {
            self.pace_start(visit)?;
            self.begin_try(&[(&format!("mail {email}"), MAILS_PER_HOUR, HOUR)]).await
        };
        match paced.await {
            Ok(_) => Ok(account.filter(|account| !account.about.is_blocked && !account.is_bound_to_provider())),
            Err(fault) => Err(self.refuse_visitor(visit, kind, account.as_ref().map(Object::target), fault).await),
        }
    }

    async fn check_email_login(&self) -> Result<()> {
        let is_on = self.store.read(&Actor::BERTH).settings().await?.get(&EMAIL_LOGIN);
        is_on.then_some(()).ok_or_else(|| Code::Unsupported.because("Signing in by email is turned off here."))
    }

    pub async fn send_sign_in_email(&self, visit: &Visit, request: EmailAddress) -> Result<()> {
        self.check_email_login().await?;
        let Some(account) = self.recipient(visit, "login.mail", &request.email).await? else { return Ok(()) };
        let (actor, code) = (Actor::visitor(visit), new_code(2));
        let mut db = self.store.write_access(&actor).await?;
        db.drop_credentials(account.id(), &[Kind::Ticket]).await?;
        let ticket = Credential::new(Kind::Ticket, &account.last_organization_id, Some(account.id()), TICKET_LIFETIME);
        let link = self.link("login", "ticket", &db.issue(&ticket.with(&hash(&tidy_code(&code)))).await?);
        db.emit("login.mailed", account.ownership(), account.id(), &json!({}));
        db.commit().await?;
        let text = format!(
            "Open this link to sign in to Berth:\n\n{}\n\nOr enter this code:\n\n{}\n\n\
             Either works once, for 10 minutes. If you did not ask for this, ignore it.\n",
            link.0, code.0
        );
        self.mail_later(account.label(), "Sign in to Berth", text);
        Ok(())
    }

    pub(super) async fn check_email_code(
        &self,
        visit: &Visit,
        email: &str,
        account: Option<&AccountRecord>,
        code: Option<&Secret>,
    ) -> Result<()> {
        self.check_email_login().await.and(self.pace_start(visit))?;
        let target = format!("code {:.300}", normalize(email));
        let attempt = self.begin_try(&[(&target, 5, MINUTE), (&target, 50, DAY)]).await?;
        let mut db = self.store.write(&Actor::BERTH).await?;
        if let Some((account, code)) = account.zip(code)
            && let Some(ticket) = db.live_credentials(Kind::Ticket, account.id()).await?.pop()
            && ticket.details == hash(&tidy_code(code))
            && db.revoke(&ticket.id).await?
        {
            db.commit().await?;
            return self.forgive(&attempt).await;
        }
        Err(Code::InvalidCredentials.because("The code is wrong, used or out of date."))
    }

    /// A ticket with a user came by email; one without is from an identity provider's return.
    pub(super) async fn redeem_ticket(&self, visit: &Visit, secret: &Secret, flow: Option<&Secret>) -> Result<Proof> {
        let mut db = self.store.write(&Actor::BERTH).await?;
        let ticket = match db.live_credential_of(Kind::Ticket, secret).await? {
            Some(ticket) if db.revoke(&ticket.id).await? => ticket,
            _ => return Err(Code::InvalidCredentials.because("This link is used or out of date. Sign in again.")),
        };
        db.commit().await?;
        let Some(user_id) = &ticket.user_id else {
            return self.finish_sso(visit, ticket.details::<Result<Return>>()??, flow).await;
        };
        self.check_email_login().await?;
        Ok(Proof::new(self.store.read(&Actor::BERTH).account(user_id).await?, Method::Email))
    }

    pub async fn send_reset_email(&self, visit: &Visit, request: EmailAddress) -> Result<()> {
        let Some(account) = self.recipient(visit, "password.mail", &request.email).await? else { return Ok(()) };
        let actor = Actor::visitor(visit);
        let mut db = self.store.write_access(&actor).await?;
        let link = self.link("reset", "token", &db.issue_reset(&account, HOUR).await?.1);
        db.emit("password.mailed", account.ownership(), account.id(), &json!({}));
        db.commit().await?;
        let text = format!(
            "Open this link to choose a new password for Berth:\n\n{}\n\n\
             It works once, for an hour. If you did not ask for this, ignore it.\n",
            link.0
        );
        self.mail_later(account.label(), "Reset your Berth password", text);
        Ok(())
    }

    /// Ends all of the user's logins. Their second factor stays.
    pub async fn reset_password(&self, visit: &Visit, request: ResetPassword) -> Result<()> {
        let lapsed = || -> Fault { Code::Forbidden.because("This link is used or out of date. Ask for a new one.") };
        let mut db = self.store.read(&Actor::BERTH);
        let Some(reset) = db.live_credential_of(Kind::Reset, &request.token).await? else {
            return Err(self.refuse_visitor(visit, "password.reset", None, lapsed()).await);
        };
        let (account, hash) = (db.account(reset.user_id()?).await?, password::hash(&request.password).await?);
        let actor = Actor::visitor(visit).named(account.id(), account.label());
        let mut db = self.store.write_access(&actor).await?;
        if !db.revoke(&reset.id).await? {
            return Err(lapsed());
        }
        db.set_password(&account, hash, None).await?;
        db.commit().await
    }
}
