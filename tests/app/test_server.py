"""What the server refuses, with no browser."""

import base64
import http.client
import json
from urllib.parse import urlsplit

import psutil
import pytest

SECRET = "region,population,r0,infected\nSecret,1000000,2,0.01\n"


def call(server, method, path, body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(server.address).netloc, timeout=120)
    connection.request(method, path, body, headers)
    with connection.getresponse() as response:
        return response.status, response.read().decode()


def job(server, name, request):
    """The job's events, merged."""
    lines = call(server, "POST", f"/jobs/{name}", json.dumps(request))[1].splitlines()
    return {key: value for line in lines for key, value in json.loads(line).items()}


def upload(name, text):
    return {"name": name, "content": base64.b64encode(text.encode()).decode()}


def test_it_listens_on_loopback_alone(server):
    sockets = psutil.Process(server.pid).net_connections()
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.parametrize(
    "headers", [{"Host": "other.example"}, {"Origin": "http://other.example"}, {"Origin": "null"}]
)
def test_another_sites_request_is_refused(server, headers):
    assert call(server, "POST", "/jobs/topics", "{}")[0] == 200
    assert call(server, "POST", "/jobs/topics", "{}", **headers)[0] == 403


def test_no_path_in_a_form_or_a_scenario_reaches_the_disk(server):
    (path := server.folder / "secret.csv").write_text(SECRET)
    given = {"doses": "1000", "efficacy": "0.9"}
    uploaded = given | {"regions": {"way": "path", **upload("secret.csv", SECRET)}}
    assert "answer" in job(server, "ask", {"question": "allocate", "values": uploaded})

    scenario = f"format_version = 1\nquestion = 'allocate'\nregions = '{path}'\ndoses = 1000"
    opened = job(server, "open", upload("study.toml", scenario))["values"]
    ways = [str(path), {"way": "path", "name": str(path)}, {"rows": str(path)}]
    ways += [{"rows": {"path": str(path)}}, {"options": {"path": str(path)}}]
    for values in [opened, *(given | {"regions": each} for each in ways)]:
        for name in ("ask", "table"):
            reply = job(server, name, {"question": "allocate", "values": values, "path": "regions"})
            assert "error" in reply
            assert "Secret" not in json.dumps(reply)


def test_an_upload_over_the_limit_is_refused(server):
    values = {"regions": {"way": "path", **upload("large.csv", "x" * 50_000_001)}}
    reply = job(server, "table", {"question": "allocate", "values": values, "path": "regions"})
    assert "limit of 50 MB" in reply["error"]["text"]


def test_a_port_that_is_taken_is_named(server, cli):
    run = cli("app", "--port", urlsplit(server.address).port, "--no-browser")
    assert (run.exit_code, "--port 0" in run.stderr) == (2, True)
