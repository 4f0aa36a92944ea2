//! Local testnets.
