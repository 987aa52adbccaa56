//! Every key, declared once. `docs/configuration.md` must list the same keys in the same order.

use std::ops::RangeInclusive;

use tinsmith_geo::{Body, Profile};
use tinsmith_raster::ImageFormat;
use tinsmith_source::{Encoding, Positive};
use tinsmith_terrain::{Detail, Effort};

use super::const_text::ConstText;
use super::key::Effect::{AllTiles, ByInputs, NoTile};
use super::key::{Flag, Key, Section};
use super::parsers;
use crate::digest::Fingerprint;
use crate::format::FORMATS;
use crate::settings::{DEEPEST_LEVEL, Water};

/// The two sections that may be repeated.
pub(super) const SOURCE: &str = "source";
pub(super) const OUTPUT: &str = "output";

pub(super) const SECTIONS: &[Section] = &[
    Section {
        name: SOURCE,
        heading: "Sources (each applies to all)",
        remark: "Repeat this section for more sources",
        is_one_of: false,
        starter_key: Some("path"),
        keys: SOURCE_KEYS,
    },
    Section {
        name: "tiles",
        heading: "Tiles",
        remark: "",
        is_one_of: false,
        starter_key: Some("fade"),
        keys: TILES_KEYS,
    },
    Section { name: "mesh", heading: "Mesh", remark: "", is_one_of: false, starter_key: None, keys: MESH_KEYS },
    Section {
        name: "water",
        heading: "Water (any one)",
        remark: "Any one of these",
        is_one_of: true,
        starter_key: None,
        keys: WATER_KEYS,
    },
    Section {
        name: OUTPUT,
        heading: "Output",
        remark: "For several, write [[output]] above each",
        is_one_of: false,
        starter_key: Some("path"),
        keys: OUTPUT_KEYS,
    },
    Section {
        name: "buildings",
        heading: "Buildings",
        remark: "A separate 3D Tiles tileset that stands on this terrain",
        is_one_of: false,
        starter_key: None,
        keys: BUILDINGS_KEYS,
    },
    Section { name: "run", heading: "Run", remark: "", is_one_of: false, starter_key: None, keys: RUN_KEYS },
];

const SOURCE_KEYS: &[Key] = &[
    Key {
        name: "path",
        example: r#""dem/*.tif""#,
        help: "A file, folder, glob, archive, GDAL name or tileset; or a list, tile index or STAC catalogue",
        flag: None,
        set: |to, value| value.paths().map(|paths| to.set_paths(paths)),
        effect: ByInputs,
    },
    Key {
        name: "band",
        example: "1",
        help: "The band with the heights",
        flag: Some(Flag::plain("N")),
        set: |to, value| value.whole(1..=65535).map(|band| to.options().band = Some(band as usize)),
        effect: ByInputs,
    },
    Key {
        name: "crs",
        example: r#""EPSG:32611""#,
        help: "A CRS that overrides the file's",
        flag: Some(Flag::plain("CRS")),
        set: |to, value| parsers::crs(value, to.base).map(|crs| to.options().crs = Some(crs)),
        effect: ByInputs,
    },
    Key {
        name: "nodata",
        example: "[-9999]",
        help: "Stored values that mean no data, on top of the file's own",
        flag: Some(Flag { takes_numbers: true, repeats: true, ..Flag::plain("VALUE") }),
        set: |to, value| value.numbers().map(|values| to.fill(|options| &mut options.nodata, values)),
        effect: ByInputs,
    },
    Key {
        name: "height_unit",
        example: r#""m""#,
        help: "m, km, dm, cm, mm, ft or us-ft [default: the file's, else m]",
        flag: Some(Flag::plain("UNIT")),
        set: |to, value| parsers::height_unit(value).map(|unit| to.options().height_unit = Some(unit)),
        effect: ByInputs,
    },
    Key {
        name: "positive",
        example: r#""up""#,
        help: "up, or down for depths [default: the file's, else up]",
        flag: Some(Flag::plain("up|down")),
        set: |to, value| value.choice(DIRECTIONS).map(|way| to.options().positive = Some(way)),
        effect: ByInputs,
    },
    Key {
        name: "height_offset",
        example: "0.0",
        help: "Metres added after the unit and the sign, before the geoid",
        flag: Some(Flag::plain("METRES")),
        set: |to, value| value.number().map(|metres| to.options().height_offset = metres),
        effect: ByInputs,
    },
    Key {
        name: "vertical_datum",
        example: r#""auto""#,
        help: "auto, ellipsoid, egm96, an EPSG code or a geoid grid's path",
        flag: Some(Flag::plain("DATUM")),
        set: |to, value| parsers::vertical_datum(value, to.base).map(|datum| to.options().vertical_datum = datum),
        effect: ByInputs,
    },
    Key {
        name: "encoding",
        example: r#""terrarium""#,
        help: "terrarium or terrain-rgb, if the raster's colours are heights",
        flag: Some(Flag::plain("ENCODING")),
        set: |to, value| value.choice(ENCODINGS).map(|encoding| to.options().encoding = Some(encoding)),
        effect: ByInputs,
    },
    Key {
        name: "exclude",
        example: r#"["*_dsm.tif"]"#,
        help: "Globs of files to leave out of a folder, glob or archive",
        flag: Some(Flag { repeats: true, ..Flag::plain("GLOB") }),
        set: |to, value| value.globs().map(|globs| to.fill(|options| &mut options.exclude, globs)),
        effect: ByInputs,
    },
    Key {
        name: "include",
        example: r#"["*.rst"]"#,
        help: "Globs of further files to take from a folder or archive",
        flag: Some(Flag { repeats: true, ..Flag::plain("GLOB") }),
        set: |to, value| value.globs().map(|globs| to.fill(|options| &mut options.include, globs)),
        effect: ByInputs,
    },
    Key {
        name: "layer",
        example: r#""sheets""#,
        help: "The layer of a tile index, or a LandXML surface's name, if there are several",
        flag: Some(Flag::plain("NAME")),
        set: |to, value| value.text().map(|name| to.options().layer = Some(name)),
        effect: ByInputs,
    },
    Key {
        name: "resolution",
        example: "0.25",
        help: "Metres between the posts taken from a surface [default: from its faces]",
        flag: Some(Flag::plain("METRES")),
        set: |to, value| parsers::resolution(value).map(|metres| to.options().resolution = Some(metres)),
        effect: ByInputs,
    },
    Key {
        name: "index_field",
        example: r#""location""#,
        help: "The column of a tile index that names each sheet",
        flag: Some(Flag::plain("NAME")),
        set: |to, value| value.text().map(|name| to.options().index_field = Some(name)),
        effect: ByInputs,
    },
    Key {
        name: "asset",
        example: r#""dem""#,
        help: "The asset of each STAC item [default: its only raster with the role \"data\"]",
        flag: Some(Flag::plain("KEY")),
        set: |to, value| value.text().map(|key| to.options().asset = Some(key)),
        effect: ByInputs,
    },
    Key {
        name: "sidecars",
        example: "true",
        help: "Ask a server for them [default: false for lists, indexes and STAC, else true]",
        flag: Some(Flag::SWITCH),
        set: |to, value| value.switch().map(|asks| to.options().sidecars = Some(asks)),
        effect: ByInputs,
    },
    Key {
        name: "priority",
        example: "0",
        help: "In overlaps: higher priority, then finer pixels, then first listed",
        flag: None,
        set: |to, value| value.whole(-1_000_000_000..=1_000_000_000).map(|rank| to.options().priority = rank),
        effect: ByInputs,
    },
    Key {
        name: "blend",
        example: "0.0",
        help: "Metres over which lower sources bend to meet this one's edge",
        flag: Some(Flag::plain("METRES")),
        set: |to, value| parsers::slope_width(value).map(|metres| to.options().blend = metres),
        effect: ByInputs,
    },
];

const TILES_KEYS: &[Key] = &[
    Key {
        name: "max_zoom",
        example: "12",
        help: "The deepest level [default: where a mesh spans at most 64 posts, or a pixel at most 1]",
        flag: Some(Flag::plain("LEVEL")),
        set: |to, value| value.whole(LEVELS).map(|level| to.settings.mesh.max_zoom = Some(level as u8)),
        effect: AllTiles(|settings| settings.mesh.max_zoom.fingerprint()),
    },
    Key {
        name: "bounds",
        example: "[78, 28, 84, 32]",
        help: "Use only the data in this box: west, south, east and north in degrees",
        flag: Some(Flag { takes_numbers: true, ..Flag::plain("W,S,E,N") }),
        set: |to, value| parsers::bounds(value).map(|area| to.settings.bounds = Some(area)),
        effect: AllTiles(|settings| settings.bounds.fingerprint()),
    },
    Key {
        name: "profile",
        example: r#""geodetic""#,
        help: "geodetic or mercator",
        flag: Some(Flag::plain("PROFILE")),
        set: |to, value| value.choice(PROFILES).map(|profile| to.settings.profile = profile),
        effect: AllTiles(|settings| name_in(PROFILES, settings.profile).fingerprint()),
    },
    Key {
        name: "scheme",
        example: r#""tms""#,
        help: "tms or slippyMap",
        flag: Some(Flag::plain("SCHEME")),
        set: |to, value| value.choice(SCHEMES).map(|from_north| to.settings.rows_from_north = from_north),
        effect: AllTiles(|settings| name_in(SCHEMES, settings.rows_from_north).fingerprint()),
    },
    Key {
        name: "body",
        example: r#""earth""#,
        help: BODY_NAMES.as_str(),
        flag: Some(Flag::plain("BODY")),
        set: |to, value| {
            value.choice(Body::ALL.iter().map(|&body| (body.name(), body))).map(|body| to.settings.body = body)
        },
        effect: AllTiles(|settings| settings.body.name().fingerprint()),
    },
    Key {
        name: "fade",
        example: r#""auto""#,
        help: "Metres over which the ground outside all data eases to sea level, or auto [default: 0]",
        flag: Some(Flag::plain("METRES|auto")),
        set: |to, value| {
            let metres = parsers::fade(value)?;
            to.settings.is_fade_auto = metres.is_none();
            to.settings.mesh.fade = metres.unwrap_or(0.0);
            Ok(())
        },
        // By the time that this is asked, "auto" has become a width.
        effect: AllTiles(|settings| settings.mesh.fade.fingerprint()),
    },
    Key {
        name: "prune",
        example: "false",
        help: "Whether to leave out the tiles that would add nothing to their parent, as on the sea",
        flag: Some(Flag::SWITCH),
        set: |to, value| value.switch().map(|on| to.settings.mesh.prune = on),
        effect: AllTiles(|settings| settings.mesh.prune.fingerprint()),
    },
];

const MESH_KEYS: &[Key] = &[
    Key {
        name: "detail",
        example: r#""normal""#,
        help: "minimal: the fewest vertices that meet the bound; normal; or high, for close views",
        flag: Some(Flag::plain("DETAIL")),
        set: |to, value| value.choice(DETAILS).map(|detail| to.settings.mesh.detail = detail),
        effect: AllTiles(|settings| name_in(DETAILS, settings.mesh.detail).fingerprint()),
    },
    Key {
        name: "error_scale",
        example: "1.0",
        help: "A factor on the error that Cesium assumes at each level",
        flag: Some(Flag::plain("FACTOR")),
        set: |to, value| value.positive().map(|factor| to.settings.mesh.error_scale = factor),
        effect: AllTiles(|settings| settings.mesh.error_scale.fingerprint()),
    },
    Key {
        name: "max_error",
        example: "2.0",
        help: "The bound in metres at the deepest tile over each post",
        flag: Some(Flag::plain("METRES")),
        set: |to, value| value.positive().map(|metres| to.settings.mesh.max_error = Some(metres)),
        effect: AllTiles(|settings| settings.mesh.max_error.fingerprint()),
    },
    Key {
        name: "effort",
        example: r#""normal""#,
        help: "normal, or best: slower, for smaller meshes",
        flag: Some(Flag::plain("EFFORT")),
        set: |to, value| value.choice(EFFORTS).map(|effort| to.settings.mesh.effort = effort),
        effect: AllTiles(|settings| name_in(EFFORTS, settings.mesh.effort).fingerprint()),
    },
    Key {
        name: "normals",
        example: "true",
        help: "Whether tiles carry normals, for lighting",
        flag: Some(Flag::SWITCH),
        set: |to, value| value.switch().map(|on| to.settings.mesh.normals = on),
        effect: AllTiles(|settings| settings.mesh.normals.fingerprint()),
    },
];

const WATER_KEYS: &[Key] = &[
    Key {
        name: "polygons",
        example: r#""sea.gpkg""#,
        help: "Water polygons, in any vector format",
        flag: Some(Flag { alias: Some("polygons"), ..Flag::named("water-polygons", "FILE") }),
        set: |to, value| {
            to.input_path(value).map(|path| to.settings.water = Some(Water::Polygons { path, are_land: false }))
        },
        effect: ByInputs,
    },
    Key {
        name: "land_polygons",
        example: r#""land.shp""#,
        help: "Land polygons; everything else is water",
        flag: Some(Flag::plain("FILE")),
        set: |to, value| {
            to.input_path(value).map(|path| to.settings.water = Some(Water::Polygons { path, are_land: true }))
        },
        effect: ByInputs,
    },
    Key {
        name: "raster",
        example: r#""mask.tif""#,
        help: "A raster in which non-zero is water",
        flag: Some(Flag::named("water-raster", "FILE")),
        set: |to, value| to.input_path(value).map(|path| to.settings.water = Some(Water::Raster(path))),
        effect: ByInputs,
    },
    Key {
        name: "sea_level",
        example: "0.0",
        help: "Heights at or below this are water",
        flag: Some(Flag::plain("METRES")),
        set: |to, value| value.number().map(|metres| to.settings.water = Some(Water::SeaLevel(metres))),
        effect: ByInputs,
    },
];

const OUTPUT_KEYS: &[Key] = &[
    Key {
        name: "path",
        example: r#""out/terrain""#,
        help: "A folder, *.mbtiles or *.pmtiles, on a disk or at s3://, gs:// or az://",
        flag: Some(Flag { short: Some('o'), ..Flag::named("output", "PATH") }),
        set: |to, value| to.tileset_path(value).map(|path| to.settings.output = Some(path)),
        effect: NoTile,
    },
    Key {
        name: "format",
        example: r#""quantized-mesh""#,
        help: FORMAT_NAMES.as_str(),
        flag: Some(Flag::plain("FORMAT")),
        set: |to, value| {
            value.choice(FORMATS.iter().map(|format| format.0).zip(0..)).map(|index| to.settings.format = index)
        },
        effect: AllTiles(|settings| FORMATS[settings.format].0.fingerprint()),
    },
    Key {
        name: "image",
        example: r#""webp""#,
        help: "webp or png, for terrarium and terrain-rgb",
        flag: Some(Flag::plain("webp|png")),
        set: |to, value| value.choice(IMAGES).map(|image| to.settings.image = image),
        effect: AllTiles(|settings| settings.image.extension().fingerprint()),
    },
    Key {
        name: "tile_size",
        example: "512",
        help: "512 or 256 pixels, for those formats",
        flag: Some(Flag::plain("PIXELS")),
        set: |to, value| value.choice(TILE_SIZES).map(|side| to.settings.tile_size = side),
        effect: AllTiles(|settings| (settings.tile_size as u64).fingerprint()),
    },
    Key {
        name: "gzip",
        example: "true",
        help: "false suits hosts that cannot send Content-Encoding: gzip",
        flag: Some(Flag::SWITCH),
        set: |to, value| value.switch().map(|on| to.settings.gzip = on),
        effect: AllTiles(|settings| settings.gzip.fingerprint()),
    },
    Key {
        name: "meshopt",
        example: "false",
        help: "Compress 3D Tiles, buildings included, with EXT_meshopt_compression",
        flag: Some(Flag::SWITCH),
        set: |to, value| value.switch().map(|on| to.settings.meshopt = on),
        effect: AllTiles(|settings| settings.meshopt.fingerprint()),
    },
    Key {
        name: "name",
        example: r#""Alps""#,
        help: "The tileset's title",
        flag: Some(Flag::plain("TEXT")),
        set: |to, value| value.text().map(|name| to.settings.name = Some(name)),
        effect: NoTile,
    },
    Key {
        name: "attribution",
        example: r#""SRTM""#,
        help: "The credit that clients show, as plain text",
        flag: Some(Flag::plain("TEXT")),
        set: |to, value| parsers::escaped_text(value).map(|html| to.settings.attribution_html = Some(html)),
        effect: NoTile,
    },
    Key {
        name: "attribution_html",
        example: r#""&copy;""#,
        help: "The same as markup, in its place",
        flag: None,
        set: |to, value| value.text().map(|html| to.settings.attribution_html = Some(html)),
        effect: NoTile,
    },
    Key {
        name: "parent_url",
        example: r#""../world/""#,
        help: "The folder of a tileset that supplies the tiles which this one lacks",
        flag: Some(Flag::plain("URL")),
        set: |to, value| parsers::parent_folder(value).map(|url| to.settings.parent_url = Some(url)),
        effect: ByInputs,
    },
    Key {
        name: "parent_source",
        example: r#""world""#,
        help: "The folder or URL to read that parent from [default: parent_url, if it is relative]",
        flag: Some(Flag::plain("DIR|URL")),
        set: |to, value| to.input_path(value).map(|path| to.settings.parent_source = Some(path)),
        effect: ByInputs,
    },
    Key {
        name: "metadata_availability",
        example: "10",
        help: "List descendants inside the tiles of every Nth level",
        flag: Some(Flag::plain("N")),
        set: |to, value| value.whole(1..=30).map(|levels| to.settings.metadata_availability = Some(levels as u8)),
        effect: AllTiles(|settings| settings.metadata_availability.fingerprint()),
    },
    Key {
        name: "changed_list",
        example: r#""changed.txt""#,
        help: "Write the paths that changed to this file, for a CDN purge",
        flag: Some(Flag::plain("FILE")),
        set: |to, value| to.local_path(value).map(|path| to.settings.changed_list = Some(path)),
        effect: NoTile,
    },
];

const BUILDINGS_KEYS: &[Key] = &[
    Key {
        name: "path",
        example: r#""footprints.gpkg""#,
        help: "Footprints to stand on the terrain, in any vector format",
        flag: Some(Flag::named("buildings", "FILE")),
        set: |to, value| {
            to.settings.mesh.carries_buildings = true;
            to.input_path(value).map(|path| to.settings.buildings.path = Some(path))
        },
        effect: AllTiles(|settings| settings.mesh.carries_buildings.fingerprint()),
    },
    Key {
        name: "layer",
        example: r#""buildings""#,
        help: "Their layer, if the source has several",
        flag: Some(Flag::named("buildings-layer", "NAME")),
        set: |to, value| value.text().map(|name| to.settings.buildings.layer = Some(name)),
        effect: ByInputs,
    },
    Key {
        name: "crs",
        example: r#""EPSG:28992""#,
        help: "A CRS that overrides theirs",
        flag: Some(Flag::named("buildings-crs", "CRS")),
        set: |to, value| parsers::crs(value, to.base).map(|crs| to.settings.buildings.crs = Some(crs)),
        effect: ByInputs,
    },
    Key {
        name: "height_field",
        example: r#""height""#,
        help: "The attribute that holds heights: metres, or text such as 40 ft",
        flag: Some(Flag::plain("NAME")),
        set: |to, value| value.text().map(|name| to.settings.buildings.height_field = Some(name)),
        effect: ByInputs,
    },
    Key {
        name: "default_height",
        example: "10.0",
        help: "The height where none can be read [default: 10]",
        flag: Some(Flag::plain("METRES")),
        set: |to, value| parsers::height(value).map(|height| to.settings.buildings.default_height = Some(height)),
        effect: ByInputs,
    },
    Key {
        name: "output",
        example: r#""out/buildings""#,
        help: "The folder of the buildings [default: the terrain's, with -buildings added]",
        flag: Some(Flag::named("buildings-output", "DIR")),
        set: |to, value| to.tileset_path(value).map(|path| to.settings.buildings.output = Some(path)),
        effect: NoTile,
    },
    Key {
        name: "attribution",
        example: r#""...""#,
        help: "Their credit, as plain text",
        flag: None,
        set: |to, value| parsers::escaped_text(value).map(|html| to.settings.buildings.attribution_html = Some(html)),
        effect: ByInputs,
    },
    Key {
        name: "changed_list",
        example: r#""purge.txt""#,
        help: "Write the paths that changed in their folder to this file",
        flag: None,
        set: |to, value| to.local_path(value).map(|path| to.settings.buildings.changed_list = Some(path)),
        effect: NoTile,
    },
];

const RUN_KEYS: &[Key] = &[
    Key {
        name: "threads",
        example: "8",
        help: "Threads to use [default: all cores]",
        flag: Some(Flag::plain("N")),
        set: |to, value| value.whole(1..=1024).map(|count| to.settings.threads = Some(count as usize)),
        effect: NoTile,
    },
    Key {
        name: "connections",
        example: "32",
        help: "Requests to have under way at once, whatever `threads` is [default: 32]",
        flag: Some(Flag::plain("N")),
        set: |to, value| value.whole(1..=512).map(|count| to.settings.connections = count as usize),
        effect: NoTile,
    },
    Key {
        name: "memory",
        example: r#""512MiB""#,
        help: "The memory to stay within [default: 512MiB]",
        flag: Some(Flag::plain("SIZE")),
        set: |to, value| value.bytes().map(|bytes| to.settings.memory = bytes),
        effect: NoTile,
    },
    Key {
        name: "missing_sources",
        example: r#""warn""#,
        help: "warn, or fail: what to do when a source of the published build is gone",
        flag: Some(Flag::plain("warn|fail")),
        set: |to, value| {
            value.choice([("warn", false), ("fail", true)]).map(|fails| to.settings.fails_on_missing_sources = fails)
        },
        effect: NoTile,
    },
    Key {
        name: "tile_limit",
        example: "20_000_000",
        help: "Refuse a build of more tiles than this [default: 20000000]",
        flag: Some(Flag::plain("N")),
        set: |to, value| value.whole(1..=1 << 53).map(|count| to.settings.tile_limit = count as u64),
        effect: NoTile,
    },
    Key {
        name: "zoom_limit",
        example: "22",
        help: "Stop the default depth here, and refuse a deeper max_zoom [default: 22]",
        flag: Some(Flag::plain("LEVEL")),
        set: |to, value| value.whole(LEVELS).map(|level| to.settings.zoom_limit = level as u8),
        effect: ByInputs,
    },
];

const LEVELS: RangeInclusive<i64> = 0..=DEEPEST_LEVEL as i64;
const DIRECTIONS: [(&str, Positive); 2] =
    [(Positive::Up.name(), Positive::Up), (Positive::Down.name(), Positive::Down)];
const ENCODINGS: [(&str, Encoding); 2] =
    [(Encoding::Terrarium.name(), Encoding::Terrarium), (Encoding::TerrainRgb.name(), Encoding::TerrainRgb)];
const IMAGES: [(&str, ImageFormat); 2] =
    [(ImageFormat::Webp.extension(), ImageFormat::Webp), (ImageFormat::Png.extension(), ImageFormat::Png)];
const TILE_SIZES: [(&str, usize); 2] = [("512", 512), ("256", 256)];
const PROFILES: [(&str, Profile); 2] = [("geodetic", Profile::Geodetic), ("mercator", Profile::Mercator)];
const SCHEMES: [(&str, bool); 2] = [("tms", false), ("slippyMap", true)];
const DETAILS: [(&str, Detail); 3] = [("minimal", Detail::Minimal), ("normal", Detail::Normal), ("high", Detail::High)];
const EFFORTS: [(&str, Effort); 2] = [("normal", Effort::Normal), ("best", Effort::Best)];

const BODY_NAMES: ConstText<128> = {
    let (mut text, mut index) = (ConstText::new(), 0);
    while index < Body::ALL.len() {
        text.push_choice(index, Body::ALL.len(), Body::ALL[index].name());
        index += 1;
    }
    text
};

const FORMAT_NAMES: ConstText<128> = {
    let (mut text, mut index) = (ConstText::new(), 0);
    while index < FORMATS.len() {
        text.push_choice(index, FORMATS.len(), FORMATS[index].0);
        index += 1;
    }
    text
};

/// A choice counts in a fingerprint by its name in the file, which no release may change.
fn name_in<T: PartialEq>(choices: impl IntoIterator<Item = (&'static str, T)>, value: T) -> Option<&'static str> {
    choices.into_iter().find(|choice| choice.1 == value).map(|choice| choice.0)
}
