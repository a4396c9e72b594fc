import pytest

from tlca_mpc.errors import InputError
from tlca_mpc.importers.convert import import_scenario


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("world.csv", "1,2,3,4,5,6", "--world"),
        ("s.yaml", "version: 1\nairspace: {}\ndrones: []", "a scenario already"),
        ("m.json", '{\n"agnets": []}', ":2: unknown key 'agnets'; did you mean 'agents'"),
        ("package.json", '{"name": "x"}', "has no list of drones"),
        ("fleet.yaml", "robots: {}", "no drone is listed and enabled"),
    ],
)
def test_a_file_of_another_kind_is_told_apart(write, name, text, message):
    with pytest.raises(InputError, match=message):
        import_scenario(write(text, name))
