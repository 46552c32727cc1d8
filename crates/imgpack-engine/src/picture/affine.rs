//! Where the pixels of an edited picture were before the edit.

use imgpack_core::Area;

/// An affine map of the plane. An edit's map leads from the new picture to the old, with pixel corners at whole numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Affine {
    /// Where a step to the right leads, a step down, and the origin.
    pub(crate) across: [f64; 2],
    pub(crate) down: [f64; 2],
    pub(crate) origin: [f64; 2],
}

impl Affine {
    pub(crate) const IDENTITY: Self = Self { across: [1.0, 0.0], down: [0.0, 1.0], origin: [0.0; 2] };

    pub(crate) fn shift(x: f64, y: f64) -> Self {
        Self { origin: [x, y], ..Self::IDENTITY }
    }

    pub(crate) fn of_resizing(old: Area, new: Area) -> Self {
        let across = [old.width as f64 / new.width as f64, 0.0];
        Self { across, down: [0.0, old.height as f64 / new.height as f64], origin: [0.0; 2] }
    }

    /// The map of the edit that turns a picture of the size `old` upright from this Exif `orientation`.
    pub(crate) fn of_turning(old: Area, orientation: u16) -> Self {
        let (x_step, left) = if matches!(orientation, 2 | 3 | 7 | 8) { (-1.0, old.width as f64) } else { (1.0, 0.0) };
        let (y_step, top) = if matches!(orientation, 3 | 4 | 6 | 7) { (-1.0, old.height as f64) } else { (1.0, 0.0) };
        let [across, down] =
            if orientation >= 5 { [[0.0, y_step], [x_step, 0.0]] } else { [[x_step, 0.0], [0.0, y_step]] };
        Self { across, down, origin: [left, top] }
    }

    fn step(self, [x, y]: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.across[axis] * x + self.down[axis] * y)
    }

    pub(crate) fn apply(self, point: [f64; 2]) -> [f64; 2] {
        let step = self.step(point);
        [self.origin[0] + step[0], self.origin[1] + step[1]]
    }

    /// The inverse of [`apply`](Self::apply): the point that is mapped to `point`.
    pub(crate) fn undo(self, point: [f64; 2]) -> [f64; 2] {
        let Self { across, down, origin } = self;
        let [x, y] = [point[0] - origin[0], point[1] - origin[1]];
        let determinant = across[0] * down[1] - across[1] * down[0];
        [(x * down[1] - y * down[0]) / determinant, (y * across[0] - x * across[1]) / determinant]
    }

    /// The map that applies `first`, and then `self`.
    pub(crate) fn after(self, first: Self) -> Self {
        Self { across: self.step(first.across), down: self.step(first.down), origin: self.apply(first.origin) }
    }

    /// This map, in coordinates in which the centres of pixels are whole numbers.
    pub(crate) fn between_centres(self) -> Self {
        Self::shift(-0.5, -0.5).after(self).after(Self::shift(0.5, 0.5))
    }

    /// Whether it neither turns nor mirrors.
    pub(crate) fn is_upright(self) -> bool {
        self.across[0] > 0.0 && self.down[1] > 0.0
    }

    /// Whether rows have become columns.
    pub(crate) fn is_transposing(self) -> bool {
        self.across[0] == 0.0
    }

    /// The width and height of a new pixel, in old ones.
    pub(crate) fn pixel_size(self) -> [f64; 2] {
        [self.across, self.down].map(|[x, y]| x.abs() + y.abs())
    }
}
