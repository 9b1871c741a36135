//! The one typed set of limits.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::{Value, json};
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{AdditionalProperties, Object, Schema, SchemaType, Type};
use utoipa::{PartialSchema, ToSchema};

use crate::{Cpu, Id, Memory, TIME_UNITS, Time, parse_seconds};

/// A limit that is set, and holds nothing back.
pub const UNLIMITED: u64 = u64::MAX;
/// The largest whole number that JSON carries exactly.
const LARGEST: u64 = (1 << 53) - 1;

/// What a limit is measured in. Inside Berth, cores are counted in thousandths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Unit {
    Count,
    Cores,
    Bytes,
    Seconds,
}

/// What a limit applies to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Extent {
    /// Each sandbox alone.
    Sandbox,
    /// The sum over machines.
    Machines,
    /// Any other sum.
    Total,
    /// Only an organization as a whole.
    Organization,
}

/// A limit, for a form.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct LimitKind {
    pub name: Limit,
    pub title: String,
    pub description: String,
    pub unit: Unit,
    pub extent: Extent,
}

/// Each line: the unit, the extent, the title, what is counted, and what frees room.
macro_rules! limits {
    ($($name:ident $unit:ident $extent:ident $title:literal $description:literal $remedy:literal;)*) => {
        /// The name of a limit.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
        #[serde(rename_all = "snake_case")]
        pub enum Limit { $($name),* }

        impl Limit {
            pub const ALL: &[Self] = &[$(Self::$name),*];

            pub fn unit(self) -> Unit { match self { $(Self::$name => Unit::$unit),* } }
            pub fn extent(self) -> Extent { match self { $(Self::$name => Extent::$extent),* } }
            pub fn title(self) -> &'static str { match self { $(Self::$name => $title),* } }
            pub fn description(self) -> &'static str { match self { $(Self::$name => $description),* } }
            pub fn remedy(self) -> &'static str { match self { $(Self::$name => $remedy),* } }
        }
    };
}

limits! {
    MaxCpu Cores Sandbox "CPU for one sandbox" "The most cores that a sandbox may ask for" "Ask for less";
    MaxMemory Bytes Sandbox "Memory for one sandbox" "The most memory that a sandbox may ask for" "Ask for less";
    MaxDisk Bytes Sandbox "Disk for one sandbox" "The most disk that a sandbox may ask for" "Ask for less";
    MaxGpus Count Sandbox "GPUs for one sandbox" "The most GPUs that a sandbox may ask for" "Ask for fewer";
    MaxProcesses Count Sandbox "Processes for one sandbox" "The most processes and threads that a sandbox may ask for" "Ask for fewer";
    MaxTtlSeconds Seconds Sandbox "Longest lifetime" "From a sandbox's creation to its end. One that asks for no lifetime gets this" "Ask for a shorter one";
    MaxRunningMachines Count Machines "Running sandboxes" "Those that are starting, running or paused" "Stop or delete a sandbox";
    MaxTotalCpu Cores Machines "CPU in total" "What running sandboxes have asked for" "Stop or shrink a sandbox";
    MaxTotalMemory Bytes Machines "Memory in total" "What running sandboxes have asked for" "Stop or shrink a sandbox";
    MaxTotalGpus Count Machines "GPUs in total" "What running sandboxes have asked for" "Stop a sandbox that has one";
    MaxTotalDisk Bytes Machines "Disk in total" "What all sandboxes have asked for, stopped ones too, with the snapshots that they lie on" "Delete or shrink a sandbox";
    MaxHosts Count Machines "Hosts" "Joined computers, online or not" "Remove a host";
    MaxTerminals Count Machines "Terminals" "Those whose program runs. They count toward their machine's owner" "Close a terminal";
    MaxStorage Bytes Total "Storage" "What volumes, homes, snapshots and recordings hold" "Delete snapshots, recordings or files in volumes";
    MaxSnapshots Count Total "Snapshots" "Those that are kept" "Delete a snapshot";
    MaxVolumes Count Total "Volumes" "Volumes and homes" "Delete a volume";
    MaxMonthlyRequests Count Total "API requests a month" "Since the first of the month, in UTC" "Wait for the next month";
    MaxMembers Count Organization "Members" "People and service accounts" "Remove a member";
    MaxReadRate Count Organization "Read rate" "Units a second, on all servers together. A unit is 4,096 bytes" "Wait";
    MaxWriteRate Count Organization "Write rate" "Units a second, on all servers together. A unit is 1,024 bytes" "Wait";
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl Limit {
    pub fn describe(self) -> LimitKind {
        let (title, description) = (self.title().into(), self.description().into());
        LimitKind { name: self, title, description, unit: self.unit(), extent: self.extent() }
    }
}

impl Unit {
    /// Reads an amount as people type it, or `unlimited`.
    pub fn parse(self, text: &str) -> Result<u64, String> {
        let amount = match self {
            _ if text.trim().eq_ignore_ascii_case("unlimited") => return Ok(UNLIMITED),
            Self::Cores => text.parse::<Cpu>()?.millis,
            Self::Bytes => text.parse::<Memory>()?.bytes,
            // For a lifetime it reads as zero, which here is the opposite of what is meant.
            Self::Seconds if text.trim() == "never" => return Ok(UNLIMITED),
            Self::Seconds => parse_seconds(text)?,
            Self::Count => text.trim().parse().map_err(|_| "write a whole number, or unlimited")?,
        };
        if amount > LARGEST { Err("it is too large; write unlimited".into()) } else { Ok(amount) }
    }

    /// For a person. It reads back exactly.
    pub fn show(self, amount: u64) -> String {
        match self {
            _ if amount == UNLIMITED => "unlimited".into(),
            Self::Count => amount.to_string(),
            Self::Cores => Cpu { millis: amount }.to_string(),
            Self::Bytes => Memory { bytes: amount }.to_string(),
            Self::Seconds => {
                let whole = TIME_UNITS.into_iter().find(|(_, size)| amount >= *size && amount.is_multiple_of(*size));
                whole.map_or("0s".into(), |(unit, size)| format!("{}{unit}", amount / size))
            }
        }
    }

    /// As replies give it.
    pub fn number(self, amount: u64) -> serde_json::Number {
        let cores = serde_json::Number::from_f64(amount as f64 / 1000.0).filter(|_| self == Self::Cores);
        cores.unwrap_or(amount.into())
    }
}

/// The limits that are set in one place. One that is left out is unset.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Limits(pub BTreeMap<Limit, u64>);

impl Limits {
    pub fn get(&self, limit: Limit) -> Option<u64> {
        self.0.get(&limit).copied()
    }
}

impl Serialize for Limits {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let value =
            |limit: Limit, most| if most == UNLIMITED { json!("unlimited") } else { limit.unit().number(most).into() };
        serializer.collect_map(self.0.iter().map(|(limit, most)| (limit, value(*limit, *most))))
    }
}

impl<'de> Deserialize<'de> for Limits {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let read = |(limit, value): (Limit, Value)| {
            let text = value.as_str().map_or(value.to_string(), Into::into);
            let most = limit.unit().parse(&text).map_err(|hint| de::Error::custom(format!("`{limit}`: {hint}")))?;
            Ok((limit, most))
        };
        let given = BTreeMap::<Limit, Value>::deserialize(deserializer)?;
        given.into_iter().filter(|(_, value)| !value.is_null()).map(read).collect::<Result<_, _>>().map(Self)
    }
}

impl ToSchema for Limits {}
impl PartialSchema for Limits {
    fn schema() -> RefOr<Schema> {
        let about = "Each is a number, an amount such as `2Gi` or `8h`, or `unlimited`. Null or left out is unset.";
        let all = Object::builder().description(Some(about));
        let add = |all: utoipa::openapi::ObjectBuilder, limit: &Limit| {
            let kinds = SchemaType::from_iter([Type::Number, Type::String, Type::Null]);
            all.property(limit.to_string(), Object::builder().schema_type(kinds).description(Some(limit.description())))
        };
        Limit::ALL.iter().fold(all, add).additional_properties(Some(AdditionalProperties::FreeForm(false))).into()
    }
}

/// Sets limits for groups, or for machines with a label. For each limit, the highest priority decides.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LimitRules {
    pub name: String,
    pub priority: i32,
    /// Names or ids; replies hold ids. An empty list means all members.
    pub groups: Vec<String>,
    /// `name=value`. With any, it binds the machines that have one of them, and its totals count only those.
    pub labels: Vec<String>,
    /// Names or ids; replies hold ids. Each counts as one more of `labels`.
    pub templates: Vec<String>,
    pub limits: Limits,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct LimitPolicy {
    pub id: Id,
    #[serde(flatten)]
    pub rules: LimitRules,
    pub created_at: Time,
}

/// A place in which limits are set. A pool is shared; the others bind each user alone.
#[derive(Clone, Copy, Debug)]
pub enum LimitsOf<'a> {
    User(&'a str),
    Group(&'a str),
    GroupPool(&'a str),
    Organization,
    /// The platform's to set, so that an organization cannot lift its own.
    OrganizationPool(&'a str),
    Platform,
    PlatformPool,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unset_zero_and_unlimited_stay_apart() {
        let given = json!({ "max_hosts": 0, "max_cpu": "Unlimited", "max_memory": null, "max_ttl_seconds": "8h", "max_total_cpu": "1500m" });
        let limits: Limits = serde_json::from_value(given).unwrap();
        assert_eq!(
            [Limit::MaxHosts, Limit::MaxCpu, Limit::MaxMemory].map(|limit| limits.get(limit)),
            [Some(0), Some(UNLIMITED), None]
        );
        assert_eq!(
            json!(limits),
            json!({ "max_hosts": 0, "max_cpu": "unlimited", "max_ttl_seconds": 28800, "max_total_cpu": 1.5 })
        );
    }

    #[test]
    fn what_is_no_amount_is_refused_by_name() {
        for value in [json!(-1), json!(1.5), json!("many"), json!(true), json!([1]), json!(u64::MAX)] {
            let error = serde_json::from_value::<Limits>(json!({ "max_hosts": value })).unwrap_err();
            assert!(error.to_string().starts_with("`max_hosts`: "), "{error}");
        }
        assert!(serde_json::from_value::<Limits>(json!({ "max_host": 1 })).is_err());
    }

    #[test]
    fn any_limits_read_back_from_json_and_from_what_is_shown() {
        let mut random = fastrand::Rng::with_seed(9);
        for _ in 0..500 {
            let mut amount = || match random.u8(..5) {
                0 => None,
                1 => Some(UNLIMITED),
                _ => Some(random.u64(..5000) * [1, 60, 1000, 86400, 1 << 20][random.usize(..5)]),
            };
            let limits = Limits(Limit::ALL.iter().filter_map(|limit| Some((*limit, amount()?))).collect());
            assert_eq!(serde_json::from_str::<Limits>(&json!(limits).to_string()).unwrap(), limits);
            for (limit, most) in limits.0 {
                assert_eq!(limit.unit().parse(&limit.unit().show(most)), Ok(most));
            }
        }
    }
}
