//! Times nothing but the dependent Blowfish rounds of one cost-12 bcrypt hash.
//! It computes no hash: the keys and the stores are left out.

use std::hint::black_box;
use std::time::Instant;

/// 521 for each of the key schedule's 1 + 2 × 2^12 runs, and 192 at the end.
const BLOCKS: u32 = 521 * (1 + (2 << 12)) + 192;

fn main() {
    let mut seed = 1u32;
    let mut next = |_| {
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223).rotate_left(7);
        seed
    };
    let boxes: [[u32; 256]; 4] = black_box(std::array::from_fn(|_| std::array::from_fn(&mut next)));
    let round = |half: u32| {
        let look = |n: usize| boxes[n][(half >> (24 - 8 * n)) as usize & 0xff];
        (look(0).wrapping_add(look(1)) ^ look(2)).wrapping_add(look(3))
    };
    let (started, mut left, mut right) = (Instant::now(), black_box(1), black_box(2));
    for _ in 0..BLOCKS {
        for _ in 0..8 {
            right ^= round(left);
            left ^= round(right);
        }
        // As in the cipher. It lets a block's first round run beside the last one before it.
        (left, right) = (right, left);
    }
    black_box((left, right));
    println!("{}", started.elapsed().as_secs_f64());
}
