//! Seeded histories of edits to every kind of input, after each of which a rebuild must equal a clean build.

use std::fs;

use fastrand::Rng;

use crate::bucket_failures::{PASSING_FAULTS, kill_after};
use crate::catalogue_files::{FORMS, Form, publish, sheets_of};
use crate::dem::{Dem, hills};
use crate::editor::Editor;
use crate::rebuilds::write_sheet;
use crate::remote::TENTHS;
use crate::safety::assert_advertised_tiles_are_readable;
use crate::server::{Fault, Server};
use crate::site::{FOLDER, MBTILES, PMTILES, Site};

const SETTINGS: [&str; 12] = [
    "",
    "--max-error 15",
    "--max-zoom 10",
    "--max-zoom 6",
    "--sea-level 900",
    "--profile mercator",
    "--scheme slippyMap",
    "--gzip false --normals false",
    "--metadata-availability 4",
    "--bounds 10.2,46,10.9,48",
    "--vertical-datum egm96",
    "--name Alps",
];

/// The ways in which the survey, a raster several jobs wide, is kept.
#[derive(Clone, Copy, Debug)]
enum Kind {
    File,
    NetcdfBehindVrt,
    GeopackageBehindVrt,
    Zarr,
    ScaledByVrt,
    Warped,
    ZipMember,
    Url,
    RemoteWithSidecar,
}

const KINDS: [Kind; 9] = [
    Kind::File,
    Kind::NetcdfBehindVrt,
    Kind::RemoteWithSidecar,
    Kind::GeopackageBehindVrt,
    Kind::Zarr,
    Kind::Url,
    Kind::ScaledByVrt,
    Kind::Warped,
    Kind::ZipMember,
];

/// Each form on disk and on the server, and then none.
fn catalogue(number: usize) -> Option<(Form, bool)> {
    let number = number % (2 * FORMS.len() + 1);
    FORMS.get(number / 2).map(|&form| (form, number % 2 == 1))
}

struct History {
    rng: Rng,
    site: Site,
    server: Server,
    kind: Kind,
    survey: Dem,
    /// What to name the survey by.
    source: String,
    /// How the sheets are named if not by their folder, and whether that is on the server.
    catalogue: Option<(Form, bool)>,
    /// What to name the sheets by.
    sheets: String,
    flags: &'static str,
    water: &'static str,
    editor: Option<Editor>,
}

impl History {
    fn new(seed: u64, site: Site) -> Self {
        let survey = Dem::at([9.9, 46.93], [900, 70], hills);
        write_sheet(&site, 1, 0.0);
        fs::create_dir(site.path("www")).unwrap();
        let (rng, server, kind) = (Rng::with_seed(seed), Server::of(&site), KINDS[seed as usize % KINDS.len()]);
        std::os::unix::fs::symlink("../dem", site.path("www/dem")).unwrap();
        let mut history = Self {
            rng,
            site,
            server,
            kind,
            survey,
            source: String::new(),
            catalogue: catalogue(seed as usize),
            sheets: String::new(),
            flags: "",
            water: "",
            editor: None,
        };
        history.store_survey();
        history
    }

    fn store_survey(&mut self) {
        let (site, url) = (&self.site, &self.server.url);
        self.survey.write(site.path("survey.tif"));
        let converted = |options: &str, file: &str| {
            site.tool(&format!("rm -rf {file}"));
            site.tool(&format!("gdal_translate {options} survey.tif {file}"));
        };
        // The VRT is written once, so that only what lies behind it changes.
        let vrt = |tool: &str, name: &str| {
            if !site.path(name).exists() {
                site.tool(&format!("{tool} {name}"));
            }
            name.to_owned()
        };
        self.source = match self.kind {
            Kind::File => "survey.tif".to_owned(),
            Kind::NetcdfBehindVrt => {
                converted(["-of netCDF", "-of netCDF -co FORMAT=NC4"][self.rng.usize(..2)], "s.nc");
                vrt("gdal_translate NETCDF:\"s.nc\":Band1", "netcdf.vrt")
            }
            Kind::GeopackageBehindVrt => {
                converted("-of GPKG", "s.gpkg");
                vrt("gdal_translate GPKG:s.gpkg:s", "geopackage.vrt")
            }
            Kind::Zarr => {
                converted("-of Zarr", "s.zarr");
                "ZARR:\"s.zarr\":/s".to_owned()
            }
            Kind::ScaledByVrt => {
                site.tool(&format!("gdal_translate -scale 0 1 0 {} survey.tif scaled.vrt", self.rng.u8(1..3)));
                "scaled.vrt".to_owned()
            }
            Kind::Warped => vrt("gdalwarp -t_srs EPSG:32632 -dstnodata -1 -of VRT survey.tif", "warped.vrt"),
            Kind::ZipMember => {
                let member = ["a.tif", "b.tif"][self.rng.usize(..2)];
                converted("", member);
                site.tool(&format!("zip s.zip {member}"));
                format!("/vsizip/s.zip/{member}")
            }
            Kind::Url => {
                converted("-co TILED=YES", "www/u.tif");
                format!("{url}/u.tif")
            }
            Kind::RemoteWithSidecar => {
                converted("", "www/r.tif");
                site.write("www/r.tif.aux.xml", TENTHS.replace("0.1", ["0.1", "0.5"][self.rng.usize(..2)]));
                format!("/vsicurl/{url}/r.tif")
            }
        };
    }

    /// From one post to a wide patch, raised or made void.
    fn edit_survey(&mut self) {
        let ([width, height], reach) = (self.survey.size, [1, 5, 40][self.rng.usize(..3)]);
        let (x, y, lift) =
            (self.rng.usize(..width), self.rng.usize(..height), [200.0, 200.0, f64::NAN][self.rng.usize(..3)]);
        for (index, value) in self.survey.values.iter_mut().enumerate() {
            if (index % width).abs_diff(x).max((index / width).abs_diff(y)) < reach {
                *value += lift;
            }
        }
        self.store_survey();
    }

    fn edit_sheets(&mut self) {
        let rng = &mut self.rng;
        let name = self.site.path(&format!("dem/extra{}.tif", rng.u8(..3)));
        match rng.u8(..6) {
            0 => drop(fs::remove_file(name)),
            1 => write_sheet(&self.site, 1, rng.f64() * 50.0),
            _ => {
                let corner = [10.0 + rng.f64(), 47.1 - rng.f64() * 0.3];
                let (pixel, lift, hole) =
                    ([0.0002, 0.001, 0.001, 0.02][rng.usize(..4)], rng.f64() * 300.0, rng.usize(..50));
                let value = |x: usize, y: usize| {
                    if x.abs_diff(60).max(y.abs_diff(60)) < hole { f64::NAN } else { hills(x, y) + lift }
                };
                Dem::new("EPSG:4326", corner, pixel, [rng.usize(20..160), rng.usize(20..160)], value).write(name);
            }
        }
    }

    fn edit_water(&mut self) {
        let west = 9.9 + self.rng.f64();
        if self.rng.u8(..3) == 0 {
            let is_wet = |x: usize, y: usize| f64::from(x > y && (9.9 + x as f64 * 0.004 - west).abs() < 0.05);
            Dem::new("EPSG:4326", [9.9, 47.0], 0.004, [300, 50], is_wet).write(self.site.path("mask.tif"));
            self.water = "--water-raster mask.tif";
        } else {
            self.editor.get_or_insert_with(|| Editor::open(&self.site, "sea.gpkg")).add_square([west, 46.88], 0.03);
            self.editor.take_if(|_| self.rng.bool());
            self.water = "--water-polygons sea.gpkg";
        }
    }

    /// Puts back the tiles of an earlier night, with their old times.
    fn restore_backup(&self) {
        match self.site.target {
            // A bucket is not asked about its tiles, so only a restored manifest gives them away.
            FOLDER if self.site.is_in_bucket() => self.site.tool("bash -c cp~-a~backup/*~out/"),
            FOLDER => self.site.tool("bash -c cp~-a~backup/[0-9]*~out/"),
            _ => self.site.tool(&format!("cp -a backup {}", self.site.out())),
        }
    }

    fn arguments(&self) -> String {
        let water = if self.flags.contains("sea-level") { "" } else { self.water };
        format!("{} {} {} {water}", self.sheets, self.source, self.flags)
    }

    fn step(&mut self) {
        match self.rng.u8(..14) {
            0..4 => self.edit_survey(),
            4 => {
                self.kind = KINDS[self.rng.usize(..KINDS.len())];
                self.store_survey();
            }
            5..8 => self.edit_sheets(),
            8..10 => self.edit_water(),
            10 => self.restore_backup(),
            11 => self.catalogue = catalogue(self.rng.usize(..)),
            12 => self.edit_sheets(),
            _ => self.flags = SETTINGS[self.rng.usize(..SETTINGS.len())],
        }
    }

    /// The server fails now and then, and on some nights it goes down in the middle of a first try. Some nights
    /// are built in shards.
    fn rebuild(&mut self) {
        self.sheets = self.catalogue.map_or("dem".to_owned(), |(form, is_on_server)| {
            publish(&self.site, form, &sheets_of(&self.site), if is_on_server { &self.server.url } else { "www" })
        });
        let faults = [Fault::Status(503), Fault::Status(502), Fault::Status(429), Fault::HangUp, Fault::BreakOff];
        if self.rng.u8(..3) == 0 {
            let (mut answers, fault) = (0..self.rng.u8(..40), faults[self.rng.usize(..faults.len())]);
            self.server.fail(move |_| answers.next().is_none().then_some(fault));
            let output = self.site.command(&self.site.line(&format!("build {}", self.arguments()))).output().unwrap();
            assert!(output.status.success() || String::from_utf8_lossy(&output.stderr).contains("the server failed"));
        }
        if self.site.is_in_bucket() {
            self.server.recover();
            self.trouble_the_bucket();
        }
        // Each path fails at most three times, which is within the retries.
        let (mut rng, mut failures) = (self.rng.fork(), std::collections::HashMap::new());
        self.server.fail(move |request| {
            let tries = failures.entry(request.path.clone()).or_insert(0..3);
            (rng.u8(..4) == 0 && tries.next().is_some()).then(|| faults[rng.usize(..faults.len())])
        });
        let shards = [0, 0, 2, 3][self.rng.usize(..4)];
        (0..shards).for_each(|index| drop(self.site.build(&format!("{} --shard {index}/{shards}", self.arguments()))));
        self.site.run(&self.site.line(&format!("{} {}", if shards > 0 { "merge" } else { "build" }, self.arguments())));
        self.server.recover();
    }

    /// A first try, with these or other settings, is killed, loses the store, or meets another run. From then on the
    /// store fails now and then.
    fn trouble_the_bucket(&mut self) {
        let usual_flags = self.flags;
        if self.rng.bool() {
            self.flags = SETTINGS[self.rng.usize(..SETTINGS.len())];
        }
        let (site, arguments) = (&self.site, self.arguments());
        self.flags = usual_flags;
        let line = site.line(&format!("build {arguments} {}", ["", "", "--shard 0/2"][self.rng.usize(..3)]));
        let most_requests = [30, 60, 200][self.rng.usize(..3)];
        let requests = self.rng.usize(..most_requests);
        match self.rng.u8(..4) {
            0 => drop(kill_after(site, &line, requests)),
            1 => {
                let (mut answers, fault) = (0..requests, PASSING_FAULTS[self.rng.usize(..PASSING_FAULTS.len())]);
                site.store().fail(move |_| answers.next().is_none().then_some(fault));
                let output = site.command(&line).output().unwrap();
                assert!(
                    output.status.success() || String::from_utf8_lossy(&output.stderr).contains("127.0.0.1"),
                    "{output:?}"
                );
                site.store().outlast_leases(&site.state(&site.out()));
            }
            2 => {
                let runs = [line, site.line(&format!("build {}", self.arguments()))];
                for run in runs.map(|line| site.command(&line).spawn().unwrap()) {
                    let output = run.wait_with_output().unwrap();
                    assert!(matches!(output.status.code(), Some(0 | 75)), "{output:?}");
                }
            }
            _ => {}
        }
        assert_advertised_tiles_are_readable(site);

        // No request fails more than twice in a row, which is within the retries.
        let (mut rng, mut streaks) = (self.rng.fork(), std::collections::HashMap::new());
        site.store().fail(move |request| {
            let streak = streaks.entry((request.key.clone(), request.query.clone())).or_insert(0);
            *streak = if *streak < 2 && rng.u8(..5) == 0 { *streak + 1 } else { 0 };
            (*streak > 0).then(|| PASSING_FAULTS[rng.usize(..PASSING_FAULTS.len())])
        });
    }
}

#[test]
fn any_history_ends_as_a_clean_build() {
    assert_histories_end_as_clean_builds(|| Site::new().writing(FOLDER), 0, 1);
}

#[test]
fn any_history_of_mbtiles_ends_as_a_clean_build() {
    assert_histories_end_as_clean_builds(|| Site::new().writing(MBTILES), 0, 2);
}

#[test]
fn any_history_of_pmtiles_ends_as_a_clean_build() {
    assert_histories_end_as_clean_builds(|| Site::new().writing(PMTILES), 1, 2);
}

#[test]
fn any_history_of_a_bucket_ends_as_a_clean_build() {
    assert_histories_end_as_clean_builds(|| Site::new().in_bucket(), 0, 1);
}

#[test]
fn any_history_of_one_file_in_a_bucket_ends_as_a_clean_build() {
    assert_histories_end_as_clean_builds(|| Site::new().writing(MBTILES).in_bucket(), 1, 4);
    assert_histories_end_as_clean_builds(|| Site::new().writing(PMTILES).in_bucket(), 2, 4);
}

/// It takes one in `stride` of the seeds, so that containers can share them out.
fn assert_histories_end_as_clean_builds(new_site: impl Fn() -> Site, first_seed: u64, stride: usize) {
    let seeds = std::env::var("TINSMITH_SEEDS").map_or(KINDS.len() as u64, |count| count.parse().unwrap());
    for seed in (first_seed..seeds).step_by(stride) {
        let mut history = History::new(seed, new_site());
        history.rebuild();
        history.site.tool(&format!("cp -a {} backup", history.site.out()));
        for step in 0..8 {
            if step == 0 {
                history.edit_survey()
            } else {
                history.step()
            }
            println!("seed {seed}, step {step}: {:?} {}", history.catalogue, history.arguments());
            history.rebuild();
            history.site.assert_equals(&history.site.clean_build(&history.arguments()));
            history.site.assert_holds(&[], 1.0, None);
        }
    }
}
