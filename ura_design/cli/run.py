"""Carrying out a parsed command."""

import sys
from typing import Any

import ura_design
import ura_validate
from ura_design.cli.commands import Command
from ura_design.cli.inputs import Inputs
from ura_design.errors import InputError
from ura_design.files.atomic import check_writable
from ura_design.files.endings import Format, check_ending
from ura_design.files.text import expanded
from ura_design.options.printable import printable
from ura_design.options.sources import names_a_file
from ura_design.requests.simulator import ValidateOptions
from ura_design.results import Answer, Result, Simulation, Verdict
from ura_design.results.checks import Validation
from ura_design.system.scenario import Scenario

EXIT_INFEASIBLE, EXIT_UNCONFIRMED = 3, 4

_WRITTEN: dict[str, Format] = {"--output": "JSON", "--report": "HTML"}


def run(command: Command, given: dict[str, Any]) -> int:
    """Compute, show and save the result. Returns the exit code."""
    as_json, validate, quiet = (given.pop(name, False) for name in ("json", "validate", "quiet"))
    output, report, scenario_file, result_file = (
        given.pop(name, None) for name in ("output", "report", "scenario", "file")
    )
    inputs = Inputs(command, given, scenario_file)
    sources = [value for name, value in inputs.values.items() if names_a_file(name)]
    _check_outputs({"--output": output, "--report": report}, [scenario_file, result_file, *sources])

    result: Result
    try:
        if command.name == "validate":
            result = ura_validate.validate(result_file, progress=not quiet, **inputs.values)
        else:
            result = _compute(command, inputs, validate, progress=not quiet)
    except KeyboardInterrupt as interrupt:
        if validate or inputs.values.get("trim") or not command.can_validate:  # only simulated frames are stored
            store = inputs.values.get("store")
            interrupt.add_note(
                f"the same command resumes from {store}" if store else "with --store FILE, a run can resume"
            )
        raise
    verdict = result.validation if isinstance(result, Answer) else result

    try:  # files first: the answer is shown even if they cannot be written
        if output is not None:
            result.save(output)
        if report is not None:
            from ura_design.report import write_report

            shown = result.claim.with_validation(result) if isinstance(result, Validation) else result
            assert isinstance(shown, Answer | Simulation)
            write_report(shown, report)
    finally:
        _show(result, as_json)
    if result.status == "infeasible":
        return EXIT_INFEASIBLE
    return EXIT_UNCONFIRMED if isinstance(verdict, Verdict) and verdict.verdict in ("optimistic", "inconclusive") else 0


def _compute(command: Command, inputs: Inputs, validate: bool, progress: bool) -> Result:
    scenario = inputs.apply(lambda values: Scenario(**Scenario.pick(values)))
    if not command.can_validate:
        function = getattr(ura_validate, command.name.replace("-", "_"))
        result = inputs.apply(lambda values: function(scenario, progress=progress, **command.options.pick(values)))
        return result.with_warnings(*inputs.warnings)

    trim = inputs.apply(lambda values: command.options(**command.options.pick(values))).resolved()["trim"]
    for name in [] if validate or trim else ValidateOptions.pick(inputs.values):
        inputs.drop(name, "without --validate or --trim")
    inputs.apply(lambda values: ValidateOptions(**ValidateOptions.pick(values)))
    function = getattr(ura_design, command.name)
    answer: Answer = inputs.apply(lambda values: function(scenario, **command.options.pick(values | {"trim": None})))
    if trim and answer.status == "ok":
        answer = inputs.apply(
            lambda values: ura_validate.trim(answer, progress=progress, **ValidateOptions.pick(values))
        )
    if validate and answer.status == "ok":
        verdict = inputs.apply(
            lambda values: ura_validate.validate(answer, progress=progress, **ValidateOptions.pick(values))
        )
        answer = answer.with_validation(verdict).with_warnings(*verdict.warnings)
    return answer.with_warnings(*inputs.warnings)


def _check_outputs(outputs: dict[str, str | None], others: list[Any]) -> None:
    """Refuse, before any work, an output that cannot be written or that would overwrite another file of this run."""
    taken = [expanded(other).resolve() for other in others if isinstance(other, str)]
    for option, path in outputs.items():
        if path is not None:
            check_ending(path, _WRITTEN[option], option)
            check_writable(path)
            if (target := expanded(path).resolve()) in taken:
                raise InputError(f"{option} {path} would overwrite another file of this run; choose a new name")
            taken.append(target)


def _show(result: Result, as_json: bool) -> None:
    if as_json:
        sys.stdout.write(result.to_json())
        limit = getattr(result, "limit", None)
        if limit is not None:
            print(printable(f"infeasible: {limit.message}"), file=sys.stderr)
    else:
        from ura_design.cli.terminal import show

        show(result)
    sys.stdout.flush()
