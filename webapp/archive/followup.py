"""What is due once a job has ended or been deleted."""

from webapp.archive.deletion import free_storage
from webapp.archive.neighbours import measure_new_arcs
from webapp.archive.repeats import release_scorings

__all__ = ["follow_up"]


def follow_up() -> None:
    """The rows say what is left to do, so a call that is lost is made up for by the next."""
    release_scorings()
    measure_new_arcs()
    free_storage()
