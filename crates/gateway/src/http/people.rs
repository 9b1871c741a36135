use axum::Json;
use axum::extract::State;
use berth_protocol::api::*;

use super::endpoints::endpoints;
use crate::App;
use crate::extract::{Body, Caller, Stranger};
use crate::problem::Reply;

endpoints! {
    /// Get the organization, with its policy
    get "/organization" => get_organization() -> OK Organization;
    /// Change the organization's name or policy
    patch "/organization" body(request: UpdateOrganization) => update_organization(request) -> OK Organization;
    /// Make another member the owner
    post "/organization/transfer" body(request: TransferOrganization) => transfer_organization(request) -> OK Organization;
    /// List address rules, newest first
    get "/address-rules" query(filter: AddressRuleQuery, page: PageQuery) => list_address_rules(filter, &page) -> OK Page<AddressRule>;
    /// Put a range on an allow-list
    post "/address-rules" body(request: CreateAddressRule) => create_address_rule(request) -> CREATED AddressRule;
    /// Take a range off its allow-list
    delete "/address-rules/{id}" path(id) => delete_address_rule(&id) -> NO_CONTENT;

    /// List members, newest first
    get "/users" query(filter: UserQuery, page: PageQuery) => list_users(filter, &page) -> OK Page<User>;
    /// Add a member, with a new account
    post "/users" body(request: CreateUser) => create_user(request) -> CREATED User;
    /// Add a member that is a program
    post "/service-accounts" body(request: CreateServiceAccount) => create_service_account(request) -> CREATED User;
    /// Get a member
    get "/users/{id}" path(id) => get_user(&id) -> OK User;
    /// Change a member's role or permissions, or disable them
    patch "/users/{id}" path(id) body(request: UpdateUser) => update_user(&id, request) -> OK User;
    /// Remove a member
    delete "/users/{id}" path(id) => delete_user(&id) -> NO_CONTENT;
    /// List the members and groups with whom something can be shared
    get "/directory" query(filter: UserQuery, page: PageQuery) => list_colleagues(filter, &page) -> OK Page<Colleague>;

    /// List open invitations, newest first
    get "/invitations" query(page: PageQuery) => list_invitations(&page) -> OK Page<Invitation>;
    /// Invite someone
    post "/invitations" body(request: CreateInvitation) => create_invitation(request) -> CREATED NewInvitation;
    /// Withdraw an invitation
    delete "/invitations/{id}" path(id) => revoke_invitation(&id) -> NO_CONTENT;
    /// See what an invitation offers
    post "/invitations/preview" [open] body(request: UseInvitation) => preview_invitation(request) -> OK InvitationOffer;

    /// List groups, by name
    get "/groups" => list_groups() -> OK Page<Group>;
    /// Make a group
    post "/groups" body(fields: GroupFields) => create_group as save_group(None, fields) -> CREATED Group;
    /// Change a group
    patch "/groups/{id}" path(id) body(fields: GroupFields) => update_group as save_group(Some(&id), fields) -> OK Group;
    /// Delete a group
    delete "/groups/{id}" path(id) => delete_group(&id) -> NO_CONTENT;
    /// List a group's own members
    get "/groups/{id}/members" path(id) => list_group_members(&id) -> OK Page<Grant>;
    /// Put a user in a group, or change their level there
    put "/groups/{id}/members/{user}" path(id, user) body(request: SetLevel) => set_group_member(&id, &user, request) -> OK Grant;
    /// Take a user out of a group
    delete "/groups/{id}/members/{user}" path(id, user) => delete_group_member(&id, &user) -> NO_CONTENT;

    /// List all permissions, by area
    get "/permissions" => list_permissions() -> OK Page<PermissionArea>;
    /// List roles
    get "/roles" => list_roles() -> OK Page<Role>;
    /// Make a role
    post "/roles" body(request: CreateRole) => create_role(request) -> CREATED Role;
    /// Change a role
    patch "/roles/{id}" path(id) body(request: UpdateRole) => update_role(&id, request) -> OK Role;
    /// Delete a role that nobody has
    delete "/roles/{id}" path(id) => delete_role(&id) -> NO_CONTENT;

    @also accept_invitation;
}

/// Accept an invitation
///
/// Someone who has an account must be signed in to it.
#[utoipa::path(post, path = "/invitations/accept", security((), ("bearer" = [])), request_body = UseInvitation,
    responses((status = OK, body = InvitationOffer)))]
async fn accept_invitation(
    State(app): State<App>,
    Stranger(visit): Stranger,
    caller: Reply<Caller>,
    Body(request): Body<UseInvitation>,
) -> Reply<Json<InvitationOffer>> {
    Ok(Json(app.control.accept_invitation(&visit, caller.ok().map(|caller| caller.0).as_ref(), request).await?))
}
