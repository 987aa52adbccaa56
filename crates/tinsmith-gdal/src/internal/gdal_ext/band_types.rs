//! What a band's values and colours are. The binding panics on the colour interpretations that GDAL 3.10 added, and
//! calls every newer data type unknown.

use std::ffi::CString;

use gdal::raster::RasterBand;
use gdal_sys::{GDALColorInterp, GDALDataType};

/// The type of a band's stored values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct DataType(GDALDataType::Type);

impl DataType {
    pub const BYTE: Self = Self(GDALDataType::GDT_Byte);
    /// Since GDAL 3.11. Older bindings have no name for it.
    pub const FLOAT_16: Self = Self(15);
    pub const FLOAT_32: Self = Self(GDALDataType::GDT_Float32);

    pub fn of(band: &RasterBand) -> Self {
        // SAFETY: the band is live.
        Self(unsafe { gdal_sys::GDALGetRasterDataType(band.c_rasterband()) })
    }

    /// From its name in a VRT.
    pub fn named(name: &str) -> Option<Self> {
        let name = CString::new(name).ok()?;
        // SAFETY: the name is a C string.
        Some(Self(unsafe { gdal_sys::GDALGetDataTypeByName(name.as_ptr()) }))
    }

    pub fn bytes(self) -> usize {
        // SAFETY: it takes any number.
        unsafe { gdal_sys::GDALGetDataTypeSizeBytes(self.0) as usize }
    }

    pub fn is_complex(self) -> bool {
        // SAFETY: it takes any number.
        unsafe { gdal_sys::GDALDataTypeIsComplex(self.0) != 0 }
    }

    /// Whether the other type can hold every value of this one.
    pub fn fits_in(self, other: Self) -> bool {
        // SAFETY: it takes any numbers.
        unsafe { gdal_sys::GDALDataTypeIsConversionLossy(self.0, other.0) == 0 }
    }
}

/// What a band is in a picture.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Channel {
    Red,
    PaletteIndex,
    Alpha,
    Other,
}

impl Channel {
    pub fn of(band: &RasterBand) -> Self {
        // SAFETY: the band is live.
        match unsafe { gdal_sys::GDALGetRasterColorInterpretation(band.c_rasterband()) } {
            GDALColorInterp::GCI_RedBand => Self::Red,
            GDALColorInterp::GCI_PaletteIndex => Self::PaletteIndex,
            GDALColorInterp::GCI_AlphaBand => Self::Alpha,
            _ => Self::Other,
        }
    }
}
