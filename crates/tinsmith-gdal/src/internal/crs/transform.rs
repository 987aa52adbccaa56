//! A PROJ transformation that threads can share.

use std::ffi::{CString, c_void};
use std::ptr::NonNull;
use std::sync::Mutex;

use gdal::spatial_ref::{AxisMappingStrategy, SpatialRef};

use crate::internal::error::Cause;
use crate::internal::gdal_ext::last_message;
use crate::internal::lock;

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
    fn new(from: &SpatialRef, to: &SpatialRef, route: &Route) -> Result<Self, Cause> {
        let pipeline =
            if let Route::Pipeline(text) = route { Some(CString::new(&**text).map_err(Cause::of)?) } else { None };
        // SAFETY: both CRSs are live, and the pipeline is a C string. GDAL copies the options, which are freed once. The
        // transformation is null or ours.
        let handle = unsafe {
            gdal_sys::CPLErrorReset();
            let options = gdal_sys::OCTNewCoordinateTransformationOptions();
            let allows_guesses = !matches!(route, Route::Known);
            gdal_sys::OCTCoordinateTransformationOptionsSetBallparkAllowed(options, allows_guesses.into());
            if let Some(pipeline) = &pipeline {
                gdal_sys::OCTCoordinateTransformationOptionsSetOperation(options, pipeline.as_ptr(), 0);
            }
            // Unless this is said, here or in a proj.ini, PROJ tries the geoids that are not installed at every point. That
            // makes a build thirty times slower.
            #[cfg(gdal_has_only_best)]
            if !allows_guesses {
                gdal_sys::OCTCoordinateTransformationOptionsSetOnlyBest(options, false);
            }
            let handle = gdal_sys::OCTNewCoordinateTransformationEx(from.to_c_hsrs(), to.to_c_hsrs(), options);
            gdal_sys::OCTDestroyCoordinateTransformationOptions(options);
            handle
        };
        let message = || Some(last_message()).filter(|text| !text.is_empty());
        NonNull::new(handle)
            .map(Self)
            .ok_or_else(|| message().map_or("PROJ knows no way to convert it".into(), Cause::from_gdal))
    }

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
        let made = Instance::new(&spatial_ref(from)?, &spatial_ref(to)?, &route)?;
        // SAFETY: it is live, and known to this thread alone.
        let original = unsafe { Instance::copy_of(made.0.as_ptr()) }.ok_or("GDAL cannot copy its transformation")?;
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
