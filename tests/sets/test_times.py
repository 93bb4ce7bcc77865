import pytest

from coverid_core.errors import CorrectionError, UsageError
from coverid_core.sets.times import format_at, parse_at
from coverid_core.store.corrections_csv import read_corrections
from coverid_core.types import At


@pytest.mark.parametrize(
    ("text", "at"),
    [
        ("0", At(0)),
        ("80s", At(80)),
        ("1:20.5", At(80.5)),
        ("75:00", At(4500)),
        ("1:01:20", At(3680)),
        (" 0:10 - 1:10", At(10, 70)),
    ],
)
def test_times_as_people_type_them(text, at):
    assert parse_at(text) == parse_at(format_at(at)) == at


@pytest.mark.parametrize("text", ["", "-5", "1:5", "1:75", "nan", "1e9", "2:00-1:00", "1-2-3"])
def test_what_is_no_time(text):
    with pytest.raises(UsageError, match=r"is not a time|must end after"):
        parse_at(text)


@pytest.mark.parametrize(
    ("row", "cause"),
    [("played,1,2,", "needs a"), ("link,1,2,80", "takes no"), ("played,1,2,25:10:00", "minutes")],
)
def test_a_time_in_a_file_of_corrections(tmp_path, row, cause):
    (path := tmp_path / "typed.csv").write_text(f"correction,track_a,track_b,at\n{row}\n")
    with pytest.raises(CorrectionError, match=f"row 2: .*{cause}"):
        read_corrections(str(path))
