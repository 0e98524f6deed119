import pandas as pd
import pytest

from analytics.best_mesh.__main__ import main


@pytest.mark.slow
def test_the_chosen_mesh_leaves_the_demos_cycle_smaller(tmp_path):
    assert main(["--years", "20", "--workers", "1", "--out", str(tmp_path)]) == 0
    table = pd.read_csv(tmp_path / "long-run.csv", index_col="fishery")
    chosen, unfished = table.loc["most catch, no larger cycle"], table.loc["unfished"]
    assert chosen.landings > 0
    assert chosen.swing < unfished.swing
    assert chosen.modulus < 1 < unfished.modulus
