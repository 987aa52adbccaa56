//! A surface of triangles as grids of posts, which are then sources like any raster.

mod faces;
mod landxml;
mod posts;
mod sheets;

pub(crate) use faces::Faces;
pub(crate) use landxml::LandXml;
pub(crate) use posts::has_posts;
pub(crate) use sheets::{default_spacing, sheets};
