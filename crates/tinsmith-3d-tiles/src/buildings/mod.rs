//! Footprints to batched b3dm tiles.

mod building;
mod encode;
mod extrude;
mod footprint;
mod height;
mod mend;

pub use building::{Building, DamagedBuilding};
pub use encode::{BuildingContent, BuildingError, BuildingRecord, encode_buildings};
pub use footprint::{Footprint, InvalidFootprint};
pub use height::{Height, UnreadableHeight};
