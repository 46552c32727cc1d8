//! The weights on which files differ most. No one setting suits video, line art and dither alike.

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Taste {
    /// Scales the weight of a cell's sum against that of its pixels. More means more dither.
    pub(super) sums: f32,
    /// Scales the weight of hue against that of lightness.
    pub(super) chroma: f32,
    /// What no texture hides, beside the inverse of the variance.
    pub(super) unmasked: f32,
    /// A cell whose change is worth this many bits has an even chance of staying.
    pub(super) staying_bits: f32,
}

type Step = fn(Taste) -> Taste;

impl Taste {
    pub(crate) const USUAL: Self = Self { sums: 1.15, chroma: 1.3, unmasked: 120.0, staying_bits: 6.0 };

    /// For each weight, a step down and a step up.
    pub(crate) const STEPS: [[Step; 2]; 4] = [
        [|taste| Self { unmasked: 15.0, ..taste }, |taste| Self { unmasked: 800.0, ..taste }],
        [|taste| Self { sums: 0.5, ..taste }, |taste| Self { sums: 2.5, ..taste }],
        [|taste| Self { staying_bits: 2.5, ..taste }, |taste| Self { staying_bits: 14.0, ..taste }],
        [|taste| Self { chroma: 0.6, ..taste }, |taste| Self { chroma: 2.8, ..taste }],
    ];
}
