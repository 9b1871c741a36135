//! Ratings: one for each user and template or plugin, seen within their organization.

use berth_protocol::api::{Level, Page, PageQuery, Review, WriteReview};
use berth_protocol::{Fault, Id, Time};

use crate::access::{Object, Ownership, Permission, authorize_here};
use crate::store::{Db, FromRow, Row, Sql, sql};
use crate::templates::TemplateRecord;
use crate::text::{checked_text, public_name};
use crate::{Actor, Control, Result};

const MAX_CHARACTERS: usize = 2000;

impl FromRow for Review {
    fn from_row(row: &Row) -> Result<Self> {
        let user_name = public_name(&row.get::<String>("name")?, row.get::<Option<String>>("email")?.as_deref());
        Ok(Self {
            user_id: row.get("id")?,
            user_name,
            rating: row.get("rating")?,
            text: row.get("text")?,
            created_at: row.get("created_at")?,
        })
    }
}

/// A name or an id.
pub enum Reviewed<'a> {
    Template(&'a str),
    Plugin(&'a str),
}

struct Subject {
    id: Id,
    organization_id: Id,
    template: Option<TemplateRecord>,
}

fn select(Subject { id, organization_id, .. }: &Subject) -> Sql {
    sql!(
        "SELECT * FROM (SELECT reviews.*, id, name, email FROM reviews JOIN users ON id = user_id) AS described WHERE subject_id = $1 AND organization_id = $2",
        id,
        organization_id
    )
}

impl Db<'_> {
    async fn find_reviewed(&mut self, reviewed: Reviewed<'_>) -> Result<Subject> {
        let (id, template) = match reviewed {
            Reviewed::Plugin(reference) => (self.find_plugin_entry(reference).await?.0.id, None),
            Reviewed::Template(reference) => {
                let record = self.find_template(reference, Permission::TemplateRead, Level::View).await?;
                (record.id().clone(), Some(record))
            }
        };
        Ok(Subject { id, organization_id: self.actor.member()?.organization_id.clone(), template })
    }

    fn emit_review(&mut self, subject: &Subject, note: &str) {
        match &subject.template {
            Some(record) => self.emit_template("template.updated", record, note),
            None => self.emit(
                "plugin_entry.reviewed",
                Ownership::shared(&subject.organization_id),
                &subject.id,
                &serde_json::json!({}),
            ),
        }
    }
}

impl Control {
    pub async fn list_reviews(&self, actor: &Actor, reviewed: Reviewed<'_>, page: &PageQuery) -> Result<Page<Review>> {
        let mut db = self.store.read(actor);
        let record = db.find_reviewed(reviewed).await?;
        db.page(select(&record), page).await
    }

    pub async fn write_review(&self, actor: &Actor, reviewed: Reviewed<'_>, request: WriteReview) -> Result<Review> {
        let mut db = self.store.write(actor).await?;
        let record = db.find_reviewed(reviewed).await?;
        let user_id = &authorize_here(actor, Permission::AccountUpdate)?.user_id;
        Fault::check_range("rating", request.rating, 1, 5)?;
        db.run(sql!(
            "INSERT INTO reviews VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (organization_id, subject_id, user_id) DO UPDATE SET rating = $4, text = $5, created_at = $6",
            record.id, record.organization_id, user_id, request.rating, checked_text("text", &request.text, MAX_CHARACTERS)?, Time::now(),
        ))
        .await?;
        db.emit_review(&record, "it is reviewed");
        let review = db.one(select(&record).and("id = ", Some(user_id))).await?;
        db.commit().await.map(|()| review)
    }

    pub async fn delete_review(&self, actor: &Actor, reviewed: Reviewed<'_>, user: &str) -> Result<()> {
        let mut db = self.store.write(actor).await?;
        let record = db.find_reviewed(reviewed).await?;
        let whose = db.whose(Some(user), None, Permission::AccountUpdate, Permission::TemplateManage).await?;
        let delete = sql!(
            "DELETE FROM reviews WHERE subject_id = $1 AND organization_id = $2 AND user_id = $3",
            record.id,
            record.organization_id,
            whose.user_id()?
        );
        if db.run(delete).await? > 0 {
            db.emit_review(&record, "a review is deleted");
        }
        db.commit().await
    }
}
