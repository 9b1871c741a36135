//! What a runtime remembers of each sandbox, each behind a lock of its own.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use berth_protocol::Id;
use tokio::sync::OwnedMutexGuard;

#[derive(Default)]
pub struct PerSandbox<T>(Mutex<HashMap<Id, Arc<tokio::sync::Mutex<T>>>>);

impl<T: Default> PerSandbox<T> {
    pub async fn lock(&self, id: &Id) -> OwnedMutexGuard<T> {
        let entry = self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(id.clone()).or_default().clone();
        entry.lock_owned().await
    }

    pub fn forget(&self, id: &Id) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).remove(id);
    }
}
