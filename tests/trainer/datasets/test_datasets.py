import zipfile

import numpy as np
import pytest

from drawing import write_manifest
from hwr_trainer import DataError, Sample
from hwr_trainer.datasets import read_samples


def test_a_folder_and_its_manifest_list_the_same_samples(tmp_path):
    manifest = write_manifest(tmp_path, ["ring", "wave"], range(2))
    (tmp_path / "ring" / "._0.png").write_bytes(b"left by macOS")
    listed = [[(s.image, s.label) for s in read_samples(data)] for data in (tmp_path, manifest)]
    assert listed[0] == listed[1]
    assert len(listed[0]) == 4


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_manifest_as_a_spreadsheet_saves_it(tmp_path, encoding):
    text = "Writer;Label;Image\r\n\r\nw1; تونس ;scans\\a.png\r\n"
    (tmp_path / "m.csv").write_bytes(text.encode(encoding))
    (sample,) = read_samples(tmp_path / "m.csv")
    assert (sample.image, sample.label, sample.writer) == (tmp_path / "scans/a.png", "تونس", "w1")
    assert sample.origin.endswith("m.csv:3")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"image,town\na.png,x", "m.csv: has no 'label' column"),
        (b"", "m.csv: .*empty"),
        (b"image,label\n", "m.csv: lists no images"),
        (b"image,label\na.png,\n,x", "m.csv:2: label is empty\n.*m.csv:3: image is empty"),
        (b"image,label\na.png,x,y", "m.csv:2: more cells"),
        (b'image,label\na.png,"x\nb.png,y', "m.csv:2: unexpected end"),
        (b"\x89PNG\r\n\x1a\n\0\0", "m.csv: not UTF-8"),
    ],
)
def test_a_bad_manifest_is_named_with_its_cause(tmp_path, content, message):
    (tmp_path / "m.csv").write_bytes(content)
    with pytest.raises(DataError, match=message):
        read_samples(tmp_path / "m.csv")


@pytest.fixture
def ahcd(tmp_path):
    pixels = np.zeros(1024, int)
    pixels[3 * 32 + 5] = 255  # column 3, row 5
    for split, label in (("Train", 2), ("Test", 28)):
        (tmp_path / f"csv{split}Images 1x1024.csv").write_text(",".join(map(str, pixels)))
        (tmp_path / f"csv{split}Label 1x1.csv").write_text(f"{label}\n")
    return tmp_path


def test_ahcd_is_read_upright_and_dark_on_light(ahcd):
    (sample,) = read_samples(ahcd / "csvTestImages 1x1024.csv")
    assert sample.label == "ي"
    assert np.argwhere(sample.load() == 0).tolist() == [[5, 3]]


def test_ahcd_as_a_folder_or_zip_gives_the_split_asked_for(ahcd):
    with zipfile.ZipFile(ahcd / "all.zip", "w") as archive:
        for path in ahcd.glob("*.csv"):
            archive.write(path, path.name)
    for data in (ahcd, ahcd / "all.zip"):
        assert [read_samples(data, split)[0].label for split in ("train", "test")] == ["ب", "ي"]


@pytest.mark.parametrize(("labels", "message"), [("29", "1 to 28"), ("1\n2", "2 labels for 1")])
def test_ahcd_with_wrong_labels_is_refused(ahcd, labels, message):
    (ahcd / "csvTrainLabel 1x1.csv").write_text(labels)
    with pytest.raises(DataError, match=f"csvTrainLabel.*{message}"):
        read_samples(ahcd)


def test_linked_folders_are_followed_but_not_in_circles(tmp_path):
    write_manifest(tmp_path / "store", ["ring"], [0])
    write_manifest(tmp_path / "data", ["wave"], [0])
    (tmp_path / "data/ring").symlink_to(tmp_path / "store/ring")
    (tmp_path / "data/wave/again").symlink_to(tmp_path / "data")
    assert [sample.label for sample in read_samples(tmp_path / "data")] == ["ring", "wave"]


def test_a_label_that_is_not_unicode_is_refused_with_its_file():
    with pytest.raises(DataError, match=r"a\.png: .*not valid UTF-8"):
        Sample("a.png", "\udcca\udce6")


def test_letter_forms_that_become_one_label_are_pointed_out(caplog):
    read_samples([Sample("a.png", label) for label in ("بـ", "ـب", "تونس", "تونـس")])
    assert caplog.messages[0].endswith(": ب")
