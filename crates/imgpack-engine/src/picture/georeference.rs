//! Where the pixels of a picture are on earth, and GeoTIFF's tags for that.

use imgpack_core::Area;
use imgpack_tiff::Value;

use super::{Affine, Scale};

const PIXEL_SCALE: u16 = 33550;
const TIE_POINTS: u16 = 33922;
const TRANSFORMATION: u16 = 34264;
pub(crate) const GEO_KEYS: u16 = 34735;
const GEO_DOUBLES: u16 = 34736;
pub(crate) const GEO_TEXT: u16 = 34737;
const RPC: u16 = 50844;

const PLACING_TAGS: [u16; 3] = [PIXEL_SCALE, TIE_POINTS, TRANSFORMATION];
const CRS_TAGS: [u16; 3] = [GEO_KEYS, GEO_DOUBLES, GEO_TEXT];
pub(crate) const GEO_TAGS: [u16; 7] = [PIXEL_SCALE, TIE_POINTS, TRANSFORMATION, GEO_KEYS, GEO_DOUBLES, GEO_TEXT, RPC];

/// GeoTIFF's keys, and some of their values.
pub(crate) mod key {
    pub(crate) const MODEL_TYPE: u16 = 1024;
    pub(crate) const RASTER_TYPE: u16 = 1025;
    pub(crate) const GEOGRAPHIC_CRS: u16 = 2048;
    pub(crate) const PROJECTED_CRS: u16 = 3072;
    pub(crate) const PROJECTED_CITATION: u16 = 3073;
    pub(crate) const VERTICAL_CRS: u16 = 4096;

    pub(crate) const PIXEL_IS_AREA: u16 = 1;
    pub(crate) const PIXEL_IS_POINT: u16 = 2;
    pub(crate) const USER_DEFINED: u16 = 32767;
}

/// The most keys that are read, which is more than GeoTIFF defines. Many pages may share a longer list, which is slow.
const MOST_KEYS: usize = 256;

/// How many numbers the RPC tag has, and where the offsets and scales of its columns and rows are.
const RPC_LEN: usize = 92;
const RPC_OFFSETS: [usize; 2] = [3, 2];
const RPC_SCALES: [usize; 2] = [8, 7];

#[derive(Clone, Debug, Default)]
pub(crate) struct Georeference {
    tie: Option<Tie>,
    /// The scale from samples to heights, as the pixel scale and tie point tags give it.
    heights: Option<Scale>,
    /// The tags of the coordinate system.
    crs: Vec<(u16, Value)>,
    /// Rational polynomial coefficients, which give the row and column of a place from the middle of the first pixel.
    rpc: Option<Value>,
    /// The tags that the tie and the heights were read from, until either changes.
    stored: Vec<(u16, Value)>,
}

/// What ties pixels to places.
#[derive(Clone, Debug)]
pub(crate) enum Tie {
    /// The map to places from columns and rows, which are whole numbers at the corners of pixels.
    Transform(Affine),
    /// For each point a column, a row and a sample, and then their place. `placement` leads from the picture to the
    /// columns and rows of the points.
    ControlPoints { points: Value, placement: Affine },
}

/// The first `N` numbers of a tag of 64-bit floats.
fn first_doubles<const N: usize>(value: &Value) -> Option<[f64; N]> {
    let numbers: Vec<f64> = value.floats().take(N).collect();
    numbers.try_into().ok()
}

impl Georeference {
    /// Takes GeoTIFF's tags out of `tags`. `None` if there are none.
    pub(crate) fn take_from(tags: &mut Vec<(u16, Value)>) -> Option<Self> {
        let mut take = |wanted: &[u16]| tags.extract_if(.., |(tag, _)| wanted.contains(tag)).collect::<Vec<_>>();
        let mut place = Self { stored: take(&PLACING_TAGS), crs: take(&CRS_TAGS), ..Self::default() };
        place.rpc = take(&[RPC]).pop().map(|(_, rpc)| rpc);
        place.read_tie();
        (!place.stored.is_empty() || !place.crs.is_empty() || place.rpc.is_some()).then_some(place)
    }

    /// Reads the tie from the stored tags, in GDAL's order of preference: scale and tie point, matrix, control points.
    fn read_tie(&mut self) {
        let tag = |wanted| self.stored.iter().find(|(tag, _)| *tag == wanted).map(|(_, value)| value);
        let scale = tag(PIXEL_SCALE).and_then(first_doubles).filter(|&[across, down]| across != 0.0 && down != 0.0);
        let point = tag(TIE_POINTS).and_then(first_doubles);
        let to_tags = self.corners_to_tags();
        self.tie = if let Some(([across, down], [column, row, sample, x, y, z])) = scale.zip(point) {
            let factor = tag(PIXEL_SCALE).and_then(first_doubles).map_or(0.0, |[_, _, factor]| factor);
            self.heights = (factor != 0.0 || z != 0.0).then_some(Scale { factor, offset: z - sample * factor });
            // GDAL takes north to be up whatever the sign of the scale.
            let from_point = Affine { across: [across, 0.0], down: [0.0, -down.abs()], origin: [x, y] };
            Some(Tie::Transform(from_point.after(Affine::shift(-column, -row)).after(to_tags)))
        } else if let Some(matrix) = tag(TRANSFORMATION).and_then(first_doubles::<16>) {
            let column = |at: usize| [matrix[at], matrix[4 + at]];
            Some(Tie::Transform(Affine { across: column(0), down: column(1), origin: column(3) }.after(to_tags)))
        } else {
            let points = tag(TIE_POINTS).filter(|_| point.is_some()).cloned();
            points.map(|points| Tie::ControlPoints { points, placement: to_tags })
        };
    }

    /// The value of a key that is one short number.
    fn key(&self, wanted: u16) -> Option<u16> {
        let (_, keys) = self.crs.iter().find(|(tag, _)| *tag == GEO_KEYS)?;
        let numbers: Vec<u16> = keys.integers().take(4 * MOST_KEYS).map(|number| number as u16).collect();
        // After a header, each key has its number, the tag that holds it if one does, a count and a value.
        let mut keys = numbers.as_chunks::<4>().0.iter().skip(1);
        keys.find(|[key, place, ..]| *key == wanted && *place == 0).map(|key| key[3])
    }

    /// The map from pixel corners to the tags' coordinates, which with pixel-is-point start at the first pixel's centre.
    fn corners_to_tags(&self) -> Affine {
        let is_point = self.key(key::RASTER_TYPE) == Some(key::PIXEL_IS_POINT);
        if is_point { Affine::shift(-0.5, -0.5) } else { Affine::IDENTITY }
    }

    /// The EPSG code of its coordinate system, if it has one.
    pub(crate) fn crs_code(&self) -> Option<u16> {
        let code = self.key(key::PROJECTED_CRS).or(self.key(key::GEOGRAPHIC_CRS))?;
        (1..key::USER_DEFINED).contains(&code).then_some(code)
    }

    /// The least x and y, and the greatest, of the corners of a picture of this `size`.
    pub(crate) fn extent(&self, size: Area) -> Option<[f64; 4]> {
        let Some(Tie::Transform(transform)) = self.tie else { return None };
        let (width, height) = (size.width as f64, size.height as f64);
        let corners = [[0.0, 0.0], [width, 0.0], [0.0, height], [width, height]].map(|corner| transform.apply(corner));
        let bound =
            |axis: usize, pick: fn(f64, f64) -> f64| corners.iter().map(|corner| corner[axis]).fold(f64::NAN, pick);
        let extent = [bound(0, f64::min), bound(1, f64::min), bound(0, f64::max), bound(1, f64::max)];
        extent.iter().all(|bound| bound.is_finite()).then_some(extent)
    }

    /// The scale that GDAL gives a picture of one band, for the sake of a vertical coordinate system.
    pub(crate) fn scale_of_heights(&self) -> Option<Scale> {
        let is_stated = !self.stored.is_empty() || self.north_up().is_some();
        self.heights.filter(|_| is_stated && self.key(key::VERTICAL_CRS).is_some())
    }

    /// Stops saying what heights the samples stand for.
    pub(crate) fn forget_heights(&mut self) {
        if self.heights.take().is_some() {
            self.stored.clear();
        }
    }

    pub(crate) fn is_tied(&self) -> bool {
        self.tie.is_some()
    }

    pub(crate) fn set_tie(&mut self, tie: Tie) {
        self.tie = Some(tie);
        self.stored.clear();
    }

    /// Gives it the coordinate system that these `tags` describe. Its pixels stay where they are.
    pub(crate) fn set_crs(&mut self, tags: Vec<(u16, Value)>) {
        self.crs = tags;
        self.stored.clear();
    }

    /// Keeps each pixel at its place, through an edit that has this `placement`. Gives the names of what cannot follow.
    pub(crate) fn follow(&mut self, placement: Affine) -> Vec<&'static str> {
        let mut lost = Vec::new();
        if placement == Affine::IDENTITY {
            return lost;
        }
        match &mut self.tie {
            Some(Tie::Transform(before) | Tie::ControlPoints { placement: before, .. }) => {
                *before = before.after(placement);
            }
            None => lost.extend((!self.stored.is_empty()).then_some("georeferencing")),
        }
        self.stored.clear();
        if let Some(rpc) = self.rpc.take() {
            self.rpc = moved_rpc(&rpc, placement.between_centres());
            lost.extend(self.rpc.is_none().then_some("the RPCs"));
        }
        lost
    }

    /// Its transform, if a scale and a tie point can express that. More programs read those than a matrix.
    fn north_up(&self) -> Option<Affine> {
        let Some(Tie::Transform(transform @ Affine { across, down, .. })) = self.tie else { return None };
        (across[0] > 0.0 && across[1] == 0.0 && down[0] == 0.0 && down[1] < 0.0).then_some(transform)
    }

    pub(crate) fn tags(&self) -> Vec<(u16, Value)> {
        let mut tags = if self.stored.is_empty() { self.placing_tags() } else { self.stored.clone() };
        tags.extend(self.crs.iter().cloned());
        tags.extend(self.rpc.clone().map(|rpc| (RPC, rpc)));
        tags
    }

    fn placing_tags(&self) -> Vec<(u16, Value)> {
        let to_tags = self.corners_to_tags();
        let Scale { factor, offset } = self.heights.unwrap_or(Scale { factor: 0.0, offset: 0.0 });
        match &self.tie {
            None => Vec::new(),
            Some(Tie::ControlPoints { points, placement }) => {
                let mut points: Vec<f64> = points.floats().collect();
                for [column, row, ..] in points.as_chunks_mut::<6>().0 {
                    [*column, *row] = to_tags.apply(placement.undo([*column, *row]));
                }
                vec![(TIE_POINTS, Value::doubles(&points))]
            }
            Some(Tie::Transform(transform)) => {
                let Affine { across, down, .. } = *transform;
                let [x, y] = transform.apply(to_tags.undo([0.0; 2]));
                if self.north_up().is_some() {
                    let scale = Value::doubles(&[across[0], -down[1], factor]);
                    return vec![(PIXEL_SCALE, scale), (TIE_POINTS, Value::doubles(&[0.0, 0.0, 0.0, x, y, offset]))];
                }
                let matrix = [
                    [across[0], down[0], 0.0, x],
                    [across[1], down[1], 0.0, y],
                    [0.0, 0.0, factor, offset],
                    [0.0, 0.0, 0.0, 1.0],
                ];
                vec![(TRANSFORMATION, Value::doubles(matrix.as_flattened()))]
            }
        }
    }
}

/// The RPCs after an edit with this `placement`. `None` if they are damaged, or the picture is turned or mirrored.
fn moved_rpc(rpc: &Value, placement: Affine) -> Option<Value> {
    let mut rpc = first_doubles::<RPC_LEN>(rpc).filter(|_| placement.is_upright())?;
    let offsets = placement.undo(RPC_OFFSETS.map(|at| rpc[at]));
    for axis in 0..2 {
        rpc[RPC_OFFSETS[axis]] = offsets[axis];
        rpc[RPC_SCALES[axis]] /= placement.pixel_size()[axis];
    }
    Some(Value::doubles(&rpc))
}
