//! Finding a table's two columns of coordinates by their names.

use csv::ByteRecord;

/// What the coordinates of the CRS are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Units {
    Degrees,
    Lengths,
}

/// The words for a pair of columns, eastward and then northward.
type Names = [&'static [&'static str]; 2];

const DEGREES: Names = [
    &["lon", "lng", "long", "longitude", "longitud", "longitudine", "längengrad", "laengengrad"],
    &["lat", "latitude", "latitud", "latitudine", "breitengrad"],
];
const LENGTHS: Names = [&["easting", "east", "rechtswert", "ostwert"], &["northing", "north", "hochwert", "nordwert"]];
const EITHER: Names = [&["x"], &["y"]];
/// These may also be the length and the width of a thing, so they count last.
const SHORT_GERMAN: Names = [&["länge"], &["breite"]];
const INITIALS: Names = [&["e"], &["n"]];

/// The words of a name in lower case, without any unit in brackets. `decimalLatitude` and `GPS_LAT (°)` have two each.
fn words(name: &[u8]) -> Vec<String> {
    let name = String::from_utf8_lossy(name);
    let (mut words, mut previous) = (vec![String::new()], ' ');
    for letter in name.split(['(', '[']).next().unwrap_or_default().chars() {
        if !letter.is_alphabetic() || previous.is_lowercase() && letter.is_uppercase() {
            words.push(String::new());
        }
        if let Some(word) = words.last_mut().filter(|_| letter.is_alphabetic()) {
            word.extend(letter.to_lowercase());
        }
        previous = letter;
    }
    words.retain(|word| !word.is_empty());
    words
}

/// The columns that each of the two may be. A name that is the word alone beats those that only contain it.
fn candidates(header: &[Vec<String>], names: Names) -> [Vec<usize>; 2] {
    names.map(|known| {
        let has_word = |&column: &usize| header[column].iter().any(|word| known.contains(&word.as_str()));
        let (alone, among_others): (Vec<_>, Vec<_>) =
            (0..header.len()).filter(has_word).partition(|&column| header[column].len() == 1);
        if alone.is_empty() { among_others } else { alone }
    })
}

/// The columns of the longitude or easting and of the latitude or northing. `None` if the row names no such pair, and
/// an error, which follows the file's name, if it names one that cannot be used.
pub fn find(row: &ByteRecord, units: Units) -> Option<Result<[usize; 2], String>> {
    let header: Vec<_> = row.iter().map(words).collect();
    let pair = |names: Names| {
        Some(candidates(&header, names)).filter(|[east, north]| !east.is_empty() && !north.is_empty() && east != north)
    };
    let quoted = |columns: &[usize]| {
        let names = columns.iter().map(|&column| format!("{:?}", String::from_utf8_lossy(&row[column])));
        names.collect::<Vec<_>>().join(" and ")
    };
    let (fitting, other, remedy): (&[Names], _, _) = match units {
        Units::Degrees => (
            &[DEGREES, EITHER, SHORT_GERMAN],
            [LENGTHS, INITIALS],
            "are not degrees. Name their projected CRS with --crs",
        ),
        Units::Lengths => {
            (&[LENGTHS, EITHER, INITIALS], [DEGREES; 2], "are degrees, but --crs is a projected CRS. Leave --crs out")
        }
    };
    let mut pairs: Vec<_> = fitting.iter().copied().filter_map(pair).collect();
    // Beside a longitude and a latitude, x and y are in some other CRS. Beside an easting and a northing, either may be meant.
    pairs.truncate(if units == Units::Degrees { 1 } else { 2 });
    if pairs.is_empty() {
        let columns = other.into_iter().find_map(pair)?.concat();
        return Some(Err(format!("has the columns {}, which {remedy}.", quoted(&columns))));
    }
    let [east, north] = [0, 1].map(|axis| {
        let mut columns: Vec<_> = pairs.iter().flat_map(|pair| pair[axis].iter().copied()).collect();
        columns.dedup();
        columns
    });
    Some(match (&east[..], &north[..]) {
        (&[east], &[north]) => Ok([east, north]),
        _ => Err(format!(
            "has the columns {}, and any of them may be the coordinate. Rename those that are not.",
            quoted(if east.len() > 1 { &east } else { &north })
        )),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn columns(header: &str, units: Units) -> Option<Option<[usize; 2]>> {
        find(&header.split(',').collect(), units).map(Result::ok)
    }

    #[test]
    fn columns_are_found_by_name_or_refused() {
        for (header, units, expected) in [
            ("name, Latitude ,LONGITUDE", Units::Degrees, Some(Some([2, 1]))),
            ("decimalLatitude,decimalLongitude", Units::Degrees, Some(Some([1, 0]))),
            ("x,y,lon,lat,lat_error", Units::Degrees, Some(Some([2, 3]))),
            ("POINT_X,POINT_Y,lon,lat", Units::Lengths, Some(Some([0, 1]))),
            ("id,N,E,H", Units::Lengths, Some(Some([2, 1]))),
            ("lon1,lat1,lon2,lat2", Units::Degrees, Some(None)),
            ("start_lon,start_lat,end_lon,end_lat", Units::Degrees, Some(None)),
            ("Easting (m),Northing (m)", Units::Degrees, Some(None)),
            ("x,y,easting,northing", Units::Lengths, Some(None)),
            ("lon,lat", Units::Lengths, Some(None)),
            ("lat/lon,name", Units::Degrees, None),
            ("10.5,47.2", Units::Degrees, None),
        ] {
            assert_eq!(columns(header, units), expected, "{header}");
        }
    }
}
