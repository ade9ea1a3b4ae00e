"""Each tutorial runs in a real kernel, and so does the code in its answers."""

import ast
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import raviz
import raviz.widgets

TUTORIALS = sorted((Path(__file__).parents[1] / "notebooks" / "tutorials").glob("*.ipynb"))
ANSWER = re.compile(r"</summary>(.*?)```python\n(.*?)```", re.DOTALL)
# A dashboard's errors go to its page, and not to the cell.
SETTLE = """
from raviz.widgets.dashboard import Dashboard
shown = [value for value in Out.values() if isinstance(value, Dashboard)]
for dashboard in shown:
    dashboard.wait()
assert shown and not [dashboard._session.notices for dashboard in shown if dashboard._session.notices]
"""


def numbers(text):
    return [float(number) for number in re.findall(r"\d+(?:\.\d+)?", text)]


def test_the_course_has_five_tutorials():
    assert [path.name[0] for path in TUTORIALS] == list("12345")


@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)
def test_a_tutorial_is_saved_without_outputs_and_uses_only_public_names(path):
    cells = nbformat.read(path, 4).cells
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
    code = [cell.source for cell in cells if cell.cell_type == "code"]
    code += [source for _, source in ANSWER.findall(cells[-1].source)]
    for node in ast.walk(ast.parse("\n".join(code))):
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            assert ast.unparse(node.value) != "raviz" or node.attr in raviz.__all__
        elif isinstance(node, ast.ImportFrom):
            assert node.module == "raviz.widgets" and {name.name for name in node.names} <= {
                *raviz.widgets.__all__
            }


@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)
def test_a_tutorial_runs_without_warnings_and_its_answers_hold(path):
    notebook = nbformat.read(path, 4)
    answers = ANSWER.findall(notebook.cells[-1].source)
    assert len(answers) == notebook.cells[-1].source.count("<details>") == 3
    notebook.cells += [nbformat.v4.new_code_cell(code) for code in (SETTLE, *(code for _, code in answers))]
    NotebookClient(notebook, timeout=600, startup_timeout=300, store_widget_state=False).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [
        output.text for output in outputs if output.get("name") == "stderr" and "Warning" in output.text
    ]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    for (words, _), cell in zip(answers, notebook.cells[-3:], strict=True):
        printed = "".join(output.text for output in cell.outputs)
        assert printed and "False" not in printed
        for number in numbers(printed):  # an optimiser's path differs a little from machine to machine
            assert pytest.approx(number, rel=0.08) in numbers(words), f"{printed} against {words}"
