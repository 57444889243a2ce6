"""Check an installed asymdif as a user would: a file goes in, the planted DIF comes out."""

import subprocess
import sysconfig
import tempfile
from pathlib import Path

import asymdif
from asymdif import _kernels

site_packages = Path(sysconfig.get_path("platlib")).resolve()
assert Path(asymdif.__file__).resolve().is_relative_to(site_packages), asymdif.__file__

truth = asymdif.simulate("A", 6000, proportion=0.4)
with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    truth.responses.to_csv(folder / "responses.csv", index=False)
    command = [Path(sysconfig.get_path("scripts")) / "asymdif", "fit", folder / "responses.csv"]
    options = ["--n-classes", "1", "2", "--out", folder / "out"]
    subprocess.run([*command, *options], check=True, stdout=subprocess.DEVNULL)
    fit = asymdif.load(folder / "out" / "fit.json")
    assert (
        "<svg" in (report := (folder / "out" / "report.html").read_text("utf-8"))
        or "<img" in report
    )
    fit.to_rds(folder / "fit.rds")

assert fit.n_classes == 2
assert len(set(fit.dif["item"]) ^ set(truth.dif["item"])) <= 2, fit.summary()
for instructions in _kernels.INSTRUCTION_SETS:
    _kernels.use_instruction_set(instructions)
    again = asymdif.fit(truth.responses, 2)
    assert abs(again.bic - fit.bic) < 0.1, (instructions, again.bic, fit.bic)
print(f"The main job ran with {', '.join(_kernels.INSTRUCTION_SETS)} loops: {fit!r}")
