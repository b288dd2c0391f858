import tracemalloc

import pytest

from settlement.files import folder
from tests.support import refusal


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a." * 25_000 + "a = 1", "more than 16 parts"),
        ("[" + '"a b" . ' * 9_000 + "a]", "more than 16 parts"),
        ("x = { " + "''." * 20_000 + "a = 1 }", "more than 16 parts"),
        ("a = " + "[" * 50_000, "nested too deeply"),
        ("a = " + "{a=" * 20_000, "nested too deeply"),
        ("a = " + "9" * 50_000, "not TOML"),
        ('"\\u0000" = 1', "Take it out"),
        ("# comment\n" * 500_000, "larger than 256 kB"),
    ],
    ids=lambda text: text[:12],
)
def test_toml_past_a_limit_is_refused_by_name_in_little_memory(tmp_path, text, cause):
    (file := tmp_path / "figures.toml").write_text(text)
    tracemalloc.start()
    try:
        said = refusal(folder.read_toml, file, "1403-07-01/figures.toml")
        most = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert said.startswith("1403-07-01/figures.toml: ")
    assert cause in said
    assert most < 20 * 2**20
