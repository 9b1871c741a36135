//! Chat messages and annotations. They last as long as their terminal.

use std::time::Duration;

use berth_protocol::api::{CreateNote, Note, NoteQuery, Page, PageQuery, Person, React, Shape, ShareRole};
use berth_protocol::attach::ToViewer;
use berth_protocol::{Code, Fault, Id, IdKind, Time};

use super::room::{chat_start, check_point, person_of};
use crate::access::{Permission, Standing};
use crate::store::{Db, Json, from_row, sql};
use crate::{Actor, Control, Result, new_id};

const FADE: Duration = Duration::from_secs(30);
/// For each person at a terminal.
const MAX_ANNOTATIONS: u64 = 100;
/// Of a terminal. Older ones are deleted.
const KEPT_MESSAGES: u64 = 1000;
const MAX_POINTS: usize = 500;
/// Of one message: different emoji, and reactions in all.
const MAX_REACTIONS: [usize; 2] = [20, 2000];
const MAX_EMOJI_BYTES: usize = 32;

from_row!(Note: id, terminal_id, author_id, author_name, has_account, color, text, shape, created_at, expires_at; json points, reactions);

/// Someone at a terminal.
struct Speaker {
    machine_id: Id,
    terminal_id: Id,
    person: Person,
    standing: Standing,
}

fn check_note(request: &CreateNote, text: &str) -> Result<()> {
    let (characters, points) = match request.shape {
        None => (1..=2000, 0..=0),
        Some(Shape::Text) => (1..=200, 1..=1),
        Some(Shape::Freehand) => (0..=200, 2..=MAX_POINTS),
        Some(_) => (0..=200, 2..=2),
    };
    if text.contains(|c: char| c.is_control() && !"\n\t".contains(c))
        || (request.shape.is_none() && request.fades == Some(true))
    {
        return Err(Fault::invalid("`text` must hold no control characters, and only an annotation `fades`."));
    }
    Fault::check_range("text length", text.chars().count(), *characters.start(), *characters.end())?;
    Fault::check_range("points", request.points.as_ref().map_or(0, Vec::len), *points.start(), *points.end())?;
    request.points.iter().flatten().try_for_each(check_point)
}

impl Db<'_> {
    async fn speaker(&mut self, terminal_id: &str) -> Result<Speaker> {
        let (terminal, machine) = self.find_terminal(terminal_id, Permission::TerminalWatch).await?;
        let (person, standing) = person_of(self.actor, &machine)?;
        Ok(Speaker { machine_id: terminal.machine_id, terminal_id: terminal.id, person, standing })
    }

    /// The note stays as it is until the transaction ends.
    async fn find_note(&mut self, id: &str) -> Result<(Note, Speaker)> {
        let missing = || Fault::not_found("note");
        let note = self
            .optional::<Note>(sql!("UPDATE notes SET color = color WHERE id = $1 RETURNING *", id.to_owned()))
            .await?;
        let note = note
            .filter(|note| note.shape.is_some() || Some(note.created_at) >= chat_start(self.actor))
            .ok_or_else(missing)?;
        let speaker = self.speaker(note.terminal_id.as_str()).await;
        Ok((note, speaker.map_err(|fault| if fault.code == Code::NotFound { missing() } else { fault })?))
    }
}

impl Control {
    async fn commit_and_tell(&self, db: Db<'_>, speaker: &Speaker, message: ToViewer) -> Result<()> {
        self.pace_person(&speaker.person.id)?;
        db.commit()
            .await
            .map(|()| self.presence(&speaker.machine_id).details().hall.tell(&speaker.terminal_id, message))
    }

    pub async fn list_notes(
        &self,
        actor: &Actor,
        terminal_id: &str,
        filter: NoteQuery,
        page: &PageQuery,
    ) -> Result<Page<Note>> {
        let mut db = self.store.read(actor);
        let select = sql!("SELECT * FROM notes WHERE terminal_id = $1", db.speaker(terminal_id).await?.terminal_id);
        let select = match filter.annotations {
            Some(true) => select
                .then(" AND shape IS NOT NULL AND (expires_at IS NULL OR expires_at > ")
                .bind(&Time::now())
                .then(")"),
            _ => select.then(" AND shape IS NULL").and("created_at >= ", chat_start(actor)),
        };
        db.page(select, page).await
    }

    pub async fn create_note(&self, actor: &Actor, terminal_id: &str, request: CreateNote) -> Result<Note> {
        let mut db = self.store.write(actor).await?;
        let (speaker, text) =
            (db.speaker(terminal_id).await?, request.text.as_deref().unwrap_or_default().trim().replace("\r\n", "\n"));
        speaker.standing.may_speak(ShareRole::Participant).and(check_note(&request, &text))?;
        let (Speaker { person, terminal_id, .. }, now, is_chat) = (&speaker, Time::now(), request.shape.is_none());
        // The lock keeps two requests from taking the last place.
        db.run(sql!("UPDATE terminals SET name = name WHERE id = $1", terminal_id)).await?;
        db.run(sql!(
            "DELETE FROM notes WHERE terminal_id = $1 AND (expires_at <= $2 OR ($4 = 1 AND shape IS NULL AND id NOT IN
               (SELECT id FROM notes WHERE terminal_id = $1 AND shape IS NULL ORDER BY created_at DESC, id DESC LIMIT $3)))",
            terminal_id, now, KEPT_MESSAGES - 1, is_chat,
        ))
        .await?;
        let drawn = sql!(
            "SELECT COUNT(*) AS value FROM notes WHERE terminal_id = $1 AND author_id = $2 AND shape IS NOT NULL",
            terminal_id,
            person.id
        );
        if !is_chat && db.one::<u64>(drawn).await? >= MAX_ANNOTATIONS {
            return Err(Code::LimitReached
                .because(format!("Each person has at most {MAX_ANNOTATIONS} annotations. Delete some.")));
        }
        let insert = sql!(
            "INSERT INTO notes VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, '{}', $10, $11) RETURNING *",
            new_id(IdKind::Note),
            terminal_id,
            person.id,
            person.name,
            person.has_account,
            person.color,
            text,
            request.shape,
            Json(request.points.unwrap_or_default()),
            now,
            (request.fades == Some(true)).then(|| now + FADE),
        );
        let note: Note = db.one(insert).await?;
        db.run(sql!(
            "UPDATE shares SET messages = messages + $2, annotations = annotations + $3 WHERE id = $1",
            person.share_id,
            is_chat,
            !is_chat
        ))
        .await?;
        self.commit_and_tell(db, &speaker, ToViewer::Note(note.clone())).await.map(|()| note)
    }

    pub async fn delete_note(&self, actor: &Actor, id: &str) -> Result<()> {
        let mut db = self.store.write(actor).await?;
        let (note, speaker) = db.find_note(id).await?;
        speaker.standing.must_be(if note.author_id == speaker.person.id {
            ShareRole::Participant
        } else {
            ShareRole::Presenter
        })?;
        db.run(sql!("DELETE FROM notes WHERE id = $1", note.id)).await?;
        self.commit_and_tell(db, &speaker, ToViewer::NoteDeleted { id: note.id }).await
    }

    pub async fn react(&self, actor: &Actor, id: &str, React { emoji, is_on }: React) -> Result<Note> {
        let mut db = self.store.write(actor).await?;
        let (mut note, speaker) = db.find_note(id).await?;
        speaker.standing.may_speak(ShareRole::Participant)?;
        if note.shape.is_some()
            || emoji.is_ascii()
            || emoji.len() > MAX_EMOJI_BYTES
            || emoji.contains(|c: char| c.is_control() || c.is_alphabetic())
        {
            return Err(Fault::invalid("`emoji` must be one emoji, for a chat message."));
        }
        let people = note.reactions.entry(emoji).or_default();
        people.retain(|id| *id != speaker.person.id);
        people.extend(is_on.then(|| speaker.person.id.clone()));
        note.reactions.retain(|_, people| !people.is_empty());
        if note.reactions.len() > MAX_REACTIONS[0]
            || note.reactions.values().map(Vec::len).sum::<usize>() > MAX_REACTIONS[1]
        {
            return Err(Code::LimitReached.because("This message has as many reactions as it can hold."));
        }
        db.run(sql!("UPDATE notes SET reactions = $2 WHERE id = $1", note.id, Json(note.reactions.clone()))).await?;
        self.commit_and_tell(db, &speaker, ToViewer::Note(note.clone())).await.map(|()| note)
    }
}
