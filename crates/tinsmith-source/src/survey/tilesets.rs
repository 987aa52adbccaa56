//! The sources that are finished tilesets. The lowest of all is the base, and any other is read as a raster.

use std::cmp::Reverse;

use super::Survey;
use crate::error::Result;
use crate::names::resolve;
use crate::options::{Source, SourceOptions, VerticalDatum};
use crate::raster::Raster;
use crate::tileset::Tileset;

#[derive(Default)]
pub(super) struct Tilesets {
    /// The indexes of the sources that are tilesets.
    pub numbers: Vec<usize>,
    pub base: Option<Tileset>,
    pub rasters: Vec<Raster>,
    pub warnings: Vec<String>,
}

/// A tileset ranks lowest unless it is given a priority.
fn priority(source: &Source) -> i64 {
    if source.options.priority == 0 { i64::MIN } else { source.options.priority }
}

impl Survey {
    /// `may_be_base` is false if there is ground under all the sources already.
    pub(super) fn tilesets(&self, sources: &[Source], may_be_base: bool) -> Result<Tilesets> {
        let name = |number: usize| resolve(&sources[number].base, &sources[number].pattern);
        let numbers: Vec<_> = (0..sources.len()).filter(|&number| Tileset::is_at(&name(number))).collect();
        let order = |&number: &usize| match numbers.contains(&number) {
            true => (Reverse(priority(&sources[number])), true, number),
            false => (Reverse(sources[number].options.priority), false, number),
        };
        let lowest = (0..sources.len()).max_by_key(order).filter(|_| may_be_base && !self.datums.is_for_images);
        let mut found = Tilesets::default();
        for &number in &numbers {
            let (tileset, options) = (Tileset::open(&name(number), self.body)?, &sources[number].options);
            let name = tileset.name().to_owned();
            found.warnings.extend(unused_keys(options).map(|keys| {
                format!("{} is a tileset, in metres above the ellipsoid, so it is read without {keys}", name.display())
            }));
            if Some(number) == lowest {
                found.base = Some(tileset);
                continue;
            }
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
