//! Points and lines, from a GPX file or any vector source, as rows.

use std::io::BufReader;
use std::path::Path;

use anyhow::{anyhow, bail};
use tinsmith::Tileset;
use tinsmith_gdal::internal::crs::Crs;
use tinsmith_gdal::internal::gdal_ext::{remote, vfs};
use tinsmith_gdal::internal::names::has_extension;
use tinsmith_source::Attribute;
use tinsmith_source::internal::{LayerAdvice, VectorLayer};

use super::gpx::{self, Item};
use super::line::{LineWalk, Station};
use super::output::{Dialect, Output, Summary};
use crate::console::{Console, UsageError};

const ADVICE: LayerAdvice = LayerAdvice { wanted_shapes: "points or lines", layer_setting: "--layer" };

pub struct Features<'a> {
    file: &'a Path,
    /// `None` for GPX.
    layer: Option<VectorLayer>,
}

/// Turns points and stations into rows that start with their place.
struct Rows<'a> {
    output: Output<'a>,
    has_distances: bool,
}

impl Rows<'_> {
    fn push(&mut self, place: Option<[f64; 2]>, distance: Option<f64>, cells: &[String]) -> anyhow::Result<()> {
        // Nine decimals of a degree are a tenth of a millimetre.
        let in_words = |degrees: f64| ((degrees * 1e9).round() / 1e9).to_string();
        let degrees = place.map(|place| place.map(in_words)).unwrap_or_default();
        let distance = self.has_distances.then(|| distance.map(|metres| format!("{metres:.3}")).unwrap_or_default());
        self.output.push(degrees.iter().chain(&distance).chain(cells), place)
    }

    fn push_station(&mut self, Station { place, distance }: Station, cells: &[String]) -> anyhow::Result<()> {
        self.push(Some(place), Some(distance), cells)
    }
}

impl<'a> Features<'a> {
    pub fn open(file: &'a Path, layer: Option<&str>) -> anyhow::Result<Self> {
        if !has_extension(file, &["gpx"]) {
            return Ok(Self { file, layer: Some(remote::checked(file, || VectorLayer::open(file, layer, ADVICE))?) });
        }
        if layer.is_some() {
            let message =
                format!("{}: is GPX, of which every point and line is read. Leave --layer out.", file.display());
            return Err(UsageError(message).into());
        }
        Ok(Self { file, layer: None })
    }

    /// The definition of their CRS. `None` means longitude and latitude.
    pub fn crs(&self) -> Result<Option<&str>, UsageError> {
        let remedy = "Give --crs as \"EPSG:\" and the code that its supplier names.";
        let missing = || UsageError(format!("{}: has no CRS. {remedy}", self.file.display()));
        self.layer.as_ref().map(|layer| layer.crs.as_deref().ok_or_else(missing)).transpose()
    }

    pub fn sample(
        &self,
        crs: &Crs,
        every: Option<f64>,
        tileset: &Tileset,
        console: &Console,
    ) -> anyhow::Result<Summary> {
        let has_distances = self.has_lines()?;
        if every.is_some() && !has_distances {
            return Err(UsageError(format!("{}: has no line for --every to follow", self.file.display())).into());
        }
        let first = ["lon", "lat"].into_iter().chain(has_distances.then_some("distance"));
        let names =
            self.layer.as_ref().map_or(gpx::COLUMNS.to_vec(), |layer| layer.names.iter().map(String::as_str).collect());
        let output = Output::new(&first.chain(names).collect(), Dialect::PLAIN, tileset, console)?;
        let mut rows = Rows { output, has_distances };
        let walk = LineWalk::new(tileset.body().unwrap_or_default().ellipsoid(), every);
        match &self.layer {
            Some(layer) => self.add_layer(layer, crs, walk, &mut rows)?,
            None => self.add_gpx(walk, every.is_none(), &mut rows)?,
        }
        rows.output.finish()
    }

    /// The columns depend on it, so the file is read through once before any row is printed.
    fn has_lines(&self) -> anyhow::Result<bool> {
        let mut has_lines = false;
        match &self.layer {
            Some(layer) if layer.is_of_points()? => {}
            Some(layer) => layer.read_points_and_lines(|id, shapes, _| {
                if shapes.has_area {
                    bail!(
                        "{}: feature {id} is a polygon. Give points or lines, such as its outline.",
                        self.file.display()
                    );
                }
                has_lines |= !shapes.lines.is_empty();
                Ok(())
            })?,
            None => self.read_gpx(|item| {
                has_lines |= matches!(item, Item::Vertex(..));
                Ok(())
            })?,
        }
        Ok(has_lines)
    }

    fn read_gpx(&self, visit: impl FnMut(Item) -> anyhow::Result<()>) -> anyhow::Result<()> {
        let name = self.file.display();
        let file = vfs::File::open(&remote::as_file(self.file)?);
        let file = file.map_err(|cause| anyhow!("{name}: cannot be opened: {cause}. Check the path."))?;
        let damaged = |cause| anyhow!("{name}: is not sound GPX: {cause}. Export it again.");
        gpx::read(BufReader::new(file), damaged, visit)
    }

    /// A point's own texts are printed only where the stations are the vertices.
    fn add_gpx(&self, mut walk: LineWalk, are_vertices_stations: bool, rows: &mut Rows) -> anyhow::Result<()> {
        let mut cells = <[String; 3]>::default();
        self.read_gpx(|item| match item {
            Item::Waypoint(place, texts) => rows.push(Some(place), None, &texts),
            Item::LineStart => {
                walk.restart();
                Ok(())
            }
            Item::Vertex(place, texts, line_name) => {
                cells = if are_vertices_stations { texts } else { Default::default() };
                if cells[0].is_empty() {
                    cells[0] = line_name;
                }
                walk.go_to(place, |station| rows.push_station(station, &cells))
            }
            Item::PartEnd => walk.end_part().map_or(Ok(()), |station| rows.push_station(station, &cells)),
        })
    }

    fn add_layer(&self, layer: &VectorLayer, crs: &Crs, mut walk: LineWalk, rows: &mut Rows) -> anyhow::Result<()> {
        layer.read_points_and_lines(|id, shapes, attributes| {
            let in_degrees = |point @ [x, y]: [f64; 2]| {
                let (file, crs_name) = (self.file.display(), &crs.name);
                super::table::on_globe(crs.to_degrees(point)).ok_or_else(|| {
                    anyhow!("{file}: feature {id} is at {x}, {y}, which is no place in {crs_name}. Give the right one with --crs.")
                })
            };
            let cells: Vec<_> = attributes.iter().map(in_words).collect();
            if shapes.points.is_empty() && shapes.lines.is_empty() {
                return rows.push(None, None, &cells);
            }
            shapes.points.into_iter().try_for_each(|point| rows.push(Some(in_degrees(point)?), None, &cells))?;
            walk.restart();
            for line in shapes.lines {
                for vertex in line {
                    walk.go_to(in_degrees(vertex)?, |station| rows.push_station(station, &cells))?;
                }
                walk.end_part().map_or(Ok(()), |station| rows.push_station(station, &cells))?;
            }
            Ok(())
        })
    }
}

fn in_words(attribute: &Attribute) -> String {
    match attribute {
        Attribute::Null => String::new(),
        Attribute::Boolean(value) => value.to_string(),
        Attribute::Integer(value) => value.to_string(),
        Attribute::Number(value) => value.to_string(),
        Attribute::Text(text) | Attribute::Json(text) => text.clone(),
        Attribute::List(items) => items.iter().map(in_words).collect::<Vec<_>>().join(", "),
    }
}
