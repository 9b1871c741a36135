//! Hints: that a machine's usage, viewers or progress have changed, or an image's progress, or a template's pool.
//! They are stored nowhere and hold nothing but an id, and spare a page from asking again and again.

use berth_protocol::api::{Hint, HintQuery};
use berth_protocol::{Fault, Id, IdKind};
use futures_util::{StreamExt, stream};
use tokio::sync::broadcast::error::RecvError;

use crate::access::{Permission, authorize_here};
use crate::{Actor, Control, Feed, Result};

const MAX_IDS: usize = 100;

impl Control {
    pub(crate) fn hint(&self, id: &Id) {
        _ = self.feed.hints.send(id.clone());
    }

    /// Starts with one for each id. Those that are hidden or gone are left out.
    pub async fn follow_hints(&self, actor: &Actor, query: HintQuery) -> Result<Feed<Hint>> {
        let (live, mut ids) = (actor.member().map(|_| self.feed.hints.subscribe())?, Vec::new());
        Fault::check_range("ids", query.ids.split(',').count(), 1, MAX_IDS)?;
        for id in query.ids.split(',').map(|id| Id::stored(id.trim().into())) {
            let seen = match id.as_str() {
                text if id.is(IdKind::Machine) => self.get_machine(actor, text).await.map(drop),
                text if id.is(IdKind::Image) => self.get_image(actor, text).await.map(drop),
                _ => authorize_here(actor, Permission::TemplateManage).map(drop),
            };
            match seen {
                Err(fault) if fault.code.is_transient() => return Err(fault),
                seen => ids.extend(seen.map(|()| id)),
            }
        }
        let later = stream::unfold((live, ids.clone()), async |(mut live, ids)| {
            let due = match live.recv().await {
                Ok(id) => Vec::from_iter(ids.contains(&id).then_some(id)),
                Err(RecvError::Lagged(_)) => ids.clone(),
                Err(RecvError::Closed) => return None,
            };
            Some((stream::iter(due), (live, ids)))
        });
        let messages = stream::iter(ids).chain(later.flatten()).map(|id| Ok(Hint { id }));
        Ok(Feed { messages: messages.boxed(), purpose: <_>::default() })
    }
}
