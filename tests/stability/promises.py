"""What docs/stability.md promises: the exported names, and these members of them."""

import importlib
import re
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]
CONSTRUCTOR, FIELDS = "<constructor>", "<fields>"

# A class also has the promised members of its public bases. FIELDS includes those of inner records.
_MEMBERS = {
    "Run": f"{FIELDS} front population",
    "Estimate Tuning Report DataReport JobStatus Diagnosis ModelInfo Gaps": FIELDS,
    "GenerationReport": FIELDS,
    "Position": "contract quantity",
    "DataTable": "table warnings",
    "Solution": "formulas genes fitness",
    "Price Comparison": f"{FIELDS} as_json",
    "Conformance": f"{FIELDS} passed",
    "Contract Method Forecast Individual LagMatrix": f"{CONSTRUCTOR} {FIELDS}",
    "Real Integer Categorical RealVector Bits Permutation": f"{CONSTRUCTOR} {FIELDS}",
    "Fitness Generation": f"{CONSTRUCTOR} {FIELDS}",
    "SearchSettings BreedingSettings SwitchSettings TableSettings": f"{CONSTRUCTOR} {FIELDS}",
    "RainSettings MonthlySettings DailySettings": f"{CONSTRUCTOR} {FIELDS}",
    "Job": f"{CONSTRUCTOR} {FIELDS} status logs cancel pull",
    "Progress": f"{CONSTRUCTOR} note advance",
    "SymbolicRegressor": f"{CONSTRUCTOR} fit predict load formula_ formulas_ generations_",
    "SymbolicClassifier": (
        f"{CONSTRUCTOR} fit predict predict_proba load classes_ log_odds_ formulas_ generations_"
    ),
    "Formula": "size rmse inputs predict text latex sympy",
    "Station": "name span values before",
    "Period": f"{CONSTRUCTOR} {FIELDS} parse days",
    "Forecaster": "target forecast describe stored",
    "Target": "unit label observed",
    "RainTotal": "fit training_matrix lag_matrix unit label observed",
    "MonthlyIndex": "of horizon origins unit label observed",
    "DailyMean": f"{CONSTRUCTOR} unit label observed",
    "TemperatureIndex": f"{CONSTRUCTOR} {FIELDS} of_celsius observed",
    "DailyModel": f"{CONSTRUCTOR} {FIELDS} step formulas with_variance forecast free_run paths "
    "describe stored load",
    "SeasonalCurve": "fit at",
    "Climatology": "beside forecast",
    "Problem": f"{CONSTRUCTOR} Settings presets settings table genome make_table make_genome "
    "make_breeder evaluate validate learn resample objectives make_strategy",
    "StandardProblem": "data evaluator fitness",
    "TableProblem": "target inputs functions constants predict",
    "ForecastProblem": "training_matrix model combine load",
    "Candidate": "outputs function formula tree genes size rng",
    "Genome": f"{CONSTRUCTOR} trees genes to_deap from_deap to_tokens from_tokens values "
    "from_values",
    "Evaluator": f"{CONSTRUCTOR} outputs rmse loss",
    "Loss": f"{CONSTRUCTOR} name best_constant",
    "Router": f"{CONSTRUCTOR} rmse",
    "Strategy": "start ask tell",
    "Breeder": "initial elite offspring",
    "StandardBreeder DeapBreeder": f"{CONSTRUCTOR} initial elite offspring",
    "Population": "__len__ take join rng",
    "Scores": f"{CONSTRUCTOR} fitness details objectives violations feasible errors keys "
    "ranking take join",
    "Archive": "champion learnt",
    "primitives": "add sub mul div mod pow neg sqrt log exp sin cos abs square tanh min max "
    "if_then_else lt le gt ge eq ne and_ or_ not_ xor nand nor",
}
MEMBERS = {name: members.split() for names, members in _MEMBERS.items() for name in names.split()}


def named_members(name):
    return [each for each in MEMBERS.get(name, ()) if each not in (CONSTRUCTOR, FIELDS)]


def source_files():
    packages = [path.parent for path in ROOT.glob("*/__init__.py")]
    return [path for each in packages if each.name != "benchmarks" for path in each.rglob("*.py")]


@cache
def public_names():
    """The objects that each module with an `__all__` exports, by module and name."""
    public = {}
    for path in source_files():
        if re.search(r"^[\w, ]*\b__all__ =", path.read_text("utf-8"), re.MULTILINE):
            parts = path.relative_to(ROOT).with_suffix("").parts
            module = importlib.import_module(".".join(["evoray", *parts]).removesuffix(".__init__"))
            public[module.__name__] = {name: getattr(module, name) for name in module.__all__}
    return dict(sorted(public.items()))
