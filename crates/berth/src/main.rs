//! The `berth` program: the server and its command line.

mod commands;
mod config;
mod console;
mod exit;
mod format;
mod local;
mod output;
mod prefixed;
mod remote;
mod saved_login;
mod viewing;

mod embedded {
    include!(concat!(env!("OUT_DIR"), "/embedded.rs"));
}

use std::path::PathBuf;
use std::process::ExitCode;

use berth_client::Client;
use berth_runtime::embedded::{CHORE_VARIABLE, do_chore};
use clap::{Parser, Subcommand};

use self::commands::life::Machines;
use self::commands::*;
use self::exit::fail;
use self::remote::InContext;

/// Terminals as a service, self-hosted.
#[derive(Parser)]
#[command(name = "berth", version, after_help = exit::EXPLAINED)]
struct Cli {
    /// A TOML file with a key for any flag
    #[arg(long, global = true, value_name = "FILE", display_order = 900)]
    config: Option<PathBuf>,
    /// Print JSON, for scripts
    #[arg(long, global = true, display_order = 900)]
    json: bool,
    #[command(flatten)]
    within: InContext,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the server
    Serve(Box<serve::Serve>),
    /// Offer this computer to a server, as a host or a node
    Agent(Box<agent::Agent>),
    /// Check that this computer can run sandboxes
    Doctor(doctor::Doctor),
    /// Copy a server's data to a folder, also while it runs
    Backup(backup::Backup),
    /// Make a server's data folder and database from a backup
    Restore(backup::Restore),
    /// Offer sandboxes and terminals to a coding agent, over standard input and output
    Mcp(mcp::Mcp),
    /// Sign in to a server
    Login(login::Login),
    /// End the saved login
    Logout(login::Logout),
    /// Show a second factor again
    Verify(login::Verify),
    /// Change your password
    Passwd(login::Passwd),
    /// List saved logins, and choose among them
    #[command(subcommand)]
    Context(contexts::Contexts),
    /// Show who you are, or what you may do on a machine
    Whoami(login::Whoami),
    /// Show what the server offers
    Info(settings::Info),
    /// Browse, create, connect to and delete machines on a full screen
    #[command(short_flag = 'i')]
    Dashboard(dashboard::Start),
    /// List machines
    Ls(machines::List),
    /// Create a sandbox, and print its name
    Create(Box<create::Create>),
    /// Change a machine's name, size, network or variables
    Set(create::Set),
    /// Make a new sandbox with another's files, and print its name
    Fork(life::Fork),
    /// Start machines that are stopped
    Start(Machines),
    /// End machines' processes, and keep their files
    Stop(Machines),
    /// Stop and start machines
    Restart(Machines),
    /// Freeze machines until they are used again
    Pause(Machines),
    /// Wake machines that are paused
    Resume(Machines),
    /// Put off the end of a machine's lifetime
    Extend(life::Extend),
    /// Show a machine, what it uses and who is attached
    Status(machines::Status),
    /// Print the log of a sandbox's set-up, or run a failed one again
    Setup(setup::Follow),
    /// Attach to a machine's terminal
    Connect(connect::Connect),
    /// Run a command in a machine, and pass on its exit code
    Exec(exec::Exec),
    /// Run a command on several images at once, each in a sandbox that is deleted afterwards
    Run(Box<run::Run>),
    /// List, open, type into, read and close terminals
    Terminal(Group<terminals::Terminals>),
    /// Save and run commands with parameters, and macros of several
    Snippet(Group<snippets::Snippets>),
    /// Define, version, test and share ready-made environments, and keep them warm
    Template(Group<templates::Templates>),
    /// Browse, install and review templates from Git repositories and indexes
    Catalog(Group<catalog::Catalog>),
    /// Start sandboxes at set times
    Schedule(Group<schedules::Schedules>),
    /// Do one action to many machines, snapshots or templates
    Batch(Group<batches::Batches>),
    /// Find machines, templates, snippets, recordings and users
    Search(search::Search),
    /// Show and change your defaults, and what else you like
    Preferences(Group<preferences::Preferences>),
    /// Print events as they happen
    Events(events::Follow),
    /// Add an event of your own to a machine's timeline
    Emit(events::Emit),
    /// Send events to other servers, or to chat
    Webhook(Group<webhooks::Webhooks>),
    /// Read your notifications, choose where they go, and send announcements
    Notification(Group<notifications::Notifications>),
    /// Copy files and folders into or out of a machine
    Cp(cp::Copy),
    /// Forward TCP or UDP ports into a machine, or out of it
    Forward(forward::Forward),
    /// List a machine's ports, and open and share their previews
    Port(Group<ports::Ports>),
    /// Share a terminal live, and print its link
    Share(shares::NewShare),
    /// List, pause and end shares, and let people in
    Shares(Group<shares::Shares>),
    /// Join a share
    Join(join::Join),
    /// Give a machine to another member
    Transfer(shares::Transfer),
    /// Start, search, export and import recordings
    Recording(Group<recordings::Recordings>),
    /// Say what is recorded without being asked for, and who may see it
    RecordingPolicy(Group<recording_policies::Policies>),
    /// Play a recording
    Play(play::Play),
    /// List, add and delete SSH keys
    SshKey(Group<ssh::Keys>),
    /// Write an entry for ssh that works wherever the server's own port does
    SshConfig(ssh::Config),
    /// What that entry runs
    #[command(hide = true)]
    SshProxy(ssh::Proxy),
    /// Delete machines with all their files
    Rm(Machines),
    /// List, read and signal detached commands
    Job(Group<jobs::Job>),
    /// List, pull, import and delete images
    Image(Group<images::Images>),
    /// Take, list, restore and delete snapshots
    Snapshot(Group<images::Snapshots>),
    /// List and delete volumes
    Volume(Group<storage::Volumes>),
    /// Store, list and delete secrets
    Secret(Group<storage::Secrets>),
    /// Share machines with members and groups
    Access(Group<sharing::Access>),
    /// Join computers, and look after their agents
    Agents(Group<fleet::Agents>),
    /// Grant access to hosts, and run their maintenance commands
    Host(Group<fleet::Hosts>),
    /// List, change, cordon and drain nodes
    Node(Group<nodes::Nodes>),
    /// Make, list, rotate and revoke tokens
    Token(Group<credentials::Tokens>),
    /// Make, list and delete keys that may stand in a page
    EmbedKey(Group<embed_keys::EmbedKeys>),
    /// List and end logins
    Logins(Group<credentials::Logins>),
    /// Invite, change and remove members
    User(Group<people::Users>),
    /// Make groups, and choose their members
    Group(Group<sharing::Groups>),
    /// List and change roles
    Role(Group<people::Roles>),
    /// List, make and enter organizations
    Org(Group<organizations::Organizations>),
    /// List, block and recover the accounts of all organizations
    Account(Group<accounts::Accounts>),
    /// Set up single sign-on
    Provider(Group<providers::Providers>),
    /// List and change the server's settings
    Setting(Group<settings::Settings>),
    /// Try each part of the server
    Health(monitoring::Health),
    /// List, raise and resolve alerts, and set their rules
    Alert(Group<monitoring::Alerts>),
    /// Install, set up and remove plugins
    Plugin(Group<plugins::Plugins>),
    /// Keep allow-lists of addresses
    Allow(Group<organizations::Allowed>),
    /// Show and set limits, and list profiles
    Quota(Group<quotas::Quotas>),
    /// Set limits for groups, or for machines with a label or template
    LimitPolicy(Group<limit_policies::Policies>),
    /// Show what was used over some days
    Usage(quotas::Usage),
    /// List plans, and assign them
    Plan(Group<plans::Plans>),
    /// Issue, check and activate licence keys
    #[command(subcommand)]
    Licence(licence::Licences),
    /// Search, export and verify the audit log
    Audit(Group<audit::Audit>),
    /// Recover an account, or rotate the server's key
    #[command(subcommand)]
    Admin(admin::Admin),
    /// Call any route of the API, and print the reply
    Api(api::Call),
    /// Print a script that makes a shell complete commands and machines' names
    Completions(completions::Script),
    /// Print or install man pages
    Man(man::Pages),
}

fn main() -> ExitCode {
    // A chore must stay single-threaded, so it comes before anything else.
    if let Ok(order) = std::env::var(CHORE_VARIABLE) {
        return do_chore(&order).map_or_else(|error| fail("", &error, Some(exit::FAILED)), |()| ExitCode::SUCCESS);
    }
    completions::answer(config::definition::<Cli>);
    let Cli { command, json, .. } = match config::parse() {
        Ok(cli) => cli,
        Err(error) => return fail("berth: ", &error, Some(exit::USAGE)),
    };
    output::choose_json(json);
    let failure = match &command {
        Command::Exec(_) | Command::Connect(_) | Command::Join(_) => Some(exit::NOT_RUN),
        Command::Job(Group { command: jobs::Job::Wait { .. }, .. }) => Some(exit::NOT_RUN),
        Command::Host(Group { command: fleet::Hosts::Run { .. }, .. }) => Some(exit::NOT_RUN),
        Command::Terminal(Group { command: terminals::Terminals::Wait { .. }, .. }) => Some(exit::NOT_RUN),
        Command::Snippet(Group { command: snippets::Snippets::Run(_), .. }) => Some(exit::NOT_RUN),
        Command::Serve(_) | Command::Agent(_) | Command::Doctor(_) | Command::Backup(_) | Command::Restore(_) => {
            Some(exit::FAILED)
        }
        _ => None,
    };
    run(command).unwrap_or_else(|error| fail("berth: ", &error, failure))
}

fn run(command: Command) -> anyhow::Result<ExitCode> {
    let mut runtime = match command {
        Command::Serve(_) => tokio::runtime::Builder::new_multi_thread(),
        _ => tokio::runtime::Builder::new_current_thread(),
    };
    let runtime = runtime.enable_all().build()?;
    let outcome = runtime.block_on(async {
        let done = match command {
            Command::Connect(connect) => return connect.run().await,
            Command::Exec(exec) => return exec.run().await,
            Command::Agent(agent) => return agent.run().await,
            Command::Agents(group) => group.command.run(&group.remote.client()?).await,
            Command::Host(group) => return group.command.run(&group.remote.client()?).await,
            Command::Node(group) => group.command.run(&group.remote.client()?).await,
            Command::Doctor(doctor) => return doctor.run().await,
            Command::Serve(serve) => serve.run().await,
            Command::Backup(backup) => backup.run().await,
            Command::Restore(restore) => restore.run().await,
            Command::Mcp(mcp) => mcp.run().await,
            Command::Login(login) => login.run().await,
            Command::Logout(logout) => logout.run().await,
            Command::Verify(verify) => verify.run().await,
            Command::Whoami(whoami) => whoami.run().await,
            Command::Ls(list) => list.run().await,
            Command::Create(create) => create.run().await,
            Command::Set(set) => set.run().await,
            Command::Fork(fork) => fork.run().await,
            Command::Start(machines) => machines.each(Client::start).await,
            Command::Stop(machines) => machines.each(Client::stop).await,
            Command::Restart(machines) => machines.each(Client::restart).await,
            Command::Pause(machines) => machines.each(Client::pause).await,
            Command::Resume(machines) => machines.each(Client::resume).await,
            Command::Rm(machines) => machines.each(Client::delete_machine).await,
            Command::Cp(copy) => copy.run().await,
            Command::Forward(forward) => forward.run().await,
            Command::Port(group) => group.command.run(&group.remote.client()?).await,
            Command::Share(share) => share.run().await,
            Command::Shares(group) => group.command.run(&group.remote.client()?).await,
            Command::Join(join) => return join.run().await,
            Command::Transfer(transfer) => transfer.run().await,
            Command::Recording(group) => group.command.run(&group.remote.client()?).await,
            Command::Play(play) => play.run().await,
            Command::SshKey(group) => group.command.run(&group.remote.client()?).await,
            Command::SshConfig(config) => config.run().await,
            Command::SshProxy(proxy) => proxy.run().await,
            Command::Extend(extend) => extend.run().await,
            Command::Status(status) => status.run().await,
            Command::Job(group) => return group.command.run(&group.remote.client()?).await,
            Command::Image(group) => group.command.run(&group.remote.client()?).await,
            Command::Snapshot(group) => group.command.run(&group.remote.client()?).await,
            Command::Volume(group) => group.command.run(&group.remote.client()?).await,
            Command::Secret(group) => group.command.run(&group.remote.client()?).await,
            Command::Access(group) => group.command.run(&group.remote.client()?).await,
            Command::Token(group) => group.command.run(&group.remote.client()?).await,
            Command::Logins(group) => group.command.run(&group.remote.client()?).await,
            Command::User(group) => group.command.run(&group.remote.client()?).await,
            Command::Group(group) => group.command.run(&group.remote.client()?).await,
            Command::Role(group) => group.command.run(&group.remote.client()?).await,
            Command::Org(group) => group.command.run(&group.remote.client()?).await,
            Command::Allow(group) => group.command.run(&group.remote.client()?).await,
            Command::Quota(group) => group.command.run(&group.remote.client()?).await,
            Command::Usage(usage) => usage.run().await,
            Command::Plan(group) => group.command.run(&group.remote.client()?).await,
            Command::Licence(licences) => licences.run().await,
            Command::Audit(group) => group.command.run(&group.remote.client()?).await,
            Command::Admin(admin) => admin.run().await,
            Command::Passwd(passwd) => passwd.run().await,
            Command::Context(contexts) => contexts.run().await,
            Command::Info(info) => info.run().await,
            Command::Dashboard(dashboard) => dashboard.run().await,
            Command::Run(run) => return run.run().await,
            Command::Terminal(group) => return group.command.run(&group.remote.client()?).await,
            Command::Events(follow) => follow.run().await,
            Command::Emit(emit) => emit.run().await,
            Command::Health(health) => health.run().await,
            Command::Webhook(group) => group.command.run(&group.remote.client()?).await,
            Command::Notification(group) => group.command.run(&group.remote.client()?).await,
            Command::Alert(group) => group.command.run(&group.remote.client()?).await,
            Command::Plugin(group) => group.command.run(&group.remote.client()?).await,
            Command::RecordingPolicy(group) => group.command.run(&group.remote.client()?).await,
            Command::LimitPolicy(group) => group.command.run(&group.remote.client()?).await,
            Command::Account(group) => group.command.run(&group.remote.client()?).await,
            Command::Provider(group) => group.command.run(&group.remote.client()?).await,
            Command::Setting(group) => group.command.run(&group.remote.client()?).await,
            Command::Snippet(group) => return group.command.run(&group.remote.client()?).await,
            Command::EmbedKey(group) => group.command.run(&group.remote.client()?).await,
            Command::Setup(follow) => follow.run().await,
            Command::Template(group) => group.command.run(&group.remote.client()?).await,
            Command::Catalog(group) => group.command.run(&group.remote.client()?).await,
            Command::Schedule(group) => group.command.run(&group.remote.client()?).await,
            Command::Batch(group) => group.command.run(&group.remote.client()?).await,
            Command::Preferences(group) => group.command.run(&group.remote.client()?).await,
            Command::Search(search) => search.run().await,
            Command::Api(call) => call.run().await,
            Command::Completions(script) => script.run(),
            Command::Man(pages) => pages.run(config::definition::<Cli>()),
        };
        done.map(|()| ExitCode::SUCCESS)
    });
    // A read of standard input cannot be cancelled.
    runtime.shutdown_background();
    outcome
}
