//! Whether an organization lets a request in, by where it comes from and how its user signed in.

use berth_identity::client;
use berth_protocol::api::{AddressRule, Client, Policy};
use berth_protocol::{Code, Fault, Time};
use ipnet::IpNet;

use super::{Actor, Rights, Visit};
use crate::accounts::LoginDetails;
use crate::credentials::{Credential, Kind};
use crate::store::Db;
use crate::{Control, Result};

fn check_lists(rules: &[AddressRule], visit: &Visit, at: Time) -> Result<()> {
    let list_of = |rule: &AddressRule| match (rule.is_personal, &rule.user_id) {
        (true, _) => "your own allow-list",
        (false, Some(_)) => "the allow-list that an administrator keeps for you",
        (false, None) => "the organization's allow-list",
    };
    let matches = |rule: &AddressRule| {
        rule.expires_at.is_none_or(|end| end > at)
            && rule.range.parse::<IpNet>().is_ok_and(|range| range.contains(&visit.address))
    };
    match rules.iter().map(list_of).find(|list| !rules.iter().any(|rule| list_of(rule) == *list && matches(rule))) {
        Some(list) => Err(Code::AddressRefused.because(format!("The address {} is not on {list}.", visit.address))),
        None => Ok(()),
    }
}

fn check_versions(policy: &Policy, visit: &Visit) -> Result<()> {
    if policy.min_versions.is_empty() {
        return Ok(());
    }
    for software in [client::browser(&visit.client), client::system(&visit.client)].into_iter().flatten() {
        if let Some(oldest) = policy.min_versions.get(&software.name)
            && software.version.as_deref().and_then(client::parse_version) < client::parse_version(oldest)
        {
            let message = format!("This device reports {software}, and the organization requires {oldest} or later.");
            return Err(Code::DeviceRefused.because(message));
        }
    }
    Ok(())
}

/// What a credential must do before it may do anything else.
pub(super) fn barrier(
    rights: &Rights,
    credential: &Credential,
    login: Option<&LoginDetails>,
    has_shown_factor: bool,
) -> Option<Fault> {
    let policy = &rights.policy;
    // An SSH client is no trusted device, so either rule asks it for a code.
    if credential.kind == Kind::SshKey {
        let is_due =
            (policy.require_second_factor || policy.require_trusted_device) && !has_shown_factor && !rights.is_service;
        return is_due.then(|| Code::SecondFactorRequired.because("The organization requires a second factor."));
    }
    let has_shown = match login {
        Some(login) => {
            rights.has_factor && (login.verified_at.is_some() || login.is_trusted(policy, credential.created_at))
        }
        None => rights.has_factor || rights.is_service,
    };
    if policy.require_second_factor && !has_shown {
        let remedy = if rights.has_factor {
            "Show it, in the browser or with `berth verify`."
        } else {
            "Set one up in the browser."
        };
        return Some(
            Code::SecondFactorRequired.because(format!("The organization requires a second factor. {remedy}")),
        );
    }
    (policy.require_trusted_device && login.is_some_and(|login| !login.is_trusted(policy, Time::now()))).then(|| {
        Code::DeviceRefused
            .because("The organization admits only trusted devices. Show your second factor, and trust this one.")
    })
}

impl Control {
    fn check_country(&self, policy: &Policy, visit: &Visit) -> Result<()> {
        let (allowed, denied) = (&policy.allowed_countries, &policy.denied_countries);
        if allowed.is_empty() && denied.is_empty() {
            return Ok(());
        }
        let message = match self.country_of(visit) {
            Some(country) if denied.contains(&country) || !(allowed.is_empty() || allowed.contains(&country)) => {
                format!("The organization admits nobody from the country {country}.")
            }
            // A private network is in no country.
            None if !allowed.is_empty() && berth_outbound::is_public(visit.address) => {
                format!("The organization admits only some countries, and that of {} is unknown.", visit.address)
            }
            _ => return Ok(()),
        };
        Err(Code::AddressRefused.because(message))
    }

    pub(crate) fn country_of(&self, visit: &Visit) -> Option<String> {
        self.places.as_ref()?.find(visit.address).map(|place| place.country)
    }

    /// Programs that hold a token are no devices, so they need not report a version.
    pub(crate) fn admit(&self, rights: &Rights, visit: &Visit, is_token: bool) -> Result<()> {
        check_lists(&rights.address_rules, visit, Time::now())?;
        self.check_country(&rights.policy, visit)?;
        if is_token { Ok(()) } else { check_versions(&rights.policy, visit) }
    }

    /// For someone without an account, who comes by what a member has made for outsiders.
    pub(crate) fn admit_outsider(&self, makers_rights: &Rights, visit: &Visit) -> Result<()> {
        if makers_rights.policy.require_account {
            return Err(Code::Unauthorized.because("The organization shares only with its members. Sign in."));
        }
        let rules = Vec::from_iter(makers_rights.address_rules.iter().filter(|rule| rule.user_id.is_none()).cloned());
        check_lists(&rules, visit, Time::now()).and_then(|()| self.check_country(&makers_rights.policy, visit))
    }

    /// Refuses a change, made in this transaction, that would shut its maker out now or when a rule expires.
    pub(crate) async fn guard_against_lock_out(&self, db: &mut Db<'_>, actor: &Actor) -> Result<()> {
        let (member, visit) = (actor.member()?, actor.visit()?);
        let rights = db.rights(&member.user_id, &member.organization_id).await?;
        let barred = barrier(&rights, &member.credential, LoginDetails::of(&member.credential)?.as_ref(), false);
        let now = self.admit(&rights, visit, member.is_token()).err().or(barred);
        let now = now.map(|fault| format!("This would lock you out. {fault}"));
        let later = check_lists(&rights.address_rules, visit, Time::NEVER).err();
        let later = later
            .map(|_| format!("This would lock you out when a rule expires. First allow {} for good.", visit.address));
        now.or(later).map_or(Ok(()), |message| Err(Code::WouldLockOut.because(message)))
    }

    /// Where a credential was last used.
    pub(crate) fn client_of(&self, credential: &Credential) -> Client {
        self.describe_client(
            credential.address.clone().unwrap_or_default(),
            credential.client.clone().unwrap_or_default(),
        )
    }

    pub(crate) fn describe_client(&self, address: String, user_agent: String) -> Client {
        Client {
            place: self.places.as_ref().zip(address.parse().ok()).and_then(|(places, address)| places.find(address)),
            browser: client::browser(&user_agent),
            os: client::system(&user_agent),
            address,
            user_agent,
        }
    }
}
