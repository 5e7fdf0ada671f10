//! `[time]`.

use crate::program::{Folder, assert_near, number, run_problem};

const RANDOM: &str = "[permeability.random]\ncovariance = 'gaussian'\nlength = 1\nterms = 1\n";

/// `u = exp(−t) (1 + x²)` has `2 ∂u/∂t − u″ = −exp(−t) (4 + 2x²)`.
#[test]
fn the_error_is_of_first_order_in_the_step() {
    let chaos = format!("{RANDOM}variance = 0\n[method]\nkind = 'chaos'");
    for (key, rest) in [("value", ""), ("value", "[scheme]\nfaces = 'simpson'"), ("mean", &chaos)] {
        let [coarse, fine] = [20, 40].map(|steps| {
            let problem = format!(
                "[domain]\ncells = [200]\n[source]\nformula = '-exp(-t) * (4 + 2*x^2)'\n\
                 [boundary]\nwest = {{ pressure = 'exp(-t)' }}\neast = {{ inflow = '2*exp(-t)' }}\n\
                 [time]\nend = 1\nsteps = {steps}\nstorage = 2\ninitial = '1 + x^2'\n\
                 [quantities]\nu = {{ kind = 'pressure', at = [0.5] }}\n{rest}"
            );
            let json = run_problem(&problem, "").json(0);
            assert_eq!(json["time"]["end"], 1.0);
            number(&json["quantities"]["u"][key]) - 1.25 / 1f64.exp()
        });
        assert!(((coarse / fine).log2() - 1.0).abs() < 0.05, "{coarse} and {fine}");
    }
}

#[test]
fn closed_and_isolated_regions_store_what_they_get() {
    let problem = "[domain]\ncells = [5, 4]\n[permeability]\nformula = 'abs(x - 0.5) > 0.1'\n\
        [boundary]\n[source]\nformula = 'x < 0.5'\n[time]\nend = 2.1\nstep = 0.3\nstorage = 0.5\n\
        initial = 1e6\n[quantities]\nleft = { kind = 'pressure', at = [0.1, 0.5] }\n\
        right = { kind = 'pressure', at = [0.9, 0.5] }\nall = { kind = 'mean-pressure' }\n";
    let chaos = format!("{RANDOM}variance = 1\n[method]\nkind = 'chaos'");
    for (key, rest) in [("value", ""), ("mean", &chaos)] {
        let json = run_problem(&format!("{problem}{rest}"), "").json(0);
        assert_eq!(json["time"]["steps"], 7);
        for (name, rise) in [("left", 4.2), ("right", 0.0), ("all", 2.1)] {
            assert_near(&json["quantities"][name][key], 1e6 + rise, 1e-7);
        }
        assert_near(&json["time"]["quantities"]["left"][0][key], 1e6 + 0.6, 1e-7);
    }
}

/// Diffusion crosses the box up to 10¹⁸ times in a step, so storage alone fixes the mean.
#[test]
fn a_sealed_region_keeps_its_water_over_very_long_steps() {
    let chaos = format!("{RANDOM}variance = 0.2\n[method]\nkind = 'chaos'");
    let beside_an_open_one = "[permeability]\nformula = 'abs(y - 0.5) > 0.1'\n\
        [boundary]\nnorth = { pressure = 7 }";
    for sides in ["[boundary]", beside_an_open_one] {
        for (end, source) in [(1e2, 2e-8), (1e6, 2e-12), (3e12, 0.0)] {
            let problem = format!(
                "[domain]\ncells = [16, 16]\n{sides}\n[source]\nformula = '{source:e}'\n\
                 [time]\nend = {end:e}\nsteps = 3\nstorage = 1e-6\ninitial = 'x'\n\
                 [quantities]\nu = {{ kind = 'pressure', at = [0.5, 0.1] }}\n"
            );
            let exact = 0.5 + source * end / 1e-6;
            let [known, random] = ["", &chaos].map(|rest| {
                run_problem(&format!("{problem}{rest}"), "").json(0)["quantities"]["u"].clone()
            });
            assert_near(&known["value"], exact, 1e-11);
            assert_near(&random["mean"], exact, 1e-11);
            assert_near(&random["std"], 0.0, 1e-11);
        }
    }
}

/// In binary, 11/144 × 43200 is above 3300, and 3/8 × 0.4 above 0.15.
#[test]
fn a_source_stops_at_the_round_time_that_its_formula_names() {
    for (end, steps, stop) in [(43200.0, 144, 3300.0), (0.4, 8, 0.15)] {
        let problem = format!(
            "[domain]\ncells = [4]\n[boundary]\n[source]\nformula = 't <= {stop}'\n\
             [time]\nend = {end}\nsteps = {steps}\n[quantities]\nu = {{ kind = 'mean-pressure' }}"
        );
        assert_near(&run_problem(&problem, "").json(0)["quantities"]["u"]["value"], stop, 1e-9);
    }
}

#[test]
fn a_time_limit_is_said_not_to_apply() {
    let ran = run_problem("[domain]\ncells = [4]\n[time]\nend = 1", "--max-seconds 1");
    assert!(ran.status == 0 && ran.errors.contains("stops only sampling"), "{}", ran.errors);
}

#[test]
fn long_steps_are_stable_until_the_pressure_underflows() {
    let problem = "[domain]\ncells = [16, 16]\n[boundary]\neast = { pressure = 0 }\n\
        [time]\nend = 1e6\ninitial = 1\n";
    let chaos = format!("{RANDOM}variance = 0.1\n[method]\nkind = 'chaos'");
    for (key, rest) in [("value", ""), ("mean", &chaos)] {
        let json = run_problem(&format!("{problem}{rest}"), "").json(0);
        assert_near(&json["quantities"]["outflow"][key], 0.0, 1e-300);
    }
}

/// Theis's drawdown is `Q/(4πT) E₁(r² S / 4Tt)`, and `E₁(1/4) = 1.044283`.
#[test]
fn a_pumped_well_follows_theis() {
    let problem = "[domain]\ncells = [121, 121]\nsize = [12.1, 12.1]\n[boundary]\n[time]\nend = 1\n\
        [wells]\npump = { at = [6.05, 6.05], radius = 0.005, rate = '-4*pi' }\n\
        [quantities]\nhead = { kind = 'pressure', at = [7.05, 6.05] }";
    assert_near(&run_problem(problem, "").json(0)["quantities"]["head"]["value"], -1.044283, 5e-3);
}

#[test]
fn the_example_says_when_its_values_hold_and_draws_their_history() {
    let folder = Folder::new();
    let ran = folder.run("run --example drawdown --out results");
    assert!(ran.status == 0 && ran.out.contains("at time 43200"), "{}", ran.out);
    let read = |name| std::fs::read_to_string(folder.path(name)).unwrap();
    assert!(read("results/report.html").contains("nearby in time"));
    assert_eq!(read("results/history.csv").lines().count(), 1 + 2 * 144);
}

#[test]
fn what_cannot_go_with_time_is_refused_with_the_reason() {
    let cases = [
        ("[scheme]\norder = 4", &["order 2"][..]),
        ("[permeability]\nformula = '1 + t'", &["may depend on t"]),
        (
            "[quantities]\nq = { kind = 'travel-time', from = [0, 0], porosity = 1 }",
            &["steady flow"],
        ),
        ("storage = 'x - 0.5'", &["storage", "cell (x 0, y 0)"]),
        ("initial = 'ln(-x)'", &["initial pressure"]),
        ("[source]\nformula = 'sqrt(0.5 - t)'", &["source", "NaN"]),
        ("step = 1e-300", &["time.step", "1000000", "at least 1e-6"]),
        ("step = 0.1\nsteps = 10", &["step"]),
    ];
    for (rest, words) in cases {
        let problem = format!("[domain]\ncells = [8, 8]\n[time]\nend = 1\n{rest}");
        run_problem(&problem, "").assert_refused(words);
    }
}
