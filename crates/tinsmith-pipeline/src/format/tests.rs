//! A format with no mesh, to show that the rest of the pipeline needs nothing but the seam.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use tinsmith_geo::TileKey;

use super::interface::{Format, FormatScratch, JobContext, JobProduct, OutputFile};
use crate::digest::Digest;
use crate::error::Result;
use crate::state::{Record, TileFacts};
use crate::{Config, Report, RunOptions, build, build_shard, merge};

/// One file a job, with the number of posts under it.
pub(super) struct PostCounts;

const MARK: &str = "posts: ";

fn count_in(handover: &[u8]) -> u64 {
    u64::from_le_bytes(handover.try_into().unwrap())
}

impl Format for PostCounts {
    fn manifest_name(&self) -> &'static str {
        "total.count"
    }

    fn tile_extensions(&self) -> &'static [&'static str] {
        &["count"]
    }

    fn is_ours(&self, name: &str, bytes: &[u8]) -> bool {
        name.ends_with(".count") && bytes.starts_with(MARK.as_bytes())
    }

    fn make(&self, job: TileKey, context: &dyn JobContext, _: &mut FormatScratch) -> Result<JobProduct> {
        let (scene, mut count) = (context.scene(), 0);
        let area = scene.grid().bounds(job);
        let mut reader = scene.mosaic().reader(&area);
        reader.posts(&area, |rank| scene.levels()[rank].split == job.z, |_, run| count += run.heights.len() as u64);
        for child in job.children() {
            count += context.handover(child)?.as_deref().map_or(0, count_in);
        }
        let file = OutputFile { name: format!("{job}.count"), bytes: format!("{MARK}{count}").into_bytes() };
        let bytes = file.bytes.len() as u64;
        let tile = TileFacts { key: job, triangles: 0, bytes, error: 0.0, excess: 0.0, heights: [0.0; 2] };
        let (reads, handover) = (reader.finish_with_reads()?, count.to_le_bytes().into());
        Ok(JobProduct {
            files: vec![file],
            tiles: vec![tile],
            reads,
            base_reads: None,
            edge_step: 0.0,
            steepest_blend: None,
            water_read: Vec::new(),
            sides: None,
            handover,
        })
    }

    fn manifest(&self, _: &dyn JobContext, roots: &[Record], _: Digest) -> Result<Vec<u8>> {
        Ok(format!("{MARK}{}", roots.iter().map(|root| count_in(&root.handover)).sum::<u64>()).into_bytes())
    }
}

/// A sheet of 20 columns, with its west edge at this longitude.
fn write_sheet(folder: &Path, west: u32, rows: usize) {
    let header = format!("ncols 20\nnrows {rows}\nxllcorner {west}.1\nyllcorner 40.1\ncellsize 0.01\n");
    fs::write(folder.join(format!("{west}.asc")), header + &("5 ".repeat(20) + "\n").repeat(rows)).unwrap();
}

fn config(folder: &Path, output: &str, format: &str) -> Config {
    let mut config = Config::default();
    config.set_sources([folder.join("*.asc")]);
    let output = folder.join(output).display().to_string();
    for (key, value) in [("source.crs", "EPSG:4326"), ("output.path", &output), ("output.format", format)] {
        config.set(key, value).unwrap();
    }
    config
}

fn run(config: &Config) -> Report {
    build(config, &RunOptions::default(), &()).unwrap()
}

fn files(config: &Config) -> BTreeMap<String, Vec<u8>> {
    let (tileset, mut files) = (tinsmith_tileset::reader(config.output().unwrap()), BTreeMap::new());
    let mut waiting = vec![String::from(".")];
    while let Some(name) = waiting.pop() {
        let _ =
            tileset.list(&name, &mut |entry| waiting.extend((entry != ".tinsmith").then(|| format!("{name}/{entry}"))));
        files.extend(tileset.read(&name).ok().map(|bytes| (name, bytes)));
    }
    files
}

#[test]
fn a_format_with_no_mesh_is_planned_rebuilt_sharded_and_published() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    [10, 100].into_iter().for_each(|west| write_sheet(folder, west, 10));
    run(&config(folder, "out", "quantized-mesh"));

    let counts = config(folder, "out", "post-counts");
    assert_eq!(crate::forecast(&counts).unwrap().rework.reasons, ["settings changed"]);
    let first = run(&counts);
    assert!(first.published && first.tiles.removed > 0);
    assert_eq!(files(&counts)["./total.count"], b"posts: 400");
    assert!(files(&counts).keys().all(|name| name.ends_with(".count")));
    assert_eq!(run(&counts).tiles.meshed, 0);

    write_sheet(folder, 100, 11);
    let rebuilt = run(&counts).tiles.meshed;
    assert!(0 < rebuilt && rebuilt < first.tiles.meshed, "{rebuilt}");
    assert_eq!(files(&counts)["./total.count"], b"posts: 420");

    let sharded = config(folder, "sharded", "post-counts");
    for shard in ["0/2", "1/2"] {
        build_shard(&sharded, shard.parse().unwrap(), &RunOptions::default(), &()).unwrap();
    }
    merge(&sharded, &RunOptions::default(), &()).unwrap();
    assert_eq!(files(&sharded), files(&counts));
}

#[test]
fn buildings_are_refused_on_a_format_with_no_mesh() {
    let scratch = tempfile::tempdir().unwrap();
    write_sheet(scratch.path(), 10, 10);
    let mut counts = config(scratch.path(), "out", "post-counts");
    counts.set("buildings.path", "city.gpkg").unwrap();
    let refusal = build(&counts, &RunOptions::default(), &()).unwrap_err();
    assert!(refusal.to_string().contains("has no mesh for buildings"), "{refusal}");
}
