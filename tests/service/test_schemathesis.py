import subprocess
import sys

import pytest

from pawspan.api import examples
from tests.support.calls import COUNTS, table_of, upload

CHECKS = "not_a_server_error,status_code_conformance,"
CHECKS += "content_type_conformance,response_schema_conformance"


@pytest.mark.slow
def test_generated_requests_get_no_500_and_no_answer_outside_the_schema(api, tmp_path):
    table_of(api, upload(api, COUNTS))
    api.post("/v1/diseases", json=examples.DISEASE["made_up_profile"]["value"])
    command = [
        sys.executable,
        "-c",
        "from schemathesis.cli import schemathesis; schemathesis()",
        "run",
    ]
    command += [
        f"{api.base_url}/openapi.json",
        "--header",
        f"Authorization: {api.headers['authorization']}",
    ]
    command += [
        "--checks",
        CHECKS,
        "--phases",
        "examples,fuzzing",
        "--max-examples",
        "12",
        "--seed",
        "1",
    ]
    command += [
        "--suppress-health-check",
        "all",
        "--generation-database",
        "none",
        "--request-timeout",
        "120",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:]
