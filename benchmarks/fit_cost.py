"""What one fit costs in a new process, with its workers. Time is CPU time, which other work disturbs least."""

import json
from types import SimpleNamespace

import covariates
import release

_SCRIPT = """
import json, pathlib, psutil, warnings
warnings.simplefilter("ignore")
{imports}
def family():
    return [psutil.Process(), *psutil.Process().children(recursive=True)]
def spent():
    return sum(sum(process.cpu_times()[:4]) for process in family())
def peak(process):
    return int(pathlib.Path(f"/proc/{{process.pid}}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
began = spent()
fit = {call}
seconds, table = spent() - began, fit.summary()
print(json.dumps(dict(
    seconds=seconds, megabytes=sum(map(peak, family())), converged=bool(fit.diagnostics.converged),
    draws=fit.diagnostics.draws, ess=float(table[["ess_bulk", "ess_tail"]].min(axis=None)),
    estimate=table.estimate.to_dict(), sd=table.sd.to_dict(),
)))"""


def cost(call, *, imports=covariates.IMPORT, of_release=False):
    """``call`` is the code that makes the fit. ``ess`` is the lowest of any quantity, and memory is a sum of peaks."""
    said = release.run(_SCRIPT.format(imports=imports, call=call), release=of_release)
    return SimpleNamespace(**json.loads(said.splitlines()[-1]))
