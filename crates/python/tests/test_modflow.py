"""Imported models give the heads that MODFLOW 6 gives, and what Permea lacks is refused."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import permea
import pytest
from permea.modflow import from_modflow, set_permeability, to_modflow

flopy = pytest.importorskip("flopy")
mf6 = flopy.mf6

MF6 = shutil.which(os.environ.get("MF6", "mf6"))
needs_modflow = pytest.mark.skipif(MF6 is None, reason="MODFLOW 6 is not installed as mf6")
SHAPE = (2, 5, 6)
PLAN = SHAPE[1:]


def varied(typical: float, shape: tuple[int, ...] = SHAPE, seed: int = 0) -> Any:
    """Values without any symmetry, which text files hold exactly."""
    return typical * np.random.default_rng(seed).integers(8, 25, shape) / 16


def base(folder: Path, *, newton: bool = True, **changes: dict[str, Any]) -> Any:
    """Two uneven layers beside a lake: a steady period, and two transient ones."""
    simulation = mf6.MFSimulation(sim_ws=folder, exe_name=MF6 or "mf6", verbosity_level=0)
    periods = {"nper": 3, "perioddata": [(1, 1, 1), (30, 3, 1.5), (20, 2, 1)]}
    mf6.ModflowTdis(simulation, **periods | changes.get("tdis", {}))
    mf6.ModflowIms(
        simulation,
        outer_dvclose=1e-9,
        outer_maximum=200,
        inner_dvclose=1e-10,
        inner_maximum=200,
        linear_acceleration="bicgstab",
    )
    model = mf6.ModflowGwf(simulation, modelname="site", newtonoptions="newton" if newton else None)
    packages: dict[str, dict[str, Any]] = {
        "dis": {
            **dict(zip(("nlay", "nrow", "ncol"), SHAPE, strict=True)),
            "delr": varied(100, (6,)),
            "delc": varied(80, (5,), seed=1),
            "top": 30 + varied(2, PLAN),
            "botm": [varied(4, PLAN, seed=2), -20],
        },
        "npf": {"k": varied(8), "k33": varied(0.5, seed=3), "icelltype": [1, 0]},
        "ic": {"strt": 20 + varied(1)},
        "sto": {
            "iconvert": [1, 0],
            "ss": varied(1e-4),
            "sy": 0.1,
            "steady_state": {0: True},
            "transient": {1: True},
        },
        "chd": {"stress_period_data": [((0, 0, 0), 20.0), ((0, 1, 0), 20.5)], "pname": "Lake"},
        "oc": {"head_filerecord": "site.hds", "saverecord": [("head", "all")]},
    }
    for kind, arguments in packages.items():
        getattr(mf6, f"ModflowGwf{kind}")(model, **arguments | changes.get(kind, {}))
    return model


def modflow_heads(model: Any) -> Any:
    """Indexed by step, layer, row and column."""
    succeeded, lines = model.simulation.run_simulation(silent=True, report=True)
    assert succeeded, "\n".join(lines[-8:])
    with flopy.utils.HeadFile(Path(model.model_ws, "site.hds")) as file:
        return file.get_alldata()


def assert_same_heads(problem: dict[str, Any], expected: Any) -> None:
    """In all cells at the end, and in one after every step."""
    result = permea.run(problem | {"quantities": {"h": {"kind": "head", "cell": [2, 4, 5]}}})
    active = expected[-1] < 1e29
    heads = to_modflow(result.fields["pressure"])
    np.testing.assert_allclose(heads[active], expected[-1][active], rtol=0, atol=1e-4)
    if len(expected) > 1:
        history = [step["value"] for step in result.to_dict()["time"]["quantities"]["h"]]
        np.testing.assert_allclose(
            history[-len(expected) :], expected[:, 1, 3, 4], rtol=0, atol=1e-4
        )


def edit(path: Path, old: str, new: str) -> None:
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def multipliers(folder: Path) -> Any:
    scaled = {"auxiliary": ["other", "Times"], "auxmultname": "times"}
    model = base(folder, chd=scaled | {"stress_period_data": [((0, 0, 0), 10.0, 7.0, 2.0)]})
    rows = {
        "wel": (-100.0,),
        "riv": (22.0, 50.0, 21.0),
        "drn": (19.0, 40.0),
        "ghb": (23.0, 30.0),
        "rch": (0.01,),
        "evt": (25.0, 0.01, 10.0),
    }
    for column, (kind, values) in enumerate(rows.items()):
        data = [((0, 3, column), *values, 7.0, 2.5, "a name")]
        more = {"nseg": 1} if kind == "evt" else {}
        package = getattr(mf6, f"ModflowGwf{kind}")
        package(model, stress_period_data=data, boundnames=True, **scaled, **more)
    aux = {0: [varied(9, PLAN), varied(2, PLAN, seed=4)], 2: [varied(9, PLAN), varied(3, PLAN)]}
    mf6.ModflowGwfrcha(model, recharge={0: 1e-3, 1: 2e-3}, aux=aux, **scaled)
    return model


def changing_lists(folder: Path) -> Any:
    lake = {0: [((0, 0, 0), 20.0)], 2: [((0, 4, 0), 21.0), ((1, 4, 1), 21.0)]}
    model = base(folder, chd={"stress_period_data": lake})
    pumps = {1: [((1, 2, 4), -300.0), ((1, 2, 4), -100.0)], 2: []}
    mf6.ModflowGwfwel(model, stress_period_data=pumps)
    mf6.ModflowGwfwel(model, stress_period_data={0: [((0, 4, 5), -1500.0)]}, auto_flow_reduce=0.9)
    return model


def time_series(folder: Path) -> Any:
    model = base(folder)
    rows = [((1, 2, 4), "Ramp", 1.0), ((1, 3, 2), -50.0, "stairs"), ((1, 0, 5), -80.0, 1.0)]
    pumps = mf6.ModflowGwfwel(model, stress_period_data={1: rows}, auxiliary=["m"], auxmultname="m")
    pumps.ts.initialize(
        filename="pumps.ts",
        timeseries=[(0, -100, 1), (12, -300, 4), (14, -20, 0), (60, -200, 2)],
        time_series_namerecord=["ramp", "stairs"],
        interpolation_methodrecord=["linear", "stepwise"],
        sfacrecord=[2.0, 1.5],
    )
    river = mf6.ModflowGwfriv(model, stress_period_data=[((0, 4, 4), "stage", "bed", 18.0)])
    river.ts.initialize(
        filename="stage.ts",
        timeseries=[(0, 10), (20, 12), (51, 9.5)],
        time_series_namerecord="stage",
        interpolation_methodrecord_single="linearend",
        sfacrecord_single=2.0,
    )
    river.ts.append_package(
        filename="bed.ts",
        timeseries=[(0, 200), (25, 90), (51, 0)],
        time_series_namerecord="bed",
        interpolation_methodrecord="stepwise",
    )
    return model


def array_series(folder: Path) -> Any:
    model = base(folder)
    rain = mf6.ModflowGwfrcha(model, recharge={0: 1e-3, 1: "TIMEARRAYSERIES rain"})
    rain.tas.initialize(
        filename="rain.tas",
        tas_array={0.0: 1e-3, 12.0: varied(8e-3, PLAN), 60.0: 0.0},
        time_series_namerecord="rain",
        interpolation_methodrecord="linear",
        sfacrecord=1.5,
    )
    return model


def areal_stresses(folder: Path) -> Any:
    """The first package loses two columns, and the second acts below the top."""
    idomain = np.ones(SHAPE, dtype=int)
    idomain[0, 4, 1], idomain[0, 2, 2], idomain[:, 0, 5] = 0, -1, 0
    model = base(folder, dis={"idomain": idomain})
    mf6.ModflowGwfrcha(model, recharge={1: varied(2e-3, PLAN)})
    layers = np.arange(30).reshape(PLAN) % 4 // 3
    mf6.ModflowGwfrcha(model, irch={0: layers}, recharge={0: 1e-3, 2: varied(3e-3, PLAN)})
    rates = {0: 1e-3, 2: varied(4e-3, PLAN)}
    mf6.ModflowGwfevta(model, surface={0: 22 + varied(1, PLAN)}, rate=rates, depth={0: 6.0, 1: 4.0})
    return model


def segments(folder: Path) -> Any:
    model = base(folder)
    rows = [((0, 3, i), 18.0 + 1.5 * i, 0.01, 6.0, 0.2, 0.6, 0.5, 0.1) for i in range(6)]
    mf6.ModflowGwfevt(model, nseg=3, stress_period_data=rows)
    return model


def barriers(folder: Path) -> Any:
    model = base(folder, newton=False)
    wall = [((0, row, 2), (0, row, 3), value) for row, value in enumerate((1e-3, -0.1, 0.0, 0.02))]
    floor = [((1, 1, 1), (1, 2, 1), 1e-3), ((0, 3, 4), (1, 3, 4), 1e-3)]
    mf6.ModflowGwfhfb(model, stress_period_data={0: wall, 2: floor})
    mf6.ModflowGwfwel(model, stress_period_data=[((1, 3, 4), -300.0)])
    return model


def ratios(folder: Path) -> Any:
    npf = {"k22": varied(0.3, seed=5), "k22overk": True, "k33": 0.1, "k33overk": True}
    sto = {"storagecoefficient": True, "ss": varied(0.01), "iconvert": 0}
    model = base(folder, npf=npf | {"icelltype": [-1, 0]}, sto=sto)
    mf6.ModflowGwfwel(model, stress_period_data={1: [((1, 3, 4), -300.0)]})
    return model


def transient_by_default(folder: Path) -> Any:
    return base(folder, sto={"steady_state": None, "transient": None})


def instant_start(folder: Path) -> Any:
    model = base(folder, tdis={"perioddata": [(0, 1, 1), (30, 3, 1.5), (20, 2, 1)]})
    mf6.ModflowGwfrcha(model, recharge={0: 1e-3, 1: 3e-3})
    return model


def without_storage(folder: Path) -> Any:
    model = changing_lists(folder)
    model.remove_package("sto")
    return model


def factors(folder: Path) -> Any:
    k = [{"data": layer, "factor": 2.5} for layer in varied(3)]
    model = base(folder, npf={"k": k})
    mf6.ModflowGwfrcha(model, recharge={0: {"data": varied(1, PLAN), "factor": 1e-3}})
    return model


MODELS = [
    multipliers,
    changing_lists,
    time_series,
    array_series,
    areal_stresses,
    segments,
    barriers,
    ratios,
    transient_by_default,
    instant_start,
    without_storage,
    factors,
]


@needs_modflow
@pytest.mark.filterwarnings("ignore::permea.PermeaWarning")
@pytest.mark.parametrize("build", MODELS)
def test_heads_are_modflows(build: Callable[[Path], Any], tmp_path: Path) -> None:
    model = build(tmp_path)
    from_memory = from_modflow(model)
    model.simulation.write_simulation(silent=True)
    expected = modflow_heads(model)
    assert_same_heads(from_memory, expected)
    assert_same_heads(from_modflow(tmp_path), expected)


@needs_modflow
@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("build", [changing_lists, multipliers, factors])
def test_external_files_are_read(
    build: Callable[[Path], Any], binary: bool, tmp_path: Path
) -> None:
    model = build(tmp_path)
    model.simulation.set_all_data_external(external_data_folder="data", binary=binary)
    model.simulation.write_simulation(silent=True)
    assert "OPEN/CLOSE" in (tmp_path / "site.npf").read_text()
    assert_same_heads(from_modflow(tmp_path / "site.nam"), modflow_heads(model))


@needs_modflow
def test_arrays_hold_until_they_are_given_again(tmp_path: Path) -> None:
    model = base(tmp_path)
    mf6.ModflowGwfrcha(model)
    model.simulation.write_simulation(silent=True)
    (tmp_path / "site.rcha").write_text(
        "BEGIN OPTIONS\nREADASARRAYS\nAUXILIARY A M B\nAUXMULTNAME M\nEND OPTIONS\n"
        "BEGIN PERIOD 1\nRECHARGE\nCONSTANT 1D-3\nM\nCONSTANT 2\nEND PERIOD\n"
        "BEGIN PERIOD 2\nEND PERIOD\n"
        "BEGIN PERIOD 3\nRECHARGE\nCONSTANT 3D-3\nB\nCONSTANT 7\nEND PERIOD\n"
    )
    assert_same_heads(from_modflow(tmp_path), modflow_heads(model))


@needs_modflow
def test_a_list_ends_with_an_empty_file(tmp_path: Path) -> None:
    model = changing_lists(tmp_path)
    model.simulation.write_simulation(silent=True)
    (tmp_path / "none.txt").write_text("")
    edit(tmp_path / "site.wel", "BEGIN period  3", "BEGIN period  3\nOPEN/CLOSE none.txt")
    edit(tmp_path / "site.wel", "-3.00000000E+02", "-3.0D+02")
    assert_same_heads(from_modflow(tmp_path), modflow_heads(model))


@needs_modflow
def test_a_multiplier_may_be_a_series_of_arrays(tmp_path: Path) -> None:
    model = array_series(tmp_path)
    model.simulation.write_simulation(silent=True)
    (tmp_path / "site.rcha").write_text(
        "BEGIN OPTIONS\nREADASARRAYS\nAUXILIARY M\nAUXMULTNAME M\nTAS6 FILEIN rain.tas\n"
        "END OPTIONS\nBEGIN PERIOD 1\nRECHARGE\nCONSTANT 0.5\nM\nCONSTANT 2e-3\nEND PERIOD\n"
        "BEGIN PERIOD 2\nM TIMEARRAYSERIES rain\nEND PERIOD\n"
    )
    assert_same_heads(from_modflow(tmp_path), modflow_heads(model))


def test_the_model_keeps_its_place_on_the_map(tmp_path: Path) -> None:
    model = base(tmp_path, dis={"xorigin": 512_300.0, "yorigin": 4_870_250.0})
    x, y = model.modelgrid.xcellcenters[1, 4], model.modelgrid.ycellcenters[1, 4]
    model.remove_package("sto")
    mf6.ModflowGwfrcha(model, recharge=1e-3)
    problem = from_modflow(model)
    problem["quantities"] = {
        "by_cell": {"kind": "head", "cell": [1, 2, 5]},
        "by_point": {"kind": "head", "at": [x, y, 18.0]},
    }
    values = permea.run(problem).to_dict()["quantities"]
    assert values["by_point"]["value"] == pytest.approx(values["by_cell"]["value"], abs=0.02)
    assert problem["domain"]["origin"] == [512_300.0, 4_870_250.0]


def test_what_changes_no_head_is_left_out_with_a_warning(tmp_path: Path) -> None:
    model = areal_stresses(tmp_path)
    model.dis.angrot = 30.0
    mf6.ModflowUtlobs(model, continuous={"heads.csv": [("h", "head", (0, 2, 3))]})
    mf6.ModflowGwt(model.simulation, modelname="plume")
    mf6.ModflowGwfgwt(model.simulation, exgtype="GWF6-GWT6", exgmnamea="site", exgmnameb="plume")
    with pytest.warns(permea.PermeaWarning) as caught:
        from_modflow(model)
    said = " ".join(str(warning.message) for warning in caught)
    for part in ("30 degrees", "site.obs", "plume", "in 2 columns"):
        assert part in said


def test_features_take_their_packages_names(tmp_path: Path) -> None:
    model = base(tmp_path)
    for name in ("first", "second", "West"):
        mf6.ModflowGwfriv(model, stress_period_data=[((0, 4, 4), 21.0, 9.0, 18.0)], pname=name)
    model.simulation.write_simulation(silent=True)
    edit(tmp_path / "site.nam", "first", "")
    edit(tmp_path / "site.nam", "second", "")
    with pytest.warns(permea.PermeaWarning, match="west_riv"):
        assert list(from_modflow(tmp_path)["features"]) == ["lake", "riv", "riv2", "west_riv"]


def test_one_message_names_all_that_is_lacking(tmp_path: Path) -> None:
    npf = {"xt3doptions": True, "perched": True, "cvoptions": "dewatered", "angle1": 20.0}
    npf |= {"k22": 1.0, "alternative_cell_averaging": "logarithmic", "thickstrt": True}
    model = base(tmp_path, npf=npf | {"icelltype": [1, -1]}, sto={"ss_confined_only": True})
    model.simulation.tdis.ats.initialize(maxats=1, perioddata=[(1, 1.0, 0.1, 5.0, 2.0, 2.0)])
    drain = [((0, 2, 2), 19.0, 40.0, 1.0)]
    mf6.ModflowGwfdrn(model, stress_period_data=drain, auxiliary=["d"], auxdepthname="d")
    mf6.ModflowGwfbuy(model, nrhospecies=1, packagedata=[(0, 0.7, 0.0, "salt", "c")])
    mf6.ModflowGwfcsub(model)
    model.simulation.write_simulation(silent=True)
    edit(tmp_path / "site.chd", "BEGIN options", "BEGIN options\n  # a remark\n  FUTURE_OPTION")
    edit(tmp_path / "site.nam", "END packages", "NEW6 site.new\nEND packages")
    names = "XT3D PERCHED VARIABLECV ANGLE1 ALTERNATIVE_CELL_AVERAGING THICKSTRT SS_CONFINED_ONLY"
    names += " ATS6 AUXDEPTHNAME BUY CSUB"
    for given, more in ((model, ""), (tmp_path, " FUTURE_OPTION NEW")):
        with pytest.raises(permea.InputError) as caught:
            from_modflow(given)
        assert [name for name in (names + more).split() if name not in str(caught.value)] == []
        assert "REMARK" not in str(caught.value)


def test_options_with_nothing_to_act_on_are_taken(tmp_path: Path) -> None:
    npf = {"icelltype": 0, "perched": True, "thickstrt": True, "angle1": 0.0, "k22": 2.0}
    model = base(tmp_path, npf=npf, sto={"ss_confined_only": True, "iconvert": 0})
    assert from_modflow(model)["aquifer"]["water_table"] is False


def test_flow_through_removed_cells_is_refused(tmp_path: Path) -> None:
    idomain = np.ones((3, *PLAN), dtype=int)
    idomain[1, 2, 3] = -1
    model = base(
        tmp_path,
        dis={"nlay": 3, "botm": [0, -1, -20], "idomain": idomain},
        npf={"k": 1.0, "k33": 1.0, "icelltype": 0},
        ic={"strt": 20.0},
        sto={"iconvert": 0, "ss": 1e-4},
    )
    with pytest.raises(permea.InputError, match="IDOMAIN -1 .* layer 2, row 3, column 4"):
        from_modflow(model)


def test_coupled_flow_models_are_refused(tmp_path: Path) -> None:
    simulation = base(tmp_path).simulation
    mf6.ModflowGwf(simulation, modelname="inset")
    with pytest.raises(permea.InputError, match="`name`: site, inset"):
        from_modflow(simulation)
    mf6.ModflowGwfgwf(simulation, exgtype="GWF6-GWF6", exgmnamea="site", exgmnameb="inset", nexg=0)
    with pytest.raises(permea.InputError, match="GWF6-GWF6"):
        from_modflow(simulation, name="Site")


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("site.wel", "Ramp", "slope", "slope is neither a number nor a time series"),
        ("stage.ts", "51.0", "40.0", r"stage in TS \(stage.ts\) does not cover"),
        ("site.nam", "site.riv", "lost.riv", "lost.riv"),
        ("site.dis", "NCOL  6", "NCOL  7", "site.dis"),
    ],
)
def test_faults_are_named(file: str, old: str, new: str, message: str, tmp_path: Path) -> None:
    time_series(tmp_path).simulation.write_simulation(silent=True)
    edit(tmp_path / file, old, new)
    with pytest.raises(permea.InputError, match=message):
        from_modflow(tmp_path)


def test_other_things_are_no_models(tmp_path: Path) -> None:
    for given, message in ((tmp_path, "no mfsim.nam"), (tmp_path / "x", "no such"), (3, "not int")):
        with pytest.raises(permea.InputError, match=message):
            from_modflow(given)


@needs_modflow
@pytest.mark.parametrize("is_external", [False, True])
def test_a_sample_goes_back_the_right_way_up(is_external: bool, tmp_path: Path) -> None:
    model = factors(tmp_path / "known")
    if is_external:
        model.simulation.set_all_data_external()
    model.simulation.write_simulation(silent=True)
    originals = {path: path.read_bytes() for path in (tmp_path / "known").iterdir()}
    simulation = mf6.MFSimulation.load(sim_ws=tmp_path / "known", exe_name=MF6, verbosity_level=0)
    problem = from_modflow(simulation)
    known = problem["permeability"]
    random = {"covariance": "exponential", "length": 300, "variance": 0.5}
    k = permea.sample(problem | {"permeability": known | {"random": random}})[0]

    set_permeability(simulation, k)
    assert all(path.read_bytes() == content for path, content in originals.items())
    simulation.set_sim_path(tmp_path / "sample")
    simulation.write_simulation(silent=True)
    problem["permeability"] = {"file": k, "kz": known["kz"] * k / known["file"]}
    assert_same_heads(problem, modflow_heads(simulation.get_model()))
    with pytest.raises(permea.InputError, match="shape"):
        set_permeability(simulation, k[0])


@needs_modflow
def test_the_command_writes_a_problem_file(tmp_path: Path) -> None:
    model = time_series(tmp_path / "model")
    model.simulation.write_simulation(silent=True)
    command = [sys.executable, "-m", "permea.modflow", tmp_path / "model", tmp_path / "study"]
    subprocess.run(command, check=True)
    heads = permea.run(tmp_path / "study/problem.toml").fields["pressure"]
    np.testing.assert_allclose(to_modflow(heads), modflow_heads(model)[-1], rtol=0, atol=1e-4)
    again = subprocess.run(command, capture_output=True, text=True, check=False)
    assert again.returncode == 2 and "--overwrite" in again.stderr
