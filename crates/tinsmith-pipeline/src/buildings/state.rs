//! What the last finished build of buildings was made from, and what it made.

use serde::{Deserialize, Serialize};
use tinsmith_3d_tiles::{BuildingRecord, HeightRange};
use tinsmith_geo::{Bounds, TileKey};

use super::intake::Intake;
use crate::digest::Digest;
use crate::store::FileFacts;

pub(super) const STATE: &str = "jobs/buildings";

#[derive(Default, Serialize, Deserialize)]
pub(super) struct State {
    /// The footprints and the settings.
    pub inputs: Digest,
    pub terrain: Digest,
    pub intake: Intake,
    pub tiles: Vec<TileState>,
    /// The external tilesets, then the root file.
    pub tilesets: Vec<FileFacts>,
}

impl State {
    pub fn files(&self) -> impl Iterator<Item = &FileFacts> {
        self.tiles.iter().filter_map(TileState::file).chain(&self.tilesets)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct TileState {
    key: (u8, u32, u32),
    /// Its buildings, the settings, and the terrain under them.
    pub inputs: Digest,
    pub without_ground: u64,
    content: Option<Content>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Content {
    file: FileFacts,
    bounds: [f64; 4],
    heights: [f64; 2],
    largest: f64,
}

impl TileState {
    pub fn new(key: TileKey, inputs: Digest, without_ground: u64, made: Option<(FileFacts, BuildingRecord)>) -> Self {
        let content = made.map(|(file, BuildingRecord { bounds: area, heights, largest, .. })| Content {
            file,
            bounds: [area.west, area.south, area.east, area.north],
            heights: [heights.lowest, heights.highest],
            largest,
        });
        Self { key: (key.z, key.x, key.y), inputs, without_ground, content }
    }

    pub fn key(&self) -> TileKey {
        TileKey::new(self.key.0, self.key.1, self.key.2)
    }

    pub fn file(&self) -> Option<&FileFacts> {
        self.content.as_ref().map(|content| &content.file)
    }

    pub fn record(&self) -> Option<BuildingRecord> {
        let Content { bounds: [west, south, east, north], heights: [lowest, highest], largest, .. } =
            *self.content.as_ref()?;
        let (bounds, heights) = (Bounds::new(west, south, east, north), HeightRange { lowest, highest });
        Some(BuildingRecord { key: self.key(), bounds, heights, largest })
    }
}
