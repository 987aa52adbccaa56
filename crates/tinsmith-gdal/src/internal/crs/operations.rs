//! The names and accuracies of the datum shifts that PROJ knows for a CRS. GDAL applies them but does not tell which.

use std::ffi::{CString, c_char, c_int, c_void};
use std::ptr::{null, null_mut};

use tinsmith_geo::Bounds;

use super::longitude;
use crate::internal::gdal_ext;
use crate::internal::names;

/// A way from a source's datum to WGS 84.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DatumShift {
    /// PROJ's name for it, such as "NAD27 to WGS 84 (13)".
    pub name: String,
    /// Metres, where its publisher states them.
    pub accuracy: Option<f64>,
    /// Whether PROJ knows no shift here, and takes the two datums to be one.
    pub is_ballpark: bool,
    /// Whether it is meant for this place. PROJ judges that by a box in the source's CRS, which can be far too large.
    pub is_in_area: bool,
}

/// Degrees within which two operations give the same place: about a millimetre.
const SAME_PLACE: f64 = 1e-8;

type Handle = *mut c_void;

/// PROJ's `PJ_COORD`.
#[repr(C)]
struct Coordinates([f64; 4]);

const FORWARD: c_int = 1;
const NO_LOGGING: c_int = 0;
const PARTIAL_INTERSECTION: c_int = 1;
const INSTALLED_GRIDS: c_int = 1;
const INSTALLED_OR_REMOTE_GRIDS: c_int = 3;

// From proj.h, as it has been since PROJ 7.0.
unsafe extern "C" {
    fn proj_context_create() -> Handle;
    fn proj_context_destroy(context: Handle) -> Handle;
    fn proj_context_set_search_paths(context: Handle, count: c_int, paths: *const *const c_char);
    fn proj_context_is_network_enabled(context: Handle) -> c_int;
    fn proj_log_level(context: Handle, level: c_int) -> c_int;
    fn proj_create(context: Handle, definition: *const c_char) -> Handle;
    fn proj_destroy(object: Handle) -> Handle;
    fn proj_create_operation_factory_context(context: Handle, authority: *const c_char) -> Handle;
    fn proj_operation_factory_context_destroy(factory: Handle);
    fn proj_operation_factory_context_set_spatial_criterion(context: Handle, factory: Handle, criterion: c_int);
    fn proj_operation_factory_context_set_grid_availability_use(context: Handle, factory: Handle, usage: c_int);
    fn proj_create_operations(context: Handle, from: Handle, to: Handle, factory: Handle) -> Handle;
    fn proj_list_get_count(list: Handle) -> c_int;
    fn proj_list_get(context: Handle, list: Handle, index: c_int) -> Handle;
    fn proj_list_destroy(list: Handle);
    fn proj_get_name(object: Handle) -> *const c_char;
    fn proj_coordoperation_get_accuracy(context: Handle, operation: Handle) -> f64;
    fn proj_coordoperation_has_ballpark_transformation(context: Handle, operation: Handle) -> c_int;
    fn proj_get_area_of_use(
        context: Handle,
        object: Handle,
        west: *mut f64,
        south: *mut f64,
        east: *mut f64,
        north: *mut f64,
        name: *mut *const c_char,
    ) -> c_int;
    fn proj_errno_reset(operation: Handle) -> c_int;
    fn proj_trans(operation: Handle, direction: c_int, point: Coordinates) -> Coordinates;
}

struct Operation {
    handle: Handle,
    area: Bounds,
    shift: DatumShift,
}

/// The operations from some definitions of one CRS to WGS 84.
pub(super) struct Operations {
    context: Handle,
    all: Vec<Operation>,
}

// SAFETY: the context and its objects belong to this value alone, and every use takes `&mut self`.
unsafe impl Send for Operations {}

impl Operations {
    pub fn new(definitions: &[String], wgs84: &str) -> Self {
        let c_string = |bytes: &[u8]| CString::new(bytes).unwrap_or_default();
        let folders: Vec<_> = gdal_ext::proj_folders().iter().map(|folder| c_string(names::bytes(folder))).collect();
        let folders: Vec<_> = folders.iter().map(|folder| folder.as_ptr()).collect();
        // SAFETY: every string outlives its call, each handle is checked or may be null, and each is freed once.
        unsafe {
            let context = proj_context_create();
            proj_log_level(context, NO_LOGGING);
            proj_context_set_search_paths(context, folders.len() as c_int, folders.as_ptr());
            let mut operations = Self { context, all: Vec::new() };
            let factory = proj_create_operation_factory_context(context, null());
            if factory.is_null() {
                return operations;
            }
            let is_online = proj_context_is_network_enabled(context) != 0;
            let grids = if is_online { INSTALLED_OR_REMOTE_GRIDS } else { INSTALLED_GRIDS };
            proj_operation_factory_context_set_spatial_criterion(context, factory, PARTIAL_INTERSECTION);
            proj_operation_factory_context_set_grid_availability_use(context, factory, grids);
            let to = proj_create(context, c_string(wgs84.as_bytes()).as_ptr());
            for definition in definitions {
                let from = proj_create(context, c_string(definition.as_bytes()).as_ptr());
                let list = proj_create_operations(context, from, to, factory);
                let handles = (0..proj_list_get_count(list)).map(|index| proj_list_get(context, list, index));
                operations.all.extend(handles.filter(|handle| !handle.is_null()).map(|one| describe(context, one)));
                proj_list_destroy(list);
                proj_destroy(from);
            }
            proj_destroy(to);
            proj_operation_factory_context_destroy(factory);
            operations
        }
    }

    /// The operation that takes a point, in the order of its CRS's own axes, to these degrees. Of several that do, it
    /// is the most accurate of those that are meant for the place.
    pub fn that_gives(&mut self, [x, y]: [f64; 2], [longitude, latitude]: [f64; 2]) -> Option<DatumShift> {
        let mut order: Vec<_> = self.all.iter().collect();
        order.sort_by_cached_key(|Operation { area, shift, .. }| {
            (!area.contains(longitude, latitude), shift.is_ballpark, shift.accuracy.unwrap_or(f64::MAX).to_bits())
        });
        let agrees = |operation: &&Operation| {
            // SAFETY: the operation is live, and no other thread has it.
            let Coordinates([north, east, ..]) = unsafe {
                proj_errno_reset(operation.handle);
                proj_trans(operation.handle, FORWARD, Coordinates([x, y, 0.0, f64::INFINITY]))
            };
            (north - latitude).abs() < SAME_PLACE && longitude::shorter_way(east - longitude).abs() < SAME_PLACE
        };
        order
            .into_iter()
            .find(agrees)
            .map(|found| DatumShift { is_in_area: found.area.contains(longitude, latitude), ..found.shift.clone() })
    }
}

/// # Safety
/// `handle` is a live operation of the context.
unsafe fn describe(context: Handle, handle: Handle) -> Operation {
    let Bounds { mut west, mut south, mut east, mut north } = Bounds::WORLD;
    // SAFETY: the caller's promise. The name is null or a C string.
    let (name, accuracy, is_ballpark) = unsafe {
        proj_get_area_of_use(context, handle, &mut west, &mut south, &mut east, &mut north, null_mut());
        let is_ballpark = proj_coordoperation_has_ballpark_transformation(context, handle) != 0;
        (gdal_ext::text(proj_get_name(handle)), proj_coordoperation_get_accuracy(context, handle), is_ballpark)
    };
    // The other steps undo the projection, swap axes, or go to and from geocentric coordinates.
    let shifts: Vec<_> =
        name.split(" + ").filter(|step| step.contains(" to ") && !step.contains("Conversion from")).collect();
    let name = if shifts.is_empty() { name.clone() } else { shifts.join(" + ") };
    let area = longitude::bounds_of_area(west, south, east, north);
    Operation {
        handle,
        area,
        shift: DatumShift { name, accuracy: (accuracy >= 0.0).then_some(accuracy), is_ballpark, is_in_area: true },
    }
}

impl Drop for Operations {
    fn drop(&mut self) {
        // SAFETY: each handle is live and not used again, and the context goes last.
        unsafe {
            self.all.iter().for_each(|operation| _ = proj_destroy(operation.handle));
            proj_context_destroy(self.context);
        }
    }
}
