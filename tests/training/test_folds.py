import csv
from pathlib import Path

import pytest

from training.folds import FOLDS, TABLE, listed, person_of, table
from training.sources import all_folds, marked_paths


def test_no_record_is_listed_twice_and_no_group_is_in_two_folds():
    with TABLE.open() as file:
        assert len(list(csv.DictReader(file))) == len(table())
    people = table().values()
    assert len({person.group for person in people}) == len({(person.group, person.fold) for person in people})
    assert {person.fold for person in people} == {*range(FOLDS), None}


@pytest.mark.parametrize(
    "files",
    [
        [f"challenge-2013/{name}.hea" for name in ("a02", "a09", "a11", "a16", "a18")],
        ["adfecgdb/r01.edf", "challenge-2013/a04.hea", "challenge-2013/a05.hea", "challenge-2013/a22.hea"],
        ["adfecgdb/r07.edf", "challenge-2013/a19.hea", "challenge-2013/a23.hea", "challenge-2013/a24.hea"],
        ["nifecgdb/ecgca102.edf", "nifecgdb/ecgca868.edf", "pregnancy/nifecgdb_699.hea"],
        ["adults/mitdb_201.hea", "adults/mitdb_202.hea", "mitdb/201.hea"],
    ],
)
def test_one_person_is_one_group(files):
    assert len({person_of(Path(file)).group for file in files}) == 1


def test_what_is_under_the_gpl_is_in_no_fold():
    for file in ("adults/moving_03_01_beh.hea", "pregnancy/tokarev_signal_12.hea"):
        assert person_of(Path(file)).fold is None


def test_an_unlisted_record_is_a_person_whose_fold_depends_only_on_its_name():
    paths = [Path(f"labour/b{number}.hea") for number in range(30)]
    people = [person_of(path) for path in paths]
    assert not any(map(listed, paths))
    assert len({person.group for person in people}) == 30
    assert {person.fold for person in people} == set(range(FOLDS))
    assert people == [person_of("elsewhere" / path) for path in paths]


def test_the_sources_keep_to_the_table_and_are_even(data):
    for fold, sources in enumerate(all_folds(data)):
        assert {pregnancy.person.fold for pregnancy in sources.pregnancies} == {fold}
        assert {person_of(path).fold for paths in sources.adults.values() for path in paths} == {fold}
        assert not [pregnancy.name for pregnancy in sources.pregnancies if pregnancy.person.week == 32]
        assert sum(not p.model_labelled for p in sources.pregnancies) > len(marked_paths(data)) / 4
