//! The library gives what the command gives.

use tinsmith::{
    Body, Bounds, ConfigBuilder, Detail, Effort, ErrorKind, Fade, Format, HeightUnit, ImageFormat, MissingSources,
    Profile, Scheme, Source, Tileset, VerticalDatum, Water,
};

use crate::dem::Dem;
use crate::site::Site;

#[test]
fn typed_settings_build_the_same_tiles_as_their_keys() {
    let site = Site::with(&Dem::small(|column, row| (300 + column * row % 17) as f64));
    Dem::new("EPSG:4326", [9.5, 47.5], 0.01, [100, 100], |_, _| 80.0).write(site.path("region.tif"));
    let survey = Source::new(site.path("dem.tif")).height_unit(HeightUnit::Foot).nodata(300.0).crs("4326").blend(900.0);
    let sources = ConfigBuilder::new()
        .source(survey.vertical_datum(VerticalDatum::EGM96))
        .source(Source::new(site.path("region.tif")).height_offset(2.0).priority(-1))
        .fade(Fade::Auto)
        .bounds(Bounds::new(9.8, 46.8, 10.3, 47.2))
        .body(Body::Earth)
        .memory(1 << 28)
        .missing_sources(MissingSources::Fail);
    site.write(
        "pipeline.toml",
        "[[source]]\npath = 'dem.tif'\nheight_unit = 'ft'\nnodata = 300\ncrs = 4326\nblend = 900\nvertical_datum = 'egm96'\n\
         [[source]]\npath = 'region.tif'\nheight_offset = 2\npriority = -1\n[tiles]\nfade = 'auto'\nbounds = [9.8, 46.8, 10.3, 47.2]",
    );
    let meshes = sources.clone().profile(Profile::Mercator).scheme(Scheme::SlippyMap).detail(Detail::Minimal);
    for (index, (builder, flags)) in [
        (meshes.water(Water::SeaLevel(81.0)), "--profile mercator --scheme slippyMap --detail minimal --sea-level 81"),
        (
            sources.clone().format(Format::Tiles3d).effort(Effort::Best).meshopt(true),
            "--format 3d-tiles --effort best --meshopt",
        ),
        (
            sources.format(Format::TerrainRgb).image(ImageFormat::Png).tile_size(256),
            "--format terrain-rgb --image png --tile-size 256",
        ),
    ]
    .into_iter()
    .enumerate()
    {
        let (typed, keyed) = (format!("typed{index}"), format!("keyed{index}"));
        let config = builder.output(site.path(&typed)).finish().unwrap();
        tinsmith::build(&config).unwrap();
        site.run(&format!("build -o {keyed} {flags}"));
        assert!(site.tree(&typed) == site.tree(&keyed), "{flags}");
        assert_eq!(tinsmith::plan(&config).unwrap().rework.tiles, 0);
        assert_eq!(tinsmith::verify(&config).unwrap().faults, 0, "{flags}");
        assert_eq!(tinsmith::verify_tileset(site.path(&typed)).unwrap().faults, 0);

        let tileset = Tileset::open(site.path(&typed)).unwrap();
        let heights =
            std::thread::scope(|scope| scope.spawn(|| tileset.heights_at(&[[9.85, 47.15], [f64::NAN; 2]])).join());
        let [Some(inside), None] = heights.unwrap().unwrap()[..] else { panic!("{flags}") };
        assert!((inside.height - 82.0).abs() <= inside.bound.unwrap().min(13.0), "{flags}: {inside:?}");
    }
}

#[test]
fn a_wrong_value_is_refused_as_its_key_refuses_it() {
    let source = || Source::new("dem.tif");
    for (builder, key) in [
        (ConfigBuilder::new().source(source().blend(f64::NAN)), "blend"),
        (ConfigBuilder::new().source(source().band(0)), "band"),
        (ConfigBuilder::new().tile_size(300).max_zoom(5), "tile_size"),
        (ConfigBuilder::new().output("https://example.com/terrain"), "address"),
    ] {
        let error = builder.finish().unwrap_err();
        assert!(error.kind() == ErrorKind::Configuration && error.to_string().contains(key), "{error}");
    }
}
