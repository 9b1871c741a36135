use std::process::ExitCode;

use anyhow::Context;
use berth_protocol::api::Notice;
use berth_runtime::Runtime;
use berth_runtime::embedded::{Embedded, Refusal};

use super::serve::Storage;
use crate::embedded::GUEST;

#[derive(clap::Args)]
pub struct Doctor {
    #[command(flatten)]
    storage: Storage,
}

impl Doctor {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let data_dir = self.storage.path()?;
        // A scratch folder on the same file system leaves a running server undisturbed.
        let scratch = std::fs::create_dir_all(&data_dir)
            .and_then(|()| tempfile::Builder::new().prefix("doctor-").tempdir_in(&data_dir))
            .with_context(|| format!("cannot write to {}; choose another --data-dir", data_dir.display()))?;
        println!("ok       Linux {}", rustix::system::uname().release().to_string_lossy());
        println!("ok       The data folder {} is writable.", data_dir.display());
        let report = |level: &str, notice: &Notice| println!("{level:8} {}\n         {}", notice.message, notice.fix);
        match Embedded::open(scratch.path(), GUEST) {
            Ok(runtime) => {
                println!("ok       An isolated sandbox starts ({}).", runtime.describe_limits());
                runtime.notices().iter().for_each(|notice| report("limited", notice));
                Ok(ExitCode::SUCCESS)
            }
            Err(Refusal(notice)) => {
                report("failed", &notice);
                Ok(ExitCode::FAILURE)
            }
        }
    }
}
