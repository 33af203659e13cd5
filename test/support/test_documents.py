import codecs
import json
import struct

import numpy as np
import pytest
import yaml

from facto_planner import InputError, Mesh
from facto_planner.support import documents
from facto_planner.support.documents import read_document, read_text, write_document

TEXT = "name: Küche 棚\nsizes: [1, 2.5]\n"
CONTENT = {"name": "Küche 棚", "sizes": [1, 2.5]}
TRIANGLE = [[0, 0, 0], [1.5, 0, 0], [0, 2, 0]]
OBJ = "v 0 0 0\nv 1.5 0 0\nv 0 2 0\nv 9 9 9\nf 1 2 3\n"
STL = (
    "solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1.5 0 0\nvertex 0 2 0\nendloop\nendfacet\nendsolid\n"
)
BINARY_STL = b"solid a".ljust(80) + struct.pack("<I12fH", 1, 0, 0, 1, *np.ravel(TRIANGLE), 0)
DAE = """<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit meter="0.001"/></asset><library_geometries><geometry id="g"><mesh>
<source id="s"><float_array id="a" count="9">0 0 0 1500 0 0 0 2000 0</float_array><technique_common>
<accessor source="#a" count="3" stride="3"><param name="X" type="float"/><param name="Y" type="float"/>
<param name="Z" type="float"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#s"/></vertices>
<triangles count="1"><input semantic="VERTEX" source="#v" offset="0"/><p>0 1 2</p></triangles>
</mesh></geometry></library_geometries><library_visual_scenes><visual_scene id="w">
<node id="n"><instance_geometry url="#g"/></node></visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#w"/></scene></COLLADA>"""


@pytest.fixture
def file(tmp_path):
    def write(content, name="fichier é.yaml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT + "---\n",
        f"---\n{TEXT}---\n{TEXT}---\n",
        json.dumps(CONTENT, indent="\t"),
    ],
)
def test_every_form_gives_the_same_content(file, content):
    assert read_document(file(content)) == CONTENT


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("-.5E2", -50.0),
        ("+3", 3),
        ("'1e-3'", "1e-3"),
        ("!!str 12", "12"),
        ("010", "010"),
        ("1:30", "1:30"),
        ("2024-01-02", "2024-01-02"),
        ("Yes", True),
        ("-.inf", -np.inf),
        ("~", None),
        ('"\\0"', "\0"),
        ("!!binary AQ==", b"\x01"),
    ],
)
def test_scalars(file, text, value):
    read = read_document(file(f"key: {text}"))["key"]
    assert (read, type(read)) == (value, type(value))


def test_anchors_and_merge_keys(file):
    text = "a: &limits {speed: 1, jerk: 2}\nb: {speed: 3, <<: *limits}"
    assert read_document(file(text))["b"] == {"speed": 3, "jerk": 2}


def test_xml_may_declare_a_legacy_encoding(file):
    text = '<?xml version="1.0" encoding="ISO-8859-1"?><robot name="é"/>'
    assert read_text(file(text.encode("latin-1"))) == text


def test_the_pure_python_parser_serves_too(file, monkeypatch):
    monkeypatch.delattr(yaml, "CSafeLoader", raising=False)
    assert read_document(file(TEXT + "quoted: '1'")) == CONTENT | {"quoted": "1"}
    with pytest.raises(InputError, match="not YAML text"):
        read_document(file("a: \x01"))


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))
DEEP_BY_ALIAS = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(100))
REFUSED = {
    "twice": ("a: 1\nb: 2\na: 3", "Line 3: the key 'a' appears twice"),
    "twice in JSON": ('{"a": 1, "a": 2}', "'a' appears twice"),
    "two messages": ("a: 1\n---\na: 2\n---\n", "Line 3: a second message"),
    "cut list": ("data:\n- 1\n- '...'\n---\n", "Line 3.*--full-length"),
    "cut text": (f"id: {'x' * 128}...", "--full-length"),
    "no arrays": ("data: '<sequence type: int8, length: 5>'", "--full-length"),
    "code page": ("a: 1\nb: é".encode("cp1252"), "line 2 is not UTF-8"),
    "tab": ("a:\n\tb: 1", "Line 2.*not tabs"),
    "no-break space": ("a:\xa01\nb: 2", "no-break spaces"),
    "tag": ("a: !!python/object/apply:os.getcwd []", "tag !!python/object/apply:os.getcwd is not supported"),
    "loop": ("a: &a [*a]", "no complete anchor"),
    "bomb": (BOMB, "aliases repeat more than"),
    "deep": ("a: " + "[" * 65 + "]" * 65, "nested more than"),
    "very deep": ("a: " + "[" * 100_000, "nested more than|nesting depth"),
    "deep JSON": ("[" * 65 + "]" * 65, "nested more than"),
    "very deep JSON": ("[" * 100_000, "nested more than"),
    "deep by alias": (DEEP_BY_ALIAS, "nested more than"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(file, case):
    content, cause = REFUSED[case]
    with pytest.raises(InputError, match=f"fichier é.yaml.*({cause})"):
        read_document(file(content))


def test_broken_json_is_reported_as_json(file):
    with pytest.raises(InputError, match=r"not valid JSON.*line 2"):
        read_document(file('{"a": 1,\n"b": [', "cut.json"))


def test_missing_and_oversized_files(file, tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*absent"):
        read_text(tmp_path / "absent")
    with (path := file("")).open("wb") as stream:
        stream.truncate(documents.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 256 MB"):
        read_text(path)


@pytest.mark.parametrize("name", ["out.json", "out.yaml"])
def test_written_documents_read_back_exactly(tmp_path, name):
    content = {"names": ["1e3", "no", "007", "棚", "", "a: b"], "numbers": [1e-7, 0.1 + 0.2, 1e22, 3]}
    write_document(tmp_path / "new" / name, content)
    assert read_document(tmp_path / "new" / name) == content
    assert [path.name for path in (tmp_path / "new").iterdir()] == [name]


MESHES = {
    "mark.obj": OBJ.encode("utf-8-sig"),
    "wide.OBJ": OBJ.replace("\n", "\r\n").encode("utf-16"),
    "untidy.obj": "# Gehäuse\nmtllib absent.mtl\n  v\t0 0 0\nv 1.5 0 0\nv 0 2 0\nf -3/1 -2//1 -1\nv 9 9 9".encode(
        "cp1252"
    ),
    "text.STL": STL.upper().replace("\n", "\r").encode("utf-8-sig"),
    "binary.stl": BINARY_STL,
    "millimetres.DAE": DAE,
}


@pytest.mark.parametrize("name", MESHES)
def test_mesh_files_give_the_same_triangle(file, name):
    mesh = Mesh.load(file(MESHES[name], name), scale=2)
    np.testing.assert_allclose(mesh.vertices[mesh.triangles], 2 * np.array([TRIANGLE]), rtol=1e-6)


def test_obj_polygons_become_triangles(file):
    assert len(Mesh.load(file(OBJ + "f 1 2 4 3", "quad.obj")).triangles) == 3


BROKEN_MESHES = {
    "cut.stl": (BINARY_STL[:-5], "cut short"),
    "cut text.stl": (STL[:-10], "cut short"),
    "nan.stl": (STL.replace("1.5", "nan"), "NaN"),
    "comma.obj": (OBJ.replace("1.5", "1,5"), "line 2"),
    "index.obj": (OBJ + "f 0 1 2", "outside 1 to 4"),
    "empty.obj": ("", "no triangles"),
    "cut.dae": (DAE[:200], "not a readable mesh"),
}


@pytest.mark.parametrize("name", BROKEN_MESHES)
def test_broken_mesh_files_are_refused(file, name):
    content, cause = BROKEN_MESHES[name]
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        Mesh.load(file(content, name))
