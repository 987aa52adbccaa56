//! Lists, tile indexes and STAC catalogues of the sheets in a site's `www/dem` folder, as their publishers write them.

use std::fs;

use serde_json::{Value, json};

use crate::dem::{Dem, hills};
use crate::site::Site;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    List,
    Index,
    /// A catalogue, a collection, and a file for each item.
    Stac,
    /// Item collections that each link to the next, as an API gives them.
    Pages,
}

pub const FORMS: [Form; 4] = [Form::List, Form::Index, Form::Stac, Form::Pages];

pub struct Sheet {
    /// Within `www`.
    pub name: String,
    pub bbox: [f64; 4],
    pub year: u32,
}

/// Writes sheets of 0.1 degrees, eastward and southward from 10 E, 47 N, and returns them.
pub fn lay_sheets(site: &Site, columns: usize, rows: usize) -> Vec<Sheet> {
    for (column, row) in (0..rows).flat_map(|row| (0..columns).map(move |column| (column, row))) {
        let corner = [10.0 + 0.1 * column as f64, 47.0 - 0.1 * row as f64];
        Dem::at(corner, [100, 100], |x, y| hills(100 * column + x, 100 * row + y))
            .write(site.path(&format!("www/dem/{row:02}_{column:02}.tif")));
    }
    sheets_of(site)
}

/// Each GeoTIFF is dated by its place among the names, the first being the newest. So every form ranks them alike.
pub fn sheets_of(site: &Site) -> Vec<Sheet> {
    let mut paths: Vec<_> = fs::read_dir(site.path("www/dem")).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().unwrap() == "tif");
    paths.sort();
    let sheet = |(path, year): (&std::path::PathBuf, u32)| {
        let dataset = gdal::Dataset::open(path).unwrap();
        let ([west, across, _, north, _, down], (columns, rows)) =
            (dataset.geo_transform().unwrap(), dataset.raster_size());
        let bbox = [west, north + down * rows as f64, west + across * columns as f64, north];
        Sheet { name: format!("dem/{}", path.file_name().unwrap().display()), bbox, year }
    };
    paths.iter().zip((1000..3000).rev()).map(sheet).collect()
}

impl Sheet {
    fn outline(&self) -> Value {
        let [west, south, east, north] = self.bbox;
        let ring = [[west, south], [east, south], [east, north], [west, north], [west, south]];
        json!({"type": "Polygon", "coordinates": [ring]})
    }

    /// `to_www` leads from the document that holds it to `www`.
    pub fn item(&self, to_www: &str) -> Value {
        let data = json!({"href": format!("{to_www}{}", self.name), "type": "image/tiff", "roles": ["data"]});
        json!({
            "type": "Feature", "stac_version": "1.0.0", "id": self.name, "bbox": self.bbox, "geometry": self.outline(),
            "properties": {"datetime": format!("{}-06-01T00:00:00Z", self.year)}, "links": [],
            "assets": {"dem": data, "preview": {"href": "preview.png", "type": "image/png", "roles": ["thumbnail"]}},
        })
    }
}

pub fn feature_collection(features: impl IntoIterator<Item = Value>) -> Value {
    json!({"type": "FeatureCollection", "features": Vec::from_iter(features)})
}

pub fn stac_catalogue(links: impl IntoIterator<Item = (&'static str, String)>) -> Value {
    let links: Vec<_> = links.into_iter().map(|(rel, href)| json!({"rel": rel, "href": href})).collect();
    json!({"type": "Catalog", "stac_version": "1.0.0", "id": "dem", "description": "Heights", "links": links})
}

/// Writes a catalogue into `www`, and returns what to name it by. `www` is that folder's path or URL.
pub fn publish(site: &Site, form: Form, sheets: &[Sheet], www: &str) -> String {
    let write = |name: &str, document: Value| site.write(&format!("www/{name}"), document.to_string());
    match form {
        Form::List => {
            site.write("www/list.txt", sheets.iter().map(|sheet| format!("{}\n", sheet.name)).collect::<String>());
            format!("@{www}/list.txt")
        }
        Form::Index => {
            let feature = |sheet: &Sheet| json!({"type": "Feature", "geometry": sheet.outline(), "properties": {"location": sheet.name}});
            write("index.geojson", feature_collection(sheets.iter().map(feature)));
            let _ = fs::remove_file(site.path("www/index.gpkg"));
            site.tool("ogr2ogr -t_srs EPSG:3857 www/index.gpkg www/index.geojson");
            format!("{www}/index.gpkg")
        }
        Form::Stac => {
            (0..).zip(sheets).for_each(|(number, sheet)| write(&format!("stac/{number}.json"), sheet.item("../")));
            let items = (0..sheets.len()).map(|number| ("item", format!("./{number}.json")));
            // A link back up makes a loop.
            write("stac/collection.json", stac_catalogue(items.chain([("child", "../catalog.json".to_owned())])));
            write("catalog.json", stac_catalogue([("child", "stac/collection.json".to_owned())]));
            format!("{www}/catalog.json")
        }
        Form::Pages => {
            let pages: Vec<_> = sheets.rchunks(3).collect();
            for (number, sheets) in pages.iter().enumerate() {
                let mut page = feature_collection(sheets.iter().map(|sheet| sheet.item("")));
                if number + 1 < pages.len() {
                    page["links"] = json!([{"rel": "next", "href": format!("page{}.json", number + 1)}]);
                }
                write(&format!("page{number}.json"), page);
            }
            format!("{www}/page0.json")
        }
    }
}
