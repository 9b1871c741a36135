use berth_protocol::api::*;

use super::endpoints::endpoints;

endpoints! {
    /// What this server offers, and what its sandboxes lack
    get "/system" => get_system as system() -> OK System;
    /// List settings
    get "/settings" => list_settings() -> OK Page<Setting>;
    /// Change settings
    ///
    /// All change or none. A null restores the default.
    patch "/settings" body(changes: SettingChanges) => update_settings(changes.0) -> OK Page<Setting>;
    /// See what a change of settings would do, and make none
    post "/settings/test" body(changes: SettingChanges) => test_settings(changes.0) -> OK SettingsTest;
    /// List sets of values that belong together
    get "/settings/presets" => list_settings_presets() -> OK Page<SettingsPreset>;
    /// List the changes of settings, newest first
    get "/settings/history" query(page: PageQuery) => list_settings_history(&page) -> OK Page<SettingsRevision>;
    /// Give the settings of a change the values that they had before it
    post "/settings/history/{id}/rollback" path(id) => roll_back_settings(&id) -> OK Page<Setting>;
    /// Encrypt all stored secrets with a new key
    post "/secret-key/rotate" => rotate_key() -> OK Count;

    /// List all people's accounts, newest first
    get "/accounts" query(filter: UserQuery, page: PageQuery) => list_accounts(filter, &page) -> OK Page<Account>;
    /// Block an account, or give it a platform role
    patch "/accounts/{id}" path(id) body(request: UpdateAccount) => update_account(&id, request) -> OK Account;
    /// Get a link with which an account's password can be set
    post "/accounts/{id}/recover" path(id) body(request: RecoverAccount) => recover_account(&id, request) -> OK Link;

    /// List all organizations, newest first
    get "/organizations" query(page: PageQuery) => list_organizations(&page) -> OK Page<Organization>;
    /// Make an organization
    post "/organizations" body(request: CreateOrganization) => create_organization(request) -> CREATED Organization;
    /// Delete an organization that has no machines, images, snapshots or volumes
    delete "/organizations/{id}" path(id) => delete_organization(&id) -> NO_CONTENT;

    /// List the identity providers of this organization
    get "/providers" => list_providers() -> OK Page<Provider>;
    /// Add an identity provider to this organization
    post "/providers" body(settings: ProviderSettings) => create_provider as save_provider(None, settings) -> CREATED Provider;
    /// Replace an identity provider's settings
    put "/providers/{id}" path(id) body(settings: ProviderSettings)
        => update_provider as save_provider(Some(&id), settings) -> OK Provider;
    /// Delete an identity provider
    delete "/providers/{id}" path(id) => delete_provider(&id) -> NO_CONTENT;
}
