//! A PROJ transformation that threads can share.

use std::ffi::c_void;
use std::ptr::NonNull;
use std::sync::Mutex;

use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, CoordTransformOptions, SpatialRef};

use crate::internal::error::Cause;
use crate::internal::mutex::lock;

/// No CRS reaches this far, even in millimetres. GDAL takes whole turns off a Web Mercator x one at a time, so it
/// would never finish with a far larger one.
const BEYOND_ANY_CRS: f64 = 1e12;

/// Reads any definition that GDAL takes, with x first whatever the authority's axis order.
pub fn spatial_ref(definition: &str) -> gdal::errors::Result<SpatialRef> {
    crate::internal::gdal_ext::prepare();
    let mut reference = SpatialRef::from_definition(definition)?;
    reference.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
    Ok(reference)
}

/// GDAL's transformation, which serves one thread at a time. A [`Transform`] has as many copies as are in use at once.
struct Instance(NonNull<c_void>);

// SAFETY: one thread uses an instance at a time, and GDAL binds it to that thread's PROJ context at every call.
unsafe impl Send for Instance {}

impl Instance {
    /// Copying spares a search of PROJ's database, which takes tens of milliseconds.
    ///
    /// # Safety
    /// `handle` is a live transformation that no other thread is using.
    unsafe fn copy_of(handle: gdal_sys::OGRCoordinateTransformationH) -> Option<Self> {
        // SAFETY: the caller's promise. The copy is null or ours.
        NonNull::new(unsafe { gdal_sys::OCTClone(handle) }).map(Self)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: the handle is live and ours alone.
        unsafe { gdal_sys::OCTDestroyCoordinateTransformation(self.0.as_ptr()) };
    }
}

/// How PROJ may get from one CRS to the other.
pub enum Route {
    Any,
    /// No guesses: PROJ's fallback for a missing grid leaves heights as they were.
    Known,
    Pipeline(String),
}

/// A coordinate transformation that any thread can use.
pub struct Transform {
    /// It is only ever copied.
    original: Mutex<Instance>,
    idle: Mutex<Vec<Instance>>,
}

impl Transform {
    pub fn new(from: &str, to: &str, route: Route) -> Result<Self, Cause> {
        let mut options = CoordTransformOptions::new()?;
        match &route {
            Route::Any => {}
            Route::Known => options.set_ballpark_allowed(false)?,
            Route::Pipeline(pipeline) => options.set_coordinate_operation(pipeline, false)?,
        }
        let made = CoordTransform::new_with_options(&spatial_ref(from)?, &spatial_ref(to)?, &options)?;
        // SAFETY: it is live, and known to this thread alone.
        let original = unsafe { Instance::copy_of(made.to_c_hct()) }.ok_or("GDAL cannot copy its transformation")?;
        Ok(Self { original: Mutex::new(original), idle: Mutex::default() })
    }

    fn copy(&self) -> Instance {
        let original = lock(&self.original);
        // SAFETY: it is live, and the lock keeps other threads from it.
        unsafe { Instance::copy_of(original.0.as_ptr()) }.expect("GDAL copied this transformation before")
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
        let instance = spare.unwrap_or_else(|| self.copy());
        let (mut z, mut succeeded) = (0.0, 0);
        // SAFETY: the handle is live and ours alone, and each pointer is to the one value that the count promises.
        unsafe { gdal_sys::OCTTransformEx(instance.0.as_ptr(), 1, &mut x, &mut y, &mut z, &mut succeeded) };
        idle().push(instance);
        if succeeded != 0 && (x + y + z).is_finite() { [x, y, z] } else { [f64::NAN; 3] }
    }
}
