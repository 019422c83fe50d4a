import subprocess
import sys

from support import ROOT

from railtrace.analysis import audit


def test_a_query_on_an_audited_case_loads_no_reader(tmp_path):
    audit(ROOT / "examples" / "logs", case=tmp_path)
    script = """
import sys
from railtrace.analysis import open_case
open_case(sys.argv[1]).table("occupancy")
print([name for name in sys.modules if "ingest.readers" in name or name == "pyarrow.parquet"])
from railtrace.analysis import *
print(audit.__name__, ingest.__name__)"""
    assert (
        subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True) == "[]\naudit ingest\n"
    )
