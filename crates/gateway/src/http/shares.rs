use axum::Json;
use axum::extract::State;
use berth_protocol::api::*;

use super::endpoints::endpoints;
use crate::App;
use crate::extract::{Body, Caller, Stranger};
use crate::problem::Reply;

endpoints! {
    /// Share a terminal
    post "/terminals/{id}/shares" path(id) body(request: CreateShare) => share_terminal(&id, request) -> CREATED Share;
    /// Share all terminals of a machine, and let writers open more
    post "/machines/{id}/shares" path(id) body(request: CreateShare) => share_machine(&id, request) -> CREATED Share;
    /// List a machine's shares, or those that are shared with you
    get "/shares" query(filter: ShareQuery, page: PageQuery) => list_shares(filter, &page) -> OK Page<Share>;
    /// Get a share, with its statistics
    get "/shares/{id}" path(id) => get_share(&id) -> OK Share;
    /// Pause a share, or lock typing to its presenters
    patch "/shares/{id}" path(id) body(request: UpdateShare) => update_share(&id, request) -> OK Share;
    /// End a share, its connections and the terminals that its attendees opened
    delete "/shares/{id}" path(id) => end_share(&id) -> NO_CONTENT;
    /// List who has joined a share or waits to
    get "/shares/{id}/attendees" path(id) query(page: PageQuery) => list_attendees(&id, &page) -> OK Page<Attendee>;
    /// Admit, mute or remove an attendee, or change their role
    patch "/attendees/{id}" path(id) body(request: UpdateAttendee) => update_attendee(&id, request) -> OK Attendee;
    /// With a pass: see the share, your role and the terminals
    get "/attendance" query(query: AttendanceQuery) => get_attendance(query) -> OK Attendance;
    /// With a presenter's pass: make a code for others
    post "/attendance/invitations" body(request: InviteToShare) => invite_to_share(request) -> CREATED ShareInvitation;
    /// List a terminal's chat messages or annotations, newest first
    get "/terminals/{id}/notes" path(id) query(filter: NoteQuery, page: PageQuery) => list_notes(&id, filter, &page) -> OK Page<Note>;
    /// Chat, or annotate the screen
    post "/terminals/{id}/notes" path(id) body(request: CreateNote) => create_note(&id, request) -> CREATED Note;
    /// Delete a note: your own or, as a presenter, anyone's
    delete "/notes/{id}" path(id) => delete_note(&id) -> NO_CONTENT;
    /// React to a chat message
    post "/notes/{id}/reactions" path(id) body(request: React) => react(&id, request) -> OK Note;
    /// Give a machine to another member
    post "/machines/{id}/transfer" path(id) body(request: TransferMachine) => transfer_machine(&id, request) -> NO_CONTENT;

    @also join_share;
}

/// Join a share, signed in or not
#[utoipa::path(post, path = "/attendance", request_body = JoinShare, security((), ("bearer" = [])),
    responses((status = CREATED, body = Joined)))]
async fn join_share(
    State(app): State<App>,
    Stranger(visit): Stranger,
    caller: Option<Caller>,
    Body(request): Body<JoinShare>,
) -> Reply<(axum::http::StatusCode, Json<Joined>)> {
    let joined = app.control.join_share(&visit, caller.as_ref().map(|caller| &caller.0), request).await?;
    Ok((axum::http::StatusCode::CREATED, Json(joined)))
}
