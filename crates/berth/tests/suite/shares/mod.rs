mod joining;
mod roles;
mod room;
