//! The arrays of a NetCDF or HDF5 file, as GDAL's multidimensional interface has them.

use std::ffi::CString;
use std::marker::PhantomData;
use std::ptr::{null, null_mut};

use gdal::Dataset;
use gdal_sys::*;

use super::text;

/// An array of a dataset that [`open_arrays`](super::open_arrays) gave.
pub struct Array<'a> {
    /// Never null, and ours to release.
    handle: GDALMDArrayH,
    dataset: PhantomData<&'a Dataset>,
}

pub struct Dimension<'a> {
    pub name: String,
    pub length: usize,
    /// The array of its coordinates.
    pub values: Option<Array<'a>>,
}

fn c_text(text: &str) -> CString {
    CString::new(text).unwrap_or_default()
}

impl<'a> Array<'a> {
    fn owning(handle: GDALMDArrayH) -> Option<Self> {
        (!handle.is_null()).then(|| Self { handle, dataset: PhantomData })
    }

    /// `path` starts at the root group, with a slash.
    pub fn open(dataset: &'a Dataset, path: &str) -> Option<Self> {
        // SAFETY: the dataset is live, the group is checked and released once, and the options may be null.
        unsafe {
            let root = Some(GDALDatasetGetRootGroup(dataset.c_dataset())).filter(|root| !root.is_null())?;
            let array = Self::owning(GDALGroupOpenMDArrayFromFullname(root, c_text(path).as_ptr(), null_mut()));
            GDALGroupRelease(root);
            array
        }
    }

    /// One field of an array of records.
    pub fn field(&self, name: &str) -> Option<Self> {
        // SAFETY: the handle is live, and the view keeps its own reference to the array.
        Self::owning(unsafe { GDALMDArrayGetView(self.handle, c_text(&format!("['{name}']")).as_ptr()) })
    }

    pub fn dimension_count(&self) -> usize {
        // SAFETY: the handle is live.
        unsafe { GDALMDArrayGetDimensionCount(self.handle) }
    }

    pub fn dimensions(&self) -> Vec<Dimension<'a>> {
        let mut count = 0;
        // SAFETY: the handle is live. GDAL gives a list of `count` dimensions, which is released after its last use.
        unsafe {
            let list = GDALMDArrayGetDimensions(self.handle, &mut count);
            let dimension = |handle: GDALDimensionH| Dimension {
                name: text(GDALDimensionGetName(handle)),
                length: GDALDimensionGetSize(handle) as usize,
                values: Self::owning(GDALDimensionGetIndexingVariable(handle)),
            };
            let dimensions = (0..count).map(|index| dimension(*list.add(index))).collect();
            GDALReleaseDimensions(list, count);
            dimensions
        }
    }

    pub fn has_attribute(&self, name: &str) -> bool {
        // SAFETY: the handle is live, and the attribute is released once, which null allows.
        unsafe {
            let attribute = GDALMDArrayGetAttribute(self.handle, c_text(name).as_ptr());
            GDALAttributeRelease(attribute);
            // GDAL takes this one out of the list.
            !attribute.is_null() || name == "units" && !text(GDALMDArrayGetUnit(self.handle)).is_empty()
        }
    }

    /// So many values along each dimension from the first, with the last dimension changing fastest.
    pub fn read(&self, first: &[u64], counts: &[usize]) -> Option<Vec<f64>> {
        if first.len() != self.dimension_count() || counts.len() != first.len() {
            return None;
        }
        let mut values = vec![0.0; counts.iter().product()];
        // SAFETY: the handle is live, both lists have an entry for each dimension, and the buffer has room for the
        // product of the counts. The type is released once.
        let is_read = unsafe {
            let (kind, buffer) = (GDALExtendedDataTypeCreate(GDALDataType::GDT_Float64), values.as_mut_ptr().cast());
            let status =
                GDALMDArrayRead(self.handle, first.as_ptr(), counts.as_ptr(), null(), null(), kind, buffer, null(), 0);
            GDALExtendedDataTypeRelease(kind);
            status != 0
        };
        is_read.then_some(values)
    }
}

impl Drop for Array<'_> {
    fn drop(&mut self) {
        // SAFETY: the handle is live, and is not used again.
        unsafe { GDALMDArrayRelease(self.handle) };
    }
}
