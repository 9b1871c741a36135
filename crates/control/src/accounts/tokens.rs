//! Tokens: credentials for programs. One never does more than its owner may, or than the token that made it.

use std::time::Duration;

use berth_protocol::api::{CreateToken, NewToken, Page, PageQuery, Secret, Token, TokenQuery};
use berth_protocol::{Code, Fault, Id, Time};
use serde::{Deserialize, Serialize};

use super::logins::select_with_users;
use crate::access::{Allowed, Member, Object, Permission, Permissions, authorize, authorize_here};
use crate::credentials::{Credential, Kind, hash, new_secret};
use crate::store::{Db, sql};
use crate::text::checked_name;
use crate::throttle::DAY;
use crate::{Actor, Control, Result};

const MAX_TOKENS: usize = 200;
const LONGEST: Duration = DAY.saturating_mul(3650);
const MAX_REQUESTS_PER_MINUTE: u64 = 1_000_000;
/// `berth_token_` and six digits of the 48.
const PREFIX_BYTES: usize = 18;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct TokenDetails {
    name: String,
    prefix: String,
    pub scopes: Vec<String>,
    requests_per_minute: Option<u64>,
    /// The tokens above it that have a rate, with each rate. Its requests count against them too.
    rates_above: Vec<(Id, u64)>,
}

impl TokenDetails {
    /// All that a request with the token of this id counts against.
    pub fn rates(&self, id: &Id) -> Vec<(Id, u64)> {
        self.requests_per_minute.map(|rate| (id.clone(), rate)).into_iter().chain(self.rates_above.clone()).collect()
    }

    /// SSH keys, and what is made for outsiders, have scopes too.
    pub fn of(credential: &Credential) -> Result<Option<Self>> {
        (matches!(credential.kind, Kind::Token | Kind::SshKey | Kind::Provider | Kind::Attach)
            || credential.kind.is_for_outsiders())
        .then(|| credential.details())
        .transpose()
    }
}

fn describe((token, user_name): (Credential, String)) -> Result<Token> {
    let (TokenDetails { name, prefix, scopes, requests_per_minute, .. }, is_used) =
        (token.details()?, token.use_count > 0);
    Ok(Token {
        name,
        user_id: token.user_id()?.clone(),
        user_name,
        prefix,
        scopes,
        requests_per_minute,
        created_at: token.created_at,
        expires_at: Some(token.expires_at).filter(|end| *end != Time::NEVER),
        last_used_at: is_used.then_some(token.used_at),
        last_address: token.address.filter(|_| is_used),
        use_count: token.use_count,
        id: token.id,
    })
}

/// Fills in what the request leaves out from the token that makes it, and refuses what would be wider.
fn narrow_to_parent(
    parent: &Credential,
    token: &mut Credential,
    details: &mut TokenDetails,
    names_end: bool,
) -> Result<()> {
    let above: TokenDetails = parent.details()?;
    if details.scopes.is_empty() {
        details.scopes.clone_from(&above.scopes);
    }
    details.requests_per_minute = details.requests_per_minute.or(above.requests_per_minute);
    let wider = [
        (
            "scopes",
            Permissions::of_scopes(&details.scopes)?.without(Permissions::of_scopes(&above.scopes)?)
                != Permissions::default(),
        ),
        (
            "requests_per_minute",
            above.requests_per_minute.is_some() && details.requests_per_minute > above.requests_per_minute,
        ),
        ("expires_in", names_end && token.expires_at > parent.expires_at),
    ];
    if let Some((field, _)) = wider.iter().find(|(_, is_wider)| *is_wider) {
        return Err(Code::Forbidden.because(format!("A token cannot make a wider one. Ask for less in `{field}`.")));
    }
    details.rates_above = above.rates(&parent.id);
    Fault::check_range("the depth of tokens made by tokens", details.rates_above.len(), 0, 8)?;
    (token.parent_id, token.expires_at) = (Some(parent.id.clone()), token.expires_at.min(parent.expires_at));
    Ok(())
}

impl Db<'_> {
    async fn emit_token(&mut self, kind: &'static str, token: &Credential) -> Result<Token> {
        let about = describe(self.one(select_with_users(Kind::Token).and("id = ", Some(&token.id))).await?)?;
        self.emit(kind, token.ownership(), &token.id, &about);
        Ok(about)
    }

    async fn revoke_what_it_made(&mut self, token: &Credential) -> Result<()> {
        for made in self.revoke_descendants(&token.id).await? {
            match made.kind {
                Kind::Token => self.emit_token("token.revoked", &made).await.map(drop)?,
                Kind::SshKey => self.delete_ssh_key(&made).await?,
                Kind::Embed => self.delete_embed_key(&made).await?,
                _ => {}
            }
        }
        Ok(())
    }

    async fn revoke_token(&mut self, token: Credential) -> Result<()> {
        self.revoke_what_it_made(&token).await?;
        if self.revoke(&token.id).await? {
            self.emit_token("token.revoked", &token).await?;
        }
        Ok(())
    }

    /// With their SSH keys, embed keys and tickets, and the previews that they have opened.
    pub async fn revoke_tokens(&mut self, user_id: &Id, organization_id: Option<&Id>) -> Result<()> {
        self.delete_ssh_keys(user_id, organization_id).await?;
        let openings = sql!("DELETE FROM credentials WHERE user_id = $1 AND kind = $2", user_id, Kind::Preview);
        self.run(openings.and("organization_id = ", organization_id)).await?;
        for kind in [Kind::Embed, Kind::Calendar, Kind::Provider, Kind::Attach, Kind::Token] {
            for found in self.live_credentials(kind, user_id).await? {
                match kind {
                    _ if organization_id.is_some_and(|id| found.organization_id != *id) => {}
                    Kind::Token => self.revoke_token(found).await?,
                    Kind::Embed => self.delete_embed_key(&found).await?,
                    _ => _ = self.revoke(&found.id).await?,
                }
            }
        }
        Ok(())
    }

    /// Checks that the actor may hold a secret that acts as this user, and gives what the user may do.
    async fn may_mint_for(&mut self, member: &Member, user_id: &Id) -> Result<Permissions> {
        if *user_id == member.user_id {
            return authorize_here(self.actor, Permission::TokenCreate).map(|_| member.rights.permissions);
        }
        authorize_here(self.actor, Permission::ServiceAccountManage)?;
        let rights = self.rights(user_id, &member.organization_id).await?;
        if !rights.is_service {
            return Err(Code::Forbidden.because("Only a service account's tokens can be made by someone else."));
        }
        member.must_hold(rights.permissions).map(|()| rights.permissions)
    }

    async fn find_token(&mut self, id: &str, [own, others]: [Permission; 2]) -> Result<Allowed<Credential>> {
        let token = self.credential(Kind::Token, id).await?.filter(|token| token.revoked_at.is_none());
        let is_own = token.as_ref().is_some_and(|token| token.user_id.as_ref() == self.actor.user_id());
        authorize(self.actor, if is_own { own } else { others }, token)
    }
}

impl Control {
    pub async fn create_token(&self, actor: &Actor, request: CreateToken) -> Result<NewToken> {
        let (member, mut db) = (actor.member()?, self.store.write_access(actor).await?);
        let whose = db
            .whose(request.user_id.as_deref(), None, Permission::TokenCreate, Permission::ServiceAccountManage)
            .await?;
        let user_id = whose.user_id()?;
        let held = db.may_mint_for(member, user_id).await?;
        let scopes: Vec<String> = request.scopes.iter().flatten().map(|scope| scope.trim().into()).collect();
        Permissions::of_scopes(&scopes)?;
        if let Some(scope) = scopes
            .chunks(1)
            .find(|scope| Permissions::of_scopes(scope).is_ok_and(|set| set & held == Permissions::default()))
        {
            return Err(Code::Forbidden.because(format!("The token's owner holds nothing of the scope {}.", scope[0])));
        }
        request
            .requests_per_minute
            .iter()
            .try_for_each(|rate| Fault::check_range("requests_per_minute", *rate, 1, MAX_REQUESTS_PER_MINUTE))?;
        let lifetime = request.expires_in.as_ref().map(|lifetime| lifetime.duration(LONGEST)).transpose()?.flatten();
        let (mut token, secret) = (
            Credential::new(Kind::Token, &member.organization_id, Some(user_id), lifetime.unwrap_or(Duration::MAX)),
            new_secret(Kind::Token),
        );
        let (name, requests_per_minute) = (checked_name(&request.name)?, request.requests_per_minute);
        let mut details = TokenDetails {
            name,
            prefix: secret.0[..PREFIX_BYTES].into(),
            scopes,
            requests_per_minute,
            rates_above: Vec::new(),
        };
        if member.is_token() {
            narrow_to_parent(&member.credential, &mut token, &mut details, request.expires_in.is_some())?;
            // It may have been revoked since this request came in, and would then not take this one along.
            db.live_credential(Kind::Token, member.credential.id.as_str())
                .await?
                .ok_or_else(crate::access::signed_out)?;
        }
        if db.live_credentials(Kind::Token, user_id).await?.len() >= MAX_TOKENS {
            return Err(Code::LimitReached.because(format!("A user has at most {MAX_TOKENS} tokens. Revoke one.")));
        }
        let token = token.with(&details);
        db.issue_as(&token, &secret).await?;
        let about = db.emit_token("token.created", &token).await?;
        db.commit().await.map(|()| NewToken { token: secret, about })
    }

    /// With those that have lately expired.
    pub async fn list_tokens(&self, actor: &Actor, filter: TokenQuery, page: &PageQuery) -> Result<Page<Token>> {
        self.list_lasting(actor, Kind::Token, filter, page).await?.try_map(describe)
    }

    /// Tokens, SSH keys or embed keys, each with its user's name.
    pub(crate) async fn list_lasting(
        &self,
        actor: &Actor,
        kind: Kind,
        filter: TokenQuery,
        page: &PageQuery,
    ) -> Result<Page<(Credential, String)>> {
        let mut db = self.store.read(actor);
        let whose =
            db.whose(filter.user_id.as_deref(), filter.all, Permission::AccountRead, Permission::TokenRead).await?;
        self.store_uses().await?;
        let select = select_with_users(kind).and("organization_id = ", Some(&actor.member()?.organization_id));
        db.page(whose.narrow(select).then(" AND revoked_at IS NULL"), page).await
    }

    /// Gives it a new secret. The old one stops working at once.
    pub async fn rotate_token(&self, actor: &Actor, id: &str) -> Result<NewToken> {
        let (member, mut db) = (actor.member()?, self.store.write_access(actor).await?);
        let token = db.find_token(id, [Permission::TokenCreate, Permission::ServiceAccountManage]).await?;
        db.may_mint_for(member, token.user_id()?).await?;
        let is_kin = [Some(&token.id), token.parent_id.as_ref()].contains(&Some(&member.credential.id));
        if token.organization_id != member.organization_id || (member.is_token() && !is_kin) {
            return Err(Code::Forbidden.because(
                "A token is rotated in its organization: by a login, by itself or by the token that made it.",
            ));
        }
        if !token.is_live() {
            return Err(Fault::invalid("The token has expired. Make a new one."));
        }
        // Whoever had the old secret may have made tokens with it.
        if token.id != member.credential.id {
            db.revoke_what_it_made(&token).await?;
        }
        let secret: Secret = new_secret(Kind::Token);
        db.run(sql!("UPDATE credentials SET secret_hash = $2 WHERE id = $1", token.id, hash(&secret))).await?;
        db.set_details(&token.id, &TokenDetails { prefix: secret.0[..PREFIX_BYTES].into(), ..token.details()? })
            .await?;
        let about = db.emit_token("token.rotated", &token).await?;
        db.commit().await.map(|()| NewToken { token: secret, about })
    }

    /// Any token may revoke itself.
    pub async fn revoke_token(&self, actor: &Actor, id: &str) -> Result<()> {
        let (holder, mut db) = (actor.holder()?, self.store.write_access(actor).await?);
        let token = match holder.is_token() && holder.credential.id.as_str() == id {
            true => holder.credential.clone(),
            false => db.find_token(id, [Permission::AccountUpdate, Permission::TokenRevoke]).await?.into_inner(),
        };
        db.revoke_token(token).await?;
        db.commit().await
    }
}
