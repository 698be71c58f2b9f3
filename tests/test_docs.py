"""The manual says what the code does. `make docs` runs these, and MkDocs checks the links."""

import json
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
import pytest
from typer.main import get_command

from docs.generator.environment import OTHER_VARIABLES
from docs.generator.pages import FOLDER, PAGES, rendered
from tests.support.server import START_SECONDS, Server, clean_environment, free_port
from tracker_cli.main import build_app
from tracker_core import TrackerConfig
from tracker_service.api.schemas import WARNINGS
from tracker_service.settings import Settings

ROOT = Path(__file__).parents[1]
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MOST_WORDS = 20_500
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.M | re.S)
SHELL = """set -e
curl() { command curl --fail-with-body --silent --show-error --noproxy '*' "$@"; }
"""

each_page = pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)


def text_of(paths):
    return "\n".join(path.read_text("utf-8") for path in paths)


def sources(*folders):
    return [path for folder in folders for path in ROOT.glob(f"{folder}/**/*.py")]


def blocks(page, *languages):
    return [code for language, _, code in BLOCK.findall(text_of([page])) if language in languages]


@pytest.mark.parametrize("name", PAGES)
def test_the_reference_is_up_to_date(name):
    assert (FOLDER / name).read_text("utf-8") == rendered(name), "run `make reference`"


def test_the_reference_has_every_warning():
    raised = re.findall(r'ReportWarning\(\s*"(\w+)"', text_of(sources("tracker_core")))
    assert set(raised) == set(WARNINGS)


def test_every_variable_that_is_named_exists():
    text = text_of([*MANUAL, *sources("tracker_core", "service", "clients")])
    known = {f"FAINTRACK_{name.upper()}" for name in Settings.model_fields} | set(OTHER_VARIABLES)
    assert set(re.findall(r"FAINTRACK_[A-Z_]*[A-Z]\b", text)) <= known


def test_the_manual_stays_short():
    assert len(text_of(MANUAL).split()) <= MOST_WORDS


@pytest.mark.parametrize("name", ["README.md", "clients/c/README.md"])
def test_links_from_outside_the_site_lead_somewhere(name):
    page = ROOT / name
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text_of([page])):
        assert (page.parent / path).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of([page.parent / path]), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_pages_that_the_code_names_exist():
    code = text_of(sources("tracker_core", "service", "clients", "benchmarks"))
    named = set(re.findall(r"docs/[\w/]+\.md", code))
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


@each_page
def test_the_files_and_functions_that_a_page_names_exist(page):
    paths, text = sources("tracker_core", "tests", "benchmarks"), text_of([page])
    for function, file in re.findall(r"(?:`(\w+)` in )?`([\w/]+\.py)`", text):
        code = text_of(path for path in paths if path.match(file))
        assert re.search(rf"(def|class) {function}|^{function} =", code, re.M), f"{function} {file}"
    for module in re.findall(r"\bbenchmarks\.(\w+)", text):
        assert (ROOT / "benchmarks" / f"{module}.py").exists()


@each_page
def test_commands_that_need_a_radar_or_a_network_at_least_parse(page):
    commands = get_command(build_app()).commands
    for line in "".join(blocks(page, "bash")).replace("\\\n", "").splitlines():
        if line.startswith("faintrack "):
            _, name, *arguments = shlex.split(line)
            assert commands[name].make_context(name, arguments).params


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("manual")) as server:
        yield server


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
@pytest.mark.parametrize(
    "page", [page for page in MANUAL if blocks(page, "sh", "python")], ids=lambda page: page.name
)
def test_the_examples_run(page, service, tmp_path, monkeypatch, capsys):
    """Each address in an example is replaced by one that this test owns."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FAINTRACK_URL", service.url)
    environment = clean_environment() | {
        "FAINTRACK_URL": service.url,
        "FAINTRACK_DATA_DIR": str(service.data_dir),
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    names = {}
    for language, title, code in BLOCK.findall(text_of([page])):
        code = re.sub(r"(localhost|127\.0\.0\.1):8000", f"127.0.0.1:{service.port}", code)
        if title:
            Path(title).write_text(code, "utf-8")
        if title and language == "json":
            TrackerConfig.model_validate(json.loads(code))
        elif language == "python":
            exec(code, names)
            assert capsys.readouterr().out.strip() not in ("", "()", "False")
        elif language == "sh" and code != "faintrack serve\n":  # That one is running already.
            run = next((run for words, run in LASTING.items() if words in code), run_to_its_end)
            run(code, environment)


def run_to_its_end(code, environment):
    result = subprocess.run(
        ["bash", "-c", SHELL + code], env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, code + result.stdout + result.stderr


def run_demo(code, environment):
    port = free_port()
    with running(f"{code.strip()} --port {port}", environment):
        until(f"http://127.0.0.1:{port}/v1/sessions/demo-harbour/tracks", lambda r: r["tracks"])


def run_bridge(code, environment):
    with ExitStack() as stack:
        plotter = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        plotter.bind(("127.0.0.1", 0))
        plotter.settimeout(START_SECONDS)
        code = code.strip().replace(":10110", f":{plotter.getsockname()[1]}")
        stack.enter_context(running(f"{code} --listen 127.0.0.1:{free_port()}", environment))
        assert plotter.recv(2000).startswith(b"$RATTM")


def run_cluster(code, environment):
    ports = {port: free_port() for port in ("4222", "8001", "8002")}
    first, second = (f"http://127.0.0.1:{ports[port]}" for port in ("8001", "8002"))
    with running(re.sub("|".join(ports), lambda port: str(ports[port[0]]), code), environment):
        for node in (first, second):
            until(f"{node}/readyz")
        httpx.put(f"{first}/v1/sessions/a", json={"preset": "paper"}, trust_env=False, timeout=60)
        until(f"{second}/v1/sessions/a")


LASTING = {"faintrack demo": run_demo, "faintrack bridge": run_bridge, "nats-server": run_cluster}


@contextmanager
def running(code, environment):
    scratch = {"TMPDIR": str(Path.cwd())}  # The kill leaves the demo's folder behind.
    process = subprocess.Popen(["bash", "-c", code], env=environment | scratch, process_group=0)
    try:
        yield
        assert process.poll() is None
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def until(url, condition=bool):
    deadline = time.monotonic() + START_SECONDS
    with httpx.Client(trust_env=False) as http:
        while time.monotonic() < deadline:
            with suppress(httpx.HTTPError):
                if condition(http.get(url).raise_for_status().json()):
                    return
            time.sleep(0.1)
    pytest.fail(f"{url} did not answer as the manual says")
