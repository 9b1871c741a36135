//! What only the embedded runtime does.

mod isolation;
mod layers;
mod recovery;
