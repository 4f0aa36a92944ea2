#![no_main]

use olbsq_import::{Axis, Options, Source, parse_coordinate, read};

libfuzzer_sys::fuzz_target!(|text: &str| {
    for axis in [Axis::Latitude, Axis::Longitude] {
        assert!(parse_coordinate(text, axis).is_none_or(f64::is_finite));
    }
    // The same text as a whole position, in the forms that one column can hold.
    let bytes = format!("name,location\na,\"{}\"\n", text.replace('"', "\"\"")).into_bytes().into();
    let _ =
        read(&[Source::Bytes { name: "fuzz.csv".into(), bytes }], &Options::default(), &mut |_| {});
});
