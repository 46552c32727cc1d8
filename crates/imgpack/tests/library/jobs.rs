//! Limits, progress and cancelling, and messages that name no flags.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use imgpack::{Destination, Edits, Error, Format, Input, Job, Level, Remedy, Source};

use crate::fixture;

fn jobs() -> [(&'static str, Job<'static>); 4] {
    [
        ("bouncing.gif", Job::new()),
        ("bouncing.gif", Job::new().quality(70)),
        ("dithered.gif", Job::new().quality(70).level(Level::Fast)),
        ("photo.tif", Job::new()),
    ]
}

#[test]
fn progress_rises_to_one() {
    for (name, job) in jobs() {
        let seen = Mutex::new(Vec::new());
        job.on_progress(|done| seen.lock().unwrap().push(done)).optimize(&fixture(name)).unwrap();
        let seen = seen.into_inner().unwrap();
        assert!(seen.len() > 1 && seen.is_sorted() && seen.last() == Some(&1.0), "{name}: {seen:?}");
    }
}

#[test]
fn a_job_that_is_cancelled_once_at_any_point_fails_as_cancelled() {
    for (name, job) in jobs() {
        let source = fixture(name);
        let (asked, fatal) = (AtomicUsize::new(0), AtomicUsize::new(usize::MAX));
        let job = job.cancel_when(|| asked.fetch_add(1, Relaxed) == fatal.load(Relaxed));
        let whole = job.optimize(&source).unwrap().0;
        let questions = asked.load(Relaxed);
        assert!(questions > 8, "{name}");
        for part in 0..8 {
            asked.store(0, Relaxed);
            fatal.store((questions - 1) * part / 7, Relaxed);
            let result = job.optimize(&source);
            assert!(
                matches!(result, Err(Error::Cancelled)),
                "{name}, at {part}/7: {:?}",
                result.map(|(_, report)| report)
            );
        }
        fatal.store(usize::MAX, Relaxed);
        assert!(job.optimize(&source).unwrap().0 == whole);
    }
}

#[test]
fn a_cancelled_conversion_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let input = folder.path().join("in.gif");
    std::fs::write(&input, fixture("bouncing.gif")).unwrap();
    for format in [Format::Png, Format::Tiff] {
        let asked = AtomicUsize::new(0);
        let job = Job::new().cancel_when(|| asked.fetch_add(1, Relaxed) > 10);
        let result = job.convert(&[&input], Destination::File(&folder.path().join("out")), format, &Edits::default());
        assert!(matches!(result, Err(Error::Cancelled)));
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}

#[test]
fn limits_refuse_what_is_past_them_and_nothing_else() {
    for (name, job) in jobs() {
        let source = fixture(name);
        let image = image::load_from_memory(&source).unwrap();
        let pixels = u64::from(image.width() * image.height());
        let job = job.max_pixels(pixels - 1);
        assert!(
            matches!(job.optimize(&source), Err(Error::TooManyPixels(excess)) if excess.width as u32 == image.width())
        );
        let job = job.max_pixels(pixels).max_memory(4 * pixels);
        assert!(matches!(job.optimize(&source), Err(Error::Memory(_))), "{name}");
        job.max_memory(200 << 20).optimize(&source).unwrap();
    }
}

#[test]
fn the_pixel_limit_holds_for_every_input_format_and_for_an_enlargement() {
    let folder = tempfile::tempdir().unwrap();
    let convert = |input: &std::path::Path, pixels, edits: &Edits| {
        let result = Job::new().max_pixels(pixels).convert(&[input, input], Destination::Discard, Format::Tiff, edits);
        result.map(drop).map_err(|error| error.to_string())
    };
    let mut enlarged = Edits::default();
    enlarged.width = Some(40);
    for extension in ["bmp", "gif", "jpg", "png", "ppm", "tif", "webp"] {
        let input = folder.path().join("in").with_extension(extension);
        image::RgbImage::new(20, 10).save(&input).unwrap();
        assert_eq!(convert(&input, 200, &Edits::default()), Ok(()));
        assert!(
            convert(&input, 199, &Edits::default())
                .unwrap_err()
                .contains("20x10 pixels are more than the limit of 199")
        );
        assert!(convert(&input, 200, &enlarged).unwrap_err().contains("40x20 pixels"));
    }
}

#[test]
fn a_message_names_its_cause_and_a_remedy_names_the_setting() {
    let folder = tempfile::tempdir().unwrap();
    let input = folder.path().join("photo.tif");
    std::fs::write(&input, fixture("photo.tif")).unwrap();
    let convert = |edits: &Edits| {
        Job::new().quality(100).convert(&[&input], Destination::Discard, Format::Gif, edits).unwrap_err()
    };
    let mut faster = Edits::default();
    faster.speed = Some(2.0);
    let failures = [
        (convert(&Edits::default()), Remedy::AllowLoss),
        (convert(&faster), Remedy::Animate),
        (Job::new().max_size(30).optimize(&fixture("bouncing.gif")).unwrap_err(), Remedy::Shrink),
        (Job::new().optimize(b"\x89PNG\r\n\x1A\n").unwrap_err(), Remedy::ConvertInput),
    ];
    for (error, remedy) in failures {
        assert_eq!(error.remedy(), Some(remedy), "{error}");
        assert!(!error.to_string().contains("--") && !error.to_string().contains("imgpack"), "{error}");
    }
}

/// Counts the bytes that are read.
struct Metered(Vec<u8>, AtomicU64);

impl Source for Metered {
    fn size(&self) -> std::io::Result<u64> {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> std::io::Result<()> {
        self.1.fetch_add(buffer.len() as u64, Relaxed);
        self.0.read_at(offset, buffer)
    }
}

#[test]
fn an_edited_film_is_decoded_once_for_all_passes_and_the_check() {
    let source = Metered(fixture("bouncing.gif"), AtomicU64::new(0));
    let mut edits = Edits::default();
    edits.width = Some(50);
    let input = [Input::Bytes { name: "metered".as_ref(), bytes: &source, is_private: false }];
    Job::new().digest(input[0]).unwrap();
    let once = source.1.swap(0, Relaxed);
    for (job, format) in [(Job::new().quality(70), Format::Gif), (Job::new(), Format::Png), (Job::new(), Format::Tiff)]
    {
        job.convert(&input, Destination::Discard, format, &edits).unwrap();
        // A conversion also looks at the start of the file, to tell whether it is a video.
        assert!(source.1.swap(0, Relaxed) < once + source.0.len() as u64 / 2, "{format}");
    }
}

#[test]
fn a_report_of_progress_may_wait_for_the_pool() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
    let source = fixture("tiled.tif");
    let job = Job::new().on_progress(|_| while rayon::yield_now() == Some(rayon::Yield::Executed) {});
    for _ in 0..4 {
        assert!(pool.install(|| job.optimize(&source)).unwrap().0.len() <= source.len());
    }
}

#[test]
fn limits_count_overhanging_frames_every_band_and_what_an_encoder_is_given() {
    let folder = tempfile::tempdir().unwrap();
    let input = folder.path().join("a.gif");
    let mut encoder = gif::Encoder::new(std::fs::File::create(&input).unwrap(), 1, 1, &[0; 6]).unwrap();
    for side in [1, 100] {
        encoder
            .write_frame(&gif::Frame::from_indexed_pixels(side, side, vec![0; usize::from(side * side)], None))
            .unwrap();
    }
    drop(encoder);
    let result = Job::new().max_pixels(1000).convert(
        &[input],
        Destination::Stream(&mut Vec::new()),
        Format::Png,
        &Edits::default(),
    );
    assert!(
        matches!(&result, Err(Error::Input { source, .. }) if matches!(**source, Error::TooManyPixels(_))),
        "{result:?}"
    );

    let small = || Job::new().max_memory(1_000_000);
    let mut encoder = imgpack::GifEncoder::with_job(Vec::new(), small());
    assert!(matches!(encoder.add_rgb(400, 400, &vec![0; 480_000], Default::default()), Err(Error::Memory(_))));
    let mut encoder = imgpack::TiffEncoder::with_job(Vec::new(), small());
    assert!(matches!(encoder.add_page(1000, 1000, 1, &vec![0u16; 1_000_000]), Err(Error::Memory(_))));

    let mut bands = Vec::new();
    let mut encoder = imgpack::TiffEncoder::new(&mut bands);
    encoder.add_page(256, 256, 4, &vec![0f64; 256 * 256 * 4]).unwrap();
    encoder.finish().unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    assert!(matches!(pool.install(|| Job::new().max_memory(6_000_000).read_tiff(&bands)), Err(Error::Memory(_))));
}
