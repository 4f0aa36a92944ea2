//! Reads places from files.
