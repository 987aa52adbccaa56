//! From a model to the bytes of a b3dm.

mod batch_table;
mod gltf;

use serde_json::json;
use tinsmith_geo::DVec3;

use super::{B3dm, Compression, EncodeError, HEADER_BYTES, RESERVED_NAMES, pad};

/// Batch ids are stored as 32-bit floats, which count exactly this far.
const MAX_FEATURES: u32 = 1 << 24;
/// How far from 1 a normal's squared length may be. It passes any rounding to 32 bits, but not an unscaled vector.
const SQUARED_LENGTH_TOLERANCE: f32 = 1e-3;

impl B3dm {
    /// The file's bytes: one glTF primitive, so one draw call.
    ///
    /// `RTC_CENTER` is the middle of the positions, rounded to 32-bit floats *before* it is subtracted from them. So
    /// it costs nothing whether a client reads it at 32 bits, as the format says, or at 64. Each coordinate is kept to
    /// one part in 2^24 of its distance from that centre.
    ///
    /// A column of numbers alone goes in the binary part of the batch table, as `INT` where that holds it and else as
    /// `DOUBLE`. Every other column goes in the JSON.
    ///
    /// # Errors
    ///
    /// [`EncodeError::Invalid`] if there are no triangles, or the fields do not agree as their descriptions say: an
    /// index or batch id out of range, a position that is not finite, a reserved property name and so on.
    /// [`EncodeError::TooLarge`] if the format cannot hold the model.
    pub fn encode(&self, compression: Compression) -> Result<Vec<u8>, EncodeError> {
        self.check()?;
        let (centre, half_size) = centre_and_half_size(&self.positions);
        EncodeError::unless(centre.is_finite() && half_size.as_vec3().is_finite(), "the positions are too far apart")?;
        let features = json!({"BATCH_LENGTH": self.batch_length, "RTC_CENTER": centre.to_array()}).to_string();
        let batch = batch_table::encode(&self.properties, self.batch_length);

        let mut bytes = vec![0; HEADER_BYTES];
        let mut lengths = [0; 4];
        let tables = [(features.as_bytes(), b' '), (&[], 0), (&batch.json, b' '), (&batch.binary, 0)];
        for (length, (table, filler)) in lengths.iter_mut().zip(tables) {
            let start = bytes.len();
            bytes.extend_from_slice(table);
            pad(&mut bytes, 0, 8, filler);
            *length = bytes.len() - start;
        }
        gltf::append(&mut bytes, self, centre, compression)?;

        let total = u32::try_from(bytes.len()).map_err(|_| EncodeError::TooLarge)?;
        let fields = [u32::from_le_bytes(*b"b3dm"), 1, total].into_iter().chain(lengths.map(|length| length as u32));
        for (slot, field) in bytes.chunks_exact_mut(4).zip(fields) {
            slot.copy_from_slice(&field.to_le_bytes());
        }
        Ok(bytes)
    }

    fn check(&self) -> Result<(), EncodeError> {
        if self.batch_length > MAX_FEATURES {
            return Err(EncodeError::TooLarge);
        }
        let (require, vertices) = (EncodeError::unless, self.positions.len());
        let greatest_index = self.triangles.as_flattened().iter().copied().max();
        require(greatest_index.is_some(), "there are no triangles")?;
        require(greatest_index.is_some_and(|index| (index as usize) < vertices), "a triangle names a missing vertex")?;
        require(self.positions.iter().all(|position| position.is_finite()), "a position is not finite")?;
        require([0, vertices].contains(&self.normals.len()), "there must be one normal a vertex, or none")?;
        let is_unit =
            |&normal| (glam::Vec3::from_array(normal).length_squared() - 1.0).abs() < SQUARED_LENGTH_TOLERANCE;
        require(self.normals.iter().all(is_unit), "a normal is not of unit length")?;
        let batched = if self.batch_length > 0 { vertices } else { 0 };
        require(self.batch_ids.len() == batched, "there must be one batch id a vertex, or no features")?;
        require(self.batch_ids.iter().all(|&id| id < self.batch_length), "a batch id names a missing feature")?;
        require(self.batch_length > 0 || self.properties.is_empty(), "there are properties but no features")?;
        require(self.colour.iter().flatten().all(|part| (0.0..=1.0).contains(part)), "the colour is outside 0 to 1")?;
        self.properties.iter().try_for_each(|(name, values)| {
            require(!RESERVED_NAMES.contains(&name.as_str()), &format!("the property name {name:?} is reserved"))?;
            require(values.len() == self.batch_length as usize, &format!("property {name:?} needs one value a feature"))
        })
    }
}

/// `RTC_CENTER`, and how far the positions lie from it along each axis.
fn centre_and_half_size(positions: &[DVec3]) -> (DVec3, DVec3) {
    let (low, high) = positions.iter().fold((DVec3::MAX, DVec3::MIN), |(low, high), &at| (low.min(at), high.max(at)));
    let centre = low.midpoint(high).as_vec3().as_dvec3();
    (centre, (high - centre).max(centre - low))
}

/// The farthest, in metres, that writing moves any of these positions.
pub(crate) fn rounding_error(positions: &[DVec3]) -> f64 {
    centre_and_half_size(positions).1.length() * f64::from(f32::EPSILON) / 2.0
}
