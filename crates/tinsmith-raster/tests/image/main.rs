//! Tile images through the public API, checked against libwebp and the `png` crate.

mod libwebp;
mod reading;
mod terrain;
mod writing;
