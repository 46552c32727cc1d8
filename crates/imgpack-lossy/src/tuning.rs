//! The constants of the distortion model and of the choices that follow from it. `tools/lossy.py fit` refits them.

use std::sync::LazyLock;

use wide::f32x4;

/// The points that are lost at quality 80, for which the constants are fitted.
pub(crate) const TUNED_LOSS: f32 = 20.0;

macro_rules! tuning {
    ($($(#[$reason:meta])* $name:ident = $value:expr,)*) => {
        #[derive(Clone, Copy, Debug)]
        pub(crate) struct Tuning {
            $($(#[$reason])* pub(crate) $name: f32,)*
        }

        impl Tuning {
            const FITTED: Self = Self { $($name: $value,)* };

            #[cfg(feature = "tuning")]
            fn constant(&mut self, name: &str) -> Option<&mut f32> {
                match name {
                    $(stringify!($name) => Some(&mut self.$name),)*
                    _ => None,
                }
            }
        }
    };
}

tuning! {
    /// The weight of a pixel's error in red against green, where that of its lightness is 1. With less, skin turns grey.
    pixel_red_green = 0.35,
    /// The same for blue against yellow, which the eye resolves least well.
    pixel_blue_yellow = 0.35,
    /// The weight of a cell's summed error in lightness. More buys dither, and with it horizontal streaks.
    sum_lightness = 2.6,
    /// The same for red against green. A wrong hue shows most over an area.
    sum_red_green = 1.0,
    /// The same for blue against yellow.
    sum_blue_yellow = 2.4,
    /// The weight of red against green in the design of a palette, where an error is both a pixel's and a sum's.
    palette_red_green = 0.6,
    /// The same for blue against yellow.
    palette_blue_yellow = 1.2,
    /// On a canvas too small for all of SSIMULACRA2's scales, the metric weighs blue against yellow so much more.
    small_canvas_blue = 10.0,
    /// The variance of lightness at which texture hides half of what it can hide.
    masking_variance = 0.0009,
    /// How much more the variance among cells hides than that within one.
    coarse_masking = 2.0,
    /// The share of an error that no texture hides. Edges count as texture, so with less they break up.
    unmasked = 0.42,
    /// The same where the picture moves.
    moving_unmasked = 0.52,
    /// How many times an error of hue counts where the picture moves. Metrics ask for less than faces do.
    moving_chroma = 1.5,
    /// How much more a pixel's error counts on a smooth area such as a wall, where runs show as streaks.
    smooth_gain = 2.5,
    /// The variance of lightness at which an area is half smooth: that of noise of two levels.
    smooth_variance = 0.00004,
    /// Where the picture moves, the levels by which a pixel may be off at quality 70 or more, so that it does not
    /// cross an edge. Noise and dither widen that.
    edge_limit = 18.0,
    /// The step between two pictures, in levels of 255, at which a cell counts as half moving.
    motion_step = 12.0,
    /// How much the mean error of what moves counts beside that of the canvas. The eye follows motion.
    subject_weight = 0.28,
    /// The most that this multiplies an error by, which a blinking cursor would otherwise raise without end.
    most_subject_gain = 12.0,
    /// An error that stays twice as long counts less than twice, since it can be mended later.
    persistence_power = 0.74,
    /// A cell whose change is worth this many bits has an even chance of staying as it is drawn.
    staying_bits = 6.0,
    /// A cell that has this chance of staying is sure to.
    sure_chance = 0.25,
    /// How many times an error of the first picture counts. What is mended later jumps back when the loop restarts.
    first_picture_gain = 2.0,
    /// A cell's forecast serves for this share of the pictures for which it is sure to stay.
    reuse_share = 0.35,
    /// The share that the steps of its pixels have in a cell's change, beside that of their mean.
    step_share = 0.25,
    /// How much of a correction each later pixel of a cell is trusted with.
    dither_trust = 0.07,
    /// The share of a finished cell's error in hue that the cells below it make up for.
    hue_spill = 0.3,
    /// The same for light.
    light_spill = 0.1,
    /// Drawing a pixel costs this besides its error, since transparent runs make the most useful entries.
    /// In a source's own frame the entries are given, and it costs nothing.
    drawing_bits = 0.2,
    /// What it costs to draw a cell, with the error that is left.
    cell_bits = 90.0,
    /// So many pixels in a row that are not worth drawing stay as they are, without a search.
    least_run = 12.0,
    /// A source's own frame, with its loose phrases chosen anew, hardly ever wins against a new one of this share of its size.
    least_own_share = 0.55,
    /// What an entry of a local palette costs. It is above its 24 bits, since it also makes the codes wider.
    local_entry_bits = 40.0,
    /// The share of the indexes' entropy that a finer palette costs. The search uses a colour only where it pays.
    entropy_share = 0.04,
    /// The share of the search's margin within which a phrase may open, in a palette that was designed for its frame.
    /// That has many colours near each other, and trying all of them takes most of the time.
    opening_share = 0.4,
    /// A frame is cut into bands, which are searched side by side, if each would have this many bytes.
    band_bytes = 8000.0,
    /// In a drawn picture, a colour on twice the pixels counts less than twice, so that small patches keep theirs.
    count_power = 0.85,
    /// In a drawn picture, how much more a flat pixel counts than one on an edge.
    flat_weight = 3.6,
    /// In a drawn picture, an entry is exactly its commonest colour if that has this share of its weight.
    snap_share = 0.4,
    /// In a drawn picture, the weight of red against green.
    drawn_red_green = 1.9,
    /// The same for blue against yellow.
    drawn_blue_yellow = 3.5,
    /// In a drawn picture, an entry is drawn towards the colours that are near it already by this power of their
    /// squared distance, since the eye tells exact from near better than near from far.
    drawn_attraction = 0.45,
    /// In a drawn picture at quality 80, the mean error that what changes may have.
    drawn_subject_error = 0.05,
    /// In a drawn picture, an error of more levels over an area shows as a band, and calls for the finer colours of a ramp.
    band_limit = 3.0,
    /// Those finer colours are within so many levels of the source's.
    ramp_limit = 2.0,
    /// A colour of which less than this share is flat belongs to a dither or a gradient, and need not stay exact.
    least_flat_share = 0.35,
    /// A drawn picture's shapes are given up only for a file of this share of the size.
    worth_shapes = 0.8,
    /// The loss grows as this power of lambda.
    lambda_loss_power = 0.42,
    /// The size falls as this power of lambda.
    lambda_bytes_power = 0.33,
    /// The loss of a drawn picture falls as this power of its number of colours.
    colours_loss_power = 0.7,
    /// The size of a drawn picture grows as this power of its number of colours.
    colours_bytes_power = 0.3,
    /// The lambda at which a photograph has quality 80.
    usual_lambda = 2.5,
    /// The lambda at which an animation that needs no new colours has quality 80.
    palette_lambda = 5.0,
    /// The lambda at which an animation with large flat areas has quality 80.
    drawn_lambda = 16.0,
    /// The highest lambda that flat pictures may have at quality 80. Above it, the bound on each pixel may allow no smaller file.
    most_lambda = 22.5,
    /// More bytes are worth spending while 1% more lowers the error by so many percent.
    least_elasticity = 0.74,
    /// The same for a GIF, whose own frames show that 256 colours are enough.
    least_elasticity_of_gif = 0.55,
    /// At a loss of so many points, which hardly shows, it has to be twice as many.
    unseen_loss = 8.0,
    /// The elasticity goes with this power of lambda where 256 colours are the limit.
    flat_elasticity_power = 0.7,
    /// The least such power elsewhere.
    steep_elasticity_power = 0.3,
    /// Down to this lambda, more bytes are always worth spending.
    highest_knee = 2.0,
    /// The lambda for 256 colours alone, which gives a usual file quality 94.
    colours_lambda = 0.15,
    /// With fewer colours lambda rises by this power, as their error does. Otherwise dither would make the file larger.
    colours_lambda_power = 1.6,
    /// The size of a camera's video goes with this power of its width, since fewer pixels each hold more detail.
    camera_scale_power = 1.8,
    /// The size of a camera's video goes with this power of its frame rate, since fewer frames each hold more change.
    camera_rate_power = 0.8,
    /// The size of a screen's video goes with this power of its width.
    screen_scale_power = 1.5,
    /// The size of a screen's video goes with this power of its frame rate.
    screen_rate_power = 0.55,
    /// A file that is 1% larger is worth it only if it takes so many percent off the loss, counted from 125.
    least_gain = 0.09,
    /// A point of the score is given up only to save this share of the size.
    least_saving = 0.007,
}

impl Tuning {
    pub(crate) fn get() -> &'static Self {
        static TUNING: LazyLock<Tuning> = LazyLock::new(Tuning::load);
        &TUNING
    }

    #[cfg(not(feature = "tuning"))]
    fn load() -> Self {
        Self::FITTED
    }

    /// With the changes in `IMGPACK_TUNING`, such as `unmasked=0.5,cell_bits=50`.
    #[cfg(feature = "tuning")]
    fn load() -> Self {
        let mut tuning = Self::FITTED;
        let changes = std::env::var("IMGPACK_TUNING").unwrap_or_default();
        for (name, value) in changes.split(',').filter_map(|change| change.split_once('=')) {
            match (tuning.constant(name), value.parse()) {
                (Some(constant), Ok(value)) => *constant = value,
                _ => panic!("IMGPACK_TUNING has {name}={value}"),
            }
        }
        tuning
    }

    /// The weights of a pixel's lanes on a canvas whose shorter side is so long.
    pub(crate) fn pixel_lanes(&self, shorter_side: usize) -> f32x4 {
        /// The shortest side that has all six of the metric's scales.
        const SIX_SCALES: usize = 113;
        let blue = if shorter_side < SIX_SCALES { self.small_canvas_blue } else { 1.0 };
        f32x4::from([self.pixel_red_green, 1.0, self.pixel_blue_yellow * blue, 0.0])
    }

    pub(crate) fn sum_lanes(&self) -> f32x4 {
        f32x4::from([self.sum_red_green, self.sum_lightness, self.sum_blue_yellow, 0.0])
    }

    pub(crate) fn palette_lanes(&self) -> f32x4 {
        f32x4::from([self.palette_red_green, 1.0, self.palette_blue_yellow, 0.0])
    }
}
