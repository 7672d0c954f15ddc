import pytest

import sweep


@pytest.mark.parametrize(
    ("setting", "cash_usd"),
    [("ID", 772_923.475), ("UD", 640_232.536), ("ID-NB", 628_921.831), ("UD-NB", 585_671.070)],
)
def test_cash_matches_two_separate_implementations(setting, cash_usd):
    assert sweep.solve(setting=setting).metrics["tcf_usd"] == pytest.approx(cash_usd, rel=1e-9)
