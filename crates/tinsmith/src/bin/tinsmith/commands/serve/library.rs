//! Where a viewer's JavaScript library comes from: a local npm package, or else a CDN.

use std::path::{Path, PathBuf};

use anyhow::Context;
use tinsmith_tileset::Reader;

use crate::console::UsageError;

/// An npm package, at the version that the tests run.
pub struct Package {
    pub title: &'static str,
    name: &'static str,
    version: &'static str,
    /// The folder in the package that browsers load from.
    build: &'static str,
    /// A file that marks that folder.
    script: &'static str,
    cdn: &'static str,
    /// No tileset's file can clash with it, because names that start with a dot are never served from a tileset.
    route: &'static str,
}

pub const CESIUM: Package = Package {
    title: "CesiumJS",
    name: "cesium",
    version: "1.145.0",
    build: "Build/Cesium",
    script: "Cesium.js",
    cdn: "https://cesium.com/downloads/cesiumjs/releases/1.145/Build/Cesium/",
    route: ".viewer/cesium/",
};

pub const MAPLIBRE: Package = Package {
    title: "MapLibre GL JS",
    name: "maplibre-gl",
    version: "6.22.0",
    build: "dist",
    script: "maplibre-gl.mjs",
    cdn: "https://unpkg.com/maplibre-gl@6.22.0/dist/",
    route: ".viewer/maplibre-gl/",
};

pub struct Library {
    package: Package,
    local: Option<Box<dyn Reader>>,
}

impl Library {
    /// Takes it from `named`, or from `node_modules` in or above the working directory or the tileset.
    pub fn find(package: Package, named: Option<&Path>, tileset: &Path) -> anyhow::Result<Self> {
        let Package { name, version, build, script, .. } = package;
        let has_script = |folder: &PathBuf| folder.join(script).is_file();
        let folder = if let Some(named) = named {
            let advice = format!("run `npm install {name}@{version}` and name node_modules/{name}");
            let found = [named.join(build), named.into()].into_iter().find(has_script);
            Some(found.ok_or_else(|| UsageError(format!("{} holds no {script}; {advice}", named.display())))?)
        } else {
            let here = std::env::current_dir().unwrap_or_default();
            let above = here.ancestors().chain(tileset.ancestors());
            above.map(|folder| folder.join("node_modules").join(name).join(build)).find(has_script)
        };
        let resolve = |path: &Path| path.canonicalize().with_context(|| format!("cannot open {}", path.display()));
        Ok(Self {
            package,
            local: folder.as_deref().map(resolve).transpose()?.as_deref().map(tinsmith_tileset::reader),
        })
    }

    /// The folder or address that it comes from.
    pub fn source(&self) -> String {
        self.local.as_ref().map_or(self.package.cdn.into(), |folder| folder.path().display().to_string())
    }

    /// What the viewer's page puts before the names of its files.
    pub fn base_url(&self) -> &'static str {
        if self.local.is_some() { self.package.route } else { self.package.cdn }
    }

    /// The local copy, and the name in it, if the address is one of its own.
    pub fn locate<'a>(&self, address: &'a str) -> Option<(&dyn Reader, &'a str)> {
        self.local.as_deref().zip(address.strip_prefix(self.package.route))
    }
}
