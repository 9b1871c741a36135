//! Every way in ends here: a first proof, the organization's rules, a second factor if one is due, and a login.

use std::time::Duration;

use berth_protocol::api::{Challenge, LoginTokens, Secret, SignIn, SignInMethods};
use berth_protocol::{Code, Fault, Id, Time};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{AccountRecord, LoginDetails};
use crate::access::{Object, Ownership, Rights};
use crate::credentials::{Credential, Kind};
use crate::events::Target;
use crate::settings::{EMAIL_LOGIN, LOGIN_SECONDS, SIGN_IN_NOTICE};
use crate::store::{Db, Json, sql};
use crate::{Actor, Control, Result, Visit};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Method {
    Password,
    Email,
    Passkey,
    Sso,
    DeviceCode,
}

/// What someone has shown so far.
pub(super) struct Proof {
    pub account: AccountRecord,
    pub login: LoginDetails,
    /// The one to enter, if it is not theirs to choose.
    pub organization_id: Option<Id>,
    /// A challenge has been answered, or another login has vouched for this one.
    pub is_complete: bool,
    /// The login ends by then.
    pub ends_at: Time,
}

impl Proof {
    pub fn new(account: AccountRecord, method: Method) -> Self {
        let login = LoginDetails { method, verified_at: None, trusted_at: None, device_id: None };
        Self { account, login, organization_id: None, is_complete: false, ends_at: Time::NEVER }
    }
}

/// A new login.
pub struct Admitted {
    pub actor: Actor,
    /// For a browser. A program gets `tokens`.
    pub cookie: Secret,
    pub lifetime: Duration,
    pub tokens: LoginTokens,
}

pub enum SignInOutcome {
    Admitted(Admitted),
    Challenged(Challenge),
}

impl Control {
    pub async fn get_sign_in_methods(&self, _: &Visit) -> Result<SignInMethods> {
        let mut db = self.store.read(&Actor::BERTH);
        let settings = db.settings().await?;
        Ok(SignInMethods {
            notice: settings.get(&SIGN_IN_NOTICE),
            email_login: self.mailer.is_some() && settings.get(&EMAIL_LOGIN),
            password_reset: self.mailer.is_some(),
            passkey_origin: self.passkeys.as_ref().map(|passkeys| passkeys.origin().into()),
            public_url: self.public_url.clone(),
            providers: db.provider_names().await?,
        })
    }

    pub async fn sign_in(&self, visit: &Visit, request: SignIn) -> Result<SignInOutcome> {
        let mut target = None;
        let outcome = async {
            let proof = self.first_proof(visit, &request, &mut target).await?;
            target = Some(proof.account.target());
            self.let_in(visit, proof, &request).await
        };
        match outcome.await {
            Err(fault) => Err(self.refuse_visitor(visit, "login.create", target, fault).await),
            outcome => outcome,
        }
    }

    /// `target` is set as soon as it is known whose account is being tried.
    async fn first_proof(&self, visit: &Visit, request: &SignIn, target: &mut Option<Target>) -> Result<Proof> {
        match request {
            SignIn { challenge: Some(token), .. } => self.answer_sign_in_challenge(visit, token, request, target).await,
            SignIn { ticket: Some(ticket), .. } => self.redeem_ticket(visit, ticket, request.flow.as_ref()).await,
            SignIn { device_code: Some(code), .. } => self.collect_device_code(code).await,
            SignIn { email: Some(email), password, code, .. } if password.is_some() || code.is_some() => {
                let account = self.store.read(&Actor::BERTH).account_by_email(email).await?;
                *target = account.as_ref().map(Object::target);
                let method = match (password, code) {
                    (Some(password), _) => {
                        self.check_password(visit, email, account.as_ref(), password).await.map(|()| Method::Password)
                    }
                    (_, code) => self
                        .check_email_code(visit, email, account.as_ref(), code.as_ref())
                        .await
                        .map(|()| Method::Email),
                }?;
                Ok(Proof::new(account.ok_or_else(|| Fault::internal("a proof without an account"))?, method))
            }
            _ => Err(Fault::invalid("Give `email` and `password`, or another of the ways to sign in.")),
        }
    }

    /// The organization in which the user last worked, or else another that admits them from here.
    async fn choose_organization(&self, db: &mut Db<'_>, visit: &Visit, proof: &Proof) -> Result<(Id, Rights)> {
        let (user_id, mut refusal) = (proof.account.id(), None);
        let candidates = match &proof.organization_id {
            Some(id) => vec![id.clone()],
            None => {
                let joined =
                    db.all(sql!("SELECT organization_id AS value FROM members WHERE user_id = $1", user_id)).await?;
                [vec![proof.account.last_organization_id.clone()], joined, vec![self.organization_id.clone()]].concat()
            }
        };
        for id in candidates {
            let rights = db.rights(user_id, &id).await?;
            match rights.is_admitted.then(|| self.admit(&rights, visit, false)) {
                Some(Ok(())) => return Ok((id, rights)),
                Some(Err(fault)) => _ = refusal.get_or_insert(fault),
                None => {}
            }
        }
        Err(refusal.unwrap_or_else(|| Code::Forbidden.because("This account is disabled. Ask an administrator.")))
    }

    async fn let_in(&self, visit: &Visit, mut proof: Proof, request: &SignIn) -> Result<SignInOutcome> {
        let actor = Actor::visitor(visit).named(proof.account.id(), proof.account.label());
        let mut db = self.store.write_access(&actor).await?;
        let account = db.account(proof.account.id()).await?;
        if account.password_hash != proof.account.password_hash {
            return Err(Code::InvalidCredentials.because("The password has just been changed."));
        }
        let (organization_id, rights) = self.choose_organization(&mut db, visit, &proof).await?;
        let (user_id, policy, country) = (account.id(), &rights.policy, self.country_of(visit));
        let ownership = Ownership::owned(&organization_id, user_id);

        let device = db.known_device(user_id, request.device_token.as_ref()).await?;
        let is_new_device = device.is_none() && !db.live_credentials(Kind::Device, user_id).await?.is_empty();
        let new_country = country.filter(|country| !account.countries.contains(country));
        let is_new_country = new_country.is_some() && !account.countries.is_empty();
        // A challenge's answer comes after they were reported.
        if request.challenge.is_none() || proof.login.method == Method::Passkey {
            let alarms = [("security.new_device", is_new_device), ("security.new_country", is_new_country)];
            for (kind, _) in alarms.into_iter().filter(|(_, is_raised)| *is_raised) {
                db.emit(
                    kind,
                    ownership.clone(),
                    user_id,
                    &self.describe_client(visit.address.to_string(), visit.client.to_string()),
                );
            }
        }

        let login = &mut proof.login;
        login.trusted_at = login.trusted_at.max(device.as_ref().and_then(|device| device.trusted_at));
        let is_doubted =
            policy.challenge_risky_logins && (is_new_device || is_new_country || db.is_being_guessed(&account).await?);
        let is_challenge_due = match rights.has_factor {
            true => is_doubted || !login.is_trusted(policy, Time::now()),
            false => is_doubted && self.mailer.is_some() && login.method != Method::Email,
        };
        if is_challenge_due && !proof.is_complete {
            let challenge = self.challenge_sign_in(&mut db, &account, login.method, &organization_id, policy).await?;
            return db.commit().await.map(|()| SignInOutcome::Challenged(challenge));
        }

        let (device_id, device_token) = match device {
            Some(device) => (device.id, None),
            None => self.add_device(&mut db, user_id).await.map(|(id, token)| (id, Some(token)))?,
        };
        self.uses.note(&device_id, visit, 1);
        login.device_id = Some(device_id);
        if request.trust_device == Some(true) && login.verified_at.is_some() && login.method != Method::DeviceCode {
            db.trust_device(login, policy, ownership).await?;
        }
        let countries = Json(account.countries.iter().cloned().chain(new_country).collect::<Vec<_>>());
        db.run(sql!(
            "UPDATE users SET last_organization_id = $2, countries = $3 WHERE id = $1",
            user_id,
            organization_id,
            countries
        ))
        .await?;

        let settings = db.settings().await?;
        self.make_room_for_login(&mut db, &settings, user_id).await?;
        let lifetime = Duration::from_secs(settings.get(&LOGIN_SECONDS)).min(proof.ends_at.since(Time::now()));
        let credential = Credential::new(Kind::Login, &organization_id, Some(user_id), lifetime).with(login);
        let cookie = db.issue(&credential).await?;
        let tokens = LoginTokens { device_token, ..db.issue_tokens(&credential, None).await? };
        let about = json!({ "method": login.method, "has_second_factor": login.verified_at.is_some(), "expires_at": credential.expires_at });
        db.emit("login.created", credential.ownership(), &credential.id, &about);
        db.commit().await?;
        Ok(SignInOutcome::Admitted(Admitted {
            actor: self.act_as(&credential.id, visit).await?,
            cookie,
            lifetime,
            tokens,
        }))
    }
}
