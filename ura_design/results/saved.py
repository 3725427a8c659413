"""Opening saved results of `optimize` and `predict`."""

from pydantic import ValidationError

from ura_design.errors import InputError
from ura_design.files import cells
from ura_design.files.text import FilePath, parse_json, read_text
from ura_design.requests import OptimizeOptions, PredictOptions
from ura_design.requests.policy import PolicyOptions
from ura_design.results import FORMAT, Design, Prediction
from ura_design.system.scenario import Scenario


def load_result(path: FilePath) -> Design | Prediction:
    """The result in a JSON file. It needs none of the files that went into it."""
    document = parse_json(read_text(path), path)
    version, settings = cells.number(str(document.get("format"))), document.get("scenario")
    command = document["command"] = cells.tidy(str(document.get("command")))
    document["status"] = cells.tidy(str(document.get("status")))
    if version is None or not isinstance(settings, dict):
        raise InputError(f"{path}: not a result of ura-design, since it lacks 'format' or 'scenario'")
    if version != FORMAT:
        raise InputError(f"{path}: has format {version:g}, and this version reads format {FORMAT}; upgrade ura-design")
    if command not in ("optimize", "predict"):
        raise InputError(f"{path}: holds a result of {command!r}; one of 'optimize' or 'predict' is needed")
    try:
        document["scenario"] = Scenario(**Scenario.pick(settings))
        if command == "predict":
            return Prediction(**document | {"options": PredictOptions(**PredictOptions.pick(settings))})
        design = Design(**document | {"options": OptimizeOptions(**OptimizeOptions.pick(settings))})
        if design.status == "ok":  # the levels may have been edited, so they get the checks of typed ones
            PolicyOptions(
                policy="levels",
                levels_db=design.levels_db,
                fractions=design.fractions,
                sic_fractions=design.sic_fractions,
            )
        return design
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None
