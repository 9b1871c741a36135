//! Most routes only pass their parts to one method of `Control`. This writes the handler and its description.

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Serialize;

/// Each entry is `METHOD PATH PARTS => name(ARGUMENTS) -> STATUS TYPE;`, and `name as method` if the two differ. The
/// method gets the actor before the arguments; for an `open` route, which needs no credential, it gets the visit.
/// After `also` come the module's handlers that are written out.
macro_rules! endpoints {
    ($(
        $(#[doc = $doc:tt])*
        $verb:ident $path:tt $([$open:ident])? $(path($($part:ident),+))? $(query($($query:ident: $Query:ident),+))?
        $(body($body:ident: $Body:ident))?
        => $name:ident $(as $method:ident)? ($($argument:expr),*) -> $status:ident $($Reply:ident $(<$Item:ident>)?)?;
    )* $(@also $($handler:path),+;)?) => {
        $(endpoints!(@handler $($open)? [$(#[doc = $doc])*] $name [$($method)? $name]
            [$verb, path = $path, $(params($($Query),+),)? $(request_body = $Body,)?
                responses((status = $status $(, body = $Reply $(<$Item>)?)?))]
            [$($($part)+)?] [$($($query: $Query)+)?] [$($body: $Body)?] [$($argument),*] $status [$($Reply $(<$Item>)?)?]);)*

        pub(super) fn routes() -> utoipa_axum::router::OpenApiRouter<$crate::App> {
            utoipa_axum::router::OpenApiRouter::new()
                $(.routes(utoipa_axum::routes!($name)))* $($(.routes(utoipa_axum::routes!($handler)))+)?
        }
    };
    (@handler open $docs:tt $name:ident $methods:tt [$($about:tt)*] $($rest:tt)*) => {
        endpoints!(@write Stranger $docs $name $methods [$($about)*, security(())] $($rest)*);
    };
    (@handler $($rest:tt)*) => { endpoints!(@write Caller $($rest)*); };
    (@write $Who:ident [$($doc:tt)*] $name:ident [$method:ident $($unused:ident)?] [$($about:tt)*] [$($part:ident)*]
        [$($query:ident: $Query:ident)*] [$($body:ident: $Body:ident)?] [$($argument:expr),*] $status:ident [$($Reply:tt)*]) => {
        $($doc)*
        #[utoipa::path($($about)*)]
        async fn $name(
            app: axum::extract::State<$crate::App>,
            who: $crate::extract::$Who,
            parts: $crate::extract::PathParts,
            $($crate::extract::Query($query): $crate::extract::Query<$Query>,)*
            $($crate::extract::Body($body): $crate::extract::Body<$Body>,)?
        ) -> $crate::problem::Reply<axum::response::Response> {
            let [$($part),*] = parts.take()?;
            let reply: endpoints!(@type $($Reply)*) = app.control.$method(&who.0, $($argument),*).await?;
            Ok($crate::http::endpoints::respond(axum::http::StatusCode::$status, reply))
        }
    };
    (@type) => { () };
    (@type $($Reply:tt)+) => { $($Reply)+ };
}
pub(super) use endpoints;

pub(super) fn respond(status: StatusCode, reply: impl Serialize) -> Response {
    if status == StatusCode::NO_CONTENT { status.into_response() } else { (status, Json(reply)).into_response() }
}
