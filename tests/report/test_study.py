"""The findings and the page of a study."""

import json

from odengine.report.html import render_body
from odengine.report.study import study_document

ERRORS = {"M1": {5: 9.0, 40: 0.55, 70: 0.52, 100: 0.50}, "M2": {5: 4.0, 40: 0.71, 70: 0.70, 100: 0.72}}


def summary(position, level="good", source="reference"):
    accuracy = {"position_3d_m": position, "velocity_3d_mm_s": position, "source": source}
    return {"verdict": {"level": level}, "accuracy": accuracy, "convergence_s": 600.0, "seconds_per_epoch": 2e-4}


RUNS = [
    ({"gravity_degree": str(degree), "noise": noise}, summary(errors[degree]))
    for noise, errors in ERRORS.items()
    for degree in (100, 5, 70, 40)
]


def plots(document):
    blocks = [block for section in document["sections"] for block in section["blocks"]]
    return {block["title"]: block for block in blocks if block["type"] == "plot"}


def test_the_smallest_degree_within_two_centimetres_is_named_whichever_setting_comes_first():
    for varied in (["gravity_degree", "noise"], ["noise", "gravity_degree"]):
        body = render_body(study_document(varied, RUNS))
        assert "within 2 cm of the best is 70." in body
        assert "70 for M1, 40 for M2" in body


def test_accuracy_convergence_and_cost_have_a_curve_for_each_second_value():
    drawn = plots(study_document(["gravity_degree", "noise"], RUNS))
    assert list(drawn) == ["Position accuracy", "Velocity accuracy", "Convergence", "Cost"]
    curves = {
        trace["name"]: dict(zip(trace["x"], trace["y"], strict=True)) for trace in drawn["Position accuracy"]["traces"]
    }
    assert curves == ERRORS
    assert drawn["Cost"]["traces"][0]["x"] == [5, 40, 70, 100]
    assert drawn["Convergence"]["traces"][0]["y"] == [10] * 4


def test_a_poor_run_is_never_recommended():
    runs = [({"gravity_degree": 5}, summary(0.1, "poor")), ({"gravity_degree": 50}, summary(0.4))]
    assert "of the best is 50." in render_body(study_document(["gravity_degree"], runs))


def test_unfinished_runs_leave_holes_and_are_counted():
    runs = [({"systems": "GC"}, summary(0.3, source="overlap")), ({"systems": "C"}, None)]
    document = json.loads(json.dumps(study_document(["systems"], runs), allow_nan=False))
    trace = plots(document)["Position accuracy"]["traces"][0]
    assert (trace["x"], trace["y"]) == (["GC", "C"], [0.3, None])
    assert "leave out 1 run without" in render_body(document)
    assert "estimated from the overlap" in render_body(document)
    assert "No run has shown" in render_body(study_document(["systems"], runs[1:]))


def test_a_poor_or_unconverged_run_shows_no_convergence_time():
    unconverged = summary(3.0, "check") | {"convergence_s": 0.0}
    unconverged["accuracy"]["converged"] = False
    summaries = [summary(30.0, "poor") | {"convergence_s": 0.0}, unconverged, summary(0.4)]
    document = study_document(["gravity_degree"], [({"gravity_degree": k}, own) for k, own in enumerate(summaries)])
    assert plots(document)["Convergence"]["traces"][0]["y"] == [None, None, 10]


def test_the_burns_of_each_run_are_listed():
    burn = {"satellite": "C05", "centre": "2016-01-05T09:35:00", "delta_v_rac": [0.004, -0.1222, 0.002]}
    runs = [({"sampling": "300"}, summary(0.8) | {"burns": [burn]}), ({"sampling": "600"}, None)]
    listed = study_document(["sampling"], runs)["sections"][-1]["blocks"][-1]
    assert listed["rows"] == [["300", "C05", "2016-01-05 09:35:00", "4.00", "−122.20", "2.00"]]
