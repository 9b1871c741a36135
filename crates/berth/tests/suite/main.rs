//! Tests of the real binary, with real sandboxes. `BERTH_TEST_POSTGRES` names a PostgreSQL server to run them on.

mod access;
mod api;
mod cli;
mod commands;
mod flow;
mod isolation;
mod programs;
mod recovery;
mod startup;
mod support;
mod terminals;
