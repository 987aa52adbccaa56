//! The versions of a job's record, and how the earlier ones are read.
//!
//! Version 1 held the mesher's output and the unlisted 3D Tiles in fields of its own. Version 2 holds the same bytes as
//! its format's `handover`. Version 1 has no reads, and a digest of another kind, so its jobs are done again; its
//! record still proves whose their files are.
//!
//! Version 3 adds to each source's posts any patch among them that looks like a void, and ends with the job's steepest
//! blend. The jobs of version 2 are of an older mesher and are done again too, so what they read of their sources is
//! dropped.

use serde::Deserialize;
use serde_bytes::ByteBuf;
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_terrain::SideDigests;

use super::reads::JobReads;
use super::record::{FileFacts, Record, TileFacts};
use super::sealed::Stored;
use crate::digest::Digest;

impl Stored for Record {
    const VERSION: u32 = 3;

    fn from_version(version: u32, body: &[u8]) -> Option<Self> {
        match version {
            1 => from_version_1(body).ok(),
            2 => from_version_2(body).ok(),
            _ => None,
        }
    }

    fn is_sound(&self) -> bool {
        let Bounds { west, south, east, north } = self.reads.area;
        let water_tiles = self.reads.water.iter().flat_map(|read| &read.tiles).map(|tile| tile.key);
        [west, south, east, north].iter().all(|degrees| degrees.is_finite())
            && self.tiles.iter().map(|tile| tile.key).chain(water_tiles).all(|key| key.z <= TileKey::MAX_LEVEL)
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
        reads: JobReads { area: Bounds::new(west, south, east, north), sources: Vec::new(), water: None, base: None },
        sides: Some(sides),
        tiles,
        files,
        edge_step: 0.0,
        stamp: None,
        handover,
        steepest_blend: None,
    })
}

/// The layout of what version 2 read of one source, which is needed only to find where it ends.
#[derive(Deserialize)]
struct SourceReadOfVersion2 {
    _place: usize,
    _proof: Option<Digest>,
    _chunks: Vec<([usize; 2], u64)>,
    _digest: [u8; 16],
    _range: Option<[f64; 2]>,
    _sentinel: Option<f64>,
}

fn from_version_2(body: &[u8]) -> postcard::Result<Record> {
    const EMPTY_LIST: &[u8] = &[0];
    const NO_BLEND: &[u8] = &[0];
    let (_inputs_and_area, from_sources) = postcard::take_from_bytes::<(Digest, [f64; 4])>(body)?;
    let (_sources, after_sources) = postcard::take_from_bytes::<Vec<SourceReadOfVersion2>>(from_sources)?;
    postcard::from_bytes(&[&body[..body.len() - from_sources.len()], EMPTY_LIST, after_sources, NO_BLEND].concat())
}
