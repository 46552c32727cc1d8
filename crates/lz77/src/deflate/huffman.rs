//! Length-limited Huffman codes.

use alloc::vec::Vec;

/// The most symbols in any of DEFLATE's alphabets.
const MAX_SYMBOLS: usize = 288;

/// Sets `lengths` to an optimal prefix code for `counts`, none longer than `limit`.
///
/// The code is always complete and has at least two symbols, which some inflaters insist on.
pub(crate) fn code_lengths(counts: &[u32], limit: u8, lengths: &mut [u8]) {
    let mut leaves = [0u64; MAX_SYMBOLS];
    let mut used = 0;
    for (symbol, &count) in counts.iter().enumerate() {
        leaves[used] = u64::from(count) << 16 | symbol as u64;
        used += usize::from(count > 0);
    }
    lengths.fill(0);
    if used < 2 {
        let only = if used == 1 { usize::from(leaves[0] as u16) } else { 0 };
        lengths[only] = 1;
        lengths[usize::from(only == 0)] = 1;
        return;
    }
    let leaves = &mut leaves[..used];
    leaves.sort_unstable();
    let mut depths = [0; MAX_SYMBOLS];
    huffman_depths(leaves, &mut depths);
    if depths[0] > limit {
        package_merge(leaves, limit, &mut depths);
    }
    leaves.iter().zip(depths).for_each(|(&leaf, depth)| lengths[usize::from(leaf as u16)] = depth);
}

/// Huffman's method with two queues: the sorted leaves, and the joined nodes, which arise sorted.
fn huffman_depths(leaves: &[u64], depths: &mut [u8; MAX_SYMBOLS]) {
    let mut weights = [u64::MAX; MAX_SYMBOLS];
    let mut leaf_parents = [0u16; MAX_SYMBOLS];
    let mut node_parents = [0u16; MAX_SYMBOLS];
    let mut leaf = 0;
    let mut node = 0;
    let root = leaves.len() - 2;
    for parent in 0..=root {
        let mut sum = 0;
        for _ in 0..2 {
            if leaves.get(leaf).is_some_and(|next| next >> 16 <= weights[node]) {
                sum += leaves[leaf] >> 16;
                leaf_parents[leaf] = parent as u16;
                leaf += 1;
            } else {
                sum += weights[node];
                node_parents[node] = parent as u16;
                node += 1;
            }
        }
        weights[parent] = sum;
    }
    let mut node_depths = [0u8; MAX_SYMBOLS];
    for node in (0..root).rev() {
        node_depths[node] = node_depths[usize::from(node_parents[node])] + 1;
    }
    for (depth, &parent) in depths.iter_mut().zip(&leaf_parents[..leaves.len()]) {
        *depth = node_depths[usize::from(parent)] + 1;
    }
}

/// The package-merge method. Each level holds the leaves and the pairs of the level below, sorted;
/// a leaf's depth is the number of levels at which it is among the cheapest items taken.
fn package_merge(leaves: &[u64], limit: u8, depths: &mut [u8; MAX_SYMBOLS]) {
    let (mut below, mut level): (Vec<u64>, Vec<u64>) = (Vec::new(), Vec::new());
    let mut is_leaf = alloc::vec![[false; 2 * MAX_SYMBOLS]; limit.into()];
    for is_leaf in &mut is_leaf {
        let pairs = below.as_chunks::<2>().0;
        let mut leaf = 0;
        let mut pair = 0;
        for is_leaf in &mut is_leaf[..leaves.len() + pairs.len()] {
            let leaf_weight = leaves.get(leaf).map_or(u64::MAX, |leaf| leaf >> 16);
            let pair_weight = pairs.get(pair).map_or(u64::MAX, |[a, b]| a + b);
            *is_leaf = leaf_weight <= pair_weight;
            level.push(leaf_weight.min(pair_weight));
            leaf += usize::from(*is_leaf);
            pair += usize::from(!*is_leaf);
        }
        core::mem::swap(&mut below, &mut level);
        level.clear();
    }
    depths.fill(0);
    let mut taken = 2 * leaves.len() - 2;
    for is_leaf in is_leaf.iter().rev() {
        let leaves_taken = is_leaf[..taken].iter().filter(|&&is_leaf| is_leaf).count();
        depths[..leaves_taken].iter_mut().for_each(|depth| *depth += 1);
        taken = 2 * (taken - leaves_taken);
    }
}

/// A code's bits, in the order in which they are written, and their number.
#[derive(Clone, Copy, Default)]
pub(crate) struct Code {
    pub(crate) bits: u32,
    pub(crate) len: u32,
}

/// The canonical codes for `lengths`, as RFC 1951 assigns them.
pub(crate) fn codes<const N: usize>(lengths: &[u8; N]) -> [Code; N] {
    let mut counts = [0u32; 16];
    lengths.iter().for_each(|&len| counts[usize::from(len) % 16] += 1);
    let mut next = [0u32; 16];
    for len in 2..16 {
        next[len] = (next[len - 1] + counts[len - 1]) << 1;
    }
    lengths.map(|len| {
        let code = &mut next[usize::from(len) % 16];
        *code += 1;
        Code { bits: (*code - 1).reverse_bits().checked_shr(32 - u32::from(len)).unwrap_or(0), len: len.into() }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The cheapest complete code, by trying every way to give the sorted counts rising lengths.
    fn cheapest(counts: &[u32], shortest: u8, limit: u8, room: u32) -> Option<u64> {
        let Some((&count, rest)) = counts.split_last() else { return (room == 0).then_some(0) };
        let with = |len: u8| {
            Some(u64::from(count) * u64::from(len) + cheapest(rest, len, limit, room.checked_sub(1 << (limit - len))?)?)
        };
        (shortest..=limit).filter_map(with).min()
    }

    #[test]
    fn limited_codes_are_complete_and_optimal() {
        let counts = [1, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144];
        for limit in 4..=12 {
            let mut lengths = [0; 12];
            code_lengths(&counts, limit, &mut lengths);
            assert_eq!(lengths.iter().map(|len| 1 << (limit - len)).sum::<u32>(), 1 << limit);
            let bits = counts.iter().zip(lengths).map(|(&count, len)| u64::from(count) * u64::from(len)).sum();
            assert_eq!(Some(bits), cheapest(&counts, 1, limit, 1 << limit));
        }
    }
}
