//! The sources that are finished tilesets. The lowest of all is the base if it is of meshes, and any other is read as
//! rasters.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use tinsmith_geo::Bounds;

use super::{Survey, coarseness};
use crate::error::Result;
use crate::names::resolve;
use crate::options::{Source, SourceOptions, VerticalDatum};
use crate::pyramid::{self, Part, Tiles};
use crate::raster::{Raster, Role};
use crate::tileset::Tileset;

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

/// A tileset ranks lowest unless it is given a priority.
fn priority(source: &Source) -> i64 {
    if source.options.priority == 0 { i64::MIN } else { source.options.priority }
}

impl Survey {
    /// `may_be_base` is false if there is ground under all the sources already.
    pub(super) fn tilesets(&self, sources: &[Source], area: Option<Bounds>, may_be_base: bool) -> Result<Tilesets> {
        let name = |number: usize| resolve(&sources[number].base, &sources[number].pattern);
        let (mut numbers, mut pyramids) = (Vec::new(), BTreeMap::new());
        for (number, source) in sources.iter().enumerate() {
            if Tileset::is_at(&name(number)) {
                numbers.push(number);
            } else if let Some(tiles) = Tiles::open(&name(number), &source.options)? {
                numbers.push(number);
                pyramids.insert(number, tiles);
            }
        }
        let order = |&number: &usize| match numbers.contains(&number) {
            true => (Reverse(priority(&sources[number])), true, number),
            false => (Reverse(sources[number].options.priority), false, number),
        };
        let lowest = (0..sources.len()).max_by_key(order).filter(|_| may_be_base);
        let mut found = Tilesets::default();
        for &number in &numbers {
            if let Some(tiles) = pyramids.remove(&number) {
                found.credits.extend(tiles.manifest.attribution.clone());
                found.warnings.extend((Some(number) != lowest).then(|| {
                    format!(
                        "{} ranks above another source, and any sea-level filler in its tiles counts as ground",
                        tiles.name.display()
                    )
                }));
                let is_order_guessed = tiles.manifest.tiles.is_empty() && tiles.manifest.scheme.is_none();
                found.warnings.extend(is_order_guessed.then(|| format!("{} {ROWS_GUESSED}", tiles.name.display())));
                let rasters = self.pyramid(tiles, &sources[number], area)?;
                found.rasters.extend(rasters.into_iter().map(|raster| Raster { source: number, ..raster }));
                continue;
            }
            let (tileset, options) = (Tileset::open(&name(number), self.body)?, &sources[number].options);
            let name = tileset.name().to_owned();
            found.warnings.extend(unused_keys(options).map(|keys| {
                format!("{} is a tileset, in metres above the ellipsoid, so it is read without {keys}", name.display())
            }));
            if Some(number) == lowest && !self.datums.is_for_images {
                found.base = Some(tileset);
                continue;
            }
            found.credits.extend(tileset.manifests().filter_map(|manifest| manifest.attribution.clone()));
            let is_shifted = self.datums.is_for_images && options.vertical_datum != VerticalDatum::Ellipsoid;
            let options = SourceOptions {
                vertical_datum: if is_shifted { VerticalDatum::Auto } else { VerticalDatum::Ellipsoid },
                priority: priority(&sources[number]),
                blend: options.blend,
                ..SourceOptions::default()
            };
            found.rasters.push(Raster { source: number, ..self.describe(&name, tileset.into_header()?, &options)? });
        }
        Ok(Tilesets { numbers, ..found })
    }

    fn pyramid(&self, tiles: Tiles, source: &Source, area: Option<Bounds>) -> Result<Vec<Raster>> {
        let (name, options) =
            (tiles.name.clone(), SourceOptions { priority: priority(source), ..source.options.clone() });
        let describe = |Part { header, spacing }| {
            let raster = self.describe(&name, header, &options)?;
            Ok(Raster { coarseness: coarseness(spacing), role: Role::PyramidPart, ..raster })
        };
        pyramid::parts(tiles, &options, self.body, area)?.into_iter().map(describe).collect()
    }
}

/// In words, the keys that are set and would change the heights or the place of a raster.
fn unused_keys(options: &SourceOptions) -> Option<String> {
    let keys = [
        ("`crs`", options.crs.is_some()),
        ("`nodata`", !options.nodata.is_empty()),
        ("`height_unit`", options.height_unit.is_some()),
        ("`positive`", options.positive.is_some()),
        ("`height_offset`", options.height_offset != 0.0),
        ("`vertical_datum`", !matches!(options.vertical_datum, VerticalDatum::Auto | VerticalDatum::Ellipsoid)),
    ];
    let set: Vec<_> = keys.into_iter().filter_map(|(key, is_set)| is_set.then_some(key)).collect();
    (!set.is_empty()).then(|| set.join(" and "))
}
