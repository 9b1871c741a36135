//! How the server is: its measures, its health and its dashboards.

mod dashboard;
mod health;
mod measures;
