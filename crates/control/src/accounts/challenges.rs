//! Asking for a second factor or a passkey, at a sign-in or later, and checking the answer.

use std::time::Duration;

use berth_identity::passkeys::{self, Passkeys};
use berth_identity::totp;
use berth_protocol::api::{Challenge, ChallengeMethod, FactorKind, Policy, Secret, SignIn, Verification};
use berth_protocol::{Code, Fault, Id, Time};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::factors::{FactorRecord, backup_secret};
use super::sign_in::{Method, Proof};
use super::{AccountRecord, LoginDetails};
use crate::access::Object;
use crate::credentials::{Credential, Kind, hash, new_code, tidy_code};
use crate::events::Target;
use crate::store::{Db, Json, sql};
use crate::throttle::{DAY, MINUTE};
use crate::{Actor, Control, Result, Visit};

const LIFETIME: Duration = Duration::from_secs(600);
const TRIES_PER_MINUTE: u64 = 5;
/// Five a minute alone would find a six-digit code within months.
const TRIES_PER_DAY: u64 = 50;

/// A challenge with a parent is that login's. One without a user is answered by anyone's passkey.
#[derive(Default, Serialize, Deserialize)]
struct Question {
    first_method: Option<Method>,
    passkey_state: Option<Value>,
    email_code_hash: Option<String>,
}

fn lapsed() -> Fault {
    Code::InvalidCredentials.because("The challenge is used or out of date. Start again.")
}

fn unknown_passkey() -> Fault {
    Code::InvalidCredentials.because("This passkey is not registered here.")
}

impl Db<'_> {
    async fn factor_of(&mut self, answer: &Value) -> Result<FactorRecord> {
        self.optional(sql!("SELECT * FROM factors WHERE key_id = $1", passkeys::key_id(answer)?))
            .await?
            .ok_or_else(unknown_passkey)
    }
}

impl Control {
    pub(super) fn passkeys(&self) -> Result<&Passkeys> {
        self.passkeys
            .as_ref()
            .ok_or_else(|| Code::Unsupported.because("Passkeys need a --public-url with a host name."))
    }

    async fn pose(
        &self,
        db: &mut Db<'_>,
        credential: Credential,
        mut question: Question,
        policy: &Policy,
    ) -> Result<Challenge> {
        let factors = match &credential.user_id {
            Some(user_id) => db.factors_of(user_id).await?,
            None => Vec::new(),
        };
        let key_ids: Vec<String> = factors.iter().filter_map(|factor| factor.key_id.clone()).collect();
        let passkeys = self.passkeys.as_ref().filter(|_| credential.user_id.is_none() || !key_ids.is_empty());
        let ceremony = passkeys.map(|passkeys| passkeys.start_use(&key_ids)).transpose()?;
        let (passkey_options, state) = ceremony.map(|ceremony| (ceremony.options, ceremony.state)).unzip();
        let offers = [
            (ChallengeMethod::Passkey, state.is_some()),
            (ChallengeMethod::Totp, factors.iter().any(|factor| factor.about.kind == FactorKind::Totp)),
            (ChallengeMethod::BackupCode, !factors.is_empty()),
            (ChallengeMethod::Email, question.email_code_hash.is_some()),
        ];
        question.passkey_state = state;
        Ok(Challenge {
            token: db.issue(&credential.with(&question)).await?,
            methods: offers.into_iter().filter_map(|(method, is_offered)| is_offered.then_some(method)).collect(),
            passkey_options,
            can_trust_device: !factors.is_empty() && policy.trust_device_seconds > 0,
            expires_in: LIFETIME.as_secs(),
        })
    }

    pub(super) async fn challenge_sign_in(
        &self,
        db: &mut Db<'_>,
        account: &AccountRecord,
        method: Method,
        organization_id: &Id,
        policy: &Policy,
    ) -> Result<Challenge> {
        self.pace_start(db.actor.visit()?)?;
        let mut question = Question { first_method: Some(method), ..Question::default() };
        if !account.about.has_second_factor {
            let code = new_code(2);
            question.email_code_hash = Some(hash(&tidy_code(&code)));
            let text = format!(
                "Someone is signing in to your account at {} in an unusual way. If it is you, enter this code:\n\n{}\n\n\
                 It works for 10 minutes. If it is not you, change your password.\n",
                self.public_url, code.0
            );
            self.mail_later(account.label(), "Confirm your sign-in to Berth", text);
        }
        let credential = Credential::new(Kind::Challenge, organization_id, Some(account.id()), LIFETIME);
        db.emit("login.challenged", credential.ownership(), account.id(), &json!({ "method": method }));
        self.pose(db, credential, question, policy).await
    }

    /// For signing in with a passkey alone.
    pub async fn start_passkey_sign_in(&self, visit: &Visit) -> Result<Challenge> {
        self.passkeys().and(self.pace_start(visit))?;
        let mut db = self.store.write(&Actor::BERTH).await?;
        let credential = Credential::new(Kind::Challenge, &self.platform_id, None, LIFETIME);
        let challenge = self.pose(&mut db, credential, Question::default(), &Policy::default()).await?;
        db.commit().await.map(|()| challenge)
    }

    /// For showing a second factor again. An earlier challenge of the same login stops working.
    pub async fn start_verification(&self, actor: &Actor) -> Result<Challenge> {
        let (member, mut db) = (actor.person()?, self.store.write(actor).await?);
        if !member.rights.has_factor {
            return Err(Code::SecondFactorRequired.because("You have no second factor. Set one up first."));
        }
        db.drop_children(&member.credential.id, Kind::Challenge).await?;
        let credential = member.credential.child(Kind::Challenge, LIFETIME);
        let challenge = self.pose(&mut db, credential, Question::default(), &member.rights.policy).await?;
        db.commit().await.map(|()| challenge)
    }

    pub(super) async fn answer_sign_in_challenge(
        &self,
        visit: &Visit,
        token: &Secret,
        request: &SignIn,
        target: &mut Option<Target>,
    ) -> Result<Proof> {
        let mut db = self.store.read(&Actor::BERTH);
        let challenge =
            db.live_credential_of(Kind::Challenge, token).await?.filter(|challenge| challenge.parent_id.is_none());
        let (challenge, passkey) = (challenge.ok_or_else(lapsed)?, request.passkey.as_ref());
        let user_id = match (&challenge.user_id, passkey) {
            (Some(user_id), _) => user_id.clone(),
            (None, Some(answer)) => db.factor_of(answer).await?.user_id,
            (None, None) => return Err(Fault::invalid("This challenge needs `passkey`.")),
        };
        let (account, first_method) = (db.account(&user_id).await?, challenge.details::<Question>()?.first_method);
        *target = Some(account.target());
        let actor = Actor::visitor(visit).named(&user_id, account.label());
        self.check_answer(&actor, &account, Some(&challenge), request.code.as_ref(), passkey).await?;
        if first_method.is_none() && account.is_bound_to_provider() {
            return Err(Code::Forbidden.because("This account signs in through its identity provider."));
        }
        let mut proof = Proof::new(account, first_method.unwrap_or(Method::Passkey));
        proof.login.verified_at = proof.account.about.has_second_factor.then(Time::now);
        Ok(Proof { organization_id: first_method.and(Some(challenge.organization_id)), is_complete: true, ..proof })
    }

    /// Satisfies the organization, and for some minutes the machines that ask for a second factor.
    pub async fn verify(&self, actor: &Actor, request: Verification) -> Result<()> {
        let (member, mut db) = (actor.person()?, self.store.read(actor));
        let checked = async {
            let challenge = match &request.challenge {
                Some(token) => {
                    let challenge = db.live_credential_of(Kind::Challenge, token).await?;
                    Some(
                        challenge
                            .filter(|found| found.parent_id.as_ref() == Some(&member.credential.id))
                            .ok_or_else(lapsed)?,
                    )
                }
                None => None,
            };
            let account = db.account(&member.user_id).await?;
            self.check_answer(actor, &account, challenge.as_ref(), request.code.as_ref(), request.passkey.as_ref())
                .await
        };
        checked.await.map_err(super::while_signed_in)?;
        let (mut db, mut login) = (self.store.write_access(actor).await?, member.credential.details::<LoginDetails>()?);
        login.verified_at = Some(Time::now());
        if request.trust_device == Some(true) {
            db.trust_device(&mut login, &member.rights.policy, member.ownership()).await?;
        }
        db.set_details(&member.credential.id, &login).await?;
        db.emit("login.verified", member.ownership(), &member.credential.id, &json!({}));
        db.commit().await
    }

    /// For a door that asks for a code itself.
    pub(crate) async fn check_code(&self, actor: &Actor, code: &Secret) -> Result<()> {
        let account = self.store.read(actor).account(&actor.holder()?.user_id).await?;
        self.check_answer(actor, &account, None, Some(code), None).await
    }

    /// Uses up the challenge and the code.
    async fn check_answer(
        &self,
        actor: &Actor,
        account: &AccountRecord,
        challenge: Option<&Credential>,
        code: Option<&Secret>,
        passkey: Option<&Value>,
    ) -> Result<()> {
        let question: Question = challenge.map(Credential::details).transpose()?.unwrap_or_default();
        // A passkey cannot be guessed, and must still work while someone tries codes.
        let target = format!("factor {}", account.id());
        let attempt = match (code, passkey) {
            (Some(_), None) => {
                Some(self.begin_try(&[(&target, TRIES_PER_MINUTE, MINUTE), (&target, TRIES_PER_DAY, DAY)]).await?)
            }
            (None, Some(_)) => None,
            _ => return Err(Fault::invalid("Give `code` or `passkey`.")),
        };
        let mut db = self.store.write_access(actor).await?;
        if let Some(answer) = passkey {
            let factor = Some(db.factor_of(answer).await?)
                .filter(|factor| factor.user_id == *account.id())
                .ok_or_else(unknown_passkey)?;
            let key =
                self.passkeys()?.finish_use(&question.passkey_state.ok_or_else(lapsed)?, answer, &factor.passkey)?;
            db.run(sql!(
                "UPDATE factors SET passkey = $2, used_at = $3 WHERE id = $1",
                factor.about.id,
                Json(key),
                Time::now()
            ))
            .await?;
        }
        if let Some(code) = code.map(tidy_code)
            && question.email_code_hash != Some(hash(&code))
            && !self.use_code(&mut db, account, &code).await?
        {
            return Err(Code::InvalidCredentials.because("The code is wrong, or has been used."));
        }
        if let Some(challenge) = challenge
            && !db.revoke(&challenge.id).await?
        {
            return Err(lapsed());
        }
        db.commit().await?;
        match attempt {
            Some(attempt) => self.forgive(&attempt).await,
            None => Ok(()),
        }
    }

    async fn use_code(&self, db: &mut Db<'_>, account: &AccountRecord, code: &Secret) -> Result<bool> {
        if let Some(backup) = db.live_credential_of(Kind::BackupCode, &backup_secret(account.id(), code)).await? {
            db.emit("backup_code.used", account.ownership(), account.id(), &json!({}));
            return db.revoke(&backup.id).await;
        }
        for FactorRecord { about, sealed, .. } in db.factors_of(account.id()).await? {
            let key =
                sealed.map(|sealed| self.vault.open(&about.id, &sealed, "The authenticator's key")).transpose()?;
            if let Some(step) = key.and_then(|key| totp::step_of(&key, &code.0, Time::now())) {
                let advance = sql!(
                    "UPDATE factors SET last_step = $2, used_at = $3 WHERE id = $1 AND last_step < $2",
                    about.id,
                    step,
                    Time::now()
                );
                return Ok(db.run(advance).await? > 0);
            }
        }
        Ok(false)
    }
}
