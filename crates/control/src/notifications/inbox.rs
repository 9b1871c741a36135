//! One's own notifications: those of the organization that one is in, and the platform's.

use std::time::Duration;

use berth_protocol::api::{
    ClearNotifications, Count, Inbox, MAX_PAGE_ITEMS, MarkNotifications, Notification, NotificationQuery, Page,
    PageQuery,
};
use berth_protocol::{Fault, Time};

use crate::access::{Ownership, Permission, authorize_here};
use crate::settings::KEEP_NOTIFICATION_SECONDS;
use crate::store::{Db, Sql, from_row, sql};
use crate::{Actor, Control, Result};

from_row!(Notification: id, kind, priority, title, text, link, is_read, created_at);

impl Db<'_> {
    pub async fn purge_notifications(&mut self) -> Result<()> {
        let limit = Time::now() - Duration::from_secs(self.settings().await?.get(&KEEP_NOTIFICATION_SECONDS));
        self.run(sql!("DELETE FROM notifications WHERE created_at < $1", limit)).await.map(drop)
    }
}

impl Control {
    fn in_inbox(&self, actor: &Actor, permission: Permission, start: Sql) -> Result<Sql> {
        let member = authorize_here(actor, permission)?;
        let own = start.then(" WHERE is_in_inbox = 1").and("user_id = ", Some(&member.user_id));
        Ok(own.then(" AND organization_id").among([&member.organization_id, &self.platform_id]))
    }

    pub async fn list_notifications(
        &self,
        actor: &Actor,
        query: NotificationQuery,
        page: &PageQuery,
    ) -> Result<Page<Notification>> {
        let select = self.in_inbox(actor, Permission::AccountRead, sql!("SELECT * FROM notifications"))?;
        let select = select.and("is_read <> ", query.unread).and("kind = ", query.kind);
        self.store.read(actor).page(select, page).await
    }

    pub async fn get_inbox(&self, actor: &Actor) -> Result<Inbox> {
        let count =
            self.in_inbox(actor, Permission::AccountRead, sql!("SELECT COUNT(*) AS value FROM notifications"))?;
        Ok(Inbox { unread: self.store.read(actor).one(count.then(" AND is_read = 0")).await? })
    }

    async fn change_inbox(
        &self,
        actor: &Actor,
        kind: &'static str,
        mut change: Sql,
        ids: Option<Vec<String>>,
    ) -> Result<Inbox> {
        if let Some(ids) = ids {
            Fault::check_range("ids", ids.len(), 0, MAX_PAGE_ITEMS as usize)?;
            change = change.then(" AND id").among(ids);
        }
        let (mut db, user_id) = (self.store.write(actor).await?, &actor.member()?.user_id);
        if let count @ 1.. = db.run(change).await? {
            db.emit(kind, Ownership::owned(&self.platform_id, user_id), user_id, &Count { count });
        }
        db.run(sql!("DELETE FROM notifications WHERE user_id = $1 AND is_in_inbox = 0 AND email_at IS NULL", user_id))
            .await?;
        db.commit().await?;
        self.get_inbox(actor).await
    }

    pub async fn mark_notifications(&self, actor: &Actor, request: MarkNotifications) -> Result<Inbox> {
        let mark = sql!("UPDATE notifications SET is_read = $1", request.is_read != Some(false));
        let mark = self.in_inbox(actor, Permission::AccountUpdate, mark)?.then(" AND is_read <> $1");
        self.change_inbox(actor, "notification.marked", mark, request.ids).await
    }

    pub async fn clear_notifications(&self, actor: &Actor, request: ClearNotifications) -> Result<Inbox> {
        let clear =
            self.in_inbox(actor, Permission::AccountUpdate, sql!("UPDATE notifications SET is_in_inbox = 0"))?;
        self.change_inbox(actor, "notification.cleared", clear, request.ids).await
    }
}
