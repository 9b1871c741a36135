//! Making shares and looking after them.

use berth_client::Client;
use berth_protocol::Fault;
use berth_protocol::api::{
    Attendee, AttendeeState, CreateShare, Lifetime, Share, ShareQuery, ShareRole, TransferMachine, UpdateAttendee,
    UpdateShare,
};

use super::connect::Which;
use super::for_each;
use crate::format::{self, name_of, named};
use crate::remote::Remote;
use crate::{console, output};

#[derive(clap::Args)]
pub struct NewShare {
    #[command(flatten)]
    which: Which,
    /// All of the machine's terminals; writers can open more
    #[arg(long, conflicts_with = "terminal")]
    all: bool,
    /// viewer, participant, writer or presenter
    #[arg(long, default_value = "viewer", value_parser = named::<ShareRole>)]
    role: ShareRole,
    /// Only for this user or group
    #[arg(long, value_name = "WHO")]
    to: Option<String>,
    /// Such as 2h or never [default: 1d]
    #[arg(long, value_name = "DURATION")]
    expires_in: Option<String>,
    /// How many people may join in all
    #[arg(long, value_name = "COUNT")]
    max_uses: Option<u64>,
    /// How many may be attached at once
    #[arg(long, value_name = "COUNT")]
    max_participants: Option<u64>,
    /// Each waits until you let them in
    #[arg(long)]
    approval: bool,
    /// Also show what has scrolled off the screen
    #[arg(long)]
    history: bool,
    #[command(flatten)]
    remote: Remote,
}

impl NewShare {
    pub async fn run(self) -> anyhow::Result<()> {
        let client = self.remote.client()?;
        let request = CreateShare {
            role: Some(self.role),
            to: self.to,
            expires_in: self.expires_in.map(Lifetime::Text),
            max_uses: self.max_uses,
            max_participants: self.max_participants,
            needs_approval: Some(self.approval),
            shows_history: Some(self.history),
        };
        let share = if self.all {
            client.share_machine(&self.which.machine, &request).await?
        } else {
            let terminal = self.which.find(&client).await.map_err(|error| match error.downcast::<Fault>() {
                Ok(fault) => {
                    fault.code.because(format!("{fault}; open one with `berth connect`, or share --all")).into()
                }
                Err(error) => error,
            })?;
            client.share_terminal(terminal.as_str(), &request).await?
        };
        output::show(share, |share| {
            console::print_line(&share.url.unwrap_or_default())?;
            let (code, end) = (share.code.unwrap_or_default().0, format::until(share.expires_at));
            output::note(&format!("Its code is {code}. It expires {end}, or with `berth shares end {}`.", share.id));
            Ok(())
        })
    }
}

#[derive(clap::Args)]
pub struct Transfer {
    machine: String,
    /// The member who is to own it
    to: String,
    #[command(flatten)]
    remote: Remote,
}

impl Transfer {
    pub async fn run(self) -> anyhow::Result<()> {
        Ok(self.remote.client()?.transfer_machine(&self.machine, &TransferMachine { to: self.to }).await?)
    }
}

#[derive(clap::Subcommand)]
pub enum Shares {
    /// List a machine's shares, or those that are shared with you
    Ls { machine: Option<String> },
    /// Pause a share, or lock typing to its presenters
    Set {
        share: String,
        #[arg(long, value_name = "true|false")]
        paused: Option<bool>,
        #[arg(long, value_name = "true|false")]
        locked: Option<bool>,
    },
    /// List who has joined a share or waits to
    Who { share: String },
    /// Let someone in, or change what they may do
    Admit {
        attendee: String,
        #[arg(long, value_parser = named::<ShareRole>)]
        role: Option<ShareRole>,
        #[arg(long, value_name = "true|false")]
        muted: Option<bool>,
    },
    /// Turn someone away
    Remove { attendee: String },
    /// End shares
    End {
        #[arg(required = true)]
        shares: Vec<String>,
    },
}

fn share_row(share: Share) -> [String; 7] {
    let end = if share.ended_at.is_some() { "ended".into() } else { format::until(share.expires_at) };
    let (what, to) =
        (share.terminal_id.map_or("all".into(), |id| id.to_string()), share.to.map(|to| to.email.unwrap_or(to.name)));
    let (what, present) = (
        format!("{} {what}", share.machine_name),
        format!("{} of {}", share.statistics.present, share.statistics.uses),
    );
    [
        share.id.to_string(),
        what,
        name_of(share.role),
        to.unwrap_or("anyone".into()),
        present,
        end,
        share.code.unwrap_or_default().0,
    ]
}

fn attendee_row(Attendee { id, name, user_id, role, state, .. }: Attendee) -> [String; 4] {
    [id.to_string(), if user_id.is_some() { name } else { format!("{name} (guest)") }, name_of(role), name_of(state)]
}

impl Shares {
    pub async fn run(self, client: &Client) -> anyhow::Result<()> {
        match self {
            Self::Ls { machine } => {
                let header = ["ID", "TERMINAL", "ROLE", "FOR", "PRESENT", "EXPIRES", "CODE"];
                return output::list(client.shares(&ShareQuery { machine }).await?, "No shares.", header, share_row);
            }
            Self::Who { share } => {
                return output::list(
                    client.attendees(&share).await?,
                    "Nobody has joined.",
                    ["ID", "NAME", "ROLE", "STATE"],
                    attendee_row,
                );
            }
            Self::Set { share, paused, locked } => {
                let request = UpdateShare { is_paused: paused, is_locked: locked, needs_approval: None };
                output::done(client.update_share(&share, &request).await?)?;
            }
            Self::Admit { attendee, role, muted } => {
                let request = UpdateAttendee { role, state: Some(AttendeeState::Admitted), is_muted: muted };
                output::done(client.update_attendee(&attendee, &request).await?)?;
            }
            Self::Remove { attendee } => {
                let request = UpdateAttendee { state: Some(AttendeeState::Removed), ..<_>::default() };
                output::done(client.update_attendee(&attendee, &request).await?)?;
            }
            Self::End { shares } => for_each(&shares, async |share| client.end_share(share).await).await?,
        }
        Ok(())
    }
}
