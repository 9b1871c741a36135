//! Recordings without I/O: entries go in, and redacted, compressed chunks come out. All else is read from the chunks.

mod chunk;
mod export;
mod import;
mod index;
mod packer;
mod redact;

pub use chunk::{Chunk, CommandMark, Stretch, commands_of};
pub use export::{Export, Exporter};
pub use import::Importer;
pub use index::{Passage, passages, words};
pub use packer::Packer;
pub use redact::{Position, Secrets, Shapes};
