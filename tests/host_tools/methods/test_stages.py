"""For each stage of each method, a signal on which the method goes wrong without that stage."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from host_tools.methods import Separation
from host_tools.methods.andreotti import ekf, fitting
from host_tools.methods.andreotti.kalman import track
from host_tools.methods.karvounis import detection, efica, waveform
from host_tools.methods.kotas import marks, matched_filter, nssp, pftab
from host_tools.methods.kotas.neighbourhoods import project_locally
from host_tools.methods.signals import whiten
from host_tools.methods.vullings import chain, esaic, ica, linear_prediction, wames
from host_tools.methods.vullings.segmentation import add_wave
from host_tools.methods.xuwilson import clustering, maternal, rules, vote
from host_tools.research.scoring import score
from tests.host_tools.methods.test_parts import MODEL, PEAKS, error_of, mother, noise, rms, waves

FETAL = np.arange(300, 15_800, 430)  # milliseconds
STRAY = np.sort(np.random.default_rng(1).choice(np.arange(100, 15_900, 100), 40, replace=False))


def separated(*leads, rate_hz=1000):
    residual = np.column_stack(leads)
    return Separation(rate_hz, residual, residual, PEAKS / 1000)


def f1(found_s, true_ms=FETAL):
    return score(found_s, true_ms / 1000, 0.02).f1


def test_vullings_finds_the_mother_beside_a_taller_fetus():
    lead = waves(PEAKS, 15) + waves(FETAL, 2, 1.5)
    assert f1(chain.maternal_peaks(lead[:, None]) / 1000, PEAKS) == 1


def test_vullings_keeps_to_one_of_two_deflections_of_a_size():
    lead = waves(PEAKS, 10) - waves(PEAKS + 30, 10, 1 + 0.2 * np.cos(PEAKS / 300))
    assert np.ptp(chain.maternal_peaks(lead[:, None]) - PEAKS) < 5


def test_the_principal_component_adds_up_leads_too_noisy_alone():
    separation = separated(*(waves(FETAL, 5)[:, None] + 0.4 * noise(16_000, 8)).T)
    assert f1(chain.detect(separation)) == 1 > f1(chain.detect_on_steadiest(separation))


def test_the_steadiest_lead_is_not_the_largest():
    separation = separated(waves(STRAY, 5, 9), waves(FETAL, 5))
    assert f1(chain.detect_on_steadiest(separation)) == 1 and f1(chain.detect(separation)) < 0.5


def test_wames_aligns_waves_that_lie_whole_samples_apart():
    assert error_of(wames, mother(shifts=np.resize([0, 3, 1, 2], len(PEAKS)))) < 0.01


def predicted(wave, earlier, undistorted=True, as_whole=None):
    rows = np.pad(earlier, ((0, 0), (wames.MARGIN, wames.MARGIN)), "edge")
    return wames.predict(wave, rows, np.full(earlier.shape, np.where(undistorted, -1, 1)), as_whole)[
        wames.CORE
    ]


def test_wames_weights_each_earlier_wave_by_its_fit():
    wave = waves(100, 12, length=200)
    earlier = wave + noise(12, 200) * np.repeat([0.003, 0.2], 6)[:, None]
    assert rms(predicted(wave, earlier) - wave) < 0.3 * rms(earlier.mean(axis=0) - wave)


def test_wames_drops_a_wave_that_fits_too_well_since_it_holds_the_fetus_too():
    wave, fetus = waves(100, 12, length=200), waves(150, 3, 0.3, 200)
    earlier = wave + 0.01 * noise(12, 200)
    earlier[0] += fetus
    assert predicted(wave + fetus, earlier)[150] < 0.05


def test_only_the_variant_of_wames_refuses_to_fit_a_distorted_wave():
    wave, half = waves(100, 12, length=200), np.arange(200) < 100
    earlier, as_whole = wave + 0.001 * noise(5, 200), np.zeros((5, 200 + 2 * wames.OVERHANG))
    assert rms(predicted(2 * wave, earlier, half) - 2 * wave) < 0.01
    assert not predicted(2 * wave, earlier, half, as_whole).any()
    lead = (mother() + waves(FETAL, 5, 0.4) + 0.005 * noise(16_000))[:6000, None]
    assert rms(wames.estimate(lead, PEAKS[:7]) - wames.estimate(lead, PEAKS[:7], guarded=True)) > 1e-3


def test_neighbouring_waves_fade_into_each_other():
    joined = np.zeros(100)
    add_wave(joined, 0, np.full(60, 1.0))
    add_wave(joined, 50, np.full(60, 2.0))
    np.testing.assert_allclose(joined[45:55], 1.05 + np.arange(10) / 10)


@pytest.mark.parametrize(("estimator", "most"), [(esaic, 0.1), (linear_prediction, 0.001)])
def test_the_adaptive_methods_follow_the_size_of_each_beat(estimator, most):
    sizes = 1 + 0.5 * np.sin(PEAKS / 1500)
    assert error_of(estimator, mother(sizes, 0.3 * sizes)) < most


def test_ica_keeps_each_source_in_its_place_as_the_mixture_turns():
    sources = np.column_stack([waves(FETAL, 5), waves(PEAKS, 10)]) + 0.01 * noise(16_000, 2)
    angle = np.linspace(0, 2, 16_000)
    turning = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    mixed = np.einsum("ijt,tj->ti", turning, sources / sources.std(axis=0))
    found = ica.windowed_sources(mixed, 2000)
    assert np.abs(np.corrcoef(found.T, sources[:, 0])[2, :2]).max() > 0.95
    assert f1(ica.detect(separated(*mixed.T))) > 0.95


def test_kotas_takes_out_wander():
    wander = np.sin(2 * np.pi * 0.3 * np.arange(16_000) / 1000)
    assert rms(marks.preprocess(wander[:, None], 1000)[800:-800]) < 0.01


def test_kotas_puts_every_mark_at_the_same_place_in_its_complex():
    lead = waves(PEAKS, 8) - waves(PEAKS + 30, 12, 0.5 + 0.3 * np.cos(PEAKS / 300))
    assert np.abs(marks.maternal_marks(lead[:, None], 1000) - PEAKS).max() <= 2


def test_projective_filtering_learns_nothing_from_the_most_distant_beats():
    spoilt = waves(PEAKS, 10) + waves(PEAKS[5] + 350, 5, 10)
    assert rms(pftab.project(spoilt, PEAKS, 300, 150) - waves(PEAKS, 10)) < 0.002


def test_the_second_pass_cleans_the_fetal_ecg():
    fetus, added = waves(FETAL, 5), 0.1 * noise(16_000)
    cleaned = pftab.enhance(separated(fetus + added), FETAL / 1000).signals[:, 0]
    assert rms(cleaned - fetus) < 0.4 * rms(added)


def test_the_matched_filter_passes_over_tall_things_of_another_shape():
    stray = waves(FETAL[::4] + 150, 6, 3) - waves(FETAL[::4] + 166, 6, 3)
    fetus = np.cos(2 * np.pi * 0.045 * (np.arange(16_000)[:, None] - FETAL))
    fetus = (fetus * np.exp(-0.5 * ((np.arange(16_000)[:, None] - FETAL) / 18) ** 2)).sum(axis=1)
    assert f1(matched_filter.detect(separated(waves(STRAY, 5), fetus + 0.6 * stray))) == 1


def test_our_nssp_gives_what_the_eigendecomposition_does_within_a_radius():
    lead, size = np.sin(np.arange(200) / 5) + 0.1 * noise(200), 12
    vectors, total = sliding_window_view(lead, size), np.zeros(200)
    for point in range(len(vectors)):
        total[point : point + size] += nssp.by_eigendecomposition(vectors, point, 5, 1.5)
    expected = total / np.convolve(np.ones(len(vectors)), np.ones(size))
    np.testing.assert_allclose(project_locally(lead, size, 5, 1.5), expected, atol=1e-5)


def test_denoising_brings_out_weak_fetal_beats():
    leads = waves(0.3 * FETAL, 2.5, 3, 4800)[:, None] * [1, -1, 0.5] + noise(4800, 3)
    assert score(detection.candidates(leads)[0], FETAL / 1000).sensitivity > 0.8


def test_karvounis_restores_the_beats_that_the_mother_hid():
    lead = waves(np.delete(FETAL, [5, 11, 20]), 5, 20) + noise(16_000)
    assert f1(detection.detect(separated(lead))) == 1


@pytest.mark.parametrize("sign", [1, -1])
def test_the_second_stage_unmixes_the_fetus_and_turns_it_upright(sign):
    fetus = waves(0.3 * FETAL, 1.5, 1, 4800) + waves(0.3 * FETAL + 50, 7, 0.2, 4800)
    others = [waves(0.3 * PEAKS, 8, 3, 4800), np.sin(np.arange(4800) / 9), 0.3 * noise(4800)]
    leads = sign * np.column_stack([fetus, *others]) @ noise(4, 4)
    found = waveform.enhance(separated(*leads.T, rate_hz=300), FETAL / 1000)
    assert np.corrcoef(found.signals[:, 0], fetus)[0, 1] > 0.98
    assert found.complexes[0].t_qrs == pytest.approx(0.2, abs=0.03)


def leakage(found, sources):
    """How much of the other sources is left in each, by least squares."""
    powers = np.linalg.lstsq(whiten_each(sources), found, rcond=None)[0] ** 2
    return np.mean(powers.sum(axis=0) / powers.max(axis=0) - 1)


def whiten_each(sources):
    return (sources - sources.mean(axis=0)) / sources.std(axis=0)


@pytest.mark.parametrize("shapes", [(12, 12, 12), (0.5, 0.5, 0.5), (0.4, 12, 2)])
def test_efica_leaves_much_less_of_the_other_sources_than_fastica(shapes):
    leaks = []
    for seed in range(8):
        sources = stats.gennorm.rvs(shapes, size=(3000, 3), random_state=seed)
        mixed = sources @ noise(3, 3)
        fast = whiten(mixed) @ efica._symmetric_fastica(whiten(mixed), np.eye(3)).T
        leaks.append([leakage(efica.efica(mixed), sources), leakage(fast, sources)])
    ours, fastica = np.mean(leaks, axis=0)
    assert ours < 0.7 * fastica


def test_efica_leaves_a_saddle_point():
    sources = np.random.default_rng(0).laplace(size=(2000, 2))
    sources = np.vstack([sources * signs for signs in ([1, 1], [1, -1], [-1, 1], [-1, -1])])
    sources = np.vstack([sources, sources[:, ::-1]])  # so symmetric that FastICA stays where it starts
    assert leakage(efica.efica(sources @ [[2, 1], [2, -1]]), sources) < 0.01


def test_xu_wilson_trusts_the_channels_that_agree_about_the_mother():
    leads = np.column_stack([waves(STRAY[::2], 10, 5), waves(PEAKS, 10), waves(PEAKS, 10, -0.8)])
    leads[:, 0] += waves(np.arange(200, 15_900, 530), 10, 6)
    assert f1(maternal.maternal_peaks(leads, 1000) / 1000, PEAKS) == 1


def test_xu_wilson_searches_a_long_interval_for_her_beat():
    lead = waves(PEAKS, 10, np.where(np.arange(len(PEAKS)) == 9, 0.2, 1))
    np.testing.assert_array_equal(maternal.maternal_peaks(lead[:, None], 1000), PEAKS)


def test_the_rules_try_sums_of_channels_and_mend_the_result():
    fetus, stray = waves(np.delete(FETAL, 9), 5), waves(STRAY, 5, 3)
    assert f1(rules.detect(separated(stray + fetus, stray - fetus))) == 1


def test_clustering_trusts_the_complexes_that_look_alike():
    odd = np.arange(len(FETAL)) % 7 == 3
    lead = waves(FETAL, np.where(odd, 14, 4)) + 0.01 * noise(16_000)
    times_s, confidences = clustering._ballot(lead, 1000)
    assert f1(times_s) == 1 and confidences[odd].max() < 0.3 * confidences[~odd].min()


def test_clustering_trusts_the_steadier_channel():
    assert (
        f1(
            clustering.detect(
                separated(waves(STRAY, 5) + 0.01 * noise(16_000), -waves(FETAL, 5) + 0.01 * noise(16_000))
            )
        )
        == 1
    )


@pytest.mark.parametrize("wrong", range(3))
def test_any_two_voters_outvote_the_third(monkeypatch, wrong):
    lists = [(FETAL + 200 * (voter == wrong)) / 1000 for voter in range(3)]
    separation = separated(waves(PEAKS, 10))
    monkeypatch.setattr(clustering, "detect", lambda _: lists[0])
    monkeypatch.setattr(rules, "detect", lambda given: lists[1 if given is separation else 2])
    assert f1(vote.detect(separation)) == 1


def test_each_further_step_of_a_fitting_gains():
    template = fitting.curve(MODEL)
    misfit = {n: 1 - fitting.goodness(template, fitting.fit(template, 5, n)) for n in ("UF", "SWTF", "SWTF2")}
    assert misfit["SWTF2"] < 0.1 * misfit["SWTF"] < 0.1 * misfit["UF"]


def test_a_random_search_stops_once_it_is_as_good_as_the_wavelets(monkeypatch):
    starts, fit_from = [], fitting._from_positions
    monkeypatch.setattr(fitting, "_from_positions", lambda *given: starts.append(1) or fit_from(*given))
    fitting.fit(fitting.curve(MODEL), 3, "RSFTOL")
    assert 0 < len(starts) < fitting.RANDOM_STARTS


def test_the_kalman_filter_follows_the_signal_where_its_model_is_wrong():
    phases = np.arange(4000) * 2 * np.pi / 400
    modelled = fitting.curve(MODEL, (phases + np.pi) % (2 * np.pi) - np.pi)
    assert rms(track(1.3 * modelled, phases, MODEL, 0.1, 0.1, 0.1, 1) - 1.3 * modelled) < 0.1 * rms(modelled)


def test_the_kalman_filter_gets_a_new_model_for_each_epoch(monkeypatch):
    monkeypatch.setattr(ekf, "EPOCH_S", 8)
    lead = waves(PEAKS, 10, np.where(PEAKS < 8000, 100, 0)) + waves(PEAKS, 25, np.where(PEAKS < 8000, 0, 200))
    separation = ekf.cancel((lead + 3 * noise(16_000))[:, None], 1000)
    assert rms(separation.residual_uv) < 1.5


def test_clustering_gives_an_unsteady_channel_little_say():
    steady, unsteady = (
        clustering._ballot(waves(at, 5) + 0.01 * noise(16_000), 1000)[1]
        for at in (FETAL, FETAL + 60 * noise(len(FETAL)))
    )
    assert np.median(unsteady) < 0.06 * np.median(steady)
