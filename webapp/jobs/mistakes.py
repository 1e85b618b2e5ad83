"""Choices of files that cannot give a result, found from the files' descriptions before anything is queued."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from webapp.accounts.models import Team
from webapp.jobs.models import Job
from webapp.jobs.needs import needs_of, receivers_of
from webapp.library.contents import Content
from webapp.library.matching import observed_span, reach
from webapp.library.models import File, contents_in
from webapp.library.shortcomings import has_entry
from webapp.library.spans import Span, envelope
from webapp.spacecraft.models import Spacecraft, marker_key, sole_marker

__all__ = ["foreign_owner", "mistakes"]


def mistakes(
    team: Team, method: str, files: Sequence[File], reference: File | Job | None, choices: Mapping[str, Any]
) -> list[str]:
    """Each is a sentence without its full stop. The reference is a file, or a job with a precise orbit."""
    contents = contents_in(files)
    span = observed_span(contents)
    found = [*_receivers(team, method, files, contents)]
    if span:
        found += _products(span, contents)
    if reference:
        found += _reference(team, method, files, span, reference)
    antenna = choices.get("receiver_antenna") or "none"
    if antenna.lower() != "none" and not has_entry(antenna, contents):
        found.append(
            f"setting receiver_antenna={antenna}: no chosen antenna file has such an entry; add the ANTEX file"
        )
    return found


def foreign_owner(team: Team, files: Sequence[File], job: Job) -> str:
    """The job's spacecraft, if it is not that of these observations."""
    marker = sole_marker(files)
    profile = Spacecraft.objects.of(team).matching(marker)
    same = marker_key(job.spacecraft) == marker_key(profile.name if profile else marker)
    return "" if same or not marker else job.spacecraft


def _names(contents: Sequence[Content]) -> str:
    names = list(dict.fromkeys(content.name for content in contents))
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def _receivers(team: Team, method: str, files: Sequence[File], contents: Sequence[Content]) -> Iterator[str]:
    needs, receivers = needs_of(method), receivers_of(contents)
    grounded = [content for content in contents if content.on_ground]
    if needs.network:
        if not receivers and not any(content.role in ("orbit", "reference", "navigation") for content in contents):
            yield "choose stations' observations with their products, or orbits alone"
    elif not receivers:
        yield "no observations are chosen; only a search for manoeuvres takes orbits alone"
    elif len(receivers) > 1:
        yield f"the observations are of several receivers ({', '.join(receivers)}); {method} takes those of one"
    elif grounded and not needs.ground and not Spacecraft.objects.of(team).matching(sole_marker(files)):
        yield (
            f"the header of {_names(grounded)} puts the receiver on the ground, and {method} is for orbiters; use ppp "
            "or, if it is in orbit after all, give it a spacecraft profile"
        )


def _elsewhen(span: Span, contents: Sequence[Content], advice: str) -> Iterator[str]:
    theirs = envelope(content.span for content in contents)
    if theirs and span.length and span.uncovered(reach(contents)) >= span.length:
        yield f"the observations run from {span}, but {_names(contents)} from {theirs}; {advice}"


def _products(span: Span, contents: Sequence[Content]) -> Iterator[str]:
    orbits, clocks, navigation, attitude = (
        [content for content in contents if content.role == role]
        for role in ("orbit", "clock", "navigation", "attitude")
    )
    if not orbits and not navigation:
        yield f"GNSS orbits are missing: add an SP3 file or a navigation file that covers {span}"
    for products in (orbits, clocks) if orbits else (navigation,):
        yield from _elsewhen(span, products, "choose the products of that day")
    yield from _elsewhen(span, attitude, "choose the attitude of that day")


def _reference(team: Team, method: str, files: Sequence[File], span: Span | None, given: File | Job) -> Iterator[str]:
    source: Job | None
    if isinstance(given, Job):
        if not given.is_precise_orbit:
            yield f"job {given.pk} cannot be the reference: only a pod result can"
            return
        name, source, first, last = f"job {given.pk}", given, given.result.first, given.result.last
        theirs = [Span(first, last)] if first and last else []
    else:
        if not given.holds("reference", "orbit"):
            yield f"{given.name} cannot be the reference: it holds no orbit"
            return
        if not given.holds("reference") and not needs_of(method).network:
            yield f"{given.name} cannot be the reference: it holds GNSS satellites only"
        name, source = given.name, Job.objects.filter(exports__file=given).first()
        theirs = [content.span for content in given.contents if content.span and content.role in ("reference", "orbit")]
    if span and theirs and not any(span.overlaps(part) for part in theirs):
        yield f"the observations run from {span}, but the reference {name} from {envelope(theirs)}"
    if source and (owner := foreign_owner(team, files, source)):
        yield (
            f"the reference {name} is the orbit of {owner}, but the observations are of {sole_marker(files)}; if these "
            "are one spacecraft, give its profile both marker names"
        )
