import pytest

from coverid_core.store.name_index import NameIndex

ARTISTS = [
    "Jay Z",
    "J. J. Cale",
    "Simon & Garfunkel",
    "Blink 182",
    "Røyksopp",
    "R.E.M.",
    "Remember",
]
ARTISTS += ["Кино", "!!!", "Guns N' Roses", "McCartney", "周杰伦"]


@pytest.fixture(scope="module")
def index():
    names = NameIndex()
    names.put({row: (f"Tune {row}", artist) for row, artist in enumerate(ARTISTS)})
    return names


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("Jay-Z", ["Jay Z"]),
        ("jayz tune", ["Jay Z"]),
        ("JJ Cale", ["J. J. Cale"]),
        ("Simon&Garfunkel", ["Simon & Garfunkel"]),
        ("garfunk simon", ["Simon & Garfunkel"]),
        ("blink182", ["Blink 182"]),
        ("royksopp", ["Røyksopp"]),
        ("R. E. M.", ["R.E.M."]),
        ("rem", ["R.E.M.", "Remember"]),
        ("кино", ["Кино"]),
        ("!!!", ["!!!"]),
        ("guns n roses", ["Guns N' Roses"]),
        ("mccartney", ["McCartney"]),
        ("杰伦", ["周杰伦"]),
        ('" OR * NEAR(', []),
        (" ", []),
    ],
)
def test_a_name_is_found_however_it_is_spelt(index, query, found):
    assert [ARTISTS[row] for row in index.find(query, 10)] == found
