"""DGP with the paper's settings, as `dgp_speed` times it."""

from evoray.problems.rainfall.dgp import DGP, DGPSettings

from ..dgp_speed import paper_run, tree_size
from ..harness.options import TEST, TRAIN, station_at
from .contender import Log, Task
from .evoray_run import warm_up_seconds
from .formulas import Floats


def paper(task: Task, _columns: Floats, _target: Floats) -> Log:
    """One entry for the whole search. Its size is that of one of an individual's trees."""
    station = station_at(task.station)
    changes = {"population": task.population, "generations": task.generations}
    settings = DGPSettings(**{**DGP.presets["paper"], **changes})
    table = DGP.training_matrix(station.before(TEST.first), TRAIN, settings).table
    smoke_test = warm_up_seconds(DGP(settings, table))
    run = paper_run(station, changes, task.seed)
    search = run.result["search"]
    work = {name: search[name] for name in ("node_rows", "node_rows_saved")}
    return Log([search["seconds"]], sizes=[tree_size(run)], warm_up_seconds=smoke_test, **work)
