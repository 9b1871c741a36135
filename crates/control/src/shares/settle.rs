//! Ends a share whose time or whose maker's rights have run out, and closes the terminals of those who must leave.

use std::net::Ipv4Addr;

use berth_protocol::api::AttendeeState;
use berth_protocol::{Code, Id, Time};

use crate::access::{Object, Permission, authorize};
use crate::store::sql;
use crate::{Actor, Control, Result, Visit};

impl Control {
    pub(crate) async fn settle_share(&self, id: &Id) -> Result<()> {
        let mut db = self.store.read(&Actor::BERTH);
        let Some(record) = db.share(id.as_str()).await? else { return Ok(()) };
        let has_ended = match self.maker_of(&record, &Visit::new(Ipv4Addr::UNSPECIFIED.into(), "")).await {
            Err(fault) if fault.code != Code::ShareEnded => return Err(fault),
            maker => maker.is_err(),
        };
        if has_ended {
            let mut db = self.store.write_access(&Actor::BERTH).await?;
            db.end_share(record.id()).await?;
            db.commit().await?;
        }
        let Some(machine) = db.machine(&record.share.machine_id).await? else { return Ok(()) };
        let machine = authorize(&Actor::BERTH, Permission::TerminalUse, Some(machine))?;
        let opened = sql!(
            "SELECT terminals.id AS value FROM terminals JOIN attendees ON attendees.id = attendee_id
             WHERE share_id = $1 AND ($2 = 1 OR state = $3)",
            id,
            has_ended,
            AttendeeState::Removed,
        );
        for terminal_id in db.all::<Id>(opened).await? {
            self.forget_terminal(&Actor::BERTH, &machine, &terminal_id).await?;
            self.close_terminal(&machine, &terminal_id).await;
        }
        Ok(())
    }

    /// No event says that a share has lost its maker, so those that may have are looked at every minute.
    pub(crate) async fn settle_doubtful_shares(&self) -> Result<()> {
        let doubtful = sql!(
            "SELECT id AS value FROM described_shares WHERE ended_at IS NULL AND (revoked_at IS NOT NULL OR expires_at < $1 OR user_id <> owner_id)
             UNION SELECT share_id FROM terminals JOIN attendees ON attendees.id = attendee_id",
            Time::now()
        );
        for id in self.store.read(&Actor::BERTH).all::<Id>(doubtful).await? {
            self.settle_share(&id).await?;
        }
        Ok(())
    }
}
