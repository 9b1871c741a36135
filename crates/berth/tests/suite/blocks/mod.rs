//! What programs and pages build on.

mod compatible;
mod embeds;
mod idempotency;
mod rexec;
mod snippets;
