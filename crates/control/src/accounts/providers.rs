//! Identity providers, and the two standards by which Berth speaks to them.

use berth_identity::oidc::Oidc;
use berth_identity::saml::{Saml, entity_id};
use berth_identity::{Claims, Departure};
use berth_protocol::api::{Named, OidcSettings, Page, Provider, ProviderSettings, SamlSettings};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
use serde_json::{Value, json};

use crate::access::{Object, Ownership, Permission, authorize, authorize_here};
use crate::store::{Db, Json, from_row, sql};
use crate::text::{checked_name, normalize};
use crate::{Actor, Control, Result, new_id};

const MAX_PROVIDERS: usize = 50;
const MAX_SETTINGS_BYTES: usize = 1 << 20;

pub(super) struct ProviderRecord {
    pub id: Id,
    pub organization_id: Id,
    pub role_id: Id,
    pub settings: ProviderSettings,
    /// The client secret, which `settings` never holds.
    sealed: Option<String>,
    created_at: Time,
}

from_row!(ProviderRecord: id, organization_id, role_id, sealed, created_at; json settings);

impl Object for ProviderRecord {
    const NOUN: &str = "identity provider";

    fn id(&self) -> &Id {
        &self.id
    }

    fn ownership(&self) -> Ownership {
        Ownership::shared(&self.organization_id)
    }
}

impl ProviderRecord {
    fn groups_claim(&self) -> &str {
        self.settings.groups_claim.as_deref().map_or("groups", str::trim)
    }
}

/// What makes it the same provider.
fn issuer_of(settings: &ProviderSettings) -> Option<String> {
    let of_saml = |saml: &SamlSettings| saml.metadata_url.clone().or_else(|| entity_id(saml.metadata.as_ref()?));
    settings.oidc.as_ref().map(|oidc| oidc.issuer.trim().into()).or_else(|| of_saml(settings.saml.as_ref()?))
}

enum Standard<'a> {
    Oidc(Oidc<'a>, &'a OidcSettings),
    /// With the provider's metadata.
    Saml(Box<Saml>, String),
}

impl Db<'_> {
    pub(super) async fn providers(&mut self) -> Result<Vec<ProviderRecord>> {
        self.all(sql!("SELECT * FROM providers ORDER BY created_at")).await
    }

    /// By id or name.
    pub(super) async fn provider(&mut self, reference: &str) -> Result<Option<ProviderRecord>> {
        Ok(self
            .providers()
            .await?
            .into_iter()
            .find(|found| [found.id.as_str(), &found.settings.name].contains(&reference.trim())))
    }

    pub(super) async fn provider_names(&mut self) -> Result<Vec<Named>> {
        Ok(self
            .providers()
            .await?
            .into_iter()
            .map(|record| Named { id: record.id, name: record.settings.name })
            .collect())
    }
}

impl Control {
    fn auth_url(&self, path: &str) -> String {
        format!("{}api/v1/auth/{path}", self.public_url)
    }

    fn saml(&self) -> Result<Saml> {
        Saml::new(self.auth_url("saml/metadata"), self.auth_url("saml/acs"))
    }

    pub fn saml_metadata(&self) -> Result<String> {
        self.saml()?.metadata()
    }

    async fn standard_of<'a>(&'a self, record: &'a ProviderRecord) -> Result<Standard<'a>> {
        let metadata = match (&record.settings.oidc, &record.settings.saml) {
            (Some(settings), None) => {
                let client_secret =
                    record.sealed.as_ref().map(|sealed| self.vault.open(&record.id, sealed, "The client secret"));
                let (issuer, client_id, redirect_url) =
                    (settings.issuer.trim(), settings.client_id.trim(), self.auth_url("oidc/callback"));
                let oidc = Oidc {
                    outbound: &self.outbound,
                    issuer,
                    client_id,
                    client_secret: client_secret.transpose()?,
                    redirect_url,
                };
                return Ok(Standard::Oidc(oidc, settings));
            }
            (None, Some(SamlSettings { metadata: Some(metadata), metadata_url: None })) => metadata.clone(),
            (None, Some(SamlSettings { metadata: None, metadata_url: Some(url) })) => {
                berth_protocol::decode_text(&self.outbound.fetch(url).await?)
                    .map_err(|cause| Fault::invalid(format!("The SAML metadata: {cause}.")))?
            }
            _ => return Err(Fault::invalid("Give `oidc`, or `saml` with one of `metadata` and `metadata_url`.")),
        };
        Ok(Standard::Saml(self.saml()?.into(), metadata))
    }

    pub(super) async fn depart(&self, record: &ProviderRecord, state: &str) -> Result<Departure> {
        match self.standard_of(record).await? {
            Standard::Oidc(oidc, settings) => {
                oidc.start(state.into(), &settings.scopes.clone().unwrap_or(vec!["email".into(), "profile".into()]))
                    .await
            }
            Standard::Saml(saml, metadata) => saml.start(&metadata, state),
        }
    }

    pub(super) async fn claims_from(&self, record: &ProviderRecord, pending: Value, answer: String) -> Result<Claims> {
        let groups_claim = record.groups_claim();
        match self.standard_of(record).await? {
            Standard::Oidc(oidc, _) => oidc.finish(pending, answer, groups_claim).await,
            Standard::Saml(saml, metadata) => saml.finish(&metadata, &pending, &answer, groups_claim),
        }
    }

    /// What one of the provider's tokens says, and when it expires. Its roles count as groups.
    pub(super) async fn check_token(&self, record: &ProviderRecord, token: &str) -> Result<(Claims, Time)> {
        match self.standard_of(record).await? {
            Standard::Oidc(oidc, _) => oidc.check_token(token, &[record.groups_claim(), "roles"]).await,
            Standard::Saml(..) => Err(Fault::internal("a token for a SAML provider")),
        }
    }

    async fn describe_provider(&self, db: &mut Db<'_>, record: &ProviderRecord) -> Result<Provider> {
        let (is_saml, role) =
            (record.settings.saml.is_some(), db.role(&record.organization_id, record.role_id.as_str()).await?);
        Ok(Provider {
            id: record.id.clone(),
            organization_id: record.organization_id.clone(),
            return_url: self.auth_url(if is_saml { "saml/acs" } else { "oidc/callback" }),
            entity_id: is_saml.then(|| self.auth_url("saml/metadata")),
            settings: ProviderSettings { role: Some(role.name), ..record.settings.clone() },
            created_at: record.created_at,
        })
    }

    pub async fn list_providers(&self, actor: &Actor) -> Result<Page<Provider>> {
        let (member, mut db, mut providers) =
            (authorize_here(actor, Permission::SettingRead)?, self.store.read(actor), Vec::new());
        for record in db.providers().await?.iter().filter(|record| record.organization_id == member.organization_id) {
            providers.push(self.describe_provider(&mut db, record).await?);
        }
        Ok(Page::whole(providers))
    }

    /// Makes one, or replaces the settings of the one that is named. It is asked first, so a mistake shows now.
    pub async fn save_provider(
        &self,
        actor: &Actor,
        reference: Option<&str>,
        mut settings: ProviderSettings,
    ) -> Result<Provider> {
        let (member, mut db) = (authorize_here(actor, Permission::ProviderManage)?, self.store.read(actor));
        let before = match reference {
            Some(reference) => Some(authorize(actor, Permission::ProviderManage, db.provider(reference).await?)?),
            None => None,
        };
        Fault::check_range("the settings' bytes", json!(settings).to_string().len(), 0, MAX_SETTINGS_BYTES)?;
        settings.name = checked_name(&settings.name)?;
        settings.domains =
            settings.domains.iter().map(|domain| normalize(domain).trim_start_matches('@').into()).collect();
        settings.domains.retain(|domain| !domain.is_empty());
        let id = before.as_ref().map_or_else(|| new_id(IdKind::Provider), |before| before.id.clone());
        // Neither the secret nor the names by which it knows people pass to another provider.
        let same = before.as_ref().filter(|before| issuer_of(&before.settings) == issuer_of(&settings));
        let sealed = match settings.oidc.as_mut().and_then(|oidc| oidc.client_secret.take()) {
            Some(secret) => Some(secret.0.trim())
                .filter(|secret| !secret.is_empty())
                .map(|secret| self.vault.seal(&id, secret))
                .transpose()?,
            None => same.and_then(|before| before.sealed.clone()),
        };
        let role_id = db.assignable_role(settings.role.take().as_deref()).await?.id;
        let created_at = before.as_ref().map_or_else(Time::now, |before| before.created_at);
        let record = ProviderRecord {
            id,
            organization_id: member.organization_id.clone(),
            role_id,
            settings,
            sealed,
            created_at,
        };
        self.depart(&record, "trial")
            .await
            .map_err(|fault| if fault.code == Code::Unavailable { Fault::invalid(fault.message) } else { fault })?;

        let mut db = self.store.write_access(actor).await?;
        let others: Vec<_> = db.provider_names().await?.into_iter().filter(|other| other.id != record.id).collect();
        if others.len() >= MAX_PROVIDERS {
            return Err(Code::LimitReached.because(format!("A server has at most {MAX_PROVIDERS} identity providers.")));
        }
        if others.iter().any(|other| other.name == record.settings.name) {
            return Err(Code::NameTaken.because("An identity provider with this name exists."));
        }
        let save = sql!(
            "INSERT INTO providers (id, organization_id, role_id, settings, sealed, created_at) VALUES ($1, $2, $3, $4, $5, $6)
             ON CONFLICT (id) DO UPDATE SET role_id = $3, settings = $4, sealed = $5",
            record.id, record.organization_id, record.role_id, Json(record.settings.clone()), record.sealed, created_at,
        );
        db.run(save).await?;
        if same.is_none() {
            db.run(sql!("UPDATE identities SET subject = 'unlinked ' || user_id WHERE provider_id = $1", record.id))
                .await?;
        }
        let provider = self.describe_provider(&mut db, &record).await?;
        db.emit(
            if before.is_some() { "provider.updated" } else { "provider.created" },
            record.ownership(),
            &record.id,
            &provider.settings,
        );
        if let Some(before) = before {
            let before = self.describe_provider(&mut db, &before).await?;
            db.was(&before.settings);
        }
        db.commit().await.map(|()| provider)
    }

    /// Its users stay members, and can then set a password by email.
    pub async fn delete_provider(&self, actor: &Actor, reference: &str) -> Result<()> {
        authorize_here(actor, Permission::ProviderManage)?;
        let mut db = self.store.write_access(actor).await?;
        let record = authorize(actor, Permission::ProviderManage, db.provider(reference).await?)?;
        db.run(sql!("DELETE FROM providers WHERE id = $1", record.id)).await?;
        db.emit("provider.deleted", record.ownership(), &record.id, &json!({ "name": record.settings.name }));
        db.commit().await
    }
}
