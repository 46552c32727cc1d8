//! Work on many frames at once, with results in order and bounded memory.

use rayon::prelude::*;

/// Bytes of frames in a batch, per thread: enough frames that threads seldom wait at its end.
const BATCH_BYTES_PER_THREAD: usize = 8 << 20;

/// What an item costs besides its pixels, which bounds a batch of tiny ones.
const ITEM_OVERHEAD: usize = 64 << 10;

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
        let (mut batch, mut bytes) = (Vec::new(), 0);
        while bytes < limit
            && let Some(item) = items.next().transpose()?
        {
            bytes += weigh(&item) + ITEM_OVERHEAD;
            batch.push(item);
        }
        Ok(batch)
    };
    // Nothing overlaps the making of the first batch, so it is small.
    let mut limit = most / 8;
    let mut batch = fill(limit)?;
    while !batch.is_empty() {
        limit = most.min(2 * limit);
        let (next, results) =
            rayon::join(|| fill(limit), || batch.into_par_iter().with_max_len(1).map(&work).collect::<Vec<U>>());
        results.into_iter().try_for_each(&mut consume)?;
        batch = next?;
    }
    Ok(())
}
