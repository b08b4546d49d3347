from pathlib import Path

from releases.surface import surface


def test_every_public_name_of_each_earlier_release_is_still_there(tmp_path):
    today = surface(tmp_path)
    lists = {path.stem: path.read_text().splitlines() for path in Path(__file__).parent.glob("*.txt")}
    assert len(lists["0.1.0"]) > 2000
    assert [(release, name) for release, names in lists.items() for name in names if name not in today] == []
