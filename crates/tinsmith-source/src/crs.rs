//! A file's horizontal CRS, and the way between it and longitude and latitude.

use std::path::Path;

use gdal::spatial_ref::SpatialRef;

use crate::error::{Result, SourceError, reason};
use crate::options::Body;
use crate::transform::{Route, Transform, spatial_ref};

/// The vertical half of a compound CRS.
#[derive(Clone)]
pub(crate) struct Vertical {
    pub name: String,
    pub epsg: Option<u32>,
    pub metres_per_unit: Option<f64>,
}

pub(crate) struct Crs {
    pub name: String,
    pub definition: String,
    pub vertical: Option<Vertical>,
    /// Whether a third axis says that heights are above the ellipsoid.
    pub is_ellipsoidal: bool,
    /// The span of x once round the globe, where x is a longitude.
    pub period: Option<f64>,
    /// To and from degrees, unless coordinates are degrees already.
    transforms: Option<[Transform; 2]>,
}

impl Crs {
    /// Longitude and latitude as they stand.
    pub fn degrees() -> Self {
        let name = "longitude and latitude".to_owned();
        let definition = name.clone();
        Self { name, definition, vertical: None, is_ellipsoidal: false, period: Some(360.0), transforms: None }
    }

    pub fn new(file: &Path, definition: &str, body: Body) -> Result<Self> {
        let unusable = |cause: String| SourceError::new(file, cause, "Set `crs`, for example to \"EPSG:32611\".");
        let whole = spatial_ref(definition).map_err(|error| {
            unusable(format!("its CRS \"{definition}\" is unknown: {}", reason(error))).in_settings()
        })?;
        let name = whole.name().unwrap_or_default();
        if !whole.is_geographic() && !whole.is_projected() {
            return Err(unusable(format!("its CRS \"{name}\" is not tied to the globe")));
        }
        check_body(file, &name, whole.semi_major().unwrap_or(0.0), body)?;
        let flat = whole.clone();
        // SAFETY: the handle is live, and a null name keeps the present one.
        unsafe { gdal_sys::OSRDemoteTo2D(flat.to_c_hsrs(), std::ptr::null()) };
        let period = flat.is_geographic().then(|| (std::f64::consts::TAU / flat.angular_units() * 1e6).round() / 1e6);
        let transforms = transforms(&flat, body)
            .map_err(|cause| unusable(format!("its CRS \"{name}\" cannot be turned into degrees: {cause}")))?;
        let is_ellipsoidal = !whole.is_compound() && whole.axes_count() == 3;
        Ok(Self {
            name,
            definition: definition.to_owned(),
            vertical: vertical(&whole),
            is_ellipsoidal,
            period,
            transforms,
        })
    }

    #[inline]
    pub fn is_degrees(&self) -> bool {
        self.transforms.is_none()
    }

    pub fn to_degrees(&self, at: [f64; 2]) -> [f64; 2] {
        self.convert(0, at)
    }

    #[inline]
    pub fn project(&self, degrees: [f64; 2]) -> [f64; 2] {
        self.convert(1, degrees)
    }

    #[inline]
    fn convert(&self, way: usize, at: [f64; 2]) -> [f64; 2] {
        self.transforms.as_ref().map_or(at, |transforms| {
            let [x, y, _] = transforms[way].apply(at);
            [x, y]
        })
    }
}

fn check_body(file: &Path, name: &str, radius: f64, body: Body) -> Result<()> {
    let remedy = match Body::with_radius(radius) {
        Some(own) if own == body => return Ok(()),
        Some(own) => format!("Set `body = \"{}\"` under [tiles], or correct `crs`.", own.name()),
        None => "`body` may be earth, moon or mars; if the CRS is wrong, set `crs`.".to_owned(),
    };
    let cause = format!("its CRS \"{name}\" is for a body of radius {:.0} km, not for {}", radius / 1e3, body.name());
    Err(SourceError::new(file, cause, remedy))
}

fn transforms(flat: &SpatialRef, body: Body) -> std::result::Result<Option<[Transform; 2]>, String> {
    if flat.auth_name().as_deref() == Some("EPSG") && flat.auth_code().ok() == Some(4326) {
        return Ok(None);
    }
    let own = flat.to_projjson().map_err(reason)?;
    let degrees = match body {
        Body::Earth => "EPSG:4326".to_owned(),
        _ => {
            format!("+proj=longlat +a={} +b={}", flat.semi_major().map_err(reason)?, flat.semi_minor().map_err(reason)?)
        }
    };
    Ok(Some([Transform::new(&own, &degrees, Route::Any)?, Transform::new(&degrees, &own, Route::Any)?]))
}

fn vertical(whole: &SpatialRef) -> Option<Vertical> {
    if !whole.is_compound() {
        return None;
    }
    let node = |path: &str, child| whole.get_attr_value(path, child).ok().flatten();
    let metres_per_unit = node("VERT_CS|UNIT", 1).and_then(|factor| factor.parse().ok());
    // SAFETY: the handle is live and the key is a C string. The result is null, or a C string that is copied at once.
    let epsg = unsafe {
        let code = gdal_sys::OSRGetAuthorityCode(whole.to_c_hsrs(), c"VERT_CS".as_ptr());
        code.as_ref().and_then(|code| std::ffi::CStr::from_ptr(code).to_str().ok()?.parse().ok())
    };
    let is_unknown = node("VERT_DATUM", 0).is_none_or(|datum| datum.to_lowercase().starts_with("unknown"));
    let name = if is_unknown && epsg.is_none() { String::new() } else { node("VERT_CS", 0)? };
    Some(Vertical { name, epsg, metres_per_unit })
}
