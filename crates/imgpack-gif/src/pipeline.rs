//! Work on many frames at once, with results in order and bounded memory.

use rayon::prelude::*;

/// Bytes of frames in a batch, per thread: enough frames that threads seldom wait at its end.
const BATCH_BYTES_PER_THREAD: usize = 8 << 20;

/// What an item costs besides its pixels, which bounds a batch of tiny ones.
const ITEM_OVERHEAD: usize = 64 << 10;

struct Batch<T, E> {
    items: Vec<T>,
    /// How the items ended, if they have. An error waits until those before it are consumed, or the size of
    /// a batch, and so the thread count, would decide which of two errors is met.
    end: Option<Result<(), E>>,
}

/// Runs `work` on each item in parallel, and `consume` on the results in order. While a batch is
/// worked on, the next is produced. `weigh` gives the bytes that working on an item takes.
pub(crate) fn run<T: Send, U: Send, E: Send>(
    mut items: impl Iterator<Item = Result<T, E>> + Send,
    weigh: impl Fn(&T) -> usize + Sync,
    work: impl Fn(T) -> U + Sync,
    mut consume: impl FnMut(U) -> Result<(), E>,
) -> Result<(), E> {
    let most = BATCH_BYTES_PER_THREAD * rayon::current_num_threads();
    let mut fill = |limit: usize| {
        let mut batch = Batch { items: Vec::new(), end: None };
        let mut bytes = 0;
        while bytes < limit && batch.end.is_none() {
            match items.next() {
                Some(Ok(item)) => {
                    bytes += weigh(&item) + ITEM_OVERHEAD;
                    batch.items.push(item);
                }
                Some(Err(error)) => batch.end = Some(Err(error)),
                None => batch.end = Some(Ok(())),
            }
        }
        batch
    };
    let work_on = |items: Vec<T>| items.into_par_iter().with_max_len(1).map(&work).collect::<Vec<U>>();
    // Nothing overlaps the making of the first batch, so it is small.
    let mut limit = most / 8;
    let mut batch = fill(limit);
    loop {
        if let Some(end) = batch.end {
            work_on(batch.items).into_iter().try_for_each(&mut consume)?;
            return end;
        }
        limit = most.min(2 * limit);
        let (next, results) = rayon::join(|| fill(limit), || work_on(batch.items));
        results.into_iter().try_for_each(&mut consume)?;
        batch = next;
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_item_before_an_error_is_consumed_at_any_thread_count() {
        for threads in [1, 2, 5] {
            let items = (0..99).map(|item| if item == 50 { Err(item) } else { Ok(item) });
            let mut seen = Vec::new();
            let consume = |item| {
                seen.push(item);
                Ok(())
            };
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            assert_eq!(pool.install(|| super::run(items, |_| 1 << 20, |item| item, consume)), Err(50));
            assert_eq!(seen, (0..50).collect::<Vec<_>>());
        }
    }
}
