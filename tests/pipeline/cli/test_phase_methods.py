"""The phase measures on the command line."""

import pandas as pd


def test_the_phase_measures_run_with_a_report(cli, save, make_raw, small, tmp_path):
    out = tmp_path / "out"
    words = ["run", save(make_raw()), "--out", out, "--regions", *small.regions]
    refused = cli(*words, "--method", "psi")
    assert refused.status and "--band" in refused.err
    methods = "plv ciplv ppc pli dpli lagged_coh aec_symmetric psi".split()
    done = cli(*words, "--method", *methods, "--band", "alpha=8-13")
    assert done.status == 0
    assert pd.read_csv(out / "a_raw_dpli.csv")["value"].between(0, 1).all()
    (report,) = out.glob("*.html")
    page = report.read_text("utf-8")
    assert "Nolte et al., 2008), summed within alpha" in page
    assert "the pairwise phase consistency" in page
