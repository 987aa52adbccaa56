//! How a raster's files are read, as text for the rebuild digests.

use std::ffi::OsStr;
use std::path::Path;

use tinsmith_gdal::internal::names;
use tinsmith_gdal::internal::secrets::without_secrets;

use super::{Description, Raster};
use crate::fingerprint::Fingerprint;
use crate::formats::{Precision, Scaling};

impl Raster {
    /// All that a [`Reader`](crate::Reader)'s answers depend on but the heights of the posts, as text to hash.
    pub fn layout(&self) -> String {
        self.layout_with(&self.extent.interpretation())
    }

    /// Everything but its files' content that its posts depend on, as text to hash. It holds no folder.
    pub fn interpretation(&self) -> String {
        self.interpretation_with(&self.extent.interpretation())
    }

    /// Both of those, in less time than each alone.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn layout_and_interpretation(&self) -> [String; 2] {
        let extent = self.extent.interpretation();
        [self.layout_with(&extent), self.interpretation_with(&extent)]
    }

    fn layout_with(&self, extent: &str) -> String {
        let Description { datum, datum_shifts, .. } = &self.description;
        let own = Fingerprint::default()
            // Interpolation rounds otherwise across the edge of a chunk.
            .integers("chunk_shift", self.chunk_shift.map(|side| side as usize))
            .word("has_datum", if datum.is_some() { "yes" } else { "no" })
            .texts("datum_shifts", datum_shifts.iter().map(|shift| shift.name.as_bytes()));
        [extent, &own.finish()].concat()
    }

    fn interpretation_with(&self, extent: &str) -> String {
        // Every field is named, so that whoever adds one must decide whether it belongs here.
        let Self {
            name,
            extent: _,
            storage,
            first_pixel,
            precision,
            to_metres: Scaling { scale, offset },
            description,
            // These set the order of the rasters, which the caller hashes along with the files.
            priority: _,
            ranked_spacing: _,
            provenance: _,
            // These change none of its own posts. The caller that blends hashes them.
            source: _,
            blend: _,
            // These follow from the files, the storage, the datum's name and the tileset's body.
            content: _,
            has_other_bands: _,
            stored_block: _,
            pixel_bytes: _,
            chunk_shift: _,
            sections: _,
            reference: _,
            is_encoded: _,
            is_on_earth: _,
            role: _,
        } = self;
        let Description {
            nodata,
            datum,
            // These are for people, or repeat the extent and `to_metres`.
            size: _,
            crs: _,
            resolution: _,
            metres_per_unit: _,
            datum_is_unknown: _,
            warnings: _,
            positive: _,
            datum_shifts: _,
            crs_is_doubtful: _,
        } = description;
        let precision = match precision {
            Precision::Exact => "exact",
            Precision::Single => "single",
            Precision::Half => "half",
        };
        // Three parts of a name choose among data that one digest stands for.
        let archive_member = names::in_local_archive(name).map(|(_, member)| names::bytes(member));
        let plain_name = without_secrets(&name.to_string_lossy());
        let remote_file = Path::new(&plain_name).file_name().filter(|_| !names::is_local(name));
        let after_colon = plain_name.rsplit_once(':');
        let subdataset = after_colon.map(|(_, last)| Path::new(last).file_name().unwrap_or_default());
        let own = Fingerprint::default()
            .integers("first_pixel", *first_pixel)
            .word("precision", precision)
            .floats("to_metres", [*scale, *offset])
            .floats("nodata", nodata.iter().copied())
            .texts("datum", datum.as_deref().map(str::as_bytes))
            .texts("archive_member", archive_member)
            .texts("remote_file", remote_file.map(OsStr::as_encoded_bytes))
            .texts("subdataset", subdataset.map(OsStr::as_encoded_bytes));
        [&storage.interpretation(), extent, &own.finish()].concat()
    }
}
