//! Seeded mutations of the fixtures: nothing panics, and whatever is written passes its check.

use imgpack::{Codec, Error, Level, Options, Status};

const FIXTURES: [&str; 6] = ["dithered.gif", "bouncing.gif", "photo.tif", "tiled.tif", "stack16.tif", "elevation.tif"];

#[test]
fn mutated_fixtures_fail_cleanly_or_verify() {
    let mut state = 1u64;
    let mut below = |limit: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as usize % limit
    };
    let (mut optimized, mut failed) = (0, 0);
    for name in FIXTURES {
        let fixture = std::fs::read(format!("{}/../../fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let packed = imgpack::Job::new().optimize(&fixture).unwrap().0;
        for round in 0..150 {
            let mut bytes = if round % 2 == 0 { fixture.clone() } else { packed.clone() };
            for _ in 0..1 + below(3) {
                // Structure lies at the two ends of a file.
                let at = [below(bytes.len()), below(300), bytes.len() - 1 - below(300)][below(3)];
                bytes[at] = [0, 1, 255, bytes[at] ^ 1 << below(8), below(256) as u8][below(5)];
            }
            bytes.truncate(if round % 10 == 9 { below(bytes.len()) } else { usize::MAX });

            let mut options = Options::default();
            options.level = if round % 8 < 2 { Level::Default } else { Level::Fast };
            options.codec = [None, Some(Codec::Lzw), Some(Codec::None)][round % 3];
            match imgpack::Job::new().options(options).optimize(&bytes) {
                Ok((output, report)) => {
                    assert_eq!(imgpack::verify(&bytes, &output).unwrap(), None, "{name} {round}");
                    assert!(output.len() <= bytes.len() || options.codec.is_some(), "{name} {round}");
                    optimized += usize::from(report.status == Status::Optimized);
                }
                Err(error) => {
                    assert!(!matches!(error, Error::Verification(_) | Error::Read(_)), "{name} {round}: {error}");
                    failed += 1;
                }
            }
        }
    }
    assert!(optimized > 200 && failed > 10, "{optimized} optimized, {failed} failed");
}
