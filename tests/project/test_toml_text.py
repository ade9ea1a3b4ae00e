import tomllib

import raviz


def test_a_design_file_keeps_pairs_on_one_line_and_reads_back_the_same():
    design = raviz.load_design("europe").edited({"name": "[\n  1,\n]", "optimization.etching_grid_mm": 1e-05})
    assert "    [15, 35.5],\n" in design.to_toml() and "elements = [74, 70]\n" in design.to_toml()
    assert tomllib.loads(design.to_toml()) == design.document
