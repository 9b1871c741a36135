use std::process::ExitCode;

use berth_protocol::api::{AttendanceQuery, AttendeeState, JoinShare, Secret};

use super::connect::pick_terminal;
use crate::remote::Remote;
use crate::viewing::Viewing;

#[derive(clap::Args)]
#[command(after_help = "Joins as you if you are signed in to the share's server, and else as a guest.")]
pub struct Join {
    /// A share's link or code
    link: String,
    /// What the others see, if you are not signed in
    #[arg(long)]
    name: Option<String>,
    /// Of a shared machine, the terminal with this name or id [default: the newest]
    #[arg(long)]
    terminal: Option<String>,
    #[command(flatten)]
    viewing: Viewing,
    #[command(flatten)]
    remote: Remote,
}

impl Join {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let (url, code) =
            self.link.trim().split_once("join#").map_or((None, self.link.as_str()), |(url, code)| (Some(url), code));
        let client = self.remote.client_or_stranger(url)?;
        let joined = client.join_share(&JoinShare { code: Secret(code.into()), name: self.name }).await?;
        if joined.attendee.state == AttendeeState::Waiting {
            eprintln!("Waiting for the owner to let you in.");
        }
        let (client, mut query) = (client.with_token(joined.pass.0), AttendanceQuery::default());
        let terminals = loop {
            let attendance = client.attendance(&query).await?;
            if attendance.attendee.state == AttendeeState::Admitted {
                break attendance.terminals;
            }
            query.unlike = Some(attendance.version);
        };
        let wanted = self
            .terminal
            .or_else(|| terminals.first().filter(|_| terminals.len() == 1).map(|only| only.id.to_string()));
        self.viewing.attach(&client, &pick_terminal(terminals, wanted.as_deref())?, "berth join LINK").await
    }
}
