//! MBTiles 1.3: an SQLite database with `tiles` and `metadata`. Its rows count from the south.

mod database;
mod read;
mod tables;
mod write;

pub(super) use database::journals_of;
pub(super) use read::open;
pub(super) use write::create;
