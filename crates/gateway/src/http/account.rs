use berth_protocol::api::*;

use super::endpoints::endpoints;

endpoints! {
    /// The caller
    get "/me" => get_me() -> OK Me;
    /// Change your name
    patch "/me" body(request: UpdateMe) => update_me(request) -> OK Me;
    /// Change your password, and end your other logins
    put "/me/password" body(request: ChangePassword) => change_password(request) -> NO_CONTENT;
    /// Move this login to another organization
    put "/me/organization" body(request: EnterOrganization) => enter_organization(request) -> OK Me;
    /// What you may do here, or on one machine
    get "/me/permissions" query(query: PermissionQuery) => get_allowance(query) -> OK Allowance;

    /// List logins, newest first
    get "/logins" query(filter: LoginQuery, page: PageQuery) => list_logins(filter, &page) -> OK Page<Login>;
    /// End a login, and close its sockets
    delete "/logins/{id}" path(id) query(reason: Reason) => revoke_login(&id, reason) -> NO_CONTENT;
    /// End all logins but the current one: your own, a member's or everyone's
    post "/logins/revoke" body(request: RevokeLogins) => revoke_logins(request) -> OK Count;
    /// List your devices, newest first
    get "/devices" => list_devices() -> OK Page<Device>;
    /// Forget a device, and end its logins
    delete "/devices/{id}" path(id) => forget_device(&id) -> NO_CONTENT;

    /// List tokens, newest first
    get "/tokens" query(filter: TokenQuery, page: PageQuery) => list_tokens(filter, &page) -> OK Page<Token>;
    /// Make a token
    post "/tokens" body(request: CreateToken) => create_token(request) -> CREATED NewToken;
    /// Give a token a new secret
    post "/tokens/{id}/rotate" path(id) => rotate_token(&id) -> OK NewToken;
    /// Revoke a token, with those that it has made
    delete "/tokens/{id}" path(id) => revoke_token(&id) -> NO_CONTENT;

    /// How to reach this server by SSH
    get "/ssh" => ssh_server() -> OK SshServer;
    /// List SSH keys, newest first
    get "/ssh-keys" query(filter: TokenQuery, page: PageQuery) => list_ssh_keys(filter, &page) -> OK Page<SshKey>;
    /// Add an SSH key
    post "/ssh-keys" body(request: AddSshKey) => add_ssh_key(request) -> CREATED SshKey;
    /// Delete an SSH key, and close its connections
    delete "/ssh-keys/{id}" path(id) => delete_ssh_key(&id) -> NO_CONTENT;

    /// List your second factors
    get "/factors" => list_factors() -> OK Page<Factor>;
    /// Start to set up a second factor
    post "/factors" body(request: CreateFactor) => create_factor(request) -> OK Enrollment;
    /// Finish setting up a second factor
    post "/factors/confirm" body(request: ConfirmFactor) => confirm_factor(request) -> CREATED BackupCodes;
    /// Replace your backup codes
    post "/factors/backup-codes" => renew_backup_codes() -> OK BackupCodes;
    /// Remove a second factor
    delete "/factors/{id}" path(id) => delete_factor(&id) -> NO_CONTENT;
}
