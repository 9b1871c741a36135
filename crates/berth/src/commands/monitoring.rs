//! The server's health, and its alerts.

use berth_client::Client;
use berth_protocol::api::{AlertQuery, AlertRuleFields, HealthStatus, RaiseAlert, Severity, Unit};

use super::{find, for_each};
use crate::format::{age, name_of, named, seconds};
use crate::output;
use crate::remote::Remote;

#[derive(clap::Args)]
pub struct Health {
    #[command(flatten)]
    remote: Remote,
}

impl Health {
    pub async fn run(self) -> anyhow::Result<()> {
        let health = self.remote.client()?.health().await?;
        output::show(&health, |health| {
            let version =
                ["version".into(), String::new(), format!("{}, up for {}.", health.version, age(health.started_at))];
            let rows = health.checks.iter().map(|it| [it.name.clone(), name_of(it.status), it.detail.clone()]);
            output::table(["PART", "STATUS", "DETAIL"], rows.chain([version]).collect())
        })?;
        anyhow::ensure!(health.status != HealthStatus::Failing, "a part of the server is failing");
        Ok(())
    }
}

#[derive(clap::Subcommand)]
pub enum Alerts {
    /// List the alerts that are not resolved
    Ls {
        /// Also those that are
        #[arg(long)]
        all: bool,
    },
    /// Raise an alert, and print its id
    Raise {
        title: String,
        text: Option<String>,
        /// info, warning or critical
        #[arg(long, default_value = "warning", value_parser = named::<Severity>)]
        severity: Severity,
    },
    /// Say that you are on them
    Ack {
        #[arg(required = true)]
        ids: Vec<String>,
    },
    /// Resolve alerts
    Resolve {
        #[arg(required = true)]
        ids: Vec<String>,
    },
    /// List what rules can watch, with the present values
    Measures,
    /// List rules
    Rules,
    /// Make a rule, or replace the one of this name
    #[command(group = clap::ArgGroup::new("threshold").required(true))]
    Watch {
        name: String,
        measure: String,
        #[arg(long, group = "threshold")]
        above: Option<f64>,
        #[arg(long, group = "threshold")]
        below: Option<f64>,
        /// How long it must stay there
        #[arg(long, default_value = "0", value_name = "DURATION", value_parser = seconds)]
        lasting: u64,
        /// info, warning or critical
        #[arg(long, default_value = "warning", value_parser = named::<Severity>)]
        severity: Severity,
    },
    /// Delete rules
    Unwatch {
        #[arg(required = true)]
        names: Vec<String>,
    },
}

impl Alerts {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        let rule = async |name: &str| find(client.alert_rules().await?, name, |it| (&it.id, &it.fields.name));
        match self {
            Self::Ls { all } => {
                let alerts = client.alerts(&AlertQuery { resolved: (!all).then_some(false) }).await?;
                output::list(alerts, "No alerts.", ["AGE", "SEVERITY", "STATE", "TITLE", "TEXT", "ID"], |it| {
                    [age(it.created_at), name_of(it.severity), name_of(it.state), it.title, it.text, it.id.to_string()]
                })
            }
            Self::Raise { title, text, severity } => {
                output::line(client.raise_alert(&RaiseAlert { title, text, severity: Some(severity) }).await?, |it| {
                    it.id
                })
            }
            Self::Ack { ids } => for_each(&ids, async |id| client.acknowledge_alert(id).await).await,
            Self::Resolve { ids } => for_each(&ids, async |id| client.resolve_alert(id).await).await,
            Self::Measures => output::list(client.measures().await?, "", ["NAME", "VALUE", "MEANING"], |it| {
                [it.name, it.value.to_string(), it.description]
            }),
            Self::Rules => {
                let hint = "No rules yet. `berth alert watch` makes one.";
                output::list(
                    client.alert_rules().await?,
                    hint,
                    ["NAME", "MEASURE", "THRESHOLD", "LASTING", "SEVERITY"],
                    |rule| {
                        let it = rule.fields;
                        let threshold = it
                            .above
                            .map(|most| format!("above {most}"))
                            .or(it.below.map(|least| format!("below {least}")));
                        [
                            it.name,
                            it.measure,
                            threshold.unwrap_or_default(),
                            Unit::Seconds.show(it.for_seconds),
                            name_of(it.severity),
                        ]
                    },
                )
            }
            Self::Watch { name, measure, above, below, lasting, severity } => {
                let (earlier, fields) = (
                    rule(&name).await?,
                    AlertRuleFields { name, measure, above, below, for_seconds: lasting, severity },
                );
                output::done(match earlier {
                    Some(earlier) => client.replace_alert_rule(earlier.id.as_str(), &fields).await?,
                    None => client.create_alert_rule(&fields).await?,
                })
            }
            Self::Unwatch { names } => {
                let delete = async |name: &str| {
                    let id = rule(name).await?.map_or(name.into(), |it| it.id.to_string());
                    anyhow::Ok(client.delete_alert_rule(&id).await?)
                };
                for_each(&names, delete).await
            }
        }
    }
}
