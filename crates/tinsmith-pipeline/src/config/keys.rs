//! Every key, and what setting it does.

use std::path::{Path, PathBuf};

use tinsmith_3d_tiles::Height;
use tinsmith_geo::{Bounds, Profile};
use tinsmith_source::{Body, Encoding, HeightUnit, Positive, SourceOptions, VerticalDatum};

use super::value::{Reading, Value, folded};
use super::{Config, DEEPEST_LEVEL, Effort, OutputFormat, Water};

/// What a key is being set on.
pub(super) struct Target<'a> {
    pub config: &'a mut Config,
    /// Which source, for a key of `[[source]]`.
    pub source: usize,
    /// The folder that paths are relative to.
    pub base: &'a Path,
}

impl Target<'_> {
    fn options(&mut self) -> &mut SourceOptions {
        &mut self.config.sources[self.source].options
    }

    fn path(&self, value: &Value) -> Reading<PathBuf> {
        Ok(tinsmith_source::resolve(self.base, &value.path()?))
    }
}

pub(super) struct Key {
    pub section: &'static str,
    pub name: &'static str,
    pub set: fn(&mut Target, &Value) -> Reading<()>,
}

macro_rules! keys {
    ($to:ident, $value:ident; $($section:ident . $name:ident => $assignment:expr;)*) => {
        &[$(Key {
            section: stringify!($section),
            name: stringify!($name),
            set: |$to, $value| {
                $assignment;
                Ok(())
            },
        }),*]
    };
}

const LEVELS: std::ops::RangeInclusive<i64> = 0..=DEEPEST_LEVEL as i64;
const PROFILES: [(&str, Profile); 2] = [("geodetic", Profile::Geodetic), ("mercator", Profile::Mercator)];
const BODIES: [(&str, Body); 3] = [("earth", Body::Earth), ("moon", Body::Moon), ("mars", Body::Mars)];
const DIRECTIONS: [Positive; 2] = [Positive::Up, Positive::Down];
const ENCODINGS: [Encoding; 2] = [Encoding::Terrarium, Encoding::TerrainRgb];
const FORMATS: [(&str, OutputFormat); 2] =
    [("quantized-mesh", OutputFormat::QuantizedMesh), ("3d-tiles", OutputFormat::Tiles3d)];

pub(super) const KEYS: &[Key] = keys! { to, value;
    source.path => to.config.sources[to.source].pattern = value.path()?;
    source.band => to.options().band = Some(value.whole(1..=65535)? as usize);
    source.crs => to.options().crs = Some(crs(value, to.base)?);
    source.nodata => to.options().nodata = value.numbers()?;
    source.height_unit => to.options().height_unit = Some(height_unit(value)?);
    source.vertical_datum => to.options().vertical_datum = vertical_datum(value, to.base)?;
    source.priority => to.options().priority = value.whole(-1_000_000_000..=1_000_000_000)?;
    source.exclude => to.options().exclude = value.globs()?;
    source.positive => to.options().positive = Some(value.choice(&DIRECTIONS.map(|way| (way.name(), way)))?);
    source.height_offset => to.options().height_offset = value.number()?;
    source.encoding => to.options().encoding = Some(value.choice(&ENCODINGS.map(|own| (own.name(), own)))?);

    tiles.max_zoom => to.config.tiling.max_zoom = Some(value.whole(LEVELS)? as u8);
    tiles.bounds => to.config.tiling.bounds = Some(bounds(value)?);
    tiles.profile => to.config.tiling.profile = value.choice(&PROFILES)?;
    tiles.scheme => to.config.tiling.rows_from_north = value.choice(&[("tms", false), ("slippyMap", true)])?;
    tiles.body => to.config.tiling.body = value.choice(&BODIES)?;

    mesh.error_scale => to.config.tiling.error_scale = value.positive()?;
    mesh.max_error => to.config.tiling.max_error = Some(value.positive()?);
    mesh.effort => to.config.tiling.effort = value.choice(&[("normal", Effort::Normal), ("best", Effort::Best)])?;
    mesh.normals => to.config.tiling.normals = value.switch()?;

    water.polygons => to.config.water = Some(Water::Polygons { path: to.path(value)?, are_land: false });
    water.land_polygons => to.config.water = Some(Water::Polygons { path: to.path(value)?, are_land: true });
    water.raster => to.config.water = Some(Water::Raster(to.path(value)?));
    water.sea_level => to.config.water = Some(Water::SeaLevel(value.number()?));

    output.path => to.config.output = Some(to.base.join(value.path()?));
    output.format => to.config.tiling.format = value.choice(&FORMATS)?;
    output.gzip => to.config.tiling.gzip = value.switch()?;
    output.meshopt => to.config.tiling.meshopt = value.switch()?;
    output.name => to.config.labels.name = Some(value.text()?);
    output.attribution => to.config.labels.attribution_html = Some(escape_html(&value.text()?));
    output.attribution_html => to.config.labels.attribution_html = Some(value.text()?);
    output.parent_url => to.config.labels.parent_url = Some(parent_folder(value)?);
    output.metadata_availability => to.config.tiling.metadata_availability = Some(value.whole(1..=30)? as u8);
    output.changed_list => to.config.changed_list = Some(to.base.join(value.path()?));

    buildings.path => (to.config.buildings.path, to.config.tiling.carries_buildings) = (Some(to.path(value)?), true);
    buildings.layer => to.config.buildings.layer = Some(value.text()?);
    buildings.crs => to.config.buildings.crs = Some(crs(value, to.base)?);
    buildings.height_field => to.config.buildings.height_field = Some(value.text()?);
    buildings.default_height => to.config.buildings.default_height = Some(height(value)?);
    buildings.output => to.config.buildings.output = Some(to.base.join(value.path()?));
    buildings.attribution => to.config.buildings.attribution_html = Some(escape_html(&value.text()?));
    buildings.changed_list => to.config.buildings.changed_list = Some(to.base.join(value.path()?));

    run.threads => to.config.threads = Some(value.whole(1..=1024)? as usize);
    run.memory => to.config.memory = value.bytes()?;
    run.tile_limit => to.config.tile_limit = value.whole(1..=1 << 53)? as u64;
    run.zoom_limit => to.config.zoom_limit = value.whole(LEVELS)? as u8;
};

/// Keys of which a file may give only one.
pub(super) fn are_rivals(a: &Key, b: &Key) -> bool {
    let group = |key: &Key| if key.section == "water" { "" } else { key.name.trim_end_matches("_html") };
    a.section == b.section && group(a) == group(b)
}

pub(super) fn nearest<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> &'a str {
    let likeness = |candidate: &&str| (strsim::jaro_winkler(&folded(word), &folded(candidate)) * 1e6) as u32;
    candidates.max_by_key(likeness).unwrap_or_default()
}

pub(super) fn find(section: &str, name: &str) -> Reading<&'static Key> {
    let named = || KEYS.iter().filter(|key| folded(key.name) == folded(name));
    if let Some(key) = named().find(|key| key.section == section) {
        return Ok(key);
    }
    let heading =
        |key: &Key| if key.section == "source" { "[[source]]".to_owned() } else { format!("[{}]", key.section) };
    let homes: Vec<_> = named().map(heading).collect();
    if !homes.is_empty() {
        return Err(format!("`{name}` is not known here; move it under {}", homes.join(" or ")));
    }
    let in_section = KEYS.iter().filter(|key| key.section == section || section.is_empty()).map(|key| key.name);
    let anywhere = nearest(name, KEYS.iter().map(|key| key.name));
    Err(match KEYS.iter().find(|key| key.name == anywhere && strsim::damerau_levenshtein(name, anywhere) <= 2) {
        Some(key) if !in_section.clone().any(|own| own == key.name) => {
            format!("unknown key `{name}`; did you mean `{anywhere}`, under {}?", heading(key))
        }
        _ => format!("unknown key `{name}`; did you mean `{}`?", nearest(name, in_section)),
    })
}

fn epsg_code(text: &str) -> Option<u32> {
    text.trim().to_lowercase().trim_start_matches("epsg:").trim().parse().ok()
}

fn crs(value: &Value, base: &Path) -> Reading<String> {
    let text =
        value.text().ok().filter(|text| !text.trim().is_empty()).ok_or("expected a CRS, such as \"EPSG:32611\"")?;
    let in_file = || std::fs::read_to_string(base.join(&text)).ok();
    Ok(epsg_code(&text).map(|code| format!("EPSG:{code}")).or_else(in_file).unwrap_or_else(|| text.trim().to_owned()))
}

fn height(value: &Value) -> Reading<Height> {
    value.text().unwrap_or_default().parse().map_err(|_| "expected metres above 0 and up to 5000, such as 10".into())
}

fn height_unit(value: &Value) -> Reading<HeightUnit> {
    value
        .text()
        .ok()
        .and_then(|text| HeightUnit::named(&text))
        .ok_or_else(|| "expected one of m, km, cm, ft, us-ft".into())
}

fn vertical_datum(value: &Value, base: &Path) -> Reading<VerticalDatum> {
    let text = value.text().unwrap_or_default();
    Ok(match (folded(&text).as_str(), epsg_code(&text)) {
        ("auto", _) => VerticalDatum::Auto,
        ("ellipsoid", _) => VerticalDatum::Ellipsoid,
        ("egm96", _) => VerticalDatum::EGM96,
        ("egm2008", _) => VerticalDatum::Epsg(3855),
        (_, Some(code)) => VerticalDatum::Epsg(code),
        _ if text.contains(['.', '/', '\\']) || base.join(&text).is_file() => {
            VerticalDatum::Grid(base.join(value.path()?))
        }
        _ => return Err("expected auto, ellipsoid, egm96, an EPSG code or the path of a geoid grid".into()),
    })
}

fn bounds(value: &Value) -> Reading<Bounds> {
    match value.numbers().unwrap_or_default()[..] {
        [west, south, east, north]
            if -90.0 <= south
                && south < north
                && north <= 90.0
                && west != east
                && west.abs() <= 360.0
                && east.abs() <= 360.0 =>
        {
            Ok(Bounds::new(west, south, if east < west { west + (east - west).rem_euclid(360.0) } else { east }, north)
                .normalized())
        }
        _ => Err("expected [west, south, east, north] in degrees, with south below north".into()),
    }
}

/// Clients append `layer.json` themselves.
fn parent_folder(value: &Value) -> Reading<String> {
    let url = value.text()?;
    Ok(url.trim().strip_suffix("layer.json").unwrap_or(url.trim()).to_owned())
}

fn escape_html(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
