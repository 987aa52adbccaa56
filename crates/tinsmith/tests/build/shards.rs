//! Shards and their merge.

use crate::rebuilds::{sheets, write_sheet};
use crate::site::{FOLDER, Site, TARGETS};

#[test]
fn shards_that_run_together_merge_to_the_bytes_of_one_run() {
    TARGETS.into_iter().for_each(|target| assert_shards_merge(&sheets().writing(target)));
}

fn assert_shards_merge(site: &Site) {
    for (count, lift) in [(3, 0.0), (1, 9.0), (30, 20.0)] {
        write_sheet(site, 2, lift);
        let children: Vec<_> = (0..count)
            .map(|index| {
                site.command(&site.line(&format!("build dem --max-zoom 13 --shard {index}/{count}"))).spawn().unwrap()
            })
            .collect();
        let outputs: Vec<_> = children.into_iter().map(|child| child.wait_with_output().unwrap()).collect();
        assert!(outputs.iter().all(|output| output.status.success()), "{outputs:?}");
        if count == 3 {
            let written = outputs.iter().map(|output| {
                serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()["tiles"]["written"]
                    .as_u64()
                    .unwrap()
            });
            assert!(written.clone().max() < written.min().map(|least| 2 * least) && !site.is_published());
        }
        site.run(&site.line("merge dem --max-zoom 13"));
        site.assert_equals(&site.clean_build("dem --max-zoom 13"));
    }
}

#[test]
fn a_missing_or_stale_shard_stops_the_merge() {
    TARGETS.into_iter().for_each(|target| assert_merge_is_stopped(&sheets().writing(target)));
}

fn assert_merge_is_stopped(site: &Site) {
    let merge = site.line("merge dem");
    site.refuses(&merge, 1, &["no finished shard"]);
    site.build("dem --shard 1/2");
    site.refuses(&merge, 1, &["shard 0/2 is missing"]);
    (0..6).for_each(|index| write_sheet(site, index, 5.0));
    site.build("dem --shard 0/2");
    site.refuses(&merge, 1, &["shard 1/2 is stale"]);
    site.build("dem --shard 1/2 --max-error 3");
    site.refuses(&merge, 1, &["shard 1/2 is stale"]);
    site.build("dem --shard 1/2");
    let tiles = if site.target == FOLDER { site.path("out/12") } else { site.state(&site.out()).join("scratch") };
    std::fs::remove_dir_all(tiles).unwrap();
    site.refuses(&merge, 1, &["has lost files"]);
    assert!(!site.is_published());
    site.refuses(&site.line("build dem --shard 2/2"), 2, &["I from 0"]);
}
