//! The crate as its users see it.

mod file;
mod geometry;
mod obj;
mod properties;
mod shapes;
mod tileset;
