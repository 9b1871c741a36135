//! Allow-lists of addresses: the organization's, those that it keeps for single users, and users' own.

use std::net::IpAddr;

use berth_protocol::api::{AddressRule, AddressRuleQuery, CreateAddressRule, Page, PageQuery};
use berth_protocol::{Code, Fault, IdKind, Time};
use ipnet::IpNet;

use super::OWNER;
use crate::access::{Ownership, Permission, authorize_here};
use crate::store::{FromRow, Row, sql};
use crate::text::checked_note;
use crate::throttle::DAY;
use crate::{Actor, Control, Result, new_id};

const MAX_PER_LIST: u64 = 200;

impl FromRow for AddressRule {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            range: row.get("addresses")?,
            note: row.get("note")?,
            user_id: row.get("user_id")?,
            is_personal: row.get("is_personal")?,
            expires_at: row.get("expires_at")?,
            created_at: row.get("created_at")?,
        })
    }
}

fn parse_range(text: &str) -> Result<IpNet> {
    let range = text
        .trim()
        .parse()
        .or_else(|_| text.trim().parse::<IpAddr>().map(|address| IpNet::from(address.to_canonical())));
    range
        .map(|range| range.trunc())
        .map_err(|_| Fault::invalid("`range` must be an address, or a range such as 192.0.2.0/24."))
}

impl Control {
    pub async fn list_address_rules(
        &self,
        actor: &Actor,
        filter: AddressRuleQuery,
        page: &PageQuery,
    ) -> Result<Page<AddressRule>> {
        let mut db = self.store.read(actor);
        let whose = db.whose(None, filter.all, Permission::AccountRead, Permission::OrganizationRead).await?;
        db.page(
            whose.narrow(sql!(
                "SELECT * FROM address_rules WHERE organization_id = $1",
                actor.member()?.organization_id
            )),
            page,
        )
        .await
    }

    pub async fn create_address_rule(&self, actor: &Actor, request: CreateAddressRule) -> Result<AddressRule> {
        let (is_personal, mut db) = (request.is_personal == Some(true), self.store.write_access(actor).await?);
        let member = authorize_here(
            actor,
            if is_personal { Permission::AccountUpdate } else { Permission::OrganizationUpdate },
        )?;
        let user_id = match (&request.user_id, is_personal) {
            (Some(_), true) => return Err(Fault::invalid("Give `user_id` or `is_personal`, not both.")),
            (Some(user), false) => match db.managed_member(user, Permission::OrganizationUpdate).await? {
                bound if bound.user.role == OWNER && *bound.id() != member.user_id => {
                    return Err(Code::WouldLockOut.because("Only the owner keeps a list for the owner."));
                }
                bound => Some(bound.user.account.id),
            },
            // A token that has leaked must not be able to let its thief in.
            (None, true) => Some(actor.person()?.user_id.clone()),
            (None, false) => None,
        };
        let count = sql!(
            "SELECT COUNT(*) AS value FROM address_rules WHERE organization_id = $1 AND COALESCE(user_id, '') = COALESCE($2, '') AND is_personal = $3",
            member.organization_id,
            user_id,
            is_personal,
        );
        if db.one::<u64>(count).await? >= MAX_PER_LIST {
            return Err(Code::LimitReached.because(format!("An allow-list has at most {MAX_PER_LIST} rules.")));
        }
        let lifetime = request.expires_in.map(|lifetime| lifetime.duration(DAY * 3650)).transpose()?.flatten();
        let insert = sql!(
            "INSERT INTO address_rules VALUES ($1, $2, $3, $4, $5, $6, $7, $8) RETURNING *",
            new_id(IdKind::Rule),
            member.organization_id,
            user_id,
            is_personal,
            parse_range(&request.range)?.to_string(),
            checked_note("note", &request.note)?,
            Time::now(),
            lifetime.map(|lifetime| Time::now() + lifetime),
        );
        let rule: AddressRule = db.one(insert).await?;
        self.guard_against_lock_out(&mut db, actor).await?;
        db.emit("address_rule.created", Ownership::new(&member.organization_id, user_id.as_ref()), &rule.id, &rule);
        db.commit().await.map(|()| rule)
    }

    pub async fn delete_address_rule(&self, actor: &Actor, id: &str) -> Result<()> {
        let (member, mut db) = (actor.member()?, self.store.write_access(actor).await?);
        let delete = sql!(
            "DELETE FROM address_rules WHERE id = $1 AND organization_id = $2 RETURNING *",
            id.to_owned(),
            member.organization_id
        );
        let rule: Option<AddressRule> = db.optional(delete).await?;
        let is_own = |rule: &AddressRule| {
            rule.is_personal && rule.user_id.as_ref() == Some(&member.user_id) && !member.is_token()
        };
        authorize_here(
            actor,
            if rule.as_ref().is_some_and(is_own) { Permission::AccountUpdate } else { Permission::OrganizationUpdate },
        )?;
        let rule = rule.ok_or_else(|| Fault::not_found("address rule"))?;
        self.guard_against_lock_out(&mut db, actor).await?;
        db.emit(
            "address_rule.deleted",
            Ownership::new(&member.organization_id, rule.user_id.as_ref()),
            &rule.id,
            &rule,
        );
        db.commit().await
    }
}
