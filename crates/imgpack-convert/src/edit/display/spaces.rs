//! TIFF's other colour spaces as sRGB, where no profile says better.

use super::numbers::Numbers;

/// The colour of a pixel whose first samples are `shares` of their range. All results are from 0 to 1 if it is within sRGB.
pub(super) fn to_rgb(numbers: &Numbers, shares: [f64; 4]) -> [f64; 3] {
    let [first, second, third, fourth] = shares;
    match numbers.photometric {
        0 => [1.0 - first; 3],
        1 => [first; 3],
        5 => [first, second, third].map(|ink| (1.0 - ink) * (1.0 - fourth)),
        6 => of_ycbcr(numbers, [first, second, third]),
        // CIE Lab has signed a and b, and ICC Lab has them offset by a half.
        8 => of_lab(first, [second, third].map(|share| 255.0 * share - if share > 0.5 { 256.0 } else { 0.0 })),
        9 => of_lab(first, [second, third].map(|share| 255.0 * share - 128.0)),
        _ => [first, second, third],
    }
}

/// For the white of D50, which Photoshop and ICC profiles use.
fn of_lab(lightness: f64, [a, b]: [f64; 2]) -> [f64; 3] {
    const WHITE: [f64; 3] = [0.9642, 1.0, 0.8249];
    const TO_LINEAR_SRGB: [[f64; 3]; 3] =
        [[3.1339, -1.6169, -0.4906], [-0.9788, 1.9161, 0.0335], [0.0719, -0.2290, 1.4052]];
    let middle = (100.0 * lightness + 16.0) / 116.0;
    let undo_root = |root: f64| if root > 6.0 / 29.0 { root.powi(3) } else { (116.0 * root - 16.0) * 27.0 / 24389.0 };
    let roots = [middle + a / 500.0, middle, middle - b / 200.0];
    let light = |row: [f64; 3]| (0..3).map(|at| row[at] * WHITE[at] * undo_root(roots[at])).sum();
    TO_LINEAR_SRGB.map(|row| moxcms::TransferCharacteristics::Srgb.gamma(light(row)))
}

/// By section 21 of TIFF 6.0.
fn of_ycbcr(numbers: &Numbers, shares: [f64; 3]) -> [f64; 3] {
    let level = |at: usize| {
        let (none, full) = (numbers.references[2 * at], numbers.references[2 * at + 1]);
        (255.0 * shares[at] - none) / (full - none)
    };
    let [in_red, in_green, in_blue] = numbers.coefficients;
    let luma = level(0);
    let blue = luma + level(1) * 127.0 / 255.0 * (2.0 - 2.0 * in_blue);
    let red = luma + level(2) * 127.0 / 255.0 * (2.0 - 2.0 * in_red);
    [red, (luma - in_red * red - in_blue * blue) / in_green, blue]
}
