//! What the people at one terminal see of each other.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::ShareRole;
use crate::{Id, Time};

/// Someone at a terminal, over however many connections.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Person {
    /// An attendee's id, or else a user's.
    pub id: Id,
    pub name: String,
    /// From 0 to 7.
    pub color: u8,
    pub role: ShareRole,
    /// The share that they came in by.
    pub share_id: Option<Id>,
    /// Without one, nobody vouches for the name.
    pub has_account: bool,
    pub is_muted: bool,
    pub hand: Option<Hand>,
}

/// What a raised hand asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Hand {
    Question,
    Control,
}

/// A place in cells from the screen's top left corner. The first cell's middle is at 0.5 and 0.5.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Point {
    pub row: f32,
    pub col: f32,
}

/// What a presenter looks at.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Focus {
    pub terminal_id: Id,
    /// How far they have scrolled back.
    pub lines_up: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    Line,
    Arrow,
    Box,
    Circle,
    Freehand,
    Text,
}

/// A chat message or, with a shape, an annotation.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateNote {
    /// Up to 2,000 characters, or 200 in an annotation.
    pub text: Option<String>,
    pub shape: Option<Shape>,
    /// One for `text`, 2 to 500 for `freehand`, and two for the others: their ends or opposite corners.
    pub points: Option<Vec<Point>>,
    /// The annotation goes after 30 s.
    pub fades: Option<bool>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Note {
    pub id: Id,
    pub terminal_id: Id,
    /// A person's id.
    pub author_id: Id,
    pub author_name: String,
    pub has_account: bool,
    pub color: u8,
    pub text: String,
    /// Null for a chat message.
    pub shape: Option<Shape>,
    pub points: Vec<Point>,
    /// For each emoji, the people who gave it.
    pub reactions: BTreeMap<String, Vec<Id>>,
    pub created_at: Time,
    pub expires_at: Option<Time>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct NoteQuery {
    /// Annotations, instead of chat messages.
    pub annotations: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct React {
    pub emoji: String,
    /// False takes it back.
    pub is_on: bool,
}
