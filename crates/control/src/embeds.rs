//! Embed keys: credentials that may stand in a page. Each visitor gets a sandbox, and a share of its one terminal.

use std::time::Duration;

use berth_protocol::api::{
    CreateEmbedKey, CreateMachine, CreateShare, CreateTerminal, EmbedKey, EmbedVisit, Lifetime, Machine, Network, Page,
    PageQuery, Secret, ShareRole, StartEmbedVisit, TokenQuery,
};
use berth_protocol::{Code, Cpu, Fault, Id, Memory, Time};
use serde::{Deserialize, Serialize};
use url::Url;

use crate::access::{Object, Permission, Permissions, authorize, authorize_here};
use crate::credentials::{Credential, Kind, new_secret};
use crate::machines::MachineRecord;
use crate::store::{Db, sql};
use crate::text::checked_name;
use crate::{Actor, Control, Result, Visit, to_the_end};

const MAX_KEYS: usize = 100;
const MAX_ORIGINS: usize = 20;
const MAX_ORIGIN_BYTES: usize = 300;
const MAX_SANDBOXES: u64 = 10_000;
const MAX_TTL_SECONDS: u64 = 4 * 3600;
const MAX_KEY_SECONDS: u64 = 3650 * 24 * 3600;
const DISK: Memory = Memory::mebibytes(1024);
const PROCESSES: u64 = 128;
/// For one address, and for each sandbox that it may have.
const STARTS_PER_MINUTE: u64 = 5;
/// All that a key does on its maker's rights.
const NEEDS: [Permission; 4] =
    [Permission::MachineCreate, Permission::TerminalUse, Permission::MachineShare, Permission::MachineDelete];

#[derive(Serialize, Deserialize)]
struct Details {
    name: String,
    scopes: Vec<String>,
    key: String,
    origins: Vec<String>,
    sandbox: CreateMachine,
    max_sandboxes: u64,
    max_per_address: u64,
}

/// As a browser sends it.
fn checked_origin(text: &str) -> Result<String> {
    let is_site = |url: &Url| {
        matches!(url.scheme(), "http" | "https") && url.path() == "/" && !text.contains(['*', '?', '#', '@'])
    };
    let url = Url::parse(text.trim()).ok().filter(|url| is_site(url) && text.len() <= MAX_ORIGIN_BYTES);
    url.map(|url| url.origin().ascii_serialization()).ok_or_else(|| {
        Fault::invalid(format!("{text:.100?} is not an origin. Write it like https://docs.example.com, with no path."))
    })
}

impl Db<'_> {
    async fn embedded_machines(&mut self, key_id: &Id) -> Result<Vec<(MachineRecord, String)>> {
        self.all(sql!("SELECT *, source AS value FROM embedded_machines WHERE key_id = $1", key_id)).await
    }

    async fn describe_embed_key(&mut self, key: &Credential) -> Result<EmbedKey> {
        let Details { name, key: text, origins, sandbox, max_sandboxes, max_per_address, .. } = key.details()?;
        let running = sql!("SELECT COUNT(*) AS value FROM embedded_machines WHERE key_id = $1", key.id);
        Ok(EmbedKey {
            id: key.id.clone(),
            key: text,
            name,
            origins,
            template_id: sandbox.template,
            image: sandbox.image,
            profile: sandbox.profile,
            cpu: sandbox.cpu,
            memory: sandbox.memory,
            network: sandbox.network.unwrap_or(Network::NONE),
            ttl_seconds: sandbox.ttl_seconds.unwrap_or_default(),
            max_sandboxes,
            max_per_address,
            user_id: key.user_id()?.clone(),
            user_name: self.account(key.user_id()?).await?.label().into(),
            running: self.one(running).await?,
            created_at: key.created_at,
            expires_at: Some(key.expires_at).filter(|end| *end != Time::NEVER),
        })
    }

    /// With its visitors' sandboxes.
    pub async fn delete_embed_key(&mut self, key: &Credential) -> Result<()> {
        let about = self.describe_embed_key(key).await?;
        for (record, _) in self.embedded_machines(&key.id).await? {
            self.mark_deleted(&record).await?;
        }
        self.emit("embed_key.deleted", key.ownership(), &key.id, &about);
        self.run(sql!("DELETE FROM credentials WHERE id = $1", key.id)).await.map(drop)
    }
}

impl Control {
    /// Small and cut off, but for what the key's maker says. What this server cannot enforce is left out.
    fn visitors_sandbox(&self, request: CreateEmbedKey) -> CreateMachine {
        let is_default = |name: &str| {
            request.profile.is_none() && !self.own_runtime.offer().unlimited.iter().any(|unlimited| unlimited == name)
        };
        CreateMachine {
            cpu: request.cpu.or(is_default("cpu").then_some(Cpu { millis: 500 })),
            memory: request.memory.or(is_default("memory").then_some(Memory::mebibytes(256))),
            disk: is_default("disk").then_some(DISK),
            processes: is_default("processes").then_some(PROCESSES),
            network: request.network.or(Some(Network::NONE)),
            ttl_seconds: request.ttl_seconds.or(Some(900)),
            template: request.template,
            image: request.image,
            profile: request.profile,
            ..CreateMachine::default()
        }
    }

    pub async fn create_embed_key(&self, actor: &Actor, request: CreateEmbedKey) -> Result<EmbedKey> {
        let (member, scopes) = (authorize_here(actor, Permission::EmbedManage)?, Permissions::from_iter(NEEDS));
        member.must_hold(scopes)?;
        Fault::check_range("origins", request.origins.len(), 1, MAX_ORIGINS)?;
        Fault::check_range("ttl_seconds", request.ttl_seconds.unwrap_or(1), 1, MAX_TTL_SECONDS)?;
        Fault::check_range("expires_in_seconds", request.expires_in_seconds.unwrap_or(1), 1, MAX_KEY_SECONDS)?;
        let (lifetime, secret) = (request.expires_in_seconds.map(Duration::from_secs), new_secret(Kind::Embed));
        let mut details = Details {
            name: checked_name(&request.name)?,
            // An administrator may have chosen a template that only that right opens to them.
            scopes: (scopes | (member.permissions & Permissions::from_iter([Permission::TemplateManage]))).names(),
            key: secret.0.clone(),
            origins: request.origins.iter().map(|origin| checked_origin(origin)).collect::<Result<_>>()?,
            max_sandboxes: request.max_sandboxes.unwrap_or(10),
            max_per_address: request.max_per_address.unwrap_or(2),
            sandbox: self.visitors_sandbox(request),
        };
        Fault::check_range("max_sandboxes", details.max_sandboxes, 1, MAX_SANDBOXES)?;
        Fault::check_range("max_per_address", details.max_per_address, 1, MAX_SANDBOXES)?;
        // A mistake shows now, and not to the first visitor.
        let (trial, like) = self.stage_creation(actor, details.sandbox.clone(), true).await?;
        trial.rehearse().await?;

        let mut db = self.store.write_access(actor).await?;
        if db.live_credentials(Kind::Embed, &member.user_id).await?.len() >= MAX_KEYS {
            return Err(Code::LimitReached.because(format!("A user has at most {MAX_KEYS} embed keys. Delete one.")));
        }
        // Visitors often have no network, and then depend on the cache.
        if let Some(launch) = db.launch_for(&details.sandbox).await? {
            details.sandbox.template = Some(launch.template.id.to_string());
            db.ask_for_cache(&like, &launch).await?;
        }
        let key = db.delegate(member, Kind::Embed, lifetime).await?.with(&details);
        db.issue_as(&key, &secret).await?;
        let about = db.describe_embed_key(&key).await?;
        db.emit("embed_key.created", key.ownership(), &key.id, &about);
        db.commit().await.map(|()| about)
    }

    /// Newest first.
    pub async fn list_embed_keys(&self, actor: &Actor, filter: TokenQuery, page: &PageQuery) -> Result<Page<EmbedKey>> {
        let Page { items: keys, next_cursor } = self.list_lasting(actor, Kind::Embed, filter, page).await?;
        let (mut db, mut items) = (self.store.read(actor), Vec::new());
        for (key, _) in keys {
            items.push(db.describe_embed_key(&key).await?);
        }
        Ok(Page { items, next_cursor })
    }

    pub async fn delete_embed_key(&self, actor: &Actor, id: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let key = db.credential(Kind::Embed, id).await?;
        let is_own = key.as_ref().is_some_and(|key| key.user_id.as_ref() == actor.user_id());
        let key = authorize(actor, if is_own { Permission::EmbedManage } else { Permission::TokenRevoke }, key)?;
        db.delete_embed_key(&key).await?;
        db.commit().await
    }

    /// `origin` is the site that the browser says it shows.
    pub async fn start_embed_visit(&self, visit: &Visit, origin: &str, request: StartEmbedVisit) -> Result<EmbedVisit> {
        let (secret, unknown) =
            (Secret(request.key), || Code::NotFound.because("This embed key is unknown, or has ended."));
        let key = self.store.read(&Actor::BERTH).live_credential_of(Kind::Embed, &secret).await?.ok_or_else(unknown)?;
        let admitted = async {
            let details: Details = key.details()?;
            if !details.origins.iter().any(|known| known == origin) {
                return Err(Code::BadOrigin.because(format!("This embed key is not for pages of {origin:.100?}.")));
            }
            let (bucket, most) =
                (format!("{} {}", key.id, visit.source()), STARTS_PER_MINUTE * details.max_per_address);
            self.buckets.take(&bucket, most).map_err(|wait| Fault::too_many("new sandboxes", wait))?;
            let maker = self
                .act_as(&key.id, visit)
                .await
                .map_err(|fault| if fault.code.is_transient() { fault } else { unknown() })?;
            let rights = &maker.member()?.rights;
            rights.permissions.has(Permission::EmbedManage).then_some(()).ok_or_else(unknown)?;
            self.admit_outsider(rights, visit).map(|()| (maker, details))
        };
        let (maker, details) = match admitted.await {
            Ok(admitted) => admitted,
            Err(fault) => return Err(self.refuse_visitor(visit, "embed_key.use", Some(key.target()), fault).await),
        };
        let (control, terminal) =
            (self.clone(), CreateTerminal { cols: request.cols, rows: request.rows, ..<_>::default() });
        to_the_end(async move {
            let machine = control.admit_visitor(&maker, &key.id, details).await?;
            let opened = control.open_for_visitor(&maker, &machine, terminal).await;
            if opened.is_err() {
                control.delete_machine(&maker, machine.id.as_str()).await?;
            }
            opened
        })
        .await
    }

    async fn admit_visitor(&self, maker: &Actor, key_id: &Id, details: Details) -> Result<Machine> {
        let labels = Some([("embed-key".into(), key_id.to_string())].into());
        // This locks the owner, so the counts hold until the commit.
        let (mut db, machine) = self.stage_creation(maker, CreateMachine { labels, ..details.sandbox }, false).await?;
        let (others, source) = (db.embedded_machines(key_id).await?, maker.visit()?.source());
        if others.len() as u64 >= details.max_sandboxes {
            return Err(
                Code::QuotaExceeded.because("All of this page's sandboxes are in use. Try again in a few minutes.")
            );
        }
        if others.iter().filter(|(_, other)| *other == source).count() as u64 >= details.max_per_address {
            return Err(Code::QuotaExceeded
                .because("Your address has as many sandboxes as this page allows. End one, or wait."));
        }
        db.run(sql!("INSERT INTO embed_visits VALUES ($1, $2, $3)", machine.id, key_id, source)).await?;
        // What limits the key's maker is none of a stranger's business.
        let hide = |fault: Fault| match fault.gauge {
            Some(_) => fault.code.because("This page cannot start another sandbox now. Try again later."),
            None => fault,
        };
        db.commit().await.map_err(hide).map(|()| machine)
    }

    async fn open_for_visitor(&self, maker: &Actor, machine: &Machine, wish: CreateTerminal) -> Result<EmbedVisit> {
        let terminal = self.create_terminal(maker, machine.id.as_str(), wish).await?;
        let (role, expires_in) = (Some(ShareRole::Writer), Some(Lifetime::Seconds(MAX_TTL_SECONDS)));
        let wish = CreateShare { role, expires_in, shows_history: Some(true), ..<_>::default() };
        let share = self.share_terminal(maker, terminal.id.as_str(), wish).await?;
        let ends = machine.expires_at.into_iter().chain(share.expires_at).min();
        let (share, expires_at) =
            share.code.zip(ends).ok_or_else(|| Fault::internal("a visit without a code or an end"))?;
        Ok(EmbedVisit { terminal_id: terminal.id, share, expires_at })
    }

    /// Deletes the sandbox of the visitor who asks.
    pub async fn end_embed_visit(&self, actor: &Actor) -> Result<()> {
        let (missing, mut db) = (|| Fault::not_found("visit"), self.store.write(actor).await?);
        let attending = actor.attending().ok_or_else(missing)?;
        let select = sql!(
            "SELECT * FROM embedded_machines WHERE id = $1 AND key_id = $2",
            attending.share.share.machine_id,
            attending.maker.member()?.credential.parent_id,
        );
        let record: MachineRecord = db.optional(select).await?.ok_or_else(missing)?;
        db.mark_deleted(&record).await?;
        db.commit().await
    }
}
