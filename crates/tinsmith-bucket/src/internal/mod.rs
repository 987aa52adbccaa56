//! Each module imports only those above it:
//!
//! | Module | Its job |
//! |---|---|
//! | `mutex` | Taking a mutex after a panic |
//! | `address` | Which paths name a place in a bucket |
//! | `failure` | Why a request failed, in words that hold no credential |
//! | `transport` | One request over HTTP, with its retries |
//! | `credentials` | Each service's endpoint and keys, from the places where its own tools look |
//! | `session` | Waiting for requests, within a limit on their number and a deadline |
//! | `bucket` | Reading, writing, listing and removing objects, and moving large files in parts |
//! | `lease` | Keeping other runs away |

mod address;
mod bucket;
mod credentials;
mod failure;
mod lease;
mod mutex;
mod session;
mod transport;

pub use address::{Address, is_in_bucket};
pub use bucket::{Bucket, Condition, Headers, Object, Version, part_count};
pub use failure::{remedy_for, with_any_remedy, with_remedy};
pub use lease::{Lease, lease_lifetime};
pub use mutex::lock;
