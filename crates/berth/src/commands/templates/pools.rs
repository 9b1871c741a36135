//! Sandboxes that wait for their first user.

use berth_client::{Client, Code};
use berth_protocol::api::{ScaleBy, ScaleWarmPool, WarmPool, WarmPoolRules};

use crate::commands::set;
use crate::format::{fields, named, seconds};
use crate::output;

#[derive(clap::Subcommand)]
pub enum Pools {
    /// Show a pool's size and rules
    Show { template: String },
    /// Make a pool or change it. What is left out stays as it is
    Set(Box<Changes>),
    /// Change its size now; with none, apply its rules whatever the cool-down
    Scale { template: String, size: Option<u64> },
    /// List the last changes of its size
    History { template: String },
    /// Delete a pool, and the sandboxes that wait in it
    Off { template: String },
}

#[derive(clap::Args)]
pub struct Changes {
    template: String,
    /// [default: 1]
    #[arg(long, value_name = "COUNT")]
    min: Option<u64>,
    /// [default: the minimum]
    #[arg(long, value_name = "COUNT")]
    max: Option<u64>,
    /// demand, cpu, memory, pattern or manual
    #[arg(long, value_parser = named::<ScaleBy>)]
    scale_by: Option<ScaleBy>,
    /// For cpu and memory: it grows while the sandboxes in use are above this
    #[arg(long, value_name = "PERCENT")]
    target_percent: Option<u64>,
    /// For pattern: 24 sizes for each day, or 168 for the week from Monday on
    #[arg(long, value_name = "SIZES", value_delimiter = ',', num_args = 0..)]
    hourly: Option<Vec<u64>>,
    /// Of the pattern, such as Europe/Berlin [default: UTC]
    #[arg(long)]
    timezone: Option<String>,
    /// How early it grows for the pattern
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    look_ahead: Option<u64>,
    /// The most by which one change raises the size
    #[arg(long, value_name = "COUNT")]
    step_up: Option<u64>,
    /// The most by which one change lowers it
    #[arg(long, value_name = "COUNT")]
    step_down: Option<u64>,
    /// The least time between two changes
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    cool_down: Option<u64>,
}

impl Changes {
    async fn save(self, client: &Client) -> berth_client::Result<WarmPool> {
        let mut rules = match client.warm_pool(&self.template).await {
            Err(error) if error.code() == Some(Code::NotFound) => WarmPoolRules::default(),
            pool => pool?.rules,
        };
        set(&mut rules.min, self.min);
        set(&mut rules.max, self.max.map(Some));
        set(&mut rules.scale_by, self.scale_by);
        set(&mut rules.target_percent, self.target_percent);
        set(&mut rules.hourly, self.hourly);
        set(&mut rules.timezone, self.timezone);
        set(&mut rules.look_ahead_seconds, self.look_ahead);
        set(&mut rules.step_up, self.step_up);
        set(&mut rules.step_down, self.step_down);
        set(&mut rules.cool_down_seconds, self.cool_down);
        client.set_warm_pool(&self.template, &rules).await
    }
}

fn print(pool: WarmPool) -> anyhow::Result<()> {
    let state = [("ready", pool.ready.to_string()), ("starting", pool.starting.to_string())];
    let state = state.into_iter().chain(pool.fault.map(|fault| ("fault", fault)));
    let rows = state.map(|(name, value)| [name.into(), value]).chain(fields(pool.rules));
    output::table(["size", &pool.size.to_string()], rows.filter(|[_, value]| !value.is_empty()).collect())
}

impl Pools {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Show { template } => output::show(client.warm_pool(&template).await?, print),
            Self::Set(changes) => output::done(changes.save(client).await?),
            Self::Scale { template, size } => {
                output::line(client.scale_warm_pool(&template, &ScaleWarmPool { size }).await?, |it| it.size)
            }
            Self::History { template } => {
                let history = client.warm_pool(&template).await?.history;
                output::list(history, "Its size has not changed yet.", ["TIME", "FROM", "TO", "REASON"], |it| {
                    [it.time.to_string(), it.from.to_string(), it.to.to_string(), it.reason]
                })
            }
            Self::Off { template } => Ok(client.delete_warm_pool(&template).await?),
        }
    }
}
