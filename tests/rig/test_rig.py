import pytest

from gaitstream.errors import InputError
from gaitstream.rig import load_rig
from tests.support.parts import ROOT

RIG = """name = "Gång lab"
[subject]
height_m = 1.78
[sensors.shank]
driver = "file"
path = "data/new.csv"
forward_axis = "+x"
up_axis = "-y"
[estimators.shank]
method = "shank"
sensors = ["shank"]
side = "left"
"""


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "rig.toml").write_bytes(text.encode(encoding))
    return load_rig(tmp_path / "rig.toml")


def refusal(tmp_path, text):
    with pytest.raises(InputError) as error:
        load(tmp_path, text)
    assert str(error.value).startswith(str(tmp_path / "rig.toml"))
    return str(error.value)


def test_paths_are_relative_to_the_rig(tmp_path):
    rig = load(tmp_path, RIG)
    assert rig.sensors["shank"].settings.path == tmp_path / "data/new.csv"
    assert rig.record.folder == tmp_path / "recordings"


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("", "", "utf-8-sig"),
        ("", "", "utf-16"),
        ("", "", "cp1252"),
        ("\n", "\r\n", "utf-8"),
        ("\n", "\r", "utf-8"),
        ("data/new", r"data\new", "utf-8"),
        ("data/new", r"data\\new", "utf-8"),
        ("data/new", r"data/n\u0065w", "utf-8"),
        ('"data/new.csv"', r"'data\new.csv'", "utf-8"),
        ('"+x"', '"X"', "utf-8"),
        ('"-y"', '"−Y"', "utf-8"),
        ('"file"', '"File"', "utf-8"),
        ('method = "shank"', 'method = "SHANK"', "utf-8"),
        ('["shank"]', '"shank"', "utf-8"),
        ('"left"', '"Left"', "utf-8"),
    ],
)
def test_a_rig_typed_or_saved_another_way_means_the_same(tmp_path, old, new, encoding):
    clean, typed = load(tmp_path, RIG), load(tmp_path, RIG.replace(old, new), encoding)
    assert (typed.name, typed.sensors, typed.estimators) == (clean.name, clean.sensors, clean.estimators)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.78", "178", "[subject] height_m: 178 m is too large; is it in centimetres? Then write 1.78"),
        ("1.78", "1,78", "line 3 ('height_m = 1,78')"),
        ("1.78", "1.78 m", "the key names its unit"),
        ("1.78", "nan", "[subject] height_m"),
        ("1.78", "true", "[subject] height_m"),
        ("up_axis", "up_axsi", "[sensors.shank] up_axsi: unknown key; did you mean 'up_axis'?"),
        ("side", "sied", "did you mean 'side'?"),
        ("[estimators", "[estimator", "did you mean 'estimators'?"),
        ('"-y"', '"-x"', "both lie along x"),
        ('"file"', '"fille"', "did you mean 'file'?"),
        ('"file"', "file", "put text between double quotes"),
        ('"file"', "“file”", "use straight quotes"),
        ('method = "shank"', 'method = "shanks"', "did you mean 'shank'?"),
        ('method = "shank"', 'method = "two-accelerometers"', "reads 2"),
        ('["shank"]', '["shnak"]', "there is no sensor 'shnak'; did you mean 'shank'?"),
        ("estimators.shank", "estimators.gait", "choose another name"),
        ("[sensors.shank]", "[sensors]", "give each a table with its name"),
        ("[subject]", '[mqtt]\nlisten = "0.0.0.0"\n[subject]', "needs a password"),
        ('name = "Gång lab"', "", "name: is missing"),
        *[("Gång lab", name, "a name has") for name in ("a/b", "a+", "#", "../x", "=1", "<b>", "", r"a\n", "x" * 65)],
    ],
)
def test_a_mistake_is_named_with_its_place_and_cure(tmp_path, old, new, message):
    assert message in refusal(tmp_path, RIG.replace(old, new))


def test_all_mistakes_come_in_one_message(tmp_path):
    text = RIG.replace("1.78", "178").replace("up_axis", "upaxis").replace('"left"', '"links"')
    assert "has 3 mistakes" in refusal(tmp_path, text)


@pytest.mark.parametrize("line", ['password = "hunter2"', "password = hunter2", "password_env = ['hunter2']"])
def test_a_password_in_a_rig_is_not_repeated(tmp_path, line):
    assert "hunter2" not in refusal(tmp_path, f"{RIG}[mqtt]\n{line}\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#" * 300_000, "too large"),
        ("a = " + "[" * 5000, "nested"),
        ("a." * 50_000 + "a = 1", "nested"),
        ("\0\1", "not a text"),
    ],
    ids=["size", "arrays", "keys", "binary"],
)
def test_input_past_the_limits_is_refused(tmp_path, text, message):
    assert message in refusal(tmp_path, text)


@pytest.mark.parametrize("path", sorted((ROOT / "config").rglob("*.toml")), ids=lambda path: path.name)
def test_the_example_rigs_load(path):
    try:
        assert load_rig(path).sensors
    except InputError as error:  # a strain model is made by calibrating, and not shipped
        assert str(error).endswith("make it with `gaitstream calibrate`")
        assert "mistakes" not in str(error)


def test_accents_in_two_pieces_give_the_same_name_and_leave_paths_alone(tmp_path):
    rig = load(tmp_path, RIG.replace("Gång", "Ga\u030ang").replace("new.csv", "ga\u030ang.csv"))
    assert (rig.name, rig.sensors["shank"].settings.path.name) == ("Gång lab", "ga\u030ang.csv")
