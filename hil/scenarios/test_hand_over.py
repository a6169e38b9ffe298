from edge.events import Beat, Heart
from hil.known_signal import KnownSignal
from hil.rig import Rig
from hil.scenarios.test_alarms import alarms, play
from host_tools.ward.study.identities import stays_of
from host_tools.ward.study.participants import admit, discharge
from host_tools.ward.visits.catalogue import Catalogue
from host_tools.ward.visits.log import log_rows
from host_tools.ward.visits.stored import read

SLOW_BPM = 100


def slow_beats_and_alarms(rig: Rig, study_id: str) -> tuple[int, int]:
    visits = Catalogue(rig.store).of_stays(stays_of(rig.store, study_id))
    beats = [beat for visit in visits for beat in read(rig.store, visit, Beat) if beat.heart is Heart.FETAL]
    assert beats, f"{study_id} has no signal"
    rows = [row for visit in visits for row in log_rows(rig.store, visit)]
    slow = sum(beat.rate_bpm is not None and beat.rate_bpm < SLOW_BPM for beat in beats)
    return slow, sum(row.kind == "bradycardia" and row.priority is not None for row in rows)


def test_a_hand_over_while_the_patch_is_off(rig: Rig) -> None:
    """A bradycardia that no host heard stays with the woman who had it, and is not the next one's."""
    well = KnownSignal(40)
    rig.start_collector()
    rig.begin()
    play(rig, well, 0, 15)
    admit(rig.store, 1, "P1")
    play(rig, well, 15, 40)
    rig.finish()
    rig.record_alone(KnownSignal(120, "block").blocks)
    discharge(rig.store, 1)
    admit(rig.store, 1, "P2")
    rig.run(well.blocks)

    slow_beats, raised = slow_beats_and_alarms(rig, "P1")
    assert slow_beats > 50 and raised == 1
    assert slow_beats_and_alarms(rig, "P2") == (0, 0)
    assert "past_alarm" in alarms(rig) and alarms(rig).get("bradycardia") is None
