//! Values that GDAL reads from the right bytes, but that mean something else.

use std::path::Path;

use tinsmith_gdal::internal::error::Result;
use tinsmith_gdal::internal::gdal_ext::OpenFiles;

use crate::fingerprint::Fingerprint;
use crate::formats::header::{Header, Pixels, Storage};
use crate::pixels::Block;

/// How to read values anew.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Meaning {
    /// GDAL gives them as unsigned, and they are signed numbers of this many bits.
    pub signed_bits: Option<u32>,
    /// All values from the first to the second are voids.
    pub voids: Option<[f64; 2]>,
}

struct Reinterpreted {
    stored: Box<dyn Storage>,
    meaning: Meaning,
}

impl Meaning {
    pub fn applied_to(self, mut header: Header) -> Header {
        if self == Self::default() {
            return header;
        }
        header.declared.nodata.iter_mut().for_each(|nodata| *nodata = self.with_sign(*nodata));
        Header { storage: Box::new(Reinterpreted { stored: header.storage, meaning: self }), ..header }
    }

    fn with_sign(self, value: f64) -> f64 {
        let span = self.signed_bits.map_or(0.0, |bits| (1u64 << bits) as f64);
        if (span / 2.0..span).contains(&value) { value - span } else { value }
    }
}

impl Storage for Reinterpreted {
    fn read(&self, name: &Path, files: &OpenFiles, block: Block) -> Result<Pixels> {
        let mut pixels = self.stored.read(name, files, block)?;
        for value in &mut pixels.values {
            let signed = self.meaning.with_sign(*value);
            let is_void = self.meaning.voids.is_some_and(|[low, high]| (low..=high).contains(&signed));
            *value = if is_void { f64::NAN } else { signed };
        }
        Ok(pixels)
    }

    fn interpretation(&self) -> String {
        let Meaning { signed_bits, voids } = self.meaning;
        let own = Fingerprint::default()
            .integers("signed_bits", signed_bits.map(|bits| bits as usize))
            .floats("voids", voids.into_iter().flatten());
        self.stored.interpretation() + &own.finish()
    }
}
