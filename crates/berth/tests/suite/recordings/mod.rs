mod capture;
mod library;
mod policies;
