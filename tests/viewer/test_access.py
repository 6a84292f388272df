import http.client
import re
import socket
import ssl
import subprocess
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from hrecg_daemon.model.errors import InputError
from hrecg_daemon.viewer.access import Access
from tests.daemon.support import sketched
from tests.programs import program
from tests.support import ROOT, hrecg
from tests.viewer.drawing import hold_reports
from tests.viewer.support import SUBJECTS

ABSENT = "ipc://absent"
UNIT = urlencode({"unit": ABSENT})
TOKEN = "correct-horse-battery"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def run_tool(name, *arguments):
    return subprocess.run([program(name), *arguments], capture_output=True, text=True, check=True)


@pytest.fixture
def tls(tmp_path):
    certificate, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    run_tool("openssl", *options.split(), *names, "-out", certificate, "-keyout", key)
    return certificate, key


def status_of(viewer, path, body=None, trusting=None, **headers):
    if trusting:
        context = ssl.create_default_context(cafile=trusting)
        connection = http.client.HTTPSConnection("127.0.0.1", viewer.port, context=context)
    else:
        connection = http.client.HTTPConnection("127.0.0.1", viewer.port)
    try:
        connection.request("GET" if body is None else "POST", path, body, headers)
        return connection.getresponse().status
    finally:
        connection.close()


def test_host_and_origin_are_checked(view):
    viewer = view(ABSENT, "--allow-host=Bed-1.example")
    for host in ["localhost:9000", "127.0.0.1", "[::1]:1", "bed-1.example"]:
        assert status_of(viewer, f"/bed?{UNIT}", Host=host) == 200
    for host in ["other.example", "127.0.0.1.other.example", "192.0.2.1", "", "[", "a@b"]:
        assert status_of(viewer, f"/bed?{UNIT}", Host=host) == 403
    assert status_of(viewer, "/live", Origin=viewer.url, **UPGRADE) == 101
    others = ["null", "http://other.example", "http://127.0.0.1:1", f"{viewer.url}.other.example"]
    for origin in [{}, *({"Origin": other} for other in others)]:
        assert status_of(viewer, "/live", **origin, **UPGRADE) == 403
        assert status_of(viewer, f"/command/stop?{UNIT}", "{}", **origin) == 403


def test_bad_requests_are_refused_and_do_no_harm(view):
    viewer = view(ABSENT)
    for body in ["", "[]", "{", "[" * 50_000, b"\xff", '{"command": "start"}', '{"self": 1}']:
        assert status_of(viewer, f"/command/stop?{UNIT}", body, Origin=viewer.url) == 400
    for body in ['{"subject": "\\ud800"}', '{"subject": 5}', '{"v": 1e999}']:
        assert status_of(viewer, f"/command/start?{UNIT}", body, Origin=viewer.url) == 200
    assert status_of(viewer, f"/command/resend?{UNIT}", "{}", Origin=viewer.url) == 400
    assert status_of(viewer, f"/command/note?{UNIT}", " " * 70_000, Origin=viewer.url) == 413
    for path in ["/page/../routes.py", "/page/%2e%2e%2fbed.py", "/page/none.js", "/bed?unit=x"]:
        assert status_of(viewer, path) == 404
    assert status_of(viewer, "/page/bed.js") == 200


@pytest.mark.browser
def test_with_a_token_nothing_is_served_before_signing_in(view, open_page, tls, tmp_path):
    certificate, key = tls
    token_file = tmp_path / "token"
    viewer = view(ABSENT, "--token-file", token_file, "--tls-cert", certificate, "--tls-key", key)
    assert token_file.stat().st_mode & 0o777 == 0o600
    own = {"trusting": certificate, "Origin": viewer.url, "Cookie": f"hrecg-{viewer.port}=guess"}
    assert status_of(viewer, "/live", **own, **UPGRADE) == 401
    assert status_of(viewer, f"/command/stop?{UNIT}", "{}", **own) == 401
    assert status_of(viewer, f"/report?{UNIT}&study=x", **own) == 401

    wanted = f"{viewer.url}/bed?{UNIT}&from=a+link"
    page = open_page(wanted, ignore_https_errors=True)
    for token, sign in [("wrong é", "not the token"), (token_file.read_text(), "does not answer")]:
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        expect(page.get_by_text(sign)).to_be_visible()
    [cookie] = page.context.cookies()
    assert (cookie["secure"], cookie["httpOnly"], cookie["sameSite"]) == (True, True, "Strict")
    assert token_file.read_text().strip() not in cookie["value"] + page.url
    assert page.url.rstrip("#") == wanted
    page.context.clear_cookies()
    viewer.process.terminate()
    viewer.process.wait()
    again = ["--token-file", token_file, "--tls-cert", certificate, "--tls-key", key]
    view(ABSENT, *again, port=viewer.port)
    expect(page.locator("#alarm")).to_contain_text("SIGNED OUT")
    page.goto(f"{viewer.url}/sign-in?next=//127.0.0.1:{viewer.port}/elsewhere")
    page.get_by_label("Token").fill(token_file.read_text())
    page.keyboard.press("Enter")
    expect(page.locator("#unit")).to_have_text("absent")
    page.errors[:] = [e for e in page.errors if not re.search("WebSocket|Failed to load", e)]


@pytest.mark.browser
def test_a_link_to_a_pdf_leads_through_signing_in_and_a_stopping_viewer_frees_its_port(
    view, open_page, results, gate, tmp_path
):
    options = ["--data-dir", results, "--token-file", tmp_path / "token"]
    viewer = view(*options, prepare=hold_reports)
    page = open_page(f"{viewer.url}/report?{urlencode({'study': f'{SUBJECTS[0]}-folder'})}")

    def sign_in():
        page.get_by_label("Token").fill((tmp_path / "token").read_text())
        page.keyboard.press("Enter")
        expect(page.locator("#subject")).to_have_text(SUBJECTS[0])
        expect(page.locator("#report-wait")).to_contain_text("being drawn")

    sign_in()
    viewer.process.terminate()
    expect(page.locator("#error")).to_contain_text("There is no report yet. NO CONNECTION")
    view(*options, port=viewer.port, prepare=hold_reports)
    assert viewer.process.poll() is None  # It is still finishing its report.

    page.get_by_role("button", name="Close").click()
    page.context.clear_cookies()
    page.locator("#report").click()
    sign_in()
    with page.expect_download() as download:
        gate.unlink()
    assert sketched(download.value.path().read_bytes())["subject"] == SUBJECTS[0]
    page.errors[:] = [error for error in page.errors if "Failed to load" not in error]


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "bed-1.local"])
def test_beyond_loopback_it_needs_both_a_token_and_tls(host, tls, tmp_path):
    token_file = tmp_path / "token"
    for partly in [(None, None, None), (token_file, None, None), (None, *tls)]:
        with pytest.raises(InputError, match="needs a token and TLS"):
            Access.checked(host, [], *partly)
    access = Access.checked(host, [], token_file, *tls)
    assert access.answers_to("192.0.2.7")
    assert not access.answers_to("other.example")
    assert not access.admits("")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_token_may_be_saved_by_any_editor(encoding, tmp_path):
    (path := tmp_path / "token").touch(0o600)
    path.write_bytes(f" {TOKEN}\r\n\r\n".encode(encoding))
    assert Access.checked("localhost", [], path, None, None).token == TOKEN


@pytest.mark.parametrize(
    ("text", "mode"), [("", 0o600), ("short", 0o600), (f"{TOKEN}\n{TOKEN}", 0o600), (TOKEN, 0o644)]
)
def test_a_weak_or_exposed_token_is_refused(text, mode, tmp_path):
    (path := tmp_path / "token").write_text(text)
    path.chmod(mode)
    with pytest.raises(InputError, match=r"must hold one line|chmod 600"):
        Access.checked("localhost", [], path, None, None)


def test_each_bad_option_gets_one_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = f"--port={taken.getsockname()[1]}"
        for arguments, status, cure in [
            ([ABSENT], 1, "--port"),
            (["http://bed"], 2, "tcp://HOST:PORT"),
            ([ABSENT, "--tls-cert", tmp_path / "none"], 2, "PEM"),
            ([ABSENT, f"{ABSENT}-too", f"--control={ABSENT}"], 2, "one unit"),
        ]:
            done = hrecg("view", port, *arguments)
            assert (done.returncode, done.stderr.count("\n")) == (status, 1)
            assert cure in done.stderr


def test_the_systemd_unit_is_valid_and_hardened():
    unit = ROOT / "systemd" / "hrecg-view.service"
    assert "hrecg" not in run_tool("systemd-analyze", "verify", unit).stderr
    verdict = run_tool("systemd-analyze", "security", "--offline=true", unit).stdout
    assert float(re.search(r"exposure level.*: (\d+\.\d)", verdict)[1]) <= 2.5
