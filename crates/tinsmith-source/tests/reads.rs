//! A reader's notes take in every post that its answers depend on, and little else.

use std::path::Path;

use fastrand::Rng;
use tinsmith_geo::Bounds;
use tinsmith_source::{Body, Mosaic, PostsRead, SourceOptions, Survey};

/// Its chunks are 1024 by 64 pixels, and their sections 32 by 32.
const SIZE: [usize; 2] = [520, 130];
const PIXEL: f64 = 0.001;
const VOID: i16 = -1;

fn mosaic(survey: &Survey, folder: &Path, values: &[i16]) -> Mosaic {
    let [columns, rows] = SIZE;
    let header = format!(
        "NROWS {rows}\nNCOLS {columns}\nNBITS 16\nPIXELTYPE SIGNEDINT\nBYTEORDER I\nNODATA {VOID}\n\
         ULXMAP 10.0005\nULYMAP 46.9995\nXDIM {PIXEL}\nYDIM {PIXEL}\n"
    );
    std::fs::write(folder.join("dem.hdr"), header).unwrap();
    std::fs::write(folder.join("dem.bil"), values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())
        .unwrap();
    let mut options = SourceOptions::default();
    options.crs = Some("EPSG:4326".into());
    Mosaic::new(vec![survey.raster(&folder.join("dem.bil"), &options).unwrap()], 1 << 24)
}

/// One kind of question about the ground at some pixel coordinates.
fn ask(mosaic: &Mosaic, kind: u8, pixel: [f64; 2]) -> (String, Option<PostsRead>) {
    let (longitude, latitude) = (10.0 + pixel[0] * PIXEL, 47.0 - pixel[1] * PIXEL);
    let area = Bounds::new(longitude, latitude, longitude, latitude).padded(PIXEL, PIXEL);
    let (mut reader, mut answer) = (mosaic.reader(&area), String::new());
    match kind {
        0 => answer = format!("{:?}", reader.sample(longitude, latitude, |_| true)),
        1 => answer = format!("{:?}", reader.look(0, pixel)),
        2 => answer = reader.has_posts(&area, |_| true).to_string(),
        _ => reader.posts(&area, |_| true, |_, run| answer += &format!("{:?}", run.heights)),
    }
    (answer, reader.finish_with_reads().unwrap().rasters.pop().map(|(_, posts)| posts))
}

#[test]
fn posts_that_read_the_same_give_the_same_answers() {
    let (survey, folder, mut rng) = (Survey::new(Body::Earth), tempfile::tempdir().unwrap(), Rng::with_seed(3));
    let value = |rng: &mut Rng| if rng.u8(..4) == 0 { VOID } else { rng.i16(100..200) };
    let mut values: Vec<_> = (0..SIZE[0] * SIZE[1]).map(|_| value(&mut rng)).collect();
    let (mut changed_answers, mut confirmed) = (0, 0);
    for _ in 0..150 {
        // Around a corner where four sections meet, and on every other row two chunks.
        let corner = [32 * rng.usize(1..16), 32 * rng.usize(1..4)];
        let question = |_| (rng.u8(..4), corner.map(|part| part as f64 + rng.f64() * 4.0 - 2.0));
        let questions: Vec<_> = (0..40).map(question).collect();
        let before = mosaic(&survey, folder.path(), &values);
        let answers: Vec<_> = questions.iter().map(|&(kind, pixel)| ask(&before, kind, pixel)).collect();
        values[(corner[1] + rng.usize(..4) - 2) * SIZE[0] + corner[0] + rng.usize(..4) - 2] = value(&mut rng);
        let after = mosaic(&survey, folder.path(), &values);
        for ((kind, pixel), (answer, posts)) in questions.into_iter().zip(answers) {
            let reads_the_same = after.read_again(0, &posts.unwrap()).unwrap().is_some();
            let has_changed = ask(&after, kind, pixel).0 != answer;
            assert!(!(reads_the_same && has_changed), "question {kind} at {pixel:?}");
            changed_answers += u32::from(has_changed);
            confirmed += u32::from(reads_the_same);
        }
    }
    assert!(changed_answers > 300 && confirmed > 2000, "{changed_answers} changed, {confirmed} confirmed");
}

#[test]
fn a_doubted_raster_that_changes_between_two_decodings_is_an_error() {
    let (survey, folder) = (Survey::new(Body::Earth), tempfile::tempdir().unwrap());
    let write = |height: i16| drop(mosaic(&survey, folder.path(), &vec![height; SIZE[0] * SIZE[1]]));
    write(100);
    let (mut options, name) = (SourceOptions::default(), format!("vrt://{}", folder.path().join("dem.bil").display()));
    options.crs = Some("EPSG:4326".into());
    // With no cache, reading all of it again decodes each chunk again.
    let doubted = Mosaic::new(vec![survey.raster(name.as_ref(), &options).unwrap()], 0);
    let read_all = || {
        let area = doubted.rasters()[0].bounds();
        let mut reader = doubted.reader(&area);
        reader.posts(&area, |_| true, |_, _| {});
        reader.finish()
    };
    assert!(read_all().is_ok() && read_all().is_ok());
    write(200);
    // GDAL would answer from its own cache.
    // SAFETY: it takes GDAL's own lock, and drops only blocks that nobody is using.
    while unsafe { gdal_sys::GDALFlushCacheBlock() } != 0 {}
    assert!(read_all().unwrap_err().to_string().contains("changed while it was being read"));
}
