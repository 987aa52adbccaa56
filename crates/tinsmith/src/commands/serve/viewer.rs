//! The viewer's files, which are part of the binary, and where its CesiumJS comes from.

use std::path::Path;

use anyhow::Context;
use tinsmith_tileset::{Reader, holds_3d_tiles};

use crate::console::UsageError;

/// No tileset's file can clash with the viewer's, because names that start with a dot are never served from it.
pub const CESIUM_ROUTE: &str = ".viewer/cesium/";
pub const BUILDINGS_ROUTE: &str = ".buildings/";
const CDN: &str = "https://cesium.com/downloads/cesiumjs/releases/1.145/Build/Cesium/";

const PAGE: &str = include_str!("../../../viewer/index.html");
const FILES: [(&str, &str); 7] = [
    (".viewer/camera.js", include_str!("../../../viewer/camera.js")),
    (".viewer/main.js", include_str!("../../../viewer/main.js")),
    (".viewer/readout.js", include_str!("../../../viewer/readout.js")),
    (".viewer/relief.js", include_str!("../../../viewer/relief.js")),
    (".viewer/style.css", include_str!("../../../viewer/style.css")),
    (".viewer/terrain.js", include_str!("../../../viewer/terrain.js")),
    (".viewer/tiles3d.js", include_str!("../../../viewer/tiles3d.js")),
];

pub struct Viewer {
    cesium: Option<Box<dyn Reader>>,
}

impl Viewer {
    /// Takes CesiumJS from `named`, or from `node_modules` in or above the working directory or the tileset.
    pub fn find(named: Option<&Path>, tileset: &Path) -> anyhow::Result<Self> {
        let has_cesium = |folder: &std::path::PathBuf| folder.join("Cesium.js").is_file();
        let build = if let Some(named) = named {
            let advice = "run `npm install cesium@1.145.0` and name node_modules/cesium";
            let found = [named.join("Build/Cesium"), named.into()].into_iter().find(has_cesium);
            Some(found.ok_or_else(|| UsageError(format!("{} holds no Cesium.js; {advice}", named.display())))?)
        } else {
            let here = std::env::current_dir().unwrap_or_default();
            let above = here.ancestors().chain(tileset.ancestors());
            above.map(|folder| folder.join("node_modules/cesium/Build/Cesium")).find(has_cesium)
        };
        let resolve = |path: &Path| path.canonicalize().with_context(|| format!("cannot open {}", path.display()));
        Ok(Self { cesium: build.as_deref().map(resolve).transpose()?.as_deref().map(tinsmith_tileset::reader) })
    }

    pub fn local_cesium(&self) -> Option<&dyn Reader> {
        self.cesium.as_deref()
    }

    pub fn source(&self) -> String {
        self.cesium.as_ref().map_or(CDN.into(), |folder| folder.path().display().to_string())
    }

    /// The name and text of the viewer's own file at this address.
    pub fn embedded(&self, address: &str, tileset: &dyn Reader, has_buildings: bool) -> Option<(&'static str, String)> {
        if address.is_empty() {
            let base = if self.cesium.is_some() { CESIUM_ROUTE } else { CDN };
            // Looked at each time, because a rebuild may change the format.
            let format = if holds_3d_tiles(tileset) { "3d-tiles" } else { "quantized-mesh" };
            let buildings = if has_buildings { BUILDINGS_ROUTE } else { "" };
            let page =
                PAGE.replace("{{cesium}}", base).replace("{{format}}", format).replace("{{buildings}}", buildings);
            return Some(("index.html", page));
        }
        FILES.iter().find(|(name, _)| *name == address).map(|&(name, text)| (name, text.into()))
    }
}
