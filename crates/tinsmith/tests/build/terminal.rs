//! What `build` and `plan` print for a person, and the courtesies of the command line.

use crate::dem::Dem;
use crate::site::Site;

/// All that a command prints, on stdout and then on stderr.
fn printed(site: &Site, line: &str) -> String {
    let output = site.plain_command(line).output().unwrap();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

fn hill() -> Site {
    Site::with(&Dem::small(|column, row| (column * row % 17) as f64))
}

#[test]
fn a_build_leads_with_the_answer_and_a_night_with_no_change_is_one_line() {
    let (site, line) = (hill(), "build dem.tif -o out --vertical-datum ellipsoid --max-error 2");
    let text = printed(&site, line);
    let lines: Vec<_> = text.lines().collect();
    assert!(lines[0].starts_with("out: ") && lines[0].contains(" tiles, ") && lines[0].contains("built in"), "{text}");
    assert!(lines[1].ends_with("The bound there is 2 m.") && lines[2] == "To see it: tinsmith serve out", "{text}");
    assert!(!text.contains("largest error"), "{text}");

    let text = printed(&site, line);
    assert!(text.starts_with("out is up to date: ") && text.lines().count() == 1, "{text}");
    assert!(printed(&site, &format!("{line} --verbose")).contains("largest error"));
    assert_eq!(printed(&site, &format!("{line} --force --quiet")), "");
    let text = printed(&site, "build dem.tif -o out --quiet --format terrarium --force --normals false");
    assert!(!text.is_empty() && text.lines().all(|line| line.starts_with("warning: ")), "{text}");
}

#[test]
fn a_plan_sums_up_like_sheets_and_estimates_time_and_disk() {
    let site = hill();
    for index in 0..30 {
        let corner = [20.0 + 0.02 * f64::from(index), 40.0];
        Dem::at(corner, [20, 20], |_, _| f64::from(index)).write(site.path(&format!("sheets/{index:02}.tif")));
    }
    let line = "plan sheets --vertical-datum ellipsoid -o out";
    let text = printed(&site, line);
    assert!(text.contains("00.tif and 29 sheets like it") && text.lines().count() < 16, "{text}");
    assert!(text.contains("0.0 to 29.0 m") && text.contains("12,000 posts in all"), "{text}");
    assert!(printed(&site, &format!("{line} --verbose")).contains("29.tif"));

    let plan = site.run(line);
    assert!(plan["estimated_seconds"].as_f64() > Some(0.0));
    assert!(plan["estimated_disk_bytes"].as_u64() > plan["estimated_bytes"].as_u64());
    site.build("sheets --vertical-datum ellipsoid");
    assert_eq!(site.run(line)["estimated_seconds"], 0.0);
}

#[test]
fn a_switch_needs_no_value_wherever_it_stands() {
    let site = Site::with(&Dem::at([10.0, 47.0], [400, 400], |_, _| 0.0));
    let count = |arguments: &str| site.run(&format!("build {arguments} -o out --force"))["tiles"]["meshed"].clone();
    let pruned = count("dem.tif --prune true");
    assert_ne!(pruned, count("--prune false dem.tif"));
    assert_eq!([count("dem.tif --prune"), count("--prune dem.tif")], [pruned.clone(), pruned]);
    site.refuses("build dem.tif -o out --prune perhaps", 2, &["--prune", "true, false"]);
}

#[test]
fn a_flag_of_another_tiler_gets_ours_named() {
    let site = hill();
    for (line, advice) in [
        ("build -f Mesh -C -N -s 12 -o out dem.tif", "-s: use --max-zoom"),
        ("-c 4 -o out dem.tif", "-c: use --threads"),
        ("build --input dem --output out --maxDepth=14", "--maxDepth: use --max-zoom"),
    ] {
        let text = printed(&site, line);
        assert!(text.contains(advice), "{text}");
    }
    assert!(!printed(&site, "serve out -c 4").contains("another tiler"));
}
