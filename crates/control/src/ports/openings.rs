//! Opening a preview to more people. An opening is a credential of whoever made it, and visitors travel on that.

use std::time::Duration;

use berth_protocol::api::{Audience, Lifetime, OpenPreview, Page, Preview};
use berth_protocol::{Code, Fault, Id, Time};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::previews::entrance;
use super::{PreviewName, PreviewSite};
use crate::access::{Object, Permission};
use crate::credentials::{Credential, Kind};
use crate::machines::MachineRecord;
use crate::store::{Db, Sql, sql};
use crate::throttle::DAY;
use crate::{Actor, Control, Result};

const MAX_OPENINGS: usize = 64;
const LONGEST: Duration = DAY.saturating_mul(3650);

#[derive(Serialize, Deserialize)]
pub(super) struct Opening {
    pub audience: Audience,
    preview: PreviewName,
    /// All that the credential can do.
    scopes: [String; 1],
}

pub(super) fn port_of(text: &str) -> Result<u16> {
    text.parse().ok().filter(|port| *port > 0).ok_or_else(|| Fault::invalid("The port must be between 1 and 65535."))
}

fn select_openings(machine_id: &Id) -> Sql {
    sql!(
        "SELECT credentials.* FROM previews JOIN credentials ON id = credential_id
         WHERE machine_id = $1 AND revoked_at IS NULL AND expires_at > $2",
        machine_id,
        Time::now()
    )
}

fn describe(site: &PreviewSite, credential: &Credential) -> Result<Preview> {
    let Opening { audience, preview: name, .. } = credential.details()?;
    Ok(Preview {
        port: name.port,
        audience,
        url: site.url(&name),
        user_id: credential.user_id()?.clone(),
        created_at: credential.created_at,
        expires_at: Some(credential.expires_at).filter(|end| *end != Time::NEVER),
    })
}

impl Db<'_> {
    pub(super) async fn opening(&mut self, name: &PreviewName) -> Result<Option<Credential>> {
        self.optional(select_openings(&name.machine_id).and("port = ", Some(u64::from(name.port)))).await
    }

    /// Says whether there was one.
    async fn drop_opening(&mut self, record: &MachineRecord, port: u16) -> Result<bool> {
        let delete = sql!(
            "DELETE FROM credentials WHERE id IN (SELECT credential_id FROM previews WHERE machine_id = $1 AND port = $2)",
            record.machine.id,
            u64::from(port)
        );
        Ok(self.run(delete).await? > 0)
    }
}

impl Control {
    pub fn preview_site(&self) -> Result<&PreviewSite> {
        self.previews
            .as_ref()
            .ok_or_else(|| Code::Unsupported.because("This server has no previews. Start it with --preview-domain."))
    }

    /// Those that are not private.
    pub async fn list_previews(&self, actor: &Actor, machine: &str) -> Result<Page<Preview>> {
        let mut db = self.store.read(actor);
        let record = db.find_machine(machine, Permission::PortForward).await?;
        let openings = db.all(select_openings(record.id()).then(" ORDER BY port")).await?;
        Page::whole(openings).try_map(|opening| describe(self.preview_site()?, &opening))
    }

    pub async fn open_preview(
        &self,
        actor: &Actor,
        machine: &str,
        port: &str,
        request: OpenPreview,
    ) -> Result<Preview> {
        let (member, mut db) = (actor.member()?, self.store.write_access(actor).await?);
        let (record, site) = (db.find_machine(machine, Permission::PortPublish).await?, self.preview_site()?);
        if record.wants_second_factor() {
            return Err(
                Code::Forbidden.because("The previews of a machine that asks for a second factor stay private.")
            );
        }
        let name = PreviewName { machine_id: record.id().clone(), port: port_of(port)? };
        let lifetime = request.expires_in.unwrap_or(Lifetime::Seconds(DAY.as_secs())).duration(LONGEST)?;
        db.drop_opening(&record, name.port).await?;
        if db.all::<Credential>(select_openings(record.id())).await?.len() >= MAX_OPENINGS {
            return Err(Code::LimitReached.because(format!("A machine has at most {MAX_OPENINGS} open previews.")));
        }
        let opening = Opening {
            audience: request.audience,
            preview: name.clone(),
            scopes: [Permission::PortPublish.name().into()],
        };
        let credential = db.delegate(member, Kind::Preview, lifetime).await?.with(&opening);
        let secret = db.issue(&credential).await?;
        db.run(sql!("INSERT INTO previews VALUES ($1, $2, $3)", name.machine_id, u64::from(name.port), credential.id))
            .await?;
        let mut preview = describe(site, &credential)?;
        db.emit("preview.opened", record.ownership(), record.id(), &preview);
        if request.audience == Audience::Link {
            preview.url = entrance(site, &name, &secret, None)?;
        }
        db.commit().await.map(|()| preview)
    }

    /// Makes it private again, and closes its visitors' connections.
    pub async fn close_preview(&self, actor: &Actor, machine: &str, port: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let (record, port) = (db.find_machine(machine, Permission::MachineShare).await?, port_of(port)?);
        if db.drop_opening(&record, port).await? {
            db.emit("preview.closed", record.ownership(), record.id(), &json!({ "port": port }));
        }
        db.commit().await
    }
}
