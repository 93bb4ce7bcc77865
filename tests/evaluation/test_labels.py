import unicodedata

import pytest

from coverid_core.errors import LabelsError
from coverid_core.evaluation import labels as labels_module
from coverid_core.evaluation.labels import Label, read_labels

CLEAN = "path,work,frame_rate\nlive/Zoë.npy,Déjà Vu,2.5\nb.npy,Déjà Vu,\nc.npy,7,10\n"


@pytest.fixture
def read(tmp_path):
    (tmp_path / "live").mkdir()
    for name in ("live/Zoë.npy", "b.npy", "c.npy"):
        (tmp_path / name).touch()

    def read(content):
        path = tmp_path / "labels.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_labels(str(path))

    return read


def test_paths_are_relative_to_the_labels(read, tmp_path):
    assert read(CLEAN) == [
        Label(str(tmp_path / "live/Zoë.npy"), "déjà vu", 2.5),
        Label(str(tmp_path / "b.npy"), "déjà vu", None),
        Label(str(tmp_path / "c.npy"), "7", 10),
    ]


SAVED_AS = {
    "byte order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows": CLEAN.replace("\n", "\r\n").replace("/", "\\"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "code page": CLEAN.replace("Déjà Vu", "Mañana").encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "decimal comma": "sep=;\n" + CLEAN.replace(",", ";").replace("2.5", "2,5"),
    "title and blank rows": "My covers,,\n,,\n" + CLEAN.replace("\nb", "\n,,\n\nb") + ",,\n",
    "typed header": CLEAN.replace("path,work,frame_rate", '"Path" , WORK, Frame rate'),
    "other columns": "".join(f"x,{line},y\n" for line in CLEAN.splitlines()),
    "loose typing": CLEAN.replace("b.npy,Déjà Vu", " b.npy , déjà\xa0 vu ").replace(",7,", ",7.0,"),
    "pasted twice": CLEAN + CLEAN,
    "short row": CLEAN.replace("Vu,\n", "Vu\n"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, form):
    def meaning(labels):
        works = [label.work for label in labels]
        return [(label.path, works.index(label.work), label.frame_rate) for label in labels]

    assert meaning(read(SAVED_AS[form])) == meaning(read(CLEAN))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "\ngone.npy,x\n", r"row 6: there is no file .*gone\.npy"),
        (CLEAN + ",x\n", "row 5: the path is empty"),
        (CLEAN.replace(",7,", ",,"), "row 4: the work is empty"),
        (CLEAN.replace("2.5", "fast"), "row 2: frame_rate must be a number .* not 'fast'"),
        (CLEAN.replace("2.5", "nan"), "row 2: frame_rate"),
        (CLEAN.replace("2.5", "2,5"), "row 2: more cells than the header"),
        (CLEAN + "./b.npy,other\n", "row 5: row 3 labels the same file differently"),
        (CLEAN.replace("b.npy,", 'b.npy,"'), "row 3: .* quote left open"),
        ("path,work,work\n", "two columns are named work"),
        ("path,song\nb.npy,x\n", "header row with the columns path and work"),
        ("", "header row"),
        ("path,work\n", "lists no files"),
        (b"PK\x03\x04\x14\0\x06\0\x08\0", "saved as CSV"),
        (CLEAN.encode("mac-roman"), "row 2: there is no file .* save it as UTF-8"),
        pytest.param("path,work" + "\n" * 1_100_000, "more rows than the limit", id="blank"),
    ],
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(LabelsError, match=message):
        read(content)


def test_too_many_files_are_refused_before_any_analysis(read, monkeypatch):
    monkeypatch.setattr(labels_module, "MAX_TRACKS", 2)
    with pytest.raises(LabelsError, match="row 4: more files than the limit of 2"):
        read(CLEAN)
