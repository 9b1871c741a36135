//! Man pages, from the same definition as `--help`.

use std::path::PathBuf;

use anyhow::Context;
use berth_protocol::Fault;
use clap::Command;
use clap_mangen::Man;

#[derive(clap::Args)]
#[command(after_help = "Read one with `berth man run | man -l -`.")]
pub struct Pages {
    /// The command whose page to print, such as `snapshot create`
    #[arg(value_name = "COMMAND")]
    words: Vec<String>,
    /// Write all pages into this folder instead, such as ~/.local/share/man/man1
    #[arg(long, value_name = "DIR", conflicts_with = "words")]
    into: Option<PathBuf>,
}

impl Pages {
    pub fn run(self, definition: Command) -> anyhow::Result<()> {
        let mut berth = definition.disable_help_subcommand(true);
        if let Some(folder) = self.into {
            let written = std::fs::create_dir_all(&folder).and_then(|()| clap_mangen::generate_to(berth, &folder));
            return written.with_context(|| format!("cannot write to {}", folder.display()));
        }
        berth.build();
        let command = self.words.iter().try_fold(&berth, |outer, word| outer.find_subcommand(word));
        let command = command.ok_or_else(|| Fault::not_found("command"))?;
        Ok(Man::new(command.clone()).render(&mut std::io::stdout())?)
    }
}
