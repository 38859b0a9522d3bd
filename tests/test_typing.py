"""What a user's type checker sees."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import creditfolio as cf

SCRIPT = """
import creditfolio as cf
forecast = cf.MigrationModel().forecast(cf.synthetic_market().universe)
reveal_type(forecast)
reveal_type(cf.optimize(forecast, cf.CVaR(0.99)))
reveal_type(cf.frontier(forecast))
reveal_type(cf.Forecast.load("forecast.zip").notes[0].severity)
cf.optimise(forecast)
cf.frontier(forecast, points="many")
cf.MigrationModel(returns="gross")
"""


@pytest.mark.slow
def test_mypy_sees_real_types_and_rejects_mistakes(tmp_path):
    names = "".join(f"reveal_type(cf.{name})\n" for name in cf.__all__)
    (tmp_path / "user.py").write_text(SCRIPT + names, encoding="utf-8")
    # Other libraries' types are not in question, and would take most of the time.
    (tmp_path / "mypy.ini").write_text(
        f"[mypy]\nmypy_path = {Path(cf.__file__).parents[1]}\nno_site_packages = True\n"
        "follow_imports = silent\nignore_missing_imports = True\n",
        encoding="utf-8",
    )
    command = [sys.executable, "-m", "mypy", "user.py"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    types = re.findall('Revealed type is "(.*)"', said)
    assert [kind.split(".")[-1] for kind in types[:3]] == ["Forecast", "Allocation", "Frontier"]
    assert "Literal['warning']" in types[3]
    assert len(types[4:]) == len(cf.__all__) and "Any" not in types
    errors = re.findall(r"error: (.*)", said)
    assert len(errors) == 3, said
    assert '"optimise"' in errors[0] and '"points"' in errors[1] and "Literal" in errors[2]
