//! A share from its attendees' side: joining, waiting and inviting.

use std::time::Duration;

use berth_protocol::api::{
    Attendance, AttendanceQuery, Attendee, AttendeeState, InviteToShare, JoinShare, Joined, Share, ShareInvitation,
    ShareRole,
};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
use serde::{Deserialize, Serialize};
use serde_json::json;
use sha2::{Digest, Sha256};

use super::{CODE_GROUPS, MAX_ATTENDEES, ShareRecord};
use crate::access::{Attending, Object, Pass, Permission, Standing, bearing, share_ended};
use crate::credentials::{Credential, Kind, new_code, tidy_code};
use crate::store::{Db, sql};
use crate::text::checked_name;
use crate::throttle::DAY;
use crate::{Actor, Control, Result, Visit, new_id};

const PASS_LIFETIME: Duration = DAY.saturating_mul(30);
/// Below the idle limit of common proxies.
const LONG_POLL: Duration = Duration::from_secs(25);
/// For one share. A whole lecture hall may come from one address.
const JOINS_PER_MINUTE: u64 = 2000;
const MAX_INVITATIONS: u64 = 100;

#[derive(Serialize, Deserialize)]
struct Invite {
    inviter_id: Id,
    role: ShareRole,
}

fn attending(actor: &Actor) -> Result<&Attending> {
    actor.attending().ok_or_else(|| Code::Forbidden.because("This takes the pass that joining a share gives."))
}

impl Db<'_> {
    /// The share that a code leads to, whether or not it has ended.
    async fn share_by_code(&mut self, request: &JoinShare) -> Result<Option<(ShareRecord, Option<Invite>)>> {
        let code = tidy_code(&request.code);
        if let Some(credential) = self.credential_of(Kind::Share, &code).await? {
            return Ok(self.share(credential.id.as_str()).await?.map(|record| (record, None)));
        }
        let Some(credential) = self.credential_of(Kind::ShareInvite, &code).await? else { return Ok(None) };
        let invite: Invite = credential.details()?;
        let is_presenter = |it: &Attendee| it.role == ShareRole::Presenter && it.state == AttendeeState::Admitted;
        let inviter = self.attendee(invite.inviter_id.as_str()).await?.filter(is_presenter).ok_or_else(share_ended)?;
        Ok(self.share(inviter.share_id.as_str()).await?.map(|record| (record, Some(invite))))
    }

    /// Counts a use, unless the attendee is a member who has joined before.
    async fn add_attendee(&mut self, record: &ShareRecord, attendee: Attendee) -> Result<Attendee> {
        self.run(sql!("UPDATE shares SET uses = uses WHERE id = $1", record.id())).await?;
        if let Some(known) = self
            .optional(sql!(
                "SELECT * FROM attendees WHERE share_id = $1 AND user_id = $2",
                record.id(),
                attendee.user_id
            ))
            .await?
        {
            return Ok(known);
        }
        let count = sql!(
            "UPDATE shares SET uses = uses + 1 WHERE id = $1 AND uses < COALESCE(max_uses, $2)",
            record.id(),
            MAX_ATTENDEES
        );
        if self.run(count).await? == 0 {
            return Err(Code::LimitReached
                .because("This share has been used as often as it may be. Ask its owner for another."));
        }
        let Attendee { id, share_id, user_id, name, role, state, is_muted, invited_by, created_at } = &attendee;
        let insert = sql!(
            "INSERT INTO attendees VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
            id,
            share_id,
            user_id,
            name,
            role,
            state,
            is_muted,
            invited_by,
            created_at
        );
        self.run(insert).await?;
        self.emit("attendee.joined", record.ownership(), id, &attendee);
        Ok(attendee)
    }
}

impl Control {
    pub async fn join_share(&self, visit: &Visit, caller: Option<&Actor>, request: JoinShare) -> Result<Joined> {
        self.join(visit, caller, request, true).await
    }

    pub(crate) async fn join(
        &self,
        visit: &Visit,
        caller: Option<&Actor>,
        request: JoinShare,
        can_wait: bool,
    ) -> Result<Joined> {
        let Some((record, invite)) = self.store.read(&Actor::BERTH).share_by_code(&request).await? else {
            self.pace_start(visit)?;
            return Err(Code::NotFound.because("There is no share with this code. Check it, or ask for a new one."));
        };
        // Whoever is signed in elsewhere is a stranger here.
        let own = caller.filter(|caller| {
            caller.holder().is_ok_and(|member| member.organization_id == record.ownership().organization_id)
        });
        let joined = async {
            let (member, (maker, _)) = (own.map(Actor::member).transpose()?, self.maker_of(&record, visit).await?);
            self.admit_to_share(&record, &maker, member, invite.is_some())?;
            self.buckets.take(record.id().as_str(), JOINS_PER_MINUTE).map_err(|wait| Fault::too_many("joins", wait))?;
            let chosen =
                request.name.as_deref().filter(|name| !name.trim().is_empty()).map(checked_name).transpose()?;
            let attendee = Attendee {
                id: new_id(IdKind::Attendee),
                share_id: record.id().clone(),
                user_id: member.map(|member| member.user_id.clone()),
                name: member
                    .map(|member| member.rights.public_name.clone())
                    .or(chosen)
                    .unwrap_or_else(|| "Guest".into()),
                role: invite.as_ref().map_or(record.share.role, |invite| invite.role),
                state: if record.share.needs_approval { AttendeeState::Waiting } else { AttendeeState::Admitted },
                is_muted: false,
                invited_by: invite.map(|invite| invite.inviter_id),
                created_at: Time::now(),
            };
            let stranger = Actor::visitor(visit).named(&attendee.id, &format!("{} (guest)", attendee.name));
            let mut db = self.store.write(own.unwrap_or(&stranger)).await?;
            let attendee = db.add_attendee(&record, attendee).await?;
            match attendee.state {
                AttendeeState::Removed => {
                    return Err(Code::ShareEnded.because("The owner has removed you from this share."));
                }
                AttendeeState::Waiting if !can_wait => {
                    return Err(
                        Code::ApprovalRequired.because("The owner lets each in. Join first, and attach with the pass.")
                    );
                }
                _ => {}
            }
            let pass = match member {
                Some(member) => member.credential.child(Kind::Attendee, PASS_LIFETIME),
                None => Credential::new(Kind::Attendee, &record.ownership().organization_id, None, PASS_LIFETIME),
            };
            let pass = db.issue(&pass.with(&Pass { attendee_id: attendee.id.clone() })).await?;
            db.commit().await.map(|()| Joined { pass, attendee })
        };
        match joined.await {
            Err(fault) if caller.is_none() => {
                Err(self.refuse_visitor(visit, "share.use", Some(record.target()), fault).await)
            }
            joined => joined,
        }
    }

    /// The actor on their own rights, or else as an attendee of the newest share of this machine that they have joined.
    pub async fn reach_machine(&self, actor: Actor, reference: &str) -> Result<Actor> {
        let (Ok(member), mut db) = (actor.member(), self.store.read(&actor)) else { return Ok(actor) };
        let Err(fault) = db.find_machine(reference, Permission::TerminalWatch).await else { return Ok(actor) };
        let joined = sql!(
            "SELECT described_shares.* FROM described_shares JOIN attendees ON share_id = described_shares.id
             WHERE machine_id = $1 AND attendees.user_id = $2 AND revoked_at IS NULL AND expires_at > $3
             ORDER BY attendees.created_at DESC",
            reference.to_owned(),
            member.user_id,
            Time::now(),
        );
        let code = db.optional(joined).await?.and_then(|record| self.describe_share(record, true).code);
        self.enter_by_share(actor.visit()?, Some(&actor), code.ok_or(fault)?).await
    }

    async fn attendance(&self, actor: &Actor) -> Result<Attendance> {
        let Attending { attendee, share: record, standing, .. } = attending(actor)?;
        let is_admitted = attendee.state == AttendeeState::Admitted;
        let terminals = if is_admitted {
            self.list_terminals(actor, record.share.machine_id.as_str()).await?.items
        } else {
            Vec::new()
        };
        let (attendee, Standing { is_locked, is_paused, .. }) =
            (Attendee { role: standing.role(), ..attendee.clone() }, standing);
        let version = hex::encode(&Sha256::digest(json!([attendee, is_locked, is_paused, terminals]).to_string())[..8]);
        Ok(Attendance {
            share: Share { to: None, ..self.describe_share(record.clone(), false) },
            attendee,
            terminals,
            version,
        })
    }

    pub async fn get_attendance(&self, actor: &Actor, query: AttendanceQuery) -> Result<Attendance> {
        let (machine_id, deadline) =
            (&attending(actor)?.share.share.machine_id, tokio::time::Instant::now() + LONG_POLL);
        let mut events = self.feed.all_events();
        loop {
            let attendance = self.attendance(&self.renew(actor).await?).await?;
            let news = async {
                while let Ok(record) = events.recv().await {
                    let event = &record.event;
                    let is_of_terminals = event.kind.starts_with("terminal.") || event.kind == "machine.deleted";
                    if (is_of_terminals && event.machine_id.as_ref() == Some(machine_id))
                        || (bearing(&event.kind).is_some() && self.concerns(actor, &record))
                    {
                        break;
                    }
                }
            };
            if query.unlike.as_ref() != Some(&attendance.version)
                || tokio::time::timeout_at(deadline, news).await.is_err()
            {
                return Ok(attendance);
            }
        }
    }

    /// Those who use the code count against the share's limits, and wait for its approval.
    pub async fn invite_to_share(&self, actor: &Actor, request: InviteToShare) -> Result<ShareInvitation> {
        let (attending, role) = (attending(actor)?, request.role.unwrap_or_default());
        attending.must_be_admitted().and(attending.standing.must_be(ShareRole::Presenter))?;
        if role > ShareRole::Writer {
            return Err(Fault::invalid("`role` must be viewer, participant or writer."));
        }
        let (record, mut db) = (&attending.share, self.store.write_access(actor).await?);
        if db.one::<u64>(sql!("SELECT COUNT(*) AS value FROM credentials WHERE parent_id = $1", record.id())).await?
            >= MAX_INVITATIONS
        {
            return Err(Code::LimitReached.because(format!("A share has at most {MAX_INVITATIONS} invitations.")));
        }
        let (invite, code) = (Invite { inviter_id: attending.attendee.id.clone(), role }, new_code(CODE_GROUPS));
        let credential = attending.maker.member()?.credential.child(Kind::ShareInvite, Duration::MAX).with(&invite);
        db.issue_as(&credential, &tidy_code(&code)).await?;
        db.emit("share.invited", record.ownership(), record.id(), &invite);
        db.commit().await.map(|()| ShareInvitation { url: self.join_url(&code), code })
    }
}
