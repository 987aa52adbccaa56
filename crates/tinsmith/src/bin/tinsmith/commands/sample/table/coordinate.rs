//! One cell as a coordinate, in the ways that people and spreadsheets write numbers and angles.

use super::columns::Units;

/// What programs write for a value that is missing.
const MISSING: [&str; 7] = ["", "na", "n/a", "#n/a", "nan", "null", "-"];
/// The letters of the hemispheres on each axis, the positive one first.
const HEMISPHERES: [[char; 2]; 2] = [['E', 'W'], ['N', 'S']];
/// The marks after degrees, minutes and seconds. The last is what a degree sign in a Windows code page is read as.
const ANGLE_MARKS: [char; 9] = ['°', 'º', '\'', '′', '’', '"', '″', '”', '\u{fffd}'];
/// Besides a point or a comma, these may group the thousands of a length.
const GROUPING_MARKS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    Number(f64),
    Missing,
    /// Such as 412.345 for a length, where nothing tells which mark is the decimal one.
    Ambiguous,
    Unreadable,
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a text is digits in groups of three, with this mark between them.
fn is_grouped(text: &str, mark: char) -> bool {
    let mut groups = text.trim_start_matches(['-', '+']).split(mark);
    let is_first = |group: &str| is_digits(group) && group.len() <= 3 && !group.starts_with('0');
    text.contains(mark)
        && groups.next().is_some_and(is_first)
        && groups.all(|group| is_digits(group) && group.len() == 3)
}

/// The decimal mark that a cell shows, if it leaves no doubt.
pub fn decimal_mark(cell: &[u8], units: Units) -> Option<char> {
    let text = std::str::from_utf8(cell).ok()?.trim();
    let last = text
        .chars()
        .rfind(|&letter| letter == '.' || letter == ',')
        .filter(|_| text.contains(|c: char| c.is_ascii_digit()))?;
    let other = if last == '.' { ',' } else { '.' };
    match (units == Units::Lengths && is_grouped(text, last), text.matches(last).count()) {
        (true, 1) => None,
        (true, _) => Some(other),
        (false, _) => Some(last),
    }
}

/// `axis` is 0 eastward and 1 northward. `table_mark` is the decimal mark of the table's other cells.
pub fn read(cell: &[u8], axis: usize, units: Units, table_mark: Option<char>) -> Reading {
    let text = String::from_utf8_lossy(cell);
    let text = text.trim();
    let is_plain = units == Units::Degrees || table_mark == Some('.');
    if let Some(number) = is_plain.then(|| finite(text)).flatten() {
        return Reading::Number(number);
    }
    if MISSING.iter().any(|word| text.eq_ignore_ascii_case(word)) {
        return Reading::Missing;
    }
    let text = text.replace('\u{2212}', "-");
    let number = match units {
        Units::Degrees => angle(&text, axis),
        Units::Lengths => match decimal_mark(text.as_bytes(), units).or(table_mark) {
            None if text.contains(['.', ',']) => return Reading::Ambiguous,
            mark => length(&text, mark.unwrap_or('.')),
        },
    };
    number.map_or(Reading::Unreadable, Reading::Number)
}

fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

fn length(text: &str, decimal_mark: char) -> Option<f64> {
    let (whole, decimals) = text.split_once(decimal_mark).unwrap_or((text, ""));
    let grouping = ['.', ','].into_iter().chain(GROUPING_MARKS).find(|&mark| is_grouped(whole, mark));
    let whole = grouping.map_or(whole.to_owned(), |mark| whole.replace(mark, ""));
    finite(&if decimals.is_empty() { whole } else { format!("{whole}.{decimals}") })
}

/// Degrees, or degrees with minutes and seconds, with a sign or with the letter of a hemisphere at either end.
fn angle(text: &str, axis: usize) -> Option<f64> {
    let text = text.to_uppercase().replace(',', ".");
    let lettered = HEMISPHERES[axis]
        .into_iter()
        .zip([1.0, -1.0])
        .find_map(|(letter, sign)| Some((text.strip_suffix(letter).or_else(|| text.strip_prefix(letter))?, sign)));
    let (rest, sign) = lettered.or_else(|| Some((text.strip_prefix('-')?, -1.0))).unwrap_or((&text, 1.0));
    let parts: Vec<_> =
        rest.split(|c: char| c.is_whitespace() || ANGLE_MARKS.contains(&c)).filter(|part| !part.is_empty()).collect();
    let (last, whole) = parts.split_last()?;
    // Only the last part may have decimals.
    if whole.len() > 2 || !whole.iter().all(|part| is_digits(part)) {
        return None;
    }
    let numbers = whole.iter().chain([last]).map(|part| finite(part).filter(|number| number.is_sign_positive()));
    let mut each = numbers.zip([(1.0, f64::INFINITY), (60.0, 60.0), (3600.0, 60.0)]);
    each.try_fold(0.0, |sum, (number, (per_degree, limit))| {
        Some(sum + sign * number.filter(|&n| n < limit)? / per_degree)
    })
}

#[cfg(test)]
mod tests {
    use super::Reading::{Ambiguous, Missing, Number, Unreadable};
    use super::*;

    #[test]
    fn angles_are_read_in_each_spelling_and_never_guessed() {
        for (cell, expected) in [
            (" -47.125 ", Number(-47.125)),
            ("47,125", Number(47.125)),
            ("−47.5°", Number(-47.5)),
            ("4,75E+01", Number(47.5)),
            ("47°30'00\" S", Number(-47.5)),
            ("N 47 30,0", Number(47.5)),
            ("-0°30'", Number(-0.5)),
            ("#N/A", Missing),
            ("47.5 E", Unreadable),
            ("-47.5 S", Unreadable),
            ("47.009.500", Unreadable),
            ("47 75", Unreadable),
            ("inf", Unreadable),
        ] {
            assert_eq!(read(cell.as_bytes(), 1, Units::Degrees, None), expected, "{cell}");
        }
    }

    #[test]
    fn a_lone_mark_in_a_length_follows_the_rest_of_the_table() {
        for (cell, table_mark, expected) in [
            ("412.345", None, Ambiguous),
            ("412.345", Some('.'), Number(412.345)),
            ("412.345", Some(','), Number(412_345.0)),
            ("412,345", Some('.'), Number(412_345.0)),
            ("5.700.000,25", None, Number(5_700_000.25)),
            ("2'600'000.5", None, Number(2_600_000.5)),
            ("412345,5", Some('.'), Number(412_345.5)),
            ("41 2345", None, Unreadable),
        ] {
            assert_eq!(read(cell.as_bytes(), 0, Units::Lengths, table_mark), expected, "{cell}");
        }
    }
}
