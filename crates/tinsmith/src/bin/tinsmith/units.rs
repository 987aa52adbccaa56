//! Lengths and times as a person would say them.

/// To three significant digits, and rounded up, since these are limits.
pub fn metres(metres: f64) -> String {
    let decimals = (2.0 - metres.log10().floor()).clamp(0.0, 3.0) as i32;
    let scale = 10f64.powi(decimals);
    // A limit that was an `f32` may lie a hair above the round number that it stands for.
    format!("{} m", (metres * scale * (1.0 - f64::from(f32::EPSILON))).ceil() / scale)
}

pub fn seconds(seconds: f64) -> String {
    match seconds {
        ..1.0 => format!("{seconds:.2} s"),
        ..120.0 => format!("{seconds:.1} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_is_never_rounded_down() {
        let limits = [0.0, f64::from(0.2f32), 0.4991, 18.815, 7843.857];
        assert_eq!(limits.map(metres), ["0 m", "0.2 m", "0.5 m", "18.9 m", "7844 m"]);
    }
}
