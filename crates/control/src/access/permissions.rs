//! Every permission, the sets that they make, and tokens' scopes.

use std::ops::{BitAnd, BitOr};

use berth_protocol::Fault;
use berth_protocol::api::{PermissionArea, PermissionInfo};

use crate::Result;

const PLATFORM: &str = "platform";
const ACCOUNT: &str = "account";
const INSIDE_MACHINES: [&str; 4] = ["terminals", "files", "ports", "ssh"];
const RECORDINGS: &str = "recordings";
const MAX_NAMES: usize = 256;

struct Entry {
    permission: Permission,
    area: &'static str,
    name: &'static str,
    access: &'static str,
    implies: Option<Permission>,
    description: &'static str,
}

/// Each line: the name, `read` or `write`, what comes with it, and what it allows.
macro_rules! permissions {
    ($($area:literal { $($variant:ident $name:literal $access:ident $(+ $implies:ident)? $description:literal;)* })*) => {
        /// What an actor wants to do.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Permission { $($($variant,)*)* }

        const TABLE: &[Entry] = &[$($(Entry {
            permission: Permission::$variant, area: $area, name: $name, access: stringify!($access),
            implies: permissions!(@some $($implies)?), description: $description,
        },)*)*];
    };
    (@some) => { None };
    (@some $implies:ident) => { Some(Permission::$implies) };
}

permissions! {
    "machines" {
        MachineRead "machine.read" read "See machines that are one's own, one's groups' or shared with one";
        MachineReadAny "machine.read_any" read + MachineRead "See everyone's machines, terminals, snapshots and volumes";
        MachineCreate "machine.create" write + MachineRead "Create and fork sandboxes";
        MachineOperate "machine.operate" write + MachineRead "Start, stop, pause and extend machines";
        MachineUpdate "machine.update" write + MachineOperate "Change and restore machines";
        MachineShare "machine.share" write + MachineRead "Share machines, hand them to groups and disconnect viewers";
        MachineDelete "machine.delete" write + MachineRead "Delete machines";
        MachineManageAny "machine.manage_any" write + MachineReadAny "Use one's other permissions on everyone's machines, snapshots and volumes";
    }
    "terminals" {
        TerminalWatch "terminal.watch" read + MachineRead "Watch terminals and desktops, and read terminals' history";
        TerminalUse "terminal.use" write + TerminalWatch "Open and type into terminals, run commands and use desktops";
    }
    "files" {
        FileRead "file.read" read + MachineRead "List, search and download files";
        FileWrite "file.write" write + FileRead "Upload, change and delete files, and use SFTP";
    }
    "ports" {
        PortForward "port.forward" write + MachineRead "See and forward ports, and see private previews";
        PortPublish "port.publish" write + PortForward "Open previews to the organization, a link or everyone";
    }
    "ssh" {
        SshConnect "ssh.connect" write + MachineRead "Add SSH keys, and use one's other permissions over SSH";
        SshForwardAgent "ssh.forward_agent" write + SshConnect "Let a machine use one's SSH agent";
    }
    "recordings" {
        RecordingRead "recording.read" read "Search, play and download one's own recordings, and those that a policy opens to one";
        RecordingCreate "recording.create" write + RecordingRead "Record terminals, and import, link and delete one's own recordings";
        RecordingReadAny "recording.read_any" read + RecordingRead "Search, play and download everyone's recordings";
        RecordingManage "recording.manage" write + RecordingReadAny "Set recording policies, decide requests to play, and delete any recording";
    }
    "fleet" {
        HostJoin "host.join" write + MachineRead "Join one's own computers as hosts";
        HostGrant "host.grant" write + MachineManageAny "Grant access to all hosts that have a label";
        NodeRead "node.read" read "See nodes and their commands";
        NodeManage "node.manage" write + NodeRead "Join, change and drain nodes, and roll out agent versions";
    }
    "storage" {
        ImageRead "image.read" read "See images";
        ImagePull "image.pull" write + ImageRead "Pull images ahead of their use";
        ImageManage "image.manage" write + ImagePull "Import and delete images";
        SnapshotRead "snapshot.read" read "See snapshots, and start from them";
        SnapshotCreate "snapshot.create" write + SnapshotRead "Take snapshots";
        SnapshotDelete "snapshot.delete" write + SnapshotRead "Delete snapshots";
        VolumeRead "volume.read" read "See volumes";
        VolumeDelete "volume.delete" write + VolumeRead "Delete volumes";
    }
    "secrets" {
        SecretRead "secret.read" read "See the names of one's secrets";
        SecretUpdate "secret.update" write + SecretRead "Store and delete one's secrets";
    }
    "templates" {
        TemplateRead "template.read" read "See and review the templates, applications and catalog that are open to one";
        TemplateCreate "template.create" write + TemplateRead "Make, test and share templates";
        TemplateManage "template.manage" write + TemplateCreate "Change and approve anyone's templates, run the catalog, install applications and keep warm pools";
    }
    "schedules" {
        ScheduleCreate "schedule.create" write + TemplateRead "Keep schedules of one's own";
        ScheduleManage "schedule.manage" write + ScheduleCreate "See, disable and delete anyone's schedules";
    }
    "snippets" {
        SnippetUse "snippet.use" write "Keep snippets of one's own, and run those and the shared ones";
        SnippetShare "snippet.share" write + SnippetUse "Share one's snippets with the organization";
        SnippetManage "snippet.manage" write + SnippetShare "Change and delete anyone's shared snippets";
    }
    "embeds" {
        EmbedManage "embed.manage" write "Make embed keys, with which a page's visitors start sandboxes on one's own limits";
    }
    "webhooks" {
        WebhookCreate "webhook.create" write "Keep webhooks, which get the events that one may see";
        WebhookManage "webhook.manage" write + WebhookCreate "See, switch off and delete anyone's webhooks";
    }
    "plugins" {
        PluginUse "plugin.use" write "Call the routes of plugins";
        PluginManage "plugin.manage" write + PluginUse "Install, set up and remove plugins";
    }
    "people" {
        DirectoryRead "directory.read" read "See the names of members and groups";
        MemberRead "member.read" read + DirectoryRead "See members' roles and standing, and invitations";
        MemberInvite "member.invite" write + MemberRead "Add and invite members";
        MemberUpdate "member.update" write + MemberRead "Change members' roles and permissions, and disable them";
        MemberRemove "member.remove" write + MemberRead "Remove members";
        GroupManage "group.manage" write + DirectoryRead "Make, change and delete any group, and choose its members";
        RoleManage "role.manage" write + MemberRead "Make, change and delete roles";
        ServiceAccountManage "service_account.manage" write + MemberRead "Make service accounts, and tokens for them";
    }
    "logins" {
        LoginRead "login.read" read "See everyone's logins";
        LoginRevoke "login.revoke" write + LoginRead "End anyone's logins";
    }
    "tokens" {
        TokenRead "token.read" read "See everyone's tokens, SSH keys and embed keys";
        TokenCreate "token.create" write "Make and rotate one's own tokens";
        TokenRevoke "token.revoke" write + TokenRead "Revoke anyone's tokens, SSH keys and embed keys";
    }
    "organization" {
        OrganizationRead "organization.read" read "See the organization's policy and address rules";
        OrganizationUpdate "organization.update" write + OrganizationRead "Change its name, policy and address rules";
        AnnouncementSend "announcement.send" write "Send announcements to all members";
    }
    "quotas" {
        QuotaRead "quota.read" read + DirectoryRead "See everyone's limits and usage";
        QuotaManage "quota.manage" write + QuotaRead "Set limits for members and groups, limit policies and profiles";
    }
    "billing" {
        BillingRead "billing.read" read "See the organization's plan and invoices";
        BillingManage "billing.manage" write + BillingRead "Choose and pay for a plan, and buy seats";
    }
    "audit" {
        AuditRead "audit.read" read "Read and export the organization's audit log";
    }
    "account" {
        AccountRead "account.read" read "See one's own logins, tokens and devices. Everyone has this";
        AccountUpdate "account.update" write + AccountRead "Change one's own name, and end one's logins and tokens. Everyone has this";
    }
    "platform" {
        SettingRead "setting.read" read "See the server's settings and identity providers";
        SettingUpdate "setting.update" write + SettingRead "Change the settings, and pull from private registries";
        ProviderManage "provider.manage" write + SettingRead "Set up single sign-on, and with it sign in as any member";
        OrganizationList "organization.list" read "See all organizations";
        OrganizationInspect "organization.inspect" read + OrganizationList "Enter any organization to read, without its terminals";
        OrganizationAdminister "organization.administer" write + OrganizationInspect "Enter any organization with all its permissions";
        OrganizationCreate "organization.create" write + OrganizationList "Make organizations";
        OrganizationDelete "organization.delete" write + OrganizationList "Delete organizations that are empty";
        UserRead "user.read" read "See all accounts";
        UserManage "user.manage" write + UserRead "Block and recover accounts, and give them platform roles";
        PlatformRoleManage "platform_role.manage" write + UserRead "Make, change and delete platform roles";
        AuditReadAll "audit.read_all" read "Read and verify the audit log of the platform and all organizations";
        UsageReadAll "usage.read_all" read + OrganizationList "See the default limits, and all organizations' pools and usage";
        QuotaAdminister "quota.administer" write + UsageReadAll "Set the default limits, and organizations' pools";
        PlanRead "plan.read" read + OrganizationList "See all plans and subscriptions";
        PlanManage "plan.manage" write + PlanRead "Make and change plans, and assign them";
        LicenceRead "licence.read" read "See the licence, and check keys";
        LicenceManage "licence.manage" write + LicenceRead "Activate, renew and remove the licence";
        MetricRead "metric.read" read "Read /metrics, the server's health and the platform's dashboard";
        AlertRead "alert.read" read + MetricRead "See alerts and their rules";
        AlertManage "alert.manage" write + AlertRead "Raise, acknowledge and resolve alerts, be told of them, and set their rules";
        KeyRotate "key.rotate" write "Replace the key that encrypts stored secrets";
    }
}

impl Permission {
    fn entry(self) -> &'static Entry {
        &TABLE[self as usize]
    }

    pub fn name(self) -> &'static str {
        self.entry().name
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Permissions(u128);

impl BitOr for Permissions {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Permissions {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

/// Adds what each implies.
impl FromIterator<Permission> for Permissions {
    fn from_iter<I: IntoIterator<Item = Permission>>(permissions: I) -> Self {
        let chain = |first| std::iter::successors(Some(first), |permission: &Permission| permission.entry().implies);
        Self(permissions.into_iter().flat_map(chain).fold(0, |bits, permission| bits | 1 << permission as u8))
    }
}

impl Permissions {
    pub const ALL: Self = Self(u128::MAX);

    fn matching(test: impl Fn(&Entry) -> bool) -> Self {
        TABLE.iter().filter(|entry| test(entry)).map(|entry| entry.permission).collect()
    }

    /// All that a platform role, or else an organization's role, can hold.
    pub fn of_tier(is_platform: bool) -> Self {
        Self::matching(|entry| entry.area != ACCOUNT && (entry.area == PLATFORM) == is_platform)
    }

    pub fn personal() -> Self {
        Self::matching(|entry| entry.area == ACCOUNT)
    }

    /// Those for which it matters which machine they are used on.
    pub fn on_one_machine() -> Self {
        use Permission::{MachineDelete, MachineShare, MachineUpdate, SnapshotCreate};
        Self::from_iter([MachineDelete, MachineShare, MachineUpdate])
            | Self::inside_machines()
            | Self(1 << SnapshotCreate as u8)
    }

    fn inside_machines() -> Self {
        Self::matching(|entry| INSIDE_MACHINES.contains(&entry.area))
    }

    fn in_area(area: &str) -> Self {
        Self::matching(|entry| entry.area == area)
    }

    /// Those that change nothing and show nothing of what is inside a machine.
    pub fn reading() -> Self {
        Self::matching(|entry| {
            entry.access == "read" && !INSIDE_MACHINES.contains(&entry.area) && entry.area != RECORDINGS
        })
    }

    /// Skips names that this version does not know.
    pub fn stored(names: &[String]) -> Self {
        Self::matching(|entry| names.iter().any(|name| name == entry.name))
    }

    /// For a role, or for one user.
    pub fn parse(names: &[String], is_platform: bool) -> Result<Self> {
        Fault::check_range("permissions", names.len(), 0, MAX_NAMES)?;
        let tier = Self::of_tier(is_platform);
        let find = |name: &String| {
            let role = if is_platform { "a platform role" } else { "an organization's role" };
            let unknown = || Fault::invalid(format!("{name:.100?} is not a permission that {role} can have."));
            tier.iter().find(|permission| permission.name() == name.trim()).ok_or_else(unknown)
        };
        names.iter().map(find).collect()
    }

    /// A scope is a permission, or `area:read` or `area:write`. No scopes at all hold nothing back.
    pub fn of_scopes(scopes: &[String]) -> Result<Self> {
        Fault::check_range("scopes", scopes.len(), 0, MAX_NAMES)?;
        scopes.iter().try_fold(if scopes.is_empty() { Self::ALL } else { Self::default() }, |sum, scope| {
            let found = match scope.split_once(':') {
                // A machine that cannot be used is of no use to a program.
                Some(("machines", "write")) => {
                    Self::in_area("machines")
                        | Self::inside_machines()
                        | Self::from_iter([Permission::RecordingCreate, Permission::TemplateRead])
                }
                Some((area, "write")) => Self::in_area(area),
                Some((area, "read")) => Self::matching(|entry| entry.area == area && entry.access == "read"),
                _ => Self::matching(|entry| entry.name == scope),
            };
            let hint = "Write it like machines:read, machines:write or machine.create.";
            let unknown = || Fault::invalid(format!("There is no scope {scope:.100?}. {hint}"));
            (found != Self::default()).then_some(sum | found).ok_or_else(unknown)
        })
    }

    pub fn has(self, permission: Permission) -> bool {
        self.0 & 1 << permission as u8 != 0
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn iter(self) -> impl Iterator<Item = Permission> {
        TABLE.iter().map(|entry| entry.permission).filter(move |permission| self.has(*permission))
    }

    pub fn names(self) -> Vec<String> {
        self.iter().map(|permission| permission.name().into()).collect()
    }
}

pub(crate) fn areas() -> Vec<PermissionArea> {
    let describe = |entry: &Entry| PermissionInfo {
        name: entry.name.into(),
        description: entry.description.into(),
        scope: format!("{}:{}", entry.area, entry.access),
        implies: entry.implies.map(|permission| permission.name().into()),
    };
    let area = |entries: &[Entry]| PermissionArea {
        name: entries[0].area.into(),
        is_platform: entries[0].area == PLATFORM,
        permissions: entries.iter().map(describe).collect(),
    };
    TABLE.chunk_by(|one, next| one.area == next.area).map(area).collect()
}
