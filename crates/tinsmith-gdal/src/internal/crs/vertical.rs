//! What a CRS says of heights, read from its PROJJSON.

use serde_json::Value;

/// The third axis of a 3D or compound CRS.
#[derive(Clone, Debug)]
pub struct Vertical {
    pub surface: Surface,
    pub metres_per_unit: f64,
    pub is_depth: bool,
}

/// What heights are measured from.
#[derive(Clone, Debug, PartialEq)]
pub enum Surface {
    /// The CRS gives only a unit.
    Unknown,
    /// The ellipsoid of the CRS's own datum.
    Ellipsoid,
    /// A vertical datum, with the name of its CRS.
    Datum { name: String, datum: String, epsg: Option<u32> },
    /// The geoid in these grids, as `+geoidgrids` lists them.
    Grids(String),
}

/// A CRS without the transformation that it may be bound to.
pub(super) fn unbound(crs: &Value) -> &Value {
    crs.get("source_crs").unwrap_or(crs)
}

pub(super) fn datum_name(crs: &Value) -> &str {
    match crs.get("base_crs") {
        Some(base) => datum_name(base),
        None => crs.get("datum").unwrap_or(&crs["datum_ensemble"])["name"].as_str().unwrap_or_default(),
    }
}

impl Vertical {
    pub(super) fn of(crs: &Value) -> Option<Self> {
        let crs = if crs["type"] == "BoundCRS" && unbound(crs)["type"] != "VerticalCRS" { unbound(crs) } else { crs };
        let part = crs.get("components").map_or(crs, |components| &components[1]);
        let axes = unbound(part)["coordinate_system"]["axis"].as_array()?;
        let axis = axes.iter().find(|axis| axis["direction"] == "up" || axis["direction"] == "down")?;
        Some(Self {
            surface: if axes.len() == 1 { surface(part) } else { Surface::Ellipsoid },
            // The metre alone is given by its bare name.
            metres_per_unit: axis["unit"]["conversion_factor"].as_f64().unwrap_or(1.0),
            is_depth: axis["direction"] == "down",
        })
    }
}

fn surface(vertical: &Value) -> Surface {
    if let Some(grids) = vertical["transformation"]["parameters"][0]["value"].as_str() {
        return Surface::Grids(grids.to_owned());
    }
    let crs = unbound(vertical);
    let (name, datum) = (crs["name"].as_str().unwrap_or_default(), datum_name(crs));
    let code = crs["id"]["code"].as_u64().filter(|_| crs["id"]["authority"] == "EPSG");
    let epsg = code.and_then(|code| u32::try_from(code).ok());
    let says = |text: &str, word: &str| text.to_lowercase().contains(word);
    // GeoTIFF keeps the name of a vertical CRS that has no code, but not its datum's.
    let is_nameless = |text: &str| text.is_empty() || says(text, "unknown") || says(text, "unnamed");
    match epsg {
        None if says(name, "ellipsoid") || says(datum, "ellipsoid") => Surface::Ellipsoid,
        None if is_nameless(name) && is_nameless(datum) => Surface::Unknown,
        _ => Surface::Datum { name: name.to_owned(), datum: datum.to_owned(), epsg },
    }
}
