import sys
import time
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module


def test_a_package_and_its_part_are_first_imported_by_two_threads_at_once(tmp_path, monkeypatch):
    """As when a restarted site takes up two waiting jobs."""
    (tmp_path / "raced").mkdir()
    (tmp_path / "raced/__init__.py").write_text("import time; time.sleep(0.5); from .part import ANSWER")
    (tmp_path / "raced/part.py").write_text("from raced import base; ANSWER = 42")
    (tmp_path / "raced/base.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    with ThreadPoolExecutor(2) as pool:
        package = pool.submit(import_module, "raced")
        time.sleep(0.1)
        part = pool.submit(import_module, "raced.part")
    for name in ("raced", "raced.part", "raced.base"):
        sys.modules.pop(name, None)
    assert package.result().ANSWER == part.result().ANSWER == 42
