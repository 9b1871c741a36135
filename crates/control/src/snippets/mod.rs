//! Snippets and macros: saved commands, of one member or for the whole organization.

mod run;
pub(crate) mod words;

use berth_protocol::api::{Page, PageQuery, SaveSnippet, Snippet, SnippetParameter, SnippetStep};
use berth_protocol::{Code, Fault, Id, IdKind, Time};
use serde_json::json;

use crate::access::{Allowed, Member, Object, Ownership, Permission, authorize, authorize_here};
use crate::store::{Db, FromRow, Json, Row, Sql, sql};
use crate::text::{checked_name, checked_note};
use crate::{Actor, Control, Result, new_id};

const MAX_SNIPPETS: u64 = 1000;
const MAX_STEPS: usize = 50;
const MAX_PARAMETERS: usize = 30;
const MAX_COMMAND_BYTES: usize = 2000;
const MAX_PATTERN_BYTES: usize = 1024;
const MAX_STEP_SECONDS: u64 = 3600;

struct SnippetRecord {
    snippet: Snippet,
    organization_id: Id,
}

impl FromRow for SnippetRecord {
    fn from_row(row: &Row) -> Result<Self> {
        let snippet = Snippet {
            id: row.get("id")?,
            name: row.get("name")?,
            description: row.get("description")?,
            owner_id: row.get("owner_id")?,
            owner_name: row.get("owner_name")?,
            is_shared: row.get("is_shared")?,
            can_change: false,
            parameters: row.json("parameters")?,
            steps: row.json("steps")?,
            created_at: row.get("created_at")?,
            updated_at: row.get("updated_at")?,
        };
        Ok(Self { snippet, organization_id: row.get("organization_id")? })
    }
}

impl Object for SnippetRecord {
    const NOUN: &str = "snippet";

    fn id(&self) -> &Id {
        &self.snippet.id
    }

    fn ownership(&self) -> Ownership {
        Ownership::new(&self.organization_id, (!self.snippet.is_shared).then_some(&self.snippet.owner_id))
    }
}

impl SnippetRecord {
    fn changed_with(&self, member: &Member) -> Permission {
        match (self.snippet.owner_id == member.user_id, self.snippet.is_shared) {
            (true, false) => Permission::SnippetUse,
            (true, true) => Permission::SnippetShare,
            (false, _) => Permission::SnippetManage,
        }
    }

    fn shown_to(self, member: &Member) -> Snippet {
        Snippet { can_change: member.has(self.changed_with(member)), ..self.snippet }
    }
}

/// A personal snippet is hidden from everyone else, administrators too.
fn seen_by(member: &Member) -> Sql {
    sql!(
        "SELECT * FROM described_snippets WHERE organization_id = $1 AND (owner_id = $2 OR is_shared = 1)",
        member.organization_id,
        member.user_id
    )
}

fn checked_step(step: SnippetStep) -> Result<SnippetStep> {
    let command = step.command.trim();
    if !(1..=MAX_COMMAND_BYTES).contains(&command.len()) || command.contains(char::is_control) {
        return Err(Fault::invalid(format!(
            "Each `command` must be one line of 1 to {MAX_COMMAND_BYTES} bytes, without tabs."
        )));
    }
    Fault::check_range("timeout_seconds", step.timeout_seconds.unwrap_or(1), 1, MAX_STEP_SECONDS)?;
    let wait_for = step.wait_for.filter(|pattern| !pattern.is_empty());
    if let Some(pattern) = &wait_for {
        Fault::check_range("wait_for's bytes", pattern.len(), 1, MAX_PATTERN_BYTES)?;
        regex_lite::Regex::new(pattern)
            .map_err(|error| Fault::invalid(format!("`wait_for` is not a usable regular expression: {error}.")))?;
    }
    Ok(SnippetStep { command: command.into(), wait_for, ..step })
}

fn checked_parameters(given: Option<Vec<SnippetParameter>>, steps: &[SnippetStep]) -> Result<Vec<SnippetParameter>> {
    let mut used: Vec<String> = Vec::new();
    for step in steps {
        words::fill(&step.command, |name| {
            given.as_ref().is_none_or(|given| given.iter().any(|known| known.name == name)).then(|| {
                used.extend((!used.iter().any(|known| known == name)).then(|| name.into()));
                String::new()
            })
        })?;
    }
    let named = |name: &String| SnippetParameter { name: name.clone(), ..<_>::default() };
    let parameters = given.unwrap_or_else(|| used.iter().map(named).collect());
    Fault::check_range("parameters", parameters.len(), 0, MAX_PARAMETERS)?;
    for SnippetParameter { name, description, default } in &parameters {
        let index = used.iter().position(|known| known == name).ok_or_else(|| {
            Fault::invalid(format!(
                "The parameter {name:.100?} stands twice, or no command has it as {{{{{name:.100}}}}}."
            ))
        })?;
        used.remove(index);
        checked_note("description", description)?;
        run::check_value(name, default.as_deref().unwrap_or_default())?;
    }
    Ok(parameters)
}

impl Db<'_> {
    /// By id or name. The actor's own comes before a shared one of the same name.
    async fn find_snippet(&mut self, reference: &str, is_to_change: bool) -> Result<Allowed<SnippetRecord>> {
        let member = authorize_here(self.actor, Permission::SnippetUse)?;
        let select = seen_by(member)
            .then(" AND ")
            .bind(&reference.to_owned())
            .then(" IN (id, name) ORDER BY owner_id = $2 DESC");
        let record: Option<SnippetRecord> = self.optional(select).await?;
        let permission = record.as_ref().filter(|_| is_to_change).map(|record| record.changed_with(member));
        authorize(self.actor, permission.unwrap_or(Permission::SnippetUse), record)
    }

    /// Commands often hold secrets, so the log gets none.
    fn emit_snippet(&mut self, kind: &'static str, record: &SnippetRecord) {
        let Snippet { id, name, is_shared, .. } = &record.snippet;
        self.emit(kind, record.ownership(), id, &json!({ "name": name, "is_shared": is_shared }));
    }
}

impl Control {
    /// Newest first.
    pub async fn list_snippets(&self, actor: &Actor, page: &PageQuery) -> Result<Page<Snippet>> {
        let member = authorize_here(actor, Permission::SnippetUse)?;
        Ok(self
            .store
            .read(actor)
            .page(seen_by(member), page)
            .await?
            .map(|record: SnippetRecord| record.shown_to(member)))
    }

    pub async fn get_snippet(&self, actor: &Actor, reference: &str) -> Result<Snippet> {
        Ok(self.store.read(actor).find_snippet(reference, false).await?.into_inner().shown_to(actor.member()?))
    }

    /// Makes one, or replaces the one that is named.
    pub async fn save_snippet(&self, actor: &Actor, reference: Option<&str>, request: SaveSnippet) -> Result<Snippet> {
        let is_shared = request.is_shared == Some(true);
        let member = authorize_here(actor, if is_shared { Permission::SnippetShare } else { Permission::SnippetUse })?;
        let mut db = self.store.write_access(actor).await?;
        let before = match reference {
            Some(reference) => Some(db.find_snippet(reference, true).await?.into_inner()),
            None => None,
        };
        Fault::check_range("steps", request.steps.len(), 1, MAX_STEPS)?;
        let steps: Vec<_> = request.steps.into_iter().map(checked_step).collect::<Result<_>>()?;
        let (name, parameters) = (checked_name(&request.name)?, checked_parameters(request.parameters, &steps)?);
        let (id, owner_id) = before.as_ref().map_or_else(
            || (new_id(IdKind::Snippet), &member.user_id),
            |before| (before.snippet.id.clone(), &before.snippet.owner_id),
        );
        let twin = sql!(
            "SELECT 1 FROM snippets WHERE organization_id = $1 AND name = $2 AND id <> $3 AND (owner_id = $4 OR is_shared + $5 = 2)",
            member.organization_id,
            name,
            id,
            owner_id,
            is_shared,
        );
        if db.exists(twin).await? {
            return Err(Code::NameTaken.because(format!("A snippet named {name:?} exists.")));
        }
        let others = sql!(
            "SELECT COUNT(*) AS value FROM snippets WHERE organization_id = $1 AND owner_id = $2 AND id <> $3",
            member.organization_id,
            owner_id,
            id
        );
        if db.one::<u64>(others).await? >= MAX_SNIPPETS {
            return Err(Code::LimitReached.because(format!("A user has at most {MAX_SNIPPETS} snippets. Delete one.")));
        }
        db.run(sql!(
            "INSERT INTO snippets VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $9) ON CONFLICT (id) DO UPDATE
             SET name = $4, description = $5, is_shared = $6, parameters = $7, steps = $8, updated_at = $9",
            id,
            member.organization_id,
            owner_id,
            name,
            checked_note("description", &request.description)?,
            is_shared,
            Json(parameters),
            Json(steps),
            Time::now(),
        ))
        .await?;
        let record: SnippetRecord = db.one(sql!("SELECT * FROM described_snippets WHERE id = $1", id)).await?;
        match &before {
            // Those who lose sight of it are told too.
            Some(before) if before.snippet.is_shared => db.emit_snippet("snippet.updated", before),
            Some(_) => db.emit_snippet("snippet.updated", &record),
            None => db.emit_snippet("snippet.created", &record),
        }
        db.commit().await.map(|()| record.shown_to(member))
    }

    pub async fn delete_snippet(&self, actor: &Actor, reference: &str) -> Result<()> {
        let mut db = self.store.write_access(actor).await?;
        let record = db.find_snippet(reference, true).await?;
        db.run(sql!("DELETE FROM snippets WHERE id = $1", record.id())).await?;
        db.emit_snippet("snippet.deleted", &record);
        db.commit().await
    }
}
