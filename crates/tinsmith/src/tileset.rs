//! A finished tileset, as a giver of heights.

use std::path::{Path, PathBuf};

use tinsmith_gdal::internal::crs::Geoid;
use tinsmith_gdal::internal::error::{Cause, SourceError};
use tinsmith_geo::{Body, Bounds};
use tinsmith_pipeline::Error;
use tinsmith_source::internal::{TileHeight, TilesetHeights};
use tinsmith_source::{Encoding, VerticalDatum};

/// The ground of a tileset at one place.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The height in metres. [`Tileset::above`] says what it is measured from.
    pub height: f64,
    /// The level of the deepest tile over the place, which gave the height.
    pub level: u8,
    /// The metres within which that tile was built to follow its source. It is `None` if another tiler made it.
    pub bound: Option<f64>,
}

/// A finished tileset: quantized-mesh, Terrarium or Terrain-RGB from any tiler, or Tinsmith's 3D Tiles.
///
/// It gives the heights that a client shows once it has loaded the deepest tiles. Threads may share one.
pub struct Tileset {
    name: PathBuf,
    heights: TilesetHeights,
    /// A geoid, and the sign with which its height is added to the stored ones.
    shift: Option<(Geoid, f64)>,
}

impl Tileset {
    /// Opens a tileset's folder or manifest, an MBTiles or PMTiles file, or a URL. It may be in a bucket, at
    /// `s3://`, `gs://` or `az://`. 3D Tiles cannot be read from a URL.
    ///
    /// # Errors
    ///
    /// If there is no tileset there, or its manifest cannot be read.
    pub fn open(name: impl AsRef<Path>) -> Result<Self, Error> {
        Self::open_any(name.as_ref(), None)
    }

    /// The same for images whose manifest does not say how their colours hold heights.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open).
    pub fn open_with_encoding(name: impl AsRef<Path>, encoding: Encoding) -> Result<Self, Error> {
        Self::open_any(name.as_ref(), Some(encoding))
    }

    fn open_any(name: &Path, encoding: Option<Encoding>) -> Result<Self, Error> {
        Ok(Self { name: name.to_owned(), heights: TilesetHeights::open(name, encoding)?, shift: None })
    }

    /// Has heights given above this datum.
    ///
    /// Without it they are as stored: above the ellipsoid in meshes, and above sea level in images. Images do not say
    /// which sea level, so any geoid leaves their heights as they are, and the ellipsoid is reached through EGM96.
    ///
    /// # Errors
    ///
    /// If PROJ has no grid for the geoid, or the tileset is not of the Earth.
    pub fn above(mut self, datum: &VerticalDatum) -> Result<Self, Error> {
        let (geoid, sign) = match (datum, self.heights.is_above_sea_level()) {
            (VerticalDatum::Ellipsoid, true) => (Geoid::from_epsg(EGM96), 1.0),
            (VerticalDatum::Epsg(code), false) => (Geoid::from_epsg(*code), -1.0),
            (VerticalDatum::Grid(path), false) => (Geoid::from_grid(path), -1.0),
            _ => return Ok(Self { shift: None, ..self }),
        };
        if let Some(body) = self.body().filter(|&body| body != Body::Earth) {
            let cause = format!("is of the body {:?}, which has no geoid of the Earth", body.name());
            return Err(SourceError::new(&self.name, cause, "Name no vertical datum.").in_settings().into());
        }
        self.shift = Some((geoid.map_err(|cause| self.no_geoid(cause))?, sign));
        Ok(self)
    }

    fn no_geoid(&self, cause: impl Into<Cause>) -> Error {
        let cause = Cause::with_context("its heights cannot be brought to that vertical datum", cause);
        SourceError::new(&self.name, cause, "Install the geoid's grid in PROJ's data folder, or name its file.").into()
    }

    /// The box around its data, in degrees. Across the antimeridian, its east is over 180.
    pub fn bounds(&self) -> Bounds {
        self.heights.bounds
    }

    /// The body that it is of. Images do not say.
    pub fn body(&self) -> Option<Body> {
        self.heights.body
    }

    /// The ground at a longitude and latitude in degrees, or `None` outside the [`bounds`](Self::bounds).
    ///
    /// # Errors
    ///
    /// If a tile is missing or damaged, a server fails, or the geoid's grid does not cover the place.
    pub fn height_at(&self, longitude: f64, latitude: f64) -> Result<Option<Sample>, Error> {
        Ok(self.heights_at(&[[longitude, latitude]])?.pop().flatten())
    }

    /// The same for many places, each a longitude and a latitude. Each tile is read about once, whatever their order.
    ///
    /// # Errors
    ///
    /// As for [`height_at`](Self::height_at).
    pub fn heights_at(&self, places: &[[f64; 2]]) -> Result<Vec<Option<Sample>>, Error> {
        let sample = |TileHeight { height, level, bound }, place: [f64; 2]| {
            let shift = self.shift.as_ref().map_or(0.0, |(geoid, sign)| sign * geoid.height(place));
            if shift.is_nan() {
                return Err(self.no_geoid(format!("no grid covers {}, {}", place[0], place[1])));
            }
            Ok(Sample { height: height + shift, level, bound })
        };
        let stored = self.heights.at(places)?.into_iter().zip(places);
        stored.map(|(ground, &place)| ground.map(|ground| sample(ground, place)).transpose()).collect()
    }
}

/// Its EPSG code.
const EGM96: u32 = 5773;
