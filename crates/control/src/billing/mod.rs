//! Plans and subscriptions. A plan is one more place in which limits are set.

mod checkout;
mod plans;
mod subscriptions;
mod sync;
