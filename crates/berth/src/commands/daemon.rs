//! What the server and the agent share, as programs that run for good.

use std::net::IpAddr;

use berth_telemetry::{Options, Telemetry};
use ipnet::IpNet;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::signal::unix::{SignalKind, signal};

#[derive(clap::Args)]
pub struct Daemon {
    /// A private range that users' URLs may lead to; may be repeated
    #[arg(long, value_name = "CIDR", value_delimiter = ',', value_parser = range)]
    pub allow_outbound: Vec<IpNet>,
    /// What to log: a level, or a filter such as berth_gateway=debug
    #[arg(long, default_value = "info,sqlx=error,yamux=off", value_name = "FILTER")]
    log: String,
    /// How to write the log
    #[arg(long, default_value = "text", value_parser = ["text", "json"], value_name = "FORMAT")]
    log_format: String,
    /// Where traces and metrics go: stdout, or an OpenTelemetry collector such as http://localhost:4318
    #[arg(long, value_name = "PLACE")]
    pub telemetry: Option<String>,
}

pub fn range(text: &str) -> Result<IpNet, &'static str> {
    let text = text.trim();
    text.parse()
        .or_else(|_| text.parse::<IpAddr>().map(IpNet::from))
        .map_err(|_| "write an address, or a range such as 10.0.0.0/8")
}

impl Daemon {
    /// Gives a future that ends when the program is asked to stop, and then sends the last traces.
    pub fn start(&self, service: &'static str) -> anyhow::Result<impl Future<Output = ()> + use<>> {
        let telemetry = Telemetry::start(Options {
            service,
            log_filter: &self.log,
            logs_json: self.log_format == "json",
            logs_in_colour: crate::console::has_colour(&std::io::stderr()),
            destination: self.telemetry.as_deref(),
        })?;
        // Each viewer takes two descriptors, and the usual soft limit is 1,024.
        let maximum = getrlimit(Resource::Nofile).maximum;
        _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
        let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        Ok(async move {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
            }
            drop(telemetry);
        })
    }
}
