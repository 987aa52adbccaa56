//! The sources that are finished tilesets. The lowest of all is the base if it is of meshes, and any other is read as
//! rasters.

use std::cmp::Reverse;
use std::path::Path;

use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::names::resolve;
use tinsmith_geo::Bounds;

use super::Survey;
use super::tileset_keys::{self, Applied};
use crate::catalogue::Catalogues;
use crate::formats::Header;
use crate::options::{Source, SourceOptions};
use crate::pyramid::{self, Tiles};
use crate::raster::{Raster, Role};
use crate::tileset::{POSTS_A_SIDE, Tileset};

/// The priority of a tileset that is given none. One that could be the base ranks lower still.
const NO_PRIORITY: i64 = i64::MIN + 1;
const BASE_PRIORITY: i64 = i64::MIN;

const ROWS_GUESSED: &str = "has no manifest, so its rows are taken to count from the north. If they count from the south, \
                            as in TMS, put {\"scheme\": \"tms\"} in a tiles.json there; \"xyz\" silences this";

#[derive(Default)]
pub(super) struct Tilesets {
    /// The indexes of the sources that are tilesets.
    pub numbers: Vec<usize>,
    pub base: Option<Tileset>,
    pub rasters: Vec<Raster>,
    pub warnings: Vec<String>,
    pub credits: Vec<String>,
}

/// A source that is a finished tileset.
enum Finished {
    Meshes(Tileset),
    Images(Box<Tiles>),
}

impl Survey {
    /// `may_be_base` is false if there is ground under all the sources already.
    pub(super) fn tilesets(
        &self,
        sources: &[Source],
        catalogues: &Catalogues,
        area: Option<Bounds>,
        may_be_base: bool,
    ) -> Result<Tilesets> {
        let (mut found, mut opened) = (Tilesets::default(), Vec::new());
        for (number, source) in sources.iter().enumerate().filter(|(number, _)| catalogues.of_source(*number).is_none())
        {
            if let Some(finished) = self.open_finished(source)? {
                found.numbers.push(number);
                opened.push((number, finished));
            }
        }
        let is_tileset = |number: usize| found.numbers.contains(&number);
        let priority_of = |number: usize| match sources[number].options.priority {
            0 if is_tileset(number) => NO_PRIORITY,
            priority => priority,
        };
        let priorities: Vec<_> = (0..sources.len()).map(priority_of).collect();
        let order = |&number: &usize| (Reverse(priorities[number]), is_tileset(number), number);
        let lowest = (0..sources.len()).max_by_key(order).filter(|_| may_be_base);
        for (number, finished) in opened {
            let (given, is_lowest) = (&sources[number].options, Some(number) == lowest);
            let (name, options, headers) = match finished {
                Finished::Meshes(tileset) => {
                    let Applied { options, warnings } =
                        tileset_keys::for_meshes(tileset.name(), given, self.datums.is_for_images);
                    found.warnings.extend(warnings.into_iter().chain(tileset.warnings()));
                    if is_lowest && !self.datums.is_for_images && !tileset.lacks_an_ancestor() {
                        found.base = Some(tileset);
                        continue;
                    }
                    found.note_meshes(&tileset);
                    let priority = if is_lowest { BASE_PRIORITY } else { priorities[number] };
                    (tileset.name().to_owned(), SourceOptions { priority, ..options }, tileset.into_headers(area)?)
                }
                Finished::Images(tiles) => {
                    let others = sources.iter().enumerate().filter(|&(other, _)| other != number);
                    let others: Vec<_> = others.map(|(_, source)| &source.options).collect();
                    let Applied { options, warnings } =
                        tileset_keys::for_images(&tiles.name, &tiles.manifest, given, &others);
                    found.warnings.extend(warnings);
                    found.note_images(&tiles, is_lowest);
                    let name = tiles.name.clone();
                    let headers = pyramid::headers(*tiles, &options, self.body, area)?;
                    (name, SourceOptions { priority: priorities[number], ..options }, headers)
                }
            };
            // As a raster may, a tileset may lie outside `bounds` while other sources lie inside.
            if headers.is_empty() && (area.is_none() || sources.len() == 1) {
                let cause =
                    if area.is_some() { "has no tile inside `bounds`" } else { "has no tile inside its own bounds" };
                return Err(SourceError::new(&name, cause, "Check `path`, `bounds` and the manifest."));
            }
            found.rasters.extend(self.describe_parts(&name, number, headers, &options)?);
        }
        Ok(found)
    }

    fn open_finished(&self, source: &Source) -> Result<Option<Finished>> {
        let name = resolve(&source.base, &source.pattern);
        if Tileset::is_at(&name) {
            return Ok(Some(Finished::Meshes(Tileset::open(&name, self.body)?.without_lost_ancestors()?)));
        }
        Ok(Tiles::open(&name, &source.options)?.map(|tiles| Finished::Images(tiles.into())))
    }

    fn describe_parts(
        &self,
        name: &Path,
        source: usize,
        headers: Vec<Header>,
        options: &SourceOptions,
    ) -> Result<Vec<Raster>> {
        let describe = |header| Ok(Raster { source, role: Role::TilesetPart, ..self.describe(name, header, options)? });
        headers.into_iter().map(describe).collect()
    }
}

impl Tilesets {
    /// Takes the credits of meshes that are read as rasters, and says how they are read.
    fn note_meshes(&mut self, tileset: &Tileset) {
        self.credits.extend(tileset.manifests().filter_map(|manifest| manifest.attribution.clone()));
        let reason = if tileset.lacks_an_ancestor() { ", since it lacks the ancestors of some tiles" } else { " here" };
        self.warnings.push(format!(
            "{} is a tileset whose meshes cannot be kept{reason}, so it is read as a raster: the surface of its deepest \
             tiles within its `bounds`, at {POSTS_A_SIDE} posts a tile. Any sea-level filler there counts as ground",
            tileset.name().display()
        ));
    }

    /// The same for images.
    fn note_images(&mut self, tiles: &Tiles, is_lowest: bool) {
        let name = tiles.name.display();
        self.credits.extend(tiles.manifest.attribution.clone());
        if !is_lowest {
            self.warnings.push(format!(
                "{name} ranks above another source, and any sea-level filler in its tiles counts as ground"
            ));
        }
        if tiles.manifest.tiles.is_empty() && tiles.manifest.scheme.is_none() {
            self.warnings.push(format!("{name} {ROWS_GUESSED}"));
        }
    }
}
