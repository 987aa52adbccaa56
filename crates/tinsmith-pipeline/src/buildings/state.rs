//! What the last finished build of buildings was made from, and what it made.

use serde::{Deserialize, Serialize};
use tinsmith_3d_tiles::{BuildingRecord, HeightRange};
use tinsmith_geo::{Bounds, TileKey};

use super::intake::Intake;
use crate::digest::Digest;
use crate::state::{FileFacts, Stored, StoredBounds, StoredKey};

pub(super) const STATE: &str = "jobs/buildings";
/// The stamp of all its files, when they were last known to be intact.
pub(super) const STAMP: &str = "stamp";

#[derive(Default, Serialize, Deserialize)]
pub(super) struct BuildingsState {
    /// The `files_digest` of the footprints and the settings, or zeros if there was none.
    pub inputs: Digest,
    pub terrain: Digest,
    pub intake: Intake,
    pub tiles: Vec<TileState>,
    /// The external tilesets, then the root file.
    pub tilesets: Vec<FileFacts>,
}

impl Stored for BuildingsState {
    fn is_sound(&self) -> bool {
        let counts = self.intake.counts;
        let left_out = self.tiles.iter().try_fold(counts.invalid, |sum, tile| sum.checked_add(tile.without_ground));
        left_out.is_some_and(|left_out| left_out <= counts.read)
    }
}

impl BuildingsState {
    pub fn files(&self) -> impl Iterator<Item = &FileFacts> + Clone {
        self.tiles.iter().filter_map(TileState::file).chain(&self.tilesets)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct TileState {
    #[serde(with = "StoredKey")]
    pub key: TileKey,
    /// Its buildings, the settings, and the terrain under them.
    pub inputs: Digest,
    pub without_ground: u64,
    content: Option<Content>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Content {
    file: FileFacts,
    #[serde(with = "StoredBounds")]
    bounds: Bounds,
    heights: [f64; 2],
    largest: f64,
}

impl TileState {
    pub fn new(key: TileKey, inputs: Digest, without_ground: u64, made: Option<(FileFacts, BuildingRecord)>) -> Self {
        let content = made.map(|(file, BuildingRecord { bounds, heights, largest, .. })| Content {
            file,
            bounds,
            heights: [heights.lowest, heights.highest],
            largest,
        });
        Self { key, inputs, without_ground, content }
    }

    pub fn file(&self) -> Option<&FileFacts> {
        self.content.as_ref().map(|content| &content.file)
    }

    pub fn record(&self) -> Option<BuildingRecord> {
        let Content { bounds, heights: [lowest, highest], largest, .. } = *self.content.as_ref()?;
        Some(BuildingRecord { key: self.key, bounds, heights: HeightRange { lowest, highest }, largest })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_released_state_opens_and_survives_damage() {
        let mut opened = Vec::new();
        crate::state::assert_survives_damage("out-buildings/.tinsmith/jobs/buildings", |state: BuildingsState| {
            let names: Vec<_> = state.files().map(|file| file.name.clone()).collect();
            opened.push((
                names,
                state.tiles.iter().filter_map(TileState::record).count(),
                state.intake.complaints().count(),
            ));
        });
        assert_eq!(opened[0].0, ["12/4334/3106.b3dm", "8/270/194.json", "4/16/12.json", "tileset.json"]);
        assert_eq!(opened[0].1, 1);
    }
}
