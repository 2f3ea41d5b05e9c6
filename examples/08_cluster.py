"""A Bethe surface on a Dask cluster, through `executor=`. It needs the extra: pip install ".[dask]".

python examples/08_cluster.py                   two workers on this machine
python examples/08_cluster.py tcp://HOST:8786   your own scheduler, whose workers have pyscf-cgto
"""

import sys
from pathlib import Path

import numpy as np
from dask.distributed import Client

from pyscf_cgto import HARTREE_IN_EV, Ionization, plots

LOCAL_CLUSTER = {
    "n_workers": 2,
    "threads_per_worker": 1,
    "host": "127.0.0.1",
    # Dask serves status pages even without its dashboard, so keep those on this machine too.
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "worker_dashboard_address": None,
}

if __name__ == "__main__":  # the workers import this file, and must not start clusters of their own
    loss, q = np.linspace(14, 110, 25) / HARTREE_IN_EV, np.geomspace(0.2, 5, 16)
    with Client(sys.argv[1]) if len(sys.argv) > 1 else Client(**LOCAL_CLUSTER) as client:
        surface = Ionization("moccia/h2o", executor=client.get_executor()).gos(loss, q, orbital="1b1")

    Path("output").mkdir(exist_ok=True)
    np.savez("output/bethe_surface.npz", loss=loss, q=q, gos=surface)
    plots.gos(loss, q, surface, title="Bethe surface of water, 1b₁").savefig("output/bethe_surface.png")
    print(f"Computed {surface.size} points; see output/bethe_surface.png")
