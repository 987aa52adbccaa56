//! Working through many inputs at once: those on disk with the build's threads, and the others with its connections.

use rayon::prelude::*;
use tinsmith_gdal::internal::gdal_ext::remote;

/// What `work` gives for each item, in their order.
pub(crate) fn map_inputs<'a, Item: Sync, Outcome: Send>(
    items: &'a [Item],
    is_on_server: impl Fn(&Item) -> bool + Sync,
    work: impl Fn(&'a Item) -> Outcome + Sync + Send,
) -> Vec<Outcome> {
    if let [only] = items {
        return vec![work(only)];
    }
    let (on_servers, on_disk): (Vec<_>, Vec<_>) = items.iter().partition(|item| is_on_server(item));
    if on_servers.is_empty() {
        return items.par_iter().map(work).collect();
    }
    // A thread takes one item at a time, since each is mostly a wait.
    let fetch_all = || on_servers.par_iter().with_max_len(1).map(|item| work(item)).collect::<Vec<_>>();
    let mut from_servers = remote::on_connections(on_servers.len() > 1, fetch_all).into_iter();
    let mut from_disk = on_disk.par_iter().map(|item| work(item)).collect::<Vec<_>>().into_iter();
    items.iter().filter_map(|item| if is_on_server(item) { from_servers.next() } else { from_disk.next() }).collect()
}
