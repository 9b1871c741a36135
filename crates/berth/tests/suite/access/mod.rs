//! Who gets in, and what each may reach.

mod audit;
mod factors;
mod logins;
mod people;
mod rules;
mod sharing;
mod table;
mod tokens;
mod ways_in;
