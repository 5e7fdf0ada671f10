//! Problems that are put together without files.

use permea_study::darcy::grid::{Field, Shape};
use permea_study::{Draft, Earlier, Error, Observer, Problem, Study};

fn layers(k: [f64; 2]) -> Field {
    Field::from_fn(Shape::new(&[4, 2]).unwrap(), |[i, _, _]| k[i / 2])
}

#[test]
fn an_array_stands_for_a_file_with_its_options_and_is_saved_with_the_run() {
    let draft = Draft::parse("text", "domain.size = [2, 1]").unwrap();
    let draft = draft.set("permeability.file", layers([0.0, 1.0])).set("permeability.log", "log10");
    let (problem, folder) = (draft.build().unwrap(), tempfile::tempdir().unwrap());
    let results = Study::new(&problem).folder(folder.path(), Earlier::Keep).run(&mut ()).unwrap();
    assert!((results.value("outflow").unwrap() - 1.0 / 1.1).abs() < 1e-9);

    let saved = Problem::read(folder.path().join("resolved.toml")).unwrap();
    let again = Study::new(&saved).folder(folder.path(), Earlier::Resume).run(&mut ()).unwrap();
    assert_eq!(again.value("outflow"), results.value("outflow"));
}

#[test]
fn a_wrong_entry_is_named_by_its_key() {
    let draft = Draft::new("mine").set("permeability.file", layers([1.0, -1.0]));
    let Err(Error::Entry { place, fault }) = draft.build() else { panic!("it was accepted") };
    assert!(place.key == "permeability.file" && fault.contains("negative"), "{place}: {fault}");
}

struct Impatient;

impl Observer for Impatient {
    fn is_interrupted(&mut self) -> bool {
        true
    }
}

#[test]
fn an_ensemble_stops_and_resumes_to_the_same_bits_but_not_with_other_members() {
    let problem = |last: f64| {
        let members =
            (1..=400).map(|n| layers([1.0, if n < 400 { f64::from(n % 2 * 2 + 1) } else { last }]));
        Draft::new("members")
            .set("permeability.realisations", members.collect::<Vec<_>>())
            .build()
            .unwrap()
    };
    let (first, other) = (problem(1.0), problem(3.0));
    let whole = Study::new(&first).run(&mut ()).unwrap();
    assert!((whole.value("outflow").unwrap() - 1.25).abs() < 1e-9);

    let folder = tempfile::tempdir().unwrap();
    let resumed = |problem| Study::new(problem).folder(folder.path(), Earlier::Resume);
    assert!(!resumed(&first).run(&mut Impatient).unwrap().converged());
    assert_eq!(resumed(&first).run(&mut ()).unwrap().figures("outflow"), whole.figures("outflow"));
    let changed = resumed(&other).run(&mut ()).unwrap();
    assert!((changed.value("outflow").unwrap() - 1.25 - 0.5 / 400.0).abs() < 1e-9);
    assert!(changed.warnings()[0].contains("have changed"));
}
