//! Backing up and restoring, on the server's computer.

use std::path::{Path, PathBuf};

use berth_control::{Archive, Install, Summary};

use super::workplace::data_dir;
use crate::output;

#[derive(clap::Args)]
pub struct RecordingsPlace {
    /// Where recordings are kept: a folder, or s3://BUCKET/PREFIX with the usual AWS_ variables [default: in the data folder]
    #[arg(long, value_name = "PLACE")]
    recordings: Option<String>,
    /// Ask the cloud that this server runs in for S3's keys
    #[arg(long)]
    s3_role: bool,
}

impl RecordingsPlace {
    pub fn open(&self, data_dir: &Path) -> anyhow::Result<Archive> {
        Archive::open(
            self.recordings.as_deref().unwrap_or(&data_dir.join("recordings").to_string_lossy()),
            self.s3_role,
        )
    }
}

#[derive(clap::Args)]
struct Server {
    /// As for `berth serve`
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// As for `berth serve`
    #[arg(long, value_name = "URL")]
    database_url: Option<String>,
    #[command(flatten)]
    recordings: RecordingsPlace,
}

#[derive(clap::Args)]
pub struct Backup {
    /// A new or empty folder
    folder: PathBuf,
    /// Also the volumes, snapshots and images of the embedded runtime
    #[arg(long)]
    with_volumes: bool,
    /// For recordings that are safe where they are
    #[arg(long)]
    without_recordings: bool,
    #[command(flatten)]
    server: Server,
}

#[derive(clap::Args)]
#[command(after_help = "The data folder and the database must be new. To move from SQLite to PostgreSQL, stop the \
    server, back up, and restore into the same data folder with --database-url.")]
pub struct Restore {
    /// What `berth backup` wrote
    folder: PathBuf,
    #[command(flatten)]
    server: Server,
}

fn report(summary: Summary, done: &str) -> anyhow::Result<()> {
    summary.warnings.iter().for_each(|warning| output::note(&format!("berth: {warning}")));
    if !summary.has_key() {
        output::note("The backup holds no key for stored secrets. Keep BERTH_SECRET_KEY: a restored server needs it.");
    }
    let recordings = summary.recording_chunks.map(|count| format!(", {count} parts of recordings")).unwrap_or_default();
    let volumes = if summary.has_volumes() { ", volumes, snapshots and images" } else { "" };
    output::note(&format!("{done} as of {}: {} rows{recordings}{volumes}.", summary.created_at, summary.rows));
    output::done(summary)
}

impl Backup {
    pub async fn run(self) -> anyhow::Result<()> {
        let data_dir = &data_dir(self.server.data_dir, "berth")?;
        let archive = (!self.without_recordings && data_dir.is_dir())
            .then(|| self.server.recordings.open(data_dir))
            .transpose()?;
        let install = Install { data_dir, database_url: self.server.database_url.as_deref() };
        report(install.back_up(&self.folder, archive.as_ref(), self.with_volumes).await?, "Backed up")
    }
}

impl Restore {
    pub async fn run(self) -> anyhow::Result<()> {
        let data_dir = &data_dir(self.server.data_dir, "berth")?;
        let install = Install { data_dir, database_url: self.server.database_url.as_deref() };
        report(install.restore(&self.folder, || self.server.recordings.open(data_dir)).await?, "Restored")
    }
}
