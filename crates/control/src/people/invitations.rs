//! Invitations. One is good for as long as whoever made it could make it again.

use berth_protocol::api::{
    CreateInvitation, Invitation, InvitationOffer, Lifetime, Named, NewInvitation, Page, PageQuery, Secret,
    UseInvitation,
};
use berth_protocol::{Code, Fault, Id, Time};
use serde::{Deserialize, Serialize};

use super::RoleRecord;
use crate::access::{Object, Permission, Permissions, authorize, authorize_here};
use crate::accounts::{NewAccount, hash_password};
use crate::credentials::{Credential, Kind};
use crate::store::{Db, sql};
use crate::text::checked_email;
use crate::throttle::{DAY, HOUR};
use crate::{Actor, Control, Result, Visit};

/// For each organization. It also bounds the email that one can have the server send.
const INVITATIONS_PER_HOUR: u64 = 500;

#[derive(Serialize, Deserialize)]
struct Terms {
    email: String,
    role_id: Id,
    role: String,
    inviter_id: Id,
}

fn describe(invitation: &Credential) -> Result<Invitation> {
    let Terms { email, role, .. } = invitation.details()?;
    Ok(Invitation {
        id: invitation.id.clone(),
        email,
        role,
        created_at: invitation.created_at,
        expires_at: invitation.expires_at,
    })
}

fn lapsed() -> Fault {
    Code::Forbidden.because("This invitation is used, withdrawn or out of date. Ask for a new one.")
}

impl Db<'_> {
    async fn open_invitation(&mut self, token: &Secret) -> Result<(Credential, RoleRecord, InvitationOffer)> {
        let invitation = self.live_credential_of(Kind::Invitation, token).await?.ok_or_else(lapsed)?;
        let (Terms { email, role_id, inviter_id, .. }, id) = (invitation.details()?, &invitation.organization_id);
        let role = self
            .role(id, role_id.as_str())
            .await
            .map_err(|fault| if fault.code == Code::NotFound { lapsed() } else { fault })?;
        let inviter = self.rights(&inviter_id, id).await?;
        let needed = role.permissions() | Permissions::from_iter([Permission::MemberInvite]);
        if !inviter.is_admitted || needed.without(inviter.permissions) != Permissions::default() {
            return Err(lapsed());
        }
        let organization = Named { id: id.clone(), name: self.organization(id).await?.name };
        let has_account = self.account_by_email(&email).await?.is_some();
        let offer = InvitationOffer { organization, email, role: role.name.clone(), has_account };
        Ok((invitation, role, offer))
    }
}

impl Control {
    pub async fn create_invitation(&self, actor: &Actor, request: CreateInvitation) -> Result<NewInvitation> {
        let (member, email) = (authorize_here(actor, Permission::MemberInvite)?, checked_email(&request.email)?);
        let lifetime = request.expires_in.unwrap_or(Lifetime::Text("7d".into())).duration(DAY * 30)?;
        let lifetime = lifetime.ok_or_else(|| Fault::invalid("An invitation lasts 30 days at most."))?;
        self.begin_try(&[(&format!("invitations of {}", member.organization_id), INVITATIONS_PER_HOUR, HOUR)]).await?;
        let mut db = self.store.write_access(actor).await?;
        let (role, organization) =
            (db.assignable_role(request.role.as_deref()).await?, db.organization(&member.organization_id).await?);
        if db.membership(&organization.id, &email).await?.is_some() {
            return Err(Code::NameTaken.because("This user is a member already."));
        }
        let terms = Terms { email, role_id: role.id, role: role.name, inviter_id: member.user_id.clone() };
        let invitation = Credential::new(Kind::Invitation, &organization.id, None, lifetime).with(&terms);
        let (url, about) = (self.link("join", "token", &db.issue(&invitation).await?), describe(&invitation)?);
        db.emit("invitation.created", invitation.ownership(), &invitation.id, &about);
        db.commit().await?;
        let text = format!(
            "{} invites you to join {} on Berth. Open this link to accept:\n\n{}\n\nIt works once, until {:.10}.\n",
            member.rights.name,
            organization.name,
            url.0,
            about.expires_at.to_string()
        );
        let mail_fault = match &self.mailer {
            Some(mailer) => {
                mailer.send(&about.email, "An invitation to Berth", text).await.err().map(|fault| fault.message)
            }
            None => Some("This server sends no email.".into()),
        };
        Ok(NewInvitation { url, mail_fault, about })
    }

    pub async fn list_invitations(&self, actor: &Actor, page: &PageQuery) -> Result<Page<Invitation>> {
        let select = sql!(
            "SELECT * FROM credentials WHERE organization_id = $1 AND kind = $2 AND revoked_at IS NULL AND expires_at > $3",
            authorize_here(actor, Permission::MemberRead)?.organization_id,
            Kind::Invitation,
            Time::now(),
        );
        self.store.read(actor).page(select, page).await?.try_map(|invitation| describe(&invitation))
    }

    pub async fn revoke_invitation(&self, actor: &Actor, id: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let invitation = authorize(actor, Permission::MemberInvite, db.live_credential(Kind::Invitation, id).await?)?;
        db.revoke(&invitation.id).await?;
        db.emit("invitation.revoked", invitation.ownership(), &invitation.id, &describe(&invitation)?);
        db.commit().await
    }

    pub async fn preview_invitation(&self, visit: &Visit, request: UseInvitation) -> Result<InvitationOffer> {
        match self.store.read(&Actor::BERTH).open_invitation(&request.token).await {
            Ok((_, _, offer)) => Ok(offer),
            Err(fault) => Err(self.refuse_visitor(visit, "invitation.use", None, fault).await),
        }
    }

    /// Someone who has an account must be signed in to it. For anyone else it makes one.
    pub async fn accept_invitation(
        &self,
        visit: &Visit,
        caller: Option<&Actor>,
        request: UseInvitation,
    ) -> Result<InvitationOffer> {
        let offer = self.preview_invitation(visit, request.clone()).await?;
        let caller = caller.filter(|caller| caller.person().is_ok_and(|person| *person.rights.name == *offer.email));
        let account = match (caller, &request.password) {
            (Some(_), _) => None,
            (None, _) if offer.has_account => {
                let refusal = Code::Unauthorized.because(format!("Sign in as {} to accept this.", offer.email));
                return Err(self.refuse_visitor(visit, "invitation.use", None, refusal).await);
            }
            (None, Some(password)) => {
                Some(NewAccount::person(&offer.email, request.name.as_deref(), Some(hash_password(password).await?))?)
            }
            (None, None) => return Err(Fault::invalid("Give a `password` for the new account.")),
        };
        let actor = caller.cloned().unwrap_or_else(|| Actor::visitor(visit));
        let mut db = self.store.write_access(&actor).await?;
        let (invitation, role, offer) = db.open_invitation(&request.token).await?;
        let user_id = match account {
            Some(account) => db.insert_account(account, &role.organization_id).await?,
            None => actor.holder()?.user_id.clone(),
        };
        db.revoke(&invitation.id).await?;
        db.emit("invitation.accepted", invitation.ownership(), &invitation.id, &describe(&invitation)?);
        db.add_member(&user_id, &role).await?;
        db.commit().await.map(|()| offer)
    }
}
