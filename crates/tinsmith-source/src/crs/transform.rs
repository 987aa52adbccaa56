//! A PROJ transformation that threads can share.

use std::sync::Mutex;

use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, CoordTransformOptions, SpatialRef};

use crate::error::Cause;
use crate::mutex::lock;

/// No CRS reaches this far, even in millimetres. GDAL takes whole turns off a Web Mercator x one at a time, so it
/// would never finish with a far larger one.
const BEYOND_ANY_CRS: f64 = 1e12;

/// Reads any definition that GDAL takes, with x first whatever the authority's axis order.
pub(crate) fn spatial_ref(definition: &str) -> gdal::errors::Result<SpatialRef> {
    crate::gdal_ext::prepare();
    let mut reference = SpatialRef::from_definition(definition)?;
    reference.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
    Ok(reference)
}

/// GDAL's transformation, which serves one thread at a time. A [`Transform`] makes as many as are in use at once.
struct Instance(CoordTransform);

// SAFETY: one thread uses an instance at a time, and GDAL binds it to that thread's PROJ context at every call.
unsafe impl Send for Instance {}

/// How PROJ may get from one CRS to the other.
#[derive(Clone)]
pub(crate) enum Route {
    Any,
    /// No guesses: PROJ's fallback for a missing grid leaves heights as they were.
    Known,
    Pipeline(String),
}

/// A coordinate transformation that any thread can use.
pub(crate) struct Transform {
    from: String,
    to: String,
    route: Route,
    idle: Mutex<Vec<Instance>>,
}

impl Transform {
    pub fn new(from: &str, to: &str, route: Route) -> Result<Self, Cause> {
        let transform = Self { from: from.to_owned(), to: to.to_owned(), route, idle: Mutex::default() };
        let first = transform.instantiate()?;
        Ok(Self { idle: Mutex::new(vec![first]), ..transform })
    }

    fn instantiate(&self) -> gdal::errors::Result<Instance> {
        let mut options = CoordTransformOptions::new()?;
        match &self.route {
            Route::Any => {}
            Route::Known => options.set_ballpark_allowed(false)?,
            Route::Pipeline(pipeline) => options.set_coordinate_operation(pipeline, false)?,
        }
        CoordTransform::new_with_options(&spatial_ref(&self.from)?, &spatial_ref(&self.to)?, &options).map(Instance)
    }

    /// [`Transform::apply`] without the height.
    #[inline]
    pub fn apply_2d(&self, point: [f64; 2]) -> [f64; 2] {
        let [x, y, _] = self.apply(point);
        [x, y]
    }

    /// Where a point at height 0 goes, or NaN if it has no place there.
    pub fn apply(&self, [mut x, mut y]: [f64; 2]) -> [f64; 3] {
        if x.abs().max(y.abs()) > BEYOND_ANY_CRS {
            return [f64::NAN; 3];
        }
        let idle = || lock(&self.idle);
        let spare = idle().pop();
        let instance = spare.unwrap_or_else(|| self.instantiate().expect("PROJ made this transformation before"));
        let (mut z, mut succeeded) = (0.0, 0);
        // SAFETY: the handle is live and ours alone, and each pointer is to the one value that the count promises.
        unsafe { gdal_sys::OCTTransformEx(instance.0.to_c_hct(), 1, &mut x, &mut y, &mut z, &mut succeeded) };
        idle().push(instance);
        if succeeded != 0 && (x + y + z).is_finite() { [x, y, z] } else { [f64::NAN; 3] }
    }
}
