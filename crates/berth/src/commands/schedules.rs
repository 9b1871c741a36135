//! Sandboxes at set times.

use berth_client::{Client, Code};
use berth_protocol::Time;
use berth_protocol::api::{Repeat, SaveSchedule, Schedule, ScheduleQuery, ScheduleRun, Weekday};

use super::templates::Parameters;
use super::{for_each, preferences};
use crate::format::{fields, name_of, named, seconds, until};
use crate::output;

#[derive(clap::Subcommand)]
pub enum Schedules {
    /// List schedules
    Ls {
        /// Everyone's
        #[arg(long)]
        all: bool,
    },
    /// Make a schedule, and show its next runs
    Add(Box<NewSchedule>),
    /// Show a schedule and its next five runs
    Show { schedule: String },
    /// List a schedule's past runs
    Runs { schedule: String },
    /// Let schedules run again, from now on
    Enable(Names),
    /// Keep schedules from running
    Disable(Names),
    /// Delete schedules. Runs that have begun go on to their end
    Rm(Names),
    /// Print a secret address that a calendar can subscribe to, in place of your earlier one
    Feed {
        /// End the address, and make no new one
        #[arg(long)]
        revoke: bool,
    },
}

#[derive(clap::Args)]
pub struct Names {
    #[arg(required = true)]
    schedules: Vec<String>,
}

#[derive(clap::Args)]
#[command(after_help = "With only --time it runs daily. For example:\n\n  \
    berth schedule add python --group class --weekdays mon --time 09:00 --prewarm 10m --stop-after 2h")]
pub struct NewSchedule {
    #[arg(value_name = "TEMPLATE[@VERSION]")]
    template: String,
    /// [default: the template's]
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    parameters: Parameters,
    /// Make a sandbox for each member of this group, which you manage
    #[arg(long)]
    group: Option<String>,
    /// Such as 09:00
    #[arg(long)]
    time: Option<String>,
    /// Once, on a day such as 2030-01-31; for one that repeats, the first day
    #[arg(long)]
    date: Option<String>,
    /// Weekly, such as mon,thu
    #[arg(long, value_delimiter = ',', value_parser = named::<Weekday>)]
    weekdays: Vec<Weekday>,
    /// Monthly, on this day or the last of a shorter month
    #[arg(long)]
    day: Option<u8>,
    /// Five fields, from the minute to the weekday
    #[arg(long)]
    cron: Option<String>,
    /// once, daily, weekly, monthly or cron [default: as the other flags imply]
    #[arg(long, value_parser = named::<Repeat>)]
    repeat: Option<Repeat>,
    /// Such as Europe/Berlin [default: your preference, or else UTC]
    #[arg(long)]
    timezone: Option<String>,
    /// The last day
    #[arg(long, value_name = "DATE")]
    end_date: Option<String>,
    /// Days without a run; may be repeated
    #[arg(long, value_name = "DATE", value_delimiter = ',')]
    except: Vec<String>,
    /// Make the sandboxes this long before each run
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    prewarm: Option<u64>,
    /// A line for sh, run in each at the run's time
    #[arg(long, value_name = "SCRIPT")]
    command: Option<String>,
    /// Stop them this long after the run's time
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    stop_after: Option<u64>,
    /// Delete them this long after it [default: as the template says]
    #[arg(long, value_name = "DURATION", value_parser = seconds)]
    delete_after: Option<u64>,
    /// Save it even if its runs overlap those of your other schedules
    #[arg(long)]
    allow_overlap: bool,
    /// Show when it would run, and store nothing
    #[arg(long)]
    dry_run: bool,
}

impl NewSchedule {
    async fn save(self, client: &Client) -> anyhow::Result<()> {
        let rules = SaveSchedule {
            name: self.name,
            template: self.template,
            parameters: self.parameters.values(),
            group: self.group,
            repeat: self.repeat,
            cron: self.cron,
            time: self.time,
            date: self.date,
            weekdays: self.weekdays,
            day: self.day,
            timezone: self.timezone.or(preferences::or_defaults(client).await?.timezone),
            end_date: self.end_date,
            except_dates: self.except,
            prewarm_seconds: self.prewarm,
            command: self.command,
            stop_after_seconds: self.stop_after.filter(|seconds| *seconds > 0),
            delete_after_seconds: self.delete_after.filter(|seconds| *seconds > 0),
            allow_overlap: Some(self.allow_overlap),
        };
        if self.dry_run {
            return output::show(client.preview_schedule(&rules).await?, |preview| {
                preview.overlaps.iter().for_each(|name| output::note(&format!("It overlaps {name}.")));
                let rows = preview.next_runs.into_iter().map(|time| [local(time, &rules), until(Some(time))]);
                output::table(["NEXT RUN", ""], rows.collect())
            });
        }
        match client.create_schedule(&rules).await {
            Err(error) if error.code() == Some(Code::ScheduleOverlap) => Err(Code::ScheduleOverlap
                .because(error.to_string().replace("set `allow_overlap`", "add --allow-overlap"))
                .into()),
            schedule => output::show(schedule?, print),
        }
    }
}

/// In the schedule's zone.
fn local(time: Time, rules: &SaveSchedule) -> String {
    let zone = rules.timezone.as_deref().unwrap_or("UTC");
    let zoned = jiff::Timestamp::from_millisecond(time.0).and_then(|moment| moment.in_tz(zone));
    zoned.map_or(time.to_string(), |zoned| zoned.strftime("%a %F %R %Z").to_string())
}

fn print(Schedule { id, name, template_name, mut rules, is_enabled, next_runs, .. }: Schedule) -> anyhow::Result<()> {
    let version = rules.template.find('@').map_or("", |at| &rules.template[at..]);
    (rules.name, rules.template) = (None, template_name + version);
    let next = next_runs.into_iter().map(|time| ["next run".into(), local(time, &rules)]);
    let rows = fields(&rules).filter(|[_, value]| !value.is_empty());
    output::table([&name, id.as_str()], rows.chain([["enabled".into(), is_enabled.to_string()]]).chain(next).collect())
}

fn row(it: Schedule) -> [String; 5] {
    let none = if it.is_enabled { "ended" } else { "disabled" };
    let next = it.next_run_at.map_or(none.into(), |time| local(time, &it.rules));
    [it.name, it.template_name, it.rules.cron.unwrap_or(name_of(it.rules.repeat)), next, it.id.to_string()]
}

fn outcome(run: ScheduleRun) -> String {
    let batches =
        run.batches.iter().map(|it| format!("{} {}/{} ({})", name_of(it.action), it.succeeded, it.total, it.id));
    Vec::from_iter(run.fault.into_iter().chain(batches)).join(", ")
}

impl Schedules {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls { all } => {
                let schedules = client.schedules(&ScheduleQuery { all: Some(all) }).await?;
                let header = ["NAME", "TEMPLATE", "REPEATS", "NEXT RUN", "ID"];
                output::list(schedules, "No schedules yet. `berth schedule add` makes one.", header, row)
            }
            Self::Add(new) => new.save(client).await,
            Self::Show { schedule } => output::show(client.schedule(&schedule).await?, print),
            Self::Runs { schedule } => {
                let (Schedule { rules, .. }, runs) =
                    tokio::try_join!(client.schedule(&schedule), client.schedule_runs(&schedule))?;
                output::list(runs, "It has not run yet.", ["DUE", "OUTCOME"], |it| {
                    [local(it.due_at, &rules), outcome(it)]
                })
            }
            Self::Enable(it) => for_each(&it.schedules, async |name| client.enable_schedule(name).await).await,
            Self::Disable(it) => for_each(&it.schedules, async |name| client.disable_schedule(name).await).await,
            Self::Rm(it) => for_each(&it.schedules, async |name| client.delete_schedule(name).await).await,
            Self::Feed { revoke: true } => Ok(client.delete_calendar_feed().await?),
            Self::Feed { .. } => output::line(client.create_calendar_feed().await?, |it| it.url.0),
        }
    }
}
