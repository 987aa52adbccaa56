//! Truncation in the formats whose drivers read zeros past the end of a file, and report nothing.

use std::io::{BufReader, Read};
use std::path::Path;

use gdal::{Dataset, Metadata};
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::vfs;
use tinsmith_gdal::internal::names;

pub(super) fn check_dataset(name: &Path, dataset: &Dataset) -> Result<()> {
    let file = names::file_of_subdataset(name).unwrap_or(name);
    let needed = match dataset.driver().short_name().as_str() {
        "ENVI" => envi_length(dataset),
        "netCDF" => vfs::File::open(file).ok().and_then(|file| classic_netcdf_length(BufReader::new(file))),
        _ => None,
    };
    needed.map_or(Ok(()), |needed| check(file, needed))
}

pub(super) fn check(file: &Path, needed: u64) -> Result<()> {
    match vfs::status(file).map(|status| status.length as u64) {
        Some(length) if length < needed => {
            Err(SourceError::damaged(file, format!("it has {length} bytes, but its pixels need {needed}")))
        }
        _ => Ok(()),
    }
}

fn envi_length(dataset: &Dataset) -> Option<u64> {
    let number = |key: &str| dataset.metadata_item(key, "ENVI").and_then(|text| text.trim().parse().ok()).unwrap_or(0);
    let band = dataset.rasterband(1).ok().filter(|_| number("file_compression") == 0)?;
    let values = (band.x_size() as u64 * band.y_size() as u64).saturating_mul(dataset.raster_count() as u64);
    Some(values.saturating_mul(band.band_type().bytes().into()).saturating_add(number("header_offset")))
}

/// The header of a classic NetCDF file, as the NetCDF User's Guide specifies versions 1, 2 and 5.
struct NetcdfHeader<R> {
    bytes: R,
    version: u8,
}

impl<R: Read> NetcdfHeader<R> {
    fn number(&mut self, width: usize) -> Option<u64> {
        let mut bytes = [0; 8];
        self.bytes.read_exact(&mut bytes[8 - width..]).ok()?;
        Some(u64::from_be_bytes(bytes))
    }

    fn count(&mut self) -> Option<u64> {
        self.number(if self.version == 5 { 8 } else { 4 })
    }

    /// The count of a list, after its tag.
    fn list(&mut self) -> Option<u64> {
        self.number(4).and_then(|_| self.count())
    }

    /// The bytes in one value of the type that comes next.
    fn value_size(&mut self) -> Option<u64> {
        [1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8].get((self.number(4)? as usize).checked_sub(1)?).copied()
    }

    /// Passes a name or an attribute's values.
    fn skip_values(&mut self, size: u64) -> Option<()> {
        let length = self.count()?.checked_mul(size)?.checked_next_multiple_of(4)?;
        (std::io::copy(&mut self.bytes.by_ref().take(length), &mut std::io::sink()).ok()? == length).then_some(())
    }

    fn skip_attributes(&mut self) -> Option<()> {
        (0..self.list()?).try_for_each(|_| {
            self.skip_values(1)?;
            self.value_size().and_then(|size| self.skip_values(size))
        })
    }
}

/// Where the last value ends. `None` for NetCDF-4, whose library notices a truncated file by itself.
fn classic_netcdf_length(mut bytes: impl Read) -> Option<u64> {
    const STILL_BEING_WRITTEN: u64 = u32::MAX as u64;
    let mut magic = [0; 4];
    bytes.read_exact(&mut magic).ok().filter(|()| magic.starts_with(b"CDF"))?;
    let mut header = NetcdfHeader { bytes, version: magic[3] };
    let records = header.count().filter(|&records| records != STILL_BEING_WRITTEN).unwrap_or(0);
    let dimension = |header: &mut NetcdfHeader<_>| header.skip_values(1).and_then(|()| header.count());
    let dimensions = (0..header.list()?).map(|_| dimension(&mut header)).collect::<Option<Vec<_>>>()?;
    header.skip_attributes()?;
    // Variables along the dimension of length 0 take turns, one record of each at a time.
    let (mut end, mut first_record_end, mut record_size) = (0, 0, 0u64);
    for _ in 0..header.list()? {
        header.skip_values(1)?;
        let side = |header: &mut NetcdfHeader<_>| dimensions.get(header.count()? as usize).copied();
        let sides = (0..header.count()?).map(|_| side(&mut header)).collect::<Option<Vec<_>>>()?;
        header.skip_attributes()?;
        let size = sides.iter().try_fold(header.value_size()?, |size, &side| size.checked_mul(side.max(1)))?;
        header.count()?;
        let own_end = header.number(if header.version == 1 { 4 } else { 8 })?.checked_add(size)?;
        if sides.first() == Some(&0) {
            (first_record_end, record_size) = (own_end.max(first_record_end), record_size.checked_add(size)?);
        } else {
            end = own_end.max(end);
        }
    }
    let later_records = records.checked_sub(1).and_then(|later| later.checked_mul(record_size));
    Some(end.max(later_records.map_or(0, |bytes| bytes.saturating_add(first_record_end))))
}
