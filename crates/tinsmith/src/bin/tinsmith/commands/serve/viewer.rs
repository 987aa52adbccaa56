//! The viewers' files, which are part of the binary: CesiumJS shows meshes, and MapLibre shows images of heights.

use tinsmith_tileset::{Reader, holds_3d_tiles, holds_images};

use super::library::Library;

pub const BUILDINGS_ROUTE: &str = ".buildings/";
/// No tileset's file can clash with the viewer's, because names that start with a dot are never served from it.
const VIEWER_ROUTE: &str = ".viewer/";

const CESIUM_PAGE: &str = include_str!("../../../../../viewer/index.html");
const MAPLIBRE_PAGE: &str = include_str!("../../../../../viewer/raster/index.html");
const FILES: [(&str, &str); 12] = [
    ("camera.js", include_str!("../../../../../viewer/camera.js")),
    ("main.js", include_str!("../../../../../viewer/main.js")),
    ("readout.js", include_str!("../../../../../viewer/readout.js")),
    ("relief.js", include_str!("../../../../../viewer/relief.js")),
    ("style.css", include_str!("../../../../../viewer/style.css")),
    ("terrain.js", include_str!("../../../../../viewer/terrain.js")),
    ("tiles3d.js", include_str!("../../../../../viewer/tiles3d.js")),
    ("raster/heights.js", include_str!("../../../../../viewer/raster/heights.js")),
    ("raster/main.js", include_str!("../../../../../viewer/raster/main.js")),
    ("raster/pyramid.js", include_str!("../../../../../viewer/raster/pyramid.js")),
    ("raster/readout.js", include_str!("../../../../../viewer/raster/readout.js")),
    ("raster/relief.js", include_str!("../../../../../viewer/raster/relief.js")),
];

pub struct Viewer {
    pub cesium: Library,
    pub maplibre: Library,
}

impl Viewer {
    /// The name and text of the viewer's own file at this address.
    pub fn embedded(&self, address: &str, tileset: &dyn Reader, has_buildings: bool) -> Option<(&'static str, String)> {
        if address.is_empty() {
            return Some(("index.html", self.page(tileset, has_buildings)));
        }
        let wanted = address.strip_prefix(VIEWER_ROUTE)?;
        FILES.iter().find(|(name, _)| *name == wanted).map(|&(name, text)| (name, text.into()))
    }

    /// The format is looked at each time, because a rebuild may change it.
    fn page(&self, tileset: &dyn Reader, has_buildings: bool) -> String {
        if holds_images(tileset) {
            return MAPLIBRE_PAGE.replace("{{maplibre}}", self.maplibre.base_url());
        }
        CESIUM_PAGE
            .replace("{{cesium}}", self.cesium.base_url())
            .replace("{{format}}", if holds_3d_tiles(tileset) { "3d-tiles" } else { "quantized-mesh" })
            .replace("{{buildings}}", if has_buildings { BUILDINGS_ROUTE } else { "" })
    }

    /// The local library that an address leads into, and the name in it.
    pub fn locate<'a>(&self, address: &'a str) -> Option<(&dyn Reader, &'a str)> {
        self.cesium.locate(address).or_else(|| self.maplibre.locate(address))
    }
}
