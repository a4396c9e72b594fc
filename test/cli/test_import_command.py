from tlca_mpc.cli.main import main
from tlca_mpc.world.scenario_file import load_scenario

FLEET = "crazyflies:\n- {id: 7, channel: 80, initialPosition: [1, 2, 0]}\n"


def test_the_notes_are_printed_and_kept_in_the_file(tmp_path, capsys):
    (tmp_path / "fleet.yaml").write_text(FLEET)
    assert main(["import", str(tmp_path / "fleet.yaml"), "-o", str(tmp_path / "s.yaml")]) == 0
    assert load_scenario(tmp_path / "s.yaml").drones[0].goal == (1, 2, 1)
    assert "the file has no goals" in capsys.readouterr().out
    assert "the file has no goals" in (tmp_path / "s.yaml").read_text()


def test_the_source_is_not_overwritten(tmp_path):
    path = tmp_path / "fleet.yaml"
    path.write_text(FLEET)
    assert main(["import", str(path), "-o", str(path)]) == 2
    assert path.read_text() == FLEET
