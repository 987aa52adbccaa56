//! An error keeps its cause for a program, and says it once to a person.

use std::error::Error;
use std::io;

use tinsmith_pipeline::{Config, RunOptions};

use crate::dem::{Dem, hills};
use crate::site::Site;

fn cause_of<T: Error + 'static>(error: &(dyn Error + 'static)) -> bool {
    std::iter::successors(Some(error), |&error| error.source()).any(|cause| cause.is::<T>())
}

#[test]
fn a_program_can_reach_the_cause() {
    let site = Site::with(&Dem::small(hills));
    assert!(cause_of::<io::Error>(&Config::read(&site.path("absent.toml")).unwrap_err()));
    let failure = |source: &str, output: &str| {
        let mut config = Config::default();
        config.set_sources([site.path(source)]);
        config.set("output.path", site.path(output).to_str().unwrap()).unwrap();
        tinsmith_pipeline::build(&config, &RunOptions::default(), &()).unwrap_err()
    };
    assert!(cause_of::<io::Error>(&failure("dem.tif", "dem.tif/out")));
    assert!(cause_of::<tinsmith_source::SourceError>(&failure("absent.tif", "out")));

    // A file where a level's folder must go fails in the writer, inside a job.
    site.write("out/12", "");
    assert!(cause_of::<io::Error>(&failure("dem.tif", "out")));
    site.write("broken/layer.json/file", "");
    assert!(cause_of::<io::Error>(&tinsmith_verify::Tileset::open(&site.path("broken")).err().unwrap()));
    assert!(cause_of::<io::Error>(&tinsmith_cic::read_tileset(&site.path("broken"), 0).unwrap_err()));
}

#[test]
fn a_message_says_its_cause_once_and_ends_with_the_remedy() {
    let site = Site::with(&Dem::small(hills));
    site.write("cut.tif", &std::fs::read(site.path("dem.tif")).unwrap()[..100]);
    site.write("broken/layer.json/file", "");
    for (line, cause, ending) in [
        ("build absent.toml", "No such file", "-o DIR`."),
        ("build dem.tif -o dem.tif/out", "Not a directory", "Check the path and the disk."),
        ("build cut.tif -o out", "TIFFReadDirectory", "opens it."),
        ("verify broken", "not a regular file", "not a regular file"),
        ("inspect broken", "not a regular file", "not a regular file"),
        ("cic encode broken --level 0 --depth 1 -o a.cic", "not a regular file", "not a regular file"),
    ] {
        let message = String::from_utf8(site.command(line).output().unwrap().stderr).unwrap();
        assert!(message.matches(cause).count() == 1 && message.trim_end().ends_with(ending), "{line}: {message}");
    }
}
