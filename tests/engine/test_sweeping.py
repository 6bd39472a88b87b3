import pytest

import fastsax
from tests.helpers import read_rows


@pytest.mark.slow
def test_a_cluster_writes_the_same_sweep_tables_but_for_the_seconds(archive, cluster, tmp_path):
    # Windows this short leave mistakes, and the classifiers share features kept on the workers.
    grid = {"window_s": "0.1,0.3", "features": "fs1", "classifier": "centroid,bayes"}
    choices = {"method": "windows", "settings": grid, "folds": 3, "backend": "numpy"}
    tables = []
    for out, scheduler in [(tmp_path / "sync", "sync"), (tmp_path / "tcp", cluster.address)]:
        fastsax.sweep(archive, out, scheduler=scheduler, **choices)
        rows = [row | {"seconds": None} for row in read_rows(out / "sweep.csv")]
        tables.append((rows, (out / "per_activity.csv").read_bytes()))
    assert tables[0] == tables[1]
    assert len({row["macro_f1"] for row in rows}) == 8
    assert fastsax.sweep(archive, out, scheduler=cluster.address, **choices).resumed == 8
