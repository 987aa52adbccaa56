//! From a STAC item to the entry of its raster, with its outline and date.

use std::path::{Path, PathBuf};

use chrono::{DateTime, NaiveDate, NaiveDateTime};
use glob::Pattern;
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_geo::Bounds;

use super::document::{Asset, Document};
use crate::catalogue::entry::{Entry, Label};
use crate::catalogue::references::{Holder, Spelling, without_query};
use crate::discover::is_raster_name;

/// Parts of the media types of rasters.
const RASTER_TYPES: [&str; 5] = ["tiff", "jp2", "netcdf", "hdf", "ascii-xyz"];
/// A raster with one of these roles holds no heights.
const OTHER_ROLES: [&str; 4] = ["thumbnail", "overview", "metadata", "graphic"];
/// A box may start in the turn of the globe from 0 to 360 degrees, and pass a pole by rounding.
const MOST_LONGITUDE: f64 = 361.0;
const MOST_LATITUDE: f64 = 91.0;

/// `holder` is the document that has the item in it, and `asset` is the user's choice.
pub(super) fn entry(item: &Document, holder: &Path, asset: Option<&str>) -> Result<Entry> {
    let label = Label::Item(item.id().into());
    let place = || label.within(holder);
    let href = chosen_asset(item, asset, &place)?.href.as_deref().unwrap_or_default();
    let holder = Holder::new(holder, Spelling::Links);
    let name = holder.resolve(href.trim().as_bytes(), place)?;
    let outline_of = |numbers: &Vec<f64>| {
        let cause = || format!("has a `bbox` of {numbers:?}, which is no box in degrees");
        bounds_of(numbers).ok_or_else(|| SourceError::new(&place(), cause(), "Correct it."))
    };
    let outline = item.bbox.as_ref().map(outline_of).transpose()?.filter(|own| own.width() * own.height() > 0.0);
    Ok(Entry { name, outline, label, is_from_server: holder.is_on_server })
}

/// West is more than east in a box across the antimeridian, and each corner may have a height.
pub(super) fn bounds_of(numbers: &[f64]) -> Option<Bounds> {
    let (&[west, south, east, north] | &[west, south, _, east, north, _]) = numbers else { return None };
    let is_on_globe = west.abs().max(east.abs()) <= MOST_LONGITUDE && south.abs().max(north.abs()) <= MOST_LATITUDE;
    let east = if east < west { east + 360.0 } else { east };
    (is_on_globe && south <= north && west <= east).then(|| Bounds::new(west, south, east, north).normalized())
}

fn chosen_asset<'a>(item: &'a Document, wanted: Option<&str>, place: &dyn Fn() -> PathBuf) -> Result<&'a Asset> {
    let assets: Vec<_> = item.assets.iter().flatten().collect();
    let has_role =
        |asset: &Asset, roles: &[&str]| asset.roles.iter().flatten().any(|role| roles.contains(&role.as_str()));
    let having = |is_chosen: &dyn Fn(&str, &Asset) -> bool| {
        let chosen: Vec<_> = assets.iter().copied().filter(|(key, asset)| is_chosen(key, asset)).collect();
        Some(chosen).filter(|chosen| !chosen.is_empty())
    };
    let chosen = match wanted {
        // Some publishers use the name of each file as its key, so a glob is taken too.
        Some(wanted) => having(&|key, _| key == wanted)
            .or_else(|| Pattern::new(wanted).ok().and_then(|glob| having(&|key, _| glob.matches(key)))),
        None => having(&|_, asset| is_raster(asset) && has_role(asset, &["data"]))
            .or_else(|| having(&|_, asset| is_raster(asset) && !has_role(asset, &OTHER_ROLES))),
    };
    let cause = match (chosen.as_deref(), wanted) {
        (Some([(_, only)]), _) => return Ok(only),
        (Some(_), Some(wanted)) => format!("has several assets that match {wanted:?}"),
        (Some(_), None) => "has several rasters".to_owned(),
        (None, Some(wanted)) => format!("has no asset {wanted:?}"),
        (None, None) => "has no raster among its assets".to_owned(),
    };
    let keys: Vec<_> = chosen.as_ref().unwrap_or(&assets).iter().map(|(key, _)| key).collect();
    let remedy = match keys.is_empty() {
        true => "Name a collection or a search that has only items of elevation.".to_owned(),
        false => format!("Set `asset` (--asset) to the one with the heights, or to a glob for it: {keys:?}."),
    };
    Err(SourceError::new(&place(), cause, remedy).in_settings())
}

fn is_raster(asset: &Asset) -> bool {
    let path = asset.href.as_deref().map(|href| without_query(href.as_ref()));
    asset.media_type.as_ref().is_some_and(|kind| RASTER_TYPES.iter().any(|part| kind.contains(part)))
        || path.is_some_and(is_raster_name)
}

/// When an item's data was taken, or the end of that time, in UTC. `None` if it does not say.
pub(super) fn date(item: &Document, holder: &Path) -> Result<Option<NaiveDateTime>> {
    let Some(properties) = &item.properties else { return Ok(None) };
    let mut given = [&properties.datetime, &properties.end_datetime, &properties.start_datetime].into_iter().flatten();
    let parse = |text: &String| {
        let with_zone = DateTime::parse_from_rfc3339(text).ok().map(|time| time.naive_utc());
        with_zone.or_else(|| text.parse().ok()).or_else(|| text.parse::<NaiveDate>().ok().map(Into::into)).ok_or_else(
            || {
                let place = Label::Item(item.id().into()).within(holder);
                SourceError::new(&place, format!("has the date {text:?}"), "Write it as 2024-01-31T12:00:00Z.")
            },
        )
    };
    given.next().map(parse).transpose()
}
