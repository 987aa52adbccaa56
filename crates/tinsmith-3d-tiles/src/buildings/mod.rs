//! Footprints to batched b3dm tiles.

mod building;
mod encode;
mod extrude;
mod footprint;
mod height;
mod mend;
mod polygon;
mod stored;

pub use building::Building;
pub use encode::{BuildingContent, BuildingError, BuildingRecord, encode_buildings};
pub use footprint::{Footprint, InvalidFootprint};
pub use height::{Height, UnreadableHeight};
pub(crate) use polygon::is_inside;
pub use stored::DamagedBuilding;
