//! What can be wrong with a tileset, and a collection of it that stays small.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};
use tinsmith_geo::TileKey;

/// How much a finding matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// A client fails, or shows something wrong.
    Fault,
    /// Untidy, or a risk in some clients or views only.
    Warning,
}

macro_rules! kinds {
    ($($variant:ident, $name:literal, $severity:ident, $effect:literal;)*) => {
        /// A kind of finding. Faults sort before warnings.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
        #[non_exhaustive]
        pub enum Kind {
            $(#[doc = $effect] #[serde(rename = $name)] $variant,)*
        }

        impl Kind {
            fn facts(self) -> (&'static str, Severity, &'static str) {
                match self {
                    $(Self::$variant => ($name, Severity::$severity, $effect),)*
                }
            }
        }
    };
}

kinds! {
    Manifest, "manifest", Fault, "Clients reject the manifest or misread the tiles by it.";
    MissingRoot, "missing-root", Fault, "The globe is blank where a root tile is missing.";
    MissingAncestor, "missing-ancestor", Fault, "Clients reach a tile only through the tiles above it.";
    MissingTile, "missing-tile", Fault, "A listed tile has no file, so clients get an error.";
    Unreadable, "unreadable", Fault, "Clients cannot decode the tile.";
    Header, "header", Fault, "The header's numbers cannot place the tile.";
    Winding, "winding", Fault, "Clockwise triangles are not drawn from above.";
    Coverage, "coverage", Fault, "The mesh has a hole, a tear or an overlap.";
    EdgeList, "edge-list", Fault, "Clients hang skirts from these lists, so gaps or stray walls show.";
    Extension, "extension", Fault, "Clients fail on the tile or light it wrongly.";
    BoundingSphere, "bounding-sphere", Fault, "CesiumJS clips and mispicks what lies outside the sphere.";
    OcclusionPoint, "occlusion-point", Fault, "CesiumJS hides the tile while it is in view.";
    Curvature, "curvature", Fault, "Flat triangles cut into the globe by more than a skirt can hide.";
    Crack, "crack", Fault, "Neighbours disagree on the height of their border.";
    Accuracy, "accuracy", Fault, "The surface is farther from the source than its bound.";
    Tiles3d, "3d-tiles", Fault, "A file or the hierarchy breaks a rule of 3D Tiles.";
    Floating, "floating", Fault, "Light shows under a building's walls.";
    Image, "image", Fault, "The image cannot hold heights as the others do.";
    Pit, "pit", Fault, "Clients know no nodata, and draw such pixels kilometres from the ground.";
    UntidyManifest, "untidy-manifest", Warning, "Some clients or tools read the manifest differently.";
    UnlistedTile, "unlisted-tile", Warning, "No client asks for a tile that is not listed.";
    MixedCompression, "mixed-compression", Warning, "A static host needs Content-Encoding set file by file.";
    UntidyMesh, "untidy-mesh", Warning, "The mesh draws, but wastes bytes or leans on a client's leniency.";
    UntidyExtension, "untidy-extension", Warning, "Some clients ignore the extension.";
    Normals, "normals", Warning, "The lighting does not follow the ground.";
    LooseCulling, "loose-culling", Warning, "The tile may jitter, appear late at the horizon, or be drawn in vain.";
    HeightRange, "height-range", Warning, "A culled tile hides descendants that reach beyond its heights.";
    Sag, "sag", Warning, "Flat triangles cut into the globe by more than the level's error.";
    UnsharedBorder, "unshared-border", Warning, "Neighbours meet at different vertices, which leaves pinholes.";
    LightingSeam, "lighting-seam", Warning, "Neighbours light their border differently.";
}

impl Kind {
    /// The name in reports, such as `missing-root`.
    pub fn name(self) -> &'static str {
        self.facts().0
    }
}

/// All the cases of one kind.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// What was found.
    pub kind: Kind,
    /// Whether it breaks a client.
    pub severity: Severity,
    /// What a user would see, in a sentence.
    pub effect: &'static str,
    /// How many cases there are.
    pub count: u64,
    /// The first few, shallowest tile first.
    pub examples: Vec<Example>,
}

/// One case.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct Example {
    /// The tile, with its row counted from the south, or `None` for the tileset as a whole.
    #[serde(serialize_with = "key_as_text")]
    pub tile: Option<TileKey>,
    /// What is wrong there.
    pub detail: String,
}

pub(crate) fn key_as_text<S: Serializer>(key: &Option<TileKey>, serializer: S) -> Result<S::Ok, S::Error> {
    key.map(|key| key.to_string()).serialize(serializer)
}

pub(crate) struct Findings {
    most_examples: usize,
    by_kind: BTreeMap<Kind, (u64, Vec<Example>)>,
}

impl Findings {
    pub fn new(most_examples: usize) -> Self {
        Self { most_examples, by_kind: BTreeMap::new() }
    }

    pub fn add(&mut self, kind: Kind, tile: impl Into<Option<TileKey>>, detail: impl Into<String>) {
        self.extend(kind, 1, [Example { tile: tile.into(), detail: detail.into() }]);
    }

    /// Counts cases that are not described.
    pub fn extend_count(&mut self, kind: Kind, count: u64) {
        if count > 0 {
            self.extend(kind, count, []);
        }
    }

    pub fn absorb(&mut self, other: Self) {
        for (kind, (count, examples)) in other.by_kind {
            self.extend(kind, count, examples);
        }
    }

    /// Keeps the least examples, so that the order of discovery leaves no trace.
    fn extend(&mut self, kind: Kind, count: u64, more: impl IntoIterator<Item = Example>) {
        let (total, examples) = self.by_kind.entry(kind).or_default();
        *total += count;
        examples.extend(more);
        examples.sort();
        examples.truncate(self.most_examples);
    }

    pub fn finish(self) -> Vec<Finding> {
        let finding = |(kind, (count, examples)): (Kind, _)| {
            let (_, severity, effect) = kind.facts();
            Finding { kind, severity, effect, count, examples }
        };
        self.by_kind.into_iter().map(finding).collect()
    }
}
