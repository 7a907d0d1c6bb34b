"""Graphs as other tools write them: read rightly, or flagged by name."""

import io
import json

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from scipy.linalg import expm

import qwoptics
from qwoptics import Error
from qwoptics.formats.loading import from_dict, loads
from tests.formats.reader_helpers import refusal, save

KITE = {(0, 1): 1, (0, 2): 1, (1, 2): 1, (2, 3): 1}
XML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">%s</graphml>'
GRAPH = '<graph edgedefault="undirected">%s</graph>'
EDGE = '<edge source="0" target="1"/>'


def edges_of(space):
    sites, coins = space.arcs
    ends, _ = space.flip_flopped(sites, coins)
    weights = np.ones(len(sites)) if space.weights is None else space.weights
    arcs = dict(zip(zip(sites.tolist(), ends.tolist(), strict=True), weights.tolist(), strict=True))
    assert all(arcs[end, start] == weight for (start, end), weight in arcs.items())
    return {arc: weight for arc, weight in arcs.items() if arc[0] <= arc[1]}


def read(folder, content, name="g.txt"):
    save(folder, name, content)
    program = loads(f"graph: {{file: {name}}}", folder=folder)
    return edges_of(program.space), [warning.message for warning in program.warnings]


def written(write, *args, **options):
    file = io.BytesIO()
    write(file, *args, **options)
    return file.getvalue()


def matrix(graph):
    return nx.to_numpy_array(graph, sorted(graph))


WRITERS = {
    "edge list": lambda graph: "\n".join(nx.generate_edgelist(graph)),
    "commas": lambda graph: "\n".join(nx.generate_edgelist(graph, ",")),
    "weights": lambda graph: "\n".join(nx.generate_edgelist(graph, data=["weight"])),
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "json": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
    "savetxt": lambda graph: written(np.savetxt, matrix(graph)),
    "printed": lambda graph: str(matrix(graph)),
    "lists": lambda graph: str(matrix(graph).tolist()),
    "tuples": lambda graph: str(list(graph.edges(data="weight", default=1))),
    "dense market": lambda graph: written(scipy.io.mmwrite, matrix(graph)),
}


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("writer", WRITERS)
def test_what_the_libraries_write(tmp_path, rng, writer, weighted):
    for size in (3, 4, 5, 12):
        base = (
            nx.lollipop_graph(size - 1, 1)
            if size < 6
            else nx.connected_watts_strogatz_graph(size, 4, 0.5, seed=1)
        )
        graph = nx.relabel_nodes(base, dict(enumerate(rng.permutation(size).tolist())))
        for edge in graph.edges if weighted else ():
            graph.edges[edge]["weight"] = int(rng.integers(1, 9)) + 0.5
        wanted = {(min(a, b), max(a, b)): weight for a, b, weight in graph.edges(data="weight", default=1)}
        found, warnings = read(tmp_path, WRITERS[writer](graph))
        assert found == wanted and ["weights" in warning for warning in warnings] == [True] * weighted


def test_matrix_market_keeps_its_numbers(tmp_path):
    sparse = nx.to_scipy_sparse_array(nx.Graph(list(KITE)))
    for options in ({}, {"field": "pattern"}, {"symmetry": "general"}):
        found = read(tmp_path, written(scipy.io.mmwrite, sparse, **options))
        assert found == ({(a + 1, b + 1): 1 for a, b in KITE}, [])


@pytest.mark.parametrize(
    "content",
    [
        "id,to,from\n7,0,1\n8,2,0\n9,1,2\n5,3,2\n",
        "Source,Target,Type,Id,Label,Weight\n0,1,Undirected,0,,1\n0,2,Undirected,1,,1\n1,2,Undirected,2,,1.0\n"
        "2,3,Undirected,3,,1\n",
        "My graph;;\n;;\n;Node 1;Node 2\n;0;1\n;0;2\n;1;2\n;2;3\n",
        ",0,1\n0,0,1\n1,0,2\n2,1,2\n3,2,3\n",
        ",left,right\n0,0,1\n1,0,2\n2,1,2\n3,2,3\n",
        '"from" "to"\n"1" 0 1\n"2" 0 2\n"3" 1 2\n"4" 2 3\n',
        "# index source target\n0 0 1\n1 0 2\n2 1 2\n3 2 3\n",
        "# from a to b\n0 1\n0 2\n1 2\n2 3\n",
        "weight,u,v\n1,0,1\n1,0,2\n1,1,2\n1,2,3\n",
        "Edges from source to target\n0 1;\n0 2;\n1 2;\n2 3;\n",
        "0\t\t1\n0\t2\n1\t2\n2\t3\n",
        "0 1 1,0\n0 2 1,0\n1 2 1,0\n2 3 1,0\n",
        "a b\na c\nb c\nc d\n",
        "A small graph\nq2 q9\nq2 q10\nq9 q10\nq10 q11\n",
        "from,to\nNew Delhi,New York\nNew Delhi,Oslo\nNew York,Oslo\nOslo,Rome\n",
        "0,1,2,3\n0,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0\n",
        "V1,V2,V3,V4\n0,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0\n",
        "   source  target\n0  0  1\n1  0  2\n2  1  2\n3  2  3\n",
        "a,b,c,d\n0,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0\n",
        "d,0,1,0,0\nc,1,0,1,1\nb,0,1,0,1\na,0,1,1,0\n",
        "Kite\nnode,d,c,b,a\na,0,1,1,0\nb,0,1,0,1\nc,1,0,1,1\nd,0,1,0,0\n",
        ",a,b,c,d\na,,1,1,\nb,1,,1,\nc,1,1,,1\nd,,,1,\n",
        "   0  1  2  3\n0  0  1  1  0\n1  1  0  1  0\n2  1  1  0  1\n3  0  0  1  0\n",
        "A = [0 1 1 0; 1 0 1 0; 1 1 0 1; 0 0 1 0];",
    ],
)
def test_tables_and_matrices(tmp_path, content):
    assert read(tmp_path, content) == (KITE, [])


def test_an_adjacency_list_goes_by_its_extension(tmp_path):
    text = "\n".join(nx.generate_adjlist(nx.Graph(list(KITE))))
    assert read(tmp_path, text, "g.adjlist") == (KITE, [])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("source,target,colour\n0,1,red\n1,2,blue\n", "'colour' is left out"),
        ("0 1 1 1999\n1 2 1 2004\n", "column 4"),
        ("p,q,r\n0,1,5\n1,2,7\n", "'p' and 'q' are taken"),
        ("0 1\n1 2\n0 1\n", "0-1 is given twice"),
        ("source,target,weight\n0,1,heavy\n", "no number as its weight"),
        ("source,target,type\n0,1,Directed\n", "both ways"),
        ("0 1 1\n0 0 1\n0 0 0\n", "both ways"),
        ("4 3\n0 1\n1 2\n2 3\n", "numbers of nodes and edges"),
        ("0,1,2\n1,1,3\n2,2,3\n3,3,4\n", "could number the rows"),
        ("0 1 1\n1 2 3\n1 3 5\n", "3 x 3 adjacency matrix"),
        ("a,b\n0,4\n4,0\n", "2 x 2 adjacency matrix"),
        (",0,1\n0,0,2\n1,2,1\n", "could be numbered edges"),
        ("source,target\n0,1,5\n1,2,3\n2,3,4\n", "a cell more than the header"),
        ("id,source,target\n0,1,2\n1,2,3\nTotal,3,5\n", "'total' in place"),
        (XML % GRAPH % (EDGE * 2), "given twice"),
        ("graph [ node [ id 0 ] node [ id 1 ]" + " edge [ source 0 target 1 ]" * 2 + " ]", "given twice"),
        (
            'graph [ node [ id 0 label "z" ] node [ id 1 label "y" ] edge [ source 0 target 1 ] ]',
            "'y' is site 0",
        ),
    ],
)
def test_what_is_left_out_or_in_doubt_is_said(tmp_path, content, words):
    assert any(words in warning for warning in read(tmp_path, content)[1])


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        ("\n".join(nx.generate_pajek(nx.path_graph(3))), 1, "Pajek"),
        ("\n".join(nx.generate_gexf(nx.path_graph(3))), 1, "GEXF"),
        ("\n".join(nx.generate_adjlist(nx.Graph(list(KITE)))), 1, "adjacency list"),
        ("\n".join(nx.generate_multiline_adjlist(nx.path_graph(3))), 1, "multiline"),
        (nx.to_graph6_bytes(nx.path_graph(3), header=False), 1, "graph6"),
        (nx.to_sparse6_bytes(nx.path_graph(3)), 1, "sparse6"),
        (json.dumps(nx.adjacency_data(nx.path_graph(3))), 1, "node-link"),
        ("// made by hand\nstrict graph G {\n0 -- 1;\n}\n", 2, "DOT"),
        ("c a path\np edge 3 2\ne 1 2\ne 2 3\n", 2, "DIMACS"),
        ("0: 1 2\n1: 2\n", 1, "adjacency list"),
        ("0 1 3\n1 0 2\n2 1 3\n3 0 2\n", 1, "adjacency list"),
        (XML % f"{GRAPH % EDGE}\n{GRAPH % EDGE}", 2, "second graph"),
        (XML % GRAPH % f'<node id="0">\n{GRAPH % EDGE}</node>', 2, "nested"),
        (XML % GRAPH % "\n<hyperedge/>", 2, "hyperedge"),
        ("graph [ node [ id 0 ] ]\ngraph [ ]", 1, "more than one graph"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 2\n", 1, "2 x 3"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2 5\n", 3, "'1 2 5'"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 2\n", 1, "MatrixMarket"),
        ("O,l\n1,2\n", 1, "'O,l'"),
        ("0-1\n1,2\n", 1, "'0-1'"),
        ("person,friend\nash,birch\nbirch,cedar\n", 1, "may be a header"),
        ("from,to\nash,birch\nbirch,NaN\n", 3, "two nodes"),
        (",a,b,c\na,0,1,1\nb,1,0\nc,1,1,0\n", 3, "2 entries"),
        (",x,y,z\na,0,1,1\nb,0,0,1\nc,1,1,0\n", 1, "different labels"),
        ("source,target\n", 1, "may be a header"),
        (",a,b,c\na,0,1,1\nb,1,0,1\nc,1,1,0\nd,0,0,1\n", 1, "not the same nodes"),
        ("c,b,a,\n1,1,0,a\n1,0,1,b\n0,1,1,c\n", 2, "adjacency matrix"),
        ('from,to\n"ash,birch\n', 2, "never closed"),
        ("from,to\nOslo,Rome\nNew York\n", 3, "two nodes"),
        (str(np.eye(40)), 1, "truncated"),
    ],
    ids=lambda value: repr(value)[-20:],
)
def test_what_is_not_read_is_named(tmp_path, content, line, words):
    save(tmp_path, "g.txt", content)
    (error,) = refusal("graph: {file: g.txt}", folder=tmp_path)
    assert words in error.message and error.span.line == line


def test_weights_in_a_program():
    program = loads("graph: {edges: [[2, 1, 1/2], [0, 1]]}")
    assert edges_of(program.space) == {(0, 1): 1, (1, 2): 0.5}
    assert [warning.code for warning in program.warnings] == ["no-effect"]


def test_a_networkx_graph():
    program = from_dict({"graph": nx.grid_2d_graph(2, 11)})
    wanted = [(k, k + 1) for k in range(21) if k != 10] + [(k, k + 11) for k in range(11)]
    assert edges_of(program.space) == dict.fromkeys(wanted, 1) and not program.warnings
    graph = nx.DiGraph([(5, 2, {"weight": 3})])
    graph.add_node(7)
    program = from_dict({"graph": graph})
    assert edges_of(program.space) == {(2, 5): 3} and program.space.sites == 8
    assert {warning.code for warning in program.warnings} == {"left-out", "no-effect"}


def test_an_index_beside_a_header_indented_by_one_space(tmp_path):
    assert read(tmp_path, " source target\n0 0 1\n1 0 2\n2 1 2\n3 2 3\n") == (KITE, [])


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("0,0,1,0.5\n1,0,2,1\n2,1,2,1\n3,2,3,2\n4,3,4,1\n", "could number the rows"),
        ("0,0,1\n1,1,2\n", "could number the rows"),
        ("2 -1 -1 0\n-1 2 -1 0\n-1 -1 3 -1\n0 0 -1 1\n", "Laplacian"),
    ],
)
def test_an_index_without_a_header_and_a_laplacian_are_flagged(tmp_path, text, doubt):
    assert any(doubt in message for message in read(tmp_path, text)[1])


@pytest.mark.parametrize(
    ("text", "doubted"),
    [
        ("1,0\n1,1\n0,1\n", True),
        ("1,1,0\n0,1,1\n", True),
        ("1,1,0\n1,0,1\n0,1,1\n", True),
        (",0,1\n0,1,0\n1,1,1\n2,0,1\n", True),
        (",e1,e2,e3\na,1,1,0\nb,1,0,1\nc,0,1,1\n", True),
        ("1,0,0,1\n1,1,0,0\n0,1,1,0\n0,0,1,1\n", True),
        ("0,1,1\n1,0,1\n1,1,0\n", False),
        ("1,1,0\n1,0,1\n0,1,0\n", False),
        (",a,b,c\na,1,1,0\nb,1,0,1\nc,0,1,1\n", False),
        ("source,target\n1,0\n1,1\n0,1\n", False),
    ],
)
def test_an_incidence_matrix_is_flagged(tmp_path, text, doubted):
    assert any("incidence" in message for message in read(tmp_path, text)[1]) == doubted


def spread(folder, graph, **more):
    """The amplitudes of exp(1.3 i A), or its Laplacian's, between the sites that exist."""
    program = from_dict({"graph": graph, "continuous": {"time": 1.3, **more}}, folder=folder)
    modes = program.space.modes(*program.space.arcs)
    return program.steps[0].matrix[np.ix_(modes, modes)]


HERMITIAN_WRITERS = {
    "savetxt.txt": lambda h: written(np.savetxt, h),
    "commas.csv": lambda h: written(np.savetxt, h, delimiter=","),
    "saved.npy": lambda h: written(np.save, h),
    "printed.txt": str,
    "list.txt": lambda h: str(h.tolist()),
    "matlab.csv": lambda h: "\n".join(",".join(f"{z.real}{z.imag:+}i" for z in row) for row in h),
    "julia.txt": lambda h: "\n".join(
        "\t".join(f"{z.real} {'-' if z.imag < 0 else '+'} {abs(z.imag)}im" for z in row) for row in h
    ),
    "sparse.mtx": lambda h: written(scipy.io.mmwrite, scipy.sparse.coo_array(h)),
    "edges.txt": lambda h: "\n".join(nx.generate_edgelist(nx.from_numpy_array(h, create_using=nx.DiGraph))),
    "upper.csv": lambda h: (
        "source,target,weight\n"
        + "\n".join(f"{a + 1},{b + 1},{h[a, b]}" for a, b in zip(*np.triu_indices(len(h)), strict=True))
    ),
}


@pytest.mark.parametrize("size", [2, 3, 4, 6])
@pytest.mark.parametrize("name", HERMITIAN_WRITERS)
def test_a_hermitian_matrix_is_a_hamiltonian(tmp_path, name, size):
    half = np.random.default_rng(size).integers(1, 9, (size, size, 2)) @ [0.25, 0.5j]
    hermitian = half + half.conj().T
    save(tmp_path, name, HERMITIAN_WRITERS[name](hermitian))
    np.testing.assert_allclose(spread(tmp_path, {"file": name}), expm(1.3j * hermitian), atol=1e-12)


def test_complex_weights_from_python(tmp_path):
    ring = np.array([[0, 1j, 1], [-1j, 0, 2], [1, 2, 0]])
    directed = nx.from_numpy_array(ring, create_using=nx.DiGraph)
    magnetic = ring - np.diag([2, 3, 3])
    np.testing.assert_allclose(spread(tmp_path, directed, hamiltonian="laplacian"), expm(1.3j * magnetic))
    np.testing.assert_allclose(
        spread(tmp_path, {"edges": [[1, 0, "-i"], [0, 2], [1, 2, 2]]}), expm(1.3j * ring)
    )
    with pytest.raises(Error, match="undirected"):
        spread(tmp_path, nx.from_numpy_array(ring))
    for edges in [[0, 1, "i"], [1, 0, "i"]], [[0, 1], [1, 1, "i"]]:
        with pytest.raises(Error, match="no Hermitian"):
            spread(tmp_path, {"edges": edges})


def test_a_gap_in_the_numbering_takes_no_light_but_a_lone_node_does():
    graph = nx.Graph([(1, 2), (2, 5)])
    graph.add_node(3)
    walk = {"graph": graph, "input": "uniform", "continuous": {"time": 0}, "measure": "sites"}
    found = qwoptics.simulate(from_dict(walk)).probabilities
    assert {site: p for site, p in found.items() if p > 1e-20} == pytest.approx(dict.fromkeys("1235", 1 / 4))
    with pytest.raises(Error, match="site 0"):
        from_dict(walk | {"input": {"site": 0}})
    assert "no node 4" in from_dict(walk | {"continuous": {"time": 1, "marked": [4]}}).warnings[0].message


@pytest.mark.parametrize(
    "text", ["source,target,weight\n0,1,2\n1,2,\n", "0 1 2\n\n1 2\n", "u,v,w\n0,1,2\n1,2,NaN\n"]
)
def test_a_missing_weight_is_flagged_at_its_row(tmp_path, text):
    save(tmp_path, "g.csv", text)
    (warning,) = loads("graph: {file: g.csv}\ncontinuous: {time: 1}", folder=tmp_path).warnings
    assert warning.span.line == 3 and "gets 1" in warning.message


@pytest.mark.parametrize(
    "text",
    [
        "0 i 1-i\n-i 0 i\n1+i -i 0",
        ",a,b,c\na,0,j,1-j\nb,-j,0,j\nc,1+j,-j,0",
        "source,target,weight\ni,j,i\ni,k,1-i\nj,k,+i",
    ],
)
def test_the_imaginary_unit_needs_no_digit(tmp_path, text):
    save(tmp_path, "h.txt", text)
    hermitian = np.array([[0, 1j, 1 - 1j], [-1j, 0, 1j], [1 + 1j, -1j, 0]])
    np.testing.assert_allclose(spread(tmp_path, {"file": "h.txt"}), expm(1.3j * hermitian), atol=1e-12)


@pytest.mark.parametrize("amplitudes", ["1, 0, 0, 0", "0, 1, 0, 1"])
def test_no_amplitude_enters_a_node_that_the_graph_lacks(amplitudes):
    with pytest.raises(Error, match="no node of the graph has this mode"):
        loads(f"graph: {{edges: [[1, 2]]}}\ninput: {{amplitudes: [{amplitudes}]}}\ncontinuous: {{time: 1}}")


def test_a_run_without_an_input_says_that_site_0_is_missing():
    result = qwoptics.simulate(loads("graph: {edges: [[1, 2]]}\ncontinuous: {time: 1}"))
    assert result.undetected == 1 and "no such node" in result.warnings[0].message
