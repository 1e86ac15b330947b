"""How results are summarised, printed, plotted and saved."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lengthwise as lw
from lengthwise.data import netcdf
from lengthwise.data.files import atomic

from tests.helpers import PARROTFISH


@pytest.fixture(scope="module")
def prior():
    return lw.life_history("Scaridae", 1300, 12, model="bayes", seed=1)


@pytest.fixture(params=["fit", "prior"])
def result(request):
    return request.getfixturevalue(request.param)


def test_summary_describes_the_draws(result):
    draws, summary = result.to_dataframe(), result.summary()
    assert list(summary.index) == list(draws)
    assert list(summary) == ["mean", "sd", "q05", "median", "q95"]
    np.testing.assert_allclose(summary["q05"], draws.quantile(0.05))
    np.testing.assert_allclose(summary["sd"], draws.std(), atol=1e-9)


def test_the_quick_writer_makes_what_xarray_would(tmp_path):
    result = lw.assess("Scaridae", **PARROTFISH, model="bayes", seed=1)
    tree = result.to_xarray()
    assert netcdf._is_plain(tree)
    result.save(tmp_path / "ours.nc")
    tree.to_netcdf(tmp_path / "theirs.nc", engine="h5netcdf")
    with (
        xr.open_datatree(tmp_path / "ours.nc", engine="h5netcdf") as ours,
        xr.open_datatree(tmp_path / "theirs.nc", engine="h5netcdf") as theirs,
    ):
        xr.testing.assert_identical(ours, theirs)
        assert [list(x.variables) for x in ours.leaves] == [
            list(x.variables) for x in theirs.leaves
        ]


def test_saved_results_open_whole(result, tmp_path):
    result.save(tmp_path / "result.nc")
    loaded = lw.load(tmp_path / "result.nc")
    assert type(loaded) is type(result)
    assert loaded.to_dict() == result.to_dict()
    assert repr(loaded) == repr(result)
    xr.testing.assert_identical(loaded.to_xarray(), result.to_xarray())
    assert (loaded.seed, loaded.version) == (1, lw.__version__)
    assert [path.name for path in tmp_path.iterdir()] == ["result.nc"]


def test_arviz_reads_results(result):
    import arviz

    found = arviz.summary(result.to_arviz(), var_names=["Linf"], kind="stats", round_to=6)
    assert float(found["mean"].iloc[0]) == pytest.approx(result.summary().loc["Linf", "mean"])


def test_a_model_gives_one_regression_to_arviz():
    trace = lw.get_model("bayes").to_arviz("jacks", "A", lmax=700)
    assert float(trace.posterior["slope_Lmax"].mean()) == pytest.approx(1.0036, abs=0.02)
    with pytest.raises(lw.InputError, match="size classes"):
        lw.get_model("bayes").to_arviz("jacks", "A")


def test_notes_are_kept_with_a_result_but_neither_raised_nor_printed():
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        fit = lw.assess("Scaridae", 653, lc=260, mean_length=401, seed=1)
    assert "assumed-error" in [x.code for x in fit.warnings]
    assert "assumed-error" not in [getattr(x.message, "code", "") for x in raised]
    assert ("Note:" in repr(fit), "Note:" in fit.details()) == (False, True)


def test_printing_gives_the_verdict_and_warnings(fit, prior):
    for shown in (repr(fit), fit._repr_html_()):
        assert f"= {fit.p_overfished:.2f}" in shown
    assert "prior on F" in fit.details()
    assert len(repr(fit).splitlines()) < 20 < len(fit.details().splitlines())
    assert "Warning: Lmax (1300 mm) is outside" in repr(prior)


def test_a_users_text_stays_text_in_html():
    shown = lw.life_history("<script>", linf=500, k=0.3, amax=20, lmat=300)._repr_html_()
    assert "&lt;script&gt;" in shown
    assert "<script>" not in shown


def test_plots_show_the_draws(fit, prior):
    assert {"SPR", "F (1/year)", "Linf (mm)"} <= {axes.get_xlabel() for axes in fit.plot().axes}
    points = fit.plot_f_spr().axes[0].collections[0].get_offsets()
    assert np.mean(points[:, 1] < 0.3) == pytest.approx(fit.p_overfished, abs=0.02)
    for figure in (fit.plot(), prior.plot()):
        figure.savefig(io.BytesIO())


def test_other_files_are_refused(fit, tmp_path):
    path = tmp_path / "file.nc"
    with pytest.raises(lw.InputError, match="no file"):
        lw.load(path)
    fit.save(path)
    with pytest.raises(lw.InputError, match="not a model"):
        lw.get_model(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(lw.InputError, match="damaged"):
        lw.load(path)
    xr.Dataset({"x": 1}).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(lw.InputError, match="not saved by lengthwise"):
        lw.load(path)
    xr.Dataset(attrs={"lengthwise_format": 99}).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(lw.InputError, match="Upgrade"):
        lw.load(path)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "kept.txt"
    path.write_text("old")

    def interrupted():
        with atomic(path) as scratch:
            scratch.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_result_never_replaces_its_model(tmp_path):
    path = tmp_path / "model.nc"
    lw.get_model("published").save(path)
    with pytest.raises(lw.InputError, match="is an input"):
        lw.life_history("Scaridae", 653, model=path).save(path)
    pd.testing.assert_frame_equal(lw.load(path).summary(), lw.get_model("published").summary())


def test_every_bundled_table_has_a_source():
    from lengthwise.data.bundled import TABLES

    for name in {path.stem for path in TABLES.glob("*.csv")} - {"sources"}:
        assert lw.dataset(name).attrs["source"]


def test_bundled_stocks_agree_with_the_regional_table():
    means = lw.dataset("hawaii_mean_lengths").query("region == 'MHI'")
    stocks = lw.dataset("hawaii_unstudied_stocks").rename(columns={"stock": "species"})
    assert len(stocks.merge(means)) == 8
