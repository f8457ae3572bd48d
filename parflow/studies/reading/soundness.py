"""Makes the case that a study varies, and tries it with some of the parameters' values."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from parflow.errors import InputError
from parflow.model.case import Case
from parflow.model.checks import require_sound
from parflow.model.problems import Problems, quoted
from parflow.model.summary import summarise
from parflow.model.variation import Parameter, shown_values, varied
from parflow.studies.reading import keys
from parflow.studies.reading.entries import Entry
from parflow.studies.reading.parameters import Written
from parflow.studies.reading.subject import Aim, Subject

Varying = tuple[Case, list[Parameter]]
_SUSPECTS = 20


def _varying(subject: Subject, written: list[Written], values: np.ndarray, aim: Aim, problems: Problems) -> Varying:
    case = subject.load([key for one, x in zip(written, values, strict=True) for key in one.overrides(x)], problems)
    case = subject.made_periodic(case, aim, [key for one in written for key in one.parameter.keys], problems)
    for one in written:
        if one.parameter.scales:
            keys.check_scaling(case, one.reaches, problems)
    parameters = [
        replace(one.parameter, targets=keys.targets_of(one.every_reach, case, one.parameter.scales)) for one in written
    ]
    problems.warnings += summarise(varied(case, parameters, values)).warnings
    return case, parameters


def _warn_of_ends(
    varying: Varying, written: list[Written], usual: np.ndarray, ends: np.ndarray, problems: Problems
) -> None:
    for number, one in enumerate(written):
        for end in dict.fromkeys([*ends[:, number].tolist(), *range(len(one.parameter.words))]):
            try:
                require_sound(varied(*varying, np.where(np.arange(len(usual)) == number, end, usual)))
            except InputError as error:
                reason = str(error).split("\n")[:2][-1].strip()  # the first, if there are several
                if one.parameter.words and f"not {quoted(one.parameter.shown(end))}" in reason:
                    raise one.entry.error("values", reason.partition(": ")[2]) from None
                where = f"{quoted(one.parameter.name)} is {one.parameter.shown(end)}"
                problems.warn(one.entry.place(), f"runs will fail where {where}: {reason}")


def _culprit(subject: Subject, written: list[Written], values: np.ndarray, aim: Aim) -> Entry:
    """The last parameter without which the case is sound; or else the line that names the case."""
    for number in list(reversed(range(len(written))))[:_SUSPECTS]:
        with suppress(InputError):
            _varying(subject, written[:number] + written[number + 1 :], np.delete(values, number), aim, Problems())
            return written[number].entry
    return replace(written[0].entry, path=("case",))


def sound_case(
    subject: Subject,
    written: list[Written],
    candidates: Iterable[np.ndarray],
    ends: np.ndarray,
    aim: Aim,
    problems: Problems,
) -> Varying:
    """From the first sound candidate. It warns of `ends`, [lowest | highest, parameter], that are unsound."""
    errors = []
    for values in candidates:
        try:
            varying = _varying(subject, written, values, aim, own := Problems())
        except InputError as error:
            errors.append((error, values))
            continue
        problems.warnings += own.warnings
        _warn_of_ends(varying, written, values, ends, problems)
        return varying
    first, values = errors[0]
    if str(first).startswith(written[0].entry.file):
        raise first
    entry, shown = _culprit(subject, written, values, aim), shown_values([one.parameter for one in written], values)
    raise InputError(f"{entry.place()}: the case cannot run with {shown}: {first}")
