//! One search by name over all that the caller can see.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use berth_protocol::api::{FindQuery, Findings, Found, FoundKind, MachineState};
use berth_protocol::{Fault, Id};
use serde_json::json;

use crate::access::{Member, Permission};
use crate::machines::{label_pair, seen_by};
use crate::recordings::listed_for;
use crate::store::{Db, Sql, from_row, sql};
use crate::{Actor, Control, Result};

const MAX_QUERY_BYTES: usize = 200;
const MAX_WORDS: usize = 8;
const MAX_RESULTS: u32 = 100;
/// The newest matches of each kind that are ranked. Past that many, only names that start with the words are added.
const CANDIDATES: u64 = 300;
const MAX_SUGGESTIONS: usize = 5;
const FILTERS: &str = "kind:machine kind:template kind:snippet kind:recording kind:user owner:me state:running state:paused state:stopped state:failed label:";

from_row!(Found: kind, id, name, detail, created_at);

#[derive(Default)]
struct Wish<'a> {
    words: Vec<&'a str>,
    kind: Option<FoundKind>,
    owner_id: Option<Id>,
    state: Option<MachineState>,
    label: Option<String>,
    /// A filter is still being typed.
    is_unfinished: bool,
}

/// Where a kind is looked for: its rows, the column with its name, and the others that count.
struct Source(Sql, &'static str, &'static [&'static str]);

fn source(kind: FoundKind, member: &Member, wish: &Wish<'_>) -> Option<Source> {
    let start = |rest| sql!("SELECT CAST($1 AS TEXT) AS kind, id, created_at, ", kind).then(rest);
    let here = |rest| start(rest).and("organization_id = ", Some(&member.organization_id));
    let Source(select, name, others) = match kind {
        FoundKind::Machine if member.has(Permission::MachineRead) => {
            let select =
                start("name, image AS detail FROM machines WHERE deleted_at IS NULL").and("state = ", wish.state);
            let select = wish.label.iter().fold(select, |select, pair| {
                select.then(" AND length(replace(',' || substr(labels, 2), ").bind(pair).then(", '')) < length(labels)")
            });
            Source(select, "name", &["image", "labels"])
        }
        FoundKind::Snippet if member.has(Permission::SnippetUse) => Source(
            here("name, description AS detail FROM snippets WHERE 1 = 1")
                .then(" AND (is_shared = 1 OR owner_id = ")
                .bind(&member.user_id)
                .then(")"),
            "name",
            &["description"],
        ),
        FoundKind::Recording if member.has(Permission::RecordingRead) => Source(
            listed_for(here("name, COALESCE(machine_name, '') AS detail FROM recordings WHERE is_hidden = 0"), member),
            "name",
            &["machine_name"],
        ),
        FoundKind::User if member.has(Permission::DirectoryRead) && wish.owner_id.is_none() => {
            let select = here(
                "CASE WHEN name = '' THEN email ELSE name END AS name, COALESCE(email, '') AS detail FROM users JOIN members ON user_id = id WHERE 1 = 1",
            );
            Source(select, "folded_name", &["email"])
        }
        _ => return None,
    };
    Some(Source(select.and("owner_id = ", wish.owner_id.as_ref()), name, others))
}

fn rank(found: &Found, phrase: &str) -> usize {
    let name = found.name.to_lowercase();
    let starts_word = name.match_indices(phrase).any(|(at, _)| !name[..at].ends_with(char::is_alphanumeric));
    [name == phrase, name.starts_with(phrase), starts_word, name.contains(phrase)]
        .iter()
        .position(|holds| *holds)
        .unwrap_or(4)
}

impl Db<'_> {
    async fn read_wish<'a>(&mut self, query: &'a str) -> Result<Wish<'a>> {
        let (member, mut wish) = (self.actor.member()?, Wish::default());
        for word in query.split_whitespace() {
            let is_understood = match word.split_once(':') {
                Some(("kind", kind)) => serde_json::from_value(json!(kind)).map(|kind| wish.kind = Some(kind)).is_ok(),
                Some(("state", state)) => {
                    serde_json::from_value(json!(state)).map(|state| wish.state = Some(state)).is_ok()
                }
                Some(("label", label)) => label_pair(label).map(|pair| wish.label = Some(pair)).is_ok(),
                Some(("owner", "me")) => wish.owner_id.replace(member.user_id.clone()).is_none(),
                Some(("owner", owner)) => {
                    member.has(Permission::DirectoryRead)
                        && self
                            .colleague(&member.organization_id, owner)
                            .await
                            .map(|owner| wish.owner_id = Some(owner.id))
                            .is_ok()
                }
                _ => {
                    wish.words.push(word);
                    true
                }
            };
            wish.is_unfinished |= !is_understood;
        }
        Fault::check_range("q's words", wish.words.len(), 0, MAX_WORDS).map(|()| wish)
    }
}

impl Control {
    async fn candidates(&self, actor: &Actor, kind: FoundKind, wish: &Wish<'_>) -> Result<Vec<Found>> {
        let (member, mut db, like) = (actor.member()?, self.store.read(actor), self.store.like_in_any_case());
        if kind == FoundKind::Template && member.has(Permission::TemplateRead) {
            let templates = db
                .templates_with(&wish.words)
                .await?
                .into_iter()
                .filter(|it| wish.owner_id.is_none() || it.owner_id == wish.owner_id);
            return Ok(templates
                .map(|it| Found { kind, id: it.id, name: it.name, detail: it.title, created_at: it.created_at })
                .collect());
        }
        let newest = |narrow: &dyn Fn(Source) -> Sql| {
            let select = narrow(source(kind, member, wish)?);
            // After the words, which rule out most rows more cheaply.
            let select = if kind == FoundKind::Machine { seen_by(select, member, "id") } else { select };
            Some(select.then(" ORDER BY created_at DESC LIMIT ").bind(&CANDIDATES))
        };
        let with_all_words = newest(&|Source(select, name, others)| {
            wish.words.iter().fold(select, |select, word| {
                // A user's name is kept in lower case for this.
                let word = if kind == FoundKind::User { word.to_lowercase() } else { word.to_string() };
                let first = select.then(" AND (").then(name).then(like).pattern("%", &word, "%");
                others
                    .iter()
                    .fold(first, |select, column| select.then(" OR ").then(column).then(like).pattern("%", &word, "%"))
                    .then(")")
            })
        });
        let Some(with_all_words) = with_all_words else { return Ok(Vec::new()) };
        let mut found: Vec<Found> = db.all(with_all_words).await?;
        for end in ["%", ""] {
            let by_name = newest(&|Source(select, name, _)| {
                select.then(" AND ").then(name).then(like).pattern("", &wish.words.join(" "), end)
            });
            let Some(by_name) = by_name.filter(|_| {
                (found.len() as u64).is_multiple_of(CANDIDATES) && !found.is_empty() && !wish.words.is_empty()
            }) else {
                break;
            };
            let more: Vec<Found> = db.all(by_name).await?;
            let is_all = (more.len() as u64) < CANDIDATES;
            found.extend(more);
            if is_all {
                break;
            }
        }
        Ok(found)
    }

    pub async fn search(&self, actor: &Actor, query: FindQuery) -> Result<Findings> {
        let limit = query.limit.unwrap_or(20);
        Fault::check_range("limit", limit, 1, MAX_RESULTS).and(Fault::check_range(
            "q's bytes",
            query.q.len(),
            0,
            MAX_QUERY_BYTES,
        ))?;
        let (wish, mut items) = (self.store.read(actor).read_wish(&query.q).await?, Vec::new());
        for kind in [FoundKind::Machine, FoundKind::Template, FoundKind::Snippet, FoundKind::Recording, FoundKind::User]
        {
            let suits_filters = kind == FoundKind::Machine || (wish.state.is_none() && wish.label.is_none());
            if wish.kind.is_none_or(|wanted| wanted == kind) && suits_filters && !wish.is_unfinished {
                items.extend(self.candidates(actor, kind, &wish).await?);
            }
        }
        let (phrase, mut seen) = (wish.words.join(" ").to_lowercase(), BTreeSet::new());
        items.retain(|found| seen.insert(found.id.clone()));
        items.sort_by_cached_key(|found| (rank(found, &phrase), Reverse(found.created_at), found.kind));

        let (before, last) = query.q.split_at(query.q.trim_end_matches(|c: char| !c.is_whitespace()).len());
        let (last, mut offered) = (last.to_lowercase(), BTreeSet::new());
        let completions = FILTERS.split(' ').chain(items.iter().map(|found| found.name.as_str()));
        let completions = completions.filter(|text| {
            !last.is_empty()
                && text.len() > last.len()
                && text.to_lowercase().starts_with(&last)
                && offered.insert(*text)
        });
        let suggestions = completions.take(MAX_SUGGESTIONS).map(|text| format!("{before}{text}")).collect();
        let has_more = items.len() > limit as usize;
        items.truncate(limit as usize);
        Ok(Findings { items, next_cursor: None, has_more, suggestions })
    }
}
