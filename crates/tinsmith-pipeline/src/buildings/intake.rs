//! From features to buildings, with a count of all that was wrong with them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use tinsmith_3d_tiles::{Building, Footprint, Height, InvalidFootprint, Value};
use tinsmith_source::{Attribute, Feature, Polygon, make_valid};

use crate::report::FootprintCounts;

const MOST_EXAMPLES: usize = 3;

/// How many features share a fault, and the ids of the first few.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Cases {
    count: u64,
    ids: Vec<u64>,
}

/// What became of the features. It is stored, so that a run which skips the reading still tells of it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Intake {
    pub counts: FootprintCounts,
    /// By what was done and why.
    faults: BTreeMap<String, Cases>,
}

impl Intake {
    /// `height_column` is the attribute that holds heights, and `fallback` serves where it does not.
    pub fn admit(&mut self, feature: Feature, height_column: Option<usize>, fallback: Height) -> Option<Building> {
        let id = feature.id;
        self.counts.read += 1;
        let (footprint, was_mended) = match footprint(&feature.polygons) {
            Ok(outcome) => outcome,
            Err(reason) => {
                self.counts.invalid += 1;
                self.note(id, format!("left out, because {reason}"));
                return None;
            }
        };
        if was_mended {
            self.counts.mended += 1;
            self.note(id, "mended, because the outline was not a valid polygon".into());
        }
        let attributes: Vec<_> = feature.attributes.into_iter().map(value).collect();
        let height = match height_column.map(|column| Height::from_value(&attributes[column])) {
            None => fallback,
            Some(Ok(Some(height))) => height,
            Some(Ok(None)) => {
                self.counts.missing_heights += 1;
                self.note(id, "given `default_height`, because the height is empty".into());
                fallback
            }
            Some(Err(reason)) => {
                self.counts.unreadable_heights += 1;
                self.note(id, format!("given `default_height`, because {reason}"));
                fallback
            }
        };
        Some(Building::new(footprint, height, attributes))
    }

    /// Adds what became of some later features.
    pub fn append(&mut self, later: Self) {
        // Every field is named, so that a new one is not forgotten.
        let FootprintCounts {
            read,
            invalid,
            mended,
            missing_heights,
            unreadable_heights,
            outside_data,
            without_ground,
        } = later.counts;
        self.counts.read += read;
        self.counts.invalid += invalid;
        self.counts.mended += mended;
        self.counts.missing_heights += missing_heights;
        self.counts.unreadable_heights += unreadable_heights;
        self.counts.outside_data += outside_data;
        self.counts.without_ground += without_ground;
        for (fault, Cases { count, ids }) in later.faults {
            let cases = self.faults.entry(fault).or_default();
            cases.count += count;
            cases.ids.extend(ids.into_iter().take(MOST_EXAMPLES - cases.ids.len()));
        }
    }

    pub fn note_outside_data(&mut self, id: u64) {
        self.counts.outside_data += 1;
        self.note(id, "outside every elevation source, where the ground is only roughly at sea level".into());
    }

    fn note(&mut self, id: u64, fault: String) {
        let cases = self.faults.entry(fault).or_default();
        cases.count += 1;
        if cases.ids.len() < MOST_EXAMPLES {
            cases.ids.push(id);
        }
    }

    /// One line for each kind of fault.
    pub fn complaints(&self) -> impl Iterator<Item = String> {
        self.faults.iter().map(|(fault, Cases { count, ids })| {
            let listed = ids.iter().map(u64::to_string).collect::<Vec<_>>().join(", ");
            let more = if *count > ids.len() as u64 { ", ..." } else { "" };
            format!("{count} of {} footprints {fault} (FID {listed}{more})", self.counts.read)
        })
    }
}

/// The footprint, and whether it had to be mended.
fn footprint(polygons: &[Polygon]) -> Result<(Footprint, bool), InvalidFootprint> {
    use InvalidFootprint::{AtPole, Empty, NoArea, OutOfRange, Tangled, TooFewPoints, TooLarge};
    let check = |polygon: &Polygon| Footprint::new(vec![polygon.clone()]);
    match Footprint::new(polygons.to_vec()) {
        Ok(footprint) => {
            let was_mended = footprint.was_mended();
            Ok((footprint, was_mended))
        }
        Err(reason @ (Empty | OutOfRange | TooLarge | AtPole | Tangled)) => Err(reason),
        Err(reason) => {
            let mut parts = Vec::new();
            for polygon in polygons {
                match check(polygon) {
                    Ok(_) => parts.push(polygon.clone()),
                    Err(reason @ (OutOfRange | Tangled)) => return Err(reason),
                    Err(_) => parts.extend(make_valid(polygon).ok_or(reason)?),
                }
            }
            // Mending leaves slivers, and only what has no area may be lost.
            parts.retain(|part| !matches!(check(part), Err(Empty | NoArea | TooFewPoints)) || part.len() > 1);
            Ok((Footprint::new(parts).map_err(|_| reason)?, true))
        }
    }
}

fn value(attribute: Attribute) -> Value {
    match attribute {
        Attribute::Null => Value::Null,
        Attribute::Boolean(flag) => Value::Boolean(flag),
        Attribute::Integer(whole) => Value::Integer(whole),
        Attribute::Number(number) => Value::Number(number),
        Attribute::Text(text) => Value::Text(text),
        Attribute::Json(text) => {
            serde_json::from_str::<serde_json::Value>(&text).map_or(Value::Text(text), Value::from)
        }
        Attribute::List(items) => Value::Json(items.into_iter().map(|item| value(item).to_json()).collect()),
    }
}
