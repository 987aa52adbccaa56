//! The versions of a job's record, and how the earlier ones are read.
//!
//! Version 1 held the mesher's output and the unlisted 3D Tiles in fields of its own. Version 2 holds the same bytes as
//! its format's `handover`.

use serde::Deserialize;
use serde_bytes::ByteBuf;
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_terrain::SideDigests;

use super::record::{FileFacts, Record, TileFacts};
use super::sealed::Stored;
use crate::digest::Digest;

impl Stored for Record {
    const VERSION: u32 = 2;

    fn from_version(version: u32, body: &[u8]) -> Option<Self> {
        (version == 1).then(|| from_version_1(body).ok())?
    }

    fn is_sound(&self) -> bool {
        let Bounds { west, south, east, north } = self.sampled_area;
        [west, south, east, north].iter().all(|degrees| degrees.is_finite())
            && self.tiles.iter().all(|tile| tile.key.z <= TileKey::MAX_LEVEL)
    }
}

/// The layout of the mesher's output in version 1, which is needed only to find where it ends.
#[derive(Deserialize)]
struct MesherOutput {
    _available: Vec<Vec<[u32; 4]>>,
    _heights: Option<[f32; 2]>,
    _water: Option<(u8, Option<ByteBuf>)>,
    _summary: Option<Summary>,
    sides: SideDigests,
}

#[derive(Deserialize)]
struct Summary {
    _unit: f32,
    _base: i32,
    _flags: [bool; 2],
    _ranges: [ByteBuf; 2],
    _reliefs: Option<[ByteBuf; 2]>,
}

fn from_version_1(body: &[u8]) -> postcard::Result<Record> {
    let ((inputs, [west, south, east, north]), from_output) = postcard::take_from_bytes::<(Digest, [f64; 4])>(body)?;
    let (MesherOutput { sides, .. }, after_output) = postcard::take_from_bytes(from_output)?;
    let ((tiles, files), unlisted) = postcard::take_from_bytes::<(Vec<TileFacts>, Vec<FileFacts>)>(after_output)?;
    let handover = [&from_output[..from_output.len() - after_output.len()], unlisted].concat();
    Ok(Record {
        inputs,
        sampled_area: Bounds::new(west, south, east, north),
        sides: Some(sides),
        tiles,
        files,
        handover,
    })
}
