//! Excel workbooks.

use olbsq_import::SkipReason::Unreadable;

use crate::fixtures::{gzip, sheet, workbook, workbook_parts, zip};
use crate::support::*;

#[test]
fn cells_become_text_as_excel_shows_them() {
    let rows = sheet("Our shops\nName|Lat|Lon|Zip|Since|Sum")
        + r#"<row r="7"><c t="s"><v>0</v></c><c><v>60.5</v></c><c t="str"><v>24,25</v></c>
             <c t="str"><v>007</v></c><c s="1"><v>45292</v></c><c><v>0.30000000000000004</v></c></row>
             <row r="9"><c r="B9" s="1"><v>45</v></c><c><v>24</v></c></row>"#;
    let import = import(gzip(workbook(rows)));
    let place = &import.places[0];
    assert_eq!((place.name.as_deref(), lat_lon(place)), (Some("Shared"), (60.5, 24.25)));
    assert_eq!(properties(place), [("Zip", "007"), ("Since", "2024-01-01"), ("Sum", "0.3")]);
    assert_eq!(skips(&import), [(Unreadable, 1)]);
    assert_eq!(import.files[0].skipped[0].first, ["line 9"]);
}

#[test]
fn every_sheet_is_read_or_named_as_left_out() {
    let import = import(zip(&workbook_parts(&[
        ("Notes", "visible", sheet("About|this file")),
        ("North", "visible", sheet("lat|lon\n1|2")),
        ("Blank", "visible", String::new()),
        ("Old", "hidden", sheet("lat|lon\n5|6")),
        ("South", "visible", sheet("lon|lat\n4|3")),
    ])));
    assert_eq!(positions(&import), [(1.0, 2.0), (3.0, 4.0)]);
    assert_eq!(import.files[1].file, "input, sheet \"South\"");
    assert_says(import.warnings.concat(), &["\"Notes\": left out", "\"Old\": left out"]);
}

#[test]
fn a_cell_in_the_far_corner_costs_one_row() {
    let far = r#"<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>"#;
    let import = import(workbook(sheet("lat|lon\n1|2") + far));
    assert_eq!((import.places.len(), import.skipped()), (1, 1));
}

#[test]
fn unusable_archives_are_explained() {
    assert_refused(workbook(sheet("a|b\n1|2")), &["sheet \"Places\"", "\"a\", \"b\""]);
    assert_refused(zip(&[("stops.txt".into(), b"lat,lon".into())]), &["ZIP", "unpack"]);
    assert_refused(&workbook(sheet("lat|lon\n1|2"))[..200], &["workbook is damaged"]);
}

#[test]
fn impossible_cell_references_are_refused() {
    for reference in ["XFE3", "ZZZZZZZZZZZZZZZ3", "A99999999999999999999"] {
        let row = format!(r#"<row><c r="{reference}"><v>1</v></c></row>"#);
        assert_refused(workbook(sheet("lat|lon\n1|2") + &row), &["input"]);
    }
    let last = r#"<row r="4294967295"></row><row></row><row><c><v>1</v></c></row>"#;
    let outcome = read_with(workbook(sheet("lat|lon\n1|2") + last), &Default::default());
    assert!(outcome.is_err(), "{outcome:?}");
}
