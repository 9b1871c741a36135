use std::process::ExitCode;

use anyhow::Context;
use berth_control::DataDir;
use berth_protocol::api::Notice;
use berth_runtime::embedded::Refusal;

use super::workplace::Workplace;

#[derive(clap::Args)]
pub struct Doctor {
    #[command(flatten)]
    workplace: Workplace,
}

impl Doctor {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let data_dir = self.workplace.data_dir_named("berth")?;
        // A scratch folder on the same file system leaves a running server undisturbed.
        let scratch = std::fs::create_dir_all(&data_dir)
            .and_then(|()| tempfile::Builder::new().prefix("doctor-").tempdir_in(&data_dir))
            .with_context(|| format!("cannot write to {}; choose another --data-dir", data_dir.display()))?;
        println!("ok       Linux {}", rustix::system::uname().release().to_string_lossy());
        println!("ok       The data folder {} is writable.", data_dir.display());
        let report = |level: &str, notice: &Notice| println!("{level:8} {}\n         {}", notice.message, notice.fix);
        match self.workplace.open_runtime(scratch.path(), DataDir::open(scratch.path())?.node_id()).await {
            Ok(runtime) => {
                println!("ok       An isolated sandbox starts ({}).", runtime.offer().summary);
                runtime.offer().gpus.iter().for_each(|gpu| println!("ok       Sandboxes can have the GPU {gpu}."));
                runtime.offer().notices.iter().for_each(|notice| report("limited", notice));
                Ok(ExitCode::SUCCESS)
            }
            Err(error) => {
                report("failed", &error.downcast::<Refusal>()?.0);
                Ok(ExitCode::FAILURE)
            }
        }
    }
}
