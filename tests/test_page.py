"""The graph, the page in a real browser, and a real notebook."""

import re
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parents[1]
MODEL = """\
import math

import numpy as np


def f(x1, x2):
    v = x1 * x2
    return v + math.sin(x1)


def halve(x, n):
    for _ in range(n):
        if x > 5:
            x = 0.5 * x
        else:
            x = x * x
    return x
"""
HOSTILE = r'''
def f(p, tag="</script><script>document.title='owned'</script>"):
    """<img src=x onerror="document.title='owned'"> $title ${script} -->"""
    a = p['"><b id=bold>\\N&amp;'] * 2  # </div><!-- <h1 id=big>§1 \x1b[31m
    if tag != "<i>{0}]]>":  # '"><svg onload=alert(1)>
        a = a * a
    return a
'''.replace(r"\x1b", "\x1b")
HOSTILE_AT = "-f", "f", "--at", r"""p={'"><b id=bold>\\N&amp;': 3.0}"""
AT = "model.py", "-f", "f", "--wrt", "all", "--at", "x1=2, x2=7"
HALVE = "model.py", "-f", "halve", "--at", "x=12, n=3"


@pytest.fixture(autouse=True)
def files(s2sad):
    Path("model.py").write_text(MODEL)
    Path("hostile.py").write_text(HOSTILE, encoding="utf-8")


@pytest.fixture
def graphviz():
    return pytest.importorskip("pygraphviz")


@pytest.fixture
def no_graphviz(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)


def texts_in(svg):
    root = ElementTree.parse(svg).getroot()
    return [node.text for node in root.iter("{http://www.w3.org/2000/svg}text")]


def test_dot_needs_nothing_and_svg_says_what_to_install(s2sad, no_graphviz):
    assert s2sad("graph", *AT, "-o", "f.dot").status == 0
    assert "x1_bar = 6.58385" in Path("f.dot").read_text()
    run = s2sad("graph", *AT, "-o", "f.svg")
    assert run.status == 1 and "pip install pygraphviz" in run.err
    assert not Path("f.svg").exists()
    assert s2sad("graph", *AT, "-o", "f.png").status == 2


def test_only_our_own_files_are_replaced(s2sad):
    for command in (
        ("graph", *AT, "-o", "f.dot"),
        ("explain", *AT, "--html", "f.html"),
    ):
        Path(command[-1]).write_text("mine")
        assert "--force" in s2sad(*command).err
        assert Path(command[-1]).read_text() == "mine"
        assert s2sad(*command, "--force").status == s2sad(*command).status == 0


def test_the_graph_has_the_edges_and_boxes_of_the_function(s2sad, graphviz):
    def formula(node):
        return graph.get_node(node).attr["label"].lstrip("<").split("<")[0].rstrip(">")

    s2sad("graph", *AT, "-o", "f.dot")
    graph = graphviz.AGraph("f.dot")
    edges = {tuple(formula(end).split()[0] for end in edge) for edge in graph.edges()}
    assert edges == {
        ("x1", "v"),
        ("x2", "v"),
        ("x1", "v1"),
        ("v", "value"),
        ("v1", "value"),
    }

    s2sad("graph", *HALVE, "-o", "halve.dot")
    graph = graphviz.AGraph("halve.dot")
    (loop,) = (each for each in graph.subgraphs() if "cluster" in str(each.name))
    assert "for _ in range(n)" in loop.graph_attr["label"]
    halved, squared = (arm.nodes()[0].attr["label"] for arm in loop.subgraphs())
    assert "font" not in halved and ">9<" in squared  # the last iteration squares 3


def test_the_picture_in_the_docs_is_current(s2sad, graphviz):
    example = str(ROOT / "generated_examples" / "two_variables.py")
    s2sad("graph", example, *AT[1:], "-o", "f.svg")
    assert {"x1_bar = 6.58385", "14.9093"} <= set(texts_in("f.svg"))
    assert texts_in("f.svg") == texts_in(ROOT / "docs" / "images" / "two_variables.svg")


def test_strings_stay_text_in_a_graph_and_a_terminal(s2sad, graphviz):
    assert s2sad("graph", "hostile.py", *HOSTILE_AT, "-o", "f.svg").status == 0
    assert r"""v1 = p['"><b id=bold>\\N&amp;']""" in texts_in("f.svg")
    for stage in ((), ("--stage", "ssa"), ("--stage", "python")):
        run = s2sad("explain", "hostile.py", *HOSTILE_AT, *stage)
        assert run.status == 0 and "\x1b" not in run.out


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no chromium on PATH")
    quiet = "gpu quic background-networking component-update sync".split()
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=[f"--disable-{each}" for each in quiet]
        )


@pytest.fixture
def opened(browser, s2sad):
    """Opens a file, or the page of an `explain` command, with no network."""
    context = browser.new_context(offline=True)
    page, troubles = context.new_page(), []
    page.on("pageerror", troubles.append)
    page.on("dialog", troubles.append)
    page.on("console", troubles.append)
    page.on("request", lambda r: r.url.endswith("/page.html") or troubles.append(r))

    def open_page(*arguments):
        if arguments:
            assert s2sad("explain", *arguments, "--html", "page.html").status == 0
        page.goto(Path("page.html").resolve().as_uri())
        return page

    yield open_page
    context.close()
    assert not troubles


def shown(page, selector):
    return [
        each.text_content().strip()
        for each in page.locator(selector).all()
        if each.is_visible() and each.text_content()
    ]


def press(page, key, times=1):
    for _ in range(times):
        page.keyboard.press(key)


def test_stepping_fills_in_the_table_and_the_graph(opened, graphviz):
    page = opened(*AT)
    assert shown(page, "td.value, td.adjoint, .result code") == []
    press(page, "ArrowRight", 3)
    assert shown(page, "td.value") == ["2", "7", "14"]
    assert shown(page, ".node.now text") == ["v = x1 * x2", "14"]
    assert (
        shown(page, "#source .now") == shown(page, "#generated .now") == ["v = x1 * x2"]
    )

    press(page, "ArrowRight", 4)
    page.click("#next")
    assert page.text_content("#status") == "Reverse sweep: 3 of 5"
    assert shown(page, ".node.now text") == ["v = x1 * x2", "14", "v_bar = 1"]
    assert shown(page, "#source .now") == ["v = x1 * x2"]
    comment, *code = shown(page, "#generated .now")
    assert comment == "# 7: v = x1 * x2" and all("_bar" in line for line in code)
    assert "6.58385" not in shown(page, "td.number")

    press(page, "End")
    assert "x1_bar = 6.58385" in shown(page, ".node text")
    assert "x1_bar = 6.58385" in shown(page, ".result code")
    press(page, "ArrowLeft")
    assert "x1_bar = 6.58385" not in shown(page, ".node text")
    press(page, "Home")
    assert shown(page, "td.number") == []

    page.locator("#source .line").last.hover()
    assert any("math.cos(x1)" in line for line in shown(page, "#generated .linked"))
    page.locator(".step").nth(3).click()
    assert page.text_content("#status") == "Forward sweep: 4 of 5"


def test_a_node_shows_the_iteration_that_the_sweep_is_in(opened, graphviz):
    page = opened(*HALVE)
    halvings = page.locator("[data-sweep=reverse] .step", has_text="+= 0.5 *")
    seen = []
    for row in halvings.all():
        row.click()
        seen.append([text.split()[-1] for text in shown(page, ".node.now text")[1:]])
    assert seen == [["3", "6"], ["6", "3"]]  # 12 -> 6 -> 3 -> 9, backwards


def test_the_page_shows_real_code_and_needs_no_graphviz(opened, s2sad, no_graphviz):
    page = opened(*HALVE, "--mode", "forward")
    lines = page.locator("#generated .line").all_text_contents()
    assert "\n".join(lines) in s2sad("gen", *HALVE, "--emit", "jvp", "-o", "-").out
    assert "pip install pygraphviz" in page.text_content("#graph")
    press(page, "End")
    assert shown(page, "td.tangent")[-1] == "1.5"


def test_comments_and_strings_stay_text(opened):
    page = opened("hostile.py", *HOSTILE_AT)
    press(page, "End")
    source = HOSTILE.replace("\x1b", " ").strip().split("\n")
    assert page.locator("#source .line").all_text_contents() == source
    assert "owned" not in page.title() and page.locator("script").count() == 1
    assert page.locator("img, #bold, #big, b, i").count() == 0
    assert shown(page, ".result code")[-1].endswith("&amp;'] = 24")


@pytest.fixture(scope="module")
def notebook_outputs(tmp_path_factory):
    nbformat, nbclient = map(pytest.importorskip, ("nbformat", "nbclient"))
    pytest.importorskip("ipykernel")
    cells = [
        "import numpy as np, s2s_ad\ndef square(z):\n    return z * z  # <b>&lt;\n",
        "def f(x):\n    return np.sum(square(x))\n",
        "s2s_ad.explain(f, np.array([1.0, 3.0]))",
    ]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    folder = {"metadata": {"path": tmp_path_factory.mktemp("notebook")}}
    nbclient.NotebookClient(notebook, timeout=300, resources=folder).execute()
    return notebook.cells[-1].outputs[-1].data


def test_a_notebook_gets_text_and_a_page(notebook_outputs):
    assert "x_bar = (2,) [2, 6]" in notebook_outputs["text/plain"]
    assert re.fullmatch(r"<iframe [^<>]+></iframe>", notebook_outputs["text/html"])


def test_the_page_works_inside_a_notebook(notebook_outputs, opened):
    Path("page.html").write_text(notebook_outputs["text/html"], encoding="utf-8")
    frame = opened().frame_locator("iframe")
    assert "x_bar = (2,) [2, 6]" in shown(frame, ".result code")
    assert "return z * z  # <b>&lt;" in shown(frame, "#source .line")
    frame.locator("#first").click()
    assert shown(frame, "td.number") == []
