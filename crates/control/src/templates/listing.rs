//! Lists of templates, and the counts by which they are ordered.

use std::cmp::Reverse;
use std::collections::HashMap;

use berth_protocol::api::{
    Level, Page, PageQuery, Template, TemplateKind, TemplateOrder, TemplateQuery, TemplateStatistics,
};
use berth_protocol::{Id, Time};

use super::{TemplateRecord, select_in};
use crate::access::{Permission, authorize_here};
use crate::store::{Db, Sql, from_row, sql};
use crate::throttle::DAY;
use crate::{Actor, Control, Result};

const TREND_DAYS: u32 = 7;
const MAX_WORDS: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Count {
    View,
    Install,
    Start,
}

struct Sums {
    template_id: Id,
    views: u64,
    installs: u64,
    starts: u64,
    trend: u64,
    reviews: u64,
    stars: u64,
}

from_row!(Sums: template_id, views, installs, starts, trend, reviews, stars);

impl Db<'_> {
    pub async fn count_use(&mut self, template_id: &Id, count: Count) -> Result<()> {
        self.run(sql!(
            "INSERT INTO template_days SELECT id, $2, $3, $4, $5, $6 FROM templates WHERE id = $1 ON CONFLICT (organization_id, template_id, day) DO UPDATE
             SET views = template_days.views + $4, installs = template_days.installs + $5, starts = template_days.starts + $6",
            template_id, self.actor.member()?.organization_id, Time::now().day(), count == Count::View, count == Count::Install, count == Count::Start,
        ))
        .await
        .map(drop)
    }

    /// Of one template or all, each with its trend.
    pub(super) async fn statistics(
        &mut self,
        template_id: Option<&Id>,
    ) -> Result<HashMap<Id, (TemplateStatistics, u64)>> {
        let select = sql!(
            "SELECT template_id, CAST(SUM(views) AS BIGINT) AS views, CAST(SUM(installs) AS BIGINT) AS installs, CAST(SUM(starts) AS BIGINT) AS starts,
               CAST(SUM(trend) AS BIGINT) AS trend, CAST(SUM(reviews) AS BIGINT) AS reviews, CAST(SUM(stars) AS BIGINT) AS stars
             FROM (SELECT organization_id, template_id, views, installs, starts, 0 AS reviews, 0 AS stars,
                 CASE WHEN day > $2 THEN views + 5 * installs + 2 * starts ELSE 0 END AS trend FROM template_days
               UNION ALL SELECT organization_id, subject_id, 0, 0, 0, 1, rating, 0 FROM reviews) AS counted WHERE organization_id = $1",
            self.actor.member()?.organization_id,
            Time::now() - DAY * TREND_DAYS,
        );
        let sums: Vec<Sums> = self.all(select.and("template_id = ", template_id).then(" GROUP BY template_id")).await?;
        let entry = |Sums { template_id, views, installs, starts, trend, reviews, stars }| {
            let rating = (reviews > 0).then(|| stars as f64 / reviews as f64);
            (template_id, (TemplateStatistics { views, installs, starts, reviews, rating }, trend))
        };
        Ok(sums.into_iter().map(entry).collect())
    }

    /// Those that the actor can see, and in whose texts each of the words occurs.
    pub async fn templates_with(&mut self, words: &[&str]) -> Result<Vec<Template>> {
        let member = self.actor.member()?;
        let narrow = |select: Sql, word: &&str| select.then(" AND words LIKE ").pattern("%", &word.to_lowercase(), "%");
        let found: Vec<TemplateRecord> =
            self.all(words.iter().take(MAX_WORDS).fold(select_in(&member.organization_id), narrow)).await?;
        Ok(found.into_iter().filter_map(|record| Some(record.seen_by(member)?.template)).collect())
    }
}

impl Control {
    pub async fn list_templates(
        &self,
        actor: &Actor,
        filter: TemplateQuery,
        page: &PageQuery,
    ) -> Result<Page<Template>> {
        let (_, mut db) = (authorize_here(actor, Permission::TemplateRead)?, self.store.read(actor));
        let (start, size) =
            (page.position(|cursor| cursor.parse::<u32>().ok())?.unwrap_or(0) as usize, page.size()? as usize);
        let mut templates =
            db.templates_with(&Vec::from_iter(filter.q.as_deref().unwrap_or_default().split_whitespace())).await?;
        templates.retain(|it| {
            filter.kind.map_or(it.kind != TemplateKind::Catalog, |kind| kind == it.kind)
                && filter.category.iter().all(|category| *category == it.category)
                && filter.tag.iter().all(|tag| it.tags.contains(tag))
                && filter.is_featured.is_none_or(|wanted| wanted == it.is_featured)
                && filter.awaits_approval.is_none_or(|wanted| wanted == it.awaits_approval)
                && filter.can_start.is_none_or(|wanted| wanted == (it.is_enabled && it.level >= Level::Use))
        });
        let counts = db.statistics(None).await?;
        templates
            .iter_mut()
            .for_each(|it| it.statistics = counts.get(&it.id).map(|(counts, _)| counts.clone()).unwrap_or_default());
        templates.sort_by_cached_key(|it| {
            let TemplateStatistics { installs, starts, reviews, rating, .. } = it.statistics;
            let score = match filter.order.unwrap_or_default() {
                TemplateOrder::Featured => (it.is_featured.into(), 0),
                TemplateOrder::Trending => (counts.get(&it.id).map_or(0, |(_, trend)| *trend), 0),
                TemplateOrder::Popular => (installs + starts, 0),
                TemplateOrder::Rating => ((rating.unwrap_or(0.0) * 1000.0) as u64, reviews),
                TemplateOrder::Newest => (it.created_at.0 as u64, 0),
            };
            (Reverse(score), it.title.to_lowercase(), it.id.clone())
        });
        let next_cursor = (templates.len() > start + size).then(|| (start + size).to_string());
        Ok(Page { items: templates.into_iter().skip(start).take(size).collect(), next_cursor })
    }

    /// Counts as a view.
    pub async fn get_template(&self, actor: &Actor, reference: &str) -> Result<Template> {
        let mut db = self.store.read(actor);
        let mut template = db.find_template(reference, Permission::TemplateRead, Level::View).await?.template;
        let view = format!("view {} {}", template.id, actor.member()?.user_id);
        if self.buckets.take_within(&view, 1, DAY).is_ok() {
            let mut db = self.store.write(actor).await?;
            if db.is_first_within(&view, DAY).await? {
                db.count_use(&template.id, Count::View).await?;
            }
            db.commit().await?;
        }
        template.statistics = db.statistics(Some(&template.id)).await?.remove(&template.id).unwrap_or_default().0;
        Ok(template)
    }
}
