import io

import pytest

import spreplicate as sp
from spreplicate.audit import audit
from spreplicate.web import serving
from spreplicate.web.pages import create_app
from spreplicate.web.uploads import Uploads
from tests.audit.theses import DATA, WEIGHTS, rows_of, write_thesis
from tests.support import CRIME, INPUTS

OWN = {"Origin": "http://localhost"}


@pytest.fixture
def home(tmp_path):
    (tmp_path / "home").mkdir()
    return tmp_path / "home"


@pytest.fixture
def client(home):
    uploads = Uploads(home)
    yield create_app(uploads).test_client()
    uploads.stop_runs()


def sent(client, address="/", **files):
    data = {name: (io.BytesIO(content), filename) for name, (filename, content) in files.items()}
    return client.post(address, data=data, headers=OWN, follow_redirects=True)


@pytest.fixture
def files(tmp_path):
    paths = {"document": write_thesis(tmp_path / "thesis.html"), "data": DATA, "weights": WEIGHTS}
    return {name: (path.name, path.read_bytes()) for name, path in paths.items()}


def test_it_listens_on_the_loopback_address_and_leaves_nothing_behind():
    with serving() as server:
        home = server.app.config["UPLOADS"].home
        assert server.socket.getsockname()[0] == "127.0.0.1" and home.is_dir()
        with pytest.raises(sp.OptionError, match="cannot be used"), serving(server.port):
            pass
    assert not home.exists()


@pytest.mark.parametrize(
    "headers", [{"Host": "other.example"}, {"Host": "localhost:81"}, {"Origin": "http://other.example"}]
)
def test_another_host_or_origin_is_refused(client, headers):
    assert client.get("/").status_code == 200
    assert client.get("/", headers=headers, environ_overrides={"SERVER_PORT": "80"}).status_code == 403


@pytest.mark.parametrize("headers", [{}, {"Origin": "null"}, {"Origin": "http://localhost:81"}])
def test_only_the_page_itself_may_post(client, home, headers):
    assert client.post("/example", headers=headers).status_code == 403 and not list(home.iterdir())


def test_a_files_name_cannot_lead_out_of_its_folder(client, home, files):
    page = sent(client, **files | {"data": ("../../../данные.csv", files["data"][1])})
    (folder,) = home.iterdir()
    assert "Check what was read" in page.text and (folder / "data/data.csv").is_file()
    assert client.get("/uploads/0123/models").status_code == 404


def test_too_much_is_refused(client, home):
    client.application.config["MAX_CONTENT_LENGTH"] = 1000
    page = sent(client, document=("thesis.txt", b"x" * 2000))
    assert page.status_code == 413 and "over the limit" in page.text and not list(home.iterdir())


@pytest.mark.parametrize("name", ["document", "data", "weights"])
def test_a_refusal_stands_beside_its_input_and_the_other_files_stay(client, home, files, name):
    page = sent(client, **files | {name: ("bad" + files[name][0][-4:], b"\0\1\2")})
    assert page.text.count('role="alert"></p>') == 2 and f'id="{name}-refusal" role="alert">bad' in page.text
    assert str(home) not in page.text
    assert "Check what was read" in sent(client, page.request.path, **{name: files[name]}).text


@pytest.mark.parametrize(("value", "message"), [("", "Choose the column"), ("MSKN", "twice"), ("RLS + 1", "RLS + 1")])
def test_a_bad_choice_is_refused_beside_its_model(client, files, value, message):
    page = client.post(sent(client, **files).request.path, data={"sem.0": value}, headers=OWN)
    assert page.status_code == 422 and message in page.text.split("<legend>sem")[1].split("<select")[0]


def test_a_shapefile_serves_as_data_and_as_weights(client, tmp_path, columbus):
    pytest.importorskip("geopandas").read_file(INPUTS / "columbus.geojson")[["POLYID", "geometry"]].merge(
        columbus[0][["POLYID", "CRIME", "INC", "HOVAL"]]
    ).to_file(tmp_path / "m.shp")
    fit = sp.sar(CRIME, *columbus, id="POLYID")
    thesis = write_thesis(tmp_path / "thesis.html", {"Tabel 1 Model SAR": rows_of(fit, ["X1", "X2"])})
    given = {"document": [thesis], "data": [tmp_path / "m.dbf"], "weights": sorted(tmp_path.glob("m.*"))}
    data = {name: [(io.BytesIO(own.read_bytes()), own.name) for own in paths] for name, paths in given.items()}
    page = client.post("/", data=data, headers=OWN, follow_redirects=True)
    assert client.get(page.request.path.replace("models", "neighbours.png")).mimetype == "image/png"
    client.post(page.request.path, headers=OWN)
    (upload,) = client.application.config["UPLOADS"].by_key.values()
    upload.run.process.wait(300)
    assert audit(upload.run.study).studies[0].counts["match"] == 12 and upload.run.state()["findings"] == []


def test_the_values_of_a_list_of_links_can_be_chosen(client, files):
    w = sp.read_weights(WEIGHTS, "B")
    links = [f"{w.ids[i]} {w.ids[j]} {1 + (i + j) / 7:.3f}" for i, j in zip(*w.sparse.nonzero(), strict=True)]
    page = sent(client, **files | {"weights": ("w.gwt", "\n".join(["0 35 map code", *links]).encode())})
    assert "may hold weights or distances" in page.text and 'name="values"' in page.text
    page = client.post(page.request.path, data={"values": "binary"}, headers=OWN, follow_redirects=True)
    assert "Check what was read" in page.text
