//! What a format must do, and what it is given.

use std::any::Any;

use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::Tile;
use tinsmith_source::{Coverage, Reads, TilesetReads};
use tinsmith_terrain::internal::BlendGap;
use tinsmith_terrain::{Scene, SideDigests, WaterSource};

use crate::digest::Digest;
use crate::error::Result;
use crate::settings::Settings;
use crate::state::{FileFacts, Record, TileFacts};

/// The name that a manifest gives as its maker's.
pub(super) const GENERATOR: &str = "tinsmith";

/// A manifest's version, which changes whenever the tiles' `content` does.
pub(super) fn version_of(content: Digest) -> String {
    let number = content.as_number();
    format!("1.{}.{}", number as u32 >> 1, (number >> 32) as u32 >> 1)
}

pub(crate) trait Format: Sync {
    /// The file that clients open.
    fn manifest_name(&self) -> &'static str;

    /// The endings of its other files, each of which is named `z/x/y.ending`.
    fn tile_extensions(&self) -> &'static [&'static str];

    /// Whether Tinsmith wrote these bytes under this name. It must tell from them alone, since state can be lost.
    fn is_ours(&self, name: &str, bytes: &[u8]) -> bool;

    /// Changes the settings that it cannot follow, and returns a warning for each key that this overrules.
    fn suit(&self, _: &mut Settings) -> Vec<String> {
        Vec::new()
    }

    /// Makes the files of one job in memory. They must follow from the settings, what the product says that
    /// it read, and the handovers of the jobs below it and in their ring.
    fn make(&self, job: TileKey, context: &dyn JobContext, scratch: &mut FormatScratch) -> Result<JobProduct>;

    /// The manifest, from the records of the jobs at level 0. `content` changes whenever any other file does.
    fn manifest(&self, context: &dyn JobContext, roots: &[Record], content: Digest) -> Result<Vec<u8>>;

    /// Those of the keys that are set which it obeys and some other format does not, as a warning would name them.
    fn own_keys_in_use(&self, _: &Settings) -> Vec<&'static str> {
        Vec::new()
    }

    /// The error in metres that it promises at a level, over a source that ends at level `deepest`.
    fn bound(&self, context: &dyn JobContext, level: u8, deepest: u8) -> f64 {
        context.scene().bound(level, deepest)
    }

    /// The metres that each of a job's tiles is rounded to, if its tiles have such steps.
    fn steps(&self, _handover: &[u8]) -> Vec<f64> {
        Vec::new()
    }

    /// Why a tile may miss its bound, unless that is for want of a mesh's steps.
    fn miss_cause(&self) -> Option<String> {
        None
    }

    /// The source that a MapLibre style needs for it.
    fn style_source(&self, _: &dyn JobContext, _deepest: u8) -> Option<serde_json::Value> {
        None
    }

    /// The tile whose file has these numbers in its name.
    fn tile_with_numbers(&self, _: &Settings, numbers: TileKey) -> TileKey {
        numbers
    }

    /// Whether its tiles must be served with `Content-Encoding: gzip`.
    fn is_gzipped(&self, _: &Settings) -> bool {
        false
    }

    /// `None` if it has no meshes, and so cannot carry buildings.
    fn meshes(&self) -> Option<&dyn MeshFiles> {
        None
    }
}

/// How to read a format's meshes back.
pub(crate) trait MeshFiles: Sync {
    fn name_of(&self, settings: &Settings, key: TileKey) -> String;
    fn decode(&self, settings: &Settings, key: TileKey, bytes: &[u8]) -> Option<Tile>;
}

/// What a format may ask of the run.
pub(crate) trait JobContext {
    fn settings(&self) -> &Settings;
    fn scene(&self) -> &Scene;
    /// Opened by the first job that asks.
    fn water(&self) -> Result<Option<&WaterSource>>;
    /// What a finished job handed up, or `None` where there is no job. It also fails once the run is asked to stop.
    fn handover(&self, job: TileKey) -> Result<Option<Vec<u8>>>;
}

pub(crate) struct OutputFile {
    /// In the tileset.
    pub name: String,
    pub bytes: Vec<u8>,
}

impl OutputFile {
    pub fn facts(&self) -> FileFacts {
        FileFacts::of(&self.name, &self.bytes)
    }
}

/// What one job made. The fields that it shares with [`Record`] are described there.
pub(crate) struct JobProduct {
    /// They are written in this order, so a file must follow all that it names.
    pub files: Vec<OutputFile>,
    pub tiles: Vec<TileFacts>,
    /// From `Reader::finish_with_reads`.
    pub reads: Reads,
    /// From `TilesetReader::finish`, if it read the base.
    pub base_reads: Option<TilesetReads>,
    pub edge_step: f32,
    pub steepest_blend: Option<BlendGap>,
    /// What `WaterSource::coverage` gave, for each tile that it was asked about.
    pub water_read: Vec<(TileKey, Coverage)>,
    pub sides: Option<SideDigests>,
    pub handover: Vec<u8>,
}

/// One thread's memory, kept from job to job, of whatever type the format likes.
#[derive(Default)]
pub(crate) struct FormatScratch(Option<Box<dyn Any>>);

impl FormatScratch {
    pub fn get<T: Any + Default>(&mut self) -> &mut T {
        self.0.take_if(|held| !held.is::<T>());
        self.0.get_or_insert_with(|| Box::new(T::default())).downcast_mut().expect("any other type was just dropped")
    }
}
