import shlex

import pytest

from tlca_mpc.cli.main import main
from tlca_mpc.world import generate
from tlca_mpc.world.scenario_file import bundled_scenarios, load_scenario


@pytest.mark.parametrize("kind", ["cube", "circle", "forest", "maze"])
def test_a_generated_file_holds_the_command_that_makes_it_again(tmp_path, capsys, kind):
    path = tmp_path / "new" / "s.yaml"
    assert main(["scenario", kind, "--drones", "5", "-o", str(path)]) == 0
    assert load_scenario(path) == getattr(generate, kind)(5)
    capsys.readouterr()
    assert main(shlex.split(path.read_text().split("`")[1])[1:]) == 0
    assert path.read_text().partition("\n")[2] == capsys.readouterr().out


def test_only_an_unedited_file_is_replaced_unasked(tmp_path, capsys):
    path = tmp_path / "s.yaml"
    assert main(["scenario", "cube", "-o", str(path)]) == 0
    assert main(["scenario", "show", "head_on", "-o", str(path)]) == 0
    path.write_text(path.read_text().replace("d0", "mine"))
    assert main(["scenario", "cube", "-o", str(path)]) == 2
    assert "--force" in capsys.readouterr().err
    assert load_scenario(path).drones[0].name == "mine"
    assert main(["scenario", "cube", "-o", str(path), "--force"]) == 0
    assert len(load_scenario(path).drones) == 8


def test_a_folder_cannot_be_written(tmp_path, capsys):
    assert main(["scenario", "cube", "-o", str(tmp_path)]) == 2
    assert "cannot write" in capsys.readouterr().err


def test_the_list_has_every_bundled_scenario(capsys):
    assert main(["scenario", "list"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == list(bundled_scenarios())
