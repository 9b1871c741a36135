//! Hosts and nodes. The suite's other modules run on both as well.

mod hosts;
mod joining;
mod liar;
mod link;
mod nodes;
mod rules;
