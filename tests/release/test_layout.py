import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGES = [ROOT / name for name in ("core", "workers", "service")]


def test_no_folder_keeps_more_than_fifteen_files():
    tops = [*PACKAGES, ROOT / "benchmarks", ROOT / "docs", ROOT / "tests"]
    folders = [path for top in tops for path in (top, *top.rglob("*")) if path.is_dir() and path.name != "__pycache__"]
    counts = {
        str(folder): sum(path.is_file() and path.suffix != ".pyi" for path in folder.iterdir()) for folder in folders
    }
    assert {folder: count for folder, count in counts.items() if count > 15} == {}


def test_a_room_of_the_core_is_entered_through_its_init():
    rooms = [door.parent for door in (ROOT / "core" / "tailnest").glob("*/__init__.pyi")]
    assert len(rooms) >= 8
    side_doors = [
        f"{source}: {found}"
        for package in PACKAGES
        for source in package.rglob("*.py")
        for room in rooms
        if room not in source.parents
        for found in re.findall(rf"(?:from|import) tailnest\.{room.name}\.[\w.]+", source.read_text())
    ]
    assert side_doors == []
