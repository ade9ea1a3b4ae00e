"""A stand-in for HFSS that takes the documented calls with their keys, and nothing else."""

import ast
import builtins
import re
from types import SimpleNamespace

_ATTRIBUTES = (
    "Name Flags Color Transparency PartCoordinateSystem SolveInside MaterialValue UDMId SurfaceMaterialValue"
)


def keyed(array, name, keys):
    """The values of an array that has just these keys. A + stands for a blank within a key."""
    assert re.fullmatch(f"NAME:{name}", array[0])
    assert array[1::2] == [f"{key.replace('+', ' ')}:=" for key in keys.split()]
    return array[2::2]


def mm(*lengths):
    assert all(re.fullmatch(r"-?\d+(\.\d+)?mm", length) for length in lengths)
    return [float(length[:-2]) for length in lengths]


class Recorder:
    def __init__(self):
        self.objects, self.materials, self.conducting, self.radiating = {}, {"vacuum": (1, 0)}, [], []
        editor = "CreateBox CreateRectangle CreateCircle CreatePolyline SweepAlongVector Subtract"
        editor = self._offering(f"{editor} CreateRelativeCS SetWCS")
        design = SimpleNamespace(
            SetActiveEditor={"3D Modeler": editor}.__getitem__,
            GetModule={"BoundarySetup": self._offering("AssignPerfectE AssignRadiation")}.__getitem__,
        )
        designs = {}
        project = SimpleNamespace(
            InsertDesign=lambda tool, name, solution, _: designs.update({name: design}),
            SetActiveDesign=designs.__getitem__,
            GetDefinitionManager=lambda: self._offering("AddMaterial"),
        )
        self.desktop = SimpleNamespace(NewProject=lambda: project)

    def _offering(self, names):
        return SimpleNamespace(**{name: getattr(self, name) for name in names.split()})

    def _add(self, attributes, kind, numbers):
        name, _, _, _, system, inside, material, _, _ = keyed(attributes, "Attributes", _ATTRIBUTES)
        assert name not in self.objects and system == "Global" and material[0] == material[-1] == '"'
        material = self.materials[material[1:-1]]
        self.objects[name] = SimpleNamespace(kind=kind, numbers=numbers, material=material, inside=inside)

    def AddMaterial(self, array):
        assert keyed(array[5], "PhysicsTypes", "set") == [["Electromagnetic"]]
        keys = "CoordinateSystemType BulkOrSurfaceType permittivity dielectric_loss_tangent"
        _, _, eps_r, tan_delta = keyed([*array[:5], *array[6:]], r"\w+", keys)
        self.materials[array[0][5:]] = (float(eps_r), float(tan_delta))

    def CreateBox(self, array, attributes):
        lengths = keyed(array, "BoxParameters", "XPosition YPosition ZPosition XSize YSize ZSize")
        self._add(attributes, "box", mm(*lengths))

    def CreateRectangle(self, array, attributes):
        keys = "IsCovered XStart YStart ZStart Width Height WhichAxis"
        covered, *lengths, axis = keyed(array, "RectangleParameters", keys)
        assert (covered, axis) == (True, "Z")
        self._add(attributes, "rectangle", mm(*lengths))

    def CreateCircle(self, array, attributes):
        keys = "IsCovered XCenter YCenter ZCenter Radius WhichAxis NumSegments"
        covered, *lengths, axis, segments = keyed(array, "CircleParameters", keys)
        assert (covered, axis, segments) == (True, "Z", "0")
        self._add(attributes, "disc", mm(*lengths))

    def CreatePolyline(self, array, attributes):
        *head, (points_name, *points), (segments_name, *segments) = array
        assert keyed(head, "PolylineParameters", "IsPolylineCovered IsPolylineClosed") == [True, True]
        assert (points_name, segments_name) == ("NAME:PolylinePoints", "NAME:PolylineSegments")
        lines = [keyed(segment, "PLSegment", "SegmentType StartIndex NoOfPoints") for segment in segments]
        assert lines == [["Line", index, 2] for index in range(len(points) - 1)] and points[0] == points[-1]
        self._add(attributes, "polygon", [mm(*keyed(point, "PLPoint", "X Y Z")) for point in points])

    def SweepAlongVector(self, selection, array):
        solid = self.objects[keyed(selection, "Selections", "Selections NewPartsModelFlag")[0]]
        keys = "DraftAngle DraftType CheckFaceFaceIntersection SweepVectorX SweepVectorY SweepVectorZ"
        solid.kind, solid.vector = "slab", mm(*keyed(array, "VectorSweepParameters", keys)[3:])

    def Subtract(self, selection, array):
        assert keyed(array, "SubtractParameters", "KeepOriginals") == [False]
        blank, tool = keyed(selection, "Selections", "Blank+Parts Tool+Parts")
        ring, hole = self.objects[blank], self.objects.pop(tool)
        assert ring.kind == hole.kind == "disc" and ring.numbers[:3] == hole.numbers[:3]
        ring.kind, ring.numbers = "ring", [*hole.numbers, ring.numbers[3]]

    def AssignPerfectE(self, array):
        names, infinite = keyed(array, r"\w+", "Objects InfGroundPlane")
        assert isinstance(names, list) and set(names) <= set(self.objects) and infinite is False
        self.conducting += names

    def AssignRadiation(self, array):
        self.radiating += keyed(array, r"\w+", "Objects")[0]

    def CreateRelativeCS(self, array, attributes):
        axes = " ".join(f"{axis}Axis{part}vec" for axis in "XY" for part in "XYZ")
        self.feed = mm(*keyed(array, "RelativeCSParameters", f"Mode OriginX OriginY OriginZ {axes}")[1:])
        assert keyed(attributes, "Attributes", "Name") == ["Feed"]

    def SetWCS(self, array):
        assert keyed(array, "SetWCS Parameter", "Working+Coordinate+System RegionDepCSOk")[0] == "Global"


def run_python(script: bytes) -> Recorder:
    tree = ast.parse(script.decode("ascii"))
    newer = (ast.JoinedStr, ast.AnnAssign, ast.NamedExpr, ast.Nonlocal)
    assert not any(isinstance(node, newer) for node in ast.walk(tree))
    recorder, names = Recorder(), {}

    def initialize(application):
        assert application == "Ansoft.ElectronicsDesktop"
        names["oDesktop"] = recorder.desktop

    allowed = {name: getattr(builtins, name) for name in ("chr", "enumerate", "range", "str")}
    modules = {"ScriptEnv": SimpleNamespace(Initialize=initialize)}
    names["__builtins__"] = allowed | {"__import__": lambda name, *_: modules[name]}
    exec(compile(tree, "script", "exec"), names)
    return recorder


class _Array(list):
    __call__ = list.__getitem__


def run_vbscript(script: bytes) -> Recorder:
    """Runs the few forms of VBScript that the script uses, line by line as Python. Any other is an error."""
    forms = (  # A pattern, its Python, and the change of depth
        (r"(?:Sub|Function) (\w+\(.*\))", r"def \1:", 1),
        (r"For (\w+) = 0 To (.*)", r"for \1 in range(\2 + 1):", 1),
        (r"End Sub|End Function|Next", "pass", -1),
        (r"|'.*|Dim [\w, ]+", "pass", 0),
        (r"ReDim (\w+)\((.*)\)", r"\1 = Array(*[None] * (\2 + 1))", 0),
        (r"Set (o\w+ = .*)", r"\1", 0),
        (r"(?:mm|attributes|metal|dielectric) = (.*)", r"return \1", 0),
        (r"(\w+)\((.*?)\) = (.*)", r"\1[\2] = \3", 0),
        (r"((?!o[A-Z])\w+ = .*)", r"\1", 0),
        (r"([\w.]+) ([^(=].*)", r"\1(\2)", 0),
    )
    lines, depth = [], 0
    for line in re.sub(r" _\r\n +", " ", script.decode("ascii")).split("\r\n"):
        match, python, step = next(
            (m, p, s) for form, p, s in forms if (m := re.fullmatch(form, line.strip()))
        )
        lines.append("    " * depth + match.expand(python).replace(" & ", " + "))
        depth += step
    recorder = Recorder()
    application = SimpleNamespace(GetAppDesktop=lambda: recorder.desktop)
    names = {"Array": lambda *items: _Array(items), "Split": lambda text, mark: _Array(text.split(mark))}
    names |= {"UBound": lambda array: len(array) - 1, "Chr": chr, "CStr": str}
    names |= {"CreateObject": {"Ansoft.ElectronicsDesktop": application}.__getitem__}
    exec("\n".join(lines), names | {"__builtins__": {"range": range}})
    return recorder
