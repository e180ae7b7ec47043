//! The untidy priority queue of Yatziv, Bartesaghi and Sapiro, which makes fast marching linear in time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Buckets in the ring. One bit for each tells whether it holds anything.
const RING: usize = 1024;
/// The end of a bucket's list.
const NONE: u32 = u32::MAX;

/// A queue that gives the items of the cheapest bucket first, in any order. No cost may be below the last one taken.
#[derive(Debug, Default)]
pub struct Buckets {
    per_cost: f32,
    /// The bucket that is being emptied. The ring holds it and the next ones.
    current: usize,
    /// The first entry of each bucket in the ring.
    heads: Vec<u32>,
    filled: [u64; RING / 64],
    /// Each is an item, and the next entry of its bucket.
    entries: Vec<[u32; 2]>,
    /// The items beyond the ring, after their buckets.
    later: BinaryHeap<Reverse<(usize, u32)>>,
}

impl Buckets {
    /// Empties the queue, and sets the range of costs in a bucket.
    pub fn reset(&mut self, width: f32) {
        (self.per_cost, self.current, self.filled) = (1.0 / width, 0, Default::default());
        self.heads.clear();
        self.heads.resize(RING, NONE);
        self.entries.clear();
        self.later.clear();
    }

    #[inline]
    pub fn push(&mut self, cost: f32, item: u32) {
        let bucket = ((cost * self.per_cost) as u32 as usize).max(self.current);
        if bucket < self.current + RING {
            self.link(bucket, item)
        } else {
            self.later.push(Reverse((bucket, item)))
        }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        if self.heads[self.current % RING] == NONE {
            self.advance()?;
        }
        let head = &mut self.heads[self.current % RING];
        let [item, next] = self.entries[*head as usize];
        *head = next;
        Some(item)
    }

    #[inline]
    fn link(&mut self, bucket: usize, item: u32) {
        let slot = bucket % RING;
        let next = std::mem::replace(&mut self.heads[slot], self.entries.len() as u32);
        self.entries.push([item, next]);
        self.filled[slot / 64] |= 1 << (slot % 64);
    }

    /// From an empty bucket to the next that is not.
    fn advance(&mut self) -> Option<()> {
        let slot = self.current % RING;
        self.filled[slot / 64] &= !(1 << (slot % 64));
        let first_from = |bucket: usize| {
            let bits = self.filled[bucket % RING / 64] >> (bucket % 64);
            (bits != 0).then(|| bucket + bits.trailing_zeros() as usize)
        };
        let next_words = (1..=RING / 64).map(|words| (self.current / 64 + words) * 64);
        let in_ring = [self.current].into_iter().chain(next_words).find_map(first_from);
        self.current = in_ring.or_else(|| self.later.peek().map(|Reverse((bucket, _))| *bucket))?;
        while let Some(&Reverse((bucket, item))) = self.later.peek()
            && bucket < self.current + RING
        {
            self.later.pop();
            self.link(bucket, item);
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    #[test]
    fn whole_costs_come_out_as_from_a_heap() {
        let (mut random, mut queue, mut heap) =
            (Xoshiro256PlusPlus::seed_from_u64(1), Buckets::default(), BinaryHeap::new());
        queue.reset(1.0);
        let mut last = 0;
        for step in 0..20_000 {
            for _ in 0..random.random_range(0..3) * u32::from(step < 10_000) {
                let cost = last + random.random_range(0..[3, 100, 1100, 5000][step % 4]);
                queue.push(cost as f32, cost);
                heap.push(Reverse(cost));
            }
            let taken = queue.pop();
            assert_eq!(taken, heap.pop().map(|Reverse(cost)| cost));
            last = taken.unwrap_or(last);
        }
    }
}
