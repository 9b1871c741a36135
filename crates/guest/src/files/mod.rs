//! Requests about files, as a helper carries them out.

mod change;
mod content;
mod look;
mod sftp;
mod watch;

use std::io;
use std::path::{Path, PathBuf};

use berth_files::{At, Result, Scope};
use berth_protocol::RawText;
use berth_protocol::link::{Done, FileRequest, Terms, User};

use crate::helper::{Input, Output};
use crate::workload::Names;

struct Files {
    scope: Scope,
    /// Where a relative path starts, and what `~` is. Under a file root, both are the root.
    start: PathBuf,
    home: PathBuf,
    names: Names,
}

pub fn serve(path: &RawText, request: FileRequest, user: &User, terms: &Terms) -> io::Result<()> {
    let (input, mut output) = (Input::open()?, Output::open()?);
    match Files::new(user, terms) {
        Ok(files) => files.serve(&files.absolute(&path.to_path()), request, input, output),
        Err(fault) => output.reply(Err::<(), _>(fault)),
    }
}

impl Files {
    fn new(user: &User, terms: &Terms) -> Result<Self> {
        let root = terms.file_root.as_deref().map(Path::new);
        let mut scope = root.map(|root| Scope::under(root).at(root)).transpose()?.unwrap_or_default();
        scope.max_file_bytes = terms.max_file_bytes;
        let start = scope.root().map_or_else(std::env::current_dir, |root| Ok(root.into())).at(".".as_ref())?;
        let home = scope.root().unwrap_or(user.home.as_ref()).into();
        Ok(Self { scope, start, home, names: Names::new(user) })
    }

    fn absolute(&self, path: &Path) -> PathBuf {
        path.strip_prefix("~")
            .map_or_else(|_| self.start.join(path), |rest| self.home.join(rest))
            .components()
            .collect()
    }

    fn serve(&self, path: &Path, request: FileRequest, input: Input, mut output: Output) -> io::Result<()> {
        let done = |outcome: Result<()>| outcome.map(|()| Done {});
        let to = |to: &RawText| self.absolute(&to.to_path());
        match request {
            FileRequest::List { after, limit } => output.reply(self.list(path, after, limit)),
            FileRequest::Stat => output.reply(self.stat(path)),
            FileRequest::Search { name } => output.reply(self.search(path, &name)),
            FileRequest::Upload { key, discard } => output.reply(self.upload(path, &key, discard)),
            FileRequest::MakeFolder => output.reply(self.make_folder(path)),
            FileRequest::Move(wish) => output.reply(self.move_to(path, &to(&wish.to), wish.overwrite == Some(true))),
            FileRequest::Copy(wish) => output.reply(self.copy_to(path, &to(&wish.to), wish.overwrite == Some(true))),
            FileRequest::Delete { recursive } => output.reply(done(self.delete(path, recursive))),
            FileRequest::ChangeMode { mode } => output.reply(self.change_mode(path, mode)),
            FileRequest::Read { range, condition } => {
                let sent = self.read(path, range, condition, &mut output);
                output.reply(done(sent))
            }
            FileRequest::Write { options, condition } => {
                let written = self.write(path, &options, condition, input, &mut output);
                output.reply(written)
            }
            FileRequest::Pack { after } => {
                let sent = self.pack(path, &after.unwrap_or_default().to_path(), &mut output);
                output.reply(done(sent))
            }
            FileRequest::Unpack => {
                output.reply(done(Ok(())))?;
                output.reply(done(berth_files::unpack(&self.scope, path, input, drop)))
            }
            FileRequest::Watch => watch::serve(&self.scope, path, &input, output),
            FileRequest::Sftp => sftp::serve(self, input, output),
            FileRequest::Unknown => output.reply(done(Err(crate::server::too_old()))),
        }
    }
}
