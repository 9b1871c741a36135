//! Plans, and who has which.

use berth_client::Client;
use berth_protocol::api::{AssignPlan, BillingInterval};

use super::for_each;
use crate::{format, output};

#[derive(clap::Subcommand)]
pub enum Plans {
    /// List plans
    Ls,
    /// List organizations' subscriptions
    Subscribers,
    /// Give an organization a plan
    Assign {
        organization: String,
        /// A slug
        plan: String,
        /// It renews each year instead of each month
        #[arg(long)]
        yearly: bool,
        #[arg(long)]
        seats: Option<u64>,
        /// It ends after the plan's trial days
        #[arg(long)]
        trial: bool,
    },
    /// End organizations' subscriptions
    End {
        #[arg(required = true)]
        organizations: Vec<String>,
    },
}

impl Plans {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls => output::list(
                client.plans().await?,
                "There are no plans.",
                ["SLUG", "NAME", "TYPE", "STANDING", "SUBSCRIBERS"],
                |plan| {
                    let terms = plan.terms;
                    let standings =
                        [(terms.is_retired, "retired"), (terms.is_default, "default"), (terms.is_offered, "offered")];
                    let standing =
                        standings.iter().find(|(holds, _)| *holds).map_or("by hand", |(_, word)| word).into();
                    [terms.slug, terms.name, format::name_of(terms.kind), standing, plan.subscribers.to_string()]
                },
            ),
            Self::Subscribers => {
                let header = ["ORGANIZATION", "PLAN", "STATUS", "SEATS", "RENEWS", "ENDS"];
                output::list(client.subscriptions().await?, "No organization has a plan.", header, |it| {
                    let seats = it.seats.map(|seats| seats.to_string()).unwrap_or_default();
                    [
                        it.organization.name,
                        it.terms.slug,
                        format::name_of(it.status),
                        seats,
                        format::until(it.renews_at),
                        format::until(it.ends_at),
                    ]
                })
            }
            Self::Assign { organization, plan, yearly, seats, trial } => {
                let request = AssignPlan {
                    plan,
                    interval: yearly.then_some(BillingInterval::Year),
                    seats,
                    is_trial: Some(trial),
                    ..AssignPlan::default()
                };
                output::done(client.assign_plan(&organization, &request).await?)
            }
            Self::End { organizations } => {
                for_each(&organizations, async |name| client.end_subscription(name).await).await
            }
        }
    }
}
