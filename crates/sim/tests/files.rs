//! Users' files, as people write them and damaged at random. `FUZZ_CASES` asks for more.
#![cfg(test)]

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};
use sidestep_core::Config;
use sidestep_perception::Map;
use sidestep_sim::Scenario;
use sidestep_sim::parts::Episode;
use std::path::Path;

const MAP: &str = "image: map.pgm\nresolution: 0.1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n";
const ENDS: &str = "format: 1\nstart: [0, 0, 0]\ngoal: [5, 0, 0]\n";
const WORDS: [&str; 16] = [
    ".nan",
    "-.inf",
    "1e308",
    "-1",
    "0",
    "99999999999",
    "[]",
    "{}",
    "~",
    "&a [*a]",
    "*a",
    "\"",
    ": ",
    "\n- ",
    "\t",
    "é",
];

fn damage(bytes: &mut Vec<u8>, random: &mut Xoshiro256PlusPlus) {
    let start = random.random_range(0..=bytes.len());
    let is_number = |byte: &&u8| byte.is_ascii_digit() || **byte == b'.';
    let number = start + bytes[start..].iter().take_while(|byte| !is_number(byte)).count();
    let (range, new) = match random.random_range(0..4) {
        0 => (start..bytes.len().min(start + random.random_range(0..12)), Vec::new()),
        1 => (start..bytes.len().min(start + 1), vec![random.random()]),
        2 => (start..start, WORDS.choose(random).unwrap().bytes().collect()),
        _ => (
            number..number + bytes[number..].iter().take_while(is_number).count(),
            WORDS.choose(random).unwrap().bytes().collect(),
        ),
    };
    bytes.splice(range, new);
}

/// The error's text, if there is one.
fn open(path: &Path) -> Option<String> {
    match path.file_name()?.to_str()? {
        "robot.yaml" => Config::from_file(path).err(),
        "world.yaml" => Scenario::load(path, 0).err(),
        _ => Map::read(&path.with_extension("yaml")).err(),
    }
    .map(|error| error.to_string())
}

#[test]
fn a_damaged_file_opens_or_is_named_and_never_panics() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Xoshiro256PlusPlus::seed_from_u64(1));
    let cases = std::env::var("FUZZ_CASES").map_or(500, |cases| cases.parse().unwrap());
    for (name, text) in [
        ("robot.yaml", include_str!("../../../config/ackermann.yaml")),
        ("world.yaml", include_str!("../../../worlds/rough.yaml")),
        ("map.pgm", "P2\n# a comment\n3 2\n255\n0 205 254\n254 254 0\n"),
        ("map.yaml", MAP),
    ] {
        let (path, mut refused) = (folder.path().join(name), 0);
        std::fs::write(folder.path().join("map.yaml"), MAP).unwrap();
        for _ in 0..cases {
            let mut bytes = text.as_bytes().to_vec();
            (0..random.random_range(1..4)).for_each(|_| damage(&mut bytes, &mut random));
            std::fs::write(&path, bytes).unwrap();
            refused += open(&path).inspect(|error| assert!(error.contains(name), "{error}")).map_or(0, |_| 1);
        }
        std::fs::write(&path, text).unwrap();
        assert!(open(&path).is_none() && refused > cases / 4 && refused < cases, "{name}: {refused}");
    }
}

#[test]
fn what_is_too_deep_or_too_large_is_refused_before_it_is_built() {
    let folder = tempfile::tempdir().unwrap();
    let aliases =
        (1..30).map(|level| format!("a{level}: &a{level} [{}]\n", format!("*a{}, ", level - 1).repeat(9)));
    let bomb = format!("a0: &a0 [1]\n{}", aliases.collect::<String>());
    for (name, text, cause) in [
        ("robot.yaml", "[".repeat(100_000), "64 levels"),
        ("robot.yaml", format!("/**: {}1{}", "{a: ".repeat(5000), "}".repeat(5000)), "64 levels"),
        ("robot.yaml", bomb, "aliases repeat more than the limit"),
        ("world.yaml", " ".repeat(9 << 20), "8 MB"),
        ("map.pgm", "P5 100000 100000 255\n".to_owned(), "100000 x 100000"),
    ] {
        std::fs::write(folder.path().join("map.yaml"), MAP).unwrap();
        std::fs::write(folder.path().join(name), text).unwrap();
        let error = open(&folder.path().join(name)).unwrap();
        assert!(error.contains(cause) && error.len() < 2000, "{}", &error[..error.len().min(300)]);
    }
}

fn scenario(text: &str) -> Result<Episode, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    Episode::load(file.path(), &Config::default(), 0).map_err(|error| error.to_string())
}

#[test]
fn a_scenario_of_nearly_8_mb_or_of_many_aliases_loads() {
    let walls =
        |rows: String| scenario(&format!("{ENDS}walls:\n{rows}")).unwrap().scenario.scenery.walls.len();
    assert_eq!(walls("- [[10.25, 20.25], [10.75, 20.75]]\n".repeat(230_000)), 230_000);
    assert_eq!(walls(format!("- &wall [[9, 9], [9, 8]]\n{}", "- *wall\n".repeat(60_000))), 60_001);
}

#[test]
fn a_scenarios_values_may_be_quoted_and_its_choices_in_any_letter_case() {
    let text = "format: '1'\nstart: ['0', 0, 0]\ngoal: [\"5.5\", 0, 0]\ntime_limit: ' 30'\nhardware: LD19\n\
                lidar: {beams: 360.0, sees_legs: 'False'}\nposts: [[3, '2', '0.2']]\npedestrians: '0'\n\
                people: [{path: [['4', 4]], radius: '0.3', reacts: yes}]";
    let Scenario { goal, time_limit, lidar, scenery, walks, .. } = scenario(text).unwrap().scenario;
    assert_eq!((goal.translation.x, time_limit, scenery.posts[0].radius), (5.5, 30.0, 0.2));
    assert_eq!((lidar.beams, lidar.sees_legs, lidar.min_range), (360, false, 0.02));
    assert_eq!((walks[0].radius, walks[0].reacts), (0.3, true));
}

#[test]
fn a_bad_number_in_a_scenario_is_named_in_plain_words() {
    for (line, expected) in [
        ("pedestrians: -1", "pedestrians is -1, but must be from 0 to 500"),
        ("chairs: 99999999999", "chairs is 99999999999, but must be from 0 to 100"),
        ("lidar: {beams: 360.5}", "lidar.beams is 360.5, but must be a whole number"),
        ("pedestrians: many", "\"many\" is not a number"),
        ("time_limit: 1,5", "line 4"),
        ("time_limit: .nan", "\".nan\" is not a number"),
        ("sensor_faults: 2", "2 is not true or false"),
    ] {
        let message = scenario(&format!("{ENDS}{line}")).map(drop).unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn every_kind_of_image_gives_the_same_map_whatever_its_name() {
    use image::{DynamicImage, GrayImage, ImageFormat::*};
    let (folder, grey) = (
        tempfile::tempdir().unwrap(),
        DynamicImage::from(GrayImage::from_raw(3, 1, vec![0, 205, 254]).unwrap()),
    );
    std::fs::write(folder.path().join("map.yaml"), MAP).unwrap();
    let values = |bytes: &[u8]| {
        std::fs::write(folder.path().join("map.pgm"), bytes).unwrap();
        Map::read(&folder.path().join("map.yaml")).unwrap().values.into_cells()
    };
    let encoded = |image: DynamicImage, format| {
        let mut bytes = std::io::Cursor::new(Vec::new());
        image.write_to(&mut bytes, format).unwrap();
        bytes.into_inner()
    };
    // A grey BMP has a palette.
    for bytes in [
        encoded(grey.clone(), Bmp),
        encoded(grey.to_rgb8().into(), Bmp),
        encoded(grey.to_luma16().into(), Png),
        encoded(grey.to_rgba8().into(), Png),
        b"P2 3 1 1000 0 804 996\n".to_vec(),
        b"P5 3 1 65535\n\0\0\xcd\xcd\xfe\xfe".to_vec(),
    ] {
        assert_eq!(values(&bytes), [100, -1, 0]);
    }
    let mut clouded = grey.to_rgba8();
    clouded[(2, 0)][3] = 254;
    assert_eq!(values(&encoded(clouded.into(), Png)), [100, -1, -1]);
}
