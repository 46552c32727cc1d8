//! GeoTIFF's tags, which tie pixels to places on earth.

use imgpack_tiff::Value;

use super::{Affine, Metadata};

const PIXEL_SCALE: u16 = 33550;
const TIE_POINTS: u16 = 33922;
const TRANSFORMATION: u16 = 34264;
const GEO_KEYS: u16 = 34735;
const RPC: u16 = 50844;

/// Those, and the numbers and the text of the keys.
pub(crate) const GEO_TAGS: [u16; 7] = [PIXEL_SCALE, TIE_POINTS, TRANSFORMATION, GEO_KEYS, 34736, 34737, RPC];

const RASTER_TYPE_KEY: u64 = 1025;
const PIXEL_IS_POINT: u64 = 2;
const GEOGRAPHIC_CRS_KEY: u64 = 2048;
const PROJECTED_CRS_KEY: u64 = 3072;
const USER_DEFINED: u64 = 32767;

/// How many numbers the RPC tag has, and where the offsets and scales of its columns and rows are.
const RPC_LEN: usize = 92;
const RPC_OFFSETS: [usize; 2] = [3, 2];
const RPC_SCALES: [usize; 2] = [8, 7];

impl Metadata {
    fn doubles(&self, tag: u16) -> Option<Vec<f64>> {
        self.tag(tag)?.as_doubles()
    }

    /// The value of a key that is one short number.
    fn geo_key(&self, wanted: u64) -> Option<u64> {
        let numbers: Vec<u64> = self.tag(GEO_KEYS)?.integers().collect();
        // After a header, each key has its number, the tag that holds it if one does, a count and a value.
        let mut keys = numbers.as_chunks::<4>().0.iter().skip(1);
        keys.find(|[key, place, ..]| *key == wanted && *place == 0).map(|key| key[3])
    }

    /// The EPSG code of its coordinate reference system, if it has one.
    pub(crate) fn crs_code(&self) -> Option<u16> {
        let code = self.geo_key(PROJECTED_CRS_KEY).or(self.geo_key(GEOGRAPHIC_CRS_KEY))?;
        (1..USER_DEFINED).contains(&code).then_some(code as u16)
    }

    /// Keeps each pixel at its place on earth, through an edit that has this `placement`.
    pub(crate) fn move_georeference(&mut self, placement: Affine) {
        if placement == Affine::IDENTITY {
            return;
        }
        self.move_rpc(placement.between_centres());
        let is_point = self.geo_key(RASTER_TYPE_KEY) == Some(PIXEL_IS_POINT);
        let placement = if is_point { placement.between_centres() } else { placement };
        let scale = self.doubles(PIXEL_SCALE).filter(|scale| scale.len() >= 2 && scale[0] != 0.0 && scale[1] != 0.0);
        let points = self.doubles(TIE_POINTS).filter(|points| points.len() >= 6);
        let matrix = self.doubles(TRANSFORMATION).filter(|matrix| matrix.len() == 16);
        let placing = [PIXEL_SCALE, TIE_POINTS, TRANSFORMATION];
        let had_place = placing.iter().any(|&tag| self.tag(tag).is_some());
        self.tags.retain(|(tag, _)| !placing.contains(tag));
        // In GDAL's order of preference.
        let model = match (scale, points, matrix) {
            (Some(scale), Some(points), _) => Model::of_scale(&scale, &points),
            (_, _, Some(matrix)) => Model::of_matrix(&matrix),
            (_, Some(points), _) => return self.tags.push((TIE_POINTS, moved_control_points(points, placement))),
            _ if had_place => return self.lose("georeferencing"),
            _ => return,
        };
        self.tags.extend(Model { plane: model.plane.after(placement), ..model }.tags());
    }

    /// Rational polynomial coefficients give the row and column of a place, counted from the middle of the first pixel.
    fn move_rpc(&mut self, placement: Affine) {
        let Some(old) = self.tag(RPC).map(Value::as_doubles) else { return };
        self.tags.retain(|(tag, _)| *tag != RPC);
        let Some(mut rpc) = old.filter(|rpc| rpc.len() == RPC_LEN && placement.is_upright()) else {
            return self.lose("the RPCs");
        };
        let offsets = placement.undo(RPC_OFFSETS.map(|at| rpc[at]));
        for axis in 0..2 {
            rpc[RPC_OFFSETS[axis]] = offsets[axis];
            rpc[RPC_SCALES[axis]] /= placement.pixel_size()[axis];
        }
        self.tags.push((RPC, Value::doubles(&rpc)));
    }
}

/// Each control point has a column, a row and a sample, and then their place.
fn moved_control_points(mut points: Vec<f64>, placement: Affine) -> Value {
    for [column, row, ..] in points.as_chunks_mut::<6>().0 {
        [*column, *row] = placement.undo([*column, *row]);
    }
    Value::doubles(&points)
}

/// From pixels to places, and from samples to heights.
struct Model {
    plane: Affine,
    height_scale: f64,
    height_offset: f64,
}

impl Model {
    fn of_scale(scale: &[f64], point: &[f64]) -> Self {
        // GDAL takes north to be up whatever the sign of the scale.
        let from_point = Affine { across: [scale[0], 0.0], down: [0.0, -scale[1].abs()], origin: [point[3], point[4]] };
        let height_scale = scale.get(2).copied().unwrap_or(0.0);
        let plane = from_point.after(Affine::shift(-point[0], -point[1]));
        Self { plane, height_scale, height_offset: point[5] - point[2] * height_scale }
    }

    fn of_matrix(matrix: &[f64]) -> Self {
        let column = |at: usize| [matrix[at], matrix[4 + at]];
        let plane = Affine { across: column(0), down: column(1), origin: column(3) };
        Self { plane, height_scale: matrix[10], height_offset: matrix[11] }
    }

    /// A scale and a tie point if north is up, since more programs read those, and otherwise a matrix.
    fn tags(&self) -> Vec<(u16, Value)> {
        let Self { plane: Affine { across, down, origin }, height_scale, height_offset } = *self;
        if across[0] > 0.0 && across[1] == 0.0 && down[0] == 0.0 && down[1] < 0.0 {
            let scale = Value::doubles(&[across[0], -down[1], height_scale]);
            let point = Value::doubles(&[0.0, 0.0, 0.0, origin[0], origin[1], height_offset]);
            return vec![(PIXEL_SCALE, scale), (TIE_POINTS, point)];
        }
        let matrix = [
            [across[0], down[0], 0.0, origin[0]],
            [across[1], down[1], 0.0, origin[1]],
            [0.0, 0.0, height_scale, height_offset],
            [0.0, 0.0, 0.0, 1.0],
        ];
        vec![(TRANSFORMATION, Value::doubles(matrix.as_flattened()))]
    }
}
