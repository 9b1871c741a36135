//! Sandboxes that are deleted when their use ends.

use std::ops::Deref;
use std::time::Duration;

use berth_protocol::api::CreateMachine;

use crate::{Client, Code, Error, MachineHandle, Result};

/// How long a drop may block.
const DROP_PATIENCE: Duration = Duration::from_secs(30);

/// A sandbox that is deleted when this is dropped, also by a panic or with a cancelled future.
///
/// A drop blocks its thread until the server has answered, and cannot report a failure; [`Sandbox::delete`] does
/// neither. Only `ttl_seconds` ends the sandbox of a program that is killed.
pub struct Sandbox {
    machine: MachineHandle,
    is_owned: bool,
}

impl Client {
    pub async fn sandbox(&self, request: &CreateMachine) -> Result<Sandbox> {
        Ok(Sandbox { machine: self.machine_handle(self.create_machine(request).await?), is_owned: true })
    }

    /// Deletes the sandbox when `work` ends, in whichever way.
    pub async fn with_sandbox<T, E: From<Error>>(
        &self,
        request: &CreateMachine,
        work: impl AsyncFnOnce(MachineHandle) -> std::result::Result<T, E>,
    ) -> std::result::Result<T, E> {
        let sandbox = self.sandbox(request).await?;
        let outcome = work(sandbox.machine.clone()).await;
        let deleted = sandbox.delete().await;
        outcome.and_then(|value| Ok(deleted.map(|()| value)?))
    }
}

impl Sandbox {
    /// One that is gone already counts as deleted.
    pub async fn delete(mut self) -> Result<()> {
        let deleted = self.machine.delete().await;
        self.is_owned = false;
        deleted.or_else(|error| if error.code() == Some(Code::NotFound) { Ok(()) } else { Err(error) })
    }

    /// Lets it live on.
    pub fn keep(mut self) -> MachineHandle {
        self.is_owned = false;
        self.machine.clone()
    }
}

impl Deref for Sandbox {
    type Target = MachineHandle;

    fn deref(&self) -> &MachineHandle {
        &self.machine
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        let delete = || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().ok()?;
            let client = self.machine.client.apart().ok()?.with_timeout(DROP_PATIENCE);
            runtime.block_on(client.delete_machine(self.machine.info.id.as_str())).ok()
        };
        if self.is_owned {
            // A task would not be run if this is the program's end.
            _ = std::thread::scope(|scope| scope.spawn(delete).join());
        }
    }
}
