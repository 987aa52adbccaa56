//! The settings under which the tiles that miss their bound would not.

use tinsmith_terrain::Scene;

/// A looser bound gives another mesh, whose worst post may be a little worse.
const MARGIN: f64 = 1.25;

/// The least value of each key that the tiles so far would have met, or 0 where no tile missed it.
#[derive(Default)]
pub(super) struct MissAdvice {
    error_scale: f64,
    max_error: f64,
}

impl MissAdvice {
    /// Takes in a tile of level `z` that misses, with its largest error in metres.
    pub fn add(&mut self, scene: &Scene, z: u8, error: f64) {
        // `max_error` binds from the level at which a source ends.
        let first_end = scene.levels().iter().map(|levels| levels.deepest).min().unwrap_or(0);
        let passes_max_error = z >= first_end && scene.settings().max_error.is_some_and(|most| error >= most);
        if passes_max_error {
            self.max_error = self.max_error.max(error);
        }
        let share_of_level = error / scene.level_tolerance(z);
        if share_of_level > 1.0 || !passes_max_error {
            self.error_scale = self.error_scale.max(scene.settings().error_scale * share_of_level);
        }
    }

    /// Such as "`error_scale` to 1.5".
    pub fn in_words(&self) -> String {
        let keys = [("error_scale", self.error_scale), ("max_error", self.max_error)].into_iter();
        let needed = keys.filter(|(_, value)| *value > 0.0);
        needed
            .map(|(key, value)| format!("`{key}` to {}", rounded_up(value * MARGIN)))
            .collect::<Vec<_>>()
            .join(" and ")
    }
}

/// To two digits.
fn rounded_up(value: f64) -> String {
    let exponent = libm::log10(value).floor() - 1.0;
    let unit = libm::exp10(exponent);
    format!("{:.*}", (-exponent).max(0.0) as usize, (value / unit).ceil() * unit)
}
