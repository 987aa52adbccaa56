//! Blocking access to S3, Google Cloud Storage and Azure Blob Storage.
//!
//! This is the only crate that talks to the store of a tileset. It offers nothing to other programs, which should start
//! from the `tinsmith` crate.

#![forbid(unsafe_code)]

#[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
pub mod internal;
