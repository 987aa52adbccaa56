//! Stored values that mean "no data" although the file does not say so.

/// What producers write into holes. Each can also be a true value, in some unit or under some sea.
const CUSTOMARY: [f64; 6] = [-9999.0, -32768.0, -32767.0, 32767.0, 65535.0, -99999.0];
/// Nothing on the Earth, the Moon or Mars is this many metres from the datum.
const BEYOND_ANY_GROUND: f64 = 32_000.0;

/// Turns sentinels into NaN, and returns one of them if there were any.
pub(crate) fn remove_sentinels(values: &mut [f64], width: usize, [scale, offset]: [f64; 2]) -> Option<f64> {
    let is_impossible = |value: f64| (value * scale + offset).abs() > BEYOND_ANY_GROUND;
    if !values.iter().fold(false, |any, &value| any | (value.abs() >= 9999.0) | is_impossible(value)) {
        return None;
    }
    let is_sentinel = |&index: &usize| {
        is_impossible(values[index]) || CUSTOMARY.contains(&values[index]) && !suits_neighbours(values, width, index)
    };
    let holes: Vec<_> = (0..values.len()).filter(is_sentinel).collect();
    let example = values[*holes.first()?];
    holes.into_iter().for_each(|index| values[index] = f64::NAN);
    Some(example)
}

/// True ground has a neighbour of nearly its height or, on a coarse grid, is a lone extreme among its like.
fn suits_neighbours(values: &[f64], width: usize, index: usize) -> bool {
    let (value, column, row) = (values[index], index % width, index / width);
    let rows = row.saturating_sub(1)..(row + 2).min(values.len() / width);
    let around = rows.flat_map(|row| &values[row * width..][column.saturating_sub(1)..(column + 2).min(width)]);
    let (mut equal, mut closest) = (0, f64::INFINITY);
    for &other in around {
        if other == value {
            equal += 1;
        } else {
            closest = closest.min((other / value - 1.0).abs());
        }
    }
    closest < 0.05 || equal <= 2 && closest < 0.6
}
