//! The crate as its users see it.

mod damage;
mod file;
mod geometry;
mod obj;
mod properties;
mod shapes;
mod tileset;
