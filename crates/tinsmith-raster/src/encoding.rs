//! The two ways in which a colour stands for a height. A colour is the number `0xRRGGBB`.

pub(crate) const WHITE: u32 = 0xff_ffff;

/// How a colour stands for a height.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// colour / 256 - 32768.
    Terrarium,
    /// colour / 10 - 10000.
    TerrainRgb,
}

impl Encoding {
    /// Its name in `pipeline.toml`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Terrarium => "terrarium",
            Self::TerrainRgb => "terrain-rgb",
        }
    }

    /// Its name in TileJSON and in a MapLibre style.
    pub const fn maplibre_name(self) -> &'static str {
        match self {
            Self::Terrarium => "terrarium",
            Self::TerrainRgb => "mapbox",
        }
    }

    /// The one with either of those names.
    pub fn named(name: &str) -> Option<Self> {
        [Self::Terrarium, Self::TerrainRgb].into_iter().find(|own| [own.name(), own.maplibre_name()].contains(&name))
    }

    pub(crate) const fn colours_per_metre(self) -> f64 {
        match self {
            Self::Terrarium => 256.0,
            Self::TerrainRgb => 10.0,
        }
    }

    /// The colour of 0 m.
    pub(crate) const fn sea_level(self) -> i32 {
        match self {
            Self::Terrarium => 32_768 * 256,
            Self::TerrainRgb => 10_000 * 10,
        }
    }

    /// The metres that a colour stands for. Bits above the colour's 24 are ignored.
    #[inline]
    pub fn height(self, colour: u32) -> f64 {
        f64::from((colour & WHITE) as i32 - self.sea_level()) / self.colours_per_metre()
    }

    /// The least and the greatest height that it can hold.
    pub fn range(self) -> [f64; 2] {
        [0, WHITE].map(|colour| self.height(colour))
    }
}
