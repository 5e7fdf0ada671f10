//! Tables of measurements.

use permea_field_io::{Logarithm, WellFile, WellOptions, read_wells};

use crate::support::*;

pub const GEOEAS: &str = "Field B\n4\nX m      east of the gate\nY m\nPerm md\nLogPerm\n\
    10.5 20 100 2\n11 21 -999.9999 -999.9999\n30 40.25 0.5 -0.3\n";

fn wells(bytes: impl AsRef<[u8]>, options: &WellOptions) -> Result<WellFile, String> {
    read_wells(Folder::new().put("wells", bytes), options).map_err(|error| error.to_string())
}

#[test]
fn wells_read_the_same_however_they_are_saved() {
    for text in [
        "x,y,k\n10.5,20,100\n30,40.25,0.5\n",
        "Survey of 2024;;;\n\nWell;East (m);North (m);K (m²)\n;m;m;m²\nB 1;10,5;20;100\nB 2;30;40,25;0,5\n;;;\n",
        ",X_m,Y_m,Z_m,K_m/s,method\n0,10.5,20,,100,\"slug, 2\nrepeats\"\n1,30,40.25,,0.5,pump\n",
        "id\tnote\tY\tX\tT m2/d\na\tdeep well 2\t20\t10.5\t100\nb\t\t40.25\t30\t5e-1\nTotal\t\t60.25\t40.5\t100.5\n",
        "# x y k\n10.5 20 100\n30 40.25 0.5\n",
        "10.5 20 100\n30 40.25 0.5\n",
        "\"UTM East\" \"UTM North\" \"value\"\n10.5 20 100\n30 40.25 0.5\nSource: the county\n",
        "Survey,2019,2020\nOrigin,100,200\n\nWell,X,Y,K\nA,10.5,20,100\nB,30,40.25,0.5\n",
        "Well,X,Y,K\n#1,10.5,20,100\n#2,30,40.25,0.5\n",
        "10.5 20 100\n30 40.25 0.5\nx in metres\n",
        GEOEAS,
    ] {
        for bytes in savings(text) {
            let wells = wells(bytes, &WellOptions::new()).unwrap_or_else(|e| panic!("{e}\n{text}"));
            assert_eq!(wells.points(), [[10.5, 20.0, 0.0], [30.0, 40.25, 0.0]], "{text}");
            assert_eq!((wells.values(), wells.dimension()), (&[100.0, 0.5][..], 2), "{text}");
        }
    }
}

#[test]
fn columns_are_chosen_by_name_by_first_words_or_by_position() {
    for name in ["LogPerm", "log_perm", "4"] {
        let options = WellOptions::new().x("y").y("X m").value(name).log(Logarithm::Base10);
        let wells = wells(GEOEAS, &options).unwrap();
        assert_eq!((wells.points()[0], wells.values()[0]), ([20.0, 10.5, 0.0], 100.0));
        assert_eq!(wells.columns(), ["Y m", "X m", "LogPerm"]);
        assert_eq!(wells.lines(), [7, 9]);
    }
}

#[test]
fn z_is_read_if_it_is_named_or_nothing_is() {
    let dimension = |options| wells("x,y,z,k\n1,2,3,4\n", &options).unwrap().dimension();
    assert_eq!(dimension(WellOptions::new()), 3);
    assert_eq!(dimension(WellOptions::new().x("x").y("y")), 2);
    assert_eq!(dimension(WellOptions::new().x("x").y("y").z("z")), 3);
}

#[test]
fn every_row_that_is_left_out_is_reported() {
    let text = "x,y,k\n1,1,5\n2,2,\n3,3,n/a\n4,4,0\n,5,5\n#6,6,6\n7,7,77\n1,1,6\n";
    let wells = wells(text, &WellOptions::new().nodata(77.0)).unwrap();
    assert_eq!((wells.values(), wells.lines()), (&[5.0, 6.0][..], &[2, 9][..]));
    let reports =
        ["measurement is missing: line 3, 4, 8", "option): line 5", "missing: line 6", "line 7"];
    assert_mentions(&wells.notes().join("\n"), &reports);
}

/// The lines that are read of three ordinary wells and then `rows`, and the notes.
fn lines_read(rows: &str) -> (Vec<usize>, String) {
    let text = format!("well,x,y,k\nA,230.5,140,3\nB,1920,80,5\nC,700,1090.5,4\n{rows}\n");
    let wells = wells(text, &WellOptions::new()).unwrap();
    (wells.lines()[3..].to_vec(), wells.notes().join("\n"))
}

#[test]
fn a_name_makes_a_row_a_total_only_if_its_numbers_are_totals() {
    let (kept, notes) = lines_read("Max,400,500,6\nMin,800,200,2\nTotal,1000,900,7");
    assert_eq!(kept, [5, 6, 7]);
    assert_mentions(&notes, &["named like a total: line 5, 6, 7"]);
    assert_eq!(lines_read("Max,400,500,6\nTotal,3250.5,1810.5,18").0, [5]);
    let totals =
        "Max,1920,1090.5,5\nMin,230.5,80,3\nMean,950.2,437,4\nSum,2850.5,1310.5,12\nStd,,,1";
    assert_eq!(lines_read(totals).0, []);
}

#[test]
fn a_marker_is_no_coordinate_and_no_measurement() {
    for row in ["-9999,-9999,30", "500,-999,3", "-99,-99,3", "1e30,5,3", "99999,5,3", "5,5,99999"] {
        let (kept, notes) = lines_read(&format!("D,{row}"));
        assert_eq!(kept, [], "{row}");
        assert_mentions(&notes, &["missing: line 5"]);
    }
    assert_eq!(lines_read("D,999,99,99\nE,0,0,3\nF,-99,500,3").0, [5, 6, 7]);
    assert_mentions(&lines_read("F,-99,500,3").1, &["looks like a marker"]);
}

#[test]
fn a_column_named_as_logarithms_is_pointed_out() {
    let text = "x,y,log10 T\n1,1,3\n2,1,4\n";
    assert_mentions(&wells(text, &WellOptions::new()).unwrap().notes()[1], &["`log` option"]);
    assert_eq!(wells(text, &WellOptions::new().log(Logarithm::Base10)).unwrap().notes().len(), 1);
    assert_mentions(&load(text, &plain()).notes().join("\n"), &["`log` option"]);
}

#[test]
fn faults_name_their_line_and_column() {
    let plain = WellOptions::new;
    for (text, options, parts) in [
        ("x,y,k\n1,2,3\n4,5,<0.01\n", plain(), &["line 3", "k: ", "`<0.01`"][..]),
        ("x,y,k\n1,2,3\n4,5,6,5\n", plain(), &["line 3", "4 entries"]),
        ("x y z k\n1 2 3 4\n4 5 6\n", plain(), &["line 3", "write NA"]),
        ("x;y;k\n1,234;2;3\n", plain(), &["line 2", "`decimal`"]),
        ("x,y,k\n1,2,3\n", plain().value("T"), &["`T`", "x, y, k"]),
        ("x,y,k 1,k 2\n1,2,3,4\n", plain().value("k"), &["more than one"]),
        ("x,y,a,b\n1,2,3,4\n", plain(), &["`value` option", "a, b"]),
        ("x,y,k\n1,2,3\n", plain().value("x"), &["different column"]),
        ("x,y,k\n1,2,-3\n", plain(), &["found none", "`log`"]),
        ("x,y,k\n", plain(), &["found none"]),
    ] {
        assert_mentions(&wells(text, &options).unwrap_err(), parts);
    }
}
