import type { Component } from 'svelte';
import ActivityPage from '../pages/account/ActivityPage.svelte';
import AllowListPage from '../pages/account/AllowListPage.svelte';
import DevicesPage from '../pages/account/DevicesPage.svelte';
import FactorsPage from '../pages/account/FactorsPage.svelte';
import LoginsPage from '../pages/account/LoginsPage.svelte';
import OwnGroupsPage from '../pages/account/OwnGroupsPage.svelte';
import OwnUsagePage from '../pages/account/OwnUsagePage.svelte';
import ProfilePage from '../pages/account/ProfilePage.svelte';
import SshKeysPage from '../pages/account/SshKeysPage.svelte';
import TokensPage from '../pages/account/TokensPage.svelte';
import AccountsPage from '../pages/admin/AccountsPage.svelte';
import AllLoginsPage from '../pages/admin/AllLoginsPage.svelte';
import AllSshKeysPage from '../pages/admin/AllSshKeysPage.svelte';
import AllTokensPage from '../pages/admin/AllTokensPage.svelte';
import ApprovalsPage from '../pages/admin/ApprovalsPage.svelte';
import GroupsPage from '../pages/admin/GroupsPage.svelte';
import ImagesPage from '../pages/admin/ImagesPage.svelte';
import MemberPage from '../pages/admin/MemberPage.svelte';
import MembersPage from '../pages/admin/MembersPage.svelte';
import OrganizationPage from '../pages/admin/OrganizationPage.svelte';
import OrganizationsPage from '../pages/admin/OrganizationsPage.svelte';
import ProvidersPage from '../pages/admin/ProvidersPage.svelte';
import RecordingPoliciesPage from '../pages/admin/RecordingPoliciesPage.svelte';
import RolesPage from '../pages/admin/RolesPage.svelte';
import ServiceAccountsPage from '../pages/admin/ServiceAccountsPage.svelte';
import TerminalsPage from '../pages/admin/TerminalsPage.svelte';
import AuditPage from '../pages/audit/AuditPage.svelte';
import BatchesPage from '../pages/batches/BatchesPage.svelte';
import BillingPage from '../pages/billing/BillingPage.svelte';
import PlansPage from '../pages/billing/PlansPage.svelte';
import EmbedKeysPage from '../pages/embed/EmbedKeysPage.svelte';
import HostsPage from '../pages/fleet/HostsPage.svelte';
import NodesPage from '../pages/fleet/NodesPage.svelte';
import LicencePage from '../pages/licence/LicencePage.svelte';
import DefaultsPage from '../pages/limits/DefaultsPage.svelte';
import GroupLimitsPage from '../pages/limits/GroupLimitsPage.svelte';
import LimitsPage from '../pages/limits/LimitsPage.svelte';
import ProfilesPage from '../pages/limits/ProfilesPage.svelte';
import MachinesPage from '../pages/machines/MachinesPage.svelte';
import AlertsPage from '../pages/monitoring/AlertsPage.svelte';
import DashboardPage from '../pages/monitoring/DashboardPage.svelte';
import HealthPage from '../pages/monitoring/HealthPage.svelte';
import AnnouncementsPage from '../pages/notifications/AnnouncementsPage.svelte';
import ChannelsPage from '../pages/notifications/ChannelsPage.svelte';
import InboxPage from '../pages/notifications/InboxPage.svelte';
import PluginsPage from '../pages/plugins/PluginsPage.svelte';
import PreferencesPage from '../pages/preferences/PreferencesPage.svelte';
import RecordingPage from '../pages/recordings/RecordingPage.svelte';
import RecordingsPage from '../pages/recordings/RecordingsPage.svelte';
import SchedulesPage from '../pages/schedules/SchedulesPage.svelte';
import SettingsPage from '../pages/settings/SettingsPage.svelte';
import SnippetsPage from '../pages/snippets/SnippetsPage.svelte';
import SecretsPage from '../pages/stored/SecretsPage.svelte';
import SnapshotsPage from '../pages/stored/SnapshotsPage.svelte';
import VolumesPage from '../pages/stored/VolumesPage.svelte';
import CatalogPage from '../pages/templates/catalog/CatalogPage.svelte';
import TemplatePage from '../pages/templates/TemplatePage.svelte';
import TemplatesPage from '../pages/templates/TemplatesPage.svelte';
import UsagePage from '../pages/usage/UsagePage.svelte';
import WebhooksPage from '../pages/webhooks/WebhooksPage.svelte';
import { account } from '../state/account.svelte';
import { isBilled } from '../state/plans';

/** Where a page is listed: the top bar, the account menu, or the side of Account or Administration. */
export type Place = 'main' | 'menu' | 'account' | 'admin';

export interface Section {
  path: string;
  title: string;
  page: Component;
  /** The page of one of its items, at `path/ID`. */
  item?: Component<{ id: string }>;
  /** That page takes the whole screen, without the top bar. */
  isItemBare?: boolean;
  /** It is for those who hold any of these. */
  needs?: string[];
  /** While this says no, only its address leads to it. */
  isListed?: () => boolean;
  /** What it stands under, at the side. */
  heading?: string;
}

const under = (heading: string, sections: Section[]): Section[] => sections.map((section) => ({ ...section, heading }));

const SECTIONS: Record<Place, Section[]> = {
  main: [
    { path: '', title: 'Machines', page: MachinesPage },
    {
      path: 'recordings',
      title: 'Recordings',
      page: RecordingsPage,
      item: RecordingPage,
      isItemBare: true,
      needs: ['recording.read', 'recording.read_any', 'recording.manage'],
    },
    { path: 'templates', title: 'Templates', page: TemplatesPage, item: TemplatePage, needs: ['template.read'] },
  ],
  menu: [
    { path: 'notifications', title: 'Inbox', page: InboxPage, needs: ['account.read'] },
    { path: 'dashboard', title: 'Dashboard', page: DashboardPage, needs: ['machine.read'] },
    { path: 'schedules', title: 'Schedules', page: SchedulesPage, needs: ['schedule.create', 'schedule.manage'] },
    { path: 'batches', title: 'Bulk actions', page: BatchesPage, needs: ['machine.read'] },
    { path: 'snapshots', title: 'Snapshots', page: SnapshotsPage, needs: ['snapshot.read'] },
    { path: 'volumes', title: 'Volumes', page: VolumesPage, needs: ['volume.read'] },
    { path: 'secrets', title: 'Secrets', page: SecretsPage, needs: ['secret.read'] },
    { path: 'snippets', title: 'Snippets', page: SnippetsPage, needs: ['snippet.use'] },
    { path: 'images', title: 'Images', page: ImagesPage, needs: ['image.pull'] },
    { path: 'hosts', title: 'Hosts', page: HostsPage, needs: ['host.join', 'host.grant'] },
    { path: 'nodes', title: 'Nodes', page: NodesPage, needs: ['node.read'] },
  ],
  account: under('Account', [
    { path: 'account', title: 'Profile', page: ProfilePage },
    { path: 'account/preferences', title: 'Preferences', page: PreferencesPage },
    { path: 'account/notifications', title: 'Notifications', page: ChannelsPage, needs: ['account.read'] },
    { path: 'account/usage', title: 'Usage', page: OwnUsagePage },
    { path: 'account/factors', title: 'Second factors', page: FactorsPage },
    { path: 'account/logins', title: 'Logins', page: LoginsPage },
    { path: 'account/devices', title: 'Devices', page: DevicesPage },
    { path: 'account/tokens', title: 'Tokens', page: TokensPage },
    { path: 'account/webhooks', title: 'Webhooks', page: WebhooksPage, needs: ['webhook.create'] },
    { path: 'account/embed-keys', title: 'Embed keys', page: EmbedKeysPage, needs: ['embed.manage'] },
    { path: 'account/ssh-keys', title: 'SSH keys', page: SshKeysPage },
    { path: 'account/addresses', title: 'Addresses', page: AllowListPage },
    { path: 'account/groups', title: 'Groups', page: OwnGroupsPage, needs: ['directory.read'] },
    { path: 'account/activity', title: 'Activity', page: ActivityPage },
  ]),
  admin: [
    ...under('People', [
      { path: 'admin/members', title: 'Members', page: MembersPage, item: MemberPage, needs: ['member.read'] },
      {
        path: 'admin/services',
        title: 'Service accounts',
        page: ServiceAccountsPage,
        item: MemberPage,
        needs: ['member.read'],
      },
      {
        path: 'admin/groups',
        title: 'Groups',
        page: GroupsPage,
        item: GroupLimitsPage,
        needs: ['member.read', 'group.manage'],
      },
      { path: 'admin/roles', title: 'Roles', page: RolesPage, needs: ['member.read', 'user.read'] },
    ]),
    ...under('Access', [
      { path: 'admin/organization', title: 'Organization', page: OrganizationPage, needs: ['organization.read'] },
      { path: 'admin/sso', title: 'Single sign-on', page: ProvidersPage, needs: ['setting.read'] },
      { path: 'admin/logins', title: 'Logins', page: AllLoginsPage, needs: ['login.read'] },
      { path: 'admin/terminals', title: 'Terminals', page: TerminalsPage, needs: ['machine.read_any'] },
      { path: 'admin/tokens', title: 'Tokens', page: AllTokensPage, needs: ['token.read'] },
      { path: 'admin/ssh-keys', title: 'SSH keys', page: AllSshKeysPage, needs: ['token.read'] },
      { path: 'admin/audit', title: 'Audit log', page: AuditPage, needs: ['audit.read', 'audit.read_all'] },
    ]),
    ...under('Fair use', [
      { path: 'admin/usage', title: 'Usage', page: UsagePage, needs: ['quota.read', 'usage.read_all'] },
      { path: 'admin/limits', title: 'Limits', page: LimitsPage, needs: ['quota.read'] },
      { path: 'admin/profiles', title: 'Profiles', page: ProfilesPage, needs: ['quota.read'] },
      {
        path: 'admin/billing',
        title: 'Billing',
        page: BillingPage,
        needs: ['billing.read'],
        isListed: () => Boolean(isBilled.value),
      },
    ]),
    ...under('Templates', [{ path: 'admin/catalog', title: 'Catalog', page: CatalogPage, needs: ['template.manage'] }]),
    ...under('Recording', [
      { path: 'admin/recording', title: 'Policies', page: RecordingPoliciesPage, needs: ['recording.manage'] },
      { path: 'admin/approvals', title: 'Approvals', page: ApprovalsPage, needs: ['recording.manage'] },
    ]),
    ...under('Operations', [
      { path: 'admin/dashboard', title: 'Dashboard', page: DashboardPage, needs: ['quota.read', 'metric.read'] },
      { path: 'admin/health', title: 'Health', page: HealthPage, needs: ['metric.read'] },
      { path: 'admin/alerts', title: 'Alerts', page: AlertsPage, needs: ['alert.read'] },
      { path: 'admin/announcements', title: 'Announcements', page: AnnouncementsPage, needs: ['announcement.send'] },
      { path: 'admin/webhooks', title: 'Webhooks', page: WebhooksPage, needs: ['webhook.manage'] },
      { path: 'admin/plugins', title: 'Plugins', page: PluginsPage, needs: ['plugin.manage'] },
    ]),
    ...under('Platform', [
      { path: 'admin/accounts', title: 'Accounts', page: AccountsPage, needs: ['user.read'] },
      { path: 'admin/organizations', title: 'Organizations', page: OrganizationsPage, needs: ['organization.list'] },
      { path: 'admin/defaults', title: 'Default limits', page: DefaultsPage, needs: ['usage.read_all'] },
      { path: 'admin/plans', title: 'Plans', page: PlansPage, needs: ['plan.read'] },
      { path: 'admin/licence', title: 'Licence', page: LicencePage, needs: ['licence.read'] },
      { path: 'admin/settings', title: 'Settings', page: SettingsPage, needs: ['setting.read', 'key.rotate'] },
    ]),
  ],
};

export interface Route {
  place: Place;
  section: Section;
  itemId?: string;
}

function allowedIn(place: Place): Section[] {
  return SECTIONS[place].filter(({ needs }) => !needs || account.can(...needs));
}

/** Those that the user is shown. */
export function sectionsIn(place: Place): Section[] {
  return allowedIn(place).filter(({ isListed }) => isListed?.() ?? true);
}

export function homeOf(place: Place): string | undefined {
  return sectionsIn(place)[0]?.path;
}

export function routeOf(path: string): Route | undefined {
  const [, parent, itemId] = /^(.+)\/([\w-]+)$/.exec(path) ?? [];
  for (const place of Object.keys(SECTIONS) as Place[]) {
    for (const section of allowedIn(place)) {
      if (section.path === path) return { place, section };
      if (section.item && section.path === parent) return { place, section, itemId };
    }
  }
}
