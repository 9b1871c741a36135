//! What the server and the agent share, as programs that run for good.

use std::net::IpAddr;

use anyhow::Context;
use ipnet::IpNet;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::signal::unix::{SignalKind, signal};
use tracing_subscriber::EnvFilter;

#[derive(clap::Args)]
pub struct Daemon {
    /// A private range that users' URLs may lead to; may be repeated
    #[arg(long, value_name = "CIDR", value_delimiter = ',', value_parser = range)]
    pub allow_outbound: Vec<IpNet>,
    /// What to log: a level, or a filter such as berth_gateway=debug
    #[arg(long, default_value = "info,sqlx=error,yamux=off", value_name = "FILTER")]
    log: String,
}

pub fn range(text: &str) -> Result<IpNet, &'static str> {
    let text = text.trim();
    text.parse()
        .or_else(|_| text.parse::<IpAddr>().map(IpNet::from))
        .map_err(|_| "write an address, or a range such as 10.0.0.0/8")
}

impl Daemon {
    /// Gives a future that ends when the program is asked to stop.
    pub fn start(&self) -> anyhow::Result<impl Future<Output = ()> + use<>> {
        let filter = EnvFilter::try_new(&self.log).context("--log")?;
        let in_colour = crate::console::has_colour(&std::io::stderr());
        tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).with_ansi(in_colour).init();
        // Each viewer takes two descriptors, and the usual soft limit is 1,024.
        let maximum = getrlimit(Resource::Nofile).maximum;
        _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
        let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        Ok(async move {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
            }
        })
    }
}
