//! Water coverage from the polygons of a vector source.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use gdal::vector::LayerAccess;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use tinsmith_gdal::internal::crs::{Axes, Crs, definition_of, longitude};
use tinsmith_gdal::internal::error::{Cause, Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{self, Polygon, Triangles, remote};
use tinsmith_geo::Bounds;

use super::accumulator::Accumulator;
use super::ring::Ring;
use super::{Coverage, MASK_SIDE};
use crate::batches::convert_in_order;
use crate::survey::Survey;

/// Degrees by which a projected edge may stray from the straight line that replaces it: about 10 cm.
const BEND_TOLERANCE: f64 = 1e-6;
/// The most times that an edge is halved to follow its bend.
const MOST_HALVINGS: u8 = 10;
/// An edge within both of these is taken as straight, which spares most edges a second call to PROJ. The length in the
/// CRS's units tells it from an edge round the whole globe, whose ends are close too.
const SHORT_EDGE_DEGREES: f64 = 0.003;
const SHORT_EDGE_UNITS: f64 = 1e5;
/// An edge of this many degrees crosses the whole map, and is meant as drawn.
const WHOLE_MAP_DEGREES: f64 = 359.999;
/// Any other edge of over half a turn steps over the antimeridian, if both its ends are beyond this longitude.
const NEAR_ANTIMERIDIAN: f64 = 150.0;
/// A pole's latitude, with a margin for rounding.
const MOST_LATITUDE: f64 = 90.001;
/// A stretch of shore that is smaller than this share of a cell is drawn as one straight line.
const FINEST_DETAIL: f64 = 0.1;

/// Water or land polygons, indexed so that an area costs only the coastline inside it.
pub struct WaterPolygons {
    name: PathBuf,
    are_land: bool,
    rings: Vec<Ring>,
    index: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
    /// The rings' points, in a temporary file.
    points: File,
}

impl WaterPolygons {
    /// Reads every polygon of every layer. With `are_land`, the water is everything else.
    ///
    /// # Errors
    ///
    /// If the source cannot be read, has no usable CRS, has no polygon or one outside its CRS, or if its points cannot
    /// be written to a temporary file.
    pub fn open(name: &Path, are_land: bool, survey: &Survey) -> Result<Self> {
        remote::checked(name, || Self::read(name, are_land, survey))
    }

    fn read(name: &Path, are_land: bool, survey: &Survey) -> Result<Self> {
        let dataset = gdal_ext::open_vector(name)?;
        let no_room = |cause| scratch_failure(name, cause);
        let mut file = BufWriter::new(tempfile::tempfile().map_err(no_room)?);
        let (mut rings, mut offset) = (Vec::new(), 0);
        for layer in gdal_ext::layers(name, &dataset) {
            let mut layer = layer?;
            let axes = Axes::of_layer(&layer);
            let crs =
                layer.spatial_ref().and_then(|crs| definition_of(&crs)).map(|wkt| survey.georeferencer.crs(name, &wkt));
            let crs = crs.transpose().map_err(|error| error.with_remedy("Correct its CRS with `ogr2ogr -a_srs`."))?;
            let mut features = layer.features();
            let read = |give: &mut dyn FnMut(Polygon, usize) -> Result<()>| {
                while let Some(feature) = gdal_ext::read_strictly(name, || Ok(features.next()))? {
                    let polygons = feature.geometry().map(|shape| gdal_ext::polygons(shape, Triangles::Skipped));
                    for polygon in polygons.into_iter().flatten() {
                        let points = polygon.iter().map(Vec::len).sum();
                        give(polygon, points)?;
                    }
                }
                Ok(())
            };
            let store = |converted: Result<(Vec<Ring>, Vec<u8>)>| {
                let (batch, bytes) = converted?;
                rings.extend(batch.into_iter().map(|ring| ring.stored_at(offset)));
                offset += bytes.len() as u64;
                file.write_all(&bytes).map_err(no_room)
            };
            convert_in_order(read, |polygons| rings_of(name, polygons, axes, crs.as_deref()), store)?;
        }
        if rings.is_empty() {
            return Err(SourceError::new(name, "holds no polygon", "Use areas, not coastlines as lines or points."));
        }
        let entry = |(index, ring): (usize, &Ring)| {
            let Bounds { west, south, east, north } = ring.bounds();
            GeomWithData::new(Rectangle::from_corners([west, south], [east, north]), index)
        };
        let index = RTree::bulk_load(rings.iter().enumerate().map(entry).collect());
        let points = file.into_inner().map_err(|error| no_room(error.into_error()))?;
        Ok(Self { name: name.to_owned(), are_land, rings, index, points })
    }

    /// The share of each cell of an area that is water.
    ///
    /// # Errors
    ///
    /// If the temporary file of points cannot be read.
    pub fn coverage(&self, area: &Bounds) -> Result<Coverage> {
        let scale = [area.width(), area.height()].map(|side| MASK_SIDE as f64 / side);
        let (mut accumulator, detail) = (Accumulator::default(), FINEST_DETAIL / scale[1]);
        for turn in [-360.0, 0.0, 360.0] {
            let area = Bounds { west: area.west + turn, east: area.east + turn, ..*area };
            let envelope = AABB::from_corners([area.west, area.south], [area.east, area.north]);
            // A ring that is smaller than the detail would be drawn as a point, and a coarse tile may have millions.
            let is_seen = |entry: &&GeomWithData<Rectangle<[f64; 2]>, usize>| {
                let (low, high) = (entry.geom().lower(), entry.geom().upper());
                (high[0] - low[0]).max(high[1] - low[1]) >= detail
            };
            let found = self.index.locate_in_envelope_intersecting(&envelope);
            let mut near: Vec<_> = found.filter(is_seen).map(|entry| entry.data).collect();
            near.sort_unstable();
            let cell = |[x, y]: [f64; 2]| [(x - area.west) * scale[0], (area.north - y) * scale[1]];
            for index in near {
                self.rings[index]
                    .trace(&self.points, &area, detail, &mut |from, to| accumulator.edge(cell(from), cell(to)))
                    .map_err(|cause| scratch_failure(&self.name, cause))?;
            }
        }
        let mut cells = accumulator.finish();
        if self.are_land {
            cells.iter_mut().for_each(|cell| *cell = !*cell);
        }
        Ok(if let [only] = cells[..] { Coverage::Uniform(only) } else { Coverage::from_cells(cells) })
    }
}

/// The rings of some polygons in degrees, and the bytes of their points.
fn rings_of(name: &Path, polygons: &[Polygon], axes: Axes, crs: Option<&Crs>) -> Result<(Vec<Ring>, Vec<u8>)> {
    let (mut rings, mut bytes) = (Vec::new(), Vec::new());
    let outlines = polygons.iter().flat_map(|polygon| polygon.iter().enumerate());
    for (number, outline) in outlines.filter(|(_, outline)| outline.len() >= 3) {
        let is_hole = number > 0;
        let outline: Vec<_> = outline.iter().map(|&point| axes.point(point)).collect();
        let remedy = "Give it the right one with `ogr2ogr -a_srs`.";
        let crs = crs.ok_or_else(|| SourceError::new(name, "has no CRS", remedy))?;
        let points = in_degrees(&outline, crs, is_hole)
            .ok_or_else(|| SourceError::new(name, "has a polygon outside its CRS", remedy))?;
        rings.push(Ring::new(&points, &mut bytes));
    }
    Ok((rings, bytes))
}

fn scratch_failure(name: &Path, cause: io::Error) -> SourceError {
    SourceError::new(
        name,
        Cause::with_context("cannot be indexed", cause),
        "Point TMPDIR at a folder with room for its points.",
    )
}

/// A closed ring in continuous longitudes: counter-clockwise, or clockwise for a hole.
fn in_degrees(outline: &[[f64; 2]], crs: &Crs, is_hole: bool) -> Option<Vec<[f64; 2]>> {
    let corners = crs.line_to_degrees(outline);
    let mut points = Vec::with_capacity(outline.len() + 1);
    points.push(corners[0]);
    for (&from, next) in outline.iter().zip((1..outline.len()).chain([0])) {
        let to = outline[next];
        if crs.is_degrees() {
            let (step, last) = (to[0] - from[0], points[points.len() - 1][0]);
            let jumps = step.abs() > 180.0
                && step.abs() < WHOLE_MAP_DEGREES
                && from[0].abs().min(to[0].abs()) > NEAR_ANTIMERIDIAN;
            let turns = ((last - from[0]) / 360.0).round() - if jumps { step.signum() } else { 0.0 };
            points.push([to[0] + 360.0 * turns, to[1]]);
        } else {
            add_edge(crs, [from, to], corners[next], MOST_HALVINGS, &mut points);
        }
    }
    let (first, last) = (points[0], points[points.len() - 1]);
    // A ring that ends a turn from its start goes round a pole, so it is closed over that pole.
    if (first[0] - last[0]).abs() > 180.0 {
        let pole = 90f64.copysign(points.iter().map(|point| point[1]).sum());
        points.extend([[last[0], pole], [first[0], pole], first]);
    }
    let doubled_area: f64 =
        points.windows(2).map(|pair| (pair[0][0] - pair[1][0]) * (pair[0][1] + pair[1][1] - 2.0 * first[1])).sum();
    if (doubled_area < 0.0) != is_hole {
        points.reverse();
    }
    points.iter().all(|point| point[1].abs() <= MOST_LATITUDE).then_some(points)
}

/// Adds the end of an edge that is straight in the CRS, and as many points before it as its bend in degrees needs.
/// `end_degrees` is where `to` lies.
fn add_edge(crs: &Crs, [from, to]: [[f64; 2]; 2], end_degrees: [f64; 2], halvings: u8, points: &mut Vec<[f64; 2]>) {
    let start = points[points.len() - 1];
    let near_start = |[x, y]: [f64; 2]| [longitude::nearest_to(start[0], x), y];
    let (end, halfway) = (near_start(end_degrees), [0, 1].map(|axis| (from[axis] + to[axis]) / 2.0));
    let is_short = (0..2).all(|axis| (end[axis] - start[axis]).abs() < SHORT_EDGE_DEGREES)
        && (to[0] - from[0]).abs() < SHORT_EDGE_UNITS;
    let is_bent = || {
        let middle = near_start(crs.to_degrees(halfway));
        (0..2).any(|axis| (middle[axis] - (start[axis] + end[axis]) / 2.0).abs() > BEND_TOLERANCE)
    };
    if halvings > 0 && (!is_short || crs.period.is_some() && (to[0] - from[0]).abs() > 1.0) && is_bent() {
        add_edge(crs, [from, halfway], crs.to_degrees(halfway), halvings - 1, points);
        add_edge(crs, [halfway, to], end_degrees, halvings - 1, points);
    } else {
        points.push(end);
    }
}
