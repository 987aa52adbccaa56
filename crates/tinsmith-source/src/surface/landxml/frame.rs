//! What a LandXML file says of its units and its CRS.

use tinsmith_gdal::internal::crs::vertical_code;
use tinsmith_gdal::internal::error::Cause;

use super::elements::Element;
use crate::options::HeightUnit;

const METRES_IN_AN_INCH: f64 = 0.0254;
const METRES_IN_A_MILE: f64 = 1609.344;

#[derive(Default)]
pub(crate) struct Frame {
    /// The metres in one unit of northing and easting, and in one of height.
    pub units: Option<[f64; 2]>,
    epsg: Option<u32>,
    wkt: Option<String>,
    /// The name of the vertical datum, which is free text.
    datum: Option<String>,
    /// Whether it says that its grid is turned against the CRS.
    pub is_rotated: bool,
}

fn metres_in(unit: &str) -> Result<f64, Cause> {
    match unit {
        "inch" => Ok(METRES_IN_AN_INCH),
        "mile" | "miles" => Ok(METRES_IN_A_MILE),
        _ => Ok(HeightUnit::named(unit).ok_or_else(|| format!("{unit:?} is not a unit of length"))?.metres()),
    }
}

impl Frame {
    pub(super) fn read_units(&mut self, units: &Element) -> Result<(), Cause> {
        let linear = metres_in(units.attribute("linearUnit").ok_or("its units have no linearUnit")?)?;
        let height = match units.attribute("elevationUnit") {
            // For heights, the schema has one word for both kinds of foot.
            Some("feet") if linear == HeightUnit::UsSurveyFoot.metres() => linear,
            Some(unit) => metres_in(unit)?,
            None => linear,
        };
        self.units = Some([linear, height]);
        Ok(())
    }

    pub(super) fn read_crs(&mut self, system: &Element) {
        // Exporters write 0 where the drawing has no code.
        let code = system.attribute("epsgCode").and_then(|code| code.trim_start_matches("EPSG:").parse().ok());
        self.epsg = code.filter(|&code| code != 0);
        // GDAL would take other text for the name of a file or a URL.
        let is_wkt = |text: &&str| text.split_once('[').is_some_and(|(word, _)| word.bytes().all(is_of_keyword));
        self.wkt = system.attribute("ogcWktCode").filter(is_wkt).map(str::to_owned);
        self.datum =
            system.attribute("verticalCoordinateSystemName").or(system.attribute("verticalDatum")).map(Into::into);
        self.is_rotated = system.attribute("rotationAngle").is_some_and(|angle| angle.parse() != Ok(0.0));
    }

    /// The definition of its CRS.
    pub fn crs(&self) -> Option<String> {
        self.epsg.map(|code| format!("EPSG:{code}")).or_else(|| self.wkt.clone())
    }

    /// The same with its vertical datum, if it has a code and EPSG has a datum of that name.
    pub fn crs_with_datum(&self) -> Option<String> {
        let (horizontal, datum) = (self.epsg?, self.datum.as_deref()?);
        let vertical = vertical_code(&format!("{datum} height"), datum).or_else(|| vertical_code(datum, datum))?;
        Some(format!("EPSG:{horizontal}+{vertical}"))
    }
}

fn is_of_keyword(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || byte == b'_'
}
