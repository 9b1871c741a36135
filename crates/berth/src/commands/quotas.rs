//! Limits, how usage stands against them, and what was used over time.

use berth_client::Client;
use berth_protocol::Time;
use berth_protocol::api::{Breakdown, ConsumptionQuery, Gauge, Limit, Limits, LimitsOf, QuotaQuery, UNLIMITED, Unit};

use super::for_each;
use super::profiles::SaveProfile;
use crate::remote::Remote;
use crate::{format, output};

#[derive(clap::Subcommand)]
pub enum Quotas {
    /// Show the limits in force for you or another, with their usage
    Show {
        #[command(flatten)]
        whose: Whose,
    },
    /// List who is near a limit or over it
    Over {
        /// In all organizations
        #[arg(long)]
        all: bool,
    },
    /// Set limits in one place, and print all that are set there
    Set {
        #[command(flatten)]
        place: Place,
        /// Such as max_running_machines=5, max_memory=8Gi, max_cpu=unlimited or max_hosts=unset
        #[arg(value_name = "LIMIT=VALUE", value_parser = change)]
        changes: Vec<(Limit, Option<u64>)>,
    },
    /// List the profiles that `berth create --profile` takes
    Profiles,
    /// Make a profile or change it, and print its id
    SaveProfile(SaveProfile),
    /// Delete profiles
    RmProfile {
        #[arg(required = true)]
        names: Vec<String>,
    },
}

#[derive(clap::Args)]
#[group(multiple = false)]
pub struct Whose {
    /// A member [default: you]
    #[arg(long)]
    user: Option<String>,
    /// A group's pool
    #[arg(long)]
    group: Option<String>,
    /// This organization's pool
    #[arg(long)]
    org: bool,
}

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("holder").required(true).args(["user", "group", "org", "platform"])))]
pub struct Place {
    #[arg(long)]
    user: Option<String>,
    /// For each of its members
    #[arg(long)]
    group: Option<String>,
    /// For each member of this organization
    #[arg(long)]
    org: bool,
    /// The default for each user
    #[arg(long)]
    platform: bool,
    /// Instead, the pool that they share; with --platform, the default pool of each organization
    #[arg(long, conflicts_with = "user")]
    pool: bool,
}

#[derive(clap::Args)]
pub struct Usage {
    /// user, group, image, template or organization
    #[arg(long, value_parser = format::named::<Breakdown>)]
    by: Option<Breakdown>,
    /// Only this member's [default: everyone's if you may see that, or else yours]
    #[arg(long)]
    user: Option<String>,
    /// A time, or how long ago [default: 30 days in all]
    #[arg(long, value_name = "TIME", value_parser = format::moment)]
    since: Option<Time>,
    #[arg(long, value_name = "TIME", value_parser = format::moment)]
    until: Option<Time>,
    /// Print CSV, with a line for each day
    #[arg(long)]
    csv: bool,
    #[command(flatten)]
    remote: Remote,
}

pub fn change(text: &str) -> Result<(Limit, Option<u64>), String> {
    let (name, value) = text.split_once('=').ok_or("write LIMIT=VALUE")?;
    let limit: Limit = format::named(&name.replace('-', "_")).map_err(|error| error.to_string())?;
    Ok((limit, (value.trim() != "unset").then(|| limit.unit().parse(value)).transpose()?))
}

pub fn apply(changes: &[(Limit, Option<u64>)], limits: &mut Limits) {
    for (limit, most) in changes {
        _ = match most {
            Some(most) => limits.0.insert(*limit, *most),
            None => limits.0.remove(limit),
        };
    }
}

fn row(Gauge { limit, most, used, status, source, holder, .. }: Gauge) -> [String; 6] {
    let show = |number: serde_json::Number| match (limit.unit(), number.as_u64()) {
        (Unit::Bytes, Some(bytes)) => format::bytes(bytes),
        (unit, _) => unit.parse(&number.to_string()).map(|amount| unit.show(amount)).unwrap_or_default(),
    };
    let (used, most) = (used.map(show).unwrap_or_default(), most.map_or(limit.unit().show(UNLIMITED), show));
    let source = format!("{} {}", format::name_of(source.kind), source.name).trim().into();
    [limit.to_string(), used, most, format::name_of(status), holder.name, source]
}

const HEADER: [&str; 6] = ["LIMIT", "USED", "MOST", "STATUS", "FOR", "SET BY"];

impl Quotas {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Show { whose } => {
                let quota = match whose {
                    Whose { group: Some(group), .. } => client.group_quota(&group).await?,
                    Whose { org: true, .. } => client.organization_quota().await?,
                    Whose { user, .. } => client.user_quota(user.as_deref().unwrap_or("me")).await?,
                };
                output::list(quota.gauges, "No limit is in force.", HEADER, row)
            }
            Self::Over { all } => {
                let quotas = client.quotas(&QuotaQuery { status: None, all: Some(all) }).await?;
                output::list(
                    quotas.into_iter().flat_map(|quota| quota.gauges).collect(),
                    "Nobody is near a limit.",
                    HEADER,
                    row,
                )
            }
            Self::Set { place, changes } => output::show(place.set(client, changes).await?, |limits| {
                let rows = limits.0.into_iter().map(|(limit, most)| [limit.to_string(), limit.unit().show(most)]);
                output::table(["LIMIT", "MOST"], rows.collect())
            }),
            Self::SaveProfile(profile) => output::line(profile.save(client).await?, |it| it.id),
            Self::RmProfile { names } => for_each(&names, async |name| client.delete_profile(name).await).await,
            Self::Profiles => {
                let header = ["NAME", "CPU", "MEMORY", "DISK", "LIFETIME", "AT ONCE", "YOURS TO USE"];
                output::list(client.profiles().await?.items, "There are no profiles.", header, |profile| {
                    let (fields, is_allowed) = (profile.fields, if profile.is_allowed { "yes" } else { "no" }.into());
                    let lifetime = Unit::Seconds.show(fields.max_ttl_seconds.unwrap_or(UNLIMITED));
                    let count = Unit::Count.show(fields.max_running_machines.unwrap_or(UNLIMITED));
                    [
                        fields.name,
                        fields.cpu.to_string(),
                        fields.memory.to_string(),
                        fields.disk.to_string(),
                        lifetime,
                        count,
                        is_allowed,
                    ]
                })
            }
        }
    }
}

impl Place {
    async fn set(self, client: &Client, changes: Vec<(Limit, Option<u64>)>) -> anyhow::Result<Limits> {
        let here = client.me().await?.organization.id;
        let place = match (self.user.as_deref(), self.group.as_deref(), self.pool) {
            (Some(user), ..) => LimitsOf::User(user),
            (_, Some(group), false) => LimitsOf::Group(group),
            (_, Some(group), true) => LimitsOf::GroupPool(group),
            (.., false) if self.org => LimitsOf::Organization,
            (.., true) if self.org => LimitsOf::OrganizationPool(here.as_str()),
            (.., false) => LimitsOf::Platform,
            (.., true) => LimitsOf::PlatformPool,
        };
        let mut limits = client.limits(place).await?;
        apply(&changes, &mut limits);
        Ok(if changes.is_empty() { limits } else { client.set_limits(place, &limits).await? })
    }
}

impl Usage {
    pub async fn run(self) -> anyhow::Result<()> {
        let client = self.remote.client()?;
        let sees_all = self.by == Some(Breakdown::Organization) || super::holds(&client, "quota.read").await?;
        let query = ConsumptionQuery {
            by: self.by,
            user: self.user.or((!sees_all).then(|| "me".into())),
            since: self.since,
            until: self.until,
        };
        if self.csv && !output::is_json() {
            return Ok(output::export(&client.consumption_as_csv(&query).await?)?);
        }
        let header = ["NAME", "CPU HOURS", "MEMORY GIB-HOURS", "STORAGE GIB-HOURS", "REQUESTS"];
        output::list(
            client.consumption(&query).await?.consumers,
            "Nothing was used on these days.",
            header,
            |consumer| {
                let (name, total) =
                    (if consumer.name.is_empty() { "(none)".into() } else { consumer.name }, consumer.total);
                let [cpu, memory, storage] = [total.cpu_hours, total.memory_gib_hours, total.storage_gib_hours]
                    .map(|hours| format!("{hours:.2}"));
                [name, cpu, memory, storage, total.requests.to_string()]
            },
        )
    }
}
