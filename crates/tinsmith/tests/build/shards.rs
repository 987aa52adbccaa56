//! Shards and their merge.

use crate::rebuilds::{sheets, write_sheet};

#[test]
fn shards_that_run_together_merge_to_the_bytes_of_one_run() {
    let site = sheets();
    for (count, lift) in [(3, 0.0), (1, 9.0), (30, 20.0)] {
        write_sheet(&site, 2, lift);
        let children: Vec<_> = (0..count)
            .map(|index| {
                site.command(&format!("build dem -o out --max-zoom 13 --shard {index}/{count}")).spawn().unwrap()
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
            assert!(
                written.clone().max() < written.min().map(|least| 2 * least) && !site.path("out/layer.json").exists()
            );
        }
        site.run("merge dem -o out --max-zoom 13");
        site.assert_equals(&site.clean_build("dem --max-zoom 13"));
    }
}

#[test]
fn a_missing_or_stale_shard_stops_the_merge() {
    let site = sheets();
    site.refuses("merge dem -o out", 1, &["no finished shard"]);
    site.build("dem --shard 0/2");
    site.refuses("merge dem -o out", 1, &["shard 1/2 is missing"]);
    write_sheet(&site, 0, 5.0);
    site.build("dem --shard 1/2");
    site.refuses("merge dem -o out", 1, &["shard 0/2 is stale"]);
    site.build("dem --shard 0/2");
    site.tool("rm -r out/12");
    site.refuses("merge dem -o out", 1, &["has lost files"]);
    assert!(!site.path("out/layer.json").exists());
    site.refuses("build dem -o out --shard 2/2", 2, &["I from 0"]);
}
