//! The calls about who may do what. An email address or a name works wherever an id does.

use std::future::ready;

use berth_protocol::api::*;
use bytes::Bytes;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use reqwest::Method;

use crate::transport::{calls, closed};
use crate::{Client, Error, Items, Result};

calls! {
    /// Fails with [`Error::Challenged`] if a second factor is due.
    sign_in(request: &SignIn) -> LoginTokens = POST ["auth", "login"] json(request);
    log_in(email: &str, password: &str) -> LoginTokens = POST ["auth", "login"]
        json(&SignIn { email: Some(email.into()), password: Some(Secret(password.into())), ..SignIn::default() });
    send_sign_in_email(email: &str) = POST ["auth", "email"] json(&EmailAddress { email: email.into() });
    start_device_code() -> DeviceCode = POST ["auth", "device"];
    refresh(refresh_token: Secret) -> LoginTokens = POST ["auth", "refresh"] json(&RefreshRequest { refresh_token });
    verify(request: &Verification) = POST ["auth", "verify"] json(request);
    log_out() = POST ["auth", "logout"];

    me() -> Me = GET ["me"];
    allowance(query: &PermissionQuery) -> Allowance = GET ["me", "permissions"] query(query);
    enter_organization(organization: &str) -> Me = PUT ["me", "organization"] json(&EnterOrganization { organization: organization.into() });

    logins(filter: &LoginQuery) -> Vec<Login> = ALL ["logins"] query(filter);
    revoke_login(id: &str, reason: &Reason) = DELETE ["logins", id] query(reason);
    revoke_logins(request: &RevokeLogins) -> Count = POST ["logins", "revoke"] json(request);
    open_terminals() -> Vec<OpenTerminal> = ALL ["terminals"];
    end_viewer(id: &str) = DELETE ["viewers", id];

    tokens(filter: &TokenQuery) -> Vec<Token> = ALL ["tokens"] query(filter);
    create_token(request: &CreateToken) -> NewToken = POST ["tokens"] json(request);
    rotate_token(id: &str) -> NewToken = POST ["tokens", id, "rotate"];
    revoke_token(id: &str) = DELETE ["tokens", id];

    users() -> Vec<User> = ALL ["users"];
    create_user(request: &CreateUser) -> User = POST ["users"] json(request);
    create_service_account(request: &CreateServiceAccount) -> User = POST ["service-accounts"] json(request);
    update_user(user: &str, request: &UpdateUser) -> User = PATCH ["users", user] json(request);
    delete_user(user: &str) = DELETE ["users", user];
    invitations() -> Vec<Invitation> = ALL ["invitations"];
    revoke_invitation(id: &str) = DELETE ["invitations", id];
    invite(request: &CreateInvitation) -> NewInvitation = POST ["invitations"] json(request);

    accounts(filter: &UserQuery) -> Vec<Account> = ALL ["accounts"] query(filter);
    update_account(account: &str, request: &UpdateAccount) -> Account = PATCH ["accounts", account] json(request);
    recover_account(account: &str, request: &RecoverAccount) -> Link = POST ["accounts", account, "recover"] json(request);
    change_password(request: &ChangePassword) = PUT ["me", "password"] json(request);

    providers() -> Vec<Provider> = ALL ["providers"];
    create_provider(settings: &ProviderSettings) -> Provider = POST ["providers"] json(settings);
    replace_provider(id: &str, settings: &ProviderSettings) -> Provider = PUT ["providers", id] json(settings);
    delete_provider(id: &str) = DELETE ["providers", id];

    groups() -> Vec<Group> = ALL ["groups"];
    create_group(fields: &GroupFields) -> Group = POST ["groups"] json(fields);
    update_group(group: &str, fields: &GroupFields) -> Group = PATCH ["groups", group] json(fields);
    delete_group(group: &str) = DELETE ["groups", group];
    group_members(group: &str) -> Vec<Grant> = ALL ["groups", group, "members"];
    set_group_member(group: &str, user: &str, level: Level) -> Grant = PUT ["groups", group, "members", user] json(&SetLevel { level: Some(level) });
    delete_group_member(group: &str, user: &str) = DELETE ["groups", group, "members", user];

    grants(machine: &str) -> Vec<Grant> = ALL ["machines", machine, "grants"];
    set_grant(machine: &str, colleague: &str, level: Level) -> Grant = PUT ["machines", machine, "grants", colleague] json(&SetLevel { level: Some(level) });
    delete_grant(machine: &str, colleague: &str) = DELETE ["machines", machine, "grants", colleague];

    permissions() -> Vec<PermissionArea> = ALL ["permissions"];
    roles() -> Vec<Role> = ALL ["roles"];
    create_role(request: &CreateRole) -> Role = POST ["roles"] json(request);
    update_role(role: &str, request: &UpdateRole) -> Role = PATCH ["roles", role] json(request);
    delete_role(role: &str) = DELETE ["roles", role];

    organizations() -> Vec<Organization> = ALL ["organizations"];
    organization() -> Organization = GET ["organization"];
    update_organization(request: &UpdateOrganization) -> Organization = PATCH ["organization"] json(request);
    create_organization(request: &CreateOrganization) -> Organization = POST ["organizations"] json(request);
    transfer_organization(user: &str) -> Organization = POST ["organization", "transfer"] json(&TransferOrganization { user_id: user.into() });
    address_rules(filter: &AddressRuleQuery) -> Vec<AddressRule> = ALL ["address-rules"] query(filter);
    create_address_rule(request: &CreateAddressRule) -> AddressRule = POST ["address-rules"] json(request);
    delete_address_rule(id: &str) = DELETE ["address-rules", id];

    settings() -> Vec<Setting> = ALL ["settings"];
    /// Null brings back a default. Gives all settings.
    change_settings(changes: &SettingChanges) -> Page<Setting> = PATCH ["settings"] json(changes);

    verify_audit(request: &VerifyAudit) -> AuditCheck = POST ["events", "verify"] json(request);
    rotate_key() -> Count = POST ["secret-key", "rotate"];
}

impl Client {
    /// Newest first.
    pub async fn events(&self, filter: &AuditQuery, page: &PageQuery) -> Result<Page<Event>> {
        self.json(self.route(Method::GET, &["events"]).query(filter).query(page)).await
    }

    /// The changes that the caller may see, as they happen. It ends with an error when the link is lost; the last
    /// event's id, as `after`, resumes without a gap. So does the id that comes first, until there is an event.
    pub async fn follow_events(&self, query: &EventQuery) -> Result<(u64, Items<Event>)> {
        let (headers, socket) =
            self.socket_and_headers(self.route(Method::GET, &["events", "stream"]).query(query)).await?;
        let start = headers.get("last-event-id").and_then(|id| id.to_str().ok()?.parse().ok());
        let start = start.ok_or_else(|| Error::Transport("the stream does not say where it starts".into()))?;
        let events = socket.map_err(Error::transport).try_filter_map(|message| {
            ready(Ok(message.to_text().ok().and_then(|text| serde_json::from_str(text).ok())))
        });
        Ok((start, events.chain(stream::iter([Err(closed())])).boxed()))
    }

    pub async fn export_events(
        &self,
        filter: &AuditQuery,
        format: ExportFormat,
    ) -> Result<impl Stream<Item = Result<Bytes>> + use<>> {
        let request =
            self.route(Method::GET, &["events", "export"]).query(filter).query(&ExportQuery { format: Some(format) });
        Ok(self.send(request).await?.bytes_stream().map_err(Error::transport))
    }
}
