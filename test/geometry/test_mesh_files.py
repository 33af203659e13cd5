"""All of a mesh file's surface is read, or what is not is named."""

import struct

import numpy as np
import pytest
import trimesh

from facto_planner import InputError, Mesh
from facto_planner.geometry import polygons

SQUARE = "0 0 0 1 0 0 1 1 0 0 1 0"
VERTEX = '<input semantic="VERTEX" source="#v" offset="0"/>'
TRIANGLES = f'<triangles count="2" material="paint">{VERTEX}<p>0 1 2 0 2 3</p></triangles>'
PANEL = '<instance_geometry url="#g"/>'
PLY = """ply\nformat {form} 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z
element face {faces}\nproperty list uchar int vertex_indices\nend_header\n"""
PLY_VERTICES = "0 0 0\n1 0 0\n1 1 0\n0 1 0\n"


def collada(faces=TRIANGLES, nodes=PANEL, asset="", more="", points=SQUARE):
    return f"""<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema"><asset>{asset}</asset>
      <library_geometries><geometry id="g"><mesh><source id="s"><float_array id="a">{points}</float_array>
      <technique_common><accessor source="#a" stride="3"/></technique_common></source>
      <vertices id="v"><input semantic="POSITION" source="#s"/></vertices>{faces}</mesh></geometry></library_geometries>
      {more}<library_visual_scenes><visual_scene id="w"><node id="n">{nodes}</node></visual_scene>
      </library_visual_scenes><scene><instance_visual_scene url="#w"/></scene></COLLADA>"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setenv("FACTO_CACHE_DIR", str(tmp_path / "cache"))

    def write_and_load(content, ending="dae", scale=1):
        path = tmp_path / f"part.{ending}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        fresh, cached = Mesh.load(path, scale), Mesh.load(path, scale)
        assert (fresh.key, fresh.warnings) == (cached.key, cached.warnings)
        return cached

    return write_and_load


def area(mesh):
    return trimesh.triangles.area(mesh.vertices[mesh.triangles]).sum()


@pytest.mark.parametrize(
    "faces",
    [
        TRIANGLES,
        f'<polylist count="1">{VERTEX}<vcount>4</vcount><p>0 1 2 3</p></polylist><triangles>{VERTEX}</triangles>',
        f'<polygons count="2">{VERTEX}<p>0 1 2</p><p>0 2 3</p></polygons>',
        f'<trifans count="1">{VERTEX}<p>0 1 2 3</p></trifans>',
        f'<tristrips count="1">{VERTEX}<p>0 1 3 2</p></tristrips>',
        f'<polygons>{VERTEX}<input semantic="NORMAL" source="#gone" offset="1"/><p>0 9 1 9 2 9 3 9</p></polygons>',
    ],
)
def test_every_collada_polygon_kind_gives_the_square(load, faces):
    mesh = load(collada(faces))
    assert area(mesh) == pytest.approx(1) and len(mesh.vertices) == 4 and not mesh.warnings


def test_collada_nodes_place_every_part_whatever_its_material(load):
    painted = """<instance_geometry url="#g"><bind_material><technique_common>
        <instance_material symbol="paint" target="#gone"/></technique_common></bind_material></instance_geometry>"""
    library = f'<library_nodes><node id="part"><scale>2 1 1</scale>{painted}</node></library_nodes>'
    nodes = f"""<matrix>1 0 0 0 0 1 0 0 0 0 1 3 0 0 0 1</matrix>{PANEL}
        <node><translate>5 0 0</translate><rotate>0 0 1 90</rotate><instance_node url="#part"/></node>"""
    mesh = load(collada(nodes=nodes, more=library))
    expected = [(x, y, 3) for x in (0, 1) for y in (0, 1)] + [(x, y, 3) for x in (4, 5) for y in (0, 2)]
    assert sorted(map(tuple, mesh.vertices.round(9).tolist())) == expected and not mesh.warnings


@pytest.mark.parametrize(
    ("scale", "size", "words"), [(1, 0.6, "is applied"), (0.001, 0.6, "only the scale"), (2, 1.2, "is applied")]
)
def test_a_collada_unit_converts_once(load, scale, size, words):
    mesh = load(collada(asset='<unit meter="0.001"/>', points=SQUARE.replace("1", "600")), scale=scale)
    (warning,) = mesh.warnings
    assert mesh.vertices.max() == pytest.approx(size) and words in warning


@pytest.mark.parametrize(
    ("content", "ending", "words"),
    [
        (collada(asset="<up_axis>Y_UP</up_axis>"), "dae", "up_axis Y_UP"),
        (collada(TRIANGLES + f"<lines>{VERTEX}<p>0 1</p></lines>"), "dae", "<lines>"),
        (collada(more='<library_geometries><geometry id="h"/></library_geometries>'), "dae", "no node places"),
        ("v 0 0 0\nv 2 0 0 2\nv 1 1 0 .5 .5 .5\nv 0 1 0\nf 1 2 3 4\nl 1 3\nsurf 0 1", "obj", "surfaces, lines"),
    ],
)
def test_what_is_left_out_is_named(load, content, ending, words):
    mesh = load(content, ending)
    (warning,) = mesh.warnings
    assert words in warning and area(mesh) == pytest.approx(1) and not mesh.vertices[:, 2].any()


@pytest.mark.parametrize(("size", "words"), [(400, "400 m long"), (0.0006, "0.6 mm long"), (0.02, None), (8, None)])
def test_an_unlikely_size_is_named(size, words):
    warnings = Mesh(size * np.eye(3), [[0, 1, 2]]).warnings
    assert words in warnings[0] if words else not warnings


@pytest.mark.parametrize("first", range(8))
def test_a_concave_polygon_keeps_its_hollow(load, first):
    outline = np.roll([[0, 0], [3, 0], [3, 2], [2, 2], [2, 1], [1, 1], [1, 2], [0, 2]], first, axis=0)
    text = "".join(f"v {x} 1 {z}\n" for x, z in outline) + "f 1 2 3 4 5 6 7 8"
    assert area(load(text, "obj")) == pytest.approx(5)


def binary_ply(order, *faces):
    form = "binary_little_endian" if order == "<" else "binary_big_endian"
    body = struct.pack(f"{order}12f", *map(float, SQUARE.split()))
    body += b"".join(struct.pack(f"{order}B{len(face)}i", len(face), *face) for face in faces)
    return PLY.format(form=form, faces=len(faces)).encode() + body


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (PLY.format(form="ascii", faces=1) + PLY_VERTICES + "4 0 1 2 3\n", 1),
        (PLY.format(form="ascii", faces=2) + PLY_VERTICES + "3 0 1 2\n4 0 1 2 3\n", 1.5),
        ((PLY.format(form="ascii", faces=2) + PLY_VERTICES + "3 0 1 2\n3 0 2 3\n").replace("\n", "\r\n"), 1),
        (binary_ply("<", (0, 1, 2), (0, 2, 3)), 1),
        (binary_ply(">", (0, 1, 2, 3)), 1),
        (binary_ply("<", (0, 1, 2), (0, 1, 2, 3), (0, 1, 2, 3), (1, 2, 3), (0, 1, 2)), 3.5),
        (binary_ply("<", (0, 1, 2)).replace(b"ply\n", b"ply\ncomment Geh\xe4use\n"), 0.5),
        (trimesh.creation.box(vertex_colors=[9, 9, 9, 255]).export(file_type="ply", vertex_normal=True), 6),
    ],
)
def test_ply_forms(load, content, expected):
    assert area(load(content, "ply")) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("content", "ending", "words"),
    [
        (collada(nodes=PANEL + '<instance_geometry url="other.dae#g"/>'), "dae", "no geometry in the file"),
        (collada(nodes=PANEL + '<instance_node url="#n"/>'), "dae", "loop"),
        (collada(nodes=PANEL + '<instance_controller url="#skin"/>'), "dae", "skinned"),
        (collada(TRIANGLES.replace(" 0 2 3", "")), "dae", "cut short"),
        (collada(TRIANGLES.replace("2 3", "2 4")), "dae", "outside 1 to 4"),
        (collada(points=SQUARE.replace("1", "nan", 1)), "dae", "NaN"),
        (PLY.format(form="ascii", faces=2) + PLY_VERTICES + "3 0 1 2\n", "ply", "cut short"),
        (binary_ply("<", (0, 1, 2), (0, 1, 2, 3))[:-2], "ply", "cut short"),
        (PLY.format(form="ascii", faces=1) + PLY_VERTICES + "3 0 1 2\n3 0 2 3\n", "ply", "more data"),
        (PLY.format(form="ascii", faces=0) + PLY_VERTICES, "ply", "point cloud"),
        ("version https://git-lfs.github.com/spec/v1\n", "stl", "git lfs pull"),
    ],
)
def test_a_file_that_cannot_be_read_whole_is_refused(load, content, ending, words):
    with pytest.raises(InputError, match=f"part.{ending}.*{words}"):
        load(content, ending)


@pytest.mark.parametrize("form", ["stl", "stl_ascii", "obj", "ply", "dae"])
def test_too_many_triangles_are_refused_by_the_reader(load, monkeypatch, form):
    monkeypatch.setattr(polygons, "MAX_TRIANGLES", 11)
    content = collada(nodes=PANEL * 6) if form == "dae" else trimesh.creation.box().export(file_type=form)
    with pytest.raises(InputError, match="12 triangles are more than the limit of 11"):
        load(content, form[:3])
