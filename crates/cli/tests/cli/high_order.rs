use crate::program::{Folder, assert_near, number, run_problem};

/// The mean of `ln k_eff` is 0.5, by duality.
fn random(cells: usize, nu: f64, scheme: &str, kind: &str) -> String {
    format!(
        "domain.cells = [{cells}, {cells}]
        permeability.random = {{ covariance = 'matern', nu = {nu}, length = 0.2, variance = 1, mean = 0.5 }}
        quantities.k = {{ kind = 'effective-permeability', transform = 'log' }}
        method = {{ kind = '{kind}', rmse = 0.02 }}
        scheme = {{ {scheme} }}"
    )
}

#[test]
fn halving_the_cells_cuts_the_error_as_the_order_says() {
    // u = (e − eˣ)/(e − 1) with k = exp(y − x), and the outflow is 1.
    for (scheme, order) in [
        ("faces = 'point'", 2.0),
        ("faces = 'simpson'", 2.0),
        ("order = 4", 4.0),
        ("order = 4, faces = 'point'", 4.0),
    ] {
        let [coarse, fine] = [16, 32].map(|n| {
            let problem = format!(
                "domain.cells = [{n}, {n}]\npermeability.formula = 'exp(y - x)'\nscheme = {{ {scheme} }}"
            );
            number(&run_problem(&problem, "").json(0)["quantities"]["outflow"]["value"]) - 1.0
        });
        assert!((coarse / fine).log2() > order - 0.2, "{scheme}: {coarse:e}, {fine:e}");
    }
}

#[test]
fn every_order_and_estimator_finds_the_exact_mean_on_any_number_of_threads() {
    for (scheme, kind) in [
        ("", "fmg-mlmc"),
        ("faces = 'point'", "fmg-mlmc"),
        ("order = 4", "mlmc"),
        ("order = 4, from_level = 1", "fmg-mlmc"),
    ] {
        let problem = random(8, 2.5, scheme, kind);
        let [one, three] = ["--threads 1", "--threads 3"].map(|t| run_problem(&problem, t).json(0));
        assert_near(&one["quantities"]["k"]["mean"], 0.5, 4.0 * 0.02);
        assert_eq!((&one["quantities"], &one["method"]), (&three["quantities"], &kind.into()));
    }
}

#[test]
fn the_run_says_where_fourth_order_does_not_pay() {
    let errors = |cells, nu| run_problem(&random(cells, nu, "order = 4", "monte-carlo"), "").errors;
    assert!(errors(16, 0.5).contains("too rough"));
    assert!(errors(5, 2.5).contains("5×5 cells do not resolve"));
    let example = Folder::new().run("run --example smooth");
    assert!(example.status == 0 && !example.errors.contains("fourth order"), "{}", example.errors);
}

#[test]
fn what_the_scheme_cannot_serve_is_refused_at_its_line() {
    for (cells, rest, words) in [
        ("8, 8, 8", "order = 4", &["line 2", "not three"][..]),
        ("8, 4", "order = 4", &["at least 5 cells", "8×4"]),
        ("8, 8", "order = 3", &["line 3", "2 or 4"]),
        ("8, 8", "order = 4\nfaces = 'harmonic'", &["line 4", "simpson"]),
        ("8, 8", "from_level = 1", &["line 3", "order = 4"]),
        ("8, 8", "order = 4\nfrom_level = 1", &["line 4", "multilevel"]),
        (
            "8, 8",
            "order = 4\n[wells]\nw = { at = [0.4, 0.4], radius = 1e-3, rate = 1 }",
            &["wells"],
        ),
        ("8, 8", "order = 4\n[permeability]\nformula = 'x'", &["line 4", "0.0 at [0.0, 0.0625]"]),
    ] {
        run_problem(&format!("domain.cells = [{cells}]\n[scheme]\n{rest}"), "")
            .assert_refused(words);
    }
}
