"""`<name>.fetal`, `<name>.maternal` and `<name>.twin`: the beats as WFDB annotations.

They are not called .fqrs, so that results written beside a record never replace its reference marks.
"""

from pathlib import Path

from hal.recordings.annotations import NORMAL, UNCLASSIFIED, write_annotations
from host_tools.sessions.session import Session

FLAGS = ("inferred", "doubtful", "coincident")


def write_beat_annotations(session: Session, folder: Path, rate_hz: float) -> list[Path]:
    """A beat is N, or Q if it is inferred or doubtful; its flags are in its note."""
    paths = []
    hearts = {"fetal": session.fetal, "maternal": session.maternal}
    for heart, beats in (hearts | {"twin": session.twin.fetal} if session.twin else hearts).items():
        marks = (
            (
                float(beat["time_s"]),
                UNCLASSIFIED if beat["inferred"] or beat["doubtful"] else NORMAL,
                " ".join(flag for flag in FLAGS if beat[flag]),
            )
            for beat in beats
        )
        paths.append(folder / f"{session.name}.{heart}")
        write_annotations(paths[-1], marks, rate_hz)
    return paths
