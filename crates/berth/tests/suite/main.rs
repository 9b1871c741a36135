//! Tests of the real binary, with real sandboxes.
//!
//! `BERTH_TEST_POSTGRES` names a PostgreSQL server to run them on. With `BERTH_TEST_IMAGE` they run on the engine at
//! `DOCKER_HOST`, and with that image; the modules that only the embedded runtime can pass are then left out by name.
//! `BERTH_TEST_ON=node` puts their sandboxes on an agent's node, and `BERTH_TEST_ON=host` gives them hosts instead.

mod access;
mod agents;
mod api;
mod blocks;
mod cli;
mod client;
mod commands;
mod embedded;
mod faults;
mod files;
mod flow;
mod gvisor;
mod images;
mod life;
mod limits;
mod network;
mod operations;
mod ports;
mod previews;
mod programs;
mod recordings;
mod resources;
mod shares;
mod ssh;
mod startup;
mod support;
mod templates;
mod terminals;
