//! A PROJ transformation that threads can share.

use std::ffi::{CString, c_int, c_void};
use std::ptr::NonNull;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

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
    idle: Box<[IdleInstances; LISTS]>,
}

/// Each thread keeps its copy in one of so many lists. With one list, threads would queue for its lock at every point.
const LISTS: usize = 64;

/// Each has a cache line of its own, so that threads do not slow each other.
#[derive(Default)]
#[repr(align(64))]
struct IdleInstances(Mutex<Vec<Instance>>);

fn list_of_this_thread() -> usize {
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    thread_local!(static LIST: usize = THREADS.fetch_add(1, Ordering::Relaxed) % LISTS);
    LIST.with(|list| *list)
}

impl Transform {
    pub fn new(from: &str, to: &str, route: Route) -> Result<Self, Cause> {
        let made = Instance::new(&spatial_ref(from)?, &spatial_ref(to)?, &route)?;
        // SAFETY: it is live, and known to this thread alone.
        let original = unsafe { Instance::copy_of(made.0.as_ptr()) }.ok_or("GDAL cannot copy its transformation")?;
        Ok(Self { original: Mutex::new(original), idle: Box::new(std::array::from_fn(|_| IdleInstances::default())) })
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
    pub fn apply(&self, [x, y]: [f64; 2]) -> [f64; 3] {
        let (mut x, mut y, mut z) = ([x], [y], [0.0]);
        self.apply_to(&mut x, &mut y, &mut z, &mut [0]);
        [x[0], y[0], z[0]]
    }

    /// [`Transform::apply_2d`] for many points in one call. Each call takes a lock of GDAL's that all threads share.
    /// One point far beyond any CRS makes all of them NaN.
    pub fn apply_to_all(&self, points: &[[f64; 2]]) -> impl Iterator<Item = [f64; 2]> + use<> {
        let (mut x, mut y): (Vec<_>, Vec<_>) = points.iter().map(|&[x, y]| (x, y)).unzip();
        self.apply_to(&mut x, &mut y, &mut vec![0.0; points.len()], &mut vec![0; points.len()]);
        x.into_iter().zip(y).map(<[f64; 2]>::from)
    }

    /// `succeeded` is only room for GDAL's flags.
    #[inline]
    fn apply_to(&self, x: &mut [f64], y: &mut [f64], z: &mut [f64], succeeded: &mut [c_int]) {
        let count = c_int::try_from(x.len()).expect("GDAL's own geometries have no more points");
        assert!([y.len(), z.len(), succeeded.len()] == [x.len(); 3]);
        if x.iter().chain(&*y).any(|coordinate| coordinate.abs() > BEYOND_ANY_CRS) {
            return [x, y, z].into_iter().for_each(|coordinates| coordinates.fill(f64::NAN));
        }
        let own_list = list_of_this_thread();
        // A thread that has ended may have left a copy in another list.
        let spare = (0..LISTS).find_map(|step| lock(&self.idle[(own_list + step) % LISTS].0).pop());
        let instance = spare.unwrap_or_else(|| self.copy());
        // SAFETY: the handle is live and ours alone, and each pointer is to as many values as the count promises.
        unsafe {
            let [x, y, z] = [&mut *x, &mut *y, &mut *z].map(<[f64]>::as_mut_ptr);
            gdal_sys::OCTTransformEx(instance.0.as_ptr(), count, x, y, z, succeeded.as_mut_ptr());
        }
        lock(&self.idle[own_list].0).push(instance);
        for at in 0..x.len() {
            if succeeded[at] == 0 || !(x[at] + y[at] + z[at]).is_finite() {
                (x[at], y[at], z[at]) = (f64::NAN, f64::NAN, f64::NAN);
            }
        }
    }
}
