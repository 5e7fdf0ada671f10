//! Files as users bring them. The values for decks are those of OPM's parser, and those for
//! rasters GDAL's.

use std::path::Path;

use permea::grid::Axis;
use permea::io::{ReadOptions, Stack, read};
use serde_json::Value;

use crate::program::{Folder, Ran, assert_near};

/// A copy of one of the folders in `tests/fixtures/files`.
fn case(name: &str) -> Folder {
    fn copy(from: &Path, to: &Path) {
        std::fs::create_dir_all(to).unwrap();
        for entry in from.read_dir().unwrap().map(Result::unwrap) {
            match entry.path().is_dir() {
                true => copy(&entry.path(), &to.join(entry.file_name())),
                false => _ = std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap(),
            }
        }
    }
    let folder = Folder::new();
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/files");
    copy(&fixtures.join(name), &folder.path(""));
    folder
}

/// The case with a change to one of its files.
fn edited(name: &str, file: &str, old: &str, new: &str) -> Folder {
    let folder = case(name);
    let text = std::fs::read_to_string(folder.path(file)).unwrap();
    assert!(text.contains(old));
    folder.with(file, text.replace(old, new))
}

fn warnings(json: &Value) -> String {
    json["warnings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|w| w.as_str().unwrap().to_owned() + "\n")
        .collect()
}

#[track_caller]
fn assert_warns(json: &Value, words: &str) {
    assert!(warnings(json).contains(words), "no `{words}` in: {}", warnings(json));
}

#[test]
fn decks_and_grids_give_their_effective_permeability() {
    for (name, arguments, expected) in [
        ("ntg-zero", "M.DATA --along z", 0.0),
        ("equalreg-poro", "M.DATA --along z", 0.0),
        ("double-slash", "M.DATA --along z", 3.0 / 1.02),
        ("edit-mult", "M.DATA --along z", 30.0 / 201.0),
        ("perm-top-layer", "M.DATA", 200.0 / 3.0),
        ("text-after-keyword", "M.DATA", 100.0),
        ("title-comment", "M.DATA", 100.0),
        ("own-keyword", "model.grdecl --variable PERM_sand_case", 70.0),
        ("own-keyword", "model.grdecl --variable PERM_sand_case --along y", 70.0),
        ("own-keyword", "lone.grdecl --variable KLOGH --shape 2 2 3 --along z", 25.0),
        ("undefined-1e33", "permx.grdecl --shape 4 3 --spacing 10 10 --nodata 1e33", 34.496124),
        ("empty-row-dropped", "gnanrow.csv --along y --nodata nan", 0.0),
    ] {
        let json = case(name).json(&format!("solve {arguments}"));
        assert_near(&json["effective_permeability"], expected, 1e-6);
    }
    assert_near(&case("gridunit").json("solve M.DATA")["outflow"], 0.3048 * 300.0, 1e-8);
    assert_eq!(case("esri-null").json("solve null.asc")["inactive_cells"], 1);
}

#[test]
fn what_cannot_be_read_rightly_is_refused_by_name() {
    for (name, arguments, words) in [
        ("stray-records", "solve M.DATA", &["'PERMZ' 1"][..]),
        ("dualporo-slash", "solve M.DATA", &["DUALPORO"]),
        ("modflow6-package", "solve site.npf --shape 8 3 --spacing 10 10", &["MODFLOW", "FloPy"]),
        ("undefined-1e33", "solve permx.grdecl --shape 4 3", &["1e33", "`nodata`"]),
        ("empty-row-dropped", "solve gnanrow.csv --along y", &["line 2", "`nodata`"]),
        ("ky-other-place", "solve e.asc --ky e2.asc", &["e2.asc", "6700000"]),
        ("gslib-realisations", "solve nsim2b.out", &["2 realisations"]),
        ("censored-wells", "fit lt.csv", &["line 4", "<0.01", "half the limit"]),
    ] {
        case(name).run(arguments).assert_refused(words);
    }
}

#[test]
fn a_deck_that_would_not_fit_in_memory_is_refused() {
    let folder = case("deck-memory-abort");
    for deck in ["d350.grdecl", "d512.grdecl"] {
        let mut command = folder.command(&format!("solve {deck}"));
        let ran = Ran::of(command.env("PERMEA_MEMORY_GB", "2.4").output().unwrap());
        ran.assert_refused(&["line 1: DIMENS", "2.400 GB", "PERMEA_MEMORY_GB"]);
    }
}

#[test]
fn points_lie_where_the_file_says() {
    let value = |folder: Folder, problem: &str, name: &str| {
        folder.json(&format!("run {problem}"))["quantities"][name]["value"].clone()
    };
    for problem in ["rev.toml", "utm.toml"] {
        assert_near(&value(case("reversed-y"), problem, "q"), 5.0, 1e-8);
    }
    assert_near(&value(case("zcorn-depth"), "fwd.toml", "q"), 0.005, 1e-10);
    assert_near(
        &value(edited("zcorn-depth", "fwd.toml", "2005", "5"), "fwd.toml", "q"),
        0.005,
        1e-10,
    );

    assert_near(&value(case("north-first-rows"), "grass.toml", "head"), 0.55, 1e-9);
    let told = edited("north-first-rows", "modflow.toml", ".ref\"", ".ref\"\nnorth_first = true");
    assert_near(&value(told, "modflow.toml", "head"), 0.55, 1e-9);
}

#[test]
fn ensembles_are_found_however_they_are_stored() {
    let check = |folder: Folder, mean: f64| {
        let json = folder.json("run study.toml");
        assert_eq!(json["levels"][0]["samples"], 3);
        assert_near(&json["quantities"]["k"]["mean"], mean, 1e-6);
        json
    };
    let with = |new| edited("ensemble-subfolders", "study.toml", "\"runs\"", new);
    check(case("ensemble-subfolders"), 20.0);
    check(with("\"runs/*/PERM.INC\"").with("runs/realization-1/PORO.INC", ""), 20.0);
    check(with("\"runs\"\nmask = \"ACTNUM.INC\"").with("ACTNUM.INC", "ACTNUM\n3*1 3*0 /"), 10.0);
    let odd = case("ensemble-subfolders").with("runs/realization-2/PERM.INC", "ODD\nPERMX\n6*30 /");
    assert_warns(&check(odd, 20.0), "realisation 2: skipped as unknown: ODD");

    let json = case("gslib-realisations").json("run two-sims.toml");
    assert_eq!((&json["levels"][0]["samples"], &json["cells"]), (&2.into(), &[3, 2].into()));
}

#[test]
fn wells_are_told_from_markers_and_totals() {
    let marked = case("marker-coordinates").json("fit coord999.csv");
    assert_eq!(marked["wells"], 20);
    assert_near(&marked["length"], 488.2, 0.05);
    assert_warns(&marked, "-9999, or is missing: line 22");
    assert_eq!(case("censored-wells").json("fit w.xlsx")["length"], marked["length"]);
    let named = edited("wells-named-max", "names.csv", "#3", "B3").json("fit names.csv");
    assert_eq!((&named["wells"], &named["length"]), (&marked["wells"], &marked["length"]));
}

#[test]
fn all_that_the_terminal_is_told_is_in_the_json_and_the_report() {
    let deck = case("json-warnings-empty");
    for (folder, arguments, words) in [
        (&deck, "solve tight.DATA --along z", "no path"),
        (&deck, "run deck.toml --out out", "pore volume"),
        (&deck, "sample deck.toml --count 1 --out k.npy", "TOPS"),
        (&case("numbered-header"), "solve g1.csv", "numbers the columns"),
        (&case("wells-named-max"), "fit names.csv", "named like a total"),
    ] {
        let ran = folder.run(&format!("{arguments} --json"));
        let told = ran.errors.lines().filter_map(|line| line.split_once(": "));
        let told = told.filter(|(kind, _)| ["note", "warning"].contains(kind));
        assert_eq!(
            warnings(&ran.json(0)),
            told.map(|(_, text)| format!("{text}\n")).collect::<String>()
        );
        assert_warns(&ran.json(0), words);
    }
    assert!(std::fs::read_to_string(deck.path("out/report.html")).unwrap().contains("pore volume"));
}

#[test]
fn maps_are_written_where_the_raster_lies() {
    let raster =
        "ncols 3\nnrows 2\nxllcorner 500000\nyllcorner 6700000\ncellsize 20\n-9999 1 1\n1 1 1\n";
    let folder = Folder::new()
        .with("k.asc", raster)
        .with("k.prj", "PROJCS[\"WGS_1984_UTM_Zone_33N\"]")
        .with("p.toml", "[permeability]\nfile = \"k.asc\"\n");
    for command in
        ["solve k.asc --out p.tif", "run p.toml --out out", "sample p.toml --count 2 --out s.tif"]
    {
        folder.json(command);
    }
    let open = |name| read(folder.path(name), &ReadOptions::new()).unwrap();
    let (source, pressure) = (open("k.asc"), open("out/pressure.npy"));
    let sample = Stack::open(folder.path("s.tif"), &ReadOptions::new()).unwrap().member(1).unwrap();
    assert!(source.coordinate_system().is_some());
    for (map, values) in
        [(open("p.tif"), &pressure), (open("out/pressure.tif"), &pressure), (sample, &source)]
    {
        assert_eq!(
            (map.grid(), map.coordinate_system()),
            (source.grid(), source.coordinate_system())
        );
        assert_eq!(map.permeability(Axis::X), values.permeability(Axis::X));
    }
}
